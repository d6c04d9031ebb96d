//! A want list as a market. The market never allows a trade that the list doesn't.
//!
//! Each item is a resource, with one copy. Its own wants are one rule, and each dummy is one rule that gives any of the
//! items that want the dummy, for any of those that the dummy wants. Every rule has `limit 1`.
//! A bid is an item whose resource is money.

use std::collections::{BTreeMap, BTreeSet};

use muac_verifier::{MAX_CHOICES, ResourceId, RuleId};

use super::list::{Item, ItemId, Want, WantList};
use super::options::Priorities;
use super::parse::WantListError;
use crate::text::{Problems, Tally, canonical, name_fault};
use crate::{Market, UserId, trade_rule};

/// Who wants what, with dummies that have been merged into others left without either.
struct Wants {
    of: Vec<BTreeSet<ItemId>>,
    /// Kept for dummies only.
    wanted_by: Vec<BTreeSet<ItemId>>,
    /// For each item itself, or the dummy that has taken its place.
    successor: Vec<ItemId>,
}

/// What a list's users and items are in its market.
#[derive(Clone, Debug, Default)]
pub(super) struct Counterparts {
    pub users: Vec<UserId>,
    /// For each item, with `None` for a dummy and [`ResourceId::MONEY`] for a bid.
    pub resources: Vec<Option<ResourceId>>,
    /// For each item, the rules of its owner that state its wants for real items.
    pub rules: Vec<Vec<RuleId>>,
    /// For each rule, its item or dummy.
    items: BTreeMap<(UserId, RuleId), ItemId>,
    /// For each item, its wants as the list has them, the most wanted first. `None` stands for its ask.
    ranked: Vec<Vec<Option<ItemId>>>,
}

impl Counterparts {
    /// All that the rule's line wants, itself or through dummies, the most wanted first.
    pub fn wants_in_order(&self, owner: UserId, rule: RuleId) -> Vec<ResourceId> {
        let mut pending = Vec::from_iter(self.items.get(&(owner, rule)).map(|&item| self.ranked[item as usize].iter()));
        let (mut order, mut seen) = (Vec::new(), BTreeSet::new());
        while let Some(wants) = pending.last_mut() {
            match wants.next() {
                None => drop(pending.pop()),
                Some(None) => order.push(ResourceId::MONEY),
                Some(&Some(item)) if seen.insert(item) => match self.resources[item as usize] {
                    Some(resource) => order.push(resource),
                    None => pending.push(self.ranked[item as usize].iter()),
                },
                Some(_) => {}
            }
        }
        order
    }
}

impl WantList {
    /// Reads a want list as a market, with the warnings. Some say where the market is stricter than the list.
    pub fn import(name: &str, bytes: Vec<u8>) -> Result<(Market, Problems), WantListError> {
        Self::parse_and(name, bytes, |mut list, tally| {
            let market = list.flatten_into_market(tally).0;
            list.warn_of_lost_costs(tally);
            market
        })
    }

    fn warn_of_lost_costs(&self, tally: &mut Tally) {
        if self.options.nontrade_cost.is_some() {
            tally.warn(0..0, "a market has no NONTRADE-COST, so in it any want that is listed beats not trading");
        }
        if self.limits.iter().any(|&limit| limit > 0) {
            tally.warn(0..0, "in a market each user's LIMIT is their balance, so they can spend their proceeds too");
        }
        if self.options.priorities != Priorities::None {
            tally.warn(0..0, "a market has no priorities, so in it every want is as good as another");
        }
    }

