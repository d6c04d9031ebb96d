//! The verifier against the definition of fairness with money, `by`, tokens and sets: on spoilt proofs, and on every
//! proof of a small scope.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use fastrand::Rng;
use muac_reference::strategy::seeded;
use muac_reference::{Claim, Good, MoneyWorld, PlantedWithMoney, Shape, Step, planted_with_money, planted_with_tokens};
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

fn case_with_tokens() -> impl Strategy<Value = PlantedWithMoney> {
    planted_with_tokens(Shape { users: 4, resources: 3, ..SMALL }, 2..=6, 3)
}

fn is_payment(_: &MoneyWorld, step: &Step) -> bool {
    matches!(step.1, Good::Money(_))
}

fn moves_token(world: &MoneyWorld, step: &Step) -> bool {
    matches!(step.1, Good::Card(card) if world.world.tokens.contains(&card))
}

/// A kind of step that a test is about, with its name. The test fails if it meets too few of them.
type Subject = (&'static str, fn(&MoneyWorld, &Step) -> bool);
const PAYMENT: Subject = ("a payment", is_payment);
const TOKEN: Subject = ("a token", moves_token);

#[test]
fn no_mutant_of_a_proof_with_payments_lets_an_unfair_exchange_through() {
    hold_mutants_against_the_definition(case(), 500, PAYMENT);
}

#[test]
fn no_mutant_of_a_proof_with_tokens_lets_an_unfair_exchange_through() {
    hold_mutants_against_the_definition(case_with_tokens(), 250, TOKEN);
}

fn hold_mutants_against_the_definition(
    cases: impl Strategy<Value = PlantedWithMoney>,
    proofs: u32,
    (subject, is_subject): Subject,
) {
    let [tried, accepted, relevant] = [const { Cell::new(0_u64) }; 3];
    proptest!(seeded(proofs), |(case in cases, seed: u64)| {
        let PlantedWithMoney { mut world, claim } = case;
        for rule in world.world.rules.keys().map(|&(owner, id)| world.full_rule(owner, id).unwrap()) {
            prop_assert_eq!(rule.validate().and(rule.validate_tokens(|it| world.world.kind(it))), Ok(()));
        }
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
            let steps = claim.steps();
            relevant.update(|count| count + u64::from(steps.iter().any(|step| is_subject(&world, step))));
            let verdict = verdicts.entry((steps.clone(), claim.signer, claim.pay));
            prop_assert!(*verdict.or_insert_with(|| world.is_fair_if_signed(&steps, claim.signer, claim.pay)), "{claim:?}");
            prop_assert_eq!(Some(balances(&world, &claim, &outcome)), world.balances_after(&steps));
            let true_changes = world.claim_of(&steps, 0, 0);
            prop_assert_eq!(changes(&claim), changes(&true_changes));
        }
    });
    let [tried, accepted, relevant] = [tried, accepted, relevant].map(Cell::into_inner);
    println!("{tried} mutated proofs, {accepted} accepted, {relevant} of those with {subject}");
    assert!(relevant > tried / 100 && accepted < tried / 2);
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
    hold_all_proofs_with_payments(2, 12);
}

/// The goods are those of the planted exchange, and a token that is in no set.
#[test]
fn every_proof_of_two_transfers_with_tokens() {
    let goods = |PlantedWithMoney { world, claim }: &PlantedWithMoney| {
        let outsider = world.world.tokens.last().copied().map(Good::Card);
        claim.steps().iter().map(|step| step.1).chain(outsider).collect()
    };
    hold_all_proofs_against_the_definition(planted_with_tokens(SMALL, 2..=2, SMALL_AMOUNT), 12, goods, TOKEN);
}

#[test]
#[ignore = "it takes minutes, even with --release"]
fn every_proof_of_three_transfers_with_payments() {
    hold_all_proofs_with_payments(3, 6);
}

/// With one card and two amounts.
fn hold_all_proofs_with_payments(most: usize, worlds: u32) {
    let goods = |_: &_| [Good::Card(ResourceId(0)), Good::Money(1), Good::Money(SMALL_AMOUNT)].into();
    hold_all_proofs_against_the_definition(
        planted_with_money(SMALL, most..=most, SMALL_AMOUNT),
        worlds,
        goods,
        PAYMENT,
    );
}

/// Among three users, an exchange of these goods has a proof that is accepted exactly when it is fair. It tries those
/// that are no longer than the planted one.
fn hold_all_proofs_against_the_definition(
    cases: impl Strategy<Value = PlantedWithMoney>,
    worlds: u32,
    goods: fn(&PlantedWithMoney) -> BTreeSet<Good>,
    (subject, is_subject): Subject,
) {
    let [exchanges, fair, relevant, proofs] = [const { Cell::new(0_u64) }; 4];
    let cases = cases.prop_filter(subject, |it| it.claim.steps().iter().any(|step| is_subject(&it.world, step)));
    proptest!(seeded(worlds), |(case in cases)| {
        let (all_steps, most) = (all_steps(&goods(&case)), case.claim.proof.transfers.len());
        let PlantedWithMoney { world, claim: Claim { signer, pay, .. } } = case;
        for size in 1..=most {
            let instances = all_instances(&world, size as u8);
            for steps in sequences(&all_steps, size) {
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
                let has_subject = steps.iter().any(|step| is_subject(&world, step));
                relevant.update(|count| count + u64::from(is_accepted && has_subject));
            }
        }
    });
    let [exchanges, fair, relevant, proofs] = [exchanges, fair, relevant, proofs].map(Cell::into_inner);
    println!("{proofs} proofs of {exchanges} exchanges, {fair} of them fair, {relevant} of those with {subject}");
    assert!(relevant >= worlds.into() && fair < exchanges / 2);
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

fn all_steps(goods: &BTreeSet<Good>) -> Vec<Step> {
    let pairs = sequences(&Vec::from_iter(0..SMALL.users), 2).into_iter().filter(|pair| pair[0] != pair[1]);
    pairs.flat_map(|pair| goods.iter().map(move |&good| (pair[0], good, pair[1]))).collect()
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
