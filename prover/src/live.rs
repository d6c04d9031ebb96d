//! A market that takes changes one at a time.

use muac_verifier::{ChoiceRule, PredicateId, ResourceId, RuleId, Timestamp};

use crate::{Market, Prover, UserId};

/// A market and its index, kept in step.
#[derive(Clone, Debug)]
pub struct LiveMarket {
    market: Market,
    now: Timestamp,
}

impl LiveMarket {
    /// Indexes the rules that are in force at `now`.
    pub fn new(market: Market, now: Timestamp) -> Self {
        Self { market, now }
    }

    /// The market as it stands. It keeps the rules that have lapsed.
    pub fn market(&self) -> &Market {
        &self.market
    }

    /// The market, without its index.
    pub fn into_market(self) -> Market {
        self.market
    }

    /// The time at which rules are held to be in force.
    pub fn now(&self) -> Timestamp {
        self.now
    }

    /// A prover for the market as it stands.
    pub fn prover(&self) -> Prover<'_> {
        Prover::new(&self.market, self.now)
    }

    /// As [`Market::add_user`].
    pub fn add_user(&mut self, name: &str) -> UserId {
        self.market.add_user(name)
    }

    /// As [`Market::add_resource`].
    pub fn add_resource(&mut self, name: &str) -> ResourceId {
        self.market.add_resource(name)
    }

    /// As [`Market::add_predicate`].
    pub fn add_predicate(&mut self, name: &str, arity: Option<usize>) -> PredicateId {
        self.market.add_predicate(name, arity)
    }

    /// As [`Market::set_holding`].
    pub fn set_holding(&mut self, user: UserId, resource: ResourceId, count: u32) {
        self.market.set_holding(user, resource, count);
    }

    /// As [`Market::put_rule`].
    pub fn put_rule(&mut self, owner: UserId, id: RuleId, rule: ChoiceRule<UserId>) {
        self.market.put_rule(owner, id, rule);
    }

    /// As [`Market::remove_rule`].
    pub fn remove_rule(&mut self, owner: UserId, id: RuleId) {
        self.market.remove_rule(owner, id);
    }

    /// As [`Market::add_fact`].
    pub fn add_fact(&mut self, predicate: PredicateId, users: &[UserId]) {
        self.market.add_fact(predicate, users);
    }

    /// As [`Market::remove_fact`].
    pub fn remove_fact(&mut self, predicate: PredicateId, users: &[UserId]) {
        self.market.remove_fact(predicate, users);
    }

    /// Moves the time forward, and returns the rules that lapse on the way. An earlier time changes nothing.
    pub fn advance_to(&mut self, now: Timestamp) -> Vec<(UserId, RuleId)> {
        let (market, before) = (&self.market, self.now);
        self.now = before.max(now);
        let rules = market.users().flat_map(|owner| market.rules(owner).iter().map(move |rule| (owner, rule)));
        let lapsing = rules.filter(|(_, (_, rule))| rule.has_lapsed(now) && !rule.has_lapsed(before));
        lapsing.map(|(owner, (id, _))| (owner, *id)).collect()
    }
}
