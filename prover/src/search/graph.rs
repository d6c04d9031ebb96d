//! The market with its users blurred out: an edge from each rule's price to what the rule gives.
//!
//! A chain of instances is a path here, so distances bound its length from below.

use super::buckets::Buckets;

/// More than any exchange, and safe to add up.
pub(crate) const FAR: u32 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    /// From a transfer to those that it can pay for.
    Forward,
    /// From a transfer to those that can pay for it.
    Backward,
}

pub(crate) struct Graph {
    forward: Buckets<u32>,
    backward: Buckets<u32>,
    has_loop: Vec<bool>,
}

impl Graph {
    pub fn new(nodes: usize, edges: &[(u32, u32)]) -> Self {
        let with_repeats = Buckets::new(nodes, edges);
        let (mut last_source, mut has_loop) = (vec![u32::MAX; nodes], vec![false; nodes]);
        let mut distinct = Vec::new();
        for from in 0..nodes as u32 {
            for &to in with_repeats.get(from) {
                has_loop[from as usize] |= from == to;
                if std::mem::replace(&mut last_source[to as usize], from) != from {
                    distinct.push((from, to));
                }
            }
        }
        let reversed: Vec<_> = distinct.iter().map(|&(from, to)| (to, from)).collect();
        Self { forward: Buckets::new(nodes, &distinct), backward: Buckets::new(nodes, &reversed), has_loop }
    }

    pub fn nodes(&self) -> usize {
        self.forward.keys()
    }

    pub fn has_loop(&self, node: u32) -> bool {
        self.has_loop[node as usize]
    }
}

/// A breadth-first search that goes only as deep as it is asked to.
pub(crate) struct Distances<'g> {
    edges: &'g Buckets<u32>,
    reversed: &'g Buckets<u32>,
    /// One more than the distance, or 0 for a node that isn't reached yet.
    marks: Vec<u16>,
    /// The reached nodes by distance. Those from `frontier` on are at `depth`.
    queue: Vec<u32>,
    frontier: usize,
    depth: u32,
    /// How many more edges may be looked at from the far side before going a level deeper is cheaper.
    credit: usize,
}

impl<'g> Distances<'g> {
    pub fn new(graph: &'g Graph, direction: Direction, starts: impl IntoIterator<Item = u32>) -> Self {
        let (edges, reversed) = match direction {
            Direction::Forward => (&graph.forward, &graph.backward),
            Direction::Backward => (&graph.backward, &graph.forward),
        };
        let mut marks = vec![0; graph.nodes()];
        let queue = starts.into_iter().filter(|&node| std::mem::replace(&mut marks[node as usize], 1) == 0).collect();
        Self { edges, reversed, marks, queue, frontier: 0, depth: 0, credit: 0 }
    }

    /// The distance if it is at most `cap`, or else a lower bound above `cap`.
    #[inline]
    pub fn to(&mut self, node: u32, cap: u32, work: &mut u64) -> u32 {
        loop {
            match self.marks[node as usize] {
                0 if self.frontier == self.queue.len() => return FAR,
                0 if self.depth >= cap => return self.depth + 1,
                0 => match self.is_one_further(node, work) {
                    Some(true) => return self.depth + 1,
                    Some(false) if self.depth + 1 == cap => return cap + 1,
                    _ => self.deepen(work),
                },
                mark => return u32::from(mark) - 1,
            }
        }
    }

    /// Whether an unreached node is next to a reached one, if there is credit to look. It spares the last level,
    /// which is the largest.
    fn is_one_further(&mut self, node: u32, work: &mut u64) -> Option<bool> {
        let neighbours = self.reversed.get(node);
        self.credit = self.credit.checked_sub(1 + neighbours.len())?;
        *work += neighbours.len() as u64 / 16;
        Some(neighbours.iter().any(|&neighbour| self.marks[neighbour as usize] != 0))
    }

    #[inline(never)]
    fn deepen(&mut self, work: &mut u64) {
        self.depth += 1;
        self.queue.reserve(self.marks.len() - self.queue.len());
        let (marks, mark) = (&mut self.marks[..], self.depth as u16 + 1);
        let level = self.frontier..self.queue.len();
        self.frontier = level.end;
        for at in level {
            if self.queue.len() == marks.len() {
                break;
            }
            let neighbours = self.edges.get(self.queue[at]);
            *work += 1 + neighbours.len() as u64 / 16;
            for &next in neighbours {
                if marks[next as usize] == 0 {
                    marks[next as usize] = mark;
                    self.queue.push(next);
                }
            }
        }
        self.credit = self.queue[self.frontier..].iter().map(|&node| self.edges.get(node).len()).sum::<usize>() / 2;
    }
}
