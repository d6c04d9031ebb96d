//! The library's flows, keys and follower, on a chain in memory.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod errors;
mod follower;
mod index;
mod keys;
mod matchmaker;
mod other_chain;
mod plans;

use std::sync::Arc;

use muac::chain::{Chain, Signer};
use muac::flow::Deployment;
use muac::plan::Plan;
use muac::prover::text::Source;
use muac::{Client, Game};
use muac_e2e_tests::table::key;

const CARD_GAME: &str = include_str!("../../../client/examples/card-game.toml");

async fn sign<R>(plan: Result<Plan<R>, muac::Error>, signer: &Signer) -> R {
    plan.unwrap().sign(signer, |_| {}).await.unwrap()
}

/// ferdie is its operator.
async fn deploy(chain: Arc<dyn Chain>, market: &str) -> Game {
    let (client, deployment) =
        (Client::new(chain, None).unwrap(), Deployment::of_market(&Source::new("market", market)).unwrap());
    let deployed = sign(client.plan_deployment(key("ferdie").account(), &deployment).await, &key("ferdie")).await;
    client.game(Some(deployed.vault)).await.unwrap()
}
