//! Builds derivations in normal form, from the leaves down. The kernel checks the result.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use muac_solver::Deadline;

use super::Inference::*;
use super::Judgement::{Linear, NonLinear};
use super::{Delta, Derivation, Holding, Implication, Inference, Judgement, Multiset, Omega, Sequent, Step, Theta};

/// A step's position.
pub(super) type At = usize;

/// Every method gives `None` once the deadline has passed, or where its input has no derivation.
pub(super) struct Builder {
    steps: Vec<Step>,
    deadline: Option<Deadline<'static>>,
}

impl Builder {
    pub fn new(deadline: Option<Deadline<'static>>) -> Self {
        Self { steps: Vec::new(), deadline }
    }

    /// The derivation of `root`, without the steps that it doesn't rest on.
    pub fn finish(mut self, root: At) -> Derivation {
        self.steps.truncate(root + 1);
        let mut is_needed = vec![false; root + 1];
        is_needed[root] = true;
        for at in (0..=root).rev() {
            for &premise in &self.steps[at].premises {
                is_needed[premise] |= is_needed[at];
            }
        }
        let (mut steps, mut moved_to) = (Vec::new(), Vec::new());
        for (mut step, is_needed) in self.steps.into_iter().zip(is_needed) {
            moved_to.push(steps.len());
            step.premises.iter_mut().for_each(|premise| *premise = moved_to[*premise]);
            steps.extend(is_needed.then_some(step));
        }
        Derivation { steps }
    }

    pub fn omega(&self, at: At) -> &Multiset<Arc<Omega>> {
        self.steps[at].conclusion.omega()
    }

    fn push(&mut self, rule: Inference, premises: &[At], conclusion: Judgement) -> Option<At> {
        self.steps.push(Step { rule, premises: premises.to_vec(), conclusion });
        self.deadline.is_none_or(|deadline| !deadline.has_passed()).then_some(self.steps.len() - 1)
    }

    fn sequent(&self, at: At) -> Option<Sequent> {
        if let Linear(sequent) = &self.steps[at].conclusion { Some(sequent.clone()) } else { None }
    }

    fn formula(&self, at: At) -> Option<Arc<Omega>> {
        if let NonLinear(_, formula) = &self.steps[at].conclusion { Some(formula.clone()) } else { None }
    }

    /// A rule that changes only the Ω of its last premise, in its form for ⊩ or for ⊢.
    fn on_omega(&mut self, rules: [Inference; 2], premises: &[At], omega: Multiset<Arc<Omega>>) -> Option<At> {
        let main = &self.steps[*premises.last()?].conclusion;
        self.push(rules[usize::from(matches!(main, Linear(_)))], premises, main.with_omega(omega))
    }

    pub fn top(&mut self) -> Option<At> {
        self.push(TopRight, &[], NonLinear(Multiset::default(), Arc::new(Omega::Top)))
    }

    pub fn assume(&mut self, formula: &Arc<Omega>) -> Option<At> {
        self.push(OmegaAx, &[], NonLinear(Multiset::of(formula.clone()), formula.clone()))
    }

    pub fn and_right(&mut self, left: At, right: At) -> Option<At> {
        let both = Arc::new(Omega::And(self.formula(left)?, self.formula(right)?));
        let at = self.push(AndRight, &[left, right], NonLinear(self.omega(left).plus(self.omega(right)), both))?;
        self.contract(at)
    }

    pub fn implies_right(&mut self, antecedent: &Arc<Omega>, mut at: At) -> Option<At> {
        if self.omega(at).count(antecedent) == 0 {
            at = self.weaken(at, antecedent)?;
        }
        let arrow = Arc::new(Omega::Implies(antecedent.clone(), self.formula(at)?));
        self.push(ImpliesRight, &[at], NonLinear(self.omega(at).without(antecedent), arrow))
    }

