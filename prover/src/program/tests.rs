//! The program by itself. Through `fair_st`, plans would settle most small requests before it has a turn.

#[path = "../../tests/support/mod.rs"]
mod support;

use std::time::Duration;

use proptest::prelude::*;
use support::{Case, NOW, assert_verified, case, check, decided, exhaustible, shape};

use super::request::{Effort, narrow};
use crate::problem::Standing;
use crate::{Exchange, Market, Prover, Request};
use muac_solver::{Budget, Deadline, NEVER};

/// By branch and bound, after this many steps of trying combinations.
fn exchange_by_program(market: &Market, request: &Request, enumeration: u64) -> Option<Exchange> {
    Prover::new(market, NOW).with_problem(request, |problem| {
        let mut work = (problem, Standing::default());
        let effort = Effort {
            width: None,
            writing: u64::MAX,
            steps: 0,
            steps_if_whole: u64::MAX,
            takes_first: false,
            enumeration: Some(enumeration),
            is_large: enumeration > 0,
        };
        let budget = &mut Budget::unlimited(Deadline::new(Duration::from_secs(60), &NEVER));
        narrow(&mut [&mut work], effort, budget, &mut |_| {}).unwrap();
        assert!(work.1.is_settled);
        work.1.best.map(|(_, instances)| Exchange::assemble(market, request.user, &instances).unwrap())
    })
}

fn cost_by_program(case: &Case, enumeration: u64) -> Option<(usize, usize)> {
    let exchange = exchange_by_program(&case.market, &case.request, enumeration)?;
    assert_verified(&case.market, case.request.user, &exchange);
    Some(case.cost(&exchange))
}

#[test]
fn it_agrees_with_exhaustive_search() {
    check(600, 0.1, exhaustible(), |case| {
        let cost = case.least_cost();
        assert_eq!([0, u64::MAX].map(|steps| cost_by_program(&case, steps)), [cost; 2]);
        cost.is_some()
    });
}

#[test]
fn it_agrees_with_plans() {
    check(1500, 0.2, prop_oneof![case(shape(6, 4, 4), 256), case(shape(5, 7, 3), 256)], |case| {
        let cost = decided(&case.market, &case.request).map(|exchange| case.cost(&exchange));
        assert_eq!([0, 30_000].map(|steps| cost_by_program(&case, steps)), [cost; 2]);
        cost.is_some()
    });
}

/// ben is on both sides of the pool for axes, and mustn't give to himself.
#[test]
fn a_user_on_both_sides_of_a_pool_is_no_endless_path() {
    let market = support::market(
        "users.ann = { holds.axe = 1, rules = 'Gives(Me, axe, u) :- Gives(v, axe | bow, Me)' }
         [users.ben]
         holds.bow = 1
         rules = '''Gives(Me, axe, u) :- Gives(v, axe, Me)
                    Gives(Me, axe, u) :-
                    Gives(Me, bow, u), Gives(Me, axe, v) :- Gives(u, axe, Me)'''",
    );
    let request = support::request(&market, "ben", &["axe"]);
    assert_eq!(exchange_by_program(&market, &request, u64::MAX).map(|it| it.transfers().len()), Some(4));
}
