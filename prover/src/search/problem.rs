//! One request, in the form that both engines take, and the best answer so far.

use std::time::Instant;

use muac_verifier::ResourceId;

use super::index::{Index, Listed};
use crate::exchange::Grounded;
use crate::{Market, UserId};

#[derive(Clone)]
pub(crate) struct Problem<'a> {
    pub market: &'a Market,
    pub index: &'a Index<'a>,
    pub user: UserId,
    /// The user's least net gain of each wanted resource, ascending by resource.
    pub gains: Vec<(ResourceId, i64)>,
    /// Each offer as a gift with a limit.
    pub offers: &'a [Listed<'a>],
    pub max_transfers: usize,
    pub deadline: Instant,
}

impl Problem<'_> {
    /// The least that the place's count may change by.
    pub fn least_gain(&self, user: UserId, resource: ResourceId) -> i64 {
        match self.gains.binary_search_by_key(&resource, |gain| gain.0) {
            Ok(at) if user == self.user => self.gains[at].1,
            _ => -i64::from(self.market.holding(user, resource)),
        }
    }
}

/// Fewer transfers are better, and then fewer from the requester.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cost {
    pub transfers: usize,
    pub given: usize,
}

#[derive(Clone)]
pub(crate) struct Solution<'a> {
    pub cost: Cost,
    pub instances: Vec<Grounded<'a>>,
}

/// What is known of a problem. Each engine can only narrow it.
#[derive(Default)]
pub(crate) struct Standing<'a> {
    /// No exchange has fewer transfers.
    pub at_least: usize,
    pub best: Option<Solution<'a>>,
    /// Nothing is left to find: `best` is the answer, even if it is `None`.
    pub is_settled: bool,
}

impl<'a> Standing<'a> {
    pub fn consider(&mut self, requester: UserId, instances: Vec<Grounded<'a>>) {
        let promised = |instance: &Grounded<'_>| instance.rule.promised();
        let given = instances.iter().filter(|instance| instance.owner == requester).map(promised).sum();
        let cost = Cost { transfers: instances.iter().map(promised).sum(), given };
        if self.cost().is_none_or(|best| cost < best) {
            self.best = Some(Solution { cost, instances });
        }
    }

    pub fn cost(&self) -> Option<Cost> {
        self.best.as_ref().map(|best| best.cost)
    }

    /// The most transfers with which an exchange, in which the requester gives `given`, beats the best.
    pub fn worthwhile(&self, given: usize) -> usize {
        self.cost().map_or(usize::MAX, |best| if given < best.given { best.transfers } else { best.transfers - 1 })
    }
}
