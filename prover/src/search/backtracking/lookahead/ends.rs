//! Heads and prices as the lookahead sees them.

use muac_verifier::{Amount, ResourceId};

use super::unary::UnaryFacts;
use crate::Market;
use crate::market::atom::Side;
use crate::market::bindings::Who;
use crate::search::index::graph::node;

/// What an [`End`] supplies or needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Good(u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum GoodKind {
    /// A transfer of the resource.
    Transfer,
    /// That some of the resource comes to a user. One who lacks what they promise needs one.
    Arrival,
    /// One of the copies that the requester offers.
    Offered,
}

impl Good {
    pub const MONEY: Self = Self(0);

    pub fn new(kind: GoodKind, resource: ResourceId) -> Self {
        Self(3 * node(resource) + kind as u32)
    }

    /// One more than the highest index.
    pub fn count(market: &Market) -> usize {
        3 * (1 + market.resources().len())
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is(self, kind: GoodKind) -> bool {
        self.0 % 3 == kind as u32
    }
}

/// An amount in 32 bits, or 0 for a card. Rounding keeps the order, so a ceiling covers all that it did.
pub(super) fn rough(amount: Amount) -> u32 {
    if amount == 0 { 0 } else { (amount as f32).to_bits() }
}

/// One copy of a head or of a price. Two ends are *linked* where one transfer serves both.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct End {
    pub side: Side,
    pub good: Good,
    pub amount: u32,
    /// A head's giver, or a price's receiver.
    pub near: Who,
    /// The user at the other end of the transfer.
    pub far: Who,
    /// What guards ask of `far`.
    pub facts: UnaryFacts,
    /// Whether `far` is a variable that no other end has.
    pub is_free: bool,
}

impl End {
    pub fn new(side: Side, good: Good, amount: u32, [near, far]: [Who; 2]) -> Self {
        Self { side, good, amount, near, far, facts: UnaryFacts::default(), is_free: false }
    }

    pub fn arrival(side: Side, resource: ResourceId, user: Who) -> Self {
        Self::new(side, Good::new(GoodKind::Arrival, resource), 0, [user; 2])
    }

    /// One more than the highest variable among them.
    pub fn variables(ends: &[Self]) -> usize {
        let index = |who| if let Who::Open(variable) = who { variable as usize + 1 } else { 0 };
        ends.iter().map(|it| index(it.near).max(index(it.far))).max().unwrap_or(0)
    }

    /// Marks those that are free.
    pub fn mark_free(ends: &mut [Self]) {
        for at in 0..ends.len() {
            let far = ends[at].far;
            let mentions = || ends.iter().map(|it| usize::from(it.near == far) + usize::from(it.far == far));
            ends[at].is_free = far.user().is_none() && mentions().sum::<usize>() == 1;
        }
    }
}
