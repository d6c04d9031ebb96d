//! The page for players. The server renders it, and one script keeps it current and talks to wallets.
//!
//! Its layers, from the top: `screens`, the `parts` that they share, and then `routes` and `jobs`.

mod jobs;
mod parts;
mod routes;
mod screens;

use std::sync::Arc;

use axum::http::header;
use axum::routing::{get, post};
use axum::{Extension, Router};
pub use parts::not_found;

use super::app::App;

pub fn routes() -> Router<Arc<App>> {
    let asset =
        |kind: &'static str, content: &'static str| get(async move || ([(header::CONTENT_TYPE, kind)], content));
    Router::new()
        .merge(screens::routes())
        .route("/page/jobs/{id}", post(jobs::answer).get(jobs::listen))
        .route("/page/style.css", asset("text/css; charset=utf-8", include_str!("assets/style.css")))
        .route("/page/icon.svg", asset("image/svg+xml", include_str!("assets/icon.svg")))
        .route("/page/page.js", asset(SCRIPT, include_str!("assets/page.js")))
        .route("/page/common.js", asset(SCRIPT, include_str!("assets/common.js")))
        .route("/page/forms.js", asset(SCRIPT, include_str!("assets/forms.js")))
        .route("/page/live.js", asset(SCRIPT, include_str!("assets/live.js")))
        .route("/page/morph.js", asset(SCRIPT, include_str!("assets/morph.js")))
        .route("/page/place.js", asset(SCRIPT, include_str!("assets/place.js")))
        .route("/page/signing.js", asset(SCRIPT, include_str!("assets/signing.js")))
        .route("/page/trade.js", asset(SCRIPT, include_str!("assets/trade.js")))
        .route("/page/wallet.js", asset(SCRIPT, include_str!("assets/wallet.js")))
        .route("/page/want-list.js", asset(SCRIPT, include_str!("assets/want-list.js")))
        .layer(Extension(Arc::new(jobs::Jobs::default())))
}

const SCRIPT: &str = "text/javascript; charset=utf-8";
