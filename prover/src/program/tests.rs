//! The program by itself. Through `fair_st`, plans would settle most small requests before it has a turn.

#[path = "../../tests/support/mod.rs"]
mod support;

use std::time::Duration;

use proptest::prelude::*;
use support::{Case, NOW, assert_verified, case, check, decided, exhaustible, shape};

use super::request::{Effort, narrow};
use crate::budget::{Budget, Deadline, NEVER};
use crate::problem::Standing;
use crate::{Exchange, Prover};

/// By branch and bound, after this many steps of trying combinations.
fn cost_by_program(case: &Case, enumeration: u64) -> Option<(usize, usize)> {
    let exchange = Prover::new(&case.market, NOW).with_problem(&case.request, |problem| {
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
        let budget = &mut Budget::new(u64::MAX, Deadline::new(Duration::from_secs(60), &NEVER));
        narrow(&mut [&mut work], effort, budget, &mut |_| {}).unwrap();
        assert!(work.1.is_settled);
        work.1.best.map(|(_, instances)| Exchange::assemble(&case.market, case.request.user, &instances).unwrap())
    })?;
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
