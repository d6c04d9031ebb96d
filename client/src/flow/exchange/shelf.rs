//! The cards as a collector looks through them: found, filtered and sorted, each with its price and the simplest way to it.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use muac_chain::Account;
use muac_interface::tokens::Criterion;
use muac_prover::{Amount, ResourceId, UserId};
use serde::Serialize;
use utoipa::ToSchema;

use super::listing::Listing;
use super::prices::{Price, Prices};
use super::search::Wanted;
use super::ways::{Way, Ways};
use crate::catalog::{Catalog, Description, Trait, plain};
use crate::flow::names;
use crate::report::by_name;
use crate::{Error, Snapshot};

/// Of a collection with thousands of traits, the commonest are offered as filters.
const MAX_TRAITS: usize = 200;
/// With less time left, a further batch of cards would overrun it just to set its search up.
const LEAST_TIME_FOR_A_BATCH: Duration = Duration::from_millis(5);
/// Prices get this part of the time. In a large market they are found soon, and their proofs would take all of it.
const SHARE_FOR_PRICES: u32 = 4;

/// The order of the cards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sort {
    /// By title, with `#2` before `#10`.
    #[default]
    Name,
    /// The lowest price first.
    Price,
    /// The latest exchange first.
    Recent,
}

/// Which cards are shown to a player.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Show {
    /// All.
    #[default]
    All,
    /// Those that they have a way to.
    Available,
    /// Those whose price their balance covers.
    Affordable,
}

/// What a collector is looking for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Looking {
    /// Part of a name or a title.
    pub typed: String,
    /// As in `Rarity: Rare`. A card must have them all.
    pub traits: Vec<String>,
    /// In which order.
    pub sort: Sort,
    /// Which of them.
    pub show: Show,
    /// The most that a card's price may be.
    pub max_price: Option<Amount>,
    /// The positions of the cards that are to be shown, among all that fit.
    pub range: Range<usize>,
    /// Whether to stop counting the available cards at the first one past the range, since each takes a search.
    pub counts_lazily: bool,
    /// The tokens of this collection are shown, and not the kinds of card.
    pub collection: Option<Account>,
}

/// Who is looking.
#[derive(Clone, Copy, Debug)]
pub enum Shopper {
    /// A player, who gets their ways too.
    Player(UserId),
    /// A visitor, who gets the prices of this user. No rule or fact should name them.
    Stranger(UserId),
}

/// One card.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Tile {
    /// Its name and its quotes.
    #[serde(flatten)]
    pub listing: Listing,
    /// What the catalog says of it.
    #[serde(flatten)]
    pub description: Description,
    /// The path of a small copy of its picture.
    pub picture: String,
    /// What the user, or else a stranger, pays for it. The filters and the order go by this.
    pub price: Option<Price>,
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
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Shelf {
    /// Those in the range.
    pub cards: Vec<Tile>,
    /// How many fit in all.
    pub total: usize,
    /// Whether the count stopped once the next page had a card, so that more than `total` may fit.
    #[serde(skip)]
    pub is_cut_short: bool,
    /// How many are left out of those that the user can get, because time ran out for them.
    pub unknown: usize,
    /// Where prices decide which cards are shown, or their order: how many may have a lower price than was found in time.
    pub unpriced: usize,
    /// The traits to filter by, each with its number of cards.
    pub traits: BTreeMap<String, usize>,
    /// Whether more time may find a lower price or a simpler way.
    #[serde(skip)]
    pub may_improve: bool,
}

/// A vault with what is known of its cards.
#[derive(Clone, Copy)]
pub struct Shop<'s> {
    /// The vault.
    pub snapshot: &'s Snapshot,
    /// The cards' titles and traits.
    pub catalog: &'s Catalog,
    /// The block of each card's latest exchange, by the vault's ids.
    pub last_trades: &'s BTreeMap<ResourceId, u32>,
    /// Where the front serves a card's picture.
    pub picture_path: fn(&str) -> String,
}

/// The searches for one shelf, and what they have found.
struct Searches<'s> {
    snapshot: &'s Snapshot,
    shopper: Shopper,
    started: Instant,
    time: Duration,
    stop: &'s AtomicBool,
    prices: Prices,
    has_all_prices: bool,
    ways: Ways,
}

impl Shopper {
    fn user(self) -> UserId {
        let (Self::Player(user) | Self::Stranger(user)) = self;
        user
    }
}

