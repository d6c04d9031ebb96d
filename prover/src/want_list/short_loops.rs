//! The most trades in short loops. Where [`generation`](super::generation) falls short of its bound, it lists every
//! loop, and picks among them exactly.

use std::collections::VecDeque;

use muac_solver::{Budget, Constraint, Deadline, Exhausted};

use super::assignment::Assignment;
use super::list::{ItemId, WantList};
use super::partition::Partition;

/// Longer loops are too many to list in any real trade, so it isn't tried.
const LONGEST: usize = 8;
/// With more loops, the program takes longer than anyone waits.
const MOST_LOOPS: usize = 150_000;
/// The steps for listing them, some tenths of a second.
const LISTING_STEPS: u64 = 30_000_000;
/// Dummies add nothing to a loop's size, so this bounds the depth of the search.
const MOST_NODES: usize = 200;

/// Lists each loop from its lowest item.
struct Lister<'l, 'b> {
    list: &'l WantList,
    bound: usize,
    wanted_by: Vec<Vec<ItemId>>,
    /// For each item, the fewest transfers from it, itself included, back to the first.
    distances: Vec<usize>,
    path: Vec<ItemId>,
    loops: Vec<Vec<ItemId>>,
    budget: &'l mut Budget<'b>,
}

impl Lister<'_, '_> {
    fn size(&self, item: ItemId) -> usize {
        usize::from(self.list.item(item).is_transfer())
    }

    fn list_from(&mut self, first: ItemId) -> Result<(), Exhausted> {
        let (mut queue, mut reached) = (VecDeque::from([(first, 0)]), Vec::new());
        while let Some((item, distance)) = queue.pop_front() {
            self.budget.spend(self.wanted_by[item as usize].len())?;
            for &before in self.wanted_by[item as usize].iter().filter(|&&it| it > first) {
                let through = distance + self.size(before);
                if through <= self.bound && through < self.distances[before as usize] {
                    self.distances[before as usize] = through;
                    reached.push(before);
                    queue.push_back((before, through));
                }
            }
        }
        self.extend(first, self.size(first))?;
        reached.into_iter().for_each(|item| self.distances[item as usize] = usize::MAX);
        Ok(())
    }

    fn extend(&mut self, item: ItemId, size: usize) -> Result<(), Exhausted> {
        self.path.push(item);
        self.budget.spend(4 + self.list.item(item).wants.len())?;
        if self.loops.len() > MOST_LOOPS || self.path.len() > MOST_NODES {
            return Err(Exhausted);
        }
        for next in self.list.item(item).wants.iter().map(|want| want.item) {
            if next == self.path[0] {
                self.loops.extend((size > 0).then(|| self.path.clone()));
            } else if self.distances[next as usize] <= self.bound - size && !self.path.contains(&next) {
                self.extend(next, size + self.size(next))?;
            }
        }
        self.path.pop();
        Ok(())
    }
}

impl WantList {
    /// Replaces `result` if loops within the bound allow more trades, and returns the most that they may allow.
    pub(super) fn pack_short_loops(
        &self,
        bound: usize,
        result: &mut Assignment,
        at_most: usize,
        deadline: Deadline<'_>,
    ) -> usize {
        if self.figures(result).trades == at_most || bound < 2 || self.options.nontrade_cost.is_some() {
            return at_most;
        }
        let at_most = self.generate_loops(bound, result, at_most, deadline);
        let known = self.figures(result).trades;
        if known == at_most || bound > LONGEST {
            return at_most;
        }
        let Ok(loops) = Budget::unlimited(deadline).within(LISTING_STEPS, |budget| self.short_loops(bound, budget))
        else {
            return at_most;
        };
        let (mut partition, mut rows) = (Partition::default(), vec![None; self.items.len()]);
        let is_real = |item: ItemId| !self.item(item).is_dummy;
        let mut columns = Vec::new();
        for items in &loops {
            let entry = |&item: &ItemId| {
                let row = *rows[item as usize].get_or_insert_with(|| match is_real(item) {
                    true => {
                        let row = partition.add_row();
                        partition.add_idle(2, &[row]);
                        row
                    }
                    false => partition.program.add_row(Constraint::AtLeast(-1)),
                });
                (row, if is_real(item) { 1 } else { -1 })
            };
            let entries: Vec<_> = items.iter().map(entry).collect();
            columns.push(partition.add(items.iter().filter(|&&it| is_real(it)).count() as i32, entries));
        }
        let packed = partition.solve(known, at_most, deadline);
        if let Some(solution) = packed.solution {
            let taken = solution.iter().filter_map(|it| Some(&loops[columns.binary_search(&it.0).ok()?]));
            *result = Assignment::of_loops(self.items.len(), taken);
        }
        packed.at_most
    }

    fn short_loops(&self, bound: usize, budget: &mut Budget<'_>) -> Result<Vec<Vec<ItemId>>, Exhausted> {
        let (mut wanted_by, distances) = (vec![Vec::new(); self.items.len()], vec![usize::MAX; self.items.len()]);
        self.ids()
            .for_each(|item| self.item(item).wants.iter().for_each(|want| wanted_by[want.item as usize].push(item)));
        let mut lister =
            Lister { list: self, bound, wanted_by, distances, path: Vec::new(), loops: Vec::new(), budget };
        self.ids().try_for_each(|first| lister.list_from(first))?;
        Ok(lister.loops)
    }
}
