//! What an operator does: deploying a vault, and saying what its cards and facts are.

pub(crate) mod admin;
pub(crate) mod catalog;
pub(crate) mod copying;
mod currency;
pub(crate) mod deploy;
pub(crate) mod funding;
pub(crate) mod labels;
pub(crate) mod load;
pub(crate) mod mint;
mod participants;
pub(crate) mod populate;
pub(crate) mod roster;
