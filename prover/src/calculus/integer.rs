//! Decides programs in whole numbers that have no upper bound, where branch and bound alone may never end.
//! Floating point may suggest a solution, but only exact arithmetic says that there is none.
//!
//! A variable that some direction of the feasible cone makes grow may as well be any whole number, since
//! adding enough of that direction makes it positive. Such variables only say that the others lie in a
//! lattice. With a basis of that lattice in their place, the program is bounded.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};
use muac_solver::{Deadline, Exhausted};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Zero};

use super::simplex::{Domain, Expression, Tableau};

/// Most solutions are guessed within this many nodes, with no bound on their cost.
const FIRST_NODES: usize = 300;
/// What the first turn allows: the dives of each exact search, the nodes of a guess, and the cost of its solution.
const TURN_DIVES: usize = 20;
const TURN_NODES: usize = 10_000;
const TURN_COST: usize = 16;
/// A dive stops after so many branchings. It might go on for ever, with ever longer numbers.
const DIVE_DEPTH: usize = 3;

/// `(variable, coefficient)` pairs. A variable may occur more than once.
pub(super) type Sum = Vec<(usize, i64)>;

/// A variable's coefficients, by row.
type Coefficients = BTreeMap<usize, BigInt>;

/// Whole numbers from 0 up, under linear constraints.
#[derive(Clone)]
pub(super) struct Program {
    /// For each variable, and all positive.
    costs: Vec<i64>,
    /// The sum less the number must lie in the domain.
    rows: Vec<(Sum, i64, Domain)>,
}

impl Program {
    pub fn new(costs: Vec<i64>) -> Self {
        Self { costs, rows: Vec::new() }
    }

    pub fn at_least(&mut self, sum: Sum, bound: i64) {
        self.rows.push((sum, bound, Domain::NonNegative));
    }

    pub fn exactly(&mut self, sum: Sum, value: i64) {
        self.rows.push((sum, value, Domain::Zero));
    }

    /// A cheap solution, or `None` if there is no solution of any size.
    pub fn solve(&self, deadline: Deadline<'static>) -> Result<Option<Vec<BigInt>>, Exhausted> {
        let cost = uneven(self.costs.iter().copied());
        let mut tableau = Tableau::new(vec![Domain::NonNegative; self.costs.len()], cost);
        for (sum, bound, domain) in &self.rows {
            tableau
                .require(Expression::new((-bound).into(), sum.iter().map(|&(it, times)| (it, times.into()))), *domain);
        }
        let Some(mut search) = Brancher::new(tableau, self.costs.len(), deadline)? else { return Ok(None) };
        if let Some(values) = self.guess(FIRST_NODES, deadline) {
            return Ok(Some(values));
        }
        // The exact search ends if there is a solution, since only so many nodes are cheaper. The bounded one ends in
        // any case, but its solutions are of no use. Any of the three may be slow, so they take ever longer turns.
        let (mut scale, mut bounded, mut has_solution) = (1, None, false);
        loop {
            if let Some(values) = self.costing_at_most(scale * TURN_COST).guess(scale * TURN_NODES, deadline) {
                return Ok(Some(values));
            }
            let found = search.run(scale * TURN_DIVES)?;
            if found.is_some() || search.open.is_empty() {
                return Ok(found);
            }
            if scale == 1 {
                bounded = self.bounded_search(deadline)?;
            }
            let Some(bounded) = &mut bounded else { return Ok(None) };
            has_solution = has_solution || bounded.run(scale * TURN_DIVES)?.is_some();
            if !has_solution && bounded.open.is_empty() {
                return Ok(None);
            }
            scale *= 2;
        }
    }

    fn costing_at_most(&self, most: usize) -> Self {
        let mut program = self.clone();
        program.at_least(self.costs.iter().map(|cost| -cost).enumerate().collect(), -(most as i64));
        program
    }

    /// A solution from the solver in floating point, which is better at finding one. Its failure proves nothing.
    fn guess(&self, nodes: usize, deadline: Deadline<'static>) -> Option<Vec<BigInt>> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let variables: Vec<_> =
            self.costs.iter().map(|&it| problem.add_integer_var(it as f64, (0, i32::MAX))).collect();
        for (sum, bound, domain) in &self.rows {
            let mut merged = BTreeMap::new();
            sum.iter().for_each(|&(variable, times)| *merged.entry(variable).or_insert(0.0) += times as f64);
            let terms: Vec<_> = merged.into_iter().filter(|it| it.1 != 0.0).map(|it| (variables[it.0], it.1)).collect();
            let comparison = if *domain == Domain::Zero { ComparisonOp::Eq } else { ComparisonOp::Ge };
            problem.add_constraint(terms, comparison, *bound as f64);
        }
        let mut options = SolveOptions::default();
        options.node_limit = Some(nodes as u64);
        options.time_limit = Some(deadline.time_left());
        let outcome = problem.solve_with(options).ok()?;
        let values: Vec<u32> = outcome.solution()?.iter().map(|(_, value)| value.round() as u32).collect();
        self.is_solution(&values).then(|| values.into_iter().map(BigInt::from).collect())
    }

