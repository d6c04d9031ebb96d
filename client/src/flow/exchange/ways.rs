//! What a card would take: a rule that stands, a card to offer, money, or a card with money on top.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use muac_prover::{Amount, Answer, Market, Order, Prover, Request, ResourceId, UserId};
use muac_verifier::MAX_TRANSFERS;
use serde::Serialize;
use utoipa::ToSchema;

use super::prices::{Price, Prices};
use super::search::{NO_RULE, Wanted};
use crate::report::{Deal, Money, NetChange};
use crate::{Error, Snapshot};

/// A search takes at most this part of the time that is left, so that a hard one leaves some to the later ones.
const SHARE_OF_TIME: u32 = 2;
/// A long enough chain of swaps turns a pile of cards into almost any card, but hardly anyone would give more than this
/// where money, or a card with money on top, does too.
const FEW_CARDS: usize = 3;

/// What a way takes beyond the user's standing rules. The simplest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WayKind {
    /// Nothing.
    Rule,
    /// Cards, as a one-time offer.
    Offer,
    /// A payment.
    Money,
    /// Both.
    OfferAndMoney,
}

/// A request that gets a user one card now.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Way {
    /// What it takes.
    pub kind: WayKind,
    /// The request's offers.
    pub offer: Vec<String>,
    /// The most that the request consents to pay.
    pub pay: Option<Money>,
    /// Whether the request leaves the user's standing rules out, which would else pay in place of the money.
    pub without_rules: bool,
    /// How the user's cards and balance change.
    pub net: NetChange,
    /// Who hands the card over.
    pub from: String,
    /// How many users its exchange has.
    pub users: usize,
    /// How many transfers.
    pub transfers: usize,
}

/// Ways to cards.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Ways {
    /// By card, the simplest first, and those that take a pile of cards last. A card that has none isn't listed.
    pub ways: BTreeMap<String, Vec<Way>>,
    /// The cards for which time ran out before every kind of way was tried.
    pub unknown: BTreeSet<String>,
    /// By card, the user's price. A way that takes only money pays just that.
    pub prices: BTreeMap<String, Price>,
    /// Whether a search was left open, so that more time may find a further way, or a simpler one to a card that has one.
    #[serde(skip)]
    pub may_improve: bool,
}

impl Way {
    fn new(market: &Market, card: &str, deal: Deal, without_rules: bool) -> Self {
        let pay = Money::if_any(market.currency(), deal.exchange.offered_money());
        let offered = deal.transfers.iter().filter(|it| it.rule_id.is_none() && it.amount.is_none());
        let mut offer: Vec<String> = offered.map(|it| it.resource.clone()).collect();
        offer.sort();
        let kind = match (offer.is_empty(), pay.is_none()) {
            (true, true) => WayKind::Rule,
            (false, true) => WayKind::Offer,
            (true, false) => WayKind::Money,
            (false, false) => WayKind::OfferAndMoney,
        };
        let delivery = deal.transfers.iter().rfind(|it| it.to == deal.user && it.resource == card);
        let from = delivery.map(|it| it.from.clone()).unwrap_or_default();
        Self {
            kind,
            offer,
            pay,
            without_rules,
            from,
            users: deal.participants().len(),
            transfers: deal.transfers.len(),
            net: deal.net,
        }
    }

    fn cards_given(&self) -> usize {
        self.net.gives.values().sum()
    }

    /// Whether the user gives money, and no card.
    pub fn is_purchase(&self) -> bool {
        self.kind == WayKind::Money && self.cards_given() == 0
    }

    /// Whether it takes all that the other takes, and more.
    fn is_dearer_than(&self, other: &Self) -> bool {
        self.net.is_dearer_than(&other.net) && !other.net.is_dearer_than(&self.net)
    }

    fn takes_a_pile(&self) -> bool {
        self.cards_given() > FEW_CARDS
    }

    /// The simplest is the least. A card that a rule gives is as much gone as one that is offered.
    fn rank(&self) -> impl Ord + use<> {
        let kind =
            if self.kind == WayKind::Money && self.cards_given() > 0 { WayKind::OfferAndMoney } else { self.kind };
        (self.takes_a_pile(), kind, self.cards_given(), self.pay.as_ref().map(Money::amount), self.transfers)
    }
}

