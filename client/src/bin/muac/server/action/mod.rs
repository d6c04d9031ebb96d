//! What a player can do on the page, or a game through the API.

mod run;
mod trade;

use muac::chain::Account;
pub use run::Acted;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Amounts are in whole coins, and cards go by their names.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(tag = "action", rename_all = "snake_case", deny_unknown_fields)]
pub enum Action {
    Settle {
        want: Vec<String>,
        #[serde(default)]
        offer: Vec<String>,
        pay: Option<String>,
        from: Option<String>,
        #[serde(default)]
        without_rules: bool,
    },
    Deposit {
        card: String,
        #[serde(default = "one")]
        count: usize,
        /// The collection and the id of the one token that is meant.
        #[schema(value_type = Option<Vec<String>>, min_items = 2, max_items = 2)]
        copy: Option<(Account, String)>,
    },
    Withdraw {
        card: String,
        #[serde(default = "one")]
        count: usize,
        /// The collection and the id of the one token that is meant.
        #[schema(value_type = Option<Vec<String>>, min_items = 2, max_items = 2)]
        copy: Option<(Account, String)>,
    },
    DepositMoney {
        amount: String,
    },
    WithdrawMoney {
        amount: String,
    },
    Sell {
        card: String,
        price: String,
        /// Whether to keep the royalty that the catalog names.
        #[serde(default)]
        no_royalty: bool,
    },
    AcceptBid {
        card: String,
        /// Whether to keep the royalty that the catalog names.
        #[serde(default)]
        no_royalty: bool,
    },
    /// Gives the card for all of `gets`, with `earns` on top or for at most `pays` more.
    AcceptBargain {
        card: String,
        gets: Vec<String>,
        earns: Option<String>,
        pays: Option<String>,
    },
    Wish {
        want: Vec<String>,
        #[serde(default)]
        gives: Vec<String>,
        pay: Option<String>,
        /// Each of these is given too.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        with: Vec<String>,
        /// The most that is paid on top of the cards.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        adds: Option<String>,
        /// The amount that is taken on top of the card.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        asks: Option<String>,
        /// A predicate that has to relate the player to whoever gets what they give.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        only_for: Option<String>,
    },
    /// Puts each of these up for sale at one price, in place of the player's other sales of them.
    List {
        gives: Vec<String>,
        price: String,
        /// Whether to keep the royalty that the catalog names.
        #[serde(default)]
        no_royalty: bool,
    },
    /// States or retracts `predicate(player, other)`.
    Mark {
        predicate: String,
        other: String,
        holds: bool,
    },
    /// Gives an open sale another `price`, or an open bid another `pay`.
    Reprice {
        id: u32,
        pay: Option<String>,
        price: Option<String>,
    },
    AddRule {
        text: String,
    },
    JoinTrade,
    LeaveTrade,
    /// Adds a rule in place of those that are cheaper.
    ReplaceRule {
        text: String,
    },
    /// Removes a rule that could still be used when the player saw it.
    TakeBack {
        id: u32,
    },
    RemoveRule {
        id: u32,
    },
    Revoke {
        #[schema(value_type = String)]
        collection: Account,
    },
}

fn one() -> usize {
    1
}

impl Action {
    pub fn json(&self) -> String {
        serde_json::json!(self).to_string()
    }
}
