//! Which methods clear a market, and in which order. No other file decides that.
//!
//! 1. The rules that can't take part are dropped.
//! 2. If only plain swaps are left, they are a want list.
//! 3. Any other market is cleared by its program. Its plain swaps are also cleared as a want list, wherever that may
//!    give more. So a rule of another kind never costs the swappers a trade.
//! 4. A market with *odd* rules is first cleared without them, and they get the time that is left.

use std::thread;

use muac_solver::Budget;
use muac_verifier::Term;
use tracing::debug;

use super::draft::Draft;
use super::left::tokens_on_offer;
use super::solve::Proved;
use super::swaps;
use super::terms::Terms;
use super::usable::keep_usable;
use crate::market::atom::Atom;
use crate::market::rule::OwnedRule;
use crate::search::constants::{FEW_RECEIVERS, FINE_DETAIL, MONEY_WEIGHT, Thresholds};
use crate::{Clearing, Market, Method, SearchError};

/// The rules must ascend by owner.
pub(super) fn clear(market: &Market, mut rules: Vec<OwnedRule<'_>>, terms: Terms<'_>) -> Result<Clearing, SearchError> {
    let in_force = rules.len();
    keep_usable(market, &mut rules, &mut Budget::unlimited(terms.deadline));
    let swaps: Vec<_> = rules.iter().copied().filter(|it| swaps::is_plain(market, it)).collect();
    let usual: Vec<_> = rules.iter().copied().filter(|&it| !is_odd(market, it)).collect();
    debug!(in_force, usable = rules.len(), usual = usual.len(), swaps = swaps.len(), "clearing");
    if swaps.len() == rules.len()
        && let Some(swapped) = swaps::clear(market, &rules, terms)
    {
        return swapped;
    }

    let empty = Draft::new(market, &rules, terms);
    let by_swaps = || match swaps::clear(market, &swaps, terms) {
        Some(swapped) => empty.filled_up_from(swapped?),
        None => Ok(empty.clone()),
    };
    let (simpler, (best, proved)) = if usual.len() < rules.len()
        && market.users().len() > terms.thresholds.few_strangers
    {
        (empty.filled_up_from(clear(market, usual, terms)?)?, by_program(&empty)?)
    } else if 2 * swaps.len() >= rules.len() {
        // Either method may use all the time, and either may give the better clearing.
        thread::scope(|scope| {
            let (swapping, whole) = (scope.spawn(by_swaps), by_program(&empty));
            Ok::<_, SearchError>((swapping.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?, whole?))
        })?
    } else {
        let (best, proved) = by_program(&empty)?;
        let swappable: usize = tokens_on_offer(market, &swaps).values().map(|&tokens| tokens as usize).sum();
        let may_gain = best.figures().trades < swappable.min(proved.at_most) && !terms.deadline.has_passed();
        (if may_gain { by_swaps()? } else { empty.clone() }, (best, proved))
    };
    Ok(std::cmp::max_by_key(simpler, best, Draft::figures).finish(proved))
}

/// Whether the rule has a price that may be paid to anyone. Every user then has a use for that card or that money, which
/// multiplies the columns of everybody else's rules.
fn is_odd(market: &Market, owned: OwnedRule<'_>) -> bool {
    let pays_anyone = |price: Atom<'_>| {
        matches!(price.receiver, Term::Variable(_)) && owned.few_users(market, price.receiver, FEW_RECEIVERS).is_none()
    };
    owned.prices().any(pays_anyone)
}

/// First by an estimate, then exactly where the market is small enough, and last in what those leave over.
fn by_program<'t>(empty: &Draft<'t>) -> Result<(Draft<'t>, Proved), SearchError> {
    let Thresholds { group_rules, clearing_rules, too_many_rules, switched_off, .. } = *empty.terms.thresholds;
    let (rules, has_money) = (empty.rule_count(), empty.has_money());
    let is_small = rules <= group_rules / if has_money { MONEY_WEIGHT } else { 1 };
    let detail = if rules <= clearing_rules { FINE_DETAIL } else { 1 };
    let (mut best, mut proved) = (empty.clone(), Proved::only(empty.tokens));
    // The exact program may not be solved in time, so there is something to fall back on.
    if !is_small && rules <= too_many_rules && switched_off != Some(Method::Estimate) {
        // More bands allow more trades, but make a solution harder to split.
        for bands in 1..=if has_money { detail.div_ceil(2) } else { 1 } {
            let mut rough = empty.clone();
            proved.join(rough.clear_roughly(detail, bands)?);
            best = std::cmp::max_by_key(rough, best, Draft::figures);
        }
    }
    if rules <= clearing_rules {
        let mut exact = empty.clone();
        proved.join(exact.clear_exactly(is_small)?);
        best = std::cmp::max_by_key(best, exact, Draft::figures);
    }
    if best.figures().trades < proved.at_most && proved.best != Some(best.figures()) {
        best.fill_up()?;
        // A program that rounds amounts strictly proves nothing.
        if has_money && proved.best.is_none() && rules <= too_many_rules {
            proved.join(empty.lenient_bound(detail));
        }
    }
    Ok((best, proved))
}
