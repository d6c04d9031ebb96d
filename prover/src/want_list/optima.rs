//! All results with the most trades and the least cost, and the steps from one of them to another.
//!
//! A *rotation* is such a step: an item takes another's sender, that one takes a third's, and so on, until one takes
//! the sender that the first has let go. Any two of these results differ by rotations along tight wants.

use std::collections::VecDeque;

use super::assignment::{Assignment, NOBODY, WantGraph};
use super::list::{ItemId, Owner, WantList};

/// Each receiver with the sender that it is to get.
pub(super) type Rotation = Vec<(ItemId, ItemId)>;

pub(super) struct Optima<'l> {
    pub list: &'l WantList,
    /// The wants that some optimal result uses.
    pub graph: WantGraph,
    /// The result that it stands at.
    pub now: Assignment,
    /// For each user, how many of their real items trade.
    trading: Vec<u32>,
    /// How many users trade.
    pub users: usize,
    /// For each receiver that the last search has reached, the one that takes its sender.
    taken_by: Vec<ItemId>,
    /// Those receivers.
    pub reached: Vec<ItemId>,
}

impl<'l> Optima<'l> {
    pub fn new(list: &'l WantList, now: Assignment, tight: &WantGraph) -> Self {
        // A want lies on a rotation only if its receiver and its sender's receiver can reach each other.
        let component = tight.components(|sender| now.receiver[sender as usize]);
        let is_used = |item: ItemId, sender: ItemId| {
            component[item as usize] == component[now.receiver[sender as usize] as usize]
        };
        let graph = WantGraph::new(tight.len(), |item| {
            tight.senders(item).iter().copied().filter(move |&sender| is_used(item, sender))
        });
        let mut trading = vec![0; list.users.len()];
        for item in list.ids().filter(|&item| now.trades(item) && !list.item(item).is_dummy) {
            trading[list.item(item).owner as usize] += 1;
        }
        let users = trading.iter().filter(|&&count| count > 0).count();
        Self { list, taken_by: vec![NOBODY; graph.len()], graph, now, trading, users, reached: Vec::new() }
    }

    pub fn is_trading(&self, user: Owner) -> bool {
        self.trading[user as usize] > 0
    }

    /// Whether its owner would stop trading if the item did.
    pub fn is_last_trade(&self, item: ItemId) -> bool {
        let it = self.list.item(item);
        !it.is_dummy && self.trading[it.owner as usize] == 1
    }

    /// A shortest rotation in which `first` gets one of these senders, and no item stops trading unless `may_stop`.
    pub fn rotation(
        &mut self,
        first: ItemId,
        senders: &[ItemId],
        may_stop: impl Fn(&Self, ItemId) -> bool,
    ) -> Option<Rotation> {
        for item in self.reached.drain(..) {
            self.taken_by[item as usize] = NOBODY;
        }
        let (let_go, mut queue) = (self.now.sender[first as usize], VecDeque::from([first]));
        while let Some(receiver) = queue.pop_front() {
            for &sender in if receiver == first { senders } else { self.graph.senders(receiver) } {
                let rival = self.now.receiver[sender as usize];
                if rival == receiver
                    || self.taken_by[rival as usize] != NOBODY
                    || (sender == receiver && !may_stop(self, receiver))
                {
                    continue;
                }
                if sender == let_go {
                    let earlier = std::iter::successors(Some(receiver), |&it| {
                        Some(self.taken_by[it as usize]).filter(|_| it != first)
                    });
                    let steps = earlier
                        .filter(|&it| it != first)
                        .map(|it| (self.taken_by[it as usize], self.now.sender[it as usize]));
                    return Some(steps.chain([(receiver, let_go)]).collect());
                }
                self.taken_by[rival as usize] = receiver;
                self.reached.push(rival);
                queue.push_back(rival);
            }
        }
        None
    }

    pub fn was_reached(&self, item: ItemId) -> bool {
        self.taken_by[item as usize] != NOBODY
    }

    pub fn move_to(&mut self, result: &Assignment) {
        self.rotate(&self.list.ids().map(|item| (item, result.sender[item as usize])).collect());
    }

    /// Makes the rotation, and returns the one that undoes it.
    pub fn rotate(&mut self, rotation: &Rotation) -> Rotation {
        let undo = rotation.iter().map(|&(receiver, _)| (receiver, self.now.sender[receiver as usize])).collect();
        for &(receiver, sender) in rotation {
            let (item, traded) = (self.list.item(receiver), self.now.trades(receiver));
            self.now.give(receiver, sender);
            if !item.is_dummy && traded != (sender != receiver) {
                let count = &mut self.trading[item.owner as usize];
                self.users -= usize::from(*count > 0);
                *count = if traded { *count - 1 } else { *count + 1 };
                self.users += usize::from(*count > 0);
            }
        }
        undo
    }
}
