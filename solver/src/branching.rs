//! Branch and bound. A branch is dropped only when the checker confirms that it holds no solution within the ceiling.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::{Budget, Exhausted, Halt};
use crate::check;
use crate::constants::*;
use crate::generation::{Fractional, Relaxation, Start, Value};
use crate::program::{Column, Program, Solution};

/// How to choose the column to split. Either way, the search is complete.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Branching {
    /// So as to reach some solution soon.
    ForSolution,
    /// So as to have few branches in all.
    ForProof,
}

/// A split of one column's range. The part above `floor` is searched first.
struct Branch {
    column: Column,
    range: (u32, u32),
    floor: u32,
    is_upper_part: bool,
}

/// A depth-first search, which returns one solution at a time.
pub struct BranchAndBound<'p> {
    relaxation: Relaxation<'p>,
    /// From the root to the current branch.
    path: Vec<Branch>,
    /// By how much a probe found the cost to rise, for each unit that a column was pushed down, and up.
    pseudocosts: FxHashMap<Column, [f64; 2]>,
}

impl<'p> BranchAndBound<'p> {
    /// No solution of interest has a cost beyond `largest_cost`, on either side of 0.
    pub fn new(program: &'p Program, largest_cost: i64, start: Start) -> Self {
        let relaxation = Relaxation::new(program, largest_cost, start);
        Self { relaxation, path: Vec::new(), pseudocosts: FxHashMap::default() }
    }

    /// Goes back to the root.
    pub fn restart(&mut self) {
        self.retreat(0);
    }

    /// Gives a column another range, and goes back to the root.
    pub fn set_range(&mut self, column: Column, lower: u32, upper: u32) {
        self.restart();
        self.relaxation.master.set_range(column, (lower, upper));
    }

    /// What the relaxation proves of every solution's cost, looking no further than one past the ceiling.
    pub fn bound(&mut self, ceiling: i64, budget: &mut Budget<'_>) -> Result<i64, Halt> {
        self.restart();
        self.relaxation.bound(ceiling, budget)
    }

    /// A solution that costs at most `ceiling`, or `None` if it is proved that there is none.
    ///
    /// It goes on from where the last call ended, so the ceiling may only fall until the next [`Self::restart`].
    pub fn next(
        &mut self,
        ceiling: i64,
        branching: Branching,
        budget: &mut Budget<'_>,
    ) -> Result<Option<Solution>, Halt> {
        loop {
            let Some(fractional) = self.relaxation.solve(ceiling, budget)? else {
                if self.backtrack() {
                    continue;
                }
                return Ok(None);
            };
            let column = match branching {
                Branching::ForSolution => self.nearest_to_rounding_up(&fractional.values),
                Branching::ForProof => self.most_decisive(&fractional, ceiling, budget)?,
            };
            match column {
                Some(value) => self.split(value),
                None => return self.rounded(&fractional.values, ceiling).map(Some).ok_or(Halt::Numerical),
            }
        }
    }

