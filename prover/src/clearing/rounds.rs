//! Clears a market by its program: whole where it can, and else a group of users at a time.

use std::collections::BTreeMap;

use muac_solver::{BranchAndBound, Budget, Deadline, Halt, Solution, Start};
use muac_verifier::ResourceId;

use super::split::{peel, split};
use super::{Funds, Terms, assemble};
use crate::market::rule::{Instance, Move, OwnedRule};
use crate::search::constants::{COARSE_SHARE, COARSE_STEPS, SPLITTING};
use crate::search::encoding::clearing::{Encoded, write};
use crate::search::encoding::money::Rounding;
use crate::search::improve::Best;
use crate::{Clearing, Exchange, Market, SearchError, UserId};

/// How long to work on one program.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    /// Its relaxation is rounded, and money is counted coarsely.
    Quick,
    ToTheEnd,
}

/// What one program has proved of the market that it was written for.
#[derive(Clone, Copy)]
struct Proved {
    at_most: usize,
    /// The transfers and the users of a best clearing, with no bound on an exchange.
    best: Option<(usize, usize)>,
}

/// Some exchanges, and the market without the tokens and the uses that they take.
#[derive(Clone)]
struct Rounds<'t> {
    left: Market,
    clearing: Clearing,
    terms: Terms<'t>,
}

/// `market` holds only the rules that may be used. No clearing has more than `at_most` transfers.
pub(super) fn clear(market: Market, at_most: usize, terms: Terms<'_>) -> Result<Clearing, SearchError> {
    let owners: Vec<UserId> = market.users().filter(|&user| !market.rules(user).is_empty()).collect();
    let rules: usize = owners.iter().map(|&user| market.rules(user).len()).sum();
    let clearing = Clearing { exchanges: Vec::new(), optimal: false, at_most };
    let mut by_groups = Rounds { left: market, clearing, terms };
    if rules > terms.thresholds.clearing_rules {
        by_groups.clear_in_rounds(&owners)?;
        return Ok(by_groups.clearing);
    }
    // The whole program may not be solved in time, so there is something to fall back on.
    let mut whole = by_groups.clone();
    if whole.left.has_money() {
        by_groups.terms.deadline = terms.deadline.share(COARSE_SHARE);
        if rules <= terms.thresholds.group_rules {
            by_groups.clear_groups(&owners, rules)?;
        }
        by_groups.clear_in_rounds(&owners)?;
        by_groups.terms = terms;
    } else if rules > terms.thresholds.group_rules {
        by_groups.clear_groups(&owners, terms.thresholds.group_rules)?;
    }
    let proved = whole.clear_group(&owners, Effort::ToTheEnd)?;
    let mut best = std::cmp::max_by_key(by_groups, whole, |it| (it.clearing.trades(), it.clearing.users()));
    best.clearing.optimal = proved.is_some_and(|it| it.best == Some((best.clearing.trades(), best.clearing.users())));
    best.clearing.at_most = proved.map_or(at_most, |it| it.at_most.min(at_most));
    if best.clearing.trades() < best.clearing.at_most && !best.clearing.optimal {
        best.clear_in_rounds(&owners)?;
    }
    Ok(best.clearing)
}

impl Rounds<'_> {
    /// Deals the users into new groups for as long as that helps, and into larger ones when it helps little.
    fn clear_in_rounds(&mut self, owners: &[UserId]) -> Result<(), SearchError> {
        let (mut owners, mut random) = (owners.to_vec(), fastrand::Rng::with_seed(1));
        // A rule with money has a column for each band, so half as many take as long.
        let mut size = self.terms.thresholds.group_rules.div_ceil(if self.left.has_money() { 2 } else { 1 });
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
            self.clear_group(group, Effort::Quick)?;
            (owners, groups) = (rest, groups + 1);
        }
        Ok(groups)
    }

    fn rules_of(&self, owner: UserId) -> impl Iterator<Item = OwnedRule<'_>> {
        let is_held = move |resource| self.left.holding(owner, resource) > 0;
        OwnedRule::all_of(&self.left, owner).filter(move |&it| {
            it.can_apply(0) && it.heads().all(|head| head.has_money() || head.choices().any(is_held))
        })
    }

    fn clear_group(&mut self, owners: &[UserId], effort: Effort) -> Result<Option<Proved>, SearchError> {
        let rules: Vec<OwnedRule<'_>> = owners.iter().flat_map(|&owner| self.rules_of(owner)).collect();
        if self.terms.deadline.has_passed() {
            return Ok(None);
        }
        let budget = &mut Budget::unlimited(self.terms.deadline);
        let rounding = if effort == Effort::Quick { Rounding::Coarse } else { Rounding::Strict };
        let solved = write(&self.left, &rules, (self.terms.thresholds, rounding), budget, |encoded, budget| {
            let bound = if encoded.is_exact || effort == Effort::Quick { None } else { self.lenient_bound(&rules)? };
            // A large program with fine purses is seldom rounded in time.
            if effort == Effort::ToTheEnd && !encoded.is_exact && rules.len() > self.terms.thresholds.group_rules / 4 {
                return Ok((Vec::new(), bound));
            }
            let (solution, proved) = solve(encoded, effort, self.terms.deadline.share(1.0 - SPLITTING))?;
            let exchanges = exchanges_of(&self.left, encoded, &solution, self.terms.max_transfers, budget);
            Ok((
                assemble(&self.left, exchanges)?,
                if encoded.is_exact { encoded.is_whole.then_some(proved) } else { bound },
            ))
        });
        let Ok(solved) = solved else { return Ok(None) };
        let (exchanges, proved) = solved?;
        exchanges.into_iter().for_each(|exchange| self.take(exchange));
        Ok(proved)
    }

    /// A program that rounds amounts strictly proves nothing, so the bound comes from one that rounds them leniently.
    fn lenient_bound(&self, rules: &[OwnedRule<'_>]) -> Result<Option<Proved>, SearchError> {
        let budget = &mut Budget::unlimited(self.terms.deadline);
        let bound = write(&self.left, rules, (self.terms.thresholds, Rounding::Lenient), budget, |encoded, budget| {
            let bound = BranchAndBound::new(encoded.program, encoded.tokens, Start::Whole).bound(0, budget)?;
            Ok(encoded.is_whole.then_some(Proved { at_most: -bound as usize, best: None }))
        });
        bound.unwrap_or(Ok(None)).or_else(|halt| SearchError::of(halt).map_or(Ok(None), Err))
    }

    fn take(&mut self, exchange: Exchange) {
        let mut funds = Funds(&self.left, BTreeMap::new());
        funds.take(&exchange.moves().collect::<Vec<_>>());
        funds.1.into_iter().for_each(|(user, balance)| self.left.set_balance(user, balance));
        for it in exchange.transfers().iter().filter(|it| it.resource != ResourceId::MONEY) {
            self.left.set_holding(it.from, it.resource, self.left.holding(it.from, it.resource).saturating_sub(1));
        }
        for (owner, id) in exchange.instances().iter().filter_map(|it| Some((it.owner, it.rule?))) {
            self.left.use_rule(owner, id);
        }
        self.clearing.exchanges.push(exchange);
    }
}

