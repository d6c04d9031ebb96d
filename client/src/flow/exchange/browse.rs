//! What a user can get now.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use muac_prover::{Answer, Market, Order, Prover, Request, ResourceId, ResourceKind, UserId};
use serde::Serialize;
use utoipa::ToSchema;

use super::search::{Wanted, offer_warnings};
use crate::flow::names;
use crate::report::{Deal, Money, NetChange, Warning};
use crate::{Error, Game, Snapshot};

/// What a user can get.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Browsing {
    /// The resources with an exchange, the smallest first.
    pub available: Vec<Available>,
    /// The resources for which time ran out.
    pub unknown: Vec<String>,
    /// For a user with no rules or nothing available, what more each of their cards would get as an offer.
    pub offers: Vec<Prospect>,
    /// What more each of their cards outside the vault would get, once deposited and offered.
    pub deposits: Vec<Prospect>,
    /// The user's cards, inside the vault or outside, that may get more than is listed, because time ran out for them.
    pub untried: Vec<String>,
    /// Likely slips in the offers.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// A resource that a user can get now.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Available {
    /// Its name.
    pub resource: String,
    /// What the user gives for it, without the cards that they only pass on.
    pub gives: BTreeMap<String, usize>,
    /// By how much their balance falls.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pays: Option<Money>,
    /// By how much it rises.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub earns: Option<Money>,
    /// How many users its exchange has.
    pub users: usize,
    /// How many transfers.
    pub transfers: usize,
    /// Whether it is proved that no exchange is smaller.
    pub minimal: bool,
    /// Where the user pays or earns, whether it is proved that none leaves them more money.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cheapest: Option<bool>,
}

/// What one card would get.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Prospect {
    /// The card.
    pub resource: String,
    /// Any one of these.
    pub gets: Vec<String>,
    /// The next step: the request for the first of them, or the deposit.
    pub command: String,
}

/// What the user can get in a market, of `wanted.wants`, or of everything if that is empty.
pub fn browse(market: &Market, user: &str, wanted: &Wanted, stop: &AtomicBool) -> Result<Browsing, Error> {
    browse_with(&Prover::new(market, crate::now()), names::user(market, user)?, wanted, stop)
}

fn browse_with(prover: &Prover<'_>, user: UserId, wanted: &Wanted, stop: &AtomicBool) -> Result<Browsing, Error> {
    let (market, started) = (prover.market(), Instant::now());
    let request = wanted.clone().as_a_buyer().request(market, user)?;
    let mut browsing = available(prover, &request, stop)?;
    if request.offers.is_empty() && (market.rules(user).is_empty() || browsing.available.is_empty()) {
        let cards = market.holdings(user).iter().map(|holding| holding.0).collect();
        let pay = Money::if_any(market.currency(), request.pay);
        let command = |card: &str, gets: &[String]| {
            wanted.command(&gets[..1], &[card.to_owned()], pay.as_ref(), wanted.max_transfers)
        };
        let found = prospects(prover, &after(request, started), cards, &browsing, stop, command)?;
        (browsing.offers, browsing.untried) = (found.list, found.untried);
    }
    Ok(browsing)
}

/// What the request's means get.
pub(super) fn available(prover: &Prover<'_>, request: &Request, stop: &AtomicBool) -> Result<Browsing, Error> {
    let (market, user) = (prover.market(), request.user);
    let mut browsing = Browsing { warnings: Warning::words(&offer_warnings(market, request)), ..Browsing::default() };
    for (resource, outcome) in prover.browse(request, stop)? {
        // A set would only repeat one of its tokens.
        if request.wants.is_empty() && market.kind(resource) == ResourceKind::Set {
            continue;
        }
        let resource = market.resource_name(resource).to_owned();
        match outcome.answer {
            Answer::Found { exchange, minimal } => {
                let deal = Deal::new(market, user, exchange);
                let (users, transfers) = (deal.participants().len(), deal.transfers.len());
                let NetChange { gives, pays, earns, .. } = deal.net;
                let cheapest = (pays.is_some() || earns.is_some()).then_some(outcome.cheapest);
                browsing.available.push(Available {
                    resource,
                    gives,
                    pays,
                    earns,
                    users,
                    transfers,
                    minimal,
                    cheapest,
                });
            }
            Answer::Unknown => browsing.unknown.push(resource),
            Answer::None => {}
        }
    }
    browsing.available.sort_by(|a, b| (a.transfers, &a.resource).cmp(&(b.transfers, &b.resource)));
    Ok(browsing)
}

/// The request with what is left of its time.
pub(super) fn after(mut request: Request, started: Instant) -> Request {
    request.time_limit = request.time_limit.saturating_sub(started.elapsed());
    request
}

/// What cards would get as offers.
#[derive(Default)]
pub(super) struct Prospects {
    pub list: Vec<Prospect>,
    pub untried: Vec<String>,
}

