//! The verifier against the definition of fairness with money and `by`: on spoilt proofs, and on every proof of a small
//! scope.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};

use fastrand::Rng;
use muac_reference::strategy::seeded;
use muac_reference::{Claim, Good, MoneyWorld, PlantedWithMoney, Shape, Step, planted_with_money};
use muac_verifier::{Accepted, Amount, Consent, Instance, ProofFault, ResourceId, Submission, verify};
use proptest::prelude::*;

const SMALL: Shape = Shape { users: 3, resources: 1, rules: 0, now: 1 << 40 };
/// The small scope's amounts are 1 and this.
const SMALL_AMOUNT: Amount = 2;
const MUTANTS_PER_PROOF: u64 = 100;

/// Small amounts often equal one another, and large ones overflow a sum.
fn case() -> impl Strategy<Value = PlantedWithMoney> {
    let planted = |most| planted_with_money(Shape { users: 4, resources: 3, ..SMALL }, 2..=6, most);
    prop_oneof![3 => planted(3), 1 => planted(Amount::MAX)]
}

#[test]
fn no_mutant_of_a_proof_with_payments_lets_an_unfair_exchange_through() {
    let [tried, accepted, paying] = [const { Cell::new(0_u64) }; 3];
    proptest!(seeded(500), |(case in case(), seed: u64)| {
        let PlantedWithMoney { mut world, claim } = case;
        prop_assert!(world.world.rules.keys().all(|&(owner, id)| world.full_rule(owner, id).unwrap().validate().is_ok()));
        prop_assert_eq!(world.verify(&claim).err(), None);
        let (mut rng, mut verdicts) = (Rng::with_seed(seed), HashMap::new());
        // Now and then somebody is one unit short.
        if let Some(balance) = world.balances.get_mut(&rng.u8(..16)) {
            *balance = balance.saturating_sub(1);
        }
        for _ in 0..MUTANTS_PER_PROOF {
            let mut claim = claim.clone();
            claim.mutate(&mut rng, &world);
            tried.update(|count| count + 1);
            let Ok(outcome) = world.verify(&claim) else { continue };
            accepted.update(|count| count + 1);
            paying.update(|count| count + u64::from(!claim.payments.amounts.is_empty()));
            let steps = claim.steps();
            let verdict = verdicts.entry((steps.clone(), claim.signer, claim.pay));
            prop_assert!(*verdict.or_insert_with(|| world.is_fair_if_signed(&steps, claim.signer, claim.pay)), "{claim:?}");
            prop_assert_eq!(Some(balances(&world, &claim, &outcome)), world.balances_after(&steps));
            let true_changes = world.claim_of(&steps, 0, 0);
            prop_assert_eq!(changes(&claim), changes(&true_changes));
        }
    });
    let [tried, accepted, paying] = [tried, accepted, paying].map(Cell::into_inner);
    println!("{tried} mutated proofs, {accepted} accepted, {paying} of those with a payment");
    assert!(
        paying > tried / 100 && accepted < tried / 2,
        "{accepted} of {tried} were accepted, {paying} with a payment"
    );
}

fn balances(world: &MoneyWorld, claim: &Claim, outcome: &Accepted) -> BTreeMap<u8, Amount> {
    let new = outcome.balances.iter().map(|&(account, balance)| (claim.proof.accounts[usize::from(account)], balance));
    world.balances.clone().into_iter().chain(new).collect()
}

fn changes(claim: &Claim) -> Vec<(u8, ResourceId, i16)> {
    let changed = claim.proof.places.iter().zip(&claim.changes.0).filter(|it| *it.1 != 0);
    changed.map(|(place, &change)| (claim.proof.accounts[usize::from(place.account)], place.resource, change)).collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    /// A program that knows only `Rule` has the cards of a world, and knows no signer.
    #[test]
    fn a_rule_alone_allows_nothing_that_the_whole_rule_forbids(case in case(), seed: u64) {
        let (PlantedWithMoney { world, claim }, mut rng) = (case, Rng::with_seed(seed));
        let mut cards = muac_reference::transfers_of(&claim.proof);
        cards.retain(|it| it.1 != ResourceId::MONEY && rng.u8(..4) > 0);
        let steps: Vec<Step> = cards.iter().map(|it| (it.0, Good::Card(it.1), it.2)).collect();
        let signer = rng.u8(..world.world.users);
        prop_assert!(!world.world.is_fair_if_signed(&cards, signer) || world.is_fair_if_signed(&steps, signer, 0));

        let submission = Submission { signer: &claim.signer, now: world.world.now };
        let is_accepted = verify(&mut &world, submission, &claim.proof, &claim.changes).is_ok();
        let uses_money = !claim.payments.amounts.is_empty() || claim.payments.unused_heads.iter().any(|&it| it != 0);
        prop_assert_eq!(is_accepted, !uses_money);
    }
}

#[test]
fn every_proof_of_two_transfers_with_payments() {
    hold_all_proofs_against_the_definition(2, 12);
}

#[test]
#[ignore = "it takes minutes, even with --release"]
fn every_proof_of_three_transfers_with_payments() {
    hold_all_proofs_against_the_definition(3, 6);
}

