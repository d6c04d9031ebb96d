//! Tokens entering and leaving the vault.

use ink::primitives::AccountId;
use muac_interface::psp34::Id;
use muac_interface::storage::{Header, TokenRecord};
use muac_interface::{DepositId, MAX_ID_BYTES, Token, VaultError};
use muac_verifier::ResourceId;

use crate::collection;
use crate::stack::Stack;
use crate::table::{COLLECTIONS, DEPOSITS, TOKENS, corrupt};

/// The token's record, or an empty one.
pub fn record(token: &Token<AccountId>) -> Result<TokenRecord, VaultError> {
    check_id(&token.id)?;
    Ok(TOKENS.get(token).unwrap_or_default())
}

/// An id is part of keys, whose length the pallet bounds.
pub fn check_id(id: &Id) -> Result<(), VaultError> {
    match id {
        Id::Bytes(bytes) if bytes.len() > MAX_ID_BYTES => Err(VaultError::IdTooLong),
        _ => Ok(()),
    }
}

pub fn save_record(token: &Token<AccountId>, record: TokenRecord) {
    if record == TokenRecord::default() {
        TOKENS.remove(token)
    } else {
        TOKENS.insert(token, &record)
    };
}

/// The token's record, if the operator lets it count as this kind of card.
pub fn record_as_card(token: &Token<AccountId>, card: ResourceId) -> Result<TokenRecord, VaultError> {
    let admitted = COLLECTIONS.get(&token.collection).ok_or(VaultError::UnknownCollection)?;
    let record = record(token)?;
    // A token that is in the vault gets the error that says so, whatever it counts as.
    if record.deposit.is_none() && record.label.or(admitted.resource) != Some(card) {
        return Err(VaultError::WrongResource);
    }
    Ok(record)
}

/// Takes the owner's token and credits it to them as `resource`, which is its own id or the card that it counts as.
pub fn take_in(
    header: &Header<AccountId>,
    vault: AccountId,
    owner: AccountId,
    (token, record): (&Token<AccountId>, TokenRecord),
    resource: ResourceId,
    deposit: DepositId,
) -> Result<(), VaultError> {
    if record.deposit.is_some() {
        return Err(VaultError::AlreadyDeposited);
    }
    collection::receive(header, token, owner, vault)?;
    save_record(token, TokenRecord { deposit: Some(deposit), ..record });
    DEPOSITS.insert(&deposit, &(token.clone(), resource));
    let mut stack = Stack::load(owner, resource);
    stack.push(deposit)?;
    stack.save();
    Ok(())
}

/// Sends a token that has just left the stack to the stack's owner. Nothing that the operator sets is read.
pub fn hand_out(vault: AccountId, stack: &Stack, deposit: DepositId) -> Result<Token<AccountId>, VaultError> {
    stack.save();
    let (token, _) = DEPOSITS.take(&deposit).unwrap_or_else(|| corrupt());
    save_record(&token, TokenRecord { deposit: None, ..record(&token)? });
    collection::send(&token, vault, stack.account)?;
    Ok(token)
}
