//! A rule as the prover reads it, and one use of it.

use muac_verifier::{Alternatives, Amount, AtomAmount, Head, ResourceId, Rule, RuleId, Term, Timestamp};
use smallvec::SmallVec;

use super::atom::{Atom, Pick, RuleRef};
use super::guard_form::GuardForm;
use super::money::Net;
use crate::{Market, UserId};

/// One resource going from one user to another. A payment is a transfer of [`ResourceId::MONEY`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Transfer {
    /// The giver.
    pub from: UserId,
    /// What is given.
    pub resource: ResourceId,
    /// The receiver.
    pub to: UserId,
}

/// What a rule says beyond its [`Rule`].
#[derive(Clone, Debug)]
pub(crate) struct Extras {
    pub alternatives: Vec<Alternatives>,
    pub amounts: Vec<AtomAmount>,
}

pub(super) static NO_EXTRAS: Extras = Extras { alternatives: Vec::new(), amounts: Vec::new() };

/// The rule's variables, in order of first occurrence.
pub(crate) fn variables<A>(rule: &Rule<A>) -> Vec<Term> {
    let is_first = |&(at, term): &(usize, Term)| !rule.terms().take(at).any(|earlier| earlier == term);
    rule.terms().enumerate().filter(|it| matches!(it.1, Term::Variable(_))).filter(is_first).map(|it| it.1).collect()
}

/// What a signer consents to, as gifts to anyone: one with a limit for each card, ascending, and last one for money.
pub(crate) struct Offers(Vec<(Rule<UserId>, Extras)>);

impl Offers {
    /// The gift of money has `pay` as its ceiling. That all its payments together stay within it is for the caller.
    pub fn new(cards: &[ResourceId], pay: Amount) -> Self {
        let gift = |resource, limit, amounts| {
            let heads = vec![Head { count: 1, resource, receiver: Term::Variable(0) }];
            let rule = Rule { heads, prices: Vec::new(), guards: Vec::new(), named: Vec::new(), limit, until: None };
            (rule, Extras { alternatives: Vec::new(), amounts })
        };
        let money = (pay > 0).then(|| gift(ResourceId::MONEY, None, vec![AtomAmount { atom: 0, amount: pay }]));
        Self(tally(cards).map(|(card, count)| gift(card, Some(count), Vec::new())).chain(money).collect())
    }

    pub fn of(&self, owner: UserId) -> impl Iterator<Item = OwnedRule<'_>> {
        self.0.iter().map(move |(rule, extras)| OwnedRule { owner, id: None, rule, extras })
    }
}

/// Each distinct resource, ascending, with how often it is listed.
pub(crate) fn tally(resources: &[ResourceId]) -> impl Iterator<Item = (ResourceId, u32)> + use<> {
    let mut sorted = resources.to_vec();
    sorted.sort();
    sorted.chunk_by(ResourceId::eq).map(|run| (run[0], run.len() as u32)).collect::<Vec<_>>().into_iter()
}

/// A stored rule's owner, and its id.
pub(crate) type RuleKey = (UserId, RuleId);

/// A rule with its owner, its choices and its amounts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OwnedRule<'a> {
    pub owner: UserId,
    /// `None` for an offer.
    pub id: Option<RuleId>,
    pub rule: &'a Rule<UserId>,
    pub extras: &'a Extras,
}

impl<'a> From<OwnedRule<'a>> for RuleRef<'a, UserId> {
    #[inline]
    fn from(OwnedRule { rule, extras, .. }: OwnedRule<'a>) -> Self {
        Self { rule, alternatives: &extras.alternatives, amounts: &extras.amounts }
    }
}

impl<'a> OwnedRule<'a> {
    pub fn find(market: &'a Market, owner: UserId, id: RuleId) -> Option<Self> {
        Some(Self { owner, id: Some(id), rule: market.rule(owner, id)?, extras: market.extras(owner, id) })
    }

    pub fn all_of(market: &'a Market, owner: UserId) -> impl Iterator<Item = Self> {
        let rules = market.rules(owner).iter();
        rules.map(move |(id, rule)| Self { owner, id: Some(*id), rule, extras: market.extras(owner, *id) })
    }

    /// The heads come first, and the prices follow.
    #[inline]
    pub fn atom(self, position: usize) -> Atom<'a> {
        Atom::at(&self.into(), position)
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

