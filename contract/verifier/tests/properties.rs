//! The verifier against the definition of fairness: on spoilt proofs, and on every proof of a small scope.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};

use fastrand::Rng;
use muac_reference::strategy::seeded;
use muac_reference::{Planted, Shape, Transfer, User, World, mutate, planted, transfers_of};
use muac_verifier::{Changes, Consent, Instance, Proof, ResourceId, Submission, Term, verify};
use proptest::prelude::*;

const SMALL: Shape = Shape { users: 3, resources: 2, rules: 0, now: 1 << 40 };
const MUTANTS_PER_PROOF: u64 = 100;

fn accepts(world: &World, signer: User, proof: &Proof<User>, changes: &Changes) -> bool {
    verify(&mut &*world, Submission { signer: &signer, now: world.now }, proof, changes).is_ok()
}

#[test]
fn no_mutant_of_a_proof_lets_an_unfair_exchange_through() {
    let (shape, tried, accepted) = (Shape { users: 4, resources: 3, ..SMALL }, Cell::new(0), Cell::new(0));
    proptest!(seeded(500), |(case in planted(shape, 1..=6), seed: u64)| {
        let Planted { world, signer, proof, changes } = case;
        prop_assert!(accepts(&world, signer, &proof, &changes));
        let (mut rng, mut verdicts) = (Rng::with_seed(seed), HashMap::new());
        for _ in 0..MUTANTS_PER_PROOF {
            let (mut proof, mut changes) = (proof.clone(), changes.clone());
            mutate(&mut rng, &world, &mut proof, &mut changes);
            let signer = if rng.u8(..8) == 0 { rng.u8(..shape.users) } else { signer };
            tried.update(|count| count + 1);
            if !accepts(&world, signer, &proof, &changes) {
                continue;
            }
            accepted.update(|count| count + 1);
            let transfers = transfers_of(&proof);
            let verdict = verdicts.entry((transfers.clone(), signer));
            prop_assert!(*verdict.or_insert_with(|| world.is_fair_if_signed(&transfers, signer)), "{proof:?}");
            let after = world.replay(&transfers).unwrap();
            for (place, &change) in proof.places.iter().zip(&changes.0) {
                let key = (proof.accounts[usize::from(place.account)], place.resource);
                let [before, after] = [&world.holdings, &after].map(|it| i64::from(*it.get(&key).unwrap_or(&0)));
                prop_assert_eq!(after - before, i64::from(change));
            }
        }
    });
    let (tried, accepted): (u64, u64) = (tried.get(), accepted.get());
    println!("{tried} mutated proofs, {accepted} accepted");
    assert!(accepted > tried / 100 && accepted < tried / 2, "{accepted} of {tried} were accepted");
}

#[test]
fn every_proof_of_two_transfers() {
    hold_all_proofs_against_the_definition(2, 30);
}

#[test]
#[ignore = "it takes minutes, even with --release"]
fn every_proof_of_three_transfers() {
    hold_all_proofs_against_the_definition(3, 20);
}

/// In markets of three users and two resources, an exchange has a proof that is accepted exactly when it is fair.
fn hold_all_proofs_against_the_definition(most: usize, worlds: u32) {
    let [exchanges, fair, proofs] = [const { Cell::new(0_u64) }; 3];
    proptest!(seeded(worlds), |(case in planted(SMALL, most..=most))| {
        let Planted { world, signer, .. } = case;
        for size in 1..=most {
            let instances = all_instances(&world, size as u8);
            for transfers in sequences(&all_transfers(), size) {
                let ((mut proof, changes), mut is_accepted) = (world.proof_of(&transfers), false);
                for_each_proof(&mut proof, &instances, &mut |proof| {
                    proofs.update(|count| count + 1);
                    is_accepted |= accepts(&world, signer, proof, &changes);
                });
                prop_assert_eq!(is_accepted, world.is_fair_if_signed(&transfers, signer), "{:?}", transfers);
                exchanges.update(|count| count + 1);
                fair.update(|count| count + u64::from(is_accepted));
            }
        }
    });
    let [exchanges, fair, proofs] = [exchanges, fair, proofs].map(Cell::into_inner);
    println!("{proofs} proofs of {exchanges} exchanges, {fair} of them fair");
    assert!(fair > exchanges / 200 && fair < exchanges / 2, "{fair} of {exchanges} were fair");
}

fn all_transfers() -> Vec<Transfer> {
    let pairs = sequences(&Vec::from_iter(0..SMALL.users), 2).into_iter().filter(|pair| pair[0] != pair[1]);
    pairs.flat_map(|pair| (0..SMALL.resources).map(move |it| (pair[0], ResourceId(it), pair[1]))).collect()
}

/// Every instance whose lists are as long as its rule demands, ascending by consent.
fn all_instances(world: &World, transfers: u8) -> Vec<Instance> {
    let rules = world.rules.iter().map(|(&(owner, id), rule)| {
        let in_atoms: BTreeSet<Term> = rule.terms().take(rule.heads.len() + 2 * rule.prices.len()).collect();
        let hidden: BTreeSet<Term> =
            rule.terms().filter(|it| matches!(it, Term::Variable(_)) && !in_atoms.contains(it)).collect();
        (Consent::Rule { owner: owner.into(), id }, rule.promised(), rule.required(), hidden.len())
    });
    let (positions, users) = (Vec::from_iter(0..transfers), Vec::from_iter(0..SMALL.users.into()));
    let mut all = Vec::new();
    for (consent, promised, required, hidden) in rules.chain([(Consent::Offer, 1, 0, 0)]) {
        for used in sequences(&positions, promised + required) {
            let (promises, payments) = used.split_at(promised);
            let instance =
                |witnesses| Instance { consent, promises: promises.into(), payments: payments.into(), witnesses };
            all.extend(sequences(&users, hidden).into_iter().map(instance));
        }
    }
    all
}

/// Gives the proof each multiset of the instances that has no more members than the proof has transfers.
fn for_each_proof(proof: &mut Proof<User>, instances: &[Instance], visit: &mut impl FnMut(&Proof<User>)) {
    visit(proof);
    if proof.instances.len() < proof.transfers.len() {
        for (position, instance) in instances.iter().enumerate() {
            proof.instances.push(instance.clone());
            for_each_proof(proof, &instances[position..], visit);
            proof.instances.pop();
        }
    }
}

fn sequences<T: Copy>(items: &[T], length: usize) -> Vec<Vec<T>> {
    let longer =
        |all: Vec<Vec<T>>, _| all.iter().flat_map(|it| items.iter().map(|&item| [&it[..], &[item]].concat())).collect();
    (0..length).fold(vec![vec![]], longer)
}
