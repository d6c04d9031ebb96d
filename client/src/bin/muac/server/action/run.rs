//! Carries an action out. Each is one of the library's flows.

use std::sync::Arc;

use async_trait::async_trait;
use muac::chain::{Account, Wallet};
use muac::flow::{
    Acceptance, BestBid, Changed, Custody, Desk, Joined, Left, Quantity, Revoked, RuleEdit, RulesChanged, Selection,
    Sold, Wanted, WishTerms, Wished, Wishing,
};
use muac::plan::{Agreement, Front, Halted, transact};
use muac::prover::text::Source;
use muac::report::Settlement;
use muac::{Error, Snapshot};

use super::Action;
use crate::server::app::{Answer, App};
use crate::server::params;

/// For an exchange that meets a new wish at once. The search has a thread, but none of the places for long ones.
const TIME_TO_MEET: std::time::Duration = std::time::Duration::from_secs(1);

/// The report of an action that is done.
pub enum Acted {
    Exchanged(Box<Settlement>),
    Deposited(Custody),
    Withdrew(Custody),
    Wished(Box<Wished>),
    AddedRule,
    RemovedRule,
    TookBack(RulesChanged),
    Joined,
    Left(Box<Left>),
    Revoked,
    Listed,
    Marked,
}

impl Action {
    /// Returns `None` if the player declined.
    pub async fn run<F>(&self, app: &Arc<App>, front: &F, wallet: &dyn Wallet) -> Result<Option<Acted>, Halted>
    where
        F: Front<Joined>
            + Front<Left>
            + Front<Settlement>
            + Front<Custody>
            + Front<Sold>
            + Front<Wished>
            + Front<RulesChanged>
            + Front<Changed>
            + Front<Revoked>,
    {
        let (game, player) = (app.game(), wallet.account());
        let rules = async |edit: RuleEdit| {
            let plan = || async { game.plan_rules(&*current(app).await?, player, &edit).await };
            transact(plan, front, wallet).await
        };
        let limits = app.wanted(player, Vec::new(), Vec::new()).within(TIME_TO_MEET);
        let royalties = |is_declined: bool| {
            let royalties = app.settings.catalog.royalties.clone();
            if is_declined { royalties.declined_by(player) } else { royalties }
        };
        let wish = async |terms: WishTerms| {
            let (terms, meeting, desk) = (&terms, Some(&limits), &**app);
            let wishing = Wishing { terms, meeting, desk, wish_front: front, exchange_front: front };
            Ok::<_, Halted>(done(game.make_wish(wishing, wallet).await?).map(|it| Acted::Wished(it.into())))
        };
        Ok(match self {
            Self::Settle { want, offer, pay, from, without_rules } => {
                let mut wanted = app.wanted(player, params::names(want)?, params::names(offer)?);
                (wanted.pay, wanted.from, wanted.without_rules) = (pay.clone(), from.clone(), *without_rules);
                wanted.takes_shown_price = true;
                let wanted = wanted.as_a_buyer();
                done(transact(|| settlement(app, player, &wanted), front, wallet).await?)
                    .map(|it| Acted::Exchanged(it.into()))
            }
            Self::DepositMoney { amount } => {
                let plan = || async {
                    game.plan_deposit_with_money(&*current(app).await?, player, &Selection::default(), Some(amount))
                        .await
                };
                done(transact(plan, front, wallet).await?).map(Acted::Deposited)
            }
            Self::WithdrawMoney { amount } => {
                let plan =
                    || async { game.plan_withdrawal_with_money(player, &Selection::default(), Some(amount)).await };
                done(transact(plan, front, wallet).await?).map(Acted::Withdrew)
            }
            Self::Deposit { card, count, copy } => {
                let selection = selection(card, *count, copy.as_ref())?;
                let plan =
                    || async { game.plan_deposit_with_money(&*current(app).await?, player, &selection, None).await };
                done(transact(plan, front, wallet).await?).map(Acted::Deposited)
            }
            Self::Withdraw { card, count, copy } => {
                let selection = selection(card, *count, copy.as_ref())?;
                let plan = || game.plan_withdrawal_with_money(player, &selection, None);
                done(transact(plan, front, wallet).await?).map(Acted::Withdrew)
            }
            Self::List { gives, price, no_royalty } => {
                let (cards, royalties) = (params::names(gives)?, royalties(*no_royalty));
                let edit = RuleEdit::List { cards, price: price.clone(), royalties };
                done(rules(edit).await?).map(|_| Acted::Listed)
            }
            Self::Mark { predicate, other, holds } => {
                // A new development name would be noted in the operator's address book.
                let others = [game.name(app.account(&params::name(other)?)?)];
                let plan =
                    || async { game.plan_own_fact(&*current(app).await?, player, predicate, &others, *holds).await };
                done(transact(plan, front, wallet).await?).map(|_| Acted::Marked)
            }
            Self::Wish { want, gives, pay, with, adds, asks, only_for } => {
                let mut terms = WishTerms::default();
                (terms.with, terms.adds, terms.asks) = (params::names(with)?, adds.clone(), asks.clone());
                terms.royalties = royalties(false);
                terms.only_for = only_for.clone().filter(|predicate| !predicate.is_empty());
                (terms.want, terms.gives, terms.pay) = (params::names(want)?, params::names(gives)?, pay.clone());
                wish(terms).await?
            }
            Self::Sell { card, price, no_royalty } => {
                let mut terms = WishTerms::default();
                terms.royalties = royalties(*no_royalty);
                (terms.gives, terms.price) = (vec![params::name(card)?], Some(price.clone()));
                wish(terms).await?
            }
            Self::AcceptBid { card, no_royalty } => {
                let mut sale = BestBid::new(params::name(card)?, limits.clone());
                sale.royalties = royalties(*no_royalty);
                done(game.sell_to_best_bid(&sale, &**app, front, wallet).await?)
                    .map(|it| Acted::Exchanged(it.exchange.into()))
            }
            Self::AcceptBargain { card, gets, earns, pays } => {
                let mut terms = Acceptance::new(params::name(card)?, params::names(gets)?, limits.clone());
                (terms.earns, terms.pays) = (earns.clone(), pays.clone());
                done(game.accept_bargain(&terms, &**app, front, wallet).await?).map(|it| Acted::Exchanged(it.into()))
            }
            Self::Reprice { id, pay, price } => {
                let mut terms = WishTerms::default();
                terms.royalties = royalties(false);
                (terms.changes, terms.pay, terms.price) = (Some(*id), pay.clone(), price.clone());
                wish(terms).await?
            }
            Self::AddRule { text } | Self::ReplaceRule { text } => {
                let source = Source::new("the rule", text);
                let snapshot = current(app).await?;
                let read = game.knowing_rules(&snapshot, &source).await?.read_rules(player, &source)?;
                if read.words.is_empty() {
                    return Err(Error::input("there is no rule in that text").into());
                }
                // A new development name would be noted in the operator's address book.
                read.named_users().try_for_each(|name| app.account(name).map(drop))?;
                let edit = if matches!(self, Self::AddRule { .. }) { RuleEdit::Add } else { RuleEdit::Replace };
                done(rules(edit(source)).await?).map(|_| Acted::AddedRule)
            }
            Self::JoinTrade => {
                done(transact(|| super::trade::plan_join(app, player), front, wallet).await?).map(|_| Acted::Joined)
            }
            Self::LeaveTrade => done(transact(|| super::trade::plan_leaving(app, player), front, wallet).await?)
                .map(|it| Acted::Left(it.into())),
            Self::TakeBack { id } => done(rules(RuleEdit::Remove(vec![*id])).await?).map(Acted::TookBack),
            Self::RemoveRule { id } => done(rules(RuleEdit::Remove(vec![*id])).await?).map(|_| Acted::RemovedRule),
            Self::Revoke { collection } => {
                let plan = || async { game.plan_revocation(&*current(app).await?, player, Some(*collection)).await };
                done(transact(plan, front, wallet).await?).map(|_| Acted::Revoked)
            }
        })
    }
}

