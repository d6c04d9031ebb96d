//! Gives ids to tokens and collections, for whoever names them first. Nothing that the operator sets is read.

use ink::env::{self, DefaultEnvironment};
use ink::primitives::AccountId;
use muac_interface::VaultError;
use muac_interface::money::{Asset, MoneyError};
use muac_interface::tokens::{Criterion, FIRST_COLLECTION, FIRST_TOKEN, SERIAL_BITS, SetEntry, TokenEntry};
use muac_verifier::ResourceId;

use crate::table::{CRITERION_IDS, SERIAL, SETS, TOKEN_ENTRIES, TREASURY};
use crate::{collection, custody, events};

pub fn known_id(criterion: &Criterion<AccountId>) -> Result<Option<ResourceId>, VaultError> {
    if let Criterion::Token(token) = criterion {
        custody::check_id(&token.id)?;
    }
    Ok(CRITERION_IDS.get(criterion))
}

/// The criterion's id, which it gets now if it has none. A set gets its id only by being stored.
///
/// A token has to exist. Otherwise a stranger could name `apes#17` in another width of id than the real one has, and
/// clients would show the two alike.
pub fn id_of(criterion: &Criterion<AccountId>) -> Result<ResourceId, MoneyError> {
    if let Some(id) = known_id(criterion)? {
        return Ok(id);
    }
    match criterion {
        Criterion::Token(token) => {
            check_collection(token.collection)?;
            collection::owner_of(token)?.ok_or(MoneyError::NoSuchToken)?;
            let id = next_id(FIRST_TOKEN)?;
            TOKEN_ENTRIES.insert(&id, &TokenEntry { token: token.clone(), held: None });
            publish(id, criterion.clone(), token.collection);
            Ok(id)
        }
        &Criterion::Collection(collection) => {
            check_collection(collection)?;
            let id = next_id(FIRST_COLLECTION)?;
            SETS.insert(&id, &SetEntry { collection, digest: None });
            publish(id, criterion.clone(), collection);
            Ok(id)
        }
        Criterion::Set(_) => Err(MoneyError::NoSuchSet),
    }
}

/// From now on, rules can name the criterion.
pub fn publish(id: ResourceId, criterion: Criterion<AccountId>, collection: AccountId) {
    CRITERION_IDS.insert(&criterion, &id);
    env::emit_event::<DefaultEnvironment, _>(events::CriterionRegistered { id, criterion, collection });
}

/// A new id in the range that starts at `first`.
pub fn next_id(first: u32) -> Result<ResourceId, VaultError> {
    let serial = SERIAL.get(&()).unwrap_or(0);
    // The last id of the last range stands for money.
    if serial == SERIAL_BITS {
        return Err(VaultError::Overflow);
    }
    SERIAL.insert(&(), &(serial + 1));
    Ok(ResourceId(first | serial))
}

/// The vault calls a collection in its own name, so the contract that keeps everyone's money must never be one.
pub fn check_collection(address: AccountId) -> Result<(), VaultError> {
    let is_currency = TREASURY.get(&()).is_some_and(|treasury| treasury.currency.asset == Asset::Psp22(address));
    let is_vault = address == env::account_id::<DefaultEnvironment>();
    if is_currency || is_vault || !env::is_contract::<DefaultEnvironment>(&address) {
        return Err(VaultError::NotACollection);
    }
    Ok(())
}
