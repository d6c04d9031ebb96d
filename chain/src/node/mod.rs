//! A node with `pallet-contracts`, through subxt.

mod connection;
mod pallets;
mod submission;
mod trie;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use connection::{Connection, Endpoint, to_hex};
use serde_json::Value as Json;

use crate::{
    Account, Action, Balance, Block, Chain, ChainError, ChainInfo, Entries, Estimate, Event, Receipt, Selection, Signer,
};

/// A chain behind a WebSocket.
pub struct Node {
    info: ChainInfo,
    endpoint: Endpoint,
    connection: Mutex<Arc<Connection>>,
}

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
        if !pallets::has_contracts(&at) {
            return Err(ChainError::Unsupported(format!(
                "the chain at {location} has no pallet-contracts, so it can't run the vault"
            )));
        }
        // A chain with several currencies lists them, its own first.
        let property = |name: &str| properties[name].get(0).unwrap_or(&properties[name]);
        let decimals =
            property("tokenDecimals").as_u64().filter(|&decimals| decimals <= 30).map(|decimals| decimals as u8);
        let info = ChainInfo {
            id: format!("0x{}", hex::encode(connection.client.genesis_hash())),
            location,
            is_development: kind == "Development" || kind == "Local",
            currency: property("tokenSymbol").as_str().map(str::to_owned).zip(decimals),
            entry_cost: pallets::entry_cost(&at)?,
            max_weight: pallets::max_weight(&at)?,
        };
        Ok(Self { info, endpoint, connection: Mutex::new(Arc::new(connection)) })
    }

    fn connection(&self) -> Arc<Connection> {
        self.connection.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    async fn reconnect(&self) -> Result<(), ChainError> {
        let connection = self.endpoint.connect().await?;
        *self.connection.lock().unwrap_or_else(PoisonError::into_inner) = Arc::new(connection);
        Ok(())
    }
}

#[async_trait]
impl Chain for Node {
    fn info(&self) -> &ChainInfo {
        &self.info
    }

    async fn read(&self, contract: Account, selection: Selection<'_>) -> Result<Entries, ChainError> {
        self.connection().read(contract, selection).await
    }

    async fn events(&self, block: u32) -> Result<Option<(Block, Vec<Event>)>, ChainError> {
        let connection = self.connection();
        let Some(hash) = connection.hash_of(block.into()).await? else { return Ok(None) };
        match connection.request::<Json>("state_getRuntimeVersion", &[to_hex(hash)]).await {
            // Only an archive node keeps old blocks' state, and events are part of it.
            Err(ChainError::Unreachable { cause, .. }) if cause.contains("discarded") => return Ok(None),
            other => other?,
        };
        let at = connection.at(hash).await?;
        let (block, happenings) = futures::try_join!(connection.block(&at), connection.happenings(&at, None))?;
        Ok(Some((block, happenings.events)))
    }

    async fn balance(&self, account: Account) -> Result<Balance, ChainError> {
        let connection = self.connection();
        connection.balance(&connection.best().await?, account).await
    }

    async fn dry_run(&self, origin: Account, action: &Action) -> Result<Estimate, ChainError> {
        self.connection().dry_run(origin, action, self.info.max_weight).await
    }

    async fn fee(&self, origin: Account, action: &Action, estimate: &Estimate) -> Result<Balance, ChainError> {
        let (at, transaction) =
            self.connection().build(origin, None, action, estimate.limits(self.info.max_weight)).await?;
        self.endpoint.wait(at.tx().from_bytes(transaction.bytes).partial_fee_estimate()).await
    }

    async fn submit(&self, signer: &Signer, action: &Action, estimate: &Estimate) -> Result<Receipt, ChainError> {
        if signer.is_development() && !self.info.is_development {
            return Err(ChainError::Unsupported(
                "everyone knows the development keys, so they sign on development chains only".into(),
            ));
        }
        let (connection, origin) = (self.connection(), signer.account());
        let (_, transaction) =
            connection.build(origin, Some(signer), action, estimate.limits(self.info.max_weight)).await?;
        let (block, happenings) = self.land(&connection, transaction).await?;
        let Some(failure) = happenings.failure else {
            return Ok(Receipt {
                block,
                weight: estimate.consumed,
                created: happenings.created,
                events: happenings.events,
            });
        };
        // A failed transaction's events don't hold the contract's reason, but a new dry run does.
        let refusal = self.dry_run(origin, action).await.err();
        Err(refusal.unwrap_or_else(|| match failure.as_str() {
            "ContractReverted" | "OutOfGas" | "StorageDepositLimitExhausted" => ChainError::Overtaken,
            name => ChainError::from_dispatch(name, origin, None, self.info.max_weight),
        }))
    }
}
