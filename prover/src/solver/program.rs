//! An integer program, as data.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::sparse::Lists;

/// A row of a [`Program`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Row(pub(super) u32);

/// A column of a [`Program`]. They count from 0, in the order in which they were added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Column(pub u32);

impl Row {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Column {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a row asks of its sum. A column with a positive entry *supplies* the row, and one with a negative entry
/// *consumes* from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Constraint {
    /// No more is consumed than is supplied: the sum is at least 0.
    Balance,
    /// A balance that many columns supply and consume, and so a good place for the solver to look at.
    Hub,
    /// As much is consumed as is supplied: the sum is 0.
    Equation,
    /// The sum is at least this, which is not above 0. It is expected to hold by itself, and is looked at only when it doesn't.
    AtLeast(i64),
}

impl Constraint {
    pub(super) fn least(self) -> i64 {
        if let Self::AtLeast(least) = self { least } else { 0 }
    }

    pub(super) fn is_flow(self) -> bool {
        !matches!(self, Self::AtLeast(_))
    }
}

/// Rows that count the same thing, such as all outboxes, pools and inboxes of one resource.
///
/// Summed over the families that a column adds to on balance, it may add no more than it costs. So where the axes are
/// two short in all and the bows one, a solution costs at least three more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Family(pub u32);

/// The columns that aren't zero, ascending, with their values.
pub(crate) type Solution = Vec<(Column, u32)>;

/// Minimizes a cost over whole numbers, one for each column, each from 0 to an upper bound.
#[derive(Clone, Default)]
pub(crate) struct Program {
    pub(super) constraints: Vec<Constraint>,
    pub(super) families: Vec<Option<Family>>,
    pub(super) entries: Lists<(Row, i32)>,
    pub(super) costs: Vec<i32>,
    pub(super) uppers: Vec<u32>,
    /// Ascending.
    pub(super) totals: Vec<Column>,
}

impl Program {
    pub fn add_row(&mut self, constraint: Constraint) -> Row {
        debug_assert!(constraint.least() <= 0, "a demand is a column with a lower bound");
        self.constraints.push(constraint);
        self.families.push(None);
        Row(self.constraints.len() as u32 - 1)
    }

    pub fn add_row_of(&mut self, family: Family, constraint: Constraint) -> Row {
        let row = self.add_row(constraint);
        self.families[row.index()] = Some(family);
        row
    }

    /// Takes the entries, in which a row may occur more than once.
    pub fn add_column(&mut self, cost: i32, upper: u32, entries: &mut Vec<(Row, i32)>) -> Column {
        merge(entries);
        self.entries.items.extend_from_slice(entries);
        self.entries.close();
        entries.clear();
        self.costs.push(cost);
        self.uppers.push(upper);
        Column(self.costs.len() as u32 - 1)
    }

    /// Marks the last column as one that sums up many others, so that splitting its range settles much at once.
    pub fn mark_total(&mut self, column: Column) {
        self.totals.push(column);
    }

    pub fn columns(&self) -> impl ExactSizeIterator<Item = Column> + use<> {
        (0..self.costs.len() as u32).map(Column)
    }

    pub fn entries(&self, column: Column) -> &[(Row, i32)] {
        self.entries.get(column.index())
    }

    /// The entries of these columns together.
    pub(super) fn net_entries(&self, columns: &[Column]) -> Vec<(Row, i32)> {
        let mut entries = columns.iter().flat_map(|&column| self.entries(column)).copied().collect();
        merge(&mut entries);
        entries
    }

    /// The sum of each row that the solution has an entry in.
    pub(super) fn sums(&self, solution: &Solution) -> FxHashMap<Row, i64> {
        let mut sums = FxHashMap::default();
        for &(column, value) in solution {
            self.entries(column)
                .iter()
                .for_each(|&(row, entry)| *sums.entry(row).or_default() += i64::from(entry) * i64::from(value));
        }
        sums
    }

    pub fn cost(&self, solution: &Solution) -> i64 {
        solution.iter().map(|&(column, value)| i64::from(self.costs[column.index()]) * i64::from(value)).sum()
    }

    pub fn upper(&self, column: Column) -> u32 {
        self.uppers[column.index()]
    }

    /// Whether the column has a cost. The others mostly follow from those that do.
    pub fn is_decision(&self, column: Column) -> bool {
        self.costs[column.index()] != 0
    }

    /// No solution costs more.
    pub fn most_cost(&self) -> i64 {
        self.costs.iter().zip(&self.uppers).map(|(&cost, &upper)| i64::from(cost.max(0)) * i64::from(upper)).sum()
    }

    /// A copy with each cost changed.
    pub fn with_costs(&self, change: impl Fn(i32) -> i32) -> Self {
        Self { costs: self.costs.iter().copied().map(change).collect(), ..self.clone() }
    }

    pub fn set_column(&mut self, column: Column, cost: i32, upper: u32) {
        (self.costs[column.index()], self.uppers[column.index()]) = (cost, upper);
    }

