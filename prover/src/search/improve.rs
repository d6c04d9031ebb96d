//! Looks for the best solution of a program, for as long as a budget lasts.

use fastrand::Rng;
use muac_solver::{BranchAndBound, Branching, Budget, Halt, Program, Solution};

use crate::search::constants::{FIRST_ROUND, KEPT_SHARE, NEIGHBOURHOODS_PER_ROUND};

/// The best solution so far, and the most that any can gain. A gain is minus a cost.
pub(crate) struct Best<'p> {
    pub program: &'p Program,
    pub solver: BranchAndBound<'p>,
    pub solution: Solution,
    pub gain: i64,
    pub at_most: i64,
}

impl Best<'_> {
    pub fn is_proved(&self) -> bool {
        self.gain >= self.at_most
    }

    fn take(&mut self, solution: Solution) {
        if -self.program.cost(&solution) > self.gain {
            (self.gain, self.solution) = (-self.program.cost(&solution), solution);
        }
    }

    /// Solves the relaxation and rounds it. Then it takes turns at searching near the best solution and at a proof.
    pub fn improve(&mut self, budget: &mut Budget<'_>) -> Result<(), Halt> {
        self.at_most = self.at_most.min(-self.solver.bound(-self.gain - 1, budget)?);
        if !self.is_proved() {
            self.solver.round(self.gain, budget)?.into_iter().for_each(|solution| self.take(solution));
        }
        let mut random = Rng::with_seed(1);
        for round in 0_u32.. {
            let steps = FIRST_ROUND << round.min(30);
            for _ in 0..NEIGHBOURHOODS_PER_ROUND << (round.min(30) / 2) {
                if !self.is_proved() {
                    self.search_near(FIRST_ROUND << round.min(30).div_ceil(2), &mut random, budget)?;
                }
            }
            if self.is_proved() || self.search(steps, budget)? {
                self.at_most = self.gain;
                break;
            }
        }
        Ok(())
    }

    /// Looks only for a solution that meets the relaxation's bound. Where there is one, that cuts off the most branches.
    pub fn aim_at_bound(&mut self, steps: u64, budget: &mut Budget<'_>) -> Result<(), Halt> {
        self.at_most = self.at_most.min(-self.solver.bound(-self.gain - 1, budget)?);
        if !self.is_proved() {
            match budget.within(steps, |budget| self.solver.next(-self.at_most, Branching::ForProof, budget)) {
                Ok(Some(solution)) => self.take(solution),
                Ok(None) | Err(Halt::Exhausted) => {}
                Err(halt) => return Err(halt),
            }
        }
        Ok(())
    }

    /// Whether it has seen every solution within the solver's ranges.
    fn search(&mut self, steps: u64, budget: &mut Budget<'_>) -> Result<bool, Halt> {
        self.solver.restart();
        let outcome = budget.within(steps, |budget| {
            while let Some(solution) = self.solver.next(-self.gain - 1, Branching::ForProof, budget)? {
                self.take(solution);
            }
            Ok(())
        });
        match outcome {
            Err(Halt::Exhausted) => Ok(budget.spend(0).map(|()| false)?),
            other => other.map(|()| true),
        }
    }

    /// Keeps a random part of the best solution's rules, and searches the rest.
    fn search_near(&mut self, steps: u64, random: &mut Rng, budget: &mut Budget<'_>) -> Result<(), Halt> {
        let share = KEPT_SHARE.start + (KEPT_SHARE.end - KEPT_SHARE.start) * random.f64();
        let is_kept = |it: &&(_, u32)| self.program.is_decision(it.0) && random.f64() < share;
        let kept: Solution = self.solution.iter().filter(is_kept).copied().collect();
        kept.iter().for_each(|&(column, value)| self.solver.set_range(column, value, self.program.upper(column)));
        let outcome = self.search(steps, budget);
        kept.iter().for_each(|&(column, _)| self.solver.set_range(column, 0, self.program.upper(column)));
        outcome.map(drop)
    }
}
