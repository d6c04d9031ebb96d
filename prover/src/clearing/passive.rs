//! Clears a market in which some rules are *passive*: an exchange of those alone doesn't count.
//!
//! The best clearing may give a card to such an exchange, though another rule could have had it. So those exchanges are
//! dropped, and then each other rule gets a request of its own, among what is left.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::time::Duration;

use super::left::{are_independent, take_out, tokens_on_offer, with_rules};
use super::strategy;
use super::terms::Terms;
use super::usable::keep_usable;
use crate::market::rule::{OwnedRule, RuleKey};
use crate::search::index::Index;
use crate::{Clearing, Exchange, Market, Prover, Request, SearchError};

/// The clearing leaves the rest of the time for the requests.
const TIME_FOR_CLEARING: f64 = 0.7;
/// A request may take this many times its even share of the time left, since most take next to none.
const GENEROSITY: u32 = 8;

pub(super) fn clear(
    market: &Market,
    mut rules: Vec<OwnedRule<'_>>,
    passive: &BTreeSet<RuleKey>,
    terms: Terms<'_>,
) -> Result<Clearing, SearchError> {
    let sooner = Terms { deadline: terms.deadline.share(TIME_FOR_CLEARING), ..terms };
    let mut clearing = strategy::clear(market, rules.clone(), sooner)?;
    let is_active = |exchange: &Exchange| {
        exchange.instances().iter().any(|it| it.rule.is_some_and(|id| !passive.contains(&(it.owner, id))))
    };
    if clearing.exchanges.iter().all(is_active) {
        return Ok(clearing);
    }
    clearing.exchanges.retain(is_active);
    clearing.optimal = false;

    keep_usable(market, &mut rules, &mut muac_solver::Budget::unlimited(terms.deadline));
    let mut left = with_rules(market, &rules);
    for ((user, card), tokens) in tokens_on_offer(market, &rules) {
        left.set_holding(user, card, tokens);
    }
    // The index may know more rules and tokens than are left, since a search reads limits and holdings from the market.
    let index = Index::new(&left, 0);
    for exchange in &clearing.exchanges {
        take_out(&mut left, exchange);
    }
    let keys = rules.iter().filter_map(|it| Some((it.owner, it.id?)));
    let active: Vec<RuleKey> = keys.filter(|key| !passive.contains(key)).collect();
    for (done, &key) in active.iter().enumerate().take_while(|_| !terms.deadline.has_passed()) {
        let shares = u32::try_from(active.len() - done).unwrap_or(u32::MAX).div_ceil(GENEROSITY) + 1;
        let prover = Prover { market: &left, index: Cow::Borrowed(&index), thresholds: *terms.thresholds };
        if let Some(exchange) = meet(&prover, key, terms.deadline.time_left() / shares, terms)? {
            take_out(&mut left, &exchange);
            clearing.exchanges.push(exchange);
        }
    }
    Ok(clearing)
}

/// The smallest exchange that uses the rule, if that is one that a clearing may have.
fn meet(
    prover: &Prover<'_>,
    (owner, id): RuleKey,
    time_limit: Duration,
    terms: Terms<'_>,
) -> Result<Option<Exchange>, SearchError> {
    let request =
        Request { meets: Some(id), max_transfers: terms.max_transfers, time_limit, ..Request::new(owner, []) };
    let found = prover.search(&request, terms.deadline.stop, |_| {})?.exchange().cloned();
    Ok(found.filter(|exchange| {
        let prices: usize = exchange.instances().iter().map(|it| it.payments.len()).sum();
        prices == exchange.transfers().len() && are_independent(prover.market, std::slice::from_ref(exchange))
    }))
}
