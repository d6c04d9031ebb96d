//! What a user asks of the prover, and what it answers.

use std::time::Duration;

use muac_verifier::{MAX_TRANSFERS, ResourceId};

use crate::{Exchange, Market, UserId};

/// How to read the wanted resources.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The user ends with that many more of each.
    Gain,
    /// The user ends with at least that many of each, as they may already.
    Hold,
}

/// A user's request. A resource that is listed twice counts twice.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Request {
    /// Who asks.
    pub user: UserId,
    /// For what.
    pub wants: Vec<ResourceId>,
    /// In which sense.
    pub goal: Goal,
    /// What the user is ready to give this once, with no rule.
    pub offers: Vec<ResourceId>,
    /// Larger exchanges don't count. The contract's limit applies in any case.
    pub max_transfers: usize,
    /// When to give up.
    pub time_limit: Duration,
}

impl Request {
    /// The time limit of [`Request::new`].
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(10);

    /// A request to gain `wants`, with no offers and the default limits.
    pub fn new(user: UserId, wants: impl IntoIterator<Item = ResourceId>) -> Self {
        Self {
            user,
            wants: wants.into_iter().collect(),
            goal: Goal::Gain,
            offers: Vec::new(),
            max_transfers: MAX_TRANSFERS,
            time_limit: Self::DEFAULT_TIME_LIMIT,
        }
    }

    /// For each wanted resource, the least net gain. It is negative where the user has some to spare.
    pub(crate) fn gains(&self, market: &Market) -> Vec<(ResourceId, i64)> {
        let already = |resource| if self.goal == Goal::Hold { market.holding(self.user, resource) } else { 0 };
        tally(&self.wants)
            .map(|(resource, count)| (resource, i64::from(count) - i64::from(already(resource))))
            .collect()
    }
}

/// Each distinct resource, ascending, with how often it is listed.
pub(crate) fn tally(resources: &[ResourceId]) -> impl Iterator<Item = (ResourceId, u32)> + use<> {
    let mut sorted = resources.to_vec();
    sorted.sort();
    sorted.chunk_by(ResourceId::eq).map(|run| (run[0], run.len() as u32)).collect::<Vec<_>>().into_iter()
}

/// The prover's answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// A fair exchange that meets the request.
    Found {
        /// The exchange. It is empty where a [`Goal::Hold`] is met already.
        exchange: Exchange,
        /// Whether it is proved that none has fewer transfers. False only where time ran out.
        minimal: bool,
    },
    /// It is proved that there is none within `max_transfers`.
    None,
    /// Time ran out first.
    Unknown,
}

/// How far a search has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// No exchange has fewer transfers than this.
    pub at_least: usize,
    /// The size of the best exchange so far.
    pub best: Option<usize>,
}
