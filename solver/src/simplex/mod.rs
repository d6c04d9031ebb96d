//! The dual simplex method, on a linear program that may grow and whose bounds may change.
//!
//! It works in floating point, and nothing is concluded from it directly: its dual values and its solutions are both
//! checked in whole numbers.

mod factors;
#[cfg(test)]
mod tests;

use factors::Factors;

use crate::budget::{Budget, Exhausted};
use crate::constants::*;
use crate::sparse::{Lists, Vector};

const NONBASIC: u32 = u32::MAX;

/// Why the method stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The values are feasible and cheapest.
    Optimal,
    /// The dual values show that no solution costs less than the target.
    AtTarget,
}

/// A column, or the slack of a row.
struct Variable {
    entries: Vec<(u32, f64)>,
    cost: f64,
    lower: f64,
    upper: f64,
}

/// What a pivot changes.
#[derive(Clone, Default)]
struct Basis {
    /// By position: the basic variable, and the squared length of its row of the inverse.
    basic: Vec<u32>,
    weights: Vec<f64>,
    /// By variable.
    positions: Vec<u32>,
    values: Vec<f64>,
    reduced_costs: Vec<f64>,
    /// By position: how far the basic variable is above its bounds, or as a negative number below them.
    excesses: Vector,
    objective: f64,
}

/// A nonbasic variable whose reduced cost reaches zero after a dual step of `ratio`.
#[derive(Clone, Copy)]
struct Breakpoint {
    variable: usize,
    ratio: f64,
    rate: f64,
}

/// Minimizes a cost over bounded columns, where each row's sum is at least, or exactly, a given number.
#[derive(Default)]
pub(crate) struct Simplex {
    variables: Vec<Variable>,
    rows: Vec<Vec<(u32, f64)>>,
    /// A copy of `rows` in one piece of memory, which is much faster to read.
    by_row: Lists<(u32, f64)>,
    least: Vec<f64>,
    slacks: Vec<u32>,
    basis: Basis,
    factors: Factors,
    is_factorized: bool,
    /// The work that updates have added to solutions since the last factorization.
    update_work: usize,
    /// The last part of a dual step, which reached the target and so wasn't taken.
    partial_step: f64,
    inverse_row: Vector,
    pivot_row: Vector,
    column: Vector,
    breakpoints: Vec<Breakpoint>,
    flips: Vec<usize>,
}

impl Simplex {
    /// Adds a row over variables that exist, and returns its number.
    pub fn add_row(&mut self, least: f64, is_equation: bool, entries: &[(u32, f64)]) -> u32 {
        let row = self.rows.len() as u32;
        entries.iter().for_each(|&(variable, value)| self.variables[variable as usize].entries.push((row, value)));
        self.rows.push(entries.to_vec());
        self.least.push(least);
        let slack = self.add_column(0.0, if is_equation { 0.0 } else { f64::INFINITY }, vec![(row, -1.0)]);
        self.slacks.push(slack);
        self.basis.positions[slack as usize] = row;
        self.basis.basic.push(slack);
        self.basis.weights.push(1.0);
        self.is_factorized = false;
        row
    }

    /// Adds a column over rows that exist, and returns its variable.
    pub fn add_column(&mut self, cost: f64, upper: f64, entries: Vec<(u32, f64)>) -> u32 {
        let variable = self.variables.len() as u32;
        entries.iter().for_each(|&(row, value)| self.rows[row as usize].push((variable, value)));
        let reduced_cost = cost - entries.iter().map(|&(row, value)| value * self.basic_dual(row)).sum::<f64>();
        self.variables.push(Variable { entries, cost, lower: 0.0, upper });
        self.basis.positions.push(NONBASIC);
        self.basis.values.push(0.0);
        self.basis.reduced_costs.push(reduced_cost);
        variable
    }

    pub fn set_bounds(&mut self, variable: u32, lower: f64, upper: f64) {
        let variable = &mut self.variables[variable as usize];
        (variable.lower, variable.upper) = (lower, upper);
    }

    pub fn slack(&self, row: u32) -> u32 {
        self.slacks[row as usize]
    }

    pub fn value(&self, variable: u32) -> f64 {
        self.basis.values[variable as usize]
    }

    pub fn objective(&self) -> f64 {
        self.basis.objective
    }

