//! Pricing: dual values for every row of a program, from those of a few, and the columns that would improve the master.
//!
//! A row's *dual value* says what a unit of it is worth, and a column's *reduced cost* is its cost less the worth of
//! its entries. The simplex method values only the active rows. Here each other row gets the least value at which no
//! consumer has a negative reduced cost, much as Dijkstra's algorithm labels a graph. A column that is left with one is
//! *improving*. Dual values are whole multiples of 1 / [`DUAL_UNIT`].

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::budget::{Budget, Exhausted};
use crate::constants::{BUCKETS, DUAL_UNIT, MAX_DUAL, MAX_VISITS, MAX_WORTH, SUPPLY_PASSES};
use crate::program::{Column, Constraint, Program, Row};
use crate::sparse::Lists;

#[derive(Clone, Copy, Default)]
struct Label {
    dual: i64,
    /// The consumer that last raised the dual value.
    reason: Column,
    /// How many more visits it may have. At 0 its dual value can't rise.
    visits_left: u8,
    /// The bucket in which it waits for a visit, plus 1.
    bucket: u8,
}

/// A column whose reduced cost depends on a row's dual value. Most supply one unit of that row and consume one of
/// `input`, with at most one more flow, so this is all that has to be read of them.
#[derive(Clone, Copy, Default)]
struct Dependent {
    column: Column,
    input: Row,
    other: Row,
    other_entry: i8,
    cost: i8,
    is_simple: bool,
}

/// The plain way to supply a row: a few columns in a line from a hub.
#[derive(Clone, Copy)]
struct SupplyLine {
    hub: Row,
    cost: i32,
    /// The last of the columns, and what that consumes.
    column: Column,
    input: Row,
}

pub(crate) struct Pricing {
    supply_lines: Vec<Option<SupplyLine>>,
    /// Columns with several inputs, which wait until the others have had their say on those inputs' dual values.
    deferred: Vec<Column>,
    dependents: Lists<Dependent>,
    labels: Vec<Label>,
    /// As high as the entries allow. Where a row is missed by only a 256th, proving a cost of 256 takes 2¹⁶ or more.
    max_dual: i64,
    /// The rows whose labels aren't blank.
    labelled: Vec<Row>,
    /// The dual values of the rows that keep columns in their ranges.
    range_duals: FxHashMap<Column, i64>,
    /// The columns that have one of those, or an entry in a priced row that is no flow.
    irregular: FixedBitSet,
    buckets: Vec<Vec<Row>>,
    bucket_shift: u32,
    highest_bucket: usize,
}

fn blank(constraint: Constraint) -> Label {
    Label { visits_left: if constraint.is_flow() { MAX_VISITS } else { 0 }, ..Label::default() }
}

fn dependent(program: &Program, column: Column, row: Row, entry: i32) -> Dependent {
    let mut dependent = Dependent { column, ..Dependent::default() };
    let (mut has_input, mut fits) = (false, entry == 1 && program.constraints[row.index()].is_flow());
    for (other, entry) in program.flows(column).filter(|it| it.0 != row) {
        if entry == -1 && !has_input {
            (dependent.input, has_input) = (other, true);
        } else {
            fits &= dependent.other_entry == 0 && i8::try_from(entry).is_ok();
            (dependent.other, dependent.other_entry) = (other, entry as i8);
        }
    }
    let cost = i8::try_from(program.costs[column.index()]);
    Dependent { cost: cost.unwrap_or(0), is_simple: fits && has_input && cost.is_ok(), ..dependent }
}

fn supply_lines(program: &Program, dependents: &Lists<Dependent>) -> Vec<Option<SupplyLine>> {
    let mut supply_lines: Vec<Option<SupplyLine>> = vec![None; dependents.len()];
    for _ in 0..SUPPLY_PASSES {
        for row in 0..dependents.len() {
            if supply_lines[row].is_none() && program.constraints[row] == Constraint::Balance {
                let plain = dependents.get(row).iter().filter(|it| it.is_simple && it.other_entry == 0);
                let line = |&Dependent { column, input, cost, .. }: &Dependent| match program.constraints[input.index()]
                {
                    Constraint::Hub => Some(SupplyLine { hub: input, cost: cost.into(), column, input }),
                    _ => supply_lines[input.index()].map(|it| SupplyLine {
                        cost: it.cost + i32::from(cost),
                        column,
                        input,
                        ..it
                    }),
                };
                supply_lines[row] = plain.filter_map(line).min_by_key(|line| line.cost);
            }
        }
    }
    supply_lines
}

impl Pricing {
    /// The last column of the plain way to supply the row, and the row that it consumes.
    pub fn plain_supplier(&self, row: Row) -> Option<(Column, Row)> {
        self.supply_lines[row.index()].map(|line| (line.column, line.input))
    }

