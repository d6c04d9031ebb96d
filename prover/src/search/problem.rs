//! One request, in the form that both methods take, and what is known of it so far.

use std::collections::BTreeMap;

use muac_verifier::{Amount, ResourceId, RuleId};

use crate::market::atom::Atom;
use crate::market::matching::matching;
use crate::market::money::Net;
use crate::market::rule::{Instance, OwnedRule, RuleKey, earnings};
use crate::search::constants::Thresholds;
use crate::search::index::{Entry, Index};
use crate::search::request::Gain;
use crate::{Market, Order, UserId};

#[derive(Clone)]
pub(crate) struct Problem<'a> {
    pub market: &'a Market,
    pub index: &'a Index,
    pub thresholds: &'a Thresholds,
    pub user: UserId,
    /// Ascending by resource.
    pub gains: Vec<Gain>,
    /// Whether a member that the user holds already counts toward a wanted set.
    pub counts_holdings: bool,
    /// Each offer as a gift, ascending by resource.
    pub offers: &'a [OwnedRule<'a>],
    /// The most that the offer of money may pay in all.
    pub pay: Amount,
    /// No offer or rule covers a higher payment, so a higher price can't be paid.
    pub highest_payment: Amount,
    /// The most that the exchange may cost the user, less what it pays them. Below 0, it must earn them money.
    pub most_spent: Net,
    /// No price asks for less money. It is 0 unless the cheapest exchange is sought.
    pub lowest_price: Amount,
    pub only_rule: Option<RuleId>,
    /// The rules that the exchange must use. A program takes at most one, which is the user's own.
    pub required: Vec<OwnedRule<'a>>,
    pub order: Order,
    pub max_transfers: usize,
}

impl Problem<'_> {
    /// The least that the user's count of the resource may change by.
    pub fn least_gain(&self, user: UserId, resource: ResourceId) -> i64 {
        match self.gains.binary_search_by_key(&resource, |gain| gain.resource) {
            Ok(at) if user == self.user => self.gains[at].count,
            _ => -i64::from(self.market.holding(user, resource)),
        }
    }

    pub fn wants(&self, user: UserId, resource: ResourceId) -> bool {
        user == self.user && self.gains.binary_search_by_key(&resource, |gain| gain.resource).is_ok()
    }

    pub fn wanted_sets(&self) -> impl Iterator<Item = Gain> {
        self.gains.iter().copied().filter(|gain| self.market.is_set(gain.resource))
    }

    /// How many members the wanted sets still lack, if the user's holdings of some items change by so much.
    pub fn missing_members(&self, changes: impl Iterator<Item = (ResourceId, i64)>) -> usize {
        let Self { market, user, .. } = *self;
        let needs: Vec<_> = self.wanted_sets().flat_map(|gain| (0..gain.count).map(move |_| gain.resource)).collect();
        if needs.is_empty() {
            return 0;
        }
        let mut counts = BTreeMap::<ResourceId, i64>::new();
        if self.counts_holdings {
            counts.extend(needs.iter().flat_map(|&set| market.held_items(user, set)).map(|token| (token, 1)));
        }
        for (item, change) in changes {
            *counts.entry(item).or_default() += change;
        }
        // A token that is wanted by name is spoken for.
        counts.retain(|&token, count| *count > 0 && !self.wants(user, token));
        let tokens: Vec<ResourceId> = counts.into_keys().collect();
        let taken = matching(needs.len(), tokens.len(), |need, token| market.is_member(needs[need], tokens[token]));
        taken.iter().filter(|token| token.is_none()).count()
    }

    pub fn allows(&self, owned: OwnedRule<'_>) -> bool {
        (owned.owner != self.user || self.only_rule.is_none() || owned.id.is_none() || owned.id == self.only_rule)
            && owned.admits_signer(Some(self.user))
    }

    /// Whether the rule is allowed, and each of its atoms has a card that somebody holds or an amount that can be paid.
    pub fn may_use(&self, owned: OwnedRule<'_>) -> bool {
        let is_payable = |atom: Atom<'_>| atom.amounts.first().is_some_and(|it| it.amount <= self.highest_payment);
        let is_held = |atom: Atom<'_>| atom.cards.iter().any(|it| self.index.supply(it) > 0);
        self.allows(owned) && owned.atoms().all(|atom| is_payable(atom) || is_held(atom))
    }

    /// The most that the user's payments may exceed their proceeds by.
    pub fn funds(&self, user: UserId) -> Net {
        let balance = Net::from(self.market.balance(user));
        if user == self.user { balance.min(self.most_spent) } else { balance }
    }

    /// Whether the requester has consented to some payment, or has a rule that asks for one.
    pub fn deals_in_money(&self) -> bool {
        self.pay > 0 || self.index.rules_of(self.market, self.user).any(|it| it.has_money() && self.allows(it))
    }

    /// Whether some price may bring the requester money.
    pub fn may_be_paid(&self) -> bool {
        let prices = self.index.prices(ResourceId::MONEY, Some(self.user)).iter();
        prices.filter_map(|it| OwnedRule::find(self.market, it.owner, it.id)).any(|it| self.allows(it))
    }

    /// Whether counting shows that the requester can never end with more of the resource.
    ///
    /// Without gifts, bundles and offers, each copy that they get must pay a price. If only their own rules take it,
    /// and give it away again, a search would follow those for ever. An offer of less than any price counts as none.
    fn can_never_gain(&self, resource: ResourceId) -> bool {
        let gives_it_back = |entry: &Entry| entry.opposite() == Some(resource) && entry.owner == self.user;
        let is_too_poor = || self.funds(self.user) < self.lowest_price.into() && !self.may_be_paid();
        let is_never_taken = |&set: &ResourceId| self.index.prices(set, Some(self.user)).len == 0;
        self.index.origin_count() == 0
            && !self.market.is_set(resource)
            && self.market.sets_of(resource).iter().all(is_never_taken)
            && self.offers.iter().all(|offer| offer.has_money() && is_too_poor())
            && self.index.prices(resource, Some(self.user)).iter().all(gives_it_back)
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

impl Cost {
    pub fn of(requester: UserId, instances: &[Instance<'_>]) -> Self {
        let moves = || instances.iter().flat_map(Instance::promises);
        let cards = instances.iter().filter(|it| it.owned.owner == requester).map(Instance::cards).sum();
        Self { transfers: moves().count(), toll: Toll { money: -earnings(requester, moves()), cards } }
    }
}

/// What an exchange takes from the requester: first of all money, less what they are paid, and then cards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Toll {
    pub money: Net,
    pub cards: usize,
}

/// The instances of a fair exchange that meets the request.
#[derive(Clone)]
pub(crate) struct Candidate<'a> {
    pub cost: Cost,
    pub instances: Vec<Instance<'a>>,
}

