//! The facts of one predicate.

use std::hash::BuildHasher;
use std::sync::OnceLock;

use hashbrown::HashTable;
use muac_verifier::MAX_ARITY;
use rustc_hash::FxBuildHasher;

use super::{SortedList, UserId};

/// A list of rows this short isn't worth narrowing further.
const SHORT: usize = 4;

/// A set of rows of users, in the order in which they were added. The last row fills the gap of one that is removed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Relation {
    /// Unknown while no fact or guard has shown it.
    pub arity: Option<usize>,
    cells: Vec<UserId>,
    table: HashTable<u32>,
    /// For each position, `(user, row)`. Sorted when first asked for, and kept up to date from then on.
    by_position: [OnceLock<SortedList<(UserId, u32)>>; MAX_ARITY],
}

/// Some rows of a relation.
#[derive(Clone, Copy)]
pub(crate) enum Rows<'r> {
    /// The first so many.
    All(usize),
    Of(&'r [(UserId, u32)]),
}

impl Rows<'_> {
    pub fn len(self) -> usize {
        match self {
            Self::All(len) => len,
            Self::Of(rows) => rows.len(),
        }
    }

    pub fn iter(self) -> impl Iterator<Item = u32> {
        (0..self.len()).map(move |at| if let Self::Of(rows) = self { rows[at].1 } else { at as u32 })
    }
}

impl Relation {
    pub fn of_arity(arity: usize) -> Self {
        Self { arity: Some(arity), ..Self::default() }
    }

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

    fn find(&self, users: &[UserId]) -> Option<u32> {
        self.table.find(FxBuildHasher.hash_one(users), |&row| self.row(row) == users).copied()
    }

    pub fn contains(&self, users: &[UserId]) -> bool {
        self.find(users).is_some()
    }

    pub fn insert(&mut self, users: &[UserId]) {
        assert_eq!(*self.arity.get_or_insert(users.len()), users.len(), "a fact must have its predicate's arity");
        if !self.contains(users) {
            self.cells.extend(users);
            self.enter(self.len() as u32);
        }
    }

    pub fn remove(&mut self, users: &[UserId]) {
        let Some(row) = self.find(users) else { return };
        let (last, arity) = (self.len() as u32 - 1, users.len());
        self.withdraw(row);
        if row != last {
            self.withdraw(last);
            self.cells.copy_within(last as usize * arity.., row as usize * arity);
            self.enter(row);
        }
        self.cells.truncate(last as usize * arity);
    }

    /// Makes a row of cells known to the table and the sorted lists.
    fn enter(&mut self, row: u32) {
        let arity = self.arity.unwrap_or(0);
        let users_of = |row: u32| &self.cells[row as usize * arity..][..arity];
        let hash = |&row: &u32| FxBuildHasher.hash_one(users_of(row));
        self.table.insert_unique(hash(&row), row, hash);
        for (sorted, &user) in self.by_position.iter_mut().zip(users_of(row)) {
            sorted.get_mut().into_iter().for_each(|sorted| sorted.insert((user, row)));
        }
    }

    fn withdraw(&mut self, row: u32) {
        let arity = self.arity.unwrap_or(0);
        let users = &self.cells[row as usize * arity..][..arity];
        if let Ok(entry) = self.table.find_entry(FxBuildHasher.hash_one(users), |&other| other == row) {
            entry.remove();
        }
        for (sorted, &user) in self.by_position.iter_mut().zip(users) {
            sorted.get_mut().into_iter().for_each(|sorted| sorted.remove((user, row)));
        }
    }

    /// A short list that holds every row which agrees with the known positions, and maybe others.
    pub fn candidates(&self, known: impl Iterator<Item = Option<UserId>>) -> Rows<'_> {
        let mut shortest = Rows::All(self.len());
        for (position, user) in known.enumerate() {
            if let Some(user) = user.filter(|_| shortest.len() > SHORT) {
                shortest = std::cmp::min_by_key(shortest, Rows::Of(self.rows_with(position, user)), |rows| rows.len());
            }
        }
        shortest
    }

    /// `(user, row)` for the rows that have the user at this position.
    pub fn rows_with(&self, position: usize, user: UserId) -> &[(UserId, u32)] {
        self.sorted(position).of_user(user)
    }

    /// Sorts now, so that no search has to.
    pub fn prepare(&self) {
        (0..self.arity.unwrap_or(0)).for_each(|position| _ = self.sorted(position));
    }

    fn sorted(&self, position: usize) -> &SortedList<(UserId, u32)> {
        self.by_position[position].get_or_init(|| {
            let mut sorted: Vec<_> = self.rows().map(|row| row[position]).zip(0..).collect();
            sorted.sort_unstable_by_key(|&(user, row): &(UserId, u32)| (user.index() as u64) << 32 | u64::from(row));
            SortedList::from_sorted(&sorted)
        })
    }
}
