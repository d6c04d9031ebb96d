//! Requests whose answers are known, most of them a way to get the search wrong.

mod support;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use muac_prover::{Answer, Fault, Goal, Judgement, Market, Obstacle, Prover, Transfer, fair_st, judge};
use support::economy::Mix;
use support::{CARD_GAME, NOW, assert_verified, decided, market, request, resources};

/// The transfers as `giver resource receiver`.
fn solve(text: &str, user: &str, wants: &[&str]) -> Option<Vec<String>> {
    let market = market(text);
    let show = |it: &Transfer| {
        format!("{} {} {}", market.user_name(it.from), market.resource_name(it.resource), market.user_name(it.to))
    };
    decided(&market, &request(&market, user, wants)).map(|exchange| exchange.transfers().iter().map(show).collect())
}

fn size(text: &str, user: &str, wants: &[&str]) -> Option<usize> {
    solve(text, user, wants).map(|transfers| transfers.len())
}

fn user(name: &str, holds: &str, rules: &str) -> String {
    format!("[users.{name}]\nholds = {{ {holds} }}\nrules = '''{rules}'''\n")
}

fn ring(size: usize) -> String {
    (0..size)
        .map(|n| {
            user(
                &format!("u{n}"),
                &format!("r{n} = 1"),
                &format!("Gives(Me, r{n}, u) :- Gives(v, r{}, Me)", (n + 1) % size),
            )
        })
        .collect()
}

#[test]
fn the_card_game() {
    assert_eq!(
        solve(CARD_GAME, "alice", &["heavy_weapon"]).unwrap(),
        ["alice spell_book bob", "bob light_weapon carl", "carl heavy_weapon alice"]
    );
    assert_eq!(size(CARD_GAME, "alice", &["heavy_weapon", "healing_potion"]), Some(5));
    assert_eq!(size(CARD_GAME, "alice", &["heavy_weapon", "heavy_weapon"]), None);
    assert_eq!(size(CARD_GAME, "bob", &["heavy_weapon"]), None);
}

#[test]
fn a_goal_to_hold_counts_what_is_held() {
    let market = market(CARD_GAME);
    let size = |wants: &[&str]| {
        let mut request = request(&market, "alice", wants);
        request.goal = Goal::Hold;
        decided(&market, &request).map(|exchange| exchange.transfers().len())
    };
    assert_eq!(size(&["spell_book"; 2]), Some(0));
    assert_eq!(size(&["spell_book", "heavy_weapon"]), Some(3));
    assert_eq!(size(&["spell_book", "spell_book", "heavy_weapon"]), None);
}

#[test]
fn the_only_token_must_take_the_loop_before_it_leaves() {
    let text = user("a", "gem = 1", "Gives(Me, gem, @z) :- Gives(@c, gem, Me)\nGives(Me, gem, @c) :-")
        + &user("c", "", "Gives(Me, gem, @a) :-");
    assert_eq!(solve(&text, "z", &["gem"]).unwrap(), ["a gem c", "c gem a", "a gem z"]);
}

#[test]
fn two_users_cannot_pass_each_other_what_neither_has() {
    let text = user("a", "gem = 1", "Gives(Me, gem, u) :- Gives(u, ore, Me)\nGives(Me, ore, u) :-")
        + &user("b", "", "Gives(Me, ore, u) :-");
    assert_eq!(size(&(text.clone() + &user("c", "ore = 1", "")), "b", &["gem"]), None);
    assert_eq!(size(&(text + &user("c", "ore = 1", "Gives(Me, ore, @b) :-")), "b", &["gem"]), Some(3));
}

#[test]
fn among_the_smallest_the_requester_gives_least() {
    let seller = user("a", "gem = 1", "Gives(Me, gem, u) :- Gives(v, ore, Me)\nGives(Me, gem, u) :- Gives(v, cap, Me)");
    let text = seller + &user("b", "ore = 1", "Gives(Me, ore, u) :-") + &user("c", "cap = 1", "Gives(Me, cap, u) :-");
    assert!(solve(&text, "b", &["gem"]).unwrap().contains(&"c cap a".to_owned()));
    assert!(solve(&text, "c", &["gem"]).unwrap().contains(&"b ore a".to_owned()));
}

