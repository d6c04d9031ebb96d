//! How a player finds one exchange, and settles it.

pub(crate) mod browse;
pub(crate) mod collections;
mod copies;
pub(crate) mod inbox;
pub(crate) mod listing;
mod meeting;
pub(crate) mod prices;
pub(crate) mod remote;
pub(crate) mod request;
pub(crate) mod search;
pub(crate) mod settle;
pub(crate) mod shelf;
mod shortfall;
pub(crate) mod suggested;
pub(crate) mod supply;
pub(crate) mod ways;
