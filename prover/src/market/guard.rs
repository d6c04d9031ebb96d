//! A search for users who meet guards.
//!
//! A rule's guards can state a hard problem, such as a clique among friends. A budget of steps keeps one such
//! rule from using up a search.

use muac_solver::{Budget, Exhausted};
use muac_verifier::{MAX_ARITY, PredicateId, Term};
use smallvec::SmallVec;

use super::bindings::{Bindings, Use, Who};
use super::guard_form::GuardForm;
use super::rule::OwnedRule;
use crate::market::{Relation, Rows};
use crate::{Market, UserId};

/// How many rows a quick check looks at before it assumes that one fits.
const GLANCE: usize = 32;

impl<'a> OwnedRule<'a> {
    /// The facts that its guards ask for.
    pub fn facts(self) -> impl Iterator<Item = (PredicateId, &'a [Term])> + Clone {
        self.guards().filter_map(GuardForm::fact)
    }

    /// Whether an exchange may use the rule, if this user signs it, or else if anybody may.
    #[inline]
    pub fn admits_signer(self, signer: Option<UserId>) -> bool {
        self.guards().all(|guard| match guard {
            GuardForm::Fact(..) => true,
            GuardForm::Signer(&term) => self.fixed(term) == signer,
        })
    }

    /// The users who may stand for the variable, where a guard such as `friend(Me, v)` leaves at most `most`.
    pub fn few_users(self, market: &Market, variable: Term, most: usize) -> Option<SmallVec<[UserId; 4]>> {
        self.facts().find_map(|(predicate, terms)| {
            let position_of = |wanted| terms.iter().position(|&term| term == wanted);
            let (mine, theirs, relation) = (position_of(Term::Me)?, position_of(variable)?, market.relation(predicate));
            let rows = Some(relation.rows_with(mine, self.owner)).filter(|rows| rows.len() <= most)?;
            let mut users: SmallVec<_> = rows.iter().map(|&(_, row)| relation.row(row)[theirs]).collect();
            users.sort_unstable();
            users.dedup();
            Some(users)
        })
    }
}

/// A guard of an instance.
#[derive(Clone)]
pub(crate) struct Condition<'m> {
    relation: &'m Relation,
    arguments: SmallVec<[Who; MAX_ARITY / 2]>,
}

pub(crate) fn conditions<'m>(market: &'m Market, instance: Use<'_>) -> impl Iterator<Item = Condition<'m>> {
    instance.owned.facts().map(move |(predicate, terms)| Condition {
        relation: market.relation(predicate),
        arguments: terms.iter().map(|&term| instance.who(term)).collect(),
    })
}

impl<'m> Condition<'m> {
    pub fn arguments(&self) -> &[Who] {
        &self.arguments
    }

    /// False only where no fact can meet it any more.
    pub fn may_hold(&self, bindings: &Bindings) -> bool {
        let known: SmallVec<[Option<UserId>; MAX_ARITY]> =
            self.arguments.iter().map(|&who| bindings.user(who)).collect();
        if let Some(users) = known.iter().copied().collect::<Option<SmallVec<[UserId; MAX_ARITY]>>>() {
            return self.relation.contains(&users);
        }
        let rows = self.relation.candidates(known.iter().copied());
        let fits = |row: &[UserId]| known.iter().zip(row).all(|(known, user)| known.is_none_or(|known| known == *user));
        rows.len() > GLANCE || rows.iter().any(|row| fits(self.relation.row(row)))
    }

    /// Every user who may stand for one of its arguments, and maybe others, with repeats.
    pub fn users_for(&self, argument: Who, bindings: &Bindings) -> impl Iterator<Item = UserId> {
        let position = self.arguments.iter().position(|&who| who == argument).unwrap_or(0);
        self.rows(bindings).iter().map(move |row| self.relation.row(row)[position])
    }

    /// Every fact that may meet it, and maybe others.
    pub fn rows(&self, bindings: &Bindings) -> Rows<'m> {
        self.relation.candidates(self.arguments.iter().map(|&who| bindings.user(who)))
    }

    fn is_ground(&self, bindings: &Bindings) -> bool {
        self.arguments.iter().all(|&who| bindings.user(who).is_some())
    }

    fn shares_variable(&self, other: &Self, bindings: &Bindings) -> bool {
        let mut open = self.arguments.iter().map(|&who| bindings.resolve(who)).filter(|who| who.user().is_none());
        open.any(|variable| other.arguments.iter().any(|&who| bindings.resolve(who) == variable))
    }
}

/// Whether the conditions can hold, if the budget was enough to tell.
type Verdict = Result<bool, Exhausted>;

/// Binds the conditions' variables so that all hold, if that can be done. On failure, the caller undoes.
pub(crate) fn satisfy(conditions: &[Condition<'_>], bindings: &mut Bindings, budget: &mut Budget<'_>) -> Verdict {
    let (ground, mut open): (Vec<_>, Vec<_>) = conditions.iter().partition(|condition| condition.is_ground(bindings));
    if !ground.iter().all(|condition| condition.may_hold(bindings)) {
        return Ok(false);
    }
    // Groups that share no variable are solved apart, so that one's failure doesn't retry another's choices.
    while let Some(first) = open.pop() {
        let (mut group, mut next) = (vec![first], 0);
        while let Some(&member) = group.get(next) {
            group.extend(open.extract_if(.., |other| member.shares_variable(other, bindings)));
            next += 1;
        }
        if !satisfy_group(&mut group, bindings, budget)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn satisfy_group(group: &mut [&Condition<'_>], bindings: &mut Bindings, budget: &mut Budget<'_>) -> Verdict {
    budget.spend(4 * group.len())?;
    let choices =
        |condition: &Condition<'_>| if condition.is_ground(bindings) { 0 } else { condition.rows(bindings).len() };
    let Some(tightest) = (0..group.len()).min_by_key(|&at| choices(group[at])) else { return Ok(true) };
    group.swap(0, tightest);
    let (condition, rest) = (group[0], &mut group[1..]);
    if condition.is_ground(bindings) {
        return Ok(condition.may_hold(bindings) && satisfy_group(rest, bindings, budget)?);
    }
    for row in condition.rows(bindings).iter() {
        budget.spend(2)?;
        let mark = bindings.mark();
        let mut pairs = condition.arguments.iter().zip(condition.relation.row(row));
        let fits = pairs.all(|(&who, &user)| bindings.unify(who, Who::User(user))) && bindings.is_consistent();
        if fits && satisfy_group(rest, bindings, budget)? {
            return Ok(true);
        }
        bindings.undo(mark);
    }
    Ok(false)
}
