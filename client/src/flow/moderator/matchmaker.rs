//! Settles wishes for everyone, within a budget.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use muac_chain::{Account, Balance, Wallet};

use super::allowances::{Admission, Allowances};
use super::clear::ClearingLimits;
use crate::plan::Halted;
use crate::report::Cleared;
use crate::vault::usage::Usage;
use crate::{Error, Follower};

/// Clears a vault again and again. It uses only rules with a limit, since others can swap back and forth for ever.
pub struct Matchmaker {
    follower: Follower,
    wallet: Arc<dyn Wallet>,
    budget: Balance,
    allowances: Allowances,
    is_spent: bool,
}

impl Matchmaker {
    /// All its rounds together take at most `budget`, in fees and storage deposits. No one player gets much of it.
    pub fn new(follower: Follower, wallet: Arc<dyn Wallet>, budget: Balance) -> Self {
        let allowances = Allowances::new(budget, Usage::USE.deposit(follower.game().info()));
        Self { follower, wallet, budget, allowances, is_spent: false }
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
        self.allowances.renew();
        let allowances = self.allowances.clone();
        let search = tokio::task::spawn_blocking(move || {
            let found = game.clear_on(&snapshot, &limits, |terms| allowances.restrict(&snapshot, terms), &stop)?;
            let mut admission = Admission::new(&snapshot, allowances);
            let found = found.retain(|exchange| admission.admits(exchange));
            Ok::<_, Error>((found, admission.bills, admission.refused))
        });
        let (found, bills, refused) = search.await.map_err(Error::from)??;
        let (mut allowances, mut declined) = (self.allowances.clone(), 0);
        let agrees = |position: usize, cost| {
            let is_paid = allowances.pay(&bills[position], cost);
            declined += usize::from(!is_paid);
            is_paid
        };
        let plan = self.follower.game().plan_clearing_if(account, found, Some(self.budget), agrees).await?;
        refused.into_iter().for_each(|player| allowances.refuse(player));
        // The budget did cover an exchange that an allowance declined.
        let is_any_due = plan.report.exchanges.iter().any(|exchange| exchange.outdated.is_none());
        self.is_spent = plan.is_empty() && is_any_due && declined == 0;
        // Fees are quoted once more for the plan, and may have drifted.
        let (before, left) = (self.budget, self.budget.checked_sub(plan.cost.at_most()));
        self.budget = left.ok_or_else(|| Error::Outdated("the fees have risen past the budget".into()))?;
        let outcome = plan.sign(&*self.wallet, |_| {}).await;
        if let Some(halted) = outcome.as_ref().err().filter(|it| it.done.is_empty() && !it.is_in_doubt) {
            self.budget = before.saturating_sub(halted.fees);
        } else {
            self.allowances = allowances;
        }
        outcome
    }
}
