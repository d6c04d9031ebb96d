//! What a player does with their own cards, money and rules.

pub(crate) mod approvals;
pub(crate) mod bargains;
pub(crate) mod best_bid;
pub(crate) mod collections;
pub(crate) mod custody;
pub(crate) mod deposit;
mod facts;
pub(crate) mod history;
pub(crate) mod money;
pub(crate) mod moving;
mod own_rule;
mod removal;
pub(crate) mod rule_form;
pub(crate) mod rules;
pub(crate) mod sets;
pub(crate) mod standing;
pub(crate) mod status;
mod tokens;
pub(crate) mod wish;
pub(crate) mod wish_rule;
pub(crate) mod wish_terms;
pub(crate) mod wishing;
pub(crate) mod withdrawal;
