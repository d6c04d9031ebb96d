//! Each method by itself, and both with tiny thresholds. Through `fair_st`, whichever is quicker hides the other.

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

#[test]
fn each_method_agrees_with_exhaustive_search() {
    check(600, 0.1, exhaustible(), |case| {
        let least = case.least_cost();
        assert_eq!([0, u64::MAX].map(|steps| cost_by_program(&case, steps)), [least; 2]);
        for thresholds in [&THRESHOLDS, &SPARES_FIRST] {
            for method in [by_backtracking, by_looking_ahead] {
                assert_eq!(
                    settled_cost(&case, method(&prover(&case.market, thresholds), &case.request, 1 << 40)),
                    least
                );
            }
        }
        least.is_some()
    });
}

#[test]
fn the_methods_agree_with_each_other() {
    check(1500, 0.2, prop_oneof![case(shape(6, 4, 4), 256), case(shape(5, 7, 3), 256)], |case| {
        let least = cost_by_program(&case, 0);
        assert_eq!(cost_by_program(&case, 30_000), least);
        // Backtracking can't rule out every size up to 256, but what it does claim must hold.
        let are_settled = [by_backtracking, by_looking_ahead].map(|method| {
            let (outcome, is_settled) = method(&prover(&case.market, &SPARES_FIRST), &case.request, 100_000);
            assert!(least.is_none_or(|least| outcome.at_least <= least.0));
            assert!(!is_settled || cost(&case, &outcome) == least);
            is_settled
        });
        least.is_some() && are_settled[0]
    });
}

/// Backtracking passes over most of such rules by their entries alone.
#[test]
fn the_methods_agree_on_pairs_and_two_prices() {
    let mixes = prop_oneof![Just(Mix::BAZAAR), Just(Mix::MOTLEY), Just(Mix { bundles: 0.6, ..Mix::MOTLEY })];
    check(60, 0.2, (mixes, any::<u64>()), |(mix, seed)| {
        let (text, wishes) = Mix { users: 24, cards: 12, rules: 3, ..mix }.generate(seed, 1);
        let (market, mut largest) = (support::market(&text), 0);
        for (user, wants) in &wishes {
            let mut request = support::request(&market, user, &Vec::from_iter(wants.iter().map(String::as_str)));
            request.max_transfers = 6;
            let least = verified_cost(&market, &request, by_program(&prover(&market, &THRESHOLDS), &request, None, 0));
            for thresholds in [&THRESHOLDS, &SPARES_FIRST] {
                let backtracked = by_backtracking(&prover(&market, thresholds), &request, 1 << 40);
                assert_eq!(verified_cost(&market, &request, backtracked), least);
            }
            largest = largest.max(least.map_or(0, |it| it.0));
        }
        largest > 4
    });
}

/// Its clusters and ports only come into their own among more users and larger exchanges.
#[test]
fn the_lookahead_agrees_with_the_program_in_economies() {
    let tangled = Mix { bundles: 0.5, for_friends: 0.3, stale: 0.3, misjudged: 0.6, ..Mix::MOTLEY };
    let mixes = prop_oneof![Just(Mix::BAZAAR), Just(Mix::MOTLEY), Just(tangled)];
    check(12, 0.3, (mixes, any::<u64>()), |(mix, seed)| {
        let (text, wishes) = Mix { users: 60, cards: 30, rules: 3, ..mix }.generate(seed, 2);
        let (market, mut largest) = (support::market(&text), 0);
        for (nth, (user, wants)) in wishes.iter().enumerate() {
            let mut request = support::request(&market, user, &Vec::from_iter(wants.iter().map(String::as_str)));
            request.max_transfers = 9;
            request.offers = market.holdings(request.user).iter().map(|it| it.0).take(nth % 2).collect();
            let prover = prover(&market, &THRESHOLDS);
            let least = verified_cost(&market, &request, by_program(&prover, &request, None, 30_000));
            assert_eq!(verified_cost(&market, &request, by_looking_ahead(&prover, &request, 1 << 40)), least);
            largest = largest.max(least.map_or(0, |it| it.0));
        }
        largest > 6
    });
}

#[test]
fn the_lookahead_settles_what_backtracking_alone_leaves_open() {
    const STEPS: u64 = 1_000_000;
    let (text, wishes) = Mix { users: 2000, cards: 150, ..Mix::MOTLEY }.generate(1, 6);
    let market = support::market(&text);
    let prover = prover(&market, &THRESHOLDS);
    let settled = [by_backtracking, by_looking_ahead].map(|method| {
        let request =
            |(user, wants): &Wish| support::request(&market, user, &Vec::from_iter(wants.iter().map(String::as_str)));
        wishes.iter().filter(|wish| method(&prover, &request(wish), STEPS).1).count()
    });
    assert!(settled[0] + 3 <= settled[1], "{settled:?}");
}

