//! The part of a market that bears on one request, as an integer program, where that part is small.
//!
//! Counting how often each instance is used makes consent and payment linear. Possession also needs each
//! giver to be reached from a holder, which is added as a cut whenever a solution breaks it.

use std::collections::{BTreeMap, BTreeSet};

use muac_verifier::{ResourceId, Term};
use rustc_hash::FxHashSet;

use super::ground::{Choice, Listing, Pairs};
use super::solver::{Program, Sum, Verdict};
use crate::exchange::Grounded;
use crate::search::guards::Allowance;
use crate::search::index::Listed;
use crate::search::problem::{Problem, Standing};
use crate::{Transfer, UserId, order};

const MAX_RULES: usize = 10_000;
const MAX_PAIRS: usize = 200_000;
/// The steps that grounding may take: a few tens of milliseconds.
const GROUNDING_ALLOWANCE: u64 = 3_000_000;
/// The search's work that is worth one node of branch and bound.
const WORK_PER_NODE: u64 = 1_000;

pub(crate) struct Core<'a> {
    listings: Vec<Listing<'a>>,
    program: Program,
    /// For each transfer, how often it is made.
    made: BTreeMap<Transfer, Sum>,
}

impl<'a> Core<'a> {
    /// `None` where it would be too large.
    pub fn new(problem: &Problem<'a>) -> Option<Self> {
        let surplus = problem.index.surplus(problem.offers);
        let rules = relevant_rules(problem, &surplus)?;
        let pairs = possible_pairs(problem, &rules, &surplus)?;
        let mut allowance = Allowance::new(GROUNDING_ALLOWANCE, problem.deadline);
        let listings =
            rules.into_iter().map(|listed| Listing::new(problem.market, listed, &pairs, &mut allowance).ok());
        let mut listings: Vec<Listing<'a>> = listings.collect::<Option<_>>()?;
        prune(&mut listings, &surplus, problem);

        let mut core = Self { listings, program: Program::default(), made: BTreeMap::new() };
        core.constrain(problem);
        Some(core)
    }

    fn constrain(&mut self, problem: &Problem<'_>) {
        let mut unspent: BTreeMap<Transfer, Sum> = BTreeMap::new();
        let mut gains: BTreeMap<(UserId, ResourceId), Sum> =
            problem.gains.iter().map(|&(resource, _)| ((problem.user, resource), Sum::new())).collect();
        for listing in &self.listings {
            let (first, rule) = (self.program.size(), listing.listed.rule);
            let most = rule.limit.unwrap_or(u32::MAX).min((problem.max_transfers / rule.promised()) as u32);
            let instances = listing.add_to(&mut self.program, most);
            if let Some(limit) = rule.limit {
                self.program.at_most(instances, limit.into());
            }
            for (variable, choice) in (first..).zip(listing.choices()) {
                for &(transfer, effect) in &choice.effects {
                    unspent.entry(transfer).or_default().push((variable, effect));
                    if effect > 0 {
                        self.made.entry(transfer).or_default().push((variable, effect));
                        gains.entry((transfer.from, transfer.resource)).or_default().push((variable, -effect));
                        gains.entry((transfer.to, transfer.resource)).or_default().push((variable, effect));
                    }
                }
            }
        }
        for sum in unspent.into_values().filter(|sum| sum.iter().any(|term| term.1 < 0)) {
            self.program.at_least(sum, 0);
        }
        for ((user, resource), sum) in gains {
            // No exchange takes more than its size from a place, and small numbers suit the solver.
            self.program.at_least(sum, problem.least_gain(user, resource).max(-(problem.max_transfers as i64)));
        }
    }

    /// Narrows the standing as far as the budget allows: first the size, then what the requester gives.
    pub fn solve(&mut self, problem: &Problem<'a>, standing: &mut Standing<'a>, budget: u64) {
        // The first relaxation can't be cut short by a node limit, and its cost grows about so.
        if (self.program.size() as u64).pow(2) / 4 > budget {
            return;
        }
        let nodes = budget / WORK_PER_NODE;
        let size = self.sum(|_| true);
        let most = standing.cost().map_or(problem.max_transfers, |cost| cost.transfers - 1);
        if standing.at_least <= most {
            if !self.improve(problem, standing, &size, most, most, nodes) {
                return;
            }
            standing.at_least = standing.cost().map_or(usize::MAX, |cost| cost.transfers);
        }
        let given = self.sum(|transfer| transfer.from == problem.user);
        standing.is_settled = match standing.cost() {
            Some(cost) if cost.given > 0 => {
                self.improve(problem, standing, &given, cost.given - 1, cost.transfers, nodes)
            }
            _ => true,
        };
    }

    /// Minimizes `objective` among exchanges where it is at most `most`. Returns whether that was finished.
    fn improve(
        &mut self,
        problem: &Problem<'a>,
        standing: &mut Standing<'a>,
        objective: &Sum,
        most: usize,
        size: usize,
        nodes: u64,
    ) -> bool {
        loop {
            let mut program = self.program.clone();
            program.at_most(objective.clone(), most as i64);
            program.at_most(self.sum(|_| true), size as i64);
            let (counts, is_optimal) = match program.minimize(objective, Some(nodes), problem.deadline) {
                Verdict::Infeasible => return true,
                Verdict::Undecided(None) => return false,
                Verdict::Undecided(Some(counts)) => (counts, false),
                Verdict::Optimal(counts) => (counts, true),
            };
            let mut counts = counts.into_iter();
            let instances: Vec<Grounded<'a>> =
                self.listings.iter().flat_map(|listing| listing.instances(&mut counts)).collect();
            let edges: Vec<_> =
                instances.iter().flat_map(Grounded::promises).map(|it| (it.from, it.resource, Some(it.to))).collect();
            match order::stranded(problem.market, &edges) {
                Some((resource, users)) => self.cut(resource, &users, problem.max_transfers),
                None => {
                    standing.consider(problem.user, instances);
                    return is_optimal;
                }
            }
        }
    }

