//! One interface to `pallet-contracts`: [`Embedded`] runs it in this process, and [`Node`] reaches it
//! over a WebSocket. Both run the same Wasm and charge real weight. Nothing here knows the vault.

mod account;
mod embedded;
mod error;
mod node;
mod signer;

pub use account::{Account, BadAddress};
use async_trait::async_trait;
pub use embedded::Embedded;
pub use error::ChainError;
pub use node::Node;
use parity_scale_codec::{Decode, Encode};
pub use signer::{KeyError, Signer};

/// An amount of the chain's currency, in its smallest unit.
pub type Balance = u128;

/// What a chain says of itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChainInfo {
    /// Tells chains apart: the genesis hash, or `embedded`.
    pub id: String,
    /// Where it is, for messages. It holds no part of a URL that could be a secret.
    pub location: String,
    /// Whether its money is play money, so that development keys may be used.
    pub is_development: bool,
    /// The currency's symbol and decimals, where the chain states them.
    pub currency: Option<(String, u8)>,
    /// About the deposit for one entry in a contract's storage.
    pub entry_cost: Balance,
    /// The most that one transaction may weigh.
    pub max_weight: Weight,
}

/// A block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Block {
    /// Its height.
    pub number: u32,
    /// Its time, in milliseconds since 1970.
    pub time: u64,
}

/// The cost of a call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Weight {
    /// Picoseconds on the reference machine.
    pub ref_time: u64,
    /// Bytes of storage proof.
    pub proof_size: u64,
}

/// What a transaction does.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are those of the pallets' calls")]
pub enum Action {
    /// Calls a contract.
    Call { contract: Account, input: Vec<u8> },
    /// Uploads code and makes a contract of it.
    Instantiate { code: Vec<u8>, input: Vec<u8>, salt: Vec<u8> },
    /// Sends currency.
    Pay { to: Account, amount: Balance },
}

/// What a dry run that succeeded found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Estimate {
    /// What the contract returned.
    pub output: Vec<u8>,
    /// The weight that it used.
    pub consumed: Weight,
    /// The limit that it needs, which is higher.
    pub required: Weight,
    /// The storage deposit that it takes from the caller, or if negative gives back.
    pub deposit: i128,
}

/// An event of a contract.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Event {
    /// Who emitted it.
    pub contract: Account,
    /// For ink!, the first says which event it is.
    pub topics: Vec<[u8; 32]>,
    /// Its fields.
    pub data: Vec<u8>,
}

/// A transaction that succeeded and is final.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Receipt {
    /// Its block's number.
    pub block: u32,
    /// The weight of the contract's work. On a node it is that of the dry run.
    pub weight: Weight,
    /// The contract that it made, if it made one.
    pub created: Option<Account>,
    /// The contracts' events.
    pub events: Vec<Event>,
}

/// Entries of a contract's storage, all from one block.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entries {
    /// The block.
    pub block: Block,
    /// Keys as the contract writes them, with their values, in no order.
    pub pairs: Vec<(Vec<u8>, Vec<u8>)>,
}

/// Which entries to read.
#[derive(Clone, Copy)]
pub enum Selection<'a> {
    /// Those of these keys that exist.
    Keys(&'a [Vec<u8>]),
    /// All whose key passes the test.
    Matching(&'a (dyn Fn(&[u8]) -> bool + Sync)),
}

/// A chain with `pallet-contracts`.
#[async_trait]
pub trait Chain: Send + Sync {
    /// What it says of itself.
    fn info(&self) -> &ChainInfo;

    /// Reads a contract's storage at the latest block.
    async fn read(&self, contract: Account, selection: Selection<'_>) -> Result<Entries, ChainError>;

    /// The contracts' events in one block, or `None` where the chain no longer has them.
    async fn events(&self, block: u32) -> Result<Option<(Block, Vec<Event>)>, ChainError>;

    /// What the account can spend.
    async fn balance(&self, account: Account) -> Result<Balance, ChainError>;

    /// Runs the action on the latest state and keeps nothing.
    async fn dry_run(&self, origin: Account, action: &Action) -> Result<Estimate, ChainError>;

    /// The most that the transaction's fee will be.
    async fn fee(&self, origin: Account, action: &Action, estimate: &Estimate) -> Result<Balance, ChainError>;

    /// Signs and submits the action once, with limits a little above the estimate, and waits until it is final.
    async fn submit(&self, signer: &Signer, action: &Action, estimate: &Estimate) -> Result<Receipt, ChainError>;

    /// Starts a long run of transactions. Where it can, the chain keeps all of them or none.
    fn begin_batch(&self) -> Result<(), ChainError> {
        Ok(())
    }

    /// Ends that run, and keeps it.
    fn end_batch(&self) -> Result<(), ChainError> {
        Ok(())
    }
}

impl Weight {
    fn fits(self, limit: Self) -> bool {
        self.ref_time <= limit.ref_time && self.proof_size <= limit.proof_size
    }
}

impl Estimate {
    /// The limits to submit with. They leave room for the state to move a little.
    fn limits(&self, max_weight: Weight) -> (Weight, Balance) {
        let raised = |required: u64, max: u64| required.saturating_add(required / 4).min(max);
        let ref_time = raised(self.required.ref_time, max_weight.ref_time);
        let charge = self.deposit.max(0).unsigned_abs();
        (Weight { ref_time, proof_size: raised(self.required.proof_size, max_weight.proof_size) }, charge + charge / 4)
    }

    /// Turns a finished dry run into an error where its transaction would fail.
    fn checked(self, reverted: bool, max_weight: Weight) -> Result<Self, ChainError> {
        if reverted {
            Err(ChainError::Reverted(self.output))
        } else if self.required.fits(max_weight) {
            Ok(self)
        } else {
            Err(ChainError::TooHeavy { needed: Some(self.required), limit: max_weight })
        }
    }
}

/// The pallet stores a contract's key behind 16 bytes of its hash.
const KEY_HASH_BYTES: usize = 16;

fn stored_key(key: &[u8]) -> Vec<u8> {
    [&sp_io::hashing::blake2_128(key), key].concat()
}

/// BLAKE2b with 256 bits, which ink! derives selectors and topics from.
pub fn blake2_256(bytes: &[u8]) -> [u8; 32] {
    sp_io::hashing::blake2_256(bytes)
}
