//! Possession: whether, and in which order, each giver holds what they give.

use std::collections::BTreeMap;

use muac_verifier::ResourceId;

use crate::market::rule::Transfer;
use crate::{Market, UserId};

/// A resource, and the users who pass it on though no copy of it ever reaches them.
pub(crate) fn stranded(
    market: &Market,
    edges: &[(UserId, ResourceId, Option<UserId>)],
) -> Option<(ResourceId, Vec<UserId>)> {
    let mut unheld = edges
        .iter()
        .filter(|&&(from, resource, _)| resource != ResourceId::MONEY && market.holding(from, resource) == 0);
    unheld.find_map(|&(_, resource, _)| {
        let of_resource: Vec<_> =
            edges.iter().filter(|edge| edge.1 == resource).map(|&(from, _, to)| (from, to)).collect();
        let users = unreached(&of_resource, |user| market.holding(user, resource) > 0);
        (!users.is_empty()).then_some((resource, users))
    })
}

/// The nodes, ascending, that an edge leaves though no path from a holder leads to them.
pub(crate) fn unreached<N: Copy + Ord>(edges: &[(N, Option<N>)], holds: impl Fn(N) -> bool) -> Vec<N> {
    let mut targets: BTreeMap<N, Vec<N>> = BTreeMap::new();
    edges.iter().for_each(|&(from, to)| targets.entry(from).or_default().extend(to));
    let mut queue: Vec<N> = targets.keys().copied().filter(|&node| holds(node)).collect();
    while let Some(node) = queue.pop() {
        queue.extend(targets.remove(&node).into_iter().flatten());
    }
    targets.into_keys().collect()
}

/// The transfers in an order that can be replayed, if there is one. It follows the chain from `first` where it can.
pub(crate) fn executable_order(market: &Market, first: UserId, transfers: &[Transfer]) -> Option<Vec<Transfer>> {
    let mut sorted = transfers.to_vec();
    sorted.sort_by_key(|transfer| (transfer.resource, transfer.from, transfer.to));
    // One resource's order doesn't bear on another's. Each queue is kept back to front.
    let mut queues: Vec<Vec<Transfer>> = sorted
        .chunk_by(|a, b| a.resource == b.resource)
        .map(|group| order_one_resource(market, group))
        .collect::<Option<_>>()?;
    let (mut order, mut last_receiver) = (Vec::with_capacity(transfers.len()), first);
    while !queues.is_empty() {
        let next = queues.iter().position(|queue| queue.last().is_some_and(|it| it.from == last_receiver)).unwrap_or(0);
        let transfer = queues[next].pop()?;
        if queues[next].is_empty() {
            queues.remove(next);
        }
        last_receiver = transfer.to;
        order.push(transfer);
    }
    Some(order)
}

/// Gives the order back to front. `group` is sorted by giver. Payments may come in any order.
fn order_one_resource(market: &Market, group: &[Transfer]) -> Option<Vec<Transfer>> {
    if group[0].resource == ResourceId::MONEY {
        return Some(group.to_vec());
    } else if let [only] = group {
        return (market.holding(only.from, only.resource) > 0).then(|| vec![*only]);
    }
    let edges: Vec<(usize, usize)> =
        group.iter().map(|transfer| (transfer.from.index(), transfer.to.index())).collect();
    let order = walk(&edges, |user| market.holding(UserId(user as u32), group[0].resource) as usize)?;
    Some(order.into_iter().rev().map(|edge| group[edge]).collect())
}

/// An order of the edges in which a token is always at hand, given how many each node starts with.
///
/// Taking any possible edge first can carry the only token past a loop that needs it. So an outside node
/// is joined to where tokens start and end, and an Euler circuit from there gives one whole path per token.
pub(crate) fn walk(edges: &[(usize, usize)], tokens: impl Fn(usize) -> usize) -> Option<Vec<usize>> {
    let mut nodes: Vec<usize> = edges.iter().flat_map(|&(from, to)| [from, to]).collect();
    nodes.sort_unstable();
    nodes.dedup();
    let (outside, local) = (nodes.len(), |node: usize| nodes.partition_point(|&other| other < node));
    let mut leaving: Vec<Vec<(usize, Option<usize>)>> = vec![Vec::new(); nodes.len() + 1];
    let mut arriving = vec![0; nodes.len()];
    for (edge, &(from, to)) in edges.iter().enumerate().rev() {
        leaving[local(from)].push((local(to), Some(edge)));
        arriving[local(to)] += 1;
    }
    for node in (0..outside).rev() {
        let starting = tokens(nodes[node]).min(leaving[node].len());
        let ending = (starting + arriving[node]).checked_sub(leaving[node].len())?;
        leaving[outside].extend(std::iter::repeat_n((node, None), starting));
        leaving[node].splice(0..0, std::iter::repeat_n((outside, None), ending));
    }
    let (mut path, mut order) = (vec![(outside, None)], Vec::with_capacity(edges.len()));
    while let Some(&(node, via)) = path.last() {
        match leaving[node].pop() {
            Some(step) => path.push(step),
            None => {
                path.pop();
                order.extend(via);
            }
        }
    }
    order.reverse();
    (order.len() == edges.len()).then_some(order)
}
