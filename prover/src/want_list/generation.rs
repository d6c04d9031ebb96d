//! Many trades in short loops, with a bound, by the methods of kidney exchanges: column generation and diving.
//!
//! The relaxation takes parts of loops, and each item at most once in all. It starts with a few loops, and
//! [`Pricing`] brings in those that would improve it. A *dive* takes the loops that it uses most, and solves it anew
//! for the other items, until none are left. Later dives keep a part of the best result.

use fastrand::Rng;
use muac_solver::{Budget, Constraint, Deadline, Estimate, Exhausted, Program, Row};
use rustc_hash::FxHashSet;

use super::assignment::Assignment;
use super::list::{ItemId, WantList};
use super::pricing::Pricing;

/// Pricing keeps a table for each size of loop. A longer bound seldom costs a trade.
const LONGEST: usize = 256;
/// With more rows in those tables together, they would take over 130 MB.
const MOST_WAYS: usize = 1 << 22;
/// The most rounds for the first relaxation. A real list needs about 60 to come within a trade of its bound.
const FIRST_ROUNDS: usize = 120;
/// It ends sooner once it is within this many trades of its bound, or has had this share of the time.
const FIRST_GAP: f32 = 0.3;
const FIRST_SHARE: f64 = 0.5;
/// The most rounds after each step of a dive, which changes little.
const LATER_ROUNDS: usize = 10;
/// A dive goes on once its relaxation is within one trade and this share of its bound.
const DIVING_GAP: f32 = 0.01;
/// One step of a dive rounds up by one loop, or by this share of the relaxation's loops.
const STEP_SHARE: f32 = 0.05;
/// An unused loop that loses more than this at the dual values is dropped, which keeps the relaxation small.
const STALE: f32 = 0.2;
/// The share of the best result's loops that a later dive keeps. It varies, so that changes of all sizes are tried.
const KEPT_SHARE: std::ops::Range<f32> = 0.5..0.9;
/// It keeps those that lose least at the dual values, give or take this much.
const NOISE: f32 = 0.5;
/// The dives in a row that may bring no gain.
const PATIENCE: usize = 30;

/// Each item receives the next.
type Loop = Vec<ItemId>;

#[derive(Clone)]
struct Relaxation<'l> {
    list: &'l WantList,
    bound: usize,
    is_free: Vec<bool>,
    /// Its columns. Its rows are the items.
    loops: Vec<Loop>,
    estimate: Estimate,
}

impl WantList {
    /// Replaces `result` if it finds more trades within the bound, and returns the most that there may be.
    pub(super) fn generate_loops(
        &self,
        bound: usize,
        result: &mut Assignment,
        mut at_most: usize,
        deadline: Deadline<'_>,
    ) -> usize {
        let estimate = Estimate { values: Vec::new(), duals: vec![0.0; self.items.len()] };
        let (is_free, mut best) = (vec![true; self.items.len()], result.loops());
        let root = Relaxation { list: self, bound, is_free, loops: best.clone(), estimate };
        if bound <= LONGEST && bound * self.items.len() <= MOST_WAYS {
            // Whenever time runs out, what it has found and proved until then still holds.
            _ = root.search(&mut best, &mut at_most, deadline);
        }
        if self.trades_in(&best) > self.figures(result).trades {
            *result = Assignment::of_loops(self.items.len(), &best);
        }
        at_most
    }

    fn trades_in<'l>(&self, loops: impl IntoIterator<Item = &'l Loop>) -> usize {
        loops.into_iter().flatten().filter(|&&it| self.item(it).is_real()).count()
    }
}

