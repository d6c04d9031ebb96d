//! Each check of the verifier, on both sides of its boundary.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use muac_reference::{User, World};
use muac_verifier::Term::{Me, Named, Variable};
use muac_verifier::*;
use parity_scale_codec::{Decode, Encode};

const GEM: ResourceId = ResourceId(0);
const ORE: ResourceId = ResourceId(1);
const FRIEND: PredicateId = PredicateId(0);
const NOW: Timestamp = 1000;

#[derive(Clone)]
struct Case {
    world: World,
    signer: User,
    proof: Proof<User>,
    changes: Changes,
}

/// "I give a gem to whoever gives me an ore, if we have a friend in common."
fn rule() -> Rule<User> {
    let friend = |of| Guard { predicate: FRIEND, arguments: vec![of, Variable(1)] };
    Rule {
        heads: vec![Head { count: 1, resource: GEM, receiver: Variable(0) }],
        prices: vec![Price { giver: Variable(0), count: 1, resource: ORE, receiver: Me }],
        guards: vec![friend(Me), friend(Variable(0))],
        named: vec![],
        limit: None,
        until: None,
    }
}

impl Case {
    /// User 1 uses that rule of user 0 `times` times and pays by offers, with user 2 as the friend.
    fn new(times: u8) -> Self {
        let world = World {
            holdings: [((0, GEM), 200), ((1, ORE), 200)].into(),
            rules: [((0, RuleId(7)), rule())].into(),
            facts: [(FRIEND, vec![0, 2]), (FRIEND, vec![1, 2])].into(),
            ..World::default()
        };
        let consent = Consent::Rule { owner: 0, id: RuleId(7) };
        let sales = (0..times).map(|n| Instance {
            consent,
            promises: vec![2 * n],
            payments: vec![2 * n + 1],
            witnesses: vec![2],
        });
        let offers = (0..times).map(|n| Instance {
            consent: Consent::Offer,
            promises: vec![2 * n + 1],
            payments: vec![],
            witnesses: vec![],
        });
        let proof = Proof {
            accounts: vec![0, 1, 2],
            places: [(0, GEM), (0, ORE), (1, GEM), (1, ORE)]
                .map(|(account, resource)| Place { account, resource })
                .into(),
            transfers: [Transfer { from: 0, to: 2 }, Transfer { from: 3, to: 1 }].repeat(times.into()),
            instances: sales.chain(offers).collect(),
        };
        Self { world, signer: 1, proof, changes: Changes([-1, 1, 1, -1].map(|sign| sign * i16::from(times)).into()) }
    }

    fn rule(&mut self) -> &mut Rule<User> {
        self.world.rules.get_mut(&(0, RuleId(7))).unwrap()
    }

    fn verify(&self) -> Result<Vec<LimitUse>, Refusal> {
        verify(&mut &self.world, Submission { signer: &self.signer, now: NOW }, &self.proof, &self.changes)
    }
}

/// The verdict on two uses, after a change.
fn after(change: impl FnOnce(&mut Case)) -> Result<Vec<LimitUse>, Refusal> {
    let mut case = Case::new(2);
    change(&mut case);
    case.verify()
}

#[test]
fn sizes() {
    let mut largest = Case::new(128);
    assert_eq!(largest.verify(), Ok(vec![]));
    largest.proof.transfers.push(largest.proof.transfers[0]);
    assert_eq!(largest.verify(), Err(Refusal::TooLarge));
    assert_eq!(after(|case| case.proof.transfers.clear()), Err(Refusal::Empty));

    let with_places = |count: usize| {
        after(|case| {
            case.proof
                .places
                .extend((2..count as u32 - 2).map(|resource| Place { account: 1, resource: ResourceId(resource) }));
            case.changes.0.resize(count, 0);
        })
    };
    assert_eq!([512, 513].map(with_places), [Ok(vec![]), Err(Refusal::TooLarge)]);
    // Repeats are looked for only in a list that isn't too long.
    let with_accounts = |count| after(|case| case.proof.accounts.resize(count, 2));
    assert_eq!([1024, 1025].map(with_accounts), [Err(Refusal::NotSorted), Err(Refusal::TooLarge)]);
}

