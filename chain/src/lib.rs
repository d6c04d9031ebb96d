//! One interface to `pallet-contracts`: [`Embedded`] runs it in this process, and [`Node`] reaches it
//! over a WebSocket. Both run the same Wasm and charge real weight. Nothing here knows the vault.

mod account;
mod data;
mod embedded;
mod error;
mod interface;
mod node;
mod pallet;
mod signer;
mod wallet;

pub use account::{Account, BadAddress};
pub use data::{
    Action, Balance, Block, BlockId, ChainInfo, Entries, Estimate, Event, Limits, Receipt, Selection, Weight,
};
pub use embedded::Embedded;
pub use error::{ChainError, Fee, SendError};
pub use interface::Chain;
pub use node::Node;
pub use signer::{KeyError, Signer};
pub use wallet::{Payload, Runtime, Signature, Signed, Wallet};

/// BLAKE2b with 256 bits, which ink! derives selectors and topics from.
pub fn blake2_256(bytes: &[u8]) -> [u8; 32] {
    sp_io::hashing::blake2_256(bytes)
}