    /// The list is left with the wants that the market's rules state, and their costs.
    pub(super) fn flatten_into_market(&mut self, tally: &mut Tally) -> (Market, Counterparts) {
        let mut market = Market::default();
        let Some((users, resources)) = self.add_names(&mut market, tally) else {
            return (market, Counterparts::default());
        };
        let (ranked, mut items) = (self.items.iter().map(ranked_wants).collect(), BTreeMap::new());
        self.give_each_bid_one_rule(tally);
        for (&user, &limit) in users.iter().zip(&self.limits) {
            market.set_balance(user, limit);
        }
        let (wants, mut rules) = (self.without_nesting(tally), vec![Vec::new(); self.items.len()]);
        let real = |items: &BTreeSet<ItemId>| {
            items
                .iter()
                .filter_map(|&item| resources[item as usize])
                .filter(|&it| it != ResourceId::MONEY)
                .collect::<Vec<_>>()
        };
        for (id, item) in self.ids().zip(&self.items) {
            let (owner, takes) = (users[item.owner as usize], real(&wants.of[id as usize]));
            let given = if item.is_dummy { &wants.wanted_by[id as usize] } else { &BTreeSet::from([id]) };
            let (mut gives, pays) = (real(given), given.iter().filter_map(|&it| self.item(it).bid).max());
            // An item has one copy, so several rules for it still give it once. Any other's would each count.
            let most_rules = if item.is_real() { usize::MAX } else { 1 };
            if !item.is_real() && gives.len().max(takes.len()) > MAX_CHOICES {
                tally.warn(
                    item.span.clone(),
                    format!(
                        "a rule has at most {MAX_CHOICES} choices on a side, so the later ones of {} are left out",
                        item.name
                    ),
                );
                gives.truncate(MAX_CHOICES);
            }
            let mut price = item.ask.map(|ask| ask.price);
            let parts = takes.chunks(MAX_CHOICES).chain((takes.is_empty() && price.is_some()).then_some(&[][..]));
            for takes in parts.take(most_rules).filter(|_| !gives.is_empty() || pays.is_some()) {
                let rule = RuleId(market.rules(owner).len() as u32);
                market.put_full_rule(owner, rule, trade_rule(gives.clone(), pays, takes.to_vec(), price.take()));
                rules[id as usize].push(rule);
                items.insert((owner, rule), id);
            }
        }
        for (id, item) in (0..).zip(&mut self.items) {
            if item.is_dummy {
                let real = wants.of[id].iter().filter(|&&wanted| resources[wanted as usize].is_some());
                item.wants = real.map(|&item| Want { item, cost: 0 }).collect();
            } else {
                // Of two wants for dummies that have been merged, the cheaper one stays.
                let mut seen = BTreeSet::new();
                item.wants.sort_by_key(|want| want.cost);
                for want in &mut item.wants {
                    want.item = wants.last_successor(want.item);
                }
                item.wants.retain(|want| seen.insert(want.item));
            }
        }
        (market, Counterparts { users, resources, rules, items, ranked })
    }

    /// An item has one copy, but money doesn't, so a bid that stood in two rules could pay twice.
    fn give_each_bid_one_rule(&mut self, tally: &mut Tally) {
        let mut wanters = vec![0_u32; self.items.len()];
        for want in self.items.iter().flat_map(|item| &item.wants) {
            wanters[want.item as usize] += 1;
        }
        for bid in self.ids().filter(|&it| self.item(it).bid.is_some()).collect::<Vec<_>>() {
            let (mut pending, mut kept) = (std::mem::take(&mut self.items[bid as usize].wants), BTreeSet::new());
            while let Some(Want { item, .. }) = pending.pop() {
                // A dummy that nothing else wants adds nothing to a bid.
                match self.item(item).is_dummy && wanters[item as usize] == 1 {
                    true => pending.append(&mut self.items[item as usize].wants),
                    false => _ = kept.insert(item),
                }
            }
            let (dummies, real): (Vec<ItemId>, Vec<_>) = kept.into_iter().partition(|&it| self.item(it).is_dummy);
            let (dummy, left_out) = dummies.split_at(dummies.len().min(usize::from(real.is_empty())));
            for &dummy in left_out {
                let message = format!(
                    "no rule can say that this bid wants {} and more, so the market leaves that want out",
                    self.item(dummy).name
                );
                tally
                    .warn(self.item(bid).span.clone(), message)
                    .help("the market may then allow fewer trades than the list, but never another");
            }
            self.items[bid as usize].wants = real.iter().chain(dummy).map(|&item| Want { item, cost: 0 }).collect();
        }
    }

