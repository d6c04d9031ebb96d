//! Turns whole values that break a few rows into a solution.
//!
//! A step of one column mends a row, and mostly breaks one other. So a *fault* moves along a path, until it meets an
//! opposite fault or a row with room. Dijkstra's algorithm looks for a path that loses little. Where there is none,
//! some column is forced down, whatever that breaks. That is always possible, since all zeros are a solution, and each
//! column steps up only so often. So the repair ends.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use rustc_hash::FxHashMap;

use crate::budget::{Budget, Exhausted};
use crate::constants::{FIRST_REPAIR, LOSS_PER_COST, LOSS_PER_FAULT};
use crate::program::{Column, Constraint, Program, Row, Solution};
use crate::sparse::Lists;

/// A row, and whether its sum is too high.
type Breach = (Row, bool);

/// A column that goes up or down by 1, to mend a fault.
#[derive(Clone, Copy)]
struct Shift {
    fault: Breach,
    column: Column,
    by: i64,
}

/// The cheapest way that is known to pass a fault on to a row.
#[derive(Clone, Copy)]
struct Passage {
    loss: i64,
    /// What that adds to the row's sum.
    change: i64,
    step: Option<Shift>,
}

/// How a path ends, from the best way to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    /// It breaks nothing, or it brings the surplus nearer to 0.
    Mended,
    /// It leaves other faults, which may have better paths.
    Split,
    /// It only moves the fault.
    Moved,
}

struct Repair<'p> {
    program: &'p Program,
    by_row: Lists<(Column, i32)>,
    values: Vec<u32>,
    rises_left: Vec<u32>,
    /// By how much each row's sum is above what it asks for.
    slacks: Vec<i64>,
    /// The sum of the equations' slacks. Until it is 0, some fault has no opposite.
    surplus: i64,
    /// Every broken row, with the steps for its next search. A fault that is shut in is no use to any other, so the
    /// short searches go first.
    queue: BTreeSet<(u64, Row)>,
}

/// A solution near these values.
pub(super) fn repair(program: &Program, values: Solution, budget: &mut Budget<'_>) -> Result<Solution, Exhausted> {
    let row_of = |column: usize, entry: (Row, i32)| (program.uppers[column] > 0).then_some(entry.0.index());
    let mut repair = Repair {
        program,
        by_row: program.entries.regroup(program.constraints.len(), row_of, |at, entry| (Column(at as u32), entry.1)),
        values: vec![0; program.costs.len()],
        rises_left: vec![2; program.costs.len()],
        slacks: program.constraints.iter().map(|it| -it.least()).collect(),
        surplus: 0,
        queue: BTreeSet::new(),
    };
    for (column, value) in values {
        repair.shift(column, value.min(program.upper(column)).into());
        repair.rises_left[column.index()] += value;
    }
    while let Some((steps, row)) = repair.queue.pop_first() {
        if repair.breach(row, 0) > 0 {
            match budget.within(steps, |budget| repair.path(row, budget)) {
                Ok((ending, path)) => repair.follow(ending, &path),
                Err(Exhausted) => _ = repair.queue.insert((8 * steps, row)),
            }
            budget.spend(0)?;
        }
    }
    Ok(program.columns().zip(repair.values).filter(|it| it.1 > 0).collect())
}

