//! Sends a transaction once, and finds out what became of it, even if the connection breaks.

use std::time::Duration;

use serde_json::Value as Json;
use subxt::config::DefaultExtrinsicParamsBuilder;
use subxt::rpcs::Error as RpcError;
use subxt::utils::{AccountId32, H256, MultiSignature};
use tokio::time::{Instant, sleep, timeout};

use super::Node;
use super::connection::{AtBlock, Connection, from_hex, params, to_hex, unsupported};
use super::pallets::{self, Happenings};
use crate::{Account, Action, Balance, ChainError, Signer, Weight, blake2_256};

/// For how many blocks a transaction stays valid.
const LIFETIME: u64 = 256;
/// How many time-outs a transaction that the node has may take to become final.
const FINALITY_TIMEOUTS: u32 = 10;
/// The pause between two looks for a transaction.
const POLL: Duration = Duration::from_millis(500);
/// How many looks in a row must find no trace before a transaction counts as lost.
const MISSES: u32 = 4;
/// The codes by which a node's pool says that it didn't take a transaction. Any other error, such as a gateway's,
/// leaves that open.
const REFUSALS: [i32; 8] = [1001, 1002, 1010, 1011, 1012, 1014, 1015, 1016];

pub(super) struct Transaction {
    pub bytes: Vec<u8>,
    origin: Account,
    nonce: u64,
    /// A final block that doesn't hold it.
    after: u64,
}

/// The block that holds a transaction, and what it did there.
pub(super) type Landing = (u32, Happenings);

/// How watching a transaction ended, short of an error that is certain.
enum Watched {
    Final(H256),
    /// The node let go of it, with this word.
    Abandoned(String),
    Interrupted,
}

impl Connection {
    /// With no signer, the signature is blank, which is enough to ask for the fee.
    pub async fn build(
        &self,
        origin: Account,
        signer: Option<&Signer>,
        action: &Action,
        limits: (Weight, Balance),
    ) -> Result<(AtBlock, Transaction), ChainError> {
        let (at, nonce) = futures::try_join!(self.finalized(), self.next_nonce(origin))?;
        let after = at.block_number();
        let terms =
            DefaultExtrinsicParamsBuilder::new().nonce(nonce).mortal_from_unchecked(LIFETIME, after, at.block_hash());
        let call = pallets::call(action, limits);
        let mut unsigned = at.tx().create_signable_offline(&call, terms.build()).map_err(unsupported)?;
        let signed = match signer {
            Some(signer) => unsigned.sign(&signer.keypair),
            None => unsigned.sign_with_account_and_signature(&AccountId32(origin.0), &MultiSignature::Sr25519([0; 64])),
        };
        let bytes = signed.map_err(unsupported)?.into_encoded();
        Ok((at, Transaction { bytes, origin, nonce, after }))
    }

    /// It counts the transactions that wait in the node's pool too.
    async fn next_nonce(&self, account: Account) -> Result<u64, ChainError> {
        self.request("system_accountNextIndex", &[account.to_string().into()]).await
    }

    async fn send_and_watch(&self, transaction: &Transaction) -> Result<Watched, ChainError> {
        let patience = self.endpoint.timeout;
        let bytes = params(&[to_hex(&transaction.bytes)]);
        let mut statuses = match timeout(
            patience,
            self.rpc.subscribe::<Json>("author_submitAndWatchExtrinsic", bytes, "author_unwatchExtrinsic"),
        )
        .await
        {
            Ok(Ok(statuses)) => statuses,
            Ok(Err(RpcError::User(refusal))) if REFUSALS.contains(&refusal.code) => {
                let detail =
                    refusal.data.map(|data| format!(" ({})", data.get().trim_matches('"'))).unwrap_or_default();
                let is_poor = detail.contains("Inability to pay");
                return Err(if is_poor {
                    ChainError::TooFewFunds(transaction.origin)
                } else {
                    ChainError::Rejected(refusal.message + &detail)
                });
            }
            _ => return Ok(Watched::Interrupted),
        };
        while let Ok(Some(Ok(status))) = timeout(patience, statuses.next()).await {
            if let Ok(hash) = serde_json::from_value(status["finalized"].clone()) {
                return Ok(Watched::Final(hash));
            }
            if let Some(word) =
                ["dropped", "invalid", "usurped"].into_iter().find(|word| status == *word || status.get(word).is_some())
            {
                return Ok(Watched::Abandoned(word.to_owned()));
            }
        }
        Ok(Watched::Interrupted)
    }