    /// Looks for a solution that costs less than minus `gain`, with no proof. It rounds up a few
    /// columns at a time, and rounds down a column that can't go up.
    pub fn round(&mut self, gain: i64, budget: &mut Budget<'_>) -> Result<Option<Solution>, Halt> {
        self.restart();
        let (ceiling, mut batch, mut last_depth) = (-gain - 1, usize::MAX, 0);
        // Among urgent columns, a dead end is mostly the fault of a split far up, which backtracking would never reach.
        let (is_cautious, mut to_release) = (self.relaxation.master.program.urgent_count() > 0, 1);
        let solution = loop {
            let Some(Fractional { mut values, .. }) = self.relaxation.solve(ceiling, budget)? else {
                // A batch that fails is tried again at half the size, down to one column.
                let tried = self.path.len().saturating_sub(last_depth);
                if tried > 1 {
                    self.retreat(last_depth);
                    batch = tried / 2;
                } else if is_cautious && self.path.last().is_some_and(|it| !it.is_upper_part) {
                    if !self.release(to_release) {
                        break None;
                    }
                    (last_depth, to_release) = (self.path.len(), 2 * to_release);
                } else if self.backtrack() {
                    last_depth = self.path.len();
                } else {
                    break None;
                }
                continue;
            };
            to_release = 1;
            let Some(first) = self.nearest_to_rounding_up(&values) else { break self.rounded(&values, ceiling) };
            values = self.candidates(&values);
            if is_cautious && first.value.fract() < SAFE_TO_ROUND_UP {
                values.sort_by(|a, b| a.value.fract().total_cmp(&b.value.fract()));
                values.truncate(values.len().div_ceil(BATCH_SHARE));
                for it in values {
                    self.split_down(it.column, it.value as u32);
                }
                last_depth = self.path.len();
                continue;
            }
            let program = self.relaxation.master.program;
            values.retain(|it| it.value.fract() > NEARLY_WHOLE && program.is_decision(it.column));
            values.retain(|it| it.column != first.column);
            values.sort_by(|a, b| b.value.fract().total_cmp(&a.value.fract()));
            values.truncate(batch.min(values.len().div_ceil(BATCH_SHARE)).saturating_sub(1));
            (last_depth, batch) = (self.path.len(), batch.saturating_mul(2));
            for value in [first].into_iter().chain(values) {
                self.split(value);
            }
        };
        self.restart();
        Ok(solution)
    }

    fn retreat(&mut self, depth: usize) {
        for Branch { column, range, .. } in self.path.drain(depth..).rev() {
            self.relaxation.master.set_range(column, range);
        }
    }

    /// Takes back the last so many splits that went up, and keeps those that went down. False if there are none.
    fn release(&mut self, count: usize) -> bool {
        let ups = (0..self.path.len()).rev().filter(|&depth| self.path[depth].is_upper_part);
        let Some(depth) = ups.take(count).last() else { return false };
        let downs: Vec<_> =
            self.path[depth..].iter().filter(|it| !it.is_upper_part).map(|it| (it.column, it.floor)).collect();
        self.retreat(depth);
        for (column, floor) in downs {
            self.split_down(column, floor);
        }
        true
    }

    fn split_down(&mut self, column: Column, floor: u32) {
        let range = self.relaxation.master.range(column);
        self.path.push(Branch { column, range, floor, is_upper_part: false });
        self.relaxation.master.set_range(column, (range.0, floor));
    }

    fn split(&mut self, Value { column, value, .. }: Value) {
        let (range, floor) = (self.relaxation.master.range(column), value as u32);
        self.path.push(Branch { column, range, floor, is_upper_part: true });
        self.relaxation.master.set_range(column, (floor + 1, range.1));
    }

    /// Moves to the nearest branch that is left. False if there is none.
    fn backtrack(&mut self) -> bool {
        while let Some(branch) = self.path.pop() {
            let Branch { column, range, floor, is_upper_part } = branch;
            self.relaxation.master.set_range(column, (range.0, if is_upper_part { floor } else { range.1 }));
            if is_upper_part {
                self.path.push(Branch { is_upper_part: false, ..branch });
                return true;
            }
        }
        false
    }

    fn nearest_to_rounding_up(&self, values: &[Value]) -> Option<Value> {
        let cost = |it: &Value| self.relaxation.master.program.costs[it.column.index()].abs();
        let is_urgent = |it: &Value| self.relaxation.master.program.is_urgent(it.column);
        let key =
            |it: &Value| (is_urgent(it), cost(it) != 0, (it.value.fract() * FRACTION_STEPS).round() as u32, cost(it));
        values.iter().copied().filter(is_fractional).max_by_key(key)
    }

