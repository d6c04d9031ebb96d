//! One WebSocket to a node, with a time-out on everything that is asked of it.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use subxt::backend::LegacyBackend;
use subxt::client::{ClientAtBlock, OnlineClientAtBlockImpl};
use subxt::config::substrate::DigestItem;
use subxt::rpcs::UserError;
use subxt::rpcs::client::{RpcClient, RpcParams};
use subxt::utils::H256;
use subxt::{OnlineClient, PolkadotConfig};

use super::backoff::{Backoff, RATE_LIMITED, with_refusal};
use super::recent::Recent;
use crate::ChainError;

/// The code with which a node's `state_` methods say that it can't open a block's state.
const STATE_UNAVAILABLE: i32 = 4003;

pub(super) type AtBlock = ClientAtBlock<PolkadotConfig, OnlineClientAtBlockImpl<PolkadotConfig>>;

/// Where a node is, and how long to wait for it.
#[derive(Clone)]
pub(super) struct Endpoint {
    pub url: String,
    pub timeout: Duration,
}

pub(super) struct Connection {
    pub endpoint: Endpoint,
    pub rpc: RpcClient,
    pub client: OnlineClient<PolkadotConfig>,
    blocks: Recent<AtBlock>,
}

impl Endpoint {
    /// The URL without its credentials, path and query, any of which may be an access key.
    pub fn location(&self) -> String {
        let (scheme, rest) = self.url.split_once("://").unwrap_or(("", &self.url));
        let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
        format!("{scheme}://{}", authority.rsplit('@').next().unwrap_or(authority))
    }

    pub fn unreachable(&self, cause: impl Into<String>) -> ChainError {
        ChainError::Unreachable { location: self.location(), cause: cause.into() }
    }

    pub fn out_of_step(&self, cause: impl Into<String>) -> ChainError {
        ChainError::OutOfStep { location: self.location(), cause: cause.into() }
    }

    /// Fails if the future fails or takes too long.
    pub async fn wait<T, E: Error + 'static>(
        &self,
        future: impl Future<Output = Result<T, E>>,
    ) -> Result<T, ChainError> {
        match tokio::time::timeout(self.timeout, with_refusal(future)).await {
            Ok((result, refusal)) => result.map_err(|error| self.failure(&error, refusal)),
            Err(_) => Err(self.unreachable(format!("no answer in {} s", self.timeout.as_secs_f64()))),
        }
    }

    /// Tells a node's own answer from a connection that failed.
    fn failure(&self, error: &(dyn Error + 'static), refusal: Option<UserError>) -> ChainError {
        let location = self.location();
        match refusal {
            Some(answer) if answer.code == RATE_LIMITED => ChainError::RateLimited { location },
            Some(answer) => ChainError::NodeRefused { location, code: answer.code, message: in_full(&answer) },
            None => {
                let root = std::iter::successors(Some(error), |error| (*error).source()).last().unwrap_or(error);
                match root.downcast_ref::<subxt::rpcs::Error>() {
                    Some(subxt::rpcs::Error::Client(cause)) => self.unreachable(cause.to_string()),
                    _ => self.unreachable(root.to_string()),
                }
            }
        }
    }

    pub async fn connect(&self) -> Result<Connection, ChainError> {
        let socket = self.wait(RpcClient::from_insecure_url(&self.url)).await?;
        // It gives up before the time-out does, so that the error names the rate limit.
        let rpc = RpcClient::new(Backoff { inner: socket, patience: self.timeout / 5 * 4 });
        // The legacy methods are the ones that every node with pallet-contracts serves.
        let backend = Arc::new(LegacyBackend::builder().build(rpc.clone()));
        let config = PolkadotConfig::builder().use_historic_types(false).build();
        let client = self.wait(OnlineClient::from_backend_with_config(config, backend)).await?;
        Ok(Connection { endpoint: self.clone(), rpc, client, blocks: Recent::default() })
    }
}

/// The message of a node's error, with its detail.
fn in_full(answer: &UserError) -> String {
    let detail = answer.data.as_ref().map(|data| format!(" ({})", data.get().trim_matches('"')));
    answer.message.clone() + &detail.unwrap_or_default()
}

pub(super) fn params(values: &[Json]) -> RpcParams {
    let mut params = RpcParams::new();
    // JSON values always serialize.
    values.iter().for_each(|value| _ = params.push(value));
    params
}

pub(super) fn to_hex(bytes: impl AsRef<[u8]>) -> Json {
    format!("0x{}", hex::encode(bytes)).into()
}

pub(super) fn from_hex(text: &str) -> Result<Vec<u8>, ChainError> {
    hex::decode(text.trim_start_matches("0x")).map_err(unsupported)
}

/// For an answer that came, but that this client can't make sense of.
pub(super) fn unsupported(cause: impl std::fmt::Display) -> ChainError {
    ChainError::Unsupported(format!("this chain isn't laid out as muac expects: {cause}"))
}

impl Connection {
    pub async fn request<T: DeserializeOwned>(&self, method: &str, values: &[Json]) -> Result<T, ChainError> {
        self.endpoint.wait(self.rpc.request(method, params(values))).await
    }

    pub async fn at(&self, hash: H256) -> Result<AtBlock, ChainError> {
        self.blocks.get(hash, self.endpoint.wait(self.client.at_block(hash))).await
    }

    /// `None` where the node has discarded the block's state, which only an archive node keeps for ever.
    pub async fn at_if_kept(&self, hash: H256) -> Result<Option<AtBlock>, ChainError> {
        match self.request::<Json>("state_getRuntimeVersion", &[to_hex(hash)]).await {
            Err(ChainError::NodeRefused { code: STATE_UNAVAILABLE, .. }) => Ok(None),
            Err(error) => Err(error),
            Ok(_) => self.at(hash).await.map(Some),
        }
    }

    /// The runtime that ran the block, which is its parent's. A block that brings an upgrade holds the new runtime in
    /// its state, but its events are the old one's.
    pub async fn runtime_that_ran(&self, at: &AtBlock) -> Result<Option<AtBlock>, ChainError> {
        let header = self.endpoint.wait(at.block_header()).await?;
        let parent = match self.blocks.peek(header.parent_hash) {
            None if header.number > 0 => self.at_if_kept(header.parent_hash).await?,
            known => known,
        };
        // Where the parent's state is gone, the header still tells whether the runtime has changed.
        let is_upgrade = header.digest.logs.contains(&DigestItem::RuntimeEnvironmentUpdated);
        Ok(parent.or_else(|| (!is_upgrade).then(|| at.clone())))
    }

    pub async fn best(&self) -> Result<AtBlock, ChainError> {
        self.at(self.request("chain_getBlockHash", &[]).await?).await
    }

    pub async fn finalized(&self) -> Result<AtBlock, ChainError> {
        self.at(self.request("chain_getFinalizedHead", &[]).await?).await
    }

    pub async fn hash_of(&self, number: u64) -> Result<Option<H256>, ChainError> {
        self.request("chain_getBlockHash", &[number.into()]).await
    }
}
