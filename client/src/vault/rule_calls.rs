//! The calls that change a user's rules, and those that store the sets which the rules name.

use std::collections::BTreeSet;
use std::ops::Range;

use muac_chain::Account;
use muac_interface::MAX_BATCH;
use muac_interface::money::PackedFullRule;
use muac_interface::storage::UPLOADS;
use muac_interface::tokens::{Criterion, FIRST_TOKEN, Upload};
use muac_verifier::{FullRule, ResourceId, RuleId};
use parity_scale_codec::Encode;

use super::calls::Call;
use super::snapshot::register::{UNREGISTERED, renumbered, resources_in};
use super::usage::{Usage, runs, sized_runs};
use crate::contract::batch::MAX_INPUT_BYTES;
use crate::error::InputError;
use crate::{Ability, Error, Message, Snapshot, TokenSet, Vault};

/// What a criterion counts as in the size of a call. It is more than any has, and lets no call have too many.
const CRITERION_BYTES: usize = MAX_INPUT_BYTES.div_ceil(MAX_BATCH);

/// The most tokens and sets in one rule. It leaves a fifth of a call for the rest of the rule.
const MAX_CRITERIA: usize = 200;

impl Vault {
    /// One call where all fits one, so that the change is whole or nothing. Otherwise removals come first, so that old and
    /// new rules never mix. With `next`, a call fails unless its rules get the ids from there on.
    ///
    /// Rules that name tokens or sets need the snapshot whose ids they have.
    pub(crate) fn rule_calls(
        &self,
        snapshot: Option<&Snapshot>,
        remove: &[RuleId],
        add: &[FullRule<Account>],
        next: Option<RuleId>,
    ) -> Result<Vec<Call>, Error> {
        self.check_abilities(snapshot, add)?;
        let size = |rule: &FullRule<Account>| {
            let criteria = tokens_and_sets(snapshot, std::slice::from_ref(rule)).len();
            PackedFullRule::from(rule.clone()).encoded_size() + criteria * CRITERION_BYTES
        };
        let sizes: Vec<usize> = add.iter().map(size).collect();
        if add.chunks(1).any(|rule| tokens_and_sets(snapshot, rule).len() > MAX_CRITERIA) {
            return Err(InputError::TooManyTokens { most: MAX_CRITERIA }.into());
        }
        if sizes.iter().any(|&size| size > MAX_INPUT_BYTES) {
            return Err(InputError::RuleTooLarge.into());
        }
        let usage = |index: usize| {
            let of_criterion = |resource| match snapshot.map(|it| it.vault_id(resource)) {
                Some(UNREGISTERED) => Usage::CRITERION,
                _ => Usage::LOOKUP,
            };
            Usage::rule(&add[index])
                + tokens_and_sets(snapshot, &add[index..=index]).into_iter().map(of_criterion).sum()
        };
        let call = |remove: &[RuleId], batch: Range<usize>, usage: Usage| {
            let first = next.map(|next| RuleId(next.0.saturating_add(batch.start as u32)));
            Call::new(oldest_message(snapshot, remove, &add[batch], first), usage)
        };
        let info = self.chain.info();
        let removals = runs(info, remove, |_| Usage::REMOVAL, Usage::RULE_BOOK);
        let additions = sized_runs(info, sizes, usage, Usage::RULE_BOOK);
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

    fn check_abilities(&self, snapshot: Option<&Snapshot>, rules: &[FullRule<Account>]) -> Result<(), InputError> {
        let version = self.version;
        if !self.can(Ability::Tokens) && !tokens_and_sets(snapshot, rules).is_empty() {
            return Err(InputError::VaultLacksTokens { version });
        }
        if !self.can(Ability::Money) && rules.iter().any(|rule| !rule.amounts.is_empty()) {
            return Err(InputError::NoCurrency { version });
        }
        if !self.can(Ability::Signers) && !rules.iter().all(FullRule::is_plain) {
            return Err(InputError::VaultLacksSigners { version });
        }
        if !self.can(Ability::Choices) && has_choices(rules) {
            return Err(InputError::VaultLacksChoices);
        }
        Ok(())
    }

    /// The calls that store what is still missing of the sets that the rules name.
    pub(crate) async fn set_calls(&self, snapshot: &Snapshot, rules: &[FullRule<Account>]) -> Result<Vec<Call>, Error> {
        let mut calls = Vec::new();
        for resource in tokens_and_sets(Some(snapshot), rules) {
            if let Some(set) = snapshot.token_set(resource).filter(|_| snapshot.vault_id(resource) == UNREGISTERED) {
                calls.extend(self.upload_calls(set).await?);
            }
        }
        Ok(calls)
    }

    async fn upload_calls(&self, set: &TokenSet) -> Result<Vec<Call>, Error> {
        let (digest, links, pages) = (set.digest(), set.links(), set.pages());
        let upload: Option<Upload<Account>> = self.entries(UPLOADS, &[digest]).await?.remove(0);
        let stored = upload.and_then(|upload| links.iter().position(|link| *link == upload.next)).unwrap_or(0);
        let (pages, links) = (&pages[stored..], &links[stored..]);
        let call = |(run, usage): (Range<usize>, Usage)| {
            Call::new(Message::store_set(set.collection(), digest, &pages[run.clone()], links[run.end]), usage)
        };
        Ok(runs(self.chain.info(), pages, |_| Usage::SET_PAGE, Usage::SET).into_iter().map(call).collect())
    }
}

fn has_choices(rules: &[FullRule<Account>]) -> bool {
    rules.iter().any(|rule| !rule.choices.alternatives.is_empty())
}

/// Ascending, and without repeats.
fn tokens_and_sets(snapshot: Option<&Snapshot>, rules: &[FullRule<Account>]) -> Vec<ResourceId> {
    let Some(snapshot) = snapshot.filter(|it| it.market().has_tokens()) else { return Vec::new() };
    let named = rules.iter().flat_map(resources_in).filter(|&resource| snapshot.criterion(resource).is_some());
    named.collect::<BTreeSet<_>>().into_iter().collect()
}

/// The oldest message that can say the change, which older vaults have too.
fn oldest_message(
    snapshot: Option<&Snapshot>,
    remove: &[RuleId],
    add: &[FullRule<Account>],
    first: Option<RuleId>,
) -> Message {
    let named = tokens_and_sets(snapshot, add);
    if !named.is_empty() {
        let criteria: Vec<Criterion<Account>> =
            named.iter().filter_map(|&it| snapshot?.criterion(it).cloned()).collect();
        let placeholder = |it| Some(named.binary_search(&it).map_or(it, |at| ResourceId(FIRST_TOKEN + at as u32)));
        let add: Vec<_> = add.iter().filter_map(|rule| renumbered(rule, placeholder)).collect();
        return Message::change_token_rules(remove, &criteria, &add, first);
    }
    let plain = add.iter().map(|it| it.choices.clone());
    match (add.iter().all(FullRule::is_plain), has_choices(add)) {
        (false, _) => Message::change_full_rules(remove, add, first),
        (true, true) => Message::change_choice_rules(remove, &plain.collect::<Vec<_>>(), first),
        (true, false) => Message::change_rules(remove, &plain.map(|it| it.rule).collect::<Vec<_>>(), first),
    }
}
