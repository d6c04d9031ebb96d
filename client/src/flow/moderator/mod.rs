//! What a moderator does: many exchanges at once, for everyone.

mod allowances;
pub(crate) mod clear;
mod fitting;
pub(crate) mod import;
pub(crate) mod matchmaker;
pub(crate) mod trade;
