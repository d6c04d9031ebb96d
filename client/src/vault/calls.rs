//! The calls that do one thing in a vault, each with what it is expected to take.

use std::ops::Range;

use muac_chain::{Account, Balance};
use muac_interface::Fact;
use muac_interface::money::{Asset, Currency, PackedFullRule};
use muac_interface::storage::PAGE_SIZE;
use muac_verifier::{Amount, FullRule, ResourceId, RuleId};
use parity_scale_codec::Encode;

use super::abilities::Ability;
use super::usage::{Usage, runs};
use super::{Admission, Predicate};
use crate::contract::batch::MAX_INPUT_BYTES;
use crate::error::InputError;
use crate::{Error, Message, Token, Vault};

/// One call of the vault.
#[derive(Clone)]
pub(crate) struct Call {
    pub message: Message,
    pub usage: Usage,
    /// The chain's coin that goes with it.
    pub value: Balance,
}

impl Call {
    fn new(message: Message, usage: Usage) -> Self {
        Self { message, usage, value: 0 }
    }

    /// For the message that [`Snapshot::prove`](crate::Snapshot::prove) has made of so many transfers.
    pub fn exchange(message: Message, transfers: usize) -> Self {
        Self::new(message, (Usage::TRANSFER + Usage::HOLDING + Usage::USE) * transfers)
    }

    pub fn deposit_token(token: &Token, resource: ResourceId) -> Self {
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
        let starts_entry = |index: usize| index.is_multiple_of(PAGE_SIZE) || tokens[index - 1].1 != tokens[index].1;
        let usage = |index: usize| {
            Usage::DEPOSIT + further(&tokens[index].0) + Usage::HOLDING * usize::from(starts_entry(index))
        };
        self.batches(tokens, usage, Usage::BALANCE, Message::add_resources)
    }

    pub(crate) fn resource_calls(&self, names: &[String]) -> Vec<Call> {
        self.batches(names, |at| Usage::name(&names[at]), Usage::default(), Message::register_resources)
    }

    pub(crate) fn predicate_calls(&self, predicates: &[Predicate]) -> Vec<Call> {
        self.batches(predicates, |at| Usage::name(&predicates[at].name), Usage::default(), Message::register_predicates)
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

    /// One call where all fits one, so that the change is whole or nothing. Otherwise removals come first, so that old and
    /// new rules never mix. With `next`, a call fails unless its rules get the ids from there on.
    pub(crate) fn rule_calls(
        &self,
        remove: &[RuleId],
        add: &[FullRule<Account>],
        next: Option<RuleId>,
    ) -> Result<Vec<Call>, Error> {
        let has_choices = |rules: &[FullRule<Account>]| rules.iter().any(|rule| !rule.choices.alternatives.is_empty());
        let version = self.version;
        if !self.can(Ability::Money) && add.iter().any(|rule| !rule.amounts.is_empty()) {
            return Err(InputError::NoCurrency { version }.into());
        }
        if !self.can(Ability::Signers) && !add.iter().all(FullRule::is_plain) {
            return Err(InputError::VaultLacksSigners { version }.into());
        }
        if !self.can(Ability::Choices) && has_choices(add) {
            return Err(InputError::VaultLacksChoices.into());
        }
        let packed: Vec<PackedFullRule<Account>> = add.iter().cloned().map(Into::into).collect();
        if packed.iter().any(|rule| rule.encoded_size() > MAX_INPUT_BYTES) {
            return Err(InputError::RuleTooLarge.into());
        }
        let call = |remove: &[RuleId], batch: Range<usize>, usage: Usage| {
            let first = next.map(|next| RuleId(next.0.saturating_add(batch.start as u32)));
            let add = &add[batch];
            let plain = add.iter().map(|it| it.choices.clone());
            // The oldest message that can say it, which older vaults have too.
            let message = match (add.iter().all(FullRule::is_plain), has_choices(add)) {
                (false, _) => Message::change_full_rules(remove, add, first),
                (true, true) => Message::change_choice_rules(remove, &plain.collect::<Vec<_>>(), first),
                (true, false) => Message::change_rules(remove, &plain.map(|it| it.rule).collect::<Vec<_>>(), first),
            };
            Call::new(message, usage)
        };
        let info = self.chain.info();
        let removals = runs(info, remove, |_| Usage::REMOVAL, Usage::RULE_BOOK);
        let additions = runs(info, &packed, |index| Usage::rule(&add[index]), Usage::RULE_BOOK);
        Ok(match (&removals[..], &additions[..]) {
            ([(_, removal)], [(all, addition)]) if (*removal + *addition).weight().fits(info.max_weight) => {
                vec![call(remove, all.clone(), *removal + *addition)]
            }
            _ => {
                let removals = removals.iter().map(|(batch, usage)| call(&remove[batch.clone()], 0..0, *usage));
                removals.chain(additions.iter().map(|(batch, usage)| call(&[], batch.clone(), *usage))).collect()
            }
        })
    }
}
