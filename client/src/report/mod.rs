//! What the flows return. Each report serializes as the JSON of its command, and has its words for people.

mod barter;
mod clearing;
mod deal;
mod layout;
mod money;
mod operator_warning;
mod picture;
mod problems;
mod reason;
mod rule;
mod token;
mod warning;
mod words;

pub use barter::Barter;
pub use clearing::{Cleared, ClearedExchange, Movement};
pub use deal::{Deal, DealTransfer, DepositHint, Finding, Hint, NetChange, NoDeal, Settlement, Verdict};
pub use money::{CurrencyReport, Money, QuoteReport};
pub use operator_warning::OperatorWarning;
pub use problems::ProblemReport;
pub use reason::Reason;
pub use rule::{HardRule, Lack, RoyaltyReport, RuleReport, WishReport, WishState};
pub use token::TokenReport;
pub use warning::Warning;
pub(crate) use words::tally;
pub use words::{amounts, any_of, by_name, goods, short_name};
