//! Money, and rules in the whole language. All of it is since version 3.

use alloc::{string::String, vec::Vec};

use muac_verifier::{Amount, AtomAmount, FullRule, ProofFault, RuleFault, TransferIndex};
use parity_scale_codec::{Decode, Encode};

use crate::{BlockNumber, PackedRule, VaultError};

/// The most decimals of a currency. With more, not even one coin would fit an [`Amount`].
pub const MAX_DECIMALS: u8 = 38;
/// The longest symbol of a currency, in bytes. It stands beside every amount.
pub const MAX_SYMBOL_BYTES: usize = 16;

/// What a vault's money is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub enum Asset<A> {
    /// The chain's own coin.
    Native,
    /// The PSP22 token at this address.
    Psp22(A),
}

/// A vault's money, and how it is written. It is set once, so that `$12.50` never comes to mean another amount.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Currency<A> {
    /// What it is.
    pub asset: Asset<A>,
    /// One coin is 10 to this power of the smallest unit. The vault itself counts only in that unit.
    pub decimals: u8,
    /// As in "DOT".
    pub symbol: String,
}

/// All the money that a vault owes.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Treasury<A> {
    /// Its currency.
    pub currency: Currency<A>,
    /// The sum of all balances.
    pub total: Amount,
    /// The last block in which money was deposited or withdrawn. Each such event names the one before.
    pub last_movement: Option<BlockNumber>,
}

/// One payment of a settled exchange.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Payment<A> {
    /// Where it stands among all the exchange's transfers.
    pub position: TransferIndex,
    /// The payer.
    pub from: A,
    /// How much.
    pub amount: Amount,
    /// The payee.
    pub to: A,
}

/// A [`FullRule`] as it travels to the vault.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct PackedFullRule<A> {
    /// The rule with its choices of cards.
    pub choices: PackedRule<A>,
    /// Its amounts.
    pub amounts: Vec<AtomAmount>,
}

impl<A> From<FullRule<A>> for PackedFullRule<A> {
    fn from(FullRule { choices, amounts }: FullRule<A>) -> Self {
        Self { choices: choices.into(), amounts }
    }
}

impl<A> From<PackedFullRule<A>> for FullRule<A> {
    fn from(PackedFullRule { choices, amounts }: PackedFullRule<A>) -> Self {
        Self { choices: choices.into(), amounts }
    }
}

/// The error of the messages that versions 3 and 4 add. No encoding of it is that of a [`VaultError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
#[non_exhaustive]
pub enum MoneyError {
    /// A refusal that the earlier messages have too.
    #[codec(index = 64)]
    Vault(VaultError),
    /// The proof doesn't show a fair exchange.
    #[codec(index = 65)]
    Unfair(ProofFault),
    /// A rule can't be stored.
    #[codec(index = 66)]
    BadRule(RuleFault),
    /// The operator has set no currency.
    #[codec(index = 67)]
    NoCurrency,
    /// The vault has its currency, for good.
    #[codec(index = 68)]
    CurrencyIsSet,
    /// The address is no PSP22 token, or the symbol or the decimals are out of bounds.
    #[codec(index = 69)]
    BadCurrency,
    /// The value that came with the call isn't the amount, or the currency isn't the chain's coin and it isn't 0.
    #[codec(index = 70)]
    WrongValue,
    /// The amount is 0.
    #[codec(index = 71)]
    ZeroAmount,
    /// The caller's balance doesn't cover the amount, with any fee that the token takes on top.
    #[codec(index = 72)]
    BalanceTooLow,
    /// The token or the chain refused the transfer. For a deposit, approve the vault first.
    #[codec(index = 73)]
    TransferRefused,
    /// The token trapped, called back into the vault, or doesn't speak PSP22.
    #[codec(index = 74)]
    CurrencyFailed,
    /// The token reported a transfer that the vault's account doesn't show.
    #[codec(index = 75)]
    NothingMoved,
    /// The token says that the vault has less than it owes, so a new deposit would pay for the loss.
    #[codec(index = 76)]
    Shortfall,
    /// The deadline that the signer set has passed. This error and those that follow are since version 4.
    #[codec(index = 77)]
    Overdue,
    /// The signer would give or get another copy of a card than they were shown.
    #[codec(index = 78)]
    NotAsShown,
    /// The collection knows no owner of the token that a rule names.
    #[codec(index = 79)]
    NoSuchToken,
    /// No set with this digest is stored whole.
    #[codec(index = 80)]
    NoSuchSet,
    /// The pages aren't the next ones of the set with this digest, or they are malformed or too many.
    #[codec(index = 81)]
    BadSet,
    /// The predicate isn't the players', or the caller isn't the fact's first user.
    #[codec(index = 82)]
    NotOwnFact,
    /// The collection has its name, for good.
    #[codec(index = 83)]
    CollectionIsNamed,
}

impl From<VaultError> for MoneyError {
    fn from(error: VaultError) -> Self {
        Self::Vault(error)
    }
}

impl From<ProofFault> for MoneyError {
    fn from(fault: ProofFault) -> Self {
        Self::Unfair(fault)
    }
}

impl MoneyError {
    /// The same error as an earlier message gives it, if there is such an error.
    pub fn as_vault_error(self) -> Option<VaultError> {
        match self {
            Self::Vault(error) => Some(error),
            Self::Unfair(ProofFault::Refusal(refusal)) => Some(VaultError::Unfair(refusal)),
            Self::BadRule(RuleFault::Malformed(fault)) => Some(VaultError::BadRule(fault)),
            _ => None,
        }
    }
}
