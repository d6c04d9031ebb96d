//! The relaxation of short loops, by the methods of kidney exchanges: column generation and diving.
//!
//! The relaxation takes parts of loops, and each item at most once in all. It starts with a few loops, and
//! [`LoopPricing`] brings in those that would improve it. A *dive* takes the loops that it uses most, and solves it anew
//! for the other items, until none are left, or so few that it can pick among their loops exactly.

use muac_solver::{Budget, Constraint, Estimate, Exhausted, Program, Row};
use rustc_hash::FxHashSet;

use super::list::WantList;
use super::pricing::{Loop, LoopPricing, Proof};
use crate::Method;

/// The most rounds after each step of a dive, which changes little.
const LATER_ROUNDS: usize = 10;
/// A dive goes on once its relaxation is within one trade and this share of its bound.
const DIVING_GAP: f32 = 0.01;
/// One step of a dive rounds up by one loop, or by this share of the relaxation's loops.
const STEP_SHARE: f32 = 0.05;
/// An unused loop that loses more than this at the dual values is dropped, which keeps the relaxation small.
const STALE: f32 = 0.2;
/// A dive picks exactly once this few loops can be part of a better result, for at most some tenths of a second.
const MOST_PICKED_FROM: usize = 10_000;
const PICKING_STEPS: u64 = 30_000_000;

#[derive(Clone)]
pub(super) struct LoopRelaxation<'l> {
    list: &'l WantList,
    bound: usize,
    is_free: Vec<bool>,
    /// Its columns. Its rows are the items.
    loops: Vec<Loop>,
    estimate: Estimate,
}

impl WantList {
    pub(super) fn trades_in<'l>(&self, loops: impl IntoIterator<Item = &'l Loop>) -> usize {
        loops.into_iter().flatten().filter(|&&it| self.item(it).is_real()).count()
    }
}

impl<'l> LoopRelaxation<'l> {
    pub fn new(list: &'l WantList, bound: usize, loops: Vec<Loop>) -> Self {
        let estimate = Estimate { values: Vec::new(), duals: vec![0.0; list.items.len()] };
        Self { list, bound, is_free: vec![true; list.items.len()], loops, estimate }
    }

    pub fn pricing(&self, budget: &mut Budget<'_>) -> Result<LoopPricing, Exhausted> {
        LoopPricing::new(self.list, self.bound, &self.is_free, budget)
    }

    /// Completes the loops that are taken. It gives up once they can't reach the `known` trades.
    pub fn dive(mut self, mut taken: Vec<Loop>, known: usize, budget: &mut Budget<'_>) -> Result<Vec<Loop>, Exhausted> {
        // The first dive knows too few trades to aim at.
        let mut may_pick = !taken.is_empty() && self.list.switched_off != Some(Method::Packing);
        for &it in taken.iter().flatten() {
            self.is_free[it as usize] = false;
        }
        loop {
            self.retain(|it, items, _| it.are_free(items));
            let (pricing, lacking) = (self.pricing(budget)?, known.saturating_sub(self.list.trades_in(&taken)));
            let Some(proof) = self.solve_roughly(&pricing, lacking.max(1), budget)? else { return Ok(taken) };
            if may_pick && proof.at_most() > lacking {
                let picked = budget.within(PICKING_STEPS, |budget| {
                    let mut packing = pricing.packing(&proof, lacking + 1, MOST_PICKED_FROM, budget)?;
                    may_pick = false;
                    packing.search(budget)
                });
                if let Ok(Some(rest)) = picked {
                    return Ok([taken, rest].concat());
                }
            }
            if !self.take_most_used(&mut taken) {
                return Ok(taken);
            }
        }
    }

    /// `None` if the free items can't have so many trades.
    fn solve_roughly(
        &mut self,
        pricing: &LoopPricing,
        least: usize,
        budget: &mut Budget<'_>,
    ) -> Result<Option<Proof>, Exhausted> {
        for round in 1.. {
            let (trades, proof) = self.improve(pricing, budget)?;
            let is_near = round > 1 && (proof.at_most() as f32) < trades * (1.0 + DIVING_GAP) + 1.0;
            if proof.at_most() < least {
                break;
            } else if is_near || round == LATER_ROUNDS {
                return Ok(Some(proof));
            }
        }
        Ok(None)
    }

    /// Returns whether there were any.
    fn take_most_used(&mut self, taken: &mut Vec<Loop>) -> bool {
        let mut most_used: Vec<_> = self.estimate.values.iter().copied().zip(&self.loops).collect();
        most_used.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (before, mut room) = (taken.len(), (STEP_SHARE * self.estimate.values.iter().sum::<f32>()).max(1.0));
        for (value, items) in most_used {
            if 1.0 - value <= room && self.are_free(items) {
                for &it in items {
                    self.is_free[it as usize] = false;
                }
                taken.push(items.clone());
                room -= 1.0 - value;
            }
        }
        taken.len() > before
    }

    /// One round of column generation. Returns about how many trades the relaxation has, and a proof of its bound.
    pub fn improve(&mut self, pricing: &LoopPricing, budget: &mut Budget<'_>) -> Result<(f32, Proof), Exhausted> {
        let (mut found, proof) = pricing.price(&self.estimate.duals, budget)?;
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
        Ok((trades.sum(), proof))
    }

    /// By item.
    pub fn duals(&self) -> &[f32] {
        &self.estimate.duals
    }

    /// Each loop, after how much of it is taken.
    pub fn values(&self) -> impl Iterator<Item = (f32, &Loop)> {
        self.estimate.values.iter().copied().zip(&self.loops)
    }

    fn are_free(&self, items: &Loop) -> bool {
        items.iter().all(|&it| self.is_free[it as usize])
    }

    pub fn profit(&self, items: &Loop) -> f32 {
        items.iter().map(|&it| f32::from(self.list.item(it).is_real()) - self.estimate.duals[it as usize]).sum()
    }

    /// `is_kept` takes each loop with its value.
    fn retain(&mut self, is_kept: impl Fn(&Self, &Loop, f32) -> bool) {
        self.estimate.values.resize(self.loops.len(), 0.0);
        let all = std::mem::take(&mut self.loops).into_iter().zip(std::mem::take(&mut self.estimate.values));
        (self.loops, self.estimate.values) = all.filter(|it| is_kept(self, &it.0, it.1)).unzip();
    }
}
