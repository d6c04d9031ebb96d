//! The search, the verifier and the judge, each held against the plain definition on seeded random markets.

mod support;

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use fastrand::Rng;
use muac_prover::{Answer, Exchange, Judgement, Prover, Request, Transfer, judge};
use muac_reference::{User, mutate};
use muac_verifier::{Submission, verify};
use proptest::prelude::*;
use proptest::sample::Index;
use support::economy::Mix;
use support::{Case, NOW, assert_verified, case, check, decided, exhaustible, ground, plain, shape, solved, user};

#[test]
fn the_search_agrees_with_exhaustive_search() {
    check(600, 0.1, exhaustible(), |case| {
        let exchange = decided(&case.market, &case.request);
        assert_eq!(exchange.as_ref().map(|it| case.cost(it)), case.least_cost());
        assert!(exchange.iter().all(|it| case.world.is_fair(&plain(it), case.requester(), &case.request.offers)));
        exchange.is_some()
    });
}

#[test]
fn the_search_agrees_with_the_integer_program_on_larger_exchanges() {
    let mixes =
        prop_oneof![Just(Mix::BAZAAR), Just(Mix::MOTLEY), Just(Mix { bundles: 0.5, misjudged: 0.6, ..Mix::MOTLEY })];
    check(30, 0.1, (mixes, any::<u64>()), |(mix, seed)| {
        let (text, _) = Mix { users: 12, cards: 12, cards_held: 4, rules: 3, ..mix }.generate(seed, 0);
        let market = support::market(&text);
        let mut sizes = Vec::new();
        for (user, card) in market.users().flat_map(|user| market.resources().map(move |card| (user, card))) {
            let mut request = Request::new(user, [card]);
            request.max_transfers = 16;
            sizes.push((decided(&market, &request).map(|exchange| exchange.transfers().len()), request));
        }
        // The plain program is slow, so it checks only the largest exchanges, and two requests that have none.
        sizes.sort_by_key(|it| it.0);
        let instances = ground::instances(&market, true);
        for (size, request) in sizes[..2].iter().chain(&sizes[sizes.len() - 2..]) {
            assert_eq!(*size, ground::smallest(&market, &instances, request), "{request:?} in\n{text}");
        }
        sizes[sizes.len() - 1].0 > Some(5)
    });
}

#[test]
fn small_markets_are_decided_and_the_same_way_twice() {
    check(300, 0.2, case(shape(6, 4, 4), 256), |Case { market, request, .. }| {
        let exchange = decided(&market, &request);
        assert_eq!(exchange, decided(&market, &request));
        exchange.is_some()
    });
}

#[test]
fn browsing_agrees_with_one_request_for_each_resource() {
    let economy = any::<u64>().prop_map(|seed| {
        let market = support::market(&Mix { users: 25, cards: 18, ..Mix::MOTLEY }.generate(seed, 0).0);
        let mut terms = Request::new(user(&market, 0), []);
        terms.max_transfers = 16;
        (terms, market)
    });
    let small = case(shape(5, 5, 3), 16).prop_map(|case| (case.request, case.market));
    check(80, 0.3, prop_oneof![9 => small, 1 => economy], |(mut terms, market)| {
        terms.wants.clear();

        let outcomes = Prover::new(&market, NOW).browse(&terms, &AtomicBool::new(false)).unwrap();
        assert!(outcomes.iter().map(|it| it.0).eq(market.resources()));
        for (resource, outcome) in &outcomes {
            terms.wants = vec![*resource];
            let Some(smallest) = decided(&market, &terms) else {
                assert_eq!(outcome.answer, Answer::None);
                continue;
            };
            let exchange = outcome.exchange().unwrap();
            assert_verified(&market, terms.user, exchange);
            let change = |it: &Transfer| i32::from(it.to == terms.user) - i32::from(it.from == terms.user);
            assert!(exchange.transfers().iter().filter(|it| it.resource == *resource).map(change).sum::<i32>() > 0);
            assert!([outcome.at_least, smallest.transfers().len(), exchange.transfers().len()].is_sorted());
        }
        outcomes.iter().any(|it| it.1.exchange().is_some())
    });
}

#[test]
fn whatever_the_verifier_accepts_is_fair() {
    const MUTANTS_PER_PROOF: usize = 100;
    check(400, 0.5, (solved(shape(4, 3, 4)), any::<u64>()), |((case, exchange), seed)| {
        let (mut rng, mut accepted) = (Rng::with_seed(seed), 0);
        for _ in 0..MUTANTS_PER_PROOF {
            let (mut proof, mut changes) = exchange.proof(|user| user.index() as User);
            mutate(&mut rng, &case.world, &mut proof, &mut changes);
            let signer = if rng.u8(..8) == 0 { rng.u8(..4) } else { case.requester() };
            if verify(&mut &case.world, Submission { signer: &signer, now: NOW }, &proof, &changes).is_err() {
                continue;
            }
            accepted += 1;
            let transfers = plain(&Exchange::from_proof(&proof, |&it| user(&case.market, it)).unwrap());
            // By signing, the signer offers whatever the proof has them give.
            let offers: Vec<_> = transfers.iter().filter(|it| it.0 == signer).map(|it| it.1).collect();
            assert!(case.world.is_fair(&transfers, signer, &offers), "{proof:?}");
            let after = case.world.replay(&transfers).unwrap();
            for (place, &change) in proof.places.iter().zip(&changes.0) {
                let key = (proof.accounts[usize::from(place.account)], place.resource);
                let held = |holdings: &muac_reference::Holdings| i64::from(holdings.get(&key).copied().unwrap_or(0));
                assert_eq!(held(&after) - held(&case.world.holdings), i64::from(change));
            }
        }
        (1..MUTANTS_PER_PROOF / 2).contains(&accepted)
    });
}

#[test]
fn the_judge_agrees_with_the_definition() {
    let inputs = (solved(shape(4, 3, 4)), 0..4, any::<[Index; 2]>());
    check(400, 0.2, inputs, |((Case { world, market, request }, exchange), change, [at, other])| {
        let judged = |transfers: &[muac_reference::Transfer]| {
            let typed =
                |&(from, resource, to): &_| Transfer { from: user(&market, from), resource, to: user(&market, to) };
            let typed: Vec<Transfer> = transfers.iter().map(typed).collect();
            judge(&market, NOW, &typed, Some((request.user, &request.offers)), Duration::MAX)
        };
        let mut transfers = plain(&exchange);
        assert_eq!(judged(&transfers), Judgement::Fair);
        let (at, count) = (at.index(transfers.len()), transfers.len());
        match change {
            0 => transfers.swap(at, other.index(count)),
            1 => _ = transfers.remove(at),
            2 => transfers.push(transfers[at]),
            _ => transfers[at].2 = other.index(4) as User,
        }
        let (judgement, is_fair) =
            (judged(&transfers), world.is_fair(&transfers, request.user.index() as User, &request.offers));
        assert_ne!(judgement, Judgement::Unknown);
        assert_eq!(judgement == Judgement::Fair, is_fair);
        !is_fair
    });
}