    /// Each user, and for each item but a dummy its resource. `None` if a name is none that a market can have.
    fn add_names(&self, market: &mut Market, tally: &mut Tally) -> Option<(Vec<UserId>, Vec<Option<ResourceId>>)> {
        let (errors, mut owners) = (tally.errors(), BTreeMap::new());
        let users: Vec<UserId> = self.users.iter().map(|name| market.add_user(&canonical(name))).collect();
        let mut resources = Vec::new();
        for item in &self.items {
            let (user, name, count) = (users[item.owner as usize], canonical(&item.name), market.resources().len());
            let resource = item.is_real().then(|| market.add_resource(&name));
            let is_confused = resource.is_some_and(|it| (it.0 as usize) < count)
                || *owners.entry(user).or_insert(item.owner) != item.owner;
            let confusion =
                is_confused.then(|| "in a market, this item or its owner would have another's name".to_owned());
            if let Some(fault) =
                name_fault(market.user_name(user)).or(resource.and_then(|_| name_fault(&name))).or(confusion)
            {
                tally.error(item.span.clone(), fault);
            }
            resource.inspect(|&resource| market.set_holding(user, resource, 1));
            resources.push(resource.or(item.bid.map(|_| ResourceId::MONEY)));
        }
        (tally.errors() == errors).then_some((users, resources))
    }

    /// Merges a dummy with one that it wants, wherever that changes nothing, and drops any other such want.
    fn without_nesting(&self, tally: &mut Tally) -> Wants {
        let is_dummy = |item: &ItemId| self.item(*item).is_dummy;
        let of: Vec<BTreeSet<ItemId>> =
            self.items.iter().map(|item| item.wants.iter().map(|want| want.item).collect()).collect();
        let mut wants = Wants { wanted_by: vec![BTreeSet::new(); of.len()], of, successor: self.ids().collect() };
        for item in self.ids() {
            for &dummy in wants.of[item as usize].iter().filter(|it| is_dummy(it)) {
                _ = wants.wanted_by[dummy as usize].insert(item);
            }
        }
        let mut pending: Vec<ItemId> = self.ids().filter(is_dummy).collect();
        while let Some(outer) = pending.pop() {
            // Where one of the two can only ever be used with the other, they are used once together.
            let is_bound =
                |inner: &ItemId| wants.of[outer as usize].len() == 1 || wants.wanted_by[*inner as usize].len() == 1;
            if let Some(inner) = wants.of[outer as usize].iter().copied().filter(is_dummy).find(is_bound) {
                wants.merge(inner, outer, is_dummy);
                pending.push(outer);
                pending.extend(wants.wanted_by[outer as usize].iter().copied().filter(is_dummy));
            }
        }
        for outer in self.ids().filter(is_dummy) {
            for inner in wants.of[outer as usize].iter().filter(|it| is_dummy(it)) {
                let [outer, inner] = [outer, *inner].map(|id| self.item(id));
                let message = format!(
                    "no rule can say that {} wants {}, so the market leaves that want out",
                    outer.name, inner.name
                );
                tally
                    .warn(outer.span.clone(), message)
                    .help("the market may then allow fewer trades than the list, but never another");
            }
        }
        wants
    }
}

/// An ask stands after the wants that cost as much, since the list doesn't keep its place among those.
fn ranked_wants(item: &Item) -> Vec<Option<ItemId>> {
    let mut wants: Vec<(u64, Option<ItemId>)> = item.wants.iter().map(|want| (want.cost, Some(want.item))).collect();
    wants.extend(item.ask.map(|ask| (ask.cost, None)));
    wants.sort_by_key(|&(cost, _)| cost);
    wants.into_iter().map(|(_, want)| want).collect()
}

impl Wants {
    fn last_successor(&self, mut item: ItemId) -> ItemId {
        while self.successor[item as usize] != item {
            item = self.successor[item as usize];
        }
        item
    }

    /// `outer` takes the place of `inner`, everywhere.
    fn merge(&mut self, inner: ItemId, outer: ItemId, is_dummy: impl Fn(&ItemId) -> bool) {
        self.successor[inner as usize] = outer;
        for item in std::mem::take(&mut self.wanted_by[inner as usize]) {
            self.of[item as usize].remove(&inner);
            if item != outer {
                self.of[item as usize].insert(outer);
                self.wanted_by[outer as usize].insert(item);
            }
        }
        for item in std::mem::take(&mut self.of[inner as usize]) {
            self.wanted_by[item as usize].remove(&inner);
            if item != outer {
                self.of[outer as usize].insert(item);
                self.wanted_by[item as usize].extend(is_dummy(&item).then_some(outer));
            }
        }
    }
}
