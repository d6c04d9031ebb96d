//! Integer programs in whole numbers, solved by `microlp`.

use std::sync::mpsc;
use std::thread;
use std::time::Instant;

use microlp::{ComparisonOp, Error, OptimizationDirection, SolveOptions, TerminationReason};

/// `(variable, coefficient)` pairs. A variable may occur more than once.
pub(crate) type Sum = Vec<(usize, i64)>;

/// Whole numbers from 0 up, under linear constraints.
#[derive(Clone, Default)]
pub(crate) struct Program {
    upper_bounds: Vec<Option<u32>>,
    pub(super) rows: Vec<(Sum, ComparisonOp, i64)>,
}

pub(crate) enum Verdict {
    Optimal(Vec<u32>),
    Infeasible,
    /// A limit was reached, or the solver couldn't vouch for an answer. It holds the best values so far.
    Undecided(Option<Vec<u32>>),
}

impl Program {
    pub fn variable(&mut self, at_most: Option<u32>) -> usize {
        self.upper_bounds.push(at_most);
        self.upper_bounds.len() - 1
    }

    pub fn size(&self) -> usize {
        self.upper_bounds.len()
    }

    pub fn at_least(&mut self, sum: Sum, bound: i64) {
        self.rows.push((merged(sum), ComparisonOp::Ge, bound));
    }

    pub fn at_most(&mut self, sum: Sum, bound: i64) {
        self.rows.push((merged(sum), ComparisonOp::Le, bound));
    }

    pub fn exactly(&mut self, sum: Sum, value: i64) {
        self.rows.push((merged(sum), ComparisonOp::Eq, value));
    }

    pub fn minimize(&self, objective: &Sum, node_limit: Option<u64>, deadline: Instant) -> Verdict {
        run(self.to_microlp(objective), node_limit, deadline)
    }

    fn to_microlp(&self, objective: &Sum) -> microlp::Problem {
        let mut costs = vec![0; self.size()];
        objective.iter().for_each(|&(variable, cost)| costs[variable] += cost);
        let mut problem = microlp::Problem::new(OptimizationDirection::Minimize);
        let add = |(at_most, cost): (&Option<u32>, i64)| {
            problem
                .add_integer_var(cost as f64, (0, at_most.and_then(|bound| bound.try_into().ok()).unwrap_or(i32::MAX)))
        };
        let variables: Vec<_> = self.upper_bounds.iter().zip(costs).map(add).collect();
        for (sum, comparison, bound) in &self.rows {
            let terms: Vec<_> =
                sum.iter().map(|&(variable, coefficient)| (variables[variable], coefficient as f64)).collect();
            problem.add_constraint(terms, *comparison, *bound as f64);
        }
        problem
    }
}

/// Returns by the deadline, however seldom the solver looks at the clock.
pub(super) fn run(problem: microlp::Problem, node_limit: Option<u64>, deadline: Instant) -> Verdict {
    let time_left = deadline.saturating_duration_since(Instant::now());
    let mut options = SolveOptions::default();
    (options.node_limit, options.time_limit) = (node_limit, Some(time_left));
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(verdict(problem.solve_with(options))));
    receiver.recv_timeout(time_left).unwrap_or(Verdict::Undecided(None))
}

fn verdict(result: Result<microlp::SolveOutcome, Error>) -> Verdict {
    match result {
        Ok(outcome) => {
            let values =
                outcome.solution().map(|solution| solution.iter().map(|(_, value)| value.round() as u32).collect());
            match values {
                Some(values) if outcome.termination_reason() == TerminationReason::ProvenOptimal => {
                    Verdict::Optimal(values)
                }
                values => Verdict::Undecided(values),
            }
        }
        Err(Error::Infeasible) => Verdict::Infeasible,
        Err(_) => Verdict::Undecided(None),
    }
}

fn merged(mut sum: Sum) -> Sum {
    sum.sort_unstable();
    let runs = sum.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|term| term.1).sum()));
    runs.filter(|term| term.1 != 0).collect()
}
