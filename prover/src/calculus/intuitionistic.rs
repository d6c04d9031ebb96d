//! Decides `Ω ||- ω`, where each `G(…)` is an atom, and derives it.
//!
//! The right rules are invertible, so only atoms need a search. An atom follows from an assumption that ends
//! in it, once the antecedents on the way are proved. Within one set of assumptions that is a least fixed
//! point. An antecedent that is an implication leads to a larger set, and there are only so many.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use muac_solver::{Deadline, Exhausted};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Omega;
use super::build::{At, Builder};

/// A subformula's number.
type Id = usize;
/// What has been assumed on the way, besides Ω.
type Extra = Rc<BTreeSet<Id>>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Shape {
    Top,
    Opaque,
    And(Id, Id),
    Implies(Id, Id),
}

pub(super) struct Reasoner<'b> {
    builder: &'b mut Builder,
    deadline: Deadline<'static>,
    formulas: Vec<(Arc<Omega>, Shape)>,
    atoms: FxHashMap<Arc<Omega>, Id>,
    compounds: FxHashMap<Shape, Id>,
    /// The conjunctions that a formula is part of, and the implications that it is the consequent of.
    parents: Vec<Vec<Id>>,
    given: FxHashSet<Id>,
    /// A proof, or `None` where it is settled that there is none.
    known: FxHashMap<(Extra, Id), Option<At>>,
}

