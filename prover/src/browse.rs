//! Which resources a user can get now.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use muac_verifier::ResourceId;

use crate::request::tally;
use crate::search::deadline;
use crate::{Outcome, Prover, Request, SearchError};

impl Prover<'_> {
    /// The outcome of a request for each of `terms.wants` by itself, or for every resource if there are none.
    ///
    /// The time limit is for all of them together. The outcomes ascend by resource.
    pub fn browse(&self, terms: &Request, stop: &AtomicBool) -> Result<Vec<(ResourceId, Outcome)>, SearchError> {
        let resources: Vec<ResourceId> = match &terms.wants[..] {
            [] => self.market().resources().collect(),
            wants => tally(wants).map(|(resource, _)| resource).collect(),
        };
        let end = deadline(terms.time_limit);
        let look_at = |(done, &resource): (usize, &ResourceId)| {
            let time_limit = end.saturating_duration_since(Instant::now()) / (resources.len() - done) as u32;
            let request = Request { wants: vec![resource], time_limit, ..terms.clone() };
            Ok((resource, self.search(&request, stop, |_| {})?))
        };
        resources.iter().enumerate().map(look_at).collect()
    }
}
