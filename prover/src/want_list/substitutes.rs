//! More users in a result whose loops must stay as they are in size: an idle user's item takes the place of another.

use rustc_hash::FxHashMap;

use super::Clock;
use super::assignment::Assignment;
use super::list::{ItemId, WantList};

/// Putting one idle user in the place of another gains nothing by itself, but the other may find a place in the next
/// pass. This many passes in a row may bring no gain.
const PATIENCE: usize = 3;

impl WantList {
    /// It loses no trade and no user, and adds no cost.
    pub(super) fn let_idle_users_in(&self, result: &mut Assignment, is_late: Clock<'_>) {
        let (mut trading, mut random) = (vec![0_u32; self.users.len()], fastrand::Rng::with_seed(1));
        let owner = |item: ItemId| self.item(item).owner as usize;
        let real: Vec<ItemId> = self.ids().filter(|&it| self.item(it).is_real()).collect();
        for &it in real.iter().filter(|&&it| result.trades(it)) {
            trading[owner(it)] += 1;
        }
        let mut failures = 0;
        while failures < PATIENCE {
            failures += 1;
            for &item in &real {
                if trading[owner(item)] > 0 {
                    continue;
                } else if is_late() {
                    return;
                }
                let wanted = self.ways(item, |it| !result.trades(it)).into_keys();
                let wanted = wanted.filter(|&it| self.item(it).is_transfer() && result.trades(it));
                let mut rivals: Vec<ItemId> = wanted.map(|it| self.before(it, result)).collect();
                rivals.retain(|&it| self.item(it).is_real());
                rivals.sort_unstable();
                random.shuffle(&mut rivals);
                rivals.sort_by_key(|&it| trading[owner(it)] == 1);
                if let Some(rival) = rivals.into_iter().find(|&it| self.substitute(item, it, result)) {
                    (trading[owner(item)], trading[owner(rival)]) = (1, trading[owner(rival)] - 1);
                    failures = if trading[owner(rival)] > 0 { 0 } else { failures };
                }
            }
        }
    }

    /// The transfer that gets this item, through dummies or not.
    fn before(&self, item: ItemId, result: &Assignment) -> ItemId {
        let mut receivers = std::iter::successors(Some(item), |&it| Some(result.receiver[it as usize])).skip(1);
        receivers.find(|&it| self.item(it).is_transfer()).unwrap_or(item)
    }

    /// What the item can get through free dummies, each with what wants it on the way.
    fn ways(&self, item: ItemId, is_free: impl Fn(ItemId) -> bool) -> FxHashMap<ItemId, ItemId> {
        let (mut wanted_by, mut open) = (FxHashMap::default(), vec![item]);
        while let Some(receiver) = open.pop() {
            for wanted in self.item(receiver).wants.iter().map(|it| it.item) {
                wanted_by.entry(wanted).or_insert_with(|| {
                    open.extend((!self.item(wanted).is_transfer() && is_free(wanted)).then_some(wanted));
                    receiver
                });
            }
        }
        wanted_by
    }

    /// Puts the item in the rival's place, if the wants allow that at no higher cost.
    fn substitute(&self, item: ItemId, rival: ItemId, result: &mut Assignment) -> bool {
        let first = self.before(rival, result);
        let last = result.loop_of(rival).skip(1).find(|&it| self.item(it).is_transfer()).unwrap_or(rival);
        let old: Vec<ItemId> = result.loop_of(first).skip(1).take_while(|&it| it != last).collect();
        let is_free = |it: ItemId| !result.trades(it) || old.contains(&it);
        let mut steps = Vec::new();
        for (receiver, mut sender) in [(first, item), (item, last)] {
            let ways = self.ways(receiver, |it| is_free(it) && steps.iter().all(|step: &(_, _)| step.0 != it));
            loop {
                let Some(&before) = ways.get(&sender) else { return false };
                steps.push((before, std::mem::replace(&mut sender, before)));
                if before == receiver {
                    break;
                }
            }
        }
        let old_cost: u64 = old.iter().chain([&first]).map(|&it| self.cost(it, result.sender[it as usize])).sum();
        if first == rival || steps.iter().map(|it| self.cost(it.0, it.1)).sum::<u64>() > old_cost {
            return false;
        }
        for (receiver, sender) in old.into_iter().map(|it| (it, it)).chain(steps) {
            result.give(receiver, sender);
        }
        true
    }
}
