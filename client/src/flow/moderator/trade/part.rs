//! How a trade stands, and one participant's own view of it: their lines, what they have signed, and their result.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::Account;
use muac_prover::{ResourceId, RuleId, UserId};
use serde::Serialize;

use super::backing::{Backed, Backing};
use super::line::{Line, Side, Signed};
use super::list::{Moderated, TradeError};
use super::participant::{Gap, Participant, Participation};
use super::past::{Handover, TradeSettled};
use crate::{Error, Game, Snapshot};

/// A trade as it stands.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Standing {
    /// Each user who has a line in the list, and how far they have come.
    pub participants: Vec<Participant>,
    /// Whether it is settled.
    pub settlement: Option<TradeSettled>,
    /// The part of the account that has asked, if it has one.
    pub part: Option<Part>,
}

/// A participant's part in a trade.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Part {
    /// Who they are, and how far they have come. One whom the list has dropped goes by their account's name.
    #[serde(flatten)]
    pub participant: Participant,
    /// Their lines in the list, in plain words, as in "CATAN for DUNE or AZUL".
    pub lines: Vec<String>,
    /// Their rules that the moderator can still use, whatever the list says.
    pub signed: Vec<LineReport>,
    /// Their lines in the list that they have no such rule for.
    pub unsigned: Vec<LineReport>,
    /// For a list with cash, the most that they deposit for their bids, in words.
    pub limit: Option<String>,
    /// Whether the trade is settled.
    pub settlement: Option<TradeSettled>,
    /// What the moderator's exchanges took from them.
    pub gave: Vec<Handover>,
    /// What those brought them.
    pub got: Vec<Handover>,
    /// Whether they have traded, and a gap in the history may hide some of that.
    pub is_incomplete: bool,
    /// Whether joining would change something.
    pub can_join: bool,
    /// Whether leaving would: they have unused rules, or something to withdraw.
    pub can_leave: bool,
    /// Whether the vault holds an item or money of the trade for them.
    pub can_withdraw: bool,
}

/// One line: any one of some things, for any one of some others.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LineReport {
    /// Items' names, and an amount in words.
    pub gives: Vec<String>,
    /// The same for what it wants, the most wanted first.
    pub takes: Vec<String>,
    /// Whether the list has all that it allows.
    pub is_listed: bool,
    /// Where the list has a part of it, the choices that that lacks.
    pub unlisted: Vec<String>,
}

impl LineReport {
    /// It names every choice, since a participant signs for each.
    pub fn words(&self) -> String {
        let any_of = |all: &[String]| match all.split_last() {
            Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
            _ => all.concat(),
        };
        format!("{} for {}", any_of(&self.gives), any_of(&self.takes))
    }
}

impl Game {
    /// Who has joined, whether the trade is settled, and with an `account` its part.
    pub async fn trade_standing(
        &self,
        snapshot: &Snapshot,
        trade: Moderated<'_>,
        account: Option<Account>,
    ) -> Result<Standing, Error> {
        let mut backing = self.backing(snapshot, trade)?;
        self.read_past(&mut backing, account).await?;
        let part = match account.filter(|&account| backing.has_part(account)) {
            Some(account) => Some(self.part(&backing, backing.user_of(account), account).await?),
            None => None,
        };
        Ok(Standing { participants: backing.participants(), settlement: backing.settlement(), part })
    }

    /// Each user who has a line in the list, and how far they have come, without a look at the history.
    pub fn participants(&self, snapshot: &Snapshot, trade: Moderated<'_>) -> Result<Vec<Participant>, Error> {
        Ok(self.backing(snapshot, trade)?.participants())
    }

    /// The account's part. They are the user who has their address, or else the list's `user` who has none.
    pub async fn trade_part(
        &self,
        snapshot: &Snapshot,
        trade: Moderated<'_>,
        account: Account,
        user: Option<&str>,
    ) -> Result<Part, Error> {
        let (backing, user) = self.backing_for(snapshot, trade, account, user).await?;
        self.part(&backing, user, account).await
    }

