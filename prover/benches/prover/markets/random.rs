//! Random draws that match Python's `random.Random`, so that scripts which drive other solvers can make the same markets.

use std::collections::HashSet;

use rand_mt::Mt;

pub struct Random(Mt);

impl Random {
    pub fn new(seed: u32) -> Self {
        Self(Mt::new_with_key([seed]))
    }

    /// From 0 up to 1, with 53 bits.
    pub fn fraction(&mut self) -> f64 {
        let (high, low) = (u64::from(self.0.next_u32() >> 5), u64::from(self.0.next_u32() >> 6));
        (high << 26 | low) as f64 / (1_u64 << 53) as f64
    }

    /// By the ratio of uniforms, after Kinderman and Monahan.
    pub fn normal(&mut self) -> f64 {
        loop {
            let (across, up) = (self.fraction() - 0.5, 1.0 - self.fraction());
            let ratio = 4.0 * (-0.5_f64).exp() / 2.0_f64.sqrt() * across / up;
            if ratio * ratio / 4.0 <= -up.ln() {
                return ratio;
            }
        }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        let mut draws = std::iter::repeat_with(|| (self.0.next_u32() >> (bound as u32).leading_zeros()) as usize);
        draws.find(|&draw| draw < bound).unwrap()
    }

    pub fn one_of<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    /// `count` numbers below the bound, which may repeat.
    pub fn with_repeats(&mut self, bound: usize, count: usize) -> Vec<usize> {
        (0..count).map(|_| (self.fraction() * bound as f64) as usize).collect()
    }

    /// `count` different numbers below the bound.
    pub fn distinct(&mut self, bound: usize, count: usize) -> Vec<usize> {
        let table = if count > 5 { 4_usize.pow((3 * count - 1).ilog(4) + 1) } else { 0 };
        if bound <= 21 + table {
            let mut left: Vec<usize> = (0..bound).collect();
            return (0..count).map(|_| left.swap_remove(self.below(left.len()))).collect();
        }
        let mut seen = HashSet::new();
        std::iter::repeat_with(|| self.below(bound)).filter(|&draw| seen.insert(draw)).take(count).collect()
    }

    pub fn weighted(&mut self, Weights(sums): &Weights) -> usize {
        let point = self.fraction() * sums[sums.len() - 1];
        sums.partition_point(|&sum| sum <= point).min(sums.len() - 1)
    }
}

/// The running sums of some weights.
pub struct Weights(Vec<f64>);

impl Weights {
    pub fn new(weights: impl Iterator<Item = f64>) -> Self {
        Self(weights.scan(0.0, |sum, weight| Some(*sum + weight).inspect(|&next| *sum = next)).collect())
    }

    /// Card n is as common as 1 / (n + `offset`).
    pub fn popularity(cards: usize, offset: usize) -> Self {
        Self::new((0..cards).map(|card| 1.0 / (card + offset) as f64))
    }
}
