//! Among the results with the most trades and the least cost, one in which the most users trade.
//!
//! A *core* is a set of users who can't all trade in any such result, as when two of them want only the same item. The
//! users who are left out must include one of each core. So this leaves out the fewest users that meet all cores that
//! are known, and searches for a result in which everyone else trades. If there is one, it is the best. If not, the
//! search has found a new core.

use super::Clock;
use super::assignment::Assignment;
use super::hitting_set::{Users, smallest_hitting_set};
use super::list::{ItemId, Owner};
use super::optima::Optima;

const COUNTING_ROUNDS: usize = 8;
/// Larger cores are slow to find and prove little, so a good result comes first.
const SMALL_CORE: usize = 20;
/// How many rounds of a random walk in a row may bring no gain.
const PATIENCE: usize = 200;

enum Failure {
    Core(Users),
    OutOfTime,
}

/// Moves to the best result that it finds, and returns whether that is proved to have the most users.
pub(super) fn maximize(optima: &mut Optima<'_>, is_late: Clock<'_>) -> bool {
    let mut search = UserSearch::new(optima);
    let at_most = search.counting_bound(is_late);
    let is_proved = search.most_users == at_most
        || search.meets_cores(SMALL_CORE, is_late)
        || search.walks_to(at_most, is_late)
        || search.meets_cores(usize::MAX, is_late);
    let best = std::mem::take(&mut search.best);
    optima.move_to(&best);
    is_proved
}

struct UserSearch<'s, 'l> {
    optima: &'s mut Optima<'l>,
    /// The users who trade in some result.
    candidates: Vec<Owner>,
    /// For each user, their real items that trade in some result.
    items: Vec<Vec<ItemId>>,
    /// The items that the search has decided must trade.
    is_forced: Vec<bool>,
    /// The result with the most users so far, and how many those are.
    best: Assignment,
    most_users: usize,
}

/// The search's decision that one user trades, by one of their items after another.
struct Inclusion {
    user: Owner,
    /// How many of the items have been tried.
    tried: usize,
    /// The users of earlier decisions that have stood in the way of those items.
    culprits: Users,
    /// All users whose trading the failures so far rest on.
    core: Users,
}

impl Inclusion {
    fn new(user: Owner) -> Self {
        Self { user, tried: 0, culprits: Users::new(), core: Users::from([user]) }
    }
}

impl<'s, 'l> UserSearch<'s, 'l> {
    fn new(optima: &'s mut Optima<'l>) -> Self {
        let list = optima.list;
        let mut items = vec![Vec::new(); list.users.len()];
        for item in list.ids().filter(|&item| !list.item(item).is_dummy && optima.graph.senders(item) != [item]) {
            items[list.item(item).owner as usize].push(item);
        }
        let mut candidates: Vec<Owner> =
            (0..items.len() as Owner).filter(|&user| !items[user as usize].is_empty()).collect();
        // Those with the fewest ways to trade fail soonest.
        candidates.sort_by_key(|&user| items[user as usize].len());
        let (best, most_users) = (optima.now.clone(), optima.users);
        Self { optima, candidates, items, is_forced: vec![false; list.items.len()], best, most_users }
    }

    fn note_result(&mut self) {
        if self.optima.users > self.most_users {
            (self.best, self.most_users) = (self.optima.now.clone(), self.optima.users);
        }
    }

