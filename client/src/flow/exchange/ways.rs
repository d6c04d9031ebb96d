//! What a card would take: a rule that stands, a card to offer, money, or a card with money on top.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use muac_prover::{Amount, Answer, Exchange, Market, Prover, Request, ResourceId, UserId};
use muac_verifier::MAX_TRANSFERS;
use serde::Serialize;
use utoipa::ToSchema;

use super::search::{NO_RULE, Wanted};
use crate::report::{Deal, Money, NetChange, QuoteReport};
use crate::{Error, Snapshot};

/// How many of a user's cards are each tried alone as the offer.
const MAX_TRIED: usize = 24;
/// How many copies of one card are offered. Few prices ask for more, and each makes the search longer.
const MAX_COPIES: u32 = 4;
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
    /// Whether a search was left open, so that more time may find a further way, or a simpler one to a card that has one.
    #[serde(skip)]
    pub may_improve: bool,
}

/// A card as a shop window has it.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Listing {
    /// Its name.
    pub resource: String,
    /// How many copies users hold.
    pub held: u64,
    /// The least that it is sold for.
    pub lowest_ask: Option<QuoteReport>,
    /// The most that is bid for it.
    pub highest_bid: Option<QuoteReport>,
}

/// What one search may use.
#[derive(Default, PartialEq)]
struct Means {
    offers: Vec<ResourceId>,
    pay: Amount,
    without_rules: bool,
}

impl Means {
    fn new((offers, pay): (Vec<ResourceId>, Amount)) -> Self {
        Self { offers, pay, without_rules: false }
    }

    /// The user's rules alone, and then each of these that is new.
    fn in_turn(all: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let mut trials = vec![Self::default()];
        all.into_iter().for_each(|trial| trials.extend((!trials.contains(&trial)).then_some(trial)));
        trials
    }
}

