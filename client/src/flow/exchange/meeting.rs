//! Finds the exchange that meets a wish, a bid or a sale at once.

use muac_chain::Account;
use muac_prover::{Answer, Order, RuleId};

use super::search::{Wanted, Watch};
use crate::report::{Deal, NoDeal, Verdict, WishReport};
use crate::{Error, Snapshot};

impl Snapshot {
    /// The best exchange that uses the wish, and no other rule of its owner's. A sale goes to the highest bid.
    ///
    /// It fails with [`Error::NoExchange`] where there is none.
    pub(crate) fn meeting(
        &self,
        owner: Account,
        wish: &WishReport,
        limits: &Wanted,
        watch: Watch<'_>,
    ) -> Result<Deal, Error> {
        let order = if wish.pay.is_some() || wish.adds.is_some() { Order::Cheapest } else { Order::Smallest };
        self.meeting_rule(owner, RuleId(wish.id), order, limits, watch)
    }

    /// The same for any rule, and in this order.
    pub(crate) fn meeting_rule(
        &self,
        owner: Account,
        rule: RuleId,
        order: Order,
        limits: &Wanted,
        watch: Watch<'_>,
    ) -> Result<Deal, Error> {
        let missing = |verdict| Error::NoExchange(Box::new(NoDeal::new(verdict, 0, Vec::new())));
        let user = self.find_user(owner).ok_or_else(|| missing(Verdict::None))?;
        let mut request = limits.request(self.market(), user)?;
        request.wants.clear();
        (request.meets, request.order) = (Some(rule), order);
        let outcome = self.prover().search(&request, watch.stop, |_| {})?;
        let verdict = if outcome.answer == Answer::None { Verdict::None } else { Verdict::Unknown };
        Deal::of_outcome(self.market(), &request, outcome).ok_or_else(|| missing(verdict))
    }
}
