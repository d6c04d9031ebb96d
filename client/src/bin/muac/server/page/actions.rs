//! What a player can do on the page. Each action is one of the library's flows, with words for its plan.

use maud::{Markup, html};
use muac::chain::{Account, Wallet};
use muac::flow::{Custody, Quantity, Revoked, RuleEdit, RulesChanged, Selection, Wish, Wished};
use muac::plan::{Agreement, Front, Halted, transact};
use muac::prover::text::Source;
use muac::report::Settlement;
use muac::{Error, Snapshot};
use serde::{Deserialize, Serialize};

use super::parts::{self, chip, notice};
use crate::server::app::{Answer, App};
use crate::server::params;

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "do", rename_all = "snake_case", deny_unknown_fields)]
pub enum Action {
    Settle {
        want: Vec<String>,
        offer: Vec<String>,
    },
    Deposit {
        card: String,
        count: usize,
    },
    Withdraw {
        card: String,
        count: usize,
    },
    Wish {
        want: Vec<String>,
        gives: Vec<String>,
    },
    AddRule {
        text: String,
    },
    JoinTrade,
    LeaveTrade,
    /// Adds a rule in place of those that are cheaper.
    ReplaceRule {
        text: String,
    },
    RemoveRule {
        id: u32,
    },
    Revoke {
        collection: Account,
    },
}

/// A report that the page can put to a player before it is signed.
pub trait Shown: Send + Sync {
    fn preview(&self) -> Markup;
}

impl Action {
    pub fn json(&self) -> String {
        serde_json::json!(self).to_string()
    }

    /// Returns a sentence on what was done, or `None` if the player declined.
    pub async fn run<F>(&self, app: &App, front: &F, wallet: &dyn Wallet) -> Result<Option<String>, Halted>
    where
        F: Front<muac::flow::Joined>
            + Front<muac::flow::Left>
            + Front<Settlement>
            + Front<Custody>
            + Front<Wished>
            + Front<RulesChanged>
            + Front<Revoked>,
    {
        let (game, player) = (app.game(), wallet.account());
        let selection = |card: &String, count: usize| {
            Ok::<_, Error>(Selection {
                cards: vec![params::name(card)?],
                quantity: Quantity::Count(count.max(1)),
                ..Selection::default()
            })
        };
        let rules = async |edit: RuleEdit| {
            let plan = || async { game.plan_rules(&*current(app).await?, player, &edit).await };
            transact(plan, front, wallet).await
        };
        Ok(match self {
            Self::Settle { want, offer } => {
                done(transact(|| settlement(app, player, want, offer), front, wallet).await?)
                    .map(|it| format!("Settled. You gave {} and got {}", it.deal.net.given(), it.deal.net.got()))
            }
            Self::Deposit { card, count } => {
                let plan =
                    || async { game.plan_deposit(&*current(app).await?, player, &selection(card, *count)?).await };
                done(transact(plan, front, wallet).await?).map(|it| format!("Deposited {}", it.summary()))
            }
            Self::Withdraw { card, count } => {
                let plan = || async { game.plan_withdrawal(player, &selection(card, *count)?).await };
                done(transact(plan, front, wallet).await?)
                    .map(|it| [format!("Withdrew {}", it.summary()), it.failures.join(", and ")].join(". "))
            }
            Self::Wish { want, gives } => {
                let wish = Wish { want: params::names(want)?, gives: params::names(gives)?, until: None };
                let plan = || async { game.plan_wish(&*current(app).await?, player, &wish).await };
                done(transact(plan, front, wallet).await?).map(|it| format!("You are wishing for {}", it.wish.words()))
            }
            Self::AddRule { text } | Self::ReplaceRule { text } => {
                let source = Source::new("the rule", text);
                let read = current(app).await?.read_rules(player, &source)?;
                if read.words.is_empty() {
                    return Err(Error::input("there is no rule in that text").into());
                }
                // A new development name would be noted in the operator's address book.
                read.named_users().try_for_each(|name| app.account(name).map(drop))?;
                let edit = if matches!(self, Self::AddRule { .. }) { RuleEdit::Add } else { RuleEdit::Replace };
                done(rules(edit(source)).await?).map(|_| "Your rule stands".into())
            }
            Self::JoinTrade | Self::LeaveTrade => {
                let hosted = app.settings.trade.as_ref().ok_or_else(|| Error::input("this server holds no trade"))?;
                let list = hosted.current()?;
                let trade = hosted.moderated(&list);
                if matches!(self, Self::JoinTrade) {
                    let plan =
                        || async { game.plan_join(&*current(app).await?, trade, player, &Default::default()).await };
                    done(transact(plan, front, wallet).await?).map(|_| "You have joined the trade".into())
                } else {
                    let plan = || async { game.plan_leaving(&*current(app).await?, trade, player, None).await };
                    let words = |it: muac::flow::Left| {
                        ["You have left the trade".into(), it.withdrawn.failures.join(", and ")].join(". ")
                    };
                    done(transact(plan, front, wallet).await?).map(words)
                }
            }
            Self::RemoveRule { id } => done(rules(RuleEdit::Remove(vec![*id])).await?).map(|_| "It is removed".into()),
            Self::Revoke { collection } => {
                let plan = || async { game.plan_revocation(&*current(app).await?, player, Some(*collection)).await };
                done(transact(plan, front, wallet).await?).map(|_| "The approval is taken back".into())
            }
        })
    }
}

