//! One request, in the form that both methods take, and what is known of it so far.

use muac_verifier::{Amount, ResourceId, RuleId};

use crate::market::money::Net;
use crate::market::rule::{Instance, OwnedRule, earnings};
use crate::search::constants::Thresholds;
use crate::search::index::Index;
use crate::{Market, UserId};

#[derive(Clone)]
pub(crate) struct Problem<'a> {
    pub market: &'a Market,
    pub index: &'a Index,
    pub thresholds: &'a Thresholds,
    pub user: UserId,
    /// The user's least net gain of each wanted resource, ascending by resource.
    pub gains: Vec<(ResourceId, i64)>,
    /// Each offer as a gift, ascending by resource.
    pub offers: &'a [OwnedRule<'a>],
    /// The most that the offer of money may pay in all.
    pub pay: Amount,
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
        (owned.owner != self.user || self.only_rule.is_none() || owned.id.is_none() || owned.id == self.only_rule)
            && owned.admits_signer(Some(self.user))
    }

    /// Whether there are gifts, bundles or offers.
    pub fn has_origins(&self) -> bool {
        self.index.origin_count() + self.offers.len() > 0
    }
}

/// Fewer transfers are better, and then less of a toll.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cost {
    pub transfers: usize,
    pub toll: Toll,
}

/// What an exchange takes from the requester: first of all money, less what they are paid, and then cards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Toll {
    pub money: Net,
    pub cards: usize,
}

/// What is known of a problem. Each method can only narrow it.
#[derive(Clone, Default)]
pub(crate) struct Standing<'a> {
    /// No exchange has fewer transfers.
    pub at_least: usize,
    pub best: Option<(Cost, Vec<Instance<'a>>)>,
    /// Nothing is left to find: `best` is the answer, even if it is `None`.
    pub is_settled: bool,
}

impl<'a> Standing<'a> {
    pub fn consider(&mut self, requester: UserId, instances: Vec<Instance<'a>>) {
        let moves = || instances.iter().flat_map(Instance::promises);
        let cards = instances.iter().filter(|it| it.owned.owner == requester).map(Instance::cards).sum();
        let cost = Cost { transfers: moves().count(), toll: Toll { money: -earnings(requester, moves()), cards } };
        if self.cost().is_none_or(|best| cost < best) {
            self.best = Some((cost, instances));
        }
    }

    /// Adds what another method has found without settling the request.
    pub fn join(&mut self, other: Self) {
        self.at_least = self.at_least.max(other.at_least);
        if other.cost().is_some_and(|cost| self.cost().is_none_or(|best| cost < best)) {
            self.best = other.best;
        }
    }

    pub fn cost(&self) -> Option<Cost> {
        self.best.as_ref().map(|best| best.0)
    }

    /// The most transfers with which an exchange of this toll beats the best.
    pub fn worthwhile(&self, toll: &Toll) -> usize {
        self.best.as_ref().map_or(usize::MAX, |(best, _)| best.transfers - usize::from(*toll >= best.toll))
    }
}

/// A request, with what is known of it.
pub(crate) type Case<'a> = (Problem<'a>, Standing<'a>);
