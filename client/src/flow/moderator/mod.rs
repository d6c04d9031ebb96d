//! What a moderator does: many exchanges at once, for everyone.

pub(crate) mod clear;
pub(crate) mod import;
pub(crate) mod matchmaker;
pub(crate) mod trade;
