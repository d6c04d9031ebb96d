//! Decides initial sequents: first which `G(…)` follow from Ω, then how often to use each.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use muac_solver::{Deadline, Exhausted};
use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::build::{At, Builder};
use super::integer::{Program, Sum};
use super::intuitionistic::Reasoner;
use super::{Cut, Delta, Derivation, Holding, Implication, Judgement, Omega, Sequent, Sigma};
use crate::market::order;

/// Nested assumptions recurse once for each implication of a sequent. Only what is used is ever mapped.
const STACK_BYTES: usize = 256 << 20;
/// The most moves of tokens in a derivation that is written out. Each takes several steps, and each step a sequent.
const MAX_MOVES: usize = 100_000;

/// The answer on a sequent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    /// It has this derivation, which the kernel has checked.
    Provable(Derivation),
    /// It has none, of any size.
    NotProvable,
    /// Time ran out.
    Unknown,
}

/// Why there is no [`Decision`], though time didn't run out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ProveError {
    /// Counts that prove the sequent were found, but they make a derivation that is too large to write and check.
    #[error("the derivation that was found has more than {MAX_MOVES} moves of tokens, which is too large to write")]
    TooLarge,
    /// The system refused the thread that the search needs.
    #[error("can't start the search: {0}")]
    NoThread(std::io::Error),
    /// A fault of muac's.
    #[error("the search found a derivation that the kernel refuses, which is a bug in muac")]
    Refused,
}

/// As [`try_prove`], with [`Decision::Unknown`] for a derivation that is too large.
///
/// # Panics
///
/// At any other error, and if the sequent isn't initial.
pub fn prove(sequent: &Sequent, cut: Cut, time_limit: Duration) -> Decision {
    match try_prove(sequent, cut, time_limit) {
        Ok(decision) => decision,
        Err(ProveError::TooLarge) => Decision::Unknown,
        Err(error) => panic!("{error}"),
    }
}