#[test]
fn the_limit_on_transfers_is_exact() {
    assert_eq!(size(&ring(256), "u0", &["r1"]), Some(256));
    assert_eq!(size(&ring(257), "u0", &["r1"]), None);
    let sale = |price: u32| {
        user("a", "gem = 1000", &format!("Gives(Me, 128 gem, u) :- Gives(u, {price} ore, Me)"))
            + &user("b", "ore = 1000", "Gives(Me, ore, u) :-")
    };
    assert_eq!([128, 129].map(|price| size(&sale(price), "b", &["gem"; 100])), [Some(256), None]);
}

#[test]
fn trading_a_card_for_the_same_card_gains_none() {
    let text: String =
        (0..3000).map(|n| user(&format!("u{n}"), "gem = 1", "Gives(Me, gem, u) :- Gives(v, gem, Me)")).collect();
    assert_eq!(size(&text, "u0", &["gem"]), None);
}

#[test]
fn one_users_expensive_rules_do_not_spoil_a_request() {
    let friends: Vec<String> = (0..40)
        .flat_map(|a| (0..40).filter(move |b| a % 3 != b % 3).map(move |b| format!("['u{a}', 'u{b}']")))
        .collect();
    // Three colours have no clique of four.
    let clique = "friend(a, b) friend(a, c) friend(a, d) friend(b, c) friend(b, d) friend(c, d)";
    let wide: String = (0..15).map(|n| format!("Gives(a{n}, r{n}, b{n})")).collect();
    let rules: String =
        (0..40).map(|n| format!("Gives(Me, r{n}, u) :- with {clique}\nGives(Me, r{n}, u) :- {wide}\n")).collect();
    let holds: Vec<String> = (0..40).map(|n| format!("r{n} = 1")).collect();
    let text = format!(
        "context.friend = [{}]\n{}{}",
        friends.join(", "),
        ring(40),
        user("mallory", &holds.join(", "), &rules)
    );
    assert_eq!(size(&text, "u0", &["r1"]), Some(40));
}

#[test]
fn with_no_time_the_answer_is_unknown() {
    let market = market(CARD_GAME);
    let mut request = request(&market, "alice", &["heavy_weapon"]);
    request.time_limit = Duration::ZERO;
    assert_eq!(fair_st(&market, NOW, &request), Answer::Unknown);
}

#[test]
fn choices_on_both_sides_cost_their_sum() {
    let list = |name: &str, separator: &str, suffix: &str| {
        (0..2000).map(|n| format!("{name}{n}{suffix}")).collect::<Vec<_>>().join(separator)
    };
    let (pins, mugs) = (list("pin", " | ", ""), list("mug", " | ", ""));
    let rule =
        format!("Gives(Me, {pins}, u), Gives(Me, {pins}, u) :- Gives(u, {mugs}, Me), Gives(v, {mugs}, Me) limit 1");
    let text = user("a", &list("pin", ", ", " = 1"), &rule)
        + &user("b", &list("mug", ", ", " = 1"), "Gives(Me, mug1998 | mug1999, u) :-");
    assert_eq!(size(&text, "b", &["pin1999", "pin7"]), Some(4));
    assert_eq!(size(&text, "b", &["pin1999", "pin7", "pin8"]), None);
}

#[test]
fn a_request_can_be_held_to_one_rule() {
    let text = user("a", "gem = 1", "Gives(Me, gem, u) :- Gives(v, ore, Me)")
        + &user(
            "b",
            "ore = 1, cap = 1",
            "Gives(Me, ore, u) :- Gives(v, gem, Me)\nGives(Me, cap, u) :- Gives(v, gem, Me)",
        )
        + &user("c", "ore = 1", "Gives(Me, ore, u) :- Gives(v, cap, Me)");
    let market = market(&text);
    let mut request = request(&market, "b", &["gem"]);
    let sizes = market.rules(request.user).iter().map(|rule| {
        request.only_rule = Some(rule.0);
        decided(&market, &request).unwrap().transfers().len()
    });
    assert_eq!(sizes.collect::<Vec<_>>(), [2, 3]);
}

