//! Atoms with large counts.

use super::*;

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
