//! Clears a market by its program: exactly where it can, else by an estimate, and what is left in groups of users.

use std::collections::BTreeMap;

use muac_solver::{Budget, Solution, peel};
use tracing::debug;

use super::left::{Funds, take_out};
use super::solve::{Proved, Rough, solve};
use super::split::split;
use super::terms::{Terms, assemble};
use crate::market::rule::{Instance, Move, OwnedRule};
use crate::search::constants::{ESTIMATING, FINE_DETAIL, LENIENT_SHARE, SPLITTING, Thresholds};
use crate::search::encoding::clearing::{Encoded, Layout, write};
use crate::search::encoding::money::Rounding;
use crate::{Clearing, Exchange, Market, SearchError, UserId};

/// The exchanges from one program, and what it proves.
type Cleared<T> = Result<(Vec<Exchange>, Option<T>), SearchError>;

/// Some exchanges, and the market without the tokens and the uses that they take.
#[derive(Clone)]
struct Rounds<'t> {
    left: Market,
    clearing: Clearing,
    terms: Terms<'t>,
    /// Its estimates get this many times the usual runs, and its bound as many times the bands.
    detail: usize,
}

/// `market` holds only the rules that may be used. No clearing has more than `at_most` transfers, and `known` is one.
pub(super) fn clear(
    market: Market,
    known: Vec<Exchange>,
    at_most: usize,
    terms: Terms<'_>,
) -> Result<Clearing, SearchError> {
    let owners: Vec<UserId> = market.users().filter(|&user| !market.rules(user).is_empty()).collect();
    let rules: usize = owners.iter().map(|&user| market.rules(user).len()).sum();
    let clearing = Clearing { exchanges: Vec::new(), optimal: false, at_most };
    let Thresholds { group_rules, clearing_rules, too_many_rules, .. } = *terms.thresholds;
    let detail = if rules <= clearing_rules { FINE_DETAIL } else { 1 };
    let mut exact = Rounds { left: market, clearing, terms, detail };
    let has_money = owners.iter().any(|&owner| exact.rules_of(owner).any(OwnedRule::has_money));
    let mut best = exact.clone();
    if !known.is_empty() {
        known.into_iter().for_each(|exchange| best.take(exchange));
        best.clear_groups(&owners, clearing_rules)?;
    }
    let is_small = rules <= group_rules / if has_money { 4 } else { 1 };
    let mut bounds = vec![if has_money && rules <= too_many_rules { exact.lenient_bound(&owners) } else { None }];
    // The exact program may not be solved in time, so there is something to fall back on.
    if !is_small && rules <= too_many_rules {
        // More bands allow more trades, but make a solution harder to split.
        for bands in 1..=if has_money { detail.div_ceil(2) } else { 1 } {
            let mut rough = exact.clone();
            bounds.push(rough.clear_roughly(&owners, bands)?);
            best = std::cmp::max_by_key(rough, best, Rounds::figures);
        }
    }
    let proved = if rules <= clearing_rules { exact.clear_exactly(&owners, is_small)? } else { None };
    bounds.push(proved.map(|it| it.at_most));
    best = std::cmp::max_by_key(best, exact, Rounds::figures);
    best.clearing.optimal = proved.is_some_and(|it| it.best == Some(best.figures()));
    best.clearing.at_most = bounds.into_iter().flatten().fold(at_most, usize::min);
    if best.clearing.trades() < best.clearing.at_most && !best.clearing.optimal {
        best.clear_in_rounds(&owners)?;
    }
    Ok(best.clearing)
}

