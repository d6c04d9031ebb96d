//! Each check of money and `by`, on both sides of its boundary.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use muac_reference::Good::{Card, Money};
use muac_reference::{Claim, MoneyWorld, Step, User, World};
use muac_verifier::Term::{Me, Named, Variable};
use muac_verifier::*;
use parity_scale_codec::{Decode, Encode};

const PIN: ResourceId = ResourceId(0);
const MUG: ResourceId = ResourceId(1);
const ANN: User = 0;
const BEN: User = 1;
const CY: User = 2;

/// An atom's cards and amounts.
type Atom<'a> = (&'a [ResourceId], &'a [Amount]);
/// The rule's owner, or `None` for an offer, and then the promises, the payments and the unused heads.
type Use<'a> = (Option<User>, &'a [u8], &'a [u8], u32);

/// Each head goes to anyone, and each price comes from anyone to the owner.
fn rule(heads: &[Atom<'_>], prices: &[Atom<'_>]) -> FullRule<User> {
    let mut rule = FullRule::from(Rule {
        heads: (0..heads.len() as u8).map(|n| Head { count: 1, resource: PIN, receiver: Variable(n) }).collect(),
        prices: prices.iter().map(|_| Price { giver: Variable(31), count: 1, resource: PIN, receiver: Me }).collect(),
        guards: vec![],
        named: vec![],
        limit: None,
        until: None,
    });
    for (atom, (cards, amounts)) in heads.iter().chain(prices).enumerate() {
        rule.set_atom(atom, cards.to_vec(), amounts.to_vec());
    }
    rule
}

fn ask(price: Amount) -> FullRule<User> {
    rule(&[(&[PIN], &[])], &[(&[], &[price])])
}

fn bid(ceiling: Amount) -> FullRule<User> {
    rule(&[(&[], &[ceiling])], &[(&[PIN], &[])])
}

/// The users have these rules and balances, in their order, and two of each card.
fn world(rules: &[FullRule<User>], balances: &[Amount]) -> MoneyWorld {
    let holdings = (0..3).flat_map(|user| [((user, PIN), 2), ((user, MUG), 2)]).collect();
    let mut world =
        MoneyWorld { world: World { users: 3, resources: 2, holdings, ..World::default() }, ..MoneyWorld::default() };
    (0..).zip(rules).for_each(|(owner, rule)| world.put_rule(owner, RuleId(0), rule.clone()));
    world.balances = (0..).zip(balances.iter().copied()).collect();
    world
}

