//! A deployed vault: its storage, its messages, its events, its versions, and snapshots of it.

pub(crate) mod abilities;
pub(crate) mod calls;
mod events;
pub(crate) mod follower;
pub(crate) mod history;
mod message;
pub(crate) mod proposal;
mod rule_calls;
pub(crate) mod rule_change;
pub(crate) mod set;
pub(crate) mod snapshot;
mod tokens;
pub(crate) mod usage;
mod uses;

use std::collections::{BTreeMap, HashMap};
use std::ops::Deref;
use std::sync::Arc;

use muac_chain::{Account, Chain, Selection, blake2_256};
use muac_interface::money::{Currency, MoneyError, Treasury};
use muac_interface::storage::{BALANCES, HEADER, Header, MAGIC, TREASURY};
pub(crate) use muac_interface::storage::{Collection as Admission, Predicate, TokenRecord};
use muac_interface::{VERSION, VaultError};
use muac_verifier::Amount;
use parity_scale_codec::{Decode, DecodeAll, Encode};

use crate::{Contract, Error};

/// The BLAKE2-256 of the Wasm that each version was released with. Another compiler makes other bytes of the same source.
const RELEASED_CODE: [&str; 4] = [
    "1887cb30b83d6f2636061f6a24857602404c751e583db04be98540a7b098ea09",
    "d2bbb5cfe71a60b45a7461cae2e50a080478a9a2d8634500c05c4228fd849cba",
    "f068c2350ae075df62eb8ccada678c4c7be6b2070eb666797a07297a9f83dfb3",
    "96b051c3ee9fa855378f9c4f1e961e6f1aa99cc65826c9a4eebd63e69346c552",
];

/// A vault of a version that this client speaks. [`Message`](crate::Message) has its calls.
#[derive(Clone)]
pub struct Vault {
    contract: Contract,
    version: u16,
}

impl Deref for Vault {
    type Target = Contract;

    fn deref(&self) -> &Contract {
        &self.contract
    }
}

impl Vault {
    /// The vault's Wasm. Whoever deploys it is its operator.
    pub const CODE: &[u8] = include_bytes!("../../artifacts/vault.wasm");

    /// The vault at this address. It fails where there is none, or one of an unknown version.
    pub async fn open(chain: Arc<dyn Chain>, address: Account) -> Result<Self, Error> {
        let vault = Self::planned(chain, address);
        Ok(Self { version: vault.header().await?.version, ..vault })
    }

    /// The vault that [`Self::CODE`] is about to make at this address.
    pub(crate) fn planned(chain: Arc<dyn Chain>, address: Account) -> Self {
        Self { contract: Contract { chain, address, decode_error }, version: VERSION }
    }

    /// The version of its messages and storage. [`can`](Self::can) says what that allows.
    pub fn version(&self) -> u16 {
        self.version
    }

    /// Whether its code is that of a release of muac, where the chain shows the code.
    pub(crate) async fn has_known_code(&self) -> Result<Option<bool>, Error> {
        let is_known = |hash| hash == blake2_256(Self::CODE) || RELEASED_CODE.contains(&hex::encode(hash).as_str());
        Ok(self.chain.code_hash(self.address).await?.map(is_known))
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

    /// The currency and the sum of all balances, if it has a currency.
    pub async fn treasury(&self) -> Result<Option<Treasury<Account>>, Error> {
        Ok(self.entries(TREASURY, &[()]).await?.pop().flatten())
    }

    /// How much money each of the accounts has in it.
    pub async fn balances(&self, accounts: &[Account]) -> Result<Vec<Amount>, Error> {
        Ok(self.entries(BALANCES, accounts).await?.into_iter().map(Option::unwrap_or_default).collect())
    }

    /// The entries of one table under these keys, in their order.
    async fn entries<V: Decode>(&self, table: u32, keys: &[impl Encode]) -> Result<Vec<Option<V>>, Error> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        let keys: Vec<Vec<u8>> = keys.iter().map(|key| (table, key).encode()).collect();
        let found = self.chain.read(self.address, Selection::Keys(&keys)).await?.pairs;
        let found: HashMap<_, _> = found.into_iter().collect();
        keys.iter().map(|key| found.get(key).map(|value| self.decode(value)).transpose()).collect()
    }

    /// Every entry of one table, ascending by key.
    async fn table<K: Decode + Ord, V: Decode>(&self, table: u32) -> Result<BTreeMap<K, V>, Error> {
        let prefix = table.encode();
        let pairs = self.chain.read(self.address, Selection::Matching(&|key| key.starts_with(&prefix))).await?.pairs;
        pairs.iter().map(|(key, value)| Ok((self.decode(&key[prefix.len()..])?, self.decode(value)?))).collect()
    }

    fn decode<T: Decode>(&self, mut bytes: &[u8]) -> Result<T, Error> {
        T::decode_all(&mut bytes).map_err(|_| Error::NotAVault(self.address))
    }
}

/// How the amounts of a vault with this currency are written. It fails for more decimals than a vault accepts.
pub(crate) fn notation(currency: &Currency<Account>) -> Result<muac_prover::Currency, MoneyError> {
    muac_prover::Currency::new(currency.decimals, &currency.symbol).ok_or(MoneyError::BadCurrency)
}

fn decode_error(bytes: &[u8]) -> Option<Error> {
    let error =
        VaultError::decode_all(&mut &*bytes).map(MoneyError::Vault).or(MoneyError::decode_all(&mut &*bytes)).ok()?;
    Some(error.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Otherwise the next release would warn players of every vault that this one has deployed.
    #[test]
    fn the_vault_that_ships_is_among_the_released_ones() {
        let shipped = hex::encode(blake2_256(Vault::CODE));
        assert!(RELEASED_CODE.contains(&shipped.as_str()), "add {shipped} to RELEASED_CODE");
    }
}
