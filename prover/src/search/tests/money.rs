//! Each method in markets with money.

use super::*;

#[test]
fn with_money_each_method_agrees_with_exhaustive_search() {
    let meeting = (exhaustible_with_money(6), any::<usize>()).prop_map(|(case, seed)| case.meeting(seed));
    check(500, 0.05, prop_oneof![3 => exhaustible_with_money(6), 2 => meeting], |case| {
        let (best, prover) = (case.best(), prover(&case.market, &FEW_BANDS));
        let [backtracked, ahead] = [by_backtracking, by_looking_ahead].map(|it| it(&prover, &case.request, 1 << 40));
        let [branched, enumerated] = [0, u64::MAX].map(|steps| by_program(&prover, &case.request, None, steps));
        let laxly = by_program(&super::prover(&case.market, &MANY_USERS), &case.request, None, 30_000);
        for (outcome, is_settled) in [&backtracked, &ahead, &branched, &enumerated, &laxly] {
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

/// ann's ceiling would cover her own royalty, in fewer transfers than cy's does.
#[test]
fn a_seller_never_pays_their_own_royalty() {
    let text = "users.ben.money = 19
         users.artist.money = 0
         [users.ann]
         holds = { gem = 1, pin = 1 }
         money = 5
         rules = '''Gives(Me, gem, u) :- Gives(v, $19, Me), Gives(w, $1, @artist)
                    Gives(Me, $1, u), Gives(Me, pin, w) :-'''";
    let cy = "users.cy = { money = 1, rules = 'Gives(Me, $1, u) :- Gives(v, pin, Me)' }\n";
    for (others, transfers) in [("", None), (cy, Some(4))] {
        let market = support::market(&format!("{others}{text}"));
        let mut request = support::request(&market, "ben", &["gem"]);
        request.pay = market.currency().parse("19").unwrap();
        for enumeration in [0, u64::MAX] {
            let (outcome, is_settled) = by_program(&prover(&market, &MANY_USERS), &request, None, enumeration);
            assert_eq!((outcome.exchange().map(|it| it.transfers().len()), is_settled), (transfers, true));
        }
    }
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
