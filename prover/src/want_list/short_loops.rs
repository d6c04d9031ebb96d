//! The most trades in short loops, with a proved bound.
//!
//! Two searches take turns, with equal work, until the trades meet the bound. [Dives](LoopRelaxation::dive) look for more
//! trades. The other lists the loops that a result at the bound can have, and picks among them exactly. So it either
//! finds such a result, or lowers the bound by one.

use fastrand::Rng;
use muac_solver::{Budget, Deadline, Exhausted, Halt, Packing};
use tracing::debug;

use super::assignment::{Assignment, WantGraph};
use super::generation::LoopRelaxation;
use super::list::WantList;
use super::neighbourhood::kept_loops;
use super::pricing::{Loop, LoopPricing, Proof};
use crate::Method;

/// Pricing keeps a table for each size of loop. A longer bound seldom costs a trade.
const LONGEST: usize = 256;
/// With more rows in those tables together, they would take over 130 MB.
const MOST_WAYS: usize = 1 << 22;
/// The most rounds before the first dive. A real list needs about 60 to come within a trade of its bound.
const FIRST_ROUNDS: usize = 120;
/// It starts sooner once the relaxation is within this many trades of the bound, or has had this share of the time.
const FIRST_GAP: f32 = 0.3;
const FIRST_SHARE: f64 = 0.5;
/// Listing waits for a closer bound, as the loops multiply with the gap. Rounding may forbid that, so rounds count too.
const LISTING_GAP: f32 = 0.1;
const MOST_ROUNDS: usize = 240;
/// With more loops, picking among them takes longer than anyone waits.
const MOST_LOOPS: usize = 300_000;
/// The steps for listing them, which are for about a second.
const LISTING_STEPS: u64 = 100_000_000;
/// The least steps of a turn at picking. Later turns are longer, since each drops the split that it was working on.
const TURN_STEPS: u64 = 10_000_000;
/// The rounds and the dives among the wants of the best results. Where that search can succeed, it needs far fewer.
const NARROW_ROUNDS: usize = 60;
const NARROW_DIVES: usize = 60;

struct LoopSearch<'l> {
    list: &'l WantList,
    best: Vec<Loop>,
    at_most: usize,
    root: LoopRelaxation<'l>,
    pricing: LoopPricing,
    /// The root's best so far, after so many rounds, and about how many trades it has.
    proof: Proof,
    rounds: usize,
    relaxed_trades: f32,
    /// The loops that the next dive keeps.
    kept: Vec<Loop>,
    random: Rng,
}

/// How far the search for a result at the bound has come.
enum Exact {
    Unlisted,
    Picking(Box<Packing>),
    OutOfReach,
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
        let Some(mut search) = LoopSearch::new(self, bound, result, at_most, deadline) else { return at_most };
        // Whenever time runs out, what it has found and proved until then still holds.
        _ = search.close_gap(deadline);
        search.improve(result);
        search.at_most
    }

    /// The same with only the wants of the best results, which have so many `trades`. It proves nothing, but if the
    /// bound need cost no trade, it mostly finds that out many times sooner.
    pub(super) fn pack_best_wants(
        &self,
        wants: &WantGraph,
        bound: usize,
        result: &mut Assignment,
        trades: usize,
        deadline: Deadline<'_>,
    ) {
        let mut narrow = Self { items: self.items.clone(), switched_off: self.switched_off, ..Self::default() };
        for (id, item) in (0..).zip(&mut narrow.items) {
            item.wants.retain(|it| wants.senders(id).contains(&it.item));
        }
        if let Some(mut search) = LoopSearch::new(&narrow, bound, result, trades, deadline) {
            _ = search.lose_nothing(trades, deadline);
            search.improve(result);
        }
    }
}

impl<'l> LoopSearch<'l> {
    /// `None` if there is nothing to gain, or no room or time for it.
    fn new(
        list: &'l WantList,
        bound: usize,
        known: &Assignment,
        at_most: usize,
        deadline: Deadline<'_>,
    ) -> Option<Self> {
        let (best, budget) = (known.loops(), &mut Budget::unlimited(deadline));
        if list.trades_in(&best) == at_most || !(2..=LONGEST).contains(&bound) || bound * list.items.len() > MOST_WAYS {
            return None;
        }
        let mut root = LoopRelaxation::new(list, bound, best.clone());
        let pricing = root.pricing(budget).ok()?;
        let (relaxed_trades, proof) = root.improve(&pricing, budget).ok()?;
        let (at_most, random) = (at_most.min(proof.at_most()), Rng::with_seed(1));
        Some(Self { list, best, at_most, root, pricing, proof, rounds: 1, relaxed_trades, kept: Vec::new(), random })
    }

