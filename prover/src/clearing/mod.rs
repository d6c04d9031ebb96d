//! Clearing: the most transfers that a whole market can make at once.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use muac_verifier::MAX_TRANSFERS;

use crate::search::deadline;
use crate::{Exchange, Prover, Request, SearchError};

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
    pub fn clear(&self, terms: &ClearingTerms, stop: &AtomicBool) -> Result<Clearing, SearchError> {
        let (mut left, end) = (self.market().clone(), deadline(terms.time_limit));
        let mut wishes = Vec::new();
        for owner in left.users() {
            for (id, rule) in self.market().rules(owner) {
                if terms.only_limited_rules && rule.limit.is_none() {
                    left.remove_rule(owner, *id);
                }
                wishes.extend(rule.prices.iter().map(|price| Request::new(owner, [price.resource])));
            }
        }
        let at_most = left.users().flat_map(|user| left.holdings(user)).map(|held| held.1 as usize).sum();
        let mut exchanges = Vec::new();
        for mut wish in wishes {
            wish.max_transfers = terms.max_transfers;
            wish.time_limit = end.saturating_duration_since(Instant::now()) / 16;
            let outcome = Prover::new(&left, self.index.now).search(&wish, stop, |_| {})?;
            let Some(exchange) = outcome.exchange() else { continue };
            let (transfers, mut after) = (exchange.transfers(), left.clone());
            let mut fits = exchange.instances().iter().map(|it| it.payments.len()).sum::<usize>() == transfers.len();
            for transfer in transfers {
                let held = after.holding(transfer.from, transfer.resource);
                fits &= held > 0;
                after.set_holding(transfer.from, transfer.resource, held.saturating_sub(1));
            }
            for (owner, id) in exchange.instances().iter().filter_map(|it| Some((it.owner, it.rule?))) {
                if let Some(mut used) = after.choice_rule(owner, id) {
                    used.rule.limit = used.rule.limit.map(|limit| limit - 1);
                    after.put_rule(owner, id, used);
                }
            }
            if fits {
                left = after;
                exchanges.push(exchange.clone());
            }
        }
        Ok(Clearing { exchanges, optimal: at_most == 0, at_most })
    }
}
