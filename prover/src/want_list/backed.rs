//! Clears a want list as far as a market backs it, into exchanges that can be settled there.
//!
//! A market has no priorities, so its own clearing would be another result than the list's.

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use muac_verifier::{Amount, MAX_TRANSFERS, Payments, ResourceId, RuleId, TransferIndex};

use super::assignment::Assignment;
use super::import::Counterparts;
use super::list::{ItemId, WantList};
use super::parse::WantListError;
use super::results::Results;
use crate::market::atom::Atom;
use crate::market::rule::OwnedRule;
use crate::text::Problems;
use crate::{Exchange, Justification, Market, Transfer, UserId};

/// A want list together with the market that it is [imported](WantList::import) as.
#[derive(Clone, Debug)]
pub struct ListedTrade {
    /// With only the wants that rules can state: no dummy wants another.
    list: WantList,
    market: Market,
    origins: Counterparts,
}

impl WantList {
    /// Reads a want list for a trade that is to be settled. The warnings say where rules are stricter than the list.
    pub fn read_trade(name: &str, bytes: Vec<u8>) -> Result<(ListedTrade, Problems), WantListError> {
        Self::parse_and(name, bytes, |mut list, tally| {
            let (market, origins) = list.flatten_into_market(tally);
            ListedTrade { list, market, origins }
        })
    }
}

impl ListedTrade {
    /// Each user with their items and their rules. A rule has one head, one price and `limit 1`.
    pub fn market(&self) -> &Market {
        &self.market
    }

    /// What the line of this rule wants, the most wanted first. [`ResourceId::MONEY`] stands for its ask.
    pub fn wants_in_order(&self, owner: UserId, rule: RuleId) -> Vec<ResourceId> {
        self.origins.wants_in_order(owner, rule)
    }

    /// The best result by the list's priorities, of those that `backed` allows, and an exchange for each new loop.
    ///
    /// `backed` is a copy of [the market](Self::market) with fewer holdings, rules or choices. `settled` are exchanges
    /// of an earlier result that have been made. They are part of the result, and get no exchange again.
    pub fn clear(
        &self,
        backed: &Market,
        settled: &[Exchange],
        max_transfers: usize,
        time_limit: Duration,
        stop: &AtomicBool,
    ) -> (Results, Vec<Exchange>) {
        let (started, made) = (Instant::now(), settled.iter().flat_map(|it| self.wants_met(it)).collect::<Vec<_>>());
        let mut list = self.list.clone();
        for item in self.list.ids() {
            list.items[item as usize].wants.retain(|want| self.is_backed(backed, item, want.item));
            let it = &mut list.items[item as usize];
            it.ask =
                it.ask.filter(|ask| self.is_held(backed, item) && self.rule_asking(backed, item, ask.price).is_some());
            // A bid stands in one rule: its own, or that of the one dummy that it wants.
            let holder =
                it.wants.first().map(|want| want.item).filter(|&it| self.resource(it).is_none()).unwrap_or(item);
            it.bid = it
                .bid
                .map(|bid| bid.min(self.atoms(backed, holder, HEAD).map(|it| it.1.most_money()).max().unwrap_or(0)));
        }
        for (limit, &user) in list.limits.iter_mut().zip(&self.origins.users) {
            let left = settled.iter().fold(*limit, |left, exchange| left.saturating_sub(exchange.paid_by(user)));
            *limit = left.min(backed.balance(user));
        }
        for &(item, _) in &made {
            (list.items[item as usize].wants, list.items[item as usize].ask) = (Vec::new(), None);
        }
        let (mut result, is_optimal, at_most) = list.solve(Some(max_transfers.min(MAX_TRANSFERS)), time_limit, stop);
        let exchanges = result.loops().iter().filter_map(|items| self.exchange(backed, &result, items)).collect();
        for (item, wanted) in made {
            (result.sender[item as usize], result.receiver[wanted as usize]) = (wanted, item);
        }
        let at_most = at_most
            + settled.iter().flat_map(Exchange::transfers).filter(|it| it.resource != ResourceId::MONEY).count();
        // With cash, the cost and the users of the settled part weren't proved best.
        let is_optimal = is_optimal && (settled.is_empty() || !self.list.options.has_cash());
        (Results::new(self.list.clone(), &result, is_optimal, at_most, started.elapsed()), exchanges)
    }

    fn owner(&self, item: ItemId) -> UserId {
        self.origins.users[self.list.item(item).owner as usize]
    }

    /// `None` for a dummy.
    fn resource(&self, item: ItemId) -> Option<ResourceId> {
        self.origins.resources[item as usize]
    }

