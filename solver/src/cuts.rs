//! Tightens a program by Gomory's cuts: rows that every solution meets, and that the relaxation's best one breaks.
//!
//! Say that three rules each need two of three single cards: a + b ≤ 1, b + c ≤ 1 and a + c ≤ 1. The relaxation uses
//! half of each rule. Half the sum of those rows is a + b + c ≤ 1½. Its left side is whole, so it is at most 1.
//!
//! The simplex method only suggests which multiples of the rows to sum. [The checker](check::rounded_sum) sums and rounds
//! them in whole numbers, and that gives a true row whatever the multiples are.

use crate::budget::{Budget, Exhausted};
use crate::check;
use crate::constants::*;
use crate::generation::{Master, Start};
use crate::program::{Column, Inequality, Program, Row, Solution};
use crate::simplex::Stop;

/// A program's relaxation, with the cuts so far.
struct Cutter<'p> {
    master: Master<'p>,
    /// By the simplex method's row. The cuts come last.
    rows: Vec<Inequality>,
    /// By column: its variable, unless it is fixed at 0.
    variables: Vec<Option<u32>>,
}

/// A row that the relaxation's solution breaks.
struct Cut {
    row: Inequality,
    /// How far that solution is from the row's plane.
    distance: f64,
}

impl Program {
    /// A program with the same columns and the same solutions, whose relaxation is tighter.
    ///
    /// Its cuts are those that matter where some columns have these least values. With a small budget it has fewer.
    pub fn with_cuts(&self, demands: &Solution, largest_cost: i64, budget: &mut Budget<'_>) -> Self {
        let mut cutter = Cutter::new(self, demands, largest_cost);
        let first_cut = cutter.rows.len();
        _ = cutter.cut(budget);
        let mut cuts = Vec::new();
        for (row, cut) in (0..).zip(cutter.rows).skip(first_cut) {
            // A cut that has no effect here would slow every branch down.
            if cutter.master.simplex.dual(row) > DUAL_TOLERANCE {
                cuts.push(cut);
            }
        }
        self.with_rows(&cuts)
    }
}

impl<'p> Cutter<'p> {
    fn new(program: &'p Program, demands: &Solution, largest_cost: i64) -> Self {
        let mut master = Master::new(program, largest_cost, Start::Whole);
        for &(column, least) in demands {
            master.set_range(column, (least, program.upper(column)));
        }
        let mut variables = vec![None; program.columns().len()];
        for ranged in &master.ranged {
            variables[ranged.column.index()] = Some(ranged.variable);
        }
        let mut by_row = program.inequalities();
        for row in (0..by_row.len()).filter(|&row| !by_row[row].entries.is_empty()) {
            master.activate(Row(row as u32));
        }
        let rows = master.rows.iter().map(|(row, _)| std::mem::take(&mut by_row[row.index()])).collect();
        Self { master, rows, variables }
    }

    /// Adds one round of cuts after another, until they hardly raise the cost.
    fn cut(&mut self, budget: &mut Budget<'_>) -> Result<(), Exhausted> {
        let (mut costs, past_all) = (Vec::new(), self.master.program.most_cost() as f64 + 1.0);
        while self.master.simplex.solve(past_all, budget)? == Stop::Optimal {
            let cost = self.master.simplex.objective();
            if costs.iter().nth_back(2 * STALLED_ROUNDS).is_some_and(|earlier| cost < earlier + LEAST_PROGRESS) {
                break;
            }
            costs.push(cost);
            for Cut { row, .. } in self.best_cuts(budget)? {
                let entry = |&(column, entry): &(Column, i32)| Some((self.variables[column.index()]?, entry.into()));
                let entries: Vec<_> = row.entries.iter().filter_map(entry).collect();
                self.master.simplex.add_row(row.least as f64, false, &entries);
                self.rows.push(row);
            }
        }
        Ok(())
    }

    /// Each fractional value of the relaxation's solution may give a cut. These are the ones that cut deepest.
    fn best_cuts(&mut self, budget: &mut Budget<'_>) -> Result<Vec<Cut>, Exhausted> {
        let value = |variable: &Option<u32>| variable.map_or(0.0, |it| self.master.simplex.value(it));
        let (values, mut cuts): (Vec<f64>, _) = (self.variables.iter().map(value).collect(), Vec::new());
        for column in self.master.program.columns().filter(|column| !is_whole(values[column.index()])) {
            let Some(variable) = self.variables[column.index()] else { continue };
            let multiples = self.master.simplex.multiples_for(variable);
            let Some((multiples, divisor)) = as_fractions(&multiples, values[column.index()]) else {
                budget.spend(20 + 10 * multiples.len())?;
                continue;
            };
            let terms: Vec<_> = multiples.into_iter().map(|(row, multiple)| (&self.rows[row], multiple)).collect();
            budget.spend(terms.iter().map(|(row, _)| 10 + 3 * row.entries.len()).sum())?;
            cuts.extend(self.cut_from(&terms, divisor, &values));
        }
        cuts.sort_by(|a, b| b.distance.total_cmp(&a.distance));
        cuts.dedup_by(|a, b| a.row == b.row);
        cuts.truncate(CUTS_PER_ROUND);
        Ok(cuts)
    }

    /// The rounded sum of these multiples of rows, if the values break it.
    fn cut_from(&self, terms: &[(&Inequality, i64)], divisor: i64, values: &[f64]) -> Option<Cut> {
        let program = self.master.program;
        let is_at_upper = |column: Column| values[column.index()] > f64::from(program.upper(column)) - INTEGRALITY;
        let row = check::rounded_sum(program, terms, divisor, is_at_upper)?;
        let sum: f64 = row.entries.iter().map(|&(column, entry)| f64::from(entry) * values[column.index()]).sum();
        let length = row.entries.iter().map(|&(_, entry)| f64::from(entry).powi(2)).sum::<f64>().sqrt();
        let depth = row.least as f64 - sum;
        (depth > LEAST_DEPTH).then(|| Cut { row, distance: depth / length })
    }
}

fn is_whole(value: f64) -> bool {
    (value - value.round()).abs() < INTEGRALITY
}

/// The multiples that give a column its fractional `value`, as whole numbers over a common divisor.
///
/// Whole parts make no difference to a cut, so they are left off. All are scaled so that rounding gains the most.
fn as_fractions(multiples: &[(usize, f64)], value: f64) -> Option<(Vec<(usize, i64)>, i64)> {
    let divides_all = |&divisor: &i64| multiples.iter().all(|(_, multiple)| is_whole(multiple * divisor as f64));
    let divisor = (2..=LARGEST_DIVISOR).find(divides_all)?;
    let remainder = |number: f64, scale: i64| (scale * (number * divisor as f64).round() as i64).rem_euclid(divisor);
    let scale = (1..divisor).filter(|&it| remainder(value, it) > 0).min_by_key(|&it| remainder(value, it))?;
    let numerators = multiples.iter().map(|&(row, multiple)| (row, remainder(multiple, scale)));
    Some((numerators.filter(|&(_, numerator)| numerator > 0).collect(), divisor))
}
