//! Sends a transaction, and finds out what became of it, even if the connection breaks.
//!
//! An action is signed a second time only once its first transaction can never be applied: the pool has refused
//! that, a final block has given its nonce to another, or it expired in the wallet and was never sent.

use std::sync::Arc;
use std::time::Duration;

use subxt::rpcs::client::RpcSubscription;
use subxt::rpcs::methods::legacy::TransactionStatus;
use subxt::utils::{AccountId32, H256};
use tokio::time::{Instant, sleep, timeout};

use super::connection::{Connection, params, to_hex, unsupported};
use super::events::Effects;
use super::link::Link;
use super::transaction::Transaction;
use crate::{Action, ChainError, Limits, Wallet};

/// How often an action is signed while other processes keep taking the account's next nonce.
const SIGNINGS: u32 = 24;
/// How many time-outs a transaction that the node has may take to become final.
const FINALITY_TIMEOUTS: u32 = 10;
/// The pause between two looks for a transaction.
const POLL: Duration = Duration::from_millis(500);
/// How many looks in a row must find no trace before a transaction counts as lost.
const MISSES: u32 = 4;

/// What the code of an answer to a submission says.
enum PoolAnswer {
    /// Another transaction with this nonce is in the pool.
    NonceInUse,
    /// The transaction isn't valid, as when its nonce is spent or its fee can't be paid.
    Invalid,
    /// The node didn't take it, for another reason.
    Refused,
    /// The pool has these very bytes, or the code is a gateway's, which says nothing of the pool.
    Open,
}

impl PoolAnswer {
    fn of(code: i32) -> Self {
        match code {
            1014 => Self::NonceInUse,
            1010 => Self::Invalid,
            // The pool's other refusals, and JSON-RPC's own for a request that wasn't run.
            1001 | 1002 | 1011 | 1012 | 1015..=1021 | -32602..=-32600 | -32700 | -32009..=-32006 => Self::Refused,
            _ => Self::Open,
        }
    }
}

/// The number of the block that holds a transaction, and what it did there.
pub(super) type Landing = (u32, Effects);

type Statuses = RpcSubscription<TransactionStatus<H256>>;

enum Entry {
    Accepted(Statuses),
    /// The node's answer didn't come.
    Unanswered,
    NonceTaken,
}

enum Sighting {
    Landed(Landing),
    /// A final block has given its nonce to another transaction.
    Replaced,
    Pending,
    NoTrace,
}

impl Link {
    /// Signs and sends the action, and waits until it is final.
    pub async fn land(&self, wallet: &dyn Wallet, action: &Action, limits: Limits) -> Result<Landing, ChainError> {
        for attempt in 1..=SIGNINGS {
            // A wallet elsewhere may take minutes to answer, and mustn't hold up its account meanwhile.
            let turn = match wallet.key() {
                Some(_) => Some(self.turn(wallet.account()).await),
                None => None,
            };
            let draft = self.ask(|node| async move { node.draft(wallet.account(), action, limits).await }).await?;
            let transaction = draft.signed_by(wallet).await?;
            let connection = match turn {
                Some(_) => self.connection(),
                None => match self.ask(|node| async move { Ok((node.best().await?, node)) }).await? {
                    (latest, _) if draft.has_expired(&latest) => continue,
                    (_, connection) => connection,
                },
            };
            let entry = connection.enter(&transaction, action, limits).await?;
            drop(turn);
            let statuses = match entry {
                Entry::Accepted(statuses) => Some(statuses),
                Entry::Unanswered => None,
                Entry::NonceTaken => {
                    sleep(Duration::from_millis(fastrand::u64(..25 * u64::from(attempt)))).await;
                    continue;
                }
            };
            if let Some(landing) = self.follow(transaction, statuses).await? {
                return Ok(landing);
            }
        }
        Err(ChainError::Rejected("other transactions of this account keep taking its turn".into()))
    }

