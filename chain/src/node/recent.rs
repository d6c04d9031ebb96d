//! What has been fetched about the last few blocks. A block never changes, so none of it goes stale.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use subxt::utils::H256;
use tokio::sync::OnceCell;

use crate::ChainError;

const BLOCKS_KEPT: usize = 8;

pub(super) struct Recent<T>(Mutex<VecDeque<(H256, Arc<OnceCell<T>>)>>);

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Recent<T> {
    /// Runs `fetch` unless the block's value is here, or another task is fetching it.
    pub async fn get(&self, block: H256, fetch: impl Future<Output = Result<T, ChainError>>) -> Result<T, ChainError> {
        self.cell(block).get_or_try_init(|| fetch).await.cloned()
    }

    /// The block's value, if it is here already.
    pub fn peek(&self, block: H256) -> Option<T> {
        let cells = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        cells.iter().find(|(hash, _)| *hash == block)?.1.get().cloned()
    }

    fn cell(&self, block: H256) -> Arc<OnceCell<T>> {
        let mut cells = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, cell)) = cells.iter().find(|(hash, _)| *hash == block) {
            return cell.clone();
        }
        cells.truncate(BLOCKS_KEPT - 1);
        cells.push_front((block, Arc::default()));
        cells[0].1.clone()
    }
}
