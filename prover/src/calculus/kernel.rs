//! Checks a derivation rule by rule. It uses nothing of the verifier or the search.
//!
//! Each arm has its rule above it, as `premises ⟹ conclusion`, with Γ for `Θ, Δ, Σ`.

use std::sync::Arc;

use super::Inference::*;
use super::Judgement::{Linear, NonLinear};
use super::{Cut, Derivation, Inference, Judgement, Multiset, Omega, Sequent, Theta};

type Context = Multiset<Arc<Omega>>;

/// The derivation is no proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("step {step} doesn't follow from its premises by its rule")]
pub struct Unsound {
    /// The position of the first bad step.
    pub step: usize,
}

impl Derivation {
    /// Checks every step, and says whether the derivation needs the cut.
    ///
    /// A (⊸-left) above another counts as a cut: it moves a token twice, through the Ω of the lower one's premise.
    pub fn check(&self) -> Result<Cut, Unsound> {
        let (mut cut, mut moves) = (Cut::Forbidden, Vec::new());
        for (position, step) in self.steps.iter().enumerate() {
            let earlier = |&premise: &usize| self.steps[..position].get(premise).map(|step| &step.conclusion);
            let premises: Option<Vec<&Judgement>> = step.premises.iter().map(earlier).collect();
            if !premises.is_some_and(|premises| follows(step.rule, &premises, &step.conclusion)) {
                return Err(Unsound { step: position });
            }
            let has_moved = step.premises.iter().any(|&premise| moves[premise]);
            if step.rule == StarCut || (step.rule == LolliLeft && has_moved) {
                cut = Cut::Allowed;
            }
            moves.push(has_moved || step.rule == LolliLeft);
        }
        if self.steps.is_empty() { Err(Unsound { step: 0 }) } else { Ok(cut) }
    }
}

fn follows(rule: Inference, premises: &[&Judgement], conclusion: &Judgement) -> bool {
    match (rule, premises, conclusion) {
        // ⟹ ⊩ ⊤
        (TopRight, [], NonLinear(omega, goal)) => omega.is_empty() && **goal == Omega::Top,
        // ⟹ ω ⊩ ω
        (OmegaAx, [], NonLinear(omega, goal)) => omega.only() == Some(goal),
        // Ω ⊩ ω   Ω' ⊩ ω' ⟹ Ω, Ω' ⊩ ω ∧ ω'
        (AndRight, [NonLinear(left, a), NonLinear(right, b)], NonLinear(omega, goal)) => {
            *omega == left.plus(right) && **goal == Omega::And(a.clone(), b.clone())
        }
        // Ω, ω ⊩ ω' ⟹ Ω ⊩ ω → ω'
        (ImpliesRight, [NonLinear(above, b)], NonLinear(omega, goal)) => {
            matches!(&**goal, Omega::Implies(a, consequent) if consequent == b && *above == omega.with(a))
        }
        (Cont | Weak | AndLeft1 | AndLeft2 | ImpliesLeft, [.., main], NonLinear(..))
        | (LCont | LWeak | LAndLeft1 | LAndLeft2 | LImpliesLeft | OmegaCut, [.., main], Linear(_)) => {
            main.with_omega(conclusion.omega().clone()) == *conclusion
                && changes_omega(rule, premises, conclusion.omega())
        }
        (_, [], Linear(below)) => is_axiom(rule, below),
        (_, [Linear(above)], Linear(below)) => follows_from_one(rule, above, below),
        (_, [Linear(left), Linear(right)], Linear(below)) => follows_from_two(rule, left, right, below),
        _ => false,
    }
}

/// The rules that change only Ω, which are the same for ⊩ and ⊢. `J` is the rest of the judgement.
fn changes_omega(rule: Inference, premises: &[&Judgement], omega: &Context) -> bool {
    // Whether the conclusion's Ω is `above` with one formula in place of one other, and they are so related.
    let replaces = |above: &Context, related: &dyn Fn(&Omega, &Arc<Omega>) -> bool| {
        let (principal, active) = (omega.minus(above), above.minus(omega));
        principal.only().zip(active.only()).is_some_and(|(principal, active)| related(principal, active))
    };
    match (rule, premises) {
        // Ω, ω, ω J ⟹ Ω, ω J
        (Cont | LCont, [above]) => {
            above.omega().minus(omega).only().is_some_and(|it| omega.count(it) > 0 && *above.omega() == omega.with(it))
        }
        // Ω J ⟹ Ω, ω J
        (Weak | LWeak, [above]) => omega.minus(above.omega()).only().is_some_and(|it| *omega == above.omega().with(it)),
        // Ω, ω J ⟹ Ω, ω ∧ ω' J
        (AndLeft1 | LAndLeft1, [above]) => {
            replaces(above.omega(), &|and, it| matches!(and, Omega::And(first, _) if first == it))
        }
        // Ω, ω' J ⟹ Ω, ω ∧ ω' J
        (AndLeft2 | LAndLeft2, [above]) => {
            replaces(above.omega(), &|and, it| matches!(and, Omega::And(_, second) if second == it))
        }
        // Ω ⊩ ω   Ω', ω' J ⟹ Ω, ω → ω', Ω' J
        (ImpliesLeft | LImpliesLeft, [NonLinear(side, antecedent), main]) => {
            replaces(&side.plus(main.omega()), &|arrow, it| {
                main.omega().count(it) > 0 && *arrow == Omega::Implies(antecedent.clone(), it.clone())
            })
        }
        // Ω ⊩ ω   Ω', ω; Γ ⊢ σ ⟹ Ω, Ω'; Γ ⊢ σ
        (OmegaCut, [NonLinear(side, lemma), main]) => {
            main.omega().count(lemma) > 0 && *omega == side.plus(&main.omega().without(lemma))
        }
        _ => false,
    }
}

