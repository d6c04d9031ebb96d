//! Decides initial sequents: first which `G(…)` follow from Ω, then how often to use each.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::build::Builder;
use super::intuitionistic::Reasoner;
use super::{Atom, Cut, Delta, Derivation, Implication, Judgement, Omega, Sequent, Sigma};
use crate::order;
use crate::program::solver::{Program, Sum, Verdict};

/// Nested assumptions recurse once for each implication of a sequent. Only what is used is ever mapped.
const STACK_BYTES: usize = 256 << 20;
/// Past this many implications, no derivation could be written within any time limit.
const MAX_MOVES: u64 = 1 << 24;

/// The answer on a sequent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    /// It has this derivation, which the kernel has checked.
    Provable(Derivation),
    /// It has none.
    NotProvable,
    /// Time ran out.
    Unknown,
}

/// Decides the sequent, which must be initial.
pub fn prove(sequent: &Sequent, cut: Cut, time_limit: Duration) -> Decision {
    assert!(sequent.theta.is_empty() && sequent.delta.is_empty(), "the sequent must be initial");
    let deadline = crate::search::deadline(time_limit);
    let decision = thread::scope(|scope| {
        let worker = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || decide(sequent, cut, deadline))
            .ok()?;
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    decision.unwrap_or(Decision::Unknown)
}

fn decide(sequent: &Sequent, cut: Cut, deadline: Instant) -> Option<Decision> {
    let mut builder = Builder::new(Some(deadline));
    let mut available = Reasoner::new(&mut builder, sequent.omega.iter(), deadline).available().ok()?;
    available.retain(|(formula, _)| !promise(formula).is_empty());
    let net = Net::new(sequent, available.iter().map(|(formula, _)| formula.clone()).collect());
    let Some(counts) = net.solve(cut, deadline)? else { return Some(Decision::NotProvable) };

    let size: u64 =
        net.formulas.iter().zip(&counts).map(|(it, &count)| promise(it).iter().count() as u64 * u64::from(count)).sum();
    (size <= MAX_MOVES).then_some(())?;
    let lifted: Vec<Arc<Omega>> =
        net.formulas.iter().zip(&counts).flat_map(|(it, &count)| vec![it.clone(); count as usize]).collect();
    let mut at = builder.linear(&lifted, &[], sequent, &net.ordered(&lifted)?)?;
    for ((formula, lemma), _) in available.iter().zip(&counts).filter(|&(_, &count)| count > 0) {
        if sequent.omega.count(formula) == 0 {
            at = builder.omega_cut(*lemma, at)?;
        }
    }
    for unused in sequent.omega.minus(builder.omega(at)).iter() {
        at = builder.weaken(at, unused)?;
    }
    let derivation = builder.finish(at);
    let is_proof = derivation.check().is_ok_and(|needed| needed <= cut);
    assert!(
        is_proof && derivation.conclusion() == Some(&Judgement::Linear(sequent.clone())),
        "the kernel refuses the derivation"
    );
    Some(Decision::Provable(derivation))
}

fn promise(formula: &Omega) -> Delta {
    match formula {
        Omega::Contract(contract) => contract.promise.clone(),
        Omega::Exchange(exchange) => exchange.clone(),
        _ => Delta::default(),
    }
}

/// The linear part, with a variable for how often each formula is used.
struct Net {
    formulas: Vec<Arc<Omega>>,
    /// Every atom, ascending.
    atoms: Vec<Atom>,
    start: Sigma,
    goal: Sigma,
    /// `(variable, from, to, copies)`, with atoms by position.
    edges: Vec<(usize, usize, usize, i64)>,
}

impl Net {
    fn new(sequent: &Sequent, formulas: Vec<Arc<Omega>>) -> Self {
        let (start, goal) = (sequent.sigma.flattened(), sequent.goal.clone());
        let promises: Vec<Delta> = formulas.iter().map(|formula| promise(formula)).collect();
        let ends = promises.iter().flat_map(Delta::iter).flat_map(|it| [&it.from, &it.to]);
        let mut atoms: Vec<Atom> = ends.chain(start.iter()).chain(goal.iter()).cloned().collect();
        atoms.sort();
        atoms.dedup();
        let mut net = Self { formulas, atoms, start, goal, edges: Vec::new() };
        for (variable, promise) in promises.iter().enumerate() {
            for (it, copies) in promise.counts() {
                net.edges.push((variable, net.position(&it.from), net.position(&it.to), *copies as i64));
            }
        }
        net
    }

    fn position(&self, atom: &Atom) -> usize {
        self.atoms.partition_point(|other| other < atom)
    }

    fn program(&self, cut: Cut) -> Program {
        let mut program = Program::default();
        let mut unspent: BTreeMap<&Implication, Sum> = BTreeMap::new();
        for formula in &self.formulas {
            let variable = program.variable(None);
            // Only a contract's promise pays a price: (⊸⊸-left) doesn't look into Δ.
            if let Omega::Contract(contract) = &**formula {
                for (side, sign) in [(&contract.promise, 1), (&contract.price, -1)] {
                    side.counts().iter().for_each(|(it, copies)| {
                        unspent.entry(it).or_default().push((variable, sign * *copies as i64))
                    });
                }
            }
        }
        unspent.into_values().for_each(|sum| program.at_least(sum, 0));
        let mut flows = vec![(Sum::new(), Sum::new()); self.atoms.len()];
        for &(variable, from, to, copies) in &self.edges {
            flows[from].0.push((variable, -copies));
            flows[to].1.push((variable, copies));
        }
        for (atom, (leaving, arriving)) in self.atoms.iter().zip(flows) {
            let (start, goal) = (self.start.count(atom) as i64, self.goal.count(atom) as i64);
            program.exactly([&leaving[..], &arriving].concat(), goal - start);
            if cut == Cut::Forbidden {
                program.at_least(leaving, -start);
            }
        }
        program
    }

    /// The counts, or `Some(None)` where there are none.
    ///
    /// Where counts send a token round atoms that none reaches, either those atoms are left alone or one
    /// is reached from outside. The two cases are solved in turn.
    fn solve(&self, cut: Cut, deadline: Instant) -> Option<Option<Vec<u32>>> {
        let size: Sum = self.edges.iter().map(|&(variable, _, _, copies)| (variable, copies)).collect();
        let mut cases = vec![self.program(cut)];
        while let Some(mut program) = cases.pop() {
            let counts = match program.solve_unbounded(&size, deadline) {
                Verdict::Infeasible => continue,
                Verdict::Optimal(counts) => counts,
                Verdict::Undecided(counts) => counts?,
            };
            let used: Vec<_> =
                self.edges.iter().filter(|edge| counts[edge.0] > 0).map(|&(_, from, to, _)| (from, Some(to))).collect();
            let stranded = order::unreached(&used, |atom| self.start.count(&self.atoms[atom]) > 0);
            if stranded.is_empty() {
                return Some(Some(counts));
            }
            let is_stranded = |atom| stranded.binary_search(&atom).is_ok();
            let sum = |counts: &dyn Fn(usize, usize) -> bool| {
                self.edges.iter().filter(|it| counts(it.1, it.2)).map(|it| (it.0, 1)).collect()
            };
            let mut left_alone = program.clone();
            left_alone.at_most(sum(&|from, _| is_stranded(from)), 0);
            program.at_least(sum(&|from, to| !is_stranded(from) && is_stranded(to)), 1);
            cases.extend([left_alone, program]);
        }
        Some(None)
    }

    fn ordered(&self, lifted: &[Arc<Omega>]) -> Option<Vec<Implication>> {
        let moves: Vec<Implication> =
            lifted.iter().flat_map(|formula| promise(formula).iter().cloned().collect::<Vec<_>>()).collect();
        let edges: Vec<_> = moves.iter().map(|it| (self.position(&it.from), self.position(&it.to))).collect();
        Some(
            order::walk(&edges, |atom| self.start.count(&self.atoms[atom]))?
                .into_iter()
                .map(|edge| moves[edge].clone())
                .collect(),
        )
    }
}
