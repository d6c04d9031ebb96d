//! The dialog in which a player sees an action's plan, agrees to it, and learns how it ended.

use std::sync::{Arc, Mutex, PoisonError};

use async_trait::async_trait;
use axum::http::StatusCode;
use axum::{Extension, Json};
use maud::{Markup, html};
use muac::Error;
use muac::chain::{Account, Signer, Wallet};
use muac::plan::{Advance, Consent, Front, Plan};
use serde::{Deserialize, Deserializer};

use crate::failure::Failure;
use crate::server::action::Action;
use crate::server::error::{ApiError, Reply, for_a_visitor};
use crate::server::page::jobs::{self, Browser, Jobs, Turn};
use crate::server::page::parts::{self, Shown, Viewer, Visit, notice};
use crate::server::params::Body;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Start {
    player: Account,
    #[serde(deserialize_with = "action_by_either_tag")]
    action: Action,
    /// Otherwise the player's development key signs.
    has_wallet: bool,
}

/// A page that was opened before an upgrade names its action under `do`.
fn action_by_either_tag<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Action, D::Error> {
    let mut fields = serde_json::Map::deserialize(deserializer)?;
    if let Some(name) = fields.remove("do") {
        fields.insert("action".to_owned(), name);
    }
    Action::deserialize(serde_json::Value::Object(fields)).map_err(serde::de::Error::custom)
}

struct Dialog {
    browser: Browser,
    viewer: Viewer,
    /// Why the last plan no longer held, until the player has been told.
    outdated: Mutex<Option<String>>,
}

pub async fn start(
    visit: Visit,
    Extension(jobs): Extension<Arc<Jobs>>,
    Body(Start { player, action, has_wallet }): Body<Start>,
) -> Reply<Json<Turn>> {
    let key = match has_wallet {
        true => None,
        false if !visit.has_picker => {
            return Err(ApiError::new(StatusCode::FORBIDDEN, "this server signs for nobody: connect a wallet"));
        }
        false if Some(player) == visit.app.settings.matchmaker => {
            return Err(ApiError::new(StatusCode::FORBIDDEN, "that is the matchmaker, whose key signs nothing else"));
        }
        false => Some(
            visit
                .app
                .game()
                .development_key(player)
                .ok_or_else(|| Error::input("this player's key isn't a development key: connect their wallet"))?,
        ),
    };
    let Visit { app, .. } = visit;
    let viewer = Viewer::new(&app, Some(player));
    let work = async move |browser| Dialog { browser, viewer, outdated: Mutex::default() }.run(&action, key).await;
    Ok(Json(jobs::start(jobs, app, player, work).await?))
}

impl Dialog {
    async fn run(self, action: &Action, key: Option<Signer>) {
        let (app, wallet) = (&self.browser.app, key.as_ref().map_or(&self.browser as &dyn Wallet, |key| key));
        let (is_done, html) = match action.run(app, &self, wallet).await {
            Ok(acted) => (acted.is_some(), acted.map(|it| notice("good", self.viewer.outcome(&it).trim_end()))),
            Err(mut halted) => {
                halted.cause = for_a_visitor(halted.cause);
                let failure = Failure::halted(halted, app.game().info());
                (false, Some(html! { (self.what_changed()) (self.viewer.failure(&failure)) }))
            }
        };
        // The screen that the player sees next then shows what they did.
        let _ = app.follower.catch_up().await;
        self.browser.end(is_done, html.map(Markup::into_string));
    }

    fn what_changed(&self) -> Markup {
        let reason = self.outdated.lock().unwrap_or_else(PoisonError::into_inner).take();
        html! { @if let Some(reason) = reason { (notice("warn", &format!("the market has changed meanwhile: {reason}"))) } }
    }
}

#[async_trait]
impl<R: Shown> Front<R> for Dialog {
    async fn consent(&self, plan: &Plan<R>) -> Result<Consent, Error> {
        let signer = self.browser.app.game().name(plan.account());
        let html = html! {
            (self.what_changed())
            (plan.report.preview(&self.viewer))
            (self.viewer.warnings(&plan.typed_warnings))
            p.cost { "As " strong data-player-name { (parts::user(&signer)) } ":" @for stage in plan.stages() { " " (parts::name(stage)) "." } }
            (parts::cost(&plan.describe_cost()))
        };
        self.browser.consent(html.into_string()).await
    }

    fn outdated(&self, reason: &str) {
        *self.outdated.lock().unwrap_or_else(PoisonError::into_inner) = Some(reason.to_owned());
    }

    fn advance(&self, advance: Advance<'_>) {
        self.browser.advance(advance);
    }
}
