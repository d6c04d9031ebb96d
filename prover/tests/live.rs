//! A market that takes changes, held against a new index of the same market.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

mod support;

use muac_prover::{Answer, ChoiceRule, LiveMarket, PredicateId, Prover, Request, ResourceId, RuleId};
use muac_reference::{Shape, User, strategy};
use proptest::collection::vec;
use proptest::prelude::*;
use support::economy::Mix;
use support::{NOW, PATIENCE, check, market_of, shape, user, world};

const SHAPE: Shape = shape(4, 3, 3);
const DAY: u64 = 86_400_000;

#[derive(Clone, Debug)]
enum Change {
    Hold(User, ResourceId, u32),
    Put(User, u32, ChoiceRule<User>),
    Remove(User, u32),
    Fact(bool, (PredicateId, Vec<User>)),
    Wait(u64),
    Grow,
}

fn change() -> impl Strategy<Value = Change> {
    let users = || 0..SHAPE.users;
    prop_oneof![
        2 => (users(), strategy::resource(SHAPE), 0..3_u32).prop_map(|it| Change::Hold(it.0, it.1, it.2)),
        6 => (users(), 0..4_u32, strategy::rule(SHAPE)).prop_map(|it| Change::Put(it.0, it.1, it.2)),
        3 => (users(), 0..8_u32).prop_map(|it| Change::Remove(it.0, it.1)),
        6 => (any::<bool>(), strategy::fact(SHAPE)).prop_map(|it| Change::Fact(it.0, it.1)),
        1 => prop_oneof![Just(1), Just(DAY)].prop_map(Change::Wait),
        1 => Just(Change::Grow),
    ]
}

fn apply(live: &mut LiveMarket, change: Change) {
    let users: Vec<_> = live.market().users().collect();
    let id = |user: User| users[usize::from(user)];
    match change {
        Change::Hold(user, resource, count) => live.set_holding(id(user), resource, count),
        Change::Put(owner, rule, terms) => live.put_rule(id(owner), RuleId(rule), terms.map_accounts(id)),
        Change::Remove(owner, rule) => live.remove_rule(id(owner), RuleId(rule)),
        Change::Fact(holds, (predicate, row)) => {
            let change = if holds { LiveMarket::add_fact } else { LiveMarket::remove_fact };
            let row: Vec<_> = row.into_iter().map(id).collect();
            change(live, predicate, &row);
            assert_eq!(live.market().facts(predicate).filter(|&it| it == row).count(), usize::from(holds));
        }
        Change::Wait(time) => {
            let before = live.now();
            for (owner, rule) in live.advance_to(before + time) {
                let rule = live.market().rule(owner, rule).unwrap();
                assert!(!rule.has_lapsed(before) && rule.has_lapsed(live.now()));
            }
        }
        Change::Grow => {
            let (user, resource) =
                (live.add_user(&format!("new{}", users.len())), live.add_resource(&format!("new{}", users.len())));
            live.set_holding(user, resource, 1);
        }
    }
}

/// Two searches that both ran out of time would agree, and show nothing.
fn same_and_proved(live: &LiveMarket, fresh: &Prover<'_>, request: &Request) -> Answer {
    let mut request = request.clone();
    request.time_limit = PATIENCE;
    let answer = live.prover().fair_st(&request);
    let is_proved = matches!(answer, Answer::None | Answer::Found { minimal: true, .. });
    assert!(is_proved, "{answer:?} for {request:?} at {} in\n{}", live.now(), live.market().to_toml());
    assert_eq!(answer, fresh.fair_st(&request));
    answer
}

#[test]
fn after_any_changes_it_answers_as_a_new_index_does() {
    check(150, 0.5, (world(SHAPE), vec(change(), 1..40)), |(world, changes)| {
        let mut live = LiveMarket::new(market_of(&world), NOW);
        changes.into_iter().for_each(|change| apply(&mut live, change));
        let (market, mut has_exchange) = (live.market(), false);
        for (requester, resource) in
            (0..SHAPE.users).flat_map(|it| market.resources().map(move |resource| (it, resource)))
        {
            let request = Request::new(user(market, requester), [resource]);
            has_exchange |= same_and_proved(&live, &Prover::new(market, live.now()), &request) != Answer::None;
        }
        has_exchange
    });
}

/// With few cards and many users, the index's lists are long enough to be split and to run empty.
#[test]
fn long_lists_take_changes_in_any_order() {
    let (text, wishes) = Mix { users: 1500, cards: 6, ..Mix::SWAPS }.generate(1, 20);
    let market = support::market(&text);
    let mut rules: Vec<_> =
        market.users().flat_map(|owner| market.rules(owner).iter().map(move |it| (owner, it.0))).collect();
    let (mut live, mut rng) = (LiveMarket::new(market.clone(), NOW), fastrand::Rng::with_seed(1));
    let agrees = |live: &LiveMarket| {
        let fresh = Prover::new(live.market(), NOW);
        let requests = wishes[..20].iter().map(|(user, wants)| support::request(&market, user, &[&wants[0]]));
        requests.for_each(|request| _ = same_and_proved(live, &fresh, &request));
    };
    rng.shuffle(&mut rules);
    rules[50..].iter().for_each(|&(owner, id)| live.remove_rule(owner, id));
    agrees(&live);
    rng.shuffle(&mut rules);
    rules.iter().for_each(|&(owner, id)| live.put_rule(owner, id, market.choice_rule(owner, id).unwrap()));
    agrees(&live);
}

const _: fn() = || {
    fn can_be_shared<T: Clone + Send + Sync + 'static>() {}
    can_be_shared::<LiveMarket>();
};
