//! What a matchmaker pays for each player, so that no one player drains it.
//!
//! An exchange starts entries in the vault: a count for each rule that it uses first, and a holding for each new kind
//! of card. The signer pays their storage deposits, and the player who later frees an entry collects its deposit.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use muac_chain::{Account, Balance};
use muac_prover::{ClearingTerms, Exchange, ResourceId, RuleId, UserId};

use crate::Snapshot;

/// A rule with this many uses is *worn*, and only serves other rules. Two rules with huge limits could otherwise swap
/// back and forth until the budget is gone.
const PAID_USES: u32 = 8;
/// The entries that the matchmaker starts for one player in a day. That is enough for a few wishes.
const ENTRIES_A_DAY: i64 = 4;
/// A day's last exchange may go past that by the two holdings of a plain swap.
const OVERDRAFT: i64 = 2;
const DAY: Duration = Duration::from_secs(86_400);
/// A player who has cost one part in this many of the whole budget gets no more.
const PARTS_OF_BUDGET: Balance = 4;

#[derive(Clone)]
pub(super) struct Allowances {
    entries_a_day: i64,
    most_cost: Balance,
    usual_cost: Balance,
    day_began: Instant,
    /// For each player: the entries started today, less those freed. It is `i64::MAX` once an exchange was refused.
    entries: BTreeMap<Account, i64>,
    /// For each player: their part of what all rounds were signed for.
    costs: BTreeMap<Account, Balance>,
}

impl Allowances {
    pub fn new(budget: Balance, entry_deposit: Balance) -> Self {
        let most_cost = budget / PARTS_OF_BUDGET;
        let entries_a_day = (most_cost / entry_deposit.max(1)).clamp(1, ENTRIES_A_DAY as Balance) as i64;
        let usual_cost = entry_deposit * ENTRIES_A_DAY as Balance;
        Self {
            entries_a_day,
            most_cost,
            usual_cost,
            day_began: Instant::now(),
            entries: BTreeMap::new(),
            costs: BTreeMap::new(),
        }
    }

    /// Forgets the entries, if a day has passed.
    pub fn renew(&mut self) {
        if self.day_began.elapsed() >= DAY {
            (self.day_began, self.entries) = (Instant::now(), BTreeMap::new());
        }
    }

    fn is_used_up(&self, player: Account) -> bool {
        self.entries.get(&player).is_some_and(|&entries| entries >= self.entries_a_day)
            || self.costs.get(&player).is_some_and(|&cost| cost > self.most_cost)
    }

    /// Tells a clearing which rules the matchmaker won't pay for, so that they take no card from a rule that it will.
    pub fn restrict(&self, snapshot: &Snapshot, terms: &mut ClearingTerms) {
        for user in snapshot.market().users() {
            let (player, is_used_up) = (snapshot.account(user), self.is_used_up(snapshot.account(user)));
            for rule in snapshot.stored_rules(player) {
                if is_used_up && rule.used == 0 {
                    terms.without_rules.insert((user, rule.id));
                } else if is_used_up || rule.used >= PAID_USES {
                    terms.passive_rules.insert((user, rule.id));
                }
            }
        }
    }

    /// Takes the bill and the exchange's quoted `cost` from the allowances, unless that is too much for some payer.
    pub fn pay(&mut self, bill: &Bill, cost: Balance) -> bool {
        let share = cost / bill.payers.len() as Balance;
        // However small the budget, a player's first exchange may cost as much as a usual one does.
        let is_too_dear = |payer: &&Account| match self.costs.get(*payer) {
            None => share > self.most_cost.max(self.usual_cost),
            Some(&earlier) => earlier.saturating_add(share) > self.most_cost,
        };
        if let Some(&payer) = bill.payers.iter().find(is_too_dear) {
            self.refuse(payer);
            return false;
        }
        for &payer in &bill.payers {
            *self.costs.entry(payer).or_default() += share;
        }
        self.add_entries(bill);
        true
    }

    fn add_entries(&mut self, bill: &Bill) {
        for &(player, more) in &bill.entries {
            let entries = self.entries.entry(player).or_default();
            *entries = entries.saturating_add(more);
        }
    }

    /// The player gets no more today, so that the next clearing does without them and frees their partners' cards.
    pub fn refuse(&mut self, player: Account) {
        self.entries.insert(player, i64::MAX);
    }
}

