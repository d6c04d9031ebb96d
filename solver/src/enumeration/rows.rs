//! For each row its suppliers and its consumers, and a dual value by dual ascent.

use crate::budget::{Budget, Halt};
use crate::check;
use crate::constants::{ASCENT_PASSES, COARSE_UNIT, MAX_COARSE_DUAL};
use crate::program::{Column, Constraint, Program, Row};
use crate::sparse::Lists;

/// A column, as a way to supply one row. Most have at most two other flows, and this is then all that has to be read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Supplier {
    pub column: Column,
    /// Its cost, less the worth of its entries. It is never negative.
    pub reduced_cost: i32,
    pub rows: [Row; 2],
    pub entries: [i8; 2],
    pub cost: u8,
    /// Whether it supplies one unit, and the fields above are its cost and all its other flows.
    pub is_simple: bool,
}

pub(crate) struct RowTable {
    /// For each row, by their reduced cost.
    pub suppliers: Lists<Supplier>,
    pub consumers: Lists<Column>,
    /// For each row. No column has a negative reduced cost, and they are about as high as that allows.
    pub duals: Vec<i32>,
    is_paid_for: Vec<bool>,
}

fn describe(program: &Program, column: Column, row: Row, entry: i32) -> Supplier {
    let cost = u8::try_from(program.costs[column.index()]);
    let mut it =
        Supplier { column, cost: cost.unwrap_or(0), is_simple: entry == 1 && cost.is_ok(), ..Supplier::default() };
    for (at, (other, entry)) in program.flows(column).filter(|other| other.0 != row).enumerate() {
        match i8::try_from(entry) {
            Ok(entry) if at < 2 => (it.rows[at], it.entries[at]) = (other, entry),
            _ => it.is_simple = false,
        }
    }
    it
}

impl RowTable {
    /// No cost may be negative.
    pub fn new(program: &Program, budget: &mut Budget<'_>) -> Result<Self, Halt> {
        budget.spend(10 * program.costs.len())?;
        let rows = program.constraints.len();
        let supplied =
            |column: usize, (row, entry): (Row, i32)| (entry > 0 && program.uppers[column] > 0).then_some(row.index());
        let consumed = |column: usize, (row, entry): (Row, i32)| {
            (entry < 0 && program.uppers[column] > 0 && program.constraints[row.index()].is_flow())
                .then_some(row.index())
        };
        let mut all = Self {
            suppliers: program
                .entries
                .regroup(rows, supplied, |column, it| describe(program, Column(column as u32), it.0, it.1)),
            consumers: program.entries.regroup(rows, consumed, |column, _| Column(column as u32)),
            duals: vec![0; rows],
            is_paid_for: program.constraints.iter().map(|it| it.is_flow()).collect(),
        };
        for column in program.columns() {
            let cheap = program.entries(column).iter().filter(|it| it.1 > program.costs[column.index()]);
            for (row, _) in cheap {
                all.is_paid_for[row.index()] = false;
            }
        }
        for _ in 0..ASCENT_PASSES {
            budget.spend(all.suppliers.items.len() / 2)?;
            for row in (0..rows).filter(|&row| program.constraints[row].is_flow()) {
                all.raise(program, row);
            }
        }
        let mut suppliers = std::mem::take(&mut all.suppliers);
        for row in 0..rows {
            let list = suppliers.get_mut(row);
            for it in list.iter_mut() {
                it.reduced_cost = all.reduced_cost_of(program, row, it);
            }
            list.sort_unstable_by_key(|it| (it.reduced_cost, it.column));
        }
        let is_confirmed = check::is_dual_feasible(program, |row| all.duals[row.index()].into(), COARSE_UNIT.into())
            && check::families_are_paid_for(program);
        if is_confirmed { Ok(Self { suppliers, ..all }) } else { Err(Halt::Unconfirmed) }
    }

    /// Raises a dual value as far as its suppliers allow, which only adds to its consumers' reduced cost. A
    /// supplier of several units keeps some of its own for the others.
    fn raise(&mut self, program: &Program, row: usize) {
        let room = |it: &Supplier| {
            let units = if it.is_simple {
                1 + i32::from(it.entries[0].max(0)) + i32::from(it.entries[1].max(0))
            } else {
                program.flows(it.column).map(|it| it.1.max(0)).sum()
            };
            let reduced_cost = self.reduced_cost_of(program, row, it);
            if units == 1 { reduced_cost } else { reduced_cost / units }
        };
        self.duals[row] += self.suppliers.get(row).iter().map(room).fold(MAX_COARSE_DUAL - self.duals[row], i32::min);
    }

    #[inline]
    fn reduced_cost_of(&self, program: &Program, row: usize, it: &Supplier) -> i32 {
        if !it.is_simple {
            return self.reduced_cost(program, it.column);
        }
        let worth = |at: usize| i32::from(it.entries[at]) * self.duals[it.rows[at].index()];
        i32::from(it.cost) * COARSE_UNIT - self.duals[row] - worth(0) - worth(1)
    }

    pub fn reduced_cost(&self, program: &Program, column: Column) -> i32 {
        let worth: i32 = program.entries(column).iter().map(|&(row, entry)| entry * self.duals[row.index()]).sum();
        program.costs[column.index()] * COARSE_UNIT - worth
    }

    /// Whether the row is a flow of which each unit costs at least 1 to supply.
    pub fn is_paid_for(&self, row: Row) -> bool {
        self.is_paid_for.get(row.index()) == Some(&true)
    }

    /// How many ways there are to deal with this amount in a row, or `None` if it is best left alone.
    pub fn width(&self, row: Row, constraint: Constraint, is_short: bool) -> Option<usize> {
        match constraint {
            _ if is_short => Some(self.suppliers.get(row.index()).len()),
            Constraint::Equation => Some(self.consumers.get(row.index()).len()),
            Constraint::Balance => Some(self.consumers.get(row.index()).len() + 1),
            Constraint::Hub | Constraint::AtLeast(_) => None,
        }
    }
}
