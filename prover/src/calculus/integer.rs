//! Decides programs in whole numbers that have no upper bound, where branch and bound alone may never end.
//!
//! A variable that some direction of the feasible cone makes grow may as well be any whole number, since
//! adding enough of that direction makes it positive. Such variables only say that the others lie in a
//! lattice. With a basis of that lattice in their place, the program is bounded.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::time::Instant;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Zero};

use super::deadline::{self, OutOfTime};
use super::simplex::{Domain, Expression, Tableau};

/// Most programs are settled within this many nodes, and need nothing more.
const FIRST_NODES: usize = 100;

/// `(variable, coefficient)` pairs. A variable may occur more than once.
pub(super) type Sum = Vec<(usize, i64)>;

/// A variable's coefficients, by row.
type Column = BTreeMap<usize, BigInt>;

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

    /// The cheapest solution, or `None` if there is no solution of any size.
    pub fn solve(&self, deadline: Instant) -> Result<Option<Vec<BigInt>>, OutOfTime> {
        let cost = Expression::new(BigInt::ZERO, self.costs.iter().map(|&cost| cost.into()).enumerate());
        let mut tableau = Tableau::new(vec![Domain::NonNegative; self.costs.len()], cost);
        for (sum, bound, domain) in &self.rows {
            tableau
                .require(Expression::new((-bound).into(), sum.iter().map(|&(it, times)| (it, times.into()))), *domain);
        }
        let Some(mut search) = Search::new(tableau, self.costs.len(), deadline)? else { return Ok(None) };
        if let Some(values) = search.run(FIRST_NODES)? {
            return Ok(Some(values));
        }
        if search.open.is_empty() || !self.has_solution(deadline)? {
            return Ok(None);
        }
        // Only so many nodes are cheaper than the solution, so this ends.
        search.run(usize::MAX)
    }

    /// Decides the equivalent bounded program.
    fn has_solution(&self, deadline: Instant) -> Result<bool, OutOfTime> {
        // With a slack for each inequality, every row is an equation.
        let mut columns = vec![Column::new(); self.costs.len()];
        for (row, (sum, _, domain)) in self.rows.iter().enumerate() {
            sum.iter().for_each(|&(variable, coefficient)| *columns[variable].entry(row).or_default() += coefficient);
            columns.extend((*domain == Domain::NonNegative).then(|| Column::from([(row, -BigInt::one())])));
        }
        columns.iter_mut().for_each(|column| column.retain(|_, coefficient| !coefficient.is_zero()));
        let (mut bounded, mut unbounded) = (Vec::new(), Vec::new());
        for (grows, column) in growing(&columns, self.rows.len(), deadline)?.into_iter().zip(columns) {
            if grows { &mut unbounded } else { &mut bounded }.push(column);
        }

        let mut domains = vec![Domain::NonNegative; bounded.len()];
        bounded.extend(basis(unbounded, deadline)?);
        domains.resize(bounded.len(), Domain::Free);
        let mut tableau = Tableau::new(domains, Expression::new(BigInt::ZERO, []));
        for (terms, (_, bound, _)) in by_row(&bounded, self.rows.len()).into_iter().zip(&self.rows) {
            tableau.require(Expression::new((-bound).into(), terms), Domain::Zero);
        }
        let Some(mut search) = Search::new(tableau, bounded.len(), deadline)? else { return Ok(false) };
        Ok(search.run(usize::MAX)?.is_some())
    }
}

/// `(variable, sign)` → `number`, which says that `sign · (variable - number)` isn't negative.
type Bounds = BTreeMap<(usize, i8), BigInt>;

/// Branch and bound, with the cheapest node first and of those the deepest.
struct Search {
    root: Tableau,
    variables: usize,
    /// Each node's least cost, depth and bounds. A tableau for each would take too much memory.
    open: BinaryHeap<(Reverse<BigInt>, usize, Bounds)>,
    deadline: Instant,
}

impl Search {
    /// `None` if not even fractions solve the program.
    fn new(mut root: Tableau, variables: usize, deadline: Instant) -> Result<Option<Self>, OutOfTime> {
        let open = BinaryHeap::from([(Reverse(BigInt::ZERO), 0, Bounds::new())]);
        Ok(root.solve(deadline)?.then_some(Self { root, variables, open, deadline }))
    }

