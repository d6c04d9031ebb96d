//! Whether given transfers are a fair exchange, and if not, which are at fault.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use muac_solver::{BranchAndBound, Branching, Budget, Column, Constraint, Deadline, NEVER, Program, Row, Start};
use muac_verifier::{Amount, ResourceId, RuleId, Timestamp};

use crate::market::atom::Side;
use crate::market::exchange::with_amounts;
use crate::market::rule::{Move, Offers, OwnedRule, debtors};
use crate::search::constants::{NO_CONSENT_COST, THRESHOLDS};
use crate::search::encoding::columns::{Columns, NewColumn, TransferRows};
use crate::search::encoding::delivery::ends;
use crate::search::encoding::labels::Labels;
use crate::search::encoding::listing::{BoundAtom, Ends, Listings, Purpose};
use crate::search::encoding::money::{Bands, Purse, Rounding, is_band};
use crate::search::encoding::parties::Parties;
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
    /// It is a payment, and no price of that amount takes it.
    PaysNoPrice,
    /// It is the last payment of a user who ends in debt.
    InDebt,
}

/// Who signs an exchange, and what they consent to by that.
#[derive(Clone, Copy, Debug)]
pub struct Signer<'a> {
    /// Rules `by` this user may be used.
    pub user: UserId,
    /// The cards that they give with no rule.
    pub offers: &'a [ResourceId],
    /// The most that they pay in all with no rule.
    pub pay: Amount,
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
    let signer = offers.map(|(user, offers)| Signer { user, offers, pay: 0 });
    judge_with_payments(market, now, transfers, &[], signer, time_limit)
}

