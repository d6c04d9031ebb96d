//! Runs searches so that a hard one holds up neither an easy one nor the follower.
//!
//! Every search first gets a moment on the follower's own snapshot, which is enough for nearly all. One that needs more
//! goes on with a snapshot that it keeps, in one of a few places for long searches. Clients share the places fairly.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::http::StatusCode;
use muac::chain::Account;
use muac::prover::UserId;
use muac::{Error, Follower, Snapshot};
use tokio::sync::Semaphore;
use tokio::task::spawn_blocking;

use super::error::{ApiError, Reply};
use super::metrics::{Metrics, SearchOutcome};
use super::places::Places;

pub const MOMENT: Duration = Duration::from_millis(25);
/// How many searches may be under way or waiting for their moment.
const MAX_SEARCHES: usize = 256;
const MAX_LONG_SEARCHES: usize = 4;

pub struct Searches {
    admitted: Arc<Places>,
    /// One for each core, so that a search's moment isn't spent waiting for one.
    brief: Arc<Semaphore>,
    long: Arc<Places>,
    metrics: Arc<Metrics>,
}

/// What a search has to work with.
pub struct Turn<'t> {
    pub snapshot: &'t Snapshot,
    pub user: UserId,
    pub time_limit: Duration,
    pub stop: &'t AtomicBool,
}

/// How far a search has come in its time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reached {
    /// More time would change nothing.
    Proof,
    /// It has something to show, which more time may improve.
    Something,
    Nothing,
}

/// Stops a search when its request is dropped, as when the client leaves.
#[derive(Default)]
struct StopOnDrop(Arc<AtomicBool>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Searches {
    pub fn new(metrics: Arc<Metrics>) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            admitted: Places::new(MAX_SEARCHES),
            brief: Semaphore::new(cores).into(),
            long: Places::new(MAX_LONG_SEARCHES),
            metrics,
        }
    }

    pub async fn run<T: Send + 'static>(
        &self,
        follower: &Follower,
        account: Account,
        time_limit: Duration,
        search: impl Fn(Turn<'_>) -> Result<(T, Reached), Error> + Send + Sync + 'static,
    ) -> Reply<T> {
        let mut timer = self.metrics.time_search();
        let answer = self.briefly_then_long(follower, account, time_limit, search).await;
        timer.outcome = match &answer {
            Ok((_, Reached::Proof)) => SearchOutcome::Proved,
            Ok((_, Reached::Something)) => SearchOutcome::Unproved,
            Ok((_, Reached::Nothing)) => SearchOutcome::GaveUp,
            Err(error) if error.status == StatusCode::TOO_MANY_REQUESTS => SearchOutcome::Refused,
            Err(_) => SearchOutcome::Failed,
        };
        answer.map(|(found, _)| found)
    }

    async fn briefly_then_long<T: Send + 'static>(
        &self,
        follower: &Follower,
        account: Account,
        time_limit: Duration,
        search: impl Fn(Turn<'_>) -> Result<(T, Reached), Error> + Send + Sync + 'static,
    ) -> Reply<(T, Reached)> {
        let (stopper, search) = (StopOnDrop::default(), Arc::new(search));
        let _admitted = self.admitted.take(Some(account), &stopper.0).ok_or_else(|| ApiError::busy("searches"))?;
        let place = self.brief.clone().acquire_owned().await.map_err(|_| ApiError::busy("searches"))?;
        let (following, briefly, stop) = (follower.clone(), search.clone(), stopper.0.clone());
        let brief = spawn_blocking(move || {
            let _place = place;
            following.read_as(account, |snapshot, user| {
                briefly(Turn { snapshot, user, time_limit: time_limit.min(MOMENT), stop: &stop })
            })?
        });
        let (found, reached) = brief.await??;
        if reached == Reached::Proof || time_limit <= MOMENT {
            return Ok((found, reached));
        }
        let follower = follower.clone();
        let long = self.long_for(Some(account), move |stop| {
            let (snapshot, user) = follower.share_with(account)?;
            search(Turn { snapshot: &snapshot, user, time_limit: time_limit - MOMENT, stop })
        });
        match long.await {
            Err(error) if error.status == StatusCode::TOO_MANY_REQUESTS && reached == Reached::Something => {
                Ok((found, reached))
            }
            outcome => outcome,
        }
    }

    /// Runs work that takes long in any case, if there is a place for it.
    pub async fn long<T: Send + 'static>(
        &self,
        work: impl FnOnce(&AtomicBool) -> Result<T, Error> + Send + 'static,
    ) -> Reply<T> {
        self.long_for(None, work).await
    }

    async fn long_for<T: Send + 'static>(
        &self,
        player: Option<Account>,
        work: impl FnOnce(&AtomicBool) -> Result<T, Error> + Send + 'static,
    ) -> Reply<T> {
        let stopper = StopOnDrop::default();
        let place = self.long.take(player, &stopper.0).ok_or_else(|| ApiError::busy("long searches"))?;
        let stop = stopper.0.clone();
        let work = spawn_blocking(move || {
            let _place = place;
            work(&stop)
        });
        Ok(work.await??)
    }

    pub fn long_ones(&self) -> usize {
        self.long.taken()
    }
}
