//! The most trades at the least cost, as an assignment problem.
//!
//! Each item receives exactly one item and is sent to exactly one. An item that receives itself doesn't trade, and
//! pays a cost that outweighs all others. So a result is a permutation of the items, and its cycles are the loops.
//!
//! The method is primal-dual. Each item has a *dual value* as a receiver and one as a sender, and no want costs less
//! than the sum of its two. A want that costs exactly that sum is *tight*. An assignment of tight wants costs the
//! sum of all dual values, so none is cheaper, and the cheapest assignments are exactly those of tight wants.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::list::{Item, ItemId, WantList};

pub(super) const NOBODY: ItemId = ItemId::MAX;

/// For each item, the items that it may receive. It is among them itself if it may go without a trade.
#[derive(Clone, Default)]
pub(super) struct WantGraph {
    starts: Vec<u32>,
    senders: Vec<ItemId>,
}

/// Who receives what.
#[derive(Clone, Default)]
pub(super) struct Assignment {
    /// For each item, the one that it receives.
    pub sender: Vec<ItemId>,
    /// For each item, the one that receives it.
    pub receiver: Vec<ItemId>,
}

impl WantGraph {
    pub fn new<I: IntoIterator<Item = ItemId>>(items: usize, mut senders_of: impl FnMut(ItemId) -> I) -> Self {
        let mut graph = Self { starts: vec![0], senders: Vec::new() };
        for item in 0..items as ItemId {
            graph.senders.extend(senders_of(item));
            graph.starts.push(graph.senders.len() as u32);
        }
        graph
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    fn edges(&self, item: ItemId) -> Range<usize> {
        self.starts[item as usize] as usize..self.starts[item as usize + 1] as usize
    }

    pub fn senders(&self, item: ItemId) -> &[ItemId] {
        &self.senders[self.edges(item)]
    }

    /// A cheapest assignment, by the cost of each receiver's getting each sender. Each want must lie on a cycle, and
    /// there must be an assignment.
    pub fn cheapest(&self, cost: impl Fn(ItemId, ItemId) -> i64) -> Assignment {
        let items: Vec<ItemId> = (0..self.len() as ItemId).collect();
        let of = |&receiver: &ItemId| self.senders(receiver).iter().map(move |&sender| (receiver, sender));
        let costs: Vec<i64> = items.iter().flat_map(of).map(|(receiver, sender)| cost(receiver, sender)).collect();
        let mut solver = PrimalDual::new(self, &costs);
        solver.solve_each(&self.components(|sender| sender));
        solver.assignment
    }

    /// A number for each item's strongly connected component, where an edge leads to `target` of its sender.
    pub fn components(&self, target: impl Fn(ItemId) -> ItemId) -> Vec<u32> {
        // Tarjan's algorithm, with a stack of our own, as a loop may be as long as the list.
        let (mut component, mut order, mut low) =
            (vec![NOBODY; self.len()], vec![NOBODY; self.len()], vec![0; self.len()]);
        let (mut open, mut path, mut visited): (Vec<ItemId>, Vec<(ItemId, usize)>, u32) = Default::default();
        for root in 0..self.len() as ItemId {
            path.extend((order[root as usize] == NOBODY).then_some((root, 0)));
            while let Some((item, position)) = path.pop() {
                let at = item as usize;
                if order[at] == NOBODY {
                    (order[at], low[at], visited) = (visited, visited, visited + 1);
                    open.push(item);
                }
                let mut rest = self.senders(item).iter().map(|&sender| target(sender)).enumerate().skip(position);
                let unvisited = rest.find(|&(_, next)| {
                    let next = next as usize;
                    if order[next] != NOBODY && component[next] == NOBODY {
                        low[at] = low[at].min(low[next]);
                    }
                    order[next] == NOBODY
                });
                if let Some((position, next)) = unvisited {
                    path.extend([(item, position), (next, 0)]);
                } else if low[at] == order[at] {
                    while let Some(member) = open.pop_if(|member| order[*member as usize] >= order[at]) {
                        component[member as usize] = item;
                    }
                }
            }
        }
        component
    }
}

impl Assignment {
    /// Nothing trades.
    pub fn idle(items: usize) -> Self {
        Self { sender: (0..items as ItemId).collect(), receiver: (0..items as ItemId).collect() }
    }

