//! Solves a clearing's program: roughly at any size, or exactly.

use muac_solver::{Budget, Deadline, Estimate, Halt, Program, Solution};

use crate::SearchError;
use crate::search::constants::{ESTIMATING, REFINING_RUNS, SETTLING_RUNS, SPLITTING};
use crate::search::encoding::clearing::Encoded;
use crate::search::improve::{Best, Task};

/// An estimate of a program's relaxation.
pub(super) struct Rough<'p> {
    program: &'p Program,
    estimate: Estimate,
    /// It gets this many times the usual runs, or none if even the usual ones took too long.
    detail: Option<usize>,
}

impl<'p> Rough<'p> {
    pub fn new(program: &'p Program, detail: usize, deadline: Deadline<'_>) -> Self {
        let (mut estimate, budget) = (Estimate::default(), &mut Budget::unlimited(deadline.share(ESTIMATING)));
        let is_in_time = estimate.refine(program, REFINING_RUNS, budget).is_ok();
        _ = estimate.refine(program, (detail - 1) * REFINING_RUNS, budget);
        tracing::debug!(columns = program.columns().len(), steps = budget.spent(), is_in_time, "refined an estimate");
        Self { program, estimate, detail: is_in_time.then_some(detail) }
    }

    /// No solution moves more cards.
    pub fn at_most(&self) -> Option<usize> {
        self.estimate.bound(self.program).map(|bound| -bound as usize)
    }

    /// A good solution. It is empty where time is so short that small groups of users make more of it.
    pub fn round(mut self, deadline: Deadline<'_>) -> Result<Solution, SearchError> {
        let Some(detail) = self.detail else { return Ok(Solution::new()) };
        let budget = |share| Budget::unlimited(deadline.share(share));
        _ = self.estimate.settle(self.program, detail * SETTLING_RUNS, &mut budget(ESTIMATING));
        tracing::debug!("settled");
        Ok(in_time(self.estimate.round(self.program, &mut budget(1.0 - SPLITTING)))?.unwrap_or_default())
    }
}

/// What one program has proved of the market that it was written for.
#[derive(Clone, Copy)]
pub(super) struct Proved {
    pub at_most: usize,
    /// The transfers and the users of a best clearing, with no bound on an exchange.
    pub best: Option<(usize, usize)>,
}

/// The most transfers, and if that is proved, then the most users.
pub(super) fn solve(encoded: &Encoded<'_, '_>, deadline: Deadline<'_>) -> Result<(Solution, Proved), SearchError> {
    let budget = &mut Budget::unlimited(deadline);
    let mut trades = Best { solution: Solution::new(), gain: 0, at_most: encoded.tokens };
    in_time(trades.improve(Task::new(encoded.program, encoded.tokens), budget))?;
    let mut proved = Proved { at_most: trades.at_most as usize, best: None };
    if !trades.is_proved() || !encoded.is_exact {
        return Ok((trades.solution, proved));
    }
    // Every solution of this program has the most transfers, so the rest of its gain is its users.
    let ((program, demands), solution) = (encoded.for_most_users(trades.gain), encoded.count_users(&trades.solution));
    // A user who gives no card may still pay.
    let users = if encoded.has_money { encoded.givers.len() as i64 } else { trades.gain };
    let mut both = Best { gain: -program.cost(&solution), solution, at_most: trades.gain + users };
    in_time(both.improve(Task { demands: &demands, ..Task::new(&program, both.at_most) }, budget))?;
    proved.best = both.is_proved().then_some((trades.gain as usize, (both.gain - trades.gain) as usize));
    Ok((both.solution, proved))
}

/// A halt for want of time is no error.
fn in_time<T>(outcome: Result<T, Halt>) -> Result<Option<T>, SearchError> {
    outcome.map(Some).or_else(|halt| SearchError::of(halt).map_or(Ok(None), Err))
}