    /// Where many users compete for a few trades, cores are large and many, and counting proves more.
    ///
    /// For any set of *counted* users, no result has more users than the others plus the most trades that the counted
    /// ones can make. That is an assignment problem again. It counts those who are left out, and those in their way.
    fn counting_bound(&mut self, is_late: Clock<'_>) -> usize {
        let mut counted: Users =
            self.candidates.iter().copied().filter(|&user| self.items[user as usize].len() == 1).collect();
        let mut at_most = self.candidates.len();
        for _ in 0..COUNTING_ROUNDS {
            let (list, graph) = (self.optima.list, &self.optima.graph);
            let is_counted = |item: ItemId| !list.item(item).is_dummy && counted.contains(&list.item(item).owner);
            let result = graph.cheapest(|receiver, sender| i64::from(receiver == sender && is_counted(receiver)));
            let trades = list.ids().filter(|&item| is_counted(item) && result.trades(item)).count();
            at_most = at_most.min(self.candidates.len() - counted.len() + trades);
            self.optima.move_to(&result);
            self.note_result();
            let before = counted.len();
            if self.most_users < at_most {
                counted.extend(self.include_greedily(is_late));
            }
            if self.most_users == at_most || counted.len() == before {
                break;
            }
        }
        at_most
    }

    /// Makes one user after another trade, and takes no decision back. Returns those who are left out, or in their way.
    fn include_greedily(&mut self, is_late: Clock<'_>) -> Users {
        self.is_forced.fill(false);
        let (mut left_out, mut contending) = (Users::new(), Users::new());
        while let Some(user) = self.next_idle(&left_out).filter(|_| !is_late()) {
            let mut decision = Inclusion::new(user);
            if !self.try_next_item(&mut decision) {
                left_out.insert(user);
                contending.extend(decision.culprits);
            }
        }
        self.note_result();
        &left_out | &contending
    }

    /// A random walk in which idle users take the place of others. Now and then that makes room for one more.
    fn walks_to(&mut self, at_most: usize, is_late: Clock<'_>) -> bool {
        let mut random = fastrand::Rng::with_seed(1);
        self.optima.move_to(&self.best);
        let mut failures = 0;
        while self.most_users < at_most && failures < PATIENCE && !is_late() {
            let idle: Vec<Owner> = self.candidates.iter().copied().filter(|&it| !self.optima.is_trading(it)).collect();
            for user in idle {
                let items = &self.items[user as usize];
                self.take_a_place(items[random.usize(..items.len())], &mut random);
            }
            failures = if self.optima.users > self.most_users { 0 } else { failures + 1 };
            self.note_result();
        }
        self.most_users == at_most
    }

    /// Makes the item trade, at the cost of at most one other user's trading.
    fn take_a_place(&mut self, item: ItemId, random: &mut fastrand::Rng) {
        let optima = &mut *self.optima;
        let (senders, before) = (optima.graph.senders(item).to_vec(), optima.users);
        let rotation = optima.rotation(item, &senders, |optima, it| !optima.is_last_trade(it)).or_else(|| {
            let rivals: Vec<ItemId> = optima
                .reached
                .iter()
                .copied()
                .filter(|&it| optima.now.trades(it) && optima.is_last_trade(it))
                .collect();
            let rival = random.choice(rivals)?;
            optima.rotation(item, &senders, |optima, it| it == rival || !optima.is_last_trade(it))
        });
        if let Some(undo) = rotation.map(|rotation| optima.rotate(&rotation))
            && optima.users < before
        {
            optima.rotate(&undo);
        }
    }

    /// Gives up at a core of more than `largest` users.
    fn meets_cores(&mut self, largest: usize, is_late: Clock<'_>) -> bool {
        let mut cores: Vec<Users> = Vec::new();
        while let Some(mut left_out) = smallest_hitting_set(&cores, is_late) {
            let at_most = self.candidates.len() - left_out.len();
            // Leaving out one more of each new core yields several cores in one round, and then a result.
            while self.most_users < at_most {
                let outcome = self.include_all_but(&left_out, is_late);
                self.note_result();
                match outcome {
                    Ok(()) => break,
                    Err(Failure::OutOfTime) => return false,
                    Err(Failure::Core(core)) if core.len() > largest => return false,
                    Err(Failure::Core(core)) => {
                        left_out
                            .extend(core.iter().max_by_key(|user| cores.iter().filter(|it| it.contains(user)).count()));
                        cores.push(core);
                    }
                }
            }
            if self.most_users == at_most {
                return true;
            }
        }
        false
    }

