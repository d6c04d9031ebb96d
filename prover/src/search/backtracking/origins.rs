//! What it costs, at least, to start a path at a gift or at a bundle.

use std::collections::BTreeSet;

use muac_verifier::{MAX_TRANSFERS, ResourceId};

use crate::Market;
use crate::market::rule::OwnedRule;
use crate::search::constants::FAR;
use crate::search::index::graph::{Direction, Distances, Graphs};

/// The gifts, offers and bundles that a dive may use.
pub(super) struct Origins<'g> {
    from_gifts: Option<Distances<'g>>,
    bundles: Option<Bundles<'g>>,
}

/// A bundle's prices need paths of their own. Their transfers are shared out among its heads.
struct Bundles<'g> {
    from_heads: Distances<'g>,
    to_prices: Distances<'g>,
    /// The prices and the heads of the bundle with the fewest prices for each head.
    ratio: (u32, u32),
    /// The fewest new transfers that pay a price from a bundle's head.
    paid_by_bundle: u32,
    /// The same from a gift.
    paid_by_gift: u32,
}

/// The labels that these choices of heads may give under. A set stands for everything of its collection.
fn labels(market: &Market, choices: impl Iterator<Item = ResourceId>) -> Vec<ResourceId> {
    let (mut labels, mut collections) = (Vec::new(), BTreeSet::new());
    for choice in choices {
        labels.extend(market.labels(choice));
        collections.extend(market.collection_of(choice).filter(|_| market.is_set(choice)));
    }
    if !collections.is_empty() {
        labels.extend(
            market.resources().filter(|&it| market.collection_of(it).is_some_and(|it| collections.contains(&it))),
        );
    }
    labels
}

impl<'g> Origins<'g> {
    pub fn new(market: &Market, graphs: Graphs<'g>, rules: &[OwnedRule<'_>], work: &mut u64) -> Self {
        *work += 8 * rules.len() as u64;
        let of_kind =
            |is_gift: bool| rules.iter().copied().filter(move |owned| owned.rule.prices.is_empty() == is_gift);
        let heads =
            |is_gift| labels(market, of_kind(is_gift).flat_map(OwnedRule::heads).flat_map(|head| head.choices()));
        let prices = || of_kind(false).flat_map(OwnedRule::prices).flat_map(|price| price.choices());
        let mut from_gifts = of_kind(true).next().map(|_| Distances::new(graphs, Direction::Forward, heads(true)));
        let ratios = of_kind(false).map(|it| (it.least_transfers().1 as u32, it.rule.promised() as u32));
        let bundles = ratios.min_by(|a, b| (a.0 * b.1).cmp(&(b.0 * a.1))).map(|ratio| {
            let mut from_heads = Distances::new(graphs, Direction::Forward, heads(false));
            let mut nearest = |table: &mut Distances<'_>| {
                prices().fold(FAR, |least, price| least.min(1 + table.to(price, least.min(MAX_TRANSFERS as _), work)))
            };
            let (paid_by_bundle, paid_by_gift) = (nearest(&mut from_heads), from_gifts.as_mut().map_or(FAR, nearest));
            Bundles {
                from_heads,
                to_prices: Distances::new(graphs, Direction::Backward, prices()),
                ratio,
                paid_by_bundle,
                paid_by_gift,
            }
        });
        Self { from_gifts, bundles }
    }

    /// The fewest new transfers that meet a want where no spare is left.
    ///
    /// Unless it is a gift, the instance that meets it has a price. So has the other instance that pays that price.
    pub fn least_without_spares(&self) -> u32 {
        if self.from_gifts.is_some() { 0 } else { 2 }
    }

    pub fn has_bundles(&self) -> bool {
        self.bundles.is_some()
    }

    /// What each head of a bundle costs, in a partial exchange with these spares and this many wants.
    ///
    /// If a bundle gives two cards for one that takes four transfers to get, each head's share is two.
    pub fn bundle_share(
        &mut self,
        spares: impl Iterator<Item = ResourceId>,
        wants: usize,
        cap: u32,
        work: &mut u64,
    ) -> u32 {
        let Some(bundles) = &mut self.bundles else { return 0 };
        let paid_from_outside =
            spares.map(|spare| bundles.to_prices.to(spare, cap, work)).fold(bundles.paid_by_gift, u32::min);
        // The share t is at least prices / heads × min(paid_from_outside, paid_by_bundle + t).
        let (prices, heads) = bundles.ratio;
        let share =
            |cost: u32, among: u32| if cost >= FAR || among == 0 { FAR } else { (cost * prices / among).min(FAR) };
        let shared = share(paid_from_outside, heads).min(share(bundles.paid_by_bundle, heads.saturating_sub(prices)));
        // However many heads there are, one price must be paid in full.
        shared.max(paid_from_outside.min(bundles.paid_by_bundle) / wants as u32)
    }

    /// The new transfers that a want needs if its path starts at an origin.
    #[inline]
    pub fn cost(&mut self, want: ResourceId, bundle_share: u32, cap: u32, work: &mut u64) -> u32 {
        let via_gift = self.from_gifts.as_mut().map_or(FAR, |table| table.to(want, cap, work));
        self.bundles.as_mut().map_or(via_gift, |it| {
            via_gift.min(bundle_share + it.from_heads.to(want, cap.saturating_sub(bundle_share), work))
        })
    }
}
