//! The rows that count transfers, and the columns that carry a transfer from its promise to its use.
//!
//! A *place* is one user with one resource. A token that may go to anyone waits at its giver's place, in an *outbox*.
//! A price that anyone may pay waits at its receiver's place, in an *inbox*. Between all outboxes and all inboxes of one
//! resource and audience lies a *pool*, so n givers and n takers need 2n columns and not n². A transfer with both
//! ends bound goes straight to an inbox or comes straight from an outbox, and has a row of its own only where there
//! is more than one way.

use std::collections::BTreeMap;

use muac_solver::{Budget, Column, Constraint, Exhausted, Family, Program, Row};
use muac_verifier::{Amount, MAX_TRANSFERS, ResourceId};
use rustc_hash::FxHashMap;

use super::bloom::BloomFilter;
use super::columns::{NewColumn, TransferRows};
use super::listing::{Audience, BoundAtom, Ends, Listings};
use super::lots::{Dock, Lots};
use super::money::{Purses, is_band};
use super::stocks::{Outbox, Place, Places, Stocks};
use crate::market::atom::{Atom, Side};
use crate::market::rule::{OwnedRule, Transfer};
use crate::search::problem::Problem;
use crate::{Market, UserId};

/// Users who hold none of a resource. None of them can give it unless a copy comes to one of them from outside.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct EntryCut {
    pub resource: ResourceId,
    pub users: Vec<UserId>,
}

/// A cut in a program. A column of 0 or 1 says whether a copy comes, so that one branch settles that.
struct CutRows<'f> {
    cut: &'f EntryCut,
    /// Its users give nothing unless that column is 1, and it is 0 unless a copy comes.
    giving: Row,
    entering: Row,
}

impl<'f> CutRows<'f> {
    fn new(cut: &'f EntryCut, max_transfers: usize, program: &mut Program) -> Self {
        let [giving, entering] = [(); 2].map(|()| program.add_row(Constraint::AtLeast(0)));
        let is_reached = program.add_column(0, 1, &mut vec![(giving, max_transfers as i32), (entering, -1)]);
        program.mark_total(is_reached);
        Self { cut, giving, entering }
    }
}

/// What the transfers are to achieve.
#[derive(Clone, Copy)]
pub(crate) enum Aim<'p, 'a> {
    /// The fewest that meet a request.
    Request(&'p Problem<'a>, &'p [EntryCut]),
    /// The most, where each pays a price and no token moves twice. The row counts the cards, which are at most so many.
    Clearing(Row, u32),
}

/// What a column that carries transfers stands for.
#[derive(Clone, Copy)]
pub(super) enum Route {
    IntoPool(UserId),
    OutOfPool(UserId),
    /// From an outbox to one receiver.
    Direct(UserId, UserId),
}

type ColumnEntries = Vec<(Row, i32)>;

/// Where the tokens of one resource meet that may go to anyone in one audience.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pool {
    pub resource: ResourceId,
    pub audience: Audience,
}

pub(super) struct Network<'f, 'a> {
    market: &'a Market,
    listings: &'f Listings<'a>,
    aim: Aim<'f, 'a>,
    places: Places,
    /// The transfers that have a row of their own. Any other that a price names comes from the giver's one outbox that
    /// is open to the receiver, if there is any.
    counted: FxHashMap<Transfer, Row>,
    cuts: Vec<CutRows<'f>>,
    /// The requester, and the row that each card of theirs takes from.
    pub given: Option<(UserId, Row)>,
    /// In a clearing, the row that each user's instances supply.
    pub instances: FxHashMap<UserId, Row>,
    /// Whether each rule has a column for its instances in all.
    pub has_totals: bool,
    /// The row that counts the instances of the required rule.
    pub required: Option<Row>,
    pub purses: Purses,
    pub lots: Lots,
}

/// What the columns that carry transfers stand for.
pub(super) type Routes = FxHashMap<Column, (Pool, Route)>;

