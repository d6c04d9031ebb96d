//! Which resources a user can get now, and by which exchange.

use std::sync::atomic::AtomicBool;

use muac_solver::{Budget, Deadline};
use muac_verifier::ResourceId;

use crate::market::rule::tally;
use crate::search::problem::Problem;
use crate::search::quest::Quest;
use crate::search::strategy;
use crate::{Outcome, Prover, Request, SearchError};

impl Prover<'_> {
    /// The outcome of a request for each of `terms.wants` by itself, or for every resource if there are none.
    ///
    /// The time limit is for all of them together, and the outcomes ascend by resource. It works until each has an
    /// exchange or is proved to have none, and only briefly on making the exchanges smallest. So one may not be
    /// `minimal` though time is left. In the cheapest order it goes on until each is proved the cheapest.
    pub fn browse(&self, terms: &Request, stop: &AtomicBool) -> Result<Vec<(ResourceId, Outcome)>, SearchError> {
        let resources: Vec<ResourceId> = match &terms.wants[..] {
            [] => self.market.resources().collect(),
            wants => tally(wants).map(|(resource, _)| resource).collect(),
        };
        let budget = &mut Budget::unlimited(Deadline::new(terms.time_limit, stop));
        let request = Request { wants: resources, ..terms.clone() };
        self.narrowed(&request, budget).as_ref().unwrap_or(self).with_problem(&request, |all| {
            let terms = Problem { gains: Vec::new(), ..all.clone() };
            let quest = |&gain| Quest::new(Problem { gains: vec![gain], ..terms.clone() });
            let mut quests: Vec<Quest<'_>> = all.gains.iter().map(quest).collect();
            strategy::answer_all(&all, &mut quests, budget)?;
            quests.iter().map(|quest| Ok((quest.problem.gains[0].resource, quest.outcome()?))).collect()
        })
    }
}
