//! Each user's rules. A rule never changes: a different rule has a different id.

use ink::primitives::AccountId;
use muac_interface::VaultError;
use muac_interface::storage::{Header, RuleBook};
use muac_verifier::{ChoiceRule, Rule, RuleId};

use crate::catalog::{check_predicate, check_resource};
use crate::choices;
use crate::table::{RULE_BOOKS, RULE_USES, RULES};

pub fn book(owner: &AccountId) -> RuleBook {
    RULE_BOOKS.get(owner).unwrap_or_default()
}

/// Stores the rules under consecutive ids, and returns the first.
pub fn add(
    header: &Header<AccountId>,
    vault: AccountId,
    owner: AccountId,
    rules: &[ChoiceRule<AccountId>],
) -> Result<RuleId, VaultError> {
    let mut book = book(&owner);
    let first = book.next;
    for rule in rules {
        check(header, vault, rule)?;
        RULES.insert(&(owner, book.next), &rule.rule);
        choices::store(owner, book.next, &rule.alternatives);
        book.next = RuleId(book.next.0.checked_add(1).ok_or(VaultError::Overflow)?);
    }
    RULE_BOOKS.insert(&owner, &book);
    Ok(first)
}

fn check(header: &Header<AccountId>, vault: AccountId, whole: &ChoiceRule<AccountId>) -> Result<(), VaultError> {
    whole.validate().map_err(VaultError::BadRule)?;
    let ChoiceRule { rule, alternatives } = whole;
    if rule.named.contains(&vault) {
        return Err(VaultError::VaultIsParty);
    }
    rule.heads.iter().try_for_each(|head| check_resource(header, head.resource))?;
    rule.prices.iter().try_for_each(|price| check_resource(header, price.resource))?;
    // A valid list ascends, so its last id is its highest.
    alternatives.iter().filter_map(|list| list.resources.last()).try_for_each(|&last| check_resource(header, last))?;
    rule.guards.iter().try_for_each(|guard| check_predicate(guard.predicate, guard.arguments.len()))
}

/// Also takes a void rule, which frees its storage deposit.
pub fn remove(owner: AccountId, id: RuleId) -> Result<(), VaultError> {
    RULE_USES.remove(&(owner, id));
    choices::remove(owner, id);
    if RULES.remove(&(owner, id)) { Ok(()) } else { Err(VaultError::NoSuchRule) }
}

/// Voids every rule with one write, and returns the first id that will be valid.
pub fn void_all(owner: AccountId) -> RuleId {
    let next = book(&owner).next;
    RULE_BOOKS.insert(&owner, &RuleBook { first_valid: next, next });
    next
}

/// The rule with `limit` as the uses left, and the uses so far.
pub fn in_force(owner: AccountId, book: RuleBook, id: RuleId) -> Option<(Rule<AccountId>, u32)> {
    if id < book.first_valid {
        return None;
    }
    let mut rule = RULES.get(&(owner, id))?;
    let mut used = 0;
    if let Some(limit) = &mut rule.limit {
        used = RULE_USES.get(&(owner, id)).unwrap_or(0);
        *limit -= used;
    }
    Some((rule, used))
}