    /// The rules that stand for this item or dummy, each with this atom of it.
    fn atoms<'m>(&self, market: &'m Market, item: ItemId, atom: usize) -> impl Iterator<Item = (RuleId, Atom<'m>)> {
        let owner = self.owner(item);
        self.origins.rules[item as usize]
            .iter()
            .filter_map(move |&id| Some((id, OwnedRule::find(market, owner, id)?.atom(atom))))
    }

    /// One of those that has the resource among the atom's choices.
    fn rule_with(&self, market: &Market, item: ItemId, atom: usize, resource: ResourceId) -> Option<RuleId> {
        let has = |atom: Atom<'_>| match resource {
            ResourceId::MONEY => atom.has_money(),
            card => atom.cards.first == card || atom.cards.others.binary_search(&card).is_ok(),
        };
        self.atoms(market, item, atom).find(|it| has(it.1)).map(|it| it.0)
    }

    fn rule_asking(&self, market: &Market, item: ItemId, price: Amount) -> Option<RuleId> {
        self.atoms(market, item, PRICE).find(|it| it.1.amounts.iter().any(|it| it.amount == price)).map(|it| it.0)
    }

    fn is_held(&self, backed: &Market, item: ItemId) -> bool {
        self.resource(item).is_none_or(|own| own == ResourceId::MONEY || backed.holding(self.owner(item), own) > 0)
    }

    fn is_backed(&self, backed: &Market, item: ItemId, wanted: ItemId) -> bool {
        let rule = match (self.resource(item), self.resource(wanted)) {
            (_, Some(price)) => self.rule_with(backed, item, PRICE, price),
            (Some(own), None) => self.rule_with(backed, wanted, HEAD, own),
            (None, None) => None,
        };
        self.is_held(backed, item) && rule.is_some()
    }

    /// Each item of the loop goes to the owner of the one before, and is paid for by the one after.
    fn exchange(&self, backed: &Market, result: &Assignment, items: &[ItemId]) -> Option<Exchange> {
        let real: Vec<(ItemId, ResourceId)> = items.iter().filter_map(|&it| Some((it, self.resource(it)?))).collect();
        let (mut transfers, mut instances, mut amounts) = (Vec::new(), Vec::new(), Vec::new());
        let price = |at: usize| self.list.item(real[at].0).ask.map(|ask| ask.price);
        for (at, &(item, resource)) in real.iter().enumerate() {
            let (before, after) = ((at + real.len() - 1) % real.len(), (at + 1) % real.len());
            let (owner, next) = (self.owner(item), result.sender[item as usize]);
            let rule = match real[after] {
                (_, ResourceId::MONEY) => self.rule_asking(backed, item, price(at)?)?,
                (wanted, card) => self.rule_with(backed, if next == wanted { item } else { next }, PRICE, card)?,
            };
            amounts.extend(price(before).filter(|_| resource == ResourceId::MONEY));
            transfers.push(Transfer { from: owner, resource, to: self.owner(real[before].0) });
            let (promises, payments) = (vec![at as TransferIndex], vec![after as TransferIndex]);
            instances.push(Justification { owner, rule: Some(rule), promises, payments, witnesses: Vec::new() });
        }
        (!real.is_empty())
            .then(|| Exchange::new(transfers, instances).with_payments(Payments { amounts, unused_heads: Vec::new() }))
    }

    /// The way back from an exchange: each of its items and dummies, with what it receives.
    fn wants_met(&self, exchange: &Exchange) -> Vec<(ItemId, ItemId)> {
        let origin = |instance: &Justification| {
            let is_origin = |it: ItemId| {
                self.owner(it) == instance.owner
                    && self.origins.rules[it as usize].iter().any(|&id| Some(id) == instance.rule)
            };
            self.list.ids().find(|&it| is_origin(it))
        };
        let item_at =
            |positions: &[TransferIndex]| match exchange.transfers().get(usize::from(*positions.first()?))?.resource {
                ResourceId::MONEY => {
                    let holder = origin(exchange.instances().iter().find(|it| it.promises == positions)?)?;
                    let stands_in =
                        |&it: &ItemId| it == holder || self.list.item(it).wants.iter().any(|want| want.item == holder);
                    self.list.ids().filter(stands_in).max_by_key(|&it| self.list.item(it).bid)
                }
                card => self.list.ids().find(|&item| self.resource(item) == Some(card)),
            };
        let met = |instance: &Justification| {
            let (item, wanted, origin) =
                (item_at(&instance.promises)?, item_at(&instance.payments)?, origin(instance)?);
            Some(if origin == item { vec![(item, wanted)] } else { vec![(item, origin), (origin, wanted)] })
        };
        exchange.instances().iter().map(met).collect::<Option<Vec<_>>>().unwrap_or_default().concat()
    }
}

/// The two atoms of a rule.
const HEAD: usize = 0;
const PRICE: usize = 1;
