//! Calls to PSP34 collections, none of which is taken at its word.
//!
//! Only the transfer of a deposit sets `ALLOW_REENTRY`. During any other call, the pallet stops a collection that
//! calls back into the vault.

use ink::env::CallFlags;
use ink::primitives::AccountId;
use ink::selector_bytes;
use muac_interface::psp34::Psp34Error;
use muac_interface::storage::Header;
use muac_interface::{Token, VaultError};

use crate::call::call;
use crate::root::{self, Incoming};

/// Moves the owner's token to the vault. The collection may call `before_received` meanwhile.
///
/// PSP34's `transfer` takes a token from whoever owns it and has approved the vault. Without the first
/// check, anyone could deposit that owner's token as their own.
pub fn receive(
    header: &Header<AccountId>,
    token: &Token<AccountId>,
    owner: AccountId,
    vault: AccountId,
) -> Result<(), VaultError> {
    check_owner(token, owner, VaultError::NotTokenOwner)?;
    root::announce(header, Incoming::Token(token.clone()));
    transfer(token, vault, CallFlags::ALLOW_REENTRY)
}

/// Moves a token that the vault owns.
pub fn send(token: &Token<AccountId>, vault: AccountId, to: AccountId) -> Result<(), VaultError> {
    check_owner(token, vault, VaultError::CustodyMismatch)?;
    transfer(token, to, CallFlags::empty())
}

fn transfer(token: &Token<AccountId>, to: AccountId, flags: CallFlags) -> Result<(), VaultError> {
    let arguments = (to, &token.id, &[] as &[u8]);
    call::<Result<(), Psp34Error>>(token.collection, selector_bytes!("PSP34::transfer"), arguments, flags)
        .ok_or(VaultError::CollectionFailed)?
        .map_err(|_| VaultError::TransferRefused)?;
    check_owner(token, to, VaultError::CustodyMismatch)
}

fn check_owner(token: &Token<AccountId>, expected: AccountId, otherwise: VaultError) -> Result<(), VaultError> {
    if owner_of(token)? == Some(expected) { Ok(()) } else { Err(otherwise) }
}

pub fn owner_of(token: &Token<AccountId>) -> Result<Option<AccountId>, VaultError> {
    call(token.collection, selector_bytes!("PSP34::owner_of"), &token.id, CallFlags::empty())
        .ok_or(VaultError::CollectionFailed)
}
