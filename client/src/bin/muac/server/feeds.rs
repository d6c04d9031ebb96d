//! Keeps the index of activity current, and reads it for the page and the API.

use std::sync::Arc;
use std::time::Duration;

use muac::Follower;
use muac::activity::{Feed, Sale, Topic};

use super::app::App;
use super::error::Reply;

/// How long a reader of a feed waits for the latest blocks to be indexed. One block takes far less.
const TIME_FOR_THE_LATEST: Duration = Duration::from_millis(40);
/// How long the index reads old blocks before it looks for new ones again.
const TURN: Duration = Duration::from_secs(1);
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(2);

/// Indexes each change as it comes, before the node can discard its block.
pub async fn keep_indexing(app: Arc<App>) {
    let mut changes = app.follower.changes();
    loop {
        // Reading SQLite and the embedded chain both keep a thread busy.
        let activity = app.activity.clone();
        let turn = async move |follower: Follower| activity.catch_up(follower.read(|it| it.block.number)?, TURN).await;
        match app.read(turn).await {
            Ok(true) => drop(changes.recv().await),
            Ok(false) => {}
            Err(error) => {
                tracing::debug!(error = %error.failure.error, "can't index the activity");
                tokio::time::sleep(PAUSE_AFTER_ERROR).await;
            }
        }
    }
}

impl App {
    pub async fn feed(&self, topic: Topic, before: Option<u64>, limit: usize) -> Reply<Feed> {
        let activity = self.activity.clone();
        self.read(async move |follower| {
            activity.catch_up(follower.read(|it| it.block.number)?, TIME_FOR_THE_LATEST).await?;
            follower.read(|snapshot| activity.feed(snapshot, &topic, before, limit))?
        })
        .await
    }

    pub async fn sales(&self, card: String) -> Reply<Vec<Sale>> {
        let activity = self.activity.clone();
        self.read(async move |follower| follower.read(|snapshot| activity.sales(snapshot, &card))?).await
    }
}
