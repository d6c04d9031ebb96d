//! The market: the named collections, and every card with its price and what it would take the player.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::response::Response;
use maud::{Markup, html};
use muac::Ability;
use muac::flow::CollectionReport;

use super::shelf::shelf;
use crate::server::app::App;
use crate::server::error::Reply;
use crate::server::page::parts::{Visit, money, name};
use crate::server::page::routes::collection_link;
use crate::server::params::Params;
use crate::server::shop;

const NAMES_SUGGESTED: usize = 20;

pub async fn page(visit: Visit, query: Params) -> Response {
    visit.screen("Market", content(&visit, &query).await)
}

/// Titles for a field that asks for a card.
pub async fn names(State(app): State<Arc<App>>, query: Params) -> Reply<Json<Vec<String>>> {
    let mut looking = shop::looking(&query)?;
    looking.range = 0..NAMES_SUGGESTED;
    Ok(Json(app.suggestions(looking).await?))
}

async fn content(visit: &Visit, query: &Params) -> Reply<Markup> {
    let collections = visit.app.read(async |follower| Ok(follower.share()?.named_collections())).await?;
    let cards = shelf(visit, query, None).await?;
    Ok(html! {
        div.heading {
            div { h1 { "Market" } p.muted { "Get a card for a card, for money or for both. muac finds the deal, through as many people as it takes." } }
        }
        div #collections data-live {
            @if !collections.is_empty() { section.panel { h2 { "Collections" } ul.rows { @for it in &collections { (row(it)) } } } }
        }
        (cards)
        @if visit.app.game().vault().can(Ability::Tokens) {
            form #by-address.panel.amount-form action="/collection" {
                label.field { "Any other collection, by its address" input name="name" autocomplete="off" required; }
                button.button.quiet { "Open" }
            }
        }
    })
}

fn row(collection: &CollectionReport) -> Markup {
    html! {
        li {
            a.grow href=(collection_link(&collection.name)) { strong { (name(&collection.name)) } }
            span.muted { (collection.held) " in the vault" @if let Some(floor) = &collection.floor { ", from " (money(&floor.amount)) } }
        }
    }
}
