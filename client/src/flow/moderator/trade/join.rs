//! A participant joins a trade, joins again after the list has changed, or leaves with what the vault holds for them.

use muac_chain::Account;
use muac_prover::text::listed;
use muac_prover::{RuleId, Timestamp, format_instant};
use serde::Serialize;

use super::backing::{Backing, Line, Signed};
use super::{Moderated, Part, Participation, TradeError};
use crate::flow::player::custody::Custody;
use crate::flow::player::rules::rule_steps;
use crate::plan::{Done, Draft, Order, Plan, Stage};
use crate::report::RuleReport;
use crate::{Error, Game, Snapshot};

const DAY: Timestamp = 86_400_000;
/// Math trades take lists for two or three weeks, and are settled within days after that.
const USUAL_DAYS: Timestamp = 30;

/// What a participant may say when they join or leave.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Joining {
    /// Their name in the list. By default it is the one whose address or whose items they have.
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
    /// The items that are deposited.
    pub deposited: Custody,
    /// The money that is deposited, in words.
    pub money: Option<String>,
    /// Whether anything was sent.
    pub submitted: bool,
}

/// A participant's leaving, before the settlement or after it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Left {
    /// Their part, as it stood before.
    #[serde(flatten)]
    pub part: Part,
    /// The rules that go, in words.
    pub removed: Vec<String>,
    /// The items that are withdrawn.
    pub withdrawn: Custody,
    /// The money that is withdrawn, in words.
    pub money: Option<String>,
    /// Whether anything was sent.
    pub submitted: bool,
}

impl Game {
    /// Plans to make the account's items, money and rules for the trade what the list says. It changes only what
    /// differs, and nothing once they have traded.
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
        let (backing, vault) = (self.backing(snapshot, trade)?, snapshot.market());
        let user = self.identify(&backing, trade, account, joining.user.as_deref()).await?;
        let part = self.part(&backing, user, account).await?;
        let is_open = part.participant.state != Participation::Traded;
        let (lines, signed) = if is_open { (backing.lines(user), backing.signed(account)) } else { Default::default() };
        let Difference { remove, add, until } = backing.difference(&lines, signed, joining.until);
        let rule = |line: &Line| {
            let mut whole = line.rule();
            whole.choices.rule.until = Some(until);
            whole.choices.rule.set_by(trade.moderator);
            whole
        };
        let (ids, rules): (Vec<RuleId>, Vec<_>) =
            (remove.iter().map(|it| it.id).collect(), add.iter().map(rule).collect());
        let steps = rule_steps(&self.vault, &ids, &rules, Some(snapshot.rule_book(account).next))?;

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
        let stages = [Stage::new("Setting your rules for the trade", steps)]
            .into_iter()
            .chain(self.deposit_stages(account, &tokens).await?)
            .chain(paying);
        let names = listed(lacking.iter().map(|&card| vault.resource_name(card).to_owned()));
        let warnings = [
            (!lacking.is_empty()).then(|| format!("{} has no {names}, so that can't trade", self.name(account)).into()),
            self.unsealed_warning(snapshot, add.iter().flat_map(|line| line.takes.cards.iter().copied())),
        ];
        let report = Joined {
            part,
            moderator: self.name(trade.moderator),
            until: is_open.then(|| format_instant(until).trim_end_matches("T23:59:59.999Z").to_owned()),
            added: add.iter().map(|line| backing.words(line)).collect(),
            removed: remove.iter().map(|it| backing.words(&it.line)).collect(),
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

    /// Plans to remove the account's unused rules for the trade, and to withdraw the list's items that they hold, with
    /// their balance if the list has cash.
    pub async fn plan_leaving(
        &self,
        snapshot: &Snapshot,
        trade: Moderated<'_>,
        account: Account,
        user: Option<&str>,
    ) -> Result<Plan<Left>, Error> {
        let (backing, vault) = (self.backing(snapshot, trade)?, snapshot.market());
        let part = self.part(&backing, self.identify(&backing, trade, account, user).await?, account).await?;
        // A used rule allows nothing, and is what shows later that its owner has traded.
        let unused: Vec<Signed> = backing.signed(account).into_iter().filter(|it| !it.is_used).collect();
        let removing = rule_steps(&self.vault, &Vec::from_iter(unused.iter().map(|it| it.id)), &[], None)?;
        let cards = backing.cards_held(account);
        let stacks = self.vault.deposited_of(account, &cards).await?;
        let tops = cards.iter().zip(&stacks).filter_map(|(&card, stack)| Some((stack.last()?, card, stack.len() - 1)));
        let mut leaving: Vec<_> = tops.collect();
        let (withdrawing, failures) = self.withdrawal_stage(account, &mut leaving).await?;
        let money = backing.money_held(account);
        let paying = match snapshot.currency.as_ref().filter(|_| money > 0) {
            Some(currency) => Some(self.money_withdrawal_stage(account, currency, money).await?),
            None => None,
        };
        // In turn, since a settlement that comes between changes what there is to withdraw.
        let stages = [Stage::new("Removing your rules for the trade", removing), withdrawing.in_order(Order::InTurn)]
            .into_iter()
            .chain(paying);
        let report = Left {
            part,
            removed: unused.iter().map(|it| backing.words(&it.line)).collect(),
            withdrawn: Custody {
                failures,
                ..Custody::new(vault, leaving.iter().map(|&(token, card, _)| (token, card)))
            },
            money: (money > 0).then(|| vault.currency().words(money)),
            submitted: false,
        };
        let finish = |report: &mut Left, done: Done| {
            (report.submitted, report.withdrawn.block) = (done.receipt.is_some(), done.block());
            Ok(())
        };
        Draft::new(self, account)
            .stages(stages.map(|stage| Stage { is_resumable: true, ..stage }))
            .plan(report, finish)
            .await
    }
}

/// What makes a participant's rules those of the list.
struct Difference {
    remove: Vec<Signed>,
    add: Vec<Line>,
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
        for (_, line) in lines {
            match signed.iter().position(|it| it.line == *line && may_stay(it)) {
                Some(position) => drop(signed.remove(position)),
                None => add.push(line.clone()),
            }
        }
        Difference { remove: signed, add, until }
    }

    /// The account's rules that will offer the cards outside the trade.
    fn other_rules_offering(
        &self,
        account: Account,
        cards: impl Iterator<Item = muac_prover::ResourceId>,
    ) -> Vec<RuleReport> {
        let (mut rules, signed) = (self.snapshot.rules_offering(account, &cards.collect()), self.signed(account));
        rules.retain(|rule| signed.iter().all(|it| it.id.0 != rule.id));
        rules
    }
}