/// The searches for one user's ways.
struct Finder<'f> {
    prover: Prover<'f>,
    /// With the user, the limits and the wanted cards.
    request: Request,
    started: Instant,
    stop: &'f AtomicBool,
    found: Ways,
}

impl<'f> Finder<'f> {
    /// It starts with the ways that the prices are.
    fn new(prover: Prover<'f>, request: Request, prices: &Prices, stop: &'f AtomicBool) -> Self {
        let (market, user, mut found) = (prover.market(), request.user, Ways::default());
        for &card in &request.wants {
            let (name, price) = (market.resource_name(card), prices.of.get(&card));
            let affordable = price.filter(|price| price.amount.amount() <= market.balance(user));
            if let Some(deal) = affordable.and_then(|price| price.deal.clone()) {
                found.add(name, Way::new(market, name, deal, !market.rules(user).is_empty()));
            }
            found.prices.extend(price.map(|price| (name.to_owned(), price.clone())));
            if prices.open.contains(&card) {
                found.may_improve = true;
                found.unknown.extend((!found.ways.contains_key(name)).then(|| name.to_owned()));
            }
        }
        Self { prover, request, started: Instant::now(), stop, found }
    }

    /// Searches for each of `wants` with the user's rules, every copy of these cards, and so much money. Returns the
    /// cards that the exchanges take as offers.
    fn search(&mut self, wants: &[ResourceId], cards: &[ResourceId], pay: Amount) -> Result<Vec<ResourceId>, Error> {
        let (market, mut trial) = (self.prover.market(), self.request.clone());
        let name = |card: ResourceId| market.resource_name(card).to_owned();
        trial.time_limit = self.request.time_limit.saturating_sub(self.started.elapsed()) / SHARE_OF_TIME;
        if wants.is_empty() || trial.time_limit.is_zero() {
            self.found.unknown.extend(wants.iter().copied().map(name));
            return Ok(Vec::new());
        }
        let copies = |&card: &ResourceId| {
            std::iter::repeat_n(card, MAX_TRANSFERS.min(market.holding(self.request.user, card) as usize))
        };
        trial.offers = cards.iter().flat_map(copies).collect();
        trial.wants = wants.to_vec();
        trial.pay = pay;
        trial.order = if pay > 0 { Order::Cheapest } else { Order::Smallest };
        let mut taken = BTreeSet::new();
        for (card, outcome) in self.prover.browse(&trial, self.stop)? {
            self.found.unknown.extend((outcome.answer == Answer::Unknown).then(|| name(card)));
            let Some(deal) = Deal::of_outcome(market, &trial, outcome) else { continue };
            self.found.may_improve |= deal.may_improve();
            let way = Way::new(market, &name(card), deal, trial.only_rule == Some(NO_RULE));
            taken.extend(way.offer.iter().filter_map(|offer| market.resource(offer)));
            // The price has given the one way that takes only money.
            if !way.is_purchase() {
                self.found.add(&name(card), way);
            }
        }
        Ok(taken.into_iter().collect())
    }

    /// Finds each card of the pool that gets the wanted one with so much money, and returns the others.
    ///
    /// It offers the whole pool, takes out what the exchange uses, and goes on. So it takes a search or two for each
    /// way, however many cards the user holds.
    fn each_offer(&mut self, want: ResourceId, cards: &[ResourceId], pay: Amount) -> Result<Vec<ResourceId>, Error> {
        let (mut pool, mut too_little) = (cards.to_vec(), Vec::new());
        while !pool.is_empty() {
            let taken = self.search(&[want], &pool, pay)?;
            if taken.is_empty() {
                break;
            }
            pool.retain(|card| !taken.contains(card));
            for &card in taken.iter().filter(|_| taken.len() > 1) {
                if self.search(&[want], &[card], pay)?.is_empty() {
                    too_little.push(card);
                }
            }
        }
        Ok([pool, too_little].concat())
    }

    /// The wanted cards that have no way yet, or none that is as simple as one of this kind would be.
    fn lacking(&self, kind: WayKind) -> Vec<ResourceId> {
        let simplest = |&card: &ResourceId| self.found.ways.get(self.prover.market().resource_name(card))?.first();
        let lacks = |card: &&ResourceId| simplest(card).is_none_or(|way| way.takes_a_pile() || way.kind > kind);
        self.request.wants.iter().filter(lacks).copied().collect()
    }

