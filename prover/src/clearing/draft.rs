//! A clearing in the making, and the ways to add to it: exactly, by an estimate, or by estimates for groups of users.

use muac_solver::{Budget, Solution};
use tracing::debug;

use super::exchanges::exchanges_of;
use super::left::{take_out, tokens_on_offer, with_rules};
use super::solve::{Proved, estimate, round, solve};
use super::terms::{Terms, Turnout};
use crate::market::rule::OwnedRule;
use crate::search::constants::{MONEY_WEIGHT, SPLITTING, STEPS_PER_COLUMN, Thresholds};
use crate::search::encoding::clearing::{ClearingProgram, Layout, write};
use crate::search::encoding::money::Rounding;
use crate::{Clearing, Exchange, Market, SearchError, UserId};

/// A holding that is cut to its share keeps at least this many tokens, which is enough for usual counts.
const LEAST_SHARE: usize = 8;
/// A pass over the groups helps little if it adds at most one trade to this many.
const LITTLE_GAIN: usize = 10;
/// Where groups of this many times `clearing_rules` gain nothing, no larger ones are tried.
const LARGEST_GROUP: usize = 4;

/// Some exchanges, and the market without the tokens and the uses that they take.
#[derive(Clone)]
pub(super) struct Draft<'t> {
    pub terms: Terms<'t>,
    /// The tokens that the rules can give, with no exchange taken.
    pub tokens: usize,
    exchanges: Vec<Exchange>,
    left: Market,
    /// Those who have rules.
    owners: Vec<UserId>,
    /// Whether the market lacks some of those tokens, so that no program proves anything.
    is_cut: bool,
}

/// The exchanges from one program.
#[derive(Default)]
struct Cleared {
    exchanges: Vec<Exchange>,
    proved: Option<Proved>,
}

