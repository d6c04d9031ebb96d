//! Binds the variables of one part of a rule in every way that can be of use.

use muac_solver::{Budget, Exhausted};
use muac_verifier::Term;
use smallvec::{SmallVec, smallvec};

use super::listing::{Binding, Form, Listings, Part, Purpose, members, variables_of};
use super::parties::{Parties, UserSet};
use crate::UserId;
use crate::market::atom::Side;
use crate::market::bindings::{Bindings, Use, Who};
use crate::market::guard::{self, Condition};
use crate::market::rule::OwnedRule;

/// A variable's user must be in one of these sets.
struct Restriction<'l> {
    variable: Term,
    sets: SmallVec<[&'l UserSet; 2]>,
}

/// Binds a part's variables in every way, one variable after another.
pub(super) struct Lister<'l, 'a, 'b> {
    listings: &'l mut Listings<'a>,
    part: &'l Part,
    instance: Use<'a>,
    bindings: Bindings,
    conditions: SmallVec<[Condition<'a>; 1]>,
    restrictions: SmallVec<[Restriction<'l>; 3]>,
    /// The variables of its atoms that have no user yet. Those of its guards alone need only one witness.
    unbound: SmallVec<[Term; 4]>,
    columns_per_binding: usize,
    budget: &'l mut Budget<'b>,
}

impl<'l, 'a, 'b> Lister<'l, 'a, 'b> {
    pub fn new(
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
            for it in atom.apart_from_giver() {
                bindings.keep_apart(instance.who(atom.giver), instance.who(it));
            }
            unbound.extend(
                [atom.giver, atom.receiver].into_iter().filter(|&it| variables_of(&[it]) & part.variables != 0),
            );
        }
        unbound.sort_unstable();
        unbound.dedup();
        let conditions = guard::conditions(listings.market, instance).zip(0..);
        let conditions = conditions.filter(|(_, at)| part.guards >> at & 1 == 1).map(|(it, _)| it).collect();
        let restrictions = restrictions(listings, owned, part, parties);
        let columns = |position| listings.further_choices(owned, position) + owned.atom(position).amounts.len() / 2;
        let columns_per_binding = 1 + members(part.atoms).map(columns).sum::<usize>();
        Self { listings, part, instance, bindings, conditions, restrictions, unbound, columns_per_binding, budget }
    }

    pub fn bind_rest(&mut self) -> Result<(), Exhausted> {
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

    fn narrowest_domain(&self, variable: Term) -> (usize, Candidates) {
        let restrictions = self.restrictions.iter().enumerate().filter(|(_, it)| it.variable == variable);
        let restrictions =
            restrictions.map(|(at, it)| (it.sets.iter().map(|set| set.list.len()).sum(), Candidates::Restriction(at)));
        let who = self.instance.who(variable);
        let guards = self.conditions.iter().enumerate().filter(|(_, it)| it.arguments().contains(&who));
        let guards = guards.map(|(at, it)| (it.rows(&self.bindings).len(), Candidates::Guard(at)));
        let everyone =
            (self.listings.everyone.map_or(self.listings.market.users().len(), <[_]>::len), Candidates::Everyone);
        // Each user on the way is taken to lead to as many others as the first does.
        let paths = self.path_to(who).map(|path| {
            (self.conditions[path.first].rows(&self.bindings).len().saturating_pow(2), Candidates::Path(path))
        });
        restrictions.chain(guards).chain(paths).fold(everyone, |best, next| if next.0 <= best.0 { next } else { best })
    }

    /// Two guards that lead from a known user to this variable, as `friend(Me, m), friend(m, u)` do.
    fn path_to(&self, end: Who) -> Option<Path> {
        let is_open = |who: Who| self.bindings.user(who).is_none();
        let guards = || self.conditions.iter().enumerate();
        guards().filter(|(_, it)| it.arguments().contains(&end)).find_map(|(second, last_guard)| {
            let &middle = last_guard.arguments().iter().find(|&&it| it != end && is_open(it))?;
            let leads_there =
                |it: &Condition<'_>| it.arguments().contains(&middle) && !it.arguments().iter().all(|&it| is_open(it));
            let (first, _) = guards().find(|&(at, it)| at != second && leads_there(it))?;
            Some(Path { first, middle, second })
        })
    }

    /// Every user whom the path may lead to, with repeats.
    fn follow(&mut self, path: Path, end: Who) -> Result<Vec<UserId>, Exhausted> {
        let mut users = Vec::new();
        for middle in self.conditions[path.first].users_for(path.middle, &self.bindings).collect::<Vec<_>>() {
            let (mark, before) = (self.bindings.mark(), users.len());
            self.bindings.unify(path.middle, Who::User(middle));
            users.extend(self.conditions[path.second].users_for(end, &self.bindings));
            self.bindings.undo(mark);
            self.budget.spend(2 + (users.len() - before) / 4)?;
        }
        Ok(users)
    }

    /// The users, ascending, who meet the variable's restrictions. They may yet fail a guard.
    fn candidates(&mut self, variable: Term) -> Result<Vec<UserId>, Exhausted> {
        let (size, domain) = self.narrowest_domain(variable);
        self.budget.spend(size / 4)?;
        let mut users: Vec<UserId> = match domain {
            Candidates::Everyone => {
                self.listings.everyone.map_or_else(|| self.listings.market.users().collect(), Vec::from)
            }
            Candidates::Guard(at) => {
                self.conditions[at].users_for(self.instance.who(variable), &self.bindings).collect()
            }
            Candidates::Path(path) => self.follow(path, self.instance.who(variable))?,
            Candidates::Restriction(at) => {
                self.restrictions[at].sets.iter().flat_map(|set| &set.list).copied().collect()
            }
        };
        for (at, it) in self.restrictions.iter().enumerate() {
            if it.variable == variable && domain != Candidates::Restriction(at) {
                self.budget.spend(users.len() * it.sets.len() / 8)?;
                users.retain(|&user| it.sets.iter().any(|set| set.contains(user)));
            }
        }
        users.sort_unstable();
        users.dedup();
        Ok(users)
    }

    fn record(&mut self) -> Result<(), Exhausted> {
        self.budget.spend(20 * self.columns_per_binding)?;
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
enum Candidates {
    Restriction(usize),
    Guard(usize),
    Path(Path),
    Everyone,
}

/// Two guards, by their positions, and the open variable that they share.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Path {
    first: usize,
    middle: Who,
    second: usize,
}

/// A price's giver must be able to give it, and enough of the heads must be useful to their receiver. A lot
/// that has a pool is bound only to those whom the pool doesn't reach.
fn restrictions<'l>(
    Listings { purpose, labels, .. }: &Listings<'_>,
    owned: OwnedRule<'_>,
    part: &Part,
    parties: &'l Parties,
) -> SmallVec<[Restriction<'l>; 3]> {
    let (heads, prices): (SmallVec<[usize; 2]>, SmallVec<[usize; 2]>) =
        members(part.atoms).partition(|&position| owned.atom(position).side == Side::Head);
    let receiver = |head: usize| owned.atom(head).receiver;
    let can_give = |&price: &usize| Restriction {
        variable: owned.atom(price).giver,
        sets: labels.choices(owned, price).map(|it| parties.givers(it)).collect(),
    };
    let can_use_one = |heads: &[usize]| {
        let sets = heads.iter().flat_map(|&head| labels.choices(owned, head)).map(|label| parties.receivers(label));
        Some(Restriction { variable: receiver(heads[0]), sets: sets.collect::<Option<_>>()? })
    };
    let mut restrictions: SmallVec<_> = prices.iter().map(can_give).collect();
    for atom in heads.iter().chain(&prices).map(|&position| owned.atom(position)) {
        let unpooled = parties.beyond_pool(owned.owner, atom);
        restrictions.extend(unpooled.map(|set| Restriction { variable: atom.partner(), sets: smallvec![set] }));
    }
    if *purpose != Purpose::Request
        || heads.iter().map(|&head| owned.atom(head).count).sum::<u16>() == part.least_useful
    {
        restrictions.extend(heads.chunks(1).filter_map(can_use_one));
    } else if part.least_useful > 0 && heads.iter().all(|&head| receiver(head) == receiver(heads[0])) {
        restrictions.extend(can_use_one(&heads));
    }
    restrictions
}
