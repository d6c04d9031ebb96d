//! The further choices of rules' atoms. Each atom's list is an entry of its own, so a transfer reads only its own.

use ink::prelude::vec::Vec;
use ink::primitives::AccountId;
use ink::scale::{Compact, Decode};
use muac_interface::tokens::kind;
use muac_verifier::{Alternatives, AtomIndex, MAX_CHOICES, ResourceId, ResourceKind, RuleId};

use crate::holders::Holders;
use crate::table::{ALTERNATIVES, CHOICE_ATOMS, corrupt};

const ID_BYTES: usize = size_of::<ResourceId>();
/// A list has one id fewer than [`MAX_CHOICES`], and its length takes no more room than an id.
const LIST_BYTES: usize = MAX_CHOICES * ID_BYTES;

pub fn store(owner: AccountId, id: RuleId, lists: &[Alternatives]) {
    for list in lists {
        ALTERNATIVES.insert(&(owner, id, list.atom), &list.resources);
    }
    if !lists.is_empty() {
        CHOICE_ATOMS.insert(&(owner, id), &lists.iter().map(|list| list.atom).collect());
    }
}

pub fn remove(owner: AccountId, id: RuleId) {
    for atom in CHOICE_ATOMS.take(&(owner, id)).unwrap_or_default() {
        ALTERNATIVES.remove(&(owner, id, atom));
    }
}

/// Searches lists as they are encoded, in one buffer.
///
/// The allocator never frees, and the 512 lists that one exchange may need would take four times the memory there is.
#[derive(Default)]
pub struct Lookup {
    buffer: Vec<u8>,
}

impl Lookup {
    /// Whether the resource is in the atom's list, or is a member of a set there.
    pub fn contains(
        &mut self,
        owner: AccountId,
        id: RuleId,
        atom: AtomIndex,
        resource: ResourceId,
        holders: &mut Holders,
    ) -> bool {
        if self.buffer.is_empty() {
            self.buffer = ink::prelude::vec![0; LIST_BYTES];
        }
        let Some(mut list) = ALTERNATIVES.get_encoded(&(owner, id, atom), &mut self.buffer) else { return false };
        Compact::<u32>::skip(&mut list).unwrap_or_else(|_| corrupt());
        let ids = list.as_chunks::<ID_BYTES>().0;
        if ids.binary_search_by_key(&resource.0, |id| u32::from_le_bytes(*id)).is_ok() {
            return true;
        }
        // The list ascends, and sets have the highest ids.
        let from_the_end = ids.iter().rev().map(|id| ResourceId(u32::from_le_bytes(*id)));
        from_the_end.take_while(|&id| kind(id) == ResourceKind::Set).any(|set| holders.is_member(set, resource))
    }
}
