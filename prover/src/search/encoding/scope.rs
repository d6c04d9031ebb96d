//! The rules that a request's program is made of.

use std::collections::VecDeque;

use muac_solver::{Budget, Exhausted};
use muac_verifier::ResourceId;
use rustc_hash::FxHashSet;

use crate::UserId;
use crate::market::rule::OwnedRule;
use crate::search::constants::Thresholds;
use crate::search::index::Entries;
use crate::search::problem::Problem;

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
    resources: FxHashSet<ResourceId>,
    queue: VecDeque<ResourceId>,
}

impl<'a> Scope<'a> {
    /// The rules of the users who bear on the request. With a `width`, it is a *sample*: each resource brings in at
    /// most that many new users. Where users are interchangeable, a sample has exchanges almost as small.
    pub fn new(problem: &Problem<'a>, width: Option<usize>, budget: &mut Budget<'_>) -> Result<Self, Exhausted> {
        let scope = Scope { rules: Vec::new(), is_whole: true };
        let mut walk =
            Walk { problem, scope, users: Default::default(), resources: Default::default(), queue: VecDeque::new() };
        let (index, width) = (problem.index, width.unwrap_or(usize::MAX));
        let Thresholds { end_factor, rules_per_width, .. } = *problem.thresholds;
        walk.add_user(problem.user);
        problem.offers.iter().for_each(|&offer| walk.add_rule(offer));
        if width < usize::MAX {
            let own: Vec<ResourceId> =
                walk.scope.rules.iter().flat_map(|it| it.heads()).flat_map(|it| it.choices()).collect();
            for &resource in &own {
                walk.add_owners(index.prices(resource, None), (width * end_factor).div_ceil(own.len()));
            }
        }
        for &(resource, _) in &problem.gains {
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
        Ok(walk.scope)
    }
}

impl<'a> Walk<'_, 'a> {
    fn add_owners(&mut self, entries: Entries<'_>, mut most: usize) {
        for entry in entries.iter() {
            if !self.users.contains(&entry.owner) {
                if most == 0 {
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
        index.rules_of(market, user).for_each(|owned| self.add_rule(owned));
    }

    fn add_rule(&mut self, owned: OwnedRule<'a>) {
        let exists = |resource| self.problem.index.supply(resource) > 0;
        if self.problem.allows(owned) && owned.atoms().all(|atom| atom.choices().any(exists)) {
            self.scope.rules.push(owned);
            let resources = owned.atoms().flat_map(|atom| atom.choices());
            self.queue.extend(resources.filter(|&resource| self.resources.insert(resource)));
        }
    }
}
