//! A card's one price for a buyer: the least that they must pay in all to get it now, if they give nothing else.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use muac_prover::{Amount, Answer, Order, Outcome, Request, ResourceId, UserId};
use muac_verifier::MAX_TRANSFERS;
use serde::Serialize;
use utoipa::ToSchema;

use super::search::{NO_RULE, Wanted};
use crate::report::{Deal, Money};
use crate::vault::snapshot::found::{FoundPurchase, PurchaseKey};
use crate::{Error, Snapshot};

/// A price doesn't depend on what the buyer has, so the search takes them to have this much.
const ENDLESS_BALANCE: Amount = Amount::MAX;
/// A price that isn't proved is searched for again only with more than this many times the time that it has had.
const MORE_EFFORT: u32 = 2;
/// A search takes about half of this for each card just to set it up, whatever its time limit.
const LEAST_EFFORT: Duration = Duration::from_micros(100);
/// So many cards are searched for in any case. They fill a screen.
const LEAST_CARDS: usize = 64;

/// What a card costs one buyer.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Price {
    /// All that they pay, by the cheapest exchange that is found.
    pub amount: Money,
    /// Whether it is proved that no exchange is cheaper.
    pub cheapest: bool,
    /// That exchange, unless the search ended before it had even come to an ask.
    #[serde(skip)]
    pub(super) deal: Option<Deal>,
}

/// One buyer's prices.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Prices {
    /// By card. One that money alone doesn't get isn't listed.
    pub of: BTreeMap<ResourceId, Price>,
    /// The cards for which time ran out before a price was proved or ruled out.
    pub open: BTreeSet<ResourceId>,
}

impl Snapshot {
    /// The user's price of each of `wanted.wants`. Every figure that is shown as a card's price comes from here.
    ///
    /// The snapshot remembers what is found, so a price can only fall until the vault changes.
    pub fn prices(&self, user: UserId, wanted: &Wanted, stop: &AtomicBool) -> Result<Prices, Error> {
        let mut prices = Prices::default();
        if self.currency.is_none() || wanted.wants.is_empty() {
            return Ok(prices);
        }
        let request = purchase(self.request(wanted, user)?);
        let (mut outcomes, mut due) = (Vec::new(), Vec::new());
        let effort = request.time_limit / request.wants.len() as u32;
        for &card in &request.wants {
            // The same time again would only find the same. A search that found nothing may have had a busy machine.
            let will_do =
                |known: &FoundPurchase| known.outcome.exchange().is_some() && effort <= known.effort * MORE_EFFORT;
            match self.purchases.get(&key(wanted, user, card)) {
                Some(known) if is_final(&known.outcome) || will_do(&known) => {
                    outcomes.push((card, known.outcome));
                }
                _ => due.push(card),
            }
        }
        let affordable = (request.time_limit.as_micros() / LEAST_EFFORT.as_micros()) as usize;
        for card in due.split_off(due.len().min(affordable.max(LEAST_CARDS))) {
            match self.purchases.get(&key(wanted, user, card)) {
                Some(known) => outcomes.push((card, known.outcome)),
                None => {
                    prices.open.insert(card);
                    prices.of.extend(self.asked_price(wanted, user, card).map(|price| (card, price)));
                }
            }
        }
        if !due.is_empty() {
            let mut request = request.clone();
            request.wants = due;
            outcomes.extend(self.search_purchases(wanted, request, effort, stop)?);
        }
        for (card, outcome) in outcomes {
            prices.open.extend((!is_final(&outcome)).then_some(card));
            let cheapest = outcome.cheapest;
            let price = match Deal::of_outcome(self.market(), &request, outcome) {
                Some(deal) => {
                    let amount = Money::new(self.market().currency(), deal.net.pays.as_ref().map_or(0, Money::amount));
                    Some(Price { amount, cheapest, deal: Some(deal) })
                }
                None => self.asked_price(wanted, user, card),
            };
            prices.of.extend(price.map(|price| (card, price)));
        }
        Ok(prices)
    }

    fn search_purchases(
        &self,
        wanted: &Wanted,
        mut request: Request,
        effort: Duration,
        stop: &AtomicBool,
    ) -> Result<Vec<(ResourceId, Outcome)>, Error> {
        let (user, mut live) = (request.user, self.searched(wanted, &request)?);
        // No price is above an ask, so a buyer who can pay one for each card needs no copy of the market.
        let balance = self.market().balance(user);
        if !request.wants.iter().all(|&card| live.prover().asks(card, Some(user)).any(|ask| ask.amount <= balance)) {
            live.to_mut().set_balance(user, ENDLESS_BALANCE);
        }
        request.pay = live.market().balance(user);
        let outcomes = live.prover().browse(&request, stop)?;
        let effort = if stop.load(Ordering::Relaxed) { Duration::ZERO } else { effort };
        let note = |(card, outcome)| (card, self.purchases.note(key(wanted, user, card), outcome, effort));
        Ok(outcomes.into_iter().map(note).collect())
    }

    /// The least that one ask for the card takes in all, for where no search has found a price.
    fn asked_price(&self, wanted: &Wanted, user: UserId, card: ResourceId) -> Option<Price> {
        // An ask is a price only where anyone's copy counts, and the transfers aren't bounded.
        (wanted.from.is_none() && wanted.max_transfers >= MAX_TRANSFERS).then_some(())?;
        let amount = self.prover().asks(card, Some(user)).map(|ask| ask.amount).min()?;
        Some(Price { amount: Money::new(self.market().currency(), amount), cheapest: false, deal: None })
    }

    /// The exchange of the price that has been shown, if the request is for just that purchase and can pay it.
    pub(super) fn shown_purchase(&self, wanted: &Wanted, request: &Request) -> Option<Deal> {
        let ([card], user) = (&request.wants[..], request.user) else { return None };
        let has_no_rules = wanted.without_rules || self.market().rules(user).is_empty();
        (wanted.takes_shown_price && has_no_rules && request.offers.is_empty()).then_some(())?;
        let known = self.purchases.get(&key(wanted, user, *card))?;
        let deal = Deal::of_outcome(self.market(), &purchase(request.clone()), known.outcome)?;
        let price = deal.net.pays.as_ref().map_or(0, Money::amount);
        (deal.exchange.offered_money() <= request.pay && price <= self.market().balance(user)).then_some(deal)
    }
}

fn key(wanted: &Wanted, buyer: UserId, card: ResourceId) -> PurchaseKey {
    PurchaseKey { buyer, card, from: wanted.from.clone(), max_transfers: wanted.max_transfers }
}

fn is_final(outcome: &Outcome) -> bool {
    outcome.cheapest || outcome.answer == Answer::None
}

/// The request for the cheapest exchange in which its user gives only money.
fn purchase(mut request: Request) -> Request {
    request.offers.clear();
    request.only_rule = Some(NO_RULE);
    request.order = Order::Cheapest;
    request
}