#[test]
fn an_answer_repeats_whichever_thread_is_faster() {
    let (text, wishes) = Mix { users: 300, cards: 100, ..Mix::MOTLEY }.generate(1, 2);
    let market = support::market(&text);
    const LARGE: Thresholds = Thresholds { few_rules: 500, ..THRESHOLDS };
    let (prover, mut races) = (prover(&market, &LARGE), 0);
    for (user, wants) in &wishes {
        let mut request = support::request(&market, user, &Vec::from_iter(wants.iter().map(String::as_str)));
        (request.max_transfers, request.time_limit) = (6, PATIENCE);
        // A slow report holds up the program's thread alone.
        let answers = [0, 0, 0, 20].map(|pause| {
            let report = |_: &Outcome| {
                races += 1;
                std::thread::sleep(Duration::from_millis(pause));
            };
            prover.search(&request, &NEVER, report).unwrap()
        });
        assert!(answers.iter().all(|it| *it == answers[0]));
    }
    assert!(races > 0);
}

#[test]
fn a_part_of_a_market_proves_nothing_false() {
    for (thresholds, width) in [(&TINY, Some(1)), (&HASTY, None)] {
        check(800, 0.01, case(shape(6, 4, 4), 12), |case| {
            let least = cost_by_program(&case, 30_000);
            let (outcome, is_settled) = by_program(&prover(&case.market, thresholds), &case.request, width, 30_000);
            assert!(least.is_none_or(|least| outcome.at_least <= least.0));
            let is_misled = cost(&case, &outcome) != least;
            assert!(!(is_misled && is_settled));
            is_misled
        });
    }
}

#[test]
fn lax_rules_change_no_answer() {
    let meeting = (money_case(shape(4, 3, 3), 8, 6), any::<usize>()).prop_map(|(case, seed)| case.meeting(seed));
    check(500, 0.2, prop_oneof![3 => money_case(shape(4, 3, 4), 8, 6), 1 => meeting], |case| {
        let figures = |it: &Outcome| it.exchange().map(|it| case.figures(it));
        let best = figures(&by_program(&prover(&case.market, &THRESHOLDS), &case.request, None, 30_000).0);
        for thresholds in [&LAX, &PARTLY_LAX] {
            let prover = prover(&case.market, thresholds);
            for steps in [0, 30_000] {
                let (outcome, is_settled) = by_program(&prover, &case.request, None, steps);
                assert_eq!((figures(&outcome), is_settled), (best, true));
            }
            let (outcome, is_settled) = by_looking_ahead(&prover, &case.request, 300_000);
            assert!(best.is_none_or(|best| outcome.at_least <= best.0) && (!is_settled || figures(&outcome) == best));
        }
        best.is_some()
    });
}

#[test]
fn what_is_proved_without_some_rules_holds_in_the_market_without_them() {
    const UNLISTED: Thresholds = Thresholds { listing_steps: 200, ..THRESHOLDS };
    check(400, 0.03, case(shape(6, 4, 4), 12), |mut case| {
        let (outcome, is_settled) = by_program(&prover(&case.market, &UNLISTED), &case.request, None, 30_000);
        assert!(is_settled || !outcome.proved_without.is_empty());
        let size = outcome.exchange().map(|it| it.transfers().len());
        outcome.proved_without.iter().for_each(|&(owner, id)| case.market.remove_rule(owner, id));
        assert_eq!(cost_by_program(&case, 30_000).map(|it| it.0), size);
        !is_settled
    });
}

#[test]
fn no_answer_depends_on_one_method() {
    check(150, 0.2, case(shape(5, 4, 4), 6), |case| {
        let least = cost_by_program(&case, 0);
        for &method in Method::ALL {
            let outcome = prover(&case.market, &TINY).without(method).search(&case.request, &NEVER, |_| {}).unwrap();
            assert_eq!((cost(&case, &outcome), outcome.answer == Answer::None), (least, least.is_none()), "{method:?}");
        }
        least.is_some()
    });
}

