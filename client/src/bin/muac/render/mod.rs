//! Reports as text for a terminal.

pub mod browsing;
pub mod clearing;
pub mod exchange;
pub mod problems;
pub mod remedy;
pub mod status;
pub mod trade;