#[test]
fn form() {
    assert_eq!(after(|case| case.proof.accounts.swap(1, 2)), Err(Refusal::NotSorted));
    assert_eq!(after(|case| case.proof.places[1] = case.proof.places[0]), Err(Refusal::NotSorted));
    assert_eq!(after(|case| case.proof.places.swap(0, 1)), Err(Refusal::NotSorted));
    assert_eq!(after(|case| case.proof.instances.swap(1, 2)), Err(Refusal::NotSorted));
    assert_eq!(after(|case| case.proof.places[3].account = 3), Err(Refusal::OutOfRange));
    assert_eq!(after(|case| case.proof.transfers[1].from = 4), Err(Refusal::OutOfRange));
    assert_eq!(after(|case| case.proof.instances[1].payments[0] = 4), Err(Refusal::OutOfRange));
    assert_eq!(after(|case| case.proof.transfers[2].to = 3), Err(Refusal::ResourceChanged { transfer: 2 }));
    assert_eq!(after(|case| case.proof.transfers[2].to = 0), Err(Refusal::SelfTransfer { transfer: 2 }));
}

#[test]
fn rules_in_force() {
    assert_eq!(after(|case| case.world.rules.clear()), Err(Refusal::NoSuchRule { instance: 0 }));
    assert_eq!(after(|case| case.rule().until = Some(NOW)), Ok(vec![]));
    assert_eq!(after(|case| case.rule().until = Some(NOW + 1)), Ok(vec![]));
    assert_eq!(after(|case| case.rule().until = Some(NOW - 1)), Err(Refusal::Lapsed { instance: 0 }));
    assert_eq!(after(|case| case.rule().limit = Some(2)), Ok(vec![LimitUse { owner: 0, id: RuleId(7), instances: 2 }]));
    assert_eq!(after(|case| case.rule().limit = Some(1)), Err(Refusal::LimitReached { instance: 0 }));
}

#[test]
fn shapes() {
    let changes: [fn(&mut Instance); 5] = [
        |it| it.promises.clear(),
        |it| it.promises.push(0),
        |it| it.payments.push(1),
        |it| it.witnesses.push(2),
        |it| it.witnesses = vec![9],
    ];
    for (change, instance) in changes.into_iter().flat_map(|change| [(change, 1), (change, 3)]) {
        assert_eq!(
            after(|case| change(&mut case.proof.instances[usize::from(instance)])),
            Err(Refusal::WrongShape { instance })
        );
    }
    assert_eq!(after(|case| case.proof.instances[0].witnesses.clear()), Err(Refusal::WrongShape { instance: 0 }));
    assert_eq!(after(|case| case.rule().guards[0].arguments = vec![Me; 9]), Err(Refusal::WrongShape { instance: 0 }));
}

#[test]
fn consent_and_payment() {
    let (not_promised, not_the_price) =
        (Refusal::NotPromised { instance: 0, transfer: 0 }, Refusal::NotThePrice { instance: 0, transfer: 1 });
    assert_eq!(after(|case| case.rule().heads[0].resource = ORE), Err(not_promised));
    assert_eq!(after(|case| case.rule().heads[0].receiver = Me), Err(not_promised));
    assert_eq!(after(|case| case.rule().prices[0].resource = GEM), Err(not_the_price));
    assert_eq!(after(|case| case.rule().prices[0].receiver = Variable(0)), Err(not_the_price));
    assert_eq!(after(|case| case.rule().prices[0].giver = Me), Err(not_the_price));
    let named = |user| {
        after(|case| {
            (case.rule().named, case.rule().heads[0].receiver, case.rule().guards[1].arguments[0]) =
                (vec![user], Named(0), Named(0))
        })
    };
    assert_eq!([1, 2].map(named), [Ok(vec![]), Err(not_promised)]);

    let own_gem_pays = |case: &mut Case| {
        case.rule().prices[0] = Price { giver: Variable(2), count: 1, resource: GEM, receiver: Variable(0) };
        case.proof.instances[0].payments[0] = 2;
    };
    assert_eq!(after(own_gem_pays), Err(Refusal::OwnerPays { instance: 0, transfer: 2 }));
    assert_eq!(
        after(|case| _ = case.world.facts.remove(&(FRIEND, vec![1, 2]))),
        Err(Refusal::FalseGuard { instance: 0, guard: 1 })
    );
    assert_eq!(
        after(|case| case.proof.instances[1].witnesses[0] = 1),
        Err(Refusal::FalseGuard { instance: 1, guard: 0 })
    );
    assert_eq!(after(|case| case.signer = 0), Err(Refusal::NotSigner { transfer: 1 }));
    assert_eq!(after(|case| case.proof.instances[1].promises[0] = 0), Err(Refusal::PromisedTwice { transfer: 0 }));
    assert_eq!(after(|case| case.proof.instances[1].payments[0] = 1), Err(Refusal::SpentTwice { transfer: 1 }));
    assert_eq!(after(|case| case.proof.instances.truncate(3)), Err(Refusal::NoConsent { transfer: 3 }));
}

