//! Money entering and leaving the vault.
//!
//! A PSP22 token is never taken at its word. A balance changes by what the vault's own account with the token has
//! gained or lost, so the balances never add up to more than the vault has. No code for cards calls into this file.

use ink::env::{self, CallFlags, DefaultEnvironment};
use ink::primitives::AccountId;
use ink::scale::Encode;
use ink::selector_bytes;
use muac_interface::VaultError;
use muac_interface::money::{Asset, Currency, MAX_DECIMALS, MAX_SYMBOL_BYTES, MoneyError, Treasury};
use muac_interface::psp22::Psp22Error;
use muac_interface::storage::Header;
use muac_verifier::Amount;

use crate::call::call;
use crate::root::{self, Incoming};
use crate::table::{BALANCES, TREASURY};

/// A deposit or a withdrawal, as its event tells it.
pub struct Movement {
    pub amount: Amount,
    pub balance: Amount,
    pub previous: Option<muac_interface::BlockNumber>,
}

pub fn balance(account: &AccountId) -> Amount {
    BALANCES.get(account).unwrap_or(0)
}

pub fn save_balance(account: &AccountId, balance: Amount) {
    if balance == 0 {
        BALANCES.remove(account)
    } else {
        BALANCES.insert(account, &balance)
    };
}

pub fn set_currency(vault: AccountId, currency: &Currency<AccountId>) -> Result<(), MoneyError> {
    if TREASURY.contains(&()) {
        return Err(MoneyError::CurrencyIsSet);
    }
    let symbol = currency.symbol.as_bytes();
    let is_readable = (1..=MAX_SYMBOL_BYTES).contains(&symbol.len()) && !symbol.iter().any(u8::is_ascii_control);
    let answers = !matches!(currency.asset, Asset::Psp22(token) if token == vault || held(token, vault).is_err());
    if !is_readable || currency.decimals > MAX_DECIMALS || !answers {
        return Err(MoneyError::BadCurrency);
    }
    TREASURY.insert(&(), &Treasury { currency: currency.clone(), total: 0, last_movement: None });
    Ok(())
}

/// Credits the owner with what arrives of the amount. `value` is what came with the call.
pub fn take_in(
    header: &Header<AccountId>,
    vault: AccountId,
    owner: AccountId,
    amount: Amount,
    value: Amount,
) -> Result<Movement, MoneyError> {
    let mut treasury = open_treasury(amount)?;
    let arrived = match treasury.currency.asset {
        Asset::Native if value == amount => amount,
        Asset::Psp22(token) if value == 0 => {
            let before = held(token, vault)?;
            if before < treasury.total {
                return Err(MoneyError::Shortfall);
            }
            // Some tokens ask the receiver first, so this one call may come back.
            root::announce(header, Incoming::Money(token));
            let (selector, arguments) = (selector_bytes!("PSP22::transfer_from"), (owner, vault, amount, NO_DATA));
            transfer(token, selector, arguments, CallFlags::ALLOW_REENTRY)?;
            // Whatever else arrives meanwhile isn't this owner's.
            moved(before, held(token, vault)?)?.min(amount)
        }
        _ => return Err(MoneyError::WrongValue),
    };
    treasury.total = treasury.total.checked_add(arrived).ok_or(VaultError::Overflow)?;
    Ok(record(treasury, &owner, arrived, balance(&owner) + arrived))
}

/// Sends the amount, or the whole balance, and debits the owner with what has left. Nothing can call in meanwhile.
pub fn hand_out(vault: AccountId, owner: AccountId, amount: Option<Amount>) -> Result<Movement, MoneyError> {
    let balance = balance(&owner);
    let amount = amount.unwrap_or(balance);
    let mut treasury = open_treasury(amount)?;
    if amount > balance {
        return Err(MoneyError::BalanceTooLow);
    }
    let left = match treasury.currency.asset {
        Asset::Native => {
            env::transfer::<DefaultEnvironment>(owner, amount).map_err(|_| MoneyError::TransferRefused)?;
            amount
        }
        Asset::Psp22(token) => {
            let before = held(token, vault)?;
            transfer(token, selector_bytes!("PSP22::transfer"), (owner, amount, NO_DATA), CallFlags::empty())?;
            moved(held(token, vault)?, before)?
        }
    };
    // A fee on top of the amount comes out of this owner's balance, and never out of another's.
    let balance = balance.checked_sub(left).ok_or(MoneyError::BalanceTooLow)?;
    treasury.total -= left;
    Ok(record(treasury, &owner, left, balance))
}

const NO_DATA: &[u8] = &[];

fn open_treasury(amount: Amount) -> Result<Treasury<AccountId>, MoneyError> {
    let treasury = TREASURY.get(&()).ok_or(MoneyError::NoCurrency)?;
    if amount == 0 { Err(MoneyError::ZeroAmount) } else { Ok(treasury) }
}

fn record(mut treasury: Treasury<AccountId>, owner: &AccountId, amount: Amount, balance: Amount) -> Movement {
    let previous = treasury.last_movement.replace(env::block_number::<DefaultEnvironment>());
    TREASURY.insert(&(), &treasury);
    save_balance(owner, balance);
    Movement { amount, balance, previous }
}

fn moved(lower: Amount, higher: Amount) -> Result<Amount, MoneyError> {
    if lower < higher { Ok(higher - lower) } else { Err(MoneyError::NothingMoved) }
}

fn held(token: AccountId, vault: AccountId) -> Result<Amount, MoneyError> {
    call(token, selector_bytes!("PSP22::balance_of"), vault, CallFlags::empty()).ok_or(MoneyError::CurrencyFailed)
}

fn transfer(token: AccountId, selector: [u8; 4], arguments: impl Encode, flags: CallFlags) -> Result<(), MoneyError> {
    let reply: Result<(), Psp22Error> = call(token, selector, arguments, flags).ok_or(MoneyError::CurrencyFailed)?;
    reply.map_err(|_| MoneyError::TransferRefused)
}