    /// Puts the conjunction in place of the part that `at` assumes.
    pub fn and_left(&mut self, at: At, part: &Arc<Omega>, conjunction: &Arc<Omega>) -> Option<At> {
        let is_first = matches!(&**conjunction, Omega::And(first, _) if first == part);
        let rules = if is_first { [AndLeft1, LAndLeft1] } else { [AndLeft2, LAndLeft2] };
        let at = self.on_omega(rules, &[at], self.omega(at).without(part).with(conjunction))?;
        self.contract(at)
    }

    /// Puts `ω → consequent` in place of the consequent that `main` assumes, where `side` proves ω.
    pub fn implies_left(&mut self, side: At, main: At, consequent: &Arc<Omega>) -> Option<At> {
        let arrow = Arc::new(Omega::Implies(self.formula(side)?, consequent.clone()));
        let omega = self.omega(main).without(consequent).with(&arrow).plus(self.omega(side));
        let at = self.on_omega([ImpliesLeft, LImpliesLeft], &[side, main], omega)?;
        self.contract(at)
    }

    pub fn omega_cut(&mut self, side: At, main: At) -> Option<At> {
        let omega = self.omega(main).without(&self.formula(side)?).plus(self.omega(side));
        let at = self.on_omega([OmegaCut; 2], &[side, main], omega)?;
        self.contract(at)
    }

    pub fn weaken(&mut self, at: At, formula: &Arc<Omega>) -> Option<At> {
        self.on_omega([Weak, LWeak], &[at], self.omega(at).with(formula))
    }

    /// Leaves one copy of each assumption.
    fn contract(&mut self, mut at: At) -> Option<At> {
        while let Some((repeated, _)) = self.omega(at).counts().iter().find(|entry| entry.1 > 1) {
            at = self.on_omega([Cont, LCont], &[at], self.omega(at).without(repeated))?;
        }
        Some(at)
    }

    /// Proves `lifted; offers, start |- end`, where the formulas' implications, in the order `moves`, lead to `end`.
    pub fn linear(
        &mut self,
        lifted: &[Arc<Omega>],
        offers: &[Theta],
        start: &Sequent,
        moves: &[Implication],
    ) -> Option<At> {
        let paths =
            paths(start, moves)?.iter().map(|(atom, path)| self.path(atom, path)).collect::<Option<Vec<At>>>()?;
        let mut at = self.tensor(&paths)?;
        for state in start.sigma.iter() {
            at = self.gather(at, state, TensorLeftSigma, |sequent| &mut sequent.sigma)?;
        }
        let mut contracts = offers.to_vec();
        for formula in lifted {
            match &**formula {
                Omega::Contract(contract) => contracts.push(contract.clone()),
                Omega::Exchange(exchange) => {
                    at = self.gather(at, exchange, TensorLeftDelta, |sequent| &mut sequent.delta)?
                }
                _ => return None,
            }
        }
        at = self.discharge(at, &contracts)?;
        lifted.iter().try_fold(at, |at, formula| self.lift(at, formula))
    }

    /// One token's way: (⊸-left) for each move, joined by (∗-cut).
    fn path(&mut self, start: &Holding, moves: &[Implication]) -> Option<At> {
        let holding = |atom: &Holding| Sequent {
            sigma: Multiset::of(Multiset::of(atom.clone())),
            goal: Multiset::of(atom.clone()),
            ..Sequent::default()
        };
        match moves {
            [] => self.push(SigmaAx, &[], Linear(holding(start))),
            [step] => {
                let (axiom, delta) = (self.path(start, &[])?, Multiset::of(Multiset::of(step.clone())));
                let moved = Sequent { delta, goal: Multiset::of(step.to.clone()), ..holding(start) };
                self.push(LolliLeft, &[axiom], Linear(moved))
            }
            _ => {
                let (early, late) = moves.split_at(moves.len() / 2);
                let (left, right) = (self.path(start, early)?, self.path(&late[0].from, late)?);
                let (first, second) = (self.sequent(left)?, self.sequent(right)?);
                let joined = Sequent { delta: first.delta.plus(&second.delta), sigma: first.sigma, ..second };
                self.push(StarCut, &[left, right], Linear(joined))
            }
        }
    }

