//! Adds a rule to the [listings](super::listing): splits it into parts, and decides which variables can stay open.

use muac_solver::{Budget, Exhausted};
use muac_verifier::{PredicateId, Term};
use smallvec::SmallVec;

use super::lister::Lister;
use super::listing::{Audience, Binding, Form, Listing, Listings, Part, Purpose, members, variables_of};
use super::parties::Parties;
use crate::market::atom::{Atom, Side};
use crate::market::rule::OwnedRule;
use crate::search::constants::{SPARE_BINDINGS, STEPS_PER_BINDING};

impl<'a> Listings<'a> {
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
            // Once one rule is missing nothing can be proved, and no unusual one is worth waiting for.
            let steps = if has_all { steps_per_rule } else { steps_per_rule.min(self.usual_steps(owned)) };
            has_all &= self.add_exactly(owned, parties, steps, budget)?;
        }
        Ok(has_all)
    }

    /// The steps that are enough to bind one variable of the rule to every user.
    pub(super) fn usual_steps(&self, owned: OwnedRule<'_>) -> u64 {
        let users = self.everyone.map_or(self.market.users().len(), <[_]>::len);
        let choices: usize = (0..owned.atoms().len()).map(|position| self.further_choices(owned, position)).sum();
        STEPS_PER_BINDING * (users + choices + SPARE_BINDINGS) as u64
    }

    /// Adds every binding of the rule. False, and nothing is added, if that takes more than `steps`.
    pub(super) fn add_exactly(
        &mut self,
        owned: OwnedRule<'a>,
        parties: &Parties,
        steps: u64,
        budget: &mut Budget<'_>,
    ) -> Result<bool, Exhausted> {
        let heads = (0..).zip(owned.heads()).filter(|_| owned.has_money());
        let ceilings: u32 = heads.map(|(at, head)| u32::from(head.may_go_unused()) << at).sum();
        let subsets = std::iter::successors(Some(ceilings), |&set| Some(set.checked_sub(1)? & ceilings));
        let mut unused = subsets.filter(|set| (set.count_ones() as usize) < owned.rule.heads.len());
        self.add_within(steps, budget, |listings, budget| {
            unused.try_for_each(|it| listings.add(owned, it, parties, budget))
        })
    }

    /// Runs `add`, and takes back what it has added if it needs more than `steps`.
    pub(super) fn add_within(
        &mut self,
        steps: u64,
        budget: &mut Budget<'_>,
        add: impl FnOnce(&mut Self, &mut Budget<'_>) -> Result<(), Exhausted>,
    ) -> Result<bool, Exhausted> {
        let (rules, bindings, values) = (self.rules.len(), self.bindings.len(), self.values.len());
        let is_added = budget.within(steps, |budget| add(self, budget)).is_ok();
        if !is_added {
            self.rules.truncate(rules);
            self.bindings.truncate(bindings);
            self.values.truncate(values);
        }
        budget.spend(0).map(|()| is_added)
    }

    /// Adds the rule without its `unused` ceilings, unless it has no instance of use.
    fn add(
        &mut self,
        owned: OwnedRule<'a>,
        unused: u32,
        parties: &Parties,
        budget: &mut Budget<'_>,
    ) -> Result<(), Exhausted> {
        let (mut parts, bindings, values) = (split(owned, unused), self.bindings.len(), self.values.len());
        // Each further set of ceilings repeats the columns of the whole rule.
        budget.spend(20 + if unused == 0 { 0 } else { STEPS_PER_BINDING as usize * parts.len() })?;
        for part in &mut parts {
            self.list(owned, part, parties, budget)?;
            if part.bindings.is_empty() {
                self.bindings.truncate(bindings);
                self.values.truncate(values);
                return Ok(());
            }
        }
        self.rules.push(Listing { owned, parts, is_lax: false });
        Ok(())
    }

    pub(super) fn list(
        &mut self,
        owned: OwnedRule<'a>,
        part: &mut Part,
        parties: &Parties,
        budget: &mut Budget<'_>,
    ) -> Result<(), Exhausted> {
        let first = self.bindings.len() as u32;
        let heads = members(part.atoms).filter(|&position| position < owned.rule.heads.len());
        // An instance that is paid money may be needed for that alone.
        let must_be_useful = self.purpose == Purpose::Request
            && !(owned.has_money() && owned.prices().any(Atom::has_money))
            && !self.required.is_some_and(|it| it.is(owned));
        part.least_useful = (must_be_useful && heads.clone().count() == owned.rule.heads.len()).into();
        let mut needs_bound = true;
        let is_lot = members(part.atoms).any(|it| parties.beyond_pool(owned.owner, owned.atom(it)).is_some());
        let is_open =
            |&at: &usize| self.purpose != Purpose::Judging && !is_lot && self.has_open_giver(owned, at, parties);
        part.open_givers = members(part.atoms).filter(is_open).map(|position| 1 << position).sum();
        for position in members(part.open_givers) {
            part.variables &= !variables_of(&[owned.atom(position).giver]);
        }
        if is_lot {
            self.bindings.push(Binding { form: Form::Lot, open_givers: 0, values: 0 });
        } else if part.open_givers != 0 && (part.variables, part.guards) == (0, 0) {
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

    /// Whether the atom is a price of one token from a variable that occurs nowhere else.
    ///
    /// An inbox keeps out only its own user. The owner mustn't pay either, so they must be that user or have none to give.
    fn has_open_giver(&self, owned: OwnedRule<'_>, position: usize, parties: &Parties) -> bool {
        let atom = owned.atom(position);
        let owner_has_none =
            || self.labels.choices(owned, position).all(|it| !parties.givers(it).contains(owned.owner));
        matches!(atom.giver, Term::Variable(_))
            && atom.count == 1
            && owned.rule.terms().filter(|&term| term == atom.giver).count() == 1
            && (atom.receiver == Term::Me || self.lets_owner_pay || owner_has_none())
    }

    /// The audience, if the part is heads for one variable, whose guards speak of nobody else.
    fn open_receiver(&mut self, owned: OwnedRule<'_>, part: &Part) -> Option<Audience> {
        let atoms = members(part.atoms).map(|position| owned.atom(position));
        let guards = members(part.guards).filter_map(|position| owned.facts().nth(position));
        let copies: u16 = atoms.clone().map(|atom| atom.count).sum();
        let may_waste = self.purpose == Purpose::Request && !members(part.atoms).any(|it| self.has_picks(owned, it));
        let fits = self.purpose != Purpose::Judging
            && part.variables.count_ones() == 1
            && (copies == 1 || (copies > 1 && may_waste))
            && atoms.clone().all(|atom| atom.side == Side::Head);
        let mut predicates: Vec<PredicateId> =
            fits.then(|| guards.map(|(it, terms)| (terms.len() == 1).then_some(it)).collect::<Option<_>>())??;
        predicates.sort_unstable();
        self.audience(predicates)
    }
}

/// The parts of the rule without its `unused` atoms. Atoms and guards that share a variable are in one part.
fn split(owned: OwnedRule<'_>, unused: u32) -> SmallVec<[Part; 2]> {
    let mut singles = SmallVec::<[Part; 4]>::new();
    for (position, atom) in (0..).zip(owned.atoms()).filter(|(position, _)| unused >> position & 1 == 0) {
        singles.push(Part {
            variables: variables_of(&[atom.giver, atom.receiver]),
            atoms: 1 << position,
            ..Part::default()
        });
    }
    for (position, (_, terms)) in (0..).zip(owned.facts()) {
        singles.push(Part { variables: variables_of(terms), guards: 1 << position, ..Part::default() });
    }
    let mut parts = SmallVec::<[Part; 2]>::new();
    for mut joined in singles {
        let variables = joined.variables;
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
