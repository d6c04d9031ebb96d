//! The API's routes for a marketplace: cards to look through, ways to them, pictures, prices and feeds.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use muac::activity::{Feed, Sale, Topic};
use muac::catalog::{Picture, Size};
use muac::chain::Account;
use muac::flow::{CollectionReport, Inbox, Shelf, Tile, Ways};
use muac::{Error, Snapshot};
use serde::Serialize;
use tokio::sync::Semaphore;
use utoipa::ToSchema;

use super::{Name, Shared};
use crate::failure::ErrorReport;
use crate::server::app::App;
use crate::server::error::Reply;
use crate::server::face::face;
use crate::server::params::{self, Params};
use crate::server::shop;

const MAX_CARDS: usize = 200;
const MAX_ENTRIES: usize = 200;
/// Even opened by itself, a picture runs no script, loads nothing, and has no access to this site.
const PICTURE_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

/// Each may take a core and hundreds of megabytes, and a screen asks for dozens at once.
static DECODING: Semaphore = Semaphore::const_new(2);

/// The cards, with their descriptions and best prices, and a user's simplest way to each
#[utoipa::path(
    get,
    path = "/api/cards",
    params(
        ("user" = Option<String>, Query, description = "A name or an address"),
        ("q" = Option<String>, Query, description = "Part of a card's name or title"),
        ("trait" = Option<Vec<String>>, Query, description = "As in `Rarity: Rare`"),
        ("show" = Option<String>, Query, description = "`all`, or for a user `available` or `affordable`"),
        ("max_price" = Option<String>, Query, description = "Only cards whose price is at most this, in whole coins"),
        ("sort" = Option<String>, Query, description = "`name`, `price` or `recent`"),
        ("from" = Option<usize>, Query, description = "How many cards to skip. An answer lists at most 200"),
    ),
    responses((status = 200, body = Shelf), (status = "default", body = ErrorReport))
)]
pub async fn market(State(app): Shared, query: Params) -> Reply<Json<Shelf>> {
    Ok(Json(shelf(&app, &query, None).await?))
}

async fn shelf(app: &Arc<App>, query: &Params, collection: Option<Account>) -> Reply<Shelf> {
    let user = query.text("user").map(|name| app.account(&params::name(name)?)).transpose()?;
    let from = query.number("from")?.unwrap_or(0);
    let mut looking = shop::looking(query)?;
    (looking.max_price, looking.collection) = (app.max_price(query)?, collection);
    looking.range = from..from.saturating_add(MAX_CARDS);
    app.shelf(user, looking, app.settings.time_limit).await
}

/// The collections that the operator has named.
#[derive(Serialize, ToSchema)]
pub struct Collections {
    /// By name.
    collections: Vec<CollectionReport>,
}

/// The collections that the operator has named, with their floors and best bids
#[utoipa::path(
    get,
    path = "/api/collections",
    responses((status = 200, body = Collections), (status = "default", body = ErrorReport))
)]
pub async fn collections(State(app): Shared) -> Reply<Json<Collections>> {
    let collections = app.read(async |follower| Ok(follower.share()?.named_collections())).await?;
    Ok(Json(Collections { collections }))
}

/// Some of a collection's tokens. The fields mean what those of the cards do.
#[derive(Serialize, ToSchema)]
pub struct Tokens {
    collection: CollectionReport,
    tokens: Vec<Tile>,
    total: usize,
    unknown: usize,
    unpriced: usize,
    traits: BTreeMap<String, usize>,
}

/// A collection's tokens that the vault or the catalog knows, as `/api/cards` gives the cards
#[utoipa::path(
    get,
    path = "/api/collections/{collection}/tokens",
    params(
        ("collection" = String, Path, description = "A name or an address"),
        ("user" = Option<String>, Query, description = "A name or an address"),
        ("q" = Option<String>, Query, description = "Part of a token's number"),
        ("trait" = Option<Vec<String>>, Query, description = "As in `Hat: Gold crown`"),
        ("show" = Option<String>, Query, description = "`all`, or for a user `available` or `affordable`"),
        ("max_price" = Option<String>, Query, description = "Only tokens whose price is at most this, in whole coins"),
        ("sort" = Option<String>, Query, description = "`name`, `price` or `recent`"),
        ("from" = Option<usize>, Query, description = "How many tokens to skip. An answer lists at most 200"),
    ),
    responses((status = 200, body = Tokens), (status = "default", body = ErrorReport))
)]
pub async fn tokens(State(app): Shared, name: Name, query: Params) -> Reply<Json<Tokens>> {
    let collection = app.collection(params::name(&name?)?).await?;
    let Shelf { cards, total, unknown, unpriced, traits, .. } = shelf(&app, &query, Some(collection.address)).await?;
    Ok(Json(Tokens { collection, tokens: cards, total, unknown, unpriced, traits }))
}

