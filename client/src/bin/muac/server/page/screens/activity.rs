//! The screens of what has moved: in the whole market, and for the player.

use axum::response::Response;
use maud::{Markup, html};
use muac::activity::Topic;

use crate::server::error::Reply;
use crate::server::page::parts::{self, Visit};
use crate::server::params::Params;

const ENTRIES_PER_PAGE: usize = 20;
pub async fn of_the_market(visit: Visit, query: Params) -> Response {
    visit.screen("Activity", content(&visit, Topic::Market, "/activity", &query).await)
}

pub async fn own(visit: Visit, query: Params) -> Response {
    let topic = visit.player.map_or(Topic::Market, Topic::Player);
    visit.screen("History", content(&visit, topic, "/history", &query).await)
}

async fn content(visit: &Visit, topic: Topic, path: &str, query: &Params) -> Reply<Markup> {
    let feed = parts::feed(&visit.viewer, topic, query, ENTRIES_PER_PAGE, (path, &[])).await?;
    Ok(html! {
        div.heading {
            div { h1 { "Activity" } p.muted { "Exchanges, deposits and withdrawals, the latest first." } }
            @if visit.player.is_some() {
                div.segments { @for (to, label) in [("/activity", "Everyone"), ("/history", "Yours")] { a href=(to) aria-current=[(to == path).then_some("true")] { (label) } } }
            }
        }
        section #history.panel data-live { (feed) }
    })
}
