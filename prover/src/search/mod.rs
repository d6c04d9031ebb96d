//! `fair_st`: the search for a smallest fair exchange. `docs/prover.md` explains it.

pub(crate) mod advice;
mod backtracking;
mod browse;
pub(crate) mod constants;
mod direct;
pub(crate) mod encoding;
pub(crate) mod improve;
pub(crate) mod index;
pub(crate) mod judge;
pub(crate) mod live;
pub(crate) mod method;
mod problem;
mod quest;
mod quotes;
pub(crate) mod request;
mod strategy;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::sync::atomic::AtomicBool;

use muac_solver::{Budget, Deadline, NEVER};
use muac_verifier::{MAX_TRANSFERS, Timestamp};

use crate::market::money::Net;
use crate::market::rule::Offers;
use crate::search::constants::{THRESHOLDS, Thresholds};
use crate::search::encoding::scope::{few_users, receivers};
use crate::search::index::Index;
use crate::search::problem::Problem;
use crate::search::quest::Quest;
use crate::{Answer, Goal, Market, Method, Order, Outcome, Progress, Request, SearchError};

/// A market, indexed for any number of requests.
pub struct Prover<'m> {
    pub(crate) market: &'m Market,
    pub(crate) index: Cow<'m, Index>,
    pub(crate) thresholds: Thresholds,
}

/// Answers one request. For several, make a [`Prover`] once.
///
/// # Panics
///
/// As [`Prover::fair_st`].
pub fn fair_st(market: &Market, now: Timestamp, request: &Request) -> Answer {
    Prover::new(market, now).fair_st(request)
}

impl<'m> Prover<'m> {
    /// Indexes the rules that are in force at `now`.
    pub fn new(market: &'m Market, now: Timestamp) -> Self {
        Self { market, index: Cow::Owned(Index::new(market, now)), thresholds: THRESHOLDS }
    }

    /// The same prover with one method switched off. It may be slower, and claims nothing false.
    pub fn without(mut self, method: Method) -> Self {
        self.thresholds.switched_off = Some(method);
        self
    }

    /// The market that it searches.
    pub fn market(&self) -> &'m Market {
        self.market
    }

    /// The best fair exchange that meets the request, in the request's [order](crate::Order).
    ///
    /// Unless time runs out, the same market and request give the same answer.
    ///
    /// # Panics
    ///
    /// Where [`Self::search`] returns an error.
    pub fn fair_st(&self, request: &Request) -> Answer {
        self.fair_st_with_progress(request, |_| {})
    }

    /// Also reports, now and then, how far a long search has come.
    pub fn fair_st_with_progress(&self, request: &Request, mut report: impl FnMut(Progress)) -> Answer {
        let report = |so_far: &Outcome| {
            report(Progress { at_least: so_far.at_least, best: so_far.exchange().map(|it| it.transfers().len()) });
        };
        self.search(request, &NEVER, report).unwrap_or_else(|error| panic!("{error}")).answer
    }

    /// As [`Self::fair_st`], with the bound that it has proved.
    ///
    /// Setting `stop`, from any thread, ends the search as the time limit does. A search that isn't over at once
    /// calls `report` whenever its best exchange or its bound may have improved.
    pub fn search(
        &self,
        request: &Request,
        stop: &AtomicBool,
        mut report: impl FnMut(&Outcome),
    ) -> Result<Outcome, SearchError> {
        let budget = &mut Budget::unlimited(Deadline::new(request.time_limit, stop));
        self.narrowed(request, budget).as_ref().unwrap_or(self).with_problem(request, |problem| {
            let mut quest = Quest::new(problem);
            strategy::answer(&mut quest, budget, &mut report)?;
            quest.prefer_highest_bid(budget);
            quest.outcome()
        })
    }

    /// A prover for only the users who bear on the request, where they are few and the market is large.
    ///
    /// Without gifts and bundles it isn't worth finding out, since backtracking then looks at no others anyway.
    fn narrowed(&self, request: &Request, budget: &mut Budget<'_>) -> Option<Self> {
        let (market, thresholds) = (self.market, self.thresholds);
        (thresholds.switched_off != Some(Method::Narrowing)).then_some(())?;
        (self.index.rule_count() > thresholds.few_rules && self.index.origin_count() > 0).then_some(())?;
        let users = self.with_problem(request, |problem| few_users(&problem, thresholds.few_users, budget))?;
        let mut index = Index::of_users(market, self.index.now(), users.iter().copied());
        index.receivers = receivers(market, &users, thresholds.few_rules.max(thresholds.few_users));
        Some(Self { market, index: Cow::Owned(index), thresholds })
    }

    pub(crate) fn with_problem<T>(&self, request: &Request, work: impl FnOnce(Problem<'_>) -> T) -> T {
        let pay = if self.index.has_money() { request.pay } else { 0 };
        let offered: Vec<_> = request.offers.iter().copied().filter(|&it| !self.market.is_set(it)).collect();
        let offers = Offers::new(&offered, pay);
        let required = request.meets.map(|id| {
            self.index
                .rules_of(self.market, request.user)
                .find(|it| it.id == Some(id) && it.admits_signer(Some(request.user)))
        });
        let mut problem = Problem {
            market: self.market,
            index: &self.index,
            thresholds: &self.thresholds,
            user: request.user,
            gains: request.gains(self.market),
            counts_holdings: request.goal == Goal::Hold,
            offers: &offers.of(request.user).collect::<Vec<_>>(),
            pay,
            highest_payment: pay.max(self.index.highest_ceiling()),
            most_spent: Net::ENDLESS,
            lowest_price: if request.order == Order::Cheapest && pay > 0 {
                self.index.lowest_price(self.market)
            } else {
                0
            },
            only_rule: request.meets.or(request.only_rule),
            required: required.into_iter().flatten().collect(),
            order: request.order,
            max_transfers: request.max_transfers.min(MAX_TRANSFERS),
        };
        // No exchange meets a rule that isn't in force, and none earns without end.
        if let Some(None) = required {
            problem.most_spent = -Net::ENDLESS;
        }
        work(problem)
    }
}
