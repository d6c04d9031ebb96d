//! The restricted master problem: the part of a program that the simplex method works on.
//!
//! Its rows are the *active* rows. Its columns are *composites*: columns of the program taken together, where each
//! consumes what an earlier one supplies. The rows inside a composite need never be active.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::check::Range;
use crate::constants::{INTEGRALITY, PERTURBATION, URGENT_COST};
use crate::program::{Column, Constraint, Program, Row};
use crate::simplex::Simplex;

const INACTIVE: u32 = u32::MAX;

/// What the master holds at first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    /// Nothing, for where few columns matter. No cost may be negative.
    Empty,
    /// Every column, as a composite of its own.
    Whole,
}

pub(crate) type Composite = SmallVec<[Column; 4]>;

/// A column whose range the simplex method enforces, by the bounds of one variable.
#[derive(Clone, Copy)]
pub(crate) struct Ranged {
    pub column: Column,
    pub variable: u32,
    /// The row that makes the variable the sum of the column's composites. Without one, it is its own composite.
    pub row: Option<u32>,
    pub lower: u32,
    pub upper: u32,
}

pub(crate) struct Master<'p> {
    pub program: &'p Program,
    pub simplex: Simplex,
    /// Each with its row in the simplex method.
    pub rows: Vec<(Row, u32)>,
    row_places: Vec<u32>,
    /// Each with its variable.
    composites: Vec<(Composite, u32)>,
    known: FxHashSet<Composite>,
    /// The entries that composites have in inactive rows, and the variables of the composites that hold each column.
    waiting: FxHashMap<Row, Vec<(u32, f64)>>,
    holders: FxHashMap<Column, SmallVec<[u32; 2]>>,
    pub ranged: Vec<Ranged>,
    ranged_places: FxHashMap<Column, usize>,
    /// The share by which costs are lowered. Uneven shares break ties, and lower costs keep the dual values valid.
    perturbation: f64,
    /// The most that one urgent column without a cost may add to a solution's.
    urgent_cost: f64,
    /// Whether every column is a composite of its own.
    pub is_whole: bool,
}

impl<'p> Master<'p> {
    /// No solution of interest has a cost beyond `largest_cost`, on either side of 0.
    pub fn new(program: &'p Program, largest_cost: i64, start: Start) -> Self {
        let mut master = Self {
            program,
            simplex: Simplex::default(),
            rows: Vec::new(),
            row_places: vec![INACTIVE; program.constraints.len()],
            composites: Vec::new(),
            known: FxHashSet::default(),
            waiting: FxHashMap::default(),
            holders: FxHashMap::default(),
            ranged: Vec::new(),
            ranged_places: FxHashMap::default(),
            perturbation: PERTURBATION / largest_cost.max(256) as f64,
            urgent_cost: URGENT_COST / program.urgent_count().max(1) as f64,
            is_whole: start == Start::Whole,
        };
        if master.is_whole {
            for column in program.columns().filter(|&column| program.upper(column) > 0) {
                master.add_whole(column);
            }
        }
        master
    }

    pub fn composite_count(&self) -> usize {
        self.composites.len()
    }

    pub fn knows(&self, composite: &Composite) -> bool {
        self.known.contains(composite)
    }

    pub fn is_active(&self, row: Row) -> bool {
        self.row_places[row.index()] != INACTIVE
    }

    /// False if it was active already.
    pub fn activate(&mut self, row: Row) -> bool {
        if self.is_active(row) {
            return false;
        }
        let (constraint, entries) = (self.program.constraints[row.index()], self.waiting.remove(&row));
        let (least, is_equation) = (constraint.least() as f64, constraint == Constraint::Equation);
        let place = self.simplex.add_row(least, is_equation, &entries.unwrap_or_default());
        self.row_places[row.index()] = place;
        self.rows.push((row, place));
        true
    }

    /// Leaves all of a column to the simplex method: its flows, itself and its range. False if it had all that.
    ///
    /// It is the last resort for a column that has a negative reduced cost though its composites are known.
    pub fn take_over(&mut self, column: Column) -> bool {
        if self.is_whole {
            return false;
        }
        let (program, was_ranged) = (self.program, self.is_ranged(column));
        let activated = program.flows(column).filter(|&(row, _)| self.activate(row)).count();
        self.enforce_range(column);
        self.add_composite(Composite::from_elem(column, 1), program.entries(column)) || activated > 0 || !was_ranged
    }

    fn add_whole(&mut self, column: Column) {
        let (program, upper) = (self.program, self.program.upper(column));
        for (row, _) in program.flows(column) {
            _ = self.activate(row);
        }
        let variable = self.add_variable(Composite::from_elem(column, 1), program.entries(column), upper);
        self.ranged_places.insert(column, self.ranged.len());
        self.ranged.push(Ranged { column, variable, row: None, lower: 0, upper });
    }

    /// Adds a composite with these entries in all. It may consume only from active rows. False if it is known.
    pub fn add_composite(&mut self, composite: Composite, entries: &[(Row, i32)]) -> bool {
        if !self.known.insert(composite.clone()) {
            return false;
        }
        // The simplex method needs some bound. A column's own is enforced over all its composites, once it is broken.
        let upper = composite.iter().map(|&column| self.program.upper(column)).max().unwrap_or(0) + 1;
        let variable = self.add_variable(composite.clone(), entries, upper);
        for column in composite {
            self.holders.entry(column).or_default().push(variable);
        }
        true
    }