    fn is_solution(&self, values: &[u32]) -> bool {
        self.rows.iter().all(|(sum, bound, domain)| {
            let total: i128 = sum.iter().map(|&(it, times)| i128::from(times) * i128::from(values[it])).sum();
            if *domain == Domain::Zero { total == (*bound).into() } else { total >= (*bound).into() }
        })
    }

    /// A search in a bounded program that has a solution exactly if this one has. `None` if it plainly has none.
    fn bounded_search(&self, deadline: Deadline<'static>) -> Result<Option<Brancher>, Exhausted> {
        // With a slack for each inequality, every row is an equation.
        let mut columns = vec![Coefficients::new(); self.costs.len()];
        for (row, (sum, _, domain)) in self.rows.iter().enumerate() {
            sum.iter().for_each(|&(variable, coefficient)| *columns[variable].entry(row).or_default() += coefficient);
            columns.extend((*domain == Domain::NonNegative).then(|| Coefficients::from([(row, -BigInt::one())])));
        }
        columns.iter_mut().for_each(|column| column.retain(|_, coefficient| !coefficient.is_zero()));
        let (mut bounded, mut unbounded) = (Vec::new(), Vec::new());
        for (grows, column) in growing(&columns, self.rows.len(), deadline)?.into_iter().zip(columns) {
            if grows { &mut unbounded } else { &mut bounded }.push(column);
        }

        let (mut domains, cost) = (vec![Domain::NonNegative; bounded.len()], uneven(vec![1; bounded.len()]));
        bounded.extend(basis(unbounded, deadline)?);
        domains.resize(bounded.len(), Domain::Free);
        let mut tableau = Tableau::new(domains, cost);
        for (terms, (_, bound, _)) in by_row(&bounded, self.rows.len()).into_iter().zip(&self.rows) {
            tableau.require(Expression::new((-bound).into(), terms), Domain::Zero);
        }
        Brancher::new(tableau, bounded.len(), deadline)
    }
}

/// `(variable, sign)` → `number`, which says that `sign · (variable - number)` isn't negative.
type Bounds = BTreeMap<(usize, i8), BigInt>;

/// Branch and bound, which dives from the cheapest node, and of those from the deepest.
struct Brancher {
    root: Tableau,
    variables: usize,
    /// Each node's least cost, depth and bounds. A tableau for each would take too much memory.
    open: BinaryHeap<(Reverse<BigInt>, usize, Bounds)>,
    deadline: Deadline<'static>,
}

impl Brancher {
    /// `None` if not even fractions solve the program.
    fn new(mut root: Tableau, variables: usize, deadline: Deadline<'static>) -> Result<Option<Self>, Exhausted> {
        let open = BinaryHeap::from([(Reverse(BigInt::ZERO), 0, Bounds::new())]);
        Ok(root.solve(deadline)?.then_some(Self { root, variables, open, deadline }))
    }

    /// Goes on until it has a solution, no node is left, or it has made this many dives.
    fn run(&mut self, dives: usize) -> Result<Option<Vec<BigInt>>, Exhausted> {
        for _ in 0..dives {
            let Some((_, depth, bounds)) = self.open.pop() else { break };
            if let Some(values) = self.dive(depth, bounds)? {
                return Ok(Some(values));
            }
        }
        Ok(None)
    }

    /// Rounds one fraction after another to the nearer side, and leaves the other side for later.
    fn dive(&mut self, start: usize, mut bounds: Bounds) -> Result<Option<Vec<BigInt>>, Exhausted> {
        let mut tableau = self.root.clone();
        bounds.iter().for_each(|(&side, number)| bound(&mut tableau, side, number));
        for depth in start + 1.. {
            if !tableau.solve(self.deadline)? {
                break;
            }
            let whole = |it| tableau.value(it).map(|(top, bottom)| top.div_floor(bottom)).unwrap_or_default();
            let fraction = (0..self.variables).find_map(|variable| {
                let (top, bottom) = tableau.value(variable).filter(|(top, bottom)| !top.is_multiple_of(bottom))?;
                Some((variable, top.mod_floor(bottom) * 2 >= *bottom))
            });
            let Some((variable, is_nearer_up)) = fraction else {
                return Ok(Some((0..self.variables).map(whole).collect()));
            };
            let (down, up) = (((variable, -1), whole(variable)), ((variable, 1), whole(variable) + 1));
            let (near, far) = if is_nearer_up { (up, down) } else { (down, up) };
            let (cost, mut later) = (Reverse(tableau.least_whole_cost()), bounds.clone());
            later.insert(far.0, far.1);
            self.open.push((cost.clone(), depth, later));
            bound(&mut tableau, near.0, &near.1);
            bounds.insert(near.0, near.1);
            if depth == start + DIVE_DEPTH {
                self.open.push((cost, depth, bounds));
                break;
            }
        }
        Ok(None)
    }
}

