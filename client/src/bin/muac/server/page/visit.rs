//! Who is looking, and the frame round every screen.

use std::convert::Infallible;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use maud::{DOCTYPE, Markup, html};
use muac::chain::Account;

use super::parts::{self, notice, user};
use crate::server::app::App;
use crate::server::error::Reply;

/// The cookie only says whose cards to show. Every transaction needs that account's signature.
const COOKIE: &str = "muac_player=";
const UNSCRIPTED: &str = "this page's script hasn't run, so you can only look around. Trading needs JavaScript. If that \
                          is on, the server's operator should check its proxy and its host name";
const SCREENS: [(&str, &str); 5] = [
    ("/", "Market"),
    ("/cards", "My cards"),
    ("/rules", "Rules"),
    ("/history", "History"),
    ("/want-list", "Want list"),
];

pub struct Visit {
    pub app: Arc<App>,
    pub player: Option<Account>,
    pub has_picker: bool,
    path: String,
}

impl FromRequestParts<Arc<App>> for Visit {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Infallible> {
        let cookies = parts.headers.get_all(header::COOKIE).into_iter().filter_map(|value| value.to_str().ok());
        let chosen = cookies.flat_map(|line| line.split(';')).find_map(|cookie| cookie.trim().strip_prefix(COOKIE));
        let has_picker = app.access.has_picker(&parts.headers);
        let player = chosen.map_or(app.settings.first_player.filter(|_| has_picker), |address| address.parse().ok());
        Ok(Self { app: app.clone(), player, has_picker, path: parts.uri.path().to_owned() })
    }
}

impl Visit {
    /// A whole screen. Where its content has failed, it says why.
    pub fn screen(&self, title: &str, content: Reply<Markup>) -> Response {
        let (status, content) = content.map_or_else(
            |error| {
                let again = html! { p { a.button href="" { "Try again" } " " a.button.quiet href="/" { "To the market" } } };
                (error.status, html! { div #failed data-live { h1 { "This can't be shown" } (parts::failure(&error.failure)) (again) } })
            },
            |content| (StatusCode::OK, content),
        );
        (status, Html(self.frame(title, &content).into_string())).into_response()
    }

    /// The same for a screen about the player, who may not have said yet who they are.
    pub async fn own_screen(&self, title: &str, content: impl AsyncFnOnce(Account) -> Reply<Markup>) -> Response {
        let content = match self.player {
            Some(player) => content(player).await,
            None => Ok(
                html! { h1 { (title) } (parts::empty("Say who you are first.", html! { a.button href="/players" { "Sign in" } })) },
            ),
        };
        self.screen(title, content)
    }

    fn frame(&self, title: &str, content: &Markup) -> Markup {
        let (game, section) = (self.app.game(), if self.path == "/card" { "/" } else { &self.path });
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
                        @match self.player {
                            Some(player) => a.player href="/players" title="Change the player" { (user(&game.name(player))) },
                            None => a.button href="/players" { "Sign in" },
                        }
                    }
                    p #connection.banner role="status" hidden {}
                    main #main tabindex="-1" {
                        @if let Some(warning) = &self.app.settings.code_warning { (notice("bad", warning)) }
                        div #unscripted { (notice("warn", UNSCRIPTED)) }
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
