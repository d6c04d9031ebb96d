//! `fair_st`: the search for a smallest fair exchange. `docs/prover.md` explains it.

pub(crate) mod advice;
mod backtracking;
mod browse;
pub(crate) mod constants;
pub(crate) mod encoding;
pub(crate) mod improve;
pub(crate) mod index;
pub(crate) mod judge;
pub(crate) mod live;
mod problem;
mod quotes;
pub(crate) mod request;
#[cfg(test)]
mod tests;
mod turns;

use std::borrow::Cow;
use std::sync::atomic::AtomicBool;

use muac_solver::{Budget, Deadline, NEVER};
use muac_verifier::{MAX_TRANSFERS, ResourceId, Timestamp};

use crate::market::rule::Offers;
use crate::search::constants::{THRESHOLDS, Thresholds};
use crate::search::encoding::scope::{few_users, receivers};
use crate::search::index::{Entry, Index};
use crate::search::problem::{Problem, Standing};
use crate::search::turns::take_turns;
use crate::{Answer, Exchange, Market, Outcome, Progress, Request, SearchError};

/// A market, indexed for any number of requests.
pub struct Prover<'m> {
    pub(crate) market: &'m Market,
    pub(crate) index: Cow<'m, Index>,
    pub(crate) thresholds: &'static Thresholds,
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
        Self { market, index: Cow::Owned(Index::new(market, now)), thresholds: &THRESHOLDS }
    }

    /// The market that it searches.
    pub fn market(&self) -> &'m Market {
        self.market
    }

    /// A smallest fair exchange that meets the request, and among those one that leaves the requester the most
    /// money, and then takes the fewest of their cards.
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
            let standing = settle_by_counting(&problem);
            if standing.is_settled {
                return outcome(&problem, &standing);
            }
            let mut case = (problem.clone(), standing);
            take_turns(&mut case, budget, &mut |so_far| outcome(&problem, so_far).iter().for_each(&mut report))?;
            outcome(&problem, &case.1)
        })
    }

    /// A prover for only the users who bear on the request, where they are few and the market is large.
    ///
    /// Without gifts and bundles it isn't worth finding out, since backtracking then looks at no others anyway.
    fn narrowed(&self, request: &Request, budget: &mut Budget<'_>) -> Option<Self> {
        let (market, thresholds) = (self.market, self.thresholds);
        (self.index.rule_count() > thresholds.few_rules && self.index.origin_count() > 0).then_some(())?;
        let users = self.with_problem(request, |problem| few_users(&problem, thresholds.few_users, budget))?;
        let mut index = Index::of_users(market, self.index.now(), users.iter().copied());
        index.receivers = receivers(market, &users, thresholds.few_rules.max(thresholds.few_users));
        Some(Self { market, index: Cow::Owned(index), thresholds })
    }

    pub(crate) fn with_problem<T>(&self, request: &Request, work: impl FnOnce(Problem<'_>) -> T) -> T {
        let pay = if self.index.has_money() { request.pay } else { 0 };
        let offers = Offers::new(&request.offers, pay);
        work(Problem {
            market: self.market,
            index: &self.index,
            thresholds: self.thresholds,
            user: request.user,
            gains: request.gains(self.market),
            offers: &offers.of(request.user).collect::<Vec<_>>(),
            pay,
            only_rule: request.only_rule,
            max_transfers: request.max_transfers.min(MAX_TRANSFERS),
        })
    }
}

/// What is known of a request before any search.
pub(crate) fn settle_by_counting<'a>(problem: &Problem<'a>) -> Standing<'a> {
    let mut wanted = problem.gains.iter().filter(|gain| gain.1 > 0).peekable();
    let mut standing = Standing::default();
    if wanted.peek().is_none() {
        standing.consider(problem.user, Vec::new());
    }
    standing.is_settled = standing.best.is_some() || wanted.any(|gain| can_never_gain(problem, gain.0));
    standing
}

/// Whether counting shows that the user can never end with more of the resource.
///
/// Without gifts, bundles and offers, each copy that they get must pay a price. If only their own rules take it, and
/// give it away again, a search would follow those for ever.
fn can_never_gain(problem: &Problem<'_>, resource: ResourceId) -> bool {
    let gives_it_back = |entry: &Entry| entry.opposite() == Some(resource) && entry.owner == problem.user;
    !problem.has_origins() && problem.index.prices(resource, Some(problem.user)).iter().all(gives_it_back)
}

pub(crate) fn outcome(problem: &Problem<'_>, standing: &Standing<'_>) -> Result<Outcome, SearchError> {
    let Some((cost, instances)) = &standing.best else {
        return Ok(match standing.at_least > problem.max_transfers || standing.is_settled {
            true => Outcome { answer: Answer::None, at_least: problem.max_transfers + 1 },
            false => Outcome { answer: Answer::Unknown, at_least: standing.at_least.max(1) },
        });
    };
    let exchange = Exchange::assemble(problem.market, problem.user, instances).ok_or(SearchError::UnfairExchange)?;
    let at_least = standing.at_least.min(cost.transfers);
    Ok(Outcome { answer: Answer::Found { exchange, minimal: at_least == cost.transfers }, at_least })
}
