//! A node with `pallet-contracts`, through subxt.

mod backoff;
mod connection;
mod events;
mod finality;
mod link;
mod pallets;
mod recent;
mod runtime;
mod runtime_api;
mod submission;
mod transaction;
mod trie;

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use connection::{Connection, Endpoint};
use finality::Finality;
use link::Link;
use serde_json::Value as Json;

use crate::pallet::Fault;
use crate::signer::is_public;
use crate::{
    Account, Action, Balance, Block, BlockId, Chain, ChainError, ChainInfo, Entries, Estimate, Event, Fee, Receipt,
    Runtime, Selection, SendError, Signer, Wallet,
};

/// A chain behind a WebSocket.
pub struct Node {
    info: ChainInfo,
    link: Link,
    finality: Finality,
}

/// The link's state is caches and turns behind locks, none of which a panic leaves half changed.
impl std::panic::RefUnwindSafe for Node {}

/// The same goes for the watch on final blocks.
impl std::panic::UnwindSafe for Node {}

impl Node {
    /// Connects to a `ws://` or `wss://` URL. `timeout` is how long to wait for any one answer.
    pub async fn connect(url: &str, timeout: Duration) -> Result<Self, ChainError> {
        if !url.starts_with("ws://") && !url.starts_with("wss://") {
            return Err(ChainError::Unsupported(
                "a node's URL starts with ws:// or wss://, as in ws://127.0.0.1:9944".into(),
            ));
        }
        let endpoint = Endpoint { url: url.to_owned(), timeout };
        let (connection, location) = (endpoint.connect().await?, endpoint.location());
        let (at, kind, properties): (_, Json, Json) = futures::try_join!(
            connection.best(),
            connection.request("system_chainType", &[]),
            connection.request("system_properties", &[]),
        )?;
        if !pallets::has_pallet(&at, "Contracts") {
            return Err(ChainError::Unsupported(format!(
                "the chain at {location} has no pallet-contracts, so it can't run the vault"
            )));
        }
        pallets::balance_type(&at)?;
        // A chain with several currencies lists them, its own first.
        let property = |name: &str| properties[name].get(0).unwrap_or(&properties[name]);
        let decimals =
            property("tokenDecimals").as_u64().filter(|&decimals| decimals <= 30).map(|decimals| decimals as u8);
        let id = format!("0x{}", hex::encode(connection.client.genesis_hash()));
        let price = |name| pallets::amount(&at, "Contracts", name);
        let info = ChainInfo {
            is_development: kind == "Development" || kind == "Local",
            currency: property("tokenSymbol").as_str().map(str::to_owned).zip(decimals),
            minimum_balance: pallets::amount(&at, "Balances", "ExistentialDeposit")?,
            takes_batches: pallets::has_pallet(&at, "Utility"),
            ..ChainInfo::new(id, location, pallets::max_weight(&at)?)
                .with_deposits(price("DepositPerItem")?, price("DepositPerByte")?)
        };
        Ok(Self { info, link: Link::new(connection), finality: Finality::default() })
    }

    /// A failed transaction's events don't hold the contract's reason, but a new dry run does.
    async fn explain(&self, origin: Account, action: &Action, fault: Fault) -> ChainError {
        match (self.dry_run(origin, action).await, fault) {
            (Err(refusal), _) if !matches!(action, Action::Batch(_)) => refusal,
            (_, Fault::OutOfWeight | Fault::OverDepositLimit) if matches!(action, Action::Batch(_)) => {
                ChainError::Underestimated
            }
            (_, Fault::Reverted | Fault::OutOfWeight | Fault::OverDepositLimit) => ChainError::Overtaken,
            (_, fault) => fault.error(origin, None, self.info.max_weight),
        }
    }
}

#[async_trait]
impl Chain for Node {
    fn info(&self) -> &ChainInfo {
        &self.info
    }

    async fn read(&self, contract: Account, selection: Selection<'_>) -> Result<Entries, ChainError> {
        self.link.ask(|node| async move { node.read(&node.best().await?, contract, selection).await }).await
    }

    async fn events(&self, block: u32) -> Result<Option<(Block, Vec<Event>)>, ChainError> {
        let found = self.transactions(block).await?;
        Ok(found.map(|(block, transactions)| (block, transactions.into_iter().flat_map(|it| it.1).collect())))
    }