/// The most transfers, and if that is proved, then the most users.
fn solve(encoded: &Encoded<'_, '_>, effort: Effort, deadline: Deadline<'_>) -> Result<(Solution, Proved), SearchError> {
    let (budget, rounds) = (&mut Budget::unlimited(deadline), if effort == Effort::Quick { 0 } else { u32::MAX });
    let ended = |outcome: Result<(), Halt>| outcome.err().and_then(SearchError::of).map_or(Ok(()), Err);
    let (program, solver) = (encoded.program, BranchAndBound::new(encoded.program, encoded.tokens, Start::Whole));
    let mut trades = Best { program, solver, solution: Solution::new(), gain: 0, at_most: encoded.tokens };
    let steps = if encoded.has_money && effort == Effort::Quick { COARSE_STEPS } else { u64::MAX };
    ended(budget.within(steps, |budget| trades.improve(rounds, budget)))?;
    let mut proved = Proved { at_most: trades.at_most as usize, best: None };
    if effort == Effort::Quick || !trades.is_proved() || !encoded.is_exact {
        return Ok((trades.solution, proved));
    }
    let ((program, transfers), solution) = (encoded.for_most_users(), encoded.count_users(&trades.solution));
    trades.solver = BranchAndBound::new(&program, encoded.tokens, Start::Whole);
    trades.solver.set_range(transfers, trades.gain as u32, trades.gain as u32);
    // A user who gives no card may still pay.
    let at_most = if encoded.has_money { encoded.givers.len() as i64 } else { trades.gain };
    let mut users = Best { program: &program, gain: -program.cost(&solution), solution, at_most, ..trades };
    ended(users.improve(rounds, budget))?;
    proved.best = users.is_proved().then_some((trades.gain as usize, users.gain as usize));
    Ok((users.solution, proved))
}

/// The solution, split into exchanges. If too little of it can be, it takes small exchanges one by one instead.
fn exchanges_of<'a>(
    market: &Market,
    encoded: &Encoded<'_, 'a>,
    solution: &Solution,
    max_transfers: usize,
    budget: &mut Budget<'_>,
) -> Option<Vec<Vec<Instance<'a>>>> {
    let size = |exchanges: &[Vec<Instance<'_>>]| exchanges.iter().flatten().map(Instance::cards).sum::<usize>();
    let affordable = |mut exchanges: Vec<Vec<Instance<'a>>>| {
        let mut funds = Funds(market, BTreeMap::new());
        exchanges.retain(|it| funds.take(&it.iter().flat_map(Instance::promises).collect::<Vec<Move>>()));
        exchanges
    };
    let exchanges = affordable(split(market, (encoded.read)(solution)?, max_transfers, budget)?);
    if 10 * size(&exchanges) as i64 >= -9 * encoded.program.cost(solution) {
        return Some(exchanges);
    }
    let (program, used) = (encoded.program.with_costs(i32::abs), solution.iter().copied().collect::<BTreeMap<_, _>>());
    let mut seeds: Vec<_> = program.columns().filter(|&column| program.is_decision(column)).collect();
    seeds.sort_by_key(|column| !used.contains_key(column));
    // A piece may leave a user to pay themselves through a pool, though all pieces together don't.
    let pieces = peel(&program, &seeds, max_transfers, budget).into_iter().filter_map(|piece| (encoded.read)(&piece));
    let small = affordable(pieces.filter_map(|piece| split(market, piece, max_transfers, budget)).flatten().collect());
    Some(std::cmp::max_by_key(small, exchanges, |it| size(it)))
}
