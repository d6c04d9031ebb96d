//! The server: an API and a page on the library's flows, over a vault that it follows.

mod access;
mod action;
mod api;
mod app;
mod connections;
mod error;
mod face;
mod feeds;
mod hosted;
mod link;
mod matchmaking;
mod page;
mod params;
mod places;
mod searches;
mod shop;

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use access::Access;
use app::App;
pub use app::Settings;
use axum::extract::DefaultBodyLimit;
use axum::http::StatusCode;
use axum::{Router, middleware};
use error::ApiError;
pub use hosted::HostedTrade;
use muac::activity::Activity;
use muac::flow::Matchmaker;
use muac::{Error, Follower};
use tokio::net::TcpListener;
use tracing_subscriber::EnvFilter;

use crate::failure::{Failure, Outcome};

/// The largest body, except of a want list.
const MAX_BODY_BYTES: usize = 64 << 10;
/// How long what is under way may take to finish, once the server is told to stop.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(10);

/// Logs on standard error. `MUAC_LOG` sets what, as in `muac=debug`.
pub fn start_logging() {
    let filter = EnvFilter::try_from_env("MUAC_LOG").unwrap_or_else(|_| EnvFilter::new("muac=info"));
    let logger = tracing_subscriber::fmt().with_env_filter(filter).with_target(false).with_writer(std::io::stderr);
    // It has begun already if `MUAC_LOG` is set.
    let _ = logger.with_ansi(std::io::stderr().is_terminal()).try_init();
}

pub async fn listen(address: SocketAddr) -> Outcome<TcpListener> {
    let refused =
        |cause| Failure::usage(format!("can't listen on {address}: {cause}"), "pick another address with --listen");
    TcpListener::bind(address).await.map_err(refused)
}

fn address(listener: &TcpListener) -> Result<SocketAddr, Error> {
    listener.local_addr().map_err(Error::input)
}

pub fn url(listener: &TcpListener) -> Result<String, Error> {
    Ok(format!("http://{}", address(listener)?))
}

/// Serves until the process is told to stop.
pub async fn serve(
    listener: TcpListener,
    follower: Follower,
    activity: Activity,
    settings: Settings,
    matchmaker: Option<(Matchmaker, Duration)>,
) -> Result<(), Error> {
    let access =
        Access::new(address(&listener)?, &settings.hosts, &settings.origins, follower.game().info().is_development);
    let sharing = access.sharing();
    let app = Arc::new(App::new(follower.clone(), activity, settings, access));
    let router = Router::new()
        .merge(api::routes())
        .merge(page::routes())
        .fallback(page::not_found)
        .method_not_allowed_fallback(async || {
            ApiError::new(StatusCode::METHOD_NOT_ALLOWED, "this route doesn't take that method")
        })
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(sharing)
        .layer(middleware::from_fn_with_state(app.clone(), app::guard))
        .with_state(app.clone());

    let following = tokio::spawn(async move { follower.run().await });
    let indexing = tokio::spawn(feeds::keep_indexing(app.clone()));
    let matchmaking =
        matchmaker.map(|(matchmaker, interval)| matchmaking::start(matchmaker, interval, app.shutdown.clone()));
    let serving = tokio::spawn(connections::serve(listener, router, app.shutdown.clone()));
    tracing::info!(vault = %app.game().vault().address(), "serving");

    told_to_stop().await;
    tracing::info!("stopping");
    app.shutdown.cancel();
    let _ = tokio::time::timeout(
        SHUTDOWN_GRACE,
        futures::future::join(serving, futures::future::OptionFuture::from(matchmaking)),
    )
    .await;
    following.abort();
    indexing.abort();
    Ok(())
}

#[cfg(unix)]
async fn told_to_stop() {
    use tokio::signal::unix::{SignalKind, signal};
    match signal(SignalKind::terminate()) {
        Ok(mut terminate) => tokio::select! { _ = terminate.recv() => {}, _ = tokio::signal::ctrl_c() => {} },
        Err(_) => _ = tokio::signal::ctrl_c().await,
    }
}

#[cfg(not(unix))]
async fn told_to_stop() {
    let _ = tokio::signal::ctrl_c().await;
}
