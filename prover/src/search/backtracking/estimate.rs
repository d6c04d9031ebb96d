//! A lower bound on how many more transfers a partial exchange needs.
//!
//! A leg that nobody promises yet, a *want*, needs a path of new instances behind it. That starts at a leg that pays
//! for nothing yet, a *spare*, or at an *origin*: a gift or a bundle. Paths share neither a spare nor a transfer, so
//! the cheapest assignment of spares to wants is a lower bound.
//!
//! For example, ann's rule gives an axe for a bow. With that one instance, the bow is a want and the axe is a spare.
//! If the shortest path from axe to bow has three rules, two more transfers are needed.

use muac_verifier::ResourceId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::origins::Origins;
use crate::Market;
use crate::market::rule::OwnedRule;
use crate::search::constants::{EXACT_SPARES, FAR, MAX_TABLE_NODES};
use crate::search::index::graph::{Direction, Distances, Graphs};

/// Distances from and to the resources that a search has asked about.
pub(super) struct Estimator<'g> {
    market: &'g Market,
    graphs: Graphs<'g>,
    tables: Vec<Distances<'g>>,
    positions: FxHashMap<(Direction, ResourceId), usize>,
    pub origins: Origins<'g>,
    /// The steps that no budget has been charged for yet.
    pub work: u64,
}

impl<'g> Estimator<'g> {
    pub fn new(market: &'g Market, graphs: Graphs<'g>) -> Self {
        let origins = Origins::new(market, graphs, &[], &mut 0);
        Self { market, graphs, tables: Vec::new(), positions: FxHashMap::default(), origins, work: 0 }
    }

    pub fn set_origins(&mut self, rules: &[OwnedRule<'_>]) {
        self.origins = Origins::new(self.market, self.graphs, rules, &mut self.work);
    }

    pub fn has(&self, direction: Direction, anchor: ResourceId) -> bool {
        self.positions.contains_key(&(direction, anchor))
    }

    /// Makes every table's handle stale.
    pub fn trim(&mut self) {
        if self.tables.len() * self.graphs.nodes() > MAX_TABLE_NODES {
            self.tables.clear();
            self.positions.clear();
        }
    }

    /// A handle for the distances from `anchor`, or to it.
    pub fn table(&mut self, direction: Direction, anchor: ResourceId) -> usize {
        *self.positions.entry((direction, anchor)).or_insert_with(|| {
            self.work += self.graphs.nodes() as u64 / 64;
            self.tables.push(Distances::new(self.graphs, direction, [anchor]));
            self.tables.len() - 1
        })
    }

    #[inline]
    pub fn distance(&mut self, table: usize, resource: ResourceId, cap: u32) -> u32 {
        self.tables[table].to(resource, cap, &mut self.work)
    }

    /// The new transfers in a path from a gift or a bundle to a want.
    #[inline]
    pub fn via_origin(&mut self, want: ResourceId, bundle_share: u32, cap: u32) -> u32 {
        self.origins.cost(want, bundle_share, cap, &mut self.work)
    }

    /// The new transfers in a path from a spare to a want. A new table runs in the `preferred` direction.
    pub fn via_spare(&mut self, spare: ResourceId, want: ResourceId, cap: u32, preferred: Direction) -> u32 {
        if spare == want {
            return u32::from(!self.graphs.may_loop(spare));
        }
        let backward = match (self.has(Direction::Backward, want), self.has(Direction::Forward, spare)) {
            (to_want, from_spare) if to_want != from_spare => to_want,
            _ => preferred == Direction::Backward,
        };
        let (table, other) = if backward {
            (self.table(Direction::Backward, want), spare)
        } else {
            (self.table(Direction::Forward, spare), want)
        };
        match self.distance(table, other, cap + 1) {
            FAR => FAR,
            instances => instances - 1,
        }
    }
}

/// The cost of each way to meet each want.
pub(super) struct Costs {
    pub spares: usize,
    /// What a head of a bundle costs in this partial exchange.
    pub bundle_share: u32,
    /// For each want: via each spare, and last via an origin.
    pub cells: SmallVec<[u32; 16]>,
}

impl Costs {
    /// About what it takes to fill such a table and to use it.
    pub fn steps(wants: usize, spares: usize) -> usize {
        wants * spares * if spares <= EXACT_SPARES { 1 + (1 << spares) / 4 } else { 1 }
    }

    pub fn is_exact(&self) -> bool {
        self.spares <= EXACT_SPARES
    }

    /// The least total, leaving out a want or a spare if one is given.
    pub fn least(&self, without_want: Option<usize>, without_spare: Option<usize>) -> u32 {
        // One path is by far the commonest case.
        if let (1, &[via_spare, via_origin]) = (self.spares, &self.cells[..]) {
            let cheapest = if without_spare.is_some() { via_origin } else { via_spare.min(via_origin) };
            return if without_want.is_some() { 0 } else { cheapest.min(FAR) };
        }
        let rows = self.cells.chunks(self.spares + 1).enumerate().filter(|&(want, _)| Some(want) != without_want);
        let rows = rows.map(|(_, row)| row);
        let spares = (0..self.spares).filter(|&spare| Some(spare) != without_spare);
        let total = if self.is_exact() { self.assign(rows, spares) } else { self.share(rows, spares) };
        total.min(FAR)
    }

    /// `best[set]` is the least cost of the wants so far, using only the spares in `set`.
    fn assign<'r>(&self, rows: impl Iterator<Item = &'r [u32]>, spares: impl Iterator<Item = usize> + Clone) -> u32 {
        let mut best = [0; 1 << EXACT_SPARES];
        let best = &mut best[..1 << self.spares];
        for row in rows {
            for set in (0..best.len()).rev() {
                let via_spares = spares
                    .clone()
                    .filter(|spare| set >> spare & 1 == 1)
                    .map(|spare| best[set ^ 1 << spare] + row[spare]);
                best[set] = via_spares.fold(best[set] + row[self.spares], u32::min);
            }
        }
        best[best.len() - 1]
    }

    /// Lets wants share a spare, but lets no more of them use one than there are spares.
    fn share<'r>(&self, rows: impl Iterator<Item = &'r [u32]>, spares: impl Iterator<Item = usize> + Clone) -> u32 {
        let (mut total, mut savings) = (0, Vec::new());
        for row in rows {
            let via_origin = row[self.spares];
            total += via_origin;
            savings.push(via_origin - spares.clone().map(|spare| row[spare]).fold(via_origin, u32::min));
        }
        savings.sort_unstable();
        total - savings.iter().rev().take(spares.count()).sum::<u32>()
    }
}
