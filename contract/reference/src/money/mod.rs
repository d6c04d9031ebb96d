//! The same with money and `by`.

mod fairness;
mod mutate;
mod planted;

use std::collections::BTreeMap;

use fastrand::Rng;
use muac_verifier::{
    Accepted, Amount, AtomAmount, AtomIndex, Changes, FullRule, Ledger, Payments, Place, PredicateId, Proof,
    ProofFault, ResourceId, Rule, RuleId, Submission, Transfer, verify_with_payments,
};
pub use planted::{PlantedWithMoney, planted_with_money};

use crate::{Shape, User, World};

/// What a transfer moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Good {
    /// One card, or a token as itself.
    Card(ResourceId),
    /// A payment.
    Money(Amount),
}

/// Giver, good, receiver.
pub type Step = (User, Good, User);

/// A market with money, at one instant.
#[derive(Clone, Debug, Default)]
pub struct MoneyWorld {
    /// Its cards, rules and facts.
    pub world: World,
    /// For the rules that have money, their amounts.
    pub amounts: BTreeMap<(User, RuleId), Vec<AtomAmount>>,
    /// Who has how much.
    pub balances: BTreeMap<User, Amount>,
}

/// All that a signer submits.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the fields are the arguments of `verify_with_payments`")]
pub struct Claim {
    pub signer: User,
    pub proof: Proof<User>,
    pub changes: Changes,
    pub payments: Payments,
    pub pay: Amount,
}

impl MoneyWorld {
    /// One of the rules, whole.
    pub fn full_rule(&self, owner: User, id: RuleId) -> Option<FullRule<User>> {
        let amounts = self.amounts.get(&(owner, id)).cloned().unwrap_or_default();
        Some(FullRule { choices: self.world.choice_rule(owner, id)?, amounts })
    }

    /// Adds a rule, in place of the owner's rule with this id if there is one.
    pub fn put_rule(&mut self, owner: User, id: RuleId, rule: FullRule<User>) {
        self.world.put_rule(owner, id, rule.choices);
        self.amounts.insert((owner, id), rule.amounts);
        self.amounts.retain(|_, amounts| !amounts.is_empty());
    }

    /// What the verifier says of the claim.
    pub fn verify(&self, Claim { signer, proof, changes, payments, pay }: &Claim) -> Result<Accepted, ProofFault> {
        verify_with_payments(&mut &*self, Submission { signer, now: self.world.now }, proof, changes, payments, *pay)
    }

    /// A claim of the steps that still lacks its instances, with every user and place, and the true changes.
    pub fn claim_of(&self, steps: &[Step], signer: User, pay: Amount) -> Claim {
        let resources = || (0..self.world.resources).map(ResourceId).chain([ResourceId::MONEY]);
        let of_user = |user: User| resources().map(move |resource| Place { account: user.into(), resource });
        let places: Vec<Place> = (0..self.world.users).flat_map(of_user).collect();
        let (mut changes, mut payments, mut transfers) = (vec![0; places.len()], Payments::default(), Vec::new());
        for &(from, good, to) in steps {
            let resource = if let Good::Card(card) = good { card } else { ResourceId::MONEY };
            let [from, to] =
                [from, to].map(|it| places.partition_point(|at| *at < Place { account: it.into(), resource }));
            match good {
                Good::Card(_) => [(from, -1), (to, 1)].into_iter().for_each(|(place, by)| changes[place] += by),
                Good::Money(amount) => payments.amounts.push(amount),
            }
            transfers.push(Transfer { from: from as u16, to: to as u16 });
        }
        let proof = Proof { accounts: (0..self.world.users).collect(), places, transfers, instances: vec![] };
        Claim { signer, proof, changes: Changes(changes), payments, pay }
    }
}

impl Claim {
    /// The transfers that it describes. Its indices must be in range, and it must have an amount for each payment.
    pub fn steps(&self) -> Vec<Step> {
        let mut amounts = self.payments.amounts.iter();
        let step = |(from, resource, to)| match resource {
            ResourceId::MONEY => (from, Good::Money(*amounts.next().expect("an amount for each payment")), to),
            card => (from, Good::Card(card), to),
        };
        crate::transfers_of(&self.proof).into_iter().map(step).collect()
    }
}

impl Shape {
    /// A world of this size with balances, in which about a third of the atoms take money, of at most `most`.
    pub fn money_world(self, rng: &mut Rng, most: Amount) -> MoneyWorld {
        let mut world = MoneyWorld { world: self.world_with_choices(rng), ..MoneyWorld::default() };
        for (owner, id) in world.world.rules.clone().into_keys() {
            let rule = world.full_rule(owner, id).map(|rule| self.with_money(rng, rule, most));
            rule.into_iter().for_each(|rule| world.put_rule(owner, id, rule));
        }
        world.balances = (0..self.users).map(|user| (user, rng.u128(..=most.saturating_mul(2)))).collect();
        world
    }

    /// The rule with amounts of at most `most` in some of its atoms, and now and then `by` one of the users.
    pub fn with_money(self, rng: &mut Rng, mut rule: FullRule<User>, most: Amount) -> FullRule<User> {
        let atoms = rule.choices.rule.heads.len() + rule.choices.rule.prices.len();
        let keeps_its_cards = rng.usize(..atoms);
        for atom in 0..atoms {
            let amounts: Vec<Amount> = (0..[0, 0, 0, 0, 1, 1, 2][rng.usize(..7)]).map(|_| rng.u128(1..=most)).collect();
            let has_cards = amounts.is_empty() || atom == keeps_its_cards || rng.u8(..3) == 0;
            rule.set_atom(atom, rule.cards(atom).filter(|_| has_cards).collect(), amounts);
        }
        if rng.u8(..6) == 0 {
            rule.choices.rule.set_by(rng.u8(..self.users));
        }
        rule
    }
}

impl Ledger<User> for &MoneyWorld {
    fn rule(&mut self, owner: &User, id: RuleId) -> Option<Rule<User>> {
        (&mut &self.world).rule(owner, id)
    }

    fn has_alternative(&mut self, owner: &User, id: RuleId, atom: AtomIndex, resource: ResourceId) -> bool {
        (&mut &self.world).has_alternative(owner, id, atom, resource)
    }

    fn is_member(&mut self, set: ResourceId, token: ResourceId) -> bool {
        (&mut &self.world).is_member(set, token)
    }

    fn amounts(&mut self, owner: &User, id: RuleId) -> Vec<AtomAmount> {
        self.amounts.get(&(*owner, id)).cloned().unwrap_or_default()
    }

    fn has_fact(&mut self, predicate: PredicateId, arguments: &[&User]) -> bool {
        (&mut &self.world).has_fact(predicate, arguments)
    }

    fn holding(&mut self, account: &User, resource: ResourceId) -> u32 {
        (&mut &self.world).holding(account, resource)
    }

    fn balance(&mut self, account: &User) -> Amount {
        self.balances.get(account).copied().unwrap_or(0)
    }
}
