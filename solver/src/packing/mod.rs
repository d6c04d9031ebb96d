//! Picks sets that share no item, by branch and cut.
//!
//! Forbidding one set changes little where many are alike. So, after Ryan and Foster, it splits on a *pair* of items:
//! either no set has both, or no set has just one of them. Both branches only *ban* columns.

mod cuts;
mod relaxation;

use relaxation::{Limit, SetRelaxation};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::{Budget, Halt};
use crate::constants::*;

/// Items that can be taken together. They count from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Set {
    /// None of them twice.
    pub items: Vec<u32>,
    /// What taking them loses.
    pub loss: u32,
}

type Pair = (u32, u32);

/// A search for sets that share no item, and that together with the items in none of them lose little enough.
///
/// Losses are what is left of a problem's gains at nearly best dual values. So the search starts near its goal.
pub struct Packing {
    /// By column. An item's staying idle is a set too, with a further item of its own, so that pairs can split on it.
    sets: Vec<Set>,
    idle_losses: Vec<u32>,
    room: u64,
    /// For each item its columns.
    holders: Vec<Vec<u32>>,
    relaxation: SetRelaxation,
    /// The root's cost before each round of cuts. `None` once those are over.
    root_costs: Option<Vec<f64>>,
    /// The branches that are left, the next one last: how many bans each keeps, and which it adds.
    pending: Vec<(usize, Vec<u32>)>,
    /// By how much a probe found the cost to rise, for each unit that a pair's share was pushed down, and up.
    pseudocosts: FxHashMap<Pair, [f64; 2]>,
}

impl Packing {
    /// Each item loses its `idle_losses` if it is in no set, and all losses may add up to `room`. The `unit` is about
    /// the least by which two packings' losses differ.
    pub fn new(mut sets: Vec<Set>, idle_losses: Vec<u32>, room: u32, unit: u32) -> Self {
        let count = idle_losses.len() as u32;
        let wanted: Vec<(u32, u32)> =
            (0..count).zip(idle_losses.iter().copied()).filter(|&(_, loss)| loss > 0).collect();
        sets.extend(wanted.iter().map(|&(item, loss)| Set { items: vec![item, count + item], loss }));
        // A set that saves no idle loss is of no use.
        sets.retain(|set| set.loss <= room && set.items.iter().any(|&it| idle_losses[it as usize] > 0));
        let mut packing = Self {
            holders: holders(&sets, idle_losses.len()),
            relaxation: SetRelaxation::new(sets.iter().map(|it| it.loss.into()).collect(), room.into(), unit.into()),
            sets,
            idle_losses,
            room: room.into(),
            root_costs: Some(Vec::new()),
            pending: vec![(0, Vec::new())],
            pseudocosts: FxHashMap::default(),
        };
        for (item, _) in wanted {
            packing.limit(item);
        }
        packing
    }

    /// The items of each set of such a packing, or `None` if it is proved that there is none.
    ///
    /// After [`Halt::Exhausted`], the next call goes on from there.
    pub fn search(&mut self, budget: &mut Budget<'_>) -> Result<Option<Vec<Vec<u32>>>, Halt> {
        while let Some((kept, bans)) = self.pending.last() {
            self.relaxation.lift_bans(*kept);
            for &it in bans {
                self.relaxation.ban(it);
            }
            let Some(values) = self.solve(budget)? else {
                self.pending.pop();
                continue;
            };
            let pairs = self.fractional_pairs(&values);
            if pairs.is_empty() {
                return self.rounded(&values).map(Some).ok_or(Halt::Numerical);
            }
            let branches = match self.root_costs {
                Some(_) => self.cut(&values, budget).map(|()| vec![Vec::new()])?,
                None => self.most_decisive(pairs, &values, budget)?.into(),
            };
            self.pending.pop();
            self.pending.extend(branches.into_iter().map(|bans| (self.relaxation.bans.len(), bans)));
        }
        Ok(None)
    }

    /// Whether it has an idle loss.
    fn is_wanted(&self, item: u32) -> bool {
        self.idle_losses.get(item as usize).is_some_and(|&it| it > 0)
    }

    fn limit(&mut self, item: u32) {
        let entries = self.holders[item as usize].iter().map(|&it| (it, 1)).collect();
        self.relaxation.add(Limit { entries, most: 1, is_equation: self.is_wanted(item) });
    }

    /// Few items that aren't wanted are used twice, so each gets its limit only once that is broken.
    fn solve(&mut self, budget: &mut Budget<'_>) -> Result<Option<Vec<f64>>, Halt> {
        while let Some(values) = self.relaxation.solve(budget)? {
            let mut uses = vec![0.0; self.holders.len()];
            for (set, value) in self.sets.iter().zip(&values).filter(|&(_, &value)| value > 0.0) {
                for &it in &set.items {
                    uses[it as usize] += value;
                }
            }
            let broken: Vec<u32> =
                (0..).zip(uses).filter(|&(_, used)| used > 1.0 + WHOLE_SHARE).map(|(item, _)| item).collect();
            if broken.is_empty() {
                return Ok(Some(values));
            }
            for item in broken {
                self.limit(item);
            }
        }
        Ok(None)
    }