impl Relaxation<'_> {
    fn search(mut self, best: &mut Vec<Loop>, at_most: &mut usize, deadline: Deadline<'_>) -> Result<(), Exhausted> {
        let (budget, first) = (&mut Budget::unlimited(deadline), deadline.share(FIRST_SHARE));
        let (list, pricing) = (self.list, Pricing::new(self.list, self.bound, &self.is_free, budget)?);
        for _ in 0..FIRST_ROUNDS {
            let (trades, most) = self.improve(&pricing, budget)?;
            *at_most = most.min(*at_most);
            if *at_most <= list.trades_in(&*best) || *at_most as f32 <= trades + FIRST_GAP || first.has_passed() {
                break;
            }
        }
        let (mut random, mut kept, mut failures) = (Rng::with_seed(1), Vec::new(), 0);
        while failures < PATIENCE && list.trades_in(&*best) < *at_most {
            let known = list.trades_in(&*best);
            let found = self.clone().dive(kept, known, budget)?;
            failures = if list.trades_in(&found) > known { 0 } else { failures + 1 };
            if list.trades_in(&found) >= known {
                *best = found;
            }
            kept = best.clone();
            kept.sort_by_cached_key(|it| (1000.0 * (NOISE * random.f32() - self.profit(it))) as i64);
            let share = KEPT_SHARE.start + (KEPT_SHARE.end - KEPT_SHARE.start) * random.f32();
            kept.truncate((share * kept.len() as f32) as usize);
        }
        Ok(())
    }

    /// Completes the loops that are taken. It gives up once they can't reach the `known` trades.
    fn dive(mut self, mut taken: Vec<Loop>, known: usize, budget: &mut Budget<'_>) -> Result<Vec<Loop>, Exhausted> {
        taken.iter().flatten().for_each(|&it| self.is_free[it as usize] = false);
        loop {
            self.retain(|it, items, _| it.are_free(items));
            let pricing = Pricing::new(self.list, self.bound, &self.is_free, budget)?;
            for round in 0..LATER_ROUNDS {
                let (trades, at_most) = self.improve(&pricing, budget)?;
                if at_most == 0 || self.list.trades_in(&taken) + at_most < known {
                    return Ok(taken);
                }
                if round > 0 && (at_most as f32) < trades * (1.0 + DIVING_GAP) + 1.0 {
                    break;
                }
            }
            let mut most_used: Vec<_> = self.estimate.values.iter().copied().zip(&self.loops).collect();
            most_used.sort_by(|a, b| b.0.total_cmp(&a.0));
            let (before, mut room) = (taken.len(), (STEP_SHARE * self.estimate.values.iter().sum::<f32>()).max(1.0));
            for (value, items) in most_used {
                if 1.0 - value <= room && self.are_free(items) {
                    items.iter().for_each(|&it| self.is_free[it as usize] = false);
                    taken.push(items.clone());
                    room -= 1.0 - value;
                }
            }
            if taken.len() == before {
                return Ok(taken);
            }
        }
    }

    /// One round of column generation. Returns about how many trades the relaxation has, and how many it can have.
    fn improve(&mut self, pricing: &Pricing, budget: &mut Budget<'_>) -> Result<(f32, usize), Exhausted> {
        let (mut found, at_most) = pricing.price(&self.estimate.duals, budget)?;
        self.retain(|it, items, value| value > 0.0 || it.profit(items) > -STALE);
        let mut known: FxHashSet<Loop> = self.loops.iter().cloned().collect();
        found.retain(|it| self.profit(it) > 0.0 && known.insert(it.clone()));
        self.loops.append(&mut found);

        let (list, mut program) = (self.list, Program::default());
        let rows: Vec<Row> = list.ids().map(|_| program.add_row(Constraint::AtLeast(-1))).collect();
        for items in &self.loops {
            let entries = items.iter().map(|&it| (rows[it as usize], -1));
            // An upper bound of 1 would take the place of the items' dual values.
            program.add_column(-(list.trades_in([items]) as i32), 2, &mut entries.collect());
        }
        self.estimate.refine(&program, 1, budget)?;
        let trades = self.loops.iter().zip(&self.estimate.values).map(|(it, part)| list.trades_in([it]) as f32 * part);
        Ok((trades.sum(), at_most))
    }

    fn are_free(&self, items: &Loop) -> bool {
        items.iter().all(|&it| self.is_free[it as usize])
    }

    fn profit(&self, items: &Loop) -> f32 {
        items.iter().map(|&it| f32::from(self.list.item(it).is_real()) - self.estimate.duals[it as usize]).sum()
    }

    /// `is_kept` takes each loop with its value.
    fn retain(&mut self, is_kept: impl Fn(&Self, &Loop, f32) -> bool) {
        self.estimate.values.resize(self.loops.len(), 0.0);
        let all = std::mem::take(&mut self.loops).into_iter().zip(std::mem::take(&mut self.estimate.values));
        (self.loops, self.estimate.values) = all.filter(|it| is_kept(self, &it.0, it.1)).unzip();
    }
}
