//! A rule that is too hard to write exactly goes into a request's program as a laxer one.
//!
//! The lax rule has no guards, and ties no users together: each copy of a head may go to anyone, and each copy of a
//! price may come from anyone. A price of cards that may be paid to anyone is free. Every exchange stays fair by it, so
//! the program's bounds hold, and so does its "none". For example,
//!
//! ```text
//! Gives(Me, axe, u), Gives(Me, bow, w) :- Gives(u, gem, w), Gives(w, ore, Me) with friend(u, w)
//! ```
//!
//! has a binding for each pair of users. Its lax form has one: it gives an axe and a bow to anyone, for ore from anyone.
//!
//! Most such rules are in no best solution, and so cost next to nothing. One that a solution does use is written
//! exactly the next time. Only if that fails too is it left out, and the program then proves nothing of that rule.
//!
//! A lax rule may also blur the bounds so that the solver gets nowhere. The program is then solved without the lax
//! rules as well, which gives the player the best exchange without them.
//!
//! One condition is put off in the same way for every rule: that its owner doesn't pay its price. A seller who also bids
//! could pay their own royalty, and ruling that out takes a binding for each other user who has money.

use muac_solver::{Budget, Exhausted};
use muac_verifier::Term;
use smallvec::SmallVec;

use super::columns::Sketch;
use super::lister::Lister;
use super::listing::{Binding, Form, Listing, Listings, Part, variables_of};
use super::parties::Parties;
use crate::market::atom::{Atom, Side};
use crate::market::rule::{OwnedRule, RuleKey};
use crate::search::constants::{FEW_RECEIVERS, MOST_NEEDED, Thresholds};
use crate::search::problem::Problem;

/// Decides how each rule of a request's program is written.
#[derive(Clone, Copy)]
pub(super) struct Laxity<'l, 'a> {
    pub problem: &'l Problem<'a>,
    /// The lax rules that earlier solutions have used.
    pub needed: &'l [OwnedRule<'a>],
    /// Whether a rule that would be lax is left out instead.
    pub leaves_out: bool,
}

impl<'a> Laxity<'_, 'a> {
    fn is_needed(self, owned: OwnedRule<'_>) -> bool {
        // An offer is a plain gift, which no lax rule would make simpler.
        owned.id.is_none() || self.needed.iter().chain(&self.problem.required).any(|it| it.is(owned))
    }

    /// Whether so many lax rules were needed that any other is likely to be needed too.
    fn is_eager(self) -> bool {
        self.needed.len() > MOST_NEEDED
    }

    fn has_many_users(self) -> bool {
        self.problem.market.users().len() > self.problem.thresholds.few_strangers
    }

    /// Whether the rule is lax without a try, since it has a price that may be paid to anyone.
    ///
    /// Every user would have a use for that card, and so everybody else's rules would get more bindings.
    pub fn is_lax_at_once(self, owned: OwnedRule<'_>) -> bool {
        let market = self.problem.market;
        let pays_anyone = |it: Atom<'_>| is_free(it) && owned.few_users(market, it.receiver, FEW_RECEIVERS).is_none();
        owned.rule.prices.iter().any(|it| matches!(it.receiver, Term::Variable(_)))
            && self.has_many_users()
            && owned.prices().any(pays_anyone)
            && !self.is_eager()
            && !self.is_needed(owned)
    }

    /// Lists each rule, exactly or laxly, and returns those that it had to leave out.
    pub fn list(
        self,
        rules: &[OwnedRule<'a>],
        listings: &mut Listings<'a>,
        parties: &Parties,
        budget: &mut Budget<'_>,
    ) -> Result<Vec<OwnedRule<'a>>, Exhausted> {
        let Thresholds { listing_steps: most_steps, first_listing_steps, .. } = *self.problem.thresholds;
        let mut left_out = Vec::new();
        for of_owner in rules.chunk_by(|a, b| a.owner == b.owner) {
            // Each failure halves the steps for the owner's next rule, so that many hard rules cost little more than one.
            let mut failures = 0;
            for &owned in of_owner {
                let is_needed = self.is_needed(owned);
                listings.lets_owner_pay = self.has_many_users() && !is_needed && !self.is_eager();
                let steps = if self.is_eager() {
                    most_steps
                } else {
                    listings.usual_steps(owned).min(first_listing_steps).min(most_steps)
                };
                let steps = if is_needed { most_steps } else { steps >> failures.min(u64::BITS - 1) };
                if !self.is_lax_at_once(owned) && listings.add_exactly(owned, parties, steps, budget)? {
                    continue;
                }
                failures += 1;
                let add_laxly = |it: &mut Listings<'a>, budget: &mut Budget<'_>| add_lax(owned, it, parties, budget);
                if is_needed || self.leaves_out || !listings.add_within(most_steps, budget, add_laxly)? {
                    left_out.push(owned);
                }
            }
        }
        Ok(left_out)
    }
}

/// Whether a lax rule does without this atom. A payment can't be dropped, since its receiver may need the money.
pub(super) fn is_free(atom: Atom<'_>) -> bool {
    atom.side == Side::Price && matches!(atom.receiver, Term::Variable(_)) && !atom.has_money()
}

/// The rules whose owners pay one of their own prices in these instances.
pub(super) fn paid_by_their_owners(sketches: &[Sketch<'_>]) -> Vec<RuleKey> {
    let mut rules = Vec::new();
    for Sketch { instance, .. } in sketches {
        if instance.owned.prices().any(|price| instance.user(price.giver) == instance.owned.owner) {
            rules.extend(instance.owned.id.map(|id| (instance.owned.owner, id)));
        }
    }
    rules
}

/// Lists each atom as a part of its own.
fn add_lax<'a>(
    owned: OwnedRule<'a>,
    listings: &mut Listings<'a>,
    parties: &Parties,
    budget: &mut Budget<'_>,
) -> Result<(), Exhausted> {
    let (everyone, mut parts) = (listings.audience(Vec::new()).ok_or(Exhausted)?, SmallVec::new());
    for (position, atom) in owned.atoms().enumerate().filter(|it| !is_free(it.1)) {
        let (first, mut part) = (listings.bindings.len() as u32, Part { atoms: 1 << position, ..Part::default() });
        if parties.beyond_pool(owned.owner, atom).is_some() {
            // A lot in a pool ties nobody as it is.
            part.variables = variables_of(&[atom.partner()]);
            listings.list(owned, &mut part, parties, budget)?;
        } else if atom.side == Side::Head {
            listings.bindings.push(Binding { form: Form::Scattered { everyone }, open_givers: 0, values: 0 });
        } else {
            (part.variables, part.open_givers) = (variables_of(&[atom.receiver]), part.atoms);
            Lister::new(listings, owned, &part, parties, budget).bind_rest()?;
        }
        part.bindings = first..listings.bindings.len() as u32;
        parts.push(part);
    }
    if parts.iter().all(|it: &Part| !it.bindings.is_empty()) {
        listings.rules.push(Listing { owned, parts, is_lax: true });
    }
    Ok(())
}
