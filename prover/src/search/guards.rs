//! Finds users for the variables of guards, within an allowance of steps.
//!
//! A rule's guards can state a hard problem, such as a clique among friends. The allowance keeps one such
//! rule from using up a search.

use std::time::Instant;

use muac_verifier::MAX_ARITY;
use smallvec::SmallVec;

use super::bindings::{Bindings, Use, Who};
use crate::market::Relation;
use crate::{Market, UserId};

/// How many rows a quick check looks at before it assumes that one fits.
const GLANCE: usize = 32;

/// A guard of an instance.
#[derive(Clone)]
pub(crate) struct Condition<'m> {
    relation: &'m Relation,
    arguments: SmallVec<[Who; MAX_ARITY / 2]>,
}

/// The allowance ran out.
#[derive(Debug)]
pub(crate) struct TooHard;

/// A number of steps, which also ends at a deadline.
pub(crate) struct Allowance {
    steps: u64,
    spent: u64,
    deadline: Instant,
}

impl Allowance {
    /// How many steps pass between two looks at the clock.
    const STEPS_PER_TICK: u64 = 1 << 14;

    pub fn new(steps: u64, deadline: Instant) -> Self {
        Self { steps, spent: 0, deadline }
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), TooHard> {
        let ticks = self.spent / Self::STEPS_PER_TICK;
        self.spent += steps as u64;
        let is_late = self.spent / Self::STEPS_PER_TICK > ticks && Instant::now() >= self.deadline;
        if is_late || self.spent > self.steps { Err(TooHard) } else { Ok(()) }
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }
}

pub(crate) fn conditions<'m>(market: &'m Market, instance: Use<'_>) -> impl Iterator<Item = Condition<'m>> {
    instance.listed.rule.guards.iter().map(move |guard| Condition {
        relation: market.relation(guard.predicate),
        arguments: guard.arguments.iter().map(|&term| instance.who(term)).collect(),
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
        rows.len() > GLANCE || rows.iter().any(|&(_, row)| fits(self.relation.row(row)))
    }

    fn rows(&self, bindings: &Bindings) -> &'m [(UserId, u32)] {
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

/// Binds the conditions' variables so that all hold, if that can be done. On failure, the caller undoes.
pub(crate) fn satisfy(
    conditions: &[Condition<'_>],
    bindings: &mut Bindings,
    allowance: &mut Allowance,
) -> Result<bool, TooHard> {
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
        if !satisfy_group(&mut group, bindings, allowance)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn satisfy_group(
    group: &mut [&Condition<'_>],
    bindings: &mut Bindings,
    allowance: &mut Allowance,
) -> Result<bool, TooHard> {
    allowance.spend(4 * group.len())?;
    let choices =
        |condition: &Condition<'_>| if condition.is_ground(bindings) { 0 } else { condition.rows(bindings).len() };
    let Some(tightest) = (0..group.len()).min_by_key(|&at| choices(group[at])) else { return Ok(true) };
    group.swap(0, tightest);
    let (condition, rest) = (group[0], &mut group[1..]);
    if condition.is_ground(bindings) {
        return Ok(condition.may_hold(bindings) && satisfy_group(rest, bindings, allowance)?);
    }
    for &(_, row) in condition.rows(bindings) {
        allowance.spend(2)?;
        let mark = bindings.mark();
        let mut pairs = condition.arguments.iter().zip(condition.relation.row(row));
        let fits = pairs.all(|(&who, &user)| bindings.unify(who, Who::User(user))) && bindings.is_consistent();
        if fits && satisfy_group(rest, bindings, allowance)? {
            return Ok(true);
        }
        bindings.undo(mark);
    }
    Ok(false)
}
