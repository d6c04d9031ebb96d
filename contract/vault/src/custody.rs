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
    match &token.id {
        Id::Bytes(bytes) if bytes.len() > MAX_ID_BYTES => Err(VaultError::IdTooLong),
        _ => Ok(TOKENS.get(token).unwrap_or_default()),
    }
}

pub fn save_record(token: &Token<AccountId>, record: TokenRecord) {
    if record == TokenRecord::default() {
        TOKENS.remove(token)
    } else {
        TOKENS.insert(token, &record)
    };
}

/// Takes the owner's token and credits it to them as `resource`.
pub fn take_in(
    header: &Header<AccountId>,
    vault: AccountId,
    owner: AccountId,
    token: &Token<AccountId>,
    resource: ResourceId,
    deposit: DepositId,
) -> Result<(), VaultError> {
    let admitted = COLLECTIONS.get(&token.collection).ok_or(VaultError::UnknownCollection)?;
    let record = record(token)?;
    if record.deposit.is_some() {
        return Err(VaultError::AlreadyDeposited);
    }
    if record.label.or(admitted.resource) != Some(resource) {
        return Err(VaultError::WrongResource);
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
