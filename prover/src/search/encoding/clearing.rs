//! A clearing's integer program, in which every transfer pays a price and no token moves twice.

use std::collections::{BTreeMap, BTreeSet};

use muac_solver::{Budget, Column, Constraint, Exhausted, Program, Solution};

use super::columns::{Columns, Sketch, TransferRows};
use super::delivery::deliver;
use super::labels::Labels;
use super::listing::{Listings, Purpose};
use super::money::{Bands, Purses, Rounding};
use super::network::{Aim, Network};
use super::stocks::Stocks;
use crate::Market;
use crate::market::rule::OwnedRule;
use crate::search::constants::{MAX_WRITING_STEPS, Thresholds};

/// A program whose cost is minus the cards that move, with some columns at 0 for asking it other things.
pub(crate) struct ClearingProgram<'w, 'a> {
    pub program: &'w Program,
    /// Whether it holds every rule that it was given.
    pub is_whole: bool,
    /// Whether it rounds no amount.
    pub is_exact: bool,
    pub has_money: bool,
    /// No solution moves more cards, by a count of the tokens.
    pub tokens: i64,
    /// A column that is at most the number of those cards.
    transfers: Column,
    /// For each user, a column that is at most the number of their instances.
    pub givers: Vec<Column>,
    pub read: &'w dyn Fn(&Solution) -> Option<Vec<Sketch<'a>>>,
}

impl ClearingProgram<'_, '_> {
    /// The program for one exchange of at most so many transfers. A column that decides and moves no card is a payment.
    pub fn for_one_exchange(&self, max_transfers: usize) -> Program {
        let cards = |column| -self.program.cost(&vec![(column, 1)]) as i32;
        self.program.with_limit(|it| cards(it).max(self.program.is_decision(it).into()), max_transfers as u32)
    }

    /// The program whose cost is minus the transfers and the users who give, and the demand for so many transfers.
    ///
    /// Where those are the most, they are a constant. They stay in the cost since they tell the solver which branches matter.
    pub fn for_most_users(&self, transfers: i64) -> (Program, Solution) {
        let mut program = self.program.clone();
        for &giver in &self.givers {
            program.set_column(giver, -1, 1);
        }
        program.set_column(self.transfers, 0, transfers as u32);
        (program, vec![(self.transfers, transfers as u32)])
    }

    /// The solution of the program [for most users](Self::for_most_users) that has the same transfers.
    pub fn count_users(&self, solution: &Solution) -> Solution {
        let mut counted = solution.clone();
        let givers: BTreeMap<_, _> =
            self.givers.iter().map(|&giver| (self.program.entries(giver)[0].0, giver)).collect();
        let rows = solution.iter().flat_map(|&(column, _)| self.program.entries(column));
        counted.extend(rows.filter_map(|(row, _)| Some((*givers.get(row)?, 1))));
        counted.sort_unstable();
        counted.dedup();
        counted
    }
}

/// How a program is written, which depends on how it will be solved.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub rounding: Rounding,
    /// The most bands of amounts.
    pub bands: usize,
    /// Whether branch and bound may split a rule's instances in all.
    pub has_totals: bool,
}

/// Writes the program and runs `work` on it. The market's tokens must be few enough to count in 31 bits.
pub(crate) fn write<'a, T>(
    market: &'a Market,
    rules: &[OwnedRule<'a>],
    thresholds: &Thresholds,
    layout: Layout,
    budget: &mut Budget<'_>,
    work: impl FnOnce(&ClearingProgram<'_, 'a>, &mut Budget<'_>) -> T,
) -> Result<T, Exhausted> {
    // Where balances are few and round, a band that ends at each lets its holders spend all of it.
    let balances: BTreeSet<_> = rules.iter().filter(|it| it.has_money()).map(|it| market.balance(it.owner)).collect();
    let splits = balances.iter().filter(|_| balances.len() <= layout.bands).map(|it| it.saturating_add(1));
    let splits: Vec<_> = splits.collect();
    let (mut program, bands) = (Program::default(), Bands::of_prices(rules, layout.bands, &splits, layout.rounding));
    let purses = Purses::new(market, rules, &bands, u32::MAX, None, &mut program);
    let (is_exact, has_money) = (bands.is_exact() && !purses.is_rounded, rules.iter().any(|it| it.has_money()));
    let mut listings = Listings::new(market, Purpose::Clearing, bands, Labels::new(market, rules, None, budget)?);
    let stocks = Stocks::new(market, rules, &listings.labels, None, |_, _| true, &mut program, budget)?;
    let is_whole = budget.within(MAX_WRITING_STEPS, |budget| {
        listings.add_all(rules.iter().copied(), &stocks.parties, thresholds.listing_steps, budget)
    })?;
    let (tokens, total) = (stocks.tokens(market), program.add_row(Constraint::AtLeast(0)));
    let transfers = program.add_column(0, 0, &mut vec![(total, -1)]);
    let mut network =
        Network::new(market, &listings, stocks, Aim::Clearing(total, tokens as u32), &mut program, budget)?;
    (network.purses, network.has_totals) = (purses, layout.has_totals);
    let mut givers = Vec::new();
    for owned in rules {
        network.instances.entry(owned.owner).or_insert_with(|| {
            let row = program.add_row(Constraint::AtLeast(0));
            givers.push(program.add_column(0, 0, &mut vec![(row, -1)]));
            row
        });
    }
    let columns =
        budget.within(MAX_WRITING_STEPS, |budget| Columns::new(&listings, &mut network, &mut program, budget))?;
    let first_route = program.columns().len();
    let uses = |owned: &OwnedRule<'_>| owned.rule.limit.unwrap_or(u32::MAX).min(network.most_instances(*owned));
    let payments = rules.iter().flat_map(|it| it.heads().filter(|head| head.has_money()).map(|_| uses(it)));
    let routes = network.add_routes([tokens as u32, payments.fold(0, u32::saturating_add)], &mut program, budget)?;
    program.tighten_uppers();
    program.drop_dead_columns();
    let substitution = program.substitute(first_route);
    let read = |solution: &Solution| {
        deliver(&listings, &network, &routes, &substitution.restore(solution), columns.sketches(&listings, solution))
    };
    Ok(work(
        &ClearingProgram { program: &program, is_whole, is_exact, has_money, tokens, transfers, givers, read: &read },
        budget,
    ))
}
