//! Clearing: the most transfers that a whole market can make at once.

mod rounds;
mod solve;
mod split;
mod swaps;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use muac_solver::Deadline;
use muac_verifier::{Amount, MAX_TRANSFERS, ResourceId, Submission, verify_with_payments};

use crate::market::rule::{Instance, Move, OwnedRule, earnings};
use crate::search::constants::Thresholds;
use crate::{Exchange, Market, Prover, Request, SearchError, UserId};

/// What all parts of one clearing keep to.
#[derive(Clone, Copy)]
struct Terms<'t> {
    max_transfers: usize,
    deadline: Deadline<'t>,
    thresholds: &'t Thresholds,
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
}

impl Default for ClearingTerms {
    fn default() -> Self {
        Self {
            max_transfers: MAX_TRANSFERS,
            time_limit: Request::DEFAULT_TIME_LIMIT,
            only_limited_rules: false,
            signer: None,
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
        self.exchanges.iter().flat_map(Exchange::transfers).filter(|it| it.resource != ResourceId::MONEY).count()
    }

    /// How many users give something.
    pub fn users(&self) -> usize {
        let givers = self.exchanges.iter().flat_map(Exchange::transfers).map(|transfer| transfer.from);
        givers.collect::<BTreeSet<_>>().len()
    }
}

impl Prover<'_> {
    /// The clearing that moves the most cards, and then the most users who give something.
    ///
    /// At the time limit, or when `stop` is set, it returns the best so far. Unless that happens, the same market and
    /// terms give the same clearing. Where `max_transfers` costs transfers, the clearing is good but not `optimal`.
    pub fn clear(&self, terms: &ClearingTerms, stop: &AtomicBool) -> Result<Clearing, SearchError> {
        let (market, deadline) = (self.market, Deadline::new(terms.time_limit, stop));
        let max_transfers = terms.max_transfers.min(MAX_TRANSFERS);
        let may_be_used = |it: &OwnedRule<'_>| {
            (it.rule.limit.is_some() || !terms.only_limited_rules)
                && it.size() <= max_transfers
                && it.admits_signer(terms.signer)
        };
        let rules: Vec<_> = market.users().flat_map(|it| self.index.rules_of(market, it)).filter(may_be_used).collect();
        let signer = terms.signer;
        let terms = Terms { max_transfers, deadline, thresholds: &self.thresholds };
        let clearing =
            swaps::clear(market, &rules, terms).unwrap_or_else(|| clear_by_program(market, &rules, terms))?;
        let is_fair = |exchange: &Exchange| {
            let (proof, changes, payments) = exchange.proof_with_payments(|user| user);
            let submission =
                Submission { signer: &signer.unwrap_or(exchange.transfers()[0].from), now: self.index.now() };
            verify_with_payments(&mut &*market, submission, &proof, &changes, &payments, 0).is_ok()
        };
        (clearing.exchanges.iter().all(is_fair) && are_independent(market, &clearing.exchanges))
            .then_some(clearing)
            .ok_or(SearchError::UnfairExchange)
    }
}

/// An exchange for each group of instances. It is a bug if there are no groups, or if one isn't fair.
fn assemble(market: &Market, groups: Option<Vec<Vec<Instance<'_>>>>) -> Result<Vec<Exchange>, SearchError> {
    let assemble = |group: &Vec<Instance<'_>>| Exchange::assemble(market, group[0].owned.owner, group);
    groups.and_then(|groups| groups.iter().map(assemble).collect()).ok_or(SearchError::UnfairExchange)
}

/// What is left of the balances, where each exchange takes what it costs a user and adds nothing that it earns them.
struct Funds<'m>(&'m Market, BTreeMap<UserId, Amount>);

impl Funds<'_> {
    /// False, and nothing is taken, if somebody can't afford the exchange.
    fn take(&mut self, moves: &[Move]) -> bool {
        let left = |user| {
            let balance = self.1.get(&user).copied().unwrap_or(self.0.balance(user));
            let after = earnings(user, moves.iter().copied()) + balance.into();
            (after >= 0.into()).then(|| (user, after.clamped().min(balance)))
        };
        let left: Option<Vec<_>> = moves.iter().filter(|it| it.1 > 0).map(|it| left(it.0.from)).collect();
        left.map(|left| self.1.extend(left)).is_some()
    }
}

/// Whether the holdings, the balances and the limits are enough for all the exchanges together.
fn are_independent(market: &Market, exchanges: &[Exchange]) -> bool {
    let (mut given, mut uses) = (BTreeMap::new(), BTreeMap::new());
    for exchange in exchanges {
        let cards = exchange.transfers().iter().filter(|it| it.resource != ResourceId::MONEY);
        cards.for_each(|it| *given.entry((it.from, it.resource)).or_insert(0) += 1);
        exchange.instances().iter().for_each(|it| *uses.entry((it.owner, it.rule)).or_insert(0) += 1);
    }
    let limit = |(owner, id): (_, Option<_>)| market.rule(owner, id?)?.limit;
    let mut funds = Funds(market, BTreeMap::new());
    exchanges.iter().all(|it| funds.take(&it.moves().collect::<Vec<_>>()))
        && given.into_iter().all(|((user, resource), count)| count <= market.holding(user, resource))
        && uses.into_iter().all(|(rule, count)| limit(rule).is_none_or(|limit| count <= limit))
}

/// Works on a copy of the market that has only these rules, and only the tokens that they can give.
fn clear_by_program(market: &Market, rules: &[OwnedRule<'_>], terms: Terms<'_>) -> Result<Clearing, SearchError> {
    let (mut copy, mut most_given) = (market.without_holdings_and_rules(), BTreeMap::new());
    for (owner, id) in rules.iter().filter_map(|it| Some((it.owner, it.id?))) {
        market.full_rule(owner, id).into_iter().for_each(|rule| copy.put_full_rule(owner, id, rule));
    }
    for (owned, head) in rules.iter().flat_map(|owned| owned.heads().map(move |head| (owned, head))) {
        for resource in head.cards.iter() {
            let given: &mut u32 = most_given.entry((owned.owner, resource)).or_default();
            let more = owned.rule.limit.unwrap_or(u32::MAX).saturating_mul(head.count.into());
            *given = given.saturating_add(more).min(market.holding(owned.owner, resource));
        }
    }
    let tokens = most_given.values().fold(0_usize, |sum, &given| sum.saturating_add(given as usize));
    let most = terms.thresholds.clearing_tokens;
    let share = if tokens > most { (most / most_given.len()).max(8) as u32 } else { u32::MAX };
    most_given.iter().for_each(|(&(user, resource), &given)| copy.set_holding(user, resource, given.min(share)));
    let clearing = rounds::clear(copy, tokens, terms)?;
    let is_cut = most_given.values().any(|&given| given > share);
    Ok(if is_cut { Clearing { optimal: false, at_most: tokens, ..clearing } } else { clearing })
}
