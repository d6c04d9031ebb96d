//! Solves a clearing's program: roughly at any size, or exactly.

use muac_solver::{Budget, Estimate, Halt, Program, Solution};
use tracing::debug;

use super::terms::Turnout;
use crate::search::constants::{REFINING_RUNS, SETTLING_RUNS};
use crate::search::encoding::clearing::ClearingProgram;
use crate::search::improve::{Best, Task};
use crate::{Method, SearchError};

/// An estimate of the program's relaxation, from `detail` times the usual runs, or as many as the budget allows.
pub(super) fn estimate(program: &Program, detail: usize, budget: &mut Budget<'_>) -> Estimate {
    let mut estimate = Estimate::default();
    _ = estimate.refine(program, detail * REFINING_RUNS, budget);
    debug!(method = ?Method::Estimate, steps = budget.spent(), columns = program.columns().len(), detail);
    estimate
}

/// A good solution near the estimate. It is empty if the budget ends first.
pub(super) fn round(
    program: &Program,
    mut estimate: Estimate,
    detail: usize,
    budget: &mut Budget<'_>,
) -> Result<Solution, SearchError> {
    _ = estimate.settle(program, detail * SETTLING_RUNS, budget);
    let solution = in_time(estimate.round(program, budget))?;
    debug!(steps = budget.spent(), is_in_time = solution.is_some(), "rounded");
    Ok(solution.unwrap_or_default())
}

/// What some programs have proved of the market that they were written for.
#[derive(Clone, Copy)]
pub(super) struct Proved {
    pub at_most: usize,
    /// The figures of a best clearing, with no bound on an exchange.
    pub best: Option<Turnout>,
}

impl Proved {
    pub fn only(at_most: usize) -> Self {
        Self { at_most, best: None }
    }

    pub fn join(&mut self, other: Option<Self>) {
        if let Some(other) = other {
            *self = Self { at_most: self.at_most.min(other.at_most), best: self.best.or(other.best) };
        }
    }
}

/// The most transfers, and if that is proved, then the most users.
pub(super) fn solve(
    encoded: &ClearingProgram<'_, '_>,
    budget: &mut Budget<'_>,
) -> Result<(Solution, Proved), SearchError> {
    let mut trades = Best { solution: Solution::new(), gain: 0, at_most: encoded.tokens };
    in_time(trades.improve(Task::new(encoded.program, encoded.tokens), budget))?;
    let mut proved = Proved::only(trades.at_most as usize);
    if !trades.is_proved() || !encoded.is_exact {
        return Ok((trades.solution, proved));
    }
    // Every solution of this program has the most transfers, so the rest of its gain is its users.
    let ((program, demands), solution) = (encoded.for_most_users(trades.gain), encoded.count_users(&trades.solution));
    // A user who gives no card may still pay.
    let users = if encoded.has_money { encoded.givers.len() as i64 } else { trades.gain };
    let mut both = Best { gain: -program.cost(&solution), solution, at_most: trades.gain + users };
    in_time(both.improve(Task { demands: &demands, ..Task::new(&program, both.at_most) }, budget))?;
    proved.best =
        both.is_proved().then_some(Turnout { trades: trades.gain as usize, users: (both.gain - trades.gain) as usize });
    Ok((both.solution, proved))
}

/// A halt for want of time is no error.
fn in_time<T>(outcome: Result<T, Halt>) -> Result<Option<T>, SearchError> {
    outcome.map(Some).or_else(|halt| SearchError::of(halt).map_or(Ok(None), Err))
}
