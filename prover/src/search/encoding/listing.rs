//! Lists the ways to bind a rule's variables, without listing its instances.
//!
//! A rule falls into *parts* that share no variable, and an instance is one *binding* of each part. So
//! `Gives(Me, axe, u) :- Gives(v, bow, Me)` has 2n bindings where it has n² instances. With pools it has 2, since
//! neither variable matters to anything else, and both can stay *open*.

use std::ops::Range;

use muac_solver::{Budget, Exhausted};
use muac_verifier::{PredicateId, ResourceId, Term};
use smallvec::SmallVec;

use super::parties::{Parties, UserSet};
use crate::market::bindings::{Bindings, Use, Who};
use crate::market::guard::{self, Condition, GuardForm};
use crate::market::rule::{Atom, OwnedRule, Side};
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
}

#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub form: Form,
    /// As in its part.
    open_givers: u32,
    /// Where the users for the rule's variables start in [`Listings::values`].
    values: u32,
}

#[derive(Clone, Default)]
pub(super) struct Part {
    /// One bit for each of its variables, atoms and guards.
    pub variables: u32,
    pub atoms: u32,
    guards: u32,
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

pub(super) struct Listing<'a> {
    pub owned: OwnedRule<'a>,
    pub parts: SmallVec<[Part; 2]>,
}

/// What an atom of a binding says about a transfer of some resource.
#[derive(Clone, Copy)]
pub(crate) enum Ends {
    /// Its giver and its receiver.
    Both(UserId, UserId),
    /// Its receiver.
    FromAnyone(UserId),
    /// It goes to anyone in the audience. It is `is_kept` for the head that is useful, and the others go along.
    ToAudience { giver: UserId, audience: Audience, is_kept: bool },
}

/// An atom of a binding, with one of its choices.
#[derive(Clone, Copy)]
pub(crate) struct BoundAtom {
    pub side: Side,
    pub ends: Ends,
    pub resource: ResourceId,
    pub count: i32,
}

/// The rules of a program, with their bindings.
pub(crate) struct Listings<'a> {
    market: &'a Market,
    purpose: Purpose,
    pub(super) rules: Vec<Listing<'a>>,
    pub(super) bindings: Vec<Binding>,
    values: Vec<UserId>,
    audiences: Vec<Vec<PredicateId>>,
}

impl<'a> Listings<'a> {
    pub fn new(market: &'a Market, purpose: Purpose) -> Self {
        Self { market, purpose, rules: Vec::new(), bindings: Vec::new(), values: Vec::new(), audiences: Vec::new() }
    }

    /// False if some rule had too many bindings, or guards that were too hard, and was left out.
    pub fn add_all(
        &mut self,
        rules: impl IntoIterator<Item = OwnedRule<'a>>,
        parties: &Parties,
        steps_per_rule: u64,
        budget: &mut Budget<'_>,
    ) -> Result<bool, Exhausted> {
        let mut has_all = true;
        for owned in rules {
            // Once one rule is missing nothing can be proved, and no other is worth waiting for.
            let steps = if has_all { steps_per_rule } else { steps_per_rule / 100 };
            has_all &= budget.within(steps, |budget| self.add(owned, parties, budget)).is_ok();
            budget.spend(0)?;
        }
        Ok(has_all)
    }

    /// Adds the rule, unless it has no instance of use. If the budget runs out, it adds nothing.
    fn add(&mut self, owned: OwnedRule<'a>, parties: &Parties, budget: &mut Budget<'_>) -> Result<(), Exhausted> {
        let (mut parts, before) = (split(owned), (self.bindings.len(), self.values.len()));
        let mut outcome = budget.spend(20).map(|()| true);
        for part in &mut parts {
            if matches!(outcome, Ok(true)) {
                outcome = self.list(owned, part, parties, budget).map(|()| !part.bindings.is_empty());
            }
        }
        if matches!(outcome, Ok(true)) {
            self.rules.push(Listing { owned, parts });
        } else {
            self.bindings.truncate(before.0);
            self.values.truncate(before.1);
        }
        outcome.map(drop)
    }

