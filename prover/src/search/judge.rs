//! Whether given transfers are a fair exchange, and if not, which are at fault.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use muac_solver::{BranchAndBound, Branching, Budget, Column, Constraint, Deadline, NEVER, Program, Row, Start};
use muac_verifier::{ResourceId, RuleId, Timestamp};

use crate::market::rule::{OwnedRule, Side};
use crate::search::constants::{NO_CONSENT_COST, THRESHOLDS};
use crate::search::encoding::columns::{Columns, NewColumn, TransferRows};
use crate::search::encoding::listing::{BoundAtom, Ends, Listings, Purpose};
use crate::search::encoding::parties::Parties;
use crate::search::problem::offers_as_gifts;
use crate::{Market, Transfer, UserId};

/// What is wrong with a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Fault {
    /// No rule or offer of the giver promises it at a price that the exchange holds.
    NoConsent,
    /// The rules that promise it would be used past their limits.
    OverLimit,
    /// It would have to pay for two promises.
    SpentTwice,
    /// The giver doesn't hold the resource at that point of the order.
    NotHeld,
}

/// The verdict on an exchange.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Judgement {
    /// It is fair.
    Fair,
    /// It isn't. These are the fewest faults that explain why, each with its transfer's position.
    Unfair(Vec<(usize, Fault)>),
    /// Time ran out, or a rule has too many instances among these transfers.
    Unknown,
}

/// Judges the transfers, in their order. `offers` is a signer with what they give by their signature.
pub fn judge(
    market: &Market,
    now: Timestamp,
    transfers: &[Transfer],
    offers: Option<(UserId, &[ResourceId])>,
    time_limit: Duration,
) -> Judgement {
    let gifts = offers.map(|(signer, resources)| (signer, offers_as_gifts(resources)));
    let offered = gifts.iter().flat_map(|(owner, gifts)| {
        gifts.iter().map(|rule| OwnedRule { owner: *owner, id: None, rule, alternatives: &[] })
    });
    let givers: BTreeSet<UserId> = transfers.iter().map(|transfer| transfer.from).collect();
    let rules = givers.into_iter().flat_map(|owner| OwnedRule::all_of(market, owner));
    let in_force = rules.filter(|&owned| owned.can_apply(now)).chain(offered);

    let mut faults = unheld(market, transfers);
    match consent_faults(market, in_force, transfers, &mut Budget::unlimited(Deadline::new(time_limit, &NEVER))) {
        None if faults.is_empty() => return Judgement::Unknown,
        more => faults.extend(more.into_iter().flatten()),
    }
    faults.sort();
    faults.dedup();
    if faults.is_empty() { Judgement::Fair } else { Judgement::Unfair(faults) }
}

fn unheld(market: &Market, transfers: &[Transfer]) -> Vec<(usize, Fault)> {
    let mut gains: BTreeMap<(UserId, ResourceId), i64> = BTreeMap::new();
    let mut faults = Vec::new();
    for (position, &Transfer { from, resource, to }) in transfers.iter().enumerate() {
        let gain = gains.entry((from, resource)).or_default();
        if *gain + i64::from(market.holding(from, resource)) < 1 {
            faults.push((position, Fault::NotHeld));
        } else {
            *gain -= 1;
        }
        *gains.entry((to, resource)).or_default() += 1;
    }
    faults
}

/// The rows of one distinct transfer: its promises are as many as its copies, and its payments no more.
struct Copies {
    positions: Vec<usize>,
    promised: Row,
    unspent: Row,
}

/// Where the fault lies that a column makes up for.
enum Blame {
    Transfer(Transfer, Fault),
    Limit(UserId, RuleId),
}

/// The rows of consent and payment, each with a column that makes up for a fault at a cost.
struct Ledger {
    copies: BTreeMap<Transfer, Copies>,
    excuses: BTreeMap<Column, Blame>,
    most: u32,
}

