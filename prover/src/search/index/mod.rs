//! The rules in force, indexed by what they give and by what they take. It takes changes one rule at a time.
//!
//! Every list is sorted, so an index that has taken changes gives the same answers as a new one.

mod entry;
pub(crate) mod graph;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use entry::{Entry, Shape};
use entry::{List, for_each_entry};
use graph::{Graph, Graphs, node};
use muac_verifier::{Amount, PredicateId, ResourceId, RuleId, Term, Timestamp};
use rustc_hash::FxHashMap;

use crate::market::rule::OwnedRule;
use crate::market::{Chunk, SortedList};
use crate::{Market, UserId};

/// The entries that a lookup found.
#[derive(Clone, Copy)]
pub(crate) struct Entries<'a> {
    of_user: [&'a [Entry]; 2],
    lists: [&'a [Chunk<Entry>]; 2],
    pub len: usize,
}

impl<'a> Entries<'a> {
    pub fn slices(self) -> impl Iterator<Item = &'a [Entry]> {
        self.of_user.into_iter().chain(self.lists.into_iter().flatten().map(|chunk| &chunk.items[..]))
    }

    pub fn iter(self) -> impl Iterator<Item = &'a Entry> {
        self.slices().flatten()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Index {
    now: Timestamp,
    rules: usize,
    /// By resource, and then by [`List`], but for the heads that name sets.
    lists: Vec<[SortedList<Entry>; 3]>,
    /// Those, by collection.
    set_heads: FxHashMap<ResourceId, SortedList<Entry>>,
    /// By resource, in a market that has tokens.
    collections: Vec<Option<ResourceId>>,
    /// How many prices ask for each token or set, by their receiver, or `None` for anyone.
    token_prices: BTreeMap<(Option<UserId>, ResourceId), u32>,
    /// For each resource, how many all users hold. A set counts its members.
    supply: Vec<u64>,
    /// The gifts and bundles, by the transfers of one instance.
    origins: BTreeSet<(usize, UserId, RuleId)>,
    /// How many of them are gifts.
    gifts: usize,
    /// The other rules: those with one price, and those with several.
    graphs: [Graph; 2],
    /// How many rules have each amount as their highest ceiling.
    ceilings: BTreeMap<Amount, u32>,
    lapsing: BTreeSet<(Timestamp, UserId, RuleId)>,
    /// In an index of a few users, those who stand for everyone as receivers.
    pub receivers: Option<Vec<UserId>>,
}

/// Changes a key's count. One that falls to 0 leaves the map.
fn recount<K: Copy + Ord>(counts: &mut BTreeMap<K, u32>, key: K, change: i32) {
    let count = counts.entry(key).or_default();
    *count = count.saturating_add_signed(change);
    if *count == 0 {
        counts.remove(&key);
    }
}

#[inline]
fn highest_ceiling(owned: OwnedRule<'_>) -> Option<Amount> {
    owned.extras.amounts.iter().filter(|it| usize::from(it.atom) < owned.rule.heads.len()).map(|it| it.amount).max()
}

impl Index {
    pub fn new(market: &Market, now: Timestamp) -> Self {
        Self::of_users(market, now, market.users())
    }

    /// Only the rules and the holdings of these users, who must ascend.
    pub fn of_users(market: &Market, now: Timestamp, users: impl Iterator<Item = UserId>) -> Self {
        let mut index = Self { now, ..Self::default() };
        index.add_resources(market);
        // Users come in order, so only a price for another user has to wait for sorting.
        let mut for_others = Vec::new();
        for owner in users {
            for &(resource, count) in market.holdings(owner) {
                index.change_supply(market, resource, 0, count);
            }
            for owned in OwnedRule::all_of(market, owner).filter(|&owned| owned.can_apply(now)) {
                index.enlist(market, owned, Graph::push);
                for_each_entry(market, owned, |resource, list, entry| {
                    index.count_price(resource, list, entry, 1);
                    match entry.user == owner {
                        true => index.list_mut(resource, list).push(entry),
                        false => for_others.push((resource, entry)),
                    }
                });
            }
        }
        index.graphs.iter_mut().for_each(Graph::sort);
        index.merge_prices(for_others);
        index
    }

    #[inline]
    fn list_mut(&mut self, resource: ResourceId, list: List) -> &mut SortedList<Entry> {
        match list {
            List::SetHeads => self.set_heads.entry(resource).or_default(),
            _ => &mut self.lists[node(resource) as usize][list as usize],
        }
    }

    #[inline]
    fn collection_of(&self, resource: ResourceId) -> Option<ResourceId> {
        *self.collections.get(resource.0 as usize)?
    }

    /// Notes that an entry comes or goes, if it is a price of a token or a set.
    #[inline]
    fn count_price(&mut self, resource: ResourceId, list: List, entry: Entry, change: i32) {
        if self.collection_of(resource).is_some() && matches!(list, List::PricesByReceiver | List::PricesForAnyone) {
            recount(&mut self.token_prices, (entry.receiver(), resource), change);
        }
    }

    fn merge_prices(&mut self, prices: Vec<(ResourceId, Entry)>) {
        let mut by_resource = vec![Vec::new(); if prices.is_empty() { 0 } else { self.lists.len() }];
        for (resource, entry) in prices {
            by_resource[node(resource) as usize].push(entry);
        }
        for (lists, mut entries) in self.lists.iter_mut().zip(by_resource).filter(|(_, entries)| !entries.is_empty()) {
            let list = &mut lists[List::PricesByReceiver as usize];
            entries.sort_unstable_by_key(|entry| (entry.user, entry.owner, entry.id, entry.atom));
            entries.extend(list.iter());
            // This sort finds the two sorted runs, and merges them.
            entries.sort();
            *list = SortedList::from_sorted(&entries);
        }
    }

    /// Makes room for the market's new resources.
    pub fn add_resources(&mut self, market: &Market) {
        let resources = 1 + market.resources().len();
        self.lists.resize_with(resources, Default::default);
        self.supply.resize(resources, 0);
        // Users with no balance may still pay each other in a circle.
        self.supply[node(ResourceId::MONEY) as usize] = u64::MAX;
        for graph in &mut self.graphs {
            graph.grow(resources);
        }
        if market.has_tokens() {
            let new = self.collections.len() as u32..market.resources().len() as u32;
            self.collections.extend(new.map(|resource| market.collection_of(ResourceId(resource))));
        }
    }

    pub fn change_supply(&mut self, market: &Market, resource: ResourceId, before: u32, after: u32) {
        for label in market.labels(resource) {
            let supply = &mut self.supply[node(label) as usize];
            *supply = *supply + u64::from(after) - u64::from(before);
        }
    }

    /// Counts a new member toward its set's supply.
    pub fn add_member(&mut self, set: ResourceId, token: ResourceId) {
        self.supply[node(set) as usize] += self.supply(token);
    }

    /// The heads that name this very token.
    pub fn heads_naming(&self, token: ResourceId) -> impl Iterator<Item = &Entry> {
        self.lists[node(token) as usize][List::Heads as usize].iter()
    }

    /// Everything but the rule's entries.
    #[inline]
    fn enlist(
        &mut self,
        market: &Market,
        owned: OwnedRule<'_>,
        add_edges: impl Fn(&mut Graph, &Market, OwnedRule<'_>),
    ) {
        let id = owned.id.unwrap_or_default();
        self.rules += 1;
        highest_ceiling(owned).inspect(|&ceiling| recount(&mut self.ceilings, ceiling, 1));
        self.gifts += usize::from(owned.rule.prices.is_empty());
        if let Some(until) = owned.rule.until {
            self.lapsing.insert((until, owned.owner, id));
        }
        if owned.is_origin(market) {
            self.origins.insert((owned.size(), owned.owner, id));
        } else {
            add_edges(&mut self.graphs[usize::from(owned.least_transfers().1 > 1)], market, owned);
        }
    }

    pub fn insert(&mut self, market: &Market, owned: OwnedRule<'_>) {
        if owned.can_apply(self.now) {
            self.enlist(market, owned, Graph::insert);
            for_each_entry(market, owned, |resource, list, entry| {
                self.count_price(resource, list, entry, 1);
                self.list_mut(resource, list).insert(entry);
            });
        }
    }

    /// The facts about the rule's owner must be those at its insertion.
    pub fn remove(&mut self, market: &Market, owned: OwnedRule<'_>) {
        if owned.can_apply(self.now) {
            let id = owned.id.unwrap_or_default();
            self.rules -= 1;
            highest_ceiling(owned).inspect(|&ceiling| recount(&mut self.ceilings, ceiling, -1));
            self.gifts -= usize::from(owned.rule.prices.is_empty());
            owned.rule.until.inspect(|&until| _ = self.lapsing.remove(&(until, owned.owner, id)));
            if owned.is_origin(market) {
                self.origins.remove(&(owned.size(), owned.owner, id));
            } else {
                self.graphs[usize::from(owned.least_transfers().1 > 1)].remove(market, owned);
            }
            for_each_entry(market, owned, |resource, list, entry| {
                self.count_price(resource, list, entry, -1);
                self.list_mut(resource, list).remove(entry);
            });
        }
    }

    /// Whether a fact about the rule's owner can change the rule's entries.
    pub fn depends_on(owned: OwnedRule<'_>, predicate: PredicateId) -> bool {
        owned.prices().any(|price| matches!(price.receiver, Term::Variable(_)))
            && owned.facts().any(|fact| fact.0 == predicate)
    }

    /// Removes the rules that lapse by then, and returns them.
    pub fn advance_to(&mut self, market: &Market, now: Timestamp) -> Vec<(UserId, RuleId)> {
        let lapsed = self.lapsing.iter().take_while(|entry| entry.0 < now);
        let lapsed: Vec<_> = lapsed.map(|&(_, owner, id)| (owner, id)).collect();
        let rules = lapsed.iter().filter_map(|&(owner, id)| OwnedRule::find(market, owner, id));
        for owned in rules {
            self.remove(market, owned);
        }
        self.now = self.now.max(now);
        lapsed
    }

    pub fn now(&self) -> Timestamp {
        self.now
    }

    /// Whether any rule names an amount.
    pub fn has_money(&self) -> bool {
        self.lists[node(ResourceId::MONEY) as usize].iter().any(|list| list.len() > 0)
    }

    /// The least amount that any price asks for, or 0.
    pub fn lowest_price(&self, market: &Market) -> Amount {
        let lowest =
            |it: &Entry| Some(OwnedRule::find(market, it.owner, it.id)?.atom(it.atom.into()).amounts.first()?.amount);
        self.prices(ResourceId::MONEY, None).iter().filter_map(lowest).min().unwrap_or(0)
    }

    /// The most that any rule pays in one payment, or 0.
    pub fn highest_ceiling(&self) -> Amount {
        self.ceilings.last_key_value().map_or(0, |(&ceiling, _)| ceiling)
    }

    pub fn rule_count(&self) -> usize {
        self.rules
    }

    /// The user's rules that are in force.
    pub fn rules_of<'m>(&self, market: &'m Market, owner: UserId) -> impl Iterator<Item = OwnedRule<'m>> {
        OwnedRule::all_of(market, owner).filter(|&owned| owned.can_apply(self.now))
    }

    /// How many all users hold.
    pub fn supply(&self, resource: ResourceId) -> u64 {
        self.supply[node(resource) as usize]
    }

    /// The gifts and bundles, smallest first.
    pub fn origins<'m>(&self, market: &'m Market) -> impl Iterator<Item = OwnedRule<'m>> {
        self.origins.iter().filter_map(move |&(_, owner, id)| OwnedRule::find(market, owner, id))
    }

    pub fn has_gifts(&self) -> bool {
        self.gifts > 0
    }

    pub fn origin_count(&self) -> usize {
        self.origins.len()
    }

    /// The heads that can promise this resource from this giver, or from anyone.
    ///
    /// For a token or a set, they include every head that names a set of its collection.
    pub fn heads(&self, resource: ResourceId, giver: Option<UserId>) -> Entries<'_> {
        let heads = &self.lists[node(resource) as usize][List::Heads as usize];
        let of_sets = self.collection_of(resource).and_then(|it| self.set_heads.get(&it));
        if let Some(giver) = giver {
            let of_user = [heads.of_user(giver), of_sets.map_or(&[], |it| it.of_user(giver))];
            return Entries { of_user, lists: [&[], &[]], len: of_user[0].len() + of_user[1].len() };
        }
        let lists = [heads.chunks(), of_sets.map_or(&[], SortedList::chunks)];
        Entries { of_user: [&[], &[]], lists, len: heads.len() + of_sets.map_or(0, SortedList::len) }
    }

    /// The prices that a transfer under this label to this receiver, or to anyone, can pay.
    pub fn prices(&self, resource: ResourceId, receiver: Option<UserId>) -> Entries<'_> {
        let [_, named, open] = &self.lists[node(resource) as usize];
        match receiver.map(|receiver| named.of_user(receiver)) {
            Some(of_user) => {
                Entries { of_user: [of_user, &[]], lists: [open.chunks(), &[]], len: of_user.len() + open.len() }
            }
            None => {
                Entries { of_user: [&[], &[]], lists: [open.chunks(), named.chunks()], len: named.len() + open.len() }
            }
        }
    }

    /// The tokens and sets that a transfer to this user can pay a price under. One may come twice.
    pub fn token_prices(&self, receiver: UserId) -> impl Iterator<Item = ResourceId> {
        let of = |receiver| self.token_prices.range((receiver, ResourceId(0))..=(receiver, ResourceId::MONEY));
        of(Some(receiver)).chain(of(None)).map(|(&(_, label), _)| label)
    }

    /// The graph of the rules that can take part.
    ///
    /// Without gifts, bundles and offers, each transfer is promised for at least one other. So each pays for exactly
    /// one, and none is left for a second price.
    pub fn graphs(&self, has_origins: bool) -> Graphs<'_> {
        let reachable = self.supply.len() - usize::from(!self.has_money());
        Graphs { reachable, all: &self.graphs[..if has_origins { 2 } else { 1 }], supply: &self.supply }
    }
}
