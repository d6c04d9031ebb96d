//! Fair exchanges with their proofs, made without a prover: the transfers come first, and rules are written to fit.

use std::ops::RangeInclusive;

use muac_verifier::{
    Changes, ChoiceRule, Consent, Guard, Head, Instance, Place, PredicateId, Price, Proof, ResourceId, Rule, RuleId,
    Term,
};
use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::strategy::resource;
use crate::{Shape, Transfer, User, World};

/// A world, and a proof of an exchange that is fair there if `signer` submits it.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the fields are the arguments of `verify`")]
pub struct Planted {
    pub world: World,
    pub signer: User,
    pub proof: Proof<User>,
    pub changes: Changes,
}

/// How an atom is written: whether each party has a variable of their own, and its other choices.
type Style = (bool, bool, Vec<ResourceId>);

/// One instance, before it is known which transfers there are to pay it.
#[derive(Clone, Debug)]
struct Plan {
    owner: User,
    is_offer: bool,
    /// For each head, how many users after the owner its receiver comes, its resource and its count.
    heads: Vec<(User, ResourceId, u16, Style)>,
    prices: Vec<(Index, Style)>,
    /// A user whom a guard relates the owner to.
    friend: Option<User>,
    /// A user who is named and no variable.
    named: Option<User>,
    limit: Option<u32>,
}

/// A planted exchange with a number of transfers in this range. Its proof lists every user and every place.
pub fn planted(shape: Shape, transfers: RangeInclusive<usize>) -> impl Strategy<Value = Planted> {
    let style = (prop::bool::weighted(0.3), prop::bool::weighted(0.3), vec(resource(shape), 0..=2));
    let head = (1..shape.users, resource(shape), prop_oneof![3 => Just(1), 1 => Just(2)], style.clone());
    let heads = prop_oneof![3 => vec(head.clone(), 1), 1 => vec(head, 2)];
    let user = |chance| weighted(chance, 0..shape.users);
    let plan = (
        0..shape.users,
        any::<bool>(),
        heads,
        vec((any::<Index>(), style), 0..=2),
        user(0.3),
        user(0.2),
        weighted(0.4, 1..=2_u32),
    )
        .prop_map(|(owner, is_offer, heads, prices, friend, named, limit)| Plan {
            owner,
            is_offer,
            heads,
            prices,
            friend,
            named,
            limit,
        });
    let spare = vec(0..=1_u32, usize::from(shape.users) * shape.resources as usize);
    (vec(plan, 1..=*transfers.end()), 0..shape.users, spare)
        .prop_map(move |(plans, signer, spare)| plant(shape, &plans, signer, &spare))
        .prop_filter("the number of transfers", move |it| transfers.contains(&it.proof.transfers.len()))
}

fn plant(shape: Shape, plans: &[Plan], signer: User, spare: &[u32]) -> Planted {
    let mut world = World { users: shape.users, resources: shape.resources, now: shape.now, ..World::default() };
    let promised = |plan: &Plan| -> Vec<Transfer> {
        let copies = |&(step, resource, count, _): &(_, _, u16, _)| {
            vec![(plan.owner, resource, (plan.owner + step) % shape.users); count.into()]
        };
        plan.heads.iter().flat_map(copies).collect()
    };
    let transfers: Vec<Transfer> = plans.iter().flat_map(promised).collect();
    let (mut instances, mut positions, mut unspent) = (Vec::new(), 0_u8.., (0..transfers.len() as u8).collect());
    for plan in plans {
        let promises: Vec<u8> = positions.by_ref().take(promised(plan).len()).collect();
        if plan.is_offer && plan.owner == signer {
            let offer =
                |it| Instance { consent: Consent::Offer, promises: vec![it], payments: vec![], witnesses: vec![] };
            instances.extend(promises.into_iter().map(offer));
        } else {
            instances.push(plan.realize(&mut world, &transfers, promises, &mut unspent));
        }
    }
    instances.sort_by_key(|instance| instance.consent);

    let (proof, changes) = world.proof_of(&transfers);
    for (place, &count) in proof.places.iter().zip(spare).filter(|&(_, &count)| count > 0) {
        world.holdings.insert((place.account as User, place.resource), count);
    }
    // A giver gets a token only where they would lack one, so some pass on what they have just received.
    for (position, &(from, resource, _)) in transfers.iter().enumerate() {
        if world.replay(&transfers[..=position]).is_none() {
            *world.holdings.entry((from, resource)).or_default() += 1;
        }
    }
    Planted { world, signer, proof: Proof { instances, ..proof }, changes }
}

