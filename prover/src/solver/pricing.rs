//! Prices for every row of a program, from the prices of a few.
//!
//! A *price* says what a unit of a row is worth. A column's *profit* is the worth of its entries less its cost.
//! Where no column has a profit, every solution costs at least the worth of what the rows ask for. The simplex
//! method prices only the active rows. Here each other row gets the least price at which its consumers make no
//! profit, much as Dijkstra's algorithm labels a graph. A profit that is left marks a column that the master lacks.
//!
//! Prices are whole multiples of 1 / [`UNIT`], so all of this is exact.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::program::{Column, Constraint, Program, Row};
use super::sparse::Lists;
use crate::budget::{Budget, Exhausted};

/// The price that stands for a cost of 1.
pub(super) const UNIT: i64 = 1 << 26;
/// Keeps every sum within 64 bits.
const MAX_PRICE: i64 = UNIT << 18;
/// Rows are visited from dear to cheap, in this many bands.
const BANDS: usize = 250;
/// How many columns from a hub a source is sure to be found.
const SOURCE_PASSES: usize = 2;
/// A cycle that yields a surplus would raise its prices for ever, so a row's price is fixed after this many visits.
const MAX_VISITS: u8 = 3;

#[derive(Clone, Copy, Default)]
struct Label {
    price: i64,
    /// The consumer that last raised the price.
    reason: Column,
    /// How many more visits it may have. At 0 its price can't rise.
    visits_left: u8,
    /// The band in which it waits for a visit, plus 1.
    band: u8,
}

/// A column whose profit depends on a row's price. Most supply one unit of that row and consume one of `input`, with
/// at most one more flow, so this is all that has to be read of them.
#[derive(Clone, Copy, Default)]
struct Gainer {
    column: Column,
    input: Row,
    other: Row,
    other_entry: i8,
    cost: i8,
    is_simple: bool,
}

/// The plain way to supply a row: a few columns in a line from a hub.
#[derive(Clone, Copy)]
struct Source {
    hub: Row,
    cost: i32,
    /// The last of the columns, and what that consumes.
    column: Column,
    input: Row,
}

pub(super) struct Pricing {
    sources: Vec<Option<Source>>,
    /// Columns with several inputs, which wait until the others have had their say on those inputs' prices.
    deferred: Vec<Column>,
    gainers: Lists<Gainer>,
    labels: Vec<Label>,
    /// The rows whose labels aren't blank.
    labelled: Vec<Row>,
    /// What the master pays for each unit of a column, to keep it in its range.
    bonuses: FxHashMap<Column, i64>,
    /// One bit for each column that has a bonus, or an entry in a priced row that is no flow.
    irregular: Vec<u64>,
    bands: Vec<Vec<Row>>,
    band_shift: u32,
    highest_band: usize,
}

fn blank(constraint: Constraint) -> Label {
    Label { visits_left: if constraint.is_flow() { MAX_VISITS } else { 0 }, ..Label::default() }
}

fn gainer(program: &Program, column: Column, row: Row, entry: i32) -> Gainer {
    let mut gainer = Gainer { column, ..Gainer::default() };
    let (mut has_input, mut fits) = (false, entry == 1 && program.constraints[row.index()].is_flow());
    for &(other, entry) in program.entries(column) {
        if other == row || !program.constraints[other.index()].is_flow() {
        } else if entry == -1 && !has_input {
            (gainer.input, has_input) = (other, true);
        } else {
            fits &= gainer.other_entry == 0 && i8::try_from(entry).is_ok();
            (gainer.other, gainer.other_entry) = (other, entry as i8);
        }
    }
    let cost = i8::try_from(program.costs[column.index()]);
    Gainer { cost: cost.unwrap_or(0), is_simple: fits && has_input && cost.is_ok(), ..gainer }
}

fn sources(program: &Program, gainers: &Lists<Gainer>) -> Vec<Option<Source>> {
    let mut sources: Vec<Option<Source>> = vec![None; gainers.len()];
    for _ in 0..SOURCE_PASSES {
        for row in 0..gainers.len() {
            if sources[row].is_none() && program.constraints[row] == Constraint::Balance {
                let plain = gainers.get(row).iter().filter(|it| it.is_simple && it.other_entry == 0);
                let source = |&Gainer { column, input, cost, .. }: &Gainer| match program.constraints[input.index()] {
                    Constraint::Hub => Some(Source { hub: input, cost: cost.into(), column, input }),
                    _ => {
                        sources[input.index()].map(|it| Source { cost: it.cost + i32::from(cost), column, input, ..it })
                    }
                };
                sources[row] = plain.filter_map(source).min_by_key(|source| source.cost);
            }
        }
    }
    sources
}

