//! A deployed vault.

use std::ops::Deref;
use std::sync::Arc;

use muac_chain::{Account, Chain, Selection};
use muac_interface::storage::{HEADER, Header, MAGIC};
use muac_interface::{VERSION, VaultError};
use parity_scale_codec::{Decode, DecodeAll, Encode};

use crate::{Contract, Error};

/// A vault of a version that this client speaks. [`Message`](crate::Message) has its calls.
#[derive(Clone)]
pub struct Vault(Contract);

impl Deref for Vault {
    type Target = Contract;

    fn deref(&self) -> &Contract {
        &self.0
    }
}

impl Vault {
    /// The vault's Wasm. Whoever deploys it is its operator.
    pub const CODE: &[u8] = include_bytes!("../artifacts/vault.wasm");

    /// The vault at this address. It fails where there is none, or one of an unknown version.
    pub async fn open(chain: Arc<dyn Chain>, address: Account) -> Result<Self, Error> {
        let decode_error = |mut bytes: &[u8]| VaultError::decode_all(&mut bytes).ok().map(Error::Refused);
        let vault = Self(Contract { chain, address, decode_error });
        vault.header().await.map(|_| vault)
    }

    /// The operator and the counters.
    pub async fn header(&self) -> Result<Header<Account>, Error> {
        let entries = self.chain.read(self.address, Selection::Keys(&[HEADER.encode()])).await?;
        let bytes = entries.pairs.first().map_or(&[][..], |(_, value)| value);
        match <([u8; 4], u16)>::decode(&mut &*bytes) {
            Ok((MAGIC, 1..=VERSION)) => self.decode(bytes),
            Ok((MAGIC, version)) => Err(Error::UnknownVersion { address: self.address, version }),
            _ => Err(Error::NotAVault(self.address)),
        }
    }

    /// The entries of one table under these keys, in their order.
    pub(crate) async fn entries<V: Decode>(&self, table: u32, keys: &[impl Encode]) -> Result<Vec<Option<V>>, Error> {
        let keys: Vec<Vec<u8>> = keys.iter().map(|key| (table, key).encode()).collect();
        let found = self.chain.read(self.address, Selection::Keys(&keys)).await?.pairs;
        let found: std::collections::HashMap<_, _> = found.into_iter().collect();
        keys.iter().map(|key| found.get(key).map(|value| self.decode(value)).transpose()).collect()
    }

    /// Every entry of these tables, from one block.
    pub(crate) async fn tables(&self, tables: &[u32]) -> Result<Tables<'_>, Error> {
        let is_wanted = |key: &[u8]| tables.iter().any(|table| key.starts_with(&table.to_le_bytes()));
        Ok(Tables { vault: self, entries: self.chain.read(self.address, Selection::Matching(&is_wanted)).await? })
    }

    fn decode<T: Decode>(&self, mut bytes: &[u8]) -> Result<T, Error> {
        T::decode_all(&mut bytes).map_err(|_| Error::NotAVault(self.address))
    }
}

pub(crate) struct Tables<'v> {
    vault: &'v Vault,
    pub entries: muac_chain::Entries,
}

impl Tables<'_> {
    /// One table, ascending by key.
    pub fn get<K: Decode + Ord, V: Decode>(&self, table: u32) -> Result<std::collections::BTreeMap<K, V>, Error> {
        let rows =
            self.entries.pairs.iter().filter_map(|(key, value)| Some((key.strip_prefix(&table.to_le_bytes())?, value)));
        rows.map(|(key, value)| Ok((self.vault.decode(key)?, self.vault.decode(value)?))).collect()
    }
}
