//! The market with its users left out: an edge from each price of a rule to each label of its one head.
//!
//! A sequence of instances is a path here, so distances bound its length from below.

use muac_verifier::{ResourceId, RuleId};
use rustc_hash::FxHashMap;

use crate::market::rule::OwnedRule;
use crate::search::constants::FAR;
use crate::{Market, UserId};

/// A resource's place in a table. Money has the first, and the cards follow.
#[inline]
pub(crate) fn node(resource: ResourceId) -> u32 {
    resource.0.wrapping_add(1)
}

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
    junctions: Vec<u32>,
}

/// A rule with choices on both sides is a *junction*: a node between its prices and heads that takes no step, so that
/// 100 choices for 1,000 make 1,100 edges.
#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    /// By direction, and then by resource.
    edges: [Vec<Edges>; 2],
    /// Each junction's resources, by direction.
    junctions: Vec<[Vec<u32>; 2]>,
    junction_of: FxHashMap<(UserId, Option<RuleId>), u32>,
    unused_junctions: Vec<u32>,
}

fn is_junction(owned: OwnedRule<'_>) -> bool {
    owned.atom(0).has_choice() && owned.prices().any(|price| price.has_choice())
}

/// The labels under which the rule's one head may give. It names no set.
#[inline]
fn head_labels(market: &Market, owned: OwnedRule<'_>) -> impl Iterator<Item = ResourceId> {
    owned.atom(0).choices().flat_map(|item| market.labels(item))
}

/// Calls `each` with the price and the head of each edge.
#[inline]
fn for_each_edge(market: &Market, owned: OwnedRule<'_>, mut each: impl FnMut(u32, u32)) {
    for price in owned.prices() {
        for from in price.choices() {
            head_labels(market, owned).for_each(|to| each(node(from), node(to)));
        }
    }
}

impl Graph {
    pub fn grow(&mut self, resources: usize) {
        for edges in &mut self.edges {
            edges.resize_with(resources, Edges::default);
        }
    }

    /// Adds a rule that promises one transfer. The graph is of no use until it is [sorted](Self::sort).
    #[inline]
    pub fn push(&mut self, market: &Market, owned: OwnedRule<'_>) {
        if is_junction(owned) {
            return self.insert_junction(market, owned);
        }
        for_each_edge(market, owned, |from, to| {
            self.edges[Direction::Forward as usize][from as usize].neighbours.push(to)
        });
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
        for &from in backward.iter().flat_map(|edges| &edges.neighbours) {
            degrees[from as usize] += 1;
        }
        for (edges, degree) in forward.iter_mut().zip(degrees) {
            edges.neighbours = Vec::with_capacity(degree);
        }
        for (to, edges) in (0..).zip(backward.iter()) {
            for &from in &edges.neighbours {
                forward[from as usize].neighbours.push(to);
            }
        }
    }

