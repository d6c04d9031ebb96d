//! Clears a want list with cash.
//!
//! Only a user's limit keeps this from being an assignment problem, since it ties their bids together. Once the limit is
//! shared out among the bids, each is a dummy that every ask within its share wants. An integer program finds the shares
//! with the most trades. Cost, users and the length of the loops are then settled as without cash, for those shares.

use std::collections::BTreeMap;

use muac_solver::{Column, Constraint, Deadline, Row};
use muac_verifier::Amount;
use num_integer::Integer;

use super::assignment::{Assignment, WantGraph};
use super::list::{ItemId, Owner, Want, WantList};
use super::partition::Partition;
use crate::search::constants::MAX_MONEY_ENTRY;

/// The share of the time for the trades. The rest is for users and loops.
const TRADES_FIRST: f64 = 0.7;
/// With a bound on loops, the share of the time that those shares get. The rest is for picking among all short loops.
const SHARES_FIRST: f64 = 0.8;
/// Fewer than n + 1 payments fit a limit if each is above one in n + 1 of it. Rows say so up to this n, which keeps the
/// relaxation from using parts of payments.
const COUNTED_PAYMENTS: u8 = 3;

/// For each item, the most that it may pay. It is 0 for all but bids.
type Shares = Vec<Amount>;

impl WantList {
    /// The result, and the most trades that any has.
    pub(super) fn solve_with_cash(&self, max_transfers: Option<usize>, deadline: Deadline<'_>) -> (Assignment, usize) {
        let everything = vec![true; self.items.len()];
        let most_trades = |list: &Self| list.cheapest(list.most_trades(), &everything).0;
        let unshared = self.with_shares(&self.ids().map(|item| self.ceiling(item)).collect());
        let hopeful = most_trades(&unshared);
        let mut at_most = unshared.figures(&hopeful).trades;
        let paid = |bid: ItemId| self.item(hopeful.receiver[bid as usize]).ask.filter(|_| self.ceiling(bid) > 0);
        let mut plain =
            self.with_shares(&self.share_out(self.ids().map(|it| paid(it).map_or(0, |ask| ask.price)).collect()));
        let known = plain.figures(&most_trades(&plain)).trades;
        if known < at_most {
            let (partition, payments, is_exact) = self.program(&unshared);
            let packed = partition.solve(known, at_most, deadline.share(TRADES_FIRST));
            at_most = if is_exact { packed.at_most } else { at_most };
            if let Some(solution) = packed.solution {
                let mut shares = vec![0; self.items.len()];
                for &(bid, price) in solution.iter().filter_map(|it| payments.get(&it.0)) {
                    shares[bid as usize] = price;
                }
                plain = self.with_shares(&self.share_out(shares));
            }
        }
        let Some(bound) = max_transfers else {
            return (plain.solve(None, deadline.time_left(), deadline.stop).0, at_most);
        };
        // Those shares know no bound, and may have put the money where only a long loop can use it.
        let result = plain.solve(max_transfers, deadline.share(SHARES_FIRST).time_left(), deadline.stop).0;
        self.pick_short_loops(&unshared, bound, result, at_most, deadline)
    }

    /// The most that a bid can pay by itself, or 0 for another item.
    fn ceiling(&self, item: ItemId) -> Amount {
        let item = self.item(item);
        item.bid.filter(|_| !item.wants.is_empty()).map_or(0, |bid| bid.min(self.limits[item.owner as usize]))
    }

    /// Keeps as many of the shares as the limits allow, the smallest first, and then hands out what is left.
    fn share_out(&self, mut shares: Shares) -> Shares {
        let (mut left, mut bids) =
            (self.limits.clone(), self.ids().filter(|&it| self.ceiling(it) > 0).collect::<Vec<_>>());
        bids.sort_by_key(|&bid| (shares[bid as usize] == 0, shares[bid as usize]));
        for &bid in &bids {
            let (share, left) = (&mut shares[bid as usize], &mut left[self.item(bid).owner as usize]);
            *share = if share <= left { *share } else { 0 };
            *left -= *share;
        }
        for &bid in &bids {
            let (share, left) = (&mut shares[bid as usize], &mut left[self.item(bid).owner as usize]);
            let more = (self.ceiling(bid) - *share).min(*left);
            (*share, *left) = (*share + more, *left - more);
        }
        shares
    }

