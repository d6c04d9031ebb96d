//! What a user has, as bits, so that most variants that can't be linked are passed over without being read.

use super::ends::{End, Good};
use crate::UserId;
use crate::market::atom::Side;

/// That a user is the near user of some end of a good, or is a certain user. Different tags may share a bit.
/// Everyone has the default.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Tag(u16);

impl Tag {
    /// What the end's near user has by it.
    pub fn of(end: &End) -> Self {
        Self::of_good(end.side, end.good)
    }

    /// What its far user needs for a link.
    pub fn for_link(end: &End) -> Self {
        Self::of_good(end.side.opposite(), end.good)
    }

    pub fn of_user(user: UserId) -> Self {
        Self::hashed(user.index())
    }

    fn of_good(side: Side, good: Good) -> Self {
        Self::hashed(2 * good.index() + side as usize)
    }

    /// The modulus is the largest prime that leaves a bit for the default.
    fn hashed(number: usize) -> Self {
        Self(1 + (number % 509) as u16)
    }
}

/// It fills one cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Tags([u64; 8]);

impl Tags {
    pub const ALL: Self = Self([u64::MAX; 8]);
    pub const DEFAULT: Self = Self([1, 0, 0, 0, 0, 0, 0, 0]);

    pub fn insert(&mut self, Tag(bit): Tag) {
        self.0[usize::from(bit / 64) % 8] |= 1 << (bit % 64);
    }

    pub fn with(mut self, added: Tag) -> Self {
        self.insert(added);
        self
    }

    #[inline]
    pub fn has(&self, Tag(bit): Tag) -> bool {
        self.0[usize::from(bit / 64) % 8] >> (bit % 64) & 1 == 1
    }

    #[inline]
    pub fn has_both(&self, [one, other]: [Tag; 2]) -> bool {
        self.has(one) && self.has(other)
    }

    pub fn union(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}
