//! The cheapest purchases that have been found in one state of the vault.
//!
//! A hard search finds more or less, by the time that it gets. Whoever shows a price next starts from the best so far, so
//! two screens can't disagree. A proved price is also never searched for twice.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use muac_prover::{Answer, Outcome, ResourceId, UserId};

/// Anyone can ask for prices, so past this many they are all forgotten. That is some tens of megabytes.
const MAX_KEPT: usize = 100_000;

/// What a purchase is asked for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PurchaseKey {
    pub buyer: UserId,
    pub card: ResourceId,
    /// The one user whose copies count.
    pub from: Option<String>,
    pub max_transfers: usize,
}

/// What the searches for one purchase have come to.
#[derive(Clone, Debug)]
pub(crate) struct FoundPurchase {
    pub outcome: Outcome,
    /// The most time that one search has had for it.
    pub effort: Duration,
}

/// Clones share it. A snapshot takes a new one whenever its market changes.
#[derive(Clone, Debug, Default)]
pub(crate) struct FoundPurchases(Arc<Mutex<HashMap<PurchaseKey, FoundPurchase>>>);

impl FoundPurchases {
    fn all(&self) -> MutexGuard<'_, HashMap<PurchaseKey, FoundPurchase>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, key: &PurchaseKey) -> Option<FoundPurchase> {
        self.all().get(key).cloned()
    }

    /// Keeps the better of this outcome and the known one, and returns that.
    pub fn note(&self, key: PurchaseKey, outcome: Outcome, effort: Duration) -> Outcome {
        let buyer = key.buyer;
        // The least is the best: the lowest price, and then one that is proved.
        let rank = |it: &Outcome| {
            let price = it.exchange().map(|it| it.paid_by(buyer).saturating_sub(it.paid_to(buyer)));
            (price.is_none(), price, !it.cheapest && it.answer != Answer::None)
        };
        let mut all = self.all();
        if all.len() >= MAX_KEPT {
            all.clear();
        }
        let known = all.entry(key).or_insert_with(|| FoundPurchase { outcome: outcome.clone(), effort });
        known.effort = known.effort.max(effort);
        if rank(&outcome) < rank(&known.outcome) {
            known.outcome = outcome;
        }
        known.outcome.clone()
    }
}
