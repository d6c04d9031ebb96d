//! The market with its users left out: an edge from each price of a rule to its one head.
//!
//! A chain of instances is a path here, so distances bound its length from below.

use muac_verifier::{ResourceId, RuleId};
use rustc_hash::FxHashMap;

use crate::UserId;
use crate::instance::Listed;

/// More than any exchange, and safe to add up.
pub(crate) const FAR: u32 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    /// From a transfer to those that it can pay for.
    Forward,
    /// From a transfer to those that can pay for it.
    Backward,
}

impl Direction {
    fn reversed(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }
}

/// A resource's edges in one direction.
#[derive(Clone, Debug, Default)]
struct Edges {
    /// Ascending.
    neighbours: Vec<u32>,
    /// How many rules make each edge. It is kept for the backward direction only.
    counts: Vec<u32>,
    /// Ascending.
    hubs: Vec<u32>,
}

/// A rule with choices on both sides is a *hub*: a node between its prices and its heads that takes no step, so that
/// 100 choices for 1,000 make 1,100 edges.
#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    /// By direction, and then by resource.
    edges: [Vec<Edges>; 2],
    /// Each hub's resources, by direction.
    hubs: Vec<[Vec<u32>; 2]>,
    hub_of: FxHashMap<(UserId, Option<RuleId>), u32>,
    unused_hubs: Vec<u32>,
}

fn is_hub(listed: Listed<'_>) -> bool {
    listed.atom(0).has_choice() && listed.prices().any(|price| price.has_choice())
}

/// Calls `each` with the price and the head of each edge.
#[inline]
fn for_each_edge(listed: Listed<'_>, mut each: impl FnMut(u32, u32)) {
    for price in listed.prices() {
        price.choices().for_each(|from| listed.atom(0).choices().for_each(|to| each(from.0, to.0)));
    }
}

impl Graph {
    pub fn grow(&mut self, resources: usize) {
        self.edges.iter_mut().for_each(|edges| edges.resize_with(resources, Edges::default));
    }

    /// Adds a rule that promises one transfer. The graph is of no use until it is [sorted](Self::sort).
    #[inline]
    pub fn push(&mut self, listed: Listed<'_>) {
        if is_hub(listed) {
            return self.insert_hub(listed);
        }
        for_each_edge(listed, |from, to| self.edges[Direction::Forward as usize][from as usize].neighbours.push(to));
    }

    /// Counts the edges that were pushed, and sorts them by turning them round twice.
    pub fn sort(&mut self) {
        let [forward, backward] = &mut self.edges;
        for (from, edges) in (0..).zip(forward.iter_mut()) {
            for to in edges.neighbours.drain(..) {
                let Edges { neighbours, counts, .. } = &mut backward[to as usize];
                match counts.last_mut() {
                    Some(count) if neighbours.last() == Some(&from) => *count += 1,
                    _ => _ = (neighbours.push(from), counts.push(1)),
                }
            }
        }
        // New lists of just the right size lie close together, which a search reads faster.
        let mut degrees = vec![0; forward.len()];
        backward.iter().flat_map(|edges| &edges.neighbours).for_each(|&from| degrees[from as usize] += 1);
        forward.iter_mut().zip(degrees).for_each(|(edges, degree)| edges.neighbours = Vec::with_capacity(degree));
        for (to, edges) in (0..).zip(backward.iter()) {
            edges.neighbours.iter().for_each(|&from| forward[from as usize].neighbours.push(to));
        }
    }

    pub fn insert(&mut self, listed: Listed<'_>) {
        if is_hub(listed) {
            return self.insert_hub(listed);
        }
        for_each_edge(listed, |from, to| {
            let [forward, backward] = &mut self.edges;
            let Edges { neighbours, counts, .. } = &mut backward[to as usize];
            match neighbours.binary_search(&from) {
                Ok(at) => counts[at] += 1,
                Err(at) => {
                    neighbours.insert(at, from);
                    counts.insert(at, 1);
                    insert_sorted(&mut forward[from as usize].neighbours, to);
                }
            }
        });
    }

    pub fn remove(&mut self, listed: Listed<'_>) {
        if let Some(hub) = self.hub_of.remove(&(listed.owner, listed.id)) {
            for (edges, ends) in self.edges.iter_mut().rev().zip(std::mem::take(&mut self.hubs[hub as usize])) {
                ends.into_iter().for_each(|end| remove_sorted(&mut edges[end as usize].hubs, hub));
            }
            return self.unused_hubs.push(hub);
        }
        for_each_edge(listed, |from, to| {
            let [forward, backward] = &mut self.edges;
            let Edges { neighbours, counts, .. } = &mut backward[to as usize];
            let Ok(at) = neighbours.binary_search(&from) else { return };
            counts[at] -= 1;
            if counts[at] == 0 {
                neighbours.remove(at);
                counts.remove(at);
                remove_sorted(&mut forward[from as usize].neighbours, to);
            }
        });
    }

    fn insert_hub(&mut self, listed: Listed<'_>) {
        let hub = self.unused_hubs.pop().unwrap_or(self.hubs.len() as u32);
        self.hubs.resize_with(self.hubs.len().max(hub as usize + 1), Default::default);
        let ends: [Vec<u32>; 2] = [
            listed.atom(0).choices().map(|resource| resource.0).collect(),
            listed.prices().flat_map(|price| price.choices()).map(|resource| resource.0).collect(),
        ];
        for (edges, ends) in self.edges.iter_mut().rev().zip(&ends) {
            ends.iter().for_each(|&end| insert_sorted(&mut edges[end as usize].hubs, hub));
        }
        self.hubs[hub as usize] = ends;
        self.hub_of.insert((listed.owner, listed.id), hub);
    }

