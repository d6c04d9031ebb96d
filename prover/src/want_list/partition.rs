//! The most trades as an integer program, for where an assignment can't say what is allowed.
//!
//! Each item is covered exactly once: by a trade at a cost of 1, or by staying at a cost of 2. So the least cost has the
//! most trades, and no cost is negative, which suits the dual simplex method.

use muac_solver::{Budget, Column, Constraint, Deadline, Program, Row, Solution};

use crate::search::constants::AIMING_STEPS;
use crate::search::improve::{Best, Task};

#[derive(Default)]
pub(super) struct Partition {
    pub program: Program,
    covered: Vec<(Row, i32)>,
    /// The cost where nothing trades. Each trade takes 1 off it.
    idle_cost: i64,
}

/// What a search has come to.
pub(super) struct Packed {
    /// A solution with more trades than were known, if there is one.
    pub solution: Option<Solution>,
    pub at_most: usize,
}

impl Partition {
    /// A row that every solution covers exactly once.
    pub fn add_row(&mut self) -> Row {
        let row = self.program.add_row(Constraint::Equation);
        self.covered.push((row, -1));
        row
    }

    /// The column that covers these rows where nothing trades.
    pub fn add_idle(&mut self, cost: i32, rows: &[Row]) {
        self.idle_cost += i64::from(cost);
        self.add(cost, rows.iter().map(|&row| (row, 1)));
    }

    pub fn add(&mut self, cost: i32, entries: impl IntoIterator<Item = (Row, i32)>) -> Column {
        self.program.add_column(cost, 1, &mut entries.into_iter().collect())
    }

    /// Looks for more than `known` trades, of which there are `at_most`.
    pub fn solve(mut self, known: usize, at_most: usize, deadline: Deadline<'_>) -> Packed {
        let all = self.program.add_column(0, 1, &mut self.covered);
        let [gain, at_most] = [known, at_most].map(|trades| trades as i64 - self.idle_cost);
        let mut best = Best { solution: Solution::new(), gain, at_most };
        let task = Task { demands: &vec![(all, 1)], aiming: AIMING_STEPS, ..Task::new(&self.program, self.idle_cost) };
        _ = best.improve(task, &mut Budget::unlimited(deadline));
        Packed {
            solution: (best.gain > gain).then_some(best.solution),
            at_most: (best.at_most + self.idle_cost) as usize,
        }
    }
}
