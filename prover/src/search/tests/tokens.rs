//! Tokens and sets, against the same markets spelled out as cards and choices.

use muac_solver::NEVER;
use proptest::prelude::*;

use super::support::tokens::{Rank, TokenCase, token_case};
use super::support::{NOW, PATIENCE, check};
use super::{LAX, TINY, by_backtracking, by_looking_ahead, by_program, prover};
use crate::calculus::expand;
use crate::search::constants::{THRESHOLDS, Thresholds};
use crate::{
    Answer, ClearingTerms, Exchange, Judgement, LiveMarket, Market, Order, Outcome, Prover, Request, ResourceKind,
    Signer, Transfer, judge_with_payments,
};

/// The rank of the outcome's exchange, which must be fair and meet the request.
fn rank(case: &TokenCase, outcome: &Outcome) -> Option<Rank> {
    outcome.exchange().inspect(|it| assert!(case.is_met_by(it))).map(|it| case.rank(&case.market, it))
}

fn cases() -> impl Strategy<Value = TokenCase> {
    prop_oneof![token_case(3, 5), token_case(4, 6)]
}

#[test]
fn each_method_agrees_with_the_spelled_form() {
    check(300, 0.25, cases(), |case| {
        let (best, request) = (case.best(), &case.request);
        for (thresholds, steps) in [(&THRESHOLDS, 0), (&THRESHOLDS, 30_000), (&LAX, 30_000)] {
            let (outcome, is_settled) = by_program(&prover(&case.market, thresholds), request, None, steps);
            assert_eq!((rank(&case, &outcome), is_settled), (best, true), "by the program");
        }
        let are_settled = [by_backtracking, by_looking_ahead].map(|method| {
            let (outcome, is_settled) = method(&prover(&case.market, &THRESHOLDS), request, 200_000);
            assert!(best.is_none_or(|best| outcome.at_least <= best.0));
            assert!(rank(&case, &outcome) == best || !is_settled, "{outcome:?} for {best:?}");
            is_settled
        });
        best.is_some() && are_settled == [true; 2]
    });
}

#[test]
fn the_whole_search_agrees_with_the_spelled_form_in_both_orders() {
    check(150, 0.25, (cases(), any::<bool>()), |(mut case, is_cheapest)| {
        if is_cheapest && case.request.pay > 0 && case.market.to_toml().contains('$') {
            case.request.order = Order::Cheapest;
        }
        let best = case.best();
        for thresholds in [THRESHOLDS, Thresholds { too_many_rules: usize::MAX, ..TINY }] {
            let prover = Prover { thresholds, ..Prover::new(&case.market, NOW) };
            let outcome = prover.search(&case.request, &NEVER, |_| {}).unwrap();
            assert!(rank(&case, &outcome) == best && outcome.answer != Answer::Unknown, "{outcome:?} for {best:?}");
        }
        best.is_some()
    });
}

#[test]
fn a_program_that_passes_on_no_members_proves_nothing_false() {
    const HELD_ONLY: Thresholds = Thresholds { passed_members: 0, ..THRESHOLDS };
    check(200, 0.3, cases(), |case| {
        let best = rank(&case, &by_program(&prover(&case.market, &THRESHOLDS), &case.request, None, 0).0);
        let (outcome, is_settled) = by_program(&prover(&case.market, &HELD_ONLY), &case.request, None, 0);
        assert!(best.is_none_or(|best| outcome.at_least <= best.0) && (!is_settled || rank(&case, &outcome) == best));
        !outcome.proved_without.is_empty()
    });
}

#[test]
fn browsing_finds_what_single_requests_do() {
    check(40, 0.5, cases(), |case| {
        let prover = prover(&case.market, &THRESHOLDS);
        let outcomes = prover.browse(&Request { wants: Vec::new(), ..case.request.clone() }, &NEVER).unwrap();
        for (resource, outcome) in &outcomes {
            let single =
                TokenCase { request: Request { wants: vec![*resource], ..case.request.clone() }, ..case.clone() };
            assert_eq!(rank(&single, outcome).is_some(), prover.fair_st(&single.request) != Answer::None);
        }
        outcomes.iter().any(|it| it.1.exchange().is_some())
    });
}

#[test]
fn a_clearing_is_as_good_as_that_of_the_spelled_form() {
    check(150, 0.3, prop_oneof![token_case(4, 0), token_case(5, 0)], |case| {
        let terms = ClearingTerms { time_limit: PATIENCE, ..ClearingTerms::default() };
        let [with_sets, spelled] = [&case.market, &case.spelled].map(|market| {
            let clearing = Prover::new(market, NOW).clear(&terms, &NEVER).unwrap();
            (clearing.trades(), clearing.users(), clearing.optimal)
        });
        assert_eq!(with_sets, spelled);
        spelled.0 > 0
    });
}