#[async_trait(?Send)]
impl Desk for App {
    async fn snapshot(&self) -> Result<Arc<Snapshot>, Error> {
        current(self).await
    }
}

fn selection(card: &str, count: usize, copy: Option<&(Account, String)>) -> Result<Selection, Error> {
    Ok(Selection {
        cards: vec![params::name(card)?],
        quantity: Quantity::Count(count.max(1)),
        token: copy.map(|(_, id)| id.parse().map_err(Error::input)).transpose()?,
        collection: copy.map(|&(collection, _)| collection),
    })
}

fn done<R>(agreement: Agreement<R>) -> Option<R> {
    if let Agreement::Done(report) = agreement { Some(report) } else { None }
}

/// A plan that is made anew has to see what made the last one outdated.
async fn current(app: &App) -> Result<Arc<Snapshot>, Error> {
    app.follower.catch_up().await?;
    app.follower.share()
}

async fn settlement(app: &App, player: Account, wanted: &Wanted) -> Result<muac::plan::Plan<Settlement>, Error> {
    if wanted.wants.is_empty() {
        return Err(Error::input("a request wants at least one card"));
    }
    app.follower.catch_up().await?;
    match app.find(player, wanted.clone()).await.map_err(|error| *error.failure.error)? {
        Answer::Found(proposed) => app.game().plan_settlement(*proposed).await,
        Answer::Missing { missing, .. } => {
            Err(Error::no(format!("no exchange is left. {}", missing.reasons.join(" "))))
        }
    }
}