    fn held(&self) -> Vec<ResourceId> {
        self.prover.market().holdings(self.request.user).iter().map(|&(card, _)| card).collect()
    }

    fn finish(mut self) -> Ways {
        self.found.may_improve |= !self.found.unknown.is_empty();
        self.found
    }
}

impl Ways {
    fn add(&mut self, card: &str, way: Way) {
        let ways = self.ways.entry(card.to_owned()).or_default();
        // Offering a card is no further way where a rule gives just that card already.
        let is_same = |it: &Way| {
            (&it.offer, &it.pay, it.without_rules) == (&way.offer, &way.pay, way.without_rules)
                || (&it.net.gives, &it.net.pays, &it.from) == (&way.net.gives, &way.net.pays, &way.from)
        };
        // A purchase stays in any case, since it is the card's price.
        let is_needless = |it: &Way, beside: &Way| !it.is_purchase() && it.is_dearer_than(beside);
        if !ways.iter().any(|known| is_same(known) || is_needless(&way, known)) {
            ways.retain(|known| !is_needless(known, &way));
            let place = ways.partition_point(|known| known.rank() <= way.rank());
            ways.insert(place, way);
        }
    }
}

impl Snapshot {
    /// The simplest way to each of `wanted.wants`, with the user's own cards and balance.
    pub fn best_ways(&self, user: UserId, wanted: &Wanted, stop: &AtomicBool) -> Result<Ways, Error> {
        let (prices, rest) = self.prices_first(user, wanted, stop)?;
        self.best_ways_at(user, &rest, &prices, stop)
    }

    /// The same where the prices are known.
    pub(super) fn best_ways_at(
        &self,
        user: UserId,
        wanted: &Wanted,
        prices: &Prices,
        stop: &AtomicBool,
    ) -> Result<Ways, Error> {
        let mut finder = Finder::new(self.prover(), self.request(wanted, user)?, prices, stop);
        let (cards, money, has_rules) =
            (finder.held(), self.market().balance(user), !self.market().rules(user).is_empty());
        finder.search(&finder.lacking(WayKind::Rule), &[], 0)?;
        if !cards.is_empty() {
            finder.search(&finder.lacking(WayKind::Offer), &cards, 0)?;
        }
        if money > 0 && (has_rules || !cards.is_empty()) {
            finder.search(&finder.lacking(WayKind::OfferAndMoney), &cards, money)?;
        }
        let mut found = finder.finish();
        found.ways.values_mut().for_each(|ways| ways.truncate(1));
        found.unknown.retain(|card| !found.ways.contains_key(card));
        Ok(found)
    }

    /// Several ways to each of `wanted.wants`, for the user to choose from.
    pub fn ways(&self, user: UserId, wanted: &Wanted, stop: &AtomicBool) -> Result<Ways, Error> {
        let (prices, rest) = self.prices_first(user, wanted, stop)?;
        let (request, money) = (self.request(&rest, user)?, self.market().balance(user));
        let (live, wants) = (self.searched(wanted, &request)?, request.wants.clone());
        let mut finder = Finder::new(live.prover(), request, &prices, stop);
        finder.search(&wants, &[], 0)?;
        if money > 0 && !self.market().rules(user).is_empty() {
            finder.search(&wants, &[], money)?;
        }
        for want in wants {
            let mut cards = finder.held();
            cards.retain(|&card| card != want);
            let too_little = finder.each_offer(want, &cards, 0)?;
            if money > 0 {
                finder.each_offer(want, &too_little, money)?;
            }
        }
        Ok(finder.finish())
    }

    /// The prices, and the request with the time that those have left.
    fn prices_first(&self, user: UserId, wanted: &Wanted, stop: &AtomicBool) -> Result<(Prices, Wanted), Error> {
        let started = Instant::now();
        let prices = self.prices(user, &wanted.clone().within(wanted.time() / SHARE_OF_TIME), stop)?;
        Ok((prices, wanted.clone().within(wanted.time().saturating_sub(started.elapsed()))))
    }
}