    /// `None` where another transaction has taken its nonce for good.
    async fn follow(
        &self,
        mut transaction: Transaction,
        statuses: Option<Statuses>,
    ) -> Result<Option<Landing>, ChainError> {
        let hash = format!("0x{}", hex::encode(transaction.hash()));
        let patience = self.endpoint.timeout;
        let lost = |cause: &str| ChainError::Lost { hash: hash.clone(), cause: cause.into() };
        let if_absent = match last_status(statuses, patience).await {
            Some(TransactionStatus::Finalized(block)) => {
                match self.find_in(&self.connection(), block, &transaction).await {
                    Ok(Some(landing)) => return Ok(Some(landing)),
                    _ => ChainError::Uncertain {
                        hash: hash.clone(),
                        cause: "the node called it final, but doesn't show it".into(),
                    },
                }
            }
            // A node also says so of a transaction that another node has put in a block.
            Some(TransactionStatus::Dropped) => lost("the node reported it as dropped"),
            Some(TransactionStatus::Invalid) => lost("the node reported it as invalid"),
            Some(_) => lost("the node reported it as usurped"),
            None => lost("the connection was lost"),
        };

        let (started, mut last_answer, mut misses) = (Instant::now(), Instant::now(), 0);
        let cause = loop {
            let connection = self.connection();
            let is_overdue = started.elapsed() > FINALITY_TIMEOUTS * patience;
            match self.look_for(&connection, &mut transaction).await {
                Ok(Sighting::Landed(landing)) => return Ok(Some(landing)),
                Ok(Sighting::Replaced) => return Ok(None),
                Ok(Sighting::NoTrace) if misses + 1 == MISSES => return Err(if_absent),
                Ok(_) if is_overdue => break "the node has it, but it isn't final yet".into(),
                Ok(Sighting::NoTrace) => (last_answer, misses) = (Instant::now(), misses + 1),
                Ok(Sighting::Pending) => (last_answer, misses) = (Instant::now(), 0),
                Err(_) => match self.replace(&connection).await {
                    Err(error) if last_answer.elapsed() > patience => break error.to_string(),
                    _ if is_overdue => break "the node keeps failing".into(),
                    _ => {}
                },
            }
            sleep(POLL).await;
        };
        Err(ChainError::Uncertain { hash, cause })
    }

    async fn find_in(
        &self,
        node: &Connection,
        block: H256,
        transaction: &Transaction,
    ) -> Result<Option<Landing>, ChainError> {
        let contents = self.contents.get(block, async { node.contents(block).await.map(Arc::new) }).await?;
        Ok(contents.transactions.get(&transaction.hash()).map(|effects| (contents.number, effects.clone())))
    }

    /// Reads the final blocks that are new since the last look.
    async fn look_for(&self, node: &Connection, transaction: &mut Transaction) -> Result<Sighting, ChainError> {
        // Asked first: if the transaction moves on meanwhile, it moves into the blocks that are read next.
        let is_pending = node.next_nonce(transaction.origin).await? > transaction.nonce;
        let head = node.finalized().await?;
        while transaction.after < head.block_number() {
            let hash =
                node.hash_of(transaction.after + 1).await?.ok_or_else(|| unsupported("a final block is missing"))?;
            if let Some(landing) = self.find_in(node, hash, transaction).await? {
                return Ok(Sighting::Landed(landing));
            }
            transaction.after += 1;
        }
        let final_nonce = node.endpoint.wait(head.tx().account_nonce(&AccountId32(transaction.origin.0))).await?;
        Ok(match (final_nonce > transaction.nonce, is_pending) {
            (true, _) => Sighting::Replaced,
            (false, true) => Sighting::Pending,
            (false, false) => Sighting::NoTrace,
        })
    }
}

impl Connection {
    /// Hands the transaction to the node's pool. An error means that it certainly didn't enter.
    async fn enter(&self, transaction: &Transaction, action: &Action, limits: Limits) -> Result<Entry, ChainError> {
        let bytes = params(&[to_hex(&transaction.bytes)]);
        let submission = self.rpc.subscribe("author_submitAndWatchExtrinsic", bytes, "author_unwatchExtrinsic");
        let (code, message) = match self.endpoint.wait(submission).await {
            Ok(statuses) => return Ok(Entry::Accepted(statuses)),
            Err(error @ ChainError::RateLimited { .. }) => return Err(error),
            Err(ChainError::NodeRefused { code, message, .. }) => (code, message),
            Err(_) => return Ok(Entry::Unanswered),
        };
        // The pool says why a transaction is invalid only in words, so the state has to show it.
        let origin = transaction.origin;
        match PoolAnswer::of(code) {
            PoolAnswer::Open => Ok(Entry::Unanswered),
            PoolAnswer::NonceInUse => Ok(Entry::NonceTaken),
            PoolAnswer::Invalid if self.next_nonce(origin).await? > transaction.nonce => Ok(Entry::NonceTaken),
            PoolAnswer::Invalid
                if self.balance(&self.best().await?, origin).await? < self.fee(origin, action, limits).await? =>
            {
                Err(ChainError::TooFewFunds(origin))
            }
            PoolAnswer::Invalid | PoolAnswer::Refused => Err(ChainError::Rejected(message)),
        }
    }
}

/// The status with which the node lets go of a transaction, unless it falls silent first.
async fn last_status(statuses: Option<Statuses>, patience: Duration) -> Option<TransactionStatus<H256>> {
    use TransactionStatus::{Dropped, Finalized, Invalid, Usurped};
    let mut statuses = statuses?;
    loop {
        let status = timeout(patience, statuses.next()).await.ok()??.ok()?;
        if matches!(status, Finalized(_) | Dropped | Invalid | Usurped(_)) {
            return Some(status);
        }
    }
}
