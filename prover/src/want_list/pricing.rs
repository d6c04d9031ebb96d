//! Finds short loops that gain more trades than their items' dual values, and proves that no loop gains more.
//!
//! A loop's *profit* is its trades less those dual values. Once no loop has a profit, no result has more trades than
//! the sum of all dual values. Each loop is found from its *start*, by the method of Bellman and Ford: the best way
//! back to the start with one more transfer follows from the best ways without it. All of it is in whole numbers.

use std::cmp::Reverse;

use muac_solver::{Budget, Exhausted, Packing, Set};

use super::assignment::WantGraph;
use super::list::{ItemId, WantList};

/// Each item receives the next.
pub(super) type Loop = Vec<ItemId>;

/// The starts that are searched from at once, which the processor does as fast as one.
const LANES: usize = 16;
/// A profit for each of those starts.
type Profits = [i16; LANES];
/// No way gains more than this, so profits don't overflow, and one that starts at `NO_WAY` stays below 0.
const MOST_PROFIT: usize = 1 << 14;
const NO_WAY: Profits = [i16::MIN; LANES];

/// The items that are on some loop, as *nodes*, in an order that has each loop's start before the rest of it.
pub(super) struct LoopPricing {
    bound: usize,
    /// The profit that stands for one trade.
    unit: i16,
    nodes: Vec<LoopItem>,
    /// For each node the nodes that it wants, descending.
    wants: WantGraph,
    /// The starts of each search, which leaves out the nodes before them.
    batches: Vec<std::ops::Range<usize>>,
}

#[derive(Clone, Copy)]
struct LoopItem {
    item: ItemId,
    is_real: bool,
    /// What it adds to the size of a loop.
    size: usize,
}

/// For each size and each node, the best profit of a way from the node, itself included, up to a start.
struct Ways<'p> {
    first: usize,
    wants: Vec<&'p [u32]>,
    by_size: Vec<Vec<Profits>>,
}

/// Dual values at which no loop has a profit.
pub(super) struct Proof {
    /// By node: its trade less its dual value.
    profits: Vec<i16>,
    /// Of all dual values.
    sum: i64,
    unit: i64,
}

impl Proof {
    /// No result has more trades.
    pub fn at_most(&self) -> usize {
        (self.sum / self.unit) as usize
    }

    /// The same before it is rounded down.
    pub fn bound(&self) -> f32 {
        self.sum as f32 / self.unit as f32
    }
}

impl LoopPricing {
    /// For loops of free items, with at most `bound` transfers.
    pub fn new(list: &WantList, bound: usize, is_free: &[bool], budget: &mut Budget<'_>) -> Result<Self, Exhausted> {
        let (mut is_left, mut order, mut batches) = (is_free.to_vec(), Vec::new(), Vec::new());
        let wanted = |item: ItemId| list.item(item).wants.iter().map(|want| want.item);
        let mut graph =
            WantGraph::new(is_free.len(), |it| wanted(it).take(if is_free[it as usize] { usize::MAX } else { 0 }));
        loop {
            let (component, mut wanted_by) = (graph.components(|sender| sender), vec![0; graph.len()]);
            let is_inside = |item: ItemId, sender: ItemId| {
                is_left[item as usize]
                    && is_left[sender as usize]
                    && component[item as usize] == component[sender as usize]
            };
            graph = WantGraph::new(graph.len(), |it| {
                graph.senders(it).iter().copied().filter(move |&to| is_inside(it, to))
            });
            for &sender in list.ids().flat_map(|it| graph.senders(it)) {
                wanted_by[sender as usize] += 1;
            }
            budget.spend(3 * graph.len() + wanted_by.iter().sum::<usize>())?;
            let (mut starts, dead): (Vec<ItemId>, Vec<_>) =
                list.ids().filter(|&it| is_left[it as usize]).partition(|&it| wanted_by[it as usize] > 0);
            // Once the best connected items are gone, few of the others are on any loop.
            starts.retain(|&it| list.item(it).is_transfer());
            starts.sort_by_key(|&it| Reverse(wanted_by[it as usize] * graph.senders(it).len()));
            starts.truncate(LANES);
            for &it in dead.iter().chain(&starts) {
                is_left[it as usize] = false;
            }
            order.extend(dead.into_iter().filter(|_| !batches.is_empty()));
            if starts.is_empty() {
                break;
            }
            batches.push(order.len()..order.len() + starts.len());
            order.extend(starts);
        }
        order.extend(list.ids().filter(|&it| is_left[it as usize]));
        let mut places = vec![None; is_free.len()];
        for (place, &item) in (0..).zip(&order) {
            places[item as usize] = Some(place);
        }
        let wants = WantGraph::new(order.len(), |node| {
            let mut wants: Vec<u32> = wanted(order[node as usize]).filter_map(|it| places[it as usize]).collect();
            wants.sort_unstable_by_key(|&it| Reverse(it));
            wants
        });
        let node =
            |item| LoopItem { item, is_real: list.item(item).is_real(), size: list.item(item).is_transfer().into() };
        Ok(Self {
            bound,
            unit: (MOST_PROFIT / bound) as i16,
            nodes: order.into_iter().map(node).collect(),
            wants,
            batches,
        })
    }

