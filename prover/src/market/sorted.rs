//! A sorted list that takes single changes in a time that hardly depends on its length.

use smallvec::SmallVec;

use super::UserId;

/// A longer chunk is split.
const CHUNK: usize = 128;

/// An item of a [`SortedList`]. Items ascend by their user first.
pub(crate) trait ByUser: Copy + Ord {
    fn user(&self) -> UserId;
}

impl ByUser for (UserId, u32) {
    fn user(&self) -> UserId {
        self.0
    }
}

/// Items that ascend, and the lowest user who belongs among them.
#[derive(Clone, Debug)]
pub(crate) struct Chunk<T> {
    start: UserId,
    pub items: Vec<T>,
}

/// Ascending items, in chunks that never part one user's items.
#[derive(Clone, Debug)]
pub(crate) struct SortedList<T> {
    chunks: SmallVec<[Chunk<T>; 1]>,
    len: usize,
}

impl<T> Default for SortedList<T> {
    fn default() -> Self {
        Self { chunks: SmallVec::new(), len: 0 }
    }
}

impl<T: ByUser> SortedList<T> {
    pub fn from_sorted(mut items: &[T]) -> Self {
        let mut list = Self { chunks: SmallVec::new(), len: items.len() };
        while let Some(first) = items.first() {
            let last = items[items.len().min(CHUNK) - 1].user();
            let (chunk, rest) = items.split_at(items.iter().position(|it| it.user() > last).unwrap_or(items.len()));
            list.chunks.push(Chunk { start: first.user(), items: chunk.to_vec() });
            items = rest;
        }
        list
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn chunks(&self) -> &[Chunk<T>] {
        &self.chunks
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> + Clone {
        self.chunks.iter().flat_map(|chunk| &chunk.items)
    }

    fn chunk_of(&self, user: UserId) -> usize {
        self.chunks.partition_point(|chunk| chunk.start <= user).saturating_sub(1)
    }

    pub fn of_user(&self, user: UserId) -> &[T] {
        let items = self.chunks.get(self.chunk_of(user)).map_or(&[][..], |chunk| &chunk.items);
        let from_first = &items[items.partition_point(|item| item.user() < user)..];
        &from_first[..from_first.partition_point(|item| item.user() == user)]
    }

    /// Adds an item that no other follows.
    #[inline]
    pub fn push(&mut self, item: T) {
        self.len += 1;
        match self.chunks.last_mut() {
            Some(Chunk { items, .. }) if items.len() < CHUNK || items[items.len() - 1].user() == item.user() => {
                items.push(item);
            }
            _ => self.chunks.push(Chunk { start: item.user(), items: vec![item] }),
        }
    }

    pub fn insert(&mut self, item: T) {
        let at = self.chunk_of(item.user());
        let Some(Chunk { start, items }) = self.chunks.get_mut(at) else { return self.push(item) };
        self.len += 1;
        *start = item.user().min(*start);
        items.insert(items.partition_point(|other| *other < item), item);
        if items.len() > 2 * CHUNK {
            let middle = items[items.len() / 2].user();
            let (before, through) =
                (items.partition_point(|it| it.user() < middle), items.partition_point(|it| it.user() <= middle));
            let items = items.split_off(if before > 0 { before } else { through });
            if let Some(first) = items.first() {
                self.chunks.insert(at + 1, Chunk { start: first.user(), items });
            }
        }
    }

    pub fn remove(&mut self, item: T) {
        let at = self.chunk_of(item.user());
        if let Some(Chunk { items, .. }) = self.chunks.get_mut(at)
            && let Ok(found) = items.binary_search(&item)
        {
            self.len -= 1;
            items.remove(found);
            if items.is_empty() {
                self.chunks.remove(at);
            }
        }
    }
}