fn done<R>(agreement: Agreement<R>) -> Option<R> {
    if let Agreement::Done(report) = agreement { Some(report) } else { None }
}

/// A plan that is made anew has to see what made the last one outdated.
async fn current(app: &App) -> Result<std::sync::Arc<Snapshot>, Error> {
    app.follower.catch_up().await?;
    app.follower.share()
}

async fn settlement(
    app: &App,
    player: Account,
    want: &[String],
    offer: &[String],
) -> Result<muac::plan::Plan<Settlement>, Error> {
    if want.is_empty() {
        return Err(Error::input("a request wants at least one card"));
    }
    app.follower.catch_up().await?;
    match app
        .find(player, app.wanted(player, params::names(want)?, params::names(offer)?))
        .await
        .map_err(|error| *error.failure.error)?
    {
        Answer::Found(proposed) => app.game().plan_settlement(*proposed).await,
        Answer::Missing { missing, .. } => {
            Err(Error::no(format!("no exchange is left. {}", missing.reasons.join(" "))))
        }
    }
}

impl Shown for Settlement {
    fn preview(&self) -> Markup {
        html! { (parts::give_and_get(&self.deal)) details { summary { (self.deal.heading().1) } (parts::transfers(&self.deal)) } }
    }
}

impl Shown for Custody {
    fn preview(&self) -> Markup {
        html! {
            div.chips { @for run in self.tokens.chunk_by(|a, b| a.resource == b.resource) { (chip(&run[0].resource, run.len())) } }
            (parts::offering("what you deposit", &self.rules))
        }
    }
}

impl Shown for Wished {
    fn preview(&self) -> Markup {
        html! {
            (notice("good", &format!("You wish for {}", self.wish.words())))
            p { "Anyone may meet it once, without asking you again." }
            @if !self.deposited.tokens.is_empty() { p { "This is deposited first:" } (self.deposited.preview()) }
            (parts::offering("what this brings you", &self.offered_by))
            (parts::cheaper(&self.cheaper))
            @if !self.cheaper.is_empty() { p { "You can remove them under " a href="/rules" { "Rules" } "." } }
        }
    }
}

impl Shown for RulesChanged {
    fn preview(&self) -> Markup {
        html! {
            @for words in &self.removed_words { (notice("warn", words)) }
            @for words in &self.added_words { (notice("good", words)) }
            (parts::offering("what this brings you", &self.offered_by))
            (parts::cheaper(&self.cheaper))
            @if let Some(problems) = &self.problems { (parts::problems(problems)) }
        }
    }
}

impl Shown for Revoked {
    fn preview(&self) -> Markup {
        html! { p { "Your cards in the vault stay there. Your next deposit will ask for a new approval." } }
    }
}
