//! What goes to a chain, and what comes back.

use parity_scale_codec::{Decode, Encode};

use crate::Account;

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
    /// The deposit for an entry, whatever its size.
    pub item_deposit: Balance,
    /// The deposit for each byte of an entry.
    pub byte_deposit: Balance,
    /// What an account must keep in order to exist.
    pub minimum_balance: Balance,
    /// The most that one transaction may weigh.
    pub max_weight: Weight,
    /// Whether it takes an [`Action::Batch`].
    pub takes_batches: bool,
}

/// A block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Block {
    /// Its height.
    pub number: u32,
    /// Its time, in milliseconds since 1970.
    pub time: u64,
}

/// A block with its hash, by which one history is told from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockId {
    /// Its height.
    pub number: u32,
    /// Its hash.
    pub hash: [u8; 32],
}

/// The most that a signed call may take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    /// Its weight, which sets its fee.
    pub weight: Weight,
    /// Its storage deposit.
    pub deposit: Balance,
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
    /// All of these or none, in one transaction. It can't be dry-run.
    Batch(Vec<(Action, Limits)>),
    /// Calls a contract, and sends it currency with that.
    PayableCall { contract: Account, input: Vec<u8>, value: Balance },
}

impl Action {
    /// The currency that goes to a contract with the call.
    pub fn value(&self) -> Balance {
        if let Self::PayableCall { value, .. } = self { *value } else { 0 }
    }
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
    /// The address of the contract that it makes, if it makes one.
    pub created: Option<Account>,
    /// The limits to sign, where the caller has settled on them.
    pub fixed_limits: Option<Limits>,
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
    /// The fee that it paid.
    pub fee: Balance,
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

impl ChainInfo {
    /// A chain whose money is real, and which states no currency and no prices. Set the other fields after this.
    pub fn new(id: impl Into<String>, location: impl Into<String>, max_weight: Weight) -> Self {
        Self {
            id: id.into(),
            location: location.into(),
            is_development: false,
            currency: None,
            entry_cost: 0,
            item_deposit: 0,
            byte_deposit: 0,
            minimum_balance: 0,
            max_weight,
            takes_batches: false,
        }
    }

    /// With these deposits for each entry of a contract's storage, and for each of its bytes.
    pub fn with_deposits(self, item_deposit: Balance, byte_deposit: Balance) -> Self {
        Self { item_deposit, byte_deposit, entry_cost: item_deposit + 256 * byte_deposit, ..self }
    }

    /// The highest limit on a storage deposit that the pallet takes from an account that can spend this much.
    pub fn affordable_deposit(&self, spendable: Balance) -> Balance {
        spendable.saturating_sub(self.minimum_balance)
    }
}

impl Weight {
    /// Whether neither part is above the limit's.
    pub fn fits(self, limit: Self) -> bool {
        self.ref_time <= limit.ref_time && self.proof_size <= limit.proof_size
    }
}

impl std::ops::Add for Weight {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            ref_time: self.ref_time.saturating_add(other.ref_time),
            proof_size: self.proof_size.saturating_add(other.proof_size),
        }
    }
}

impl Estimate {
    /// The limits to sign. Unless they are [fixed](Self::fixed_limits), they leave a quarter for the state to move.
    pub fn limits(&self, max_weight: Weight) -> Limits {
        let raised = |required: u64, max: u64| required.saturating_add(required / 4).min(max);
        let charge = self.deposit.max(0).unsigned_abs();
        self.fixed_limits.unwrap_or(Limits {
            weight: Weight {
                ref_time: raised(self.required.ref_time, max_weight.ref_time),
                proof_size: raised(self.required.proof_size, max_weight.proof_size),
            },
            deposit: charge + charge / 4,
        })
    }
}

impl From<Limits> for Estimate {
    /// For a transaction that has had no dry run.
    fn from(limits: Limits) -> Self {
        let deposit = i128::try_from(limits.deposit).unwrap_or(i128::MAX);
        Self { required: limits.weight, deposit, fixed_limits: Some(limits), ..Self::default() }
    }
}

impl Receipt {
    /// For a transaction that made no contract and paid no fee. Set those fields after this.
    pub fn new(block: u32, weight: Weight, events: Vec<Event>) -> Self {
        Self { block, weight, created: None, events, fee: 0 }
    }
}

impl Entries {
    /// These keys and values, as they were at this block.
    pub fn new(block: Block, pairs: Vec<(Vec<u8>, Vec<u8>)>) -> Self {
        Self { block, pairs }
    }
}