    /// Loops with a profit at these dual values, by item, and a proof of how many trades a result can have.
    ///
    /// It raises each start's dual value by its best profit, so that in the end no loop has one.
    pub fn price(&self, duals: &[f32], budget: &mut Budget<'_>) -> Result<(Vec<Loop>, Proof), Exhausted> {
        let worth = |node: &LoopItem| i16::from(node.is_real) * self.unit;
        let dual = |node: &LoopItem| ((duals[node.item as usize] * f32::from(self.unit)).round() as i16).max(0);
        let (mut profits, mut loops): (Vec<i16>, _) =
            (self.nodes.iter().map(|it| worth(it) - dual(it)).collect(), Vec::new());
        for batch in self.batches.iter().rev() {
            let (ways, mut rises) = (self.ways(batch.clone(), &profits, budget)?, Vec::new());
            for (lane, start) in batch.clone().enumerate() {
                let profit = ways.best(start, self.bound - 1)[lane].saturating_add(profits[start]);
                if profit > 0 {
                    loops.extend(self.follow(&ways, start));
                    rises.push((start, profit));
                }
            }
            for (start, rise) in rises {
                profits[start] = profits[start].saturating_sub(rise);
            }
        }
        let sum = self.nodes.iter().zip(&profits).map(|(node, &it)| i64::from(worth(node)) - i64::from(it)).sum();
        Ok((loops, Proof { profits, sum, unit: self.unit.into() }))
    }

    /// The choice among all loops that a result with so many `trades` can have, unless there are more than `most`.
    ///
    /// A result falls short of the proof's sum by what its loops lose, and by the dual values of its idle items. So
    /// near that sum, few loops lose little enough.
    pub fn packing(
        &self,
        proof: &Proof,
        trades: usize,
        most: usize,
        budget: &mut Budget<'_>,
    ) -> Result<Packing, Exhausted> {
        let room = u32::try_from(proof.sum - trades as i64 * proof.unit).map_err(|_| Exhausted)?;
        let mut sets = Vec::new();
        for batch in &self.batches {
            let ways = self.ways(batch.clone(), &proof.profits, budget)?;
            for start in batch.clone() {
                self.list(&ways, start, &proof.profits, room, budget, |set| {
                    sets.push(set);
                    if sets.len() > most { Err(Exhausted) } else { Ok(()) }
                })?;
            }
        }
        let mut duals = vec![0; self.nodes.iter().map(|it| it.item as usize + 1).max().unwrap_or(0)];
        for (node, &profit) in self.nodes.iter().zip(&proof.profits) {
            duals[node.item as usize] = (i64::from(node.is_real) * proof.unit - i64::from(profit)) as u32;
        }
        Ok(Packing::new(sets, duals, room, proof.unit as u32))
    }