    fn edges(&self, direction: Direction, node: u32) -> &Edges {
        &self.edges[direction as usize][node as usize]
    }
}

fn insert_sorted(list: &mut Vec<u32>, item: u32) {
    list.insert(list.partition_point(|&other| other < item), item);
}

fn remove_sorted(list: &mut Vec<u32>, item: u32) {
    list.binary_search(&item).into_iter().for_each(|at| _ = list.remove(at));
}

/// The graphs that one request may use, as one.
#[derive(Clone, Copy)]
pub(crate) struct Routes<'g> {
    pub(super) graphs: &'g [Graph],
    /// For each resource, how many there are. No path leads through one that nobody holds.
    pub(super) supply: &'g [u64],
}

impl Routes<'_> {
    pub fn nodes(self) -> usize {
        self.supply.len()
    }

    /// False only where no rule gives the resource for itself.
    pub fn may_loop(self, resource: ResourceId) -> bool {
        let edges = self.graphs.iter().map(|graph| graph.edges(Direction::Forward, resource.0));
        edges.into_iter().any(|edges| !edges.hubs.is_empty() || edges.neighbours.binary_search(&resource.0).is_ok())
    }
}

/// A breadth-first search that goes only as deep as it is asked to.
pub(crate) struct Distances<'g> {
    routes: Routes<'g>,
    direction: Direction,
    /// One more than the distance, or 0 for a node that isn't reached yet.
    marks: Vec<u16>,
    /// By graph, the hubs that were passed.
    passed: [Vec<bool>; 2],
    /// The reached nodes by distance. Those from `frontier` on are at `depth`.
    queue: Vec<u32>,
    frontier: usize,
    depth: u32,
    /// How many more edges may be looked at from the far side before going a level deeper is cheaper.
    credit: usize,
}

impl<'g> Distances<'g> {
    pub fn new(routes: Routes<'g>, direction: Direction, starts: impl IntoIterator<Item = ResourceId>) -> Self {
        let mut marks = vec![0; routes.nodes()];
        let starts = starts.into_iter().map(|resource| resource.0);
        let queue = starts.filter(|&node| std::mem::replace(&mut marks[node as usize], 1) == 0).collect();
        Self { routes, direction, marks, passed: Default::default(), queue, frontier: 0, depth: 0, credit: 0 }
    }

    /// The distance if it is at most `cap`, or else a lower bound above `cap`.
    #[inline]
    pub fn to(&mut self, resource: ResourceId, cap: u32, work: &mut u64) -> u32 {
        loop {
            match self.marks[resource.0 as usize] {
                0 if self.frontier == self.queue.len() => return FAR,
                0 if self.depth >= cap => return self.depth + 1,
                0 => match self.is_one_further(resource.0, work) {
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
        for graph in self.routes.graphs {
            let Edges { neighbours, hubs, .. } = graph.edges(self.direction.reversed(), node);
            self.credit = self.credit.checked_sub(1 + neighbours.len()).filter(|_| hubs.is_empty())?;
            *work += neighbours.len() as u64 / 16;
            if neighbours.iter().any(|&neighbour| self.marks[neighbour as usize] != 0) {
                return Some(true);
            }
        }
        Some(false)
    }

    #[inline(never)]
    fn deepen(&mut self, work: &mut u64) {
        self.depth += 1;
        self.queue.reserve(self.marks.len() - self.queue.len());
        let (marks, mark, queue) = (&mut self.marks[..], self.depth as u16 + 1, &mut self.queue);
        let level = self.frontier..queue.len();
        self.frontier = level.end;
        let (nodes, supply) = (self.routes.nodes(), self.routes.supply);
        for (graph, passed) in self.routes.graphs.iter().zip(&mut self.passed) {
            passed.resize(graph.hubs.len(), false);
            let all_edges = &graph.edges[self.direction as usize][..];
            for at in level.clone() {
                let node = queue[at] as usize;
                if queue.len() == nodes {
                    break;
                } else if supply[node] > 0 {
                    *work += reach(marks, mark, queue, &all_edges[node].neighbours);
                    for &hub in
                        all_edges[node].hubs.iter().filter(|&&hub| !std::mem::replace(&mut passed[hub as usize], true))
                    {
                        *work += reach(marks, mark, queue, &graph.hubs[hub as usize][self.direction as usize]);
                    }
                }
            }
        }
        let degree = |&node: &u32| self.routes.graphs[0].edges(self.direction, node).neighbours.len();
        self.credit = self.queue[self.frontier..].iter().map(degree).sum::<usize>() / 2;
    }
}

/// Marks and queues the nodes that are new, and returns the steps that it took.
#[inline]
fn reach(marks: &mut [u16], mark: u16, queue: &mut Vec<u32>, nodes: &[u32]) -> u64 {
    for &next in nodes {
        if marks[next as usize] == 0 {
            marks[next as usize] = mark;
            queue.push(next);
        }
    }
    1 + nodes.len() as u64 / 16
}
