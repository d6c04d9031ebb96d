//! A vault's state at one block, as a market for the prover.

mod apply;
pub(crate) mod found;
pub(crate) mod names;
mod read;
pub(crate) mod register;
pub(crate) mod rows;
mod state;

pub(crate) use read::Footprint;
pub use state::{Snapshot, StoredRule};