/// The same with an amount for each payment among the transfers, in their order.
pub fn judge_with_payments(
    market: &Market,
    now: Timestamp,
    transfers: &[Transfer],
    amounts: &[Amount],
    signer: Option<Signer<'_>>,
    time_limit: Duration,
) -> Judgement {
    let moves: Vec<Move> = with_amounts(transfers, amounts).collect();
    let offers = signer.map(|it| (it.user, Offers::new(it.offers, it.pay)));
    let givers: BTreeSet<UserId> = transfers.iter().map(|transfer| transfer.from).collect();
    let rules = givers.into_iter().flat_map(|owner| OwnedRule::all_of(market, owner));
    let in_force = rules.filter(|it| it.can_apply(now) && it.admits_signer(signer.map(|it| it.user)));
    let rules = in_force.chain(offers.iter().flat_map(|(user, offers)| offers.of(*user)));

    let last_payment = |user| Some((moves.iter().rposition(|it| it.0.from == user && it.1 > 0)?, Fault::InDebt));
    let mut faults = unheld(market, transfers);
    faults.extend(debtors(market, &moves).filter_map(last_payment));
    let (pay, budget) = (signer.map_or(0, |it| it.pay), &mut Budget::unlimited(Deadline::new(time_limit, &NEVER)));
    match consent_faults(market, rules, &moves, pay, budget) {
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
    for (position, &Transfer { from, resource, to }) in
        transfers.iter().enumerate().filter(|it| it.1.resource != ResourceId::MONEY)
    {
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
    /// What is left of the signer's consent to pay.
    offered: Purse,
}

impl Ledger {
    fn new(transfers: &[Transfer], offered: Purse, program: &mut Program) -> Self {
        let mut ledger =
            Self { copies: BTreeMap::new(), excuses: BTreeMap::new(), most: transfers.len() as u32, offered };
        for (position, &transfer) in transfers.iter().enumerate() {
            let copies = ledger.copies.entry(transfer).or_insert_with(|| {
                let is_payment = is_band(transfer.resource);
                let spending = if is_payment { Constraint::Equation } else { Constraint::Balance };
                let [promised, unspent] = [Constraint::Equation, spending].map(|it| program.add_row(it));
                let excuses =
                    [((promised, 1), NO_CONSENT_COST, Fault::NoConsent), ((unspent, 1), 1, Fault::SpentTwice)];
                for (entry, cost, fault) in
                    excuses.into_iter().chain(is_payment.then_some(((unspent, -1), 1, Fault::PaysNoPrice)))
                {
                    let column = program.add_column(cost, ledger.most, &mut vec![entry]);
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
    fn enter(
        &self,
        BoundAtom { side, ends, resource, count, amount, is_offer, .. }: BoundAtom<'_>,
        draft: &mut NewColumn,
    ) -> bool {
        let Ends::Both(from, to) = ends else { return false };
        let copies = self.copies.get(&Transfer { from, resource, to });
        let entry = |it: &Copies| if side == Side::Head { (it.promised, count) } else { (it.unspent, -count) };
        draft.entries.extend(copies.map(entry));
        draft.entries.extend(amount.filter(|_| is_offer).map(|&amount| self.offered.debit(amount)));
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
    moves: &'a [Move],
    pay: Amount,
    budget: &mut Budget<'_>,
) -> Option<Vec<(usize, Fault)>> {
    // Each amount that is paid is a band of its own.
    let bands =
        Bands::new(moves.iter().map(|it| &it.1).filter(|&&it| it > 0).collect(), usize::MAX, &[], Rounding::Lenient);
    let banded = |&(it, amount): &Move| Transfer { resource: bands.band_of(amount).unwrap_or(it.resource), ..it };
    let (transfers, mut program) = (moves.iter().map(banded).collect::<Vec<_>>(), Program::default());
    let offered = Purse::new(pay, moves.iter().map(|it| it.1).max().unwrap_or(0).min(pay), &bands, &mut program);
    let rules: Vec<_> = rules.collect();
    let labels = Labels::of_items(market, &rules, &moves.iter().map(|it| it.0.resource).collect());
    let (mut parties, mut listings) = (Parties::default(), Listings::new(market, Purpose::Judging, bands, labels));
    for (transfer, _) in moves {
        parties.add_giver(transfer.resource, transfer.from);
        parties.add_receiver(transfer.resource, Some(transfer.to));
    }
    parties.sort();
    listings.add_all(rules, &parties, THRESHOLDS.listing_steps, budget).ok().filter(|&has_all| has_all)?;
    let mut ledger = Ledger::new(&transfers, offered, &mut program);
    let columns = Columns::new(&listings, &mut ledger, &mut program, budget).ok()?;
    let all = ledger.add_transfers(&mut program);

    let mut ceiling = i64::from(NO_CONSENT_COST + 1) * i64::from(ledger.most);
    let (mut solver, mut best) = (BranchAndBound::new(&program, ceiling, Start::Empty), None);
    solver.set_range(all, 1, 1);
    while let Some(solution) = solver.next(ceiling, Branching::ForProof, budget).ok()? {
        ceiling = program.cost(&solution) - 1;
        best = Some(solution);
    }
    let best = best.filter(|_| !budget.is_used_up())?;
    let sketches = columns.sketches(&listings, &best);
    // The row for `pay` may have rounded.
    let offered = sketches.iter().filter(|it| it.instance.owned.id.is_none()).flat_map(|it| it.instance.promises());
    offered.map(|it| it.1).try_fold(pay, Amount::checked_sub)?;
    let blame = |(column, _): &(Column, u32)| match *ledger.excuses.get(column)? {
        Blame::Transfer(transfer, fault) => Some((ledger.last_position(transfer)?, fault)),
        Blame::Limit(owner, id) => {
            let uses = ends(&sketches, Side::Head).filter(|(end, _)| {
                let owned = sketches[end.sketch].instance.owned;
                (owned.owner, owned.id) == (owner, Some(id))
            });
            let last = uses.filter_map(|it| ledger.last_position(it.1)).max()?;
            Some((last, Fault::OverLimit))
        }
    };
    Some(best.iter().filter_map(blame).collect())
}
