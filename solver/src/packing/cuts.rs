//! Finds limits that every packing meets and a fractional solution breaks: {0, ½}-cuts.
//!
//! Halve a sum of limits and round everything down. That holds for all whole values, whichever limits are summed. It
//! cuts where the sum's `most` is odd, and the limits' slacks and the values with an odd entry add up to less than 1.
//! Gaussian elimination modulo 2 looks for such sums, by cancelling the largest values first.

use fixedbitset::FixedBitSet;

use super::relaxation::Limit;
use crate::budget::{Budget, Exhausted};
use crate::constants::{CUTS_PER_ROUND, INTEGRALITY, LEAST_DEPTH, MOST_SLACK, MOST_SUMMED};

/// A sum of limits, modulo 2.
struct ParitySum {
    rows: FixedBitSet,
    /// By the place among the columns that have a value.
    odd_entries: FixedBitSet,
    is_odd: bool,
    slack: f64,
}

/// The cuts that the values break most, for their length.
pub(super) fn cuts(limits: &[Limit], values: &[f64], budget: &mut Budget<'_>) -> Result<Vec<Limit>, Exhausted> {
    let mut used: Vec<usize> = (0..values.len()).filter(|&it| values[it] > INTEGRALITY).collect();
    used.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    let mut places = vec![None; values.len()];
    for (place, &column) in used.iter().enumerate() {
        places[column] = Some(place);
    }
    let slacks: Vec<f64> = limits.iter().map(|it| it.slack(values).max(0.0)).collect();
    let alone = |row: usize| {
        let [mut rows, mut odd_entries] = [limits.len(), used.len()].map(FixedBitSet::with_capacity);
        let odd = limits[row].entries.iter().filter(|it| it.1 % 2 == 1);
        odd_entries.extend(odd.filter_map(|it| places[it.0 as usize]));
        rows.insert(row);
        ParitySum { rows, odd_entries, is_odd: limits[row].most % 2 == 1, slack: slacks[row] }
    };
    let is_of_use = |&row: &usize| slacks[row] < MOST_SLACK && limits[row].most <= MOST_SUMMED;
    let (mut sums, mut found): (Vec<ParitySum>, _) =
        ((0..limits.len()).filter(is_of_use).map(alone).collect(), Vec::new());
    for place in 0..used.len() {
        budget.spend(sums.len() / 2)?;
        let holders = (0..sums.len()).filter(|&it| sums[it].odd_entries.contains(place));
        let rank = |&it: &usize| ((sums[it].slack / LEAST_DEPTH) as u32, sums[it].rows.count_ones(..));
        let Some(pivot) = holders.min_by_key(rank).map(|it| sums.swap_remove(it)) else { continue };
        for sum in sums.iter_mut().filter(|it| it.odd_entries.contains(place)) {
            budget.spend(10 + limits.len() / 64)?;
            sum.rows ^= &pivot.rows;
            sum.odd_entries ^= &pivot.odd_entries;
            sum.is_odd ^= pivot.is_odd;
            sum.slack = sum.rows.ones().map(|row| slacks[row]).sum();
            let depth = 1.0 - sum.slack - sum.odd_entries.ones().map(|it| values[used[it]]).sum::<f64>();
            if sum.is_odd && depth > LEAST_DEPTH {
                let length: usize = sum.rows.ones().map(|row| limits[row].entries.len()).sum();
                found.push((depth / (length as f64).sqrt(), sum.rows.clone()));
            }
        }
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.dedup_by(|a, b| a.1 == b.1);
    found.truncate(CUTS_PER_ROUND);
    budget.spend(found.len() * values.len() / 2)?;
    Ok(found.iter().map(|it| halved(it.1.ones().map(|row| &limits[row]), values.len())).collect())
}

fn halved<'l>(limits: impl Iterator<Item = &'l Limit>, columns: usize) -> Limit {
    let (mut sums, mut most) = (vec![0; columns], 0);
    for limit in limits {
        for &(column, entry) in &limit.entries {
            sums[column as usize] += entry;
        }
        most += limit.most;
    }
    let entries = (0..).zip(sums).map(|(column, sum)| (column, sum / 2)).filter(|it| it.1 > 0).collect();
    Limit { entries, most: most / 2, is_equation: false }
}
