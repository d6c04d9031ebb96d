//! A participant joins a trade, or joins again after the list has changed.

use std::collections::BTreeSet;

use muac_chain::Account;
use muac_prover::{ResourceId, RuleId, Timestamp, format_instant};
use serde::Serialize;

use super::backing::Backing;
use super::line::{Line, Signed};
use super::list::{Moderated, TradeError};
use super::names;
use super::part::{LineReport, Part};
use super::participant::Participation;
use crate::flow::player::custody::Custody;
use crate::flow::player::rules::rule_steps;
use crate::plan::{Done, Draft, Plan, Stage};
use crate::report::{RuleReport, Warning};
use crate::{Error, Game, Snapshot};

const DAY: Timestamp = 86_400_000;
/// Math trades take lists for two or three weeks, and are settled within days after that.
const USUAL_DAYS: Timestamp = 30;

/// What a participant may say when they join or leave.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Joining {
    /// Their name in the list, where neither the vault nor the address book has an address for it.
    pub user: Option<String>,
    /// When their rules lapse. By default, rules that stand keep their date, and new ones get 30 days.
    pub until: Option<Timestamp>,
}

/// A participant's joining.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Joined {
    /// Their part, as it stood before.
    #[serde(flatten)]
    pub part: Part,
    /// Who may settle their rules.
    pub moderator: String,
    /// When the first of those lapses: their last day in UTC, or an instant.
    pub until: Option<String>,
    /// The lines that get a new rule, in words.
    pub added: Vec<String>,
    /// The rules that go, in words.
    pub removed: Vec<String>,
    /// All their lines, as they stand afterwards.
    #[serde(skip)]
    pub lines: Vec<LineReport>,
    /// The rules that go, for a front that lays lines out itself.
    #[serde(skip)]
    pub removed_lines: Vec<LineReport>,
    /// The items that only those rules gave, which are withdrawn.
    pub withdrawn: Custody,
    /// The items that are deposited.
    pub deposited: Custody,
    /// The money that is deposited, in words.
    pub money: Option<String>,
    /// Whether anything was sent.
    pub submitted: bool,
}

impl Game {
    /// Plans to make the account's items, money and rules for the trade what the list says. It changes only what
    /// differs, and nothing once the trade is settled.
    pub async fn plan_join(
        &self,
        snapshot: &Snapshot,
        trade: Moderated<'_>,
        account: Account,
        joining: &Joining,
    ) -> Result<Plan<Joined>, Error> {
        if joining.until.is_some_and(|until| until < snapshot.proving_time()) {
            return Err(TradeError::LapsesTooSoon.into());
        }
        let ((backing, user), vault) =
            (self.backing_for(snapshot, trade, account, joining.user.as_deref()).await?, snapshot.market());
        let user = user.ok_or_else(|| TradeError::NotListed(self.name(account)))?;
        let part = self.part(&backing, Some(user), account).await?;
        let is_open = part.settlement.is_none();
        if !is_open && part.participant.state != Participation::Traded && !part.can_leave {
            return Err(TradeError::Settled.into());
        }
        let (lines, signed) = if is_open { (backing.lines(user), backing.signed(account)) } else { Default::default() };
        let backed = backing.pair(&lines, &signed);
        let Difference { remove, add, until } = backing.difference(&lines, signed, joining.until);
        let rule = |(_, line): &(RuleId, Line)| {
            let mut whole = line.rule();
            whole.choices.rule.until = Some(until);
            whole.choices.rule.set_by(trade.moderator);
            whole
        };
        let (ids, rules): (Vec<RuleId>, Vec<_>) =
            (remove.iter().map(|it| it.id).collect(), add.iter().map(rule).collect());
        let steps = rule_steps(&self.vault, &ids, &rules, Some(snapshot.rule_book(account).next))?;

        let dropped = backing.dropped_items(account, &lines, &remove);
        let (withdrawing, withdrawn) = self.withdrawal_of(snapshot, account, dropped).await?;
        let mut lacking = backing.cards_lacking(&lines, account);
        let mut tokens =
            if lacking.is_empty() { Vec::new() } else { self.vault.outside(&snapshot.collections, account).await? };
        tokens.retain(|(_, card)| lacking.remove(card));
        self.check_depositable(account, &tokens).await?;
        let mut deposited = Custody::new(vault, tokens.iter().map(|(token, card)| (token, *card)));
        deposited.rules = backing.other_rules_offering(account, tokens.iter().map(|it| it.1));
        let money = if is_open { backing.money_lacking(user, account) } else { 0 };

        let mut paying = Vec::new();
        if let Some(currency) = snapshot.currency.as_ref().filter(|_| money > 0) {
            self.check_coins(account, currency, money).await?;
            paying = self.money_deposit_stages(account, currency, money).await?;
        }

        // Rules that the list no longer has go before the items come in.
        let stages = withdrawing
            .into_iter()
            .chain([Stage::new("Setting your rules for the trade", steps)])
            .chain(self.deposit_stages(account, &tokens).await?)
            .chain(paying);
        let cards: Vec<String> = lacking.iter().map(|&card| vault.resource_name(card).to_owned()).collect();
        let is_unknown = is_open && names::accounts(backing.list, snapshot, &self.directory())[user.index()].is_none();
        let warnings = [
            is_unknown.then(|| Warning::NoAddressInTrade { user: part.participant.user.clone() }),
            (!cards.is_empty()).then(|| Warning::ItemsLacking { user: self.name(account), cards }),
            self.unsealed_warning(snapshot, add.iter().flat_map(|(_, line)| line.takes.cards.iter().copied())),
        ];
        let report_of = |(id, line): &(RuleId, Line)| backing.report(line, Some((user, *id)));
        let removed: Vec<LineReport> = remove.iter().map(|it| backing.signed_report(Some(user), it, &backed)).collect();
        let report = Joined {
            part,
            moderator: self.name(trade.moderator),
            until: is_open.then(|| format_instant(until).trim_end_matches("T23:59:59.999Z").to_owned()),
            added: add.iter().map(|it| report_of(it).words()).collect(),
            removed: removed.iter().map(LineReport::words).collect(),
            lines: lines.iter().map(report_of).collect(),
            removed_lines: removed,
            withdrawn,
            deposited,
            money: (money > 0).then(|| vault.currency().words(money)),
            submitted: false,
        };
        let finish = |report: &mut Joined, done: Done| {
            (report.submitted, report.deposited.block) = (done.receipt.is_some(), done.block());
            Ok(())
        };
        let draft = Draft::new(self, account).stages(stages.map(|stage| Stage { is_resumable: true, ..stage }));
        draft.warnings(warnings.into_iter().flatten()).plan(report, finish).await
    }
}

