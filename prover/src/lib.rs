//! The MuAC language, markets, and a prover of smallest fair exchanges. It knows no chain.
//!
//! ```
//! use muac_prover::text::Source;
//! use muac_prover::{Answer, Market, Request, fair_st};
//!
//! let market = Market::parse(&Source::new("swap.toml", r#"
//!     users.ann = { holds = { gem = 1 }, rules = "Gives(Me, gem, u) :- Gives(u, ore, Me)" }
//!     users.ben = { holds = { ore = 1 }, rules = "Gives(Me, ore, u) :- Gives(v, gem, Me)" }
//! "#))?;
//! let request = Request::new(market.user("ann").ok_or("no ann")?, market.resource("ore"));
//! let now = 1_800_000_000_000; // milliseconds since 1970, for rules with `until`
//!
//! let Answer::Found { exchange, minimal } = fair_st(&market, now, &request) else { panic!("no exchange") };
//! assert!(minimal);
//! assert_eq!(exchange.transfers().len(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The tests of `search` share their helpers with those in `tests`.
#[cfg(test)]
extern crate self as muac_prover;

pub mod calculus;
mod clearing;
mod language;
mod market;
mod search;
pub mod text;
pub mod want_list;

pub use clearing::terms::{Clearing, ClearingTerms};
pub use language::market_file::{MAX_HOLDING, format_market};
pub use language::{
    Vocabulary, format_instant, format_rules, full_normal_form, normal_form, parse_until, token_mentions,
    until_in_words,
};
pub use market::exchange::{Exchange, Justification, Transfer};
pub use market::money::{AmountError, Currency};
pub use market::quotes::{Quote, Quotes};
pub use market::wish::{trade_rule, wish_rule};
pub use market::{Market, UserId};
pub use muac_verifier::{
    Alternatives, Amount, ChoiceRule, FullRule, Payments, PredicateId, ResourceId, ResourceKind, Rule, RuleId,
    Timestamp,
};
pub use search::advice::{Advice, Obstacle, Remedy};
pub use search::judge::{Fault, Judgement, Signer, judge, judge_with_payments};
pub use search::live::LiveMarket;
pub use search::method::Method;
pub use search::request::{Answer, Goal, Order, Outcome, Progress, Request, SearchError};
pub use search::{Prover, fair_st};
