//! The page for players. The server renders it, and one script keeps it current and talks to wallets.

mod actions;
mod activity;
mod card;
mod chart;
mod face;
mod jobs;
mod market;
mod messages;
mod mine;
mod parts;
mod players;
mod previews;
mod profile;
mod rules;
mod terms;
mod trade;
mod viewer;
mod visit;
mod want_list;
mod ways;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::header;
use axum::routing::{get, post};
use axum::{Extension, Router};

pub use face::face;
pub use parts::link;
pub use visit::not_found;

use super::app::App;

pub fn routes() -> Router<Arc<App>> {
    let asset =
        |kind: &'static str, content: &'static str| get(async move || ([(header::CONTENT_TYPE, kind)], content));
    Router::new()
        .route("/", get(market::page))
        .route("/card", get(card::page))
        .route("/cards", get(mine::page))
        .route("/rules", get(rules::page))
        .route("/history", get(activity::own))
        .route("/activity", get(activity::of_the_market))
        .route("/player", get(profile::page))
        .route("/players", get(players::page))
        .route("/trade", get(trade::page))
        .route("/want-list", get(want_list::page))
        .route("/page/names", get(market::names))
        .route("/page/rule", post(rules::preview))
        .route("/page/want-list", post(want_list::clear).layer(DefaultBodyLimit::max(want_list::MAX_BYTES)))
        .route("/page/jobs", post(jobs::start))
        .route("/page/jobs/{id}", post(jobs::answer).get(jobs::listen))
        .route("/page/style.css", asset("text/css; charset=utf-8", include_str!("assets/style.css")))
        .route("/page/icon.svg", asset("image/svg+xml", include_str!("assets/icon.svg")))
        .route("/page/page.js", asset(SCRIPT, include_str!("assets/page.js")))
        .route("/page/common.js", asset(SCRIPT, include_str!("assets/common.js")))
        .route("/page/forms.js", asset(SCRIPT, include_str!("assets/forms.js")))
        .route("/page/live.js", asset(SCRIPT, include_str!("assets/live.js")))
        .route("/page/signing.js", asset(SCRIPT, include_str!("assets/signing.js")))
        .route("/page/wallet.js", asset(SCRIPT, include_str!("assets/wallet.js")))
        .layer(Extension(Arc::new(jobs::Jobs::default())))
}

const SCRIPT: &str = "text/javascript; charset=utf-8";