impl Shop<'_> {
    /// The cards that fit. The searches for their prices and ways take at most `time`.
    pub fn shelf(
        &self,
        shopper: Shopper,
        looking: &Looking,
        time: Duration,
        stop: &AtomicBool,
    ) -> Result<Shelf, Error> {
        let (snapshot, started, is_player) = (self.snapshot, Instant::now(), matches!(shopper, Shopper::Player(_)));
        let (prices, ways) = Default::default();
        let mut searches = Searches { snapshot, shopper, started, time, stop, prices, has_all_prices: false, ways };
        let mut cards = self.fitting(looking);

        let balance =
            (is_player && looking.show == Show::Affordable).then(|| snapshot.market().balance(shopper.user()));
        let most = looking.max_price.into_iter().chain(balance).min();
        let mut unpriced = 0;
        if most.is_some() || looking.sort == Sort::Price {
            searches.price(&cards, time / SHARE_FOR_PRICES)?;
            searches.has_all_prices = true;
            unpriced = searches.prices.open.len();
            let price = |card: &ResourceId| searches.prices.of.get(card).map(|price| price.amount.amount());
            cards.retain(|card| most.is_none_or(|most| price(card).is_some_and(|price| price <= most)));
            if looking.sort == Sort::Price {
                cards.sort_by_cached_key(|card| (price(card).is_none(), price(card)));
            }
        }

        let in_range = |cards: &[ResourceId]| -> Vec<ResourceId> {
            cards.iter().take(looking.range.end).skip(looking.range.start).copied().collect()
        };
        let (mut unknown, mut is_cut_short) = (0, false);
        if is_player && looking.show == Show::Available {
            // A token has no second copy for its holder to get.
            cards
                .retain(|&card| snapshot.token(card).is_none() || snapshot.market().holding(shopper.user(), card) == 0);
            let enough = if looking.counts_lazily { looking.range.end.saturating_add(1) } else { usize::MAX };
            searches.first_available(&cards, enough)?;
            (unknown, is_cut_short) = (searches.ways.unknown.len(), searches.ways.ways.len() >= enough);
            cards.retain(|&card| searches.ways.ways.contains_key(snapshot.market().resource_name(card)));
        } else {
            searches.look_at(&in_range(&cards), searches.time_left())?;
        }
        let may_improve = searches.ways.may_improve || !searches.prices.open.is_empty();
        let (total, traits) = (cards.len(), self.commonest_traits(looking));
        let cards = self.tiles(&in_range(&cards), searches);
        Ok(Shelf { cards, total, is_cut_short, unknown, unpriced, traits, may_improve })
    }

    /// What to suggest in a field that asks for a card: each one's title, or its name where the title is another's too.
    pub fn suggestions(&self, looking: &Looking) -> Vec<String> {
        let market = self.snapshot.market();
        let suggestion = |card: ResourceId| {
            let name = market.resource_name(card);
            let title = self.catalog.title(name);
            if self.catalog.name(market, title) == name { title } else { name }.to_owned()
        };
        self.fitting(looking).into_iter().take(looking.range.end).skip(looking.range.start).map(suggestion).collect()
    }

    /// All the cards, or all the collection's tokens that the snapshot has.
    fn stock(&self, looking: &Looking) -> Vec<ResourceId> {
        let market = self.snapshot.market();
        let Some(address) = looking.collection else { return market.cards().collect() };
        self.snapshot.resource_of(&Criterion::Collection(address)).map_or(&[][..], |it| market.members(it)).to_vec()
    }

    fn description(&self, card: ResourceId) -> Option<&Description> {
        match self.snapshot.token(card) {
            Some(token) => self.catalog.token_description(token),
            None => self.catalog.description(self.snapshot.market().resource_name(card)),
        }
    }

    fn last_trade(&self, card: ResourceId) -> Option<u32> {
        self.last_trades.get(&self.snapshot.vault_id(card)).copied()
    }

    fn traits_of(&self, card: ResourceId) -> &[Trait] {
        self.description(card).map_or(&[], |it| &it.traits)
    }

    /// The cards with the name and the traits, by title, or the latest traded first.
    fn fitting(&self, looking: &Looking) -> Vec<ResourceId> {
        let (market, typed) = (self.snapshot.market(), plain(&looking.typed));
        let mut titled = Vec::new();
        let has_traits = |&card: &ResourceId| {
            looking.traits.iter().all(|wanted| self.traits_of(card).iter().any(|own| own.words() == *wanted))
        };
        for card in self.stock(looking).into_iter().filter(has_traits) {
            // A token goes by its number alone, which its collection's name or address mustn't hide in a search.
            let whole = market.resource_name(card);
            let name = whole.rfind('#').filter(|_| looking.collection.is_some()).map_or(whole, |at| &whole[at..]);
            let title = plain(self.catalog.title(name));
            if title.contains(&typed) || plain(name).contains(&typed) {
                titled.push((title, card));
            }
        }
        titled.sort_by(|(a, _), (b, _)| by_name(a, b));
        let mut cards: Vec<ResourceId> = titled.into_iter().map(|(_, card)| card).collect();
        if looking.sort == Sort::Recent {
            cards.sort_by_cached_key(|&card| Reverse(self.last_trade(card)));
        }
        cards
    }

    fn commonest_traits(&self, looking: &Looking) -> BTreeMap<String, usize> {
        let (mut by_trait, mut counts) = (BTreeMap::<&Trait, usize>::new(), BTreeMap::<String, usize>::new());
        for own in self.stock(looking).into_iter().flat_map(|card| self.traits_of(card)) {
            *by_trait.entry(own).or_default() += 1;
        }
        for (own, count) in by_trait {
            *counts.entry(own.words()).or_default() += count;
        }
        let mut counts: Vec<(String, usize)> = counts.into_iter().collect();
        counts.sort_by_key(|&(_, count)| Reverse(count));
        counts.into_iter().take(MAX_TRAITS).collect()
    }

    fn tiles(&self, cards: &[ResourceId], Searches { shopper, mut prices, mut ways, .. }: Searches<'_>) -> Vec<Tile> {
        let listings = self.snapshot.listings_for(Some(shopper.user()), cards.iter().copied());
        let tile = |(card, listing): (&ResourceId, Listing)| Tile {
            description: self.description(*card).cloned().unwrap_or_default(),
            picture: (self.picture_path)(&listing.resource),
            price: prices.of.remove(card),
            last_traded: self.last_trade(*card),
            own: self.snapshot.market().holding(shopper.user(), *card),
            way: ways.ways.remove(&listing.resource).and_then(|ways| ways.into_iter().next()),
            is_unknown: ways.unknown.contains(&listing.resource),
            listing,
        };
        cards.iter().zip(listings).map(tile).collect()
    }
}