/// What makes a participant's rules those of the list.
struct Difference {
    remove: Vec<Signed>,
    add: Vec<(RuleId, Line)>,
    /// When the new rules lapse, which is when the first of those that stay does.
    until: Timestamp,
}

impl Backing<'_> {
    fn difference(&self, lines: &[(RuleId, Line)], mut signed: Vec<Signed>, until: Option<Timestamp>) -> Difference {
        signed.retain(|it| !it.is_used);
        let may_stay = |it: &Signed| {
            !self.has_lapsed(it) && it.until.is_some() && until.is_none_or(|until| it.until == Some(until))
        };
        let end_of_usual_time = (self.snapshot.now() / DAY + USUAL_DAYS + 1) * DAY - 1;
        let until = until
            .or(signed.iter().filter(|it| may_stay(it)).filter_map(|it| it.until).min())
            .unwrap_or(end_of_usual_time);
        let mut add = Vec::new();
        for (id, line) in lines {
            match signed.iter().position(|it| it.line == *line && may_stay(it)) {
                Some(position) => drop(signed.remove(position)),
                None => add.push((*id, line.clone())),
            }
        }
        Difference { remove: signed, add, until }
    }

    /// The account's items in the vault that only rules which go would give.
    fn dropped_items(&self, account: Account, lines: &[(RuleId, Line)], removed: &[Signed]) -> BTreeSet<ResourceId> {
        let is_dropped = |card: &ResourceId| {
            self.snapshot.held(account, *card) > 0
                && !lines.iter().any(|(_, line)| line.gives.cards.contains(card))
                && self.other_rules_offering(account, [*card].into_iter()).is_empty()
        };
        removed.iter().flat_map(|it| &it.line.gives.cards).copied().filter(is_dropped).collect()
    }

    /// The account's rules that will offer the cards outside the trade.
    fn other_rules_offering(&self, account: Account, cards: impl Iterator<Item = ResourceId>) -> Vec<RuleReport> {
        let (mut rules, signed) = (self.snapshot.rules_offering(account, &cards.collect()), self.signed(account));
        rules.retain(|rule| signed.iter().all(|it| it.id.0 != rule.id));
        rules
    }
}
