//! Cuts long loops without losing a trade or raising the cost, by random rotations among the optimal results.

use rustc_hash::FxHashMap;

use super::Clock;
use super::list::ItemId;
use super::optima::{Optima, Rotation};

/// How many rotations in a row may bring no gain, for each item in a loop that is too long.
const PATIENCE_PER_ITEM: usize = 40;
/// With a loop that is still twice too long by then, more than this many in all are a waste.
const PATIENCE_WHEN_FAR: usize = 2000;
/// A random rotation costs a walk round its loop, which is too slow for a loop with more items than this.
const GIANT: usize = 1_000;
/// How often each idle user's items are tried. Cutting is random, so a try that has failed may succeed later.
const REGAINING_PASSES: usize = 3;

/// Whether a rotation may leave a user without a trade.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum UserLoss {
    Keep,
    MayLose,
}

/// Returns whether every loop has come down to `bound` real items.
pub(super) fn shorten(
    optima: &mut Optima<'_>,
    bound: usize,
    users: UserLoss,
    random: &mut fastrand::Rng,
    is_late: Clock<'_>,
) -> bool {
    cut_giant_loops(optima, bound);
    let mut marks = Marks { in_walk: vec![0; optima.graph.len()], walk: 0 };
    let mut long: Vec<Vec<ItemId>> = optima.now.loops();
    long.retain(|it| real_items(optima, it.iter().copied()) > bound);
    let mut is_cut = true;
    // One loop at a time, so that a step costs what that loop does, however long the list is.
    while let Some(items) = long.pop() {
        let (mut pending, mut failures) = (items, 0);
        while !pending.is_empty() {
            let position = random.usize(..pending.len());
            let item = pending[position];
            let size = real_items(optima, optima.now.loop_of(item));
            let is_stuck =
                failures > PATIENCE_PER_ITEM * pending.len() || (failures > PATIENCE_WHEN_FAR && size / 2 > bound);
            if size <= bound {
                pending.swap_remove(position);
            } else if is_stuck || (failures % 64 == 0 && is_late()) {
                is_cut = false;
                break;
            } else {
                // Any item of the loop will do, and the loop may have taken in new ones.
                let members: Vec<ItemId> = optima.now.loop_of(item).collect();
                let first = members[random.usize(..members.len())];
                let (has_gained, moved) = try_rotation(optima, first, bound, users, random, &mut marks);
                pending.extend(moved.into_iter().filter(|it| !pending.contains(it)).collect::<Vec<_>>());
                failures = if has_gained { 0 } else { failures + 1 };
            }
        }
    }
    is_cut && optima.now.loops().iter().all(|it| real_items(optima, it.iter().copied()) <= bound)
}

/// Cuts pieces within the bound out of each giant loop, in one walk along it.
///
/// If ann receives A and ben receives B, and each would take the other's, they can swap. That splits their loop in two.
fn cut_giant_loops(optima: &mut Optima<'_>, bound: usize) {
    for items in optima.now.loops().into_iter().filter(|it| it.len() > GIANT.max(bound)) {
        // The items that the walk has passed and left in the loop, each with the transfers before it.
        let mut path: Vec<(ItemId, usize)> = Vec::new();
        let (mut positions, mut transfers) = (FxHashMap::default(), 0);
        for (&item, &next) in items.iter().zip(&items[1..]) {
            positions.insert(item, path.len());
            path.push((item, transfers));
            transfers += real_items(optima, std::iter::once(item));
            let can_cut_from = |&start: &usize| {
                (1..path.len() - 1).contains(&start)
                    && transfers - path[start].1 <= bound
                    && optima.graph.senders(path[start - 1].0).contains(&next)
            };
            let starts = optima.graph.senders(item).iter().filter_map(|wanted| positions.get(wanted).copied());
            if let Some(start) = starts.filter(can_cut_from).min() {
                optima.rotate(&vec![(item, path[start].0), (path[start - 1].0, next)]);
                transfers = path[start].1;
                for (cut, _) in path.drain(start..) {
                    positions.remove(&cut);
                }
            }
        }
    }
}

/// Lets idle users in, up to `most` users, wherever the loops can be cut to the bound again.
pub(super) fn regain_users(
    optima: &mut Optima<'_>,
    bound: usize,
    most: usize,
    random: &mut fastrand::Rng,
    is_late: Clock<'_>,
) {
    let list = optima.list;
    for item in (0..REGAINING_PASSES).flat_map(|_| list.ids()).filter(|&it| list.item(it).is_real()) {
        if optima.users == most || optima.is_trading(list.item(item).owner) || is_late() {
            continue;
        }
        let senders = optima.graph.senders(item).to_vec();
        let Some(rotation) = optima.rotation(item, &senders, |optima, it| !optima.is_last_trade(it)) else { continue };
        let (before, users) = (optima.now.clone(), optima.users);
        optima.rotate(&rotation);
        if optima.users <= users || !shorten(optima, bound, UserLoss::Keep, random, is_late) {
            optima.move_to(&before);
        }
    }
}

fn real_items(optima: &Optima<'_>, items: impl Iterator<Item = ItemId>) -> usize {
    items.filter(|&item| optima.list.item(item).is_transfer()).count()
}

/// Which items one walk over some loops has passed.
struct Marks {
    in_walk: Vec<u64>,
    walk: u64,
}

/// By how many real items the loops through the rotation's receivers exceed the bound, each squared and summed.
fn excess(optima: &Optima<'_>, rotation: &Rotation, bound: usize, marks: &mut Marks) -> usize {
    marks.walk += 1;
    let mut sum = 0;
    for &(first, _) in rotation {
        if marks.in_walk[first as usize] != marks.walk {
            let items = optima.now.loop_of(first).inspect(|&item| marks.in_walk[item as usize] = marks.walk);
            sum += real_items(optima, items).saturating_sub(bound).pow(2);
        }
    }
    sum
}

/// Gives the item another sender, and keeps that unless the excess grows. Returns whether it shrank, and who moved.
fn try_rotation(
    optima: &mut Optima<'_>,
    item: ItemId,
    bound: usize,
    users: UserLoss,
    random: &mut fastrand::Rng,
    marks: &mut Marks,
) -> (bool, Vec<ItemId>) {
    let senders = optima.graph.senders(item);
    let sender = senders[random.usize(..senders.len())];
    let may_stop = |optima: &Optima<'_>, item| users == UserLoss::MayLose || !optima.is_last_trade(item);
    let Some(rotation) = optima.rotation(item, &[sender], may_stop) else { return (false, Vec::new()) };
    let (users_before, before) = (optima.users, excess(optima, &rotation, bound, marks));
    let undo = optima.rotate(&rotation);
    let after = excess(optima, &rotation, bound, marks);
    if after > before || (users == UserLoss::Keep && optima.users < users_before) {
        optima.rotate(&undo);
        return (false, Vec::new());
    }
    (after < before, rotation.into_iter().map(|(receiver, _)| receiver).collect())
}
