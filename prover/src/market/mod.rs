//! A market: who holds what, each user's rules, and the facts. With it, what a rule and an exchange mean.

pub(crate) mod atom;
pub(crate) mod bindings;
pub(crate) mod exchange;
pub(crate) mod guard;
pub(crate) mod guard_form;
pub(crate) mod labels;
pub(crate) mod matching;
pub(crate) mod money;
mod names;
pub(crate) mod order;
pub(crate) mod quotes;
mod relation;
pub(crate) mod rule;
mod sorted;
pub(crate) mod tokens;
pub(crate) mod wish;

use std::collections::BTreeSet;
use std::sync::LazyLock;

use money::{AmountError, Currency};
use muac_verifier::{
    Alternatives, Amount, AtomAmount, AtomIndex, ChoiceRule, FullRule, Ledger, PredicateId, ResourceId, Rule, RuleId,
};
pub(crate) use names::Names;
pub(crate) use relation::{Relation, Rows};
use rule::{Extras, NO_EXTRAS};
use smallvec::SmallVec;
pub(crate) use sorted::{ByUser, Chunk, SortedList};
use tokens::Tokens;

/// A user of one [`Market`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UserId(pub(crate) u32);

impl UserId {
    /// Users count from 0, in the order in which they were added.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, Default)]
struct Trader {
    /// Ascending, and without zeros.
    holdings: SmallVec<[(ResourceId, u32); 6]>,
    /// Ascending by id.
    rules: Vec<(RuleId, Rule<UserId>)>,
    /// For the rules that have choices or amounts, ascending by id.
    extras: Vec<(RuleId, Extras)>,
}

/// Holdings, rules and facts. Ids count from 0, and an id of another market makes a method panic.
#[derive(Clone, Debug, Default)]
pub struct Market {
    pub(crate) users: Names,
    pub(crate) resources: Names,
    pub(crate) predicates: Names,
    traders: Vec<Trader>,
    relations: Vec<Relation>,
    by_players: BTreeSet<PredicateId>,
    tokens: Tokens,
    currency: Currency,
    /// By user, up to the last who has any.
    balances: Vec<Amount>,
}

/// The facts of [`PredicateId::SIGNS`]: none, so a rule with `by` never applies for code that doesn't know it.
static NO_SIGNERS: LazyLock<Relation> = LazyLock::new(|| Relation::of_arity(1));

impl Market {
    /// The user with this name, who is added if new.
    pub fn add_user(&mut self, name: &str) -> UserId {
        let user = UserId(self.users.intern(name));
        self.traders.resize_with(self.users.len(), Trader::default);
        user
    }

    /// The kind of card with this name, which is added if new.
    pub fn add_resource(&mut self, name: &str) -> ResourceId {
        ResourceId(self.resources.intern(name))
    }

    /// The predicate with this name, which is added if new. The first arity that is given stands.
    pub fn add_predicate(&mut self, name: &str, arity: Option<usize>) -> PredicateId {
        let id = self.predicates.intern(name);
        self.relations.resize_with(self.predicates.len(), Relation::default);
        let known = &mut self.relations[id as usize].arity;
        *known = known.or(arity);
        PredicateId(id)
    }

    /// Notes that the predicate belongs to the players: each of its facts is stated by its first user.
    pub fn set_by_players(&mut self, predicate: PredicateId) {
        self.by_players.insert(predicate);
    }

    /// Whether the predicate belongs to the players.
    pub fn is_by_players(&self, predicate: PredicateId) -> bool {
        self.by_players.contains(&predicate)
    }

    /// Sets how many the user holds. A token has one copy among all users, and nobody holds a set.
    pub fn set_holding(&mut self, user: UserId, resource: ResourceId, count: u32) {
        let holdings = &mut self.traders[user.index()].holdings;
        match (holdings.binary_search_by_key(&resource, |entry| entry.0), count) {
            (Ok(at), 0) => drop(holdings.remove(at)),
            (Ok(at), _) => holdings[at].1 = count,
            (Err(_), 0) => {}
            (Err(at), _) => holdings.insert(at, (resource, count)),
        }
    }

    /// Replaces the user's rules, which must be [valid](Rule::validate) and have distinct ids.
    pub fn set_rules(&mut self, owner: UserId, rules: impl IntoIterator<Item = (RuleId, Rule<UserId>)>) {
        let mut rules: Vec<_> = rules.into_iter().collect();
        rules.sort_by_key(|&(id, _)| id);
        let trader = &mut self.traders[owner.index()];
        trader.rules = rules;
        trader.extras.clear();
    }

    /// Adds one [valid](Rule::validate) rule, in place of the owner's rule with this id if there is one.
    pub fn put_rule(&mut self, owner: UserId, id: RuleId, rule: ChoiceRule<UserId>) {
        self.put_full_rule(owner, id, rule.into());
    }

