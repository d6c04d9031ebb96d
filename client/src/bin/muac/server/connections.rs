//! Accepts connections, up to a limit, and closes those that send no request in time.

use std::convert::Infallible;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use hyper::Request;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use super::places::{CLIENT, client_of};

/// Below the 1,024 open files that a process usually gets. Further connections wait for their turn.
const MAX_CONNECTIONS: u32 = 900;
/// How long a connection may be idle, or take over a request's headers.
const HEADER_PATIENCE: Duration = Duration::from_secs(20);

pub struct Connections {
    router: Router,
    places: Arc<Semaphore>,
    /// Closes each connection once its request is answered.
    pub shutdown: CancellationToken,
}

impl Connections {
    pub fn new(router: Router, shutdown: CancellationToken) -> Self {
        Self { router, places: Semaphore::new(MAX_CONNECTIONS as usize).into(), shutdown }
    }

    /// Returns once `shutdown` has come and every connection has ended.
    pub async fn serve(self, mut listener: TcpListener) {
        self.shutdown.run_until_cancelled(self.accept(&mut listener)).await;
        drop(listener);
        let _all = self.places.acquire_many(MAX_CONNECTIONS).await;
    }

    /// Goes on until it is dropped, which leaves open connections as they are.
    pub async fn accept(&self, listener: &mut TcpListener) -> Infallible {
        loop {
            // The semaphore is never closed, so this always holds a place.
            let place = self.places.clone().acquire_owned().await;
            let (socket, peer) = Listener::accept(listener).await;
            let talk = converse(socket, peer.ip(), self.router.clone(), self.shutdown.clone());
            tokio::spawn(async move {
                talk.await;
                drop(place);
            });
        }
    }
}

/// A connection that fails concerns only its client, so errors are dropped.
async fn converse(socket: TcpStream, peer: IpAddr, router: Router, shutdown: CancellationToken) {
    let _ = socket.set_nodelay(true);
    let routes = TowerToHyperService::new(router);
    let service =
        service_fn(move |request: Request<_>| CLIENT.scope(client_of(peer, request.headers()), routes.call(request)));
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEADER_PATIENCE)
        .serve_connection(TokioIo::new(socket), service);
    let mut connection = std::pin::pin!(connection);
    if shutdown.run_until_cancelled(connection.as_mut()).await.is_none() {
        connection.as_mut().graceful_shutdown();
        let _ = connection.await;
    }
}
