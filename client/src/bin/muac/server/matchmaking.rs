//! Runs the matchmaker at its interval. No route reaches it or its key.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use muac::flow::Matchmaker;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

pub fn start(mut matchmaker: Matchmaker, interval: Duration, shutdown: CancellationToken) -> JoinHandle<()> {
    let (stop, runtime) = (Arc::new(AtomicBool::new(false)), tokio::runtime::Handle::current());
    let (stopper, stopped) = (stop.clone(), shutdown.clone());
    runtime.spawn(async move {
        stopped.cancelled().await;
        stopper.store(true, Ordering::Relaxed);
    });
    let rounds = async move {
        while shutdown.run_until_cancelled(tokio::time::sleep(interval)).await.is_some() {
            match matchmaker.round(stop.clone()).await {
                Ok(_) if matchmaker.is_spent() => {
                    return tracing::warn!("the matchmaker has stopped: its budget covers no further exchange");
                }
                Ok(cleared) if cleared.trades == 0 => tracing::debug!("no wish can be met"),
                Ok(cleared) => {
                    let (exchanges, settled) = (cleared.exchanges.len(), cleared.settled);
                    tracing::info!(
                        exchanges,
                        settled,
                        trades = cleared.trades,
                        budget = matchmaker.budget(),
                        "cleared the vault"
                    );
                }
                Err(halted) => tracing::warn!(error = ?halted.to_string(), "a round of matchmaking failed"),
            }
        }
    };
    tokio::task::spawn_blocking(move || runtime.block_on(rounds))
}