impl Searches<'_> {
    fn time_left(&self) -> Duration {
        self.time.saturating_sub(self.started.elapsed())
    }

    fn wanted(&self, cards: &[ResourceId], time: Duration) -> Wanted {
        let mut wanted = Wanted::new(names::resource_names(self.snapshot.market(), cards.iter().copied()));
        wanted.time_limit = time;
        wanted
    }

    fn price(&mut self, cards: &[ResourceId], time: Duration) -> Result<(), Error> {
        let found = self.snapshot.prices(self.shopper.user(), &self.wanted(cards, time), self.stop)?;
        self.prices.of.extend(found.of);
        self.prices.open.extend(found.open);
        Ok(())
    }

    /// Finds the cards' prices, unless it has them, and a player's ways.
    fn look_at(&mut self, cards: &[ResourceId], time: Duration) -> Result<(), Error> {
        let (started, is_player) = (Instant::now(), matches!(self.shopper, Shopper::Player(_)));
        if !self.has_all_prices {
            self.price(cards, time / SHARE_FOR_PRICES)?;
        }
        if is_player && !cards.is_empty() {
            let wanted = self.wanted(cards, time.saturating_sub(started.elapsed()));
            let found = self.snapshot.best_ways_at(self.shopper.user(), &wanted, &self.prices, self.stop)?;
            self.ways.ways.extend(found.ways);
            self.ways.unknown.extend(found.unknown);
            self.ways.may_improve |= found.may_improve;
        }
        Ok(())
    }

    /// Looks at the cards in their order, until `enough` have a way. Each batch is at least as large as all before it.
    fn first_available(&mut self, cards: &[ResourceId], enough: usize) -> Result<(), Error> {
        let mut rest = cards;
        while !rest.is_empty() && self.ways.ways.len() < enough {
            let (searched, left) = (cards.len() - rest.len(), self.time_left());
            if searched > 0 && left < LEAST_TIME_FOR_A_BATCH {
                self.ways.unknown.extend(names::resource_names(self.snapshot.market(), rest.iter().copied()));
                self.ways.may_improve = true;
                break;
            }
            let batch;
            (batch, rest) = rest.split_at((enough - self.ways.ways.len()).max(searched).min(rest.len()));
            // A hard card mustn't take the time of all the later ones.
            self.look_at(batch, if rest.is_empty() { left } else { left / 2 })?;
        }
        Ok(())
    }
}