impl<'f, 'a> Network<'f, 'a> {
    pub fn new(
        market: &'a Market,
        listings: &'f Listings<'a>,
        stocks: Stocks,
        aim: Aim<'f, 'a>,
        program: &mut Program,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Exhausted> {
        let cuts = match aim {
            Aim::Request(problem, cuts) => {
                cuts.iter().map(|it| CutRows::new(it, problem.max_transfers, program)).collect()
            }
            Aim::Clearing(..) => Vec::new(),
        };
        let (places, counted) = (stocks.places, FxHashMap::default());
        let (purses, lots) = (Purses::default(), Lots::default());
        let mut network = Self {
            market,
            listings,
            aim,
            places,
            counted,
            cuts,
            given: None,
            instances: FxHashMap::default(),
            has_totals: false,
            required: None,
            purses,
            lots,
        };
        // A row for a transfer that needs none does no harm, so a filter will do, and it stays in the cache.
        let (mut promised, mut split) =
            (BloomFilter::new(listings.bindings.len()), BloomFilter::new(network.places.len()));
        listings.for_each_atom(Side::Head, budget, |atom| match atom.ends {
            Ends::Both(from, to) => promised.insert(Transfer { from, resource: atom.resource, to }),
            _ => network.add_box(atom, program),
        })?;
        for (&key, _) in network.places.iter().filter(|(_, place)| place.outboxes.len() > 1) {
            split.insert(key);
        }
        listings.for_each_atom(Side::Price, budget, |atom| {
            let Ends::Both(from, to) = atom.ends else { return network.add_box(atom, program) };
            let transfer = Transfer { from, resource: atom.resource, to };
            if promised.may_contain(transfer)
                || (split.may_contain((from, atom.resource)) && network.outboxes(transfer).nth(1).is_some())
            {
                let balance = network.balance(atom.resource);
                network.counted.entry(transfer).or_insert_with(|| program.add_row_of(Family(atom.resource.0), balance));
            }
        })?;
        Ok(network)
    }

    /// No payment may be left over, and in a clearing no card either.
    fn balance(&self, resource: ResourceId) -> Constraint {
        if matches!(self.aim, Aim::Clearing(..)) || is_band(resource) {
            Constraint::Equation
        } else {
            Constraint::Balance
        }
    }

    /// Adds the inbox or the outbox that an atom with an open end needs.
    fn add_box(&mut self, BoundAtom { ends, resource, .. }: BoundAtom<'_>, program: &mut Program) {
        let balance = self.balance(resource);
        match ends {
            Ends::Both(..) | Ends::Lot(_) => {}
            Ends::FromAnyone(receiver) => {
                let inbox = &mut self.places.entry((receiver, resource)).or_default().inbox;
                inbox.get_or_insert_with(|| program.add_row_of(Family(resource.0), balance));
            }
            Ends::ToAudience { giver, audience, useful } => {
                let outboxes = &mut self.places.entry((giver, resource)).or_default().outboxes;
                if useful > 0 && outboxes.iter().all(|outbox| outbox.audience != audience) {
                    outboxes.push(Outbox { audience, row: program.add_row_of(Family(resource.0), balance) });
                }
            }
        }
    }

    fn place(&self, user: UserId, resource: ResourceId) -> Option<&Place> {
        self.places.get(&(user, resource))
    }

    /// The giver's outboxes that are open to the receiver.
    fn outboxes(&self, Transfer { from, resource, to }: Transfer) -> impl Iterator<Item = Outbox> {
        let all = self.place(from, resource).into_iter().flat_map(|place| &place.outboxes);
        all.copied().filter(move |outbox| self.listings.includes(outbox.audience, to))
    }

    /// Charges the payer, or credits the receiver. False if the payer can never have that much.
    fn enter_payment(&self, atom: BoundAtom<'_>, amount: Amount, draft: &mut NewColumn) -> bool {
        let user = match (atom.ends, atom.side) {
            (Ends::Both(user, _), Side::Head) | (Ends::ToAudience { giver: user, .. }, _) => user,
            (Ends::Both(_, user), Side::Price) | (Ends::FromAnyone(user) | Ends::Lot(user), _) => user,
        };
        if atom.side == Side::Price {
            draft.entries.extend(self.purses.of(user).map(|purse| purse.credit(amount)));
            return true;
        }
        let purses = self.purses.of(user).into_iter().chain(self.purses.offered.filter(|_| atom.is_offer));
        draft.entries.extend(purses.map(|purse| purse.debit(amount)));
        match self.aim {
            Aim::Request(..) => draft.cost += 1,
            Aim::Clearing(..) => draft.is_urgent = true,
        }
        self.purses.can_ever_pay(user, amount)
    }

    /// Takes cards from their giver's holding.
    fn depart(&self, giver: UserId, resource: ResourceId, count: i32, draft: &mut NewColumn) {
        if is_band(resource) {
            return;
        }
        let (cost, total) = if let Aim::Clearing(total, _) = self.aim { (-count, Some(total)) } else { (count, None) };
        let given = self.given.filter(|&(requester, _)| requester == giver).map(|(_, row)| row);
        draft.cost += cost;
        draft.entries.extend(total.into_iter().chain(given).map(|row| (row, -cost)));
        draft.entries.extend(self.place(giver, resource).and_then(|place| place.stock).map(|row| (row, -count)));
        let cuts = self.cuts.iter().filter(|it| it.cut.resource == resource && it.cut.users.contains(&giver));
        draft.entries.extend(cuts.map(|it| (it.giving, -count)));
    }

    /// Adds tokens to their receiver's holding, and says whether that may be useful. A pool's have no giver.
    fn arrive(
        &self,
        giver: Option<UserId>,
        resource: ResourceId,
        to: UserId,
        count: i32,
        entries: &mut ColumnEntries,
    ) -> bool {
        let Aim::Request(..) = self.aim else { return false };
        let Some(stock) = self.place(to, resource).and_then(|place| place.stock) else { return false };
        entries.push((stock, count));
        let enters = |cut: &EntryCut| cut.users.contains(&to) && giver.is_none_or(|giver| !cut.users.contains(&giver));
        let cuts = self.cuts.iter().filter(|it| it.cut.resource == resource && enters(it.cut));
        entries.extend(cuts.map(|it| (it.entering, 1)));
        true
    }

    fn inbox(&self, user: UserId, resource: ResourceId) -> Option<Row> {
        self.place(user, resource)?.inbox
    }

    /// Adds the columns that carry transfers. None carries more than `most` cards, or payments.
    pub fn add_routes(
        &self,
        most: [u32; 2],
        program: &mut Program,
        budget: &mut Budget<'_>,
    ) -> Result<Routes, Exhausted> {
        let most = |resource| most[usize::from(is_band(resource))];
        let (mut routes, mut entries) = (Routes::default(), Vec::new());
        let mut counted: Vec<_> = self.counted.iter().collect();
        counted.sort_unstable_by_key(|&(_, row)| row);
        for (&transfer @ Transfer { from, resource, to }, &row) in counted {
            for Outbox { audience, row: outbox } in self.outboxes(transfer) {
                entries.extend([(outbox, -1), (row, 1)]);
                self.arrive(Some(from), resource, to, 1, &mut entries);
                let column = program.add_column(0, most(resource), &mut entries);
                routes.insert(column, (Pool { resource, audience }, Route::Direct(from, to)));
            }
            if let Some(inbox) = self.inbox(to, resource) {
                program.add_column(0, most(resource), &mut vec![(row, -1), (inbox, 1)]);
            }
        }
        let mut outboxes: BTreeMap<Pool, Vec<(UserId, Row)>> = BTreeMap::new();
        let mut receivers: FxHashMap<ResourceId, Vec<UserId>> = FxHashMap::default();
        for (&(user, resource), place) in &self.places {
            for &Outbox { audience, row } in &place.outboxes {
                outboxes.entry(Pool { resource, audience }).or_default().push((user, row));
            }
            if place.inbox.is_some() || (place.stock.is_some() && matches!(self.aim, Aim::Request(..))) {
                receivers.entry(resource).or_default().push(user);
            }
        }
        for (pool, mut givers) in outboxes {
            let receivers = receivers.get(&pool.resource).into_iter().flatten().copied();
            let mut receivers: Vec<UserId> =
                receivers.filter(|&user| self.listings.includes(pool.audience, user)).collect();
            givers.sort_unstable();
            receivers.sort_unstable();
            budget.spend(10 * (givers.len() + receivers.len()))?;
            self.add_pool(pool, givers, &receivers, most(pool.resource), program, &mut routes);
        }
        Ok(routes)
    }

    fn add_pool(
        &self,
        pool: Pool,
        mut givers: Vec<(UserId, Row)>,
        receivers: &[UserId],
        most: u32,
        program: &mut Program,
        routes: &mut Routes,
    ) {
        let (resource, mut entries) = (pool.resource, Vec::new());
        let deliver = |giver, to, entries: &mut Vec<(Row, i32)>| {
            entries.extend(self.inbox(to, resource).map(|inbox| (inbox, 1)));
            self.arrive(giver, resource, to, 1, entries);
        };
        // A cut must know who gives to whom, so the users who may be in one keep out of the pool.
        let is_cut = self.cuts.iter().any(|it| it.cut.resource == resource);
        let is_small = givers.len() == 1 || receivers.len() <= 1;
        let goes_direct =
            |&mut (giver, _): &mut (UserId, Row)| is_small || (is_cut && self.market.holding(giver, resource) == 0);
        for (from, outbox) in givers.extract_if(.., goes_direct) {
            for &to in receivers.iter().filter(|&&to| to != from) {
                entries.push((outbox, -1));
                deliver(Some(from), to, &mut entries);
                routes.insert(program.add_column(0, most, &mut entries), (pool, Route::Direct(from, to)));
            }
        }
        if givers.is_empty() {
            return;
        }
        // Nobody gives to themselves: what one user puts in and takes out is at most what passes through in all.
        let is_hub = self.balance(resource) == Constraint::Balance && self.listings.is_everyone(pool.audience);
        let [entrance, exit] = [self.balance(resource), if is_hub { Constraint::Hub } else { self.balance(resource) }]
            .map(|it| program.add_row_of(Family(resource.0), it));
        let on_both_sides =
            givers.iter().map(|&(giver, _)| giver).filter(|giver| receivers.binary_search(giver).is_ok());
        let others: BTreeMap<UserId, Row> =
            on_both_sides.map(|user| (user, program.add_row(Constraint::AtLeast(0)))).collect();
        let other = |user| others.get(&user).map(|&row| (row, -1));
        entries.extend([(entrance, -1), (exit, 1)].into_iter().chain(others.values().map(|&row| (row, 1))));
        let through = program.add_column(0, most, &mut entries);
        program.mark_total(through);
        for (from, outbox) in givers {
            entries.extend([(outbox, -1), (entrance, 1)].into_iter().chain(other(from)));
            routes.insert(program.add_column(0, most, &mut entries), (pool, Route::IntoPool(from)));
        }
        for &to in receivers {
            entries.extend([(exit, -1)].into_iter().chain(other(to)));
            deliver(None, to, &mut entries);
            routes.insert(program.add_column(0, most, &mut entries), (pool, Route::OutOfPool(to)));
        }
    }

    /// For each transfer that a price takes straight from an outbox, that outbox's audience.
    pub fn direct_audience(&self, transfer: Transfer) -> Option<Audience> {
        (!self.counted.contains_key(&transfer)).then(|| self.outboxes(transfer).next())?.map(|outbox| outbox.audience)
    }
}

impl TransferRows for Network<'_, '_> {
    fn enter(&self, atom: BoundAtom<'_>, draft: &mut NewColumn) -> bool {
        let BoundAtom { side, ends, resource, item, count, amount, .. } = atom;
        if amount.is_some_and(|&amount| !self.enter_payment(atom, amount, draft)) {
            return false;
        }
        match (ends, side) {
            (Ends::FromAnyone(receiver), _) => {
                draft.entries.extend(self.inbox(receiver, resource).map(|row| (row, -count)))
            }
            (Ends::ToAudience { giver, audience, useful }, _) => {
                self.depart(giver, item, count, draft);
                let outboxes = self.place(giver, resource).into_iter().flat_map(|place| &place.outboxes);
                draft
                    .entries
                    .extend(outboxes.filter(|it| it.audience == audience).map(|it| (it.row, count.min(useful.into()))));
            }
            (Ends::Lot(owner), _) => {
                let Some(row) = self.lots.row(Dock { resource, user: owner, side }, count as u16) else { return false };
                draft.entries.push((row, if side == Side::Head { 1 } else { -1 }));
                if side == Side::Head {
                    self.depart(owner, item, count, draft);
                }
            }
            (Ends::Both(from, to), Side::Head) => {
                let counted = self.counted.get(&Transfer { from, resource, to });
                let row = counted.copied().or_else(|| self.inbox(to, resource));
                self.depart(from, item, count, draft);
                draft.entries.extend(row.map(|row| (row, count)));
                let is_useful = self.arrive(Some(from), resource, to, count, &mut draft.entries) || row.is_some();
                draft.useful += if is_useful { count } else { 0 };
                return is_useful || (matches!(self.aim, Aim::Request(..)) && amount.is_none());
            }
            (Ends::Both(from, to), Side::Price) => {
                let transfer = Transfer { from, resource, to };
                if let Some(&row) = self.counted.get(&transfer) {
                    draft.entries.push((row, -count));
                    return true;
                }
                let Some(Outbox { row: outbox, .. }) = self.outboxes(transfer).next() else { return false };
                draft.entries.push((outbox, -count));
                self.arrive(Some(from), resource, to, count, &mut draft.entries);
            }
        }
        true
    }