impl Repair<'_> {
    fn is_equation(&self, row: Row) -> bool {
        self.program.constraints[row.index()] == Constraint::Equation
    }

    /// How far the row would be from holding, with this added to its sum.
    fn breach(&self, row: Row, change: i64) -> i64 {
        let slack = self.slacks[row.index()] + change;
        if self.is_equation(row) { slack.abs() } else { (-slack).max(0) }
    }

    fn can_take(&self, Shift { column, by, .. }: Shift) -> bool {
        let value = self.values[column.index()];
        if by < 0 { value > 0 } else { value < self.program.upper(column) && self.rises_left[column.index()] > 0 }
    }

    fn shift(&mut self, column: Column, by: i64) {
        self.values[column.index()] = (i64::from(self.values[column.index()]) + by) as u32;
        for &(row, entry) in self.program.entries(column) {
            self.slacks[row.index()] += by * i64::from(entry);
            self.surplus += if self.is_equation(row) { by * i64::from(entry) } else { 0 };
            self.queue.extend((self.breach(row, 0) > 0).then_some((FIRST_REPAIR, row)));
        }
    }

    /// A path may hold a column twice. If a step is then impossible, its fault is left for another search.
    fn follow(&mut self, ending: Ending, path: &[Shift]) {
        for &step in path {
            self.queue.insert((FIRST_REPAIR, step.fault.0));
            if self.can_take(step) {
                self.shift(step.column, step.by);
                self.rises_left[step.column.index()] -= u32::from(step.by > 0);
            }
        }
        path.first().filter(|_| ending != Ending::Mended).inspect(|last| self.rises_left[last.column.index()] = 0);
    }

    /// The steps, from the last to the first.
    fn path(&self, broken: Row, budget: &mut Budget<'_>) -> Result<(Ending, Vec<Shift>), Exhausted> {
        let first = (broken, self.slacks[broken.index()] > 0);
        let mut labels = FxHashMap::from_iter([(first, Passage { loss: 0, change: 0, step: None })]);
        let (mut queue, mut best, mut last) =
            (BinaryHeap::from([Reverse((0, first))]), (Ending::Moved, i64::MAX), None);
        while let Some(Reverse((loss, fault))) = queue.pop().filter(|_| best.0 != Ending::Mended) {
            let label = labels[&fault];
            let columns = if loss == label.loss { self.by_row.get(fault.0.index()) } else { &[] };
            budget.spend(10 + 3 * columns.len())?;
            for &(column, entry) in columns {
                let step = Shift { fault, column, by: if (entry > 0) == fault.1 { -1 } else { 1 } };
                if !self.can_take(step) || label.step.is_some_and(|it| it.column == column) {
                    continue;
                }
                let loss = loss + 1 + LOSS_PER_COST * (step.by * i64::from(self.program.costs[column.index()])).max(0);
                let (faults, passed, surplus) = self.effect(step, label.change);
                if let Some((row, change)) = passed
                    && labels.get(&(row, change > 0)).is_none_or(|it| loss < it.loss)
                {
                    labels.insert((row, change > 0), Passage { loss, change, step: Some(step) });
                    queue.push(Reverse((loss, (row, change > 0))));
                }
                let ending = match faults {
                    0 => Ending::Mended,
                    1 | 2 if surplus.abs() < self.surplus.abs() => Ending::Mended,
                    _ if step.by > 0 => continue,
                    _ if passed.is_none() => Ending::Split,
                    _ => Ending::Moved,
                };
                if (ending, loss + LOSS_PER_FAULT * faults) < best {
                    (best, last) = ((ending, loss + LOSS_PER_FAULT * faults), Some(step));
                }
            }
        }
        Ok((best.0, std::iter::successors(last, |step| labels[&step.fault].step).collect()))
    }

    /// How many rows the step makes worse, once its own has had `change`; the one other row that it passes its fault
    /// on to, with the change to that; and the surplus afterwards.
    fn effect(&self, step: Shift, change: i64) -> (i64, Option<(Row, i64)>, i64) {
        let (mut faults, mut passed, mut surplus) = (0, None, self.surplus);
        for &(row, entry) in self.program.entries(step.column) {
            let added = step.by * i64::from(entry);
            surplus += if self.is_equation(row) { added } else { 0 };
            if self.breach(row, added + if row == step.fault.0 { change } else { 0 }) > self.breach(row, 0) {
                (faults, passed) = (faults + 1, (faults == 0 && row != step.fault.0).then_some((row, added)));
            }
        }
        (faults, passed, surplus)
    }
}
