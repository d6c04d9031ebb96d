//! Why a request has no exchange, and what would get one.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use muac_solver::{Deadline, NEVER};
use muac_verifier::{MAX_TRANSFERS, ResourceId};

use crate::search::constants::MAX_REMEDIES;
use crate::{Answer, Exchange, Prover, Request, SearchError};

/// What stands in the way of one wanted resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The other users hold only this many, fewer than are wanted.
    TooFewHeld(u64),
    /// No other user has a rule that can give it.
    NotOffered,
}

/// A changed request, with the exchange that it gets.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Remedy {
    /// The request.
    pub request: Request,
    /// Its exchange.
    pub exchange: Exchange,
}

/// What [`Prover::advise`] found out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Advice {
    /// The wanted resources that no offer could get.
    pub obstacles: Vec<(ResourceId, Obstacle)>,
    /// Requests that succeed: with offers, with a higher limit on transfers, or for less.
    pub remedies: Vec<Remedy>,
}

impl Prover<'_> {
    /// Advice on a request that has no exchange. It returns what it has found when `time_limit` is up.
    pub fn advise(&self, request: &Request, time_limit: Duration) -> Advice {
        self.advise_until(request, time_limit, &NEVER).unwrap_or_else(|error| panic!("{error}"))
    }

    /// As [`Self::advise`]. `stop` ends it as the time limit does.
    pub fn advise_until(
        &self,
        request: &Request,
        time_limit: Duration,
        stop: &AtomicBool,
    ) -> Result<Advice, SearchError> {
        let gains = request.gains(self.market);
        let obstacle = |&(resource, gain): &_| Some((resource, self.obstacle(request, resource, gain)?));
        let obstacles: Vec<_> = gains.iter().filter_map(obstacle).collect();
        let deadline = Deadline::new(time_limit, stop);
        let mut trials = Trials { prover: self, deadline, slice: time_limit / 4, remedies: Vec::new() };
        if obstacles.is_empty() {
            if request.max_transfers < MAX_TRANSFERS {
                trials.attempt(Request { max_transfers: MAX_TRANSFERS, ..request.clone() })?;
            }
            trials.attempt_offers(request)?;
        }
        for &(resource, _) in gains.iter().filter(|_| request.wants.len() > 1) {
            trials.attempt(Request { wants: vec![resource], ..request.clone() })?;
        }
        Ok(Advice { obstacles, remedies: trials.remedies })
    }

    fn obstacle(&self, request: &Request, resource: ResourceId, gain: i64) -> Option<Obstacle> {
        let held = self.index.supply(resource) - u64::from(self.market.holding(request.user, resource));
        let is_offered = self.index.heads(resource, None).iter().any(|head| head.owner != request.user);
        if u64::try_from(gain).is_ok_and(|gain| held < gain) {
            Some(Obstacle::TooFewHeld(held))
        } else {
            (gain > 0 && !is_offered).then_some(Obstacle::NotOffered)
        }
    }
}

struct Trials<'p> {
    prover: &'p Prover<'p>,
    deadline: Deadline<'p>,
    /// The most time for one trial.
    slice: Duration,
    remedies: Vec<Remedy>,
}

impl Trials<'_> {
    /// Tries each of the user's resources by itself, and all together if none is enough.
    fn attempt_offers(&mut self, request: &Request) -> Result<(), SearchError> {
        let holdings = self.prover.market.holdings(request.user);
        let all_copies =
            |&(resource, count): &(ResourceId, u32)| std::iter::repeat_n(resource, (count as usize).min(MAX_TRANSFERS));
        let with = |more: Vec<ResourceId>| Request { offers: [&request.offers[..], &more].concat(), ..request.clone() };
        let everything = self.solve(&with(holdings.iter().flat_map(all_copies).collect()))?;
        if everything == Answer::None {
            return Ok(());
        }
        let before = self.remedies.len();
        holdings.iter().try_for_each(|holding| self.attempt(with(all_copies(holding).collect())))?;
        if self.remedies.len() == before {
            self.record(request.clone(), everything);
        }
        Ok(())
    }

    fn attempt(&mut self, request: Request) -> Result<(), SearchError> {
        if self.remedies.len() < MAX_REMEDIES && !self.deadline.has_passed() {
            let answer = self.solve(&request)?;
            self.record(request, answer);
        }
        Ok(())
    }

    fn solve(&self, request: &Request) -> Result<Answer, SearchError> {
        let time_limit = self.slice.min(self.deadline.time_left());
        Ok(self.prover.search(&Request { time_limit, ..request.clone() }, self.deadline.stop, |_| {})?.answer)
    }

    /// Keeps only the offers that the exchange uses.
    fn record(&mut self, request: Request, answer: Answer) {
        if let Answer::Found { exchange, .. } = answer {
            let offered =
                exchange.transfers().iter().enumerate().filter(|&(position, _)| exchange.rule_of(position).is_none());
            let offers = offered.map(|(_, transfer)| transfer.resource).collect();
            self.remedies.push(Remedy { request: Request { offers, ..request }, exchange });
        }
    }
}
