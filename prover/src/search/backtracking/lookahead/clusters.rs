//! Lists the clusters that meet one need.

use std::cell::Cell;
use std::cmp::Reverse;

use muac_solver::{Budget, Exhausted};

use super::duals::Room;
use super::ends::End;
use super::linking::{Leftovers, Linker, Owners};
use super::ports::{Need, Ports};
use super::table::Table;
use crate::market::atom::Side;
use crate::market::bindings::Who;
use crate::search::constants::{MAX_REMEMBERED, MOST_COMPARED};

/// Variants that are linked to each other, as a way to meet one [`Need`].
#[derive(Clone)]
pub(super) struct Cluster {
    /// Those of its [ports](Ports::bits).
    pub bits: [u64; 2],
    pub size: u8,
    /// What it takes of the gap.
    pub waste: i32,
    /// That of the head that meets the need.
    pub amount: u32,
    /// All but that head.
    pub ports: Ports,
    pub owners: Owners,
}

impl Cluster {
    /// All that fit the room, but for those that another one dominates. It gives up where they are too many.
    pub fn all(table: &Table, need: Need, room: Room, budget: &mut Budget<'_>) -> Result<Vec<Self>, Exhausted> {
        let (mut all, amount) = (Vec::new(), Cell::new(0));
        let mut linker =
            Linker::new(table, budget, |Leftovers { ports, owners, .. }, left: Room, _: &mut Budget<'_>| {
                let (size, waste) = ((room.transfers - left.transfers) as u8, room.gap - left.gap);
                all.push(Self { bits: ports.bits(), size, waste, amount: amount.get(), ports, owners });
                if all.len() > MAX_REMEMBERED { Err(Exhausted) } else { Ok(false) }
            });
        if let Some(receiver) = need.receiver {
            let price = End::new(Side::Price, need.good, 0, [Who::User(receiver), Who::Open(0)]);
            linker.link_given(&[End { is_free: true, ..price }], room)?;
        } else {
            for head in &table.lists(Side::Head, need.good).free {
                amount.set(table.end(head).amount);
                linker.link_around(head, room)?;
            }
        }
        budget.spend(6 * all.len())?;
        all.sort_unstable_by_key(|it| (it.bits, it.size, Reverse(it.amount), it.ports.prices.first().copied()));
        let mut kept: Vec<Self> = Vec::new();
        for cluster in all {
            let mut alike = kept.iter().rev().take_while(|it| it.bits == cluster.bits).take(MOST_COMPARED);
            if !alike.any(|it| it.amount >= cluster.amount && it.ports.dominate(&cluster.ports)) {
                kept.push(cluster);
            }
        }
        // Those that bring the most for what they waste are likeliest to lead somewhere.
        kept.sort_by_key(|it| (it.waste, Reverse(it.size)));
        Ok(kept)
    }
}