impl Ledger {
    fn new(transfers: &[Transfer], program: &mut Program) -> Self {
        let mut ledger = Self { copies: BTreeMap::new(), excuses: BTreeMap::new(), most: transfers.len() as u32 };
        for (position, &transfer) in transfers.iter().enumerate() {
            let copies = ledger.copies.entry(transfer).or_insert_with(|| {
                let [promised, unspent] = [Constraint::Equation, Constraint::Balance].map(|it| program.add_row(it));
                for (row, cost, fault) in
                    [(promised, NO_CONSENT_COST, Fault::NoConsent), (unspent, 1, Fault::SpentTwice)]
                {
                    let column = program.add_column(cost, ledger.most, &mut vec![(row, 1)]);
                    ledger.excuses.insert(column, Blame::Transfer(transfer, fault));
                }
                Copies { positions: Vec::new(), promised, unspent }
            });
            copies.positions.push(position);
        }
        ledger
    }

    /// A column that, at 1, stands for the transfers themselves.
    fn add_transfers(&self, program: &mut Program) -> Column {
        let entries =
            |it: &Copies| [(it.promised, -(it.positions.len() as i32)), (it.unspent, it.positions.len() as i32)];
        program.add_column(0, 1, &mut self.copies.values().flat_map(entries).collect())
    }

    fn last_position(&self, transfer: Transfer) -> Option<usize> {
        self.copies.get(&transfer)?.positions.last().copied()
    }
}

impl TransferRows for Ledger {
    fn enter(&self, BoundAtom { side, ends, resource, count }: BoundAtom, draft: &mut NewColumn) -> bool {
        let Ends::Both(from, to) = ends else { return false };
        let copies = self.copies.get(&Transfer { from, resource, to });
        let entry = |it: &Copies| if side == Side::Head { (it.promised, count) } else { (it.unspent, -count) };
        draft.entries.extend(copies.map(entry));
        copies.is_some()
    }

    fn most_instances(&self, _: OwnedRule<'_>) -> u32 {
        self.most
    }

    fn limit_row(&mut self, program: &mut Program, owned: OwnedRule<'_>, limit: u32, _: usize) -> Option<Row> {
        let row = program.add_row(Constraint::AtLeast(-i64::from(limit)));
        // An offer past its count is a plain lack of consent, which has its excuse already.
        if let Some(id) = owned.id {
            let column = program.add_column(1, self.most, &mut vec![(row, 1)]);
            self.excuses.insert(column, Blame::Limit(owned.owner, id));
        }
        Some(row)
    }
}

/// The fewest faults with which consent and payment add up. `None` if they weren't found in time.
fn consent_faults<'a>(
    market: &'a Market,
    rules: impl Iterator<Item = OwnedRule<'a>>,
    transfers: &[Transfer],
    budget: &mut Budget<'_>,
) -> Option<Vec<(usize, Fault)>> {
    let (mut parties, mut listings) = (Parties::default(), Listings::new(market, Purpose::Judging));
    for transfer in transfers {
        parties.add_giver(transfer.resource, transfer.from);
        parties.add_receiver(transfer.resource, Some(transfer.to));
    }
    parties.sort();
    listings.add_all(rules, &parties, THRESHOLDS.listing_steps, budget).ok().filter(|&has_all| has_all)?;
    let mut program = Program::default();
    let mut ledger = Ledger::new(transfers, &mut program);
    let columns = Columns::new(&listings, &mut ledger, &mut program, budget).ok()?;
    let all = ledger.add_transfers(&mut program);

    let mut ceiling = i64::from(NO_CONSENT_COST) * i64::from(ledger.most);
    let (mut solver, mut best) = (BranchAndBound::new(&program, ceiling, Start::Empty), None);
    solver.set_range(all, 1, 1);
    while let Some(solution) = solver.next(ceiling, Branching::ForProof, budget).ok()? {
        ceiling = program.cost(&solution) - 1;
        best = Some(solution);
    }
    let best = best.filter(|_| !budget.is_used_up())?;
    let sketches = columns.sketches(&listings, &best);
    let blame = |(column, _): &(Column, u32)| match *ledger.excuses.get(column)? {
        Blame::Transfer(transfer, fault) => Some((ledger.last_position(transfer)?, fault)),
        Blame::Limit(owner, id) => {
            let instances = sketches.iter().map(|it| &it.instance);
            let uses = instances.filter(|it| (it.owned.owner, it.owned.id) == (owner, Some(id)));
            let last = uses.flat_map(|it| it.promises()).filter_map(|it| ledger.last_position(it)).max()?;
            Some((last, Fault::OverLimit))
        }
    };
    Some(best.iter().filter_map(blame).collect())
}
