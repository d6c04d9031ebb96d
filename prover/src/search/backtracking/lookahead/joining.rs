//! Joins clusters at their ports until no price is left. It knows no users, so one set of ports stands for very many
//! partial exchanges, and is tried once.

use std::sync::Arc;

use muac_solver::{Budget, Exhausted};
use rustc_hash::FxHashMap;

use super::clusters::Cluster;
use super::duals::Room;
use super::ends::Good;
use super::linking::{Found, Leftovers, Owners};
use super::ports::{Need, Port, Ports};
use super::table::Table;
use crate::market::atom::Side;
use crate::search::constants::{LISTING_EFFORT, LOOKAHEAD_UNIT, MAX_REMEMBERED, WORTH_REMEMBERING};

type Clusters = Arc<[Cluster]>;

/// What earlier searches have found out.
#[derive(Default)]
pub(super) struct Memory {
    /// Within each room that was asked for.
    clusters: FxHashMap<Need, Vec<(Room, Clusters)>>,
    /// The most transfers that weren't enough for some ports.
    dead_ends: FxHashMap<Ports, i32>,
    /// How often each good was a price, with so many transfers left.
    times_seen: FxHashMap<(Good, i32), usize>,
    /// How many clusters and dead ends those are.
    size: usize,
}

impl Memory {
    fn make_room_for(&mut self, more: usize) {
        if self.size > MAX_REMEMBERED {
            *self = Self::default();
        }
        self.size += more;
    }
}

pub(super) struct Joiner<'j, 'b> {
    pub table: &'j Table,
    pub memory: &'j mut Memory,
    pub budget: &'j mut Budget<'b>,
    /// It gets those of the way that is found.
    pub owners: &'j mut Owners,
}

impl Joiner<'_, '_> {
    pub fn can_finish(&mut self, Leftovers { ports, last, owners }: &Leftovers, room: Room) -> Found {
        let is_found = match *last {
            Some(need) => self.can_meet(need, 0, ports, room)?,
            None => self.can_close(ports, room)?,
        };
        if is_found {
            self.owners.extend_from_slice(owners);
        }
        Ok(is_found)
    }

    fn can_close(&mut self, ports: &Ports, room: Room) -> Found {
        let Some(at) = (0..ports.prices.len()).min_by_key(|&at| self.effort(ports.prices[at].good, room)) else {
            // A payment that is left over needs one more instance, whose price it pays.
            return Ok(room.transfers > 0
                || self.table.variants.hides_payments
                || ports.heads.iter().all(|it| it.good != Good::MONEY));
        };
        self.budget.spend(6)?;
        if self.memory.dead_ends.get(ports).is_some_and(|&transfers| transfers >= room.transfers) {
            return Ok(false);
        }
        let (before, mut rest) = (self.budget.spent(), ports.clone());
        let Port { good, amount } = rest.prices.remove(at);
        if let Some(lowest) = rest.heads.iter().position(|it| it.good == good && it.amount >= amount) {
            let mut paid = rest.clone();
            paid.heads.remove(lowest);
            if self.can_close(&paid, room)? {
                return Ok(true);
            }
        }
        let is_met = self.can_meet(Need { good, receiver: None }, amount, &rest, room)?;
        if !is_met && self.budget.spent() - before >= WORTH_REMEMBERING {
            self.memory.make_room_for(1);
            self.memory.dead_ends.insert(ports.clone(), room.transfers);
        }
        Ok(is_met)
    }

    /// About what it takes to go on with a price. A good that keeps coming up shares the work of listing its clusters.
    fn effort(&mut self, good: Good, room: Room) -> usize {
        let times = self.memory.times_seen.entry((good, room.transfers)).or_default();
        *times += 1;
        let heads = self.table.lists(Side::Head, good).free.len();
        heads + LISTING_EFFORT * heads / *times
    }

    /// Whether a new cluster can meet the need, so that its ports and the `rest` can be closed.
    fn can_meet(&mut self, need: Need, amount: u32, rest: &Ports, room: Room) -> Found {
        let (clusters, [heads, prices]) = (self.clusters(need, room)?, rest.bits());
        self.budget.spend(clusters.len() / 6)?;
        for cluster in clusters.iter().filter(|it| it.amount >= amount) {
            // Each price that no head can meet takes one more transfer.
            let unmet = |prices: u64| (prices & !(heads | cluster.bits[0])).count_ones() as i32;
            if let Some(room) = room.less(cluster.size, cluster.waste)
                && unmet(prices) + unmet(cluster.bits[1]) <= room.transfers
                && self.can_close(&rest.joined(&cluster.ports), room)?
            {
                self.owners.extend_from_slice(&cluster.owners);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// At least those that fit the room.
    fn clusters(&mut self, need: Need, room: Room) -> Result<Clusters, Exhausted> {
        // Gaps that differ by less than a transfer share a list.
        let room = Room { gap: room.gap - room.gap % LOOKAHEAD_UNIT + LOOKAHEAD_UNIT - 1, ..room };
        let known = self.memory.clusters.get(&need).into_iter().flatten();
        let wider = known.filter(|it| it.0.transfers >= room.transfers && it.0.gap >= room.gap);
        let clusters: Clusters = match wider.min_by_key(|it| it.0) {
            Some((same, clusters)) if *same == room => return Ok(clusters.clone()),
            Some((_, more)) => more.iter().filter(|it| room.less(it.size, it.waste).is_some()).cloned().collect(),
            None => Cluster::all(self.table, need, room, self.budget)?.into(),
        };
        self.memory.make_room_for(clusters.len());
        self.memory.clusters.entry(need).or_default().push((room, clusters.clone()));
        self.budget.spend(clusters.len()).map(|()| clusters)
    }
}
