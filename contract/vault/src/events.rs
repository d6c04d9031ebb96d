//! The vault's events.
//!
//! Those that move a token carry `previous`, the block of the movement before, so that a client can
//! walk the history without reading every block. Deposits and withdrawals of money have such a chain of
//! their own, so that a client that knows only tokens meets no block that it can't read.

use ink::prelude::{string::String, vec::Vec};
use ink::primitives::AccountId;
use muac_interface::money::{Currency, Payment};
use muac_interface::storage::{Collection, Predicate};
use muac_interface::tokens::{Criterion, SetPage};
use muac_interface::{BlockNumber, DepositId, Fact, Moved, RuleUse, Token};
use muac_verifier::{Amount, PredicateId, ResourceId, RuleId};

/// A token entered the vault.
#[ink::event]
pub struct Deposited {
    #[ink(topic)]
    pub owner: AccountId,
    pub resource: ResourceId,
    pub token: Token<AccountId>,
    pub deposit: DepositId,
    pub previous: Option<BlockNumber>,
}

/// A token left the vault.
#[ink::event]
pub struct Withdrawn {
    #[ink(topic)]
    pub owner: AccountId,
    pub resource: ResourceId,
    pub token: Token<AccountId>,
    pub deposit: DepositId,
    pub previous: Option<BlockNumber>,
}

/// An exchange settled. One that moves more than 128 tokens continues in a second event, with `part` 1.
#[ink::event]
pub struct Exchanged {
    #[ink(topic)]
    pub signer: AccountId,
    pub part: u8,
    pub transfers: Vec<Moved<AccountId>>,
    pub previous: Option<BlockNumber>,
}

/// The payments of the exchange before. More than 128 continue in a second event.
#[ink::event]
pub struct Paid {
    pub payments: Vec<Payment<AccountId>>,
}

/// Money entered the vault. `amount` is what arrived, and `balance` is the owner's new one.
#[ink::event]
pub struct MoneyDeposited {
    #[ink(topic)]
    pub owner: AccountId,
    pub amount: Amount,
    pub balance: Amount,
    pub previous: Option<BlockNumber>,
}

/// Money left the vault. `amount` is what the owner is debited, and `balance` is their new one.
#[ink::event]
pub struct MoneyWithdrawn {
    #[ink(topic)]
    pub owner: AccountId,
    pub amount: Amount,
    pub balance: Amount,
    pub previous: Option<BlockNumber>,
}

/// The operator gave the vault its currency, for good.
#[ink::event]
pub struct CurrencySet {
    pub currency: Currency<AccountId>,
}

/// The exchange that follows used these rules, each of which has a limit.
#[ink::event]
pub struct RulesUsed {
    pub uses: Vec<RuleUse<AccountId>>,
}

/// A user removed some rules and added `added`, with ids from `first_added` on.
#[ink::event]
pub struct RulesChanged {
    #[ink(topic)]
    pub owner: AccountId,
    pub removed: Vec<RuleId>,
    pub first_added: RuleId,
    pub added: u32,
}

/// A user voided all their rules below `first_valid`.
#[ink::event]
pub struct RulesVoided {
    #[ink(topic)]
    pub owner: AccountId,
    pub first_valid: RuleId,
}

/// The operator named a resource.
#[ink::event]
pub struct ResourceRegistered {
    pub id: ResourceId,
    pub name: String,
}

/// The operator gave up, for good, the right to let further tokens count as this resource.
#[ink::event]
pub struct ResourceSealed {
    pub id: ResourceId,
}

/// The operator named a predicate.
#[ink::event]
pub struct PredicateRegistered {
    pub id: PredicateId,
    pub predicate: Predicate,
}

/// The operator admitted a collection, or closed it to new deposits.
#[ink::event]
pub struct CollectionSet {
    #[ink(topic)]
    pub collection: AccountId,
    pub admitted: Option<Collection>,
}

/// The operator said what a token counts as.
#[ink::event]
pub struct TokenLabelled {
    pub token: Token<AccountId>,
    pub label: Option<ResourceId>,
}

/// The operator, or the first user of a fact that belongs to the players, stated or retracted it.
#[ink::event]
pub struct FactSet {
    pub fact: Fact<AccountId>,
    pub holds: bool,
}

/// The operator named a successor, or took that back.
#[ink::event]
pub struct SuccessorNamed {
    pub successor: Option<AccountId>,
}

/// The vault has a new operator.
#[ink::event]
pub struct OperatorChanged {
    #[ink(topic)]
    pub operator: AccountId,
}

/// A token, a collection or a set got its id. `collection` is that of its tokens.
#[ink::event]
pub struct CriterionRegistered {
    pub id: ResourceId,
    pub criterion: Criterion<AccountId>,
    pub collection: AccountId,
}

/// One more page of a set is stored. `CriterionRegistered` follows the last.
#[ink::event]
pub struct SetPageStored {
    pub set: ResourceId,
    pub page: SetPage,
}

/// The operator named a collection, for good.
#[ink::event]
pub struct CollectionNamed {
    #[ink(topic)]
    pub collection: AccountId,
    pub name: String,
}

/// The predicate that was just registered belongs to the players.
#[ink::event]
pub struct PlayersPredicate {
    pub id: PredicateId,
}