    fn list(
        &mut self,
        owned: OwnedRule<'a>,
        part: &mut Part,
        parties: &Parties,
        budget: &mut Budget<'_>,
    ) -> Result<(), Exhausted> {
        let first = self.bindings.len() as u32;
        let heads = members(part.atoms).filter(|&position| position < owned.rule.heads.len());
        part.least_useful =
            (self.purpose == Purpose::Request && heads.clone().count() == owned.rule.heads.len()).into();
        let mut needs_bound = true;
        let is_open = |&position: &usize| self.purpose != Purpose::Judging && has_open_giver(owned, position, parties);
        part.open_givers = members(part.atoms).filter(is_open).map(|position| 1 << position).sum();
        for position in members(part.open_givers) {
            part.variables &= !variables_of(&[owned.atom(position).giver]);
        }
        if part.open_givers != 0 && (part.variables, part.guards) == (0, 0) {
            self.bindings.push(Binding { form: Form::Bound, open_givers: part.open_givers, values: 0 });
            needs_bound = false;
        } else if let Some(audience) = self.open_receiver(owned, part) {
            needs_bound = heads.clone().map(|head| owned.atom(head).count).sum::<u16>() > 1;
            part.least_useful = 2;
            if self.members(audience).any(|user| user != owned.owner) {
                let forms = heads.map(|head| Form::OpenReceiver { audience, head: head as u8 });
                self.bindings.extend(forms.map(|form| Binding { form, open_givers: 0, values: 0 }));
            }
        }
        if needs_bound {
            Lister::new(self, owned, part, parties, budget).bind_rest()?;
        }
        part.bindings = first..self.bindings.len() as u32;
        Ok(())
    }

