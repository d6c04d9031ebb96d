//! The types of the PSP34 standard for non-fungible tokens.

use alloc::{string::String, vec::Vec};

use parity_scale_codec::{Decode, Encode};

/// A token's id within its collection. `U8(1)` and `U32(1)` are different tokens.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
#[allow(missing_docs, reason = "each variant is named after what it holds")]
pub enum Id {
    U8(u8),
    U16(u16),
    U32(u32),
    U64(u64),
    U128(u128),
    Bytes(Vec<u8>),
}

/// Why a collection refuses a call.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub enum Psp34Error {
    /// A reason of the collection's own.
    Custom(String),
    /// An owner can't be their own operator.
    SelfApprove,
    /// The caller neither owns the token nor is approved for it.
    NotApproved,
    /// The id is taken.
    TokenExists,
    /// No token has this id.
    TokenNotExists,
    /// The receiver turned the token down.
    SafeTransferCheckFailed(String),
}

/// Why a contract turns down a token that it is about to receive.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub enum Psp34ReceiverError {
    /// The receiver's reason.
    TransferRejected(String),
}
