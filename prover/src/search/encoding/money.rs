//! Money in a program, without a column for each pair of a bid and an ask.
//!
//! The amounts that prices ask for are sorted into a few *bands*, and each band is a resource of its own. A price asks
//! for its band, and a ceiling chooses among the bands below it. The receiver is credited the exact amount. The payer
//! is charged one end of the band, and that is all that the program gets wrong. So where a solution fails by it, a
//! band is split at the amounts in question, and the program is written anew.

use muac_solver::{Constraint, Program, Row};
use muac_verifier::{Amount, ResourceId};
use num_integer::Integer;
use rustc_hash::FxHashMap;

use crate::market::money::Net;
use crate::market::rule::OwnedRule;
use crate::search::constants::MAX_MONEY_ENTRY;
use crate::search::problem::Problem;
use crate::{Market, UserId};

/// Bands are numbered from here on, far past any card.
const FIRST_BAND: u32 = 1 << 31;

/// Which way a program errs about money.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rounding {
    /// It allows all that is fair, so its bounds hold, and its solutions must be checked.
    Lenient,
    /// All that it allows is fair, so its solutions hold, and it proves nothing.
    Strict,
}

pub(crate) fn is_band(resource: ResourceId) -> bool {
    resource.0 >= FIRST_BAND
}

pub(crate) struct Bands<'a> {
    /// The least and the greatest amount of each, ascending.
    ranges: Vec<[&'a Amount; 2]>,
    rounding: Rounding,
    /// It divides every amount.
    divisor: Amount,
}

impl<'a> Bands<'a> {
    /// `count` bands with about as many prices each, or one for each amount if those are at most twice as many.
    /// A band also starts at or above each of the `splits`.
    pub fn new(mut amounts: Vec<&'a Amount>, count: usize, splits: &[Amount], rounding: Rounding) -> Self {
        amounts.sort_unstable();
        let is_few = amounts.chunk_by(|a, b| a == b).count() <= count.saturating_mul(2);
        let starts = amounts.iter().step_by(if is_few { 1 } else { amounts.len().div_ceil(count) }).map(|&&it| it);
        let mut starts: Vec<Amount> = starts.chain(splits.iter().copied()).collect();
        starts.sort_unstable();
        amounts.dedup();
        let band = |amount: &Amount| starts.partition_point(|start| start <= amount);
        let ranges = amounts.chunk_by(|a, b| band(a) == band(b)).map(|run| [run[0], run[run.len() - 1]]).collect();
        Self { ranges, rounding, divisor: amounts.iter().fold(0, |divisor: Amount, amount| divisor.gcd(amount)) }
    }

    /// Those for the prices of these rules.
    pub fn of_prices(rules: &[OwnedRule<'a>], count: usize, splits: &[Amount], rounding: Rounding) -> Self {
        let prices = rules.iter().filter(|it| it.has_money()).flat_map(|it| it.prices()).flat_map(|it| it.amounts);
        Self::new(prices.map(|it| &it.amount).collect(), count, splits, rounding)
    }

    pub fn is_exact(&self) -> bool {
        self.ranges.iter().all(|[least, greatest]| least == greatest)
    }

    pub fn band_of(&self, amount: Amount) -> Option<ResourceId> {
        let band = self.ranges.partition_point(|range| *range[1] < amount);
        (*self.ranges.get(band)?[0] <= amount).then_some(ResourceId(FIRST_BAND + band as u32))
    }

    /// The nth band, with what its payer is charged, unless that is above the ceiling.
    pub fn within(&self, ceiling: Amount, nth: usize) -> Option<(ResourceId, &'a Amount)> {
        let charge = self.ranges.get(nth)?[usize::from(self.rounding != Rounding::Lenient)];
        (*charge <= ceiling).then_some((ResourceId(FIRST_BAND + nth as u32), charge))
    }

    fn greatest(&self) -> Amount {
        self.ranges.last().map_or(0, |range| *range[1])
    }
}

/// A row that keeps a sum of money from going below 0. It counts in a unit that keeps its entries small.
#[derive(Clone, Copy)]
pub(crate) struct Purse {
    pub row: Row,
    unit: Amount,
    /// A larger credit covers all that could be spent anyway.
    largest: Amount,
    rounding: Rounding,
    /// What it starts with, in units.
    funds: i64,
}

impl Purse {
    /// No entry will be for more than `largest`.
    pub fn new(funds: Amount, largest: Amount, bands: &Bands<'_>, program: &mut Program) -> Self {
        let mut unit = bands.divisor.max(1);
        // A power of ten leaves round amounts exact.
        if largest / unit > MAX_MONEY_ENTRY {
            unit = Amount::pow(10, (largest / MAX_MONEY_ENTRY).ilog10() + 1);
        }
        let funds = (funds / unit).min(1 << 50) as i64;
        Self { row: program.add_row(Constraint::AtLeast(-funds)), unit, largest, rounding: bands.rounding, funds }
    }

