//! Tries every combination of columns up to a small cost. It works in whole numbers throughout.
//!
//! Where columns are very many and solutions small, the relaxation is slow and tells little. This search keeps only
//! the *amounts* that the columns so far leave in each row. It takes the row with the fewest ways to go on: each
//! supplier if the row is short, and else each consumer or none. Any solution that holds the columns so far goes on in
//! one of those ways. Many combinations leave the same amounts, so it remembers the amounts that led nowhere.
//!
//! At first it ignores upper bounds and the rows that are no flows. When a solution breaks one, it is *tracked* from
//! then on, and the search starts again. What led nowhere before still does.

mod rows;

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use fixedbitset::FixedBitSet;
use rows::{RowTable, Supplier};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::budget::{Budget, Exhausted, Halt};
use crate::constants::{COARSE_UNIT, MAX_DEAD_ENDS, MAX_PATH, WIDE};
use crate::program::{Column, Constraint, Family, Program, Row, Solution};

/// What the columns so far leave in one row. It is never 0. A tracked column has a row of its own, past the program's.
#[derive(Clone, Copy)]
struct Amount {
    row: Row,
    amount: i32,
    family: Option<Family>,
}

/// Ascending by row.
type Amounts = SmallVec<[Amount; 10]>;

/// Amounts in exact form, and last one more than the cost within which they have no solution.
type DeadEnd = [u32; 8];

/// How a search from some amounts ended, unless in a dead end.
enum Interruption {
    /// The path is a solution, as far as tracked rows go.
    Complete,
    Exhausted,
}

type Visit = Result<(), Interruption>;

impl From<Exhausted> for Interruption {
    fn from(_: Exhausted) -> Self {
        Self::Exhausted
    }
}

/// The cost that may still be spent, and the *gap*: how much of it may be reduced cost.
#[derive(Clone, Copy)]
struct Room {
    cost: i32,
    gap: i32,
}

/// A way to cut the search short, with the reason why it loses no solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pruning {
    /// What is still to come costs the worth of what is short plus its reduced costs, none of which is negative.
    ReducedCosts,
    /// Each unit that the [families](Family) lack in all costs at least 1.
    Families,
    /// Where no column supplies a row with more than it costs, each unit that the row lacks costs at least 1.
    PaidRows,
    /// What can follow depends only on the amounts, so those that led nowhere do so again at no higher cost.
    DeadEnds,
    /// A solution is still one without a column that supplies nothing and is in no equation.
    IdleConsumers,
}

/// A depth-first search that proves small costs to be the least.
pub struct Enumeration<'p> {
    program: &'p Program,
    rows: RowTable,
    /// The columns that every solution has, and their sum in each row.
    given: Solution,
    given_sums: FxHashMap<Row, i64>,
    /// For each tracked row, the least amount.
    tracked: FxHashMap<Row, i32>,
    /// The columns that may have an entry in a tracked row.
    touches_tracked: FixedBitSet,
    dead_ends: Vec<DeadEnd>,
    path: Vec<Column>,
    /// One bit for each [`Pruning`] that is off.
    switched_off: u8,
}

impl<'p> Enumeration<'p> {
    /// No cost may be negative.
    pub fn new(program: &'p Program, budget: &mut Budget<'_>) -> Result<Self, Halt> {
        Ok(Self {
            program,
            rows: RowTable::new(program, budget)?,
            given: Solution::new(),
            given_sums: FxHashMap::default(),
            tracked: FxHashMap::default(),
            touches_tracked: FixedBitSet::new(),
            dead_ends: Vec::new(),
            path: Vec::new(),
            switched_off: 0,
        })
    }

    /// Does without a pruning, which may change the time but never the least cost.
    pub fn switch_off(&mut self, pruning: Pruning) {
        self.switched_off |= 1 << pruning as u8;
    }

    fn uses(&self, pruning: Pruning) -> bool {
        self.switched_off >> pruning as u8 & 1 == 0
    }

    /// From now on it looks for solutions that hold these different columns, whose cost doesn't count.
    pub fn start_from(&mut self, given: Solution) {
        let columns = self.program.costs.len();
        (self.given_sums, self.given) = (self.program.sums(&given), given);
        self.tracked.clear();
        self.touches_tracked = FixedBitSet::with_capacity(columns);
        self.dead_ends = vec![DeadEnd::default(); columns.next_power_of_two().min(MAX_DEAD_ENDS)];
        self.track_broken(&self.given.clone());
    }

