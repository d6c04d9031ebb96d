//! The search, the verifier and the judge, each held against the plain definition on seeded random markets.

mod support;

use std::time::Duration;

use muac_prover::{Exchange, Judgement, Transfer, judge};
use muac_reference::{User, mutate};
use muac_verifier::{Submission, verify};
use support::{Case, NOW, cases, decided, honest, plain, user};

#[test]
fn the_search_agrees_with_exhaustive_search() {
    let mut found = 0;
    for seed in 0..cases(1500) {
        let mut case = Case::new(seed, 3 + (seed % 4 / 3) as u8, 2 + (seed % 2) as u32, 5);
        case.request.max_transfers = if case.world.users == 3 { 5 } else { 4 };
        let Case { world, market, request, .. } = &case;
        let exchange = decided(market, request).map(|exchange| plain(&exchange));
        let given = |transfers: &[_]| transfers.iter().filter(|&&(from, _, _)| from == case.requester()).count();
        let expected = world.smallest(case.requester(), &request.wants, &request.offers, request.max_transfers);
        assert_eq!(exchange.as_ref().map(|it| (it.len(), given(it))), expected, "seed {seed}");
        assert!(exchange.iter().all(|it| world.is_fair(it, case.requester(), &request.offers)), "seed {seed}");
        found += u64::from(exchange.is_some());
    }
    assert!(found > cases(200), "only {found} requests had an exchange");
}

#[test]
fn small_markets_are_always_decided_and_the_same_way_twice() {
    for seed in 0..cases(300) {
        let Case { market, request, .. } = Case::new(seed, 6, 4, 4);
        assert_eq!(decided(&market, &request), decided(&market, &request), "seed {seed}");
    }
}

#[test]
fn whatever_the_verifier_accepts_is_fair() {
    const MUTANTS_PER_PROOF: u64 = 100;
    let (mut accepted, mut tried) = (0, 0);
    for (seed, mut case, exchange) in honest(cases(500)) {
        for _ in 0..MUTANTS_PER_PROOF {
            let (mut proof, mut changes) = exchange.proof(|user| user.index() as User);
            mutate(&mut case.rng, &case.world, &mut proof, &mut changes);
            let signer = if case.rng.u8(..8) == 0 { case.rng.u8(..4) } else { case.requester() };
            tried += 1;
            if verify(&mut &case.world, Submission { signer: &signer, now: NOW }, &proof, &changes).is_err() {
                continue;
            }
            accepted += 1;
            let transfers = plain(&Exchange::from_proof(&proof, |&it| user(&case.market, it)).unwrap());
            // By signing, the signer offers whatever the proof has them give.
            let offers: Vec<_> = transfers.iter().filter(|it| it.0 == signer).map(|it| it.1).collect();
            assert!(case.world.is_fair(&transfers, signer, &offers), "seed {seed}: {proof:?}");
            let after = case.world.replay(&transfers).unwrap();
            for (place, &change) in proof.places.iter().zip(&changes.0) {
                let key = (proof.accounts[usize::from(place.account)], place.resource);
                let held = |holdings: &muac_reference::Holdings| i64::from(holdings.get(&key).copied().unwrap_or(0));
                assert_eq!(held(&after) - held(&case.world.holdings), i64::from(change), "seed {seed}");
            }
        }
    }
    println!("{tried} mutated proofs, {accepted} accepted");
    assert!(accepted > tried / 100 && accepted < tried / 2, "{accepted} of {tried} were accepted");
}

#[test]
fn the_judge_agrees_with_the_definition() {
    let mut unfair = 0;
    for (seed, Case { mut rng, world, market, request }, exchange) in honest(cases(400)) {
        let mut transfers = plain(&exchange);
        let at = rng.usize(..transfers.len());
        match rng.u8(..5) {
            0 => rng.shuffle(&mut transfers),
            1 => _ = transfers.remove(at),
            2 => transfers.push(transfers[at]),
            3 => transfers[at].2 = rng.u8(..4),
            _ => {}
        }
        let typed = |&(from, resource, to): &_| Transfer { from: user(&market, from), resource, to: user(&market, to) };
        let typed: Vec<Transfer> = transfers.iter().map(typed).collect();
        let judgement = judge(&market, NOW, &typed, Some((request.user, &request.offers)), Duration::MAX);
        assert_ne!(judgement, Judgement::Unknown, "seed {seed}");
        let is_fair = world.is_fair(&transfers, request.user.index() as User, &request.offers);
        assert_eq!(judgement == Judgement::Fair, is_fair, "seed {seed}");
        unfair += u64::from(!is_fair);
    }
    assert!(unfair > cases(50) && unfair < cases(350), "{unfair} were unfair");
}
