//! Column generation: solves the linear relaxation by adding composites to the master, while any improves it.

mod master;
mod pricing;

pub use master::Start;
pub(crate) use master::Value;
use master::{Composite, Master};
use pricing::Pricing;
use rustc_hash::FxHashSet;

use crate::budget::{Budget, Exhausted, Halt};
use crate::check;
use crate::constants::{COLUMNS_PER_ROUND, DUAL_UNIT, MARGIN, PRICED_PER_COLUMN};
use crate::program::{Column, Constraint, Program, Row};
use crate::simplex::Stop;

/// A solution of the master, which may be fractional.
pub(crate) struct Fractional {
    pub cost: f64,
    pub values: Vec<Value>,
}

pub(crate) struct Relaxation<'p> {
    pub master: Master<'p>,
    pricing: Pricing,
}

impl<'p> Relaxation<'p> {
    pub fn new(program: &'p Program, largest_cost: i64, start: Start) -> Self {
        let master = Master::new(program, largest_cost, start);
        Self { pricing: Pricing::new(program, master.is_whole), master }
    }

    /// A fractional solution within the ceiling, or `None` if it is proved that there is none.
    pub fn solve(&mut self, ceiling: i64, budget: &mut Budget<'_>) -> Result<Option<Fractional>, Halt> {
        let mut margin = MARGIN;
        loop {
            if let Some(solution) = self.solve_master(ceiling as f64 + margin, budget)? {
                return Ok(Some(solution));
            }
            let improving = self.price(budget)?;
            if self.claimed_bound(&improving) > ceiling {
                return self.confirm(ceiling + 1).map(|_| None);
            }
            if !self.add_composites(improving) {
                margin = 4.0 * margin.min(1e6);
            }
        }
    }

    /// A proved bound on the cost: that of the whole relaxation, or else one past the ceiling.
    pub fn bound(&mut self, ceiling: i64, budget: &mut Budget<'_>) -> Result<i64, Halt> {
        while let Some(solution) = self.solve(ceiling, budget)? {
            let improving = self.price(budget)?;
            let bound = self.claimed_bound(&improving);
            if bound as f64 >= solution.cost || !self.add_composites(improving) {
                return self.confirm(bound);
            }
        }
        Ok(ceiling + 1)
    }

    /// The master's cheapest solution, unless its cost reaches the target.
    fn solve_master(&mut self, target: f64, budget: &mut Budget<'_>) -> Result<Option<Fractional>, Exhausted> {
        while self.master.simplex.solve(target, budget)? == Stop::Optimal {
            let values = self.master.values();
            budget.spend(self.master.composite_count() / 4 + 10 * values.len())?;
            if !self.master.enforce_broken(&values) {
                return Ok(Some(Fractional { cost: self.master.simplex.objective(), values }));
            }
        }
        Ok(None)
    }

    fn price(&mut self, budget: &mut Budget<'_>) -> Result<Vec<Column>, Exhausted> {
        let Master { program, simplex, rows, ranged, .. } = &self.master;
        budget.spend(rows.len() + ranged.len())?;
        let duals = rows.iter().map(|&(row, place)| (row, simplex.dual(place)));
        let range_duals = ranged.iter().filter_map(|it| Some((it.column, simplex.dual(it.row?))));
        self.pricing.extend(program, duals, range_duals, budget)
    }

    /// The bound that the dual values give if pricing has missed no improving column. Nothing rests on it unconfirmed.
    fn claimed_bound(&self, improving: &[Column]) -> i64 {
        let (master, pricing, program) = (&self.master, &self.pricing, self.master.program);
        let worth = |row: Row| i128::from(pricing.dual(row)) * i128::from(program.constraints[row.index()].least());
        let unranged = improving.iter().filter(|&&it| !master.is_ranged(it)).map(|&it| (it, 0, program.upper(it)));
        let columns = master.ranged.iter().map(|it| (it.column, it.lower, it.upper)).chain(unranged);
        let least = columns.map(|(column, lower, upper)| {
            let reduced_cost = pricing.reduced_cost(program, column);
            i128::from(reduced_cost) * i128::from(if reduced_cost < 0 { upper } else { lower })
        });
        let bound: i128 = master.rows.iter().map(|it| worth(it.0)).chain(least).sum();
        (bound + i128::from(DUAL_UNIT - 1)).div_euclid(DUAL_UNIT.into()).clamp(i32::MIN.into(), i32::MAX.into()) as i64
    }

