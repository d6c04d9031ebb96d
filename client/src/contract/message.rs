//! A call, encoded as ink! takes it.

use muac_chain::blake2_256;
use parity_scale_codec::Encode;

/// The input of a call to a contract. Each constructor but `new` is the vault's message of the same name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message(pub Vec<u8>);

impl Message {
    /// Any ink! message or constructor, by its name, with its arguments as a tuple.
    pub fn new(name: &str, arguments: impl Encode) -> Self {
        Self([&blake2_256(name.as_bytes())[..4], &arguments.encode()].concat())
    }
}
