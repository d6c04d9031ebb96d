//! `POST /api/plan`: the calls for one of a player's actions, for a program that has the player's key.

use std::sync::{Mutex, PoisonError};

use async_trait::async_trait;
use axum::Json;
use axum::extract::State;
use muac::Error;
use muac::chain::{Account, ChainError, Payload, Signature, Wallet};
use muac::plan::{Consent, Front, Plan, PlannedCall};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::Shared;
use crate::failure::ErrorReport;
use crate::server::action::Action;
use crate::server::error::Reply;
use crate::server::params::{self, Body};

/// One action of one player.
#[derive(Deserialize, ToSchema)]
pub struct PlanRequest {
    /// A name that the server knows, or an address.
    #[schema(min_length = 1)]
    user: String,
    #[serde(flatten)]
    action: Action,
}

/// What an action takes.
#[derive(Default, Serialize, ToSchema)]
pub struct Planned {
    /// To be signed in this order, each as a `Contracts.call`. They may go into one `Utility.batch_all`.
    calls: Vec<PlannedCall>,
    /// What to show the player: the JSON of the command that does the same.
    #[schema(value_type = Object)]
    report: Value,
    /// What they should know before they sign.
    warnings: Vec<String>,
}

/// Stands in for a player. It notes the first plan, and declines it.
struct Onlooker {
    player: Account,
    seen: Mutex<Planned>,
}

/// The calls to sign for one of a player's actions, with their limits and what to show
///
/// The server signs nothing, and keeps nothing. The calls hold for the vault as it is now.
#[utoipa::path(
    post,
    path = "/api/plan",
    request_body = PlanRequest,
    responses((status = 200, body = Planned), (status = "default", body = ErrorReport))
)]
pub async fn plan(State(app): Shared, Body(PlanRequest { user, action }): Body<PlanRequest>) -> Reply<Json<Planned>> {
    let onlooker = Onlooker { player: app.account(&params::name(&user)?)?, seen: Mutex::default() };
    let acting = app.clone();
    let planning = async move |_| {
        action.run(&acting, &onlooker, &onlooker).await.map_err(|halted| halted.cause)?;
        Ok(onlooker.seen.into_inner().unwrap_or_else(PoisonError::into_inner))
    };
    Ok(Json(app.read(planning).await?))
}

impl Onlooker {
    fn note<R: Serialize>(&self, plan: &Plan<R>) {
        let planned =
            Planned { calls: plan.calls(), report: serde_json::json!(plan.report), warnings: plan.warnings.clone() };
        *self.seen.lock().unwrap_or_else(PoisonError::into_inner) = planned;
    }
}

#[async_trait]
impl<R: Serialize + Send + Sync> Front<R> for Onlooker {
    async fn consent(&self, plan: &Plan<R>) -> Result<Consent, Error> {
        self.note(plan);
        Ok(Consent::Declined)
    }

    fn nothing_to_sign(&self, plan: &Plan<R>) {
        self.note(plan);
    }
}

#[async_trait]
impl Wallet for Onlooker {
    fn account(&self) -> Account {
        self.player
    }

    async fn sign(&self, _: &Payload) -> Result<Signature, ChainError> {
        Err(ChainError::NotSigned("the API signs nothing".into()))
    }
}