fn bound(tableau: &mut Tableau, (variable, sign): (usize, i8), number: &BigInt) {
    tableau.require(Expression::new(number * -sign, [(variable, sign.into())]), Domain::NonNegative);
}

fn by_row(columns: &[Coefficients], rows: usize) -> Vec<Vec<(usize, BigInt)>> {
    let mut terms = vec![Vec::new(); rows];
    for (variable, column) in columns.iter().enumerate() {
        column.iter().for_each(|(&row, coefficient)| terms[row].push((variable, coefficient.clone())));
    }
    terms
}

/// A cost near these weights in which hardly two coefficients are equal. Among equal ones the simplex method stalls.
fn uneven(weights: impl IntoIterator<Item = i64>) -> Expression {
    let noise = (0..).map(|variable: i64| variable * variable % 251);
    Expression::new(
        BigInt::ZERO,
        weights.into_iter().zip(noise).map(|(it, noise)| (1024 * it + noise).into()).enumerate(),
    )
}

/// For each column, whether a non-negative combination that sums to zero uses it.
fn growing(columns: &[Coefficients], rows: usize, deadline: Deadline<'static>) -> Result<Vec<bool>, Exhausted> {
    let mut cone = Tableau::new(vec![Domain::NonNegative; columns.len()], uneven(vec![1; columns.len()]));
    by_row(columns, rows).into_iter().for_each(|it| cone.require(Expression::new(BigInt::ZERO, it), Domain::Zero));
    let mut grows = vec![false; columns.len()];
    loop {
        let (mut tableau, others) = (cone.clone(), (0..columns.len()).filter(|&column| !grows[column]));
        tableau.require(Expression::new(-BigInt::one(), others.map(|it| (it, BigInt::one()))), Domain::NonNegative);
        if !tableau.solve(deadline)? {
            return Ok(grows);
        }
        (0..columns.len()).for_each(|it| grows[it] |= tableau.value(it).is_some_and(|(top, _)| !top.is_zero()));
    }
}

/// Independent columns with the same whole-number combinations, by Euclid's algorithm on each row in turn.
fn basis(columns: Vec<Coefficients>, deadline: Deadline<'static>) -> Result<Vec<Coefficients>, Exhausted> {
    let mut by_first_row: BTreeMap<usize, Coefficients> = BTreeMap::new();
    for mut column in columns {
        while let Some((&row, leading)) = column.first_key_value() {
            let Some(pivot) = by_first_row.get_mut(&row) else {
                by_first_row.insert(row, column);
                break;
            };
            let times = &pivot[&row] / leading;
            column.iter().for_each(|(&row, coefficient)| *pivot.entry(row).or_default() -= coefficient * &times);
            pivot.retain(|_, coefficient| !coefficient.is_zero());
            std::mem::swap(pivot, &mut column);
            deadline.check()?;
        }
    }
    Ok(by_first_row.into_values().collect())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// All values up to this sum are tried.
    const TRIED: u32 = 12;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(400) })]

        #[test]
        fn it_agrees_with_trying_all_small_values(rows in vec((vec(-6..=6_i64, 3), -9..=9_i64, any::<bool>()), 1..=3)) {
            let mut program = Program::new(vec![1; 3]);
            for (coefficients, bound, is_equation) in rows {
                let sum = coefficients.into_iter().enumerate().collect();
                if is_equation { program.exactly(sum, bound) } else { program.at_least(sum, bound) }
            }
            let all = (0..=TRIED).flat_map(|a| (0..=TRIED - a).flat_map(move |b| (0..=TRIED - a - b).map(move |c| [a, b, c])));
            let has_small_solution = all.into_iter().any(|values| program.is_solution(&values));

            let deadline = Deadline::new(Duration::from_secs(60), &muac_solver::NEVER);
            let found = program.solve(deadline).expect("it ends");
            let bounded = program.bounded_search(deadline).and_then(|search| search.map_or(Ok(None), |mut it| it.run(usize::MAX)));
            prop_assert_eq!(bounded.ok().map(|it| it.is_some()), Some(found.is_some()));
            let found = found.map(|values| values.iter().map(|it| it.try_into().expect("it is small")).collect::<Vec<u32>>());
            prop_assert!(found.iter().all(|values| program.is_solution(values)));
            prop_assert!(found.is_some() || !has_small_solution);
        }
    }
}
