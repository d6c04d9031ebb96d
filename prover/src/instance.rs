//! A rule as the prover reads it, and one use of it.

use muac_verifier::{Alternatives, ResourceId, Rule, RuleId, Term};
use smallvec::SmallVec;

use crate::{Market, UserId};

/// One resource going from one user to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Transfer {
    /// The giver.
    pub from: UserId,
    /// What is given.
    pub resource: ResourceId,
    /// The receiver.
    pub to: UserId,
}

/// The two parts that an instance can have in a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    /// By a head.
    Promise,
    /// By a price.
    Payment,
}

/// A head or a price, such as `Gives(v, 2 axe | bow, Me)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Atom<'a> {
    pub side: Side,
    pub giver: Term,
    pub count: u16,
    pub receiver: Term,
    first: &'a ResourceId,
    others: &'a [ResourceId],
}

impl<'a> Atom<'a> {
    /// Ascending.
    pub fn choices(self) -> impl Iterator<Item = ResourceId> + Clone + use<'a> {
        std::iter::once(self.first).chain(self.others).copied()
    }

    pub fn first_choice(self) -> ResourceId {
        *self.first
    }

    pub fn has_choice(self) -> bool {
        !self.others.is_empty()
    }

    pub fn choice_after(self, pick: ResourceId) -> Option<ResourceId> {
        self.others.get(self.others.partition_point(|&other| other <= pick)).copied()
    }
}

/// A rule with its owner and its choices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Listed<'a> {
    pub owner: UserId,
    /// `None` for an offer.
    pub id: Option<RuleId>,
    pub rule: &'a Rule<UserId>,
    pub alternatives: &'a [Alternatives],
}

impl<'a> Listed<'a> {
    pub fn find(market: &'a Market, owner: UserId, id: RuleId) -> Option<Self> {
        Some(Self { owner, id: Some(id), rule: market.rule(owner, id)?, alternatives: market.alternatives(owner, id) })
    }

    pub fn all_of(market: &'a Market, owner: UserId) -> impl Iterator<Item = Self> {
        let rules = market.rules(owner).iter();
        rules.map(move |(id, rule)| Self { owner, id: Some(*id), rule, alternatives: market.alternatives(owner, *id) })
    }

    /// The heads come first, and the prices follow.
    #[inline]
    pub fn atom(self, position: usize) -> Atom<'a> {
        let others = Alternatives::of(self.alternatives, position);
        if let Some(head) = self.rule.heads.get(position) {
            let (count, receiver) = (head.count, head.receiver);
            return Atom { side: Side::Promise, giver: Term::Me, count, receiver, first: &head.resource, others };
        }
        let price = &self.rule.prices[position - self.rule.heads.len()];
        let (giver, count, receiver) = (price.giver, price.count, price.receiver);
        Atom { side: Side::Payment, giver, count, receiver, first: &price.resource, others }
    }

    pub fn atoms(self) -> impl ExactSizeIterator<Item = Atom<'a>> + Clone {
        (0..self.rule.heads.len() + self.rule.prices.len()).map(move |position| self.atom(position))
    }

    pub fn heads(self) -> impl Iterator<Item = Atom<'a>> + Clone {
        self.atoms().take(self.rule.heads.len())
    }

    pub fn prices(self) -> impl Iterator<Item = Atom<'a>> + Clone {
        self.atoms().skip(self.rule.heads.len())
    }

    /// The user that the term stands for in every instance.
    pub fn fixed(self, term: Term) -> Option<UserId> {
        match term {
            Term::Me => Some(self.owner),
            Term::Named(index) => Some(self.rule.named[usize::from(index)]),
            Term::Variable(_) => None,
        }
    }

    /// One more than the highest variable.
    pub fn variables(self) -> usize {
        let index = |term| if let Term::Variable(index) = term { usize::from(index) + 1 } else { 0 };
        self.rule.terms().map(index).max().unwrap_or(0)
    }

    /// Whether an instance can yield a transfer that no other has to make up for: a gift or a bundle.
    pub fn is_source(self) -> bool {
        self.rule.prices.is_empty() || self.rule.promised() > 1
    }
}

/// One use of a rule.
#[derive(Clone, Debug)]
pub(crate) struct Instance<'a> {
    pub listed: Listed<'a>,
    /// A user for each variable.
    pub values: SmallVec<[UserId; 4]>,
    /// A resource for each atom.
    pub picks: SmallVec<[ResourceId; 4]>,
}

impl<'a> Instance<'a> {
    /// Every variable starts as the owner, and every atom with its first choice.
    pub fn new(listed: Listed<'a>) -> Self {
        let values = SmallVec::from_elem(listed.owner, listed.variables());
        Self { listed, values, picks: listed.atoms().map(Atom::first_choice).collect() }
    }

    pub fn user(&self, term: Term) -> UserId {
        match term {
            Term::Variable(index) => self.values[usize::from(index)],
            fixed => self.listed.fixed(fixed).unwrap_or(self.listed.owner),
        }
    }

    pub fn bind(&mut self, term: Term, user: UserId) {
        if let Term::Variable(index) = term {
            self.values[usize::from(index)] = user;
        }
    }

    /// The transfer of one atom.
    pub fn transfer(&self, position: usize) -> Transfer {
        let atom = self.listed.atom(position);
        Transfer { from: self.user(atom.giver), resource: self.picks[position], to: self.user(atom.receiver) }
    }

    fn copies(&self, position: usize) -> impl Iterator<Item = Transfer> {
        std::iter::repeat_n(self.transfer(position), self.listed.atom(position).count.into())
    }

    pub fn promises(&self) -> impl Iterator<Item = Transfer> {
        (0..self.listed.rule.heads.len()).flat_map(|position| self.copies(position))
    }

    pub fn payments(&self) -> impl Iterator<Item = Transfer> {
        (self.listed.rule.heads.len()..self.picks.len()).flat_map(|position| self.copies(position))
    }
}