    /// The list without cash, in which each bid is a dummy.
    fn with_shares(&self, shares: &Shares) -> Self {
        let bids: Vec<ItemId> = self.ids().filter(|&it| shares[it as usize] > 0).collect();
        let mut items = self.items.clone();
        for item in &mut items {
            item.is_dummy |= item.bid.is_some();
            if let Some(ask) = item.ask.take() {
                let pays = |&&bid: &&ItemId| ask.price <= shares[bid as usize] && self.item(bid).owner != item.owner;
                item.wants.extend(bids.iter().filter(pays).map(|&bid| Want { item: bid, cost: ask.cost }));
            }
        }
        Self { options: self.options.clone(), items, users: self.users.clone(), ..Self::default() }
    }

    /// The program, the bid and the price that each of its payments stands for, and whether it rounds no amount.
    ///
    /// Payments of one price are alike, so they go through one pool.
    fn program(&self, unshared: &Self) -> (Partition, BTreeMap<Column, (ItemId, Amount)>, bool) {
        let wants = |item: ItemId| unshared.item(item).wants.iter().map(|want| want.item);
        let component = WantGraph::new(self.items.len(), wants).components(|sender| sender);
        let usable = |item: ItemId| {
            wants(item).filter(|&it| component[it as usize] == component[item as usize]).collect::<Vec<_>>()
        };
        let (usable, mut partition): (Vec<_>, _) = (self.ids().map(usable).collect(), Partition::default());
        let live: Vec<ItemId> = self.ids().filter(|&it| !usable[it as usize].is_empty()).collect();
        let rows: BTreeMap<ItemId, [Row; 2]> =
            live.iter().map(|&it| (it, [(); 2].map(|()| partition.add_row()))).collect();
        let (receives, is_sent) = (|item| (rows[&item][0], 1), |item| (rows[&item][1], 1));
        let mut sellers: BTreeMap<Amount, Vec<ItemId>> = BTreeMap::new();
        for &id in &live {
            // A bid costs 2 either way: for staying, or else for its want and for its payment.
            partition.add_idle(if self.item(id).is_dummy { 1 } else { 2 }, &rows[&id]);
            let (bids, items): (Vec<ItemId>, Vec<_>) =
                usable[id as usize].iter().partition(|&&it| self.item(it).bid.is_some());
            for wanted in items {
                _ = partition.add(1, [receives(id), is_sent(wanted)]);
            }
            self.item(id)
                .ask
                .filter(|_| !bids.is_empty())
                .inspect(|ask| sellers.entry(ask.price).or_default().push(id));
        }

        let divisor = sellers.keys().fold(0, |divisor: Amount, price| divisor.gcd(price)).max(1);
        let unit = divisor.max(sellers.keys().last().map_or(0, |price| Amount::div_ceil(*price, MAX_MONEY_ENTRY)));
        let (mut limits, mut payments) = (BTreeMap::new(), BTreeMap::new());
        for (&price, items) in &sellers {
            let bids: Vec<ItemId> = live.iter().copied().filter(|&it| self.ceiling(it) >= price).collect();
            let program = &mut partition.program;
            let [entrance, exit] = [(); 2].map(|()| program.add_row(Constraint::Equation));
            // Nobody pays themselves: what one user puts in and takes out is at most what passes through in all.
            let mut others: BTreeMap<Owner, Row> = BTreeMap::new();
            for owner in items.iter().map(|&it| self.item(it).owner) {
                others.entry(owner).or_insert_with(|| program.add_row(Constraint::AtLeast(0)));
            }
            let other = |item: ItemId| others.get(&self.item(item).owner).map(|&row| (row, -1));
            let through = [(entrance, -1), (exit, 1)].into_iter().chain(others.values().map(|&row| (row, 1)));
            program.add_column(0, items.len() as u32, &mut through.collect());
            for &it in items {
                _ = partition.add(1, [receives(it), (exit, -1)].into_iter().chain(other(it)));
            }
            for bid in bids {
                let (owner, program) = (self.item(bid).owner, &mut partition.program);
                let limit = self.limits[owner as usize];
                let (money, counts): &(Row, Vec<Row>) = limits.entry(owner).or_insert_with(|| {
                    let mut row = |most: i64| program.add_row(Constraint::AtLeast(-most));
                    (
                        row((limit / unit).min(1 << 50) as i64),
                        (1..=COUNTED_PAYMENTS).map(|most| row(most.into())).collect(),
                    )
                });
                let parts = |of: Amount| price.checked_mul(of).map_or(0, |it| it.div_ceil(limit) as i32 - 1);
                let counts = (2..).zip(counts).map(|(of, &row)| (row, -parts(of)));
                let entries = [is_sent(bid), (entrance, 1), (*money, -(price.div_ceil(unit) as i32))];
                let payment = partition.add(1, entries.into_iter().chain(counts).chain(other(bid)));
                partition.program.mark_urgent(payment);
                payments.insert(payment, (bid, price));
            }
        }
        (partition, payments, unit == divisor)
    }
}
