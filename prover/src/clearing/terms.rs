//! What a clearing is asked for, and what it comes to.

use std::collections::BTreeSet;
use std::time::Duration;

use muac_solver::Deadline;
use muac_verifier::{MAX_TRANSFERS, ResourceId, RuleId};

use crate::market::rule::Instance;
use crate::search::constants::{STEPS_PER_SECOND, Thresholds};
use crate::{Exchange, Market, Request, SearchError, UserId};

/// What all parts of one clearing keep to.
#[derive(Clone, Copy)]
pub(super) struct Terms<'t> {
    pub max_transfers: usize,
    pub deadline: Deadline<'t>,
    pub thresholds: &'t Thresholds,
}

impl Terms<'_> {
    /// About the steps that fit in the time that is left.
    pub fn steps_left(self) -> u64 {
        (self.deadline.time_left().as_secs_f64() * STEPS_PER_SECOND) as u64
    }
}

/// What makes one clearing better than another, in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Turnout {
    pub trades: usize,
    pub users: usize,
}

impl Turnout {
    pub fn of(exchanges: &[Exchange]) -> Self {
        let transfers = || exchanges.iter().flat_map(Exchange::transfers);
        let givers: BTreeSet<UserId> = transfers().map(|transfer| transfer.from).collect();
        Self { trades: transfers().filter(|it| it.resource != ResourceId::MONEY).count(), users: givers.len() }
    }
}

/// The terms of a clearing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClearingTerms {
    /// The most transfers in one exchange. The contract's limit applies in any case.
    pub max_transfers: usize,
    /// When to return the best clearing so far.
    pub time_limit: Duration,
    /// Leaves out the rules without a limit, which could swap back and forth in one clearing after another.
    pub only_limited_rules: bool,
    /// Who will sign the exchanges. A rule with `by` takes part only if it names this user.
    pub signer: Option<UserId>,
    /// Rules that take no part, each by its owner and its id.
    pub without_rules: BTreeSet<(UserId, RuleId)>,
    /// Rules that only serve others: each exchange uses some rule that isn't among these.
    pub passive_rules: BTreeSet<(UserId, RuleId)>,
}

impl Default for ClearingTerms {
    fn default() -> Self {
        Self {
            max_transfers: MAX_TRANSFERS,
            time_limit: Request::DEFAULT_TIME_LIMIT,
            only_limited_rules: false,
            signer: None,
            without_rules: BTreeSet::new(),
            passive_rules: BTreeSet::new(),
        }
    }
}

/// Fair exchanges in which every transfer pays a price and no token moves twice.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Clearing {
    /// They can settle in any order, each without the others.
    pub exchanges: Vec<Exchange>,
    /// Whether it is proved that no clearing moves more cards, or as many and more users who give.
    pub optimal: bool,
    /// No clearing moves more cards.
    pub at_most: usize,
}

impl Clearing {
    /// The cards that its exchanges move. Payments aren't counted.
    pub fn trades(&self) -> usize {
        Turnout::of(&self.exchanges).trades
    }

    /// How many users give something.
    pub fn users(&self) -> usize {
        Turnout::of(&self.exchanges).users
    }
}

/// An exchange for each group of instances. It is a bug if there are no groups, or if one isn't fair.
pub(super) fn assemble(market: &Market, groups: Option<Vec<Vec<Instance<'_>>>>) -> Result<Vec<Exchange>, SearchError> {
    let assemble = |group: &Vec<Instance<'_>>| Exchange::assemble(market, group[0].owned.owner, group);
    groups.and_then(|groups| groups.iter().map(assemble).collect()).ok_or(SearchError::UnfairExchange)
}
