//! How a search meets `any apes` without trying each ape.
//!
//! A transfer moves an *item*, which is a card or a token. It goes under a *label*: the choice of the price that it
//! pays, or else the item itself. So `apes#17` has the labels `apes#17`, `any apes` and `any gold_crown`, and a card has
//! only its own. A price then asks for a set as it would for a kind of card, and it is the head that chooses, among a
//! few labels. Only holdings are counted by the item.

use muac_verifier::{ResourceId, ResourceKind};

use super::atom::{Atom, Cards};
use super::rule::OwnedRule;
use super::{Market, UserId};

impl Market {
    /// The item itself, and then its sets.
    #[inline]
    pub(crate) fn labels(&self, item: ResourceId) -> impl Iterator<Item = ResourceId> + Clone {
        std::iter::once(item).chain(self.sets_of(item).iter().copied())
    }

    #[inline]
    pub(crate) fn has_label(&self, item: ResourceId, label: ResourceId) -> bool {
        item == label || self.is_member(label, item)
    }

    /// False only where no item has both labels.
    pub(crate) fn may_overlap(&self, one: ResourceId, other: ResourceId) -> bool {
        if self.is_set(one) && self.is_set(other) {
            return self.collection_of(one) == self.collection_of(other);
        }
        self.has_label(one, other) || self.has_label(other, one)
    }

    /// The choice itself, or else its members.
    pub(crate) fn items(&self, choice: ResourceId) -> impl Iterator<Item = ResourceId> + Clone {
        Some(choice).filter(|&it| !self.is_set(it)).into_iter().chain(self.members(choice).iter().copied())
    }

    /// The items of one choice that the user holds, ascending. It reads the members or the holdings, whichever are fewer.
    pub fn held_items(&self, user: UserId, choice: ResourceId) -> impl Iterator<Item = ResourceId> + Clone {
        let holdings =
            Some(self.holdings(user)).filter(|it| self.is_set(choice) && it.len() < self.members(choice).len());
        let by_holdings = holdings.into_iter().flatten().map(|it| it.0).filter(move |&it| self.is_member(choice, it));
        let by_items = holdings.is_none().then(|| self.items(choice)).into_iter().flatten();
        by_holdings.chain(by_items.filter(move |&it| self.holding(user, it) > 0))
    }

    /// The same for all of an atom's choices. A token comes once for each of them that it is in.
    pub(crate) fn held_among(&self, user: UserId, cards: Cards<'_>) -> impl Iterator<Item = ResourceId> + Clone {
        cards.iter().flat_map(move |choice| self.held_items(user, choice))
    }

    /// Whether some choice is a token or a set.
    #[inline]
    pub(crate) fn names_tokens(&self, atom: Atom<'_>) -> bool {
        self.has_tokens() && atom.cards.iter().any(|it| self.kind(it) != ResourceKind::Card)
    }

    #[inline]
    pub(crate) fn names_set(&self, atom: Atom<'_>) -> bool {
        self.has_tokens() && atom.cards.iter().any(|it| self.is_set(it))
    }

    /// Whether it is such as `3 any cats`, whose copies each pick for themselves.
    #[inline]
    pub(crate) fn is_counted_set(&self, atom: Atom<'_>) -> bool {
        atom.count > 1 && self.is_set(atom.cards.first)
    }

    /// Whether some head of the rule names a set.
    #[inline]
    pub(crate) fn gives_from_set(&self, owned: OwnedRule<'_>) -> bool {
        self.has_tokens() && owned.heads().any(|head| self.names_set(head))
    }
}
