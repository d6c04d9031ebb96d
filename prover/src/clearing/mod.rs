//! Clearing: the most transfers that a whole market can make at once.

mod improve;
mod rounds;
mod split;
mod swaps;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use muac_verifier::{ChoiceRule, MAX_TRANSFERS, Submission, verify};

use crate::instance::Listed;
use crate::{Exchange, Market, Prover, Request, SearchError};
use muac_solver::Deadline;

/// Where the rules could give more tokens than this, each holding is cut to its share of them.
const MAX_TOKENS: usize = 1 << 20;

/// The terms of a clearing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClearingTerms {
    /// The most transfers in one exchange. The contract's limit applies in any case.
    pub max_transfers: usize,
    /// When to return the best clearing so far.
    pub time_limit: Duration,
    /// Leaves out the rules without a limit, which could swap back and forth in one clearing after another.
    pub only_limited_rules: bool,
}

impl Default for ClearingTerms {
    fn default() -> Self {
        Self { max_transfers: MAX_TRANSFERS, time_limit: Request::DEFAULT_TIME_LIMIT, only_limited_rules: false }
    }
}

/// Fair exchanges in which every transfer pays a price and no token moves twice.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Clearing {
    /// They can settle in any order, each without the others.
    pub exchanges: Vec<Exchange>,
    /// Whether it is proved that no clearing has more transfers, or as many and more users who give.
    pub optimal: bool,
    /// No clearing has more transfers.
    pub at_most: usize,
}

impl Clearing {
    /// The transfers of all its exchanges.
    pub fn trades(&self) -> usize {
        self.exchanges.iter().map(|exchange| exchange.transfers().len()).sum()
    }

    /// How many users give something.
    pub fn users(&self) -> usize {
        let givers = self.exchanges.iter().flat_map(Exchange::transfers).map(|transfer| transfer.from);
        givers.collect::<BTreeSet<_>>().len()
    }
}

impl Prover<'_> {
    /// The clearing with the most transfers, and then the most users who give something.
    ///
    /// At the time limit, or when `stop` is set, it returns the best so far. Unless that happens, the same market and
    /// terms give the same clearing. Where `max_transfers` costs transfers, the clearing is good but not `optimal`.
    pub fn clear(&self, terms: &ClearingTerms, stop: &AtomicBool) -> Result<Clearing, SearchError> {
        let (market, deadline) = (self.market, Deadline::new(terms.time_limit, stop));
        let max_transfers = terms.max_transfers.min(MAX_TRANSFERS);
        let may_be_used = |it: &Listed<'_>| {
            (it.rule.limit.is_some() || !terms.only_limited_rules)
                && it.rule.promised() + it.rule.required() <= max_transfers
        };
        let rules: Vec<_> = market.users().flat_map(|it| self.index.rules_of(market, it)).filter(may_be_used).collect();
        let clearing = match swaps::clear(market, &rules, max_transfers, deadline) {
            Some(swaps::Cleared { exchanges, is_optimal, at_most }) => {
                let exchanges = exchanges.iter().map(|it| Exchange::assemble(market, it[0].listed.owner, it));
                Clearing {
                    exchanges: exchanges.collect::<Option<_>>().ok_or(SearchError::UnfairExchange)?,
                    optimal: is_optimal,
                    at_most,
                }
            }
            None => clear_by_program(market, &rules, max_transfers, deadline)?,
        };
        let is_fair = |exchange: &Exchange| {
            let ((proof, changes), signer) = (exchange.proof(|user| user), exchange.transfers()[0].from);
            verify(&mut &*market, Submission { signer: &signer, now: self.index.now() }, &proof, &changes).is_ok()
        };
        (clearing.exchanges.iter().all(is_fair) && are_independent(market, &clearing.exchanges))
            .then_some(clearing)
            .ok_or(SearchError::UnfairExchange)
    }
}

/// Whether the holdings and the limits are enough for all the exchanges together.
fn are_independent(market: &Market, exchanges: &[Exchange]) -> bool {
    let (mut given, mut uses) = (BTreeMap::new(), BTreeMap::new());
    for exchange in exchanges {
        exchange.transfers().iter().for_each(|it| *given.entry((it.from, it.resource)).or_insert(0) += 1);
        exchange.instances().iter().for_each(|it| *uses.entry((it.owner, it.rule)).or_insert(0) += 1);
    }
    let limit = |(owner, id): (_, Option<_>)| market.rule(owner, id?)?.limit;
    given.into_iter().all(|((user, resource), count)| count <= market.holding(user, resource))
        && uses.into_iter().all(|(rule, count)| limit(rule).is_none_or(|limit| count <= limit))
}

/// Works on a copy of the market that has only these rules, and only the tokens that they can give.
fn clear_by_program(
    market: &Market,
    rules: &[Listed<'_>],
    max_transfers: usize,
    deadline: Deadline<'_>,
) -> Result<Clearing, SearchError> {
    let (mut copy, mut most_given) = (market.without_holdings_and_rules(), BTreeMap::new());
    for &Listed { owner, id, rule, alternatives } in rules {
        copy.put_rule(
            owner,
            id.unwrap_or_default(),
            ChoiceRule { rule: rule.clone(), alternatives: alternatives.to_vec() },
        );
    }
    for (listed, head) in rules.iter().flat_map(|listed| listed.heads().map(move |head| (listed, head))) {
        for resource in head.choices() {
            let given: &mut u32 = most_given.entry((listed.owner, resource)).or_default();
            let more = listed.rule.limit.unwrap_or(u32::MAX).saturating_mul(head.count.into());
            *given = given.saturating_add(more).min(market.holding(listed.owner, resource));
        }
    }
    let tokens = most_given.values().fold(0_usize, |sum, &given| sum.saturating_add(given as usize));
    let share = if tokens > MAX_TOKENS { (MAX_TOKENS / most_given.len()).max(8) as u32 } else { u32::MAX };
    most_given.iter().for_each(|(&(user, resource), &given)| copy.set_holding(user, resource, given.min(share)));
    let clearing = rounds::clear(copy, tokens, max_transfers, deadline)?;
    let is_cut = most_given.values().any(|&given| given > share);
    Ok(if is_cut { Clearing { optimal: false, at_most: tokens, ..clearing } } else { clearing })
}