    /// Each loop from the start that loses at most `room`. The ways tell which paths can still close within that.
    fn list(
        &self,
        ways: &Ways<'_>,
        start: usize,
        profits: &[i16],
        room: u32,
        budget: &mut Budget<'_>,
        mut take: impl FnMut(Set) -> Result<(), Exhausted>,
    ) -> Result<(), Exhausted> {
        let mut path = vec![(start, self.bound - 1, i64::from(profits[start]), ways.wants[start].iter())];
        while let Some(&mut (_, left, profit, ref mut wants)) = path.last_mut() {
            let best = |next: usize| i64::from(ways.by_size[left][next - ways.first][start - ways.first]);
            let before = wants.len();
            let next = wants.map(|&it| it as usize).find(|&it| it >= start && profit + best(it) >= -i64::from(room));
            budget.spend(2 + (before - wants.len()) / 8)?;
            match next {
                None => _ = path.pop(),
                Some(next) if next == start => {
                    take(Set { items: path.iter().map(|it| self.nodes[it.0].item).collect(), loss: -profit as u32 })?;
                }
                Some(next) if self.nodes[next].size <= left && path.iter().all(|it| it.0 != next) => {
                    let profit = profit + i64::from(profits[next]);
                    path.push((next, left - self.nodes[next].size, profit, ways.wants[next].iter()));
                }
                Some(_) => {}
            }
        }
        Ok(())
    }

    fn ways(
        &self,
        starts: std::ops::Range<usize>,
        profits: &[i16],
        budget: &mut Budget<'_>,
    ) -> Result<Ways<'_>, Exhausted> {
        let (first, count) = (starts.start, self.nodes.len());
        let wants = (0..count as u32).map(|node| self.wants.senders(node));
        let wants = wants.map(|all| &all[..all.partition_point(|&it| it as usize >= first)]).collect();
        let mut ways = Ways { first, wants, by_size: Vec::new() };
        let (dummies, transfers): (Vec<usize>, Vec<_>) = (first..count).partition(|&it| self.nodes[it].size == 0);
        let wants_dummy = |&node: &usize| ways.wants[node].iter().any(|&it| self.nodes[it as usize].size == 0);
        let nested: Vec<usize> = dummies.iter().copied().filter(wants_dummy).collect();
        let steps = count - first + ways.wants[first..].iter().map(|it| it.len()).sum::<usize>() / 8;
        let through = |ways: &Ways<'_>, node, size| ways.best(node, size).map(|it| it.saturating_add(profits[node]));
        for size in 0..self.bound {
            budget.spend(steps)?;
            let mut layer = vec![NO_WAY; count - first];
            for &it in transfers.iter().filter(|_| size > 0) {
                layer[it - first] = through(&ways, it, size - 1);
            }
            for (lane, profits) in layer.iter_mut().enumerate().take(starts.len()) {
                profits[lane] = 0;
            }
            ways.by_size.push(layer);
            // A dummy has no size, so it goes on in the same layer. It has no profit either, so this ends.
            let mut relax = |&node: &usize| {
                let profits = through(&ways, node, size);
                std::mem::replace(&mut ways.by_size[size][node - first], profits) != profits
            };
            for it in &dummies {
                _ = relax(it);
            }
            while nested.iter().filter(|it| relax(it)).count() > 0 {}
        }
        Ok(ways)
    }

    /// The best way from a start back to it may pass an item twice, so this is the first loop that it closes.
    fn follow(&self, ways: &Ways<'_>, start: usize) -> Option<Loop> {
        let (mut path, mut size, lane) = (vec![start], self.bound, start - ways.first);
        loop {
            let node = *path.last()?;
            size = size.checked_sub(self.nodes[node].size)?;
            let profit = |&next: &usize| (ways.by_size[size][next - ways.first][lane], next == start);
            let next = ways.wants[node].iter().map(|&it| it as usize).max_by_key(profit)?;
            if let Some(at) = path.iter().position(|&it| it == next) {
                return Some(path[at..].iter().map(|&it| self.nodes[it].item).collect());
            }
            path.push(next);
        }
    }
}

impl Ways<'_> {
    /// The best profits of what the node wants.
    #[inline]
    fn best(&self, node: usize, size: usize) -> Profits {
        let layer = &self.by_size[size];
        self.wants[node].iter().fold(NO_WAY, |best, &next| {
            let profits = &layer[next as usize - self.first];
            std::array::from_fn(|lane| best[lane].max(profits[lane]))
        })
    }
}