/// Among three users, with one card and two amounts, an exchange has a proof that is accepted exactly when it is fair.
fn hold_all_proofs_against_the_definition(most: usize, worlds: u32) {
    let [exchanges, fair, paying, proofs] = [const { Cell::new(0_u64) }; 4];
    let cases = planted_with_money(SMALL, most..=most, SMALL_AMOUNT)
        .prop_filter("a payment", |it| !it.claim.payments.amounts.is_empty());
    proptest!(seeded(worlds), |(case in cases)| {
        let PlantedWithMoney { world, claim: Claim { signer, pay, .. } } = case;
        for size in 1..=most {
            let instances = all_instances(&world, size as u8);
            for steps in sequences(&all_steps(), size) {
                let (mut claim, mut is_accepted) = (world.claim_of(&steps, signer, pay), false);
                for_each_proof(&mut claim, &instances, &mut |claim| {
                    proofs.update(|count| count + 1);
                    let verdict = world.verify(claim);
                    is_accepted |= verdict.is_ok();
                    may_be_mended(verdict)
                });
                prop_assert_eq!(is_accepted, world.is_fair_if_signed(&steps, signer, pay), "{:?}", steps);
                exchanges.update(|count| count + 1);
                fair.update(|count| count + u64::from(is_accepted));
                paying.update(|count| count + u64::from(is_accepted && !claim.payments.amounts.is_empty()));
            }
        }
    });
    let [exchanges, fair, paying, proofs] = [exchanges, fair, paying, proofs].map(Cell::into_inner);
    println!("{proofs} proofs of {exchanges} exchanges, {fair} of them fair, {paying} of those with a payment");
    assert!(
        paying >= worlds.into() && fair < exchanges / 2,
        "{fair} of {exchanges} were fair, {paying} with a payment"
    );
}

/// Whether further instances could change the verdict. The verifier stops at the first instance that is at fault, and
/// new ones come last.
fn may_be_mended(verdict: Result<Accepted, ProofFault>) -> bool {
    use muac_verifier::Refusal::*;
    !matches!(
        verdict,
        Err(ProofFault::OtherSigner { .. }
            | ProofFault::Refusal(
                WrongShape { .. }
                    | NotPromised { .. }
                    | NotThePrice { .. }
                    | OwnerPays { .. }
                    | FalseGuard { .. }
                    | PromisedTwice { .. }
                    | SpentTwice { .. }
            ))
    )
}

fn all_steps() -> Vec<Step> {
    let goods = [Good::Card(ResourceId(0)), Good::Money(1), Good::Money(SMALL_AMOUNT)];
    let pairs = sequences(&Vec::from_iter(0..SMALL.users), 2).into_iter().filter(|pair| pair[0] != pair[1]);
    pairs.flat_map(|pair| goods.map(|good| (pair[0], good, pair[1]))).collect()
}

/// Every instance, with its unused heads, whose lists are no longer than they can be. They ascend by consent.
fn all_instances(world: &MoneyWorld, transfers: u8) -> Vec<(Instance, u32)> {
    let rules = world.world.rules.iter().map(|(&(owner, id), rule)| {
        (
            Consent::Rule { owner: owner.into(), id },
            rule.heads.len(),
            rule.promised(),
            rule.required(),
            rule.fact_guards().len(),
        )
    });
    let (positions, users) = (Vec::from_iter(0..transfers), Vec::from_iter(0..SMALL.users.into()));
    let lists =
        |most: usize| (0..=most.min(transfers.into())).flat_map(|it| sequences(&positions, it)).collect::<Vec<_>>();
    let mut all = Vec::new();
    // A planted guard has at most one variable.
    for (consent, heads, promised, required, guards) in rules.chain([(Consent::Offer, 1, 1, 0, 0)]) {
        for promises in lists(promised) {
            for payments in lists(required) {
                for witnesses in (0..=guards).flat_map(|it| sequences(&users, it)) {
                    let instance =
                        Instance { consent, promises: promises.clone(), payments: payments.clone(), witnesses };
                    all.extend((0..1 << heads).map(|unused| (instance.clone(), unused)));
                }
            }
        }
    }
    all
}

/// Gives the claim each multiset of the instances that has no more members than the claim has transfers. Where `visit`
/// returns `false`, it adds no more to that multiset.
fn for_each_proof(claim: &mut Claim, instances: &[(Instance, u32)], visit: &mut impl FnMut(&Claim) -> bool) {
    if visit(claim) && claim.proof.instances.len() < claim.proof.transfers.len() {
        for (position, (instance, unused)) in instances.iter().enumerate() {
            claim.proof.instances.push(instance.clone());
            claim.payments.unused_heads.push(*unused);
            for_each_proof(claim, &instances[position..], visit);
            claim.proof.instances.pop();
            claim.payments.unused_heads.pop();
        }
    }
}

fn sequences<T: Copy>(items: &[T], length: usize) -> Vec<Vec<T>> {
    let longer =
        |all: Vec<Vec<T>>, _| all.iter().flat_map(|it| items.iter().map(|&item| [&it[..], &[item]].concat())).collect();
    (0..length).fold(vec![vec![]], longer)
}