    /// If the master `is_whole`, there is nothing to find, and dual values are only taken over.
    pub fn new(program: &Program, is_whole: bool) -> Self {
        let depends = |column: usize, (row, entry): (Row, i32)| {
            let is_balance = matches!(program.constraints[row.index()], Constraint::Balance | Constraint::Hub);
            (!is_whole && program.uppers[column] > 0 && (entry > 0 || !is_balance)).then_some(row.index())
        };
        let weight = |column| program.entries(column).iter().map(|it| i64::from(it.1).abs()).sum();
        let describe = |column, (row, entry)| dependent(program, Column(column as u32), row, entry);
        let dependents = program.entries.regroup(program.constraints.len(), depends, describe);
        Self {
            supply_lines: supply_lines(program, &dependents),
            deferred: Vec::new(),
            dependents,
            labels: program.constraints.iter().copied().map(blank).collect(),
            max_dual: MAX_DUAL.min(MAX_WORTH / program.columns().map(weight).fold(1, i64::max)),
            labelled: Vec::new(),
            range_duals: FxHashMap::default(),
            irregular: FixedBitSet::with_capacity(program.costs.len()),
            buckets: vec![Vec::new(); BUCKETS],
            bucket_shift: 0,
            highest_bucket: 0,
        }
    }

    #[inline]
    pub fn dual(&self, row: Row) -> i64 {
        self.labels[row.index()].dual
    }

    /// The consumer for whose sake an inactive row has a dual value.
    pub fn reason(&self, row: Row) -> Option<Column> {
        (self.dual(row) > 0).then(|| self.labels[row.index()].reason)
    }

    #[inline]
    pub fn reduced_cost(&self, program: &Program, column: Column) -> i64 {
        let worth: i64 = program.entries(column).iter().map(|&(row, entry)| self.dual(row) * i64::from(entry)).sum();
        i64::from(program.costs[column.index()]) * DUAL_UNIT - worth
    }

    /// The reduced cost as the master sees it, with the dual value of the column's range.
    pub fn master_cost(&self, program: &Program, column: Column) -> i64 {
        let range_dual = self.irregular.contains(column.index()).then(|| self.range_duals.get(&column)).flatten();
        self.reduced_cost(program, column) - range_dual.unwrap_or(&0)
    }

    /// Values every row, and returns the improving columns, ascending.
    pub fn extend(
        &mut self,
        program: &Program,
        active_duals: impl Iterator<Item = (Row, f64)>,
        range_duals: impl Iterator<Item = (Column, f64)>,
        budget: &mut Budget<'_>,
    ) -> Result<Vec<Column>, Exhausted> {
        self.start(program, active_duals);
        let mut improving = Vec::new();
        let range_duals: Vec<_> =
            range_duals.map(|(column, dual)| (column, self.whole(dual))).filter(|it| it.1 != 0).collect();
        self.range_duals = range_duals.iter().copied().collect();
        for &(column, _) in &range_duals {
            self.irregular.insert(column.index());
        }
        for &(column, _) in &range_duals {
            self.settle(program, column, &mut improving);
        }

        let (dependents, mut result) = (std::mem::take(&mut self.dependents), Ok(()));
        while result.is_ok() {
            let Some(row) = self.next_row() else {
                if self.deferred.is_empty() {
                    break;
                }
                let deferred = std::mem::take(&mut self.deferred);
                result = budget.spend(4 * deferred.len());
                for column in deferred {
                    self.settle(program, column, &mut improving);
                }
                continue;
            };
            let dual = self.dual(row);
            for dependent in dependents.get(row.index()) {
                if !dependent.is_simple
                    || self.irregular.contains(dependent.column.index())
                    || !self.settle_simply(dual, dependent)
                {
                    self.settle(program, dependent.column, &mut improving);
                }
            }
            result = budget.spend(1 + dependents.get(row.index()).len());
        }
        self.dependents = dependents;
        improving.sort_unstable();
        improving.dedup();
        improving.retain(|&column| self.master_cost(program, column) < 0);
        result.map(|()| improving)
    }