impl Rounds<'_> {
    fn figures(&self) -> (usize, usize) {
        self.clearing.figures()
    }

    /// Deals the users into new groups for as long as that helps, and into larger ones when it helps little.
    fn clear_in_rounds(&mut self, owners: &[UserId]) -> Result<(), SearchError> {
        let (mut owners, mut random) = (owners.to_vec(), fastrand::Rng::with_seed(1));
        let mut size = self.terms.thresholds.group_rules;
        while !self.terms.deadline.has_passed() {
            let before = self.clearing.trades();
            let groups = self.clear_groups(&owners, size)?;
            let gained = self.clearing.trades() - before;
            if gained == 0 && (groups <= 1 || size > 4 * self.terms.thresholds.clearing_rules) {
                break;
            }
            size *= if 10 * gained <= before { 2 } else { 1 };
            random.shuffle(&mut owners);
        }
        Ok(())
    }

    /// Clears the owners in groups of about `size` rules, and returns how many groups there were.
    fn clear_groups(&mut self, mut owners: &[UserId], size: usize) -> Result<usize, SearchError> {
        let mut groups = 0;
        while !owners.is_empty() && !self.terms.deadline.has_passed() {
            let mut rules = 0;
            let is_full = |&owner: &UserId| {
                rules += self.rules_of(owner).count();
                rules >= size
            };
            let (group, rest) = owners.split_at(owners.iter().position(is_full).map_or(owners.len(), |last| last + 1));
            self.clear_roughly(group, 1)?;
            (owners, groups) = (rest, groups + 1);
        }
        Ok(groups)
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

    /// Runs `work` on these owners' program. `None` if it isn't written in time.
    fn with_program<T>(
        &self,
        owners: &[UserId],
        layout: Layout,
        work: impl FnOnce(&Encoded<'_, '_>) -> T,
    ) -> Option<T> {
        let rules: Vec<OwnedRule<'_>> = owners.iter().flat_map(|&owner| self.rules_of(owner)).collect();
        let Terms { thresholds, deadline, .. } = self.terms;
        let budget = &mut Budget::unlimited(deadline.share(ESTIMATING));
        deadline.check().ok()?;
        write(&self.left, &rules, thresholds, layout, budget, |encoded, _| work(encoded)).ok()
    }

    /// A program that rounds amounts strictly proves nothing, so the bound comes from one that rounds them leniently.
    fn lenient_bound(&self, owners: &[UserId]) -> Option<usize> {
        self.with_program(owners, self.layout(Rounding::Lenient, self.detail), |encoded| {
            let rough = Rough::new(encoded.program, self.detail, self.terms.deadline.share(LENIENT_SHARE));
            rough.at_most().filter(|_| encoded.is_whole)
        })?
    }

    /// Rounds an estimate. Returns the most transfers that these owners could make, if that is proved.
    fn clear_roughly(&mut self, owners: &[UserId], bands: usize) -> Result<Option<usize>, SearchError> {
        let cleared = self.with_program(owners, self.layout(Rounding::Strict, bands), |encoded| {
            let rough = Rough::new(encoded.program, self.detail, self.terms.deadline);
            let at_most = rough.at_most().filter(|_| encoded.is_whole && encoded.is_exact);
            Ok((self.exchanges(encoded, &rough.round(self.terms.deadline)?)?, at_most))
        });
        self.take_all(cleared)
    }

    /// Searches until the best is proved or time runs out. Rounded amounts are worth that only in a small market.
    fn clear_exactly(&mut self, owners: &[UserId], is_small: bool) -> Result<Option<Proved>, SearchError> {
        let cleared =
            self.with_program(owners, Layout { has_totals: is_small, ..self.layout(Rounding::Strict, 1) }, |encoded| {
                if !encoded.is_exact && !is_small {
                    return Ok((Vec::new(), None));
                }
                let (solution, proved) = solve(encoded, self.terms.deadline.share(1.0 - SPLITTING))?;
                Ok((self.exchanges(encoded, &solution)?, (encoded.is_exact && encoded.is_whole).then_some(proved)))
            });
        self.take_all(cleared)
    }

    /// The solution, split into exchanges. If too little of it can be, it looks for exchanges in the whole program.
    fn exchanges(&self, encoded: &Encoded<'_, '_>, solution: &Solution) -> Result<Vec<Exchange>, SearchError> {
        let Terms { max_transfers, deadline, .. } = self.terms;
        let exchanges_of = |solutions: &[Solution]| {
            let (mut funds, budget) = (Funds::new(&self.left), &mut Budget::unlimited(deadline));
            let split = |it| split(&self.left, (encoded.read)(it)?, max_transfers, budget);
            let mut exchanges = solutions.iter().map(split).collect::<Option<Vec<_>>>()?.concat();
            exchanges.retain(|it| funds.take(&it.iter().flat_map(Instance::promises).collect::<Vec<Move>>()));
            Some((exchanges.iter().flatten().map(Instance::cards).sum::<usize>(), exchanges))
        };
        let cards = -encoded.program.cost(solution) as usize;
        let mut best = exchanges_of(std::slice::from_ref(solution)).ok_or(SearchError::UnfairExchange)?;
        debug!(cards, split = best.0, "a solution");
        let better =
            |best, other: Option<_>| std::cmp::max_by_key(other.unwrap_or_default(), best, |it: &(usize, _)| it.0);
        if 10 * best.0 < 9 * cards && best.0 < max_transfers {
            let program = encoded.for_one_exchange(max_transfers);
            best = better(best, exchanges_of(&[Rough::new(&program, self.detail, deadline).round(deadline)?]));
        }
        if 2 * best.0 < cards {
            let (program, used) = (encoded.program.with_costs(i32::abs), BTreeMap::from_iter(solution.iter().copied()));
            let mut seeds: Vec<_> = program.columns().filter(|&column| program.is_decision(column)).collect();
            seeds.sort_by_key(|column| !used.contains_key(column));
            let mut pieces = peel(&program, &seeds, max_transfers as i32, &mut Budget::unlimited(deadline));
            // A piece may leave a user to pay themselves through a pool, though all pieces together don't.
            pieces.retain(|piece| (encoded.read)(piece).is_some());
            best = better(best, exchanges_of(&pieces));
        }
        assemble(&self.left, Some(best.1))
    }

    /// Takes the exchanges, and returns what is proved.
    fn take_all<T>(&mut self, cleared: Option<Cleared<T>>) -> Result<Option<T>, SearchError> {
        let (exchanges, proved) = cleared.transpose()?.unwrap_or_default();
        exchanges.into_iter().for_each(|exchange| self.take(exchange));
        Ok(proved)
    }

    fn take(&mut self, exchange: Exchange) {
        take_out(&mut self.left, &exchange);
        self.clearing.exchanges.push(exchange);
    }
}
