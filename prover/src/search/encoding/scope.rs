//! The rules that a request's program is made of.

use std::collections::{BTreeSet, VecDeque};

use muac_solver::{Budget, Exhausted};
use muac_verifier::ResourceId;
use rustc_hash::FxHashSet;

use crate::market::rule::OwnedRule;
use crate::search::constants::Thresholds;
use crate::search::index::Entries;
use crate::search::problem::Problem;
use crate::search::request::Gain;
use crate::{Market, Order, UserId};

pub(super) struct Scope<'a> {
    pub rules: Vec<OwnedRule<'a>>,
    /// Whether it holds every rule that a smallest exchange can use.
    pub is_whole: bool,
}

/// Walks from the wanted resources to the users who give them, and on to the resources that their rules name.
struct Walk<'p, 'a> {
    problem: &'p Problem<'a>,
    scope: Scope<'a>,
    users: FxHashSet<UserId>,
    /// With this many, it takes no more.
    most_users: usize,
    resources: FxHashSet<ResourceId>,
    queue: VecDeque<ResourceId>,
}

/// The users who bear on the request, ascending, if they are at most so many.
pub(crate) fn few_users(problem: &Problem<'_>, most: usize, budget: &mut Budget<'_>) -> Option<Vec<UserId>> {
    let walk = Walk::new(problem, None, most, budget).ok().filter(|walk| walk.scope.is_whole)?;
    Some(walk.users.into_iter().collect::<BTreeSet<_>>().into_iter().collect())
}

/// Whether the rules that bear on the request are few enough for one program.
pub(crate) fn fits_one_program(problem: &Problem<'_>, budget: &mut Budget<'_>) -> bool {
    let most = problem.thresholds.too_many_rules;
    // Few users have only one rule, so a walk that reaches half as many users is given up.
    problem.index.rule_count() <= most
        || Walk::new(problem, None, most / 2, budget).is_ok_and(|it| it.scope.is_whole && it.scope.rules.len() <= most)
}

/// All whom an exchange among these users needs as receivers, ascending, unless their guards have more than `most` facts.
///
/// Others give nothing, and those whom no rule or fact names are alike, so one of them can receive for all.
pub(crate) fn receivers(market: &Market, users: &[UserId], most: usize) -> Option<Vec<UserId>> {
    let rules = || users.iter().flat_map(|&user| OwnedRule::all_of(market, user));
    let predicates: BTreeSet<_> = rules().flat_map(OwnedRule::facts).map(|fact| fact.0).collect();
    (predicates.iter().map(|&it| market.relation(it).len()).sum::<usize>() <= most).then_some(())?;
    let in_facts = predicates.into_iter().flat_map(|it| market.facts(it)).flatten();
    let mut known: BTreeSet<UserId> =
        rules().flat_map(|it| &it.rule.named).chain(in_facts).chain(users).copied().collect();
    known.extend(market.users().find(|user| !known.contains(user)));
    Some(known.into_iter().collect())
}

impl<'a> Scope<'a> {
    /// The rules of the users who bear on the request. With a `width`, it is a *sample*: each resource brings in at
    /// most that many new users. Where users are interchangeable, a sample has exchanges almost as small.
    pub fn new(problem: &Problem<'a>, width: Option<usize>, budget: &mut Budget<'_>) -> Result<Self, Exhausted> {
        Ok(Walk::new(problem, width, usize::MAX, budget)?.scope)
    }
}

impl<'p, 'a> Walk<'p, 'a> {
    fn new(
        problem: &'p Problem<'a>,
        width: Option<usize>,
        most_users: usize,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Exhausted> {
        let scope = Scope { rules: Vec::new(), is_whole: true };
        let (users, resources, queue) = Default::default();
        let mut walk = Walk { problem, scope, users, most_users, resources, queue };
        let (index, width) = (problem.index, width.unwrap_or(usize::MAX));
        let Thresholds { end_factor, rules_per_width, .. } = *problem.thresholds;
        walk.add_user(problem.user);
        for &offer in problem.offers {
            walk.add_rule(offer);
        }
        // Any payment to the requester makes an exchange cheaper.
        if problem.order == Order::Cheapest && problem.deals_in_money() && walk.resources.insert(ResourceId::MONEY) {
            walk.queue.push_back(ResourceId::MONEY);
        }
        if width < usize::MAX {
            let own: Vec<ResourceId> = walk
                .scope
                .rules
                .iter()
                .flat_map(|it| it.heads())
                .flat_map(|it| it.choices())
                .flat_map(|it| problem.market.labels(it))
                .collect();
            for &resource in &own {
                walk.add_owners(index.prices(resource, None), (width * end_factor).div_ceil(own.len()));
            }
        }
        for &Gain { resource, .. } in &problem.gains {
            walk.resources.insert(resource);
            let most = width.saturating_mul(end_factor.div_ceil(problem.gains.len()));
            walk.add_owners(index.heads(resource, None), most);
        }
        while let Some(resource) = walk.queue.pop_front() {
            let (before, givers) = (walk.scope.rules.len(), index.heads(resource, None));
            walk.add_owners(givers, if before < width.saturating_mul(rules_per_width) { width } else { 0 });
            // Any rule that takes money may bring somebody the means to pay, though nobody wants its cards.
            if resource == ResourceId::MONEY {
                walk.add_owners(index.prices(resource, None), width);
            }
            budget.spend(givers.len.min(width) + 10 * (walk.scope.rules.len() - before))?;
        }
        Ok(walk)
    }

    fn add_owners(&mut self, entries: Entries<'_>, mut most: usize) {
        for entry in entries.iter() {
            if !self.users.contains(&entry.owner) {
                if most == 0 || self.users.len() >= self.most_users {
                    self.scope.is_whole = false;
                    return;
                }
                most -= 1;
                self.add_user(entry.owner);
            }
        }
    }

    fn add_user(&mut self, user: UserId) {
        self.users.insert(user);
        let Problem { market, index, .. } = self.problem;
        for owned in index.rules_of(market, user) {
            self.add_rule(owned);
        }
    }

    fn add_rule(&mut self, owned: OwnedRule<'a>) {
        if self.problem.may_use(owned) {
            self.scope.rules.push(owned);
            let resources = owned.atoms().flat_map(|atom| atom.choices());
            self.queue.extend(resources.filter(|&resource| self.resources.insert(resource)));
        }
    }
}