    fn instance_row(&self, owned: OwnedRule<'_>) -> Option<Row> {
        let required = self.required.filter(|_| self.listings.required.is_some_and(|it| it.is(owned)));
        required.or_else(|| self.instances.get(&owned.owner).copied())
    }

    fn has_totals(&self) -> bool {
        self.has_totals
    }

    fn most_instances(&self, owned: OwnedRule<'_>) -> u32 {
        match self.aim {
            Aim::Request(problem, _) => (problem.max_transfers / owned.least_transfers().0) as u32,
            Aim::Clearing(_, tokens) => {
                let held = |head: Atom<'_>| {
                    let items = self.market.held_among(owned.owner, head.cards);
                    items.map(|item| u64::from(self.market.holding(owned.owner, item))).sum::<u64>()
                };
                let heads = owned.heads().filter(|head| !head.has_money());
                let uses = heads.map(|head| held(head) / u64::from(head.count)).min();
                // An instance that moves no card is still in an exchange, which has a card or else only adds a user.
                let exchanges = tokens.saturating_add(self.instances.len() as u32);
                let unheld = if owned.prices().all(|it| it.has_money()) {
                    exchanges.saturating_mul(MAX_TRANSFERS as u32)
                } else {
                    tokens
                };
                uses.unwrap_or(unheld.into()).min(u32::MAX.into()) as u32
            }
        }
    }
}
