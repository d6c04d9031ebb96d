//! What a client asks of a chain.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use crate::{
    Account, Action, Balance, Block, BlockId, ChainError, ChainInfo, Entries, Estimate, Event, Fee, Receipt, Runtime,
    Selection, SendError, Signer, Wallet,
};

/// How often a chain that can't tell of its new blocks is asked for them.
const POLL: Duration = Duration::from_millis(100);

/// A chain with `pallet-contracts`.
///
/// The methods without a body are enough for every command but `serve` and `request --wait`, which follow the
/// chain and so need [`final_block`](Self::final_block), [`block_id`](Self::block_id) and [`read_at`](Self::read_at).
#[async_trait]
pub trait Chain: Send + Sync {
    /// What it says of itself.
    fn info(&self) -> &ChainInfo;

    /// Reads a contract's storage at the latest block.
    async fn read(&self, contract: Account, selection: Selection<'_>) -> Result<Entries, ChainError>;

    /// The contracts' events in one block, or `None` where the chain no longer has them.
    async fn events(&self, block: u32) -> Result<Option<(Block, Vec<Event>)>, ChainError>;

    /// The same for each of the block's transactions, with its position. By default a block is one transaction.
    async fn transactions(&self, block: u32) -> Result<Option<(Block, Vec<(u32, Vec<Event>)>)>, ChainError> {
        Ok(self.events(block).await?.map(|(block, events)| (block, vec![(0, events)])))
    }

    /// What the account can spend.
    async fn balance(&self, account: Account) -> Result<Balance, ChainError>;

    /// Runs the action on the latest state and keeps nothing. For an instantiation, it gives the contract's address.
    async fn dry_run(&self, origin: Account, action: &Action) -> Result<Estimate, ChainError>;

    /// The most that the transaction's fee will be.
    async fn fee(&self, origin: Account, action: &Action, estimate: &Estimate) -> Result<Balance, ChainError>;

    /// Signs and submits the action once, with the [limits](Estimate::limits) of the estimate, and waits until it is final.
    async fn submit(&self, signer: &Signer, action: &Action, estimate: &Estimate) -> Result<Receipt, ChainError>;

    /// The same for any wallet, with word of the fee where it fails.
    async fn send(&self, wallet: &dyn Wallet, action: &Action, estimate: &Estimate) -> Result<Receipt, SendError> {
        let key = wallet.key().ok_or_else(|| lacks("take a wallet's signature"))?;
        self.submit(key, action, estimate).await.map_err(|cause| SendError { cause, fee: Fee::Unknown })
    }

    /// What a wallet needs to know of the chain's present runtime, where the chain takes wallets' signatures and says.
    async fn runtime(&self) -> Result<Option<Runtime>, ChainError> {
        Ok(None)
    }

    /// The hash of a contract's code, where the chain shows it.
    async fn code_hash(&self, _contract: Account) -> Result<Option<[u8; 32]>, ChainError> {
        Ok(None)
    }

    /// The latest block that is final.
    async fn final_block(&self) -> Result<BlockId, ChainError> {
        Err(lacks("be followed"))
    }

    /// Returns when a further block may have become final, and after `patience` at the latest.
    async fn await_final_block(&self, patience: Duration) {
        tokio::time::sleep(POLL.min(patience)).await;
    }

    /// Fails with [`ChainError::OutOfStep`] where its final block may be long out of date.
    async fn check_in_step(&self) -> Result<(), ChainError> {
        Ok(())
    }

    /// The same chain over a connection of its own, where it has connections. A node limits each one's requests.
    async fn another_connection(&self) -> Result<Option<Arc<dyn Chain>>, ChainError> {
        Ok(None)
    }

    /// The block at this height, if there is one.
    async fn block_id(&self, _number: u32) -> Result<Option<BlockId>, ChainError> {
        Err(lacks("be followed"))
    }

    /// Reads a contract's storage at this block. `None` where the chain no longer has that state.
    async fn read_at(&self, _contract: Account, _: Selection<'_>, _: BlockId) -> Result<Option<Entries>, ChainError> {
        Err(lacks("be followed"))
    }

    /// Starts a long run of transactions. Where it can, the chain keeps all of them or none.
    fn begin_batch(&self) -> Result<(), ChainError> {
        Ok(())
    }

    /// Ends that run, and keeps it.
    fn end_batch(&self) -> Result<(), ChainError> {
        Ok(())
    }
}

fn lacks(ability: &str) -> ChainError {
    ChainError::Unsupported(format!("this chain can't {ability}"))
}
