//! Solves linear systems in a basis: sparse LU factors, and one more factor for each column replaced since.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::constants::{NEGLIGIBLE, PIVOT_THRESHOLD, SINGULAR_PIVOT};
use crate::sparse::{Lists, Vector};

type SparseLines = Lists<(u32, f64)>;

/// The basis has no inverse.
pub(crate) struct Singular;

/// The factors of a square matrix. Its columns are known by their *positions* in the basis.
#[derive(Default)]
pub(crate) struct Factors {
    /// In the order of elimination, which is how the triangular factors are indexed.
    pivots: Vec<Pivot>,
    step_of_row: Vec<u32>,
    step_of_position: Vec<u32>,
    lower_columns: SparseLines,
    lower_rows: SparseLines,
    upper_columns: SparseLines,
    upper_rows: SparseLines,
    /// For each replacement its position and pivot, and in `updates` the rest of its solved column.
    update_pivots: Vec<(u32, f64)>,
    updates: SparseLines,
    scratch: [Vector; 2],
    remainder: Remainder,
}

#[derive(Clone, Copy)]
struct Pivot {
    row: u32,
    position: u32,
    value: f64,
}

impl Factors {
    pub fn factorize<'c>(&mut self, size: usize, column: impl Fn(usize) -> &'c [(u32, f64)]) -> Result<(), Singular> {
        for vector in &mut self.scratch {
            vector.grow(size);
        }
        self.step_of_row.resize(size, 0);
        self.step_of_position.resize(size, 0);
        self.pivots.clear();
        self.undo_updates(0);
        self.lower_columns.truncate(0);
        self.upper_rows.truncate(0);
        self.remainder.load(size, column);
        for step in 0..size as u32 {
            let pivot = self.remainder.choose_pivot().ok_or(Singular)?;
            self.remainder.eliminate(pivot, &mut self.lower_columns, &mut self.upper_rows);
            self.step_of_row[pivot.row as usize] = step;
            self.step_of_position[pivot.position as usize] = step;
            self.pivots.push(pivot);
        }
        for entry in &mut self.lower_columns.items {
            entry.0 = self.step_of_row[entry.0 as usize];
        }
        for entry in &mut self.upper_rows.items {
            entry.0 = self.step_of_position[entry.0 as usize];
        }
        let transposed = |factor: &SparseLines| {
            factor.regroup(size, |_, entry| Some(entry.0 as usize), |list, entry| (list as u32, entry.1))
        };
        (self.lower_rows, self.upper_columns) = (transposed(&self.lower_columns), transposed(&self.upper_rows));
        Ok(())
    }

    /// Replaces a vector over rows by the weights, over positions, with which the basis sums to it.
    pub fn solve(&mut self, vector: &mut Vector) {
        let [first, second] = &mut self.scratch;
        vector.drain_up(|_, row, value| first.set(self.step_of_row[row] as usize, value));
        first.drain_up(|rest, step, value| {
            rest.add_scaled(self.lower_columns.get(step), -value);
            second.set(step, value);
        });
        second.drain_down(|rest, step, value| {
            let pivot = self.pivots[step];
            let value = value / pivot.value;
            rest.add_scaled(self.upper_columns.get(step), -value);
            vector.set(pivot.position as usize, value);
        });
        for (update, &(position, pivot)) in self.update_pivots.iter().enumerate() {
            let value = vector.get(position as usize);
            if value.abs() > NEGLIGIBLE {
                vector.set(position as usize, value / pivot);
                vector.add_scaled(self.updates.get(update), -value / pivot);
            }
        }
    }

    /// The same for the transposed basis: from a vector over positions to one over rows.
    pub fn solve_transposed(&mut self, vector: &mut Vector) {
        for (update, &(position, pivot)) in self.update_pivots.iter().enumerate().rev() {
            let others: f64 = self.updates.get(update).iter().map(|&(at, value)| value * vector.get(at as usize)).sum();
            vector.set(position as usize, (vector.get(position as usize) - others) / pivot);
        }
        let [first, second] = &mut self.scratch;
        vector.drain_up(|_, position, value| first.set(self.step_of_position[position] as usize, value));
        first.drain_up(|rest, step, value| {
            let value = value / self.pivots[step].value;
            rest.add_scaled(self.upper_rows.get(step), -value);
            second.set(step, value);
        });
        second.drain_down(|rest, step, value| {
            rest.add_scaled(self.lower_rows.get(step), -value);
            vector.set(self.pivots[step].row as usize, value);
        });
    }

    /// Replaces the column at `position` by one that has been through [`Self::solve`].
    pub fn update(&mut self, position: usize, solved: &Vector) {
        self.update_pivots.push((position as u32, solved.get(position)));
        solved.for_each(|at, value| self.updates.items.extend((at != position).then_some((at as u32, value))));
        self.updates.close();
    }

    pub fn update_count(&self) -> usize {
        self.update_pivots.len()
    }

    /// The entries of all updates, which every solution has to go through.
    pub fn update_size(&self) -> usize {
        self.updates.items.len() + 4 * self.update_pivots.len()
    }

    pub fn undo_updates(&mut self, kept: usize) {
        self.update_pivots.truncate(kept);
        self.updates.truncate(kept);
    }
}

