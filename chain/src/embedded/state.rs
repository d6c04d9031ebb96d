//! The embedded chain's state in memory, and the pallets' calls on it.

use frame_support::storage::{TransactionOutcome, with_transaction_unchecked};
use frame_support::traits::OnGenesis;
use frame_support::traits::fungible::{Inspect, Mutate};
use frame_support::traits::tokens::{Fortitude, Preservation};
use frame_support::{Blake2_128Concat, Twox64Concat, storage_alias};
use pallet_contracts::{Code, CollectEvents, ContractResult, DebugInfo, Determinism, ExecReturnValue, StorageDeposit};
use parity_scale_codec::{Decode, Encode};
use sp_io::default_child_storage as child;
use sp_runtime::{AccountId32, DispatchError};
use sp_state_machine::BasicExternalities;

use super::runtime::{Balances, Contracts, DefaultDepositLimit, Runtime, RuntimeEvent, System};
use crate::pallet::{Fault, KEY_HASH_BYTES, outcome, stored_key};
use crate::{
    Account, Action, Balance, Block, BlockId, ChainError, Entries, Estimate, Event, Receipt, Selection, Signer, Weight,
    blake2_256,
};

/// What each well-known development account starts with, as on a development node.
const ENDOWMENT: Balance = 1 << 60;

/// The pallet keeps its own record private. The record starts with the id of the contract's trie and its code hash.
#[storage_alias]
type ContractInfoOf = StorageMap<Contracts, Twox64Concat, AccountId32, (Vec<u8>, [u8; 32])>;

// What `System` keeps of a block's events, which is private too.
#[storage_alias]
type Events = StorageValue<System, ()>;
#[storage_alias]
type EventCount = StorageValue<System, u32>;
#[storage_alias]
type EventTopics = StorageMap<System, Blake2_128Concat, [u8; 32], ()>;

type Pairs = Vec<(Vec<u8>, Vec<u8>)>;

/// All of a chain, as it is saved.
#[derive(Encode, Decode)]
pub(super) struct Image {
    top: Pairs,
    children: Vec<(Vec<u8>, Pairs)>,
    blocks: Vec<(Block, Vec<Event>)>,
}

pub(super) struct State {
    storage: BasicExternalities,
    /// Every block, from number 1 on.
    blocks: Vec<(Block, Vec<Event>)>,
}

/// A call's limits, and the time of its block.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub weight: Weight,
    pub deposit: Option<Balance>,
    pub time: u64,
}

impl State {
    pub fn genesis() -> Self {
        let mut storage = BasicExternalities::new_empty();
        storage.execute_with(|| {
            Contracts::on_genesis();
            Signer::WELL_KNOWN
                .iter()
                .for_each(|name| _ = Balances::set_balance(&id(Signer::development(name).account()), ENDOWMENT));
        });
        Self { storage, blocks: Vec::new() }
    }

    pub fn from_image(image: Image) -> Self {
        let mut storage = BasicExternalities::new_empty();
        storage.execute_with(|| {
            image.top.iter().for_each(|(key, value)| sp_io::storage::set(key, value));
            for (trie, pairs) in &image.children {
                pairs.iter().for_each(|(key, value)| child::set(trie, key, value));
            }
        });
        Self { storage, blocks: image.blocks }
    }

    pub fn image(&mut self) -> Image {
        let storage = std::mem::take(&mut self.storage).into_storages();
        self.storage = BasicExternalities::new(storage.clone());
        let mut children: Vec<_> =
            storage.children_default.into_iter().map(|(trie, it)| (trie, it.data.into_iter().collect())).collect();
        children.sort();
        Image { top: storage.top.into_iter().collect(), children, blocks: self.blocks.clone() }
    }

    pub fn head(&self) -> Block {
        self.blocks.last().map_or(Block { number: 0, time: 0 }, |(block, _)| *block)
    }

    pub fn block(&self, number: u32) -> Option<&(Block, Vec<Event>)> {
        self.blocks.get(number.checked_sub(1)? as usize)
    }

    /// Blocks have no headers here. Their times, in milliseconds, tell one chain from another.
    pub fn block_id(&self, number: u32) -> Option<BlockId> {
        (number <= self.head().number).then(|| self.id_at(number))
    }

    pub fn head_id(&self) -> BlockId {
        self.id_at(self.head().number)
    }

    fn id_at(&self, number: u32) -> BlockId {
        BlockId { number, hash: blake2_256(&self.block(number).encode()) }
    }

    pub fn code_hash(&mut self, contract: Account) -> Result<[u8; 32], ChainError> {
        let record = self.storage.execute_with(|| ContractInfoOf::get(id(contract)));
        record.map(|(_, hash)| hash).ok_or(ChainError::NoContract(contract))
    }

    pub fn set_default_deposit_limit(&mut self, limit: Balance) {
        self.storage.execute_with(|| DefaultDepositLimit::set(&limit));
    }

    pub fn balance(&mut self, account: Account) -> Balance {
        self.storage
            .execute_with(|| Balances::reducible_balance(&id(account), Preservation::Preserve, Fortitude::Polite))
    }

