//! What an atom means, a rule as the prover reads it, and one use of it.
//!
//! Only [`Atom::at`] takes heads and prices apart, so a new field of theirs fails to compile there. Code that must
//! handle all that an atom can say takes the [`Atom`] apart in turn, without `..`.

use muac_verifier::{Alternatives, Head, Price, ResourceId, Rule, RuleId, Term, Timestamp};
use smallvec::SmallVec;

use super::guard::GuardForm;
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

/// The two parts that an atom can have in a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Side {
    /// It promises the transfer.
    Head,
    /// The transfer pays it.
    Price,
}

/// A head or a price, such as `Gives(v, 2 axe | bow, Me)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Atom<'a> {
    pub side: Side,
    pub giver: Term,
    pub count: u16,
    pub receiver: Term,
    /// The first choice, and the others.
    pub cards: (&'a ResourceId, &'a [ResourceId]),
}

/// The rule's atoms: first the heads, and then the prices.
pub(crate) fn atoms<'a, A>(
    rule: &'a Rule<A>,
    alternatives: &'a [Alternatives],
) -> impl ExactSizeIterator<Item = Atom<'a>> + Clone {
    (0..rule.heads.len() + rule.prices.len()).map(move |position| Atom::at(rule, alternatives, position))
}

/// The rule's variables, in order of first occurrence.
pub(crate) fn variables<A>(rule: &Rule<A>) -> Vec<Term> {
    let is_first = |&(at, term): &(usize, Term)| !rule.terms().take(at).any(|earlier| earlier == term);
    rule.terms().enumerate().filter(|it| matches!(it.1, Term::Variable(_))).filter(is_first).map(|it| it.1).collect()
}

impl<'a> Atom<'a> {
    #[inline]
    fn at<A>(rule: &'a Rule<A>, alternatives: &'a [Alternatives], position: usize) -> Self {
        let others = Alternatives::of(alternatives, position);
        if let Some(&Head { count, ref resource, receiver }) = rule.heads.get(position) {
            return Self { side: Side::Head, giver: Term::Me, count, receiver, cards: (resource, others) };
        }
        let Price { giver, count, ref resource, receiver } = rule.prices[position - rule.heads.len()];
        Self { side: Side::Price, giver, count, receiver, cards: (resource, others) }
    }

    /// Who must differ from the giver: nobody gives to themselves, and an owner doesn't pay their own price.
    pub fn apart_from_giver(self) -> impl Iterator<Item = Term> + use<> {
        std::iter::once(self.receiver).chain((self.side == Side::Price).then_some(Term::Me))
    }

    /// Ascending.
    pub fn choices(self) -> impl Iterator<Item = ResourceId> + Clone + use<'a> {
        std::iter::once(self.cards.0).chain(self.cards.1).copied()
    }

    pub fn first_choice(self) -> ResourceId {
        *self.cards.0
    }

    pub fn has_choice(self) -> bool {
        !self.cards.1.is_empty()
    }

    pub fn choice_after(self, pick: ResourceId) -> Option<ResourceId> {
        self.cards.1.get(self.cards.1.partition_point(|&other| other <= pick)).copied()
    }
}

/// A rule with its owner and its choices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OwnedRule<'a> {
    pub owner: UserId,
    /// `None` for an offer.
    pub id: Option<RuleId>,
    pub rule: &'a Rule<UserId>,
    pub alternatives: &'a [Alternatives],
}

impl<'a> OwnedRule<'a> {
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
        Atom::at(self.rule, self.alternatives, position)
    }

    pub fn atoms(self) -> impl ExactSizeIterator<Item = Atom<'a>> + Clone {
        atoms(self.rule, self.alternatives)
    }

    pub fn heads(self) -> impl Iterator<Item = Atom<'a>> + Clone {
        self.atoms().take(self.rule.heads.len())
    }

    pub fn prices(self) -> impl Iterator<Item = Atom<'a>> + Clone {
        self.atoms().skip(self.rule.heads.len())
    }

    pub fn guards(self) -> impl Iterator<Item = GuardForm<'a>> + Clone {
        self.rule.guards.iter().map(GuardForm::of)
    }

    /// False for a rule that has no instance, whatever the holdings and the facts.
    #[inline]
    pub fn can_apply(self, now: Timestamp) -> bool {
        let Self { rule, owner, .. } = self;
        !rule.has_lapsed(now)
            && rule.limit != Some(0)
            && rule.heads.iter().all(|head| head.receiver != Term::Me)
            && rule.prices.iter().all(|it| it.giver != it.receiver && self.fixed(it.giver) != Some(owner))
    }

    /// The transfers of one instance.
    pub fn size(self) -> usize {
        self.rule.promised() + self.rule.required()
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

    /// An *origin* can yield a transfer that no other has to make up for: a gift or a bundle.
    pub fn is_origin(self) -> bool {
        self.rule.prices.is_empty() || self.rule.promised() > 1
    }
}

/// One use of a rule.
#[derive(Clone, Debug)]
pub(crate) struct Instance<'a> {
    pub owned: OwnedRule<'a>,
    /// A user for each variable.
    pub values: SmallVec<[UserId; 4]>,
    /// A resource for each atom.
    pub picks: SmallVec<[ResourceId; 4]>,
}

impl<'a> Instance<'a> {
    /// Every variable starts as the owner, and every atom with its first choice.
    pub fn new(owned: OwnedRule<'a>) -> Self {
        let values = SmallVec::from_elem(owned.owner, owned.variables());
        Self { owned, values, picks: owned.atoms().map(Atom::first_choice).collect() }
    }

    pub fn user(&self, term: Term) -> UserId {
        match term {
            Term::Variable(index) => self.values[usize::from(index)],
            fixed => self.owned.fixed(fixed).unwrap_or(self.owned.owner),
        }
    }

    pub fn bind(&mut self, term: Term, user: UserId) {
        if let Term::Variable(index) = term {
            self.values[usize::from(index)] = user;
        }
    }

    pub fn keeps_apart(&self) -> bool {
        self.owned.atoms().all(|atom| atom.apart_from_giver().all(|other| self.user(other) != self.user(atom.giver)))
    }

    /// The transfer of one atom.
    pub fn transfer(&self, position: usize) -> Transfer {
        let atom = self.owned.atom(position);
        Transfer { from: self.user(atom.giver), resource: self.picks[position], to: self.user(atom.receiver) }
    }

    fn copies(&self, position: usize) -> impl Iterator<Item = Transfer> {
        std::iter::repeat_n(self.transfer(position), self.owned.atom(position).count.into())
    }

    pub fn promises(&self) -> impl Iterator<Item = Transfer> {
        (0..self.owned.rule.heads.len()).flat_map(|position| self.copies(position))
    }

    pub fn prices(&self) -> impl Iterator<Item = Transfer> {
        (self.owned.rule.heads.len()..self.picks.len()).flat_map(|position| self.copies(position))
    }
}