#[test]
fn counts_take_one_transfer_each() {
    let doubled = |case: &mut Case| {
        (case.rule().heads[0].count, case.rule().prices[0].count) = (2, 2);
        case.proof.instances.remove(1);
        (case.proof.instances[0].promises, case.proof.instances[0].payments) = (vec![0, 2], vec![1, 3]);
    };
    assert_eq!(after(doubled), Ok(vec![]));
}

#[test]
fn possession() {
    let holding = |place, count| after(|case| _ = case.world.holdings.insert(place, count));
    assert_eq!([2, 1].map(|count| holding((0, GEM), count)), [Ok(vec![]), Err(Refusal::NotHeld { transfer: 2 })]);
    assert_eq!(
        [2, 1].map(|room| holding((1, GEM), u32::MAX - room)),
        [Ok(vec![]), Err(Refusal::Overflow { transfer: 2 })]
    );
    assert_eq!(after(|case| case.changes.0.swap(0, 1)), Err(Refusal::WrongState));
}

#[test]
fn limits_on_a_rule() {
    let validate = |change: &dyn Fn(&mut Rule<User>)| {
        let mut rule = rule();
        change(&mut rule);
        rule.validate()
    };
    let edge = |limit: usize, fault, change: fn(&mut Rule<User>, usize)| {
        assert_eq!([limit, limit + 1].map(|size| validate(&|rule| change(rule, size))), [Ok(()), Err(fault)]);
    };
    edge(MAX_ATOMS, Malformed::TooManyAtoms, |rule, size| rule.prices.resize(size - 1, rule.prices[0]));
    edge(MAX_GUARDS, Malformed::TooManyGuards, |rule, size| rule.guards.resize(size, rule.guards[0].clone()));
    edge(MAX_NAMED, Malformed::TooManyNamed, |rule, size| rule.named.resize(size, 0));
    edge(MAX_ARITY, Malformed::BadArity, |rule, size| rule.guards[0].arguments.resize(size, Me));
    edge(MAX_TRANSFERS, Malformed::BadCount, |rule, size| rule.heads[0].count = size as u16);
    edge(MAX_TRANSFERS, Malformed::BadCount, |rule, size| rule.prices[0].count = size as u16);
    edge(MAX_VARIABLES, Malformed::BadTerm, |rule, size| rule.prices[0].giver = Variable(size as u8 - 1));
    edge(1, Malformed::BadTerm, |rule, size| {
        (rule.named, rule.guards[1].arguments[0]) = (vec![0], Named(size as u8 - 1))
    });
    assert_eq!(validate(&|rule| rule.heads.clear()), Err(Malformed::NoHead));
    assert_eq!(validate(&|rule| rule.guards[0].arguments.clear()), Err(Malformed::BadArity));
    assert_eq!(validate(&|rule| rule.heads[0].count = 0), Err(Malformed::BadCount));
    assert_eq!(validate(&|rule| rule.prices[0].count = 0), Err(Malformed::BadCount));
}

#[test]
fn proofs_decode_up_to_a_length() {
    let Case { proof, changes, .. } = Case::new(2);
    assert_eq!(Decode::decode(&mut &(&proof, &changes).encode()[..]), Ok((proof, changes)));
    assert_eq!(
        [2048, 2049].map(|length| Changes::decode(&mut &Changes(vec![0; length]).encode()[..]).is_ok()),
        [true, false]
    );
}
