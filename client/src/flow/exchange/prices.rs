//! A card's one price for a buyer: the least that they must pay in all to get it now, if they give nothing else.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;

use muac_prover::{Amount, Answer, Market, Order, Request, ResourceId, UserId};
use serde::Serialize;
use utoipa::ToSchema;

use super::search::{NO_RULE, Wanted};
use crate::report::{Deal, Money};
use crate::{Error, Snapshot};

/// A price doesn't depend on what the buyer has, so the search takes them to have this much.
const ENDLESS_BALANCE: Amount = Amount::MAX;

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

impl Prices {
    fn note(&mut self, market: &Market, card: ResourceId, amount: Amount, deal: Option<Deal>) {
        if self.of.get(&card).is_none_or(|known| amount <= known.amount.amount()) {
            let cheapest = deal.as_ref().is_some_and(|deal| deal.cheapest == Some(true));
            self.of.insert(card, Price { amount: Money::new(market.currency(), amount), cheapest, deal });
        }
    }
}

impl Snapshot {
    /// The user's price of each of `wanted.wants`. Every figure that is shown as a card's price comes from here.
    pub fn prices(&self, user: UserId, wanted: &Wanted, stop: &AtomicBool) -> Result<Prices, Error> {
        let mut prices = Prices::default();
        if self.currency.is_none() || wanted.wants.is_empty() {
            return Ok(prices);
        }
        let mut request = self.request(wanted, user)?;
        let mut live = self.searched(wanted, &request)?;
        for &card in &request.wants {
            let asked = live.prover().asks(card, Some(user)).map(|ask| ask.amount).min();
            asked.into_iter().for_each(|amount| prices.note(self.market(), card, amount, None));
        }
        // No price is above its ask, so a buyer who can pay every ask needs no copy of the market.
        let balance = self.market().balance(user);
        if !request.wants.iter().all(|card| prices.of.get(card).is_some_and(|it| it.amount.amount() <= balance)) {
            Cow::to_mut(&mut live).set_balance(user, ENDLESS_BALANCE);
        }
        pay_only(&mut request, live.market().balance(user));
        for (card, outcome) in live.prover().browse(&request, stop)? {
            let is_settled = outcome.answer == Answer::None || outcome.cheapest;
            prices.open.extend((!is_settled).then_some(card));
            if let Some(deal) = Deal::of_outcome(self.market(), &request, outcome) {
                prices.note(self.market(), card, deal.net.pays.as_ref().map_or(0, Money::amount), Some(deal));
            }
        }
        Ok(prices)
    }
}

fn pay_only(request: &mut Request, most: Amount) {
    request.offers.clear();
    request.pay = most;
    request.only_rule = Some(NO_RULE);
    request.order = Order::Cheapest;
}