    /// The same for a [valid](FullRule::validate) rule that may have money.
    pub fn put_full_rule(&mut self, owner: UserId, id: RuleId, rule: FullRule<UserId>) {
        self.remove_rule(owner, id);
        let FullRule { choices: ChoiceRule { rule, alternatives }, amounts } = rule;
        let trader = &mut self.traders[owner.index()];
        trader.rules.insert(trader.rules.partition_point(|entry| entry.0 < id), (id, rule));
        if !alternatives.is_empty() || !amounts.is_empty() {
            let position = trader.extras.partition_point(|entry| entry.0 < id);
            trader.extras.insert(position, (id, Extras { alternatives, amounts }));
        }
    }

    /// Sets how much money the user has. As in a vault, all balances together must fit an [`Amount`].
    pub fn set_balance(&mut self, user: UserId, amount: Amount) {
        if amount != self.balance(user) {
            self.balances.resize(self.balances.len().max(user.index() + 1), 0);
            self.balances[user.index()] = amount;
        }
    }

    /// Says how amounts are written. They stay the same numbers of smallest units.
    pub fn set_currency(&mut self, currency: Currency) {
        self.currency = currency;
    }

    /// Changes the currency so that every amount stays the same number of coins. If one can't, nothing changes.
    pub fn convert(&mut self, currency: Currency) -> Result<(), AmountError> {
        let extras = self.traders.iter_mut().flat_map(|trader| &mut trader.extras);
        let in_rules = extras.flat_map(|(_, extras)| &mut extras.amounts).map(|it| &mut it.amount);
        let balances = self.balances.len();
        let amounts: Vec<&mut Amount> = self.balances.iter_mut().chain(in_rules).collect();
        let converted = amounts.iter().map(|amount| currency.parse(&self.currency.number(**amount)));
        let converted: Vec<Amount> = converted.collect::<Result<_, _>>()?;
        converted[..balances].iter().copied().try_fold(0, Amount::checked_add).ok_or(AmountError::TooLarge)?;
        amounts.into_iter().zip(converted).for_each(|(amount, converted)| *amount = converted);
        self.currency = currency;
        Ok(())
    }

    /// Removes one rule, if the owner has it.
    pub fn remove_rule(&mut self, owner: UserId, id: RuleId) {
        let trader = &mut self.traders[owner.index()];
        if let Ok(at) = trader.rules.binary_search_by_key(&id, |entry| entry.0) {
            trader.rules.remove(at);
            trader.extras.retain(|entry| entry.0 != id);
        }
    }

    /// Adds a fact, which must have the predicate's arity.
    pub fn add_fact(&mut self, predicate: PredicateId, users: &[UserId]) {
        self.relations[predicate.0 as usize].insert(users);
    }

    /// Removes a fact, if it holds.
    pub fn remove_fact(&mut self, predicate: PredicateId, users: &[UserId]) {
        self.relations[predicate.0 as usize].remove(users);
    }

    /// The user with this name.
    pub fn user(&self, name: &str) -> Option<UserId> {
        self.users.find(name).map(UserId)
    }

    /// The card with this name, or else the [token or set](Self::token_or_set).
    pub fn resource(&self, name: &str) -> Option<ResourceId> {
        self.card(name).or_else(|| self.token_or_set(name))
    }

    /// The kind of card with this name.
    pub fn card(&self, name: &str) -> Option<ResourceId> {
        self.resources.find(name).map(ResourceId)
    }

    /// The predicate with this name.
    pub fn predicate(&self, name: &str) -> Option<PredicateId> {
        self.predicates.find(name).map(PredicateId)
    }

    /// The user's name.
    pub fn user_name(&self, user: UserId) -> &str {
        self.users.get(user.0)
    }

    /// The resource's name, such as `gem`, `apes#17` or `any apes`, or `$` for [`ResourceId::MONEY`].
    pub fn resource_name(&self, resource: ResourceId) -> &str {
        if resource == ResourceId::MONEY { "$" } else { self.resources.get(resource.0) }
    }

    /// The predicate's name, or `by` for [`PredicateId::SIGNS`].
    pub fn predicate_name(&self, predicate: PredicateId) -> &str {
        if predicate == PredicateId::SIGNS { "by" } else { self.predicates.get(predicate.0) }
    }

    /// Every user.
    pub fn users(&self) -> impl ExactSizeIterator<Item = UserId> + Clone + use<> {
        (0..self.users.len() as u32).map(UserId)
    }

    /// Every resource: cards, tokens, sets and collections.
    pub fn resources(&self) -> impl ExactSizeIterator<Item = ResourceId> + Clone + use<> {
        (0..self.resources.len() as u32).map(ResourceId)
    }

    /// Every predicate.
    pub fn predicates(&self) -> impl ExactSizeIterator<Item = PredicateId> + use<> {
        (0..self.predicates.len() as u32).map(PredicateId)
    }

    /// How many users the predicate relates, once a fact or a guard has shown it.
    pub fn arity(&self, predicate: PredicateId) -> Option<usize> {
        self.relation(predicate).arity
    }

    /// How many the user holds.
    pub fn holding(&self, user: UserId, resource: ResourceId) -> u32 {
        let holdings = self.holdings(user);
        holdings.binary_search_by_key(&resource, |entry| entry.0).map_or(0, |at| holdings[at].1)
    }