impl Plan {
    /// Adds a rule that promises these transfers for some unspent ones, and returns that instance of it.
    fn realize(&self, world: &mut World, transfers: &[Transfer], promises: Vec<u8>, unspent: &mut Vec<u8>) -> Instance {
        let mut fresh = world.users..;
        let mut term = |user: User, is_fresh: bool| match user {
            _ if is_fresh => Term::Variable(fresh.next().unwrap_or_default()),
            _ if user == self.owner => Term::Me,
            _ if Some(user) == self.named => Term::Named(0),
            _ => Term::Variable(user),
        };
        let named = self.named.into_iter().collect();
        let mut rule = Rule { heads: vec![], prices: vec![], guards: vec![], named, limit: self.limit, until: None };
        let (mut choices, mut payments) = (Vec::new(), Vec::new());
        for &(step, resource, count, (_, is_fresh, ref others)) in &self.heads {
            rule.heads.push(Head { count, resource, receiver: term((self.owner + step) % world.users, is_fresh) });
            choices.push([&others[..], &[resource]].concat());
        }
        for (index, (is_fresh_giver, is_fresh_receiver, others)) in &self.prices {
            let payable: Vec<Transfer> =
                unspent.iter().map(|&it| transfers[usize::from(it)]).filter(|it| it.0 != self.owner).collect();
            let Some(&price @ (from, resource, to)) = (!payable.is_empty()).then(|| index.get(&payable)) else { break };
            let earlier = payments.len();
            payments.extend(unspent.extract_if(.., |it| transfers[usize::from(*it)] == price).take(2));
            let (giver, count) = (term(from, *is_fresh_giver), (payments.len() - earlier) as u16);
            rule.prices.push(Price { giver, count, resource, receiver: term(to, *is_fresh_receiver) });
            choices.push([&others[..], &[resource]].concat());
        }
        let mut witnesses = Vec::new();
        if let Some(friend) = self.friend {
            let argument = term(friend, false);
            witnesses.extend(
                (matches!(argument, Term::Variable(_)) && !rule.terms().any(|it| it == argument))
                    .then_some(u16::from(friend)),
            );
            rule.guards.push(Guard { predicate: PredicateId(1), arguments: vec![Term::Me, argument] });
            world.facts.insert((PredicateId(1), vec![self.owner, friend]));
        }
        let mut rule = ChoiceRule::from(rule);
        choices.into_iter().enumerate().for_each(|(atom, choices)| rule.set_choices(atom, choices));
        let id = RuleId(world.rules.keys().filter(|key| key.0 == self.owner).count() as u32);
        world.put_rule(self.owner, id, rule);
        Instance { consent: Consent::Rule { owner: self.owner.into(), id }, promises, payments, witnesses }
    }
}

impl World {
    /// A proof of the transfers that still lacks its instances, with every user and place, and the true changes.
    pub fn proof_of(&self, transfers: &[Transfer]) -> (Proof<User>, Changes) {
        let of_user =
            |user: User| (0..self.resources).map(move |it| Place { account: user.into(), resource: ResourceId(it) });
        let places: Vec<Place> = (0..self.users).flat_map(of_user).collect();
        let mut changes = vec![0; places.len()];
        let ends = transfers.iter().map(|&(from, resource, to)| {
            let [from, to] = [from, to].map(|user| u16::from(user) * self.resources as u16 + resource.0 as u16);
            changes[usize::from(from)] -= 1;
            changes[usize::from(to)] += 1;
            muac_verifier::Transfer { from, to }
        });
        let proof = Proof { accounts: (0..self.users).collect(), places, transfers: ends.collect(), instances: vec![] };
        (proof, Changes(changes))
    }

    /// Whether the transfers are fair where the signer offers all that they give, as a signature does.
    pub fn is_fair_if_signed(&self, transfers: &[Transfer], signer: User) -> bool {
        let offers: Vec<ResourceId> = transfers.iter().filter(|it| it.0 == signer).map(|it| it.1).collect();
        self.is_fair(transfers, signer, &offers)
    }
}

/// The transfers that a proof describes. Its indices must be in range.
pub fn transfers_of(proof: &Proof<User>) -> Vec<Transfer> {
    let place = |index: u16| proof.places[usize::from(index)];
    let user = |index: u16| proof.accounts[usize::from(place(index).account)];
    proof.transfers.iter().map(|it| (user(it.from), place(it.from).resource, user(it.to))).collect()
}
