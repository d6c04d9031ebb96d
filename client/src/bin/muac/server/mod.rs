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
mod metrics;
mod page;
mod params;
mod places;
mod searches;
mod shop;
mod stocked;
mod waiting;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use access::Access;
use app::App;
pub use app::Settings;
use axum::extract::DefaultBodyLimit;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Router, middleware};
use connections::Connections;
use error::ApiError;
pub use hosted::HostedTrade;
use metrics::Metrics;
use muac::activity::Activity;
use muac::flow::Matchmaker;
use muac::{Error, Follower};
use tokio::net::TcpListener;
pub use waiting::connect_when_up;

use crate::failure::{Failure, Outcome};

/// The largest body, except of a want list.
const MAX_BODY_BYTES: usize = 64 << 10;
/// How long what is under way may take to finish, once the server is told to stop.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(10);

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

/// Serves until `stop` is ready.
pub async fn serve(
    listener: TcpListener,
    follower: Follower,
    activity: Activity,
    settings: Settings,
    matchmaker: Option<(Matchmaker, Duration)>,
    stop: impl Future<Output = ()>,
) -> Result<(), Error> {
    let access =
        Access::new(address(&listener)?, &settings.hosts, &settings.origins, follower.game().info().is_development);
    let sharing = access.sharing();
    let app = Arc::new(App::new(follower.clone(), activity, settings, access, Metrics::new().map_err(metrics::fault)?));
    let router = Router::new()
        .merge(api::routes())
        .merge(page::routes())
        .route("/metrics", get(metrics::metrics))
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
    let matchmaking = matchmaker.map(|(matchmaker, interval)| matchmaking::start(matchmaker, interval, app.clone()));
    let serving = tokio::spawn(Connections::new(router, app.shutdown.clone()).serve(listener));
    tracing::info!(vault = %app.game().vault().address(), "serving");

    stop.await;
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

/// It listens from the call on, and not only once it is awaited.
#[cfg(unix)]
pub fn told_to_stop() -> impl Future<Output = ()> {
    use tokio::signal::unix::{SignalKind, signal};
    let signals = (signal(SignalKind::terminate()), signal(SignalKind::interrupt()));
    async move {
        match signals {
            (Ok(mut terminate), Ok(mut interrupt)) => {
                tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
            }
            _ => _ = tokio::signal::ctrl_c().await,
        }
    }
}

#[cfg(not(unix))]
pub async fn told_to_stop() {
    let _ = tokio::signal::ctrl_c().await;
}
