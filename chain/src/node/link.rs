//! A connection to a node that is made anew when it breaks, and each account's turn to sign.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use tokio::sync::{Mutex as AsyncMutex, OwnedMutexGuard};

use super::connection::{Connection, Endpoint};
use super::events::Contents;
use super::recent::Recent;
use crate::{Account, ChainError};

pub(super) struct Link {
    pub endpoint: Endpoint,
    /// Many transactions of one block look for themselves in it.
    pub contents: Recent<Arc<Contents>>,
    connection: Mutex<Arc<Connection>>,
    reconnecting: AsyncMutex<()>,
    turns: Mutex<HashMap<Account, Weak<AsyncMutex<()>>>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Link {
    pub fn new(connection: Connection) -> Self {
        Self {
            endpoint: connection.endpoint.clone(),
            contents: Recent::default(),
            connection: Mutex::new(Arc::new(connection)),
            reconnecting: AsyncMutex::default(),
            turns: Mutex::default(),
        }
    }

    pub fn connection(&self) -> Arc<Connection> {
        locked(&self.connection).clone()
    }

    /// Asks something that is safe to repeat, and asks again on a new connection if the old one has broken.
    pub async fn ask<T, F>(&self, question: impl Fn(Arc<Connection>) -> F) -> Result<T, ChainError>
    where
        F: Future<Output = Result<T, ChainError>>,
    {
        let connection = self.connection();
        match question(connection.clone()).await {
            Err(ChainError::Unreachable { .. }) => self.replace(&connection).await?,
            answer => return answer,
        }
        question(self.connection()).await
    }

    /// Connects anew, unless another task has done so since this connection broke.
    pub async fn replace(&self, broken: &Arc<Connection>) -> Result<(), ChainError> {
        let _alone = self.reconnecting.lock().await;
        if Arc::ptr_eq(broken, &self.connection()) {
            let connection = self.connect_again().await?;
            *locked(&self.connection) = Arc::new(connection);
        }
        Ok(())
    }

    /// A new connection to the same chain.
    pub async fn connect_again(&self) -> Result<Connection, ChainError> {
        let connection = self.endpoint.connect().await?;
        if connection.client.genesis_hash() != self.connection().client.genesis_hash() {
            return Err(self.endpoint.unreachable("it now serves another chain"));
        }
        Ok(connection)
    }

    /// The right to take the account's next nonce. It is held until the node has the transaction.
    pub async fn turn(&self, account: Account) -> OwnedMutexGuard<()> {
        let turn = {
            let mut turns = locked(&self.turns);
            turns.retain(|_, turn| turn.strong_count() > 0);
            let turn = turns.get(&account).and_then(Weak::upgrade).unwrap_or_default();
            turns.insert(account, Arc::downgrade(&turn));
            turn
        };
        turn.lock_owned().await
    }
}
