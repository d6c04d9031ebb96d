//! Random small markets in the whole language.

use fastrand::Rng;
use muac_verifier::{ChoiceRule, Guard, Head, PredicateId, Price, ResourceId, Rule, RuleId, Term, Timestamp};

use crate::{User, World};

/// The arity of each predicate of a random world.
pub const ARITIES: [usize; 2] = [1, 2];

/// The size of a random world.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// How many users there are.
    pub users: User,
    /// How many resources there are.
    pub resources: u32,
    /// The most rules of one user.
    pub rules: u32,
    /// The time, which some rules lapse before and some after.
    pub now: Timestamp,
}

/// How far from `now` a rule's `until` lies.
const DAY: Timestamp = 86_400_000;

impl Shape {
    /// A world of this size.
    pub fn world(self, rng: &mut Rng) -> World {
        let mut world = World { users: self.users, resources: self.resources, now: self.now, ..World::default() };
        // Half the worlds have neither gifts nor bundles, since counting argues differently there.
        let is_generous = rng.bool();
        for user in 0..self.users {
            for resource in (0..self.resources).map(ResourceId) {
                world.holdings.extend((rng.u8(..3) > 0).then(|| ((user, resource), rng.u32(1..=3))));
            }
            for id in 0..rng.u32(self.rules / 2..=self.rules) {
                world.rules.insert((user, RuleId(id)), self.rule(rng, is_generous));
            }
        }
        world.facts.extend((0..3 * self.users).map(|_| self.fact(rng)));
        world
    }

    /// A world of this size in which about two atoms in five are choices.
    pub fn world_with_choices(self, rng: &mut Rng) -> World {
        let mut world = self.world(rng);
        for ((owner, id), rule) in world.rules.clone() {
            world.put_rule(owner, id, self.with_choices(rng, rule));
        }
        world
    }

    /// The rule with up to two more choices for some of its atoms.
    pub fn with_choices(self, rng: &mut Rng, rule: Rule<User>) -> ChoiceRule<User> {
        let mut rule = ChoiceRule::from(rule);
        for atom in 0..rule.rule.heads.len() + rule.rule.prices.len() {
            let further = (0..[0, 0, 1, 2][rng.usize(..4)]).map(|_| self.resource(rng));
            let choices = rule.choices(atom).chain(further).collect();
            rule.set_choices(atom, choices);
        }
        rule
    }

    /// One of the resources.
    pub fn resource(self, rng: &mut Rng) -> ResourceId {
        ResourceId(rng.u32(..self.resources))
    }

    /// A fact.
    pub fn fact(self, rng: &mut Rng) -> (PredicateId, Vec<User>) {
        let predicate = rng.usize(..ARITIES.len());
        (PredicateId(predicate as u32), (0..ARITIES[predicate]).map(|_| rng.u8(..self.users)).collect())
    }

    /// A valid rule, which may be a gift or a bundle only if `is_generous`.
    pub fn rule(self, rng: &mut Rng, is_generous: bool) -> Rule<User> {
        let one_in = |rng: &mut Rng, n: u32| rng.u32(..n) == 0;
        let other = |rng: &mut Rng, variables: u8| {
            if one_in(rng, 10) { Term::Named(0) } else { Term::Variable(rng.u8(..variables)) }
        };
        let is_rich = |rng: &mut Rng| is_generous && one_in(rng, 6);
        let heads = (0..=u8::from(is_rich(rng))).map(|position| Head {
            count: 1 + u16::from(is_rich(rng)),
            resource: self.resource(rng),
            receiver: other(rng, 1 + position),
        });
        let heads = heads.collect();
        let prices = (0..if is_rich(rng) { 0 } else { 1 + u8::from(one_in(rng, 6)) }).map(|_| Price {
            giver: other(rng, 2),
            count: 1 + u16::from(one_in(rng, 10)),
            resource: self.resource(rng),
            receiver: if one_in(rng, 4) { other(rng, 3) } else { Term::Me },
        });
        let prices = prices.collect();
        let guards = (0..[0, 0, 0, 0, 1, 1, 2][rng.usize(..7)]).map(|_| {
            let (predicate, users) = self.fact(rng);
            Guard {
                predicate,
                arguments: users.iter().map(|_| if one_in(rng, 4) { Term::Me } else { other(rng, 3) }).collect(),
            }
        });
        let mut rule = Rule { heads, prices, guards: guards.collect(), named: Vec::new(), limit: None, until: None };
        if rule.terms().any(|term| term == Term::Named(0)) {
            rule.named.push(rng.u8(..self.users));
        }
        rule.limit = one_in(rng, 5).then(|| rng.u32(1..=2));
        rule.until = one_in(rng, 8).then(|| if rng.bool() { self.now + DAY } else { self.now - DAY });
        rule
    }
}
