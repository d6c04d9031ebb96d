//! A good result whose loops are all short, for where the best results can't be cut that far. It proves nothing,
//! and is what `short_loops` starts from.
//!
//! It keeps the short loops of the best result, closes pieces of the long ones where a want allows, and solves anew
//! for the items that are left.

use std::collections::VecDeque;

use super::Clock;
use super::assignment::{Assignment, NOBODY};
use super::list::{ItemId, WantList};
use super::loops::{UserLoss, shorten};
use super::optima::Optima;

/// The loops that have been settled on.
pub(super) struct Filling<'l> {
    list: &'l WantList,
    bound: usize,
    pub assignment: Assignment,
    is_free: Vec<bool>,
}

impl<'l> Filling<'l> {
    pub fn new(list: &'l WantList, bound: usize) -> Self {
        Self { list, bound, assignment: Assignment::idle(list.items.len()), is_free: vec![true; list.items.len()] }
    }

    /// Takes what it can of this result, and then fills up with the items that are left.
    ///
    /// `is_cutting` has it cut the loops of each new result first, which takes most of its time.
    pub fn fill(
        mut self,
        mut result: Assignment,
        is_cutting: bool,
        random: &mut fastrand::Rng,
        is_late: Clock<'_>,
    ) -> Assignment {
        while self.take_from(&result) && !is_late() {
            let (next, tight) = self.list.cheapest(self.list.objective(), &self.is_free);
            let mut optima = Optima::new(self.list, next, &tight);
            if is_cutting {
                shorten(&mut optima, self.bound, UserLoss::MayLose, random, is_late);
            }
            result = optima.now;
        }
        let mut items: Vec<ItemId> = self.list.ids().collect();
        random.shuffle(&mut items);
        for item in items.into_iter().take_while(|_| !is_late()) {
            if let Some(items) = self.shortest_loop(item) {
                self.take(&items);
            }
        }
        self.assignment
    }

    fn weight(&self, item: ItemId) -> usize {
        usize::from(self.list.item(item).is_transfer())
    }

    /// With NONTRADE-COST, a loop that costs more than its items' not trading isn't taken.
    fn take(&mut self, items: &[ItemId]) -> bool {
        let pairs = || items.iter().copied().zip(items.iter().copied().cycle().skip(1));
        let (cost, size): (u64, usize) =
            (pairs().map(|(a, b)| self.list.cost(a, b)).sum(), items.iter().map(|&it| self.weight(it)).sum());
        if size == 0 || self.list.options.nontrade_cost.is_some_and(|most| cost > most.saturating_mul(size as u64)) {
            return false;
        }
        for (receiver, sender) in pairs() {
            self.assignment.give(receiver, sender);
            self.is_free[receiver as usize] = false;
        }
        true
    }

    /// Returns whether it took anything.
    fn take_from(&mut self, result: &Assignment) -> bool {
        let (mut has_taken, mut position) = (false, vec![usize::MAX; self.is_free.len()]);
        for items in result.loops() {
            let mut sizes = vec![0];
            for (at, &item) in items.iter().enumerate() {
                sizes.push(sizes[at] + self.weight(item));
                position[item as usize] = at;
            }
            // A piece from `start` to `end` closes where its last item wants its first. The longest go first.
            let closing = |(end, &item): (usize, &ItemId)| {
                let starts = self
                    .list
                    .item(item)
                    .wants
                    .iter()
                    .map(|want| position[want.item as usize])
                    .filter(move |&start| start < end);
                starts
                    .map(|start| (sizes[end + 1] - sizes[start], start, end))
                    .filter(|piece| piece.0 <= self.bound)
                    .collect::<Vec<_>>()
            };
            let mut pieces: Vec<(usize, usize, usize)> = items.iter().enumerate().flat_map(closing).collect();
            pieces.sort_by_key(|&(size, start, end)| (std::cmp::Reverse((size, end - start)), start));
            for (_, start, end) in pieces {
                let piece = &items[start..=end];
                has_taken |= piece.iter().all(|&item| self.is_free[item as usize]) && self.take(piece);
            }
            for &item in &items {
                position[item as usize] = usize::MAX;
            }
        }
        has_taken
    }

    /// The loop of free items through this one that has the fewest real items, if that is within the bound.
    fn shortest_loop(&self, first: ItemId) -> Option<Vec<ItemId>> {
        (self.is_free[first as usize] && self.weight(first) == 1).then_some(())?;
        let mut wanted_by = rustc_hash::FxHashMap::from_iter([(first, NOBODY)]);
        let mut queue = VecDeque::from([(first, 1)]);
        while let Some((item, size)) = queue.pop_front() {
            for next in self.list.item(item).wants.iter().map(|want| want.item).filter(|&it| self.is_free[it as usize])
            {
                if next == first {
                    let back = std::iter::successors(Some(item), |it| Some(wanted_by[it]).filter(|&it| it != NOBODY));
                    return Some(back.collect::<Vec<_>>().into_iter().rev().collect());
                }
                if size + self.weight(next) <= self.bound && !wanted_by.contains_key(&next) {
                    wanted_by.insert(next, item);
                    if self.weight(next) == 0 {
                        queue.push_front((next, size))
                    } else {
                        queue.push_back((next, size + 1))
                    }
                }
            }
        }
        None
    }
}
