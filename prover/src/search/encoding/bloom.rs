//! A set that is small and quick, at the price of sometimes taking a stranger for a member.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

const ITEMS_PER_WORD: usize = 3;

/// Each member sets three bits of one word, so a test reads one word. It errs for under one stranger in 100.
pub(super) struct BloomFilter(Vec<u64>);

impl BloomFilter {
    pub fn new(items: usize) -> Self {
        Self(vec![0; items.div_ceil(ITEMS_PER_WORD).next_power_of_two()])
    }

    fn word_and_bits(&self, item: impl Hash) -> (usize, u64) {
        let hash = FxBuildHasher.hash_one(item).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let bits = [46, 52, 58].iter().fold(0, |bits, shift| bits | 1 << (hash >> shift & 63));
        ((hash >> 20) as usize & (self.0.len() - 1), bits)
    }

    pub fn insert(&mut self, item: impl Hash) {
        let (word, bits) = self.word_and_bits(item);
        self.0[word] |= bits;
    }

    /// Never false for a member.
    pub fn may_contain(&self, item: impl Hash) -> bool {
        let (word, bits) = self.word_and_bits(item);
        self.0[word] & bits == bits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_has_every_member_and_few_strangers() {
        let mut filter = BloomFilter::new(3 << 12);
        let pairs = |first: u32| (first..first + (3 << 12)).map(|it| (it / 100, it % 100));
        pairs(0).for_each(|it| filter.insert(it));
        assert!(pairs(0).all(|it| filter.may_contain(it)));
        let strangers = pairs(1 << 20).filter(|it| filter.may_contain(it)).count();
        assert!(strangers < 123, "{strangers}");
    }
}
