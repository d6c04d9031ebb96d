//! Multisets, which are both the contexts of a sequent and its tensors.

use std::cmp::Ordering;
use std::sync::Arc;

/// An immutable multiset. Clones share their storage.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Multiset<T>(Arc<[(T, usize)]>);

impl<T> Default for Multiset<T> {
    fn default() -> Self {
        Self(Arc::new([]))
    }
}

impl<T: Ord + Clone> FromIterator<T> for Multiset<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut items: Vec<T> = items.into_iter().collect();
        items.sort();
        Self(items.chunk_by(T::eq).map(|run| (run[0].clone(), run.len())).collect())
    }
}

impl<T: Ord + Clone> Multiset<T> {
    /// The multiset of one item.
    pub fn of(item: T) -> Self {
        Self(Arc::new([(item, 1)]))
    }

    /// Whether it has no item.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each distinct item, ascending, with how often it occurs.
    pub fn counts(&self) -> &[(T, usize)] {
        &self.0
    }

    /// Every copy of every item, ascending.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flat_map(|(item, count)| std::iter::repeat_n(item, *count))
    }

    /// How often the item occurs.
    pub fn count(&self, item: &T) -> usize {
        self.0.binary_search_by(|entry| entry.0.cmp(item)).map_or(0, |at| self.0[at].1)
    }

    /// The item, if there is exactly one.
    pub fn only(&self) -> Option<&T> {
        if let [(item, 1)] = &*self.0 { Some(item) } else { None }
    }

    /// The sum.
    pub fn plus(&self, other: &Self) -> Self {
        if self.is_empty() { other.clone() } else { self.merge(other, |a, b| a + b) }
    }

    /// What is left when each of the other's items takes an equal one away.
    pub fn minus(&self, other: &Self) -> Self {
        self.merge(other, usize::saturating_sub)
    }

    /// With one more copy of the item.
    pub fn with(&self, item: &T) -> Self {
        self.plus(&Self::of(item.clone()))
    }

    /// With one copy less, if it has one.
    pub fn without(&self, item: &T) -> Self {
        self.minus(&Self::of(item.clone()))
    }

    fn merge(&self, other: &Self, combine: impl Fn(usize, usize) -> usize) -> Self {
        if other.is_empty() {
            return self.clone();
        }
        let (mut left, mut merged) = (&self.0[..], Vec::new());
        for (item, count) in other.0.iter() {
            // Equality is tried first, since shared formulas settle it by address.
            let is_next = left.first().is_some_and(|next| next.0 == *item);
            let smaller = if is_next { 0 } else { left.partition_point(|entry| entry.0.cmp(item) == Ordering::Less) };
            merged.extend_from_slice(&left[..smaller]);
            left = &left[smaller..];
            let own = left.first().filter(|next| next.0 == *item).map_or(0, |next| next.1);
            left = &left[usize::from(own > 0)..];
            merged.extend(Some(combine(own, *count)).filter(|&count| count > 0).map(|count| (item.clone(), count)));
        }
        merged.extend_from_slice(left);
        Self(merged.into())
    }
}
