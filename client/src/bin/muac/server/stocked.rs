//! Copies of the snapshot that also have a collection's tokens which only the catalog knows.
//!
//! Such a copy is slow to make, and remembers the prices that have been found in it. So it is kept until the vault changes.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use muac::catalog::Catalog;
use muac::chain::Account;
use muac::prover::UserId;
use muac::{Error, Follower, Snapshot};

/// Each takes as much memory as the market, and anyone can ask for any collection.
const MAX_KEPT: usize = 4;

#[derive(Default)]
pub struct Stocked(Mutex<VecDeque<Kept>>);

struct Kept {
    collection: Account,
    /// The follower's count of changes before the copy was made.
    changes: u64,
    snapshot: Arc<Snapshot>,
}

impl Stocked {
    /// The copy for this collection, with the account's user.
    pub async fn with(
        &self,
        follower: &Follower,
        catalog: &Catalog,
        collection: Account,
        account: Account,
    ) -> Result<(Arc<Snapshot>, UserId), Error> {
        let changes = follower.change_count();
        // This fails where the snapshot may be stale, so it comes before the look at the copies.
        let (shared, user) = follower.share_with(account)?;
        let is_current = |kept: &&Kept| (kept.collection, kept.changes) == (collection, changes);
        let with_user = |kept: &Kept| Some((kept.snapshot.clone(), kept.snapshot.find_user(account)?));
        if let Some(found) = self.kept().iter().find(is_current).and_then(with_user) {
            return Ok(found);
        }
        let snapshot = Arc::new(follower.game().with_collection(&shared, collection, catalog).await?);
        let mut kept = self.kept();
        kept.retain(|other| other.collection != collection && other.changes >= changes);
        kept.push_front(Kept { collection, changes, snapshot: snapshot.clone() });
        kept.truncate(MAX_KEPT);
        Ok((snapshot, user))
    }

    fn kept(&self) -> MutexGuard<'_, VecDeque<Kept>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
