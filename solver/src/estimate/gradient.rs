//! The primal-dual hybrid gradient method, with Halpern's reflection and restarts.
//!
//! Each value steps against its reduced cost, and each dual value toward what its row lacks. That needs no basis and
//! only reads the program, so its time grows with the program's entries alone.

use super::Estimate;
use crate::budget::{Budget, Exhausted};
use crate::constants::{DUAL_WEIGHT, ITERATIONS_PER_RUN, LEAST_SCALE, WATCHED_SLACK};
use crate::program::{Column, Constraint, Program};
use crate::sparse::Lists;

/// A further cost of a column: its distance from the target, times the strength.
#[derive(Clone, Copy, Default)]
pub(super) struct Pull {
    pub target: f32,
    pub strength: f32,
}

/// A column that may move.
struct Primal {
    value: f32,
    /// Its value at the start of the run.
    anchor: f32,
    step: f32,
    cost: f32,
    upper: f32,
    pull: Pull,
}

/// A row that is watched.
struct Dual {
    row: usize,
    anchor: f32,
    step: f32,
    /// The least of its sum, and of its dual value.
    least: f32,
    lower: f32,
}

/// The part of a program that one run works on.
#[derive(Default)]
struct ActivePart {
    columns: Vec<Column>,
    primals: Vec<Primal>,
    duals: Vec<Dual>,
    /// For each primal, by the places of the duals.
    entries: Lists<(u32, f32)>,
}

/// One run, from one restart to the next. A column without a `pull` must be 0, and stays so.
pub(super) fn run(
    estimate: &mut Estimate,
    program: &Program,
    pull: impl Fn(Column) -> Option<Pull>,
    budget: &mut Budget<'_>,
) -> Result<(), Exhausted> {
    budget.spend(program.entries.items.len())?;
    let ActivePart { columns, mut primals, duals, entries } = ActivePart::new(estimate, program, pull);
    let (mut values, mut sums): (Vec<f32>, _) = (duals.iter().map(|it| it.anchor).collect(), vec![0.0; duals.len()]);
    for iteration in 1..=ITERATIONS_PER_RUN {
        budget.spend(1 + entries.items.len() / 3)?;
        // It goes as far again past each step, and a little back to the anchor. Only the last step is a plain one.
        let (is_last, share) = (iteration == ITERATIONS_PER_RUN, 1.0 / (iteration + 1) as f32);
        let blend =
            |next, reflected: f32, anchor: f32| if is_last { next } else { reflected + share * (anchor - reflected) };
        for (at, it) in primals.iter_mut().enumerate() {
            let worth: f32 = entries.get(at).iter().map(|&(row, entry)| values[row as usize] * entry).sum();
            let (free, reach) = (it.value - it.step * (it.cost - worth), it.step * it.pull.strength);
            let next = clamp(free - clamp(free - it.pull.target, -reach, reach), 0.0, it.upper);
            let reflected = 2.0 * next - it.value;
            it.value = blend(next, reflected, it.anchor);
            for &(row, entry) in entries.get(at) {
                sums[row as usize] += entry * reflected;
            }
        }
        for ((it, sum), value) in duals.iter().zip(&mut sums).zip(&mut values) {
            let next = clamp(*value + it.step * (it.least - std::mem::take(sum)), it.lower, f32::MAX);
            *value = blend(next, 2.0 * next - *value, it.anchor);
        }
    }
    for (column, it) in columns.iter().zip(primals) {
        estimate.values[column.index()] = it.value;
    }
    for (it, value) in duals.iter().zip(values) {
        estimate.duals[it.row] = value;
    }
    Ok(())
}

/// Without the checks of [`f32::clamp`], which slow the inner loop.
#[inline]
fn clamp(value: f32, lower: f32, upper: f32) -> f32 {
    let value = if value < lower { lower } else { value };
    if value > upper { upper } else { value }
}

impl ActivePart {
    /// The steps are Pock and Chambolle's, with each row scaled by its largest entry and each column by its value.
    fn new(estimate: &mut Estimate, program: &Program, pull: impl Fn(Column) -> Option<Pull>) -> Self {
        let columns = program.columns().filter(|&it| program.upper(it) > 0 && pull(it).is_some()).collect();
        let mut run = Self { columns, ..Self::default() };
        let (mut sums, mut scales) = (vec![0.0; estimate.duals.len()], vec![0.0_f32; estimate.duals.len()]);
        for &column in &run.columns {
            for &(row, entry) in program.entries(column) {
                sums[row.index()] += estimate.values[column.index()] * entry as f32;
                scales[row.index()] = scales[row.index()].max(entry.abs() as f32);
            }
        }
        for (dual, _) in estimate.duals.iter_mut().zip(&scales).filter(|&(_, &scale)| scale == 0.0) {
            *dual = 0.0;
        }
        let mut places = vec![None; sums.len()];
        for (row, &constraint) in program.constraints.iter().enumerate().filter(|it| scales[it.0] > 0.0) {
            let (anchor, least) = (estimate.duals[row], constraint.least() as f32);
            let lower = if constraint == Constraint::Equation { f32::MIN } else { 0.0 };
            if anchor > lower || sums[row] < least + WATCHED_SLACK * scales[row] {
                places[row] = Some(run.duals.len() as u32);
                run.duals.push(Dual { row, anchor, step: 0.0, least, lower });
            }
        }
        let watched =
            |column| program.entries(column).iter().filter_map(|it| Some((places[it.0.index()]?, it.1 as f32)));
        // With columns of one length side by side, the processor foresees where each ends. That halves the time.
        run.columns.sort_by_cached_key(|&column| watched(column).count());
        let mut lengths = vec![0.0; run.duals.len()];
        for &column in &run.columns {
            let (value, mut length) = (estimate.values[column.index()], 0.0_f32);
            for (place, entry) in watched(column) {
                run.entries.items.push((place, entry));
                lengths[place as usize] += entry.abs() * (LEAST_SCALE + value);
                length += entry.abs() / scales[run.duals[place as usize].row];
            }
            run.entries.close();
            run.primals.push(Primal {
                value,
                anchor: value,
                step: (LEAST_SCALE + value) / (DUAL_WEIGHT * length.max(1.0)),
                cost: program.costs[column.index()] as f32,
                upper: program.upper(column) as f32,
                pull: pull(column).unwrap_or_default(),
            });
        }
        for (it, length) in run.duals.iter_mut().zip(lengths) {
            it.step = DUAL_WEIGHT / (scales[it.row] * length);
        }
        run
    }
}
