//! Backtracking builds an exchange instance by instance. It is the method for plain swaps, at any size of market.
//!
//! It looks only at the rules next to its partial exchange, and leaves users open until something decides them. It
//! tries each bound on the size in turn, so the first exchange that it finds is a smallest one.

mod dive;
mod estimate;
mod flaw;
mod guard_cache;
mod lookahead;
mod members;
mod origins;
mod partial;
mod payments;
mod ranking;

use dive::{Dive, FlawOrder, LeftOut};
use estimate::Estimator;
use guard_cache::GuardCache;
use lookahead::Lookahead;
use muac_solver::{Budget, Exhausted};
use muac_verifier::{Amount, ResourceId};
use partial::Partial;

use crate::Method;
use crate::market::rule::OwnedRule;
use crate::search::constants::{GUARD_SHARE, LOOKAHEAD_STEPS_PER_RULE, LOOKAHEAD_TRANSFERS, MAX_LOOKAHEAD_STEPS};
use crate::search::index::Entry;
use crate::search::problem::{Case, Problem, Standing};

/// The state that one request's dives share.
pub(crate) struct Backtracker<'a> {
    estimator: Estimator<'a>,
    /// It is made at most once, when it is first needed.
    lookahead: Option<Result<Lookahead, Exhausted>>,
    guards: GuardCache<'a>,
    /// It is empty between dives, and kept for its memory.
    partial: Partial<'a>,
    /// The gifts, offers and bundles that may apply, smallest first.
    origins: Vec<OwnedRule<'a>>,
    /// The highest price that the requester can be paid.
    most_received: Amount,
    /// How many of them the estimator knows, if it knows a prefix.
    origins_in_use: Option<usize>,
    /// Each of several wanted resources as a request of its own. What is proved of a part bounds the whole.
    parts: Vec<Case<'a>>,
}

impl<'a> Backtracker<'a> {
    pub fn new(problem: &Problem<'a>) -> Self {
        let exists = |resource| problem.index.supply(resource) > 0;
        let origins = problem.offers.iter().copied().chain(problem.index.origins(problem.market));
        let origins: Vec<_> = origins.filter(|it| it.atoms().all(|atom| atom.choices().any(exists))).collect();
        let prices = problem.index.prices(ResourceId::MONEY, Some(problem.user)).iter();
        let amount =
            |it: &Entry| Some(OwnedRule::find(problem.market, it.owner, it.id)?.atom(it.atom.into()).most_money());
        let wanted = problem.gains.iter().filter(|gain| gain.count > 0 && problem.gains.len() > 1);
        let parts = wanted.map(|&gain| Case {
            problem: Problem { gains: vec![gain], ..problem.clone() },
            standing: Standing::default(),
        });
        Self {
            estimator: Estimator::new(problem.market, problem.index.graphs(!origins.is_empty())),
            lookahead: None,
            guards: GuardCache::default(),
            partial: Partial::new(),
            origins,
            most_received: prices.filter_map(amount).max().unwrap_or(0),
            origins_in_use: Some(0),
            parts: parts.collect(),
        }
    }

    /// Narrows the standing with the lookahead's help, in `steps` besides those for making the lookahead.
    pub fn look_ahead(&mut self, case: &mut Case<'a>, steps: u64, budget: &mut Budget<'_>) {
        if case.standing.at_least > LOOKAHEAD_TRANSFERS
            || case.problem.thresholds.switched_off == Some(Method::Lookahead)
        {
            return;
        }
        let before = budget.spent();
        let making = LOOKAHEAD_STEPS_PER_RULE * (case.problem.index.rule_count() as u64 + 500);
        let make = || budget.within(making.min(MAX_LOOKAHEAD_STEPS), |budget| Lookahead::new(&case.problem, budget));
        if self.lookahead.get_or_insert_with(make).is_ok() {
            budget.within(steps, |budget| self.prove(case, FlawOrder::LookingAhead, steps, budget));
        }
        log(Method::Lookahead, budget.spent() - before, &case.standing);
    }

