//! The market: every card, and which of them the player can get now.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::response::Response;
use maud::{Markup, html};
use muac::chain::Account;
use muac::flow::{Available, Browsing};
use muac::prover::text::counted;
use muac::report::amounts;

use super::face::face;
use super::parts::{Paging, card_link, empty, link, matches, name, title};
use super::visit::Visit;
use crate::server::app::App;
use crate::server::error::Reply;
use crate::server::params::Params;

const CARDS_PER_PAGE: usize = 48;
const NAMES_SUGGESTED: usize = 20;
/// For the cards of one page, and for all cards. Those that take longer are shown as open.
const TIME_FOR_PAGE: Duration = Duration::from_millis(400);
const TIME_FOR_ALL: Duration = Duration::from_secs(2);

struct Card {
    name: String,
    /// By everyone.
    held: u64,
    own: u32,
}

pub async fn page(visit: Visit, query: Params) -> Response {
    visit.screen("Market", content(&visit, &query).await)
}

/// Names for a field that asks for a card.
pub async fn names(State(app): State<Arc<App>>, query: Params) -> Reply<Json<Vec<String>>> {
    let cards = cards(&app, None, query.text("q").unwrap_or_default().to_owned()).await?;
    Ok(Json(cards.into_iter().take(NAMES_SUGGESTED).map(|card| card.name).collect()))
}

async fn cards(app: &App, player: Option<Account>, typed: String) -> Reply<Vec<Card>> {
    let read = async move |follower: muac::Follower| {
        let snapshot = follower.share()?;
        let (market, user) = (snapshot.market(), player.and_then(|account| snapshot.find_user(account)));
        let mut held = vec![0; market.resources().len()];
        market
            .users()
            .flat_map(|user| market.holdings(user))
            .for_each(|&(resource, count)| held[resource.0 as usize] += u64::from(count));
        let card = |resource| Card {
            name: market.resource_name(resource).to_owned(),
            held: held[resource.0 as usize],
            own: user.map_or(0, |user| market.holding(user, resource)),
        };
        let mut cards: Vec<Card> =
            market.resources().filter(|&it| matches(market.resource_name(it), &typed)).map(card).collect();
        cards.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(cards)
    };
    app.read(read).await
}

async fn browse(visit: &Visit, cards: &[Card], time_limit: Duration) -> Reply<Browsing> {
    let Some(player) = visit.player.filter(|_| !cards.is_empty()) else { return Ok(Browsing::default()) };
    let wanted = visit.app.wanted(player, cards.iter().map(|card| card.name.clone()).collect(), Vec::new());
    visit.app.browse(player, wanted.within(time_limit)).await
}

async fn content(visit: &Visit, query: &Params) -> Reply<Markup> {
    let (typed, paging) = (query.text("q").unwrap_or_default(), Paging::new(query, CARDS_PER_PAGE));
    let only_available = query.text("show") == Some("available") && visit.player.is_some();
    let mut cards = cards(&visit.app, visit.player, typed.to_owned()).await?;
    let mut of_all = None;
    if only_available {
        let browsing = of_all.insert(browse(visit, &cards, TIME_FOR_ALL).await?);
        let available: std::collections::BTreeSet<&str> =
            browsing.available.iter().map(|it| it.resource.as_str()).collect();
        cards.retain(|card| available.contains(card.name.as_str()));
    }
    let (total, shown) = (cards.len(), paging.of(cards));
    let browsing = match of_all {
        Some(browsing) => browsing,
        None => browse(visit, &shown, TIME_FOR_PAGE).await?,
    };
    let available: BTreeMap<&str, &Available> =
        browsing.available.iter().map(|it| (it.resource.as_str(), it)).collect();
    let show = if only_available { "available" } else { "" };
    Ok(html! {
        div.heading {
            div { h1 { "Market" } p.muted { "Open a card, and muac finds the smallest exchange that everyone in it has agreed to." } }
        }
        form.toolbar role="search" action="/" data-search {
            input #search type="search" name="q" value=(typed) placeholder="Search the cards" aria-label="Search the cards" autocomplete="off";
            @if only_available { input type="hidden" name="show" value=(show); }
            @if visit.player.is_some() {
                div #filter.segments data-live {
                    a href=(link("/", &[("q", typed)])) aria-current=[(!only_available).then_some("true")] { "All cards" }
                    a href=(link("/", &[("q", typed), ("show", "available")])) aria-current=[only_available.then_some("true")] { "I can get now" }
                }
            }
        }
        div #cards data-live {
            @if only_available && !browsing.unknown.is_empty() {
                p.muted { "Time ran out for " (counted(browsing.unknown.len(), "card")) ". Open one under All cards to search for longer." }
            }
            @match (shown.is_empty(), only_available) {
                (true, true) => (empty("Your rules get you none of these now. Open a card to make an offer or a wish.", html! { a.button href="/" { "See all cards" } })),
                (true, false) if total > 0 => (empty("This page is past the last card.", html! { a.button href="/" { "See all cards" } })),
                (true, false) if typed.is_empty() && total == 0 => (empty("The operator has added no cards yet.", html! {})),
                (true, false) => (empty("No card has such a name.", html! { a.button href="/" { "See all cards" } })),
                (false, _) => ul.grid { @for card in &shown { (tile(card, available.get(card.name.as_str()).copied(), visit.player.is_some(), &browsing)) } },
            }
            (paging.links(total, "/", &[("q", typed), ("show", show)]))
        }
    })
}

fn tile(card: &Card, available: Option<&Available>, has_player: bool, browsing: &Browsing) -> Markup {
    let offer = browsing.offers.iter().find(|offer| offer.gets.contains(&card.name));
    html! {
        li {
            a.tile.available[available.is_some()] href=(card_link(&card.name)) {
                (face(&card.name))
                @if card.own > 0 { span.owned { "You hold " (card.own) } }
                span.title { (title(&card.name)) }
                @match (available, offer) {
                    (Some(it), _) if it.gives.is_empty() => span.price { "Yours for nothing" },
                    (Some(it), _) => span.price { "Yours for " (name(&amounts(&it.gives))) },
                    (None, Some(offer)) => span.hint { "Offer " (name(&offer.resource)) " for it" },
                    _ if browsing.unknown.contains(&card.name) => span.hint { "Open it to find out" },
                    _ if card.held == 0 => span.hint { "Nobody holds one" },
                    _ if has_player => span.hint { "No exchange yet" },
                    _ => span.hint { (card.held) " in the vault" },
                }
            }
        }
    }
}