impl<'t> Draft<'t> {
    /// No exchange yet, in a copy of the market that has only these rules, and only the tokens that they can give.
    pub fn new(market: &Market, rules: &[OwnedRule<'_>], terms: Terms<'t>) -> Self {
        let (mut left, on_offer) = (with_rules(market, rules), tokens_on_offer(market, rules));
        let tokens = on_offer.values().fold(0_usize, |sum, &given| sum.saturating_add(given as usize));
        let most = terms.thresholds.clearing_tokens;
        let share = if tokens > most { (most / on_offer.len()).max(LEAST_SHARE) as u32 } else { u32::MAX };
        for (&(user, card), &given) in &on_offer {
            left.set_holding(user, card, given.min(share));
        }
        let owners = left.users().filter(|&user| !left.rules(user).is_empty()).collect();
        let is_cut = on_offer.values().any(|&given| given > share);
        Self { terms, tokens, exchanges: Vec::new(), left, owners, is_cut }
    }

    pub fn finish(self, proved: Proved) -> Clearing {
        let proved = if self.is_cut { Proved::only(self.tokens) } else { proved };
        Clearing { optimal: proved.best == Some(self.figures()), at_most: proved.at_most, exchanges: self.exchanges }
    }

    pub fn figures(&self) -> Turnout {
        Turnout::of(&self.exchanges)
    }

    /// The rules that can still apply.
    pub fn rule_count(&self) -> usize {
        self.owners.iter().map(|&owner| self.rules_of(owner).count()).sum()
    }

    pub fn has_money(&self) -> bool {
        self.owners.iter().any(|&owner| self.rules_of(owner).any(OwnedRule::has_money))
    }

    /// A copy with the exchanges of a clearing by some of its rules, and with what the other rules add to those.
    pub fn filled_up_from(&self, known: Clearing) -> Result<Self, SearchError> {
        let mut copy = self.clone();
        copy.take(known.exchanges);
        copy.fill_up()?;
        Ok(copy)
    }

    /// Clears what is left in groups of users. It deals them anew for as long as that helps, and into larger groups when it
    /// helps little. Small groups gain the most for their steps, since their solutions need no splitting.
    pub fn fill_up(&mut self) -> Result<(), SearchError> {
        let Thresholds { group_rules, clearing_rules, .. } = *self.terms.thresholds;
        let mut size = group_rules;
        let (mut owners, mut random) = (self.owners.clone(), fastrand::Rng::with_seed(1));
        while !self.terms.deadline.has_passed() {
            let (before, groups) = (self.figures().trades, self.groups(&owners, size));
            for group in &groups {
                // The smallest groups are the last resort, so they are begun however little time is left.
                let steps = if size == group_rules { u64::MAX } else { self.terms.steps_left() };
                let cleared = self.by_estimate(group, 1, 1, steps)?;
                self.take(cleared.exchanges);
            }
            let gained = self.figures().trades - before;
            debug!(size, groups = groups.len(), gained, "filled up");
            if gained == 0 && (groups.len() <= 1 || size > LARGEST_GROUP * clearing_rules) {
                break;
            }
            size *= if LITTLE_GAIN * gained <= before { 2 } else { 1 };
            random.shuffle(&mut owners);
        }
        Ok(())
    }

    /// The owners in their order, cut into groups of about `size` rules.
    fn groups<'o>(&self, owners: &'o [UserId], size: usize) -> Vec<&'o [UserId]> {
        let (mut groups, mut first, mut rules) = (Vec::new(), 0, 0);
        for (position, &owner) in owners.iter().enumerate() {
            rules += self.rules_of(owner).count();
            if rules >= size || position + 1 == owners.len() {
                groups.push(&owners[first..=position]);
                (first, rules) = (position + 1, 0);
            }
        }
        groups
    }

    /// Rounds one estimate for all users, with `detail` times the usual runs and `bands` times the usual bands.
    pub fn clear_roughly(&mut self, detail: usize, bands: usize) -> Result<Option<Proved>, SearchError> {
        let cleared = self.by_estimate(&self.owners, detail, bands, self.terms.steps_left())?;
        self.take(cleared.exchanges);
        Ok(cleared.proved)
    }

    /// An estimate is of no use until it is rounded and split. So it has less detail where these `steps`
    /// wouldn't do, and isn't begun where they would do for none.
    fn by_estimate(&self, owners: &[UserId], detail: usize, bands: usize, steps: u64) -> Result<Cleared, SearchError> {
        let cleared = self.with_program(owners, self.layout(Rounding::Strict, bands), |encoded, budget| {
            let columns = encoded.program.columns().len() * if encoded.has_money { MONEY_WEIGHT / 2 } else { 1 };
            let detail = (steps / (STEPS_PER_COLUMN * columns as u64)).min(detail as u64) as usize;
            if detail == 0 {
                return Ok(Cleared::default());
            }
            let estimate = estimate(encoded.program, detail, budget);
            let bound = estimate.bound(encoded.program).map(|it| Proved::only(-it as usize));
            self.cleared(encoded, &round(encoded.program, estimate, detail, budget)?, bound)
        });
        cleared.unwrap_or(Ok(Cleared::default()))
    }

    /// Searches until the best is proved or time runs out. Rounded amounts are worth that only in a small market.
    pub fn clear_exactly(&mut self, is_small: bool) -> Result<Option<Proved>, SearchError> {
        let layout = Layout { has_totals: is_small, ..self.layout(Rounding::Strict, 1) };
        let cleared = self.with_program(&self.owners, layout, |encoded, budget| {
            if !encoded.is_exact && !is_small {
                return Ok(Cleared::default());
            }
            let (solution, proved) = solve(encoded, budget)?;
            self.cleared(encoded, &solution, Some(proved))
        });
        let cleared = cleared.transpose()?.unwrap_or_default();
        self.take(cleared.exchanges);
        Ok(cleared.proved)
    }

    /// The solution's exchanges. What is proved of the program holds for the market only if the program lacks nothing.
    fn cleared(
        &self,
        encoded: &ClearingProgram<'_, '_>,
        solution: &Solution,
        proved: Option<Proved>,
    ) -> Result<Cleared, SearchError> {
        let budget = &mut Budget::unlimited(self.terms.deadline);
        let exchanges = exchanges_of(&self.left, encoded, solution, self.terms.max_transfers, budget)?;
        Ok(Cleared { exchanges, proved: proved.filter(|_| encoded.is_exact && encoded.is_whole) })
    }

    /// The bound of a program that rounds amounts leniently, with `detail` times the usual bands and runs.
    pub fn lenient_bound(&self, detail: usize) -> Option<Proved> {
        let bound = self.with_program(&self.owners, self.layout(Rounding::Lenient, detail), |encoded, budget| {
            estimate(encoded.program, detail, budget).bound(encoded.program).filter(|_| encoded.is_whole)
        });
        bound.flatten().map(|it| Proved::only(-it as usize))
    }

    fn rules_of(&self, owner: UserId) -> impl Iterator<Item = OwnedRule<'_>> {
        let is_held = move |choice| self.left.held_items(owner, choice).next().is_some();
        OwnedRule::all_of(&self.left, owner).filter(move |&it| {
            it.can_apply(0) && it.heads().all(|head| head.has_money() || head.choices().any(is_held))
        })
    }

    /// With so many times the usual `bands`.
    fn layout(&self, rounding: Rounding, bands: usize) -> Layout {
        Layout { rounding, bands: bands * self.terms.thresholds.clearing_bands, has_totals: false }
    }

    /// Runs `work` on these owners' program, with a budget that leaves time for splitting. `None` if it isn't written in time.
    fn with_program<T>(
        &self,
        owners: &[UserId],
        layout: Layout,
        work: impl FnOnce(&ClearingProgram<'_, '_>, &mut Budget<'_>) -> T,
    ) -> Option<T> {
        self.terms.deadline.check().ok()?;
        let rules: Vec<OwnedRule<'_>> = owners.iter().flat_map(|&owner| self.rules_of(owner)).collect();
        let budget = &mut Budget::unlimited(self.terms.deadline.share(1.0 - SPLITTING));
        write(&self.left, &rules, self.terms.thresholds, layout, budget, work).ok()
    }

    fn take(&mut self, exchanges: Vec<Exchange>) {
        for exchange in exchanges {
            take_out(&mut self.left, &exchange);
            self.exchanges.push(exchange);
        }
    }
}