    fn add_variable(&mut self, composite: Composite, entries: &[(Row, i32)], upper: u32) -> u32 {
        let placed = entries.iter().map(|&(row, entry)| (self.row_places[row.index()], f64::from(entry)));
        let range_rows = composite.iter().filter_map(|column| self.ranged[*self.ranged_places.get(column)?].row);
        let placed = placed.filter(|entry| entry.0 != INACTIVE).chain(range_rows.map(|row| (row, 1.0)));
        let cost = composite.iter().map(|&column| self.perturbed_cost(column)).sum();
        let variable = self.simplex.add_column(cost, upper.into(), placed.collect());
        for &(row, entry) in entries.iter().filter(|(row, _)| self.row_places[row.index()] == INACTIVE) {
            self.waiting.entry(row).or_default().push((variable, entry.into()));
        }
        self.composites.push((composite, variable));
        variable
    }

    fn perturbed_cost(&self, column: Column) -> f64 {
        let cost = f64::from(self.program.costs[column.index()]);
        let scatter = f64::from(column.0.wrapping_mul(0x9e37_79b9).rotate_left(13).wrapping_mul(0x85eb_ca6b));
        if cost == 0.0 && self.program.is_urgent(column) {
            return self.urgent_cost / f64::from(self.program.upper(column).max(1))
                * (1.0 - 0.5 * scatter / f64::from(u32::MAX));
        }
        cost - cost.abs() * self.perturbation * (1.0 - 0.2 * scatter / f64::from(u32::MAX))
    }

    /// The column's place in [`Self::ranged`], where it is put if need be.
    pub fn enforce_range(&mut self, column: Column) -> usize {
        *self.ranged_places.entry(column).or_insert_with(|| {
            let holders = self.holders.get(&column).into_iter().flatten();
            let row = self.simplex.add_row(0.0, false, &holders.map(|&variable| (variable, 1.0)).collect::<Vec<_>>());
            let (variable, upper) = (self.simplex.slack(row), self.program.upper(column));
            self.simplex.set_bounds(variable, 0.0, upper.into());
            self.ranged.push(Ranged { column, variable, row: Some(row), lower: 0, upper });
            self.ranged.len() - 1
        })
    }

    pub fn range(&self, column: Column) -> (u32, u32) {
        let ranged = self.ranged_places.get(&column).map(|&place| self.ranged[place]);
        ranged.map_or((0, self.program.upper(column)), |it| (it.lower, it.upper))
    }

    /// The ranges that differ from the program's.
    pub fn ranges(&self) -> impl Iterator<Item = Range> {
        let ranges = self.ranged.iter().map(|it| (it.column, it.lower, it.upper));
        ranges.filter(|&(column, lower, upper)| (lower, upper) != (0, self.program.upper(column)))
    }

    pub fn is_ranged(&self, column: Column) -> bool {
        self.ranged_places.contains_key(&column)
    }

    pub fn set_range(&mut self, column: Column, (lower, upper): (u32, u32)) {
        if self.range(column) == (lower, upper) {
            return;
        }
        let place = self.enforce_range(column);
        let ranged = &mut self.ranged[place];
        (ranged.lower, ranged.upper) = (lower, upper);
        self.simplex.set_bounds(ranged.variable, lower.into(), upper.into());
    }

    /// The columns that aren't zero, ascending.
    pub fn values(&self) -> Vec<Value> {
        let mut values = Vec::new();
        for (composite, variable) in &self.composites {
            let value = self.simplex.value(*variable);
            let composites = u64::from(*variable + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(23);
            if value > INTEGRALITY / 10.0 {
                values.extend(composite.iter().map(|&column| Value { column, value, composites }));
            }
        }
        values.sort_by_key(|it| it.column);
        values.dedup_by(|next, sum| {
            (next.column == sum.column)
                .then(|| (sum.value, sum.composites) = (sum.value + next.value, sum.composites ^ next.composites))
                .is_some()
        });
        values
    }

    /// Enforces the inactive rows and the ranges that these values break. False if there are none.
    pub fn enforce_broken(&mut self, values: &[Value]) -> bool {
        let (program, mut is_broken, mut terms) = (self.program, false, Vec::new());
        for &Value { column, value, .. } in values {
            let entries = program.entries(column).iter().filter(|entry| !self.is_active(entry.0));
            terms.extend(entries.map(|&(row, entry)| (row, value * f64::from(entry))));
            if value > f64::from(program.upper(column)) + INTEGRALITY && !self.is_ranged(column) {
                self.enforce_range(column);
                is_broken = true;
            }
        }
        terms.sort_by_key(|term| term.0);
        for terms in terms.chunk_by(|a, b| a.0 == b.0) {
            let (row, sum) = (terms[0].0, terms.iter().map(|term| term.1).sum::<f64>());
            is_broken |=
                sum < program.constraints[row.index()].least() as f64 - 10.0 * INTEGRALITY && self.activate(row);
        }
        is_broken
    }
}

/// A column's value in a fractional solution.
#[derive(Clone, Copy)]
pub(crate) struct Value {
    pub column: Column,
    pub value: f64,
    /// A hash of the composites that it comes from.
    pub composites: u64,
}
