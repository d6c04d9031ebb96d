//! The screens, each at its path.

mod activity;
mod card;
mod collection;
mod dialog;
mod inbox;
mod market;
mod mine;
mod own_terms;
mod players;
mod profile;
mod rules;
mod shelf;
mod token;
mod trade;
mod want_list;
mod ways;

use std::sync::Arc;

use axum::extract::{DefaultBodyLimit, State};
use axum::routing::{get, post};
use axum::{Json, Router};
use muac::chain::Runtime;

use crate::server::app::App;
use crate::server::error::Reply;

pub fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/", get(market::page))
        .route("/card", get(card::page))
        .route("/collection", get(collection::page))
        .route("/cards", get(mine::page))
        .route("/inbox", get(inbox::page))
        .route("/rules", get(rules::page))
        .route("/history", get(activity::own))
        .route("/activity", get(activity::of_the_market))
        .route("/player", get(profile::page))
        .route("/players", get(players::page))
        .route("/trade", get(trade::page))
        .route("/want-list", get(want_list::page))
        .route("/page/trade-editions", get(trade::editions))
        .route("/page/names", get(market::names))
        .route("/page/rule", post(rules::preview))
        .route("/page/want-list", post(want_list::clear).layer(DefaultBodyLimit::max(want_list::MAX_BYTES)))
        .route("/page/runtime", get(runtime))
        .route("/page/jobs", post(dialog::start))
}

/// The chain's metadata, for the player's wallet.
async fn runtime(State(app): State<Arc<App>>) -> Reply<Json<Option<Runtime>>> {
    Ok(Json(app.read(async |follower| Ok(follower.game().vault().chain().runtime().await?)).await?))
}
