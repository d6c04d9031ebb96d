//! Typed access to the tables that `muac_interface::storage` lays out.
//!
//! ink!'s `Mapping` writes the same keys, but demands ink!'s traits of every value, and the shared
//! types must stay free of ink!.

use core::marker::PhantomData;

use ink::env::{self, hash::Blake2x256};
use ink::prelude::{string::String, vec::Vec};
use ink::primitives::AccountId;
use ink::scale::{Codec, Encode};
use muac_interface::money::Treasury;
use muac_interface::storage::{self, Collection, Holding, Page, Predicate, RuleBook, TokenRecord};
use muac_interface::tokens::{Criterion, Digest, PageBits, SetEntry, TokenEntry, Upload};
use muac_interface::{DepositId, Fact, Token};
use muac_verifier::{Amount, AtomAmount, AtomIndex, PredicateId, ResourceId, Rule, RuleId};

type RuleWithAmounts = (Rule<AccountId>, Vec<AtomAmount>);

pub const RESOURCES: Table<ResourceId, String> = Table::at(storage::RESOURCES);
pub const PREDICATES: Table<PredicateId, Predicate> = Table::at(storage::PREDICATES);
pub const NAMES: Table<Digest, ()> = Table::at(storage::NAMES);
pub const COLLECTIONS: Table<AccountId, Collection> = Table::at(storage::COLLECTIONS);
pub const TOKENS: Table<Token<AccountId>, TokenRecord> = Table::at(storage::TOKENS);
pub const DEPOSITS: Table<DepositId, (Token<AccountId>, ResourceId)> = Table::at(storage::DEPOSITS);
pub const HOLDINGS: Table<(AccountId, ResourceId), Holding> = Table::at(storage::HOLDINGS);
pub const PAGES: Table<(AccountId, ResourceId, u32), Page> = Table::at(storage::PAGES);
pub const RULE_BOOKS: Table<AccountId, RuleBook> = Table::at(storage::RULE_BOOKS);
pub const RULES: Table<(AccountId, RuleId), Rule<AccountId>> = Table::at(storage::RULES);
pub const RULE_USES: Table<(AccountId, RuleId), u32> = Table::at(storage::RULE_USES);
pub const FACTS: Table<Digest, Fact<AccountId>> = Table::at(storage::FACTS);
pub const CHOICE_ATOMS: Table<(AccountId, RuleId), Vec<AtomIndex>> = Table::at(storage::CHOICE_ATOMS);
pub const ALTERNATIVES: Table<(AccountId, RuleId, AtomIndex), Vec<ResourceId>> = Table::at(storage::ALTERNATIVES);
pub const SEALED: Table<ResourceId, ()> = Table::at(storage::SEALED);
pub const TREASURY: Table<(), Treasury<AccountId>> = Table::at(storage::TREASURY);
pub const BALANCES: Table<AccountId, Amount> = Table::at(storage::BALANCES);
pub const FULL_RULES: Table<(AccountId, RuleId), RuleWithAmounts> = Table::at(storage::FULL_RULES);
pub const CRITERION_IDS: Table<Criterion<AccountId>, ResourceId> = Table::at(storage::CRITERION_IDS);
pub const SERIAL: Table<(), u32> = Table::at(storage::SERIAL);
pub const TOKEN_ENTRIES: Table<ResourceId, TokenEntry<AccountId>> = Table::at(storage::TOKEN_ENTRIES);
pub const SETS: Table<ResourceId, SetEntry<AccountId>> = Table::at(storage::SETS);
pub const SET_PAGES: Table<(ResourceId, Token<AccountId>), PageBits> = Table::at(storage::SET_PAGES);
pub const UPLOADS: Table<Digest, Upload<AccountId>> = Table::at(storage::UPLOADS);
pub const COLLECTION_NAMES: Table<AccountId, String> = Table::at(storage::COLLECTION_NAMES);
pub const PLAYERS_PREDICATES: Table<PredicateId, ()> = Table::at(storage::PLAYERS_PREDICATES);

/// A map in storage. Each method is one access.
pub struct Table<K, V> {
    prefix: u32,
    entry: PhantomData<(K, V)>,
}

impl<K: Encode, V: Codec> Table<K, V> {
    const fn at(prefix: u32) -> Self {
        Self { prefix, entry: PhantomData }
    }

    pub fn get(&self, key: &K) -> Option<V> {
        env::get_contract_storage(&(self.prefix, key)).unwrap_or_else(|_| corrupt())
    }

    /// The entry's encoding, which must fit the buffer. Unlike [`Self::get`], it takes no memory for the value.
    #[cfg(target_arch = "wasm32")]
    pub fn get_encoded<'b>(&self, key: &K, mut buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        use pallet_contracts_uapi::{HostFn, HostFnImpl};
        HostFnImpl::get_storage_v1(&(self.prefix, key).encode(), &mut buffer).ok()?;
        Some(buffer)
    }

    /// The same for the native build, which has no host to ask.
    #[cfg(not(target_arch = "wasm32"))]
    pub fn get_encoded<'b>(&self, key: &K, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        let encoded = self.get(key)?.encode();
        buffer[..encoded.len()].copy_from_slice(&encoded);
        Some(&buffer[..encoded.len()])
    }

    pub fn take(&self, key: &K) -> Option<V> {
        env::take_contract_storage(&(self.prefix, key)).unwrap_or_else(|_| corrupt())
    }

    pub fn contains(&self, key: &K) -> bool {
        env::contains_contract_storage(&(self.prefix, key)).is_some()
    }

    /// Returns whether it replaced an entry.
    pub fn insert(&self, key: &K, value: &V) -> bool {
        env::set_contract_storage(&(self.prefix, key), value).is_some()
    }

    /// Returns whether there was an entry.
    pub fn remove(&self, key: &K) -> bool {
        env::clear_contract_storage(&(self.prefix, key)).is_some()
    }
}

/// A short key for what may be longer than the pallet's 128 bytes.
pub fn digest(value: &impl Encode) -> Digest {
    let mut output = [0; 32];
    env::hash_encoded::<Blake2x256, _>(value, &mut output);
    output
}

/// Traps, which reverts the call. Only a bug in the vault leads here.
pub fn corrupt() -> ! {
    panic!("the vault's storage is inconsistent")
}
