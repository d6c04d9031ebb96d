//! The calls that do one thing in a vault, each with what it is expected to take.

use muac_chain::{Account, Balance};
use muac_interface::Fact;
use muac_interface::money::{Asset, Currency};
use muac_interface::storage::PAGE_SIZE;
use muac_interface::tokens::{Shown, kind};
use muac_verifier::{Amount, Changes, Payments, Proof, ResourceId, ResourceKind};
use parity_scale_codec::Encode;

use super::snapshot::register::UNREGISTERED;
use super::usage::{Usage, runs};
use super::{Admission, Predicate};
use crate::{Message, Token, Vault};

/// An exchange that has been verified, with the vault's ids.
#[derive(Clone)]
pub(crate) struct Proven {
    pub proof: Proof<Account>,
    pub changes: Changes,
    pub payments: Payments,
    /// What its signer consents to pay.
    pub pay: Amount,
}

impl Proven {
    /// The oldest message that settles it, and that binds it to what was shown.
    pub fn message(&self, shown: Option<&Shown<Account>>) -> Message {
        let Self { proof, changes, payments, pay } = self;
        match shown {
            Some(shown) => Message::exchange_as_shown(proof, changes, payments, *pay, shown),
            None if payments.is_empty() => Message::exchange(proof, changes),
            None => Message::exchange_with_payments(proof, changes, payments, *pay),
        }
    }
}

/// One call of the vault.
#[derive(Clone)]
pub(crate) struct Call {
    pub message: Message,
    pub usage: Usage,
    /// The chain's coin that goes with it.
    pub value: Balance,
}

impl Call {
    pub(super) fn new(message: Message, usage: Usage) -> Self {
        Self { message, usage, value: 0 }
    }

    /// For the message that [`Snapshot::prove`](crate::Snapshot::prove) has made of so many transfers.
    pub fn exchange(message: Message, transfers: usize) -> Self {
        Self::new(message, (Usage::TRANSFER + Usage::HOLDING + Usage::USE + Usage::LOOKUP) * transfers)
    }

    /// With the id of a token in place of a card's, it is deposited as itself.
    pub fn deposit_token(token: &Token, resource: ResourceId) -> Self {
        if kind(resource) == ResourceKind::Token {
            return Self::new(Message::add_tokens(std::slice::from_ref(token)), Usage::DEPOSIT + Usage::CRITERION);
        }
        Self::new(Message::add_resource(token, resource), Usage::DEPOSIT + Usage::HOLDING)
    }

    /// `position` is the token's place among its owner's copies.
    pub fn withdraw_token(token: &Token, position: usize) -> Self {
        Self::new(Message::withdraw_token(token, position as u32), Usage::DEPOSIT)
    }

    /// The chain's own coin goes with the call. A token has to be approved first.
    pub fn deposit_money(asset: Asset<Account>, amount: Amount) -> Self {
        let value = if asset == Asset::Native { amount } else { 0 };
        Self { value, ..Self::new(Message::deposit_money(amount), Usage::MONEY) }
    }

    pub fn withdraw_money(amount: Amount) -> Self {
        Self::new(Message::withdraw_money(Some(amount)), Usage::MONEY)
    }

    pub fn void_rules() -> Self {
        Self::new(Message::void_rules(), Usage::RULE_BOOK)
    }

    pub fn set_currency(currency: &Currency<Account>) -> Self {
        Self::new(Message::set_currency(currency), Usage::CURRENCY)
    }

    /// Without terms, the collection is closed.
    pub fn set_collection(collection: Account, terms: Option<Admission>) -> Self {
        Self::new(Message::set_collection(collection, terms), Usage::ADMISSION)
    }

    pub fn name_successor(successor: Option<Account>) -> Self {
        Self::new(Message::name_successor(successor), Usage::ADMISSION)
    }

    pub fn name_collection(collection: Account, name: &str) -> Self {
        Self::new(Message::name_collection(collection, name), Usage::name(name) + Usage::ADMISSION)
    }

    pub fn take_over() -> Self {
        Self::new(Message::take_over(), Usage::ADMISSION)
    }
}

impl Vault {
    /// As few calls as hold the items. `usage` gives that of the item at a position, and `base` that of any such call.
    fn batches<T: Encode>(
        &self,
        items: &[T],
        usage: impl Fn(usize) -> Usage,
        base: Usage,
        message: impl Fn(&[T]) -> Message,
    ) -> Vec<Call> {
        let runs = runs(self.chain.info(), items, usage, base);
        runs.into_iter().map(|(batch, usage)| Call::new(message(&items[batch]), usage)).collect()
    }

    /// `further` is what a token's transfer takes beyond one in muac's own collection.
    pub(crate) fn deposit_calls(&self, tokens: &[(Token, ResourceId)], further: impl Fn(&Token) -> Usage) -> Vec<Call> {
        let (cards, tokens): (Vec<_>, Vec<_>) = tokens.iter().cloned().partition(|it| kind(it.1) == ResourceKind::Card);
        let starts_entry = |index: usize| index.is_multiple_of(PAGE_SIZE) || cards[index - 1].1 != cards[index].1;
        let of_card = |index: usize| {
            Usage::DEPOSIT + further(&cards[index].0) + Usage::HOLDING * usize::from(starts_entry(index))
        };
        let of_token = |index: usize| {
            let (token, id) = &tokens[index];
            Usage::DEPOSIT + Usage::HELD + further(token) + Usage::CRITERION * usize::from(*id == UNREGISTERED)
        };
        let as_themselves = |batch: &[(Token, ResourceId)]| {
            Message::add_tokens(&batch.iter().map(|it| it.0.clone()).collect::<Vec<_>>())
        };
        let mut calls = self.batches(&cards, of_card, Usage::BALANCE, Message::add_resources);
        calls.extend(self.batches(&tokens, of_token, Usage::BALANCE, as_themselves));
        calls
    }

    pub(crate) fn resource_calls(&self, names: &[String]) -> Vec<Call> {
        self.batches(names, |at| Usage::name(&names[at]), Usage::default(), Message::register_resources)
    }

    pub(crate) fn predicate_calls(&self, predicates: &[Predicate]) -> Vec<Call> {
        self.batches(predicates, |at| Usage::name(&predicates[at].name), Usage::default(), Message::register_predicates)
    }

    pub(crate) fn players_predicate_calls(&self, predicates: &[Predicate]) -> Vec<Call> {
        let usage = |at: usize| Usage::name(&predicates[at].name) + Usage::SEAL;
        self.batches(predicates, usage, Usage::default(), Message::register_players_predicates)
    }

    pub(crate) fn own_fact_calls(&self, facts: &[Fact<Account>], holds: bool) -> Vec<Call> {
        let usage = |at: usize| Usage::fact(facts[at].arguments.len());
        self.batches(facts, usage, Usage::default(), |batch| Message::set_own_facts(batch, holds))
    }

    pub(crate) fn fact_calls(&self, facts: &[Fact<Account>], holds: bool) -> Vec<Call> {
        let usage = |at: usize| Usage::fact(facts[at].arguments.len());
        self.batches(facts, usage, Usage::default(), |batch| Message::set_facts(batch, holds))
    }

    pub(crate) fn label_calls(&self, labels: &[(Token, Option<ResourceId>)]) -> Vec<Call> {
        self.batches(labels, |_| Usage::LABEL, Usage::default(), Message::label_tokens)
    }

    pub(crate) fn seal_calls(&self, resources: &[ResourceId]) -> Vec<Call> {
        self.batches(resources, |_| Usage::SEAL, Usage::default(), Message::seal_resources)
    }
}
