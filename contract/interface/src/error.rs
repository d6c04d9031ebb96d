//! Why the vault refuses a message. A refused message changes nothing.

use muac_verifier::{Malformed, Refusal};
use parity_scale_codec::{Decode, Encode};

/// The error of the messages of versions 1 and 2. Later ones have a [`MoneyError`](crate::money::MoneyError).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub enum VaultError {
    /// The proof doesn't show a fair exchange.
    Unfair(Refusal),
    /// The vault's own address stands in an exchange, a rule or a fact. It could never withdraw.
    VaultIsParty,
    /// Only the operator may do this.
    NotOperator,
    /// The operator hasn't named the caller as successor.
    NotSuccessor,
    /// The name is empty, too long or has a control character.
    BadName,
    /// A resource, or a predicate, already has this name.
    NameTaken,
    /// No resource has this id.
    UnknownResource,
    /// No predicate has this id. For the operator: it belongs to the players.
    UnknownPredicate,
    /// The number of arguments isn't the predicate's, or is out of bounds.
    WrongArity,
    /// The operator hasn't admitted this collection.
    UnknownCollection,
    /// The address isn't that of another contract, or it is the vault's currency.
    NotACollection,
    /// The token's id is longer than [`MAX_ID_BYTES`](crate::MAX_ID_BYTES).
    IdTooLong,
    /// The token counts as another resource, or as none. For the operator: the resource is sealed.
    WrongResource,
    /// The token is in the vault.
    AlreadyDeposited,
    /// The collection doesn't name the caller as the token's owner.
    NotTokenOwner,
    /// The collection refused the transfer. For a deposit, approve the vault first.
    TransferRefused,
    /// The collection trapped, called back into the vault, or doesn't speak PSP34.
    CollectionFailed,
    /// The collection's owner for the token isn't who it must be, before or after the transfer.
    CustodyMismatch,
    /// The caller doesn't hold this resource, or this token at this position.
    NotHeld,
    /// A rule is past a limit.
    BadRule(Malformed),
    /// The caller has no rule with this id.
    NoSuchRule,
    /// The caller has added rules since the change was planned.
    RulesChanged,
    /// A list is longer than [`MAX_BATCH`](crate::MAX_BATCH).
    BatchTooLarge,
    /// A counter is full.
    Overflow,
}

impl From<Refusal> for VaultError {
    fn from(refusal: Refusal) -> Self {
        Self::Unfair(refusal)
    }
}
