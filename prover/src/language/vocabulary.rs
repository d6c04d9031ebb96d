//! Which names a rule may use.

use crate::market::Market;

/// How to treat a resource or a predicate that the market doesn't know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vocabulary {
    /// Any name will do.
    Open,
    /// It gets a warning, or an error where it is close to a known name.
    Expected,
    /// It is an error.
    Closed,
}

/// How many names the market had before any rule was read. Those with lower ids are the known ones.
#[derive(Clone, Copy)]
pub(crate) struct Declared {
    pub users: usize,
    pub resources: usize,
    pub predicates: usize,
}

impl Declared {
    pub fn in_market(market: &Market) -> Self {
        Self { users: market.users.len(), resources: market.resources.len(), predicates: market.predicates.len() }
    }
}
