//! Samples, lax rules and narrowing, which see only a part of a market and must prove nothing false.

use super::*;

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
    check(400, 0.03, (case(shape(6, 4, 4), 12), any::<bool>()), |(mut case, leaves_out_lax)| {
        let effort = Effort { leaves_out_lax, ..Effort::new(None, u64::MAX, u64::MAX) };
        let prover = prover(&case.market, if leaves_out_lax { &PARTLY_LAX } else { &UNLISTED });
        let (outcome, is_settled) =
            alone(&prover, &case.request, |work, budget| narrow(&mut [work], effort, budget, &mut |_| {}).unwrap());
        assert!(is_settled || !outcome.proved_without.is_empty());
        let size = outcome.exchange().map(|it| it.transfers().len());
        outcome.proved_without.iter().for_each(|&(owner, id)| case.market.remove_rule(owner, id));
        assert_eq!(cost_by_program(&case, 30_000).map(|it| it.0), size);
        !is_settled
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
