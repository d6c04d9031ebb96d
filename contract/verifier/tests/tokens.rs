//! Rules with tokens and sets: what makes one valid, and which transfers it allows.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use muac_reference::{Claim, Good, MoneyWorld, User, World};
use muac_verifier::Term::{Me, Variable};
use muac_verifier::*;

const CARD: u32 = 0;
/// The tokens are 1 to 7. All but the last are of one collection.
const OUTSIDER: u32 = 7;
const COLLECTION: u32 = 8;
/// Of 1, 3 and 5.
const ODD: u32 = 9;
/// Of 1, 2 and 3.
const LOW: u32 = 10;

fn ids(numbers: &[u32]) -> Vec<ResourceId> {
    numbers.iter().copied().map(ResourceId).collect()
}

/// A count with its choices.
type Atom<'a> = (u16, &'a [u32]);

fn rule((promised, gives): Atom<'_>, (required, gets): Atom<'_>) -> FullRule<User> {
    let heads = vec![Head { count: promised, resource: ResourceId(CARD), receiver: Variable(0) }];
    let prices = vec![Price { giver: Variable(0), count: required, resource: ResourceId(CARD), receiver: Me }];
    let mut rule = FullRule::from(Rule { heads, prices, guards: vec![], named: vec![], limit: None, until: None });
    rule.set_atom(0, ids(gives), vec![]);
    rule.set_atom(1, ids(gets), vec![]);
    rule
}

/// User 1 uses the rule of user 0 once, and offers its price. Each holds what they give, unless that is a set.
fn case(rule: FullRule<User>, gives: &[u32], gets: &[u32]) -> (MoneyWorld, Claim) {
    let mut world = MoneyWorld { world: World { users: 2, resources: 1, ..World::default() }, ..MoneyWorld::default() };
    world.world.add_tokens();
    world.put_rule(0, RuleId(0), rule);
    let moves = [(0, gives), (1, gets)].into_iter().flat_map(|(from, all)| all.iter().map(move |&it| (from, it)));
    let held = moves.clone().filter(|&(_, resource)| resource < COLLECTION);
    world.world.holdings.extend(held.map(|(from, it)| ((from, ResourceId(it)), if it == CARD { 9 } else { 1 })));
    let steps = Vec::from_iter(moves.map(|(from, resource)| (from, Good::Card(ResourceId(resource)), 1 - from)));
    let mut claim = world.claim_of(&steps, 1, 0);
    let instance = |consent, promises, payments| Instance { consent, promises, payments, witnesses: vec![] };
    let (promises, payments) = (0..gives.len() as u8, gives.len() as u8..steps.len() as u8);
    let consent = Consent::Rule { owner: 0, id: RuleId(0) };
    claim.proof.instances.push(instance(consent, promises.collect(), payments.clone().collect()));
    claim.proof.instances.extend(payments.map(|offered| instance(Consent::Offer, vec![offered], vec![])));
    (world, claim)
}

/// The verifier's, which must be that of the definition too.
#[track_caller]
fn verdict(rule: FullRule<User>, gives: &[u32], gets: &[u32]) -> Result<(), Refusal> {
    let (world, claim) = case(rule, gives, gets);
    let verdict = world.verify(&claim).map(drop).map_err(ProofFault::as_refusal);
    assert_eq!(verdict.is_ok(), world.is_fair_if_signed(&claim.steps(), 1, 0));
    let transfers = muac_reference::transfers_of(&claim.proof);
    assert_eq!(verdict.is_ok(), world.world.is_fair_if_signed(&transfers, 1));
    verdict
}

#[test]
fn an_atom_takes_its_tokens_and_the_members_of_its_sets() {
    let atoms: [(&[u32], &[u32]); 6] = [
        (&[4], &[4]),
        (&[ODD], &[1, 3, 5]),
        (&[COLLECTION], &[1, 2, 3, 4, 5, 6]),
        (&[ODD, LOW], &[1, 2, 3, 5]),
        (&[OUTSIDER, LOW], &[1, 2, 3, OUTSIDER]),
        (&[CARD, 6, ODD], &[CARD, 1, 3, 5, 6]),
    ];
    for (choices, allowed) in atoms {
        for resource in CARD..=OUTSIDER {
            let unless_allowed = |refusal| if allowed.contains(&resource) { Ok(()) } else { Err(refusal) };
            assert_eq!(
                verdict(rule((1, choices), (1, &[CARD])), &[resource], &[CARD]),
                unless_allowed(Refusal::NotPromised { instance: 0, transfer: 0 })
            );
            assert_eq!(
                verdict(rule((1, &[CARD]), (1, choices)), &[CARD], &[resource]),
                unless_allowed(Refusal::NotThePrice { instance: 0, transfer: 1 })
            );
        }
    }
}