    pub fn insert(&mut self, market: &Market, owned: OwnedRule<'_>) {
        if is_junction(owned) {
            return self.insert_junction(market, owned);
        }
        for_each_edge(market, owned, |from, to| {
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

    pub fn remove(&mut self, market: &Market, owned: OwnedRule<'_>) {
        if let Some(junction) = self.junction_of.remove(&(owned.owner, owned.id)) {
            for (edges, ends) in self.edges.iter_mut().rev().zip(std::mem::take(&mut self.junctions[junction as usize]))
            {
                for end in ends {
                    remove_sorted(&mut edges[end as usize].junctions, junction);
                }
            }
            return self.unused_junctions.push(junction);
        }
        for_each_edge(market, owned, |from, to| {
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

    fn insert_junction(&mut self, market: &Market, owned: OwnedRule<'_>) {
        let junction = self.unused_junctions.pop().unwrap_or(self.junctions.len() as u32);
        self.junctions.resize_with(self.junctions.len().max(junction as usize + 1), Default::default);
        let ends: [Vec<u32>; 2] = [
            head_labels(market, owned).map(node).collect(),
            owned.prices().flat_map(|price| price.choices()).map(node).collect(),
        ];
        for (edges, ends) in self.edges.iter_mut().rev().zip(&ends) {
            for &end in ends {
                insert_sorted(&mut edges[end as usize].junctions, junction);
            }
        }
        self.junctions[junction as usize] = ends;
        self.junction_of.insert((owned.owner, owned.id), junction);
    }

    fn edges(&self, direction: Direction, node: u32) -> &Edges {
        &self.edges[direction as usize][node as usize]
    }
}

fn insert_sorted(list: &mut Vec<u32>, item: u32) {
    list.insert(list.partition_point(|&other| other < item), item);
}

fn remove_sorted(list: &mut Vec<u32>, item: u32) {
    if let Ok(at) = list.binary_search(&item) {
        _ = list.remove(at);
    }
}

/// The graphs that one request may use, as one.
#[derive(Clone, Copy)]
pub(crate) struct Graphs<'g> {
    pub(super) all: &'g [Graph],
    /// For each resource, how many there are. No path leads through one that nobody holds.
    pub(super) supply: &'g [u64],
    /// How many nodes a path can reach at most: all, or all but money.
    pub(super) reachable: usize,
}

impl Graphs<'_> {
    pub fn nodes(self) -> usize {
        self.supply.len()
    }

    /// False only where no rule gives the resource for itself.
    pub fn may_loop(self, resource: ResourceId) -> bool {
        let edges = self.all.iter().map(|graph| graph.edges(Direction::Forward, node(resource)));
        edges
            .into_iter()
            .any(|edges| !edges.junctions.is_empty() || edges.neighbours.binary_search(&node(resource)).is_ok())
    }
}

/// A breadth-first search that goes only as deep as it is asked to.
pub(crate) struct Distances<'g> {
    graphs: Graphs<'g>,
    direction: Direction,
    /// One more than the distance, or 0 for a node that isn't reached yet.
    marks: Vec<u16>,
    /// By graph, the junctions that were passed.
    passed: [Vec<bool>; 2],
    /// The reached nodes by distance. Those from `frontier` on are at `depth`.
    queue: Vec<u32>,
    frontier: usize,
    depth: u32,
    /// How many more edges may be looked at from the far side before going a level deeper is cheaper.
    credit: usize,
}

impl<'g> Distances<'g> {
    pub fn new(graphs: Graphs<'g>, direction: Direction, starts: impl IntoIterator<Item = ResourceId>) -> Self {
        let mut marks = vec![0; graphs.nodes()];
        let starts = starts.into_iter().map(node);
        let queue = starts.filter(|&node| std::mem::replace(&mut marks[node as usize], 1) == 0).collect();
        Self { graphs, direction, marks, passed: Default::default(), queue, frontier: 0, depth: 0, credit: 0 }
    }

    /// The distance if it is at most `cap`, or else a lower bound above `cap`.
    #[inline]
    pub fn to(&mut self, resource: ResourceId, cap: u32, work: &mut u64) -> u32 {
        loop {
            match self.marks[node(resource) as usize] {
                0 if self.frontier == self.queue.len() => return FAR,
                0 if self.depth >= cap => return self.depth + 1,
                0 => match self.is_one_further(node(resource), work) {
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
        for graph in self.graphs.all {
            let Edges { neighbours, junctions, .. } = graph.edges(self.direction.reversed(), node);
            self.credit = self.credit.checked_sub(1 + neighbours.len()).filter(|_| junctions.is_empty())?;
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
        let Graphs { reachable, supply, .. } = self.graphs;
        for (graph, passed) in self.graphs.all.iter().zip(&mut self.passed) {
            passed.resize(graph.junctions.len(), false);
            let all_edges = &graph.edges[self.direction as usize][..];
            for at in level.clone() {
                let node = queue[at] as usize;
                if queue.len() >= reachable {
                    break;
                } else if supply[node] > 0 {
                    *work += reach(marks, mark, queue, &all_edges[node].neighbours);
                    for &junction in all_edges[node]
                        .junctions
                        .iter()
                        .filter(|&&junction| !std::mem::replace(&mut passed[junction as usize], true))
                    {
                        *work +=
                            reach(marks, mark, queue, &graph.junctions[junction as usize][self.direction as usize]);
                    }
                }
            }
        }
        let degree = |&node: &u32| self.graphs.all[0].edges(self.direction, node).neighbours.len();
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
