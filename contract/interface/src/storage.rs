//! The vault's storage, which clients read in bulk.
//!
//! An entry's key is the SCALE encoding of `(table, key)`, with `table` one of the constants here.
//! No entry grows without bound.

use alloc::{string::String, vec::Vec};

use muac_verifier::{ResourceId, RuleId};
use parity_scale_codec::{Decode, Encode};

use crate::{BlockNumber, DepositId};

/// `()` → [`Header`].
pub const HEADER: u32 = 0;
/// `ResourceId` → its name.
pub const RESOURCES: u32 = 1;
/// `PredicateId` → [`Predicate`].
pub const PREDICATES: u32 = 2;
/// The BLAKE2-256 of `(RESOURCES, PREDICATES or COLLECTION_NAMES, name)` → `()`.
pub const NAMES: u32 = 3;
/// A collection's address → [`Collection`].
pub const COLLECTIONS: u32 = 4;
/// `Token` → [`TokenRecord`].
pub const TOKENS: u32 = 5;
/// `DepositId` → `(Token, ResourceId)`.
pub const DEPOSITS: u32 = 6;
/// `(account, ResourceId)` → [`Holding`].
pub const HOLDINGS: u32 = 7;
/// `(account, ResourceId, page number)` → [`Page`].
pub const PAGES: u32 = 8;
/// An account → [`RuleBook`].
pub const RULE_BOOKS: u32 = 9;
/// `(account, RuleId)` → `Rule`, with the limit that it was added with.
pub const RULES: u32 = 10;
/// `(account, RuleId)` → `u32`, the instances so far of a rule with a limit. Before version 4, the first use makes it.
pub const RULE_USES: u32 = 11;
/// The BLAKE2-256 of a `Fact` → that fact.
pub const FACTS: u32 = 12;
/// `(account, RuleId)` → `Vec<AtomIndex>`, the atoms that have an entry in [`ALTERNATIVES`]. A plain rule has no
/// entry here. Since version 2.
pub const CHOICE_ATOMS: u32 = 13;
/// `(account, RuleId, AtomIndex)` → `Vec<ResourceId>`, the atom's choices after its first. Since version 2.
pub const ALTERNATIVES: u32 = 14;
/// `ResourceId` → `()`, for each resource that is sealed. Since version 2.
pub const SEALED: u32 = 15;
/// `()` → [`Treasury`](crate::money::Treasury), once there is a currency. Since version 3.
pub const TREASURY: u32 = 16;
/// An account → its `Amount`, unless that is 0. Since version 3.
pub const BALANCES: u32 = 17;
/// `(account, RuleId)` → `(Rule, Vec<AtomAmount>)`. A rule with money or `by` is here in place of [`RULES`], and has
/// its other entries where any rule has. Since version 3.
pub const FULL_RULES: u32 = 18;
/// [`Criterion`](crate::tokens::Criterion) → its `ResourceId`. This table and all that follow are since version 4.
pub const CRITERION_IDS: u32 = 19;
/// `()` → `u32`, how many tokens, collections and sets have got an id.
pub const SERIAL: u32 = 20;
/// A token's `ResourceId` → [`TokenEntry`](crate::tokens::TokenEntry). Such a resource has no entry in [`HOLDINGS`].
pub const TOKEN_ENTRIES: u32 = 21;
/// The `ResourceId` of a collection or a set → [`SetEntry`](crate::tokens::SetEntry).
pub const SETS: u32 = 22;
/// `(a set's ResourceId, the first Token of a page)` → [`PageBits`](crate::tokens::PageBits).
pub const SET_PAGES: u32 = 23;
/// A set's digest → [`Upload`](crate::tokens::Upload), until its last page is stored.
pub const UPLOADS: u32 = 24;
/// A collection's address → its name.
pub const COLLECTION_NAMES: u32 = 25;
/// `PredicateId` → `()`, for each predicate that belongs to the players.
pub const PLAYERS_PREDICATES: u32 = 26;

/// The first bytes of every vault's [`Header`]. The version follows them in every later vault too.
pub const MAGIC: [u8; 4] = *b"muac";
/// How many tokens a [`Page`] holds.
pub const PAGE_SIZE: usize = 8;

/// What the vault reads on every call.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Header<A> {
    /// [`MAGIC`].
    pub magic: [u8; 4],
    /// [`VERSION`](crate::VERSION).
    pub version: u16,
    /// Who sets resources and facts.
    pub operator: A,
    /// Who may take over from the operator.
    pub successor: Option<A>,
    /// How many kinds of card there are. Their ids count from 0.
    pub resources: u32,
    /// How many predicates there are. Their ids count from 0.
    pub predicates: u32,
    /// The id for the next deposit.
    pub next_deposit: DepositId,
    /// The last block in which a token moved. Each such event names the one before.
    pub last_movement: Option<BlockNumber>,
}

/// A relation that facts and guards may use.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Predicate {
    /// Its name in rules.
    pub name: String,
    /// How many users it relates.
    pub arity: u8,
}

/// A collection whose tokens may be deposited.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Collection {
    /// What its tokens count as, unless they have a label of their own.
    pub resource: Option<ResourceId>,
}

/// What the vault knows of a token.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct TokenRecord {
    /// What the operator says that it counts as.
    pub label: Option<ResourceId>,
    /// Its deposit, while it is in the vault.
    pub deposit: Option<DepositId>,
}

/// A stack of one account's tokens of one resource. The last one in is the first one out.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Holding {
    /// How many tokens there are.
    pub count: u32,
    /// The topmost, up to two pages' worth. Those below fill pages 0, 1, ….
    pub top: Vec<DepositId>,
}

impl Holding {
    /// How many pages lie below `top`.
    pub fn pages(&self) -> u32 {
        (self.count - self.top.len() as u32) / PAGE_SIZE as u32
    }
}

/// A run of tokens in the lower part of a [`Holding`].
pub type Page = [DepositId; PAGE_SIZE];

/// Which of an account's stored rules are in force.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct RuleBook {
    /// Rules with lower ids are void.
    pub first_valid: RuleId,
    /// The id for the next rule.
    pub next: RuleId,
}