/// The part of the matrix that Gaussian elimination has yet to reach.
#[derive(Default)]
struct Remainder {
    /// A row is emptied when it is eliminated.
    rows: Vec<Vec<(u32, f64)>>,
    /// The rows of each column, eliminated ones too.
    columns: Vec<Vec<u32>>,
    /// The rows of each column that are left.
    counts: Vec<u32>,
    single_columns: Vec<u32>,
    single_rows: Vec<u32>,
    /// `(count, column)`, with stale entries. It is filled when the single entries first run out.
    by_count: BinaryHeap<Reverse<(u32, u32)>>,
}

impl Remainder {
    fn load<'c>(&mut self, size: usize, column: impl Fn(usize) -> &'c [(u32, f64)]) {
        self.rows.resize_with(size, Vec::new);
        self.columns.resize_with(size, Vec::new);
        self.rows.iter_mut().for_each(Vec::clear);
        for (position, rows) in self.columns.iter_mut().enumerate() {
            rows.clear();
            for &(row, value) in column(position) {
                self.rows[row as usize].push((position as u32, value));
                rows.push(row);
            }
        }
        self.counts = self.columns.iter().map(|rows| rows.len() as u32).collect();
        self.single_columns = (0..size as u32).filter(|&at| self.counts[at as usize] == 1).collect();
        self.single_rows = (0..size as u32).filter(|&at| self.rows[at as usize].len() == 1).collect();
        self.by_count.clear();
    }

    /// An entry that is alone in its column or row causes no fill. Failing that, the shortest column causes little.
    fn choose_pivot(&mut self) -> Option<Pivot> {
        while let Some(position) = self.single_columns.pop() {
            if self.counts[position as usize] == 1 {
                return self.pivot_in(position);
            }
        }
        while let Some(row) = self.single_rows.pop() {
            if let [(position, value)] = self.rows[row as usize][..]
                && value.abs() > SINGULAR_PIVOT
            {
                return Some(Pivot { row, position, value });
            }
        }
        if self.by_count.is_empty() {
            self.by_count.extend(self.counts.iter().copied().zip(0..).filter(|entry| entry.0 > 0).map(Reverse));
        }
        loop {
            let Reverse((count, position)) = self.by_count.pop()?;
            if count == self.counts[position as usize] {
                return self.pivot_in(position);
            }
        }
    }

    fn pivot_in(&self, position: u32) -> Option<Pivot> {
        let entries = self.columns[position as usize].iter().filter_map(|&row| {
            let &(_, value) = self.rows[row as usize].iter().find(|entry| entry.0 == position)?;
            Some(Pivot { row, position, value })
        });
        let largest = entries.clone().map(|pivot| pivot.value.abs()).fold(0.0, f64::max);
        let stable = entries.filter(|pivot| pivot.value.abs() >= (PIVOT_THRESHOLD * largest).max(SINGULAR_PIVOT));
        stable.min_by_key(|pivot| self.rows[pivot.row as usize].len())
    }

    fn eliminate(&mut self, pivot: Pivot, lower: &mut SparseLines, upper: &mut SparseLines) {
        upper.items.extend(self.rows[pivot.row as usize].drain(..).filter(|entry| entry.0 != pivot.position));
        upper.close();
        let pivot_row = upper.get(upper.len() - 1);
        for at in 0..self.columns[pivot.position as usize].len() {
            let row = self.columns[pivot.position as usize][at];
            let entries = &mut self.rows[row as usize];
            let Some(found) = entries.iter().position(|entry| entry.0 == pivot.position) else { continue };
            let multiple = entries.swap_remove(found).1 / pivot.value;
            if multiple.abs() > NEGLIGIBLE {
                lower.items.push((row, multiple));
                for &(position, value) in pivot_row {
                    if let Some(entry) = entries.iter_mut().find(|entry| entry.0 == position) {
                        entry.1 -= multiple * value;
                    } else {
                        entries.push((position, -multiple * value));
                        self.columns[position as usize].push(row);
                        self.counts[position as usize] += 1;
                    }
                }
            }
            self.single_rows.extend((entries.len() == 1).then_some(row));
        }
        lower.close();
        self.counts[pivot.position as usize] = 0;
        for &(position, _) in pivot_row {
            let count = &mut self.counts[position as usize];
            *count -= 1;
            if *count == 1 {
                self.single_columns.push(position);
            } else if *count > 1 && !self.by_count.is_empty() {
                self.by_count.push(Reverse((*count, position)));
            }
        }
    }
}
