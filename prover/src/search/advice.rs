//! Why a request has no exchange, and what would get one.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use muac_solver::{Deadline, NEVER};
use muac_verifier::{Amount, MAX_TRANSFERS, ResourceId};

use crate::market::atom::Atom;
use crate::market::rule::{OwnedRule, earnings};
use crate::search::constants::MAX_REMEDIES;
use crate::search::request::Gain;
use crate::{Answer, Exchange, Goal, Prover, Request, SearchError};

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
    /// Requests that succeed: with offers, with more money, with a higher limit on transfers, or for less.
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
        let obstacle = |&Gain { resource, count }: &_| Some((resource, self.obstacle(request, resource, count)?));
        let obstacles: Vec<_> = gains.iter().filter_map(obstacle).collect();
        let deadline = Deadline::new(time_limit, stop);
        let mut trials = Trials { prover: self, deadline, slice: time_limit / 4, remedies: Vec::new() };
        if obstacles.is_empty() {
            if request.max_transfers < MAX_TRANSFERS {
                trials.attempt(Request { max_transfers: MAX_TRANSFERS, ..request.clone() })?;
            }
            if self.index.has_money() {
                trials.attempt(Request { pay: Amount::MAX, ..request.clone() })?;
            }
            trials.attempt_offers(request)?;
        }
        for &Gain { resource, .. } in gains.iter().filter(|_| request.wants.len() > 1) {
            trials.attempt(Request { wants: vec![resource], ..request.clone() })?;
        }
        Ok(Advice { obstacles, remedies: trials.remedies })
    }

    /// The cheapest exchange with more transfers that a lower `pay` gets, as far as it is found in time.
    ///
    /// `exchange` is the request's answer. The remedy leaves the requester more money, and offers no further card.
    pub fn cheaper(
        &self,
        request: &Request,
        exchange: &Exchange,
        time_limit: Duration,
        stop: &AtomicBool,
    ) -> Result<Option<Remedy>, SearchError> {
        let (deadline, earned) = (Deadline::new(time_limit, stop), |it: &Exchange| earnings(request.user, it.moves()));
        let (mut best, mut offered): (Option<Remedy>, _) = (None, exchange.offered_money());
        while offered > 0 && !deadline.has_passed() {
            // Half the time, since a search that has its exchange may use all that it gets on proving it.
            let lower = Request { pay: offered - 1, time_limit: deadline.time_left() / 2, ..request.clone() };
            let Answer::Found { exchange: found, .. } = self.search(&lower, stop, |_| {})?.answer else { break };
            offered = found.offered_money();
            let is_longer = found.transfers().len() > exchange.transfers().len();
            if is_longer && earned(&found) > earned(best.as_ref().map_or(exchange, |it| &it.exchange)) {
                best = Some(Remedy { request: Request { pay: offered, ..request.clone() }, exchange: found });
            }
        }
        Ok(best)
    }

    fn obstacle(&self, request: &Request, resource: ResourceId, gain: i64) -> Option<Obstacle> {
        let market = self.market;
        let own: u64 =
            market.held_items(request.user, resource).map(|it| u64::from(market.holding(request.user, it))).sum();
        let held = self.index.supply(resource) - own;
        let counted = if market.is_set(resource) && request.goal == Goal::Hold { own } else { 0 };
        let gain = gain - i64::try_from(counted).unwrap_or(0);
        let may_give = |head: Atom<'_>| head.cards.iter().any(|it| market.may_overlap(it, resource));
        let others = self.index.heads(resource, None).iter().filter(|head| head.owner != request.user);
        let is_offered = others
            .filter_map(|it| OwnedRule::find(self.market, it.owner, it.id))
            .any(|it| it.admits_signer(Some(request.user)) && it.heads().any(may_give));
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

    /// Keeps only the offers and the money that the exchange uses.
    fn record(&mut self, request: Request, answer: Answer) {
        if let Answer::Found { exchange, .. } = answer {
            let offered = exchange.transfers().iter().enumerate().filter(|&(at, _)| exchange.rule_of(at).is_none());
            let offers = offered.map(|(_, it)| it.resource).filter(|&it| it != ResourceId::MONEY).collect();
            self.remedies
                .push(Remedy { request: Request { offers, pay: exchange.offered_money(), ..request }, exchange });
        }
    }
}
