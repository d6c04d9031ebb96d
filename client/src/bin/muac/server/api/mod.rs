//! The API. Each route converts its input, calls one flow, and returns the report. Doc comments here are its OpenAPI text.

mod collecting;
mod constraints;
mod planning;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use constraints::NameConstraints;
use futures::{StreamExt, stream};
use muac::chain::Account;
use muac::flow::{Browsing, HistoryReport, RequestBody, RuleList, Status, Supply, UserStatus};
use muac::prover::Order;
use muac::report::Finding;
use muac::verifier::MAX_TRANSFERS;
use muac::{Change, Error, Proposal};
use serde::Serialize;
use utoipa::{OpenApi, ToSchema};

use super::app::{Answer, App};
use super::error::{ApiError, Reply};
use super::params::{self, Body, Params};
use crate::failure::ErrorReport;

const MAX_HISTORY: usize = 500;
const MAX_GIVERS: usize = 1000;

type Shared = State<Arc<App>>;
type Name = Result<Path<String>, PathRejection>;

#[derive(OpenApi)]
#[openapi(
    info(
        title = "muac",
        description = "A vault's state at its latest final block, and fair exchanges in it. No route here signs anything."
    ),
    modifiers(&NameConstraints),
    paths(
        health,
        super::metrics::metrics,
        status,
        request,
        planning::plan,
        browse,
        card,
        cards,
        rules,
        history,
        changes,
        collecting::market,
        collecting::collections,
        collecting::tokens,
        collecting::inbox,
        collecting::ways,
        collecting::sales,
        collecting::picture,
        collecting::activity
    )
)]
struct Document;

pub fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/health", get(health))
        .route("/api/openapi.json", get(async || Json(Document::openapi())))
        .route("/api/status", get(status))
        .route("/api/request", post(request))
        .route("/api/plan", post(planning::plan))
        .route("/api/browse", get(browse))
        .route("/api/cards/{card}", get(card))
        .route("/api/users/{user}/cards", get(cards))
        .route("/api/users/{user}/rules", get(rules))
        .route("/api/users/{user}/history", get(history))
        .route("/api/users/{user}/inbox", get(collecting::inbox))
        .route("/api/cards", get(collecting::market))
        .route("/api/cards/{card}/ways", get(collecting::ways))
        .route("/api/cards/{card}/sales", get(collecting::sales))
        .route("/api/collections", get(collecting::collections))
        .route("/api/collections/{collection}/tokens", get(collecting::tokens))
        .route("/api/pictures", get(collecting::picture))
        .route("/api/activity", get(collecting::activity))
        .route("/api/changes", get(changes))
}

/// A server that is in step with its chain.
#[derive(Serialize, ToSchema)]
struct Health {
    /// The version of muac.
    version: &'static str,
    /// The block that its answers are from.
    block: u32,
    /// How many long searches are under way.
    long_searches: usize,
    /// How many changes it has seen since it started. This grows with each event of `/api/changes`.
    changes: u64,
    /// With status 503, where only its index of activity fails.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<&'static str>,
}

/// The answer to a request.
#[derive(Serialize, ToSchema)]
struct Answered {
    #[serde(flatten)]
    finding: Finding,
    /// The block that it holds for.
    block: u32,
    /// With an exchange, what `muac request --out` saves and `muac submit` settles.
    #[schema(value_type = Option<Object>)]
    proposal: Option<Proposal>,
}

fn account(app: &App, name: Name) -> Reply<Account> {
    Ok(app.account(&params::name(&name?)?)?)
}

