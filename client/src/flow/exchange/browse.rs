//! What a user can get now, and who gives a card.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use muac_prover::{Amount, Answer, Market, Prover, Quotes, Request, ResourceId, Timestamp, UserId};
use muac_verifier::{Alternatives, Head, Rule};
use serde::Serialize;
use utoipa::ToSchema;

use super::search::{Wanted, offer_warnings};
use crate::flow::names;
use crate::report::{Barter, Deal, Money, NetChange, QuoteReport, Warning};
use crate::{Error, Game, Snapshot};

/// How many of a user's cards are tried as an offer.
const MAX_TRIED: usize = 24;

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

/// Who gives a card, and for what.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Supply {
    /// The card.
    pub resource: String,
    /// In a vault, whether no further token can come to count as it by the operator's word.
    pub sealed: Option<bool>,
    /// How many copies users hold.
    pub held: u64,
    /// The least that it is sold for.
    pub lowest_ask: Option<QuoteReport>,
    /// The most that is bid for it.
    pub highest_bid: Option<QuoteReport>,
    /// The rules that give it, those of its holders first, and then the cheapest first.
    pub givers: Vec<Giver>,
    /// How many such rules there are in all.
    pub total: usize,
}

/// A rule that gives a card.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Giver {
    /// Its owner.
    pub user: String,
    /// How many of the card they hold.
    pub holds: u32,
    /// The rule's id.
    pub rule_id: u32,
    /// Its text.
    pub rule: String,
    /// The same in plain words.
    pub words: String,
    /// The same for a front with its own titles. It is always there.
    #[serde(skip)]
    pub barter: Option<Barter>,
}

/// What the user can get in a market, of `wanted.wants`, or of everything if that is empty.
pub fn browse(market: &Market, user: &str, wanted: &Wanted, stop: &AtomicBool) -> Result<Browsing, Error> {
    browse_with(&Prover::new(market, crate::now()), names::user(market, user)?, wanted, stop)
}

/// Who gives the card in a market. It lists the givers in this range.
pub fn supply(market: &Market, card: &str, listed: std::ops::Range<usize>) -> Result<Supply, Error> {
    let (resource, now) = (names::resource(market, card)?, crate::now());
    let quotes = if market.has_money() { Prover::new(market, now).quotes(resource) } else { Quotes::default() };
    supply_at(market, now, resource, quotes, listed)
}

/// Where a rule stands among those that give a card. The fields compare in their order.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    lacks_the_card: bool,
    /// The cards asked for each copy given, in steps of 2⁻³², which tell all such fractions apart.
    price: u64,
    is_for_some_only: bool,
    /// How many rules with the same rank and the same cards as their price come before it.
    alike_before: u32,
    asks: Vec<ResourceId>,
    /// The least money that its prices take, where they take nothing else.
    money: Amount,
}

impl Rank {
    /// `None` if the rule doesn't give the card.
    fn of(rule: &Rule<UserId>, alternatives: &[Alternatives], card: ResourceId, holds: u32) -> Option<Self> {
        let gives_it = |&(atom, head): &(usize, &Head)| {
            head.resource == card || Alternatives::of(alternatives, atom).binary_search(&card).is_ok()
        };
        let copies = || rule.heads.iter().enumerate().filter(gives_it).map(|(_, head)| u64::from(head.count));
        let fewest = copies().min()?;
        Some(Self {
            lacks_the_card: u64::from(holds) < fewest,
            price: ((rule.required() as u64) << 32) / copies().sum::<u64>(),
            is_for_some_only: !rule.guards.is_empty() || !rule.named.is_empty(),
            alike_before: 0,
            asks: rule.prices.iter().map(|price| price.resource).collect(),
            money: 0,
        })
    }
}

fn supply_at(
    market: &Market,
    now: Timestamp,
    resource: ResourceId,
    quotes: Quotes,
    listed: std::ops::Range<usize>,
) -> Result<Supply, Error> {
    let (mut rules, mut held) = (Vec::new(), 0);
    for user in market.users() {
        let holds = market.holding(user, resource);
        held += u64::from(holds);
        for (id, rule) in market.rules(user).iter().filter(|(_, rule)| !rule.has_lapsed(now) && rule.limit != Some(0)) {
            if let Some(mut rank) = Rank::of(rule, market.alternatives(user, *id), resource, holds) {
                if let Some(full) =
                    rank.asks.contains(&ResourceId::MONEY).then(|| market.full_rule(user, *id)).flatten()
                {
                    let in_money =
                        (rule.heads.len()..).zip(&rule.prices).filter(|it| it.1.resource == ResourceId::MONEY);
                    rank.money = in_money.filter_map(|it| full.amounts_of(it.0).next()).fold(0, Amount::saturating_add);
                }
                rules.push((rank, market.user_name(user), *id, user, holds));
            }
        }
    }
    rules.sort();
    // Nothing says whether a gem is worth less than an ore, so among equal counts the different prices take turns.
    let mut earlier: BTreeMap<Rank, u32> = BTreeMap::new();
    for (rank, ..) in &mut rules {
        rank.alike_before =
            *earlier.entry(Rank { money: 0, ..rank.clone() }).and_modify(|count| *count += 1).or_default();
    }
    rules.sort();
    let giver = |&(_, name, id, user, holds): &(Rank, &str, _, _, _)| {
        let rule = market.full_rule(user, id)?;
        let barter = Some(Barter::of(market, Some(name), &rule, |&it| market.user_name(it).to_owned()));
        let (rule, words) = (market.full_rule_text(&rule), market.full_rule_in_words(Some(name), &rule));
        Some(Giver { user: name.to_owned(), holds, rule_id: id.0, rule, words, barter })
    };
    let givers = rules.iter().take(listed.end).skip(listed.start).filter_map(giver).collect();
    let [lowest_ask, highest_bid] =
        [quotes.lowest_ask, quotes.highest_bid].map(|quote| quote.map(|it| QuoteReport::new(market, it)));
    Ok(Supply {
        resource: market.resource_name(resource).to_owned(),
        sealed: None,
        held,
        lowest_ask,
        highest_bid,
        givers,
        total: rules.len(),
    })
}

