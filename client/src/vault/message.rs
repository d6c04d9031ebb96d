//! The messages of the vault.

use muac_chain::Account;
use muac_interface::money::{Currency, PackedFullRule};
use muac_interface::storage::{Collection, Predicate};
use muac_interface::tokens::{Criterion, Digest, SetPage, Shown};
use muac_interface::{Fact, PackedRule};
use muac_verifier::{Amount, Changes, ChoiceRule, FullRule, Payments, Proof, ResourceId, Rule, RuleId};

use crate::{Message, Token};

#[allow(missing_docs, reason = "the vault's bundle documents each message")]
impl Message {
    pub fn add_resource(token: &Token, resource: ResourceId) -> Self {
        Self::new("add_resource", (token, resource))
    }

    pub fn add_resources(tokens: &[(Token, ResourceId)]) -> Self {
        Self::new("add_resources", tokens)
    }

    pub fn withdraw_resource(resource: ResourceId) -> Self {
        Self::new("withdraw_resource", resource)
    }

    pub fn withdraw_token(token: &Token, position: u32) -> Self {
        Self::new("withdraw_token", (token, position))
    }

    pub fn exchange(proof: &Proof<Account>, changes: &Changes) -> Self {
        Self::new("exchange", (proof, changes))
    }

    pub fn change_rules(remove: &[RuleId], add: &[Rule<Account>], expected_first: Option<RuleId>) -> Self {
        Self::new("change_rules", (remove, add, expected_first))
    }

    /// A vault of version 1 lacks this message.
    pub fn change_choice_rules(remove: &[RuleId], add: &[ChoiceRule<Account>], expected_first: Option<RuleId>) -> Self {
        let add: Vec<PackedRule<Account>> = add.iter().cloned().map(PackedRule::from).collect();
        Self::new("change_choice_rules", (remove, add, expected_first))
    }

    /// This message and the next four are those that version 3 adds.
    pub fn change_full_rules(remove: &[RuleId], add: &[FullRule<Account>], expected_first: Option<RuleId>) -> Self {
        let add: Vec<PackedFullRule<Account>> = add.iter().cloned().map(PackedFullRule::from).collect();
        Self::new("change_full_rules", (remove, add, expected_first))
    }

    pub fn exchange_with_payments(proof: &Proof<Account>, changes: &Changes, payments: &Payments, pay: Amount) -> Self {
        Self::new("exchange_with_payments", (proof, changes, payments, pay))
    }

    /// The chain's own coin goes with it as [its value](crate::Contract::prepare_payable).
    pub fn deposit_money(amount: Amount) -> Self {
        Self::new("deposit_money", amount)
    }

    pub fn withdraw_money(amount: Option<Amount>) -> Self {
        Self::new("withdraw_money", amount)
    }

    pub fn set_currency(currency: &Currency<Account>) -> Self {
        Self::new("set_currency", currency)
    }

    pub fn void_rules() -> Self {
        Self::new("void_rules", ())
    }

    pub fn register_resources(names: &[String]) -> Self {
        Self::new("register_resources", names)
    }

    pub fn register_predicates(predicates: &[Predicate]) -> Self {
        Self::new("register_predicates", predicates)
    }

    pub fn set_collection(collection: Account, admitted: Option<Collection>) -> Self {
        Self::new("set_collection", (collection, admitted))
    }

    pub fn label_tokens(labels: &[(Token, Option<ResourceId>)]) -> Self {
        Self::new("label_tokens", labels)
    }

    /// A vault of version 1 lacks this message.
    pub fn seal_resources(resources: &[ResourceId]) -> Self {
        Self::new("seal_resources", resources)
    }

    pub fn set_facts(facts: &[Fact<Account>], holds: bool) -> Self {
        Self::new("set_facts", (facts, holds))
    }

    pub fn name_successor(successor: Option<Account>) -> Self {
        Self::new("name_successor", successor)
    }

    pub fn take_over() -> Self {
        Self::new("take_over", ())
    }

    /// This message and all that follow are those that version 4 adds.
    pub fn add_tokens(tokens: &[Token]) -> Self {
        Self::new("add_tokens", tokens)
    }

    /// In the rules, the id [`FIRST_TOKEN`](muac_interface::tokens::FIRST_TOKEN) + n stands for `criteria[n]`.
    pub fn change_token_rules(
        remove: &[RuleId],
        criteria: &[Criterion<Account>],
        add: &[FullRule<Account>],
        expected_first: Option<RuleId>,
    ) -> Self {
        let add: Vec<PackedFullRule<Account>> = add.iter().cloned().map(PackedFullRule::from).collect();
        Self::new("change_token_rules", (remove, criteria, add, expected_first))
    }

    pub fn store_set(collection: Account, digest: Digest, pages: &[SetPage], rest: Digest) -> Self {
        Self::new("store_set", (collection, digest, pages, rest))
    }

    pub fn exchange_as_shown(
        proof: &Proof<Account>,
        changes: &Changes,
        payments: &Payments,
        pay: Amount,
        shown: &Shown<Account>,
    ) -> Self {
        Self::new("exchange_as_shown", (proof, changes, payments, pay, shown))
    }

    pub fn set_own_facts(facts: &[Fact<Account>], holds: bool) -> Self {
        Self::new("set_own_facts", (facts, holds))
    }

    pub fn register_players_predicates(predicates: &[Predicate]) -> Self {
        Self::new("register_players_predicates", predicates)
    }

    pub fn name_collection(collection: Account, name: &str) -> Self {
        Self::new("name_collection", (collection, name))
    }
}
