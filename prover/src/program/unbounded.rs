//! Decides programs whose variables have no upper bound, where branch and bound alone may never end.
//!
//! A variable that some direction of the feasible cone makes grow may as well be any whole number, since
//! adding enough of that direction makes it positive. Such variables only say that the others lie in a
//! lattice. With a basis of that lattice in their place, the program is bounded.

use std::collections::BTreeMap;
use std::time::Instant;

use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::solver::{Program, Sum, Verdict, run};

/// Most programs are settled within this many nodes, and need nothing more.
const FIRST_NODES: u64 = 300;

/// A variable's coefficients, by row.
type Column = BTreeMap<usize, i64>;

impl Program {
    /// Finds a solution or proves that there is none. `size` must be positive in every variable.
    pub fn solve_unbounded(&self, size: &Sum, deadline: Instant) -> Verdict {
        match self.minimize(size, Some(FIRST_NODES), deadline) {
            Verdict::Undecided(None) => {}
            settled => return settled,
        }
        if matches!(self.solve_in_lattice(deadline), Some(Verdict::Infeasible)) {
            return Verdict::Infeasible;
        }
        for most in (4..31).map(|power| 1 << power) {
            let mut bounded = self.clone();
            bounded.at_most(size.clone(), most);
            match bounded.minimize(size, None, deadline) {
                Verdict::Infeasible => {}
                other => return other,
            }
        }
        Verdict::Undecided(None)
    }

    /// The verdict on an equivalent bounded program. Its values mean nothing.
    fn solve_in_lattice(&self, deadline: Instant) -> Option<Verdict> {
        // With a slack for each inequality, every row is an equation.
        let mut columns = vec![Column::new(); self.size()];
        for (row, (sum, comparison, _)) in self.rows.iter().enumerate() {
            sum.iter().for_each(|&(variable, coefficient)| _ = columns[variable].insert(row, coefficient));
            match comparison {
                ComparisonOp::Le => columns.push(Column::from([(row, 1)])),
                ComparisonOp::Ge => columns.push(Column::from([(row, -1)])),
                ComparisonOp::Eq => {}
            }
        }
        let grows = growing(&columns, self.rows.len(), deadline)?;
        let of_kind =
            |kind: bool| columns.iter().zip(&grows).filter(move |(_, grows)| **grows == kind).map(|(it, _)| it.clone());

        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let mut rows = vec![Vec::new(); self.rows.len()];
        let free = basis(of_kind(true).collect(), deadline)?.into_iter().map(|column| (column, i32::MIN));
        for (column, least) in of_kind(false).map(|column| (column, 0)).chain(free) {
            let variable = problem.add_integer_var(0.0, (least, i32::MAX));
            column.into_iter().for_each(|(row, coefficient)| rows[row].push((variable, coefficient as f64)));
        }
        rows.into_iter()
            .zip(&self.rows)
            .for_each(|(terms, row)| problem.add_constraint(terms, ComparisonOp::Eq, row.2 as f64));
        Some(run(problem, None, deadline))
    }
}

/// For each column, whether a non-negative combination that sums to zero uses it.
fn growing(columns: &[Column], rows: usize, deadline: Instant) -> Option<Vec<bool>> {
    // Each weight is a part up to 1, which is maximized, and the rest.
    let mut problem = Problem::new(OptimizationDirection::Maximize);
    let mut terms = vec![Vec::new(); rows];
    for column in columns {
        for variable in [problem.add_var(1.0, (0.0, 1.0)), problem.add_var(0.0, (0.0, f64::INFINITY))] {
            column.iter().for_each(|(&row, &coefficient)| terms[row].push((variable, coefficient as f64)));
        }
    }
    terms.into_iter().for_each(|terms| problem.add_constraint(terms, ComparisonOp::Eq, 0.0));
    let Verdict::Optimal(weights) = run(problem, None, deadline) else { return None };
    Some(weights.chunks(2).map(|parts| parts[0] == 1).collect())
}

/// Independent columns with the same whole-number combinations, by Euclid's algorithm on each row in turn.
fn basis(columns: Vec<Column>, deadline: Instant) -> Option<Vec<Column>> {
    let mut by_first_row: BTreeMap<usize, Column> = BTreeMap::new();
    for mut column in columns {
        while let Some((&row, &leading)) = column.first_key_value() {
            let Some(pivot) = by_first_row.get_mut(&row) else {
                by_first_row.insert(row, column);
                break;
            };
            let times = pivot[&row] / leading;
            for (&row, &coefficient) in &column {
                let entry = pivot.entry(row).or_insert(0);
                *entry = entry.checked_sub(coefficient.checked_mul(times)?)?;
            }
            pivot.retain(|_, coefficient| *coefficient != 0);
            std::mem::swap(pivot, &mut column);
            (Instant::now() < deadline).then_some(())?;
        }
    }
    Some(by_first_row.into_values().collect())
}
