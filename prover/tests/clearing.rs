//! Clearings, held against their definition and against exhaustive search.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

mod support;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use muac_prover::{Clearing, ClearingTerms, Market, Prover, ResourceId, RuleId, Transfer, wish_rule};
use proptest::collection::vec;
use proptest::prelude::*;
use support::economy::Mix;
use support::ground::{self, Instance};
use support::{NOW, assert_verified, check, market_of, shape, user, world};

/// A clearing on these terms, which must meet the definition.
fn clear(market: &Market, max_transfers: usize, only_limited_rules: bool) -> Clearing {
    let mut terms = ClearingTerms::default();
    (terms.max_transfers, terms.only_limited_rules) = (max_transfers, only_limited_rules);
    terms.time_limit = Duration::from_secs(20);
    let clearing = Prover::new(market, NOW).clear(&terms, &AtomicBool::new(false)).unwrap();
    let (mut given, mut uses) = (BTreeMap::new(), BTreeMap::new());
    for exchange in &clearing.exchanges {
        let transfers = exchange.transfers();
        assert_verified(market, transfers[0].from, exchange);
        assert!(transfers.len() <= max_transfers);
        assert_eq!(exchange.instances().iter().map(|it| it.payments.len()).sum::<usize>(), transfers.len());
        transfers.iter().for_each(|it| *given.entry((it.from, it.resource)).or_insert(0) += 1);
        exchange.instances().iter().for_each(|it| *uses.entry((it.owner, it.rule.unwrap())).or_insert(0) += 1);
    }
    assert!(given.into_iter().all(|((user, resource), count)| count <= market.holding(user, resource)));
    for ((owner, id), count) in uses {
        assert!(market.rule(owner, id).unwrap().limit.map_or(!only_limited_rules, |limit| count <= limit));
    }
    assert!(clearing.trades() <= clearing.at_most);
    clearing
}

/// The most transfers, and then users, of any clearing.
///
/// It adds one instance at a time: any if all transfers pay so far, and else each that mends the first mismatch.
fn most(market: &Market, instances: &[Instance]) -> (usize, usize) {
    let (mut best, mut seen, mut pending) = ((0, 0), BTreeSet::new(), vec![Vec::<usize>::new()]);
    while let Some(chosen) = pending.pop() {
        let all = |side: fn(&Instance) -> &Vec<Transfer>| {
            chosen.iter().flat_map(|&at| side(&instances[at])).collect::<Vec<_>>()
        };
        let (heads, body) = (all(|it| &it.heads), all(|it| &it.body));
        let given =
            |it: &Transfer| heads.iter().filter(|other| (other.from, other.resource) == (it.from, it.resource)).count();
        let uses = |rule| chosen.iter().filter(|&&at| instances[at].rule == rule).count();
        if heads.iter().any(|it| given(it) > market.holding(it.from, it.resource) as usize)
            || chosen
                .iter()
                .map(|&at| &instances[at])
                .any(|it| it.limit.is_some_and(|limit| uses(it.rule) > limit as usize))
        {
            continue;
        }
        let count = |side: &[&Transfer], it: &Transfer| side.iter().filter(|&&other| other == it).count();
        let mismatch = heads.iter().chain(&body).find(|it| count(&heads, it) != count(&body, it));
        if mismatch.is_none() {
            best = best.max((heads.len(), heads.iter().map(|it| it.from).collect::<BTreeSet<_>>().len()));
        }
        let mends = |it: &Instance| {
            mismatch.is_none_or(|odd| {
                if count(&heads, odd) < count(&body, odd) { &it.heads } else { &it.body }.contains(odd)
            })
        };
        for at in (0..instances.len()).filter(|&at| mends(&instances[at])) {
            let mut next = chosen.clone();
            next.insert(next.partition_point(|&other| other < at), at);
            pending.extend(seen.insert(next.clone()).then_some(next));
        }
    }
    best
}

/// Markets of wishes alone, which are cleared as want lists.
fn wishes() -> impl Strategy<Value = Market> {
    let cards = || vec((0..3_u32).prop_map(ResourceId), 1..=2);
    let rule = (0..4_u8, cards(), cards(), proptest::option::of(1..=2_u32));
    (world(shape(4, 3, 0)), vec(rule, 4..=9)).prop_map(|(world, rules)| {
        let mut market = market_of(&world);
        for (id, (owner, gives, takes, limit)) in (0..).zip(rules) {
            let mut rule = wish_rule(gives, takes);
            rule.rule.limit = limit;
            market.put_rule(user(&market, owner), RuleId(id), rule);
        }
        market
    })
}

#[test]
fn it_agrees_with_exhaustive_search() {
    let markets = prop_oneof![world(shape(3, 2, 4)).prop_map(|it| market_of(&it)), wishes()];
    check(600, 0.2, (markets, any::<[bool; 2]>(), 2..=4_usize), |(mut market, flags, bound)| {
        let holdings = market.users().flat_map(|user| market.holdings(user).iter().map(move |it| (user, it.0, it.1)));
        let mut room = 6;
        for (user, resource, count) in holdings.collect::<Vec<_>>() {
            let kept = count.min(room).min(1 + resource.0 % 2);
            market.set_holding(user, resource, kept);
            room -= kept;
        }
        let (only_limited_rules, mut instances) = (flags == [true; 2], ground::instances(&market, true));
        instances.retain(|it| it.limit.is_some() || !only_limited_rules);
        let (best, clearing) = (most(&market, &instances), clear(&market, 256, only_limited_rules));
        assert_eq!((clearing.trades(), clearing.users()), best, "{}", market.to_toml());
        assert!(clearing.optimal && clearing.at_most == best.0);

        let bounded = clear(&market, bound, only_limited_rules);
        if clearing.exchanges.iter().all(|it| it.transfers().len() <= bound) {
            assert!(bounded.at_most >= best.0 && (!bounded.optimal || (bounded.trades(), bounded.users()) == best));
        }
        best.0 > 0
    });
}

#[test]
fn a_large_solution_is_split_into_exchanges_that_stand_alone() {
    let market = support::market(&Mix { users: 40, cards: 48, ..Mix::BAZAAR }.generate(1, 0).0);
    let whole = clear(&market, 256, false);
    assert!(whole.optimal && whole.exchanges.iter().any(|it| it.transfers().len() > 10), "{whole:?}");
    assert_eq!(whole, clear(&market, 256, false));
    for (bound, percent) in [(10, 70), (4, 30)] {
        let trades = clear(&market, bound, false).trades();
        assert!(100 * trades >= percent * whole.trades(), "{trades} of {} within {bound}", whole.trades());
    }
}

#[test]
fn a_limit_counts_over_all_partners_and_exchanges() {
    let market = support::market(
        "users.a = { holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(u, ore, Me) limit 1' }
         users.b = { holds.ore = 1, rules = 'Gives(Me, ore, u) :- Gives(v, gem, Me)' }
         users.c = { holds.ore = 1, rules = 'Gives(Me, ore, u) :- Gives(v, gem, Me)' }",
    );
    assert_eq!(clear(&market, 256, false).trades(), 2);
}

#[test]
fn with_no_time_it_is_empty_and_its_bound_still_holds() {
    let market = support::market(&Mix { users: 40, cards: 48, ..Mix::BAZAAR }.generate(1, 0).0);
    let stopped = Prover::new(&market, NOW).clear(&ClearingTerms::default(), &AtomicBool::new(true)).unwrap();
    assert!(stopped.exchanges.is_empty() && !stopped.optimal);
    assert!(stopped.at_most >= clear(&market, 256, false).trades());
}
