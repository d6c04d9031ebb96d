//! One request, in the form that both methods take, and what is known of it so far.

use muac_verifier::{Head, ResourceId, Rule, RuleId, Term};

use crate::market::rule::{Instance, OwnedRule};
use crate::search::constants::Thresholds;
use crate::search::index::Index;
use crate::search::request::tally;
use crate::{Market, UserId};

#[derive(Clone)]
pub(crate) struct Problem<'a> {
    pub market: &'a Market,
    pub index: &'a Index,
    pub thresholds: &'a Thresholds,
    pub user: UserId,
    /// The user's least net gain of each wanted resource, ascending by resource.
    pub gains: Vec<(ResourceId, i64)>,
    /// Each offer as a gift with a limit, ascending by resource.
    pub offers: &'a [OwnedRule<'a>],
    pub only_rule: Option<RuleId>,
    pub max_transfers: usize,
}

impl Problem<'_> {
    /// The least that the user's count of the resource may change by.
    pub fn least_gain(&self, user: UserId, resource: ResourceId) -> i64 {
        match self.gains.binary_search_by_key(&resource, |gain| gain.0) {
            Ok(at) if user == self.user => self.gains[at].1,
            _ => -i64::from(self.market.holding(user, resource)),
        }
    }

    pub fn wants(&self, user: UserId, resource: ResourceId) -> bool {
        user == self.user && self.gains.binary_search_by_key(&resource, |gain| gain.0).is_ok()
    }

    pub fn allows(&self, owned: OwnedRule<'_>) -> bool {
        owned.owner != self.user || self.only_rule.is_none() || owned.id.is_none() || owned.id == self.only_rule
    }

    /// Whether there are gifts, bundles or offers.
    pub fn has_origins(&self) -> bool {
        self.index.origin_count() + self.offers.len() > 0
    }
}

/// An offer acts as a gift to anyone, with a limit. Ascending by resource.
pub(crate) fn offers_as_gifts(offers: &[ResourceId]) -> Vec<Rule<UserId>> {
    let gift = |(resource, count)| {
        let heads = vec![Head { count: 1, resource, receiver: Term::Variable(0) }];
        Rule { heads, prices: Vec::new(), guards: Vec::new(), named: Vec::new(), limit: Some(count), until: None }
    };
    tally(offers).map(gift).collect()
}

/// Fewer transfers are better, and then fewer from the requester.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cost {
    pub transfers: usize,
    pub given: usize,
}

/// What is known of a problem. Each method can only narrow it.
#[derive(Default)]
pub(crate) struct Standing<'a> {
    /// No exchange has fewer transfers.
    pub at_least: usize,
    pub best: Option<(Cost, Vec<Instance<'a>>)>,
    /// Nothing is left to find: `best` is the answer, even if it is `None`.
    pub is_settled: bool,
}

impl<'a> Standing<'a> {
    pub fn consider(&mut self, requester: UserId, instances: Vec<Instance<'a>>) {
        let promised = |instance: &Instance<'_>| instance.owned.rule.promised();
        let given = instances.iter().filter(|instance| instance.owned.owner == requester).map(promised).sum();
        let cost = Cost { transfers: instances.iter().map(promised).sum(), given };
        if self.cost().is_none_or(|best| cost < best) {
            self.best = Some((cost, instances));
        }
    }

    pub fn cost(&self) -> Option<Cost> {
        self.best.as_ref().map(|best| best.0)
    }

    /// The most transfers with which an exchange, in which the requester gives `given`, beats the best.
    pub fn worthwhile(&self, given: usize) -> usize {
        self.cost().map_or(usize::MAX, |best| if given < best.given { best.transfers } else { best.transfers - 1 })
    }
}

/// A request, with what is known of it.
pub(crate) type Case<'a> = (Problem<'a>, Standing<'a>);
