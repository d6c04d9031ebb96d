//! Names for accounts: the address book, and the development names that have been used.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::{Account, Signer};
use serde::{Deserialize, Serialize};

use super::home::Home;
use crate::Error;
use crate::error::InputError;

const FILE: &str = "addresses.json";

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Addresses {
    /// The address book.
    pub names: BTreeMap<String, Account>,
    /// A key can be derived from a name, but not the name from the key, so these are noted.
    pub development: BTreeMap<String, Account>,
}

impl Addresses {
    pub fn read(home: &Home) -> Result<Self, Error> {
        home.read(FILE)
    }

    pub fn update(home: &Home, change: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<Self, Error> {
        home.update(FILE, change)
    }

    /// Gives an address a name, unless the name stands for another.
    pub fn add(&mut self, name: &str, address: Account) -> Result<(), Error> {
        if name.parse::<Account>().is_ok() {
            return Err(InputError::AddressAsName.into());
        }
        match *self.names.entry(name.to_owned()).or_insert(address) {
            old if old != address => Err(InputError::NameTaken { name: name.to_owned(), account: old }.into()),
            _ => Ok(()),
        }
    }
}

/// The names that count on one chain.
pub(crate) struct Directory {
    pub addresses: Addresses,
    accounts: BTreeMap<String, Account>,
    names: BTreeMap<Account, String>,
    development: BTreeSet<Account>,
}

impl Directory {
    /// The address book wins over a development name.
    pub fn new(addresses: Addresses, is_development: bool) -> Self {
        let mut accounts = BTreeMap::new();
        if is_development {
            accounts.extend(Signer::WELL_KNOWN.map(|name| (name.to_owned(), Signer::development(name).account())));
            accounts.extend(addresses.development.clone());
        }
        accounts.extend(addresses.names.clone());
        let names = accounts.iter().chain(&addresses.names).map(|(name, &account)| (account, name.clone())).collect();
        Self { development: addresses.development.values().copied().collect(), addresses, accounts, names }
    }

    /// The account of an address or of a known name.
    pub fn account(&self, name: &str) -> Option<Account> {
        name.parse().ok().or_else(|| self.accounts.get(name).copied())
    }

    pub fn name(&self, account: Account) -> Option<&str> {
        self.names.get(&account).map(String::as_str)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.accounts.keys().map(String::as_str)
    }

    /// Whether a development name that has been used here stands for the account.
    pub fn is_development(&self, account: Account) -> bool {
        self.development.contains(&account)
    }
}
