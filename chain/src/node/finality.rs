//! Hears of a node's final blocks, and tells whether the node keeps up with its chain.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use futures::FutureExt;
use serde::Deserialize;
use serde::de::IgnoredAny;
use subxt::rpcs::client::RpcSubscription;

use super::connection::{Connection, params};
use crate::ChainError;

/// Finality usually trails the latest block by two to ten blocks.
const MAX_BLOCKS_NOT_FINAL: u64 = 64;
/// On a chain that works, the final block moves on every few seconds while there is a later one.
const MAX_STANDSTILL: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Finality {
    /// With the connection that it came from.
    announcements: tokio::sync::Mutex<Option<(Arc<Connection>, RpcSubscription<IgnoredAny>)>>,
    standstill: Mutex<Standstill>,
}

/// A node's answer to `system_health`.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Health {
    is_syncing: bool,
    peers: u32,
    should_have_peers: bool,
}

/// The final block, and since when a later one has been waiting behind it. It goes by our own clock alone.
#[derive(Default)]
struct Standstill(Option<(u64, Instant)>);

impl Finality {
    /// A node that takes no subscription is simply waited for, and so polled.
    pub async fn await_block(&self, node: Arc<Connection>, patience: Duration) {
        let announced = async {
            let mut kept = self.announcements.lock().await;
            if !kept.as_ref().is_some_and(|(source, _)| Arc::ptr_eq(source, &node)) {
                let heads =
                    node.rpc.subscribe("chain_subscribeFinalizedHeads", params(&[]), "chain_unsubscribeFinalizedHeads");
                *kept = heads.await.ok().map(|heads| (node, heads));
            }
            if let Some((_, heads)) = kept.as_mut()
                && let Some(Ok(_)) = heads.next().await
            {
                // One look at the chain covers all the blocks that have come meanwhile.
                while let Some(Some(_)) = heads.next().now_or_never() {}
                return;
            }
            *kept = None;
            std::future::pending().await
        };
        let _ = tokio::time::timeout(patience, announced).await;
    }

    pub async fn check_in_step(&self, node: &Connection) -> Result<(), ChainError> {
        let health = async {
            match node.request("system_health", &[]).await {
                // A gateway may not pass that method on.
                Err(ChainError::NodeRefused { .. }) => Ok(Health::default()),
                answer => answer,
            }
        };
        let (health, finalized, best) = futures::try_join!(health, node.finalized(), node.best())?;
        let (finalized, best) = (finalized.block_number(), best.block_number());
        let waited =
            self.standstill.lock().unwrap_or_else(PoisonError::into_inner).note(finalized, best, Instant::now());
        let cause = match health {
            Health { is_syncing: true, .. } => "it is still syncing".to_owned(),
            Health { peers: 0, should_have_peers: true, .. } => "it has no peers".to_owned(),
            _ if best > finalized + MAX_BLOCKS_NOT_FINAL || waited > MAX_STANDSTILL => {
                format!("it has stopped finalizing, at block {finalized} of {best}")
            }
            _ => return Ok(()),
        };
        Err(node.endpoint.out_of_step(cause))
    }
}

impl Standstill {
    /// For how long the final block has stood still with a later one behind it.
    fn note(&mut self, finalized: u64, best: u64, now: Instant) -> Duration {
        let since = self.0.filter(|&(block, _)| block == finalized).map_or(now, |(_, since)| since);
        self.0 = (best > finalized).then_some((finalized, since));
        self.0.map_or(Duration::ZERO, |_| now - since)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_final_block_with_a_later_one_stands_still() {
        let (start, mut standstill) = (Instant::now(), Standstill::default());
        let mut note = |finalized, best, second| standstill.note(finalized, best, start + Duration::from_secs(second));
        // An idle chain, one that stops finalizing, and the same once it has moved on.
        let waits =
            [note(5, 5, 0), note(5, 5, 500), note(5, 6, 600), note(5, 9, 670), note(8, 9, 680), note(8, 9, 681)];
        assert_eq!(waits.map(|wait| wait.as_secs()), [0, 0, 0, 70, 0, 1]);
    }
}
