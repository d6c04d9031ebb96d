//! `fair_st`: the search for a smallest fair exchange. `docs/prover.md` explains it.

pub(crate) mod bindings;
mod buckets;
mod deepening;
mod dive;
mod estimate;
mod graph;
pub(crate) mod guards;
pub(crate) mod index;
mod plan;
pub(crate) mod problem;
mod screen;
mod sources;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use deepening::Searcher;
use dive::Order;
use index::{Index, Listed};
use muac_verifier::{Head, MAX_TRANSFERS, ResourceId, Rule, Term, Timestamp};
use problem::{Problem, Standing};

use crate::program::Core;
use crate::request::tally;
use crate::{Answer, Exchange, Market, Outcome, Progress, Request, SearchError, UserId};

/// The work of the first round, a few milliseconds' worth. Each round has four times that of the last.
const FIRST_BUDGET: u64 = 200_000;

/// A market, indexed for any number of requests.
pub struct Prover<'m> {
    pub(crate) index: Index<'m>,
}

/// Answers one request. For several, make a [`Prover`] once.
pub fn fair_st(market: &Market, now: Timestamp, request: &Request) -> Answer {
    Prover::new(market, now).fair_st(request)
}

impl<'m> Prover<'m> {
    /// Indexes the rules that are in force at `now`.
    pub fn new(market: &'m Market, now: Timestamp) -> Self {
        Self { index: Index::new(market, now) }
    }

    /// A smallest fair exchange that meets the request, and among those one where the requester gives least.
    ///
    /// Unless time runs out, the same market and request give the same answer.
    pub fn fair_st(&self, request: &Request) -> Answer {
        self.fair_st_with_progress(request, |_| {})
    }

    /// Also reports, now and then, how far a long search has come.
    pub fn fair_st_with_progress(&self, request: &Request, mut report: impl FnMut(Progress)) -> Answer {
        let report = |so_far: &Outcome| {
            report(Progress { at_least: so_far.at_least, best: so_far.exchange().map(|it| it.transfers().len()) });
        };
        self.search(request, &AtomicBool::new(false), report).unwrap_or_else(|error| panic!("{error}")).answer
    }

    /// The market that it searches.
    pub fn market(&self) -> &'m Market {
        self.index.market
    }

    /// As [`Self::fair_st`], with the proved bound. `stop` ends it as the time limit does.
    pub fn search(
        &self,
        request: &Request,
        stop: &AtomicBool,
        mut report: impl FnMut(&Outcome),
    ) -> Result<Outcome, SearchError> {
        if let Some(kept) = request.only_rule {
            let mut market = self.market().clone();
            let others = self.market().rules(request.user).iter().filter(|rule| rule.0 != kept);
            others.for_each(|rule| market.remove_rule(request.user, rule.0));
            let report: &mut dyn FnMut(&Outcome) = &mut report;
            return Prover::new(&market, self.index.now).search(
                &Request { only_rule: None, ..request.clone() },
                stop,
                report,
            );
        }
        let none = Outcome { answer: Answer::None, at_least: request.max_transfers.min(MAX_TRANSFERS) + 1 };
        let market = self.index.market;
        let gains = request.gains(market);
        if gains.iter().all(|&(_, gain)| gain <= 0) {
            return Ok(Outcome { answer: Answer::Found { exchange: Exchange::default(), minimal: true }, at_least: 0 });
        }
        if request.offers.is_empty()
            && gains.iter().any(|&(resource, gain)| gain > 0 && self.index.can_never_gain(request.user, resource))
        {
            return Ok(none);
        }
        let gifts = offers_as_gifts(&request.offers);
        let offers = gifts.iter().filter(|gift| self.index.exists[gift.heads[0].resource.0 as usize]);
        let offers: Vec<Listed<'_>> = offers.map(|rule| Listed { owner: request.user, id: None, rule }).collect();
        let problem = Problem {
            market,
            index: &self.index,
            user: request.user,
            gains,
            offers: &offers,
            max_transfers: request.max_transfers.min(MAX_TRANSFERS),
            deadline: deadline(request.time_limit),
        };
        let outcome = |standing: &Standing<'_>| match &standing.best {
            Some(best) => {
                let exchange =
                    Exchange::assemble(market, request.user, &best.instances).ok_or(SearchError::UnfairExchange)?;
                let at_least = standing.at_least.min(best.cost.transfers);
                Ok(Outcome { answer: Answer::Found { exchange, minimal: at_least == best.cost.transfers }, at_least })
            }
            None if standing.is_settled => Ok(none.clone()),
            None => Ok(Outcome { answer: Answer::Unknown, at_least: standing.at_least }),
        };
        outcome(&solve(&problem, stop, |standing| outcome(standing).iter().for_each(&mut report)))
    }
}

pub(crate) fn deadline(time_limit: Duration) -> Instant {
    const YEAR: Duration = Duration::from_secs(365 * 86_400);
    Instant::now() + time_limit.min(YEAR)
}

/// An offer acts as a gift to anyone, with a limit. Ascending by resource.
pub(crate) fn offers_as_gifts(offers: &[ResourceId]) -> Vec<Rule<UserId>> {
    let gift = |(resource, count)| Rule {
        heads: vec![Head { count: 1, resource, receiver: Term::Variable(0) }],
        prices: Vec::new(),
        guards: Vec::new(),
        named: Vec::new(),
        limit: Some(count),
        until: None,
    };
    tally(offers).map(gift).collect()
}

/// Gives each method a turn, in rounds. Turns are measured in work, not time, so that the answer repeats.
fn solve<'a>(problem: &Problem<'a>, stop: &AtomicBool, mut report: impl FnMut(&Standing<'a>)) -> Standing<'a> {
    let mut searcher = Searcher::new(problem);
    let mut standing = Standing::default();
    let mut parts = parts(problem);
    let mut core = None;
    let mut budget = FIRST_BUDGET;
    while !standing.is_settled && Instant::now() < problem.deadline && !stop.load(Ordering::Relaxed) {
        searcher.screen_sources(problem, budget);
        for order in [Order::Narrowest, Order::Oldest] {
            for (part, known) in &mut parts {
                searcher.prove(part, known, order, budget / 4);
                standing.at_least = standing.at_least.max(known.at_least);
            }
            searcher.prove(problem, &mut standing, order, if order == Order::Oldest { budget / 4 } else { budget });
            if standing.is_settled {
                return standing;
            }
        }
        searcher.probe(problem, &mut standing, budget);
        report(&standing);
        if let Some(core) = core.get_or_insert_with(|| Core::new(problem)) {
            core.solve(problem, &mut standing, budget);
        }
        budget = budget.saturating_mul(4);
    }
    standing
}

/// Each of several wanted resources as a request of its own. What is proved of a part bounds the whole.
fn parts<'a>(problem: &Problem<'a>) -> Vec<(Problem<'a>, Standing<'a>)> {
    let wanted = problem.gains.iter().filter(|gain| gain.1 > 0 && problem.gains.len() > 1);
    wanted.map(|&gain| (Problem { gains: vec![gain], ..problem.clone() }, Standing::default())).collect()
}