/// Some of a user's cards, with all that they may get together.
struct Group<'g> {
    cards: &'g [ResourceId],
    may_get: Vec<ResourceId>,
}

/// What one copy of each card gets as an offer, beyond what is available without one.
///
/// A card gets only what its whole group gets. So it halves the groups, and drops at once those that get nothing.
pub(super) fn prospects(
    prover: &Prover<'_>,
    request: &Request,
    cards: Vec<ResourceId>,
    known: &Browsing,
    stop: &AtomicBool,
    command: impl Fn(&str, &[String]) -> String,
) -> Result<Prospects, Error> {
    /// A group's search takes at most this part of the time that is left, so that a hard one doesn't end them all.
    const SHARE_OF_TIME: u32 = 4;
    let (market, started, mut found) = (prover.market(), Instant::now(), Prospects::default());
    let available: BTreeSet<&str> = known.available.iter().map(|it| it.resource.as_str()).collect();
    let goods = market.resources().filter(|&it| market.kind(it) != ResourceKind::Set);
    let mut may_get = if request.wants.is_empty() { goods.collect() } else { request.wants.clone() };
    may_get.retain(|&card| !available.contains(market.resource_name(card)));
    let mut groups = vec![Group { cards: &cards, may_get }];
    while let Some(Group { cards, may_get }) = groups.pop() {
        if cards.is_empty() || may_get.is_empty() {
            continue;
        }
        let mut trial = after(request.clone(), started);
        trial.time_limit /= SHARE_OF_TIME;
        if trial.time_limit.is_zero() {
            found.untried.extend(names::resource_names(market, cards.iter().copied()));
            continue;
        }
        trial.offers.extend(cards);
        // Only whether there is an exchange matters here, and the smallest is the quicker to find.
        (trial.wants, trial.order) = (may_get, Order::Smallest);
        let mut outcomes = prover.browse(&trial, stop)?;
        outcomes.retain(|(_, outcome)| outcome.answer != Answer::None);
        if let [card] = cards {
            let resource = market.resource_name(*card).to_owned();
            let reached = outcomes.iter().filter(|(_, outcome)| outcome.exchange().is_some());
            let mut gets = names::resource_names(market, reached.map(|&(card, _)| card));
            gets.sort();
            found.untried.extend((gets.len() < outcomes.len()).then(|| resource.clone()));
            found.list.extend((!gets.is_empty()).then(|| Prospect {
                command: command(&resource, &gets),
                resource,
                gets,
            }));
        } else {
            let (first, second) = cards.split_at(cards.len() / 2);
            let may_get: Vec<ResourceId> = outcomes.into_iter().map(|(card, _)| card).collect();
            groups.push(Group { cards: second, may_get: may_get.clone() });
            groups.push(Group { cards: first, may_get });
        }
    }
    found.list.sort_by(|a, b| a.resource.cmp(&b.resource));
    found.untried.sort();
    Ok(found)
}

impl Snapshot {
    /// What the user can get in the vault, of `wanted.wants`, or of everything if that is empty.
    pub fn browse(&self, user: UserId, wanted: &Wanted, stop: &AtomicBool) -> Result<Browsing, Error> {
        self.request(wanted, user)?;
        browse_with(&self.prover(), user, wanted, stop)
    }
}

impl Game {
    /// The same as [`Snapshot::browse`], with what the user's cards outside the vault would get.
    pub async fn browse(
        &self,
        snapshot: &Snapshot,
        user: UserId,
        wanted: &Wanted,
        stop: &AtomicBool,
    ) -> Result<Browsing, Error> {
        let (started, mut browsing) = (Instant::now(), snapshot.browse(user, wanted, stop)?);
        let rest = wanted.clone().within(wanted.time().saturating_sub(started.elapsed()));
        self.add_deposit_prospects(snapshot, user, &rest, &mut browsing, stop).await?;
        Ok(browsing)
    }

    /// Adds what each of the user's cards outside the vault would get as an offer, beyond what is available.
    pub async fn add_deposit_prospects(
        &self,
        snapshot: &Snapshot,
        user: UserId,
        wanted: &Wanted,
        browsing: &mut Browsing,
        stop: &AtomicBool,
    ) -> Result<(), Error> {
        let outside = self.vault.outside(&snapshot.collections, snapshot.account(user)).await?;
        let cards: BTreeSet<ResourceId> =
            outside.iter().map(|it| it.1).filter(|&it| snapshot.market().holding(user, it) == 0).collect();
        if cards.is_empty() {
            return Ok(());
        }
        let (richer, request) =
            (snapshot.with_deposits(user, cards.iter().copied()), wanted.request(snapshot.market(), user)?);
        let command = |card: &str, _: &[String]| wanted.deposit_command(&[card.to_owned()], None);
        let found = prospects(&richer.prover(), &request, cards.into_iter().collect(), browsing, stop, command)?;
        browsing.deposits = found.list;
        browsing.untried.extend(found.untried);
        Ok(())
    }
}
