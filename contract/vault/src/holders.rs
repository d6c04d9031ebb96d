//! The tokens that one exchange moves as themselves. Each is read once and written once, and takes no new storage.

use ink::prelude::vec::Vec;
use ink::primitives::AccountId;
use muac_interface::DepositId;
use muac_interface::tokens::{TokenEntry, kind};
use muac_verifier::{ResourceId, ResourceKind};

use crate::sets;
use crate::table::{TOKEN_ENTRIES, corrupt};

/// Changes are lost without [`Holders::save`].
#[derive(Default)]
pub struct Holders {
    /// Ascending by id, with each one's position in `entries`.
    positions: Vec<(ResourceId, usize)>,
    entries: Vec<TokenEntry<AccountId>>,
}

impl Holders {
    fn entry(&mut self, token: ResourceId) -> Option<&mut TokenEntry<AccountId>> {
        let at = match self.positions.binary_search_by_key(&token, |&(id, _)| id) {
            Ok(at) => at,
            Err(at) => {
                let entry = TOKEN_ENTRIES.get(&token)?;
                self.positions.insert(at, (token, self.entries.len()));
                self.entries.push(entry);
                at
            }
        };
        self.entries.get_mut(self.positions[at].1)
    }

    pub fn is_held_by(&mut self, token: ResourceId, account: &AccountId) -> bool {
        self.entry(token).and_then(|entry| entry.held.as_ref()).is_some_and(|held| held.holder == *account)
    }

    /// Whether the first id is that of a collection or a set, and the second that of one of its tokens.
    pub fn is_member(&mut self, set: ResourceId, token: ResourceId) -> bool {
        kind(set) == ResourceKind::Set
            && kind(token) == ResourceKind::Token
            && self.entry(token).is_some_and(|entry| sets::contains(set, &entry.token))
    }

    /// Gives a deposited token to another holder.
    pub fn pass(&mut self, token: ResourceId, to: AccountId) -> DepositId {
        let held = self.entry(token).and_then(|entry| entry.held.as_mut()).unwrap_or_else(|| corrupt());
        held.holder = to;
        held.deposit
    }

    pub fn save(&self) {
        for (token, position) in &self.positions {
            TOKEN_ENTRIES.insert(token, &self.entries[*position]);
        }
    }
}