    /// None of these users gives the resource unless a copy comes to one of them from outside.
    fn cut(&mut self, resource: ResourceId, users: &[UserId], most: usize) {
        let leaving = self.sum(|it| it.resource == resource && users.contains(&it.from));
        let entering = self.sum(|it| it.resource == resource && !users.contains(&it.from) && users.contains(&it.to));
        let weighted = entering.into_iter().map(|(variable, count)| (variable, -count * most as i64));
        self.program.at_most(leaving.into_iter().chain(weighted).collect(), 0);
    }

    fn sum(&self, counts: impl Fn(&Transfer) -> bool) -> Sum {
        self.made.iter().filter(|(transfer, _)| counts(transfer)).flat_map(|(_, sum)| sum.iter().copied()).collect()
    }
}

/// The rules that give a wanted resource, or a resource that one of these rules gives or asks for.
fn relevant_rules<'a>(problem: &Problem<'a>, surplus: &[bool]) -> Option<Vec<Listed<'a>>> {
    let index = problem.index;
    let mut queue: Vec<ResourceId> = problem.gains.iter().map(|gain| gain.0).collect();
    let (mut resources, mut positions) = (FxHashSet::default(), BTreeSet::new());
    while let Some(resource) = queue.pop() {
        if !resources.insert(resource) {
            continue;
        }
        for entry in index.heads(resource, None) {
            let listed = index.rules[entry.rule as usize];
            if index.is_usable(&listed, surplus) && positions.insert(entry.rule) {
                queue.extend(listed.rule.heads.iter().map(|head| head.resource));
                queue.extend(listed.rule.prices.iter().map(|price| price.resource));
            }
            if positions.len() > MAX_RULES {
                return None;
            }
        }
    }
    let offers = problem.offers.iter().filter(|offer| resources.contains(&offer.rule.heads[0].resource));
    Some(positions.into_iter().map(|position| index.rules[position as usize]).chain(offers.copied()).collect())
}

fn possible_pairs(problem: &Problem<'_>, rules: &[Listed<'_>], surplus: &[bool]) -> Option<Pairs> {
    let givers: BTreeSet<(ResourceId, UserId)> =
        rules.iter().flat_map(|listed| listed.rule.heads.iter().map(|head| (head.resource, listed.owner))).collect();
    let everyone = distinguished_users(problem, rules)?;
    let (mut pairs, mut count) = (Pairs::new(), 0);
    for (resource, giver) in givers {
        // Without surplus, a transfer must pay a price, so it goes where a price wants it.
        let [prices, _] = problem.index.prices(resource, None);
        let wanted_by: Option<BTreeSet<UserId>> = prices.iter().map(|entry| entry.user).collect();
        let receivers = wanted_by.as_ref().filter(|_| !surplus[resource.0 as usize]).unwrap_or(&everyone);
        count += receivers.len().max(prices.len());
        if count > MAX_PAIRS {
            return None;
        }
        pairs
            .entry(resource)
            .or_default()
            .extend(receivers.iter().filter(|&&user| user != giver).map(|&user| (giver, user)));
    }
    Some(pairs)
}

/// The users whom these rules can tell apart, and one more to stand for all the rest, who only receive.
fn distinguished_users(problem: &Problem<'_>, rules: &[Listed<'_>]) -> Option<BTreeSet<UserId>> {
    let mut users = BTreeSet::from([problem.user]);
    let mut rows_seen = 0;
    for listed in rules {
        users.extend(listed.rule.named.iter().chain([&listed.owner]));
        let receivers =
            listed.rule.heads.iter().map(|it| it.receiver).chain(listed.rule.prices.iter().map(|it| it.receiver));
        let receivers: Vec<Term> = receivers.filter(|term| matches!(term, Term::Variable(_))).collect();
        for guard in &listed.rule.guards {
            let relation = problem.market.relation(guard.predicate);
            for position in (0..guard.arguments.len()).filter(|&at| receivers.contains(&guard.arguments[at])) {
                let rows = relation.candidates(guard.arguments.iter().map(|&term| listed.fixed(term)));
                rows_seen += rows.len();
                if rows_seen > MAX_PAIRS {
                    return None;
                }
                users.extend(rows.iter().map(|&(_, row)| relation.row(row)[position]));
            }
        }
    }
    users.extend(problem.market.users().find(|user| !users.contains(user)));
    Some(users)
}

/// Drops choices that ask for what nobody promises, or that promise what must pay a price and can't.
fn prune(listings: &mut Vec<Listing<'_>>, surplus: &[bool], problem: &Problem<'_>) {
    let count = |listings: &[Listing<'_>]| listings.iter().flat_map(Listing::choices).count();
    listings.retain(|listing| !listing.is_empty());
    while std::time::Instant::now() < problem.deadline {
        let before = count(listings);
        let effects = listings.iter().flat_map(Listing::choices).flat_map(|choice| &choice.effects);
        let possible: FxHashSet<(Transfer, bool)> = effects.map(|&(transfer, effect)| (transfer, effect > 0)).collect();
        let is_matched = |&(transfer, effect): &(Transfer, i64)| {
            possible.contains(&(transfer, effect < 0)) || (effect > 0 && surplus[transfer.resource.0 as usize])
        };
        for part in listings.iter_mut().flat_map(|listing| &mut listing.parts) {
            part.retain(|choice: &Choice| choice.effects.iter().all(is_matched));
        }
        listings.retain(|listing| !listing.is_empty());
        if count(listings) == before {
            break;
        }
    }
}
