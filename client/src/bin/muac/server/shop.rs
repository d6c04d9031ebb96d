//! The cards as a collector looks through them: found, filtered, sorted, and each with the best way to it.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use muac::catalog::{Description, plain};
use muac::chain::Account;
use muac::flow::{Listing, Wanted, Way, Ways};
use muac::prover::{Amount, ResourceId};
use muac::report::Money;
use muac::{Error, Follower};
use serde::Serialize;
use utoipa::ToSchema;

use super::app::App;
use super::error::Reply;
use super::params::{self, Params};
use super::searches::{Reached, Turn};

/// Of a collection with thousands of traits, the commonest are offered as filters.
const MAX_TRAITS: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
    Name,
    /// The lowest ask first.
    Price,
    /// The latest exchange first.
    Recent,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Show {
    All,
    /// Those that the player has a way to.
    Available,
    /// Those whose lowest ask their balance covers.
    Affordable,
}

/// What a collector is looking for.
#[derive(Clone)]
pub struct Looking {
    pub typed: String,
    /// As in `Rarity: Rare`. A card must have them all.
    pub traits: Vec<String>,
    pub sort: Sort,
    pub show: Show,
    /// The most that a card's lowest ask may be.
    pub max_price: Option<Amount>,
}

/// One card.
#[derive(Serialize, ToSchema)]
pub struct Tile {
    #[serde(flatten)]
    pub listing: Listing,
    #[serde(flatten)]
    pub description: Description,
    /// The path of a small copy of its picture.
    pub picture: String,
    /// The block of its latest exchange.
    pub last_traded: Option<u32>,
    /// How many the user holds.
    pub own: u32,
    /// The user's simplest way to it.
    pub way: Option<Way>,
    /// Whether time ran out before a way was found or ruled out.
    pub is_unknown: bool,
}

/// Some of the cards.
#[derive(Serialize, ToSchema)]
pub struct Shelf {
    pub cards: Vec<Tile>,
    /// How many fit in all.
    pub total: usize,
    /// How many are left out of those that the user can get, because time ran out for them.
    pub unknown: usize,
    /// The traits to filter by, each with its number of cards.
    pub traits: BTreeMap<String, usize>,
}

impl Looking {
    pub fn new(query: &Params) -> Result<Self, Error> {
        let sort = match query.text("sort") {
            None | Some("name") => Sort::Name,
            Some("price") => Sort::Price,
            Some("recent") => Sort::Recent,
            _ => return Err(Error::input("`sort` is name, price or recent")),
        };
        let show = match query.text("show") {
            None | Some("all") => Show::All,
            Some("available") => Show::Available,
            Some("affordable") => Show::Affordable,
            _ => return Err(Error::input("`show` is all, available or affordable")),
        };
        let traits = query.texts("trait").map(str::to_owned).collect();
        Ok(Self { typed: plain(query.text("q").unwrap_or_default()), traits, sort, show, max_price: None })
    }
}

pub fn picture_path(card: &str) -> String {
    super::page::link("/api/pictures", &[("card", card)])
}

impl App {
    /// The name of the card that is meant by this name or title.
    pub fn card(&self, typed: &str) -> Result<String, Error> {
        let typed = params::name(typed)?;
        self.follower.read(|snapshot| self.settings.catalog.name(snapshot.market(), &typed))
    }

    pub fn cards(&self, typed: &[String]) -> Result<Vec<String>, Error> {
        typed.iter().map(|it| self.card(it)).collect()
    }

    /// The query's `max_price`, which is in whole coins.
    pub fn max_price(&self, query: &Params) -> Result<Option<Amount>, Error> {
        let parse = |text| Ok(self.follower.read(|it| Money::parse(it.market().currency(), text))??.amount());
        query.text("max_price").map(parse).transpose()
    }

