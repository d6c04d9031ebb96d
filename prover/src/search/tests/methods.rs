//! Each method against exhaustive search, and against the others.

use super::*;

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