    async fn find_in(&self, block: H256, transaction: &Transaction) -> Result<Option<Landing>, ChainError> {
        let body: Json = self.request("chain_getBlock", &[to_hex(block)]).await?;
        let extrinsics = body["block"]["extrinsics"].as_array().ok_or_else(|| unsupported("a block has no body"))?;
        let is_ours = |extrinsic: &Json| {
            extrinsic.as_str().is_some_and(|text| from_hex(text).is_ok_and(|it| it == transaction.bytes))
        };
        let Some(position) = extrinsics.iter().position(is_ours) else { return Ok(None) };
        let at = self.at(block).await?;
        Ok(Some((at.block_number() as u32, self.happenings(&at, Some(position as u32)).await?)))
    }

    /// Reads the final blocks that are new since the last look.
    async fn look_for(&self, transaction: &mut Transaction) -> Result<Sighting, ChainError> {
        // Asked first: if the transaction moves on meanwhile, it moves into the blocks that are read next.
        let is_pending = self.next_nonce(transaction.origin).await? > transaction.nonce;
        let head = self.finalized().await?;
        while transaction.after < head.block_number() {
            let hash =
                self.hash_of(transaction.after + 1).await?.ok_or_else(|| unsupported("a final block is missing"))?;
            if let Some(landing) = self.find_in(hash, transaction).await? {
                return Ok(Sighting::Landed(landing));
            }
            transaction.after += 1;
        }
        let final_nonce = self.endpoint.wait(head.tx().account_nonce(&AccountId32(transaction.origin.0))).await?;
        Ok(match (final_nonce > transaction.nonce, is_pending) {
            (true, _) => Sighting::Replaced,
            (false, true) => Sighting::Pending,
            (false, false) => Sighting::NoTrace,
        })
    }
}

enum Sighting {
    Landed(Landing),
    /// Another transaction took its nonce.
    Replaced,
    Pending,
    NoTrace,
}

impl Node {
    pub(super) async fn land(
        &self,
        connection: &Connection,
        mut transaction: Transaction,
    ) -> Result<Landing, ChainError> {
        let hash = format!("0x{}", hex::encode(blake2_256(&transaction.bytes)));
        let if_absent = match connection.send_and_watch(&transaction).await? {
            Watched::Final(block) => match connection.find_in(block, &transaction).await {
                Ok(Some(landing)) => return Ok(landing),
                _ => ChainError::Uncertain {
                    hash: hash.clone(),
                    cause: "the node called it final, but doesn't show it".into(),
                },
            },
            // A node also says so of a transaction that another node has put in a block.
            Watched::Abandoned(word) => {
                ChainError::Lost { hash: hash.clone(), cause: format!("the node reported it as {word}") }
            }
            Watched::Interrupted => ChainError::Lost { hash: hash.clone(), cause: "the connection was lost".into() },
        };

        let patience = self.endpoint.timeout;
        let (started, mut last_answer, mut misses) = (Instant::now(), Instant::now(), 0);
        let cause = loop {
            let sighting = match self.connection().look_for(&mut transaction).await {
                Ok(sighting) => sighting,
                Err(_) => match self.reconnect().await {
                    Err(error) if last_answer.elapsed() > patience => break error.to_string(),
                    _ if started.elapsed() > FINALITY_TIMEOUTS * patience => break "the node keeps failing".into(),
                    _ => {
                        sleep(POLL).await;
                        continue;
                    }
                },
            };
            (last_answer, misses) =
                (Instant::now(), if matches!(sighting, Sighting::NoTrace) { misses + 1 } else { 0 });
            match sighting {
                Sighting::Landed(landing) => return Ok(landing),
                Sighting::Replaced => {
                    return Err(ChainError::Rejected("another transaction of this account took its turn".into()));
                }
                Sighting::NoTrace if misses == MISSES => return Err(if_absent),
                _ if started.elapsed() > FINALITY_TIMEOUTS * patience => {
                    break "the node has it, but it isn't final yet".into();
                }
                _ => sleep(POLL).await,
            }
        };
        Err(ChainError::Uncertain { hash, cause })
    }
}
