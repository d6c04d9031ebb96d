//! What a player can do on the page, as a button tells the server.

use muac::chain::Account;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "do", rename_all = "snake_case", deny_unknown_fields)]
pub enum Action {
    Settle {
        want: Vec<String>,
        offer: Vec<String>,
        pay: Option<String>,
        from: Option<String>,
        #[serde(default)]
        without_rules: bool,
    },
    Deposit {
        card: String,
        count: usize,
        /// The collection and the id of the one token that is meant.
        copy: Option<(Account, String)>,
    },
    Withdraw {
        card: String,
        count: usize,
        /// The collection and the id of the one token that is meant.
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
    },
    AcceptBid {
        card: String,
    },
    Wish {
        want: Vec<String>,
        gives: Vec<String>,
        pay: Option<String>,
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
        collection: Account,
    },
}

impl Action {
    pub fn json(&self) -> String {
        serde_json::json!(self).to_string()
    }
}
