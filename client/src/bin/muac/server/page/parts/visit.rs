//! Who is looking, and the frame round every screen.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use maud::{DOCTYPE, Markup, html};
use muac::activity::{Feed, Topic};
use muac::chain::Account;
use muac::report::Money;

use super::failure::failure;
use super::feed;
use super::text::{empty, notice, user};
use super::viewer::{Viewer, money};
use crate::server::app::App;
use crate::server::error::{ApiError, Reply};
use crate::server::searches::MOMENT;

/// The cookie only says whose cards to show. Every transaction needs that account's signature.
const COOKIE: &str = "muac_player=";
/// Before a player's address, it names the cookie with the id of the last news that they have dismissed.
const SEEN: &str = "muac_seen_";
const NEWS_SHOWN: usize = 3;
/// What a screen's searches may take while a browser waits to show it. Its script then fetches it again, with time.
/// A search starts anew after its moment, so a little more than that would find nothing more.
const TIME_AT_FIRST: Duration = MOMENT;
const TIME_TO_FILL_IN: Duration = Duration::from_secs(2);
/// Among thousands of tokens some search always uses all its time, and the screen should be whole within a second.
const TIME_AMONG_TOKENS: Duration = Duration::from_millis(800);
const UNSCRIPTED: &str = "this page's script hasn't run, so you can only look around. Trading needs JavaScript. If that \
                          is on, the server's operator should check its proxy and its host name";
const SCREENS: [(&str, &str); 5] = [
    ("/", "Market"),
    ("/cards", "My cards"),
    ("/rules", "Rules"),
    ("/activity", "Activity"),
    ("/want-list", "Want list"),
];

pub struct Visit {
    pub app: Arc<App>,
    pub player: Option<Account>,
    pub has_picker: bool,
    pub viewer: Viewer,
    path: String,
    /// Whether a browser is opening the screen, and not a script fetching it.
    is_navigation: bool,
    time_to_fill_in: Duration,
    /// Exchanges that others have made with the player's rules, and that the player hasn't dismissed.
    news: Option<Feed>,
}

impl FromRequestParts<Arc<App>> for Visit {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Infallible> {
        let lines = parts.headers.get_all(header::COOKIE).into_iter().filter_map(|value| value.to_str().ok());
        let cookies: Vec<&str> = lines.flat_map(|line| line.split(';')).collect();
        let cookie = |start: &str| cookies.iter().find_map(|cookie| cookie.trim().strip_prefix(start));
        let has_picker = app.access.has_picker(&parts.headers);
        let player = cookie(COOKIE).map_or(app.settings.first_player.filter(|_| has_picker), |it| it.parse().ok());
        let accepted = parts.headers.get(header::ACCEPT).and_then(|value| value.to_str().ok());
        let news = match player.filter(|_| parts.method == axum::http::Method::GET) {
            Some(player) => {
                let seen = cookie(&format!("{SEEN}{player}=")).and_then(|id| id.parse().ok());
                app.feed(Topic::News(player, seen), None, NEWS_SHOWN).await.ok()
            }
            None => None,
        };
        Ok(Self {
            app: app.clone(),
            player,
            has_picker,
            viewer: Viewer::new(app, player),
            path: parts.uri.path().to_owned(),
            is_navigation: accepted.is_some_and(|it| it.contains("text/html")),
            time_to_fill_in: TIME_TO_FILL_IN,
            news,
        })
    }
}

/// A person gets a screen, and a program JSON.
pub async fn not_found(visit: Visit) -> Response {
    let error = |words| ApiError::new(StatusCode::NOT_FOUND, words);
    match visit.is_navigation && !visit.path.starts_with("/api/") {
        true => visit.screen("Not found", Err(error("there is no page at this address"))),
        false => error("there is no such route").into_response(),
    }
}

impl Visit {
    /// How long the searches for a screen's hints may take.
    pub fn patience(&self) -> Duration {
        if self.is_navigation { TIME_AT_FIRST } else { self.time_to_fill_in }
    }