impl Pricing {
    /// The last column of the plain way to supply the row, and the row that it consumes.
    pub fn plain_supplier(&self, row: Row) -> Option<(Column, Row)> {
        self.sources[row.index()].map(|source| (source.column, source.input))
    }

    /// If the master `is_whole`, there is nothing to find, and prices are only taken over.
    pub fn new(program: &Program, is_whole: bool) -> Self {
        let gains = |column: usize, (row, entry): (Row, i32)| {
            let is_balance = matches!(program.constraints[row.index()], Constraint::Balance | Constraint::Hub);
            (!is_whole && program.uppers[column] > 0 && (entry > 0 || !is_balance)).then_some(row.index())
        };
        let describe = |column, (row, entry)| gainer(program, Column(column as u32), row, entry);
        let gainers = program.entries.regroup(program.constraints.len(), gains, describe);
        Self {
            sources: sources(program, &gainers),
            deferred: Vec::new(),
            gainers,
            labels: program.constraints.iter().copied().map(blank).collect(),
            labelled: Vec::new(),
            bonuses: FxHashMap::default(),
            irregular: vec![0; program.costs.len().div_ceil(64)],
            bands: vec![Vec::new(); BANDS],
            band_shift: 0,
            highest_band: 0,
        }
    }

    #[inline]
    pub fn price(&self, row: Row) -> i64 {
        self.labels[row.index()].price
    }

    /// The consumer for whose sake an inactive row has a price.
    pub fn reason(&self, row: Row) -> Option<Column> {
        (self.price(row) > 0).then(|| self.labels[row.index()].reason)
    }

    #[inline]
    pub fn profit(&self, program: &Program, column: Column) -> i64 {
        let worth: i64 = program.entries(column).iter().map(|&(row, entry)| self.price(row) * i64::from(entry)).sum();
        worth - i64::from(program.costs[column.index()]) * UNIT
    }

    pub fn profit_with_bonus(&self, program: &Program, column: Column) -> i64 {
        let bonus = self.is_irregular(column).then(|| self.bonuses.get(&column)).flatten();
        self.profit(program, column) + bonus.unwrap_or(&0)
    }

    #[inline]
    fn is_irregular(&self, column: Column) -> bool {
        self.irregular[column.index() / 64] >> (column.index() % 64) & 1 == 1
    }

    /// Prices every row, and returns each column that is left with a profit, its bonus counted, ascending.
    pub fn extend(
        &mut self,
        program: &Program,
        active_prices: impl Iterator<Item = (Row, f64)>,
        bonuses: impl Iterator<Item = (Column, f64)>,
        budget: &mut Budget<'_>,
    ) -> Result<Vec<Column>, Exhausted> {
        self.start(program, active_prices);
        let mut profitable = Vec::new();
        let bonuses: Vec<_> = bonuses.map(|(column, bonus)| (column, whole(bonus))).filter(|it| it.1 != 0).collect();
        self.bonuses = bonuses.iter().copied().collect();
        bonuses.iter().for_each(|&(column, _)| mark(&mut self.irregular, column));
        bonuses.iter().for_each(|&(column, _)| self.settle(program, column, &mut profitable));

        let (gainers, mut result) = (std::mem::take(&mut self.gainers), Ok(()));
        while result.is_ok() {
            let Some(row) = self.next_row() else {
                if self.deferred.is_empty() {
                    break;
                }
                let deferred = std::mem::take(&mut self.deferred);
                result = budget.spend(4 * deferred.len());
                deferred.into_iter().for_each(|column| self.settle(program, column, &mut profitable));
                continue;
            };
            let price = self.price(row);
            for gainer in gainers.get(row.index()) {
                if !gainer.is_simple || self.is_irregular(gainer.column) || !self.settle_simply(price, gainer) {
                    self.settle(program, gainer.column, &mut profitable);
                }
            }
            result = budget.spend(1 + gainers.get(row.index()).len());
        }
        self.gainers = gainers;
        profitable.sort_unstable();
        profitable.dedup();
        profitable.retain(|&column| self.profit_with_bonus(program, column) > 0);
        result.map(|()| profitable)
    }

