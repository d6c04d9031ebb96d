//! What is left of some linked variants once their users no longer matter.

use smallvec::SmallVec;

use super::ends::Good;
use crate::UserId;
use crate::market::atom::Side;

/// A free end that is to be linked to another free end.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Port {
    pub good: Good,
    pub amount: u32,
}

/// A free price to find clusters for. It is a port, unless it has a receiver: then any head may meet it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Need {
    pub good: Good,
    pub receiver: Option<UserId>,
}

/// The heads and the prices, each ascending.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Ports {
    pub heads: SmallVec<[Port; 2]>,
    pub prices: SmallVec<[Port; 2]>,
}

impl Ports {
    /// A head and a price of one card cancel, since any other head of it would do as well. Amounts have to wait.
    pub fn add(&mut self, side: Side, port: Port) {
        let (own, opposite) =
            if side == Side::Head { (&mut self.heads, &mut self.prices) } else { (&mut self.prices, &mut self.heads) };
        match opposite.iter().position(|it| it.good == port.good && it.good != Good::MONEY) {
            Some(at) => _ = opposite.remove(at),
            None => own.insert(own.partition_point(|&it| it < port), port),
        }
    }

    pub fn joined(&self, other: &Self) -> Self {
        let mut joined = Self { heads: SmallVec::from_slice(&self.heads), prices: SmallVec::from_slice(&self.prices) };
        for &it in &other.heads {
            joined.add(Side::Head, it);
        }
        for &it in &other.prices {
            joined.add(Side::Price, it);
        }
        joined
    }

    /// For the heads and for the prices, a bit for each good. Goods may share one.
    pub fn bits(&self) -> [u64; 2] {
        [&self.heads, &self.prices].map(|ports| ports.iter().fold(0, |bits, it| bits | 1 << (it.good.index() % 64)))
    }

    /// Whether they are of the same goods, with no lower ceiling and no higher price.
    pub fn dominate(&self, other: &Self) -> bool {
        let covers = |high: &[Port], low: &[Port]| {
            high.len() == low.len() && high.iter().zip(low).all(|(high, low)| high.good == low.good && high >= low)
        };
        covers(&self.heads, &other.heads) && covers(&other.prices, &self.prices)
    }
}
