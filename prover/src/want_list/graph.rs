//! Clears a want list that has no text: only items, owners and wants.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::list::{Item, Want, WantList};

/// An item, or a dummy. Owners and items count from 0.
pub(crate) struct BareItem {
    pub owner: u32,
    pub is_dummy: bool,
    pub wants: Vec<u32>,
}

/// The loops, dummies included, in which each item receives the next.
pub(crate) struct Loops {
    pub loops: Vec<Vec<u32>>,
    pub is_optimal: bool,
    pub at_most: usize,
}

/// As [`WantList::clear`], where every want is as good as another.
pub(crate) fn clear_graph(
    nodes: Vec<BareItem>,
    max_transfers: usize,
    time_limit: Duration,
    stop: &AtomicBool,
) -> Loops {
    let users = vec![String::new(); nodes.iter().map(|node| node.owner as usize + 1).max().unwrap_or(0)];
    let item = |BareItem { owner, is_dummy, wants }| {
        let wants = wants.into_iter().map(|item| Want { item, cost: u64::from(!is_dummy) }).collect();
        Item { name: String::new(), owner, has_user: true, is_dummy, wants, span: 0..0, bid: None, ask: None }
    };
    let list = WantList { items: nodes.into_iter().map(item).collect(), users, ..WantList::default() };
    let (result, is_optimal, at_most) = list.solve(Some(max_transfers), time_limit, stop);
    Loops { loops: result.loops(), is_optimal, at_most }
}