    /// One round of cuts at the root, whose bans hold for good.
    fn cut(&mut self, values: &[f64], budget: &mut Budget<'_>) -> Result<(), Halt> {
        let least_rise = LEAST_PROGRESS.max(CLOSED_SHARE * self.relaxation.gap());
        let (cost, costs) = (self.relaxation.cost(), self.root_costs.get_or_insert_default());
        let has_stalled = costs.iter().nth_back(STALLED_ROUNDS - 1).is_some_and(|it| cost < it + least_rise);
        let is_sparse = BANNED_SHARE * self.relaxation.bans.len() > self.sets.len();
        if !is_sparse && !has_stalled {
            let cuts = cuts::cuts(&self.relaxation.limits, values, budget)?;
            if !cuts.is_empty() {
                costs.push(cost);
                for it in cuts {
                    self.relaxation.add(it);
                }
                return Ok(());
            }
        }
        self.root_costs.take_if(|_| !is_sparse);
        let sets = (0..).zip(std::mem::take(&mut self.sets));
        self.sets = sets.filter(|&(column, _)| !self.relaxation.is_banned(column)).map(|(_, set)| set).collect();
        (self.holders, self.relaxation) = (holders(&self.sets, self.idle_losses.len()), self.relaxation.compacted());
        Ok(())
    }

    /// Each with its *share*, the sum of the values of the sets that have both. The first item is wanted.
    fn fractional_pairs(&self, values: &[f64]) -> Vec<(Pair, f64)> {
        let mut shares: FxHashMap<Pair, f64> = FxHashMap::default();
        for (set, value) in self.sets.iter().zip(values).filter(|&(_, &value)| value > INTEGRALITY) {
            for &first in set.items.iter().filter(|&&it| self.is_wanted(it)) {
                let seconds = set.items.iter().filter(|&&it| it > first || !self.is_wanted(it));
                for &second in seconds {
                    *shares.entry((first, second)).or_default() += value;
                }
            }
        }
        shares.into_iter().filter(|(_, share)| (WHOLE_SHARE..1.0 - WHOLE_SHARE).contains(share)).collect()
    }

    /// The bans of the split that promises to raise the cost most on both sides. It probes unless it knows the
    /// most promising pair already, and then puts the cheaper side last.
    fn most_decisive(
        &mut self,
        mut pairs: Vec<(Pair, f64)>,
        values: &[f64],
        budget: &mut Budget<'_>,
    ) -> Result<[Vec<u32>; 2], Halt> {
        budget.spend(20 * pairs.len() + self.pseudocosts.len())?;
        let gap = self.relaxation.gap();
        let score = |rises: [f64; 2]| rises.map(|it| it.clamp(LEAST_PAIR_RISE * gap, gap)).iter().product::<f64>();
        let sum = |side: usize| gap + self.pseudocosts.values().map(|it| it[side]).sum::<f64>();
        let usual = [0, 1].map(|side| OPTIMISM * sum(side) / (1 + self.pseudocosts.len()) as f64);
        pairs.sort_by_cached_key(|&(pair, share)| {
            let [down, up] = self.pseudocosts.get(&pair).unwrap_or(&usual);
            (std::cmp::Reverse(score([down * share, up * (1.0 - share)]).to_bits()), pair)
        });
        if self.pseudocosts.contains_key(&pairs[0].0) {
            return Ok(self.bans(pairs[0].0));
        }
        let (mut best, mut seen) = (None::<(f64, _)>, FxHashSet::default());
        for (pair, share) in pairs {
            let [apart, together] = self.bans(pair);
            budget.spend(apart.len() + together.len())?;
            // Pairs from the same used sets split the solution alike.
            let used: Vec<u32> = apart.iter().copied().filter(|&it| values[it as usize] > INTEGRALITY).collect();
            if apart.is_empty() || together.is_empty() || !seen.insert(used) {
                continue;
            }
            let rises = [self.relaxation.probe(&apart, budget)?, self.relaxation.probe(&together, budget)?];
            let distances = [share, 1.0 - share].map(|it| it.max(LEAST_DISTANCE));
            self.pseudocosts.insert(pair, [0, 1].map(|side| rises[side] / distances[side]));
            if best.as_ref().is_none_or(|&(best_score, _)| score(rises) > best_score) {
                best = Some((score(rises), if rises[0] < rises[1] { [together, apart] } else { [apart, together] }));
            }
            if seen.len() == PAIRS_PER_BRANCH || rises[0].max(rises[1]) >= DECISIVE_SCORE * gap {
                break;
            }
        }
        best.map(|(_, bans)| bans).ok_or(Halt::Numerical)
    }

    /// The columns that have both items, and those that have just one.
    fn bans(&self, (first, second): Pair) -> [Vec<u32>; 2] {
        let live = |item: u32| self.holders[item as usize].iter().copied().filter(|&it| !self.relaxation.is_banned(it));
        let has = |column: u32, item| self.sets[column as usize].items.contains(&item);
        let (both, mut one): (Vec<_>, Vec<_>) = live(first).partition(|&it| has(it, second));
        one.extend(live(second).filter(|&it| !has(it, first)));
        [both, one]
    }

    /// The packing that the values stand for, if it is one and is within the room.
    fn rounded(&self, values: &[f64]) -> Option<Vec<Vec<u32>>> {
        let (mut left, mut taken) = (self.idle_losses.iter().copied().map(Some).collect::<Vec<_>>(), Vec::new());
        let is_idle = |set: &Set| set.items.iter().any(|&it| it as usize >= self.idle_losses.len());
        let mut loss = 0;
        for (set, _) in self.sets.iter().zip(values).filter(|&(set, &value)| value > 0.5 && !is_idle(set)) {
            set.items.iter().try_for_each(|&it| left[it as usize].take().map(drop))?;
            loss += u64::from(set.loss);
            taken.push(set.items.clone());
        }
        (loss + left.into_iter().flatten().map(u64::from).sum::<u64>() <= self.room).then_some(taken)
    }
}

fn holders(sets: &[Set], items: usize) -> Vec<Vec<u32>> {
    let mut holders = vec![Vec::new(); 2 * items];
    for (column, set) in (0..).zip(sets) {
        for &item in &set.items {
            holders[item as usize].push(column);
        }
    }
    holders
}