    /// In each of the loops, each item receives the next.
    pub fn of_loops<'l>(items: usize, loops: impl IntoIterator<Item = &'l Vec<ItemId>>) -> Self {
        let mut result = Self::idle(items);
        let pairs = loops.into_iter().flat_map(|it| it.iter().zip(it.iter().cycle().skip(1)));
        for (&receiver, &sender) in pairs {
            result.give(receiver, sender);
        }
        result
    }

    pub fn trades(&self, item: ItemId) -> bool {
        self.sender[item as usize] != item
    }

    pub fn give(&mut self, receiver: ItemId, sender: ItemId) {
        (self.sender[receiver as usize], self.receiver[sender as usize]) = (sender, receiver);
    }

    /// The item's loop, in which each item receives the next.
    pub fn loop_of(&self, first: ItemId) -> impl Iterator<Item = ItemId> {
        std::iter::successors(Some(first), move |&item| Some(self.sender[item as usize]).filter(|&next| next != first))
    }

    /// Every loop, each from its lowest item on.
    pub fn loops(&self) -> Vec<Vec<ItemId>> {
        let (mut loops, mut is_listed) = (Vec::new(), vec![false; self.sender.len()]);
        for first in (0..self.sender.len() as ItemId).filter(|&item| self.trades(item)) {
            if !is_listed[first as usize] {
                loops.push(self.loop_of(first).inspect(|&item| is_listed[item as usize] = true).collect());
            }
        }
        loops
    }
}

/// What the costs of an assignment are.
#[derive(Clone, Copy)]
pub(super) struct Objective {
    /// A want costs its priority times this.
    scale: i64,
    /// The cost of a real item that doesn't trade.
    nontrade: i64,
}

impl WantList {
    /// The most trades first, whatever they cost.
    pub(super) fn most_trades(&self) -> Objective {
        Objective { scale: 1, nontrade: self.dearest_wants().map(|(cost, _)| cost).sum::<u64>() as i64 + 1 }
    }

    /// What the list's options ask for. Where a trade costs as much as none, the trade wins.
    pub(super) fn objective(&self) -> Objective {
        let (most, scale) = (self.most_trades(), self.items.len() as i64 + 1);
        match self.options.nontrade_cost {
            Some(cost) if cost < most.nontrade as u64 => Objective { scale, nontrade: cost as i64 * scale + 1 },
            _ => most,
        }
    }

    fn dearest_wants(&self) -> impl Iterator<Item = (u64, ItemId)> {
        self.ids().map(|id| {
            (
                self.item(id)
                    .wants
                    .iter()
                    .map(|want| want.cost)
                    .chain(self.item(id).ask.map(|it| it.cost))
                    .max()
                    .unwrap_or(0),
                id,
            )
        })
    }

    /// The item with the dearest want, if duals could overflow. None exceeds the cost of a path through all items.
    pub(super) fn too_dear(&self) -> Option<ItemId> {
        let (sum, items): (u128, _) =
            (self.dearest_wants().map(|(cost, _)| u128::from(cost)).sum(), self.items.len() as u128 + 1);
        let scale = if self.options.nontrade_cost.is_some_and(|cost| u128::from(cost) <= sum) { items } else { 1 };
        let largest = (sum + 1).saturating_mul(scale).saturating_mul(items);
        self.dearest_wants().max().filter(|_| largest > i64::MAX as u128 / 8).map(|(_, id)| id)
    }

    /// A cheapest assignment among the items that are free, and the graph of the wants that are tight.
    pub(super) fn cheapest(&self, objective: Objective, is_free: &[bool]) -> (Assignment, WantGraph) {
        let wants = |item: ItemId| {
            self.item(item).wants.iter().filter(move |want| is_free[item as usize] && is_free[want.item as usize])
        };
        // A want that lies on no cycle can't be part of a loop.
        let component =
            WantGraph::new(self.items.len(), |item| wants(item).map(|want| want.item)).components(|sender| sender);
        let usable = |item: ItemId| {
            wants(item).filter(|want| component[want.item as usize] == component[item as usize]).collect::<Vec<_>>()
        };
        let mut costs = Vec::new();
        let graph = WantGraph::new(self.items.len(), |item| {
            let wants = usable(item);
            let idle = if self.item(item).is_dummy || wants.is_empty() { 0 } else { objective.nontrade };
            costs.extend([idle].into_iter().chain(wants.iter().map(|want| want.cost as i64 * objective.scale)));
            [item].into_iter().chain(wants.into_iter().map(|want| want.item))
        });
        let mut solver = PrimalDual::new(&graph, &costs);
        solver.solve_each(&component);
        let tight = WantGraph::new(graph.len(), |item| solver.tight(item));
        (solver.assignment, tight)
    }
}

