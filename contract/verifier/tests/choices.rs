//! Rules with choices: what makes one valid, and which transfers it allows.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use muac_reference::{User, World};
use muac_verifier::Term::{Me, Variable};
use muac_verifier::*;

fn ids(numbers: impl IntoIterator<Item = u32>) -> Vec<ResourceId> {
    numbers.into_iter().map(ResourceId).collect()
}

/// "I give two of 0, 1 or 2 for two of 3 or 4."
fn rule() -> ChoiceRule<User> {
    let heads = vec![Head { count: 2, resource: ResourceId(0), receiver: Variable(0) }];
    let prices = vec![Price { giver: Variable(0), count: 2, resource: ResourceId(3), receiver: Me }];
    let alternatives = [(0, ids([1, 2])), (1, ids([4]))].map(|(atom, resources)| Alternatives { atom, resources });
    let rule = Rule { heads, prices, guards: vec![], named: vec![], limit: None, until: None };
    ChoiceRule { rule, alternatives: alternatives.into() }
}

/// User 1 uses the rule of user 0 once for each four resources: two that they get, and two that they offer.
fn case(rule: ChoiceRule<User>, uses: &[[u32; 4]]) -> (World, Proof<User>, Changes) {
    let mut world = World { users: 2, resources: 6, ..World::default() };
    world.holdings.extend(ids(0..6).into_iter().flat_map(|it| [((0, it), 9), ((1, it), 9)]));
    world.put_rule(0, RuleId(7), rule);
    let transfers = uses.iter().flat_map(|it| [0, 0, 1, 1].into_iter().zip(ids(*it)));
    let (mut proof, changes) = world.proof_of(&Vec::from_iter(transfers.map(|(from, it)| (from, it, 1 - from))));
    let instance = |consent, promises, payments| Instance { consent, promises, payments, witnesses: vec![] };
    for at in (0..4 * uses.len() as u8).step_by(4) {
        proof.instances.push(instance(
            Consent::Rule { owner: 0, id: RuleId(7) },
            vec![at, at + 1],
            vec![at + 2, at + 3],
        ));
        proof.instances.extend([at + 2, at + 3].map(|offered| instance(Consent::Offer, vec![offered], vec![])));
    }
    proof.instances.sort_by_key(|instance| instance.consent);
    (world, proof, changes)
}

const SUBMISSION: Submission<'static, User> = Submission { signer: &1, now: 0 };

fn verdict(rule: ChoiceRule<User>, uses: &[[u32; 4]]) -> Result<Vec<LimitUse>, Refusal> {
    let (world, proof, changes) = case(rule, uses);
    verify(&mut &world, SUBMISSION, &proof, &changes)
}

#[test]
fn each_instance_picks_any_one_choice_for_each_atom() {
    let all: Vec<_> = [0, 1, 2].into_iter().flat_map(|head| [3, 4].map(|price| [head, head, price, price])).collect();
    assert_eq!(verdict(rule(), &all), Ok(vec![]));
    let (not_promised, not_the_price) = (
        |transfer| Err(Refusal::NotPromised { instance: 0, transfer }),
        |transfer| Err(Refusal::NotThePrice { instance: 0, transfer }),
    );
    // Another atom's choice is none of this one's.
    assert_eq!(verdict(rule(), &[[4, 4, 3, 3]]), not_promised(0));
    assert_eq!(verdict(rule(), &[[0, 0, 1, 1]]), not_the_price(2));
    for (one, other) in [(0, 1), (1, 0), (1, 2)] {
        assert_eq!(verdict(rule(), &[[one, other, 3, 3]]), not_promised(1));
    }
    assert_eq!(verdict(rule(), &[[0, 0, 4, 3]]), not_the_price(3));
}

#[test]
fn one_limit_counts_all_choices_together() {
    let limited = |limit| {
        let mut rule = rule();
        rule.rule.limit = Some(limit);
        verdict(rule, &[[0, 0, 3, 3], [2, 2, 4, 4]])
    };
    assert_eq!(limited(2), Ok(vec![LimitUse { owner: 0, id: RuleId(7), instances: 2 }]));
    assert_eq!(limited(1), Err(Refusal::LimitReached { instance: 0 }));
}

#[test]
fn a_ledger_that_knows_no_choices_allows_the_first_ones() {
    struct Plain<'w>(&'w World);

    impl Ledger<User> for Plain<'_> {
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

    let verdict = |resources| {
        let (world, proof, changes) = case(rule(), &[resources]);
        verify(&mut Plain(&world), SUBMISSION, &proof, &changes)
    };
    assert_eq!(verdict([0, 0, 3, 3]), Ok(vec![]));
    assert_eq!(verdict([1, 1, 3, 3]), Err(Refusal::NotPromised { instance: 0, transfer: 0 }));
}

#[test]
fn what_makes_choices_valid() {
    let with = |lists: &[(AtomIndex, Vec<ResourceId>)]| {
        let alternatives = lists.iter().cloned().map(|(atom, resources)| Alternatives { atom, resources }).collect();
        ChoiceRule { alternatives, ..rule() }.validate()
    };
    assert_eq!([rule().validate(), with(&[])], [Ok(()); 2]);
    let of_size = |choices: usize| with(&[(0, ids(1..choices as u32))]);
    assert_eq!([MAX_CHOICES, MAX_CHOICES + 1].map(of_size), [Ok(()), Err(Malformed::BadCount)]);
    for list in [vec![], vec![3], vec![2, 4], vec![4, 4], vec![5, 4]] {
        assert_eq!(with(&[(1, ids(list))]), Err(Malformed::BadTerm));
    }
    for atoms in [[1, 0], [1, 1], [1, 2]] {
        assert_eq!(with(&atoms.map(|atom| (atom, ids([5])))), Err(Malformed::BadTerm));
    }
    let mut empty = rule();
    empty.rule.heads[0].count = 0;
    assert_eq!(empty.validate(), Err(Malformed::BadCount));
}

#[test]
fn choices_are_set_in_any_order_and_read_in_one() {
    let mut built = ChoiceRule::from(rule().rule);
    built.set_choices(1, ids([5, 1]));
    built.set_choices(0, ids([2, 0, 1, 2]));
    built.set_choices(1, ids([4, 3]));
    built.set_choices(1, vec![]);
    assert_eq!(built, rule());
    assert_eq!([0, 1, 2].map(|atom| Vec::from_iter(built.choices(atom))), [ids(0..3), ids(3..5), vec![]]);
    built.set_choices(0, ids([5, 5]));
    assert_eq!((built.rule.heads[0].resource, &built.alternatives[..]), (ResourceId(5), &rule().alternatives[1..]));
    assert_eq!(rule().map_accounts(u32::from).alternatives, rule().alternatives);
}
