//! Fairness by its definition, with no regard for speed, and seeded random inputs.
//!
//! It shares only data types with the verifier and the prover, and knows nothing of proofs but how to plant and spoil them.

mod fairness;
mod money;
mod mutate;
mod planted;
mod random;
pub mod strategy;
mod tokens;

use std::collections::{BTreeMap, BTreeSet};

pub use money::{Claim, Good, MoneyWorld, PlantedWithMoney, Step, planted_with_money};
use muac_verifier::{Alternatives, AtomIndex, ChoiceRule, Ledger, PredicateId, ResourceId, Rule, RuleId, Timestamp};
pub use mutate::mutate;
pub use planted::{Planted, planted, transfers_of};
pub use random::{ARITIES, Shape};
pub use tokens::{SETS, TOKENS, planted_with_tokens};

/// Users are numbered from 0.
pub type User = u8;
/// Giver, resource, receiver.
pub type Transfer = (User, ResourceId, User);
/// Counts without zeros.
pub type Holdings = BTreeMap<(User, ResourceId), u32>;

/// A market at one instant.
#[derive(Clone, Debug, Default)]
pub struct World {
    /// How many users there are.
    pub users: User,
    /// How many resources there are, with the tokens and the sets.
    pub resources: u32,
    /// The resources that are single tokens.
    pub tokens: BTreeSet<ResourceId>,
    /// The resources that stand for any one of some tokens, with those tokens. Nobody holds a set.
    pub sets: BTreeMap<ResourceId, BTreeSet<ResourceId>>,
    /// Who holds what.
    pub holdings: Holdings,
    /// The rules, with `limit` as the uses left.
    pub rules: BTreeMap<(User, RuleId), Rule<User>>,
    /// For the rules that have choices, those after each atom's first.
    pub alternatives: BTreeMap<(User, RuleId), Vec<Alternatives>>,
    /// The context.
    pub facts: BTreeSet<(PredicateId, Vec<User>)>,
    /// The predicates that belong to the players.
    pub players_predicates: BTreeSet<PredicateId>,
    /// The time.
    pub now: Timestamp,
}

impl World {
    /// One of the rules, with its choices.
    pub fn choice_rule(&self, owner: User, id: RuleId) -> Option<ChoiceRule<User>> {
        let alternatives = self.alternatives.get(&(owner, id)).cloned().unwrap_or_default();
        Some(ChoiceRule { rule: self.rules.get(&(owner, id))?.clone(), alternatives })
    }

    /// Adds a rule with its choices, in place of the owner's rule with this id if there is one.
    pub fn put_rule(&mut self, owner: User, id: RuleId, rule: ChoiceRule<User>) {
        self.rules.insert((owner, id), rule.rule);
        self.alternatives.insert((owner, id), rule.alternatives);
        self.alternatives.retain(|_, lists| !lists.is_empty());
    }

    /// States or retracts the fact if that is for this author to do, and says whether it is. `None` is the operator.
    pub fn set_fact(&mut self, author: Option<User>, fact: (PredicateId, Vec<User>), holds: bool) -> bool {
        let is_theirs = author == self.players_predicates.contains(&fact.0).then(|| fact.1[0]);
        if is_theirs && holds {
            self.facts.insert(fact);
        } else if is_theirs {
            self.facts.remove(&fact);
        }
        is_theirs
    }
}

impl Ledger<User> for &World {
    fn rule(&mut self, owner: &User, id: RuleId) -> Option<Rule<User>> {
        self.rules.get(&(*owner, id)).cloned()
    }

    fn has_alternative(&mut self, owner: &User, id: RuleId, atom: AtomIndex, resource: ResourceId) -> bool {
        let lists = self.alternatives.get(&(*owner, id)).into_iter().flatten();
        let mut choices = lists.filter(|list| list.atom == atom).flat_map(|list| &list.resources);
        choices.any(|&choice| choice == resource || self.is_member(choice, resource))
    }

    fn is_member(&mut self, set: ResourceId, token: ResourceId) -> bool {
        self.sets.get(&set).is_some_and(|members| members.contains(&token))
    }

    fn has_fact(&mut self, predicate: PredicateId, arguments: &[&User]) -> bool {
        self.facts.contains(&(predicate, arguments.iter().map(|&&user| user).collect()))
    }

    fn holding(&mut self, account: &User, resource: ResourceId) -> u32 {
        self.holdings.get(&(*account, resource)).copied().unwrap_or(0)
    }
}