    /// The cards in this range of those that fit. Finding the ways to them takes at most `time`.
    pub async fn shelf(
        self: &Arc<Self>,
        player: Option<Account>,
        looking: Looking,
        range: std::ops::Range<usize>,
        time: Duration,
    ) -> Reply<Shelf> {
        let (app, only_available) = (self.clone(), player.is_some() && looking.show == Show::Available);
        let mut shelf = self.read(async move |follower| app.fitting(&follower, player, &looking)).await?;
        let page = |cards: &mut Vec<Tile>| {
            *cards = std::mem::take(cards).into_iter().take(range.end).skip(range.start).collect()
        };
        if !only_available {
            page(&mut shelf.cards);
        }
        if let Some(player) = player.filter(|_| !shelf.cards.is_empty()) {
            let names = shelf.cards.iter().map(|it| it.listing.resource.clone()).collect();
            let mut found = self.ways(player, self.wanted(player, names, Vec::new()).within(time), false).await?;
            for tile in &mut shelf.cards {
                tile.way = found.ways.remove(&tile.listing.resource).and_then(|ways| ways.into_iter().next());
                tile.is_unknown = found.unknown.contains(&tile.listing.resource);
            }
        }
        if only_available {
            shelf.unknown = shelf.cards.iter().filter(|it| it.is_unknown).count();
            shelf.cards.retain(|it| it.way.is_some());
            shelf.total = shelf.cards.len();
            page(&mut shelf.cards);
        }
        shelf.cards.iter_mut().for_each(|it| it.picture = picture_path(&it.listing.resource));
        Ok(shelf)
    }

    fn fitting(&self, follower: &Follower, player: Option<Account>, looking: &Looking) -> Result<Shelf, Error> {
        let (snapshot, catalog, last_trades) =
            (follower.share()?, &self.settings.catalog, self.activity.last_trades()?);
        let (user, balance) = (player.and_then(|it| snapshot.find_user(it)), player.map(|it| snapshot.balance(it)));
        let (mut cards, mut traits) = (Vec::new(), BTreeMap::<String, usize>::new());
        for (card, listing) in (0..).map(ResourceId).zip(snapshot.listings()) {
            let description = catalog.description(&listing.resource).cloned().unwrap_or_default();
            let own: Vec<String> = description.traits.iter().map(|it| it.words()).collect();
            let is_named = [listing.resource.as_str(), catalog.title(&listing.resource)]
                .iter()
                .any(|it| plain(it).contains(&looking.typed));
            let is_covered = |most| listing.lowest_ask.as_ref().is_some_and(|ask| ask.amount.amount() <= most);
            let fits = is_named
                && looking.traits.iter().all(|it| own.contains(it))
                && looking.max_price.is_none_or(is_covered)
                && (looking.show != Show::Affordable || balance.is_none_or(is_covered));
            own.into_iter().for_each(|words| *traits.entry(words).or_default() += 1);
            let (own, last_traded) =
                (user.map_or(0, |user| snapshot.market().holding(user, card)), last_trades.get(&card).copied());
            cards.extend(fits.then(|| Tile {
                listing,
                description,
                picture: String::new(),
                last_traded,
                own,
                way: None,
                is_unknown: false,
            }));
        }
        cards.sort_by_cached_key(|it| {
            let ask = it.listing.lowest_ask.as_ref().map(|ask| ask.amount.amount());
            let (price, traded) =
                (ask.filter(|_| looking.sort == Sort::Price), it.last_traded.filter(|_| looking.sort == Sort::Recent));
            (price.is_none(), price, Reverse(traded), plain(catalog.title(&it.listing.resource)))
        });
        let mut traits: Vec<(String, usize)> = traits.into_iter().collect();
        traits.sort_by_key(|it| Reverse(it.1));
        Ok(Shelf { total: cards.len(), cards, unknown: 0, traits: traits.into_iter().take(MAX_TRAITS).collect() })
    }

    /// The simplest way to each wanted card, or else `several` ways to each.
    pub async fn ways(&self, account: Account, wanted: Wanted, several: bool) -> Reply<Ways> {
        let time_limit = wanted.time();
        let search = move |Turn { snapshot, user, time_limit, stop }: Turn<'_>| {
            let wanted = wanted.clone().within(time_limit);
            let ways =
                if several { snapshot.ways(user, &wanted, stop) } else { snapshot.best_ways(user, &wanted, stop) }?;
            let reached = if ways.unknown.is_empty() { Reached::Proof } else { Reached::Something };
            Ok((ways, reached))
        };
        self.searches.run(&self.follower, account, time_limit, search).await
    }
}
