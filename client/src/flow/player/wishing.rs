//! Makes a wish, a bid or a sale, and then meets it if an exchange can at once.

use std::sync::Arc;

use async_trait::async_trait;
use muac_chain::{Account, Wallet};

use super::wish::{Meeting, Wished};
use super::wish_terms::WishTerms;
use crate::flow::{Wanted, Watch};
use crate::plan::{Agreement, Front, Halted, Plan, transact};
use crate::report::{Settlement, Verdict, WishReport};
use crate::{Error, Game, Snapshot};

/// What a flow of several plans needs of its front, besides consent to each.
#[async_trait(?Send)]
pub trait Desk {
    /// The vault as it is now, with all that has been signed so far.
    async fn snapshot(&self) -> Result<Arc<Snapshot>, Error>;

    /// Whether the user would have the wish replace its `cheaper` and `other` rules.
    fn replaces(&self, _wished: &Wished) -> bool {
        false
    }

    /// Hears that the wish stands, before anything is done to meet it.
    fn stands(&self, _wished: &Wished) {}

    /// Runs a search, which it may show and end early.
    fn watch(&self, search: &mut dyn FnMut(Watch<'_>)) {
        search(Watch::default());
    }
}

/// Runs the search as the desk wants it.
pub(super) fn watched<T>(desk: &dyn Desk, search: impl Fn(Watch<'_>) -> T) -> T {
    let mut found = None;
    desk.watch(&mut |watch| found = Some(search(watch)));
    found.unwrap_or_else(|| search(Watch::default()))
}

/// One wish, with those who are asked about it.
pub struct Wishing<'w> {
    /// What is wished.
    pub terms: &'w WishTerms,
    /// The limits of the search for an exchange that meets it. With `None`, it is only left open.
    pub meeting: Option<&'w Wanted>,
    /// Where the vault's state comes from.
    pub desk: &'w dyn Desk,
    /// Who agrees to the wish.
    pub wish_front: &'w dyn Front<Wished>,
    /// Who agrees to the exchange.
    pub exchange_front: &'w dyn Front<Settlement>,
}

impl Game {
    /// Makes the wish, and meets it if it can.
    ///
    /// Once the wish stands this doesn't fail, since an error would invite a second wish. [`Wished::meeting`] says
    /// what became of the exchange.
    pub async fn make_wish(&self, wishing: Wishing<'_>, wallet: &dyn Wallet) -> Result<Agreement<Wished>, Halted> {
        let (Wishing { terms, desk, .. }, owner) = (&wishing, wallet.account());
        let plan = || async {
            let snapshot = desk.snapshot().await?;
            let plan = self.plan_wishing(&snapshot, owner, terms).await?;
            if terms.replaces || !desk.replaces(&plan.report) {
                return Ok(plan);
            }
            self.plan_wishing(&snapshot, owner, &WishTerms { replaces: true, ..(*terms).clone() }).await
        };
        let wished = match transact(plan, wishing.wish_front, wallet).await? {
            Agreement::Done(wished) => wished,
            declined => return Ok(declined),
        };
        desk.stands(&wished);
        let Some(limits) = wishing.meeting else { return Ok(Agreement::Done(wished)) };
        let plan = || self.plan_to_meet(owner, &wished.wish, limits, *desk);
        let meeting = match transact(plan, wishing.exchange_front, wallet).await {
            Ok(Agreement::Done(exchange) | Agreement::Declined(exchange)) => {
                return Ok(Agreement::Done(wished.with_exchange(exchange)));
            }
            Err(Halted { cause: Error::NoExchange(missing), .. }) if missing.outcome == Verdict::None => Meeting::None,
            Err(Halted { cause: Error::NoExchange(_), .. }) => Meeting::Unknown,
            Err(halted) => {
                Meeting::Failed { cause: halted.to_string(), consequences: halted.consequences(self.info()) }
            }
        };
        Ok(Agreement::Done(Wished { meeting, ..wished }))
    }

    async fn plan_to_meet(
        &self,
        owner: Account,
        wish: &WishReport,
        limits: &Wanted,
        desk: &dyn Desk,
    ) -> Result<Plan<Settlement>, Error> {
        let snapshot = desk.snapshot().await?;
        let deal = watched(desk, |watch| snapshot.meeting(owner, wish, limits, watch))?;
        self.plan_settlement(self.propose(&snapshot, owner, deal)?).await
    }
}