    pub fn guards(self) -> impl Iterator<Item = GuardForm<'a>> + Clone {
        self.rule.guards.iter().map(GuardForm::of)
    }

    /// Whether both stand for one stored rule, or one offer.
    pub fn is(self, other: OwnedRule<'_>) -> bool {
        std::ptr::eq(self.rule, other.rule)
    }

    pub fn has_money(self) -> bool {
        !self.extras.amounts.is_empty()
    }

    /// False for a rule that has no instance, whatever the holdings and the facts.
    #[inline]
    pub fn can_apply(self, now: Timestamp) -> bool {
        let Self { rule, owner, .. } = self;
        // A rule that lost its amounts on the way here asks for a card that nobody holds.
        let has_pick = |at, first| first != ResourceId::MONEY || self.atom(at).has_money();
        let fits = |(at, it): (usize, &Head)| {
            has_pick(at, it.resource) && (it.receiver != Term::Me || self.atom(at).has_money())
        };
        !rule.has_lapsed(now)
            && rule.limit != Some(0)
            && rule.heads.iter().enumerate().all(fits)
            && (rule.heads.len()..).zip(&rule.prices).all(|(at, it)| {
                has_pick(at, it.resource) && it.giver != it.receiver && self.fixed(it.giver) != Some(owner)
            })
    }

    /// The fewest transfers that an instance promises, and that it asks for.
    #[inline]
    pub fn least_transfers(self) -> (usize, usize) {
        if !self.has_money() {
            return (self.rule.promised(), self.rule.required());
        }
        (self.heads().map(Atom::least_transfers).sum::<usize>().max(1), self.prices().map(Atom::least_transfers).sum())
    }

    /// The fewest transfers of one instance.
    pub fn size(self) -> usize {
        let (promised, required) = self.least_transfers();
        promised + required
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
    ///
    /// A rule that gives from a set is taken for a bundle, since it would have an edge to each member.
    pub fn is_origin(self, market: &Market) -> bool {
        self.rule.prices.is_empty() || self.rule.promised() > 1 || market.gives_from_set(self)
    }
}

/// A transfer with its amount, which is 0 for a card.
pub(crate) type Move = (Transfer, Amount);

/// What the moves pay the user, less what they cost them.
pub(crate) fn earnings(user: UserId, moves: impl IntoIterator<Item = Move>) -> Net {
    let if_user = |party, amount| Net::from(if party == user { amount } else { 0 });
    moves.into_iter().map(|(it, amount)| if_user(it.to, amount) - if_user(it.from, amount)).sum()
}

/// The users whom the moves leave in debt, each once for each payment that they make.
pub(crate) fn debtors(market: &Market, moves: &[Move]) -> impl Iterator<Item = UserId> {
    let payers = moves.iter().filter(|it| it.1 > 0).map(|it| it.0.from);
    payers.filter(|&user| earnings(user, moves.iter().copied()) + market.balance(user).into() < Net::ZERO)
}

/// One use of a rule.
#[derive(Clone, Debug)]
pub(crate) struct Instance<'a> {
    pub owned: OwnedRule<'a>,
    /// A user for each variable.
    pub values: SmallVec<[UserId; 4]>,
    /// One for each atom.
    pub picks: SmallVec<[Pick<'a>; 3]>,
    /// For each copy of an atom that picks a set, the atom's position and the token. A price may leave them out, and then
    /// asks for the set.
    pub members: Vec<(usize, ResourceId)>,
}

impl<'a> Instance<'a> {
    /// Every variable starts as the owner, and every atom with its first pick.
    pub fn new(owned: OwnedRule<'a>) -> Self {
        let values = SmallVec::from_elem(owned.owner, owned.variables());
        Self { owned, values, picks: owned.atoms().map(|it| it.pick_of(it.cards.first)).collect(), members: Vec::new() }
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

    fn used_atoms(&self) -> impl Iterator<Item = Atom<'a>> {
        self.owned.atoms().zip(&self.picks).filter(|it| *it.1 != Pick::Unused).map(|it| it.0)
    }

    /// Whether it promises something, and no giver is somebody whom they must differ from.
    pub fn is_proper(&self) -> bool {
        let keeps_apart = |it: Atom<'_>| it.apart_from_giver().all(|other| self.user(other) != self.user(it.giver));
        self.promises().next().is_some() && self.used_atoms().all(keeps_apart)
    }

    /// The variables that only its guards use, in order of first occurrence there.
    pub fn hidden_variables(&self) -> Vec<Term> {
        let mut hidden = Vec::new();
        for &term in self.owned.guards().flat_map(GuardForm::terms).filter(|it| matches!(it, Term::Variable(_))) {
            if !hidden.contains(&term) && !self.used_atoms().any(|it| it.giver == term || it.receiver == term) {
                hidden.push(term);
            }
        }
        hidden
    }

    fn moves(&self, position: usize) -> impl Iterator<Item = Move> {
        let (atom, pick) = (self.owned.atom(position), self.picks[position]);
        let (from, to) = (self.user(atom.giver), self.user(atom.receiver));
        let mut members = self.members.iter().filter(move |it| it.0 == position);
        (0..atom.transfers(pick)).map(move |_| {
            let resource = members.next().map(|it| it.1).or(pick.resource()).unwrap_or(ResourceId::MONEY);
            (Transfer { from, resource, to }, pick.amount())
        })
    }

    pub fn promises(&self) -> impl Iterator<Item = Move> {
        (0..self.owned.rule.heads.len()).flat_map(|position| self.moves(position))
    }

    pub fn prices(&self) -> impl Iterator<Item = Move> {
        (self.owned.rule.heads.len()..self.picks.len()).flat_map(|position| self.moves(position))
    }

    /// How many cards it gives.
    pub fn cards(&self) -> usize {
        self.promises().filter(|it| it.1 == 0).count()
    }
}
