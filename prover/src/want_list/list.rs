//! A want list that has been read.

use muac_verifier::Amount;

use super::options::Options;
use super::posting::Posting;

/// A position in [`WantList::items`].
pub(super) type ItemId = u32;
/// A position in [`WantList::users`].
pub(super) type Owner = u32;

/// Everyone's items, and what they would take for each.
#[derive(Clone, Debug, Default)]
pub struct WantList {
    pub(super) options: Options,
    pub(super) items: Vec<Item>,
    /// An item without a user name is its own owner.
    pub(super) users: Vec<String>,
    /// The official names that have no want list.
    pub(super) missing: Vec<String>,
    /// With cash, the most that each user pays in all, in the default [`Currency`](crate::Currency).
    pub(super) limits: Vec<Amount>,
    pub(super) posting: Posting,
    /// The method that a benchmark does without.
    pub(super) switched_off: Option<crate::Method>,
}

/// Something that is offered, or a *dummy*: a stand-in by which its owner wins at most one of several items.
///
/// With `A : %CATAN`, `B : %CATAN` and `%CATAN : C1 C2`, only one of A and B can receive the dummy, and it receives
/// only one of the two copies.
#[derive(Clone, Debug)]
pub(super) struct Item {
    pub name: String,
    pub owner: Owner,
    pub has_user: bool,
    pub is_dummy: bool,
    pub wants: Vec<Want>,
    /// Where its name stands in the file.
    pub span: crate::text::Span,
    /// Its ceiling, if it is a *bid*: one payment, offered as an item is.
    pub bid: Option<Amount>,
    pub ask: Option<Ask>,
}

/// An item's want for a payment.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ask {
    pub price: Amount,
    pub cost: u64,
}

impl Item {
    /// Whether it counts as a trade.
    pub fn is_real(&self) -> bool {
        !self.is_dummy && self.bid.is_none()
    }

    /// Whether it counts toward the size of a loop, as a payment does.
    pub fn is_transfer(&self) -> bool {
        !self.is_dummy || self.bid.is_some()
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Want {
    pub item: ItemId,
    /// By the list's priorities. It is 0 for a dummy's wants, and a bid's.
    pub cost: u64,
}

impl WantList {
    /// How many users it has. An item without a user name is its own user.
    pub fn user_count(&self) -> usize {
        self.users.len()
    }

    /// How many items are offered, without the dummies and the bids.
    pub fn item_count(&self) -> usize {
        self.items.iter().filter(|item| item.is_real()).count()
    }

    /// Whether its options keep some warnings from its results, which only [`Self::check`] then gives.
    pub fn hides_slips(&self) -> bool {
        self.options.has("HIDE-ERRORS") || self.options.has("HIDE-REPEATS")
    }

    pub(super) fn item(&self, id: ItemId) -> &Item {
        &self.items[id as usize]
    }

    pub(super) fn ids(&self) -> std::ops::Range<ItemId> {
        0..self.items.len() as ItemId
    }
}
