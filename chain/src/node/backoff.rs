//! Stands under our requests and subxt's. It waits out a node's rate limit, and notes the node's other refusals.

use std::cell::Cell;
use std::time::Duration;

use subxt::rpcs::client::{RawRpcFuture, RawRpcSubscription, RawValue};
use subxt::rpcs::{Error, RpcClient, RpcClientT, UserError};
use tokio::time::{Instant, sleep};

/// The code of a request that a node has turned away unread, so that it is safe to repeat.
pub(super) const RATE_LIMITED: i32 = -32999;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);

tokio::task_local! {
    static REFUSAL: Cell<Option<UserError>>;
}

/// Runs the future, and also returns the node's refusal of its last request, if there was one.
///
/// Most of subxt's errors keep that refusal only in their text.
pub(super) async fn with_refusal<T>(future: impl Future<Output = T>) -> (T, Option<UserError>) {
    REFUSAL.scope(Cell::new(None), async { (future.await, REFUSAL.with(Cell::take)) }).await
}

pub(super) struct Backoff {
    pub inner: RpcClient,
    /// For how long one request is repeated.
    pub patience: Duration,
}

impl Backoff {
    async fn repeat<'a, T>(&self, request: impl Fn() -> RawRpcFuture<'a, T>) -> Result<T, Error> {
        let (started, mut pause) = (Instant::now(), FIRST_PAUSE);
        loop {
            match request().await {
                Err(Error::User(answer))
                    if answer.code == RATE_LIMITED && started.elapsed() + pause < self.patience =>
                {
                    // A random share, so that requests that were turned away together don't return together.
                    sleep(pause.mul_f64(0.5 + fastrand::f64() / 2.0)).await;
                    pause = LONGEST_PAUSE.min(2 * pause);
                }
                outcome => {
                    let refusal = if let Err(Error::User(answer)) = &outcome { Some(answer.clone()) } else { None };
                    // It fails only where nobody asks for it.
                    let _ = REFUSAL.try_with(|last| last.set(refusal));
                    return outcome;
                }
            }
        }
    }
}

impl RpcClientT for Backoff {
    fn request_raw<'a>(&'a self, method: &'a str, params: Option<Box<RawValue>>) -> RawRpcFuture<'a, Box<RawValue>> {
        Box::pin(self.repeat(move || self.inner.request_raw(method, params.clone())))
    }

    fn subscribe_raw<'a>(
        &'a self,
        subscribe: &'a str,
        params: Option<Box<RawValue>>,
        unsubscribe: &'a str,
    ) -> RawRpcFuture<'a, RawRpcSubscription> {
        Box::pin(self.repeat(move || self.inner.subscribe_raw(subscribe, params.clone(), unsubscribe)))
    }
}
