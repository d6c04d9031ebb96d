//! Which methods clear a market, and in which order.
//!
//! 1. The rules that can't take part are dropped.
//! 2. If only plain swaps are left, they are a want list.
//! 3. Any other market is cleared by its program. Its plain swaps are also cleared as a want list, wherever that may
//!    give more. So a rule of another kind never costs the swappers a trade.

use muac_solver::Budget;
use tracing::debug;

use super::left::{tokens_on_offer, with_rules};
use super::terms::Terms;
use super::usable::keep_usable;
use super::{rounds, swaps};
use crate::market::rule::OwnedRule;
use crate::{Clearing, Exchange, Market, SearchError};

/// Where most rules are plain swaps they go first, and leave the others the rest of the time.
const TIME_FOR_SWAPS: f64 = 0.75;
/// A holding that is cut to its share keeps at least this many tokens, which is enough for usual counts.
const LEAST_SHARE: usize = 8;

/// The rules must ascend by owner.
pub(super) fn clear(market: &Market, mut rules: Vec<OwnedRule<'_>>, terms: Terms<'_>) -> Result<Clearing, SearchError> {
    let in_force = rules.len();
    keep_usable(market, &mut rules, &mut Budget::unlimited(terms.deadline));
    let swaps: Vec<_> = rules.iter().copied().filter(|it| swaps::is_plain(market, it)).collect();
    debug!(in_force, usable = rules.len(), swaps = swaps.len(), "clearing");
    if swaps.len() == rules.len() {
        return swaps::clear(market, &rules, terms).unwrap_or_else(|| by_program(market, &rules, Vec::new(), terms));
    }
    if 2 * swaps.len() >= rules.len() {
        let sooner = Terms { deadline: terms.deadline.share(TIME_FOR_SWAPS), ..terms };
        let swapped = swaps::clear(market, &swaps, sooner).transpose()?;
        return by_program(market, &rules, swapped.map(|it| it.exchanges).unwrap_or_default(), terms);
    }
    let mut clearing = by_program(market, &rules, Vec::new(), terms)?;
    let swappable: usize = tokens_on_offer(market, &swaps).values().map(|&tokens| tokens as usize).sum();
    if clearing.trades() < swappable.min(clearing.at_most)
        && !terms.deadline.has_passed()
        && let Some(swapped) = swaps::clear(market, &swaps, terms).transpose()?
        && swapped.figures() > clearing.figures()
    {
        clearing.exchanges = swapped.exchanges;
    }
    Ok(clearing)
}

/// A clearing that is at least as good as the `known` one.
///
/// It works on a copy of the market that has only these rules, and only the tokens that they can give.
fn by_program(
    market: &Market,
    rules: &[OwnedRule<'_>],
    known: Vec<Exchange>,
    terms: Terms<'_>,
) -> Result<Clearing, SearchError> {
    let (mut copy, on_offer) = (with_rules(market, rules), tokens_on_offer(market, rules));
    let tokens = on_offer.values().fold(0_usize, |sum, &given| sum.saturating_add(given as usize));
    let most = terms.thresholds.clearing_tokens;
    let share = if tokens > most { (most / on_offer.len()).max(LEAST_SHARE) as u32 } else { u32::MAX };
    for (&(user, card), &given) in &on_offer {
        copy.set_holding(user, card, given.min(share));
    }
    let clearing = rounds::clear(copy, known, tokens, terms)?;
    let is_cut = on_offer.values().any(|&given| given > share);
    Ok(if is_cut { Clearing { optimal: false, at_most: tokens, ..clearing } } else { clearing })
}
