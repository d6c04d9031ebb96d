//! A clearing: as many trades at once as a market allows.

use std::collections::BTreeSet;

use muac_prover::text::counted;
use muac_prover::{Exchange, Market};
use serde::Serialize;
use utoipa::ToSchema;

use super::money::Money;
use super::token::TokenReport;
use super::words::short_name;

/// One card or one payment going from one user to another.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Movement {
    /// The giver.
    pub from: String,
    /// What is given.
    pub resource: String,
    /// For a payment, its amount. `resource` is then the same after a `$`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub amount: Option<Money>,
    /// The receiver.
    pub to: String,
    /// In a history, which token it was. JSON has that in the entry's `tokens`.
    #[serde(skip)]
    pub token: Option<TokenReport>,
}

/// Exchanges that can each settle without the others.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Cleared {
    /// The number of cards that move.
    pub trades: usize,
    /// The number of users who give something.
    pub users: usize,
    /// The sum of a want list's priorities, or else `trades`.
    pub cost: u64,
    /// Whether it is proved that no clearing is better.
    pub optimal: bool,
    /// It is proved that no clearing has more trades than this.
    pub at_most: usize,
    /// The exchanges.
    pub exchanges: Vec<ClearedExchange>,
    /// For a vault, how many of them have settled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub settled: Option<usize>,
    /// For a vault, the fees that were paid, in the chain's smallest unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fees: Option<String>,
}

/// One exchange of a clearing.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct ClearedExchange {
    /// In an order in which they can be made.
    pub transfers: Vec<Movement>,
    /// The block in which it settled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub block: Option<u32>,
    /// Why it could no longer settle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outdated: Option<String>,
}

impl Movement {
    pub(crate) fn new(from: impl Into<String>, resource: impl Into<String>, to: impl Into<String>) -> Self {
        Self { from: from.into(), resource: resource.into(), amount: None, to: to.into(), token: None }
    }

    pub(crate) fn payment(from: impl Into<String>, amount: Money, to: impl Into<String>) -> Self {
        Self { from: from.into(), resource: amount.resource(), amount: Some(amount), to: to.into(), token: None }
    }

    /// The transfer at this position.
    pub(crate) fn of(market: &Market, exchange: &Exchange, position: usize) -> Self {
        let transfer = exchange.transfers()[position];
        let (from, to) = (market.user_name(transfer.from), market.user_name(transfer.to));
        match exchange.amount(position) {
            Some(amount) => Self::payment(from, Money::new(market.currency(), amount), to),
            None => Self::new(from, market.resource_name(transfer.resource), to),
        }
    }

    /// The card's name, or the amount with its symbol.
    pub fn what(&self) -> String {
        self.amount.as_ref().map_or_else(|| self.resource.clone(), Money::to_string)
    }

    /// As in "ann gives gem to ben", or "ben pays 5 UNIT to ann".
    pub fn words(&self) -> String {
        let verb = if self.amount.is_some() { "pays" } else { "gives" };
        let token = self.token.as_ref().map_or_else(String::new, |token| format!(", {}", token.words()));
        format!("{} {verb} {} to {}{token}", short_name(&self.from), self.what(), short_name(&self.to))
    }
}

impl Cleared {
    pub(crate) fn new(exchanges: impl IntoIterator<Item = Vec<Movement>>, optimal: bool, at_most: usize) -> Self {
        let exchange = |transfers| ClearedExchange { transfers, block: None, outdated: None };
        let exchanges: Vec<ClearedExchange> = exchanges.into_iter().map(exchange).collect();
        let transfers = || exchanges.iter().flat_map(|exchange| &exchange.transfers);
        let trades = transfers().filter(|it| it.amount.is_none()).count();
        let users = transfers().map(|it| &it.from).collect::<BTreeSet<_>>().len();
        Self { trades, users, cost: trades as u64, optimal, at_most, exchanges, settled: None, fees: None }
    }

    /// Its size, and what is proved of it.
    pub fn summary(&self) -> String {
        let size = format!(
            "{} among {}, in {}.",
            counted(self.trades, "trade"),
            counted(self.users, "user"),
            counted(self.exchanges.len(), "exchange")
        );
        match (self.optimal, self.trades == self.at_most) {
            (true, _) if self.trades == 0 => "No trade is possible.".into(),
            (true, _) => format!("{size} No clearing is better."),
            (false, true) => format!("{size} No clearing has more trades, but one with as many may be better."),
            (false, false) => format!(
                "{size} There may be a better clearing, but none has more than {}.",
                counted(self.at_most, "trade")
            ),
        }
    }
}
