//! The sets that this machine has named. A name never leaves it: the vault knows a set by its digest.

use std::collections::{BTreeMap, VecDeque};

use muac_chain::Account;
use muac_interface::tokens::Digest;
use serde::{Deserialize, Serialize};

use super::home::Home;
use crate::contract::token_id;
use crate::{Error, TokenSet};

const FILE: &str = "sets.json";
/// Any visitor can pick more traits together, so a server keeps the names of only so many such sets.
const MAX_PICKED: usize = 256;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Sets {
    pub sets: BTreeMap<String, NamedSet>,
    /// Those that a server has named for the traits in its catalog. They are never saved.
    #[serde(skip)]
    pub of_traits: BTreeMap<String, NamedSet>,
    /// The names of those that have several traits, the oldest first.
    #[serde(skip)]
    picked: VecDeque<String>,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct NamedSet {
    pub collection: Account,
    /// In hexadecimal. It finds the name of a set in the vault without hashing every set here.
    pub digest: String,
    pub members: Vec<String>,
}

impl Sets {
    pub fn read(home: &Home) -> Result<Self, Error> {
        home.read(FILE)
    }

    pub fn update(home: &Home, change: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<Self, Error> {
        home.update(FILE, change)
    }

    pub fn get(&self, name: &str) -> Option<&NamedSet> {
        self.sets.get(name).or_else(|| self.of_traits.get(name))
    }

    /// Names a set of several traits, in place of the oldest if there are too many.
    pub fn note_picked(&mut self, name: String, set: NamedSet) {
        if self.of_traits.insert(name.clone(), set).is_none() {
            self.picked.push_back(name);
        }
        if self.picked.len() > MAX_PICKED
            && let Some(oldest) = self.picked.pop_front()
        {
            self.of_traits.remove(&oldest);
        }
    }

    pub fn name_of(&self, digest: &Digest) -> Option<&str> {
        let digest = hex::encode(digest);
        self.sets.iter().chain(&self.of_traits).find(|(_, set)| set.digest == digest).map(|(name, _)| name.as_str())
    }
}

impl NamedSet {
    pub fn new(set: &TokenSet) -> Self {
        let members = set.members().map(|id| token_id::show(&id)).collect();
        Self { collection: set.collection(), digest: hex::encode(set.digest()), members }
    }

    /// `None` where the members have been edited, and so aren't those of the digest.
    pub fn tokens(&self) -> Option<TokenSet> {
        let ids: Option<Vec<_>> = self.members.iter().map(|text| token_id::parse_shown(text)).collect();
        Some(TokenSet::new(self.collection, ids?)).filter(|set| hex::encode(set.digest()) == self.digest)
    }
}
