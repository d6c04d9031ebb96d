//! What a user asks of the prover, and what it answers.

use std::time::Duration;

use muac_solver::Halt;
use muac_verifier::{Amount, MAX_TRANSFERS, ResourceId, RuleId};

use crate::market::rule::tally;
use crate::{Exchange, Market, UserId};

/// How to read the wanted resources.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The user ends with that many more of each.
    Gain,
    /// The user ends with at least that many of each, as they may already.
    Hold,
}

/// Which of a request's exchanges is the best.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// It has the fewest transfers, then leaves the requester the most money, then takes the fewest of their cards.
    #[default]
    Smallest,
    /// It leaves the requester the most money, then has the fewest transfers, then takes the fewest of their cards.
    ///
    /// A requester with no `pay`, and no rule that names money, gets the smallest.
    Cheapest,
}

/// A user's request. A resource that is listed twice counts twice.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Request {
    /// Who asks, and signs.
    pub user: UserId,
    /// For what. A set is met by a member that the user doesn't hold yet, or with [`Goal::Hold`] by any member. Each
    /// want needs a token of its own.
    pub wants: Vec<ResourceId>,
    /// In which sense.
    pub goal: Goal,
    /// The cards and tokens that the user is ready to give this once, with no rule. A set here offers nothing.
    pub offers: Vec<ResourceId>,
    /// The most that the user is ready to pay in all this once, with no rule.
    pub pay: Amount,
    /// If given, the user's other rules are left out.
    pub only_rule: Option<RuleId>,
    /// If given, the exchange must use this rule of the user's, and none of their others. `wants` may then be empty.
    ///
    /// Of the exchanges that are equally good for the user, a sale takes the one with the highest bid.
    pub meets: Option<RuleId>,
    /// Which exchange is the best.
    pub order: Order,
    /// Larger exchanges don't count. The contract's limit applies in any case.
    pub max_transfers: usize,
    /// When to give up.
    pub time_limit: Duration,
}

impl Request {
    /// The time limit of [`Request::new`].
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(10);

    /// A request to gain `wants`, with no offers and the default limits.
    pub fn new(user: UserId, wants: impl IntoIterator<Item = ResourceId>) -> Self {
        Self {
            user,
            wants: wants.into_iter().collect(),
            goal: Goal::Gain,
            offers: Vec::new(),
            pay: 0,
            only_rule: None,
            meets: None,
            order: Order::Smallest,
            max_transfers: MAX_TRANSFERS,
            time_limit: Self::DEFAULT_TIME_LIMIT,
        }
    }

    /// Ascending by resource.
    pub(crate) fn gains(&self, market: &Market) -> Vec<Gain> {
        let already = |resource| if self.goal == Goal::Hold { market.holding(self.user, resource) } else { 0 };
        tally(&self.wants)
            .map(|(resource, count)| Gain { resource, count: i64::from(count) - i64::from(already(resource)) })
            .collect()
    }
}

/// The least that a requester's count of a wanted resource must grow by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Gain {
    pub resource: ResourceId,
    /// It is negative where they have some to spare. For a set, it is the number of members that are wanted.
    pub count: i64,
}

/// The prover's answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// A fair exchange that meets the request.
    Found {
        /// The exchange. It is empty where a [`Goal::Hold`] is met already.
        exchange: Exchange,
        /// Whether it is proved that none has fewer transfers. In [`Order::Smallest`], false only where time ran out.
        minimal: bool,
    },
    /// It is proved that there is none within `max_transfers`.
    None,
    /// Time ran out first.
    Unknown,
}

/// An answer, with the bound that the search has proved.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The answer.
    pub answer: Answer,
    /// No exchange has fewer transfers. With [`Answer::None`] it is past the request's `max_transfers`.
    pub at_least: usize,
    /// Whether it is proved that no exchange leaves the requester more money than the one that was found. In
    /// [`Order::Smallest`] that speaks only of the smallest exchanges.
    pub cheapest: bool,
    /// If there are any, only these rules kept the answer from being proved, since they were too hard to search. Without
    /// them no exchange is better, or there is none. Each is given by its owner and its id.
    pub proved_without: Vec<(UserId, RuleId)>,
}

impl Outcome {
    /// The exchange, if one was found.
    pub fn exchange(&self) -> Option<&Exchange> {
        if let Answer::Found { exchange, .. } = &self.answer { Some(exchange) } else { None }
    }
}

/// A fault of the prover's own. It says nothing about whether an exchange exists.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SearchError {
    /// What the search took for an exchange failed the final check.
    #[error("the prover found an exchange that isn't fair, which is a bug in the prover")]
    UnfairExchange,
    /// Rounding errors kept the search from going on. It never lets them decide an answer.
    #[error("the prover's arithmetic broke down, which is a bug in the prover")]
    Numerical,
    /// The checker refused a bound that the search had claimed, so no answer rests on it.
    #[error("the prover couldn't confirm a bound of its own, which is a bug in the prover")]
    UnconfirmedBound,
}

impl SearchError {
    /// Running out of work is no error.
    pub(crate) fn of(halt: Halt) -> Option<Self> {
        match halt {
            Halt::Exhausted => None,
            Halt::Numerical => Some(Self::Numerical),
            Halt::Unconfirmed => Some(Self::UnconfirmedBound),
        }
    }
}

/// How far a search has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// No exchange has fewer transfers than this.
    pub at_least: usize,
    /// The size of the best exchange so far.
    pub best: Option<usize>,
}
