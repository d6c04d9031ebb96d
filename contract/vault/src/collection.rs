//! Calls to PSP34 collections, none of which is taken at its word.
//!
//! No call sets `ALLOW_REENTRY`, so the pallet stops a collection that calls back into the vault.

use ink::env::DefaultEnvironment;
use ink::env::call::{ExecutionInput, Selector, build_call};
use ink::primitives::AccountId;
use ink::scale::{Decode, Encode};
use ink::selector_bytes;
use muac_interface::psp34::Psp34Error;
use muac_interface::{Token, VaultError};

/// Moves the token, which `from` must own before and `to` after.
///
/// PSP34's `transfer` takes a token from whoever owns it and has approved the vault. Without the first
/// check, anyone could deposit that owner's token as their own.
pub fn transfer(
    token: &Token<AccountId>,
    from: AccountId,
    to: AccountId,
    not_owner: VaultError,
) -> Result<(), VaultError> {
    if owner_of(token)? != Some(from) {
        return Err(not_owner);
    }
    let no_data: &[u8] = &[];
    call::<Result<(), Psp34Error>>(token.collection, selector_bytes!("PSP34::transfer"), (to, &token.id, no_data))?
        .map_err(|_| VaultError::TransferRefused)?;
    if owner_of(token)? == Some(to) { Ok(()) } else { Err(VaultError::CustodyMismatch) }
}

fn owner_of(token: &Token<AccountId>) -> Result<Option<AccountId>, VaultError> {
    call(token.collection, selector_bytes!("PSP34::owner_of"), &token.id)
}

fn call<R: Decode>(collection: AccountId, selector: [u8; 4], arguments: impl Encode) -> Result<R, VaultError> {
    let input = ExecutionInput::new(Selector::new(selector)).push_arg(arguments);
    match build_call::<DefaultEnvironment>().call(collection).exec_input(input).returns::<R>().try_invoke() {
        Ok(Ok(reply)) => Ok(reply),
        _ => Err(VaultError::CollectionFailed),
    }
}
