//! Which names a rule may use.

use muac_verifier::{PredicateId, ResourceId};

use crate::market::tokens::ANY;
use crate::market::{Market, Names, UserId};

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

/// Where names get their ids.
pub(crate) enum Lexicon<'m> {
    /// A market that new names join.
    Growing(&'m mut Market),
    /// A market that stays as it is. Users whom it lacks are numbered after its own. A resource or a predicate that
    /// it lacks gets an id past its last, so the vocabulary must be closed, which makes that an error.
    Fixed { market: &'m Market, strangers: Names },
}

impl Lexicon<'_> {
    pub fn market(&self) -> &Market {
        match self {
            Self::Growing(market) => market,
            Self::Fixed { market, .. } => market,
        }
    }

    pub fn user(&mut self, name: &str) -> UserId {
        match self {
            Self::Growing(market) => market.add_user(name),
            Self::Fixed { market, strangers } => {
                market.user(name).unwrap_or_else(|| UserId(market.users.len() as u32 + strangers.intern(name)))
            }
        }
    }

    pub fn user_name(&self, user: UserId) -> &str {
        match (self, user.0.checked_sub(self.market().users.len() as u32)) {
            (Self::Fixed { strangers, .. }, Some(stranger)) => strangers.get(stranger),
            _ => self.market().user_name(user),
        }
    }

    /// A token or a set. One that is new joins its collection, or is taken for a collection with no tokens yet.
    pub fn token_or_set(&mut self, text: &str) -> ResourceId {
        match (self.market().token_or_set(text), self) {
            (Some(known), _) => known,
            (None, Self::Fixed { .. }) => ResourceId(u32::MAX),
            (None, Self::Growing(market)) => match text.split_once('#') {
                Some((name, id)) => {
                    let collection = market.collection(name).unwrap_or_else(|| market.add_collection(name));
                    market.add_token(collection, id)
                }
                None => market.add_collection(&text[ANY.len()..]),
            },
        }
    }

    pub fn card(&mut self, name: &str) -> ResourceId {
        match self {
            Self::Growing(market) => market.add_resource(name),
            Self::Fixed { market, .. } => market.card(name).unwrap_or(ResourceId(u32::MAX)),
        }
    }

    /// The predicate, and its arity if that is known. A new one takes `arity`.
    pub fn predicate(&mut self, name: &str, arity: usize) -> (PredicateId, Option<usize>) {
        let found = match self {
            Self::Growing(market) => Some(market.add_predicate(name, Some(arity))),
            Self::Fixed { market, .. } => market.predicate(name),
        };
        found.map_or((PredicateId(u32::MAX), None), |predicate| (predicate, self.market().arity(predicate)))
    }
}