    /// The row's dual value, where the method stopped.
    pub fn dual(&self, row: u32) -> f64 {
        self.basic_dual(row) + self.partial_step * self.inverse_row.get(row as usize)
    }

    fn basic_dual(&self, row: u32) -> f64 {
        self.slacks.get(row as usize).map_or(0.0, |&slack| self.basis.reduced_costs[slack as usize])
    }

    /// Goes on from the last basis until it is optimal, or its cost reaches `target`.
    pub fn solve(&mut self, target: f64, budget: &mut Budget<'_>) -> Result<Stop, Exhausted> {
        if self.pivot_row.len() < self.variables.len() {
            self.pivot_row.grow(self.variables.len());
            self.by_row.truncate(0);
            for row in &self.rows {
                self.by_row.items.extend_from_slice(row);
                self.by_row.close();
            }
        }
        if self.is_factorized {
            self.recompute_values(budget)?
        } else {
            self.refresh(budget)?
        }
        loop {
            if !self.is_factorized || self.is_worth_refreshing() {
                self.refresh(budget)?;
            }
            if let Some(stop) = self.iterate(target, budget)? {
                return Ok(stop);
            }
        }
    }

    /// The cost after a few pivots with these variables' bounds narrowed. It leaves the optimal basis as it is.
    ///
    /// They must have the same bounds, and a nonbasic one must already be within the new ones.
    pub fn probe(
        &mut self,
        variables: &[u32],
        (lower, upper): (f64, f64),
        target: f64,
        pivots: usize,
        budget: &mut Budget<'_>,
    ) -> Result<f64, Exhausted> {
        budget.spend(self.variables.len() / 16)?;
        let (basis, updates) = (self.basis.clone(), self.factors.update_count());
        let old = (self.variables[variables[0] as usize].lower, self.variables[variables[0] as usize].upper);
        for &variable in variables {
            self.set_bounds(variable, lower, upper);
            if self.basis.positions[variable as usize] != NONBASIC {
                self.note_excess(self.basis.positions[variable as usize] as usize);
            }
        }
        let mut stop = Ok(None);
        for _ in 0..pivots {
            stop = self.iterate(target, budget);
            if !matches!(stop, Ok(None)) || !self.is_factorized {
                break;
            }
        }
        let objective = self.basis.objective;
        variables.iter().for_each(|&variable| self.set_bounds(variable, old.0, old.1));
        (self.basis, self.is_factorized, self.partial_step) = (basis, true, 0.0);
        self.factors.undo_updates(updates);
        Ok(if stop? == Some(Stop::AtTarget) { target } else { objective })
    }

    /// Whether the updates have cost about as much as a new factorization would.
    fn is_worth_refreshing(&self) -> bool {
        self.factors.update_count() >= MAX_UPDATES || self.update_work > 100 * self.rows.len() + 2000
    }

    /// Factorizes the basis, and works out everything else from it, which clears rounding errors.
    fn refresh(&mut self, budget: &mut Budget<'_>) -> Result<(), Exhausted> {
        let size = self.rows.len();
        budget.spend(10 * size + self.variables.len())?;
        [&mut self.inverse_row, &mut self.column, &mut self.basis.excesses].into_iter().for_each(|it| it.grow(size));
        while !self.try_basis() {
            // The slacks are always a basis, and one at which no dual value has the wrong sign.
            self.basis.basic.clone_from(&self.slacks);
            self.basis.weights.fill(1.0);
            self.basis.positions.fill(NONBASIC);
            self.slacks.iter().zip(0..).for_each(|(&slack, row)| self.basis.positions[slack as usize] = row);
        }
        (self.is_factorized, self.update_work) = (true, 0);
        self.recompute_values(budget)
    }

    /// Works out the reduced costs. False if rounding errors have spoilt the basis.
    fn try_basis(&mut self) -> bool {
        let Self { variables, basis, column: duals, .. } = self;
        if self.factors.factorize(basis.basic.len(), |at| &variables[basis.basic[at] as usize].entries).is_err() {
            return false;
        }
        basis.basic.iter().enumerate().for_each(|(at, &variable)| duals.set(at, variables[variable as usize].cost));
        self.factors.solve_transposed(duals);
        let mut is_sound = true;
        for (variable, reduced_cost) in variables.iter().zip(&mut basis.reduced_costs) {
            let worth: f64 = variable.entries.iter().map(|&(row, value)| value * duals.get(row as usize)).sum();
            *reduced_cost = variable.cost - worth;
            is_sound &= variable.upper.is_finite() || *reduced_cost > SPOILT_DUAL;
        }
        duals.clear();
        is_sound
    }

