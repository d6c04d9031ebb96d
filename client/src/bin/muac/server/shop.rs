//! Asks the library for cards, prices and ways, on behalf of the page and the API.

use std::sync::Arc;
use std::time::Duration;

use muac::chain::Account;
use muac::error::InputError;
use muac::flow::{CollectionReport, Inbox, Looking, Shelf, Shop, Shopper, Show, Sort, Wanted, Ways};
use muac::prover::{Amount, UserId};
use muac::report::Money;
use muac::{Error, Snapshot};

use super::app::App;
use super::error::Reply;
use super::link::picture_path;
use super::params::{self, Params};
use super::searches::{Reached, Turn};

/// A visitor sees the prices of this account, whose key nobody has.
pub const STRANGER: Account = Account([0; 32]);

/// What the query looks for, apart from its `max_price` and its range.
pub fn looking(query: &Params) -> Result<Looking, Error> {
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
    let mut looking = Looking::default();
    looking.typed = query.text("q").unwrap_or_default().to_owned();
    looking.traits = query.texts("trait").map(str::to_owned).collect();
    (looking.sort, looking.show) = (sort, show);
    Ok(looking)
}

fn reached(may_improve: bool) -> Reached {
    if may_improve { Reached::Something } else { Reached::Proof }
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

    /// The cards that fit. Finding their prices and the ways to them takes at most `time`.
    pub async fn shelf(self: &Arc<Self>, player: Option<Account>, looking: Looking, time: Duration) -> Reply<Shelf> {
        let (app, activity) = (self.clone(), self.activity.clone());
        let last_trades = self.read(async move |_| activity.last_trades()).await?;
        let own = match looking.collection {
            Some(address) => Some(self.whole_collection(player.unwrap_or(STRANGER), address).await?),
            None => None,
        };
        let search = move |Turn { snapshot, user, time_limit, stop }: Turn<'_>| {
            let (snapshot, user) = own.as_ref().map_or((snapshot, user), |(snapshot, user)| (&**snapshot, *user));
            let shop = Shop { snapshot, catalog: &app.settings.catalog, last_trades: &last_trades, picture_path };
            let shopper = if player.is_some() { Shopper::Player(user) } else { Shopper::Stranger(user) };
            let shelf = shop.shelf(shopper, &looking, time_limit, stop)?;
            let reached = reached(shelf.may_improve);
            Ok((shelf, reached))
        };
        self.searches.run(&self.follower, player.unwrap_or(STRANGER), time.min(self.settings.time_limit), search).await
    }

    /// A snapshot that also has the collection's tokens which only the catalog knows.
    pub async fn whole_collection(
        self: &Arc<Self>,
        account: Account,
        address: Account,
    ) -> Reply<(Arc<Snapshot>, UserId)> {
        let app = self.clone();
        self.read(async move |follower| app.stocked.with(&follower, &app.settings.catalog, address, account).await)
            .await
    }

    /// The collection with this name or address, which needn't be in the vault.
    pub async fn collection(&self, name: String) -> Reply<CollectionReport> {
        self.read(async move |follower| {
            let (game, snapshot) = (follower.game(), follower.share()?);
            let address = game.collection_named(&name, snapshot.collection_names())?;
            let known = game.knowing(&snapshot, [&format!("any {address}")]).await?;
            known.collection_report(address).ok_or_else(|| InputError::NotACollection(address).into())
        })
        .await
    }

    /// What others would give now for the account's cards and tokens.
    pub async fn inbox(&self, account: Account, time: Duration) -> Reply<Inbox> {
        let limits = self.wanted(account, Vec::new(), Vec::new());
        let search = move |Turn { snapshot, user, time_limit, stop }: Turn<'_>| {
            let inbox = snapshot.inbox(user, &limits.clone().within(time_limit), stop)?;
            let reached = reached(!inbox.untried.is_empty());
            Ok((inbox, reached))
        };
        self.searches.run(&self.follower, account, time.min(self.settings.time_limit), search).await
    }

    /// Titles for a field that asks for a card.
    pub async fn suggestions(self: &Arc<Self>, looking: Looking) -> Reply<Vec<String>> {
        let app = self.clone();
        self.read(async move |follower| {
            let (snapshot, catalog) = (&*follower.share()?, &app.settings.catalog);
            Ok(Shop { snapshot, catalog, last_trades: &Default::default(), picture_path }.suggestions(&looking))
        })
        .await
    }

    /// The account's price of each wanted card, and several ways to each.
    pub async fn ways(&self, account: Account, wanted: Wanted) -> Reply<Ways> {
        let (time_limit, own) = (wanted.time(), self.own_snapshot(account, &wanted).await?);
        let search = move |Turn { snapshot, user, time_limit, stop }: Turn<'_>| {
            let (snapshot, user) = own.as_ref().map_or((snapshot, user), |(snapshot, user)| (snapshot, *user));
            let ways = snapshot.ways(user, &wanted.clone().within(time_limit), stop)?;
            let reached = reached(ways.may_improve);
            Ok((ways, reached))
        };
        self.searches.run(&self.follower, account, time_limit, search).await
    }
}
