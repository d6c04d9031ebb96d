//! A call's usage: the weight and the storage that it will take, worked out for a call that can't be dry-run yet.
//!
//! A step that depends on an earlier one is quoted by its usage. The user never pays more than the quote: if the dry
//! run shows later that the usage was too low, the plan is outdated and has to be agreed to again.

use std::iter::Sum;
use std::ops::{Add, Mul, Range};

use muac_chain::{Account, Balance, ChainInfo, Limits, Weight};
use muac_interface::MAX_BATCH;
use muac_verifier::{Alternatives, FullRule, Rule};
use parity_scale_codec::Encode;

use crate::contract::batch::MAX_INPUT_BYTES;

// Upper bounds on the pallet's prices with its reference weights. A test holds every usage against its dry run.
const MICROSECOND: u64 = 1_000_000;
const CALL: Weight = Weight { ref_time: 1_500 * MICROSECOND, proof_size: 60_000 };
const ACCESS: Weight = Weight { ref_time: 250 * MICROSECOND, proof_size: 10_500 };
const BYTE: Weight = Weight { ref_time: MICROSECOND, proof_size: 1 };
/// Loading the vault's code and header, and the room that the pallet sets aside while a call runs.
const TRANSACTION: Weight = Weight { ref_time: 8_000 * MICROSECOND, proof_size: 300_000 };

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    /// Calls from the contract to another.
    calls: u64,
    /// Reads and writes of storage, and events.
    accesses: u64,
    /// New entries.
    entries: u64,
    /// The bytes of those.
    bytes: u64,
    /// What dry runs have shown of calls to a contract whose costs aren't known otherwise.
    measured: Limits,
}

impl Usage {
    const fn new(accesses: u64, entries: u64, bytes: u64) -> Self {
        let measured = Limits { weight: Weight { ref_time: 0, proof_size: 0 }, deposit: 0 };
        Self { calls: 0, accesses, entries, bytes, measured }
    }

    /// That of a call with these limits.
    pub fn measured(limits: Limits) -> Self {
        Self { measured: limits, ..Self::default() }
    }

    pub const ADMISSION: Self = Self::new(4, 1, 8);
    pub const APPROVAL: Self = Self::new(5, 1, 32);
    pub const MINT: Self = Self::new(5, 1, 32);
    /// A receiver's first card also starts their balance.
    pub const BALANCE: Self = Self::new(0, 1, 4);
    pub const LABEL: Self = Self::new(5, 1, 8);
    pub const SEAL: Self = Self::new(3, 1, 0);
    /// In muac's own collection. Another's is measured on top of this.
    pub const DEPOSIT: Self = Self { calls: 3, ..Self::new(24, 1, 80) };
    /// A call to another's collection that can't be measured yet, with room for large code and a list of owners.
    pub const UNMEASURED: Self = Self { calls: 8, ..Self::new(16, 4, 160) };
    /// A first token of a resource starts a holding, and each eight fill a page.
    pub const HOLDING: Self = Self::new(1, 1, 8);
    /// A deposit or a withdrawal of money, with room for the entries that another's token may start.
    pub const MONEY: Self = Self { calls: 3, ..Self::new(20, 3, 64) };
    pub const COIN_APPROVAL: Self = Self::new(6, 2, 48);
    pub const CURRENCY: Self = Self { calls: 1, ..Self::new(6, 1, 80) };
    pub const RULE_BOOK: Self = Self::new(4, 1, 8);
    /// A token or a collection gets its id. That asks a collection whose code may be three times the size of muac's.
    pub const CRITERION: Self = Self { calls: 3, ..Self::new(12, 3, 160) };
    /// A token's own entry notes its holder.
    pub const HELD: Self = Self::new(6, 1, 48);
    /// The first call for a set starts its upload, and the last gives it its entries.
    pub const SET: Self = Self::new(12, 3, 144);
    pub const SET_PAGE: Self = Self::new(2, 1, 32);
    pub const REMOVAL: Self = Self::new(4, 0, 0);

    pub fn name(name: &str) -> Self {
        Self::new(3, 2, name.len() as u64 + 4)
    }

    pub fn fact(arity: usize) -> Self {
        Self::new(4, 1, 32 * arity as u64 + 8)
    }