impl<'b> Reasoner<'b> {
    pub fn new<'f>(
        builder: &'b mut Builder,
        omega: impl Iterator<Item = &'f Arc<Omega>>,
        deadline: Deadline<'static>,
    ) -> Self {
        let (atoms, compounds, given, known) = Default::default();
        let mut reasoner =
            Self { builder, deadline, formulas: Vec::new(), atoms, compounds, parents: Vec::new(), given, known };
        reasoner.given = omega.map(|formula| reasoner.number(formula)).collect();
        reasoner
    }

    /// Each `G(…)` that follows from Ω, with its proof.
    pub fn available(&mut self) -> Result<Vec<(Arc<Omega>, At)>, Exhausted> {
        let mut found = Vec::new();
        for id in 0..self.formulas.len() {
            let formula = self.formulas[id].0.clone();
            if matches!(*formula, Omega::Contract(_) | Omega::Exchange(_)) {
                found.extend(self.prove_atom(&Extra::default(), id)?.map(|proof| (formula, proof)));
            }
        }
        Ok(found)
    }

    fn number(&mut self, formula: &Arc<Omega>) -> Id {
        let shape = match &**formula {
            Omega::Top => Shape::Top,
            Omega::And(a, b) => Shape::And(self.number(a), self.number(b)),
            Omega::Implies(a, b) => Shape::Implies(self.number(a), self.number(b)),
            _ => Shape::Opaque,
        };
        let next = self.formulas.len();
        let id = *if shape == Shape::Opaque {
            self.atoms.entry(formula.clone()).or_insert(next)
        } else {
            self.compounds.entry(shape).or_insert(next)
        };
        if id == next {
            self.formulas.push((formula.clone(), shape));
            self.parents.push(Vec::new());
            match shape {
                Shape::And(a, b) => [a, b].into_iter().for_each(|part| self.parents[part].push(id)),
                Shape::Implies(_, consequent) => self.parents[consequent].push(id),
                Shape::Top | Shape::Opaque => {}
            }
        }
        id
    }

    fn is_assumed(&self, extra: &Extra, id: Id) -> bool {
        self.given.contains(&id) || extra.contains(&id)
    }

    fn prove_atom(&mut self, extra: &Extra, goal: Id) -> Result<Option<At>, Exhausted> {
        // The atoms that bear on the goal. Looking at one may add more.
        let mut round = Round { extra: extra.clone(), atoms: vec![goal], listed: FxHashSet::from_iter([goal]) };
        while !self.known.contains_key(&(extra.clone(), goal)) {
            let (mut has_grown, listed) = (false, round.atoms.len());
            for position in (0..listed).rev() {
                let key = (extra.clone(), round.atoms[position]);
                if !self.known.contains_key(&key)
                    && let Some(proof) = self.backchain(&mut round, key.1)?
                {
                    self.known.insert(key, Some(proof));
                    has_grown = true;
                }
            }
            if !has_grown && round.atoms.len() == listed {
                round.atoms.iter().for_each(|&atom| _ = self.known.entry((extra.clone(), atom)).or_insert(None));
            }
        }
        Ok(self.known[&(extra.clone(), goal)])
    }

    /// Looks for a way from the atom out to an assumption, through antecedents that are proved so far.
    fn backchain(&mut self, round: &mut Round, atom: Id) -> Result<Option<At>, Exhausted> {
        // Each reached formula with the position of the one inside it, and the proof of its antecedent.
        let mut reached: Vec<(Id, usize, Option<At>)> = vec![(atom, 0, None)];
        let (mut seen, mut next) = (FxHashSet::from_iter([atom]), 0);
        while let Some(&(id, ..)) = reached.get(next) {
            self.deadline.check()?;
            if self.is_assumed(&round.extra, id) {
                return self.derive(&reached, next).map(Some).ok_or(Exhausted);
            }
            for parent in self.parents[id].clone() {
                if !seen.insert(parent) || !self.leads_to_assumption(&round.extra, parent) {
                    continue;
                }
                match self.formulas[parent].1 {
                    Shape::Implies(antecedent, _) => {
                        reached.extend(self.prove(round, antecedent)?.map(|side| (parent, next, Some(side))))
                    }
                    _ => reached.push((parent, next, None)),
                }
            }
            next += 1;
        }
        Ok(None)
    }

    fn leads_to_assumption(&self, extra: &Extra, id: Id) -> bool {
        let (mut stack, mut seen) = (vec![id], FxHashSet::default());
        while let Some(id) = stack.pop() {
            if self.is_assumed(extra, id) {
                return true;
            }
            stack.extend(self.parents[id].iter().filter(|&&parent| seen.insert(parent)));
        }
        false
    }

    /// The left rules, from the atom out to the assumption at `end`.
    fn derive(&mut self, reached: &[(Id, usize, Option<At>)], end: usize) -> Option<At> {
        let way: Vec<usize> =
            std::iter::successors(Some(end), |&at| Some(reached[at].1)).take_while(|&at| at > 0).collect();
        let mut proof = self.builder.assume(&self.formulas[reached[0].0].0)?;
        for &(outer, inner, side) in way.iter().rev().map(|&at| &reached[at]) {
            let inner = &self.formulas[reached[inner].0].0;
            proof = match side {
                Some(side) => self.builder.implies_left(side, proof, inner)?,
                None => self.builder.and_left(proof, inner, &self.formulas[outer].0)?,
            };
        }
        Some(proof)
    }

    /// The right rules. An atom counts as proved only if the round has got that far.
    fn prove(&mut self, round: &mut Round, goal: Id) -> Result<Option<At>, Exhausted> {
        let built = match self.formulas[goal].1 {
            _ if self.is_assumed(&round.extra, goal) => self.builder.assume(&self.formulas[goal].0),
            Shape::Top => self.builder.top(),
            Shape::Opaque => {
                round.atoms.extend(round.listed.insert(goal).then_some(goal));
                return Ok(self.known.get(&(round.extra.clone(), goal)).copied().flatten());
            }
            Shape::And(a, b) => {
                let Some(left) = self.prove(round, a)? else { return Ok(None) };
                let Some(right) = self.prove(round, b)? else { return Ok(None) };
                self.builder.and_right(left, right)
            }
            Shape::Implies(a, b) => {
                let inner = if self.is_assumed(&round.extra, a) {
                    self.prove(round, b)?
                } else {
                    self.prove_under(&round.extra, a, b)?
                };
                let Some(inner) = inner else { return Ok(None) };
                self.builder.implies_right(&self.formulas[a].0, inner)
            }
        };
        built.map(Some).ok_or(Exhausted)
    }

    /// Settles the goal under one more assumption.
    fn prove_under(&mut self, extra: &Extra, assumption: Id, goal: Id) -> Result<Option<At>, Exhausted> {
        let extra: Extra = Rc::new(extra.iter().copied().chain([assumption]).collect());
        loop {
            let mut round = Round { extra: extra.clone(), atoms: Vec::new(), listed: FxHashSet::default() };
            let proof = self.prove(&mut round, goal)?;
            match round.atoms.into_iter().find(|&atom| !self.known.contains_key(&(extra.clone(), atom))) {
                Some(unsettled) if proof.is_none() => drop(self.prove_atom(&extra, unsettled)?),
                _ => return Ok(proof),
            }
        }
    }
}

/// The work on one set of assumptions.
struct Round {
    extra: Extra,
    atoms: Vec<Id>,
    listed: FxHashSet<Id>,
}
