//! Each user's rules. A rule never changes: a different rule has a different id.
//!
//! A rule with money or `by` lies in a table of its own, where no program that is written for version 2 meets it.

use ink::prelude::vec::Vec;
use ink::primitives::AccountId;
use muac_interface::VaultError;
use muac_interface::money::MoneyError;
use muac_interface::storage::{Header, RuleBook};
use muac_verifier::{AtomAmount, ChoiceRule, FullRule, ResourceId, Rule, RuleId};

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
    check_names(header, vault, &rule.choices, Form::Plain)
}

pub fn check_full(header: &Header<AccountId>, vault: AccountId, rule: &FullRule<AccountId>) -> Result<(), MoneyError> {
    rule.validate().map_err(MoneyError::BadRule)?;
    if !rule.amounts.is_empty() && !TREASURY.contains(&()) {
        return Err(MoneyError::NoCurrency);
    }
    Ok(check_names(header, vault, &rule.choices, Form::Full)?)
}

fn check_names(
    header: &Header<AccountId>,
    vault: AccountId,
    ChoiceRule { rule, alternatives }: &ChoiceRule<AccountId>,
    form: Form,
) -> Result<(), VaultError> {
    if rule.named.contains(&vault) {
        return Err(VaultError::VaultIsParty);
    }
    let check = |resource| match (resource, form) {
        (ResourceId::MONEY, Form::Full) => Ok(()),
        _ => check_resource(header, resource),
    };
    rule.heads.iter().try_for_each(|head| check(head.resource))?;
    rule.prices.iter().try_for_each(|price| check(price.resource))?;
    // A valid list ascends, so its last id is its highest.
    alternatives.iter().filter_map(|list| list.resources.last()).try_for_each(|&last| check_resource(header, last))?;
    let guards = if form == Form::Full { rule.fact_guards() } else { &rule.guards };
    guards.iter().try_for_each(|guard| check_predicate(guard.predicate, guard.arguments.len()))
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