/// Whether the server is in step with its chain
#[utoipa::path(get, path = "/health", responses((status = 200, body = Health), (status = 503, body = ErrorReport)))]
async fn health(State(app): Shared) -> Reply<(axum::http::StatusCode, Json<Health>)> {
    let health = Health {
        version: env!("CARGO_PKG_VERSION"),
        block: app.follower.read(|snapshot| snapshot.block.number)?,
        long_searches: app.searches.long_ones(),
        changes: app.follower.change_count(),
        error: app.index_is_failing().then_some("the server can't note new activity. Its log says why"),
    };
    let status = health.error.map_or(axum::http::StatusCode::OK, |_| axum::http::StatusCode::SERVICE_UNAVAILABLE);
    Ok((status, Json(health)))
}

/// The vault's holdings, rules and facts
#[utoipa::path(
    get,
    path = "/api/status",
    params(("user" = Option<String>, Query, description = "Only this user, with their tokens")),
    responses((status = 200, body = Status), (status = "default", body = ErrorReport))
)]
async fn status(State(app): Shared, query: Params) -> Reply<Response> {
    let user = query.text("user").map(|name| app.account(&params::name(name)?)).transpose()?;
    let status = async move |follower: muac::Follower| {
        let (game, snapshot) = (follower.game(), follower.share()?);
        let status = match user {
            Some(account) => game.status_of(&snapshot, account).await?,
            None => game.status(&snapshot),
        };
        Ok(Json(status).into_response())
    };
    app.read(status).await
}

/// The smallest fair exchange, or the cheapest, that gets a user what they want
#[utoipa::path(
    post,
    path = "/api/request",
    request_body = RequestBody,
    responses((status = 200, description = "Also where there is no exchange", body = Answered), (status = "default", body = ErrorReport))
)]
async fn request(State(app): Shared, Body(body): Body<RequestBody>) -> Reply<Json<Answered>> {
    let account = app.account(&params::name(&body.user)?)?;
    if !(1..=MAX_TRANSFERS).contains(&body.want.len()) || body.offer.len() > MAX_TRANSFERS {
        return Err(
            Error::input(format!("a request wants 1 to {MAX_TRANSFERS} cards, and offers at most as many")).into()
        );
    }
    let mut wanted = app.wanted(account, app.cards(&body.want)?, app.cards(&body.offer)?);
    (wanted.pay, wanted.from, wanted.without_rules) = (body.pay, body.from, body.without_rules);
    wanted.order = if body.cheapest { Order::Cheapest } else { Order::Smallest };
    wanted.max_transfers = body.max_transfers.unwrap_or(MAX_TRANSFERS).min(MAX_TRANSFERS);
    if let Some(seconds) = body.time_limit {
        let asked =
            Duration::try_from_secs_f64(seconds).map_err(|_| Error::input("`time_limit` is a number of seconds"))?;
        wanted.time_limit = wanted.time_limit.min(asked);
    }
    Ok(Json(match app.find(account, wanted.clone()).await? {
        Answer::Found(mut found) => {
            if body.name_tokens {
                found = app
                    .read(async move |follower| follower.game().name_tokens(&mut found).await.map(|()| found))
                    .await?;
            }
            Answered { block: found.block, finding: Finding::Found(found.deal), proposal: Some(found.proposal) }
        }
        Answer::Missing { mut missing, block } => {
            if !body.skip_deposit_hint {
                missing.deposit = app.deposit_hint(account, wanted).await?;
            }
            Answered { finding: Finding::Missing(*missing), block, proposal: None }
        }
    }))
}

/// What a user can get now, and for what
#[utoipa::path(
    get,
    path = "/api/browse",
    params(
        ("user" = String, Query, description = "A name or an address"),
        ("want" = Option<Vec<String>>, Query, description = "Look only at these cards"),
        ("offer" = Option<Vec<String>>, Query, description = "What the user is ready to give this once"),
        ("pay" = Option<String>, Query, description = "The most that the user is ready to pay, in whole coins"),
    ),
    responses((status = 200, body = Browsing), (status = "default", body = ErrorReport))
)]
async fn browse(State(app): Shared, query: Params) -> Reply<Json<Browsing>> {
    let account = app.account(&query.name("user")?)?;
    let mut wanted = app.wanted(account, app.cards(&query.names("want")?)?, app.cards(&query.names("offer")?)?);
    wanted.pay = query.text("pay").map(str::to_owned);
    Ok(Json(app.browse_with_deposits(account, wanted).await?))
}

