//! A market that takes changes one at a time.

use std::borrow::Cow;
use std::collections::BTreeSet;

use muac_verifier::{ChoiceRule, PredicateId, ResourceId, RuleId, Timestamp};

use crate::market::rule::OwnedRule;
use crate::search::constants::THRESHOLDS;
use crate::search::index::Index;
use crate::{Amount, Currency, FullRule, Market, Prover, UserId};

/// A market and its index, kept in step. A change takes about as long in a large market as in a small one.
///
/// Its [prover](Self::prover) gives the very answers of a new [`Prover`] on the same market.
#[derive(Clone, Debug)]
pub struct LiveMarket {
    market: Market,
    index: Index,
}

impl LiveMarket {
    /// Indexes the rules that are in force at `now`.
    pub fn new(market: Market, now: Timestamp) -> Self {
        for predicate in market.predicates() {
            market.relation(predicate).prepare();
        }
        Self { index: Index::new(&market, now), market }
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
        self.index.now()
    }

    /// A prover for the market as it stands.
    pub fn prover(&self) -> Prover<'_> {
        Prover { market: &self.market, index: Cow::Borrowed(&self.index), thresholds: THRESHOLDS }
    }

    /// As [`Market::add_user`].
    pub fn add_user(&mut self, name: &str) -> UserId {
        self.market.add_user(name)
    }

    /// As [`Market::add_resource`].
    pub fn add_resource(&mut self, name: &str) -> ResourceId {
        let resource = self.market.add_resource(name);
        self.index.add_resources(&self.market);
        resource
    }

    /// As [`Market::add_collection`].
    pub fn add_collection(&mut self, name: &str) -> ResourceId {
        let collection = self.market.add_collection(name);
        self.index.add_resources(&self.market);
        collection
    }

    /// As [`Market::add_token`].
    pub fn add_token(&mut self, collection: ResourceId, id: &str) -> ResourceId {
        let token = self.market.add_token(collection, id);
        self.index.add_resources(&self.market);
        token
    }

    /// As [`Market::add_set`].
    pub fn add_set(&mut self, name: &str, collection: ResourceId) -> ResourceId {
        let set = self.market.add_set(name, collection);
        self.index.add_resources(&self.market);
        set
    }

    /// As [`Market::add_member`].
    pub fn add_member(&mut self, set: ResourceId, token: ResourceId) {
        if self.market.is_member(set, token) {
            return;
        }
        // The token gets a new label, so the rules that give it are indexed anew.
        let affected: BTreeSet<_> = self.index.heads_naming(token).map(|head| (head.owner, head.id)).collect();
        for owned in affected.iter().filter_map(|&(owner, id)| OwnedRule::find(&self.market, owner, id)) {
            self.index.remove(&self.market, owned);
        }
        self.market.add_member(set, token);
        if self.market.is_member(set, token) {
            self.index.add_member(set, token);
        }
        for (owner, id) in affected {
            self.index_rule(owner, id);
        }
    }

    /// As [`Market::add_alias`].
    pub fn add_alias(&mut self, text: &str, resource: ResourceId) {
        self.market.add_alias(text, resource);
    }

    /// As [`Market::set_by_players`].
    pub fn set_by_players(&mut self, predicate: PredicateId) {
        self.market.set_by_players(predicate);
    }

    /// As [`Market::add_predicate`].
    pub fn add_predicate(&mut self, name: &str, arity: Option<usize>) -> PredicateId {
        self.market.add_predicate(name, arity)
    }

    /// As [`Market::set_holding`].
    pub fn set_holding(&mut self, user: UserId, resource: ResourceId, count: u32) {
        self.index.change_supply(&self.market, resource, self.market.holding(user, resource), count);
        self.market.set_holding(user, resource, count);
    }

    /// As [`Market::put_rule`].
    pub fn put_rule(&mut self, owner: UserId, id: RuleId, rule: ChoiceRule<UserId>) {
        self.put_full_rule(owner, id, rule.into());
    }

    /// As [`Market::put_full_rule`].
    pub fn put_full_rule(&mut self, owner: UserId, id: RuleId, rule: FullRule<UserId>) {
        self.remove_rule(owner, id);
        self.market.put_full_rule(owner, id, rule);
        self.index_rule(owner, id);
    }

    /// As [`Market::set_balance`].
    pub fn set_balance(&mut self, user: UserId, amount: Amount) {
        self.market.set_balance(user, amount);
    }

    /// As [`Market::set_currency`].
    pub fn set_currency(&mut self, currency: Currency) {
        self.market.set_currency(currency);
    }

    /// As [`Market::remove_rule`].
    pub fn remove_rule(&mut self, owner: UserId, id: RuleId) {
        if let Some(owned) = OwnedRule::find(&self.market, owner, id) {
            self.index.remove(&self.market, owned);
        }
        self.market.remove_rule(owner, id);
    }

    /// As [`Market::add_fact`].
    pub fn add_fact(&mut self, predicate: PredicateId, users: &[UserId]) {
        self.change_fact(predicate, users, Market::add_fact);
    }

    /// As [`Market::remove_fact`].
    pub fn remove_fact(&mut self, predicate: PredicateId, users: &[UserId]) {
        self.change_fact(predicate, users, Market::remove_fact);
    }

    /// Moves the time forward, and returns the rules that lapse on the way. An earlier time changes nothing.
    pub fn advance_to(&mut self, now: Timestamp) -> Vec<(UserId, RuleId)> {
        self.index.advance_to(&self.market, now)
    }

    fn index_rule(&mut self, owner: UserId, id: RuleId) {
        if let Some(owned) = OwnedRule::find(&self.market, owner, id) {
            self.index.insert(&self.market, owned);
        }
    }

    /// A price may be indexed under its owner's friends, so the rules of the fact's users are indexed anew.
    fn change_fact(
        &mut self,
        predicate: PredicateId,
        users: &[UserId],
        change: fn(&mut Market, PredicateId, &[UserId]),
    ) {
        let owners = users.iter().enumerate().filter(|&(at, user)| !users[..at].contains(user));
        let mut affected = Vec::new();
        for owned in owners.flat_map(|(_, &owner)| OwnedRule::all_of(&self.market, owner)) {
            if Index::depends_on(owned, predicate) {
                self.index.remove(&self.market, owned);
                affected.extend(owned.id.map(|id| (owned.owner, id)));
            }
        }
        change(&mut self.market, predicate, users);
        for (owner, id) in affected {
            self.index_rule(owner, id);
        }
    }
}