/// What is known of a problem. Each method can only narrow it.
#[derive(Clone, Default)]
pub(crate) struct Standing<'a> {
    /// No exchange has fewer transfers.
    pub at_least: usize,
    pub best: Option<Candidate<'a>>,
    /// Nothing is left to find: `best` is the answer, even if it is `None`.
    pub is_settled: bool,
    /// If there are any, `best` is the answer among the exchanges that use none of these rules.
    pub settled_without: Vec<RuleKey>,
}

impl<'a> Standing<'a> {
    pub fn consider(&mut self, requester: UserId, instances: Vec<Instance<'a>>) {
        let cost = Cost::of(requester, &instances);
        if self.cost().is_none_or(|best| cost < best) {
            self.best = Some(Candidate { cost, instances });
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
        self.best.as_ref().map(|best| best.cost)
    }

    /// The most transfers with which an exchange of this toll beats the best.
    pub fn worthwhile(&self, toll: &Toll) -> usize {
        self.cost().map_or(usize::MAX, |best| best.transfers - usize::from(*toll >= best.toll))
    }
}

/// A request, with what is known of it.
#[derive(Clone)]
pub(crate) struct Case<'a> {
    pub problem: Problem<'a>,
    pub standing: Standing<'a>,
}

impl<'a> Case<'a> {
    /// The problem, with what is known of it before any search.
    pub fn new(problem: Problem<'a>) -> Self {
        let lacks_members = problem.missing_members(std::iter::empty()) > 0;
        let is_lacking = |gain: &&Gain| gain.count > 0 && (lacks_members || !problem.market.is_set(gain.resource));
        let mut wanted = problem.gains.iter().filter(is_lacking).peekable();
        let mut standing = Standing::default();
        let must_earn = problem.funds(problem.user) < Net::ZERO;
        if wanted.peek().is_none() && problem.required.is_empty() && !must_earn {
            standing.consider(problem.user, Vec::new());
        }
        standing.is_settled = standing.best.is_some()
            || wanted
                .any(|gain| problem.index.heads(gain.resource, None).len == 0 || problem.can_never_gain(gain.resource))
            || (must_earn && (!problem.may_be_paid() || problem.most_spent == -Net::ENDLESS));
        Self { problem, standing }
    }
}

/// What the work on a case is to bring.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Aspiration {
    /// Any exchange, best a small one.
    First,
    /// Any exchange, best one that costs the requester little.
    Cheap,
    /// The best exchange, with its proof.
    Best,
}

impl Aspiration {
    /// A proof that there is no exchange meets each.
    pub fn is_met(self, standing: &Standing<'_>) -> bool {
        standing.is_settled || (self != Self::Best && standing.best.is_some())
    }
}