/// Five users who trade three cards for gold in every form, most of them plain, with a request of the first.
fn market_with_counts(seed: u64) -> (Market, Request) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut text = "context.guild = ['user1', 'user2']\ncontext.friend = [['user1', 'user3']]\n".to_owned();
    for user in 0..5 {
        let [gold, cards @ ..] = [8, 2, 2, 2].map(|most| rng.u32(..=most));
        text += &format!("[users.user{user}]\nholds = {{ gold = {gold}, c0 = {}, ", cards[0]);
        text += &format!("c1 = {}, c2 = {} }}\nrules = '''\n", cards[1], cards[2]);
        for _ in 0..rng.u32(1..=4) {
            let (a, b, n, m) = (rng.u32(..3), rng.u32(..3), rng.u32(1..=4), rng.u32(1..=3));
            text += &match rng.u32(..40) {
                0 => format!("Gives(Me, c{a}, u) :- Gives(u, {n} gold, Me)"),
                1 => format!("Gives(Me, {n} gold, u) :- Gives(v, c{a}, Me) with guild(u)"),
                2 => format!("Gives(Me, c{a}, u) :- Gives(v, {n} gold, w) with friend(Me, w)"),
                3 => format!("Gives(Me, c{a}, u) :- Gives(v, {n} gold | c{b}, Me)"),
                4 | 5 => format!("Gives(Me, {n} gold, u) :- Gives(v, {m} gold, Me)"),
                6 | 7 => format!("Gives(Me, c{a}, u) :- Gives(v, {n} gold, Me), Gives(w, {m} gold, Me)"),
                8 | 9 => format!("Gives(Me, {n} gold, u), Gives(Me, c{a}, w) :- Gives(v, 2 c{b}, Me)"),
                10..22 => format!("Gives(Me, {n} gold, u) :- Gives(v, c{a}, Me)"),
                22..36 => format!("Gives(Me, c{a}, u) :- Gives(v, {n} gold, Me)"),
                _ => format!("Gives(Me, c{a}, u) :- Gives(v, c{b}, Me)"),
            };
            text += ["\n", " limit 1\n", " limit 1\n", " limit 2\n"][rng.usize(..4)];
        }
        text += "'''\n";
    }
    let market = support::market(&text);
    let mut request = support::request(&market, "user0", [&["c0"][..], &["c0", "c1"], &["gold"; 2]][rng.usize(..3)]);
    request.offers = support::resources(&market, &vec!["gold"; rng.usize(..8).saturating_sub(4)]);
    request.max_transfers = 14;
    (market, request)
}

#[test]
fn pools_for_lots_and_the_lookahead_change_no_answer_among_counts() {
    const BOUND: Thresholds = Thresholds { few_bindings: usize::MAX, ..THRESHOLDS };
    const POOLED: Thresholds = Thresholds { few_bindings: 0, ..THRESHOLDS };
    const FEW_SHIPMENTS: Thresholds = Thresholds { shipments: 2, few_unpooled: 1, ..POOLED };
    check(400, 0.1, any::<u64>(), |seed| {
        let (market, request) = market_with_counts(seed);
        let cost = |thresholds, enumeration| {
            verified_cost(&market, &request, by_program(&prover(&market, thresholds), &request, None, enumeration))
        };
        let least = cost(&BOUND, 0);
        assert_eq!([cost(&POOLED, 0), cost(&POOLED, 300_000), cost(&FEW_SHIPMENTS, 0)], [least; 3]);
        assert_eq!(cost(&PARTLY_LAX, 0), least);
        let (outcome, is_settled) = by_looking_ahead(&prover(&market, &THRESHOLDS), &request, 300_000);
        assert!(least.is_none_or(|least| outcome.at_least <= least.0));
        assert!(!is_settled || verified_cost(&market, &request, (outcome, true)) == least);
        least.is_some_and(|it| it.0 > 4)
    });
}

#[test]
fn the_users_who_bear_on_a_request_are_enough_to_answer_it() {
    const NARROWING: Thresholds = Thresholds { few_rules: 0, ..THRESHOLDS };
    check(600, 0.02, money_case(shape(6, 14, 1), 6, 6), |case| {
        let budget = &mut Budget::unlimited(Deadline::new(PATIENCE, &NEVER));
        let whole = prover(&case.market, &THRESHOLDS);
        let Some(narrowed) = prover(&case.market, &NARROWING).narrowed(&case.request, budget) else { return false };
        let figures =
            |it: &Prover<'_>| by_program(it, &case.request, None, 30_000).0.exchange().map(|it| case.figures(it));
        let (backtracked, is_settled) = by_backtracking(&whole, &case.request, 300_000);
        assert!(!is_settled || backtracked.exchange().map(|it| case.figures(it)) == figures(&narrowed));
        is_settled && narrowed.index.rule_count() < whole.index.rule_count()
    });
}

