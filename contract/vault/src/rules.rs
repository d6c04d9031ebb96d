//! Each user's rules. A rule never changes: a different rule has a different id.
//!
//! A rule with money or `by` lies in a table of its own, where no program that is written for version 2 meets it.

use ink::prelude::vec::Vec;
use ink::primitives::AccountId;
use muac_interface::VaultError;
use muac_interface::money::MoneyError;
use muac_interface::storage::{Header, RuleBook};
use muac_interface::tokens::{FIRST_TOKEN, kind};
use muac_verifier::{AtomAmount, ChoiceRule, FullRule, Guard, ResourceId, ResourceKind, Rule, RuleId};

use crate::catalog::{check_predicate, check_resource};
use crate::choices;
use crate::table::{FULL_RULES, RULE_BOOKS, RULE_USES, RULES, TREASURY};

/// One of the two tables of rules.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Without money and `by`.
    Plain,
    Full,
}

/// A rule that is neither removed nor void.
pub struct InForce {
    /// With `limit` as the uses left.
    pub rule: Rule<AccountId>,
    pub amounts: Vec<AtomAmount>,
    /// The uses so far.
    pub used: u32,
}

/// Whether the vault at this address may store the rule.
pub type Check<E> = fn(&Header<AccountId>, AccountId, &FullRule<AccountId>) -> Result<(), E>;

pub fn book(owner: &AccountId) -> RuleBook {
    RULE_BOOKS.get(owner).unwrap_or_default()
}

/// Stores rules that have been checked under consecutive ids, and returns the first.
pub fn add(owner: AccountId, rules: Vec<FullRule<AccountId>>) -> Result<RuleId, VaultError> {
    let mut book = book(&owner);
    let first = book.next;
    for whole in rules {
        choices::store(owner, book.next, &whole.choices.alternatives);
        // The owner pays for the count now. If the first use made it, they could collect that signer's deposit.
        if whole.choices.rule.limit.is_some() {
            RULE_USES.insert(&(owner, book.next), &0);
        }
        if whole.is_plain() {
            RULES.insert(&(owner, book.next), &whole.choices.rule);
        } else {
            FULL_RULES.insert(&(owner, book.next), &(whole.choices.rule, whole.amounts));
        }
        book.next = RuleId(book.next.0.checked_add(1).ok_or(VaultError::Overflow)?);
    }
    RULE_BOOKS.insert(&owner, &book);
    Ok(first)
}

/// The ids that stand for money and `by` are no resource and no predicate here.
pub fn check_plain(header: &Header<AccountId>, vault: AccountId, rule: &FullRule<AccountId>) -> Result<(), VaultError> {
    rule.choices.validate().map_err(VaultError::BadRule)?;
    check_names(header, vault, &rule.choices, &rule.choices.rule.guards, |_| true)
}

/// The ids of tokens and sets are no resources here.
pub fn check_full(header: &Header<AccountId>, vault: AccountId, rule: &FullRule<AccountId>) -> Result<(), MoneyError> {
    check_whole(header, vault, rule, |resource| resource != ResourceId::MONEY)
}

/// For a rule that [`fill_in`] has given the ids of its tokens and sets.
pub fn check_filled(
    header: &Header<AccountId>,
    vault: AccountId,
    rule: &FullRule<AccountId>,
) -> Result<(), MoneyError> {
    check_whole(header, vault, rule, |resource| resource.0 < FIRST_TOKEN)?;
    rule.validate_tokens(kind).map_err(MoneyError::BadRule)
}

fn check_whole(
    header: &Header<AccountId>,
    vault: AccountId,
    rule: &FullRule<AccountId>,
    must_be_card: fn(ResourceId) -> bool,
) -> Result<(), MoneyError> {
    rule.validate().map_err(MoneyError::BadRule)?;
    if !rule.amounts.is_empty() && !TREASURY.contains(&()) {
        return Err(MoneyError::NoCurrency);
    }
    Ok(check_names(header, vault, &rule.choices, rule.choices.rule.fact_guards(), must_be_card)?)
}

