//! Saying who you are: through a wallet, or on a development chain by picking a player.

use axum::response::Response;
use maud::{Markup, html};
use muac::report::by_name;

use crate::server::error::Reply;
use crate::server::page::parts::{Paging, Visit, empty, matches, name};
use crate::server::params::Params;

const PLAYERS_PER_PAGE: usize = 48;

pub async fn page(visit: Visit, query: Params) -> Response {
    visit.screen("Sign in", content(&visit, &query).await)
}

async fn content(visit: &Visit, query: &Params) -> Reply<Markup> {
    let picker = if visit.has_picker { Some(picker(visit, query).await?) } else { None };
    let takes_wallets = visit.app.game().info().id != "embedded";
    Ok(html! {
        div.heading {
            div { h1 { "Who are you?" } @if let Some(player) = visit.player { p.muted { "You are playing as " span data-player-name { (name(&visit.app.game().name(player))) } "." } } }
            @if visit.player.is_some() { button.button.quiet data-pick="" { "Sign out" } }
        }
        div.stack {
            section.panel {
                h2 { "Your wallet" }
                @if takes_wallets {
                    p.muted { "Your key stays in your extension, such as polkadot.js, Talisman or SubWallet. It asks you before each signature." }
                    button #connect.button { "Connect a wallet" }
                    div #accounts aria-live="polite" {}
                } @else {
                    p.muted { "This server runs the embedded chain, which takes no wallet's signature. A wallet needs a server on a node." }
                }
            }
            @if let Some(picker) = picker { (picker) }
        }
    })
}

async fn picker(visit: &Visit, query: &Params) -> Reply<Markup> {
    let (typed, paging) = (query.text("q").unwrap_or_default(), Paging::new(query, PLAYERS_PER_PAGE));
    let mut players = visit
        .app
        .read(async |follower| follower.game().reread_names().map(|()| follower.game().development_users()))
        .await?;
    players.retain(|(name, account)| matches(name, typed) && Some(*account) != visit.app.settings.matchmaker);
    players.sort_by(|(a, _), (b, _)| by_name(a, b));
    Ok(html! {
        section.panel {
            h2 { "Or pick a player" }
            p.muted { "This is a development chain, so the money is play money and everyone's key is public." }
            form.toolbar role="search" action="/players" data-search {
                input #search type="search" name="q" value=(typed) placeholder="Search the players" aria-label="Search the players" autocomplete="off";
            }
            div #players data-live {
                @if players.is_empty() { (empty("No player has such a name.", html! {})) }
                ul.names {
                    @for (player, account) in paging.of(&players) {
                        li { button.button.quiet data-pick=(account) aria-current=[(visit.player == Some(*account)).then_some("true")] { (name(player)) } }
                    }
                }
                (paging.links(players.len(), "/players", &[("q", typed)]))
            }
        }
    })
}
