//! Lists the instances of a rule over a given set of possible transfers.
//!
//! A rule falls into *parts* that share no variable, and each is listed by itself. So "I give to anyone if
//! anyone gives to me" has 2n entries where it has n² instances.

use std::collections::BTreeMap;

use muac_verifier::{ResourceId, Term};
use smallvec::SmallVec;

use super::solver::{Program, Sum};
use crate::exchange::Grounded;
use crate::search::bindings::{Bindings, Use, Who};
use crate::search::guards::{self, Allowance, Condition, TooHard};
use crate::search::index::Listed;
use crate::{Market, Transfer, UserId};

/// For each resource, the `(giver, receiver)` pairs that may occur, ascending.
pub(crate) type Pairs = BTreeMap<ResourceId, Vec<(UserId, UserId)>>;

/// One way to bind a part.
pub(crate) struct Choice {
    values: SmallVec<[(u32, UserId); 3]>,
    /// Each transfer with how many copies are promised, or as a negative number how many are asked for.
    pub effects: SmallVec<[(Transfer, i64); 2]>,
}

/// An instance is one choice from each part.
pub(crate) struct Listing<'a> {
    pub listed: Listed<'a>,
    pub parts: Vec<Vec<Choice>>,
}

#[derive(Clone, Copy)]
struct Atom {
    from: Who,
    resource: ResourceId,
    to: Who,
    effect: i64,
}

#[derive(Default)]
struct Part<'m> {
    variables: Vec<u32>,
    atoms: Vec<Atom>,
    conditions: Vec<Condition<'m>>,
}

impl<'a> Listing<'a> {
    /// Fails once `allowance` is used up.
    pub fn new(market: &Market, listed: Listed<'a>, pairs: &Pairs, allowance: &mut Allowance) -> Result<Self, TooHard> {
        let mut bindings = Bindings::default();
        let instance = bindings.instantiate(listed);
        let mut parts = Vec::new();
        for part in split(market, instance) {
            let mut lister = Lister {
                part: &part,
                owner: listed.owner,
                pairs,
                bindings: &mut bindings,
                allowance,
                found: Vec::new(),
            };
            lister.list(0)?;
            parts.push(lister.found);
        }
        Ok(Self { listed, parts })
    }

    pub fn is_empty(&self) -> bool {
        self.parts.iter().any(Vec::is_empty)
    }

    pub fn choices(&self) -> impl Iterator<Item = &Choice> {
        self.parts.iter().flatten()
    }

    /// Adds a variable for each choice, in the order of [`Self::choices`], and returns the number of instances.
    pub fn add_to(&self, program: &mut Program, at_most: u32) -> Sum {
        let add = |part: &Vec<Choice>| part.iter().map(|_| (program.variable(Some(at_most)), 1)).collect();
        let counts: Vec<Sum> = self.parts.iter().map(add).collect();
        for other in &counts[1..] {
            program.exactly(
                counts[0].iter().copied().chain(other.iter().map(|&(variable, _)| (variable, -1))).collect(),
                0,
            );
        }
        counts[0].clone()
    }

    /// The instances, from how often each choice is made.
    pub fn instances(&self, counts: &mut impl Iterator<Item = u32>) -> Vec<Grounded<'a>> {
        let Listed { owner, id, rule } = self.listed;
        let mut instances = Vec::new();
        for part in &self.parts {
            let chosen = part
                .iter()
                .zip(counts.by_ref())
                .flat_map(|(choice, count)| std::iter::repeat_n(choice, count as usize));
            for (at, choice) in chosen.enumerate() {
                if at == instances.len() {
                    instances.push(Grounded { owner, id, rule, values: vec![owner; self.listed.variables()].into() });
                }
                choice.values.iter().for_each(|&(variable, user)| instances[at].values[variable as usize] = user);
            }
        }
        instances
    }
}

fn split<'m>(market: &'m Market, instance: Use<'_>) -> Vec<Part<'m>> {
    let rule = instance.listed.rule;
    let atom = |giver, resource, receiver, effect| Atom {
        from: instance.who(giver),
        resource,
        to: instance.who(receiver),
        effect,
    };
    let heads = rule.heads.iter().map(|it| atom(Term::Me, it.resource, it.receiver, it.count.into()));
    let prices = rule.prices.iter().map(|it| atom(it.giver, it.resource, it.receiver, -i64::from(it.count)));
    let mut parts = Vec::new();
    heads.chain(prices).for_each(|atom| join(&mut parts, &[atom.from, atom.to]).atoms.push(atom));
    guards::conditions(market, instance)
        .for_each(|condition| join(&mut parts, condition.arguments()).conditions.push(condition));
    parts
}

/// Merges the parts that have one of these variables.
fn join<'p, 'm>(parts: &'p mut Vec<Part<'m>>, terms: &[Who]) -> &'p mut Part<'m> {
    let mut joined = Part::default();
    joined
        .variables
        .extend(terms.iter().filter_map(|who| if let Who::Open(variable) = who { Some(*variable) } else { None }));
    for part in parts.extract_if(.., |part| part.variables.iter().any(|&variable| terms.contains(&Who::Open(variable))))
    {
        joined.variables.extend(part.variables);
        joined.atoms.extend(part.atoms);
        joined.conditions.extend(part.conditions);
    }
    joined.variables.sort_unstable();
    joined.variables.dedup();
    parts.push_mut(joined)
}

struct Lister<'l> {
    part: &'l Part<'l>,
    owner: UserId,
    pairs: &'l Pairs,
    bindings: &'l mut Bindings,
    allowance: &'l mut Allowance,
    found: Vec<Choice>,
}

impl Lister<'_> {
    fn list(&mut self, next_atom: usize) -> Result<(), TooHard> {
        let Some(&Atom { from, resource, to, effect }) = self.part.atoms.get(next_atom) else { return self.record() };
        let mut pairs = self.pairs.get(&resource).map_or(&[][..], Vec::as_slice);
        if let Some(giver) = self.bindings.user(from) {
            pairs = &pairs[pairs.partition_point(|pair| pair.0 < giver)..pairs.partition_point(|pair| pair.0 <= giver)];
        }
        self.allowance.spend(1 + pairs.len())?;
        let owner = self.owner;
        for &(giver, receiver) in pairs.iter().filter(|pair| effect > 0 || pair.0 != owner) {
            let mark = self.bindings.mark();
            if self.bindings.unify(from, Who::User(giver))
                && self.bindings.unify(to, Who::User(receiver))
                && self.part.conditions.iter().all(|condition| condition.may_hold(self.bindings))
            {
                self.list(next_atom + 1)?;
            }
            self.bindings.undo(mark);
        }
        Ok(())
    }

    /// One witness for the guards is as good as another, so only the first is kept.
    fn record(&mut self) -> Result<(), TooHard> {
        self.allowance.spend(16)?;
        let mark = self.bindings.mark();
        if guards::satisfy(&self.part.conditions, self.bindings, self.allowance)? {
            let user = |who| self.bindings.user(who).unwrap_or(self.owner);
            let effect = |atom: &Atom| {
                (Transfer { from: user(atom.from), resource: atom.resource, to: user(atom.to) }, atom.effect)
            };
            let values = self.part.variables.iter().map(|&variable| (variable, user(Who::Open(variable)))).collect();
            self.found.push(Choice { values, effects: self.part.atoms.iter().map(effect).collect() });
        }
        self.bindings.undo(mark);
        Ok(())
    }
}