    /// Puts each nonbasic variable at the bound that its reduced cost prefers, and solves for the basic ones.
    fn recompute_values(&mut self, budget: &mut Budget<'_>) -> Result<(), Exhausted> {
        budget.spend(self.variables.len() / 2)?;
        let Self { variables, basis, column, .. } = self;
        self.least.iter().enumerate().filter(|(_, least)| **least != 0.0).for_each(|(row, &it)| column.set(row, it));
        basis.objective = 0.0;
        for (at, variable) in variables.iter().enumerate() {
            let (reduced_cost, value) = (basis.reduced_costs[at], &mut basis.values[at]);
            let stays_up = reduced_cost <= DUAL_TOLERANCE && *value >= variable.upper;
            *value = match basis.positions[at] {
                NONBASIC if variable.upper.is_finite() && (reduced_cost < -10.0 * DUAL_TOLERANCE || stays_up) => {
                    variable.upper
                }
                NONBASIC => variable.lower,
                _ => 0.0,
            };
            if *value != 0.0 {
                column.add_scaled(&variable.entries, -*value);
                basis.objective += variable.cost * *value;
            }
        }
        self.factors.solve(column);
        column.drain_up(|_, position, value| {
            let variable = basis.basic[position] as usize;
            basis.values[variable] = value;
            basis.objective += variables[variable].cost * value;
        });
        basis.excesses.clear();
        (0..self.rows.len()).for_each(|position| self.note_excess(position));
        Ok(())
    }

    #[inline]
    fn note_excess(&mut self, position: usize) {
        let at = self.basis.basic[position] as usize;
        let (variable, value) = (&self.variables[at], self.basis.values[at]);
        let excess = (value - variable.upper).max(0.0) + (value - variable.lower).min(0.0);
        if excess.abs() > PRIMAL_TOLERANCE {
            self.basis.excesses.set(position, excess);
        } else {
            self.basis.excesses.unset(position);
        }
    }

    /// One pivot: a variable that is out of bounds leaves the basis, and the cost rises.
    fn iterate(&mut self, target: f64, budget: &mut Budget<'_>) -> Result<Option<Stop>, Exhausted> {
        self.partial_step = 0.0;
        if self.basis.objective >= target {
            return Ok(Some(Stop::AtTarget));
        }
        let Some((position, excess)) = self.steepest_excess() else { return Ok(Some(Stop::Optimal)) };
        let touched = self.find_pivot_row(position);
        self.update_work += self.factors.update_size();
        budget.spend(30 + 2 * touched + self.factors.update_size() / 4 + self.variables.len() / 64)?;
        let Some(entering) = self.ratio_test(excess, target) else { return Ok(Some(Stop::AtTarget)) };
        self.pivot(position, excess, entering);
        Ok(None)
    }

    fn steepest_excess(&self) -> Option<(usize, f64)> {
        let (mut best, mut best_score) = (None, 0.0);
        self.basis.excesses.for_each(|position, excess| {
            if excess * excess > best_score * self.basis.weights[position] {
                (best, best_score) = (Some((position, excess)), excess * excess / self.basis.weights[position]);
            }
        });
        best
    }

    /// Returns how many entries that took.
    fn find_pivot_row(&mut self, position: usize) -> usize {
        self.inverse_row.clear();
        self.pivot_row.clear();
        self.inverse_row.set(position, 1.0);
        self.factors.solve_transposed(&mut self.inverse_row);
        let mut touched = 0;
        self.inverse_row.for_each(|row, value| {
            self.pivot_row.add_scaled(self.by_row.get(row), value);
            touched += self.by_row.get(row).len();
        });
        touched
    }