    /// A solution that costs at most `ceiling`, or `None` if there is none.
    pub fn find(&mut self, ceiling: i32, budget: &mut Budget<'_>) -> Result<Option<Solution>, Exhausted> {
        loop {
            let mut amounts = Amounts::new();
            for (&row, &sum) in &self.given_sums {
                let constraint = self.program.constraints[row.index()];
                if constraint.is_flow() || self.tracked.contains_key(&row) {
                    let amount = if constraint.is_flow() { sum } else { (sum - constraint.least()).min(0) };
                    self.add(&mut amounts, row, amount as i32);
                }
            }
            let worth: i32 = amounts.iter().map(|it| it.amount * self.rows.duals[it.row.index()]).sum();
            self.path.clear();
            let gap = if self.uses(Pruning::ReducedCosts) { ceiling * COARSE_UNIT + worth } else { i32::MAX };
            match self.visit(&amounts, Room { cost: ceiling, gap }, budget) {
                Ok(()) => return Ok(None),
                Err(Interruption::Exhausted) => return Err(Exhausted),
                Err(Interruption::Complete) => {}
            }
            let mut values: BTreeMap<Column, u32> = self.given.iter().copied().collect();
            for &column in &self.path {
                *values.entry(column).or_default() += 1;
            }
            let solution = values.into_iter().collect();
            if !self.track_broken(&solution) {
                return Ok(Some(solution));
            }
            budget.spend(self.program.costs.len())?;
        }
    }

    /// Does without the column until the next [`Self::start_from`].
    pub fn forbid(&mut self, column: Column) {
        self.tracked.insert(self.row_of(column), 0);
        self.touches_tracked.insert(column.index());
    }

    /// Tracks the rows and the upper bounds that the solution breaks. False if there are none.
    fn track_broken(&mut self, solution: &Solution) -> bool {
        let (program, before) = (self.program, self.tracked.len());
        for (row, sum) in program.sums(solution) {
            let least = program.constraints[row.index()].least();
            if sum < least {
                // The amount of a row that is short from the start counts from its least sum, and else from its start.
                self.tracked
                    .insert(row, (least - self.given_sums.get(&row).unwrap_or(&0)).clamp(i32::MIN.into(), 0) as i32);
            }
        }
        for &(column, _) in solution.iter().filter(|it| it.1 > program.upper(it.0)) {
            let given: u32 = self.given.iter().filter(|it| it.0 == column).map(|it| it.1).sum();
            self.tracked.insert(self.row_of(column), -(program.upper(column).saturating_sub(given) as i32));
            self.touches_tracked.insert(column.index());
        }
        if self.tracked.len() == before {
            return false;
        }
        let mut is_tracked = FixedBitSet::with_capacity(program.constraints.len());
        is_tracked.extend(self.tracked.keys().map(|row| row.index()).filter(|&row| row < program.constraints.len()));
        let touches = |&column: &Column| program.entries(column).iter().any(|it| is_tracked.contains(it.0.index()));
        self.touches_tracked.extend(program.columns().filter(touches).map(Column::index));
        true
    }

    fn row_of(&self, column: Column) -> Row {
        Row(self.program.constraints.len() as u32 + column.0)
    }

    fn visit(&mut self, amounts: &Amounts, room: Room, budget: &mut Budget<'_>) -> Visit {
        let is_too_short = |it: &Amount| -it.amount > room.cost && self.rows.is_paid_for(it.row);
        if room.gap < 0
            || (lacking(amounts) > room.cost && self.uses(Pruning::Families))
            || (amounts.iter().any(is_too_short) && self.uses(Pruning::PaidRows))
        {
            return Ok(());
        }
        budget.spend(8)?;
        if self.path.len() > MAX_PATH {
            return Err(Interruption::Exhausted);
        }
        let (mut narrowest, mut is_complete) = (None, true);
        for (at, &Amount { row, amount, .. }) in amounts.iter().enumerate() {
            let constraint = self.program.constraints.get(row.index()).copied();
            let is_short = amount < 0 && (constraint.is_some_and(Constraint::is_flow) || amount < self.tracked[&row]);
            is_complete &= !is_short && constraint != Some(Constraint::Equation);
            let width = constraint.map_or(is_short.then_some(0), |it| self.rows.width(row, it, is_short));
            if let Some(width) = width.filter(|&width| narrowest.is_none_or(|(least, _, _)| width < least)) {
                narrowest = Some((width, at, is_short));
            }
        }
        let Some((width, at, is_short)) = narrowest.filter(|_| !is_complete) else {
            return Err(Interruption::Complete);
        };
        let memory =
            (width >= WIDE && self.uses(Pruning::DeadEnds)).then(|| self.dead_end(amounts, room.cost)).flatten();
        if let Some((slot, it)) = memory
            && self.dead_ends[slot][..7] == it[..7]
            && self.dead_ends[slot][7] >= it[7]
        {
            return Ok(());
        }
        match (width, is_short) {
            (0, _) => {}
            (_, true) => self.supply(amounts, at, room, budget)?,
            (_, false) => self.consume(amounts, at, room, budget)?,
        }
        if let Some((slot, it)) = memory {
            self.dead_ends[slot] = it;
        }
        Ok(())
    }

