//! Runs the matchmaker at its interval. No route reaches it or its key.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use muac::flow::Matchmaker;
use tokio::task::JoinHandle;

use super::app::App;

pub fn start(mut matchmaker: Matchmaker, interval: Duration, app: Arc<App>) -> JoinHandle<()> {
    let (stop, runtime) = (Arc::new(AtomicBool::new(false)), tokio::runtime::Handle::current());
    let (stopper, stopped) = (stop.clone(), app.shutdown.clone());
    runtime.spawn(async move {
        stopped.cancelled().await;
        stopper.store(true, Ordering::Relaxed);
    });
    app.metrics.note_matchmaker(app.game().info(), matchmaker.budget(), true);
    let rounds = async move {
        while app.shutdown.run_until_cancelled(tokio::time::sleep(interval)).await.is_some() {
            let round = matchmaker.round(stop.clone()).await;
            app.metrics.note_matchmaker(
                app.game().info(),
                matchmaker.budget(),
                !(round.is_ok() && matchmaker.is_spent()),
            );
            app.metrics.note_matchmakers_round(match &round {
                Ok(cleared) if cleared.settled.unwrap_or(0) == 0 => "idle",
                Ok(_) => "settled",
                Err(_) => "failed",
            });
            match round {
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
                        budget = %matchmaker.budget(),
                        "cleared the vault"
                    );
                }
                Err(halted) => tracing::warn!(error = ?halted.to_string(), "a round of matchmaking failed"),
            }
        }
    };
    tokio::task::spawn_blocking(move || runtime.block_on(rounds))
}