/// The bids and the swaps that a user could accept now
#[utoipa::path(
    get,
    path = "/api/users/{user}/inbox",
    params(("user" = String, Path, description = "A name or an address")),
    responses((status = 200, body = Inbox), (status = "default", body = ErrorReport))
)]
pub async fn inbox(State(app): Shared, user: Name) -> Reply<Json<Inbox>> {
    Ok(Json(app.inbox(app.account(&params::name(&user?)?)?, app.settings.time_limit).await?))
}

/// A user's ways to a card: by a rule, for an offer, for money, or for both
#[utoipa::path(
    get,
    path = "/api/cards/{card}/ways",
    params(
        ("card" = String, Path),
        ("user" = String, Query, description = "A name or an address"),
        ("from" = Option<String>, Query, description = "Only this user's copies count"),
    ),
    responses((status = 200, body = Ways), (status = "default", body = ErrorReport))
)]
pub async fn ways(State(app): Shared, card: Name, query: Params) -> Reply<Json<Ways>> {
    let account = app.account(&query.name("user")?)?;
    let mut wanted = app.wanted(account, vec![app.card(&card?)?], Vec::new());
    wanted.from = query.text("from").map(params::name).transpose()?;
    Ok(Json(app.ways(account, wanted).await?))
}

/// A card's latest sales for money, oldest first
#[utoipa::path(
    get,
    path = "/api/cards/{card}/sales",
    params(("card" = String, Path)),
    responses((status = 200, body = Vec<Sale>), (status = "default", body = ErrorReport))
)]
pub async fn sales(State(app): Shared, card: Name) -> Reply<Json<Vec<Sale>>> {
    Ok(Json(app.sales(app.card(&card?)?).await?))
}

/// A card's picture, or else one that is drawn from its name
#[utoipa::path(
    get,
    path = "/api/pictures",
    params(("card" = String, Query), ("size" = Option<String>, Query, description = "`large`, or else it is small")),
    responses((status = 200, content_type = "image/*"), (status = "default", body = ErrorReport))
)]
pub async fn picture(State(app): Shared, query: Params) -> Reply<Response> {
    let (card, size) =
        (query.name("card")?, if query.text("size") == Some("large") { Size::Large } else { Size::Small });
    let place = DECODING.acquire().await;
    let Picture { media_type, bytes, .. } = tokio::task::spawn_blocking(move || {
        let _place = place;
        // The catalog has a token under its collection's address.
        let spelled = |snapshot: &Arc<Snapshot>| {
            let is_card = snapshot.market().resource(&card).is_some_and(|it| snapshot.criterion(it).is_none());
            app.game().spelled_out(&card, snapshot.collection_names()).ok().filter(|_| !is_card)
        };
        let card = app.follower.read(spelled).ok().flatten().unwrap_or(card);
        let found = app.settings.catalog.picture(&card, size).inspect_err(|error| tracing::warn!(%error, "no picture"));
        found.ok().flatten().unwrap_or_else(|| Picture::svg(face(&card).into_string()))
    })
    .await?;
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_SECURITY_POLICY, PICTURE_POLICY),
        (header::CACHE_CONTROL, "max-age=3600"),
    ];
    Ok((headers, bytes.to_vec()).into_response())
}

/// What has moved in the market, or of one card, collection or user, the latest first
#[utoipa::path(
    get,
    path = "/api/activity",
    params(
        ("card" = Option<String>, Query),
        ("collection" = Option<String>, Query, description = "A name or an address"),
        ("user" = Option<String>, Query, description = "A name or an address"),
        ("news_after" = Option<u64>, Query, description = "With `user`: only the exchanges after this id that others have signed"),
        ("before" = Option<u64>, Query, description = "Only entries with lower ids"),
        ("limit" = Option<usize>, Query, description = "How many: 50 by default, and at most 200"),
    ),
    responses((status = 200, body = Feed), (status = "default", body = ErrorReport))
)]
pub async fn activity(State(app): Shared, query: Params) -> Reply<Json<Feed>> {
    let user = query.text("user").map(|name| app.account(&params::name(name)?)).transpose()?;
    let topic = match (query.text("card"), query.text("collection"), user, query.id("news_after")?) {
        (None, None, None, None) => Topic::Market,
        (Some(card), None, None, None) => Topic::Card(app.card(card)?),
        (None, Some(name), None, None) => Topic::Collection(app.collection(params::name(name)?).await?.address),
        (None, None, Some(user), None) => Topic::Player(user),
        (None, None, Some(user), seen) => Topic::News(user, seen),
        _ => {
            let words = "a feed is of one `card`, `collection` or `user`, and `news_after` needs a `user`";
            return Err(Error::input(words).into());
        }
    };
    Ok(Json(app.feed(topic, query.id("before")?, query.number("limit")?.unwrap_or(50).min(MAX_ENTRIES)).await?))
}
