//! Turns the solution of a clearing's program into exchanges that are small enough.

use std::collections::BTreeSet;

use muac_solver::{Budget, Solution, peel};
use tracing::debug;

use super::left::Funds;
use super::solve::{estimate, round};
use super::split::split;
use super::terms::assemble;
use crate::market::rule::{Instance, Move};
use crate::search::constants::FINE_DETAIL;
use crate::search::encoding::clearing::ClearingProgram;
use crate::{Exchange, Market, SearchError};

/// The instances of some exchanges, each of which its users can afford.
struct Split<'a> {
    groups: Vec<Vec<Instance<'a>>>,
    cards: usize,
}

impl<'a> Split<'a> {
    /// `None` if the solutions aren't clearings.
    fn of(
        market: &Market,
        encoded: &ClearingProgram<'_, 'a>,
        solutions: &[Solution],
        max_transfers: usize,
        budget: &mut Budget<'_>,
    ) -> Option<Self> {
        let (mut groups, mut funds) = (Vec::new(), Funds::new(market));
        for solution in solutions {
            groups.extend(split(market, (encoded.read)(solution)?, max_transfers, budget)?);
        }
        groups.retain(|group| funds.take(&group.iter().flat_map(Instance::promises).collect::<Vec<Move>>()));
        Some(Self { cards: groups.iter().flatten().map(Instance::cards).sum(), groups })
    }

    fn keep_better(&mut self, other: Option<Self>) {
        if let Some(other) = other.filter(|it| it.cards > self.cards) {
            *self = other;
        }
    }
}

/// The solution, split into exchanges. If too little of it can be, it looks for exchanges in the whole program.
pub(super) fn exchanges_of(
    market: &Market,
    encoded: &ClearingProgram<'_, '_>,
    solution: &Solution,
    max_transfers: usize,
    budget: &mut Budget<'_>,
) -> Result<Vec<Exchange>, SearchError> {
    let split =
        |solutions: &[Solution], budget: &mut Budget<'_>| Split::of(market, encoded, solutions, max_transfers, budget);
    let cards = -encoded.program.cost(solution) as usize;
    let mut best = split(std::slice::from_ref(solution), budget).ok_or(SearchError::UnfairExchange)?;
    debug!(cards, split = best.cards, steps = budget.spent(), "a solution");
    // Where a tenth is lost and not even one full exchange is left, a program for just one may have more.
    if 10 * best.cards < 9 * cards && best.cards < max_transfers {
        let program = encoded.for_one_exchange(max_transfers);
        let solution = round(&program, estimate(&program, FINE_DETAIL, budget), FINE_DETAIL, budget)?;
        best.keep_better(split(&[solution], budget));
    }
    // Where half is lost, the solution is a poor guide. Its rules are then only the first that a piece starts from.
    if 2 * best.cards < cards {
        let program = encoded.program.with_costs(i32::abs);
        let used: BTreeSet<_> = solution.iter().map(|&(column, _)| column).collect();
        let mut seeds: Vec<_> = program.columns().filter(|&column| program.is_decision(column)).collect();
        seeds.sort_by_key(|column| !used.contains(column));
        let mut pieces = peel(&program, &seeds, max_transfers as i32, budget);
        // A piece may leave a user to pay themselves through a pool, though all pieces together don't.
        pieces.retain(|piece| (encoded.read)(piece).is_some());
        best.keep_better(split(&pieces, budget));
    }
    assemble(market, Some(best.groups))
}
