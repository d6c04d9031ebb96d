//! Runs each method by itself, and all with tiny thresholds. Through `fair_st`, whichever is quicker hides the other.

mod clearing;
mod lots;
mod methods;
mod money;
mod parts;
#[path = "../../../tests/support/mod.rs"]
mod support;
mod tokens;

use std::cmp::Reverse;
use std::time::Duration;

use muac_solver::{Budget, Deadline, NEVER};
use proptest::prelude::*;
use support::economy::{Mix, Wish};
use support::money::{exhaustible_with_money, money_case};
use support::{Case, NOW, PATIENCE, assert_verified, case, check, decided, exhaustible, market_of, shape, world};

use super::backtracking::Backtracker;
use super::constants::{THRESHOLDS, Thresholds};
use super::encoding::request::{Effort, narrow};
use super::problem;
use super::quest::Quest;
use crate::market::money::Net;
use crate::{Answer, ClearingTerms, Market, Method, Outcome, Prover, Request};

/// Every market is large by these.
const TINY: Thresholds = Thresholds {
    few_rules: 0,
    few_users: 4,
    too_many_rules: 12,
    first_width: 1,
    end_factor: 1,
    rules_per_width: 15,
    listing_steps: THRESHOLDS.listing_steps,
    first_listing_steps: THRESHOLDS.first_listing_steps,
    few_strangers: 0,
    variant_steps: THRESHOLDS.variant_steps,
    narrow_spare: 0,
    few_bindings: 0,
    shipments: 3,
    few_unpooled: 1,
    passed_members: THRESHOLDS.passed_members,
    bands: 1,
    strict_bands: 2,
    clearing_bands: 1,
    group_rules: 3,
    clearing_rules: 8,
    clearing_tokens: 8,
    want_list_size: 40,
    switched_off: None,
};
/// By these, many rules have too many bindings as well.
const HASTY: Thresholds = Thresholds { listing_steps: 90, ..TINY };

/// By these every rule is lax at first, in the program and in the lookahead.
const LAX: Thresholds = Thresholds { first_listing_steps: 0, few_strangers: 0, variant_steps: 0, ..THRESHOLDS };
/// And by these, some are.
const PARTLY_LAX: Thresholds = Thresholds { first_listing_steps: 150, variant_steps: 30, few_bindings: 0, ..LAX };

/// By these, only what is lax in any large market is.
const MANY_USERS: Thresholds = Thresholds { few_strangers: 0, ..THRESHOLDS };

const FEW_BANDS: Thresholds = Thresholds { bands: 1, clearing_bands: 1, ..THRESHOLDS };
const SPARES_FIRST: Thresholds = Thresholds { narrow_spare: 0, ..THRESHOLDS };

fn prover<'m>(market: &'m Market, thresholds: &'static Thresholds) -> Prover<'m> {
    Prover { thresholds: *thresholds, ..Prover::new(market, NOW) }
}

/// The outcome of one method, and whether it settled the request.
fn alone(
    prover: &Prover<'_>,
    request: &Request,
    method: impl for<'a> FnOnce(&mut problem::Case<'a>, &mut Budget<'_>),
) -> (Outcome, bool) {
    prover.with_problem(request, |problem| {
        let mut work = problem::Case::new(problem.clone());
        if !work.standing.is_settled {
            method(&mut work, &mut Budget::unlimited(Deadline::new(PATIENCE, &NEVER)));
        }
        (Quest::new(problem).outcome_with(&work.standing).unwrap(), work.standing.is_settled)
    })
}

/// By branch and bound, after this many steps of enumeration.
fn by_program(prover: &Prover<'_>, request: &Request, width: Option<usize>, enumeration: u64) -> (Outcome, bool) {
    let effort =
        Effort { enumeration: Some(enumeration), is_large: enumeration > 0, ..Effort::new(width, u64::MAX, u64::MAX) };
    alone(prover, request, |work, budget| narrow(&mut [work], effort, budget, &mut |_| {}).unwrap())
}

fn by_backtracking(prover: &Prover<'_>, request: &Request, steps: u64) -> (Outcome, bool) {
    alone(prover, request, |work, budget| Backtracker::new(&work.problem).take_turn(work, steps, budget))
}

/// By backtracking with the lookahead, which goes no further than its largest exchange.
fn by_looking_ahead(prover: &Prover<'_>, request: &Request, steps: u64) -> (Outcome, bool) {
    alone(prover, request, |work, budget| Backtracker::new(&work.problem).look_ahead(work, steps, budget))
}

/// The cost of the outcome's exchange, which must be fair.
fn cost(case: &Case, outcome: &Outcome) -> Option<(usize, usize)> {
    outcome.exchange().inspect(|it| assert_verified(&case.market, case.request.user, it)).map(|it| case.cost(it))
}

/// The transfers of a settled request's exchange, which must be fair, and how many of them the requester gives.
fn verified_cost(market: &Market, request: &Request, (outcome, is_settled): (Outcome, bool)) -> Option<(usize, usize)> {
    assert!(is_settled);
    let transfers = outcome.exchange().inspect(|it| assert_verified(market, request.user, it))?.transfers();
    Some((transfers.len(), transfers.iter().filter(|it| it.from == request.user).count()))
}

fn settled_cost(case: &Case, settled: (Outcome, bool)) -> Option<(usize, usize)> {
    verified_cost(&case.market, &case.request, settled)
}

fn cost_by_program(case: &Case, enumeration: u64) -> Option<(usize, usize)> {
    settled_cost(case, by_program(&prover(&case.market, &THRESHOLDS), &case.request, None, enumeration))
}
