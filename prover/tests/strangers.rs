//! One user's odd rules cost the others nothing, in a request or in a clearing.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

mod support;

use std::sync::atomic::AtomicBool;

use muac_prover::{Answer, Clearing, ClearingTerms, Market, Prover, RuleId};
use proptest::prelude::*;
use support::economy::Mix;
use support::strangers::{forms, swappers, with_stranger};
use support::{NOW, PATIENCE, check, decided, market, request};

static NEVER: AtomicBool = AtomicBool::new(false);

fn clear(market: &Market, change: impl FnOnce(&mut ClearingTerms)) -> Clearing {
    let mut terms = ClearingTerms::default();
    terms.time_limit = PATIENCE;
    change(&mut terms);
    Prover::new(market, NOW).clear(&terms, &NEVER).unwrap()
}

#[test]
fn beside_each_form_of_rule_swappers_get_their_answers_and_their_trades() {
    let (text, wishes) = swappers(120, 60, 1);
    let sizes = |market: &Market| -> Vec<_> {
        let size = |(user, card): &(String, String)| decided(market, &request(market, user, &[card]));
        wishes.iter().take(6).map(|wish| size(wish).map(|it| it.transfers().len())).collect()
    };
    let figures = |market: &Market| {
        let clearing = clear(market, |terms| terms.max_transfers = 3);
        (clearing.trades(), clearing.at_most)
    };
    let alone = market(&text);
    let expected = (sizes(&alone), figures(&alone));
    assert!(expected.0.contains(&None) && expected.0.iter().any(Option::is_some), "{expected:?}");
    for (name, rules) in forms(60, 1_000) {
        let beside = market(&with_stranger(&text, &rules));
        assert_eq!((sizes(&beside), figures(&beside)), expected, "{name}");
    }
}

/// A hundredth of such a rule turns any card into any other, so a relaxation that has it bounds nothing.
#[test]
fn a_rule_that_blurs_every_bound_changes_no_answer_among_bundles() {
    let (text, wishes) = Mix::BAZAAR.generate(1, 2);
    let any = (0..Mix::BAZAAR.cards).map(|card| format!("c{card}")).collect::<Vec<_>>().join(" | ");
    let rule = format!("Gives(Me, 128 {any}, u) :- Gives(u, 127 {any}, Me)");
    let (alone, beside) = (market(&text), market(&with_stranger(&text, &rule)));
    for (user, wants) in &wishes {
        let wants: Vec<&str> = wants.iter().map(String::as_str).collect();
        let size = |market| decided(market, &request(market, user, &wants)).map(|it| it.transfers().len());
        if let Some(expected) = size(&alone) {
            assert_eq!(size(&beside), Some(expected), "{user} wants {wants:?}");
        }
    }
}

#[test]
fn a_rule_that_nobody_can_meet_costs_no_trade_and_no_proof() {
    let text = include_str!("markets/idle-rule.toml");
    for idle in ["Gives(v, $5, Me) limit 1", "limit 1", "Gives(v, a, Me), Gives(w, b, Me)"] {
        let clearing = clear(&market(&text.replace("Gives(v, $5, Me) limit 1", idle)), |it| it.max_transfers = 3);
        assert_eq!((clearing.trades(), clearing.optimal), (4, true), "{idle}");
    }
}

#[test]
fn a_sale_beside_swaps_only_adds_to_their_trades() {
    let sale = "users.seller = { holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(v, $5, Me)' }
                users.buyer = { money = 5, rules = 'Gives(Me, $5, u) :- Gives(v, pin, Me)' }\n";
    check(8, 0.9, (any::<u64>(), 2..=4_usize), |(seed, bound)| {
        let text = swappers(60, 25, seed).0;
        let trades = |text: &str| clear(&market(text), |terms| terms.max_transfers = bound).trades();
        let alone = trades(&text);
        assert_eq!(trades(&format!("{sale}{text}")), alone + 1);
        alone > 0
    });
}

#[test]
fn passive_rules_take_no_card_from_a_rule_that_needs_it() {
    // The best clearing is the loop of ann, ben and cy. dee needs ann's gem.
    let market = market(
        "users.ann = { holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(v, ore | pin, Me) by @cy' }
         users.ben = { holds.ore = 1, rules = 'Gives(Me, ore, u) :- Gives(v, cap, Me)' }
         users.cy = { holds.cap = 1, rules = 'Gives(Me, cap, u) :- Gives(v, gem, Me)' }
         users.dee = { holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(v, gem, Me)' }",
    );
    let rule_of = |name| (market.user(name).unwrap(), RuleId(0));
    let trades = |passive: &[&'static str], without: &[&'static str]| {
        let change = |terms: &mut ClearingTerms| {
            terms.signer = market.user("cy");
            terms.passive_rules = passive.iter().copied().map(rule_of).collect();
            terms.without_rules = without.iter().copied().map(rule_of).collect();
        };
        clear(&market, change).trades()
    };
    let worn = ["ann", "ben", "cy"];
    assert_eq!([trades(&[], &[]), trades(&worn[1..], &[]), trades(&worn, &[]), trades(&worn, &["dee"])], [3, 3, 2, 0]);
}

#[test]
fn a_rule_that_is_too_hard_is_named_with_the_answer_without_it() {
    // No six users all know each other, but many fives do.
    let pairs = (0..60).flat_map(|a| (0..60).filter(move |b| a % 5 != b % 5).map(move |b| format!("['p{a}', 'p{b}']")));
    let guards = (0..6).flat_map(|a| (0..a).map(move |b| format!("knows(x{a}, x{b})")));
    let market = market(&format!(
        "context.knows = [{}]\nusers.bob = {{ holds.grail = 1, rules = 'Gives(Me, grail, u) :- with {}' }}",
        pairs.collect::<Vec<_>>().join(", "),
        guards.collect::<Vec<_>>().join(", ")
    ));
    let (mut request, stop) = (request(&market, "p0", &["grail"]), AtomicBool::new(false));
    request.time_limit = PATIENCE;
    let stop_once_named = |so_far: &muac_prover::Outcome| {
        stop.fetch_or(!so_far.proved_without.is_empty(), std::sync::atomic::Ordering::Relaxed);
    };
    let outcome = Prover::new(&market, NOW).search(&request, &stop, stop_once_named).unwrap();
    assert_eq!(outcome.answer, Answer::Unknown);
    assert_eq!(outcome.proved_without, [(market.user("bob").unwrap(), RuleId(0))]);
}

#[test]
fn a_giant_loop_of_swappers_is_cut_without_a_loss() {
    let clearing = clear(&market(&swappers(5_000, 400, 1).0), |terms| terms.max_transfers = 100);
    assert!(clearing.trades() == clearing.at_most && clearing.trades() > 4_900, "{}", clearing.trades());
}