struct PrimalDual<'g> {
    graph: &'g WantGraph,
    costs: &'g [i64],
    assignment: Assignment,
    receiver_dual: Vec<i64>,
    sender_dual: Vec<i64>,
    /// For each sender, its distance in the present round.
    distance: Vec<i64>,
    /// The senders of the wants that are tight in the present round, and for each receiver its part of them.
    tight: Vec<ItemId>,
    tight_of: Vec<Range<usize>>,
    /// For each receiver, the rest of its part that may still hold a sender whom nobody receives.
    unchecked: Vec<Range<usize>>,
    /// For each sender, the last pass of augmenting that has reached it.
    reached_in: Vec<u32>,
    pass: u32,
}

impl<'g> PrimalDual<'g> {
    fn new(graph: &'g WantGraph, costs: &'g [i64]) -> Self {
        let (nobody, zeros) = (vec![NOBODY; graph.len()], vec![0; graph.len()]);
        Self {
            graph,
            costs,
            assignment: Assignment { sender: nobody.clone(), receiver: nobody },
            receiver_dual: zeros.clone(),
            sender_dual: zeros.clone(),
            distance: zeros,
            tight: Vec::new(),
            tight_of: vec![0..0; graph.len()],
            unchecked: vec![0..0; graph.len()],
            reached_in: vec![0; graph.len()],
            pass: 0,
        }
    }

    /// By how much the want's cost exceeds its two dual values.
    fn slack(&self, receiver: ItemId, edge: usize) -> i64 {
        self.costs[edge] - self.receiver_dual[receiver as usize] - self.sender_dual[self.graph.senders[edge] as usize]
    }

    fn tight(&self, receiver: ItemId) -> impl Iterator<Item = ItemId> {
        self.graph
            .edges(receiver)
            .filter(move |&edge| self.slack(receiver, edge) == 0)
            .map(|edge| self.graph.senders[edge])
    }

    /// Assigns one component after another. No want may lead from one to another.
    fn solve_each(&mut self, component: &[u32]) {
        let mut groups: Vec<ItemId> = (0..self.graph.len() as ItemId).collect();
        groups.sort_by_key(|&item| component[item as usize]);
        for group in groups.chunk_by(|&a, &b| component[a as usize] == component[b as usize]) {
            self.solve(group);
        }
        assert!((0..self.graph.len() as ItemId).all(|it| self.is_proved(it)), "a bug left an assignment unproved");
    }

    /// Whether the receiver gets a tight want that no other gets, and none of its wants has a negative slack.
    fn is_proved(&self, receiver: ItemId) -> bool {
        let sender = self.assignment.sender[receiver as usize];
        self.assignment.receiver[sender as usize] == receiver
            && self.tight(receiver).any(|it| it == sender)
            && self.graph.edges(receiver).all(|edge| self.slack(receiver, edge) >= 0)
    }

    /// Assigns the items of one component. Each round serves at least one more receiver.
    fn solve(&mut self, group: &[ItemId]) {
        let mut waiting = group.to_vec();
        while !waiting.is_empty() {
            self.move_duals(group, &waiting);
            self.list_tight(group);
            loop {
                let before = waiting.len();
                self.pass += 1;
                waiting.retain(|&receiver| !self.augment(receiver));
                if waiting.len() == before {
                    break;
                }
            }
        }
    }