    fn start(&mut self, program: &Program, active_prices: impl Iterator<Item = (Row, f64)>) {
        self.bands.iter_mut().for_each(Vec::clear);
        self.irregular.fill(0);
        self.deferred.clear();
        if self.labelled.len() > self.labels.len() / 8 {
            self.labels.iter_mut().zip(&program.constraints).for_each(|(label, &it)| *label = blank(it));
            self.labelled.clear();
        }
        self.labelled.drain(..).for_each(|row| self.labels[row.index()] = blank(program.constraints[row.index()]));
        for (row, price) in active_prices {
            let constraint = program.constraints[row.index()];
            let price = if constraint == Constraint::Equation { whole(price) } else { whole(price).max(0) };
            self.labels[row.index()] = Label { price, ..Label::default() };
            self.labelled.push(row);
            if price != 0 && !constraint.is_flow() {
                self.gainers.get(row.index()).iter().for_each(|gainer| mark(&mut self.irregular, gainer.column));
            }
        }
        let dearest = self.labelled.iter().map(|&row| self.price(row)).fold(UNIT, i64::max);
        self.band_shift = (dearest / (BANDS as i64 / 4)).ilog2();
        for at in 0..self.labelled.len() {
            if self.price(self.labelled[at]) != 0 {
                self.enqueue(self.labelled[at]);
            }
        }
    }

    #[inline]
    fn enqueue(&mut self, row: Row) {
        let band = ((self.price(row).max(0) >> self.band_shift) as usize).min(BANDS - 1);
        if std::mem::replace(&mut self.labels[row.index()].band, band as u8 + 1) != band as u8 + 1 {
            self.bands[band].push(row);
            self.highest_band = self.highest_band.max(band);
        }
    }

    #[inline]
    fn next_row(&mut self) -> Option<Row> {
        loop {
            let Some(row) = self.bands[self.highest_band].pop() else {
                self.highest_band = self.highest_band.checked_sub(1)?;
                continue;
            };
            let label = &mut self.labels[row.index()];
            if usize::from(label.band) == self.highest_band + 1 {
                (label.band, label.visits_left) = (0, label.visits_left.saturating_sub(1));
                return Some(row);
            }
        }
    }

    /// As [`Self::settle`], for the usual column. False where that has to do it.
    #[inline]
    fn settle_simply(&mut self, price: i64, gainer: &Gainer) -> bool {
        let other = i64::from(gainer.other_entry) * self.price(gainer.other);
        let (needed, input) = (price + other - i64::from(gainer.cost) * UNIT, self.labels[gainer.input.index()]);
        let can_rise = gainer.other_entry >= 0 && input.visits_left > 0 && needed <= MAX_PRICE;
        if needed > input.price && can_rise {
            self.raise(gainer.input, needed, gainer.column);
        } else if needed > input.price && gainer.other_entry < 0 {
            self.deferred.push(gainer.column);
        }
        needed <= input.price || can_rise || gainer.other_entry < 0
    }

    /// Raises the prices of what the column consumes until it has no profit. Or else notes the profit.
    fn settle(&mut self, program: &Program, column: Column, profitable: &mut Vec<Column>) {
        let profit = self.profit_with_bonus(program, column);
        if profit <= 0 {
            return;
        }
        let entries = program.entries(column).iter().copied();
        let can_rise = |labels: &[Label], (row, entry): (Row, i32)| {
            entry < 0 && labels[row.index()].visits_left > 0 && labels[row.index()].price + profit <= MAX_PRICE
        };
        let units: i64 = entries.clone().filter(|&it| can_rise(&self.labels, it)).map(|it| -i64::from(it.1)).sum();
        if units == 0 {
            return profitable.push(column);
        }
        // An input has *room* up to the price at which its source would make a profit. The room is used first.
        let room = |row: Row| {
            self.sources[row.index()]
                .map_or(0, |it| (self.price(it.hub) + i64::from(it.cost) * UNIT - self.price(row)).max(0))
        };
        let inputs: SmallVec<[(Row, i64, i64); 4]> = entries
            .filter(|&it| can_rise(&self.labels, it))
            .map(|(row, entry)| (row, -i64::from(entry), room(row)))
            .collect();
        let all_room: i64 = inputs.iter().map(|&(_, units, room)| units * room).sum();
        for (row, _, room) in inputs {
            let rise = match profit - all_room {
                beyond @ 0.. => room + (beyond + units - 1) / units,
                _ => ((i128::from(room) * i128::from(profit) + i128::from(all_room - 1)) / i128::from(all_room)) as i64,
            };
            if rise > 0 {
                self.raise(row, self.price(row) + rise, column);
            }
        }
    }

    #[inline]
    fn raise(&mut self, row: Row, price: i64, reason: Column) {
        let label = &mut self.labels[row.index()];
        if label.price == 0 {
            self.labelled.push(row);
        }
        (label.price, label.reason) = (price, reason);
        self.enqueue(row);
    }
}

fn whole(price: f64) -> i64 {
    ((price * UNIT as f64).round() as i64).clamp(-MAX_PRICE, MAX_PRICE)
}

fn mark(bits: &mut [u64], column: Column) {
    bits[column.index() / 64] |= 1 << (column.index() % 64);
}
