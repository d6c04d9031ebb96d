//! What it costs, at least, to start a chain at a gift or at a bundle.

use muac_verifier::{MAX_TRANSFERS, ResourceId};

use super::graph::{Direction, Distances, FAR, Graph};
use super::index::Listed;

/// The gifts, offers and bundles that a dive may use.
pub(super) struct Sources<'g> {
    from_gifts: Option<Distances<'g>>,
    bundles: Option<Bundles<'g>>,
}

/// A bundle's prices need chains of their own. Their transfers are shared out among its heads.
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

impl<'g> Sources<'g> {
    pub fn new(graph: &'g Graph, rules: &[Listed<'_>], work: &mut u64) -> Self {
        *work += rules.len() as u64;
        let of_kind = |is_gift: bool| {
            rules.iter().map(|listed| listed.rule).filter(move |rule| rule.prices.is_empty() == is_gift)
        };
        let heads = |is_gift| of_kind(is_gift).flat_map(|rule| &rule.heads).map(|head| head.resource.0);
        let prices = || of_kind(false).flat_map(|rule| &rule.prices).map(|price| price.resource.0);
        let mut from_gifts = of_kind(true).next().map(|_| Distances::new(graph, Direction::Forward, heads(true)));
        let ratios = of_kind(false).map(|rule| (rule.required() as u32, rule.promised() as u32));
        let bundles = ratios.min_by(|a, b| (a.0 * b.1).cmp(&(b.0 * a.1))).map(|ratio| {
            let mut from_heads = Distances::new(graph, Direction::Forward, heads(false));
            let mut nearest = |table: &mut Distances<'_>| {
                prices().fold(FAR, |least, price| least.min(1 + table.to(price, least.min(MAX_TRANSFERS as _), work)))
            };
            let (paid_by_bundle, paid_by_gift) = (nearest(&mut from_heads), from_gifts.as_mut().map_or(FAR, nearest));
            Bundles {
                from_heads,
                to_prices: Distances::new(graph, Direction::Backward, prices()),
                ratio,
                paid_by_bundle,
                paid_by_gift,
            }
        });
        Self { from_gifts, bundles }
    }

    pub fn has_bundles(&self) -> bool {
        self.bundles.is_some()
    }

    /// What each head of a bundle costs, in a plan with these spares and this many wants.
    pub fn toll(&mut self, spares: impl Iterator<Item = ResourceId>, wants: usize, cap: u32, work: &mut u64) -> u32 {
        let Some(bundles) = &mut self.bundles else { return 0 };
        let paid_from_outside =
            spares.map(|spare| bundles.to_prices.to(spare.0, cap, work)).fold(bundles.paid_by_gift, u32::min);
        // The toll t is at least prices / heads × min(paid_from_outside, paid_by_bundle + t).
        let (prices, heads) = bundles.ratio;
        let share =
            |cost: u32, among: u32| if cost >= FAR || among == 0 { FAR } else { (cost * prices / among).min(FAR) };
        let shared = share(paid_from_outside, heads).min(share(bundles.paid_by_bundle, heads.saturating_sub(prices)));
        // However many heads there are, one price must be paid in full.
        shared.max(paid_from_outside.min(bundles.paid_by_bundle) / wants as u32)
    }

    /// The new transfers that a want needs if its chain starts at a source.
    #[inline]
    pub fn cost(&mut self, want: ResourceId, toll: u32, cap: u32, work: &mut u64) -> u32 {
        let via_gift = self.from_gifts.as_mut().map_or(FAR, |table| table.to(want.0, cap, work));
        self.bundles
            .as_mut()
            .map_or(via_gift, |it| via_gift.min(toll + it.from_heads.to(want.0, cap.saturating_sub(toll), work)))
    }
}