    async fn transactions(&self, block: u32) -> Result<Option<(Block, Vec<(u32, Vec<Event>)>)>, ChainError> {
        let question = |node: Arc<Connection>| async move {
            let Some(hash) = node.hash_of(block.into()).await? else { return Ok(None) };
            let Some(at) = node.at_if_kept(hash).await? else { return Ok(None) };
            let (block, effects) = futures::try_join!(node.block(&at), node.effects(&at))?;
            // What the block does itself, such as a scheduled call, counts with its first extrinsic.
            let position =
                |phase| if let subxt::events::Phase::ApplyExtrinsic(position) = phase { position } else { 0 };
            Ok(effects.map(|all| (block, all.into_iter().map(|(phase, it)| (position(phase), it.events)).collect())))
        };
        self.link.ask(question).await
    }

    async fn balance(&self, account: Account) -> Result<Balance, ChainError> {
        self.link.ask(|node| async move { node.balance(&node.best().await?, account).await }).await
    }

    async fn dry_run(&self, origin: Account, action: &Action) -> Result<Estimate, ChainError> {
        self.link.ask(|node| async move { node.dry_run(&self.info, origin, action).await }).await
    }

    async fn fee(&self, origin: Account, action: &Action, estimate: &Estimate) -> Result<Balance, ChainError> {
        let limits = estimate.limits(self.info.max_weight);
        self.link.ask(|node| async move { node.fee(origin, action, limits).await }).await
    }

    async fn submit(&self, signer: &Signer, action: &Action, estimate: &Estimate) -> Result<Receipt, ChainError> {
        self.send(signer, action, estimate).await.map_err(|error| error.cause)
    }

    async fn send(&self, wallet: &dyn Wallet, action: &Action, estimate: &Estimate) -> Result<Receipt, SendError> {
        let origin = wallet.account();
        if !self.info.is_development && (is_public(origin) || wallet.key().is_some_and(Signer::is_development)) {
            let reason = "everyone knows the development keys, so they sign on development chains only";
            return Err(ChainError::Unsupported(reason.into()).into());
        }
        let (block, effects) = self.link.land(wallet, action, estimate.limits(self.info.max_weight)).await?;
        match effects.fault {
            None => Ok(Receipt {
                created: effects.created,
                fee: effects.fee,
                ..Receipt::new(block, estimate.consumed, effects.events)
            }),
            Some(fault) => {
                Err(SendError { cause: self.explain(origin, action, fault).await, fee: Fee::Paid(effects.fee) })
            }
        }
    }

    async fn runtime(&self) -> Result<Option<Runtime>, ChainError> {
        self.link.ask(|node| async move { node.runtime(&self.info).await }).await
    }

    async fn code_hash(&self, contract: Account) -> Result<Option<[u8; 32]>, ChainError> {
        let record = self.link.ask(|node| async move { node.contract(&node.best().await?, contract).await });
        Ok(Some(record.await?.code_hash))
    }

    async fn final_block(&self) -> Result<BlockId, ChainError> {
        let at = self.link.ask(|node| async move { node.finalized().await }).await?;
        Ok(BlockId { number: at.block_number() as u32, hash: at.block_hash().0 })
    }

    async fn await_final_block(&self, patience: Duration) {
        self.finality.await_block(self.link.connection(), patience).await;
    }

    async fn check_in_step(&self) -> Result<(), ChainError> {
        self.link.ask(|node| async move { self.finality.check_in_step(&node).await }).await
    }

    async fn another_connection(&self) -> Result<Option<Arc<dyn Chain>>, ChainError> {
        let link = Link::new(self.link.connect_again().await?);
        Ok(Some(Arc::new(Self { info: self.info.clone(), link, finality: Finality::default() })))
    }

    async fn block_id(&self, number: u32) -> Result<Option<BlockId>, ChainError> {
        let hash = self.link.ask(|node| async move { node.hash_of(number.into()).await }).await?;
        Ok(hash.map(|hash| BlockId { number, hash: hash.0 }))
    }

    async fn read_at(
        &self,
        contract: Account,
        selection: Selection<'_>,
        block: BlockId,
    ) -> Result<Option<Entries>, ChainError> {
        let question = |node: Arc<Connection>| async move {
            let Some(at) = node.at_if_kept(block.hash.into()).await? else { return Ok(None) };
            node.read(&at, contract, selection).await.map(Some)
        };
        self.link.ask(question).await
    }
}
