//! The cards as a collector looks through them: found, filtered, sorted, and each with the best way to it.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use muac::catalog::{Description, Trait, plain};
use muac::chain::Account;
use muac::flow::{Listing, Wanted, Way, Ways};
use muac::prover::{Amount, ResourceId};
use muac::report::Money;
use muac::{Error, Snapshot};
use serde::Serialize;
use utoipa::ToSchema;

use super::app::App;
use super::error::Reply;
use super::link::picture_path;
use super::params::{self, Params};
use super::searches::{Reached, Turn};

/// Of a collection with thousands of traits, the commonest are offered as filters.
const MAX_TRAITS: usize = 200;
/// With less time left, a further batch of cards would overrun it just to set its search up.
const LEAST_TIME_FOR_A_BATCH: Duration = Duration::from_millis(5);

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

/// How far to count the cards that a player can get, each of which takes a search.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Count {
    All,
    /// Until there is one more than those that are asked for.
    ToTheNextPage,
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
    /// Whether the count stopped once the next page had a card, so that more than `total` may fit.
    #[serde(skip)]
    pub is_cut_short: bool,
    /// How many are left out of those that the user can get, because time ran out for them.
    pub unknown: usize,
    /// The traits to filter by, each with its number of cards.
    pub traits: BTreeMap<String, usize>,
}

/// The cards that fit, in their order.
struct Fitting {
    cards: Vec<String>,
    traits: BTreeMap<String, usize>,
    last_trades: BTreeMap<ResourceId, u32>,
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
        (range, count): (Range<usize>, Count),
        time: Duration,
    ) -> Reply<Shelf> {
        let (app, only_available) = (self.clone(), looking.show == Show::Available);
        let Fitting { mut cards, traits, last_trades } =
            self.read(async move |follower| app.fitting(&*follower.share()?, player, &looking)).await?;
        let page = |cards: &[String]| cards.iter().take(range.end).skip(range.start).cloned().collect::<Vec<_>>();
        let (mut found, mut unknown, mut is_cut_short) = (Ways::default(), 0, false);
        match player {
            Some(player) if only_available => {
                let enough = if count == Count::All { usize::MAX } else { range.end.saturating_add(1) };
                found = self.first_ways(player, &cards, enough, time).await?;
                (unknown, is_cut_short) = (found.unknown.len(), found.ways.len() >= enough);
                cards.retain(|card| found.ways.contains_key(card));
            }
            Some(player) => found = self.first_ways(player, &page(&cards), usize::MAX, time).await?,
            None => {}
        }
        let (app, shown) = (self.clone(), page(&cards));
        let tiles = move |snapshot: &Arc<Snapshot>| app.tiles(snapshot, player, &shown, found, &last_trades);
        let tiles = self.read(async move |follower| follower.read(tiles)).await?;
        Ok(Shelf { cards: tiles, total: cards.len(), is_cut_short, unknown, traits })
    }

    fn fitting(&self, snapshot: &Snapshot, player: Option<Account>, looking: &Looking) -> Result<Fitting, Error> {
        let (market, catalog, last_trades) = (snapshot.market(), &self.settings.catalog, self.activity.last_trades()?);
        let balance = player.filter(|_| looking.show == Show::Affordable).map(|it| snapshot.balance(it));
        let most = looking.max_price.into_iter().chain(balance).min();
        // The asks of all cards take longer than the rest of a screen, so they are looked up only where they decide.
        let (prover, needs_asks) = (snapshot.prover(), most.is_some() || looking.sort == Sort::Price);
        let (mut ranked, mut traits) = (Vec::new(), BTreeMap::<String, usize>::new());
        for card in market.resources() {
            let name = market.resource_name(card);
            let own: Vec<String> =
                catalog.description(name).iter().flat_map(|it| &it.traits).map(Trait::words).collect();
            let title = plain(catalog.title(name));
            let fits = (title.contains(&looking.typed) || plain(name).contains(&looking.typed))
                && looking.traits.iter().all(|it| own.contains(it));
            own.into_iter().for_each(|words| *traits.entry(words).or_default() += 1);
            let ask = (fits && needs_asks).then(|| prover.quotes(card).lowest_ask).flatten().map(|it| it.amount);
            if fits && most.is_none_or(|most| ask.is_some_and(|ask| ask <= most)) {
                let price = ask.filter(|_| looking.sort == Sort::Price);
                let traded = last_trades.get(&card).filter(|_| looking.sort == Sort::Recent);
                ranked.push((price.is_none(), price, Reverse(traded), title, card));
            }
        }
        ranked.sort_unstable();
        let cards = ranked.into_iter().map(|(.., card)| market.resource_name(card).to_owned()).collect();
        let mut traits: Vec<(String, usize)> = traits.into_iter().collect();
        traits.sort_by_key(|it| Reverse(it.1));
        Ok(Fitting { cards, traits: traits.into_iter().take(MAX_TRAITS).collect(), last_trades })
    }

    fn tiles(
        &self,
        snapshot: &Snapshot,
        player: Option<Account>,
        cards: &[String],
        mut found: Ways,
        last_trades: &BTreeMap<ResourceId, u32>,
    ) -> Vec<Tile> {
        let (market, user) = (snapshot.market(), player.and_then(|it| snapshot.find_user(it)));
        let cards = cards.iter().filter_map(|name| market.resource(name));
        let tile = |(card, listing): (ResourceId, Listing)| Tile {
            description: self.settings.catalog.description(&listing.resource).cloned().unwrap_or_default(),
            picture: picture_path(&listing.resource),
            last_traded: last_trades.get(&card).copied(),
            own: user.map_or(0, |user| market.holding(user, card)),
            way: found.ways.remove(&listing.resource).and_then(|ways| ways.into_iter().next()),
            is_unknown: found.unknown.contains(&listing.resource),
            listing,
        };
        cards.clone().zip(snapshot.listings_for(user, cards)).map(tile).collect()
    }

    /// The simplest ways to the cards in their order, until `enough` have one. Each batch is at least as large as all before it.
    async fn first_ways(&self, player: Account, cards: &[String], enough: usize, time: Duration) -> Reply<Ways> {
        let (started, mut found, mut rest) = (Instant::now(), Ways::default(), cards);
        while !rest.is_empty() && found.ways.len() < enough {
            let (searched, left) = (cards.len() - rest.len(), time.saturating_sub(started.elapsed()));
            if searched > 0 && left < LEAST_TIME_FOR_A_BATCH {
                found.unknown.extend(rest.iter().cloned());
                break;
            }
            let batch;
            (batch, rest) = rest.split_at((enough - found.ways.len()).max(searched).min(rest.len()));
            // A hard card mustn't take the time of all the later ones.
            let share = if rest.is_empty() { left } else { left / 2 };
            let more = self.ways(player, self.wanted(player, batch.to_vec(), Vec::new()).within(share), false).await?;
            found.ways.extend(more.ways);
            found.unknown.extend(more.unknown);
        }
        Ok(found)
    }

    /// The simplest way to each wanted card, or else `several` ways to each.
    pub async fn ways(&self, account: Account, wanted: Wanted, several: bool) -> Reply<Ways> {
        let time_limit = wanted.time();
        let search = move |Turn { snapshot, user, time_limit, stop }: Turn<'_>| {
            let wanted = wanted.clone().within(time_limit);
            let ways =
                if several { snapshot.ways(user, &wanted, stop) } else { snapshot.best_ways(user, &wanted, stop) }?;
            let reached = if ways.may_improve { Reached::Something } else { Reached::Proof };
            Ok((ways, reached))
        };
        self.searches.run(&self.follower, account, time_limit, search).await
    }
}