    /// The audience, if the part is heads for one variable, whose guards speak of nobody else.
    fn open_receiver(&mut self, owned: OwnedRule<'_>, part: &Part) -> Option<Audience> {
        let atoms = members(part.atoms).map(|position| owned.atom(position));
        let guards = members(part.guards).map(|position| GuardForm::of(&owned.rule.guards[position]));
        let copies: u16 = atoms.clone().map(|atom| atom.count).sum();
        let may_waste = self.purpose == Purpose::Request && !atoms.clone().any(Atom::has_choice);
        let fits = self.purpose != Purpose::Judging
            && part.variables.count_ones() == 1
            && (copies == 1 || (copies > 1 && may_waste))
            && atoms.clone().all(|atom| atom.side == Side::Head);
        let mut predicates: Vec<PredicateId> =
            fits.then(|| guards.map(GuardForm::membership).collect::<Option<_>>())??;
        predicates.sort_unstable();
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
    ) -> impl Iterator<Item = BoundAtom> + use<'a> {
        let atom @ Atom { side, giver, count, receiver, cards: _ } = owned.atom(position);
        let user = |term| match term {
            Term::Variable(variable) => self.value(binding, variable.into()),
            fixed => owned.fixed(fixed).unwrap_or(owned.owner),
        };
        let ends = match binding.form {
            Form::Bound if binding.open_givers >> position & 1 == 1 => Ends::FromAnyone(user(receiver)),
            Form::Bound => Ends::Both(user(giver), user(receiver)),

            Form::OpenReceiver { audience, head } => {
                Ends::ToAudience { giver: owned.owner, audience, is_kept: usize::from(head) == position }
            }
        };
        atom.choices().map(move |resource| BoundAtom { side, ends, resource, count: count.into() })
    }

    /// Visits every atom on one side.
    pub fn for_each_atom(
        &self,
        side: Side,
        budget: &mut Budget<'_>,
        mut visit: impl FnMut(BoundAtom),
    ) -> Result<(), Exhausted> {
        for Listing { owned, parts } in &self.rules {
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

/// Whether the atom is a price of one token from a variable that occurs nowhere else.
///
/// An inbox keeps out only its own user. The owner mustn't pay either, so they must be that user or have none to give.
fn has_open_giver(owned: OwnedRule<'_>, position: usize, parties: &Parties) -> bool {
    let atom = owned.atom(position);
    matches!(atom.giver, Term::Variable(_))
        && atom.count == 1
        && owned.rule.terms().filter(|&term| term == atom.giver).count() == 1
        && (atom.receiver == Term::Me || atom.choices().all(|it| !parties.givers(it).contains(owned.owner)))
}

/// One bit for each variable among the terms.
fn variables_of(terms: &[Term]) -> u32 {
    terms.iter().fold(0, |bits, term| if let Term::Variable(it) = term { bits | 1 << it } else { bits })
}

fn split(owned: OwnedRule<'_>) -> SmallVec<[Part; 2]> {
    let atoms = (0..).zip(owned.atoms()).map(|(at, atom)| (variables_of(&[atom.giver, atom.receiver]), 1 << at, 0));
    let guards = (0..).zip(owned.guards()).map(|(at, guard)| (variables_of(guard.terms()), 0, 1 << at));
    let mut parts = SmallVec::<[Part; 2]>::new();
    for (variables, atoms, guards) in atoms.chain(guards) {
        let mut joined = Part { variables, atoms, guards, ..Part::default() };
        parts.retain(|part| {
            if part.variables & variables != 0 {
                joined.variables |= part.variables;
                joined.atoms |= part.atoms;
                joined.guards |= part.guards;
            }
            part.variables & variables == 0
        });
        parts.push(joined);
    }
    parts
}

/// A variable's user must be in one of these sets.
struct Restriction<'l> {
    variable: Term,
    sets: SmallVec<[&'l UserSet; 2]>,
}

/// Binds a part's variables in every way, one variable after another.
struct Lister<'l, 'a, 'b> {
    listings: &'l mut Listings<'a>,
    part: &'l Part,
    instance: Use<'a>,
    bindings: Bindings,
    conditions: SmallVec<[Condition<'a>; 1]>,
    restrictions: SmallVec<[Restriction<'l>; 3]>,
    /// The variables of its atoms that have no user yet. Those of its guards alone need only one witness.
    unbound: SmallVec<[Term; 4]>,
    budget: &'l mut Budget<'b>,
}

impl<'l, 'a, 'b> Lister<'l, 'a, 'b> {
    fn new(
        listings: &'l mut Listings<'a>,
        owned: OwnedRule<'a>,
        part: &'l Part,
        parties: &'l Parties,
        budget: &'l mut Budget<'b>,
    ) -> Self {
        let mut bindings = Bindings::default();
        let instance = bindings.instantiate(owned);
        let mut unbound = SmallVec::new();
        for atom in members(part.atoms).map(|position| owned.atom(position)) {
            atom.apart_from_giver().for_each(|it| bindings.keep_apart(instance.who(atom.giver), instance.who(it)));
            unbound.extend(
                [atom.giver, atom.receiver].into_iter().filter(|&it| variables_of(&[it]) & part.variables != 0),
            );
        }
        unbound.sort_unstable();
        unbound.dedup();
        let conditions = guard::conditions(listings.market, instance).zip(0..);
        let conditions = conditions.filter(|(_, at)| part.guards >> at & 1 == 1).map(|(it, _)| it).collect();
        let restrictions = restrictions(listings.purpose, owned, part, parties);
        Self { listings, part, instance, bindings, conditions, restrictions, unbound, budget }
    }

    fn bind_rest(&mut self) -> Result<(), Exhausted> {
        if !self.bindings.is_consistent() || !self.conditions.iter().all(|it| it.may_hold(&self.bindings)) {
            return Ok(());
        }
        let narrowest = (0..self.unbound.len()).min_by_key(|&at| self.narrowest_domain(self.unbound[at]).0);
        let Some(at) = narrowest else { return self.record() };
        let variable = self.unbound.remove(at);
        for user in self.candidates(variable)? {
            self.budget.spend(4)?;
            let mark = self.bindings.mark();
            self.bindings.unify(self.instance.who(variable), Who::User(user));
            self.bind_rest()?;
            self.bindings.undo(mark);
        }
        self.unbound.insert(at, variable);
        Ok(())
    }

    fn narrowest_domain(&self, variable: Term) -> (usize, Domain) {
        let restrictions = self.restrictions.iter().enumerate().filter(|(_, it)| it.variable == variable);
        let restrictions =
            restrictions.map(|(at, it)| (it.sets.iter().map(|set| set.list.len()).sum(), Domain::Restriction(at)));
        let who = self.instance.who(variable);
        let guards = self.conditions.iter().enumerate().filter(|(_, it)| it.arguments().contains(&who));
        let guards = guards.map(|(at, it)| (it.rows(&self.bindings).len(), Domain::Guard(at)));
        let everyone = (self.listings.market.users().len(), Domain::Everyone);
        restrictions.chain(guards).fold(everyone, |best, next| if next.0 <= best.0 { next } else { best })
    }

    /// The users, ascending, who meet the variable's restrictions. They may yet fail a guard.
    fn candidates(&mut self, variable: Term) -> Result<Vec<UserId>, Exhausted> {
        let (size, domain) = self.narrowest_domain(variable);
        self.budget.spend(size / 4)?;
        let mut users: Vec<UserId> = match domain {
            Domain::Everyone => self.listings.market.users().collect(),
            Domain::Guard(at) => self.conditions[at].users_for(self.instance.who(variable), &self.bindings).collect(),
            Domain::Restriction(at) => self.restrictions[at].sets.iter().flat_map(|set| &set.list).copied().collect(),
        };
        for (at, it) in self.restrictions.iter().enumerate() {
            if it.variable == variable && domain != Domain::Restriction(at) {
                self.budget.spend(users.len() * it.sets.len() / 8)?;
                users.retain(|&user| it.sets.iter().any(|set| set.contains(user)));
            }
        }
        users.sort_unstable();
        users.dedup();
        Ok(users)
    }

    fn record(&mut self) -> Result<(), Exhausted> {
        self.budget.spend(20)?;
        let mark = self.bindings.mark();
        if self.conditions.is_empty() || guard::satisfy(&self.conditions, &mut self.bindings, self.budget)? {
            let Listings { bindings, values, .. } = self.listings;
            let open_givers = self.part.open_givers;
            bindings.push(Binding { form: Form::Bound, open_givers, values: values.len() as u32 });
            let value = |variable| self.bindings.user(Who::Open(variable)).unwrap_or(self.instance.owned.owner);
            values.extend((0..u32::BITS - self.part.variables.leading_zeros()).map(value));
        }
        self.bindings.undo(mark);
        Ok(())
    }
}

/// Where a variable's candidates come from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Domain {
    Restriction(usize),
    Guard(usize),
    Everyone,
}

/// A price's giver must be able to give it, and enough of the heads must be useful to their receiver.
fn restrictions<'l>(
    purpose: Purpose,
    owned: OwnedRule<'_>,
    part: &Part,
    parties: &'l Parties,
) -> SmallVec<[Restriction<'l>; 3]> {
    let atoms = members(part.atoms).map(|position| owned.atom(position));
    let (heads, prices): (SmallVec<[_; 2]>, SmallVec<[_; 2]>) = atoms.partition(|atom| atom.side == Side::Head);
    let can_give = |price: &Atom<'_>| Restriction {
        variable: price.giver,
        sets: price.choices().map(|it| parties.givers(it)).collect(),
    };
    let can_use_one = |heads: &[Atom<'_>]| {
        let sets = heads.iter().flat_map(|head| head.choices()).map(|resource| parties.receivers(resource));
        Some(Restriction { variable: heads[0].receiver, sets: sets.collect::<Option<_>>()? })
    };
    let mut restrictions: SmallVec<_> = prices.iter().map(can_give).collect();
    if purpose != Purpose::Request || heads.iter().map(|head| head.count).sum::<u16>() == part.least_useful {
        restrictions.extend(heads.chunks(1).filter_map(can_use_one));
    } else if part.least_useful > 0 && heads.iter().all(|head| head.receiver == heads[0].receiver) {
        restrictions.extend(can_use_one(&heads));
    }
    restrictions
}
