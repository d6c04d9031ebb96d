//! Bounds each way to mend a flaw from its entry in the index alone, since most are hopeless and a rule is slow to try.

use muac_solver::{Budget, Exhausted};
use muac_verifier::{MAX_TRANSFERS, ResourceId};
use smallvec::SmallVec;

use super::estimate::{Costs, Estimator};
use super::flaw::{Flaw, Flaws};
use super::partial::Partial;
use crate::UserId;
use crate::market::atom::Side;
use crate::market::rule::OwnedRule;
use crate::search::constants::{FAR, LOOKUP_STEPS};
use crate::search::index::graph::Direction;
use crate::search::index::{Entry, Index, Shape};
use crate::search::problem::Problem;

/// One way to mend a flaw: a new instance of a rule.
#[derive(Clone, Copy)]
pub(super) struct Mend {
    /// The least transfers that the partial exchange then still needs.
    pub more: u32,
    pub entry: Entry,
    /// Where the rule gives one token for one token, the resource on its other side.
    pub opposite: Option<ResourceId>,
}

/// What the bounds of one flaw's mends share.
struct Scale<'a> {
    index: &'a Index,
    is_want: bool,
    /// Whether it is worth using distances.
    is_ranked: bool,
    /// The bound for any mend.
    unranked: u32,
    /// For each flaw on the other side, its table of distances, and what the rest costs if a path leads there.
    ends: SmallVec<[(usize, u32); 4]>,
    /// What the rest costs if none does.
    alone: u32,
    /// The least that it costs to move the flaw to any resource.
    least_move: u32,
    bundle_share: u32,
    /// The sides of legs that an atom can fill.
    free: SmallVec<[(Side, ResourceId); 8]>,
    /// Who gets the flaw's leg.
    receiver: Option<UserId>,
    /// The transfers that the bound still allows.
    room: u32,
}

impl Scale<'_> {
    /// A one-for-one rule only moves the flaw to another resource, so its bound is a few table lookups.
    #[inline]
    fn moved_to(&self, resource: ResourceId, cap: u32, estimator: &mut Estimator<'_>) -> u32 {
        let via_origin = if self.is_want { estimator.via_origin(resource, self.bundle_share, cap) } else { 0 };
        let via_ends =
            self.ends.iter().map(|&(table, rest)| rest + estimator.distance(table, resource, cap.saturating_sub(rest)));
        via_ends.fold(self.alone + via_origin, u32::min).max(self.least_move)
    }

    /// Any rule adds a transfer for each atom that no leg can fill. One that meets a want and nothing else also moves
    /// that want to each of its prices.
    fn of_other_rule(&self, entry: &Entry, cap: u32, estimator: &mut Estimator<'_>) -> u32 {
        let is_new = |atom: &(Side, ResourceId)| !self.free.contains(atom);
        let new = entry.others().filter(is_new).count() as u32;
        let by_counting = self.unranked.max(new);
        let second_head = entry.others().next().filter(|_| entry.shape == Shape::Pair);
        let may_meet_more = entry.shape == Shape::Other || !second_head.iter().all(is_new);
        if by_counting > self.room || !self.is_want || !self.is_ranked || may_meet_more {
            return by_counting;
        }
        let prices = entry.others().filter(|atom| atom.0 == Side::Price);
        let by_prices = prices.map(|price| self.moved_to(price.1, cap, estimator) + new - u32::from(is_new(&price)));
        let by_prices = by_prices.fold(by_counting, u32::max);
        estimator.work += 4;
        let may_pay = |head: (Side, ResourceId)| self.index.prices(head.1, self.receiver).len > 0;
        if by_prices <= self.room || second_head.is_some_and(may_pay) { by_counting } else { by_prices }
    }
}

pub(super) struct Ranking {
    /// The mends that fit the bound, likeliest first.
    pub mends: Vec<Mend>,
    /// The least transfers that any other mend needs.
    pub least_refused: u32,
}

/// What it takes to rank the mends of one partial exchange.
pub(super) struct Ranker<'a, 's, 'b> {
    pub problem: &'s Problem<'a>,
    pub estimator: &'s mut Estimator<'a>,
    pub partial: &'s Partial<'a>,
    pub budget: &'s mut Budget<'b>,
    /// Whether the dive has found nothing so far, and has left nothing for a higher bound.
    pub is_first_dead_end: bool,
}

impl<'a> Ranker<'a, '_, '_> {
    fn spend(&mut self, work: usize) -> Result<(), Exhausted> {
        self.budget.spend(work + std::mem::take(&mut self.estimator.work) as usize)
    }

