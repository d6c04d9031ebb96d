//! The bids and the swaps that the player could accept now.

use axum::response::Response;
use maud::{Markup, html};
use muac::chain::Account;
use muac::flow::Prospect;
use muac::prover::text::counted;

use crate::server::action::Action;
use crate::server::error::Reply;
use crate::server::page::parts::{Paging, Viewer, Visit, empty, money, name, picture, title};
use crate::server::params::Params;

const LISTS: [&str; 3] = ["bids", "bargains", "swaps"];
const ROWS_PER_PAGE: usize = 12;
/// A token's own screen has the rest.
const CHOICES_SHOWN: usize = 8;

pub async fn page(visit: Visit, query: Params) -> Response {
    let visit = visit.among_tokens();
    visit.own_screen("Offers for you", async |player| content(&visit, player, &query).await).await
}

async fn content(visit: &Visit, player: Account, query: &Params) -> Reply<Markup> {
    let (inbox, viewer) = (visit.app.inbox(player, visit.patience()).await?, &visit.viewer);
    let [of_bids, of_bargains, of_swaps] = LISTS.map(|key| Paging::keyed(query, key, ROWS_PER_PAGE));
    let pages = LISTS.map(|key| (key, query.text(key).unwrap_or_default()));
    Ok(html! {
        div.heading { div { h1 { "Offers for you" } p.muted { "What others would give now for what you hold in the vault. You see each exchange before you confirm it." } } }
        div #inbox.stack data-live {
            @if inbox.bids.len() + inbox.bargains.len() + inbox.swaps.len() + inbox.untried.len() == 0 {
                (empty("Nobody offers anything for your cards now.", html! { a.button href="/" { "To the market" } }))
            }
            @if !inbox.bargains.is_empty() {
                section #bargains.panel {
                    h2 { "With more on top" }
                    ul.rows { @for bargain in of_bargains.of(&inbox.bargains) { (viewer.bargain_row(bargain)) } }
                    (of_bargains.links(inbox.bargains.len(), "/inbox", &pages))
                }
            }
            @if !inbox.swaps.is_empty() {
                section #swaps.panel {
                    h2 { "Swaps" }
                    ul.rows { @for swap in of_swaps.of(&inbox.swaps) { (swap_row(viewer, swap)) } }
                    (of_swaps.links(inbox.swaps.len(), "/inbox", &pages))
                }
            }
            @if !inbox.bids.is_empty() {
                section #bids.panel {
                    h2 { "Bids" }
                    ul.rows {
                        @for listing in of_bids.of(&inbox.bids) {
                            @if let Some(bid) = &listing.highest_bid {
                                li {
                                    p.grow { (viewer.does(&bid.user, "bid")) " " (money(&bid.amount)) " for your " (viewer.card(&listing.resource)) "." }
                                    button.button.quiet id={ "bid-" (hex::encode(&listing.resource)) } data-action=(Action::AcceptBid { card: listing.resource.clone(), no_royalty: false }.json()) data-title="Accept the bid" {
                                        "Accept" span.unseen { " for " (name(&viewer.title(&listing.resource))) }
                                    }
                                }
                            }
                        }
                    }
                    (of_bids.links(inbox.bids.len(), "/inbox", &pages))
                }
            }
            @if !inbox.untried.is_empty() { p.muted { "The search isn't done for " (counted(inbox.untried.len(), "card")) " of yours, which may get more." } }
        }
    })
}

fn swap_row(viewer: &Viewer, Prospect { resource, gets, .. }: &Prospect) -> Markup {
    let accept = |got: &String| {
        let (want, offer) = (vec![got.clone()], vec![resource.clone()]);
        Action::Settle { want, offer, pay: None, from: None, without_rules: true }
    };
    html! {
        li {
            div.grow.stack {
                p { "Your " (viewer.card(resource)) " gets you " @if gets.len() > 1 { "any of " (gets.len()) ":" } @else { "this:" } }
                div.chips {
                    @for got in gets.iter().take(CHOICES_SHOWN) {
                        button.chip.choice id={ "swap-" (hex::encode(resource)) "-" (hex::encode(got)) } data-action=(accept(got).json()) data-title="Swap now" {
                            (picture(got)) span { span.unseen { "Swap " (name(&viewer.title(resource))) " for " } (title(&viewer.title(got))) }
                        }
                    }
                }
            }
        }
    }
}
