//! Which loops of a result to give up, so that a dive may find better ones.
//!
//! Loops that are picked at random seldom have to do with each other. So it starts where the result falls short of the
//! relaxation, gives up the loops that are in the way of the relaxation's there, and goes on from their items.

use std::cmp::Reverse;
use std::collections::VecDeque;

use fastrand::Rng;

use super::generation::LoopRelaxation;
use super::list::ItemId;
use super::pricing::Loop;

/// The share of the loops that are given up. It varies, so that changes of all sizes are tried.
const FREED_SHARE: std::ops::Range<f32> = 0.1..0.5;
/// It starts at this many items, as a gain mostly joins two places that fall short.
const SEEDS: usize = 2;
/// An item that loses nothing counts as losing this much, so that any may be a start.
const LEAST_LOSS: f32 = 1e-4;

/// The loops that stay.
pub(super) fn kept_loops(loops: &[Loop], relaxation: &LoopRelaxation<'_>, random: &mut Rng) -> Vec<Loop> {
    let duals = relaxation.duals();
    let (mut places, mut used) = (vec![None; duals.len()], vec![Vec::new(); duals.len()]);
    let mut losses = duals.to_vec();
    for (place, items) in loops.iter().enumerate() {
        let loss = -relaxation.profit(items) / items.len() as f32;
        for &it in items {
            (places[it as usize], losses[it as usize]) = (Some(place), loss);
        }
    }
    for (value, items) in relaxation.values().filter(|it| it.0 > 0.0) {
        for &it in items {
            used[it as usize].push((value, items));
        }
    }
    let mut seeds: Vec<ItemId> = (0..duals.len() as ItemId).collect();
    seeds.sort_by_cached_key(|&it| Reverse(lot(losses[it as usize].max(LEAST_LOSS), random)));
    let mut queue = VecDeque::from(seeds.split_off(seeds.len().saturating_sub(SEEDS)));
    let share = FREED_SHARE.start + (FREED_SHARE.end - FREED_SHARE.start) * random.f32();
    let (mut is_kept, mut left) = (vec![true; loops.len()], (share * loops.len() as f32).ceil() as usize);
    while left > 0
        && let Some(item) = queue.pop_front().or_else(|| seeds.pop())
    {
        let rival = used[item as usize].iter().min_by_key(|it| lot(it.0, random));
        for place in rival.into_iter().flat_map(|it| it.1).chain([&item]).filter_map(|&it| places[it as usize]) {
            if std::mem::take(&mut is_kept[place]) {
                queue.extend(loops[place].iter().filter(|&&it| duals[it as usize] > 0.0));
                left = left.saturating_sub(1);
            }
        }
    }
    loops.iter().zip(is_kept).filter(|it| it.1).map(|it| it.0.clone()).collect()
}

/// The more weight, the likelier it is the lowest of several.
fn lot(weight: f32, random: &mut Rng) -> u32 {
    (random.f32() / weight).to_bits()
}