    /// How much money the user has.
    pub fn balance(&self, user: UserId) -> Amount {
        self.balances.get(user.index()).copied().unwrap_or(0)
    }

    /// How amounts are written.
    pub fn currency(&self) -> &Currency {
        &self.currency
    }

    /// Whether anyone has a balance, or a rule with an amount.
    pub fn has_money(&self) -> bool {
        let mut extras = self.traders.iter().flat_map(|trader| &trader.extras);
        self.balances.iter().any(|&balance| balance > 0) || extras.any(|(_, extras)| !extras.amounts.is_empty())
    }

    /// What the user holds at least one of.
    pub fn holdings(&self, user: UserId) -> &[(ResourceId, u32)] {
        &self.traders[user.index()].holdings
    }

    /// The user's rules, by id, each with the first choice of its atoms.
    pub fn rules(&self, owner: UserId) -> &[(RuleId, Rule<UserId>)] {
        &self.traders[owner.index()].rules
    }

    /// One of the user's rules.
    pub fn rule(&self, owner: UserId, id: RuleId) -> Option<&Rule<UserId>> {
        let rules = self.traders.get(owner.index()).map(|trader| &trader.rules)?;
        rules.binary_search_by_key(&id, |entry| entry.0).ok().map(|at| &rules[at].1)
    }

    /// The choices of a rule's atoms after their first.
    pub fn alternatives(&self, owner: UserId, id: RuleId) -> &[Alternatives] {
        &self.extras(owner, id).alternatives
    }

    fn extras(&self, owner: UserId, id: RuleId) -> &Extras {
        let all = self.traders.get(owner.index()).map_or(&[][..], |trader| &trader.extras);
        all.binary_search_by_key(&id, |entry| entry.0).map_or(&NO_EXTRAS, |at| &all[at].1)
    }

    /// A copy of one of the user's rules, with its choices and its amounts.
    pub fn full_rule(&self, owner: UserId, id: RuleId) -> Option<FullRule<UserId>> {
        Some(FullRule { choices: self.choice_rule(owner, id)?, amounts: self.extras(owner, id).amounts.clone() })
    }

    /// A copy of one of the user's rules, with its choices of cards. Without its amounts, it allows less.
    pub fn choice_rule(&self, owner: UserId, id: RuleId) -> Option<ChoiceRule<UserId>> {
        Some(ChoiceRule { rule: self.rule(owner, id)?.clone(), alternatives: self.alternatives(owner, id).to_vec() })
    }

    /// The predicate's facts.
    pub fn facts(&self, predicate: PredicateId) -> impl Iterator<Item = &[UserId]> {
        self.relation(predicate).rows()
    }

    /// A copy with the same names, sets, facts and balances.
    pub(crate) fn without_holdings_and_rules(&self) -> Self {
        let (users, resources, predicates) = (self.users.clone(), self.resources.clone(), self.predicates.clone());
        let traders = vec![Trader::default(); self.traders.len()];
        let (relations, currency, balances) = (self.relations.clone(), self.currency.clone(), self.balances.clone());
        let (by_players, tokens) = (self.by_players.clone(), self.tokens.clone());
        Self { users, resources, predicates, traders, relations, by_players, tokens, currency, balances }
    }

    /// Takes one from the rule's limit, if it has one.
    pub(crate) fn use_rule(&mut self, owner: UserId, id: RuleId) {
        let rules = &mut self.traders[owner.index()].rules;
        if let Ok(at) = rules.binary_search_by_key(&id, |entry| entry.0) {
            rules[at].1.limit = rules[at].1.limit.map(|limit| limit.saturating_sub(1));
        }
    }

    pub(crate) fn relation(&self, predicate: PredicateId) -> &Relation {
        if predicate == PredicateId::SIGNS { &NO_SIGNERS } else { &self.relations[predicate.0 as usize] }
    }
}

/// Lets [`verify`](muac_verifier::verify) check a proof against the market.
impl Ledger<UserId> for &Market {
    fn rule(&mut self, owner: &UserId, id: RuleId) -> Option<Rule<UserId>> {
        Market::rule(self, *owner, id).cloned()
    }

    fn has_alternative(&mut self, owner: &UserId, id: RuleId, atom: AtomIndex, resource: ResourceId) -> bool {
        self.is_among(resource, Alternatives::of(self.alternatives(*owner, id), atom.into()))
    }

    fn is_member(&mut self, set: ResourceId, token: ResourceId) -> bool {
        Market::is_member(self, set, token)
    }

    fn amounts(&mut self, owner: &UserId, id: RuleId) -> Vec<AtomAmount> {
        self.extras(*owner, id).amounts.clone()
    }

    fn balance(&mut self, account: &UserId) -> Amount {
        Market::balance(self, *account)
    }

    fn has_fact(&mut self, predicate: PredicateId, arguments: &[&UserId]) -> bool {
        self.relation(predicate).contains(&arguments.iter().map(|&&user| user).collect::<SmallVec<[_; 4]>>())
    }

    fn holding(&mut self, account: &UserId, resource: ResourceId) -> u32 {
        Market::holding(self, *account, resource)
    }
}
