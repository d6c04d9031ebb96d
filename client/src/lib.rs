//! A client for muac vaults: read one, find an exchange in it, and settle that.
//!
//! A request flows one way: [`Vault::snapshot`], [`prover::fair_st`], [`Snapshot::prove`], [`Vault::send`].
//!
//! ```no_run
#![doc = include_str!("../examples/request.rs")]
//! ```
//!
//! A front for people, such as the command line or the server, uses the [flows](flow) of a [`Game`] instead. They take
//! names, return [reports](report), and hand back a [`Plan`](plan::Plan) wherever a user has to agree to something.

mod batch;
mod client;
mod collection;
mod contract;
pub mod error;
mod events;
mod explain;
pub mod flow;
mod follower;
mod history;
mod local;
mod message;
mod money;
pub mod plan;
mod proposal;
pub mod report;
mod rule_change;
mod shell;
mod snapshot;
mod token_id;
mod tokens;
mod vault;

pub use client::{Client, Game};
pub use collection::Collection;
pub use contract::{Contract, Prepared};
pub use error::{Error, ErrorKind};
pub use flow::populate::{fund, populate};
pub use follower::{Change, Follower};
pub use history::{History, Movement, Record};
pub use local::{Home, write_file};
pub use message::Message;
pub use money::{format_amount, parse_amount};
pub use muac_chain as chain;
pub use muac_interface as interface;
pub use muac_prover as prover;
pub use muac_verifier as verifier;
pub use proposal::Proposal;
pub use rule_change::RuleChange;
pub use shell::CommandLine;
pub use snapshot::{Snapshot, StoredRule};
pub use token_id::{TokenId, TokenIds};
pub use vault::Vault;

/// A PSP34 token on a chain.
pub type Token = interface::Token<chain::Account>;

/// The clock, in milliseconds since 1970.
pub fn now() -> prover::Timestamp {
    jiff::Timestamp::now().as_millisecond().unsigned_abs()
}
