//! A client for muac vaults: read one, find an exchange in it, and settle that.
//!
//! A request flows one way: [`Vault::snapshot`], [`prover::fair_st`], [`Snapshot::prove`], [`Vault::send`].
//!
//! ```no_run
#![doc = include_str!("../examples/request.rs")]
//! ```

mod batch;
mod collection;
mod contract;
mod error;
mod explain;
mod history;
mod message;
mod proposal;
mod rule_change;
mod setup;
mod snapshot;
mod tokens;
mod vault;

pub use collection::Collection;
pub use contract::{Contract, Prepared};
pub use error::Error;
pub use history::{History, Movement, Record};
pub use message::Message;
pub use muac_chain as chain;
pub use muac_interface as interface;
pub use muac_prover as prover;
pub use muac_verifier as verifier;
pub use proposal::Proposal;
pub use rule_change::RuleChange;
pub use setup::{fund, populate};
pub use snapshot::{Snapshot, StoredRule};
pub use vault::Vault;

/// A PSP34 token on a chain.
pub type Token = interface::Token<chain::Account>;

/// The clock, in milliseconds since 1970.
pub fn now() -> prover::Timestamp {
    jiff::Timestamp::now().as_millisecond().unsigned_abs()
}
