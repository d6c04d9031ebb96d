//! What the vault and its clients agree on, with no ink! in it.
//!
//! A deployed vault never changes, so every encoding here is frozen: a variant or a field may be neither
//! removed nor moved. Each version only adds to the one before, and what it adds says so.

#![no_std]

extern crate alloc;

mod error;
pub mod money;
mod packed;
pub mod psp22;
pub mod psp34;
pub mod storage;
pub mod tokens;

use alloc::vec::Vec;

pub use error::VaultError;
use muac_verifier::{PredicateId, ResourceId, RuleId};
pub use packed::PackedRule;
use parity_scale_codec::{Decode, Encode};
use psp34::Id;

/// The version of the vault's messages, events and storage.
pub const VERSION: u16 = 4;
/// The longest name of a resource or a predicate, in bytes.
pub const MAX_NAME_BYTES: usize = 128;
/// The longest [`Id::Bytes`] that the vault takes.
pub const MAX_ID_BYTES: usize = 64;
/// The most items in one list of a message other than `exchange`.
pub const MAX_BATCH: usize = 256;

/// A chain's block height.
pub type BlockNumber = u32;

/// One stay of one token in the vault.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct DepositId(pub u64);

/// A PSP34 token.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Token<A> {
    /// The contract that keeps it.
    pub collection: A,
    /// Its id there.
    pub id: Id,
}

/// A statement about users, such as "bob is a paladin".
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Fact<A> {
    /// The relation.
    pub predicate: PredicateId,
    /// Those who stand in it.
    pub arguments: Vec<A>,
}

/// One transfer of a settled exchange.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Moved<A> {
    /// The giver.
    pub from: A,
    /// What the token counts as.
    pub resource: ResourceId,
    /// The receiver.
    pub to: A,
    /// Which token it was.
    pub deposit: DepositId,
}

/// What a settled exchange took from a rule with a limit. Since version 2.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct RuleUse<A> {
    /// Whose rule it is.
    pub owner: A,
    /// Which of theirs.
    pub id: RuleId,
    /// Its instances so far, this exchange's included. This is its entry in [`storage::RULE_USES`].
    pub used: u32,
}
