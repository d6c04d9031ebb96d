//! Names, numbered from 0 in the order in which they were first met.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// All names share one buffer, which keeps lookups in the cache.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    text: String,
    ends: Vec<usize>,
    table: HashTable<u32>,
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
        self.table.find(FxBuildHasher.hash_one(name), |&id| self.get(id) == name).copied()
    }

    pub fn intern(&mut self, name: &str) -> u32 {
        self.find(name).unwrap_or_else(|| {
            let id = self.len() as u32;
            self.text += name;
            self.ends.push(self.text.len());
            let rehash = |&id: &u32| FxBuildHasher.hash_one(slice(&self.text, &self.ends, id));
            self.table.insert_unique(FxBuildHasher.hash_one(name), id, rehash);
            id
        })
    }
}