    /// The backing with its past, and the account's user. It has none where the list has dropped them since they joined.
    pub(super) async fn backing_for<'b>(
        &self,
        snapshot: &'b Snapshot,
        trade: Moderated<'b>,
        account: Account,
        name: Option<&str>,
    ) -> Result<(Backing<'b>, Option<UserId>), Error> {
        let mut backing = self.backing(snapshot, trade)?;
        let user = backing.identify(account, name)?;
        if !backing.has_part(account) {
            return Err(TradeError::NotListed(self.name(account)).into());
        }
        self.read_past(&mut backing, Some(account)).await?;
        Ok((backing, user))
    }

    pub(super) async fn part(
        &self,
        backing: &Backing<'_>,
        user: Option<UserId>,
        account: Account,
    ) -> Result<Part, Error> {
        let (lines, signed) = (user.map(|user| backing.lines(user)).unwrap_or_default(), backing.signed(account));
        let usable: Vec<&Signed> = backing.usable(&signed).collect();
        let participant = match user {
            Some(user) => backing.participant(user, Some(account)),
            None => Participant {
                user: self.name(account),
                address: Some(account),
                state: Participation::Absent,
                missing: Vec::from_iter((!usable.is_empty()).then_some(Gap::Unlisted(usable.len()))),
            },
        };
        let ([gave, got], backed) = (self.handovers(backing, account).await?, backing.pair(&lines, &signed));
        let reports: Vec<LineReport> =
            lines.iter().map(|(id, line)| backing.report(line, user.zip(Some(*id)))).collect();
        let is_unsigned = |id: RuleId| !backed.iter().any(|it| it.listed == id && it.is_whole);
        let unsigned = lines.iter().zip(&reports).filter(|((id, _), _)| is_unsigned(*id));
        let limit = user.and_then(|user| backing.in_vault(backing.list.balance(user))).filter(|&limit| limit > 0);
        let can_withdraw = !backing.cards_held(account).is_empty() || backing.money_held(account) > 0;
        let settlement = backing.settlement();
        Ok(Part {
            lines: reports.iter().map(LineReport::words).collect(),
            signed: usable.iter().map(|it| backing.signed_report(user, it, &backed)).collect(),
            unsigned: unsigned.filter(|_| settlement.is_none()).map(|(_, report)| report.clone()).collect(),
            limit: limit.map(|limit| backing.snapshot.market().currency().words(limit)),
            gave,
            got,
            is_incomplete: !backing.past.is_whole && participant.state == Participation::Traded,
            can_join: settlement.is_none() && !lines.is_empty() && !participant.missing.is_empty(),
            can_leave: can_withdraw || signed.iter().any(|it| !it.is_used),
            can_withdraw,
            settlement,
            participant,
        })
    }
}

impl Backing<'_> {
    /// Whether the list has the account, or the moderator a rule of its that is unused.
    fn has_part(&self, account: Account) -> bool {
        self.user_of(account).is_some() || self.signed(account).iter().any(|it| !it.is_used)
    }

    /// Its wants are in the order of this rule of the list's, and those that that lacks come last.
    pub fn report(&self, line: &Line, listed: Option<(UserId, RuleId)>) -> LineReport {
        let vault = self.snapshot.market();
        let order = listed.map(|(user, rule)| self.listed.wants_in_order(user, rule)).unwrap_or_default();
        let in_vault = |item| if item == ResourceId::MONEY { Some(item) } else { self.card(item) };
        let ranks: BTreeMap<ResourceId, usize> = order.into_iter().filter_map(in_vault).zip(0..).collect();
        let words = |side: &Side, before_money: &str| {
            let cards = side.cards.iter().map(|&card| (card, vault.resource_name(card).to_owned()));
            let money =
                side.money.map(|it| (ResourceId::MONEY, format!("{before_money}{}", vault.currency().words(it))));
            cards.chain(money).collect::<Vec<_>>()
        };
        let (gives, mut takes) = (words(&line.gives, "at most "), words(&line.takes, ""));
        takes.sort_by_key(|(card, _)| ranks.get(card).copied().unwrap_or(usize::MAX));
        let [gives, takes] = [gives, takes].map(|side| side.into_iter().map(|(_, words)| words).collect());
        LineReport { gives, takes, is_listed: true, unlisted: Vec::new() }
    }

    pub fn signed_report(&self, user: Option<UserId>, signed: &Signed, backed: &[Backed]) -> LineReport {
        let backing = backed.iter().find(|it| it.signed == signed.id);
        let listed = user.zip(backing.map(|it| it.listed));
        let mut report = LineReport { is_listed: signed.is_within(backed), ..self.report(&signed.line, listed) };
        if let Some(common) = backing.filter(|_| !report.is_listed).map(|it| self.report(&it.line, listed)) {
            let kept: BTreeSet<&String> = common.gives.iter().chain(&common.takes).collect();
            report.unlisted =
                report.gives.iter().chain(&report.takes).filter(|it| !kept.contains(it)).cloned().collect();
        }
        report
    }
}
