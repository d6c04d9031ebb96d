//! Finds what a lenient program's solution gets wrong about money.

use muac_solver::Column;
use muac_verifier::Amount;

use super::columns::Sketch;
use super::listing::BoundAtom;
use crate::UserId;
use crate::market::atom::Side;
use crate::market::rule::{Move, debtors, earnings};
use crate::search::problem::Problem;

/// A solution in which somebody pays more than they were charged, and it matters.
pub(super) struct Inexact {
    /// Bands that start here would have charged them rightly. With none, it was a purse's unit that rounded.
    pub splits: Vec<Amount>,
    /// A column without which another solution may do better.
    pub column: Option<Column>,
}

/// Each head that pays, with the amount of the price that it pays.
fn payments<'s, 'a>(sketch: &'s Sketch<'a>) -> impl Iterator<Item = (&'s BoundAtom<'a>, Amount)> {
    let heads = sketch.atoms.iter().filter(|it| it.side == Side::Head && it.amount.is_some());
    heads.map(|head| (head, sketch.instance.picks[usize::from(head.position)].amount()))
}

/// Somebody who pays above a ceiling, beyond their consent or into debt.
pub(super) fn overpayer(problem: &Problem<'_>, sketches: &[Sketch<'_>]) -> Option<UserId> {
    let above_ceiling = sketches.iter().find(|it| payments(it).any(|(head, paid)| paid > ceiling(it, head)));
    let offered = sketches.iter().filter(|it| it.instance.owned.id.is_none()).flat_map(payments);
    let is_within_consent = offered.map(|it| it.1).try_fold(problem.pay, Amount::checked_sub).is_some();
    let moves: Vec<Move> = sketches.iter().flat_map(|it| it.instance.promises()).collect();
    let owner = above_ceiling.map(|it| it.instance.owned.owner);
    let is_within_funds = -earnings(problem.user, moves.iter().copied()) <= problem.funds(problem.user);
    owner
        .or((!is_within_consent || !is_within_funds).then_some(problem.user))
        .or_else(|| debtors(problem.market, &moves).next())
}

fn ceiling(sketch: &Sketch<'_>, head: &BoundAtom<'_>) -> Amount {
    sketch.instance.owned.atom(head.position.into()).most_money()
}

impl Inexact {
    /// For the payments of this user.
    pub fn new(problem: &Problem<'_>, sketches: &[Sketch<'_>], payer: UserId) -> Self {
        let mut inexact = Self { splits: Vec::new(), column: None };
        for sketch in sketches.iter().filter(|it| it.instance.owned.owner == payer) {
            for (head, paid) in payments(sketch).filter(|(head, paid)| head.amount != Some(paid)) {
                let limits =
                    [ceiling(sketch, head), problem.funds(payer).clamped()].into_iter().filter(|&it| it < paid);
                inexact.splits.extend(limits.map(|limit| limit + 1).chain([paid]));
                // Another payer can stand in for this one, but the requester needs another price.
                let mut prices = sketches.iter().flat_map(|it| &it.atoms).filter(|it| it.side == Side::Price);
                let price = prices.find(|it| payer == problem.user && it.amount == Some(&paid));
                inexact.column = price.unwrap_or(head).column;
            }
        }
        inexact
    }
}
