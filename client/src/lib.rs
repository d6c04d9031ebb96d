//! A client for muac vaults. It does all that the command line and the server do, for any front.
//!
//! A [`Client`] stands for a chain, and a [`Game`] for a vault on it. A game's methods are the [flows](flow), such as a
//! deposit or a request. A flow takes names and returns a [report]. Where it needs a signature, it returns a
//! [`Plan`](plan::Plan) with the cost, and sends nothing until that is signed.
//!
//! ```no_run
#![doc = include_str!("../examples/request.rs")]
//! ```
//!
//! | To | Use |
//! | --- | --- |
//! | Deposit, withdraw, wish or set rules | [`Game::plan_deposit_with_money`], [`Game::plan_withdrawal_with_money`], [`Game::make_wish`], [`Game::plan_rules`] |
//! | Ask a user, and plan anew if the vault changes meanwhile | [`plan::transact`] |
//! | See what is there | [`Game::snapshot`], then [`Game::status`] or [`Game::browse`] |
//! | Keep a snapshot current | [`Follower`] |
//! | Keep what has moved, for feeds and past prices | [`activity::Activity`] |
//! | Show cards with their titles and pictures | [`catalog::Catalog`] |
//! | Run a game | [`Client::plan_deployment`], [`Game::plan_chore`] |
//! | Tell a user what went wrong | [`Error::kind`], [`Error::remedy`] |
//!
//! The flows stand on [`Vault`], [`Message`] and [`Snapshot::prove`], which speak to the contract call by call.

pub mod activity;
pub mod catalog;
mod client;
mod compat;
mod contract;
pub mod error;
pub mod flow;
mod local;
pub mod plan;
pub mod report;
mod text;
mod vault;

pub use client::{Client, Game};
pub use contract::coin::Coin;
pub use contract::collection::Collection;
pub use contract::message::Message;
pub use contract::token_id::{TokenId, TokenIds};
pub use contract::{Contract, Prepared};
pub use error::{Error, ErrorKind};
pub use flow::operator::populate::{fund, populate};
pub use local::{Backup, Home, write_file};
pub use muac_chain as chain;
pub use muac_interface as interface;
pub use muac_prover as prover;
pub use muac_verifier as verifier;
pub use text::amount::{format_amount, parse_amount};
pub use text::command_line::CommandLine;
pub use vault::Vault;
pub use vault::abilities::Ability;
pub use vault::follower::{Change, Follower};
pub use vault::history::{History, Movement, Record};
pub use vault::proposal::Proposal;
pub use vault::rule_change::RuleChange;
pub use vault::set::TokenSet;
pub use vault::snapshot::{Snapshot, StoredRule};

/// A PSP34 token on a chain.
pub type Token = interface::Token<chain::Account>;

/// The clock, in milliseconds since 1970.
pub fn now() -> prover::Timestamp {
    jiff::Timestamp::now().as_millisecond().unsigned_abs()
}
