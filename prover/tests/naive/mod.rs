//! A bounded search that applies MuACL's rules backwards, one at a time, and random sequents for it.

use std::collections::BTreeSet;
use std::sync::Arc;

use muac_prover::calculus::{Atom, Cut, Delta, Implication, Multiset, Omega, Sequent, Sigma, Theta};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::Union;

type Context = BTreeSet<Arc<Omega>>;

/// Whether a derivation with at most `uses` (G-left) steps exists.
pub fn is_provable(sequent: &Sequent, cut: Cut, uses: usize) -> bool {
    let context: Context = sequent.omega.iter().cloned().collect();
    let mut lifted = Context::new();
    context.iter().for_each(|formula| collect_lifted(formula, &mut lifted));
    let lifted: Vec<Arc<Omega>> =
        lifted.into_iter().filter(|formula| entails(&context, formula, &mut Vec::new())).collect();
    lift(&lifted, uses, Sequent { omega: Multiset::default(), ..sequent.clone() }, cut)
}

fn collect_lifted(formula: &Arc<Omega>, found: &mut Context) {
    match &**formula {
        Omega::And(a, b) | Omega::Implies(a, b) => [a, b].into_iter().for_each(|part| collect_lifted(part, found)),
        Omega::Contract(_) | Omega::Exchange(_) => _ = found.insert(formula.clone()),
        _ => {}
    }
}

/// The non-linear rules, with contraction built in and no judgement tried twice on one branch.
fn entails(context: &Context, goal: &Arc<Omega>, branch: &mut Vec<(Context, Arc<Omega>)>) -> bool {
    if context.contains(goal) || branch.contains(&(context.clone(), goal.clone())) {
        return context.contains(goal);
    }
    let with = |more: &[&Arc<Omega>]| -> Context { context.iter().chain(more.iter().copied()).cloned().collect() };
    branch.push((context.clone(), goal.clone()));
    let holds = match &**goal {
        Omega::Top => true,
        Omega::And(a, b) => entails(context, a, branch) && entails(context, b, branch),
        Omega::Implies(a, b) => entails(&with(&[a]), b, branch),
        _ => {
            // Once its side premise holds, a left rule loses nothing, so the first that adds something will do.
            let grown = context.iter().find_map(|formula| match &**formula {
                Omega::And(a, b) if !context.contains(a) || !context.contains(b) => Some(with(&[a, b])),
                Omega::Implies(a, b) if !context.contains(b) && entails(context, a, branch) => Some(with(&[b])),
                _ => None,
            });
            grown.is_some_and(|grown| entails(&grown, goal, branch))
        }
    };
    branch.pop();
    holds
}

/// (G-left), for every multiset of formulas.
fn lift(lifted: &[Arc<Omega>], uses: usize, sequent: Sequent, cut: Cut) -> bool {
    let with = |formula: &Omega| match formula {
        Omega::Contract(contract) => Sequent { theta: sequent.theta.with(contract), ..sequent.clone() },
        Omega::Exchange(exchange) => Sequent { delta: sequent.delta.with_tensor(exchange), ..sequent.clone() },
        _ => unreachable!(),
    };
    discharge(&sequent, cut)
        || (uses > 0 && (0..lifted.len()).any(|at| lift(&lifted[at..], uses - 1, with(&lifted[at]), cut)))
}

/// (⊸⊸-left) on the first contract, or (⊸⊸-split) with another.
fn discharge(sequent: &Sequent, cut: Cut) -> bool {
    let Some(first) = sequent.theta.iter().next() else {
        return moves(&sequent.delta.flattened(), &sequent.sigma.flattened(), &Sigma::default(), &sequent.goal, cut);
    };
    let rest = sequent.theta.without(first);
    let paid = Sequent { theta: rest.clone(), delta: sequent.delta.with_tensor(&first.promise), ..sequent.clone() };
    let merged = |other: &Theta| Sequent { theta: rest.without(other).with(&first.merged(other)), ..sequent.clone() };
    (first.price.minus(&first.promise).is_empty() && discharge(&paid, cut))
        || rest.counts().iter().any(|(other, _)| discharge(&merged(other), cut))
}

