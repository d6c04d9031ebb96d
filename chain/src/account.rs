//! Accounts and their addresses.

use std::fmt;
use std::str::FromStr;

use parity_scale_codec::{Decode, Encode};
use subxt::utils::AccountId32;

/// A user or a contract. It prints as an SS58 address with the generic prefix, and parses with any.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
pub struct Account(pub [u8; 32]);

/// The text isn't an SS58 address.
#[derive(Debug, thiserror::Error)]
#[error("not an SS58 address: {0}")]
pub struct BadAddress(String);

impl fmt::Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&AccountId32(self.0), f)
    }
}

impl fmt::Debug for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Account {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, BadAddress> {
        if !(46..=50).contains(&text.len()) {
            return Err(BadAddress("it has the wrong length".into()));
        }
        text.parse::<AccountId32>().map(|id| Self(id.0)).map_err(|cause| BadAddress(cause.to_string().to_lowercase()))
    }
}

impl serde::Serialize for Account {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Account {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