    /// The same visit, to a screen that searches among tokens.
    pub fn among_tokens(self) -> Self {
        Self { time_to_fill_in: TIME_AMONG_TOKENS, ..self }
    }

    /// The player's balance, where the vault has a currency.
    pub fn balance(&self) -> Option<Money> {
        let balance = |it: &Arc<muac::Snapshot>| {
            it.currency.as_ref().and(Some(Money::new(it.market().currency(), it.balance(self.player?))))
        };
        self.app.follower.read(balance).ok()?
    }

    pub fn sign_in(&self) -> Markup {
        html! { a.button href="/players" { "Sign in" } }
    }

    /// A whole screen. Where its content has failed, it says why.
    pub fn screen(&self, title: &str, content: Reply<Markup>) -> Response {
        let (status, content) = content.map_or_else(
            |error| {
                let is_missing = error.status == StatusCode::NOT_FOUND;
                let content = html! {
                    div #failed data-live {
                        h1 { @if is_missing { "Not found" } @else { "This can't be shown" } }
                        (failure(&error.failure))
                        p.inline { @if !is_missing { a.button href="" { "Try again" } } a.button.quiet[!is_missing] href="/" { "To the market" } }
                    }
                };
                (error.status, content)
            },
            |content| (StatusCode::OK, content),
        );
        (status, Html(self.frame(title, &content).into_string())).into_response()
    }

    /// The same for a screen about the player, who may not have said yet who they are.
    pub async fn own_screen(&self, title: &str, content: impl AsyncFnOnce(Account) -> Reply<Markup>) -> Response {
        let content = match self.player {
            Some(player) => content(player).await,
            None => Ok(html! { h1 { (title) } (empty("Say who you are first.", self.sign_in())) }),
        };
        self.screen(title, content)
    }

    fn frame(&self, title: &str, content: &Markup) -> Markup {
        let (game, section) = (
            self.app.game(),
            match self.path.as_str() {
                "/card" | "/collection" => "/",
                "/inbox" => "/cards",
                "/history" => "/activity",
                path => path,
            },
        );
        html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta name="color-scheme" content="light dark";
                    title { (muac::prover::text::printable(title)) " · muac" }
                    link rel="icon" href="/page/icon.svg";
                    link rel="stylesheet" href="/page/style.css";
                    script type="module" src="/page/page.js" {}
                }
                body data-player=[self.player] data-picker[self.has_picker] {
                    a.skip href="#main" { "Skip to the content" }
                    header.top {
                        a.brand href="/" { img src="/page/icon.svg" alt="" width="28" height="28"; "muac" }
                        nav aria-label="Screens" {
                            @for (path, name) in SCREENS.into_iter().chain(self.app.settings.trade.as_ref().map(|_| ("/trade", "Trade"))) { a href=(path) aria-current=[(path == section).then_some("page")] { (name) } }
                        }
                        span #balance data-live { @if let Some(balance) = self.balance() { a.balance href="/cards#money" title="Your balance" { (money(&balance)) } } }
                        @match self.player {
                            Some(player) => a.player data-player-name href="/players" title="Change the player" { (user(&game.name(player))) },
                            None => (self.sign_in()),
                        }
                    }
                    p #connection.banner role="status" hidden {}
                    main #main tabindex="-1" {
                        @if let Some(warning) = &self.app.settings.code_warning { (notice("bad", warning)) }
                        div #unscripted { (notice("warn", UNSCRIPTED)) }
                        div #news data-live aria-live="polite" { @if let Some(news) = &self.news { (feed::news(&self.viewer, news)) } }
                        (content)
                    }
                    footer { "Vault " code { (game.vault().address()) } " on " (game.info().location) ". " a href="/api/openapi.json" { "API" } }
                    dialog #dialog aria-labelledby="dialog-title" {
                        h2 #dialog-title {}
                        div #dialog-body aria-live="polite" {}
                        div #dialog-buttons.buttons {}
                    }
                }
            }
        }
    }
}