fn is_axiom(rule: Inference, below: &Sequent) -> bool {
    match rule {
        // ⟹ ⊢ I
        IRight => *below == Sequent::default(),
        // ⟹ Ω; r@u ⊢ r@u
        SigmaAx => {
            below.theta.is_empty()
                && below.delta.is_empty()
                && below.goal.only().is_some()
                && below.sigma.only() == Some(&below.goal)
        }
        _ => false,
    }
}

/// Finds the principal formula by what the premise lacks, and rebuilds the premise that the rule demands.
fn follows_from_one(rule: Inference, above: &Sequent, below: &Sequent) -> bool {
    let demanded = || match rule {
        // Ω; Γ, δ, δ' ⊢ σ ⟹ Ω; Γ, δ ⊗ δ' ⊢ σ
        TensorLeftDelta => {
            splits(&below.delta, &above.delta).then(|| Sequent { delta: above.delta.clone(), ..below.clone() })
        }
        // Ω; Γ, σ', σ'' ⊢ σ ⟹ Ω; Γ, σ' ⊗ σ'' ⊢ σ
        TensorLeftSigma => {
            splits(&below.sigma, &above.sigma).then(|| Sequent { sigma: above.sigma.clone(), ..below.clone() })
        }
        // Ω; Σ ⊢ r@u ⟹ Ω; Σ, r@u ⊸ r'@u' ⊢ r'@u'
        LolliLeft => {
            let step = below
                .delta
                .only()?
                .only()
                .filter(|step| below.theta.is_empty() && below.goal.only() == Some(&step.to))?;
            Some(Sequent { delta: Multiset::default(), goal: Multiset::of(step.from.clone()), ..below.clone() })
        }
        // δ ⊆ δ'   Ω; Γ, δ' ⊢ σ ⟹ Ω; Γ, δ ⊸⊸ δ' ⊢ σ
        ContractLeft => {
            let contract =
                below.theta.minus(&above.theta).only().filter(|it| it.price.minus(&it.promise).is_empty())?.clone();
            Some(Sequent {
                theta: below.theta.without(&contract),
                delta: below.delta.with_tensor(&contract.promise),
                ..below.clone()
            })
        }
        // Ω; Γ, δ ⊗ δ'' ⊸⊸ δ' ⊗ δ''' ⊢ σ ⟹ Ω; Γ, δ ⊸⊸ δ', δ'' ⊸⊸ δ''' ⊢ σ
        ContractSplit => {
            // Where one of the two is I ⊸⊸ I, the other stands in the premise as it is, and any will do.
            let gone = below.theta.minus(&above.theta);
            let first = gone.iter().next()?;
            let rest = below.theta.without(first);
            let second: &Theta = gone.iter().nth(1).or_else(|| rest.iter().next())?;
            Some(Sequent { theta: rest.without(second).with(&first.merged(second)), ..below.clone() })
        }
        GLeftTheta | GLeftDelta => {
            let lifted = below.omega.minus(&above.omega).only()?.clone();
            let rest = Sequent { omega: below.omega.without(&lifted), ..below.clone() };
            match (rule, &*lifted) {
                // Ω; Γ, θ ⊢ σ ⟹ Ω, G(θ); Γ ⊢ σ
                (GLeftTheta, Omega::Contract(contract)) => Some(Sequent { theta: below.theta.with(contract), ..rest }),
                // Ω; Γ, δ ⊢ σ ⟹ Ω, G(δ); Γ ⊢ σ
                (GLeftDelta, Omega::Exchange(exchange)) => {
                    Some(Sequent { delta: below.delta.with_tensor(exchange), ..rest })
                }
                _ => None,
            }
        }
        _ => None,
    };
    demanded().as_ref() == Some(above)
}

/// Whether `above` is `below` with one tensor taken apart into two.
fn splits<T: Ord + Clone>(below: &Multiset<Multiset<T>>, above: &Multiset<Multiset<T>>) -> bool {
    let parts = above.minus(below);
    matches!(parts.iter().collect::<Vec<_>>()[..], [first, second] if below.minus(above).only() == Some(&first.plus(second)))
}

fn follows_from_two(rule: Inference, left: &Sequent, right: &Sequent, below: &Sequent) -> bool {
    let shares_out = below.theta == left.theta.plus(&right.theta) && below.delta == left.delta.plus(&right.delta);
    shares_out
        && match rule {
            // Ω; Γ ⊢ σ   Ω; Γ' ⊢ σ' ⟹ Ω; Γ, Γ' ⊢ σ ⊗ σ'
            TensorRight => {
                [&left.omega, &right.omega] == [&below.omega; 2]
                    && below.sigma == left.sigma.plus(&right.sigma)
                    && below.goal == left.goal.plus(&right.goal)
            }
            // Ω; Γ ⊢ σ'   Ω'; Γ', σ' ⊢ σ ⟹ Ω, Ω'; Γ, Γ' ⊢ σ
            StarCut => {
                let rest = right.sigma.without(&left.goal);
                right.sigma == rest.with_tensor(&left.goal)
                    && below.omega == left.omega.plus(&right.omega)
                    && below.sigma == left.sigma.plus(&rest)
                    && below.goal == right.goal
            }
            _ => false,
        }
}
