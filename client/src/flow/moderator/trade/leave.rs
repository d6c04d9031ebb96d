//! A participant leaves a trade, before the settlement or after it, with what the vault holds for them of that trade.

use std::collections::BTreeSet;

use muac_chain::Account;
use muac_prover::{Amount, ResourceId};
use serde::Serialize;

use super::backing::Backing;
use super::line::Signed;
use super::list::Moderated;
use super::part::Part;
use crate::flow::player::custody::Custody;
use crate::flow::player::rules::rule_steps;
use crate::plan::{Done, Draft, Order, Plan, Stage};
use crate::{Error, Game, Snapshot};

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
    /// The rest of their balance, which is no part of the trade and stays, in words.
    pub money_kept: Option<String>,
    /// Whether anything was sent.
    pub submitted: bool,
}

impl Game {
    /// Plans to withdraw the account's items and money of the trade, and to remove its unused rules for that.
    pub async fn plan_leaving(
        &self,
        snapshot: &Snapshot,
        trade: Moderated<'_>,
        account: Account,
        user: Option<&str>,
    ) -> Result<Plan<Left>, Error> {
        let (backing, user) = self.backing_for(snapshot, trade, account, user).await?;
        let (withdrawing, withdrawn) = self.withdrawal_of(snapshot, account, backing.cards_held(account)).await?;
        let money = backing.money_held(account);
        let paying = match snapshot.currency.as_ref().filter(|_| money > 0) {
            Some(currency) => Some(self.money_withdrawal_stage(account, currency, money).await?),
            None => None,
        };
        // A used rule allows nothing, and shows that its owner has traded where a node has discarded the history.
        let mut unused = backing.signed(account);
        unused.retain(|it| !it.is_used);
        let removing = rule_steps(&self.vault, &Vec::from_iter(unused.iter().map(|it| it.id)), &[], None)?;
        // The rules go last, since they are what shows a second run which items and money are the trade's.
        let stages =
            withdrawing.into_iter().chain(paying).chain([Stage::new("Removing your rules for the trade", removing)]);

        let backed = user.map(|user| backing.backed_rules(user)).unwrap_or_default();
        let words = |amount| (amount > 0).then(|| snapshot.market().currency().words(amount));
        let report = Left {
            part: self.part(&backing, user, account).await?,
            removed: unused.iter().map(|it| backing.signed_report(user, it, &backed).words()).collect(),
            withdrawn,
            money: words(money),
            money_kept: words(snapshot.balance(account) - money).filter(|_| backing.list.has_money()),
            submitted: false,
        };
        let finish = |report: &mut Left, done: Done| {
            (report.submitted, report.withdrawn.block) = (done.receipt.is_some(), done.block());
            Ok(())
        };
        let draft = Draft::new(self, account).stages(stages.map(|stage| Stage { is_resumable: true, ..stage }));
        draft.plan(report, finish).await
    }

    /// Withdraws one token of each card. One that can't leave holds nothing else up.
    pub(super) async fn withdrawal_of(
        &self,
        snapshot: &Snapshot,
        account: Account,
        cards: BTreeSet<ResourceId>,
    ) -> Result<(Option<Stage>, Custody), Error> {
        let cards = Vec::from_iter(cards);
        let stacks = self.vault.deposited_of(account, &cards).await?;
        let tops = cards.iter().zip(&stacks).filter_map(|(&card, stack)| Some((stack.last()?, card, stack.len() - 1)));
        let mut leaving: Vec<_> = tops.collect();
        let (stage, failures) = match self.withdrawal_stage(account, &mut leaving).await {
            // In turn, since a settlement that comes between changes what there is to withdraw.
            Ok((stage, failures)) => (Some(stage.in_order(Order::InTurn)), failures),
            Err(error @ Error::Refused(_)) => (None, vec![format!("no token can leave: {error}")]),
            Err(error) => return Err(error),
        };
        let tokens = leaving.iter().map(|&(token, card, _)| (token, card));
        Ok((stage, Custody { failures, ..Custody::new(snapshot.market(), tokens) }))
    }
}

impl Backing<'_> {
    /// The account's items in the vault that are the trade's: those that it lists, has signed for, or has got.
    pub fn cards_held(&self, account: Account) -> BTreeSet<ResourceId> {
        let listed = self.user_of(account).into_iter().flat_map(|user| self.list.holdings(user));
        let signed = self.signed(account).into_iter().filter(|it| !it.is_used).flat_map(|it| it.line.gives.cards);
        let all = listed.filter_map(|it| self.card(it.0)).chain(signed).chain(self.cards_got(account));
        all.filter(|&card| self.snapshot.held(account, card) > 0).collect()
    }

    /// The part of the account's balance that is the trade's: what it has put up for its bids, less what it has paid
    /// and has withdrawn since, with what it has been paid.
    pub fn money_held(&self, account: Account) -> Amount {
        let ([paid, earned], user, signed) = (self.payments_of(account), self.user_of(account), self.signed(account));
        let bids = || signed.iter().filter(|it| !it.is_used && it.line.gives.money.is_some());
        let has_bid = paid > 0
            || bids().next().is_some()
            || self.used_unseen(account).iter().any(|it| it.line.gives.money.is_some());
        let limit = user.filter(|_| has_bid).and_then(|user| self.in_vault(self.list.balance(user))).unwrap_or(0);
        // A bid that the list has dropped or lowered was made under a higher limit.
        let lines = user.map(|user| self.lines(user)).unwrap_or_default();
        let is_listed = |bid: &Signed| lines.iter().any(|(_, line)| line.gives.money >= bid.line.gives.money);
        let dropped = bids().filter(|bid| !is_listed(bid)).filter_map(|it| it.line.gives.money);
        let stake = limit.max(dropped.fold(0, Amount::saturating_add));
        let left = stake.saturating_add(earned).saturating_sub(paid).saturating_sub(self.past.withdrawn);
        left.min(self.snapshot.balance(account))
    }
}
