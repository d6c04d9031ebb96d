//! Inputs for `proptest`, which shrink when a test fails, and the settings that all property tests share.

use muac_verifier::{ChoiceRule, Guard, Head, PredicateId, Price, ResourceId, Rule, Term};
use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{ARITIES, Shape, User};

/// How far from `now` a rule's `until` lies.
const DAY: u64 = 86_400_000;

/// A fixed seed, and `usual` cases times `MUAC_TEST_SCALE`.
pub fn seeded(usual: u32) -> ProptestConfig {
    let scale = std::env::var("MUAC_TEST_SCALE").map_or(1, |it| it.parse().expect("MUAC_TEST_SCALE is a number"));
    ProptestConfig {
        cases: usual * scale,
        // proptest counts what filters reject over the whole run, and its own bound would end a long one.
        max_local_rejects: ProptestConfig::default().max_local_rejects.saturating_mul(scale),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// One of the shape's resources.
pub fn resource(shape: Shape) -> impl Strategy<Value = ResourceId> + Clone {
    (0..shape.resources).prop_map(ResourceId)
}

/// A fact about the shape's users.
pub fn fact(shape: Shape) -> impl Strategy<Value = (PredicateId, Vec<User>)> {
    applied(0..shape.users)
}

/// A valid rule in the whole language. Most have one head and one price, so that exchanges are likely.
pub fn rule(shape: Shape) -> impl Strategy<Value = ChoiceRule<User>> {
    let other = prop_oneof![9 => (0..3_u8).prop_map(Term::Variable), 1 => Just(Term::Named(0))];
    let often_me = prop_oneof![3 => Just(Term::Me), 1 => other.clone()];
    let amount = (prop_oneof![7 => Just(1_u16), 1 => Just(2)], vec(resource(shape), 1..=3));
    let (head, price) = ((amount.clone(), other.clone()), (other.clone(), amount, often_me));
    let heads = prop_oneof![4 => vec(head.clone(), 1), 1 => vec(head, 1..=3)];
    let prices = prop_oneof![1 => vec(price.clone(), 0..=3), 2 => vec(price, 1)];
    let guards = prop_oneof![2 => Just(vec![]), 1 => vec(applied(prop_oneof![1 => Just(Term::Me), 3 => other]), 1..=2)];
    let until = weighted(0.125, prop_oneof![Just(shape.now + DAY), Just(shape.now - DAY)]);
    let parts = (heads, prices, guards, 0..shape.users, weighted(0.25, 1..=2_u32), until);
    parts.prop_map(|(heads, prices, guards, named, limit, until)| {
        let head =
            |&((count, ref choices), receiver): &((_, Vec<_>), _)| Head { count, resource: choices[0], receiver };
        let price = |&(giver, (count, ref choices), receiver): &(_, (_, Vec<_>), _)| Price {
            giver,
            count,
            resource: choices[0],
            receiver,
        };
        let mut rule = ChoiceRule::from(Rule {
            heads: heads.iter().map(head).collect(),
            prices: prices.iter().map(price).collect(),
            guards: guards.into_iter().map(|(predicate, arguments)| Guard { predicate, arguments }).collect(),
            named: Vec::new(),
            limit,
            until,
        });
        if rule.rule.terms().any(|term| term == Term::Named(0)) {
            rule.rule.named.push(named);
        }
        let amounts = heads.into_iter().map(|head| head.0).chain(prices.into_iter().map(|price| price.1));
        amounts.enumerate().for_each(|(atom, (_, choices))| rule.set_choices(atom, choices));
        rule
    })
}

/// A predicate with as many arguments as it takes.
fn applied<S: Strategy<Value: Clone>>(argument: S) -> impl Strategy<Value = (PredicateId, Vec<S::Value>)> {
    (0..ARITIES.len(), vec(argument, 2)).prop_map(|(it, all)| (PredicateId(it as u32), all[..ARITIES[it]].to_vec()))
}
