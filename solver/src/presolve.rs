//! Makes a program smaller, without changing its solutions.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::constants::{MAX_SUBSTITUTED, TIGHTENING_PASSES};
use crate::program::{Column, Constraint, Program, Row, Solution, merge};
use crate::sparse::Lists;

impl Program {
    /// For each row, the sum of `weight` over the columns that consume from it, and over those that supply it.
    fn sides(&self, weight: impl Fn(u32, i32) -> u64) -> Vec<[u64; 2]> {
        let mut sums = vec![[0; 2]; self.constraints.len()];
        for column in self.columns().filter(|&column| self.upper(column) > 0) {
            for &(row, entry) in self.entries(column) {
                sums[row.index()][usize::from(entry > 0)] += weight(self.upper(column), entry);
            }
        }
        sums
    }

    /// Takes out each equation that only says what one column's value is, and writes that column into the others.
    ///
    /// It looks at the columns after the first `kept`, which must have no cost, and upper bounds that never matter.
    pub fn substitute(&mut self, kept: usize) -> Substitution {
        let counts = self.sides(|_, _| 1);
        let (mut defined, mut is_kept) = (FxHashMap::default(), vec![false; self.constraints.len()]);
        for column in self.columns().skip(kept) {
            let entries = self.entries(column);
            let defines = |&&(row, entry): &&(Row, i32)| {
                let is_alone = entry.abs() == 1 && counts[row.index()][usize::from(entry > 0)] == 1;
                is_alone && self.constraints[row.index()] == Constraint::Equation && !is_kept[row.index()]
            };
            let fits = self.upper(column) > 0
                && entries.len() <= MAX_SUBSTITUTED
                && entries.iter().all(|it| !defined.contains_key(&it.0));
            if let Some(&(row, entry)) = entries.iter().find(defines).filter(|_| fits) {
                for other in entries {
                    is_kept[other.0.index()] = true;
                }
                defined.insert(row, (column, entry));
                self.uppers[column.index()] = 0;
            }
        }
        let (old, mut entries) = (std::mem::take(&mut self.entries), Vec::new());
        for column in 0..old.len() {
            for &(row, entry) in old.get(column) {
                entries.push((row, entry));
                if let Some(&(other, sign)) = defined.get(&row) {
                    entries.extend(old.get(other.index()).iter().map(|&(row, its)| (row, -entry * sign * its)));
                }
            }
            merge(&mut entries);
            self.entries.items.append(&mut entries);
            self.entries.close();
        }
        Substitution { old, defined }
    }

    /// Lowers each upper bound to what the other side of the column's rows can match. So a column that takes two of a
    /// single card is fixed at 0, where the relaxation would use half of it.
    pub fn tighten_uppers(&mut self) {
        for _ in 0..TIGHTENING_PASSES {
            let most = self.sides(|upper, entry| u64::from(upper) * u64::from(entry.unsigned_abs()));
            for column in self.columns() {
                let mut upper = u64::from(self.upper(column));
                for &(row, entry) in self.entries(column) {
                    let (constraint, [consumed, supplied]) = (self.constraints[row.index()], most[row.index()]);
                    if entry < 0 {
                        let available = supplied.saturating_add(constraint.least().unsigned_abs());
                        upper = upper.min(available / u64::from(entry.unsigned_abs()));
                    } else if constraint == Constraint::Equation {
                        upper = upper.min(consumed / u64::from(entry.unsigned_abs()));
                    }
                }
                self.uppers[column.index()] = upper as u32;
            }
        }
    }

    /// Fixes at 0 each column that needs what no other can supply, or supplies an equation that none can consume.
    pub fn drop_dead_columns(&mut self) {
        let rows =
            self.entries.regroup(self.constraints.len(), |_, entry| Some(entry.0.index()), |column, _| column as u32);
        let mut counts = self.sides(|_, _| 1);
        let is_dead = |constraint: Constraint, [consumers, suppliers]: [u64; 2]| match constraint {
            Constraint::Equation => (consumers == 0) != (suppliers == 0),
            other => other.least() == 0 && suppliers == 0 && consumers > 0,
        };
        let mut dead: Vec<usize> = (0..rows.len()).filter(|&row| is_dead(self.constraints[row], counts[row])).collect();
        while let Some(row) = dead.pop() {
            for &column in rows.get(row) {
                if std::mem::take(&mut self.uppers[column as usize]) > 0 {
                    for &(other, entry) in self.entries.get(column as usize) {
                        let (constraint, counts) = (self.constraints[other.index()], &mut counts[other.index()]);
                        let was_dead = is_dead(constraint, *counts);
                        counts[usize::from(entry > 0)] -= 1;
                        dead.extend((!was_dead && is_dead(constraint, *counts)).then_some(other.index()));
                    }
                }
            }
        }
    }
}

/// The columns that [`Program::substitute`] took out, each by the row that defines it and with its entry there.
pub struct Substitution {
    old: Lists<(Row, i32)>,
    defined: FxHashMap<Row, (Column, i32)>,
}

impl Substitution {
    /// The solution with the values of those columns.
    pub fn restore(&self, solution: &Solution) -> Solution {
        let mut values: BTreeMap<Column, u32> = solution.iter().copied().collect();
        for &(column, value) in solution {
            for (row, entry) in self.old.get(column.index()) {
                if let Some(&(defined, _)) = self.defined.get(row) {
                    *values.entry(defined).or_default() += value * entry.unsigned_abs();
                }
            }
        }
        values.into_iter().collect()
    }
}