    /// The amounts as a dead end, with its place in the table. `None` if they don't fit.
    fn dead_end(&self, amounts: &Amounts, cost: i32) -> Option<(usize, DeadEnd)> {
        let mut it = DeadEnd::default();
        (amounts.len() < it.len()).then_some(())?;
        for (slot, &Amount { row, amount, .. }) in it.iter_mut().zip(amounts) {
            *slot = (row.0 < 1 << 28 && amount.abs() < 8).then_some(row.0 << 4 | (amount + 8) as u32)?;
        }
        let slot = FxBuildHasher.hash_one(it) as usize & (self.dead_ends.len() - 1);
        it[7] = cost as u32 + 1;
        Some((slot, it))
    }

    fn supply(&mut self, amounts: &Amounts, at: usize, room: Room, budget: &mut Budget<'_>) -> Visit {
        let row = amounts[at].row;
        for nth in 0..self.rows.suppliers.get(row.index()).len() {
            let Supplier { column, reduced_cost, rows, entries, cost, is_simple } =
                self.rows.suppliers.get(row.index())[nth];
            if reduced_cost > room.gap {
                break;
            } else if !is_simple || self.touches_tracked.contains(column.index()) {
                self.take(amounts, column, Room { gap: room.gap - reduced_cost, ..room }, budget)?;
            } else if i32::from(cost) <= room.cost {
                let mut next = Amounts::from_slice(amounts);
                next[at].amount += 1;
                if next[at].amount == 0 {
                    next.remove(at);
                }
                for (row, entry) in rows.into_iter().zip(entries) {
                    self.add(&mut next, row, entry.into());
                }
                self.go_on(
                    &next,
                    column,
                    Room { cost: room.cost - i32::from(cost), gap: room.gap - reduced_cost },
                    budget,
                )?;
            }
        }
        Ok(())
    }

    fn consume(&mut self, amounts: &Amounts, at: usize, room: Room, budget: &mut Budget<'_>) -> Visit {
        let Amount { row, amount, .. } = amounts[at];
        for nth in 0..self.rows.consumers.get(row.index()).len() {
            let column = self.rows.consumers.get(row.index())[nth];
            let is_of_use =
                |it: &(Row, i32)| it.1 > 0 || self.program.constraints[it.0.index()] == Constraint::Equation;
            if self.program.entries(column).iter().any(is_of_use) || !self.uses(Pruning::IdleConsumers) {
                let gap = room.gap - self.rows.reduced_cost(self.program, column);
                self.take(amounts, column, Room { gap, ..room }, budget)?;
            }
        }
        if self.program.constraints[row.index()] == Constraint::Equation {
            return Ok(());
        }
        let mut rest = Amounts::from_slice(amounts);
        rest.remove(at);
        self.visit(&rest, Room { gap: room.gap - amount * self.rows.duals[row.index()], ..room }, budget)
    }

    fn take(&mut self, amounts: &Amounts, column: Column, room: Room, budget: &mut Budget<'_>) -> Visit {
        let room = Room { cost: room.cost - self.program.costs[column.index()], ..room };
        budget.spend(6)?;
        if room.cost < 0 || room.gap < 0 {
            return Ok(());
        }
        let (mut next, touches_tracked) = (Amounts::from_slice(amounts), self.touches_tracked.contains(column.index()));
        for &(row, entry) in self.program.entries(column) {
            if self.program.constraints[row.index()].is_flow() || (touches_tracked && self.tracked.contains_key(&row)) {
                self.add(&mut next, row, entry);
            }
        }
        if touches_tracked && self.tracked.contains_key(&self.row_of(column)) {
            self.add(&mut next, self.row_of(column), -1);
        }
        self.go_on(&next, column, room, budget)
    }

    #[inline]
    fn go_on(&mut self, amounts: &Amounts, column: Column, room: Room, budget: &mut Budget<'_>) -> Visit {
        budget.spend(4)?;
        self.path.push(column);
        self.visit(amounts, room, budget)?;
        self.path.pop();
        Ok(())
    }

    #[inline]
    fn add(&self, amounts: &mut Amounts, row: Row, amount: i32) {
        if amount == 0 {
            return;
        }
        let at = amounts.iter().position(|it| it.row >= row).unwrap_or(amounts.len());
        match amounts.get_mut(at).filter(|it| it.row == row) {
            Some(it) if it.amount + amount == 0 => _ = amounts.remove(at),
            Some(it) => it.amount += amount,
            None => amounts
                .insert(at, Amount { row, amount, family: self.program.families.get(row.index()).copied().flatten() }),
        }
    }
}

/// What the families lack in all. Each unit of that costs at least 1.
#[inline]
fn lacking(amounts: &[Amount]) -> i32 {
    let is_first_short = |at: usize, it: &Amount| {
        it.amount < 0 && !amounts[..at].iter().any(|other| other.family == it.family && other.amount < 0)
    };
    let short = amounts.iter().enumerate().filter(|&(at, it)| it.family.is_some() && is_first_short(at, it));
    let sum = |family| amounts.iter().filter(|it| it.family == family).map(|it| it.amount).sum::<i32>();
    short.map(|(_, it)| -sum(it.family).min(0)).sum()
}