    fn start(&mut self, program: &Program, active_duals: impl Iterator<Item = (Row, f64)>) {
        self.buckets.iter_mut().for_each(Vec::clear);
        self.irregular.clear();
        self.deferred.clear();
        if self.labelled.len() > self.labels.len() / 8 {
            for (label, &it) in self.labels.iter_mut().zip(&program.constraints) {
                *label = blank(it);
            }
            self.labelled.clear();
        }
        for row in self.labelled.drain(..) {
            self.labels[row.index()] = blank(program.constraints[row.index()]);
        }
        for (row, dual) in active_duals {
            let constraint = program.constraints[row.index()];
            let dual = if constraint == Constraint::Equation { self.whole(dual) } else { self.whole(dual).max(0) };
            self.labels[row.index()] = Label { dual, ..Label::default() };
            self.labelled.push(row);
            if dual != 0 && !constraint.is_flow() {
                for dependent in self.dependents.get(row.index()) {
                    self.irregular.insert(dependent.column.index());
                }
            }
        }
        let dearest = self.labelled.iter().map(|&row| self.dual(row)).fold(DUAL_UNIT, i64::max);
        self.bucket_shift = (dearest / (BUCKETS as i64 / 4)).ilog2();
        for at in 0..self.labelled.len() {
            if self.dual(self.labelled[at]) != 0 {
                self.enqueue(self.labelled[at]);
            }
        }
    }

    #[inline]
    fn enqueue(&mut self, row: Row) {
        let bucket = ((self.dual(row).max(0) >> self.bucket_shift) as usize).min(BUCKETS - 1);
        if std::mem::replace(&mut self.labels[row.index()].bucket, bucket as u8 + 1) != bucket as u8 + 1 {
            self.buckets[bucket].push(row);
            self.highest_bucket = self.highest_bucket.max(bucket);
        }
    }

    #[inline]
    fn next_row(&mut self) -> Option<Row> {
        loop {
            let Some(row) = self.buckets[self.highest_bucket].pop() else {
                self.highest_bucket = self.highest_bucket.checked_sub(1)?;
                continue;
            };
            let label = &mut self.labels[row.index()];
            if usize::from(label.bucket) == self.highest_bucket + 1 {
                (label.bucket, label.visits_left) = (0, label.visits_left.saturating_sub(1));
                return Some(row);
            }
        }
    }

    /// As [`Self::settle`], for the usual column. False where that has to do it.
    #[inline]
    fn settle_simply(&mut self, dual: i64, dependent: &Dependent) -> bool {
        let other = i64::from(dependent.other_entry) * self.dual(dependent.other);
        let (needed, input) =
            (dual + other - i64::from(dependent.cost) * DUAL_UNIT, self.labels[dependent.input.index()]);
        let can_rise = dependent.other_entry >= 0 && input.visits_left > 0 && needed <= self.max_dual;
        if needed > input.dual && can_rise {
            self.raise(dependent.input, needed, dependent.column);
        } else if needed > input.dual && dependent.other_entry < 0 {
            self.deferred.push(dependent.column);
        }
        needed <= input.dual || can_rise || dependent.other_entry < 0
    }

    /// Raises the dual values of what the column consumes until its reduced cost is 0. Or else notes it as improving.
    fn settle(&mut self, program: &Program, column: Column, improving: &mut Vec<Column>) {
        let deficit = -self.master_cost(program, column);
        if deficit <= 0 {
            return;
        }
        let (entries, max_dual) = (program.entries(column).iter().copied(), self.max_dual);
        let can_rise = |labels: &[Label], (row, entry): (Row, i32)| {
            entry < 0 && labels[row.index()].visits_left > 0 && labels[row.index()].dual + deficit <= max_dual
        };
        let units: i64 = entries.clone().filter(|&it| can_rise(&self.labels, it)).map(|it| -i64::from(it.1)).sum();
        if units == 0 {
            return improving.push(column);
        }
        // An input has *room* up to the dual value at which its supply line would be improving. The room is used first.
        let room = |row: Row| {
            self.supply_lines[row.index()]
                .map_or(0, |it| (self.dual(it.hub) + i64::from(it.cost) * DUAL_UNIT - self.dual(row)).max(0))
        };
        let inputs: SmallVec<[(Row, i64, i64); 4]> = entries
            .filter(|&it| can_rise(&self.labels, it))
            .map(|(row, entry)| (row, -i64::from(entry), room(row)))
            .collect();
        let all_room: i64 = inputs.iter().map(|&(_, units, room)| units * room).sum();
        for (row, _, room) in inputs {
            let rise = match deficit - all_room {
                beyond @ 0.. => room + (beyond + units - 1) / units,
                _ => {
                    ((i128::from(room) * i128::from(deficit) + i128::from(all_room - 1)) / i128::from(all_room)) as i64
                }
            };
            if rise > 0 {
                self.raise(row, self.dual(row) + rise, column);
            }
        }
    }

    #[inline]
    fn raise(&mut self, row: Row, dual: i64, reason: Column) {
        let label = &mut self.labels[row.index()];
        if label.dual == 0 {
            self.labelled.push(row);
        }
        (label.dual, label.reason) = (dual, reason);
        self.enqueue(row);
    }

    fn whole(&self, dual: f64) -> i64 {
        ((dual * DUAL_UNIT as f64).round() as i64).clamp(-self.max_dual, self.max_dual)
    }
}