/// (⊸-left) on any token. Without the cut, a token that has moved rests.
fn moves(left: &Delta, movable: &Sigma, resting: &Sigma, goal: &Sigma, cut: Cut) -> bool {
    let after = |step: &Implication| match cut {
        Cut::Allowed => moves(&left.without(step), &movable.without(&step.from).with(&step.to), resting, goal, cut),
        Cut::Forbidden => moves(&left.without(step), &movable.without(&step.from), &resting.with(&step.to), goal, cut),
    };
    (left.is_empty() && movable.plus(resting) == *goal)
        || left.counts().iter().any(|(step, _)| movable.count(&step.from) > 0 && after(step))
}

/// A sequent over four atoms and four implications, whose goal some of those lead to.
pub fn sequents() -> impl Strategy<Value = Sequent> {
    let atom = || select(vec![Atom::new("a", "x"), Atom::new("a", "y"), Atom::new("b", "x"), Atom::new("b", "y")]);
    let steps = vec((atom(), atom()).prop_map(|(from, to)| Implication { from, to }), 4);
    let parts = (steps, vec(atom(), 1..=3), vec(0..4_usize, 0..=6), vec(formulas(3, true), 2..=5), 1..=2_usize);
    parts.prop_map(|(steps, start, taken, omega, per_tensor)| {
        let mut goal = start.clone();
        for step in taken.into_iter().map(|it| &steps[it]) {
            goal.iter_mut().filter(|held| **held == step.from).take(1).for_each(|held| *held = step.to.clone());
        }
        let omega = omega.iter().map(|formula| formula.over(&steps)).collect();
        let sigma = start.chunks(per_tensor).map(|tensor| tensor.iter().cloned().collect()).collect();
        Sequent { omega, sigma, goal: goal.into_iter().collect(), ..Sequent::default() }
    })
}

/// An ω with numbers in place of its implications, so that it shrinks apart from them.
#[derive(Clone, Debug)]
enum Formula {
    Top,
    Fact(&'static str),
    And(Box<(Formula, Formula)>),
    Implies(Box<(Formula, Formula)>),
    Contract(Vec<usize>, Vec<usize>),
    Exchange(Vec<usize>),
}

impl Formula {
    fn over(&self, steps: &[Implication]) -> Arc<Omega> {
        let delta = |numbers: &[usize]| numbers.iter().map(|&it| steps[it].clone()).collect();
        Arc::new(match self {
            Self::Top => Omega::Top,
            Self::Fact(name) => Omega::Fact((*name).into(), vec!["x".into()]),
            Self::And(parts) => Omega::And(parts.0.over(steps), parts.1.over(steps)),
            Self::Implies(parts) => Omega::Implies(parts.0.over(steps), parts.1.over(steps)),
            Self::Contract(price, promise) => Omega::Contract(Theta { price: delta(price), promise: delta(promise) }),
            Self::Exchange(exchange) => Omega::Exchange(delta(exchange)),
        })
    }
}

fn formulas(depth: u8, is_assumed: bool) -> BoxedStrategy<Formula> {
    let delta = |least: usize| prop_oneof![2 => vec(0..4_usize, least), 1 => vec(0..4_usize, least + 1)];
    let fact = select(vec!["p", "q"]).prop_map(Formula::Fact);
    let mut kinds = vec![(2, fact.boxed()), (1, delta(1).prop_map(Formula::Exchange).boxed())];
    if !is_assumed {
        kinds.push((1, Just(Formula::Top).boxed()));
    } else if depth > 1 {
        let contract = (prop_oneof![delta(0), delta(1)], delta(1));
        kinds.push((4, contract.prop_map(|(price, promise)| Formula::Contract(price, promise)).boxed()));
    }
    if depth > 0 {
        let parts = |first| (formulas(depth - 1, first), formulas(depth - 1, is_assumed)).prop_map(Box::new);
        kinds.push((1, parts(is_assumed).prop_map(Formula::And).boxed()));
        kinds.push((3, parts(!is_assumed).prop_map(Formula::Implies).boxed()));
    }
    Union::new_weighted(kinds).boxed()
}
