//! Settles wishes for everyone, within a budget.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use muac_chain::{Account, Balance, Wallet};

use super::clear::ClearingLimits;
use crate::plan::Halted;
use crate::report::Cleared;
use crate::{Error, Follower, Proposal, Snapshot};

/// An exchange is paid for only if one of its rules has had fewer uses than this. Two rules with huge limits could
/// otherwise swap back and forth until the budget is gone. So each few exchanges cost some player a rule's fee.
const PAID_USES: u32 = 8;

/// Clears a vault again and again. It uses only rules with a limit, since others can swap back and forth for ever.
pub struct Matchmaker {
    follower: Follower,
    wallet: Arc<dyn Wallet>,
    budget: Balance,
    is_spent: bool,
}

impl Matchmaker {
    /// All its rounds together take at most `budget`, in fees and storage deposits.
    pub fn new(follower: Follower, wallet: Arc<dyn Wallet>, budget: Balance) -> Self {
        Self { follower, wallet, budget, is_spent: false }
    }

    /// Who signs and pays.
    pub fn account(&self) -> Account {
        self.wallet.account()
    }

    /// What is left of the budget. Each transaction counts with the most that it was signed for.
    pub fn budget(&self) -> Balance {
        self.budget
    }

    /// Whether the last round found exchanges, and the budget covered none of them.
    pub fn is_spent(&self) -> bool {
        self.is_spent
    }

    /// Clears the vault once.
    pub async fn round(&mut self, stop: Arc<AtomicBool>) -> Result<Cleared, Halted> {
        self.follower.catch_up().await?;
        let (game, snapshot, account) = (self.follower.game().clone(), self.follower.share()?, self.wallet.account());
        let limits =
            ClearingLimits { only_limited_rules: true, signer: Some(account.to_string()), ..ClearingLimits::default() };
        let search = tokio::task::spawn_blocking(move || {
            game.clear(&snapshot, &limits, &stop).map(|found| found.retain(has_a_fresh_rule(&snapshot)))
        });
        let found = search.await.map_err(Error::from)??;
        let plan = self.follower.game().plan_clearing(account, found, Some(self.budget)).await?;
        self.is_spent = plan.is_empty() && plan.report.exchanges.iter().any(|exchange| exchange.outdated.is_none());
        // Fees are quoted once more for the plan, and may have drifted.
        let (before, left) = (self.budget, self.budget.checked_sub(plan.cost.at_most()));
        self.budget = left.ok_or_else(|| Error::Outdated("the fees have risen past the budget".into()))?;
        let outcome = plan.sign(&*self.wallet, |_| {}).await;
        if let Some(halted) = outcome.as_ref().err().filter(|it| it.done.is_empty() && !it.is_in_doubt) {
            self.budget = before.saturating_sub(halted.fees);
        }
        outcome
    }
}

/// For a clearing's exchanges in their order, whether each has a rule that is within its paid uses.
fn has_a_fresh_rule(snapshot: &Snapshot) -> impl FnMut(&Proposal) -> bool {
    let mut uses = BTreeMap::new();
    move |proposal| {
        let mut is_fresh = false;
        for (owner, id) in proposal.rules() {
            let stored = || snapshot.stored_rules(owner).iter().find(|it| it.id == id).map_or(0, |it| it.used);
            let used: &mut u32 = uses.entry((owner, id)).or_insert_with(stored);
            is_fresh |= *used < PAID_USES;
            *used = used.saturating_add(1);
        }
        is_fresh
    }
}