    /// Moves the dual values so that the cheapest way from a waiting receiver to each sender becomes tight.
    ///
    /// The way may take a sender from its receiver, who then takes another. Dijkstra's algorithm finds it, by slack.
    fn move_duals(&mut self, group: &[ItemId], waiting: &[ItemId]) {
        for &item in group {
            self.distance[item as usize] = i64::MAX;
        }
        let (mut queue, mut farthest) = (BinaryHeap::new(), 0);
        for &receiver in waiting {
            self.relax(receiver, 0, &mut queue);
        }
        while let Some(Reverse((distance, sender))) = queue.pop() {
            let receiver = self.assignment.receiver[sender as usize];
            if distance == self.distance[sender as usize] {
                farthest = distance;
                if receiver != NOBODY {
                    self.relax(receiver, distance, &mut queue);
                }
            }
        }
        for &sender in group {
            let (distance, receiver) =
                (self.distance[sender as usize].min(farthest), self.assignment.receiver[sender as usize]);
            self.sender_dual[sender as usize] += distance;
            if receiver != NOBODY {
                self.receiver_dual[receiver as usize] -= distance;
            }
        }
    }

    fn relax(&mut self, receiver: ItemId, distance: i64, queue: &mut BinaryHeap<Reverse<(i64, ItemId)>>) {
        for edge in self.graph.edges(receiver) {
            let (sender, through) = (self.graph.senders[edge], distance + self.slack(receiver, edge));
            if through < self.distance[sender as usize] {
                self.distance[sender as usize] = through;
                queue.push(Reverse((through, sender)));
            }
        }
    }

    fn list_tight(&mut self, group: &[ItemId]) {
        let mut tight = std::mem::take(&mut self.tight);
        tight.clear();
        for &receiver in group {
            let start = tight.len();
            tight.extend(self.tight(receiver));
            self.tight_of[receiver as usize] = start..tight.len();
            self.unchecked[receiver as usize] = start..tight.len();
        }
        self.tight = tight;
    }

    /// Serves the receiver along tight wants, by a path through senders that this pass hasn't reached yet.
    ///
    /// As in the method of Pothen and Fan, it looks for a free sender before it goes deeper, and every other pass takes
    /// the wants in reverse. Both keep a large list from wasting its passes.
    fn augment(&mut self, first: ItemId) -> bool {
        let mut path = vec![(first, self.tight_of[first as usize].clone())];
        while let Some((receiver, edges)) = path.last_mut() {
            let is_free = |sender: &ItemId| self.assignment.receiver[*sender as usize] == NOBODY;
            if let Some(mut sender) = self.unchecked[*receiver as usize].by_ref().map(|at| self.tight[at]).find(is_free)
            {
                for (receiver, _) in path.into_iter().rev() {
                    let let_go = self.assignment.sender[receiver as usize];
                    self.assignment.give(receiver, sender);
                    sender = let_go;
                }
                return true;
            }
            let is_open = |&at: &usize| self.reached_in[self.tight[at] as usize] != self.pass;
            match if self.pass % 2 == 1 { edges.find(is_open) } else { edges.rfind(is_open) } {
                Some(at) => {
                    let sender = self.tight[at] as usize;
                    let rival = self.assignment.receiver[sender];
                    self.reached_in[sender] = self.pass;
                    path.push((rival, self.tight_of[rival as usize].clone()));
                }
                None => _ = path.pop(),
            }
        }
        false
    }
}

/// What makes one result better than another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Figures {
    pub trades: usize,
    pub cost: u64,
    pub users: usize,
}

impl WantList {
    /// The cost of the receiver's want for the sender, or else of its ask.
    pub(super) fn cost(&self, receiver: ItemId, sender: ItemId) -> u64 {
        let Item { wants, ask, .. } = self.item(receiver);
        wants.iter().find(|want| want.item == sender).map(|want| want.cost).or(ask.map(|ask| ask.cost)).unwrap_or(0)
    }

    pub(super) fn figures(&self, result: &Assignment) -> Figures {
        let trading = || self.ids().filter(|&item| result.trades(item) && !self.item(item).is_dummy);
        Figures {
            trades: trading().filter(|&item| self.item(item).is_real()).count(),
            cost: trading().map(|item| self.cost(item, result.sender[item as usize])).sum(),
            users: trading().map(|item| self.item(item).owner).collect::<rustc_hash::FxHashSet<_>>().len(),
        }
    }
}