    pub fn read(&mut self, contract: Account, selection: Selection<'_>) -> Result<Entries, ChainError> {
        let pairs = self.storage.execute_with(|| {
            let (trie, _) = ContractInfoOf::get(id(contract)).ok_or(ChainError::NoContract(contract))?;
            let keys: Vec<Vec<u8>> = match selection {
                Selection::Keys(keys) => keys.iter().map(|key| stored_key(key)).collect(),
                Selection::Matching(is_wanted) => {
                    std::iter::successors(child::next_key(&trie, &[]), |key| child::next_key(&trie, key))
                        .filter(|key| is_wanted(&key[KEY_HASH_BYTES..]))
                        .collect()
                }
            };
            Ok(keys.iter().filter_map(|key| Some((key[KEY_HASH_BYTES..].to_vec(), child::get(&trie, key)?))).collect())
        })?;
        Ok(Entries { block: self.head(), pairs })
    }

    pub fn dry_run(&mut self, origin: Account, action: &Action, terms: Terms) -> Result<Estimate, ChainError> {
        self.run(origin, action, terms, false).map(|(estimate, _)| estimate)
    }

    /// Seals a block if the action succeeds, and else leaves no trace.
    pub fn apply(&mut self, origin: Account, action: &Action, terms: Terms) -> Result<Receipt, ChainError> {
        let (_, receipt) = self.run(origin, action, terms, true)?;
        self.blocks.push((Block { number: receipt.block, time: terms.time }, receipt.events.clone()));
        Ok(receipt)
    }

    fn run(
        &mut self,
        origin: Account,
        action: &Action,
        terms: Terms,
        keep: bool,
    ) -> Result<(Estimate, Receipt), ChainError> {
        let block = self.head().number + 1;
        self.storage.execute_with(|| {
            with_transaction_unchecked(|| {
                System::set_block_number(block);
                pallet_timestamp::Now::<Runtime>::put(terms.time);
                let result = dispatch(origin, action, terms).map(|estimate| {
                    let receipt =
                        Receipt { created: estimate.created, ..Receipt::new(block, estimate.consumed, take_events()) };
                    (estimate, receipt)
                });
                if keep && result.is_ok() {
                    TransactionOutcome::Commit(result)
                } else {
                    TransactionOutcome::Rollback(result)
                }
            })
        })
    }
}

fn id(account: Account) -> AccountId32 {
    AccountId32::new(account.0)
}

fn dispatch(origin: Account, action: &Action, terms: Terms) -> Result<Estimate, ChainError> {
    let gas = frame_support::weights::Weight::from_parts(terms.weight.ref_time, terms.weight.proof_size);
    let (debug, events) = (DebugInfo::Skip, CollectEvents::Skip);
    let (estimate, result, callee) = match action.clone() {
        Action::Call { contract, input } | Action::PayableCall { contract, input, .. } => {
            let run = Contracts::bare_call(
                id(origin),
                id(contract),
                action.value(),
                gas,
                terms.deposit,
                input,
                debug,
                events,
                Determinism::Enforced,
            );
            (estimate(&run), run.result.map(|returned| (returned, None)), Some(contract))
        }
        Action::Instantiate { code, input, salt } => {
            let run = Contracts::bare_instantiate(
                id(origin),
                0,
                gas,
                terms.deposit,
                Code::Upload(code),
                input,
                salt,
                debug,
                events,
            );
            (estimate(&run), run.result.map(|made| (made.result, Some(Account(made.account_id.into())))), None)
        }
        Action::Pay { to, amount } => {
            let result = <Balances as Mutate<_>>::transfer(&id(origin), &id(to), amount, Preservation::Preserve);
            return result.map(|_| Default::default()).map_err(|_| ChainError::TooFewFunds(origin));
        }
        Action::Batch(_) => return Err(ChainError::Unsupported("the embedded chain takes no batches".into())),
    };
    let (returned, created): (ExecReturnValue, _) =
        result.map_err(|error| Fault::named(name(error)).error(origin, callee, terms.weight))?;
    let reverted = returned.did_revert();
    outcome(Estimate { output: returned.data, created, ..estimate }, reverted, terms.weight)
}

fn name(error: DispatchError) -> &'static str {
    if matches!(error, DispatchError::Token(_)) { "FundsUnavailable" } else { error.into() }
}

fn estimate<R, E>(run: &ContractResult<R, Balance, E>) -> Estimate {
    let weight = |weight: frame_support::weights::Weight| Weight {
        ref_time: weight.ref_time(),
        proof_size: weight.proof_size(),
    };
    let deposit = match run.storage_deposit {
        StorageDeposit::Charge(amount) => amount as i128,
        StorageDeposit::Refund(amount) => -(amount as i128),
    };
    Estimate { consumed: weight(run.gas_consumed), required: weight(run.gas_required), deposit, ..Estimate::default() }
}

/// Clears the events entry by entry. `System::reset_events` would walk the whole chain's storage each time.
fn take_events() -> Vec<Event> {
    let mut events = Vec::new();
    for record in System::read_events_no_consensus() {
        let topics: Vec<[u8; 32]> = record.topics.iter().map(|topic| topic.0).collect();
        topics.iter().for_each(EventTopics::remove);
        if let RuntimeEvent::Contracts(pallet_contracts::Event::ContractEmitted { contract, data }) = record.event {
            events.push(Event { contract: Account(contract.into()), topics, data });
        }
    }
    Events::kill();
    EventCount::kill();
    events
}