/// Signed by ben.
fn claim(world: &MoneyWorld, steps: &[Step], uses: &[Use<'_>], pay: Amount) -> Claim {
    let mut claim = world.claim_of(steps, BEN, pay);
    for &(owner, promises, payments, unused) in uses {
        let consent = owner.map_or(Consent::Offer, |owner| Consent::Rule { owner: owner.into(), id: RuleId(0) });
        claim.proof.instances.push(Instance {
            consent,
            promises: promises.into(),
            payments: payments.into(),
            witnesses: vec![],
        });
        claim.payments.unused_heads.push(unused);
    }
    claim
}

/// ann's pin for ben's money, by both their rules.
fn sale(world: &MoneyWorld, amount: Amount) -> Claim {
    claim(
        world,
        &[(ANN, Card(PIN), BEN), (BEN, Money(amount), ANN)],
        &[(Some(ANN), &[0], &[1], 0), (Some(BEN), &[1], &[0], 0)],
        0,
    )
}

/// The new balances. The definition must agree with a claim that is accepted.
#[track_caller]
fn verdict(world: &MoneyWorld, claim: &Claim) -> Result<Vec<Amount>, ProofFault> {
    let accepted = world.verify(claim)?;
    assert!(world.is_fair_if_signed(&claim.steps(), claim.signer, claim.pay));
    Ok(accepted.balances.iter().map(|it| it.1).collect())
}

fn refused<T>(refusal: Refusal) -> Result<T, ProofFault> {
    Err(refusal.into())
}

#[test]
fn a_price_is_exact_and_a_promise_is_a_ceiling() {
    let world = world(&[ask(15), bid(25)], &[1, 30]);
    assert_eq!(verdict(&world, &sale(&world, 15)), Ok(vec![16, 15, 0]));
    for amount in [0, 14, 16, 25] {
        assert_eq!(verdict(&world, &sale(&world, amount)), refused(Refusal::NotThePrice { instance: 0, transfer: 1 }));
    }
    for (ceiling, outcome) in
        [(15, Ok(vec![15, 0, 0])), (14, refused(Refusal::NotPromised { instance: 1, transfer: 1 }))]
    {
        let world = self::world(&[ask(15), bid(ceiling)], &[0, 15]);
        assert_eq!(verdict(&world, &sale(&world, 15)), outcome);
    }
    let either = self::world(&[rule(&[(&[PIN], &[])], &[(&[], &[10, 20])]), bid(25)], &[0, 30]);
    assert_eq!([10, 15, 20].map(|it| verdict(&either, &sale(&either, it)).is_ok()), [true, false, true]);
    assert_eq!(either.smallest(BEN, &[PIN], &[], 0, 3), Some((2, 20, 0)));
}

#[test]
fn an_ask_is_no_gift_and_a_bid_is_no_card() {
    let world = world(&[ask(15), bid(25)], &[0, 30]);
    let gift = claim(&world, &[(ANN, Card(PIN), BEN)], &[(Some(ANN), &[0], &[], 0)], 0);
    assert_eq!(verdict(&world, &gift), refused(Refusal::WrongShape { instance: 0 }));
    let barter = claim(
        &world,
        &[(ANN, Card(PIN), BEN), (BEN, Card(PIN), ANN)],
        &[(Some(ANN), &[0], &[1], 0), (None, &[1], &[], 0)],
        0,
    );
    assert_eq!(verdict(&world, &barter), refused(Refusal::NotThePrice { instance: 0, transfer: 1 }));
    // Without its amounts, a place of money is one that no transfer may touch.
    let Claim { proof, changes, .. } = sale(&world, 15);
    assert_eq!(verify(&mut &world, Submission { signer: &BEN, now: 0 }, &proof, &changes), Err(Refusal::OutOfRange));
    // A ledger that knows no money has no amount for the price.
    let Claim { payments, .. } = sale(&world, 15);
    let outcome =
        verify_with_payments(&mut &world.world, Submission { signer: &BEN, now: 0 }, &proof, &changes, &payments, 0);
    assert_eq!(outcome, refused(Refusal::NotThePrice { instance: 0, transfer: 1 }));
}

#[test]
fn a_ledger_without_balances_has_no_money_to_spend() {
    struct Rules(MoneyWorld);
    impl Ledger<User> for Rules {
        fn rule(&mut self, owner: &User, id: RuleId) -> Option<Rule<User>> {
            (&mut &self.0).rule(owner, id)
        }
        fn amounts(&mut self, owner: &User, id: RuleId) -> Vec<AtomAmount> {
            (&mut &self.0).amounts(owner, id)
        }
        fn has_fact(&mut self, _: PredicateId, _: &[&User]) -> bool {
            false
        }
        fn holding(&mut self, _: &User, _: ResourceId) -> u32 {
            1
        }
    }
    let world = world(&[ask(1), bid(1)], &[]);
    let Claim { proof, changes, payments, .. } = sale(&world, 1);
    let outcome =
        verify_with_payments(&mut Rules(world), Submission { signer: &BEN, now: 0 }, &proof, &changes, &payments, 0);
    assert_eq!(outcome, Err(ProofFault::InDebt { account: 1 }));
}

#[test]
fn every_payment_pays_a_price_within_the_signers_consent() {
    let world = world(&[ask(15)], &[0, 100]);
    let (pin, money) = ((ANN, Card(PIN), BEN), (BEN, Money(15), ANN));
    let uses: [Use<'_>; 4] =
        [(Some(ANN), &[0], &[1], 0), (Some(ANN), &[2], &[3], 0), (None, &[1], &[], 0), (None, &[3], &[], 0)];
    let twice = |pay| claim(&world, &[pin, money, pin, money], &uses, pay);
    assert_eq!(verdict(&world, &twice(30)), Ok(vec![30, 70, 0]));
    assert_eq!(verdict(&world, &twice(29)), Err(ProofFault::OverConsent { transfer: 3 }));
    assert_eq!(verdict(&world, &Claim { signer: CY, ..twice(30) }), refused(Refusal::NotSigner { transfer: 1 }));
    let tip = claim(&world, &[pin, money, money], &[uses[0], uses[2], (None, &[2], &[], 0)], 30);
    assert_eq!(verdict(&world, &tip), Err(ProofFault::PaysNoPrice { transfer: 2 }));
    let unused_offer = claim(&world, &[pin, money], &[uses[0], (None, &[1], &[], 1)], 30);
    assert_eq!(verdict(&world, &unused_offer), refused(Refusal::WrongShape { instance: 1 }));
}

#[test]
fn nobody_ends_in_debt_but_proceeds_can_be_spent() {
    // ben pays first, with what cy then pays him.
    let ben = rule(&[(&[MUG], &[])], &[(&[], &[10])]);
    let cy = rule(&[(&[], &[10])], &[(&[MUG], &[])]);
    let outcome = |balances: &[Amount]| {
        let world = world(&[ask(15), ben.clone(), cy.clone()], balances);
        let steps = [(BEN, Money(15), ANN), (ANN, Card(PIN), BEN), (BEN, Card(MUG), CY), (CY, Money(10), BEN)];
        let uses: [Use<'_>; 4] =
            [(Some(ANN), &[1], &[0], 0), (Some(BEN), &[2], &[3], 0), (Some(CY), &[3], &[2], 0), (None, &[0], &[], 0)];
        verdict(&world, &claim(&world, &steps, &uses, 15))
    };
    assert_eq!(outcome(&[0, 5, 10]), Ok(vec![15, 0, 0]));
    assert_eq!(outcome(&[0, 4, 10]), Err(ProofFault::InDebt { account: 1 }));
    assert_eq!(outcome(&[0, 5, 9]), Err(ProofFault::InDebt { account: 2 }));
    assert_eq!(outcome(&[Amount::MAX - 15, 5, 10]), Ok(vec![Amount::MAX, 0, 0]));
    assert_eq!(outcome(&[Amount::MAX - 14, 5, 10]), Err(ProofFault::BalanceOverflow { account: 0 }));
}

#[test]
fn sums_are_exact_far_beyond_the_largest_amount() {
    let passing = rule(&[(&[PIN], &[Amount::MAX])], &[(&[], &[Amount::MAX])]);
    let world = world(&[passing.clone(), passing], &[1, 0]);
    let (there, back) = ((ANN, Money(Amount::MAX), BEN), (BEN, Money(Amount::MAX), ANN));
    let uses: [Use<'_>; 4] = [
        (Some(ANN), &[0], &[2], 0),
        (Some(ANN), &[1], &[3], 0),
        (Some(BEN), &[2], &[0], 0),
        (Some(BEN), &[3], &[1], 0),
    ];
    assert_eq!(verdict(&world, &claim(&world, &[there, there, back, back], &uses, 0)), Ok(vec![1, 0, 0]));
}

#[test]
fn only_a_ceiling_may_go_unused_and_never_all_heads() {
    let world =
        world(&[rule(&[(&[MUG], &[5]), (&[PIN], &[]), (&[], &[5])], &[]), rule(&[(&[], &[5])], &[(&[PIN], &[])])], &[]);
    let outcome =
        |card, unused| verdict(&world, &claim(&world, &[(ANN, Card(card), BEN)], &[(Some(ANN), &[0], &[], unused)], 0));
    assert_eq!(outcome(PIN, 0b101), Ok(vec![0; 3]));
    for (card, unused) in [(MUG, 0b110), (PIN, 0b001), (PIN, 0b1101), (PIN, 0b101 | 1 << 31)] {
        assert_eq!(outcome(card, unused), refused(Refusal::WrongShape { instance: 0 }), "{unused:b}");
    }
    let idle = claim(&world, &[(ANN, Card(PIN), BEN)], &[(Some(ANN), &[0], &[], 0b101), (Some(BEN), &[], &[0], 1)], 0);
    assert_eq!(verdict(&world, &idle), refused(Refusal::WrongShape { instance: 1 }));
}

#[test]
fn a_payment_is_the_whole_atom_whatever_its_count() {
    let mut either = rule(&[(&[PIN], &[])], &[(&[MUG], &[15])]);
    either.choices.rule.prices[0].count = 2;
    let world = world(&[either], &[0, 30]);
    let (pin, mug, money) = ((ANN, Card(PIN), BEN), (BEN, Card(MUG), ANN), (BEN, Money(15), ANN));
    let outcome = |price: &[Step]| {
        let positions = &[1, 2][..price.len()];
        let offers = positions.chunks(1).map(|it| (None, it, &[][..], 0));
        let uses: Vec<Use<'_>> = [(Some(ANN), &[0][..], positions, 0)].into_iter().chain(offers).collect();
        verdict(&world, &claim(&world, &[&[pin], price].concat(), &uses, 30)).map(drop)
    };
    assert_eq!([outcome(&[money]), outcome(&[mug, mug])], [Ok(()); 2]);
    assert_eq!(outcome(&[mug, money]), refused(Refusal::NotThePrice { instance: 0, transfer: 2 }));
    for price in [&[mug][..], &[money, mug], &[money, money]] {
        assert_eq!(outcome(price), refused(Refusal::WrongShape { instance: 0 }));
    }
    let more = claim(&world, &[pin, money, pin], &[(Some(ANN), &[0, 2], &[1], 0), (None, &[1], &[], 0)], 15);
    assert_eq!(verdict(&world, &more), refused(Refusal::WrongShape { instance: 0 }));
}

#[test]
fn the_lists_of_payments_fit_the_proof() {
    let world = world(&[ask(15), bid(25)], &[0, 30]);
    let with = |amounts: &[Amount], unused_heads: &[u32]| {
        let payments = Payments { amounts: amounts.into(), unused_heads: unused_heads.into() };
        verdict(&world, &Claim { payments, ..sale(&world, 15) }).map(drop)
    };
    assert_eq!([with(&[15], &[]), with(&[15], &[0, 0])], [Ok(()); 2]);
    let misfits = [with(&[], &[]), with(&[15, 15], &[]), with(&[15], &[0]), with(&[15], &[0, 0, 0])];
    assert_eq!(misfits, [Err(ProofFault::BadPayments); 4]);
    let mut counted = sale(&world, 15);
    counted.changes.0[2] = 1;
    assert_eq!(verdict(&world, &counted), refused(Refusal::WrongState));

    let decodes = |length: usize| {
        let payments = Payments { amounts: vec![7; length], unused_heads: vec![1] };
        Payments::decode(&mut &payments.encode()[..]) == Ok(payments)
    };
    assert_eq!([2048, 2049].map(decodes), [true, false]);
}

#[test]
fn a_rule_by_an_account_is_for_that_signer_alone() {
    let mut gift = rule(&[(&[PIN], &[])], &[]);
    gift.choices.rule.named.push(ANN);
    gift.choices.rule.set_by(ANN);
    gift.choices.rule.set_by(CY);
    let plain = &gift.choices.rule;
    assert_eq!(
        (plain.by(), &plain.named[..], plain.guards.len(), plain.fact_guards()),
        (Some(&CY), &[ANN, CY][..], 1, &[][..])
    );
    assert!(gift.validate().is_ok() && !gift.is_plain());
    let mut world = world(&[gift], &[]);
    // Not even a fact under the reserved predicate lets another signer in.
    world.world.facts.insert((PredicateId::SIGNS, vec![CY]));
    let taken = claim(&world, &[(ANN, Card(PIN), BEN)], &[(Some(ANN), &[0], &[], 0)], 0);
    for signer in [ANN, BEN] {
        assert_eq!(verdict(&world, &Claim { signer, ..taken.clone() }), Err(ProofFault::OtherSigner { instance: 0 }));
    }
    assert_eq!(verdict(&world, &Claim { signer: CY, ..taken.clone() }), Ok(vec![0; 3]));
    let released =
        |signer| verify(&mut &world.world, Submission { signer: &signer, now: 0 }, &taken.proof, &taken.changes);
    assert_eq!([BEN, CY].map(released), [Err(Refusal::NoSuchRule { instance: 0 }), Ok(vec![])]);
}

#[test]
fn an_atom_is_set_in_its_one_valid_form() {
    let mut whole = rule(&[(&[MUG, PIN], &[5, 9, 7])], &[(&[PIN, MUG], &[])]);
    whole.choices.rule.prices[0].count = 3;
    whole.set_atom(1, vec![], vec![8, 2, 8]);
    let atoms = [0, 1, 2].map(|atom| (Vec::from_iter(whole.cards(atom)), Vec::from_iter(whole.amounts_of(atom))));
    assert_eq!(atoms, [(vec![PIN, MUG], vec![9]), (vec![], vec![2, 8]), (vec![], vec![])]);
    assert!(whole.validate().is_ok() && !whole.is_plain());
    assert_eq!(whole.clone().map_accounts(u32::from).amounts, whole.amounts);
    whole.set_atom(0, vec![PIN], vec![]);
    whole.set_atom(1, vec![MUG], vec![]);
    assert!(whole.is_plain());
}

#[test]
fn a_rule_is_valid_up_to_each_limit() {
    let fault = |change: &dyn Fn(&mut FullRule<User>)| {
        let mut whole = rule(&[(&[PIN], &[5])], &[(&[], &[10])]);
        change(&mut whole);
        whole.validate().err()
    };
    let amount = |atom, amount| AtomAmount { atom, amount };
    let signs = |arguments: &[Term]| Guard { predicate: PredicateId::SIGNS, arguments: arguments.into() };
    assert_eq!(fault(&|it| it.set_atom(1, vec![], (1..MAX_AMOUNTS as Amount).collect())), None);
    assert_eq!(fault(&|it| it.choices.rule.heads.clear()), Some(RuleFault::Malformed(Malformed::NoHead)));
    assert_eq!(fault(&|it| it.set_atom(0, vec![], vec![5])), Some(RuleFault::NoCard));
    let bad_amounts = [
        fault(&|it| it.set_atom(1, vec![], (0..MAX_AMOUNTS as Amount).map(|it| it + 1).collect())),
        fault(&|it| it.amounts[0].amount = 0),
        fault(&|it| it.amounts.reverse()),
        fault(&|it| it.amounts.push(amount(1, 10))),
        fault(&|it| it.amounts.push(amount(2, 10))),
        fault(&|it| it.amounts.insert(1, amount(0, 6))),
        fault(&|it| it.amounts.truncate(1)),
        fault(&|it| it.choices.rule.prices[0].count = 2),
        fault(&|it| it.choices.set_choices(0, vec![PIN, ResourceId::MONEY])),
    ];
    assert_eq!(bad_amounts, [Some(RuleFault::BadAmounts); 9]);
    let fact = Guard { predicate: PredicateId(0), arguments: vec![Named(0)] };
    let guarded =
        |guards: &[Guard]| fault(&|it| (it.choices.rule.named, it.choices.rule.guards) = (vec![CY], guards.into()));
    assert_eq!([guarded(&[fact.clone(), signs(&[Named(0)])]), guarded(std::slice::from_ref(&fact))], [None; 2]);
    let bad_signers = [
        guarded(&[signs(&[Named(0)]), fact]),
        guarded(&[signs(&[Named(0)]), signs(&[Named(0)])]),
        guarded(&[signs(&[Variable(0)])]),
        guarded(&[signs(&[Named(0), Named(0)])]),
    ];
    assert_eq!(bad_signers, [Some(RuleFault::BadSigner); 4]);
}

#[test]
fn an_exchange_without_money_is_checked_as_it_always_was() {
    let some =
        [Payments { amounts: vec![1], unused_heads: vec![] }, Payments { amounts: vec![], unused_heads: vec![0] }];
    assert!(Payments::default().is_empty() && !some.iter().any(Payments::is_empty));
    // A list of the wrong length is reported before a wrong transfer in it.
    let world = world(&[rule(&[(&[PIN], &[])], &[(&[PIN], &[])])], &[]);
    let steps = [(ANN, Card(MUG), BEN), (BEN, Card(MUG), ANN)];
    for (promises, payments) in [(&[0][..], &[][..]), (&[0, 1], &[1])] {
        let misshapen = claim(&world, &steps, &[(Some(ANN), promises, payments, 0)], 0);
        assert_eq!(verdict(&world, &misshapen), refused(Refusal::WrongShape { instance: 0 }));
    }
}

#[test]
fn the_signer_is_no_fact_and_takes_no_fact_away() {
    let mut rule = ask(5).choices.rule;
    let fact = Guard { predicate: PredicateId(0), arguments: vec![Me] };
    rule.guards.push(fact.clone());
    assert_eq!((rule.by(), rule.fact_guards()), (None, &[fact.clone()][..]));
    rule.set_by(CY);
    assert_eq!((rule.by(), rule.fact_guards()), (Some(&CY), &[fact][..]));
}
