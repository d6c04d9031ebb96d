//! The items and [labels](crate::market::labels) that a program lists for the atoms that name tokens or sets.
//!
//! All who ask for `any apes` draw on one pool, which each ape on offer may enter. So neither side is multiplied by
//! the other. But the pool forgets which ape is which, and that matters to a user who wants an ape, or would pass it on.
//! Such a user *tracks* the token: their prices also list it under its own label.

use std::collections::{BTreeMap, BTreeSet};

use muac_solver::{Budget, Exhausted};
use muac_verifier::{ResourceId, ResourceKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::market::atom::{Atom, Side};
use crate::market::rule::{OwnedRule, RuleKey};
use crate::search::problem::Problem;
use crate::{Market, UserId};

/// One of an atom's choices of cards or tokens.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Labelled {
    /// What a head takes from its owner's holdings. A price has its label here too.
    pub item: ResourceId,
    pub label: ResourceId,
}

impl Labelled {
    fn itself(item: ResourceId) -> Self {
        Self { item, label: item }
    }
}

/// A rule's address, which tells offers apart too, and the position of one of its atoms.
type AtomKey = (usize, usize);

fn key(owned: OwnedRule<'_>, position: usize) -> AtomKey {
    (std::ptr::from_ref(owned.rule).addr(), position)
}

/// An atom that names a token or a set.
struct TokenAtom<'a> {
    owned: OwnedRule<'a>,
    position: usize,
    atom: Atom<'a>,
}

fn token_atoms<'a>(market: &Market, rules: &[OwnedRule<'a>], side: Side) -> Vec<TokenAtom<'a>> {
    let mut atoms = Vec::new();
    for &owned in if market.has_tokens() { rules } else { &[] } {
        let named = owned.atoms().enumerate().filter(|it| it.1.side == side && market.names_tokens(it.1));
        atoms.extend(named.map(|(position, atom)| TokenAtom { owned, position, atom }));
    }
    atoms
}

#[derive(Default)]
pub(crate) struct Labels {
    lists: FxHashMap<AtomKey, Vec<Labelled>>,
    /// The tokens that may count toward a wanted set, ascending.
    pub wanted_members: Vec<ResourceId>,
    /// The rules whose sets give only what their owners hold, since passing on the other members takes too many columns.
    pub cut_short: Vec<RuleKey>,
}

