//! Keeps the index of activity current, and reads it for the page and the API.

use std::sync::Arc;
use std::time::Duration;

use muac::activity::{Feed, Sale, Topic};
use muac::{Error, ErrorKind};
use tokio::sync::watch;
use tokio::time::Instant;

use super::app::App;
use super::error::Reply;

/// For how long after a change the readers of a feed wait for it to be indexed. One block takes far less.
const TIME_FOR_THE_LATEST: Duration = Duration::from_millis(400);
/// How long the index reads old blocks before it looks for new ones again.
const TURN: Duration = Duration::from_millis(200);
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(2);

/// How far the index has come.
pub type Indexing = watch::Sender<Progress>;

#[derive(Default)]
pub struct Progress {
    /// How many of the follower's changes it has, once it has all that the node has.
    changes: Option<u64>,
    /// When it began on those that it lacks.
    behind_since: Option<Instant>,
    /// Why it can't go on, where that isn't the node's being out of reach.
    fault: Option<String>,
}

/// Indexes each change as it comes, before the node can discard its block.
pub async fn keep_indexing(app: Arc<App>) {
    let mut heard = app.follower.changes();
    loop {
        let changes = app.follower.change_count();
        app.indexing.send_modify(|progress| _ = progress.behind_since.get_or_insert_with(Instant::now));
        let outcome = take_a_turn(&app).await;
        app.indexing.send_modify(|progress| progress.note(changes, &outcome));
        match outcome {
            Ok(true) => drop(heard.recv().await),
            Ok(false) => {}
            Err(_) => tokio::time::sleep(PAUSE_AFTER_ERROR).await,
        }
    }
}

/// Returns whether the index is done. It gets a thread, as SQLite and the embedded chain both keep one busy.
async fn take_a_turn(app: &App) -> Result<bool, Error> {
    let (activity, block) = (app.activity.clone(), app.follower.read(|it| it.block.number)?);
    let runtime = tokio::runtime::Handle::current();
    tokio::task::spawn_blocking(move || runtime.block_on(activity.catch_up(block, TURN))).await?
}

impl Progress {
    /// Logs a fault once, and its end.
    fn note(&mut self, changes: u64, outcome: &Result<bool, Error>) {
        match outcome {
            Ok(is_done) => {
                if self.fault.take().is_some() {
                    tracing::info!("indexing the activity again");
                }
                if *is_done {
                    (self.changes, self.behind_since) = (Some(changes), None);
                }
            }
            // The follower tells of a node that is out of reach.
            Err(error) if error.kind() == ErrorKind::Unreachable => tracing::debug!(%error, "can't index the activity"),
            Err(error) => {
                if self.fault.replace(error.to_string()) != self.fault {
                    tracing::error!(%error, "can't index the activity");
                }
            }
        }
    }
}

impl App {
    /// Whether new activity goes unnoted, for a reason that the log has.
    pub fn index_is_failing(&self) -> bool {
        self.indexing.borrow().fault.is_some()
    }

    /// Gives the index a moment to catch up. One that has been behind for longer holds nobody up, and names its gaps.
    pub async fn await_the_index(&self) {
        let (changes, mut progress) = (Some(self.follower.change_count()), self.indexing.subscribe());
        let deadline = progress.borrow().behind_since.unwrap_or_else(Instant::now) + TIME_FOR_THE_LATEST;
        let _ = tokio::time::timeout_at(deadline, progress.wait_for(|progress| progress.changes >= changes)).await;
    }

    pub async fn feed(&self, topic: Topic, before: Option<u64>, limit: usize) -> Reply<Feed> {
        self.await_the_index().await;
        let activity = self.activity.clone();
        self.read(async move |follower| {
            let Topic::Card(card) = &topic else {
                return follower.read(|snapshot| activity.feed(snapshot, &topic, before, limit))?;
            };
            activity.feed(&*follower.game().knowing(&*follower.share()?, [card]).await?, &topic, before, limit)
        })
        .await
    }

    pub async fn sales(&self, card: String) -> Reply<Vec<Sale>> {
        let activity = self.activity.clone();
        self.read(async move |follower| {
            activity.sales(&*follower.game().knowing(&*follower.share()?, [&card]).await?, &card)
        })
        .await
    }
}