fn browse_with(prover: &Prover<'_>, user: UserId, wanted: &Wanted, stop: &AtomicBool) -> Result<Browsing, Error> {
    let (market, started) = (prover.market(), Instant::now());
    let request = wanted.clone().as_a_buyer().request(market, user)?;
    let mut browsing = Browsing { warnings: Warning::words(&offer_warnings(market, &request)), ..Browsing::default() };
    for (resource, outcome) in prover.browse(&request, stop)? {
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
    if request.offers.is_empty() && (market.rules(user).is_empty() || browsing.available.is_empty()) {
        let cards = market.holdings(user).iter().map(|holding| holding.0).collect();
        let pay = Money::if_any(market.currency(), request.pay);
        let command = |card: &str, gets: &[String]| {
            wanted.command(&gets[..1], &[card.to_owned()], pay.as_ref(), wanted.max_transfers)
        };
        browsing.offers = prospects(prover, &after(request, started), cards, &browsing, stop, command)?;
    }
    Ok(browsing)
}

/// The request with what is left of its time.
fn after(mut request: Request, started: Instant) -> Request {
    request.time_limit = request.time_limit.saturating_sub(started.elapsed());
    request
}

/// What each of the cards gets as an offer, beyond what is available without one.
fn prospects(
    prover: &Prover<'_>,
    request: &Request,
    mut cards: Vec<ResourceId>,
    known: &Browsing,
    stop: &AtomicBool,
    command: impl Fn(&str, &[String]) -> String,
) -> Result<Vec<Prospect>, Error> {
    cards.truncate(MAX_TRIED);
    let (market, started) = (prover.market(), Instant::now());
    let available: BTreeSet<&str> = known.available.iter().map(|it| it.resource.as_str()).collect();
    let mut prospects = Vec::new();
    for (done, &card) in cards.iter().enumerate() {
        let mut trial = after(request.clone(), started);
        trial.time_limit /= (cards.len() - done) as u32;
        trial.offers.push(card);
        let found = prover.browse(&trial, stop)?.into_iter().filter(|(_, outcome)| outcome.exchange().is_some());
        let mut gets = names::resource_names(market, found.map(|it| it.0));
        gets.retain(|name| !available.contains(name.as_str()));
        gets.sort();
        let resource = market.resource_name(card).to_owned();
        prospects.extend((!gets.is_empty()).then(|| Prospect { command: command(&resource, &gets), resource, gets }));
    }
    prospects.sort_by(|a, b| a.resource.cmp(&b.resource));
    Ok(prospects)
}

impl Snapshot {
    /// What the user can get in the vault, of `wanted.wants`, or of everything if that is empty.
    pub fn browse(&self, user: UserId, wanted: &Wanted, stop: &AtomicBool) -> Result<Browsing, Error> {
        self.request(wanted, user)?;
        browse_with(&self.prover(), user, wanted, stop)
    }

    /// Who gives the card in the vault. It lists the givers in this range.
    pub fn supply(&self, card: &str, listed: std::ops::Range<usize>) -> Result<Supply, Error> {
        let resource = names::resource(self.market(), card)?;
        let supply = supply_at(self.market(), self.now(), resource, self.prover().quotes(resource), listed)?;
        Ok(Supply { sealed: Some(self.is_sealed(resource)), ..supply })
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
        browsing.deposits = self.deposit_prospects(snapshot, user, &rest, &browsing, stop).await?;
        Ok(browsing)
    }

    /// What each of the user's cards outside the vault would get as an offer, beyond what is `known` to be available.
    pub async fn deposit_prospects(
        &self,
        snapshot: &Snapshot,
        user: UserId,
        wanted: &Wanted,
        known: &Browsing,
        stop: &AtomicBool,
    ) -> Result<Vec<Prospect>, Error> {
        let outside = self.vault.outside(&snapshot.collections, snapshot.account(user)).await?;
        let cards: BTreeSet<ResourceId> =
            outside.iter().map(|it| it.1).filter(|&it| snapshot.market().holding(user, it) == 0).collect();
        if cards.is_empty() {
            return Ok(Vec::new());
        }
        let (richer, request) =
            (snapshot.with_deposits(user, cards.iter().copied()), wanted.request(snapshot.market(), user)?);
        let command = |card: &str, _: &[String]| wanted.deposit_command(&[card.to_owned()], None);
        prospects(&richer.prover(), &request, cards.into_iter().collect(), known, stop, command)
    }
}