#[test]
fn a_search_reports_its_best_so_far_and_can_be_stopped_there() {
    let (text, wishes) = Mix::BAZAAR.generate(1, 4);
    let market = market(&text);
    let (prover, mut cut_short) = (Prover::new(&market, NOW), 0);
    for (user, wants) in &wishes {
        let request = request(&market, user, &wants.iter().map(String::as_str).collect::<Vec<_>>());
        let (stop, mut first) = (AtomicBool::new(false), None);
        let stopped = prover.search(&request, &stop, |so_far| {
            if let Some(exchange) = so_far.exchange() {
                assert_verified(&market, request.user, exchange);
                first.get_or_insert(exchange.transfers().len());
                stop.store(true, Ordering::Relaxed);
            }
        });
        let (Some(first), stopped) = (first, stopped.unwrap()) else { continue };
        let (size, smallest) = (stopped.exchange().unwrap().transfers().len(), decided(&market, &request).unwrap());
        assert!([stopped.at_least, smallest.transfers().len(), size, first].is_sorted());
        cut_short += usize::from(stopped.at_least < size);
    }
    assert!(cut_short > 0);
}

#[test]
fn advice() {
    let market = market(&format!(
        "{CARD_GAME}{}",
        user("dora", "shield = 1, cloak = 1", "Gives(Me, cloak, u) :- Gives(u, light_weapon, Me) limit 0")
    ));
    let advise = |user, wants: &[&str]| {
        Prover::new(&market, NOW).advise(&request(&market, user, wants), Duration::from_secs(60))
    };
    let offers = advise("bob", &["heavy_weapon"]).remedies.into_iter().map(|remedy| remedy.request.offers);
    assert_eq!(offers.collect::<Vec<_>>(), [resources(&market, &["light_weapon"])]);
    for unoffered in ["shield", "cloak"] {
        assert_eq!(
            advise("bob", &[unoffered]).obstacles,
            [(market.resource(unoffered).unwrap(), Obstacle::NotOffered)]
        );
    }
    let greedy = advise("alice", &["heavy_weapon"; 4]);
    assert_eq!((greedy.obstacles[0].1, greedy.remedies[0].request.wants.len()), (Obstacle::TooFewHeld(3), 1));
}

#[test]
fn the_judge_names_the_transfer_at_fault() {
    let faults = |market: &Market, transfers: &[[&str; 3]]| {
        let transfer = |&[from, it, to]: &[&str; 3]| Transfer {
            from: market.user(from).unwrap(),
            resource: market.resource(it).unwrap(),
            to: market.user(to).unwrap(),
        };
        judge(market, NOW, &transfers.iter().map(transfer).collect::<Vec<_>>(), None, Duration::MAX)
    };
    let game = market(CARD_GAME);
    let [book, light, heavy] =
        [["alice", "spell_book", "bob"], ["bob", "light_weapon", "carl"], ["carl", "heavy_weapon", "alice"]];
    assert_eq!(faults(&game, &[book, light, heavy]), Judgement::Fair);
    assert_eq!(faults(&game, &[light, heavy]), Judgement::Unfair(vec![(0, Fault::NoConsent)]));
    assert_eq!(faults(&game, &[book, light, heavy, heavy]), Judgement::Unfair(vec![(1, Fault::SpentTwice)]));
    let gifts = market(
        &(user("a", "gem = 2", "Gives(Me, gem, u) :- limit 1")
            + &user("b", "", "Gives(Me, gem, u) :-")
            + &user("c", "", "")),
    );
    assert_eq!(faults(&gifts, &[["b", "gem", "c"], ["a", "gem", "b"]]), Judgement::Unfair(vec![(0, Fault::NotHeld)]));
    assert_eq!(faults(&gifts, &[["a", "gem", "b"]; 2]), Judgement::Unfair(vec![(1, Fault::OverLimit)]));
}

#[test]
fn the_manuals_example_has_the_answer_that_it_states() {
    let manual = include_str!("../../docs/prover.md");
    let text = manual.split_once("```toml").and_then(|it| it.1.split_once("```")).unwrap().0;
    assert_eq!(solve(text, "ann", &["sword"]).unwrap(), ["ann gem ben", "ben ore cy", "cy sword ann", "ben ore cy"]);
}

#[test]
fn a_small_program_that_stalls_gives_enumeration_another_turn() {
    let market = market(include_str!("markets/stalling.toml"));
    assert_eq!(decided(&market, &request(&market, "user0", &["card2"])).map(|it| it.transfers().len()), Some(9));
}