    /// The columns worth splitting: the urgent ones, or else one for each set of composites, and besides them the totals.
    fn candidates(&self, values: &[Value]) -> Vec<Value> {
        let program = self.relaxation.master.program;
        let fractional = values.iter().copied().filter(is_fractional);
        let urgent: Vec<Value> = fractional.clone().filter(|it| program.is_urgent(it.column)).collect();
        if !urgent.is_empty() {
            return urgent;
        }
        let is_total = |it: &Value| program.totals.binary_search(&it.column).is_ok();
        let (mut candidates, mut seen): (Vec<Value>, _) = (fractional.clone().collect(), FxHashSet::default());
        candidates.sort_by_key(|it| -program.costs[it.column.index()].abs());

        candidates.retain(|it| is_total(it) || (program.costs[it.column.index()] != 0 && seen.insert(it.composites)));
        if candidates.is_empty() { fractional.collect() } else { candidates }
    }

    /// The column with a fractional value whose split promises to raise the cost most, on both sides.
    fn most_decisive(
        &mut self,
        fractional: &Fractional,
        ceiling: i64,
        budget: &mut Budget<'_>,
    ) -> Result<Option<Value>, Exhausted> {
        let gap = (ceiling as f64 + MARGIN - fractional.cost).max(MARGIN);

        let score =
            |rises: [f64; 2]| rises.map(|rise| rise.clamp(LEAST_RISE * gap.min(1.0), gap)).iter().product::<f64>();
        let distances = |it: &Value| [it.value.fract(), 1.0 - it.value.fract()];
        let estimate = |it: Value| {
            let rate = |side: usize| self.pseudocosts.get(&it.column).map_or(gap, |rates| rates[side]);
            (score([0, 1].map(|side| rate(side) * distances(&it)[side])), it)
        };
        let mut candidates: Vec<(f64, Value)> = self.candidates(&fractional.values).into_iter().map(estimate).collect();
        candidates.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        let (mut reliable, mut to_probe): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|(_, value)| self.pseudocosts.contains_key(&value.column));
        to_probe.truncate(PROBES_PER_BRANCH);
        if to_probe.len() + reliable.len() > 1 && !to_probe.is_empty() {
            for (_, value) in &to_probe {
                _ = self.relaxation.master.enforce_range(value.column);
            }
            self.relaxation.master.simplex.solve(f64::INFINITY, budget)?;
            for (estimate, value) in &mut to_probe {
                let rises = self.probe(*value, fractional.cost + gap, budget)?.map(|probed| probed - fractional.cost);
                self.pseudocosts
                    .insert(value.column, [0, 1].map(|side| rises[side] / distances(value)[side].max(LEAST_DISTANCE)));
                *estimate = score(rises);
                if *estimate >= DECISIVE_SCORE * gap * gap {
                    break;
                }
            }
        }
        reliable.append(&mut to_probe);
        Ok(reliable.into_iter().rev().max_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, value)| value))
    }

    /// Estimates the cost in the lower and in the upper part of a split.
    fn probe(&mut self, at: Value, target: f64, budget: &mut Budget<'_>) -> Result<[f64; 2], Exhausted> {
        let master = &mut self.relaxation.master;
        let place = master.enforce_range(at.column);
        let ranged = master.ranged[place];
        let mut within = |range| master.simplex.probe(&[ranged.variable], range, target, PIVOTS_PER_PROBE, budget);
        Ok([within((ranged.lower.into(), at.value.floor()))?, within((at.value.ceil(), ranged.upper.into()))?])
    }

    /// The values as whole numbers, if they meet the ceiling, every range and every row.
    fn rounded(&self, values: &[Value], ceiling: i64) -> Option<Solution> {
        let (master, program) = (&self.relaxation.master, self.relaxation.master.program);
        let solution: Solution =
            values.iter().map(|it| (it.column, it.value.round() as u32)).filter(|&(_, value)| value > 0).collect();
        (check::is_feasible(program, &solution, master.ranges()) && program.cost(&solution) <= ceiling)
            .then_some(solution)
    }
}

fn is_fractional(it: &Value) -> bool {
    (it.value - it.value.round()).abs() > INTEGRALITY
}
