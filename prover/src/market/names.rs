//! Names, numbered from 0 in the order in which they were first met.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// How much of a name stands in its entry of the table.
const INLINE_BYTES: usize = 11;

#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    text: String,
    ends: Vec<usize>,
    table: HashTable<(Head, u32)>,
}

/// A name's first bytes, and then its length up to one past them. For a short name it is all there is to
/// compare, which in a large market spares two cache misses.
type Head = [u8; INLINE_BYTES + 1];

fn head(name: &str) -> Head {
    let mut head = [0; INLINE_BYTES + 1];
    head.iter_mut().zip(name.bytes()).for_each(|(slot, byte)| *slot = byte);
    head[INLINE_BYTES] = name.len().min(INLINE_BYTES + 1) as u8;
    head
}

fn slice<'a>(text: &'a str, ends: &[usize], id: u32) -> &'a str {
    let id = id as usize;
    &text[if id == 0 { 0 } else { ends[id - 1] }..ends[id]]
}

impl Names {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, id: u32) -> &str {
        slice(&self.text, &self.ends, id)
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len() as u32).map(|id| self.get(id))
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        let wanted = head(name);
        let is_it = |&(head, id): &(Head, u32)| head == wanted && (name.len() <= INLINE_BYTES || self.get(id) == name);
        self.table.find(FxBuildHasher.hash_one(name), is_it).map(|entry| entry.1)
    }

    /// Gives the next number to a name that [`Self::find`] won't find.
    pub fn push_unlisted(&mut self, name: &str) -> u32 {
        self.text += name;
        self.ends.push(self.text.len());
        self.len() as u32 - 1
    }

    pub fn intern(&mut self, name: &str) -> u32 {
        self.find(name).unwrap_or_else(|| {
            let id = self.push_unlisted(name);
            let rehash = |entry: &(Head, u32)| FxBuildHasher.hash_one(slice(&self.text, &self.ends, entry.1));
            self.table.insert_unique(FxBuildHasher.hash_one(name), (head(name), id), rehash);
            id
        })
    }
}
