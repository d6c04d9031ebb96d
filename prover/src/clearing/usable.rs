//! Drops the rules that can be part of no clearing, so that they cost the others nothing.
//!
//! In a clearing every transfer pays a price, and every card comes from its giver's holding. So a head needs a holding
//! and somebody else's price, and a price needs somebody else's head. An ask that no bid covers is dropped, and with it
//! each rule that needed its card, and so on.

use muac_solver::Budget;
use muac_verifier::{Amount, ResourceId};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::market::atom::Atom;
use crate::market::bindings::Bindings;
use crate::market::guard;
use crate::market::rule::OwnedRule;
use crate::search::index::graph::node;
use crate::{Market, UserId};

/// Each pass drops what the last one has left without a partner. Few chains of such rules are longer than this.
const PASSES: usize = 16;
/// The steps for finding that a rule's guards never hold. Harder guards are left to the program.
const GUARD_STEPS: u64 = 1_000;

/// Keeps at least the rules that some clearing uses, in their order.
pub(super) fn keep_usable(market: &Market, rules: &mut Vec<OwnedRule<'_>>, budget: &mut Budget<'_>) {
    rules.retain(|&owned| may_meet_guards(market, owned, budget));
    for _ in 0..PASSES {
        let (supply, before) = (Supply::new(market, rules), rules.len());
        rules.retain(|&owned| supply.has_room_for(owned));
        if rules.len() == before {
            break;
        }
    }
}

fn may_meet_guards(market: &Market, owned: OwnedRule<'_>, budget: &mut Budget<'_>) -> bool {
    let mut bindings = Bindings::default();
    let conditions: Vec<_> = guard::conditions(market, bindings.instantiate(owned)).collect();
    budget.within(GUARD_STEPS, |budget| guard::satisfy(&conditions, &mut bindings, budget)) != Ok(false)
}

/// The users who may be at one end of a resource's transfers.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Presence {
    Nobody,
    Only(UserId),
    Several,
}

impl Presence {
    /// `None` stands for anyone.
    fn add(&mut self, user: Option<UserId>) {
        *self = match user {
            Some(user) if !self.has_other_than(user) => Self::Only(user),
            _ => Self::Several,
        };
    }

    fn has_other_than(self, user: UserId) -> bool {
        self != Self::Nobody && self != Self::Only(user)
    }
}

/// What some rules give and take, all together.
struct Supply<'m> {
    market: &'m Market,
    /// By the resource's node.
    givers: Vec<Presence>,
    receivers: Vec<Presence>,
    /// The users whom some price pays, and `None` if one may pay anyone. They can spend more than their balance.
    earners: FxHashSet<Option<UserId>>,
    highest_payment: Amount,
    lowest_price: Amount,
    /// Whether some instance may promise more transfers than it asks for, and whether some may ask for more.
    has_surplus: bool,
    has_deficit: bool,
}

impl<'m> Supply<'m> {
    fn new(market: &'m Market, rules: &[OwnedRule<'_>]) -> Self {
        let nobody = vec![Presence::Nobody; 1 + market.resources().len()];
        let mut supply = Self {
            market,
            givers: nobody.clone(),
            receivers: nobody,
            earners: FxHashSet::default(),
            highest_payment: 0,
            lowest_price: Amount::MAX,
            has_surplus: false,
            has_deficit: false,
        };
        for &owned in rules {
            supply.add_prices(owned);
        }
        for &owned in rules {
            supply.add_heads(owned);
        }
        supply
    }

    fn add_prices(&mut self, owned: OwnedRule<'_>) {
        for price in owned.prices() {
            let receiver = owned.fixed(price.receiver);
            for resource in price.choices() {
                self.receivers[node(resource) as usize].add(receiver);
            }
            if let Some(lowest) = price.amounts.first() {
                self.lowest_price = self.lowest_price.min(lowest.amount);
                self.earners.insert(receiver);
            }
        }
    }

    /// The earners must be known.
    fn add_heads(&mut self, owned: OwnedRule<'_>) {
        for head in owned.heads() {
            for label in self.givable(owned.owner, head).collect::<SmallVec<[_; 8]>>() {
                self.givers[node(label) as usize].add(Some(owned.owner));
            }
            self.highest_payment = self.highest_payment.max(self.most_paid(owned.owner, head));
        }
        let (least_promised, least_required) = owned.least_transfers();
        self.has_surplus |= owned.rule.promised() > least_required;
        self.has_deficit |= owned.rule.required() > least_promised;
    }

    fn most_paid(&self, owner: UserId, head: Atom<'_>) -> Amount {
        let may_earn = || self.earners.contains(&Some(owner)) || self.earners.contains(&None);
        if head.has_money() && may_earn() {
            head.most_money()
        } else {
            head.most_money().min(self.market.balance(owner))
        }
    }

    /// The labels under which the owner has something for the head, and somebody else may take it.
    fn givable(&self, owner: UserId, head: Atom<'_>) -> impl Iterator<Item = ResourceId> {
        let market = self.market;
        let copies = if market.is_counted_set(head) { 1 } else { head.count.into() };
        let items = market.held_among(owner, head.cards).filter(move |&it| market.holding(owner, it) >= copies);
        let money = (head.has_money() && self.most_paid(owner, head) >= self.lowest_price).then_some(ResourceId::MONEY);
        let labels = items.flat_map(|item| market.labels(item)).chain(money);
        labels.filter(move |&label| self.receivers[node(label) as usize].has_other_than(owner))
    }

    fn has_room_for(&self, owned: OwnedRule<'_>) -> bool {
        let is_givable = |head: Atom<'_>| self.givable(owned.owner, head).next().is_some();
        let is_payable = |price: Atom<'_>| {
            let is_covered = price.amounts.first().is_some_and(|lowest| lowest.amount <= self.highest_payment);
            let is_given = |resource| self.givers[node(resource) as usize].has_other_than(owned.owner);
            price.choices().any(|it| is_given(it) && (it != ResourceId::MONEY || is_covered))
        };
        // All instances together promise as many transfers as they ask for. So a gift needs a rule with two prices.
        let (least_promised, least_required) = owned.least_transfers();
        (self.has_deficit || least_promised <= owned.rule.required())
            && (self.has_surplus || least_required <= owned.rule.promised())
            && owned.heads().any(is_givable)
            && owned.heads().all(|head| head.may_go_unused() || is_givable(head))
            && owned.prices().all(is_payable)
    }
}
