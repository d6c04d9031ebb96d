//! A bounded search that applies MuACL's rules backwards, one at a time, and random sequents for it.

use std::collections::BTreeSet;
use std::sync::Arc;

use fastrand::Rng;
use muac_prover::calculus::{Atom, Cut, Delta, Implication, Multiset, Omega, Sequent, Sigma, Theta};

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

pub fn random_sequent(rng: &mut Rng) -> Sequent {
    let atom = |rng: &mut Rng| {
        [Atom::new("a", "x"), Atom::new("a", "y"), Atom::new("b", "x"), Atom::new("b", "y")][rng.usize(..4)].clone()
    };
    let steps: Vec<Implication> = (0..4).map(|_| Implication { from: atom(rng), to: atom(rng) }).collect();
    let start: Vec<Atom> = (0..rng.usize(1..=3)).map(|_| atom(rng)).collect();
    let mut goal = start.clone();
    for step in (0..6).map(|_| &steps[rng.usize(..4)]) {
        goal.iter_mut().filter(|held| **held == step.from).take(1).for_each(|held| *held = step.to.clone());
    }
    let omega = (0..rng.usize(2..=5)).map(|_| formula(rng, &steps, 3, true)).collect();
    let sigma = start.chunks(rng.usize(1..=2)).map(|tensor| tensor.iter().cloned().collect()).collect();
    Sequent { omega, sigma, goal: goal.into_iter().collect(), ..Sequent::default() }
}

fn formula(rng: &mut Rng, steps: &[Implication], depth: u8, is_assumed: bool) -> Arc<Omega> {
    let delta =
        |rng: &mut Rng, least: usize| (0..least + rng.usize(..3) / 2).map(|_| steps[rng.usize(..4)].clone()).collect();
    Arc::new(match rng.u8(if depth == 0 { 4 } else { 0 }..10) {
        0 => Omega::And(formula(rng, steps, depth - 1, is_assumed), formula(rng, steps, depth - 1, is_assumed)),
        1..4 => Omega::Implies(formula(rng, steps, depth - 1, !is_assumed), formula(rng, steps, depth - 1, is_assumed)),
        4 if !is_assumed => Omega::Top,
        5..8 if is_assumed && depth > 1 => {
            Omega::Contract(Theta { price: delta(&mut rng.fork(), rng.usize(..2)), promise: delta(rng, 1) })
        }
        8 => Omega::Exchange(delta(rng, 1)),
        _ => Omega::Fact(["p", "q"][rng.usize(..2)].into(), vec!["x".into()]),
    })
}