#[test]
fn the_judge_and_the_calculus_know_members() {
    check(200, 0.1, (cases(), any::<usize>()), |(case, seed)| {
        let Request { user, ref offers, pay, .. } = case.request;
        let Answer::Found { exchange, .. } = prover(&case.market, &THRESHOLDS).fair_st(&case.request) else {
            return false;
        };
        let (mut transfers, amounts) = (exchange.transfers().to_vec(), &exchange.payments().amounts);
        let Some(at) = transfers.iter().position(|it| case.market.kind(it.resource) == ResourceKind::Token) else {
            return false;
        };
        let judge = |market, transfers: &[Transfer], offers| {
            judge_with_payments(market, NOW, transfers, amounts, Some(Signer { user, offers, pay }), PATIENCE)
                == Judgement::Fair
        };
        assert!(judge(&case.market, &transfers, offers));
        expand(&case.market, &exchange).unwrap().check().unwrap();

        // The giver hands over something else of theirs.
        let held = case.market.holdings(transfers[at].from);
        transfers[at].resource = held.get(seed % held.len().max(1)).map_or(transfers[at].resource, |it| it.0);
        let spelled: Vec<_> =
            transfers.iter().map(|it| Transfer { resource: case.spell(it.resource), ..*it }).collect();
        let spelled_offers: Vec<_> = offers.iter().map(|&it| case.spell(it)).collect();
        let is_fair = judge(&case.spelled, &spelled, &spelled_offers);
        assert_eq!(judge(&case.market, &transfers, offers), is_fair);
        let changed =
            Exchange::new(transfers, exchange.instances().to_vec()).with_payments(exchange.payments().clone());
        let has_offer = exchange.instances().iter().any(|it| it.rule.is_none());
        assert!(is_fair || has_offer || expand(&case.market, &changed).is_none_or(|it| it.check().is_err()));
        !is_fair
    });
}

#[test]
fn a_token_has_the_quotes_of_its_card() {
    check(200, 0.5, cases(), |case| {
        let (with_sets, spelled) = (Prover::new(&case.market, NOW), Prover::new(&case.spelled, NOW));
        let mut has_bid = false;
        for token in case.market.resources().filter(|&it| case.market.kind(it) == ResourceKind::Token) {
            let bids =
                [with_sets.quotes(token), spelled.quotes(case.spell(token))].map(|it| Some(it.highest_bid?.amount));
            assert_eq!(bids[0], bids[1]);
            has_bid |= bids[0].is_some();
            for ask in with_sets.asks(token, None) {
                assert!(case.market.holding(ask.owner, token) == 1);
                assert!(case.market.sets_of(token).iter().all(|&set| with_sets.quotes(set).lowest_ask.is_some()));
            }
        }
        has_bid
    });
}

/// As on a chain, the sets get their members last.
fn built_live(market: &Market) -> LiveMarket {
    let mut live = LiveMarket::new(Market::default(), NOW);
    market.users().for_each(|user| _ = live.add_user(market.user_name(user)));
    for resource in market.resources() {
        let name = market.resource_name(resource);
        let added = match (market.collection_of(resource), name.split_once('#')) {
            (None, _) => live.add_resource(name),
            (Some(collection), Some((_, id))) => live.add_token(collection, id),
            (Some(collection), None) if collection == resource => live.add_collection(market.set_name(resource)),
            (Some(collection), None) => live.add_set(market.set_name(resource), collection),
        };
        assert_eq!(added, resource);
    }
    for predicate in market.predicates() {
        live.add_predicate(market.predicate_name(predicate), market.arity(predicate));
        market.facts(predicate).for_each(|users| live.add_fact(predicate, users));
    }
    for user in market.users() {
        live.set_balance(user, market.balance(user));
        market.holdings(user).iter().for_each(|&(item, count)| live.set_holding(user, item, count));
        market
            .rules(user)
            .iter()
            .for_each(|&(id, _)| live.put_full_rule(user, id, market.full_rule(user, id).unwrap()));
    }
    for set in market.resources() {
        market.members(set).iter().for_each(|&token| live.add_member(set, token));
    }
    live
}

#[test]
fn a_live_market_that_learns_of_members_late_answers_as_a_new_one() {
    check(150, 0.25, cases(), |case| {
        let answer = Prover::new(&case.market, NOW).fair_st(&case.request);
        assert_eq!(built_live(&case.market).prover().fair_st(&case.request), answer);
        answer != Answer::None
    });
}
