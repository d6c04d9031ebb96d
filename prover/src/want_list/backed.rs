//! Clears a want list as far as a market backs it, into exchanges that can be settled there.
//!
//! A market has no priorities, so its own clearing would be another result than the list's.

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use muac_verifier::{Alternatives, MAX_TRANSFERS, ResourceId, RuleId, TransferIndex};

use super::assignment::Assignment;
use super::import::Origins;
use super::list::{ItemId, WantList};
use super::parse::WantListError;
use super::results::Results;
use crate::text::Problems;
use crate::{Exchange, Justification, Market, Transfer, UserId};

/// A want list together with the market that it is [imported](WantList::import) as.
#[derive(Clone, Debug)]
pub struct ListedTrade {
    /// With only the wants that rules can state: no dummy wants another.
    list: WantList,
    market: Market,
    origins: Origins,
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
        }
        made.iter().for_each(|&(item, _)| list.items[item as usize].wants.clear());
        let (mut result, is_optimal, at_most) = list.solve(Some(max_transfers.min(MAX_TRANSFERS)), time_limit, stop);
        let exchanges = result.loops().iter().filter_map(|items| self.exchange(backed, &result, items)).collect();
        for (item, wanted) in made {
            (result.sender[item as usize], result.receiver[wanted as usize]) = (wanted, item);
        }
        let at_most = at_most + settled.iter().map(|it| it.transfers().len()).sum::<usize>();
        (Results::new(self.list.clone(), &result, is_optimal, at_most, started.elapsed()), exchanges)
    }

    fn owner(&self, item: ItemId) -> UserId {
        self.origins.users[self.list.item(item).owner as usize]
    }

    /// `None` for a dummy.
    fn resource(&self, item: ItemId) -> Option<ResourceId> {
        self.origins.resources[item as usize]
    }

    /// A rule that stands for this item or dummy, and that has the resource among the choices of this atom.
    fn rule_with(&self, market: &Market, item: ItemId, atom: usize, resource: ResourceId) -> Option<RuleId> {
        let owner = self.owner(item);
        self.origins.rules[item as usize].iter().copied().find(|&id| {
            let first = market.rule(owner, id).map(|rule| [rule.heads[0].resource, rule.prices[0].resource][atom]);
            let further = Alternatives::of(market.alternatives(owner, id), atom);
            first == Some(resource) || further.binary_search(&resource).is_ok()
        })
    }

    fn is_backed(&self, backed: &Market, item: ItemId, wanted: ItemId) -> bool {
        let is_held = self.resource(item).is_none_or(|own| backed.holding(self.owner(item), own) > 0);
        let rule = match (self.resource(item), self.resource(wanted)) {
            (_, Some(price)) => self.rule_with(backed, item, PRICE, price),
            (Some(own), None) => self.rule_with(backed, wanted, HEAD, own),
            (None, None) => None,
        };
        is_held && rule.is_some()
    }

    /// Each item of the loop goes to the owner of the one before, and is paid for by the one after.
    fn exchange(&self, backed: &Market, result: &Assignment, items: &[ItemId]) -> Option<Exchange> {
        let real: Vec<(ItemId, ResourceId)> = items.iter().filter_map(|&it| Some((it, self.resource(it)?))).collect();
        let (mut transfers, mut instances) = (Vec::new(), Vec::new());
        for (at, &(item, resource)) in real.iter().enumerate() {
            let (before, after) = ((at + real.len() - 1) % real.len(), (at + 1) % real.len());
            let (owner, next) = (self.owner(item), result.sender[item as usize]);
            let rule = self.rule_with(backed, if next == real[after].0 { item } else { next }, PRICE, real[after].1)?;
            transfers.push(Transfer { from: owner, resource, to: self.owner(real[before].0) });
            let (promises, payments) = (vec![at as TransferIndex], vec![after as TransferIndex]);
            instances.push(Justification { owner, rule: Some(rule), promises, payments, witnesses: Vec::new() });
        }
        (!real.is_empty()).then(|| Exchange::new(transfers, instances))
    }

    /// The way back from an exchange: each of its items and dummies, with what it receives.
    fn wants_met(&self, exchange: &Exchange) -> Vec<(ItemId, ItemId)> {
        let item_at = |positions: &[TransferIndex]| {
            let resource = exchange.transfers().get(usize::from(*positions.first()?))?.resource;
            self.list.ids().find(|&item| self.resource(item) == Some(resource))
        };
        let met = |instance: &Justification| {
            let (item, wanted, rule) = (item_at(&instance.promises)?, item_at(&instance.payments)?, instance.rule?);
            let is_origin =
                |&it: &ItemId| self.owner(it) == instance.owner && self.origins.rules[it as usize].contains(&rule);
            let origin = self.list.ids().find(is_origin)?;
            Some(if origin == item { vec![(item, wanted)] } else { vec![(item, origin), (origin, wanted)] })
        };
        exchange.instances().iter().map(met).collect::<Option<Vec<_>>>().unwrap_or_default().concat()
    }
}

/// The two atoms of a rule.
const HEAD: usize = 0;
const PRICE: usize = 1;
