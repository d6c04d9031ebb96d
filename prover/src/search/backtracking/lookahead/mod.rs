//! Tells backtracking whether a partial exchange can still be completed, by a much quicker search in a laxer market.
//!
//! Most of an exchange doesn't care who is who: a card for anyone pays a price from anyone. Such a head and such a
//! price are *free*. Every other link ties users together, as a bundle does, whose receiver needs a use for both its
//! cards. Those links join instances into *clusters*, and what a cluster leaves open are free ends, its *ports*.
//!
//! Say that ann gives an axe and a bow to one user for a gem, and that ben gives a cap for an axe and ore for a bow.
//! The three are a cluster of four transfers. Its ports are a price of a gem, and heads of a cap and of ore.
//!
//! The lookahead lists the clusters that give a card, once, and then joins clusters by their ports alone. Guards and
//! limits hold only within a cluster, and of holdings and balances it knows only who lacks what they promise. Every fair
//! exchange is thus one that it allows, and its "no" is a proof. Its "yes" only tells backtracking what to try first.

mod clusters;
mod duals;
mod ends;
mod given;
mod joining;
mod linking;
mod ports;
mod table;
mod tags;
#[cfg(test)]
mod tests;
mod unary;
mod variants;

use duals::Room;
use ends::GoodKind;
use joining::{Joiner, Memory};
use linking::Linker;
pub(super) use linking::Owners;
use muac_solver::{Budget, Exhausted};
use table::Table;

use super::partial::Partial;
use crate::market::atom::Side;
use crate::search::constants::LOOKAHEAD_UNIT;
use crate::search::problem::Problem;

pub(super) struct Lookahead {
    table: Table,
    memory: Memory,
}

impl Lookahead {
    pub fn new(problem: &Problem<'_>, budget: &mut Budget<'_>) -> Result<Self, Exhausted> {
        Ok(Self { table: Table::new(problem, budget)?, memory: Memory::default() })
    }

    /// The users whose rules may complete the partial exchange in one way. `None` only if it is part of no exchange
    /// that has at most so many `more` transfers.
    ///
    /// That exchange may have no more than `LOOKAHEAD_TRANSFERS` in all.
    pub fn completion(
        &mut self,
        problem: &Problem<'_>,
        partial: &Partial<'_>,
        more: u32,
        budget: &mut Budget<'_>,
    ) -> Result<Option<Owners>, Exhausted> {
        let (Self { table, memory }, owners) = (self, &mut Owners::new());
        for ends in given::ends_of(problem, table, partial) {
            budget.spend(8 + 2 * ends.len())?;
            let wants = ends.iter().filter(|it| it.side == Side::Price && it.good.is(GoodKind::Transfer)).count();
            let transfers = more as i32 + wants as i32;
            let room = Room { transfers, gap: transfers * LOOKAHEAD_UNIT + table.duals.surplus(&ends) };
            let join =
                |left, room, budget: &mut Budget<'_>| Joiner { table, memory, budget, owners }.can_finish(&left, room);
            if room.gap >= 0 && Linker::new(table, budget, join).link_given(&ends, room)? {
                return Ok(Some(std::mem::take(owners)));
            }
        }
        Ok(None)
    }
}