#[test]
fn tiny_thresholds_change_no_answer() {
    let mixes = prop_oneof![Just(Mix::BAZAAR), Just(Mix::MOTLEY)];
    check(12, 0.25, (mixes, any::<u64>()), |(mix, seed)| {
        let market = support::market(&Mix { users: 14, cards: 12, rules: 3, ..mix }.generate(seed, 0).0);
        let mut request = Request::new(support::user(&market, 0), []);
        request.max_transfers = 8;
        let browsed = prover(&market, &TINY).browse(&request, &NEVER).unwrap();
        for (resource, browsed) in &browsed {
            request.wants = vec![*resource];
            let size = decided(&market, &request).map(|it| it.transfers().len());
            assert!(
                size.map_or(browsed.answer == Answer::None, |it| browsed.exchange().is_some()
                    && browsed.at_least <= it)
            );
            let outcome = prover(&market, &TINY).search(&request, &NEVER, |_| {}).unwrap();
            assert_eq!(
                (outcome.exchange().map(|it| it.transfers().len()), outcome.at_least),
                (size, size.unwrap_or(9))
            );
        }
        browsed.iter().any(|it| it.1.at_least > 3 && it.1.exchange().is_some())
    });
}

#[test]
fn a_clearing_in_parts_claims_nothing_false() {
    check(300, 0.05, world(shape(5, 3, 4)), |world| {
        let (market, terms) = (market_of(&world), ClearingTerms::default());
        let [best, parts @ ..] =
            [&THRESHOLDS, &TINY, &HASTY].map(|it| prover(&market, it).clear(&terms, &NEVER).unwrap());
        assert!(best.optimal, "{}", market.to_toml());
        for part in &parts {
            assert!([part.trades(), best.trades(), part.at_most].is_sorted());
            assert!(!part.optimal || (part.trades(), part.users()) == (best.trades(), best.users()));
        }
        parts.iter().any(|it| it.trades() < best.trades())
    });
}

#[test]
fn a_clearing_by_an_estimate_is_near_the_best_and_its_bound_holds() {
    const ROUGH: Thresholds = Thresholds { group_rules: 100, clearing_rules: 100, ..THRESHOLDS };
    check(6, 0.5, (prop_oneof![Just(Mix::BAZAAR), Just(Mix::MOTLEY)], any::<u64>()), |(mix, seed)| {
        let market = support::market(&Mix { users: 40, cards: 48, ..mix }.generate(seed, 0).0);
        let clear = |thresholds| prover(&market, thresholds).clear(&ClearingTerms::default(), &NEVER).unwrap();
        let (best, rough) = (clear(&THRESHOLDS), clear(&ROUGH));
        assert!(best.optimal && [rough.trades(), best.trades(), rough.at_most].is_sorted(), "{seed}");
        assert_eq!(rough, clear(&ROUGH));
        5 * rough.trades() >= 4 * rough.at_most
    });
}

#[test]
fn with_money_each_method_agrees_with_exhaustive_search() {
    let meeting = (exhaustible_with_money(6), any::<usize>()).prop_map(|(case, seed)| case.meeting(seed));
    check(500, 0.05, prop_oneof![3 => exhaustible_with_money(6), 2 => meeting], |case| {
        let (best, prover) = (case.best(), prover(&case.market, &FEW_BANDS));
        let [backtracked, ahead] = [by_backtracking, by_looking_ahead].map(|it| it(&prover, &case.request, 1 << 40));
        let [branched, enumerated] = [0, u64::MAX].map(|steps| by_program(&prover, &case.request, None, steps));
        for (outcome, is_settled) in [&backtracked, &ahead, &branched, &enumerated] {
            assert_eq!((outcome.exchange().map(|it| case.figures(it)), *is_settled), (best, true));
        }
        backtracked.0.exchange().is_some_and(|it| !it.payments().is_empty())
    });
}

#[test]
fn each_method_keeps_to_a_limit_on_what_the_requester_spends() {
    check(300, 0.05, (exhaustible_with_money(6), 0..8_u128), |(case, least_left)| {
        let Request { user, wants, offers, pay, max_transfers, .. } = &case.request;
        let all = case.world.figures(case.requester(), wants, offers, *pay, *max_transfers, None);
        let best = all.iter().filter(|it| it.1 >= least_left).min_by_key(|it| (it.0, Reverse(it.1), it.2)).copied();
        let most_spent = Net::from(case.market.balance(*user)) - Net::from(least_left);
        for method in 0..4 {
            let (outcome, is_settled) = alone(&prover(&case.market, &FEW_BANDS), &case.request, |work, budget| {
                *work = problem::Case::new(problem::Problem { most_spent, ..work.problem.clone() });
                let effort = |steps| Effort { enumeration: Some(steps), ..Effort::new(None, u64::MAX, u64::MAX) };
                match method {
                    _ if work.standing.is_settled => {}
                    0 => Backtracker::new(&work.problem).take_turn(work, 1 << 40, budget),
                    1 => Backtracker::new(&work.problem).look_ahead(work, 1 << 40, budget),
                    2 => narrow(&mut [work], effort(0), budget, &mut |_| {}).unwrap(),
                    _ => narrow(&mut [work], effort(u64::MAX), budget, &mut |_| {}).unwrap(),
                }
            });
            assert_eq!((outcome.exchange().map(|it| case.figures(it)), is_settled), (best, true), "method {method}");
        }
        best != case.best()
    });
}