    /// Takes out each equation that only says what one column's value is, and writes that column into the others.
    ///
    /// It looks at the columns from `first` on, which must have no cost, and upper bounds that never matter.
    pub fn substitute(&mut self, first: Column) -> Substitution {
        const MAX_ENTRIES: usize = 3;
        let mut counts = vec![[0_u32; 2]; self.constraints.len()];
        for column in self.columns().filter(|&column| self.upper(column) > 0) {
            self.entries(column).iter().for_each(|&(row, entry)| counts[row.index()][usize::from(entry > 0)] += 1);
        }
        let (mut defined, mut is_kept) = (FxHashMap::default(), vec![false; self.constraints.len()]);
        for column in self.columns().skip(first.index()) {
            let entries = self.entries(column);
            let defines = |&&(row, entry): &&(Row, i32)| {
                let is_alone = entry.abs() == 1 && counts[row.index()][usize::from(entry > 0)] == 1;
                is_alone && self.constraints[row.index()] == Constraint::Equation && !is_kept[row.index()]
            };
            let fits = self.upper(column) > 0
                && entries.len() <= MAX_ENTRIES
                && entries.iter().all(|it| !defined.contains_key(&it.0));
            if let Some(&(row, entry)) = entries.iter().find(defines).filter(|_| fits) {
                entries.iter().for_each(|other| is_kept[other.0.index()] = true);
                defined.insert(row, (column, entry));
                self.uppers[column.index()] = 0;
            }
        }
        let (old, mut entries) = (std::mem::take(&mut self.entries), Vec::new());
        for column in 0..old.len() {
            for &(row, entry) in old.get(column) {
                entries.push((row, entry));
                if let Some(&(other, sign)) = defined.get(&row) {
                    entries.extend(old.get(other.index()).iter().map(|&(row, its)| (row, -entry * sign * its)));
                }
            }
            merge(&mut entries);
            self.entries.items.append(&mut entries);
            self.entries.close();
        }
        Substitution { old, defined }
    }

    /// Lowers each upper bound to what the other side of the column's equations can match.
    pub fn tighten_uppers(&mut self) {
        const PASSES: usize = 3;
        for _ in 0..PASSES {
            let mut most = vec![[0_u64; 2]; self.constraints.len()];
            for column in self.columns() {
                for &(row, entry) in self.entries(column) {
                    most[row.index()][usize::from(entry > 0)] +=
                        u64::from(entry.unsigned_abs()) * u64::from(self.upper(column));
                }
            }
            for column in self.columns() {
                let equations =
                    self.entries(column).iter().filter(|it| self.constraints[it.0.index()] == Constraint::Equation);
                let matched = equations
                    .map(|&(row, entry)| most[row.index()][usize::from(entry < 0)] / u64::from(entry.unsigned_abs()));
                self.uppers[column.index()] = matched.fold(self.upper(column).into(), u64::min) as u32;
            }
        }
    }

    /// Fixes at 0 each column that needs what no other can supply, or supplies an equation that none can consume.
    pub fn drop_dead_columns(&mut self) {
        let rows =
            self.entries.regroup(self.constraints.len(), |_, entry| Some(entry.0.index()), |column, _| column as u32);
        let mut counts = vec![[0_u32; 2]; rows.len()];
        for column in self.columns().filter(|column| self.uppers[column.index()] > 0) {
            self.entries(column).iter().for_each(|&(row, entry)| counts[row.index()][usize::from(entry > 0)] += 1);
        }
        let is_dead = |constraint: Constraint, [consumers, suppliers]: [u32; 2]| match constraint {
            Constraint::Equation => (consumers == 0) != (suppliers == 0),
            other => other.least() == 0 && suppliers == 0 && consumers > 0,
        };
        let mut dead: Vec<usize> = (0..rows.len()).filter(|&row| is_dead(self.constraints[row], counts[row])).collect();
        while let Some(row) = dead.pop() {
            for &column in rows.get(row) {
                if std::mem::take(&mut self.uppers[column as usize]) > 0 {
                    for &(other, entry) in self.entries.get(column as usize) {
                        let (constraint, counts) = (self.constraints[other.index()], &mut counts[other.index()]);
                        let was_dead = is_dead(constraint, *counts);
                        counts[usize::from(entry > 0)] -= 1;
                        dead.extend((!was_dead && is_dead(constraint, *counts)).then_some(other.index()));
                    }
                }
            }
        }
    }
}

/// The columns that [`Program::substitute`] took out, each by the row that defines it and with its entry there.
pub(crate) struct Substitution {
    old: Lists<(Row, i32)>,
    defined: FxHashMap<Row, (Column, i32)>,
}

impl Substitution {
    /// The solution with the values of those columns.
    pub fn restore(&self, solution: &Solution) -> Solution {
        let mut values: BTreeMap<Column, u32> = solution.iter().copied().collect();
        for &(column, value) in solution {
            for (row, entry) in self.old.get(column.index()) {
                if let Some(&(defined, _)) = self.defined.get(row) {
                    *values.entry(defined).or_default() += value * entry.unsigned_abs();
                }
            }
        }
        values.into_iter().collect()
    }
}

/// Sorts the entries, sums those of one row, and drops zeros.
fn merge(entries: &mut Vec<(Row, i32)>) {
    entries.sort_unstable_by_key(|entry| entry.0);
    entries.dedup_by(|next, sum| (next.0 == sum.0).then(|| sum.1 += next.1).is_some());
    entries.retain(|entry| entry.1 != 0);
}
