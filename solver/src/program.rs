//! An integer program, as data.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::sparse::Lists;

/// A row of a [`Program`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Row(pub(crate) u32);

/// A column of a [`Program`]. They count from 0, in the order in which they were added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Column(pub(crate) u32);

impl Row {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Column {
    /// How many columns were added before it.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a row asks of its sum. A column with a positive entry *supplies* the row, and one with a negative entry
/// *consumes* from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constraint {
    /// No more is consumed than is supplied: the sum is at least 0.
    Balance,
    /// A balance that many columns supply and consume, and so a good place for the solver to look at.
    Hub,
    /// As much is consumed as is supplied: the sum is 0.
    Equation,
    /// The sum is at least this, which is not above 0. It is looked at only when it doesn't hold by itself.
    AtLeast(i64),
}

impl Constraint {
    pub(crate) fn least(self) -> i64 {
        if let Self::AtLeast(least) = self { least } else { 0 }
    }

    /// A *flow* row passes on what it is supplied, and starts with nothing.
    pub(crate) fn is_flow(self) -> bool {
        !matches!(self, Self::AtLeast(_))
    }
}

/// Rows that count the same goods in different places. Moving goods may be free, but making them is not.
///
/// Summed over the families that a column adds to on balance, it may add no more than it costs. So where one family is
/// two short in all and another one, a solution costs at least three more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Family(pub u32);

/// The columns that aren't zero, ascending, with their values.
pub type Solution = Vec<(Column, u32)>;

/// Minimizes a cost over whole numbers, one for each column, each from 0 to an upper bound.
#[derive(Clone, Default)]
pub struct Program {
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) families: Vec<Option<Family>>,
    pub(crate) entries: Lists<(Row, i32)>,
    pub(crate) costs: Vec<i32>,
    pub(crate) uppers: Vec<u32>,
    /// Ascending.
    pub(crate) totals: Vec<Column>,
    urgent: FixedBitSet,
}

impl Program {
    /// A row with no entries yet.
    pub fn add_row(&mut self, constraint: Constraint) -> Row {
        debug_assert!(constraint.least() <= 0, "a demand is a column with a lower bound");
        self.constraints.push(constraint);
        self.families.push(None);
        Row(self.constraints.len() as u32 - 1)
    }

    /// The same, for a flow row of a family.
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

    /// Marks the newest column as one that sums up many others, so that splitting its range settles much at once.
    pub fn mark_total(&mut self, column: Column) {
        self.totals.push(column);
    }

    /// Marks a column to be split before all others, since the rest is nearly whole once such columns are.
    pub fn mark_urgent(&mut self, column: Column) {
        self.urgent.grow_and_insert(column.index());
    }

    pub(crate) fn urgent_count(&self) -> usize {
        self.urgent.count_ones(..)
    }

    pub(crate) fn is_urgent(&self, column: Column) -> bool {
        self.urgent.contains(column.index())
    }

    /// Every column so far.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = Column> + use<> {
        (0..self.costs.len() as u32).map(Column)
    }

    /// Ascending by row, and without zeros.
    pub fn entries(&self, column: Column) -> &[(Row, i32)] {
        self.entries.get(column.index())
    }

    /// The column's entries in flow rows.
    pub(crate) fn flows(&self, column: Column) -> impl Iterator<Item = (Row, i32)> {
        self.entries(column).iter().copied().filter(|it| self.constraints[it.0.index()].is_flow())
    }

    /// The entries of these columns together.
    pub(crate) fn net_entries(&self, columns: &[Column]) -> Vec<(Row, i32)> {
        let mut entries = columns.iter().flat_map(|&column| self.entries(column)).copied().collect();
        merge(&mut entries);
        entries
    }

    /// The sum of each row that the solution has an entry in.
    pub(crate) fn sums(&self, solution: &Solution) -> FxHashMap<Row, i64> {
        let mut sums = FxHashMap::default();
        for &(column, value) in solution {
            for &(row, entry) in self.entries(column) {
                *sums.entry(row).or_default() += i64::from(entry) * i64::from(value);
            }
        }
        sums
    }

    /// The sum of its columns' costs.
    pub fn cost(&self, solution: &Solution) -> i64 {
        solution.iter().map(|&(column, value)| i64::from(self.costs[column.index()]) * i64::from(value)).sum()
    }

    /// The column's upper bound.
    pub fn upper(&self, column: Column) -> u32 {
        self.uppers[column.index()]
    }

    /// Whether the column has a cost or is urgent. The others mostly follow from those.
    pub fn is_decision(&self, column: Column) -> bool {
        self.costs[column.index()] != 0 || self.is_urgent(column)
    }

    /// No solution costs more.
    pub fn most_cost(&self) -> i64 {
        self.costs.iter().zip(&self.uppers).map(|(&cost, &upper)| i64::from(cost.max(0)) * i64::from(upper)).sum()
    }

    /// A copy with each cost changed.
    pub fn with_costs(&self, change: impl Fn(i32) -> i32) -> Self {
        Self { costs: self.costs.iter().copied().map(change).collect(), ..self.clone() }
    }

    /// A copy with one more row, which keeps the sum of the columns' weights within `most`.
    pub fn with_limit(&self, weight: impl Fn(Column) -> i32, most: u32) -> Self {
        let mut limited = Self { entries: Lists::default(), ..self.clone() };
        let row = limited.add_row(Constraint::AtLeast(-i64::from(most)));
        for column in self.columns() {
            limited.entries.items.extend_from_slice(self.entries(column));
            limited.entries.items.extend(Some((row, -weight(column))).filter(|it| it.1 != 0));
            limited.entries.close();
        }
        limited
    }

    /// Changes a column's cost and its upper bound.
    pub fn set_column(&mut self, column: Column, cost: i32, upper: u32) {
        (self.costs[column.index()], self.uppers[column.index()]) = (cost, upper);
    }
}

/// Sorts the entries, sums those of one row, and drops zeros.
pub(crate) fn merge(entries: &mut Vec<(Row, i32)>) {
    entries.sort_unstable_by_key(|entry| entry.0);
    entries.dedup_by(|next, sum| (next.0 == sum.0).then(|| sum.1 += next.1).is_some());
    entries.retain(|entry| entry.1 != 0);
}
