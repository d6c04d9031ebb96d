//! The linear relaxation of a program, solved by adding chains to the master for as long as prices call for them.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use super::master::{Chain, Master, Start, Value};
use super::pricing::{Pricing, UNIT};
use super::program::{Column, Constraint, Program, Row};
use super::simplex::Stop;
use crate::budget::{Budget, Exhausted};

/// How far past a ceiling the simplex method aims, so that rounding its prices leaves them past it.
pub(super) const MARGIN: f64 = 0.01;
/// The most profitable columns that one round of pricing makes chains of. A large program, which is slow to
/// price, takes more.
const COLUMNS_PER_ROUND: usize = 80;

/// A solution of the master, which may be fractional.
pub(super) struct Fractional {
    pub cost: f64,
    pub values: Vec<Value>,
}

pub(super) struct Relaxation<'p> {
    pub master: Master<'p>,
    pricing: Pricing,
}

impl<'p> Relaxation<'p> {
    pub fn new(program: &'p Program, largest_cost: i64, start: Start) -> Self {
        let master = Master::new(program, largest_cost, start);
        Self { pricing: Pricing::new(program, master.is_whole), master }
    }

    /// A fractional solution within the ceiling, or `None` if it is proved that there is none.
    pub fn solve(&mut self, ceiling: i64, budget: &mut Budget<'_>) -> Result<Option<Fractional>, Exhausted> {
        let mut margin = MARGIN;
        loop {
            if let Some(solution) = self.solve_master(ceiling as f64 + margin, budget)? {
                return Ok(Some(solution));
            }
            let profitable = self.price(budget)?;
            if self.proved_bound(&profitable) > ceiling {
                return Ok(None);
            }
            if !self.add_chains(profitable) {
                margin = 4.0 * margin.min(1e6);
            }
        }
    }

    /// A proved bound on the cost: that of the whole relaxation, or else one past the ceiling.
    pub fn bound(&mut self, ceiling: i64, budget: &mut Budget<'_>) -> Result<i64, Exhausted> {
        while let Some(solution) = self.solve(ceiling, budget)? {
            let profitable = self.price(budget)?;
            let bound = self.proved_bound(&profitable);
            if bound as f64 >= solution.cost || !self.add_chains(profitable) {
                return Ok(bound);
            }
        }
        Ok(ceiling + 1)
    }

    /// The master's cheapest solution, unless its cost reaches the target.
    pub fn solve_master(&mut self, target: f64, budget: &mut Budget<'_>) -> Result<Option<Fractional>, Exhausted> {
        while self.master.simplex.solve(target, budget)? == Stop::Optimal {
            let values = self.master.values();
            budget.spend(self.master.chain_count() / 4 + 10 * values.len())?;
            if !self.master.enforce_broken(&values) {
                return Ok(Some(Fractional { cost: self.master.simplex.objective(), values }));
            }
        }
        Ok(None)
    }

    fn price(&mut self, budget: &mut Budget<'_>) -> Result<Vec<Column>, Exhausted> {
        let Master { program, simplex, rows, ranged, .. } = &self.master;
        budget.spend(rows.len() + ranged.len())?;
        let prices = rows.iter().map(|&(row, place)| (row, simplex.price(place)));
        let bonuses = ranged.iter().filter_map(|it| Some((it.column, simplex.price(it.row?))));
        self.pricing.extend(program, prices, bonuses, budget)
    }

    /// Weak duality, in whole numbers: whatever the prices, a solution costs at least the worth of what the rows ask
    /// for, less the most profit that its columns can make within their ranges.
    fn proved_bound(&self, profitable: &[Column]) -> i64 {
        let (master, pricing, program) = (&self.master, &self.pricing, self.master.program);
        let worth = |&(row, _): &(Row, u32)| {
            i128::from(pricing.price(row)) * i128::from(program.constraints[row.index()].least())
        };
        let most_profit = |column: Column, (lower, upper): (u32, u32)| {
            let profit = pricing.profit(program, column);
            i128::from(profit) * i128::from(if profit > 0 { upper } else { lower })
        };
        let unranged =
            |column: Column| if master.is_ranged(column) { 0 } else { most_profit(column, master.range(column)) };
        debug_assert!(program.columns().all(|column| {
            pricing.profit(program, column) <= 0 || unranged(column) == 0 || profitable.binary_search(&column).is_ok()
        }));
        let bound = master.rows.iter().map(worth).sum::<i128>()
            - master.ranged.iter().map(|it| most_profit(it.column, (it.lower, it.upper))).sum::<i128>()
            - profitable.iter().copied().map(unranged).sum::<i128>();
        (bound + i128::from(UNIT - 1)).div_euclid(UNIT.into()).clamp(i32::MIN.into(), i32::MAX.into()) as i64
    }

    /// Makes chains of the most profitable columns, one for each row that they consume. False if nothing is new.
    fn add_chains(&mut self, mut profitable: Vec<Column>) -> bool {
        let program = self.master.program;
        profitable.sort_by_cached_key(|&column| Reverse(self.pricing.profit_with_bonus(program, column)));
        let (mut consumed, mut added) = (FxHashSet::default(), 0);
        let per_round = COLUMNS_PER_ROUND.max(program.costs.len() / 1024);
        for &column in &profitable {
            let input =
                program.entries(column).iter().find(|it| it.1 < 0 && program.constraints[it.0.index()].is_flow());
            if added < per_round && input.is_none_or(|it| !consumed.contains(&it.0)) && self.add_chains_from(column) {
                consumed.extend(input.map(|it| it.0));
                added += 1;
            }
        }
        added > 0 || profitable.into_iter().take(per_round).filter(|&column| self.master.take_over(column)).count() > 0
    }

    /// A column is of use only with the consumers that gave its output a price. Adds them all, as one chain from each
    /// hub to the next.
    fn add_chains_from(&mut self, column: Column) -> bool {
        let (program, mut starts, mut is_new) = (self.master.program, vec![column], false);
        while let Some(start) = starts.pop() {
            let bare = self.follow(start);
            let supplied = self.supplied(&bare);
            // If the inputs' prices were split badly, the profit isn't real, and only the master can price them.
            let profit = supplied.iter().map(|&column| self.pricing.profit_with_bonus(program, column)).sum::<i64>();
            let chain = if start != column || (profit > 0 && !self.master.knows(&supplied)) { supplied } else { bare };
            let entries = program.net_entries(&chain);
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
            is_new |= self.master.add_chain(chain, &entries);
        }
        is_new
    }

    /// The chain, with the plain way to supply each inactive row that it consumes one of.
    fn supplied(&self, bare: &Chain) -> Chain {
        let mut chain = bare.clone();
        for (mut row, _) in self.master.program.net_entries(bare).into_iter().filter(|entry| entry.1 == -1) {
            while !self.master.is_active(row)
                && let Some((column, input)) = self.pricing.plain_supplier(row)
                && !chain.contains(&column)
            {
                chain.push(column);
                row = input;
            }
        }
        chain
    }

    /// The column, and the reason for each price that it leads to, up to the next active rows and hubs.
    fn follow(&self, start: Column) -> Chain {
        let (program, mut chain, mut next) = (self.master.program, Chain::from_elem(start, 1), 0);
        while let Some(&column) = chain.get(next) {
            for &(row, entry) in program.entries(column) {
                if entry > 0 && !self.master.is_active(row) && program.constraints[row.index()] != Constraint::Hub {
                    let reason = self.pricing.reason(row).filter(|reason| !chain.contains(reason));
                    chain.extend(reason);
                }
            }
            next += 1;
        }
        chain
    }
}