#[test]
fn with_money_the_methods_agree_on_larger_exchanges() {
    check(250, 0.1, prop_oneof![money_case(shape(5, 3, 4), 20, 9), money_case(shape(5, 5, 3), 1 << 100, 9)], |case| {
        let (few, usual) = (prover(&case.market, &FEW_BANDS), prover(&case.market, &THRESHOLDS));
        let [backtracked, ahead] = [by_backtracking, by_looking_ahead].map(|it| it(&few, &case.request, 300_000));
        let outcomes = [
            backtracked,
            ahead,
            by_program(&few, &case.request, None, 30_000),
            by_program(&usual, &case.request, None, 0),
        ];
        let figures = |it: &Outcome| it.exchange().map(|it| case.figures(it)).map(|it| (it.0, Reverse(it.1), it.2));
        let best = outcomes.iter().filter_map(|it| figures(&it.0)).min();
        for (outcome, is_settled) in &outcomes {
            assert!(best.is_none_or(|best| outcome.at_least <= best.0) && (!is_settled || figures(outcome) == best));
        }
        outcomes.iter().all(|it| it.1 && it.0.exchange().is_some_and(|it| !it.payments().is_empty()))
    });
}

#[test]
fn a_strict_program_finds_only_fair_exchanges_and_proves_nothing() {
    check(250, 0.1, money_case(shape(5, 3, 4), 20, 9), |case| {
        let effort = Effort {
            is_strict: true,
            aspiration: problem::Aspiration::First,
            ..Effort::new(None, u64::MAX, 1_000_000)
        };
        let (outcome, is_settled) = alone(&prover(&case.market, &TINY), &case.request, |work, budget| {
            narrow(&mut [&mut *work], effort, budget, &mut |_| {}).unwrap();
            assert_eq!((work.standing.at_least, work.standing.is_settled), (0, false));
        });
        !is_settled && outcome.exchange().is_some_and(|it| case.figures(it).0 > 0 && !it.payments().is_empty())
    });
}

#[test]
fn a_clearing_with_few_bands_claims_nothing_false() {
    check(200, 0.02, money_case(shape(5, 3, 4), 20, 0), |case| {
        let clear = |thresholds| prover(&case.market, thresholds).clear(&ClearingTerms::default(), &NEVER).unwrap();
        let (exact, rough) = (clear(&THRESHOLDS), clear(&FEW_BANDS));
        assert!(exact.trades() <= rough.at_most && rough.trades() <= exact.at_most);
        assert!(!rough.optimal || rough.trades() >= exact.trades());
        rough.trades() < exact.trades()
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
    let (outcome, is_settled) = by_program(&prover(&market, &THRESHOLDS), &request, None, u64::MAX);
    assert_eq!((outcome.exchange().map(|it| it.transfers().len()), is_settled), (Some(4), true));
}

/// Each is just short of a solution at every size, so only the right splits or a steep bound end the search.
#[test]
fn small_markets_without_an_exchange_take_little_work() {
    let markets = [
        (include_str!("../../../tests/markets/fractions.toml"), "user1", "card3", "0"),
        (include_str!("../../../tests/markets/trickle.toml"), "user1", "card2", "0"),
        (include_str!("../../../tests/markets/steep.toml"), "user0", "card2", "0"),
        (include_str!("../../../tests/markets/five-ceilings.toml"), "u1", "c3", "0"),
        (include_str!("../../../tests/markets/six-users.toml"), "dee", "axe", "15"),
    ];
    for (text, user, card, pay) in markets {
        let (market, effort) = (support::market(text), Effort::new(None, u64::MAX, u64::MAX));
        let mut request = support::request(&market, user, &[card]);
        request.pay = market.currency().parse(pay).unwrap();
        let (outcome, _) = alone(&prover(&market, &THRESHOLDS), &request, |work, budget| {
            budget.within(60_000_000, |budget| narrow(&mut [work], effort, budget, &mut |_| {}).unwrap());
        });
        assert_eq!(outcome.answer, Answer::None, "{text}");
    }
}
