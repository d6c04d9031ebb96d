//! What `pallet-contracts` does the same in this process and on a node: its errors, and its storage keys.

use crate::{Account, ChainError, Estimate, Weight};

/// The pallet stores a contract's key behind 16 bytes of its hash.
pub(crate) const KEY_HASH_BYTES: usize = 16;

pub(crate) fn stored_key(key: &[u8]) -> Vec<u8> {
    [&sp_io::hashing::blake2_128(key), key].concat()
}

/// The error that a call was dispatched with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    OutOfWeight,
    /// The deposit is above the call's limit.
    OverDepositLimit,
    NoFunds,
    NoContract,
    Reverted,
    Other(String),
}

impl Fault {
    /// From the error's identifier in the runtime's metadata. Its number differs from chain to chain.
    pub fn named(identifier: &str) -> Self {
        match identifier {
            "OutOfGas" => Self::OutOfWeight,
            "StorageDepositLimitExhausted" => Self::OverDepositLimit,
            "StorageDepositNotEnoughFunds"
            | "FundsUnavailable"
            | "InsufficientBalance"
            | "NotExpendable"
            | "TransferFailed" => Self::NoFunds,
            "ContractNotFound" => Self::NoContract,
            "ContractReverted" => Self::Reverted,
            other => Self::Other(other.to_owned()),
        }
    }

    /// What it means in a dry run, whose limits are all that the chain allows and that the caller can afford.
    pub fn error(self, origin: Account, callee: Option<Account>, limit: Weight) -> ChainError {
        match (self, callee) {
            (Self::OutOfWeight, _) => ChainError::TooHeavy { needed: None, limit },
            (Self::OverDepositLimit | Self::NoFunds, _) => ChainError::TooFewFunds(origin),
            (Self::NoContract, Some(contract)) => ChainError::NoContract(contract),
            (Self::NoContract, None) => ChainError::Failed("there is no such contract".into()),
            (Self::Reverted, _) => ChainError::Reverted(Vec::new()),
            (Self::Other(identifier), _) => ChainError::Failed(identifier),
        }
    }
}

/// Turns a finished dry run into an error where its transaction would fail.
pub(crate) fn outcome(estimate: Estimate, reverted: bool, max_weight: Weight) -> Result<Estimate, ChainError> {
    if reverted {
        Err(ChainError::Reverted(estimate.output))
    } else if estimate.required.fits(max_weight) {
        Ok(estimate)
    } else {
        Err(ChainError::TooHeavy { needed: Some(estimate.required), limit: max_weight })
    }
}
