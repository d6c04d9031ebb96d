//! Clearing: the most transfers that a whole market can make at once.

mod draft;
mod exchanges;
mod left;
mod passive;
mod solve;
mod split;
mod strategy;
mod swaps;
pub(crate) mod terms;
mod usable;

use std::sync::atomic::AtomicBool;

use muac_solver::Deadline;
use muac_verifier::{MAX_TRANSFERS, Submission, verify_with_payments};
use terms::Terms;

use crate::market::rule::OwnedRule;
use crate::{Clearing, ClearingTerms, Exchange, Prover, SearchError};

impl Prover<'_> {
    /// The clearing that moves the most cards, and then the most users who give something.
    ///
    /// At the time limit, or when `stop` is set, it returns the best so far. Unless that happens, the same market and
    /// terms give the same clearing. Where `max_transfers` costs transfers, the clearing is good but not `optimal`.
    pub fn clear(&self, terms: &ClearingTerms, stop: &AtomicBool) -> Result<Clearing, SearchError> {
        let (market, deadline) = (self.market, Deadline::new(terms.time_limit, stop));
        let max_transfers = terms.max_transfers.min(MAX_TRANSFERS);
        let may_be_used = |it: &OwnedRule<'_>| {
            (it.rule.limit.is_some() || !terms.only_limited_rules)
                && it.size() <= max_transfers
                && it.admits_signer(terms.signer)
                && it.id.is_some_and(|id| !terms.without_rules.contains(&(it.owner, id)))
        };
        let rules: Vec<_> = market.users().flat_map(|it| self.index.rules_of(market, it)).filter(may_be_used).collect();
        let (signer, passive) = (terms.signer, &terms.passive_rules);
        let terms = Terms { max_transfers, deadline, thresholds: &self.thresholds };
        let clearing = if passive.is_empty() {
            strategy::clear(market, rules, terms)?
        } else {
            passive::clear(market, rules, passive, terms)?
        };
        let is_fair = |exchange: &Exchange| {
            let (proof, changes, payments) = exchange.proof_with_payments(|user| user);
            let submission =
                Submission { signer: &signer.unwrap_or(exchange.transfers()[0].from), now: self.index.now() };
            verify_with_payments(&mut &*market, submission, &proof, &changes, &payments, 0).is_ok()
        };
        (clearing.exchanges.iter().all(is_fair) && left::are_independent(market, &clearing.exchanges))
            .then_some(clearing)
            .ok_or(SearchError::UnfairExchange)
    }
}
