//! Confirms what the searches claim, from the program alone and in whole numbers.
//!
//! It calls nothing of theirs and reads every column, so a fault in the simplex method or in pricing can't become a
//! wrong answer. Dual values are whole multiples of 1 / `unit`. No sum overflows: a term is below 2⁶³ · 2³¹.

use std::collections::BTreeMap;

use crate::program::{Column, Constraint, Program, Row, Solution};

/// A column with the least and the most that it may be, in place of 0 and its upper bound.
pub(crate) type Range = (Column, u32, u32);

#[inline]
fn reduced_cost(program: &Program, column: Column, dual: &impl Fn(Row) -> i64, unit: i64) -> i128 {
    let worth = program.entries(column).iter().map(|&(row, entry)| i128::from(dual(row)) * i128::from(entry));
    i128::from(program.costs[column.index()]) * i128::from(unit) - worth.sum::<i128>()
}

/// The worth of what the rows ask for. `None` if an inequality has a negative dual value, which proves nothing.
fn worth_of_rows(program: &Program, dual: &impl Fn(Row) -> i64) -> Option<i128> {
    (0..).map(Row).zip(&program.constraints).try_fold(0, |sum, (row, &constraint)| match constraint {
        Constraint::Equation => Some(sum),
        Constraint::Balance | Constraint::Hub => (dual(row) >= 0).then_some(sum),
        Constraint::AtLeast(least) => (dual(row) >= 0).then(|| sum + i128::from(dual(row)) * i128::from(least)),
    })
}

/// Weak duality: whatever the dual values, a solution costs at least the worth of what the rows ask for, plus the
/// least that each column's reduced cost can add within its range. No column may have two `ranges`.
pub(crate) fn lower_bound(
    program: &Program,
    dual: impl Fn(Row) -> i64,
    unit: i64,
    ranges: impl Iterator<Item = Range>,
) -> Option<i64> {
    let least = |(column, lower, upper): Range| {
        let reduced_cost = reduced_cost(program, column, &dual, unit);
        reduced_cost.checked_mul(if reduced_cost < 0 { upper } else { lower }.into())
    };
    let usual = |column: Column| least((column, 0, program.upper(column)));
    let mut sum = worth_of_rows(program, &dual)?;
    // A column whose reduced cost isn't negative adds least at 0.
    for column in program.columns().filter(|&it| program.upper(it) > 0 && reduced_cost(program, it, &dual, unit) < 0) {
        sum = sum.checked_add(usual(column)?)?;
    }
    for range in ranges {
        sum = sum.checked_add(least(range)?)?.checked_sub(usual(range.0)?)?;
    }
    // Costs are whole, so the bound rounds up.
    Some((-(-sum).div_euclid(unit.into())).clamp(i32::MIN.into(), i32::MAX.into()) as i64)
}

/// Whether no column has a negative reduced cost. Then columns cost at least the worth of what they supply.
pub(crate) fn is_dual_feasible(program: &Program, dual: impl Fn(Row) -> i64, unit: i64) -> bool {
    worth_of_rows(program, &dual) == Some(0)
        && program.columns().all(|it| program.upper(it) == 0 || reduced_cost(program, it, &dual, unit) >= 0)
}

/// Whether each column costs at least what it adds to the [families](crate::Family) that it adds to on balance.
pub(crate) fn families_are_paid_for(program: &Program) -> bool {
    let mut sums = Vec::new();
    program.columns().filter(|&column| program.upper(column) > 0).all(|column| {
        for &(row, entry) in program.entries(column) {
            let Some(family) = program.families[row.index()] else { continue };
            match sums.iter_mut().find(|(other, _)| *other == family) {
                Some((_, sum)) => *sum += i64::from(entry),
                None => sums.push((family, i64::from(entry))),
            }
        }
        sums.drain(..).map(|(_, sum)| sum.max(0)).sum::<i64>() <= program.costs[column.index()].into()
    })
}

/// Whether the solution meets every row and every range.
pub(crate) fn is_feasible(program: &Program, solution: &Solution, ranges: impl Iterator<Item = Range>) -> bool {
    let (mut values, mut sums) = (solution.iter().copied().collect::<BTreeMap<_, _>>(), BTreeMap::new());
    for (&column, &value) in &values {
        for &(row, entry) in program.entries(column) {
            *sums.entry(row).or_insert(0) += i128::from(entry) * i128::from(value);
        }
    }
    let holds = |(row, sum): (Row, i128)| match program.constraints[row.index()] {
        Constraint::Equation => sum == 0,
        Constraint::Balance | Constraint::Hub => sum >= 0,
        Constraint::AtLeast(least) => sum >= least.into(),
    };
    sums.into_iter().all(holds)
        && { ranges }.all(|(column, lower, upper)| (lower..=upper).contains(&values.remove(&column).unwrap_or(0)))
        && values.into_iter().all(|(column, value)| value <= program.upper(column))
}

#[cfg(test)]
mod tests;