    /// Walks the dual step past each variable that can flip to its other bound, up to the one that must enter.
    /// `None` if the cost reaches the target on the way.
    fn ratio_test(&mut self, excess: f64, target: f64) -> Option<Breakpoint> {
        let Self { variables, basis, breakpoints, .. } = self;
        breakpoints.clear();
        self.flips.clear();
        self.pivot_row.for_each(|at, entry| {
            if basis.positions[at] == NONBASIC && variables[at].lower < variables[at].upper {
                let side = if basis.values[at] > variables[at].lower { -1.0 } else { 1.0 };
                let rate = entry * side * excess.signum();
                if rate > SMALLEST_PIVOT {
                    let ratio = (basis.reduced_costs[at] * side).max(0.0) / rate;
                    breakpoints.push(Breakpoint { variable: at, ratio, rate });
                }
            }
        });
        let (mut slope, mut step, mut objective) = (excess.abs(), 0.0, basis.objective);
        loop {
            // Among breakpoints that are as good as tied, the largest pivot is the most stable.
            let reach = breakpoints.iter().map(|it| it.ratio + DUAL_TOLERANCE / it.rate).fold(f64::INFINITY, f64::min);
            let near = (0..breakpoints.len()).filter(|&at| breakpoints[at].ratio <= reach);
            let next = near.max_by(|&a, &b| breakpoints[a].rate.total_cmp(&breakpoints[b].rate));
            let next = next.map(|at| breakpoints.swap_remove(at));
            let Some(next) = next.filter(|next| objective + slope * (next.ratio - step) < target) else {
                self.partial_step = excess.signum() * (step + (target - objective) / slope);
                return None;
            };
            objective += slope * (next.ratio - step);
            step = next.ratio;
            slope -= next.rate * (variables[next.variable].upper - variables[next.variable].lower);
            if slope <= PRIMAL_TOLERANCE {
                basis.objective = objective;
                return Some(next);
            }
            self.flips.push(next.variable);
        }
    }

    fn pivot(&mut self, position: usize, excess: f64, entering: Breakpoint) {
        let (leaving, step) = (self.basis.basic[position] as usize, entering.ratio * excess.signum());
        self.pivot_row.for_each(|at, entry| self.basis.reduced_costs[at] -= step * entry);
        self.basis.reduced_costs[entering.variable] = 0.0;
        self.flip();

        self.column.add_scaled(&self.variables[entering.variable].entries, 1.0);
        self.factors.solve(&mut self.column);
        let pivot = self.column.get(position);
        if (pivot - self.pivot_row.get(entering.variable)).abs() > PIVOT_MISMATCH * pivot.abs() {
            self.is_factorized = false;
        }
        self.update_weights(position, pivot);
        self.factors.update(position, &self.column);

        let bound = if excess > 0.0 { self.variables[leaving].upper } else { self.variables[leaving].lower };
        let change = (self.basis.values[leaving] - bound) / pivot;
        self.move_basic_values(change);
        self.basis.values[leaving] = bound;
        self.basis.values[entering.variable] += change;
        (self.basis.positions[leaving], self.basis.positions[entering.variable]) = (NONBASIC, position as u32);
        self.basis.basic[position] = entering.variable as u32;
        self.note_excess(position);
    }

    fn flip(&mut self) {
        for &at in &self.flips {
            let (variable, value) = (&self.variables[at], &mut self.basis.values[at]);
            let other = if *value > variable.lower { variable.lower } else { variable.upper };
            self.column.add_scaled(&variable.entries, other - std::mem::replace(value, other));
        }
        if !self.flips.is_empty() {
            self.factors.solve(&mut self.column);
            self.move_basic_values(1.0);
        }
    }

    /// Makes up for `amount` of the solved column, and clears it.
    fn move_basic_values(&mut self, amount: f64) {
        let mut column = std::mem::take(&mut self.column);
        column.drain_up(|_, position, entry| {
            self.basis.values[self.basis.basic[position] as usize] -= amount * entry;
            self.note_excess(position);
        });
        self.column = column;
    }

    /// The recurrence of dual steepest edge. It uses up the row of the inverse.
    fn update_weights(&mut self, position: usize, pivot: f64) {
        let mut length = 0.0;
        self.inverse_row.for_each(|_, value| length += value * value);
        self.factors.solve(&mut self.inverse_row);
        self.column.for_each(|at, entry| {
            let (ratio, weight) = (entry / pivot, &mut self.basis.weights[at]);
            *weight = (*weight + ratio * (ratio * length - 2.0 * self.inverse_row.get(at))).max(LEAST_WEIGHT);
        });
        self.basis.weights[position] = length / (pivot * pivot);
    }
}
