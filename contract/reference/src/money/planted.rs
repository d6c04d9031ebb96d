//! Fair exchanges with payments. An exchange of cards is planted first, and some of its prices then become money.

use std::ops::RangeInclusive;

use fastrand::Rng;
use muac_verifier::{Amount, Consent, FullRule, Head, Instance, ResourceId, Term};
use proptest::prelude::*;

use super::fairness::cards;
use super::{Claim, Good, MoneyWorld, Step};
use crate::{Planted, Shape, User, planted, transfers_of};

/// A world, and a claim that is fair there.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the types say it")]
pub struct PlantedWithMoney {
    pub world: MoneyWorld,
    pub claim: Claim,
}

/// A planted exchange with a number of transfers in this range, and amounts of at most `most`. Balances and the
/// signer's consent are mostly just enough.
pub fn planted_with_money(
    shape: Shape,
    transfers: RangeInclusive<usize>,
    most: Amount,
) -> impl Strategy<Value = PlantedWithMoney> {
    (planted(shape, transfers), any::<u64>()).prop_filter_map("the balances overflow", move |(cards, seed)| {
        with_money(cards, most, &mut Rng::with_seed(seed))
    })
}

/// For each atom of the instance's rule, its transfers.
fn atoms(world: &MoneyWorld, instance: &Instance) -> Vec<Vec<u8>> {
    let Consent::Rule { owner, id } = instance.consent else { return vec![instance.promises.clone()] };
    let (rule, mut transfers) =
        (&world.world.rules[&(owner as User, id)], instance.promises.iter().chain(&instance.payments));
    let counts = rule.heads.iter().map(|it| it.count).chain(rule.prices.iter().map(|it| it.count));
    counts.map(|count| transfers.by_ref().take(count.into()).copied().collect()).collect()
}

fn with_money(Planted { world, signer, proof, .. }: Planted, most: Amount, rng: &mut Rng) -> Option<PlantedWithMoney> {
    let mut world = MoneyWorld { world, ..MoneyWorld::default() };
    let mut steps: Vec<Step> = transfers_of(&proof).into_iter().map(|it| (it.0, Good::Card(it.1), it.2)).collect();
    let layout: Vec<Vec<Vec<u8>>> = proof.instances.iter().map(|it| atoms(&world, it)).collect();
    for (transfer, step) in (0..).zip(&mut steps) {
        // A payment is a whole head and a whole price.
        if layout.iter().flatten().filter(|atom| atom[..] == [transfer]).count() == 2 && rng.u8(..4) > 0 {
            step.1 = Good::Money(rng.u128(1..=most));
        }
    }
    let (mut pay, mut unused_heads): (Amount, _) = (rng.u128(..2), Vec::new());
    for (instance, atoms) in proof.instances.iter().zip(&layout) {
        let paid: Vec<Option<Amount>> = atoms
            .iter()
            .map(|atom| match steps[usize::from(atom[0])].1 {
                Good::Money(amount) => Some(amount),
                Good::Card(_) => None,
            })
            .collect();
        let Consent::Rule { owner, id } = instance.consent else {
            pay = pay.checked_add(paid[0].unwrap_or(0))?;
            unused_heads.push(0);
            continue;
        };
        let mut rule = priced(world.full_rule(owner as User, id)?, &paid, most, rng);
        unused_heads.push(if rng.u8(..4) == 0 { add_unused_head(&mut rule, most, rng) } else { 0 });
        if rng.u8(..4) == 0 {
            rule.choices.rule.set_by(signer);
        }
        world.put_rule(owner as User, id, rule);
    }
    fund(&mut world, &steps, rng)?;
    let mut claim = world.claim_of(&steps, signer, pay);
    claim.proof.instances = proof.instances;
    if rng.bool() || unused_heads.iter().any(|&heads| heads != 0) {
        claim.payments.unused_heads = unused_heads;
    }
    Some(PlantedWithMoney { world, claim })
}

/// The rule with an amount that fits each atom that is paid, and some that aren't picked.
fn priced(mut rule: FullRule<User>, paid: &[Option<Amount>], most: Amount, rng: &mut Rng) -> FullRule<User> {
    let keeps_its_cards = paid.iter().position(Option::is_none).unwrap_or(0);
    for (atom, &amount) in paid.iter().enumerate() {
        let amounts = amount.into_iter().chain((rng.u8(..3) == 0).then(|| rng.u128(1..=most))).collect();
        let has_cards = amount.is_none() || atom == keeps_its_cards || rng.bool();
        // A count is for the cards alone, so it mustn't matter to a payment.
        if amount.is_some() && rng.u8(..4) == 0 {
            let plain = &mut rule.choices.rule;
            let mut counts =
                plain.heads.iter_mut().map(|it| &mut it.count).chain(plain.prices.iter_mut().map(|it| &mut it.count));
            counts.nth(atom).into_iter().for_each(|count| *count = 2);
        }
        rule.set_atom(atom, rule.cards(atom).filter(|_| has_cards).collect(), amounts);
    }
    rule
}

/// Adds a ceiling anywhere among the heads, and returns its bit. Its receiver may be one that only a guard has too.
fn add_unused_head(rule: &mut FullRule<User>, most: Amount, rng: &mut Rng) -> u32 {
    let plain = &mut rule.choices.rule;
    let (at, receiver) =
        (rng.usize(..=plain.heads.len()), rng.choice(Vec::from_iter(plain.terms())).unwrap_or(Term::Me));
    plain.heads.insert(at, Head { count: 1, resource: ResourceId::MONEY, receiver });
    let atoms = rule
        .choices
        .alternatives
        .iter_mut()
        .map(|it| &mut it.atom)
        .chain(rule.amounts.iter_mut().map(|it| &mut it.atom));
    atoms.filter(|atom| usize::from(**atom) >= at).for_each(|atom| *atom += 1);
    rule.set_atom(at, Vec::from_iter(rng.bool().then_some(ResourceId(0))), vec![rng.u128(1..=most)]);
    1 << at
}

/// Gives each user the cards and the money that they would lack.
fn fund(world: &mut MoneyWorld, steps: &[Step], rng: &mut Rng) -> Option<()> {
    let cards = cards(steps);
    for (position, &(from, card, _)) in cards.iter().enumerate() {
        if world.world.replay(&cards[..=position]).is_none() {
            *world.world.holdings.entry((from, card)).or_default() += 1;
        }
    }
    for user in 0..world.world.users {
        let sum = |is_counted: &dyn Fn(&Step) -> bool| {
            let amounts = steps
                .iter()
                .filter(|it| is_counted(it))
                .map(|it| if let Good::Money(amount) = it.1 { amount } else { 0 });
            amounts.fold(0, Amount::wrapping_add)
        };
        let (pays, gets) = (sum(&|it| it.0 == user), sum(&|it| it.2 == user));
        world.balances.insert(user, pays.saturating_sub(gets).saturating_add((rng.u8(..4) == 0).into()));
    }
    world.balances_after(steps).map(drop)
}