    fn improve(&self, result: &mut Assignment) {
        if self.list.trades_in(&self.best) > self.list.trades_in(&result.loops()) {
            *result = Assignment::of_loops(self.list.items.len(), &self.best);
        }
    }

    fn is_open(&self) -> bool {
        self.list.trades_in(&self.best) < self.at_most
    }

    /// Looks for a result with all these trades, for as long as there may be one.
    fn lose_nothing(&mut self, trades: usize, deadline: Deadline<'_>) -> Result<(), Exhausted> {
        let (budget, mut dives) = (&mut Budget::unlimited(deadline), 0);
        while self.is_open() && self.at_most == trades && dives < NARROW_DIVES {
            if self.is_ready() {
                self.dive(budget)?;
                dives += 1;
            } else if self.rounds < NARROW_ROUNDS {
                self.sharpen(budget)?;
            } else {
                break;
            }
        }
        self.log(Method::BestWants, budget.spent());
        Ok(())
    }

    fn close_gap(&mut self, deadline: Deadline<'_>) -> Result<(), Exhausted> {
        let (budget, first) = (&mut Budget::unlimited(deadline), deadline.share(FIRST_SHARE));
        while self.is_open() && !self.is_ready() && !first.has_passed() {
            self.sharpen(budget)?;
        }
        let mut exact =
            if self.list.switched_off == Some(Method::Packing) { Exact::OutOfReach } else { Exact::Unlisted };
        let (mut diving, mut proving) = (0, 0);
        while self.is_open() {
            let before = budget.spent();
            if diving <= proving || matches!(exact, Exact::OutOfReach) {
                self.dive(budget)?;
                diving += budget.spent() - before;
            } else {
                exact = self.prove(exact, TURN_STEPS.max(proving / 4), budget)?;
                proving += budget.spent() - before;
                self.log(Method::Packing, budget.spent() - before);
            }
        }
        Ok(())
    }

    fn log(&self, method: Method, steps: u64) {
        debug!(?method, steps, trades = self.list.trades_in(&self.best), at_most = self.at_most);
    }

    /// Whether the root is a good guide for a dive.
    fn is_ready(&self) -> bool {
        self.rounds >= FIRST_ROUNDS || self.at_most as f32 <= self.relaxed_trades + FIRST_GAP
    }

    fn sharpen(&mut self, budget: &mut Budget<'_>) -> Result<(), Exhausted> {
        let (trades, proof) = self.root.improve(&self.pricing, budget)?;
        (self.rounds, self.relaxed_trades) = (self.rounds + 1, trades);
        self.at_most = self.at_most.min(proof.at_most());
        if proof.bound() < self.proof.bound() {
            self.proof = proof;
        }
        Ok(())
    }

    /// A result with as many trades replaces the best one too, so that the next dive starts somewhere else.
    fn dive(&mut self, budget: &mut Budget<'_>) -> Result<(), Exhausted> {
        let known = self.list.trades_in(&self.best);
        let found = self.root.clone().dive(std::mem::take(&mut self.kept), known, budget)?;
        if self.list.trades_in(&found) >= known {
            self.best = found;
        }
        self.kept = kept_loops(&self.best, &self.root, &mut self.random);
        Ok(())
    }

    /// One turn of the search for a result at the bound.
    fn prove(&mut self, exact: Exact, steps: u64, budget: &mut Budget<'_>) -> Result<Exact, Exhausted> {
        let is_rough = self.rounds < MOST_ROUNDS && self.proof.bound() > self.relaxed_trades + LISTING_GAP;
        Ok(match exact {
            Exact::Unlisted if is_rough => self.sharpen(budget).map(|()| exact)?,
            Exact::Unlisted => {
                let list =
                    |budget: &mut Budget<'_>| self.pricing.packing(&self.proof, self.at_most, MOST_LOOPS, budget);
                budget.within(LISTING_STEPS, list).map_or(Exact::OutOfReach, |it| Exact::Picking(Box::new(it)))
            }
            Exact::Picking(mut packing) => match budget.within(steps, |budget| packing.search(budget)) {
                Ok(Some(found)) => {
                    self.best = found;
                    Exact::Unlisted
                }
                Ok(None) => {
                    self.at_most -= 1;
                    Exact::Unlisted
                }
                Err(Halt::Exhausted) => budget.spend(0).map(|()| Exact::Picking(packing))?,
                Err(_) => Exact::OutOfReach,
            },
            Exact::OutOfReach => exact,
        })
    }
}
