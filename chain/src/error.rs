//! What can go wrong on a chain.

use crate::{Account, Weight};

/// Why a read or a transaction failed. Only after `Uncertain` or `Lost` may it still take effect.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each means")]
pub enum ChainError {
    #[error("can't reach {location}: {cause}")]
    Unreachable { location: String, cause: String },
    #[error("can't use the embedded chain in {path}: {cause}")]
    Storage { path: String, cause: String },
    #[error("{0}")]
    Unsupported(String),
    #[error("there is no contract at {0}")]
    NoContract(Account),
    /// It holds what the contract returned.
    #[error("the contract refused the call")]
    Reverted(Vec<u8>),
    #[error("the chain refused the call: {0}")]
    Failed(String),
    #[error("{0} has too few funds for the fee and the storage deposit")]
    TooFewFunds(Account),
    #[error("the call is too heavy for this chain's blocks: {}", too_heavy(*needed, *limit))]
    TooHeavy { needed: Option<Weight>, limit: Weight },
    #[error("the state changed while the transaction was on its way, so it failed and moved nothing")]
    Overtaken,
    #[error("the node turned the transaction down, so nothing changed: {0}")]
    Rejected(String),
    /// The node has no trace of it. Only if it has passed it on could it still land, within 256 blocks.
    #[error("the transaction {hash} didn't reach the chain: {cause}. It wasn't sent again")]
    Lost { hash: String, cause: String },
    #[error("it isn't known whether the transaction {hash} landed: {cause}. It wasn't sent again")]
    Uncertain { hash: String, cause: String },
}

fn too_heavy(needed: Option<Weight>, limit: Weight) -> String {
    let show =
        |weight: Weight| format!("{:.1} ms and {} kB of proof", weight.ref_time as f64 / 1e9, weight.proof_size / 1000);
    match needed {
        Some(needed) => format!("it needs {}, and a transaction may take {}", show(needed), show(limit)),
        None => format!("a transaction may take {}", show(limit)),
    }
}

impl ChainError {
    /// From the name of a pallet's error.
    pub(crate) fn from_dispatch(name: &str, origin: Account, callee: Option<Account>, limit: Weight) -> Self {
        match (name, callee) {
            ("OutOfGas", _) => Self::TooHeavy { needed: None, limit },
            ("ContractNotFound", Some(contract)) => Self::NoContract(contract),
            // With no limit given, the limit on the deposit is what the caller can pay.
            (
                "StorageDepositLimitExhausted"
                | "StorageDepositNotEnoughFunds"
                | "FundsUnavailable"
                | "InsufficientBalance"
                | "NotExpendable"
                | "TransferFailed",
                _,
            ) => Self::TooFewFunds(origin),
            _ => Self::Failed(name.to_owned()),
        }
    }
}