    /// Narrows the standing, in a small multiple of `steps`.
    pub fn take_turn(&mut self, case: &mut Case<'a>, steps: u64, budget: &mut Budget<'_>) {
        let is_off = case.problem.thresholds.switched_off == Some(Method::Backtracking);
        if case.standing.is_settled || is_off || budget.is_used_up() {
            return;
        }
        let before = budget.spent();
        budget.within(steps, |budget| self.drop_impossible_origins(&case.problem, steps / 2, budget));
        let mut parts = std::mem::take(&mut self.parts);
        for (order, share) in [(FlawOrder::Narrowest, steps), (FlawOrder::Oldest, steps / 4)] {
            if case.standing.is_settled {
                break;
            }
            for part in &mut parts {
                budget.within(steps / 4, |budget| self.prove(part, order, steps / 4, budget));
                case.standing.at_least = case.standing.at_least.max(part.standing.at_least);
            }
            budget.within(share, |budget| self.prove(case, order, share, budget));
        }
        self.parts = parts;
        log(Method::Backtracking, budget.spent() - before, &case.standing);
    }

    /// Drops origins whose guards can never hold, since each origin weakens the estimate for the whole market.
    fn drop_impossible_origins(&mut self, problem: &Problem<'a>, steps: u64, budget: &mut Budget<'_>) {
        let before = self.origins.len();
        self.origins.retain(|&owned| {
            owned.rule.guards.is_empty()
                || budget.spend(0).is_err()
                || self.guards.may_hold(problem.market, owned, steps, budget)
        });
        self.origins_in_use = self.origins_in_use.filter(|_| self.origins.len() == before);
    }

    /// Raises the proved bound until it meets an exchange or passes the limit.
    fn prove(
        &mut self,
        Case { problem, standing }: &mut Case<'a>,
        order: FlawOrder,
        steps: u64,
        budget: &mut Budget<'_>,
    ) {
        let Self { estimator, lookahead, guards, partial, origins, origins_in_use, most_received, .. } = self;
        let mut lookahead = lookahead.iter_mut().flatten().find(|_| order == FlawOrder::LookingAhead);
        let (mut bound, mut doubtful, guard_steps) = (standing.at_least, usize::MAX, steps / GUARD_SHARE);
        let largest = problem.max_transfers.min(if lookahead.is_some() { LOOKAHEAD_TRANSFERS } else { usize::MAX });
        while !standing.is_settled && bound <= largest {
            // A bundle that is larger than the bound can't take part, so it needn't weaken the estimate.
            let fitting = origins.partition_point(|owned| owned.size() <= bound);
            if origins_in_use.replace(fitting) != Some(fitting) {
                estimator.set_origins(&origins[..fitting]);
            }
            let left_out = LeftOut { beyond: usize::MAX, doubtful };
            let mut dive = Dive {
                problem,
                estimator,
                lookahead: lookahead.as_deref_mut(),
                guards,
                standing,
                budget,
                bound,
                order,
                guard_steps,
                partial,
                left_out,
                most_received: *most_received,
                has_money: problem.index.has_money(),
            };
            let Ok(()) = dive.visit() else { return };
            let beyond = origins.get(fitting).map_or(usize::MAX, |owned| owned.size()).min(dive.left_out.beyond);
            doubtful = dive.left_out.doubtful;
            let found = standing.cost().map_or(usize::MAX, |cost| cost.transfers);
            standing.at_least = standing.at_least.max(beyond.min(doubtful).min(found));
            if found <= bound {
                // A doubtful exchange of the same size could leave the requester more money.
                standing.is_settled = found < doubtful || (found == doubtful && !problem.deals_in_money());
                return;
            }
            bound = beyond.min(found);
        }
        standing.is_settled |= standing.at_least > problem.max_transfers;
    }
}

fn log(method: Method, steps: u64, standing: &Standing<'_>) {
    tracing::debug!(?method, steps, at_least = standing.at_least, best = standing.cost().map(|it| it.transfers));
}
