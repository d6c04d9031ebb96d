//! What the operator sets: resources, predicates, collections and their names, labels, seals and facts.

use ink::prelude::string::String;
use ink::primitives::AccountId;
use muac_interface::money::MoneyError;
use muac_interface::storage::{self, Collection, Header, Predicate, TokenRecord};
use muac_interface::tokens::{FIRST_TOKEN, is_collection_name};
use muac_interface::{Fact, MAX_NAME_BYTES, Token, VaultError};
use muac_verifier::{MAX_ARITY, PredicateId, ResourceId};

use crate::table::{COLLECTION_NAMES, COLLECTIONS, FACTS, NAMES, PREDICATES, RESOURCES, SEALED, digest};
use crate::{criteria, custody};

/// Names are for ever: renaming a resource would relabel its deposited tokens.
pub fn add_resource(header: &mut Header<AccountId>, name: &String) -> Result<ResourceId, VaultError> {
    claim(storage::RESOURCES, name)?;
    let id = ResourceId(next(&mut header.resources)?);
    RESOURCES.insert(&id, name);
    Ok(id)
}

pub fn add_predicate(header: &mut Header<AccountId>, predicate: &Predicate) -> Result<PredicateId, VaultError> {
    if !(1..=MAX_ARITY).contains(&predicate.arity.into()) {
        return Err(VaultError::WrongArity);
    }
    claim(storage::PREDICATES, &predicate.name)?;
    let id = PredicateId(next(&mut header.predicates)?);
    PREDICATES.insert(&id, predicate);
    Ok(id)
}

/// A name is for ever too, so that one who has once checked it can go by it.
pub fn name_collection(collection: AccountId, name: &String) -> Result<(), MoneyError> {
    if !is_collection_name(name) {
        return Err(VaultError::BadName.into());
    }
    criteria::check_collection(collection)?;
    if COLLECTION_NAMES.insert(&collection, name) {
        return Err(MoneyError::CollectionIsNamed);
    }
    Ok(claim(storage::COLLECTION_NAMES, name)?)
}

fn claim(table: u32, name: &str) -> Result<(), VaultError> {
    if name.is_empty() || name.len() > MAX_NAME_BYTES || name.bytes().any(|byte| byte.is_ascii_control()) {
        return Err(VaultError::BadName);
    }
    if NAMES.insert(&digest(&(table, name)), &()) { Err(VaultError::NameTaken) } else { Ok(()) }
}

fn next(counter: &mut u32) -> Result<u32, VaultError> {
    let id = *counter;
    *counter = id.checked_add(1).filter(|&next| next <= FIRST_TOKEN).ok_or(VaultError::Overflow)?;
    Ok(id)
}

pub fn check_resource(header: &Header<AccountId>, resource: ResourceId) -> Result<(), VaultError> {
    if resource.0 < header.resources { Ok(()) } else { Err(VaultError::UnknownResource) }
}

pub fn check_predicate(predicate: PredicateId, arity: usize) -> Result<(), VaultError> {
    let known = PREDICATES.get(&predicate).ok_or(VaultError::UnknownPredicate)?;
    if usize::from(known.arity) == arity { Ok(()) } else { Err(VaultError::WrongArity) }
}

pub fn seal(header: &Header<AccountId>, resource: ResourceId) -> Result<(), VaultError> {
    check_resource(header, resource)?;
    SEALED.insert(&resource, &());
    Ok(())
}

/// Refuses a change by which tokens that counted as `before` would come to count as a sealed resource.
fn check_seal(before: Option<ResourceId>, after: Option<ResourceId>) -> Result<(), VaultError> {
    if after != before && after.is_some_and(|resource| SEALED.contains(&resource)) {
        return Err(VaultError::WrongResource);
    }
    Ok(())
}

pub fn admit(header: &Header<AccountId>, collection: AccountId, terms: &Collection) -> Result<(), VaultError> {
    terms.resource.map_or(Ok(()), |resource| check_resource(header, resource))?;
    check_seal(COLLECTIONS.get(&collection).and_then(|earlier| earlier.resource), terms.resource)?;
    COLLECTIONS.insert(&collection, terms);
    Ok(())
}

pub fn label(
    header: &Header<AccountId>,
    token: &Token<AccountId>,
    label: Option<ResourceId>,
) -> Result<(), VaultError> {
    let admitted = COLLECTIONS.get(&token.collection);
    if let Some(resource) = label {
        check_resource(header, resource)?;
        admitted.ok_or(VaultError::UnknownCollection)?;
    }
    let record = custody::record(token)?;
    if record.deposit.is_some() {
        return Err(VaultError::AlreadyDeposited);
    }
    // Without a label a token counts as its collection does, so taking one off can break a seal too.
    let unlabelled = admitted.and_then(|terms| terms.resource);
    check_seal(record.label.or(unlabelled), label.or(unlabelled))?;
    custody::save_record(token, TokenRecord { label, deposit: None });
    Ok(())
}

pub fn set_fact(vault: AccountId, fact: &Fact<AccountId>, holds: bool) -> Result<(), VaultError> {
    check_predicate(fact.predicate, fact.arguments.len())?;
    if fact.arguments.contains(&vault) {
        return Err(VaultError::VaultIsParty);
    }
    if holds {
        FACTS.insert(&digest(fact), fact)
    } else {
        FACTS.remove(&digest(fact))
    };
    Ok(())
}

/// The arguments encode as those of a [`Fact`] do.
pub fn has_fact(predicate: PredicateId, arguments: &[&AccountId]) -> bool {
    FACTS.contains(&digest(&(predicate, arguments)))
}