fn check_names(
    header: &Header<AccountId>,
    vault: AccountId,
    ChoiceRule { rule, alternatives }: &ChoiceRule<AccountId>,
    fact_guards: &[Guard],
    must_be_card: fn(ResourceId) -> bool,
) -> Result<(), VaultError> {
    if rule.named.contains(&vault) {
        return Err(VaultError::VaultIsParty);
    }
    let check = |resource| if must_be_card(resource) { check_resource(header, resource) } else { Ok(()) };
    rule.heads.iter().try_for_each(|head| check(head.resource))?;
    rule.prices.iter().try_for_each(|price| check(price.resource))?;
    for list in alternatives {
        // A valid list ascends, so its last card has the highest id of them.
        list.resources.iter().rfind(|&&resource| must_be_card(resource)).map_or(Ok(()), |&last| check(last))?;
    }
    fact_guards.iter().try_for_each(|guard| check_predicate(guard.predicate, guard.arguments.len()))
}

/// Puts `ids[n]` wherever the rule has `FIRST_TOKEN + n`, and each atom's choices back in ascending order.
pub fn fill_in(
    ChoiceRule { rule, alternatives }: &mut ChoiceRule<AccountId>,
    ids: &[ResourceId],
) -> Result<(), VaultError> {
    let filled = |resource: ResourceId| match kind(resource) {
        ResourceKind::Card => Ok(resource),
        _ => ids.get((resource.0 - FIRST_TOKEN) as usize).copied().ok_or(VaultError::UnknownResource),
    };
    let heads = rule.heads.iter_mut().map(|head| &mut head.resource);
    for (atom, first) in heads.chain(rule.prices.iter_mut().map(|price| &mut price.resource)).enumerate() {
        *first = filled(*first)?;
        let Some(list) = alternatives.iter_mut().find(|list| usize::from(list.atom) == atom) else { continue };
        // An insertion sort, since the library's would take kilobytes of Wasm. Cards come in order, and don't move.
        for unsorted in 0..list.resources.len() {
            let mut choice = filled(list.resources[unsorted])?;
            if choice < *first {
                core::mem::swap(first, &mut choice);
            }
            let mut at = unsorted;
            while at > 0 && list.resources[at - 1] > choice {
                list.resources[at] = list.resources[at - 1];
                at -= 1;
            }
            list.resources[at] = choice;
        }
    }
    Ok(())
}

/// Also takes a void rule, which frees its storage deposit.
pub fn remove(owner: AccountId, id: RuleId) -> Result<(), VaultError> {
    RULE_USES.remove(&(owner, id));
    choices::remove(owner, id);
    if RULES.remove(&(owner, id)) || FULL_RULES.remove(&(owner, id)) { Ok(()) } else { Err(VaultError::NoSuchRule) }
}

/// Voids every rule with one write, and returns the first id that will be valid.
pub fn void_all(owner: AccountId) -> RuleId {
    let next = book(&owner).next;
    RULE_BOOKS.insert(&owner, &RuleBook { first_valid: next, next });
    next
}

/// The rule, if it is of this form.
pub fn in_force(owner: AccountId, book: RuleBook, id: RuleId, form: Form) -> Option<InForce> {
    if id < book.first_valid {
        return None;
    }
    let (mut rule, amounts) = match form {
        Form::Plain => (RULES.get(&(owner, id))?, Vec::new()),
        Form::Full => FULL_RULES.get(&(owner, id))?,
    };
    let mut used = 0;
    if let Some(limit) = &mut rule.limit {
        used = RULE_USES.get(&(owner, id)).unwrap_or(0);
        *limit -= used;
    }
    Some(InForce { rule, amounts, used })
}

impl Form {
    pub fn other(self) -> Self {
        if self == Self::Plain { Self::Full } else { Self::Plain }
    }
}