#[test]
fn each_copy_of_a_set_picks_a_member_for_itself() {
    let paid_with = |tokens: &[u32]| verdict(rule((1, &[CARD]), (3, &[ODD])), &[CARD], tokens);
    assert_eq!([paid_with(&[1, 3, 5]), paid_with(&[5, 1, 3])], [Ok(()); 2]);
    for (transfer, tokens) in (1..).zip([[2, 3, 5], [1, 2, 5], [1, 3, CARD]]) {
        assert_eq!(paid_with(&tokens), Err(Refusal::NotThePrice { instance: 0, transfer }));
    }
    assert_eq!(paid_with(&[1, 3]), Err(Refusal::WrongShape { instance: 0 }));
    assert_eq!(paid_with(&[1, 3, 1]), Err(Refusal::NotHeld { transfer: 3 }));

    let given = |tokens: &[u32]| verdict(rule((2, &[LOW]), (1, &[CARD])), tokens, &[CARD]);
    assert_eq!([given(&[3, 2]), given(&[3, 4])], [Ok(()), Err(Refusal::NotPromised { instance: 0, transfer: 1 })]);
}

#[test]
fn a_set_itself_pays_nothing() {
    assert_eq!(verdict(rule((1, &[CARD]), (1, &[ODD])), &[CARD], &[ODD]), Err(Refusal::NotHeld { transfer: 1 }));
    let not_the_price = Err(Refusal::NotThePrice { instance: 0, transfer: 2 });
    assert_eq!(verdict(rule((1, &[CARD]), (2, &[ODD])), &[CARD], &[1, ODD]), not_the_price);
    assert_eq!(verdict(rule((1, &[CARD]), (2, &[ODD])), &[CARD], &[ODD, 1]), not_the_price);
}

#[test]
fn a_ledger_that_knows_no_sets_allows_no_member() {
    struct WithoutSets<'w>(&'w World);

    impl Ledger<User> for WithoutSets<'_> {
        fn rule(&mut self, owner: &User, id: RuleId) -> Option<Rule<User>> {
            self.0.rule(owner, id)
        }

        fn has_fact(&mut self, predicate: PredicateId, arguments: &[&User]) -> bool {
            self.0.has_fact(predicate, arguments)
        }

        fn holding(&mut self, account: &User, resource: ResourceId) -> u32 {
            self.0.holding(account, resource)
        }
    }

    let verdict = |price| {
        let (world, claim) = case(rule((1, &[CARD]), (1, &[price])), &[CARD], &[1]);
        verify(&mut WithoutSets(&world.world), Submission { signer: &1, now: 0 }, &claim.proof, &claim.changes)
    };
    assert_eq!([1, ODD].map(verdict), [Ok(vec![]), Err(Refusal::NotThePrice { instance: 0, transfer: 1 })]);
}

#[test]
fn what_makes_tokens_and_sets_valid() {
    let kind = |resource: ResourceId| match resource.0 {
        CARD | u32::MAX => ResourceKind::Card,
        1..COLLECTION => ResourceKind::Token,
        COLLECTION.. => ResourceKind::Set,
    };
    // As a head, and as a price.
    let with = |atom: Atom<'_>, amounts: &[Amount]| {
        let [head, price] = [rule(atom, (1, &[CARD])), rule((1, &[CARD]), atom)];
        let [head, price] = [(0, head), (1, price)].map(|(position, mut rule)| {
            rule.set_atom(position, ids(atom.1), amounts.into());
            assert_eq!(rule.validate(), Ok(()));
            rule.validate_tokens(kind)
        });
        assert_eq!(head, price);
        head
    };
    assert_eq!([with((1, &[CARD, 1, 2, ODD, LOW]), &[5]), with((2, &[CARD]), &[5])], [Ok(()); 2]);
    assert_eq!([with((2, &[ODD]), &[]), with((3, &[ODD]), &[])], [Ok(()); 2]);
    for count in [2, 3] {
        assert_eq!([with((count, &[1]), &[]), with((count, &[CARD, 1]), &[])], [Err(RuleFault::CountedToken); 2]);
        assert_eq!(
            [with((count, &[CARD, ODD]), &[]), with((count, &[ODD, LOW]), &[]), with((count, &[ODD]), &[5])],
            [Err(RuleFault::CountedSetAmongChoices); 3]
        );
    }
    let sets = |count: usize| Vec::from_iter((COLLECTION..).take(count));
    let of_size = |count| with((1, &[&[CARD, 1], &sets(count)[..]].concat()), &[]);
    assert_eq!([MAX_SETS, MAX_SETS + 1].map(of_size), [Ok(()), Err(RuleFault::TooManySets)]);
    // Each atom counts for itself.
    assert_eq!(rule((1, &sets(MAX_SETS)), (1, &sets(MAX_SETS))).validate_tokens(kind), Ok(()));
}
