//! The linear relaxation of a packing, and what its dual values prove in whole numbers.

use crate::budget::{Budget, Halt};
use crate::constants::{INTEGRALITY, MARGIN, PACKING_NOISE, PACKING_PARTS, PIVOTS_PER_PAIR};
use crate::simplex::{Simplex, Stop};

/// No value reaches it. A bound of 1 would take the place of the limits' dual values, and hide a column from probes.
const UPPER: f64 = 2.0;

/// What every packing meets: these multiples of columns sum to at most `most`, or to exactly that.
pub(super) struct Limit {
    pub entries: Vec<(u32, u32)>,
    pub most: u32,
    pub is_equation: bool,
}

impl Limit {
    pub fn slack(&self, values: &[f64]) -> f64 {
        f64::from(self.most) - self.entries.iter().map(|it| f64::from(it.1) * values[it.0 as usize]).sum::<f64>()
    }
}

pub(super) struct SetRelaxation {
    /// By column.
    losses: Vec<i64>,
    is_banned: Vec<bool>,
    /// The banned columns, in the order in which they were banned.
    pub bans: Vec<u32>,
    /// By row.
    pub limits: Vec<Limit>,
    /// The loss that stands for a cost of 1.
    unit: i64,
    /// The most that a packing may lose.
    room: i64,
    simplex: Simplex,
}

impl SetRelaxation {
    pub fn new(losses: Vec<i64>, room: i64, unit: i64) -> Self {
        let (mut simplex, mut random) = (Simplex::default(), fastrand::Rng::with_seed(1));
        for &loss in &losses {
            simplex.add_column(loss as f64 / unit as f64 + PACKING_NOISE * random.f64(), UPPER, Vec::new());
        }
        Self { is_banned: vec![false; losses.len()], losses, bans: Vec::new(), limits: Vec::new(), unit, room, simplex }
    }

    pub fn add(&mut self, limit: Limit) {
        let entries: Vec<_> = limit.entries.iter().map(|it| (it.0, -f64::from(it.1))).collect();
        self.simplex.add_row(-f64::from(limit.most), limit.is_equation, &entries);
        self.limits.push(limit);
    }

    pub fn is_banned(&self, column: u32) -> bool {
        self.is_banned[column as usize]
    }

    pub fn ban(&mut self, column: u32) {
        if !std::mem::replace(&mut self.is_banned[column as usize], true) {
            self.simplex.set_bounds(column, 0.0, 0.0);
            self.bans.push(column);
        }
    }

    /// Lifts all but the first so many bans.
    pub fn lift_bans(&mut self, kept: usize) {
        for column in self.bans.drain(kept..) {
            self.is_banned[column as usize] = false;
            self.simplex.set_bounds(column, 0.0, UPPER);
        }
    }

    pub fn cost(&self) -> f64 {
        self.simplex.objective()
    }

    fn ceiling(&self) -> f64 {
        self.room as f64 / self.unit as f64
    }

    /// By how much the cost must rise for a proof.
    pub fn gap(&self) -> f64 {
        (self.ceiling() - self.cost()).max(0.0) + MARGIN
    }

    /// The same without the banned columns, and without the cuts that have no effect.
    pub fn compacted(&self) -> Self {
        let live = || (0..self.losses.len()).filter(|&it| !self.is_banned[it]);
        let mut places = vec![None; self.losses.len()];
        for (place, column) in (0..).zip(live()) {
            places[column] = Some(place);
        }
        let mut compacted = Self::new(live().map(|it| self.losses[it]).collect(), self.room, self.unit);
        for (row, limit) in (0..).zip(&self.limits) {
            if limit.most == 1 || limit.is_equation || self.simplex.dual(row) > INTEGRALITY {
                let entries = limit.entries.iter().filter_map(|it| Some((places[it.0 as usize]?, it.1))).collect();
                compacted.add(Limit { entries, ..*limit });
            }
        }
        compacted
    }

    /// The values of a best solution, or `None` if it is proved that every packing loses too much.
    pub fn solve(&mut self, budget: &mut Budget<'_>) -> Result<Option<Vec<f64>>, Halt> {
        // Rounding may keep a bound that is just past the ceiling from being proved.
        for margin in [MARGIN, 1.0, 100.0] {
            let stop = self.simplex.solve(self.ceiling() + margin, budget)?;
            if self.ban_hopeless(budget)? {
                return Ok(None);
            } else if stop == Stop::Optimal {
                return Ok(Some((0..self.losses.len() as u32).map(|it| self.simplex.value(it)).collect()));
            }
        }
        Err(Halt::Numerical)
    }

    /// About how much the cost rises without these columns, of which none is banned yet. That is at most the gap.
    pub fn probe(&mut self, columns: &[u32], budget: &mut Budget<'_>) -> Result<f64, Halt> {
        let target = self.cost() + self.gap();
        Ok(self.simplex.probe(columns, (0.0, 0.0), target, PIVOTS_PER_PAIR, budget)? - self.cost())
    }

    /// Bans each column that no packing within the room has, and returns whether there is no such packing at all.
    ///
    /// Whatever the dual values, a packing loses at least the worth of the limits plus its columns' reduced costs.
    fn ban_hopeless(&mut self, budget: &mut Budget<'_>) -> Result<bool, Halt> {
        let mut reduced: Vec<i128> = self.losses.iter().map(|&it| i128::from(it) * PACKING_PARTS).collect();
        let (mut left, mut steps) = (i128::from(self.room) * PACKING_PARTS, reduced.len());
        for (row, limit) in (0..).zip(&self.limits) {
            let dual = i128::from((self.simplex.dual(row) * self.unit as f64 * PACKING_PARTS as f64) as i64);
            if dual > 0 || (dual < 0 && limit.is_equation) {
                for &(column, entry) in &limit.entries {
                    reduced[column as usize] += dual * i128::from(entry);
                }
                (left, steps) = (left + dual * i128::from(limit.most), steps + limit.entries.len());
            }
        }
        budget.spend(steps / 4)?;
        left -= reduced.iter().zip(&self.is_banned).filter(|it| !it.1).map(|it| *it.0.min(&0)).sum::<i128>();
        for (column, _) in (0..).zip(reduced).filter(|&(_, cost)| left >= 0 && cost > left) {
            self.ban(column);
        }
        Ok(left < 0)
    }
}
