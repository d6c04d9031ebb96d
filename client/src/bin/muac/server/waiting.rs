//! Waits for a node that isn't up yet, as when the two start together.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::Router;
use axum::http::StatusCode;
use muac::chain::{Chain, ChainError, Node};
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::connections::Connections;
use super::error::ApiError;

const BETWEEN_ATTEMPTS: Duration = Duration::from_secs(1);

/// Connects to the node once it is in step with its chain, or fails after `patience`. `timeout` is for each answer.
///
/// Meanwhile every request gets status 503, so that a probe isn't left hanging.
pub async fn connect_when_up(
    listener: &mut TcpListener,
    url: &str,
    timeout: Duration,
    patience: Duration,
) -> Result<Arc<dyn Chain>, ChainError> {
    let started = Instant::now();
    let mut outcome = connect(url, timeout).await;
    if !outcome.as_ref().is_err_and(may_pass) {
        return outcome;
    }
    let attempts = async {
        let mut logged = String::new();
        while let Some(error) = outcome.as_ref().err().filter(|it| may_pass(it) && started.elapsed() < patience) {
            if std::mem::replace(&mut logged, error.to_string()) != logged {
                tracing::warn!(%error, "waiting for the node");
            }
            tokio::time::sleep(BETWEEN_ATTEMPTS).await;
            outcome = connect(url, timeout).await;
        }
        outcome
    };
    let not_yet = async || ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "the server is waiting for its node");
    let connections = Connections::new(Router::new().fallback(not_yet), CancellationToken::new());
    // A client that keeps its connection would otherwise hear 503 on it for good.
    let _close_them = connections.shutdown.clone().drop_guard();
    tokio::select! {
        outcome = attempts => outcome,
        never = connections.accept(listener) => match never {},
    }
}

/// A node that is still syncing may not have the vault yet, so it doesn't count as up.
async fn connect(url: &str, timeout: Duration) -> Result<Arc<dyn Chain>, ChainError> {
    let node = Node::connect(url, timeout).await?;
    node.check_in_step().await?;
    Ok(Arc::new(node))
}

/// Waiting doesn't mend a mistyped URL, or a chain without the pallet.
fn may_pass(error: &ChainError) -> bool {
    matches!(error, ChainError::Unreachable { .. } | ChainError::OutOfStep { .. } | ChainError::RateLimited { .. })
}