    fn tensor(&mut self, parts: &[At]) -> Option<At> {
        match parts {
            [] => self.push(IRight, &[], Linear(Sequent::default())),
            [only] => Some(*only),
            _ => {
                let (early, late) = parts.split_at(parts.len() / 2);
                let (left, right) = (self.tensor(early)?, self.tensor(late)?);
                let (a, b) = (self.sequent(left)?, self.sequent(right)?);
                let (delta, sigma, goal) = (a.delta.plus(&b.delta), a.sigma.plus(&b.sigma), a.goal.plus(&b.goal));
                self.push(TensorRight, &[left, right], Linear(Sequent { delta, sigma, goal, ..a }))
            }
        }
    }

    /// Joins single members of a context into this tensor.
    fn gather<T: Ord + Clone>(
        &mut self,
        mut at: At,
        tensor: &Multiset<T>,
        rule: Inference,
        context: fn(&mut Sequent) -> &mut Multiset<Multiset<T>>,
    ) -> Option<At> {
        let mut singles = tensor.iter().cloned().map(Multiset::of);
        let mut gathered = singles.next().unwrap_or_default();
        for single in singles {
            let (mut sequent, joined) = (self.sequent(at)?, gathered.plus(&single));
            *context(&mut sequent) = context(&mut sequent).without(&gathered).without(&single).with(&joined);
            (at, gathered) = (self.push(rule, &[at], Linear(sequent))?, joined);
        }
        Some(at)
    }

    /// One (⊸⊸-left) for all the contracts merged, and below it a (⊸⊸-split) for each.
    fn discharge(&mut self, mut at: At, contracts: &[Theta]) -> Option<At> {
        let Some((_, others)) = contracts.split_first() else { return Some(at) };
        let all =
            |side: fn(&Theta) -> &Delta| contracts.iter().flat_map(|contract| side(contract).iter()).cloned().collect();
        let mut merged = Theta { price: all(|it| &it.price), promise: all(|it| &it.promise) };
        at = self.gather(at, &merged.promise, TensorLeftDelta, |sequent| &mut sequent.delta)?;
        let above = self.sequent(at)?;
        let mut sequent =
            Sequent { theta: Multiset::of(merged.clone()), delta: above.delta.without(&merged.promise), ..above };
        at = self.push(ContractLeft, &[at], Linear(sequent.clone()))?;
        for contract in others {
            let rest =
                Theta { price: merged.price.minus(&contract.price), promise: merged.promise.minus(&contract.promise) };
            sequent.theta = sequent.theta.without(&merged).with(&rest).with(contract);
            (at, merged) = (self.push(ContractSplit, &[at], Linear(sequent.clone()))?, rest);
        }
        Some(at)
    }

    fn lift(&mut self, at: At, formula: &Arc<Omega>) -> Option<At> {
        let above = self.sequent(at)?;
        let below = Sequent { omega: above.omega.with(formula), ..above.clone() };
        let at = match &**formula {
            Omega::Contract(it) => {
                self.push(GLeftTheta, &[at], Linear(Sequent { theta: above.theta.without(it), ..below }))
            }
            Omega::Exchange(it) => {
                self.push(GLeftDelta, &[at], Linear(Sequent { delta: above.delta.without(it), ..below }))
            }
            _ => None,
        };
        self.contract(at?)
    }
}

/// Each token's start and moves. A token that hasn't moved goes first, so no cut is used that isn't needed.
fn paths(start: &Sequent, moves: &[Implication]) -> Option<Vec<(Holding, Vec<Implication>)>> {
    let mut paths: Vec<(Holding, Vec<Implication>)> =
        start.sigma.flattened().iter().map(|atom| (atom.clone(), Vec::new())).collect();
    let mut waiting: BTreeMap<Holding, VecDeque<usize>> = BTreeMap::new();
    paths.iter().enumerate().for_each(|(token, (atom, _))| waiting.entry(atom.clone()).or_default().push_back(token));
    for step in moves {
        let token = waiting.get_mut(&step.from)?.pop_front()?;
        waiting.entry(step.to.clone()).or_default().push_back(token);
        paths[token].1.push(step.clone());
    }
    Some(paths)
}