    pub fn rule(rule: &FullRule<Account>) -> Self {
        let lists = rule.choices.alternatives.len() as u64;
        // A limit has its count from the start.
        let counts = u64::from(rule.choices.rule.limit.is_some());
        let entries = 1 + lists + lists.min(1) + counts;
        // An amount takes a look at the currency.
        let lookups = rule.choices.rule.guards.len() + rule.amounts.len().min(1);
        Self::new(entries + lookups as u64, entries, rule.encoded_size() as u64 + 4 + 4 * counts)
    }

    /// Before version 4, the first use of a rule with a limit starts its count.
    pub const USE: Self = Self::new(0, 1, 4);

    /// One transfer of an exchange, by a plain rule.
    pub const TRANSFER: Self = Self::new(6, 0, 0);

    /// The look at the token that a signer was shown, or at a member of a set.
    pub const LOOKUP: Self = Self::new(1, 0, 0);

    /// A rule with money is looked for in two tables.
    pub const FULL_RULE: Self = Self::new(1, 0, 0);

    /// One transfer by this rule, which also counts its uses, tests its guards and looks its choices up.
    pub fn transfer_by<A>(rule: &Rule<A>, alternatives: &[Alternatives]) -> Self {
        let further = 2 * usize::from(rule.limit.is_some()) + rule.guards.len() + alternatives.len();
        Self::TRANSFER + Self::new(further as u64, 0, 0)
    }

    /// The weight of a transaction with this usage.
    pub fn weight(self) -> Weight {
        TRANSACTION
            + times(CALL, self.calls)
            + times(ACCESS, self.accesses)
            + times(BYTE, self.bytes)
            + self.measured.weight
    }

    pub fn deposit(self, chain: &ChainInfo) -> Balance {
        Balance::from(self.entries) * chain.item_deposit
            + Balance::from(self.bytes) * chain.byte_deposit
            + self.measured.deposit
    }

    pub fn limits(self, chain: &ChainInfo) -> Limits {
        let (weight, most) = (self.weight(), chain.max_weight);
        let weight =
            Weight { ref_time: weight.ref_time.min(most.ref_time), proof_size: weight.proof_size.min(most.proof_size) };
        Limits { weight, deposit: self.deposit(chain) }
    }
}

fn times(weight: Weight, count: u64) -> Weight {
    Weight { ref_time: weight.ref_time.saturating_mul(count), proof_size: weight.proof_size.saturating_mul(count) }
}

impl Add for Usage {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            calls: self.calls + other.calls,
            accesses: self.accesses + other.accesses,
            entries: self.entries + other.entries,
            bytes: self.bytes + other.bytes,
            measured: Limits {
                weight: self.measured.weight + other.measured.weight,
                deposit: self.measured.deposit + other.measured.deposit,
            },
        }
    }
}

impl Mul<usize> for Usage {
    type Output = Self;

    fn mul(self, count: usize) -> Self {
        let count = count as u64;
        Self {
            calls: self.calls * count,
            accesses: self.accesses * count,
            entries: self.entries * count,
            bytes: self.bytes * count,
            measured: Limits {
                weight: times(self.measured.weight, count),
                deposit: self.measured.deposit * Balance::from(count),
            },
        }
    }
}

impl Sum for Usage {
    fn sum<I: Iterator<Item = Self>>(usages: I) -> Self {
        usages.fold(Self::default(), Add::add)
    }
}

/// Cuts the items into runs that each fit one call, with the usage of each run.
pub(crate) fn runs<T: Encode>(
    chain: &ChainInfo,
    items: &[T],
    usage: impl Fn(usize) -> Usage,
    base: Usage,
) -> Vec<(Range<usize>, Usage)> {
    sized_runs(chain, items.iter().map(Encode::encoded_size), usage, base)
}

/// The same for items that take so many bytes of a call.
pub(crate) fn sized_runs(
    chain: &ChainInfo,
    sizes: impl IntoIterator<Item = usize>,
    usage: impl Fn(usize) -> Usage,
    base: Usage,
) -> Vec<(Range<usize>, Usage)> {
    let (mut runs, mut bytes): (Vec<(Range<usize>, Usage)>, usize) = (Vec::new(), 0);
    for (index, size) in sizes.into_iter().enumerate() {
        let own = usage(index);
        match runs.last_mut() {
            Some((range, sum))
                if range.len() < MAX_BATCH
                    && bytes + size <= MAX_INPUT_BYTES
                    && (*sum + own).weight().fits(chain.max_weight) =>
            {
                (range.end, *sum, bytes) = (index + 1, *sum + own, bytes + size);
            }
            _ => {
                runs.push((index..index + 1, base + own));
                bytes = size;
            }
        }
    }
    runs
}
