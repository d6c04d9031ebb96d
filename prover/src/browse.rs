//! Which resources a user can get now.

use std::sync::atomic::AtomicBool;

use muac_verifier::ResourceId;

use crate::plans::Planner;
use crate::problem::{Problem, Standing};
use crate::program::request::{Case, Effort, narrow};
use crate::request::tally;
use crate::search::{outcome, sample_width, settle_by_counting, turn, writing};
use crate::{Outcome, Prover, Request, SearchError};
use muac_solver::{Budget, Deadline};

/// The steps for each resource in the first round, by plans and by the program. Each round has four times as many.
const FIRST_TURN: u64 = 20_000;
const FIRST_SOLVING: u64 = 1_000_000;
/// The steps for making an exchange smaller, once every resource has its answer.
const POLISHING: u64 = 200_000;

impl Prover<'_> {
    /// The outcome of a request for each of `terms.wants` by itself, or for every resource if there are none.
    ///
    /// The time limit is for all of them together, and the outcomes ascend by resource. It works until each has an
    /// exchange or is proved to have none, and only briefly on making the exchanges smallest. So one may not be
    /// `minimal` though time is left.
    pub fn browse(&self, terms: &Request, stop: &AtomicBool) -> Result<Vec<(ResourceId, Outcome)>, SearchError> {
        let resources: Vec<ResourceId> = match &terms.wants[..] {
            [] => self.market.resources().collect(),
            wants => tally(wants).map(|(resource, _)| resource).collect(),
        };
        let budget = &mut Budget::unlimited(Deadline::new(terms.time_limit, stop));
        self.with_problem(&Request { wants: resources, ..terms.clone() }, |all| {
            let case = |&gain| {
                let problem = Problem { gains: vec![gain], ..all.clone() };
                let standing = settle_by_counting(&problem);
                (problem, standing)
            };
            let mut cases: Vec<Case<'_>> = all.gains.iter().map(case).collect();
            decide(&all, &mut cases, budget)?;
            cases.iter().map(|(problem, standing)| Ok((problem.gains[0].0, outcome(problem, standing)?))).collect()
        })
    }
}

/// All requests share one set of distances, and in each round one program.
fn decide<'a>(all: &Problem<'a>, cases: &mut [Case<'a>], budget: &mut Budget<'_>) -> Result<(), SearchError> {
    let is_open = |standing: &Standing<'_>| !standing.is_settled && standing.best.is_none();
    let mut planner = Planner::new(&Problem { gains: Vec::new(), ..all.clone() });
    for round in 0_u32.. {
        let mut open: Vec<_> = cases.iter_mut().filter(|case| is_open(&case.1)).collect();
        if open.is_empty() || budget.is_used_up() {
            break;
        }
        let growth = 1 << (2 * round).min(30);
        for (problem, standing) in open.iter_mut().map(|case| &mut **case) {
            planner.take_turn(problem, standing, turn(all, FIRST_TURN, round), budget);
        }
        open.retain(|case| is_open(&case.1));
        // Plans soon settle plain swaps, at less cost than writing a program.
        if all.has_sources() || round > 1 {
            let (width, steps) = (sample_width(all, round).filter(|_| round != 2), FIRST_SOLVING * growth);
            narrow(
                &mut open,
                Effort {
                    width,
                    writing: writing(all, round),
                    steps,
                    steps_if_whole: steps,
                    takes_first: true,
                    enumeration: None,
                    is_large: false,
                },
                budget,
                &mut |_| {},
            )?;
        }
    }
    let is_rough = |it: &Standing<'_>| it.cost().is_some_and(|cost| cost.transfers > it.at_least);
    let mut rough: Vec<_> = cases.iter_mut().filter(|case| is_rough(&case.1)).collect();
    let effort = Effort {
        width: sample_width(all, 0),
        writing: writing(all, 0),
        steps: POLISHING,
        steps_if_whole: POLISHING,
        takes_first: false,
        enumeration: None,
        is_large: false,
    };
    narrow(&mut rough, effort, budget, &mut |_| {})
}