impl Way {
    fn new(market: &Market, request: &Request, card: &str, exchange: Exchange) -> Self {
        let pay = Money::if_any(market.currency(), exchange.offered_money());
        let deal = Deal::new(market, request.user, exchange);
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
            without_rules: request.only_rule == Some(NO_RULE),
            from,
            users: deal.participants().len(),
            transfers: deal.transfers.len(),
            net: deal.net,
        }
    }

    fn cards_given(&self) -> usize {
        self.net.gives.values().sum()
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

impl Ways {
    /// Searches with each of the means in turn, for the cards that `is_open` still asks about.
    fn find(
        prover: &Prover<'_>,
        request: &Request,
        trials: &[Means],
        stop: &AtomicBool,
        is_open: impl Fn(&Self, &str) -> bool,
    ) -> Result<Self, Error> {
        let (market, started, mut found) = (prover.market(), Instant::now(), Self::default());
        for (done, Means { offers, pay, without_rules }) in trials.iter().enumerate() {
            let mut trial = request.clone();
            trial.wants.retain(|&card| is_open(&found, market.resource_name(card)));
            if trial.wants.is_empty() {
                break;
            }
            // An easy search leaves its time to the later ones, and a hard one can't take theirs.
            trial.time_limit =
                request.time_limit.saturating_sub(started.elapsed()) / (trials.len() - done).min(4) as u32;
            (trial.offers, trial.pay) = (offers.clone(), *pay);
            trial.only_rule = request.only_rule.or(without_rules.then_some(NO_RULE));
            let outcomes = if trial.time_limit.is_zero() { Vec::new() } else { prover.browse(&trial, stop)? };
            if outcomes.is_empty() {
                found.unknown.extend(trial.wants.iter().map(|&card| market.resource_name(card).to_owned()));
                break;
            }
            for (card, outcome) in outcomes {
                let card = market.resource_name(card);
                match outcome.answer {
                    Answer::Found { exchange, minimal } => {
                        found.may_improve |= !minimal;
                        found.add(card, Way::new(market, &trial, card, exchange));
                    }
                    Answer::Unknown => _ = found.unknown.insert(card.to_owned()),
                    Answer::None => {}
                }
            }
        }
        found.may_improve |= !found.unknown.is_empty();
        Ok(found)
    }

    fn add(&mut self, card: &str, way: Way) {
        let ways = self.ways.entry(card.to_owned()).or_default();
        // Offering a card is no further way where a rule gives just that card already.
        let is_same = |it: &Way| {
            (&it.offer, &it.pay) == (&way.offer, &way.pay)
                || (&it.net.gives, &it.net.pays, &it.from) == (&way.net.gives, &way.net.pays, &way.from)
        };
        if !ways.iter().any(is_same) {
            ways.push(way);
            ways.sort_by_key(Way::rank);
        }
    }
}

impl Snapshot {
    /// Every card, by id, with its best prices.
    pub fn listings(&self) -> Vec<Listing> {
        self.listings_of(self.market().resources())
    }

    /// The same for these cards of its market alone, which is quicker, as each price takes a look at the card's rules.
    pub fn listings_of(&self, cards: impl IntoIterator<Item = ResourceId>) -> Vec<Listing> {
        let (market, prover) = (self.market(), self.prover());
        let mut held = vec![0; market.resources().len()];
        let holdings = market.users().flat_map(|user| market.holdings(user));
        holdings.for_each(|&(card, count)| held[card.0 as usize] += u64::from(count));
        let listing = |card: ResourceId| {
            let held = held[card.0 as usize];
            let quotes = if self.currency.is_some() { prover.quotes(card) } else { Default::default() };
            let [lowest_ask, highest_bid] =
                [quotes.lowest_ask, quotes.highest_bid].map(|quote| quote.map(|it| QuoteReport::new(market, it)));
            Listing { resource: market.resource_name(card).to_owned(), held, lowest_ask, highest_bid }
        };
        cards.into_iter().map(listing).collect()
    }

    /// The simplest way to each of `wanted.wants`, with the user's own cards and balance.
    pub fn best_ways(&self, user: UserId, wanted: &Wanted, stop: &AtomicBool) -> Result<Ways, Error> {
        let (cards, money) = (self.copies_to_offer(user).concat(), self.market().balance(user));
        let trials =
            Means::in_turn([Means::new((cards.clone(), 0)), self.money_alone(user), Means::new((cards, money))]);
        let is_open = |found: &Ways, card: &str| found.ways.get(card).is_none_or(|ways| ways[0].takes_a_pile());
        let mut found = Ways::find(&self.prover(), &self.request(wanted, user)?, &trials, stop, is_open)?;
        found.ways.values_mut().for_each(|ways| ways.truncate(1));
        found.unknown.retain(|card| !found.ways.contains_key(card));
        Ok(found)
    }

    /// Several ways to each of `wanted.wants`, for the user to choose from.
    pub fn ways(&self, user: UserId, wanted: &Wanted, stop: &AtomicBool) -> Result<Ways, Error> {
        let (cards, money, request) =
            (self.copies_to_offer(user), self.market().balance(user), self.request(wanted, user)?);
        let each = || cards.iter().filter(|copies| !request.wants.contains(&copies[0])).take(MAX_TRIED).cloned();
        let buying = [Means::new((Vec::new(), money)), self.money_alone(user)];
        let offering = |pay| [cards.concat()].into_iter().chain(each()).map(move |cards| Means::new((cards, pay)));
        let trials = Means::in_turn(buying.into_iter().chain(offering(0)).chain(offering(money)));
        Ways::find(&self.searched(wanted, &request)?.prover(), &request, &trials, stop, |_, _| true)
    }

    /// The search spends no money where a rule would give a card, yet the user may rather pay.
    fn money_alone(&self, user: UserId) -> Means {
        let pay = self.market().balance(user);
        Means { offers: Vec::new(), pay, without_rules: pay > 0 && !self.market().rules(user).is_empty() }
    }

    /// For each card that the user holds, the copies that may be offered.
    fn copies_to_offer(&self, user: UserId) -> Vec<Vec<ResourceId>> {
        let holdings = self.market().holdings(user).iter().take(MAX_TRANSFERS / MAX_COPIES as usize);
        holdings.map(|&(card, count)| vec![card; count.min(MAX_COPIES) as usize]).collect()
    }
}
