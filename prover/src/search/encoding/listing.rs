//! The ways to bind a rule's variables, which stand for its instances without listing them.
//!
//! A rule falls into *parts* that share no variable, and an instance is one *binding* of each part. So
//! `Gives(Me, axe, u) :- Gives(v, bow, Me)` has 2n bindings where it has n² instances. With pools it has 2, since
//! neither variable matters to anything else, and both can stay *open*.

use std::ops::Range;

use muac_solver::{Budget, Column, Exhausted};
use muac_verifier::{Amount, PredicateId, ResourceId, Term};
use smallvec::SmallVec;

use super::labels::{Labelled, Labels};
use super::money::Bands;
use crate::market::atom::{Atom, Side};
use crate::market::rule::OwnedRule;
use crate::{Market, UserId};

/// What a program is for, which decides the bindings that it needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A smallest exchange. It has no instance whose transfers are all useless, since it would be fair without it.
    Request,
    /// Every transfer is useful.
    Clearing,
    /// Every transfer is useful, and no variable stays open.
    Judging,
}

/// The users who meet some guards of one argument, such as `in_guild(u)`, by its place in [`Listings::audiences`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Audience(u16);

/// How a binding treats its part's variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// Each has a user, but for the open givers.
    Bound,
    /// The part's heads go to anyone in the audience, and only one copy of this head is useful.
    OpenReceiver { audience: Audience, head: u8 },
    /// The part's one atom is a head of a [lax](super::lax) rule, whose copies each go to anyone.
    Scattered { everyone: Audience },
    /// The part's one atom is a [lot](super::lots) that goes through a pool.
    Lot,
}

#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub form: Form,
    /// As in its part.
    pub open_givers: u32,
    /// Where the users for the rule's variables start in [`Listings::values`].
    pub values: u32,
}

#[derive(Clone, Default)]
pub(super) struct Part {
    /// One bit for each of its variables, atoms and guards.
    pub variables: u32,
    pub atoms: u32,
    pub guards: u32,
    /// The atoms that are one token from a giver who may be anyone.
    pub open_givers: u32,
    /// Places in [`Listings::bindings`].
    pub bindings: Range<u32>,
    /// A bound binding is needed only where this many of its transfers are useful.
    pub least_useful: u16,
}

/// The positions of the bits that are set.
pub(super) fn members(mut bits: u32) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(position)
    })
}

/// A rule with ceilings is listed once for each set of them that goes unused, and those are in none of its parts.
pub(super) struct Listing<'a> {
    pub owned: OwnedRule<'a>,
    pub parts: SmallVec<[Part; 2]>,
    /// Whether it stands for a [laxer](super::lax) rule.
    pub is_lax: bool,
}

/// What an atom of a binding says about a transfer of some resource.
#[derive(Clone, Copy)]
pub(crate) enum Ends {
    /// Its giver and its receiver.
    Both(UserId, UserId),
    /// Its receiver.
    FromAnyone(UserId),
    /// It goes to anyone in the audience. So many of its copies may be `useful`, and the others go along.
    ToAudience { giver: UserId, audience: Audience, useful: u16 },
    /// Its owner. All its copies go to one other user, or come from one.
    Lot(UserId),
}

/// An atom of a binding, with one of its choices.
#[derive(Clone, Copy)]
pub(crate) struct BoundAtom<'a> {
    pub position: u8,
    pub side: Side,
    pub ends: Ends,
    /// A label, or a band of amounts.
    pub resource: ResourceId,
    /// What a head takes from its owner's holdings.
    pub item: ResourceId,
    pub count: i32,
    /// A price's amount, or what a head is charged for its band.
    pub amount: Option<&'a Amount>,
    pub is_offer: bool,
    /// In a solution, the column that it is from.
    pub column: Option<Column>,
}

/// The rules of a program, with their bindings.
pub(crate) struct Listings<'a> {
    pub(super) market: &'a Market,
    pub(super) purpose: Purpose,
    pub bands: Bands<'a>,
    pub(super) labels: Labels,
    /// Who is tried for a variable that may be anyone, if not every user.
    pub everyone: Option<&'a [UserId]>,
    /// The rule that a request must use, though nobody needs what it gives.
    pub required: Option<OwnedRule<'a>>,
    /// Whether the next rule is listed as if its owner could pay a price that goes to someone else. See [`super::lax`].
    pub(super) lets_owner_pay: bool,
    pub(super) rules: Vec<Listing<'a>>,
    pub(super) bindings: Vec<Binding>,
    pub(super) values: Vec<UserId>,
    audiences: Vec<Vec<PredicateId>>,
}

impl<'a> Listings<'a> {
    pub fn new(market: &'a Market, purpose: Purpose, bands: Bands<'a>, labels: Labels) -> Self {
        Self {
            market,
            purpose,
            bands,
            labels,
            everyone: None,
            required: None,
            lets_owner_pay: false,
            rules: Vec::new(),
            bindings: Vec::new(),
            values: Vec::new(),
            audiences: Vec::new(),
        }
    }

    /// How many choices of cards and tokens the atom has after its first.
    #[inline]
    pub(super) fn further_choices(&self, owned: OwnedRule<'_>, position: usize) -> usize {
        self.labels
            .count(owned, position)
            .map_or_else(|| owned.atom(position).cards.others.len(), |it| it.saturating_sub(1))
    }

