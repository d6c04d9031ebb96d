//! Names for accounts: the address book, and the development names that have been used.

use std::collections::BTreeMap;

use muac::chain::{Account, Signer};
use serde::{Deserialize, Serialize};

use crate::failure::Outcome;
use crate::home::Home;

const FILE: &str = "addresses.json";

#[derive(Default, Serialize, Deserialize)]
pub struct Addresses {
    /// The address book.
    pub names: BTreeMap<String, Account>,
    /// A key can be derived from a name, but not the name from the key, so these are noted.
    pub development: BTreeMap<String, Account>,
}

impl Addresses {
    pub fn read(home: &Home) -> Outcome<Self> {
        home.read(FILE)
    }

    pub fn update(home: &Home, change: impl FnOnce(&mut Self) -> Outcome<()>) -> Outcome<Self> {
        home.update(FILE, change)
    }
}

/// The names that count on one chain.
pub struct Directory {
    accounts: BTreeMap<String, Account>,
    names: BTreeMap<Account, String>,
}

impl Directory {
    /// The address book wins over a development name.
    pub fn new(addresses: Addresses, is_development: bool) -> Self {
        let mut accounts = BTreeMap::new();
        if is_development {
            accounts.extend(Signer::WELL_KNOWN.map(|name| (name.to_owned(), Signer::development(name).account())));
            accounts.extend(addresses.development);
        }
        accounts.extend(addresses.names.clone());
        let names =
            accounts.clone().into_iter().chain(addresses.names).map(|(name, account)| (account, name)).collect();
        Self { accounts, names }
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
}
