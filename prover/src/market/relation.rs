//! The facts of one predicate.

use std::hash::BuildHasher;
use std::sync::OnceLock;

use hashbrown::HashTable;
use muac_verifier::MAX_ARITY;
use rustc_hash::FxBuildHasher;

use super::UserId;

/// A set of rows of users, in the order in which they were added.
#[derive(Clone, Debug, Default)]
pub(crate) struct Relation {
    /// Unknown while no fact or guard has shown it.
    pub arity: Option<usize>,
    cells: Vec<UserId>,
    table: HashTable<u32>,
    /// For each position, `(user, row)` in order. Sorted when first asked for.
    by_position: [OnceLock<Vec<(UserId, u32)>>; MAX_ARITY],
}

impl Relation {
    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn row(&self, row: u32) -> &[UserId] {
        let arity = self.arity.unwrap_or(0);
        &self.cells[row as usize * arity..][..arity]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[UserId]> {
        (0..self.len() as u32).map(|row| self.row(row))
    }

    pub fn contains(&self, users: &[UserId]) -> bool {
        self.table.find(FxBuildHasher.hash_one(users), |&row| self.row(row) == users).is_some()
    }

    pub fn insert(&mut self, users: &[UserId]) {
        assert_eq!(*self.arity.get_or_insert(users.len()), users.len(), "a fact must have its predicate's arity");
        if !self.contains(users) {
            let row = self.len() as u32;
            self.cells.extend(users);
            let rehash = |&row: &u32| FxBuildHasher.hash_one(&self.cells[row as usize * users.len()..][..users.len()]);
            self.table.insert_unique(FxBuildHasher.hash_one(users), row, rehash);
            self.by_position[..users.len()].iter_mut().for_each(|index| drop(index.take()));
        }
    }

    pub fn remove(&mut self, users: &[UserId]) {
        let old = std::mem::replace(self, Self { arity: self.arity, ..Self::default() });
        old.rows().filter(|&row| row != users).for_each(|row| self.insert(row));
    }

    /// A short list that holds every row which agrees with the known positions, and maybe others.
    pub fn candidates(&self, known: impl Iterator<Item = Option<UserId>>) -> &[(UserId, u32)] {
        let narrowed = known.enumerate().filter_map(|(position, user)| {
            let (sorted, user) = (user.map(|_| self.sorted(position))?, user?);
            let from_first = &sorted[sorted.partition_point(|entry| entry.0 < user)..];
            Some(&from_first[..from_first.partition_point(|entry| entry.0 == user)])
        });
        narrowed.min_by_key(|rows| rows.len()).unwrap_or_else(|| self.sorted(0))
    }

    fn sorted(&self, position: usize) -> &[(UserId, u32)] {
        self.by_position[position].get_or_init(|| {
            let mut sorted: Vec<_> = self.rows().map(|row| row[position]).zip(0..).collect();
            sorted.sort_unstable_by_key(|&(user, row): &(UserId, u32)| (user.index() as u64) << 32 | u64::from(row));
            sorted
        })
    }
}