    fn next_idle(&self, left_out: &Users) -> Option<Owner> {
        self.candidates.iter().copied().find(|&user| !self.optima.is_trading(user) && !left_out.contains(&user))
    }

    /// Backtracking, which after a dead end jumps back to the latest decision that had a part in it.
    fn include_all_but(&mut self, left_out: &Users, is_late: Clock<'_>) -> Result<(), Failure> {
        self.is_forced.fill(false);
        let mut decisions: Vec<Inclusion> = Vec::new();
        while let Some(user) = self.next_idle(left_out) {
            let mut decision = Inclusion::new(user);
            while !self.try_next_item(&mut decision) {
                let Inclusion { user, mut culprits, core, .. } = decision;
                culprits.remove(&user);
                decision = loop {
                    let Some(earlier) = decisions.pop() else { return Err(Failure::Core(core)) };
                    self.is_forced[self.items[earlier.user as usize][earlier.tried - 1] as usize] = false;
                    if culprits.contains(&earlier.user) {
                        break earlier;
                    }
                };
                decision.culprits.extend(culprits);
                decision.core.extend(core);
            }
            decisions.push(decision);
            if is_late() {
                return Err(Failure::OutOfTime);
            }
        }
        Ok(())
    }

    fn try_next_item(&mut self, decision: &mut Inclusion) -> bool {
        while let Some(&item) = self.items[decision.user as usize].get(decision.tried) {
            decision.tried += 1;
            match self.force(item) {
                Ok(()) => return true,
                Err(culprits) => decision.culprits.extend(culprits),
            }
        }
        false
    }

    /// Makes the item trade while all forced ones go on trading. Otherwise it returns the users who prevent that.
    fn force(&mut self, item: ItemId) -> Result<(), Vec<Owner>> {
        if !self.optima.now.trades(item) {
            let (senders, is_forced) = (self.optima.graph.senders(item).to_vec(), &self.is_forced);
            let harmless =
                self.optima.rotation(item, &senders, |optima, it| !is_forced[it as usize] && !optima.is_last_trade(it));
            let Some(rotation) =
                harmless.or_else(|| self.optima.rotation(item, &senders, |_, it| !is_forced[it as usize]))
            else {
                // A forced item matters only if its going without a trade would have let the search reach further.
                let optima = &*self.optima;
                let blocks =
                    |&&it: &&ItemId| is_forced[it as usize] && !optima.was_reached(optima.now.receiver[it as usize]);
                return Err(optima.reached.iter().filter(blocks).map(|&it| optima.list.item(it).owner).collect());
            };
            self.optima.rotate(&rotation);
        }
        self.is_forced[item as usize] = true;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::want_list::WantList;

    #[test]
    fn a_walk_reaches_the_most_users_and_loses_no_trade() {
        const ITEMS: usize = 150;
        let (mut random, mut gained) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20 {
            // Most want only the first few items, so many must go without.
            let line = |item| {
                let below = if item < 20 { ITEMS } else { 20 };
                let wants: Vec<_> =
                    (0..if item < 20 { 12 } else { 2 }).map(|_| format!("I{}", random.usize(..below))).collect();
                format!("(U{}) I{item} : {}\n", item % 35, wants.join(" "))
            };
            let (list, _) = WantList::parse("wants", (0..ITEMS).map(line).collect::<String>().into()).expect("a list");
            let (start, tight) = list.cheapest(list.objective(), &[true; ITEMS]);
            let [mut walked, mut best] = [(); 2].map(|()| Optima::new(&list, start.clone(), &tight));
            assert!(maximize(&mut best, &|| false));
            assert!(UserSearch::new(&mut walked).walks_to(best.users, &|| false));
            assert_eq!(list.figures(&walked.now), list.figures(&best.now));
            gained += best.users - list.figures(&start).users;
        }
        assert!(gained > 10, "{gained}");
    }
}