impl Labels {
    /// For a request, or else for a clearing, in which nobody passes on what they get.
    pub fn new(
        market: &Market,
        rules: &[OwnedRule<'_>],
        request: Option<&Problem<'_>>,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Exhausted> {
        let (mut labels, heads) = (Self::default(), token_atoms(market, rules, Side::Head));
        let is_token = |it: &ResourceId| market.kind(*it) == ResourceKind::Token;
        // A token moves only if its holder gives it.
        let mut given: Vec<Vec<ResourceId>> = Vec::new();
        for head in &heads {
            given.push(market.held_among(head.owned.owner, head.atom.cards).filter(is_token).collect());
            budget.spend(10 + 2 * given[given.len() - 1].len())?;
        }
        let mut tracked = Tracked::default();
        if let Some(request) = request {
            let movable: FxHashSet<ResourceId> = given.iter().flatten().copied().collect();
            labels.add_passed_on(request, &heads, &movable, &mut given, budget)?;
            tracked = Tracked::of_givers(market, &heads, &given);
            labels.wanted_members = wanted_members(request, &movable);
            let wanted = request.gains.iter().map(|gain| gain.resource).filter(is_token);
            for it in wanted.chain(labels.wanted_members.iter().copied()) {
                tracked.add(market, request.user, it);
            }
        }

        let mut useful: FxHashSet<ResourceId> = tracked.tokens().collect();
        for TokenAtom { owned, position, atom } in token_atoms(market, rules, Side::Price) {
            let members = atom.cards.iter().flat_map(|set| tracked.members(set, owned.fixed(atom.receiver)));
            let list = labels.insert(owned, position, atom.cards.iter().chain(members).map(Labelled::itself).collect());
            useful.extend(atom.cards.iter());
            budget.spend(10 + 4 * list)?;
        }
        for (TokenAtom { owned, position, atom }, tokens) in heads.into_iter().zip(given) {
            let cards = atom.cards.iter().filter(|&it| market.kind(it) == ResourceKind::Card);
            let mut list: Vec<Labelled> = cards.map(Labelled::itself).collect();
            for item in tokens {
                let before = list.len();
                list.extend(market.labels(item).filter(|it| useful.contains(it)).map(|label| Labelled { item, label }));
                // A token that nobody has a use for may still go along in a bundle.
                list.extend((list.len() == before).then_some(Labelled::itself(item)));
            }
            budget.spend(4 * labels.insert(owned, position, list))?;
        }
        Ok(labels)
    }

    /// For judging an exchange that moves these items. Each goes under its own label.
    pub fn of_items(market: &Market, rules: &[OwnedRule<'_>], items: &BTreeSet<ResourceId>) -> Self {
        let mut labels = Self::default();
        for side in [Side::Head, Side::Price] {
            for TokenAtom { owned, position, atom } in token_atoms(market, rules, side) {
                let admitted =
                    items.iter().copied().filter(|&it| it != ResourceId::MONEY && market.admits(atom.cards, it));
                labels.insert(owned, position, admitted.map(Labelled::itself).collect());
            }
        }
        labels
    }

    /// Returns the list's length.
    fn insert(&mut self, owned: OwnedRule<'_>, position: usize, mut list: Vec<Labelled>) -> usize {
        list.sort_unstable();
        list.dedup();
        self.lists.entry(key(owned, position)).or_insert(list).len()
    }

    /// Adds to each head's tokens those that its owner could get in the same exchange.
    fn add_passed_on(
        &mut self,
        request: &Problem<'_>,
        heads: &[TokenAtom<'_>],
        movable: &FxHashSet<ResourceId>,
        given: &mut [Vec<ResourceId>],
        budget: &mut Budget<'_>,
    ) -> Result<(), Exhausted> {
        let (market, mut room) = (request.market, request.thresholds.passed_members);
        let mut movable_members: FxHashMap<ResourceId, Vec<ResourceId>> = FxHashMap::default();
        for (head, tokens) in heads.iter().zip(given) {
            for choice in head.atom.cards.iter() {
                if !market.is_set(choice) {
                    tokens.extend(movable.get(&choice));
                    continue;
                }
                let list = || market.items(choice).filter(|it| movable.contains(it)).collect();
                let members = movable_members.entry(choice).or_insert_with(list);
                budget.spend(members.len().min(room))?;
                if let Some(left) = room.checked_sub(members.len()) {
                    room = left;
                    tokens.extend(members.iter());
                } else {
                    self.cut_short.extend(head.owned.id.map(|id| (head.owned.owner, id)));
                }
            }
            tokens.sort_unstable();
            tokens.dedup();
        }
        self.cut_short.dedup();
        Ok(())
    }

    #[inline]
    fn list(&self, owned: OwnedRule<'_>, position: usize) -> Option<&[Labelled]> {
        if self.lists.is_empty() { None } else { self.lists.get(&key(owned, position)).map(Vec::as_slice) }
    }

    /// The atom's choices other than money.
    #[inline]
    pub fn of<'a>(
        &self,
        owned: OwnedRule<'a>,
        position: usize,
    ) -> impl Iterator<Item = Labelled> + Clone + use<'_, 'a> {
        let list = self.list(owned, position);
        let cards = owned.atom(position).cards.iter().take(if list.is_some() { 0 } else { usize::MAX });
        cards.map(Labelled::itself).chain(list.into_iter().flatten().copied())
    }

    /// The labels of all the atom's choices, with money among them. One may come more than once.
    #[inline]
    pub fn choices<'a>(&self, owned: OwnedRule<'a>, position: usize) -> impl Iterator<Item = ResourceId> + use<'_, 'a> {
        let money = owned.atom(position).has_money().then_some(ResourceId::MONEY);
        self.of(owned, position).map(|it| it.label).chain(money)
    }

    /// How many choices the atom has for tokens and cards, if it names a token or a set.
    #[inline]
    pub fn count(&self, owned: OwnedRule<'_>, position: usize) -> Option<usize> {
        self.list(owned, position).map(<[_]>::len)
    }
}

/// The members of the wanted sets that the requester can end with, and that then count.
fn wanted_members(request: &Problem<'_>, movable: &FxHashSet<ResourceId>) -> Vec<ResourceId> {
    let is_held = |token| request.market.holding(request.user, token) > 0;
    let members = request.gains.iter().flat_map(|gain| request.market.members(gain.resource)).copied();
    let counting = members.filter(|&it| if is_held(it) { request.counts_holdings } else { movable.contains(&it) });
    counting.collect::<BTreeSet<_>>().into_iter().collect()
}

/// Who tracks which tokens, by set.
#[derive(Default)]
struct Tracked {
    tokens: FxHashSet<ResourceId>,
    members: BTreeMap<(ResourceId, UserId), Vec<ResourceId>>,
}

impl Tracked {
    /// Each user tracks the tokens that their rules can give more often than they hold them.
    fn of_givers(market: &Market, heads: &[TokenAtom<'_>], given: &[Vec<ResourceId>]) -> Self {
        let mut most_given: FxHashMap<(UserId, ResourceId), u32> = FxHashMap::default();
        for (TokenAtom { owned, atom, .. }, tokens) in heads.iter().zip(given) {
            let times = owned.rule.limit.unwrap_or(u32::MAX).saturating_mul(atom.count.into());
            for &token in tokens {
                let most = most_given.entry((owned.owner, token)).or_default();
                *most = most.saturating_add(times);
            }
        }
        let mut tracked = Self::default();
        for ((user, token), most) in most_given {
            if most > market.holding(user, token) {
                tracked.add(market, user, token);
            }
        }
        tracked
    }

    fn add(&mut self, market: &Market, user: UserId, token: ResourceId) {
        self.tokens.insert(token);
        for &set in market.sets_of(token) {
            self.members.entry((set, user)).or_default().push(token);
        }
    }

    fn tokens(&self) -> impl Iterator<Item = ResourceId> {
        self.tokens.iter().copied()
    }

    /// The members of the set that this user tracks, or else that anyone does.
    fn members(&self, set: ResourceId, user: Option<UserId>) -> impl Iterator<Item = ResourceId> {
        let users = (set, user.unwrap_or(UserId(0)))..=(set, user.unwrap_or(UserId(u32::MAX)));
        self.members.range(users).flat_map(|(_, tokens)| tokens).copied()
    }
}