/// Who gives a card, and for what
#[utoipa::path(
    get,
    path = "/api/cards/{card}",
    params(
        ("card" = String, Path),
        ("user" = Option<String>, Query, description = "Whose own rules are no asks or bids"),
        ("from" = Option<usize>, Query, description = "How many givers to skip. An answer lists at most 1,000"),
    ),
    responses((status = 200, body = Supply), (status = "default", body = ErrorReport))
)]
async fn card(State(app): Shared, card: Name, query: Params) -> Reply<Json<Supply>> {
    let (card, from) = (app.card(&card?)?, query.number("from")?.unwrap_or(0));
    let user = query.text("user").map(|name| app.account(&params::name(name)?)).transpose()?;
    Ok(Json(app.supply(user, card, from..from.saturating_add(MAX_GIVERS)).await?))
}

/// A user's cards in the vault and outside it, with their rules and wishes
#[utoipa::path(
    get,
    path = "/api/users/{user}/cards",
    params(("user" = String, Path, description = "A name or an address")),
    responses((status = 200, body = UserStatus), (status = "default", body = ErrorReport))
)]
async fn cards(State(app): Shared, user: Name) -> Reply<Json<UserStatus>> {
    let account = account(&app, user)?;
    Ok(Json(app.read(async move |follower| follower.game().user_status(&*follower.share()?, account).await).await?))
}

/// A user's rules in force
#[utoipa::path(
    get,
    path = "/api/users/{user}/rules",
    params(("user" = String, Path, description = "A name or an address")),
    responses((status = 200, body = RuleList), (status = "default", body = ErrorReport))
)]
async fn rules(State(app): Shared, user: Name) -> Reply<Json<RuleList>> {
    let account = account(&app, user)?;
    Ok(Json(app.read(async move |follower| follower.read(|snapshot| snapshot.rule_list(account))).await?))
}

/// A user's latest deposits, withdrawals and exchanges
#[utoipa::path(
    get,
    path = "/api/users/{user}/history",
    params(
        ("user" = String, Path, description = "A name or an address"),
        ("limit" = Option<usize>, Query, description = "How many: 50 by default, and at most 500"),
    ),
    responses((status = 200, body = HistoryReport), (status = "default", body = ErrorReport))
)]
async fn history(State(app): Shared, user: Name, query: Params) -> Reply<Json<HistoryReport>> {
    let (account, limit) = (account(&app, user)?, query.number("limit")?.unwrap_or(50).min(MAX_HISTORY));
    Ok(Json(app.history(Some(account), limit).await?))
}

/// Server-sent events, one for each change in the vault
///
/// A client that falls too far behind is cut off, and should read what it needs anew when it reconnects.
#[utoipa::path(
    get,
    path = "/api/changes",
    responses((status = 200, content_type = "text/event-stream", body = Change), (status = "default", body = ErrorReport))
)]
async fn changes(State(app): Shared) -> Reply<impl IntoResponse> {
    let place = app.streams.clone().try_acquire_owned().map_err(|_| ApiError::busy("streams"))?;
    let changes = stream::unfold((app.follower.changes(), place), async |(mut changes, place)| {
        let event = Event::default().json_data(changes.recv().await.ok()?).ok()?;
        Some((event, (changes, place)))
    });
    // The first event tells a browser that the stream is open.
    let events = stream::iter([Event::default().comment("following")]).chain(changes).map(Ok::<_, Infallible>);
    let stream = Sse::new(events.take_until(app.shutdown.clone().cancelled_owned())).keep_alive(KeepAlive::default());
    // Without this, nginx holds the events back until its buffer is full.
    Ok(([("x-accel-buffering", "no")], stream))
}
