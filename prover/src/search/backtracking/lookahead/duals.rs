//! What each good is worth in transfers, such that no variant supplies more than it costs and needs.
//!
//! So open ends cost at least the worth of their prices less that of their heads. Say that bundles give two cards to
//! one user for one card. A card is then worth 2 to that user, and 3 once a swap has made it a card for anyone.

use muac_solver::{Budget, Exhausted};

use super::ends::{End, Good, GoodKind};
use super::variants::{Variant, Variants};
use crate::market::atom::Side;
use crate::search::constants::{LOOKAHEAD_TRANSFERS, LOOKAHEAD_UNIT};

/// The transfers that may still be promised, and the *gap*: how much of their worth may go to waste.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Room {
    pub transfers: i32,
    pub gap: i32,
}

impl Room {
    pub const ANY: Self = Self { transfers: i32::MAX, gap: i32::MAX };

    /// `None` if that is too much.
    #[inline]
    pub fn less(self, transfers: u8, waste: i32) -> Option<Self> {
        let room = Self { transfers: self.transfers - i32::from(transfers), gap: self.gap - waste };
        (room.transfers >= 0 && room.gap >= 0).then_some(room)
    }
}

/// By good: its worth at one user, and at no less its worth from a free head.
pub(super) struct Duals {
    worth: Vec<[i32; 2]>,
}

impl Duals {
    /// Lowers the worth of each variant's heads to equal shares of its cost, until that changes nothing.
    pub fn new(variants: &Variants, goods: usize, budget: &mut Budget<'_>) -> Result<Self, Exhausted> {
        let most = LOOKAHEAD_TRANSFERS as i32 * LOOKAHEAD_UNIT;
        let mut duals = Self { worth: vec![[most; 2]; goods] };
        for it in variants.ends.iter().filter(|it| it.good.is(GoodKind::Arrival)) {
            duals.worth[it.good.index()] = [0; 2];
        }
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            budget.spend(variants.ends.len() / 4)?;
            for variant in &variants.all {
                let (mut cost, mut heads) = (i32::from(variant.size) * LOOKAHEAD_UNIT, 0);
                for end in variants.ends_of(variant).iter().filter(|it| !it.good.is(GoodKind::Arrival)) {
                    if end.side == Side::Head { heads += 1 } else { cost += duals.of(end) }
                }
                let share = if heads > 1 { cost / heads } else { cost };
                for head in variants.ends_of(variant).iter().filter(|it| it.side == Side::Head) {
                    if duals.of(head) > share {
                        let levels = &mut duals.worth[head.good.index()][..=usize::from(head.is_free)];
                        for level in levels.iter_mut() {
                            *level = share.min(*level);
                        }
                        has_changed = true;
                    }
                }
            }
        }
        // Nothing supplies an offered copy, so it needs only enough worth to make up for its gift, under any label.
        for it in variants.ends.iter().filter(|it| it.good.is(GoodKind::Offered)) {
            duals.worth[it.good.index()] = [0; 2];
        }
        for offer in variants.all.iter().map(|it| variants.ends_of(it)) {
            if let [head, copy] = offer
                && copy.good.is(GoodKind::Offered)
            {
                duals.worth[copy.good.index()] = [(duals.of(head) - LOOKAHEAD_UNIT).max(duals.of(copy)); 2];
            }
        }
        Ok(duals)
    }

    #[inline]
    pub fn of(&self, end: &End) -> i32 {
        self.worth[end.good.index()][usize::from(end.is_free && end.side == Side::Head)]
    }

    /// How much more a free head of it is worth than a price needs.
    #[inline]
    pub fn premium(&self, good: Good) -> i32 {
        let [at_user, free] = self.worth[good.index()];
        free - at_user
    }

    /// What an end wastes by a link: its premium if it is a free head.
    #[inline]
    pub fn premium_of(&self, end: &End) -> i32 {
        if end.is_free && end.side == Side::Head { self.premium(end.good) } else { 0 }
    }

    /// The worth of the heads, less that of the prices.
    pub fn surplus(&self, ends: &[End]) -> i32 {
        ends.iter().map(|it| if it.side == Side::Head { self.of(it) } else { -self.of(it) }).sum()
    }

    /// What that leaves of the variant's cost. It is never negative.
    pub fn reduced_cost(&self, variants: &Variants, variant: &Variant) -> i32 {
        i32::from(variant.size) * LOOKAHEAD_UNIT - self.surplus(variants.ends_of(variant))
    }
}
