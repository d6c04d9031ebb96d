//! The types of the PSP22 standard for fungible tokens.

use alloc::string::String;

use parity_scale_codec::{Decode, Encode};

/// Why a token refuses a call.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub enum Psp22Error {
    /// A reason of the token's own.
    Custom(String),
    /// The payer has less than the amount.
    InsufficientBalance,
    /// The caller is approved for less than the amount.
    InsufficientAllowance,
    /// The receiver's address is all zeros.
    ZeroRecipientAddress,
    /// The payer's address is all zeros.
    ZeroSenderAddress,
    /// The receiver turned the transfer down.
    SafeTransferCheckFailed(String),
}

/// Why a contract turns down money that it is about to receive.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub enum Psp22ReceiverError {
    /// The receiver's reason.
    TransferRejected(String),
}
