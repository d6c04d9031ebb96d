//! Which resources a user can get now, and by which exchange.

use std::sync::atomic::AtomicBool;

use muac_solver::{Budget, Deadline};
use muac_verifier::ResourceId;

use crate::market::rule::tally;
use crate::search::backtracking::Backtracker;
use crate::search::constants::{BROWSING_SOLVE, BROWSING_TURN, POLISHING};
use crate::search::encoding::request::{Effort, narrow};
use crate::search::problem::{Case, Problem, Standing};
use crate::search::turns::{sample_width, turn, writing};
use crate::search::{outcome, settle_by_counting};
use crate::{Outcome, Prover, Request, SearchError};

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
        let request = Request { wants: resources, ..terms.clone() };
        self.narrowed(&request, budget).as_ref().unwrap_or(self).with_problem(&request, |all| {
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
    let mut backtracker = Backtracker::new(&Problem { gains: Vec::new(), ..all.clone() });
    for round in 0_u32.. {
        let mut open: Vec<_> = cases.iter_mut().filter(|case| is_open(&case.1)).collect();
        if open.is_empty() || budget.is_used_up() {
            break;
        }
        let growth = 1 << (2 * round).min(30);
        open.iter_mut().for_each(|case| backtracker.take_turn(case, turn(all, BROWSING_TURN, round), budget));
        open.retain(|case| is_open(&case.1));
        // Backtracking soon settles plain swaps, at less cost than writing a program.
        if all.has_origins() || round > 1 {
            let (width, steps) = (sample_width(all, round).filter(|_| round != 2), BROWSING_SOLVE * growth);
            let effort = Effort { takes_first: true, ..Effort::new(width, writing(all, round), steps) };
            narrow(&mut open, effort, budget, &mut |_| {})?;
        }
    }
    let is_rough = |it: &Standing<'_>| it.cost().is_some_and(|cost| cost.transfers > it.at_least);
    let mut rough: Vec<_> = cases.iter_mut().filter(|case| is_rough(&case.1)).collect();
    narrow(&mut rough, Effort::new(sample_width(all, 0), writing(all, 0), POLISHING), budget, &mut |_| {})
}
