//! What can go wrong on a chain.

use crate::{Account, Balance, Weight};

/// Why a read or a transaction failed. Only after `Uncertain` or `Lost` may it still take effect.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each means")]
pub enum ChainError {
    #[error("can't reach {location}: {cause}")]
    Unreachable { location: String, cause: String },
    /// The node answered, with this JSON-RPC error.
    #[error("the node at {location} refused a request, with code {code}: {message}")]
    NodeRefused { location: String, code: i32, message: String },
    #[error("the node at {location} limits the rate of requests, and waiting didn't help")]
    RateLimited { location: String },
    /// The node answers, but what it shows may not be the chain's present state.
    #[error("the node at {location} isn't in step with its chain: {cause}")]
    OutOfStep { location: String, cause: String },
    #[error("the wallet didn't sign: {0}")]
    NotSigned(String),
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
    /// For a batch, whose later calls have had no dry run.
    #[error("the transaction needed more storage or weight than was foreseen, so it failed and moved nothing")]
    Underestimated,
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
    /// Whether a transaction that failed so may still take effect.
    pub fn is_in_doubt(&self) -> bool {
        matches!(self, Self::Lost { .. } | Self::Uncertain { .. })
    }
}

/// What a transaction that failed has cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fee {
    /// This much, which is 0 unless it reached a block.
    Paid(Balance),
    /// It isn't known whether it reached a block.
    Unknown,
}

/// A transaction that failed.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub struct SendError {
    /// Why.
    pub cause: ChainError,
    /// What it cost.
    pub fee: Fee,
}

impl From<ChainError> for SendError {
    /// For a transaction that no block is known to hold.
    fn from(cause: ChainError) -> Self {
        Self { fee: if cause.is_in_doubt() { Fee::Unknown } else { Fee::Paid(0) }, cause }
    }
}
