//! The most trades in short loops, in a want list with cash: it lists every loop, and picks among them exactly.

use std::collections::BTreeMap;

use muac_solver::{Budget, Constraint, Deadline, Exhausted, Program};
use muac_verifier::Amount;
use num_integer::Integer;

use super::assignment::Assignment;
use super::list::{ItemId, Owner, WantList};
use super::pricing::Loop;
use crate::search::constants::MAX_MONEY_ENTRY;
use crate::search::improve::{Best, Task};

/// The steps for listing the loops, and the most loops. Picking among more would take longer than anyone waits.
const LISTING_STEPS: u64 = 20_000_000;
const MOST_LOOPS: usize = 20_000;

impl WantList {
    /// A result with at least the trades of the `known` one, and the most trades that any has.
    ///
    /// In `unshared`, each ask wants every bid that could pay it.
    pub(super) fn pick_short_loops(
        &self,
        unshared: &Self,
        bound: usize,
        known: Assignment,
        at_most: usize,
        deadline: Deadline<'_>,
    ) -> (Assignment, usize) {
        let (trades, budget) = (self.figures(&known).trades, &mut Budget::unlimited(deadline));
        if trades >= at_most {
            return (known, at_most);
        }
        let Ok(loops) = budget.within(LISTING_STEPS, |budget| unshared.all_loops(bound, budget)) else {
            return (known, at_most);
        };
        let (program, is_exact) = self.picking(&loops);
        let mut best = Best { solution: Vec::new(), gain: trades as i64, at_most: at_most as i64 };
        _ = best.improve(Task::new(&program, at_most as i64), budget);
        let picked = best.solution.iter().map(|(column, _)| &loops[column.index()]);
        let result = if best.solution.is_empty() { known } else { Assignment::of_loops(self.items.len(), picked) };
        (result, if is_exact { best.at_most as usize } else { at_most })
    }

    /// Each loop that has a trade and at most `bound` transfers, from its lowest item on.
    fn all_loops(&self, bound: usize, budget: &mut Budget<'_>) -> Result<Vec<Loop>, Exhausted> {
        let (mut loops, size) = (Vec::new(), |item| usize::from(self.item(item).is_transfer()));
        for first in self.ids() {
            let (mut path, mut wants) = (vec![first], vec![self.item(first).wants.iter()]);
            let mut transfers = size(first);
            while let Some(untried) = wants.last_mut() {
                budget.spend(1 + path.len() / 4)?;
                match untried.next().map(|want| want.item) {
                    None => {
                        wants.pop();
                        transfers -= path.pop().map_or(0, size);
                    }
                    Some(next) if next == first && self.trades_in([&path]) > 0 => loops.push(path.clone()),
                    Some(next) if next > first && transfers + size(next) <= bound && !path.contains(&next) => {
                        path.push(next);
                        wants.push(self.item(next).wants.iter());
                        transfers += size(next);
                    }
                    Some(_) => {}
                }
                if loops.len() > MOST_LOOPS {
                    return Err(Exhausted);
                }
            }
        }
        Ok(loops)
    }

    /// Who pays what in the loop.
    fn payments_in(&self, items: &Loop) -> impl Iterator<Item = (Owner, Amount)> {
        let pairs = items.iter().zip(items.iter().cycle().skip(1));
        pairs.filter_map(|(&seller, &bid): (&ItemId, _)| {
            let bid = Some(self.item(bid)).filter(|it| it.bid.is_some())?;
            Some((bid.owner, self.item(seller).ask?.price))
        })
    }

    /// A column for each loop, and a row for each item and each limit. With it, whether no amount is rounded up.
    fn picking(&self, loops: &[Loop]) -> (Program, bool) {
        let prices = || loops.iter().flat_map(|it| self.payments_in(it)).map(|(_, price)| price);
        let divisor = prices().fold(0, |divisor: Amount, price| divisor.gcd(&price)).max(1);
        let unit = divisor.max(prices().max().unwrap_or(0).div_ceil(MAX_MONEY_ENTRY));
        let (mut program, mut limits) = (Program::default(), BTreeMap::new());
        let rows: Vec<_> = self.ids().map(|_| program.add_row(Constraint::AtLeast(-1))).collect();
        for items in loops {
            let mut entries: Vec<_> = items.iter().map(|&it| (rows[it as usize], -1)).collect();
            for (payer, price) in self.payments_in(items) {
                let most = (self.limits[payer as usize] / unit).min(1 << 50) as i64;
                let row = limits.entry(payer).or_insert_with(|| program.add_row(Constraint::AtLeast(-most)));
                entries.push((*row, -(price.div_ceil(unit) as i32)));
            }
            program.add_column(-(self.trades_in([items]) as i32), 1, &mut entries);
        }
        (program, unit == divisor)
    }
}