    fn confirm(&self, claimed: i64) -> Result<i64, Halt> {
        let proved =
            check::lower_bound(self.master.program, |it| self.pricing.dual(it), DUAL_UNIT, self.master.ranges());
        if proved >= Some(claimed) { Ok(claimed) } else { Err(Halt::Unconfirmed) }
    }

    /// Makes composites of the most improving columns, one for each row that they consume. False if nothing is new.
    fn add_composites(&mut self, mut improving: Vec<Column>) -> bool {
        let program = self.master.program;
        improving.sort_by_cached_key(|&column| self.pricing.master_cost(program, column));
        let (mut consumed, mut added) = (FxHashSet::default(), 0);
        let per_round = COLUMNS_PER_ROUND.max(program.costs.len() / PRICED_PER_COLUMN);
        for &column in &improving {
            let input = program.flows(column).find(|it| it.1 < 0);
            if added < per_round && input.is_none_or(|it| !consumed.contains(&it.0)) && self.add_composites_from(column)
            {
                consumed.extend(input.map(|it| it.0));
                added += 1;
            }
        }
        added > 0 || improving.into_iter().take(per_round).filter(|&column| self.master.take_over(column)).count() > 0
    }

    /// A column is of use only with the consumers that gave its output a dual value. Adds them all, as one
    /// composite from each hub to the next.
    fn add_composites_from(&mut self, column: Column) -> bool {
        let (program, mut starts, mut is_new) = (self.master.program, vec![column], false);
        while let Some(start) = starts.pop() {
            let bare = self.follow(start);
            let supplied = self.supplied(&bare);
            // If the inputs' values were split badly, it doesn't really improve, and only the master can value them.
            let cost = supplied.iter().map(|&column| self.pricing.master_cost(program, column)).sum::<i64>();
            let composite =
                if start != column || (cost < 0 && !self.master.knows(&supplied)) { supplied } else { bare };
            let entries = program.net_entries(&composite);
            for &(row, entry) in &entries {
                let (constraint, reason) =
                    (program.constraints[row.index()], self.pricing.reason(row).filter(|_| entry > 0));
                let matters =
                    constraint == Constraint::Equation || (constraint.is_flow() && entry < 0) || reason.is_some();
                if matters && self.master.activate(row) {
                    starts.extend(reason);
                    is_new = true;
                }
            }
            is_new |= self.master.add_composite(composite, &entries);
        }
        is_new
    }

    /// The composite, with the plain way to supply each inactive row that it consumes one of.
    fn supplied(&self, bare: &Composite) -> Composite {
        let mut composite = bare.clone();
        for (mut row, _) in self.master.program.net_entries(bare).into_iter().filter(|entry| entry.1 == -1) {
            while !self.master.is_active(row)
                && let Some((column, input)) = self.pricing.plain_supplier(row)
                && !composite.contains(&column)
            {
                composite.push(column);
                row = input;
            }
        }
        composite
    }

    /// The column, and the reason for each dual value that it leads to, up to the next active rows and hubs.
    fn follow(&self, start: Column) -> Composite {
        let (program, mut composite, mut next) = (self.master.program, Composite::from_elem(start, 1), 0);
        while let Some(&column) = composite.get(next) {
            for &(row, entry) in program.entries(column) {
                if entry > 0 && !self.master.is_active(row) && program.constraints[row.index()] != Constraint::Hub {
                    let reason = self.pricing.reason(row).filter(|reason| !composite.contains(reason));
                    composite.extend(reason);
                }
            }
            next += 1;
        }
        composite
    }
}