    fn units(self, amount: Amount, is_rounded_up: bool) -> i32 {
        (if is_rounded_up { amount.div_ceil(self.unit) } else { amount / self.unit }) as i32
    }

    pub fn debit(self, amount: Amount) -> (Row, i32) {
        (self.row, -self.units(amount, self.rounding != Rounding::Lenient))
    }

    pub fn credit(self, amount: Amount) -> (Row, i32) {
        (self.row, self.units(amount.min(self.largest), self.rounding == Rounding::Lenient))
    }

    /// The least units that a lenient purse ends with, if it gains this much.
    pub fn units_after(self, gain: Net) -> u32 {
        let (gained, lost) = (gain.clamped().div_ceil(self.unit), (-gain).clamped() / self.unit);
        (self.funds as Amount).saturating_add(gained).saturating_sub(lost).try_into().unwrap_or(u32::MAX)
    }
}

/// The most that a user can pay or be paid: in all, and in one payment.
#[derive(Clone, Copy, Default)]
struct Turnover {
    sum: Amount,
    largest: Amount,
}

impl Turnover {
    fn add(&mut self, amount: Amount, times: u32) {
        self.sum = self.sum.saturating_add(amount.saturating_mul(times.into()));
        self.largest = self.largest.max(amount);
    }
}

/// The balances that could run out.
#[derive(Default)]
pub(super) struct Purses {
    /// Each with the most that its user could have, all their proceeds counted.
    by_user: FxHashMap<UserId, (Purse, Amount)>,
    /// What is left of the requester's consent to pay.
    pub offered: Option<Purse>,
    /// Whether some purse rounds its amounts.
    pub is_rounded: bool,
}

impl Purses {
    /// No rule is used more than `most` times. The user of a `request` gets a purse in any case, which counts all that they earn.
    pub fn new(
        market: &Market,
        rules: &[OwnedRule<'_>],
        bands: &Bands<'_>,
        most: u32,
        request: Option<&Problem<'_>>,
        program: &mut Program,
    ) -> Self {
        let requester = request.map(|it| it.user);
        let (mut purses, mut to_anyone) = (Self::default(), Turnover::default());
        let mut turnovers: FxHashMap<UserId, [Turnover; 2]> = FxHashMap::default();
        for owned in rules.iter().filter(|it| it.has_money() && bands.greatest() > 0) {
            let times = owned.rule.limit.unwrap_or(most).min(most);
            for ceiling in owned.heads().map(|it| it.most_money().min(bands.greatest())) {
                turnovers.entry(owned.owner).or_default()[0].add(ceiling, times);
                if owned.id.is_none() {
                    let pay = owned.atom(0).most_money().min(ceiling.saturating_mul(most.into()));
                    purses.offered = Some(Purse::new(pay, ceiling, bands, program));
                }
            }
            for price in owned.prices().filter(|it| it.has_money()) {
                let receiver = owned.fixed(price.receiver).map(|user| &mut turnovers.entry(user).or_default()[1]);
                receiver.unwrap_or(&mut to_anyone).add(price.most_money(), times);
            }
        }
        if let Some(requester) = requester.filter(|_| to_anyone.sum > 0) {
            turnovers.entry(requester).or_default();
        }
        for (user, [paid, earned]) in turnovers {
            let balance = request.map_or(market.balance(user), |it| it.funds(user).clamped());
            let income = earned.largest.max(to_anyone.largest);
            let most_paid = paid.sum.min(paid.largest.saturating_mul(most.into()));
            if most_paid > balance || most_paid == Amount::MAX || Some(user) == requester {
                let largest = paid.largest.max(if Some(user) == requester { income } else { income.min(most_paid) });
                let means = balance.saturating_add(earned.sum).saturating_add(to_anyone.sum);
                let purse = Purse::new(balance.min(most_paid), largest, bands, program);
                purses.is_rounded |= purse.unit != bands.divisor;
                purses.by_user.insert(user, (purse, means));
            }
        }
        purses
    }

    pub fn of(&self, user: UserId) -> Option<Purse> {
        self.by_user.get(&user).map(|it| it.0)
    }

    pub fn can_ever_pay(&self, user: UserId, amount: Amount) -> bool {
        self.by_user.get(&user).is_none_or(|&(_, means)| amount <= means)
    }
}