    /// Whether the atom's choices get columns of their own. A ceiling's choices are the bands below it.
    #[inline]
    pub(super) fn has_picks(&self, owned: OwnedRule<'_>, position: usize) -> bool {
        let atom = owned.atom(position);
        atom.has_choice()
            || atom.may_go_unused()
            || atom.amounts.len() > 1
            || self.labels.count(owned, position).is_some_and(|it| it > 1 || self.picks_per_use(owned, position) > 1)
    }

    /// One, but for a set whose copies each pick for themselves. A price that lists only its set has nothing to pick.
    #[inline]
    pub(super) fn picks_per_use(&self, owned: OwnedRule<'_>, position: usize) -> u16 {
        let Some(choices) = self.labels.count(owned, position) else { return 1 };
        let atom = owned.atom(position);
        if self.market.is_counted_set(atom) && (atom.side == Side::Head || choices > 1) { atom.count } else { 1 }
    }

    /// The users who meet these predicates, which must ascend. `None` if there are too many audiences.
    pub(super) fn audience(&mut self, predicates: Vec<PredicateId>) -> Option<Audience> {
        let place = self.audiences.iter().position(|known| *known == predicates).unwrap_or(self.audiences.len());
        let audience = Audience(place.try_into().ok()?);
        self.audiences.extend((place == self.audiences.len()).then_some(predicates));
        Some(audience)
    }

    pub fn is_everyone(&self, audience: Audience) -> bool {
        self.audiences[usize::from(audience.0)].is_empty()
    }

    pub fn includes(&self, audience: Audience, user: UserId) -> bool {
        self.audiences[usize::from(audience.0)].iter().all(|&it| self.market.relation(it).contains(&[user]))
    }

    pub fn members(&self, audience: Audience) -> impl Iterator<Item = UserId> {
        let first = self.audiences[usize::from(audience.0)].first();
        let in_first = first.into_iter().flat_map(|&predicate| self.market.facts(predicate)).map(|row| row[0]);
        let everyone = first.is_none().then(|| self.market.users()).into_iter().flatten();
        in_first.filter(move |&user| self.includes(audience, user)).chain(everyone)
    }

    /// The user for a variable of a bound binding.
    pub(super) fn value(&self, binding: Binding, variable: usize) -> UserId {
        self.values[binding.values as usize + variable]
    }

    /// The atom under the binding, with each of its choices.
    #[inline]
    pub(super) fn atoms(
        &self,
        owned: OwnedRule<'a>,
        binding: Binding,
        position: usize,
    ) -> impl Iterator<Item = BoundAtom<'a>> + use<'a, '_> {
        let atom @ Atom { side, giver, count, receiver, cards: _, amounts } = owned.atom(position);
        let count = count / self.picks_per_use(owned, position);
        let cards = self.labels.of(owned, position);
        let user = |term| match term {
            Term::Variable(variable) => self.value(binding, variable.into()),
            fixed => owned.fixed(fixed).unwrap_or(owned.owner),
        };
        let ends = match binding.form {
            Form::Bound if binding.open_givers >> position & 1 == 1 => Ends::FromAnyone(user(receiver)),
            Form::Bound => Ends::Both(user(giver), user(receiver)),
            Form::Lot => Ends::Lot(owned.owner),
            Form::OpenReceiver { audience, head } => {
                Ends::ToAudience { giver: owned.owner, audience, useful: (usize::from(head) == position).into() }
            }
            Form::Scattered { everyone } => Ends::ToAudience { giver: owned.owner, audience: everyone, useful: count },
        };
        let (position, is_offer) = (position as u8, owned.id.is_none());
        let bound = move |Labelled { item, label }, count, amount| BoundAtom {
            position,
            side,
            ends,
            resource: label,
            item,
            count,
            amount,
            is_offer,
            column: None,
        };
        let payments = (0..).map_while(move |nth| match side {
            _ if amounts.is_empty() => None,
            Side::Head => self.bands.within(atom.most_money(), nth).map(Some),
            Side::Price => amounts.get(nth).map(|it| Some((self.bands.band_of(it.amount)?, &it.amount))),
        });
        let cards = cards.map(move |card| bound(card, count.into(), None));
        cards.chain(
            payments.flatten().map(move |(band, amount)| bound(Labelled { item: band, label: band }, 1, Some(amount))),
        )
    }

    /// Visits every atom on one side.
    pub fn for_each_atom(
        &self,
        side: Side,
        budget: &mut Budget<'_>,
        mut visit: impl FnMut(BoundAtom<'a>),
    ) -> Result<(), Exhausted> {
        for Listing { owned, parts, .. } in &self.rules {
            for part in parts {
                budget.spend(3 * part.bindings.len())?;
                for position in members(part.atoms).filter(|&position| owned.atom(position).side == side) {
                    for binding in part.bindings.clone() {
                        self.atoms(*owned, self.bindings[binding as usize], position).for_each(&mut visit);
                    }
                }
            }
        }
        Ok(())
    }
}

/// One bit for each variable among the terms.
pub(super) fn variables_of(terms: &[Term]) -> u32 {
    terms.iter().fold(0, |bits, term| if let Term::Variable(it) = term { bits | 1 << it } else { bits })
}