/// Whom one exchange is charged to.
pub(super) struct Bill {
    /// The owners of its rules that aren't passive.
    payers: Vec<Account>,
    /// The entries that it starts for each, less those that it frees.
    entries: Vec<(Account, i64)>,
}

/// Goes through a clearing's exchanges in their order, and admits those that the allowances cover.
pub(super) struct Admission<'s> {
    snapshot: &'s Snapshot,
    /// As they would be, were all admitted exchanges paid for.
    allowances: Allowances,
    /// One for each admitted exchange.
    pub bills: Vec<Bill>,
    /// The players for whom an exchange had too many entries.
    pub refused: Vec<Account>,
    /// What the admitted exchanges add to the snapshot's uses and holdings.
    uses: BTreeMap<(UserId, RuleId), u32>,
    gains: BTreeMap<(UserId, ResourceId), i64>,
}

impl<'s> Admission<'s> {
    pub fn new(snapshot: &'s Snapshot, allowances: Allowances) -> Self {
        Self {
            snapshot,
            allowances,
            bills: Vec::new(),
            refused: Vec::new(),
            uses: BTreeMap::new(),
            gains: BTreeMap::new(),
        }
    }

    fn uses_of(&self, (user, id): (UserId, RuleId)) -> u32 {
        let stored = self.snapshot.stored_rules(self.snapshot.account(user)).iter().find(|it| it.id == id);
        stored.map_or(0, |it| it.used).saturating_add(self.uses.get(&(user, id)).copied().unwrap_or(0))
    }

    pub fn admits(&mut self, exchange: &Exchange) -> bool {
        let rules: Vec<_> = exchange.instances().iter().filter_map(|it| Some((it.owner, it.rule?))).collect();
        let is_active = |&&rule: &&(UserId, RuleId)| match self.uses_of(rule) {
            0 => true,
            uses => uses < PAID_USES && !self.allowances.is_used_up(self.snapshot.account(rule.0)),
        };
        let payers: BTreeSet<UserId> = rules.iter().filter(is_active).map(|&(owner, _)| owner).collect();
        let Some(&first_payer) = payers.first() else { return false };

        let mut started: BTreeMap<UserId, i64> = BTreeMap::new();
        for &(owner, _) in BTreeSet::from_iter(&rules).into_iter().filter(|&&rule| self.uses_of(rule) == 0) {
            *started.entry(owner).or_default() += 1;
        }
        let gains = gains_of(exchange);
        for (&(user, card), &gain) in &gains {
            let earlier = self.gains.get(&(user, card)).copied().unwrap_or(0);
            let held = i64::from(self.snapshot.market().holding(user, card)) + earlier;
            let payer = if payers.contains(&user) { user } else { first_payer };
            *started.entry(payer).or_default() += i64::from(held + gain > 0) - i64::from(held > 0);
        }
        let bill = Bill {
            payers: payers.into_iter().map(|user| self.snapshot.account(user)).collect(),
            entries: started.into_iter().map(|(user, more)| (self.snapshot.account(user), more)).collect(),
        };
        if let Some(player) = self.overdrawn_by(&bill) {
            self.refused.push(player);
            return false;
        }
        self.allowances.add_entries(&bill);
        rules.into_iter().for_each(|rule| *self.uses.entry(rule).or_default() += 1);
        gains.into_iter().for_each(|(place, gain)| *self.gains.entry(place).or_default() += gain);
        self.bills.push(bill);
        true
    }

    /// A player for whom the bill has too many entries.
    fn overdrawn_by(&self, bill: &Bill) -> Option<Account> {
        let Allowances { entries, entries_a_day, .. } = &self.allowances;
        let is_overdrawn = |&&(player, more): &&(Account, i64)| {
            let before = entries.get(&player).copied().unwrap_or(0);
            more > 0 && (before >= *entries_a_day || before + more > entries_a_day + OVERDRAFT)
        };
        bill.entries.iter().find(is_overdrawn).map(|&(player, _)| player)
    }
}

/// By how much the exchange changes each holding of cards.
fn gains_of(exchange: &Exchange) -> BTreeMap<(UserId, ResourceId), i64> {
    let mut gains = BTreeMap::new();
    for transfer in exchange.transfers().iter().filter(|it| it.resource != ResourceId::MONEY) {
        *gains.entry((transfer.from, transfer.resource)).or_default() -= 1;
        *gains.entry((transfer.to, transfer.resource)).or_default() += 1;
    }
    gains
}
