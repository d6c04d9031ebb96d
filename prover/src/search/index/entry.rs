//! What the index keeps of each atom of a rule.

use muac_verifier::{AtomIndex, ResourceId, ResourceKind, RuleId};
use smallvec::SmallVec;

use crate::market::ByUser;
use crate::market::atom::{Atom, Side};
use crate::market::rule::OwnedRule;
use crate::search::constants::FEW_RECEIVERS;
use crate::{Market, UserId};

/// One choice of one atom of one rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    /// The receiver of a price that is indexed by receiver, and else the owner.
    pub(super) user: UserId,
    pub owner: UserId,
    pub id: RuleId,
    pub atom: AtomIndex,
    has_receiver: bool,
    pub shape: Shape,
    /// Up to two of the rule's other atoms that every instance has, with no choice. They spare a look at the rule.
    other_sides: Sides,
    other_resources: [ResourceId; 2],
}

/// What a rule promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shape {
    /// One transfer for one.
    Swap,
    /// One transfer, for none or for several.
    One,
    /// Two cards with no choice, each by a head of its own, and both to the same user.
    Pair,
    Other,
}

impl Shape {
    fn of(market: &Market, owned: OwnedRule<'_>) -> Self {
        let is_fixed = || owned.heads().all(|it| !it.has_choice() && !it.has_money() && !market.names_tokens(it));
        match (owned.rule.promised(), &owned.rule.heads[..]) {
            _ if market.gives_from_set(owned) => Self::Other,
            (1, _) if owned.rule.required() == 1 => Self::Swap,
            (1, _) => Self::One,
            (2, [first, second]) if first.receiver == second.receiver && is_fixed() => Self::Pair,
            _ => Self::Other,
        }
    }
}

/// The sides of up to two atoms, with the heads first. One byte for both keeps an entry at 24.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Sides {
    None,
    Head,
    Price,
    Heads,
    HeadAndPrice,
    Prices,
}

impl Sides {
    fn and(self, side: Side) -> Self {
        match (self, side) {
            (Self::None, Side::Head) => Self::Head,
            (Self::None, Side::Price) => Self::Price,
            (Self::Head, Side::Head) => Self::Heads,
            (Self::Head, Side::Price) => Self::HeadAndPrice,
            (Self::Price, _) => Self::Prices,
            (both, _) => both,
        }
    }

    #[inline]
    fn list(self) -> &'static [Side] {
        match self {
            Self::None => &[],
            Self::Head => &[Side::Head],
            Self::Price => &[Side::Price],
            Self::Heads => &[Side::Head; 2],
            Self::HeadAndPrice => &[Side::Head, Side::Price],
            Self::Prices => &[Side::Price; 2],
        }
    }
}

impl Entry {
    /// Who must receive the transfer for it to pay this price, unless it may be anyone.
    pub fn receiver(&self) -> Option<UserId> {
        self.has_receiver.then_some(self.user)
    }

    /// Where the rule gives one token for one token, the resource on its other side, unless there is a choice.
    #[inline]
    pub fn opposite(&self) -> Option<ResourceId> {
        (self.shape == Shape::Swap && self.other_sides != Sides::None).then_some(self.other_resources[0])
    }

    /// Some of the other atoms that each instance has, with the heads first.
    #[inline]
    pub fn others(&self) -> impl Iterator<Item = (Side, ResourceId)> {
        self.other_sides.list().iter().copied().zip(self.other_resources)
    }
}

impl ByUser for Entry {
    fn user(&self) -> UserId {
        self.user
    }
}

/// Which of a resource's lists an entry is in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum List {
    Heads,
    PricesByReceiver,
    PricesForAnyone,
    /// The heads that name a set of this collection.
    SetHeads,
}

/// A token is listed under each of its labels. A set is listed under its collection, and not under its members.
fn head_lists(market: &Market, head: Atom<'_>) -> SmallVec<[(ResourceId, List); 8]> {
    let mut lists = SmallVec::<[_; 8]>::new();
    for choice in head.choices() {
        if market.is_set(choice) {
            lists.extend(market.collection_of(choice).map(|collection| (collection, List::SetHeads)));
        } else {
            lists.extend(market.labels(choice).map(|label| (label, List::Heads)));
        }
    }
    lists.sort_unstable();
    lists.dedup();
    lists
}

#[inline]
pub(super) fn for_each_entry(market: &Market, owned: OwnedRule<'_>, mut each: impl FnMut(ResourceId, List, Entry)) {
    let (owner, id, shape) = (owned.owner, owned.id.unwrap_or_default(), Shape::of(market, owned));
    // Most rules have neither choices nor amounts, and their atoms then need no second look.
    let is_certain = |position| {
        (owned.extras.alternatives.is_empty() && !owned.has_money()) || {
            let atom = owned.atom(position);
            !atom.has_choice() && (shape == Shape::Swap || !atom.may_go_unused())
        }
    };
    let heads = owned.rule.heads.iter().map(|it| (Side::Head, it.resource));
    let firsts = heads.chain(owned.rule.prices.iter().map(|it| (Side::Price, it.resource)));
    let (mut certain, mut count) = ([(0, Side::Head, ResourceId::MONEY); 3], 0);
    for (position, (side, resource)) in firsts.enumerate() {
        // A token's label is a choice too. Only the bounds for swaps allow for that.
        let has_labels = side == Side::Head && shape != Shape::Swap && market.kind(resource) != ResourceKind::Card;
        if count < certain.len() && is_certain(position) && !has_labels {
            certain[count] = (position, side, resource);
            count += 1;
        }
    }
    for (position, atom) in owned.atoms().enumerate() {
        let (mut other_sides, mut other_resources) = (Sides::None, [ResourceId::MONEY; 2]);
        for (resource, other) in other_resources.iter_mut().zip(certain[..count].iter().filter(|it| it.0 != position)) {
            (other_sides, *resource) = (other_sides.and(other.1), other.2);
        }
        let mut list_under = |list, user, has_receiver| {
            let atom_index = position as AtomIndex;
            let entry = Entry { user, owner, id, atom: atom_index, has_receiver, shape, other_sides, other_resources };
            if atom.side == Side::Head && market.names_tokens(atom) {
                for (resource, list) in head_lists(market, atom) {
                    each(resource, list, entry);
                }
            } else {
                for resource in atom.choices() {
                    each(resource, list, entry);
                }
            }
        };
        if atom.side == Side::Head {
            list_under(List::Heads, owner, false);
        } else if let Some(receiver) = owned.fixed(atom.receiver) {
            list_under(List::PricesByReceiver, receiver, true);
        } else if let Some(receivers) = owned.few_users(market, atom.receiver, FEW_RECEIVERS) {
            for receiver in receivers {
                list_under(List::PricesByReceiver, receiver, true);
            }
        } else {
            list_under(List::PricesForAnyone, owner, false);
        }
    }
}
