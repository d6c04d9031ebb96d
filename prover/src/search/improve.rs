//! Looks for the best solution of a program, for as long as a budget lasts.
//!
//! It solves the relaxation and rounds it. Then it works in rounds, each with twice the steps of the last: a few searches
//! near the best solution, and one over all solutions, which is the proof if it ends.

use fastrand::Rng;
use muac_solver::{BranchAndBound, Branching, Budget, Halt, Program, Solution, Start};
use tracing::debug;

use crate::Method;
use crate::search::constants::{FIRST_ROUND, KEPT_SHARE, NEIGHBOURHOODS_PER_ROUND, ROUNDING_EFFORT};

/// The best solution so far, and the most that any can gain. A gain is minus a cost.
pub(crate) struct Best {
    pub solution: Solution,
    pub gain: i64,
    pub at_most: i64,
}

/// A program, and what else is asked of its solutions.
#[derive(Clone, Copy)]
pub(crate) struct Task<'t> {
    pub program: &'t Program,
    /// No solution has a cost beyond this, on either side of 0.
    pub largest_cost: i64,
    /// The least values of some columns, none of which has a cost.
    pub demands: &'t Solution,
    /// The steps for looking only for a solution that meets the relaxation's bound, before any better one will do.
    pub aiming: u64,
}

impl<'t> Task<'t> {
    pub fn new(program: &'t Program, largest_cost: i64) -> Self {
        Self { program, largest_cost, demands: const { &Solution::new() }, aiming: 0 }
    }
}

impl Best {
    pub fn is_proved(&self) -> bool {
        self.gain >= self.at_most
    }

    /// Whatever stops it, what it has found and proved until then still holds.
    pub fn improve(&mut self, task: Task<'_>, budget: &mut Budget<'_>) -> Result<(), Halt> {
        let mut search = Improver::start(task, self, budget)?;
        search.aim_at_bound(budget)?;
        let mut round = 0;
        while !search.best.is_proved() {
            search.take_turn(round, budget)?;
            round += 1;
        }
        Ok(())
    }
}

/// The work on one program.
struct Improver<'s> {
    task: Task<'s>,
    solver: BranchAndBound<'s>,
    best: &'s mut Best,
    random: Rng,
    /// The steps for the first try at rounding the relaxation. `None` once a try has ended.
    rounding: Option<u64>,
}

impl<'s> Improver<'s> {
    /// Solves the relaxation.
    fn start(task: Task<'s>, best: &'s mut Best, budget: &mut Budget<'_>) -> Result<Self, Halt> {
        let (before, mut solver) = (budget.spent(), BranchAndBound::new(task.program, task.largest_cost, Start::Whole));
        for &(column, least) in task.demands {
            solver.set_range(column, least, task.program.upper(column));
        }
        if !best.is_proved() {
            best.at_most = best.at_most.min(-solver.bound(-best.gain - 1, budget)?);
        }
        debug!(steps = budget.spent() - before, best.gain, best.at_most, "relaxed");
        let rounding = Some(FIRST_ROUND.max(ROUNDING_EFFORT * (budget.spent() - before)));
        Ok(Self { task, solver, best, random: Rng::with_seed(1), rounding })
    }

    fn take(&mut self, solution: Solution) {
        let gain = -self.task.program.cost(&solution);
        if gain > self.best.gain {
            (self.best.gain, self.best.solution) = (gain, solution);
        }
    }

    /// Where some solution meets the bound, asking for no less cuts off the most branches.
    fn aim_at_bound(&mut self, budget: &mut Budget<'_>) -> Result<(), Halt> {
        if self.best.is_proved() || self.task.aiming == 0 {
            return Ok(());
        }
        let ceiling = -self.best.at_most;
        match within(self.task.aiming, budget, |budget| self.solver.next(ceiling, Branching::ForProof, budget))? {
            Some(Some(solution)) => self.take(solution),
            Some(None) => self.best.at_most -= 1,
            None => {}
        }
        Ok(())
    }

    fn take_turn(&mut self, round: u32, budget: &mut Budget<'_>) -> Result<(), Halt> {
        let before = budget.spent();
        // Rounding backtracks where it is stuck, and may then take as long as a proof. So it too gets only so many steps.
        if let Some(steps) = self.rounding
            && let Some(rounded) = within(steps << round, budget, |it| self.solver.round(self.best.gain, it))?
        {
            self.rounding = None;
            if let Some(solution) = rounded {
                self.take(solution);
            }
        }
        for _ in 0..NEIGHBOURHOODS_PER_ROUND << (round / 2) {
            self.search_near(FIRST_ROUND << round.div_ceil(2), budget)?;
        }
        if self.search(FIRST_ROUND << round, budget)? {
            self.best.at_most = self.best.gain;
        }
        let Best { gain, at_most, .. } = *self.best;
        debug!(method = ?Method::BranchAndBound, round, steps = budget.spent() - before, gain, at_most);
        Ok(())
    }

    /// Whether no solution within the solver's ranges is better than the best.
    fn search(&mut self, steps: u64, budget: &mut Budget<'_>) -> Result<bool, Halt> {
        self.solver.restart();
        let ended = within(steps, budget, |budget| {
            while !self.best.is_proved()
                && let Some(solution) = self.solver.next(-self.best.gain - 1, Branching::ForProof, budget)?
            {
                self.take(solution);
            }
            Ok(())
        });
        Ok(ended?.is_some())
    }

    /// Keeps a random part of the best solution's rules, and searches the rest.
    fn search_near(&mut self, steps: u64, budget: &mut Budget<'_>) -> Result<(), Halt> {
        let share = KEPT_SHARE.start + (KEPT_SHARE.end - KEPT_SHARE.start) * self.random.f64();
        let (program, mut kept) = (self.task.program, self.best.solution.clone());
        kept.retain(|&(column, _)| program.is_decision(column) && self.random.f64() < share);
        for &(column, value) in &kept {
            self.solver.set_range(column, value, program.upper(column));
        }
        let outcome = self.search(steps, budget);
        for &(column, _) in &kept {
            self.solver.set_range(column, 0, program.upper(column));
        }
        outcome.map(drop)
    }
}

/// `None` if the work needs more than these steps. It is a halt only if the whole budget is used up.
fn within<T>(
    steps: u64,
    budget: &mut Budget<'_>,
    work: impl FnOnce(&mut Budget<'_>) -> Result<T, Halt>,
) -> Result<Option<T>, Halt> {
    match budget.within(steps, work) {
        Err(Halt::Exhausted) => Ok(budget.spend(0).map(|()| None)?),
        other => other.map(Some),
    }
}