/// Decides the sequent.
///
/// # Panics
///
/// If the sequent isn't initial.
pub fn try_prove(sequent: &Sequent, cut: Cut, time_limit: Duration) -> Result<Decision, ProveError> {
    assert!(sequent.theta.is_empty() && sequent.delta.is_empty(), "the sequent must be initial");
    let deadline = Deadline::new(time_limit, &muac_solver::NEVER);
    thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(STACK_BYTES);
        let worker = worker.spawn_scoped(scope, || decide(sequent, cut, deadline)).map_err(ProveError::NoThread)?;
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn decide(sequent: &Sequent, cut: Cut, deadline: Deadline<'static>) -> Result<Decision, ProveError> {
    let mut builder = Builder::new(Some(deadline));
    let Ok(mut available) = Reasoner::new(&mut builder, sequent.omega.iter(), deadline).available() else {
        return Ok(Decision::Unknown);
    };
    available.retain(|(formula, _)| !promise(formula).is_empty());
    let net = PetriNet::new(sequent, available.iter().map(|(formula, _)| formula.clone()).collect());
    let counts = match net.solve(cut, deadline) {
        Ok(Counts::Found(counts)) => counts,
        Ok(Counts::TooLarge) => return Err(ProveError::TooLarge),
        Ok(Counts::None) => return Ok(Decision::NotProvable),
        Err(Exhausted) => return Ok(Decision::Unknown),
    };
    let is_proof = |derivation: &Derivation| {
        derivation.check().is_ok_and(|needed| needed <= cut)
            && derivation.conclusion() == Some(&Judgement::Linear(sequent.clone()))
    };
    match derive(builder, sequent, &net, &available, &counts) {
        None if deadline.has_passed() => Ok(Decision::Unknown),
        derivation => derivation.filter(is_proof).map(Decision::Provable).ok_or(ProveError::Refused),
    }
}

/// The derivation that uses each available formula, which comes with its own derivation, as often as `counts` says.
fn derive(
    mut builder: Builder,
    sequent: &Sequent,
    net: &PetriNet,
    available: &[(Arc<Omega>, At)],
    counts: &[usize],
) -> Option<Derivation> {
    let lifted: Vec<Arc<Omega>> =
        net.formulas.iter().zip(counts).flat_map(|(it, &count)| vec![it.clone(); count]).collect();
    let mut at = builder.linear(&lifted, &[], sequent, &net.ordered(&lifted)?)?;
    for ((formula, lemma), _) in available.iter().zip(counts).filter(|&(_, &count)| count > 0) {
        if sequent.omega.count(formula) == 0 {
            at = builder.omega_cut(*lemma, at)?;
        }
    }
    for unused in sequent.omega.minus(builder.omega(at)).iter() {
        at = builder.weaken(at, unused)?;
    }
    Some(builder.finish(at))
}

fn promise(formula: &Omega) -> Delta {
    match formula {
        Omega::Contract(contract) => contract.promise.clone(),
        Omega::Exchange(exchange) => exchange.clone(),
        _ => Delta::default(),
    }
}

/// How often to use each formula.
enum Counts {
    Found(Vec<usize>),
    /// There are some, but they make more than [`MAX_MOVES`] moves.
    TooLarge,
    None,
}

/// The linear part, with a variable for how often each formula is used.
struct PetriNet {
    formulas: Vec<Arc<Omega>>,
    /// Every atom, ascending.
    atoms: Vec<Holding>,
    start: Sigma,
    goal: Sigma,
    /// `(variable, from, to, copies)`, with atoms by position.
    edges: Vec<(usize, usize, usize, i64)>,
}

impl PetriNet {
    fn new(sequent: &Sequent, formulas: Vec<Arc<Omega>>) -> Self {
        let (start, goal) = (sequent.sigma.flattened(), sequent.goal.clone());
        let promises: Vec<Delta> = formulas.iter().map(|formula| promise(formula)).collect();
        let ends = promises.iter().flat_map(Delta::iter).flat_map(|it| [&it.from, &it.to]);
        let mut atoms: Vec<Holding> = ends.chain(start.iter()).chain(goal.iter()).cloned().collect();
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

    fn position(&self, atom: &Holding) -> usize {
        self.atoms.partition_point(|other| other < atom)
    }

    fn program(&self, cut: Cut) -> Program {
        let mut program = Program::new(self.formulas.iter().map(|it| promise(it).iter().count() as i64).collect());
        let mut unspent: BTreeMap<&Implication, Sum> = BTreeMap::new();
        for (variable, formula) in self.formulas.iter().enumerate() {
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

    /// Where counts send a token round atoms that none reaches, either those atoms are left alone or one
    /// is reached from outside. The two cases are solved in turn.
    fn solve(&self, cut: Cut, deadline: Deadline<'static>) -> Result<Counts, Exhausted> {
        let (mut cases, mut outcome) = (vec![self.program(cut)], Counts::None);
        while let Some(mut program) = cases.pop() {
            let Some(counts) = program.solve(deadline)? else { continue };
            let used = self.edges.iter().filter(|edge| counts[edge.0].is_positive());
            let used: Vec<_> = used.map(|&(_, from, to, _)| (from, Some(to))).collect();
            let stranded = order::unreached(&used, |atom| self.start.count(&self.atoms[atom]) > 0);
            if stranded.is_empty() {
                let moves: BigInt = self.edges.iter().map(|&(variable, _, _, copies)| &counts[variable] * copies).sum();
                if moves <= MAX_MOVES.into() {
                    return Ok(Counts::Found(counts.iter().filter_map(BigInt::to_usize).collect()));
                }
                // Another case may yet have smaller counts.
                outcome = Counts::TooLarge;
                continue;
            }
            let is_stranded = |atom| stranded.binary_search(&atom).is_ok();
            let sum = |counts: &dyn Fn(usize, usize) -> bool| {
                self.edges.iter().filter(|it| counts(it.1, it.2)).map(|it| (it.0, 1)).collect()
            };
            let mut left_alone = program.clone();
            left_alone.exactly(sum(&|from, _| is_stranded(from)), 0);
            program.at_least(sum(&|from, to| !is_stranded(from) && is_stranded(to)), 1);
            cases.extend([left_alone, program]);
        }
        Ok(outcome)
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