    /// The mends of the `likely` owners lead.
    pub fn rank(
        &mut self,
        flaw: &Flaw<'a>,
        far_ends: &Flaws<'_>,
        costs: &Costs,
        room: u32,
        likely: &[UserId],
    ) -> Result<Ranking, Exhausted> {
        if let Some(ranking) = self.paid_by_spares(flaw, far_ends, room)? {
            return Ok(ranking);
        }
        self.spend(flaw.width())?;
        let (scale, mut mends, mut cap) = (self.scale(flaw, far_ends, costs, room), Vec::new(), room);
        let market = self.problem.market;
        loop {
            let mut least_refused = FAR;
            let mut weigh = |entry: &Entry, opposite: Option<ResourceId>| {
                let more = match opposite {
                    Some(item) if scale.is_ranked && !scale.is_want && market.has_tokens() => {
                        market.labels(item).map(|label| scale.moved_to(label, cap, self.estimator)).fold(FAR, u32::min)
                    }
                    Some(resource) if scale.is_ranked => scale.moved_to(resource, cap, self.estimator),
                    Some(_) => scale.unranked,
                    None => scale.of_other_rule(entry, cap, self.estimator),
                };
                if more <= room {
                    mends.push(Mend { more, entry: *entry, opposite })
                } else {
                    least_refused = least_refused.min(more)
                }
            };
            for entries in flaw.mends.slices() {
                for entry in entries {
                    if entry.shape == Shape::Swap && entry.opposite().is_none() {
                        let owned = OwnedRule::find(self.problem.market, entry.owner, entry.id);
                        let choices = owned.iter().flat_map(|it| it.atom(1 - usize::from(entry.atom)).choices());
                        self.budget.spend(choices.map(|choice| weigh(entry, Some(choice))).count() / 2)?;
                    } else {
                        weigh(entry, entry.opposite());
                    }
                }
            }
            // The first dead end sets the next dive's bound. An exact figure there spares the dives in between.
            if !mends.is_empty()
                || !self.is_first_dead_end
                || least_refused <= cap
                || least_refused >= MAX_TRANSFERS as u32
            {
                mends.sort_by_key(|mend| (!likely.contains(&mend.entry.owner), mend.more, mend.opposite.is_none()));
                return Ok(Ranking { mends, least_refused });
            }
            cap = least_refused;
            self.spend(flaw.width())?;
        }
    }

    /// Where no transfer may be added, a rule can meet a want only if a spare pays its price. So its mends can be found
    /// from the spares, which is quicker for a want such as a payment, that thousands of bids could make.
    ///
    /// Without offers there is no need, since the estimate then shows that the spares must pay, and they go first.
    fn paid_by_spares(&mut self, want: &Flaw<'_>, spares: &Flaws<'_>, room: u32) -> Result<Option<Ranking>, Exhausted> {
        let Problem { index, offers, .. } = self.problem;
        let lookups = LOOKUP_STEPS * spares.iter().map(Flaw::width).sum::<usize>();
        if room > 0 || want.side != Side::Head || offers.is_empty() || index.has_gifts() || lookups >= want.width() {
            return Ok(None);
        }
        self.spend(lookups)?;
        let mut entries = Vec::new();
        for price in spares.iter().flat_map(|spare| spare.mends.iter()) {
            entries.extend(index.heads(want.resource, Some(price.owner)).iter().filter(|head| head.id == price.id));
        }
        entries.sort_unstable();
        entries.dedup();
        let mends =
            entries.into_iter().map(|&entry: &Entry| Mend { more: 0, entry, opposite: entry.opposite() }).collect();
        Ok(Some(Ranking { mends, least_refused: 1 }))
    }

    fn scale(&mut self, flaw: &Flaw<'_>, far_ends: &Flaws<'_>, costs: &Costs, room: u32) -> Scale<'a> {
        let (here, is_want) = (Some(flaw.position), flaw.side == Side::Head);
        let without = |end| if is_want { costs.least(here, end) } else { costs.least(end, here) };
        let is_ranked = costs.is_exact()
            && (flaw.width() > 1 || flaw.mends.iter().any(|it| it.shape == Shape::Swap && it.opposite().is_none()));
        let direction = if is_want { Direction::Forward } else { Direction::Backward };
        let ends = far_ends.iter().filter(|_| is_ranked);
        let ends = ends.map(|it| (self.estimator.table(direction, it.resource), without(Some(it.position)))).collect();
        let (origins, legs) = (&self.estimator.origins, &self.partial.legs);
        let free = |side| legs.iter().filter(move |it| it.is_free(side)).map(move |it| (side, it.resource));
        Scale {
            index: self.problem.index,
            is_want,
            is_ranked,
            unranked: costs.least(None, None),
            ends,
            // The moved leg is one more transfer, unless it may lead to a bundle's price, whose share counts it.
            alone: without(None) + u32::from(is_want || !origins.has_bundles()),
            least_move: if is_want && far_ends.is_empty() { 1 + origins.least_without_spares() } else { 0 },
            bundle_share: costs.bundle_share,
            free: free(Side::Head).chain(free(Side::Price)).collect(),
            receiver: self.partial.bindings.user(legs[flaw.leg].to),
            room,
        }
    }
}
