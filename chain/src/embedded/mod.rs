//! The real `pallet-contracts`, in this process. It takes storage deposits but no fees.

mod runtime;
mod state;
mod store;

use std::fs::File;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{SystemTime, UNIX_EPOCH};

use async_trait::async_trait;
use state::{State, Terms};
use store::Store;

use crate::{
    Account, Action, Balance, Block, BlockId, Chain, ChainError, ChainInfo, Entries, Estimate, Event, Limits, Receipt,
    Selection, SendError, Signer, Wallet, Weight,
};

/// What `substrate-contracts-node` lets one transaction take.
const MAX_WEIGHT: Weight = Weight { ref_time: 1_300_000_000_000, proof_size: u64::MAX };

/// A chain in this process, which seals a block for each transaction.
pub struct Embedded {
    info: ChainInfo,
    inner: Mutex<Inner>,
}

struct Inner {
    state: State,
    store: Option<Store>,
    /// The store's lock, during a batch.
    batch: Option<File>,
    fixed_time: Option<u64>,
}

impl Embedded {
    /// A new chain that is never saved.
    pub fn in_memory() -> Self {
        Self::new(None)
    }

    /// The chain that is saved in this folder, or a new one. Any number of processes may use it at once.
    pub fn open(folder: &Path) -> Self {
        Self::new(Some(Store::new(folder)))
    }

    fn new(store: Option<Store>) -> Self {
        let info = ChainInfo {
            is_development: true,
            currency: Some(("UNIT".into(), 12)),
            minimum_balance: runtime::MINIMUM_BALANCE,
            ..ChainInfo::new("embedded", "the embedded chain", MAX_WEIGHT)
                .with_deposits(runtime::DEPOSIT_PER_ITEM, runtime::DEPOSIT_PER_BYTE)
        };
        Self { info, inner: Mutex::new(Inner { state: State::genesis(), store, batch: None, fixed_time: None }) }
    }

    /// Acts as a chain with smaller blocks.
    pub fn with_max_weight(mut self, max_weight: Weight) -> Self {
        self.info.max_weight = max_weight;
        self
    }

    /// Acts as a chain that puts this limit on the deposit of a call that names none. It is for a chain in memory.
    pub fn with_default_deposit_limit(self, limit: Balance) -> Self {
        self.inner().state.set_default_deposit_limit(limit);
        self
    }

    /// Stops the clock at this time, in milliseconds since 1970.
    pub fn set_time(&self, time: u64) {
        self.inner().fixed_time = Some(time);
    }

    fn inner(&self) -> MutexGuard<'_, Inner> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn latest(&self) -> Result<MutexGuard<'_, Inner>, ChainError> {
        let mut inner = self.inner();
        inner.refresh()?;
        Ok(inner)
    }
}

impl Inner {
    fn refresh(&mut self) -> Result<(), ChainError> {
        if let Some(store) = self.store.as_mut().filter(|_| self.batch.is_none())
            && let Some(state) = store.load_if_changed()?
        {
            self.state = state;
        }
        Ok(())
    }

    /// Takes the store's lock, unless a batch has it, and catches up with other processes.
    fn lock(&mut self) -> Result<Option<File>, ChainError> {
        let lock = self.store.as_ref().filter(|_| self.batch.is_none()).map(Store::lock).transpose()?;
        self.refresh().map(|()| lock)
    }

    fn save(&mut self, lock: Option<File>) -> Result<(), ChainError> {
        match (&mut self.store, lock) {
            (Some(store), Some(_held)) => store.save(&mut self.state),
            _ => Ok(()),
        }
    }

    /// The limit on the deposit is all that the caller can afford, whatever the chain's default is.
    fn dry_run(&mut self, info: &ChainInfo, origin: Account, action: &Action) -> Result<Estimate, ChainError> {
        let affordable = info.affordable_deposit(self.state.balance(origin).saturating_sub(action.value()));
        self.state.dry_run(origin, action, self.terms(info.max_weight, Some(affordable)))
    }

    fn terms(&self, weight: Weight, deposit: Option<Balance>) -> Terms {
        let clock = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as u64);
        Terms { weight, deposit, time: self.fixed_time.unwrap_or(clock.max(self.state.head().time)) }
    }
}

#[async_trait]
impl Chain for Embedded {
    fn info(&self) -> &ChainInfo {
        &self.info
    }

    async fn read(&self, contract: Account, selection: Selection<'_>) -> Result<Entries, ChainError> {
        self.latest()?.state.read(contract, selection)
    }

    async fn events(&self, block: u32) -> Result<Option<(Block, Vec<Event>)>, ChainError> {
        Ok(self.latest()?.state.block(block).cloned())
    }

    async fn balance(&self, account: Account) -> Result<Balance, ChainError> {
        Ok(self.latest()?.state.balance(account))
    }

    async fn dry_run(&self, origin: Account, action: &Action) -> Result<Estimate, ChainError> {
        self.latest()?.dry_run(&self.info, origin, action)
    }

    async fn fee(&self, _: Account, _: &Action, _: &Estimate) -> Result<Balance, ChainError> {
        Ok(0)
    }

    async fn submit(&self, signer: &Signer, action: &Action, estimate: &Estimate) -> Result<Receipt, ChainError> {
        let (mut inner, origin) = (self.inner(), signer.account());
        let lock = inner.lock()?;
        // A node would refuse an account that can't pay a fee.
        if inner.state.balance(origin) == 0 {
            return Err(ChainError::TooFewFunds(origin));
        }
        let Limits { weight, deposit } = estimate.limits(self.info.max_weight);
        let terms = inner.terms(weight, Some(deposit));
        let receipt = inner.state.apply(origin, action, terms).map_err(|error| {
            // If it passes without the estimate's limits, only those were too low.
            match inner.dry_run(&self.info, origin, action) {
                Ok(_) if self.info.affordable_deposit(inner.state.balance(origin)) >= deposit => ChainError::Overtaken,
                outcome => outcome.err().unwrap_or(error),
            }
        })?;
        inner.save(lock).map(|()| receipt)
    }

    async fn send(&self, wallet: &dyn Wallet, action: &Action, estimate: &Estimate) -> Result<Receipt, SendError> {
        let no_key = || ChainError::Unsupported("the embedded chain takes no wallet's signature: use a node".into());
        Ok(self.submit(wallet.key().ok_or_else(no_key)?, action, estimate).await?)
    }

    async fn code_hash(&self, contract: Account) -> Result<Option<[u8; 32]>, ChainError> {
        self.latest()?.state.code_hash(contract).map(Some)
    }

    async fn final_block(&self) -> Result<BlockId, ChainError> {
        Ok(self.latest()?.state.head_id())
    }

    async fn block_id(&self, number: u32) -> Result<Option<BlockId>, ChainError> {
        Ok(self.latest()?.state.block_id(number))
    }

    /// It keeps only the latest state.
    async fn read_at(
        &self,
        contract: Account,
        selection: Selection<'_>,
        block: BlockId,
    ) -> Result<Option<Entries>, ChainError> {
        let state = &mut self.latest()?.state;
        (state.head_id() == block).then(|| state.read(contract, selection)).transpose()
    }

    fn begin_batch(&self) -> Result<(), ChainError> {
        let mut inner = self.inner();
        inner.batch = inner.lock()?.or(inner.batch.take());
        Ok(())
    }

    fn end_batch(&self) -> Result<(), ChainError> {
        let mut inner = self.inner();
        let lock = inner.batch.take();
        inner.save(lock)
    }
}
