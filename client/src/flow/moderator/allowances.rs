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
    entry_deposit: Balance,
    most_cost: Balance,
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
        Self {
            entries_a_day,
            entry_deposit,
            most_cost,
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

    /// Divides what a round was signed for among its payers, of which each exchange has some.
    pub fn charge(&mut self, payers: &[Account], cost: Balance) {
        for &player in payers {
            let total = self.costs.entry(player).or_default();
            *total = total.saturating_add(cost / payers.len() as Balance);
        }
    }
}

/// Goes through a clearing's exchanges in their order, and admits those that the allowances cover.
pub(super) struct Admission<'s> {
    snapshot: &'s Snapshot,
    pub allowances: Allowances,
    /// For each admitted exchange, the owners of its rules that aren't passive.
    pub payers: Vec<Account>,
    /// About what the admitted exchanges cost each payer.
    costs: BTreeMap<UserId, Balance>,
    /// What the admitted exchanges add to the snapshot's uses and holdings.
    uses: BTreeMap<(UserId, RuleId), u32>,
    gains: BTreeMap<(UserId, ResourceId), i64>,
}

impl<'s> Admission<'s> {
    pub fn new(snapshot: &'s Snapshot, allowances: Allowances) -> Self {
        Self {
            snapshot,
            allowances,
            payers: Vec::new(),
            costs: BTreeMap::new(),
            uses: BTreeMap::new(),
            gains: BTreeMap::new(),
        }
    }

    fn uses_of(&self, (user, id): (UserId, RuleId)) -> u32 {
        let stored = self.snapshot.stored_rules(self.snapshot.account(user)).iter().find(|it| it.id == id);
        stored.map_or(0, |it| it.used).saturating_add(self.uses.get(&(user, id)).copied().unwrap_or(0))
    }

    /// The exchange is signed for `slack` more than its deposit, in case earlier ones free entries that it needs.
    pub fn admits(&mut self, exchange: &Exchange, slack: Balance) -> bool {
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
        let deposit = started.values().sum::<i64>().max(0) as Balance * self.allowances.entry_deposit;
        let share = (deposit + slack) / payers.len() as Balance;
        if !payers.iter().all(|&payer| self.can_afford(payer, share)) || !self.take_entries(&started) {
            return false;
        }
        payers.iter().for_each(|&payer| *self.costs.entry(payer).or_default() += share);
        rules.into_iter().for_each(|rule| *self.uses.entry(rule).or_default() += 1);
        gains.into_iter().for_each(|(place, gain)| *self.gains.entry(place).or_default() += gain);
        self.payers.extend(payers.into_iter().map(|user| self.snapshot.account(user)));
        true
    }

    /// A payer's first exchange of a round may go past their part of the budget. A further one has to wait.
    fn can_afford(&self, payer: UserId, share: Balance) -> bool {
        let earlier = self.allowances.costs.get(&self.snapshot.account(payer)).copied().unwrap_or(0);
        self.costs
            .get(&payer)
            .is_none_or(|&in_round| earlier.saturating_add(in_round + share) <= self.allowances.most_cost)
    }

    /// False if that is too many for somebody. They then get no more today, so that the next clearing does without them.
    fn take_entries(&mut self, started: &BTreeMap<UserId, i64>) -> bool {
        let Allowances { entries, entries_a_day, .. } = &mut self.allowances;
        let mut totals = Vec::new();
        for (&user, &more) in started {
            let player = self.snapshot.account(user);
            let before = entries.get(&player).copied().unwrap_or(0);
            if more > 0 && (before >= *entries_a_day || before + more > *entries_a_day + OVERDRAFT) {
                entries.insert(player, i64::MAX);
                return false;
            }
            totals.push((player, before.saturating_add(more)));
        }
        entries.extend(totals);
        true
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