    /// Goes on until it has a solution, no node is left, or it has looked at this many.
    fn run(&mut self, nodes: usize) -> Result<Option<Vec<BigInt>>, OutOfTime> {
        for _ in 0..nodes {
            let Some((Reverse(expected), depth, bounds)) = self.open.pop() else { break };
            let mut tableau = self.root.clone();
            for (&(variable, sign), number) in &bounds {
                tableau.require(Expression::new(number * -sign, [(variable, sign.into())]), Domain::NonNegative);
            }
            if !tableau.solve(self.deadline)? {
                continue;
            }
            let divided = |it| tableau.value(it).map(|(top, bottom)| top.div_mod_floor(bottom)).unwrap_or_default();
            let (values, cost): (Vec<_>, _) = ((0..self.variables).map(divided).collect(), tableau.least_whole_cost());
            match values.iter().position(|(_, remainder)| !remainder.is_zero()) {
                Some(variable) => {
                    let below = &values[variable].0;
                    for (sign, number) in [(-1, below.clone()), (1, below + 1)] {
                        let mut bounds = bounds.clone();
                        bounds.insert((variable, sign), number);
                        self.open.push((Reverse(cost.clone()), depth + 1, bounds));
                    }
                }
                None if depth > 0 && cost > expected => self.open.push((Reverse(cost), usize::MAX, bounds)),
                None => return Ok(Some(values.into_iter().map(|(value, _)| value).collect())),
            }
        }
        Ok(None)
    }
}

fn by_row(columns: &[Column], rows: usize) -> Vec<Vec<(usize, BigInt)>> {
    let mut terms = vec![Vec::new(); rows];
    for (variable, column) in columns.iter().enumerate() {
        column.iter().for_each(|(&row, coefficient)| terms[row].push((variable, coefficient.clone())));
    }
    terms
}

/// For each column, whether a non-negative combination that sums to zero uses it.
///
/// Such combinations add up and scale, so one of them gives all those columns a weight of at least 1. It is found by
/// making the sum of the weights' shortfalls from 1 as small as it can be.
fn growing(columns: &[Column], rows: usize, deadline: Instant) -> Result<Vec<bool>, OutOfTime> {
    let (count, one) = (columns.len(), |variable| (variable, BigInt::one()));
    let shortfalls = Expression::new(BigInt::ZERO, (count..2 * count).map(one));
    let mut tableau = Tableau::new(vec![Domain::NonNegative; 2 * count], shortfalls);
    by_row(columns, rows).into_iter().for_each(|it| tableau.require(Expression::new(BigInt::ZERO, it), Domain::Zero));
    for weight in 0..count {
        tableau.require(Expression::new(-BigInt::one(), [weight, count + weight].map(one)), Domain::NonNegative);
    }
    assert!(tableau.solve(deadline)?, "weights of 0 are a solution");
    Ok((0..count).map(|weight| tableau.value(weight).is_some_and(|(numerator, _)| !numerator.is_zero())).collect())
}

/// Independent columns with the same whole-number combinations, by Euclid's algorithm on each row in turn.
fn basis(columns: Vec<Column>, deadline: Instant) -> Result<Vec<Column>, OutOfTime> {
    let mut by_first_row: BTreeMap<usize, Column> = BTreeMap::new();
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
            deadline::check(deadline)?;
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

    /// Trying all values finds the cheapest solution where that costs no more than this.
    const TRIED: i64 = 12;

    fn is_solution(program: &Program, values: &[i64]) -> bool {
        program.rows.iter().all(|(sum, bound, domain)| {
            let total: i64 = sum.iter().map(|&(variable, coefficient)| coefficient * values[variable]).sum();
            total == *bound || (total > *bound && *domain == Domain::NonNegative)
        })
    }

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
            let cheapest = all.filter(|values| is_solution(&program, values)).map(|values| values.iter().sum::<i64>()).min();

            let deadline = Instant::now() + Duration::from_secs(60);
            let found = program.solve(deadline).ok().expect("it ends");
            prop_assert_eq!(program.has_solution(deadline).ok(), Some(found.is_some()));
            let found = found.map(|values| values.iter().map(|it| it.try_into().expect("it is small")).collect::<Vec<i64>>());
            prop_assert!(found.iter().all(|values| is_solution(&program, values) && values.iter().all(|&it| it >= 0)));
            prop_assert_eq!(found.map(|values| values.iter().sum()).filter(|&cost| cost <= TRIED), cheapest);
        }
    }
}
