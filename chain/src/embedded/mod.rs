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
    Account, Action, Balance, Block, Chain, ChainError, ChainInfo, Entries, Estimate, Event, Receipt, Selection,
    Signer, Weight,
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
            id: "embedded".into(),
            location: "the embedded chain".into(),
            is_development: true,
            currency: Some(("UNIT".into(), 12)),
            entry_cost: runtime::DEPOSIT_PER_ITEM + 256 * runtime::DEPOSIT_PER_BYTE,
            max_weight: MAX_WEIGHT,
        };
        Self { info, inner: Mutex::new(Inner { state: State::genesis(), store, batch: None, fixed_time: None }) }
    }

    /// Acts as a chain with smaller blocks.
    pub fn with_max_weight(mut self, max_weight: Weight) -> Self {
        self.info.max_weight = max_weight;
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
        let mut inner = self.latest()?;
        let terms = inner.terms(self.info.max_weight, None);
        inner.state.dry_run(origin, action, terms)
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
        let (weight, deposit) = estimate.limits(self.info.max_weight);
        let terms = inner.terms(weight, Some(deposit));
        let receipt = inner.state.apply(origin, action, terms).map_err(|error| {
            // If it passes without the estimate's limits, only those were too low.
            let unlimited = Terms { weight: self.info.max_weight, deposit: None, ..terms };
            match inner.state.dry_run(origin, action, unlimited) {
                Ok(_) if inner.state.balance(origin) >= deposit => ChainError::Overtaken,
                outcome => outcome.err().unwrap_or(error),
            }
        })?;
        inner.save(lock).map(|()| receipt)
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
