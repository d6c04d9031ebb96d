//! `muac deposit`, `withdraw` and `move`.

use muac::chain::Account;
use muac::flow::{Custody, Moved, Quantity, Selection};
use muac::plan::Agreement;
use muac::prover::text::{counted, listed};

use crate::args;
use crate::failure::{Outcome, Status};
use crate::render::status::offering;
use crate::session::{Asks, Question, Session};
use crate::text::{GOOD, Text, styled, text};
use crate::ui::{Ui, say};

impl From<args::Custody> for Selection {
    fn from(args::Custody { resources, any, count, all, token, collection, .. }: args::Custody) -> Self {
        let quantity = if all { Quantity::All } else { Quantity::Count(count.unwrap_or(1) as usize) };
        Self { cards: any.after(&resources), quantity, token, collection }
    }
}

pub async fn deposit(session: &Session<'_>, which: args::Custody) -> Outcome {
    let (game, signer) = (session.game().await?, session.signer().await?);
    let (money, selection) = (which.money.clone(), which.into());
    let plan = || async {
        game.plan_deposit_with_money(&session.snapshot(&game).await?, signer.account(), &selection, money.as_deref())
            .await
    };
    let preview = |report: &Custody| {
        say(&standing_rules(session.ui, report));
        Ok(())
    };
    let agreement =
        session.transact(&signer, Question { preview: &preview, ..Question::plain(Asks::Never) }, plan).await?;
    session.conclude_or_fail(&agreement, |report| moved("Deposited ", report))
}

pub fn standing_rules(ui: &Ui, report: &Custody) -> Text {
    offering("what you deposit", &report.rules, ui.shows_rule_text)
}

pub async fn withdraw(session: &Session<'_>, which: args::Custody) -> Outcome {
    let (game, signer) = (session.game().await?, session.signer().await?);
    let (money, selection) = (which.money.clone(), which.into());
    let agreement = session
        .transact(&signer, Question::plain(Asks::Never), || {
            game.plan_withdrawal_with_money(signer.account(), &selection, money.as_deref())
        })
        .await?;
    let status = session.conclude_or_fail(&agreement, |report| moved("Withdrew ", report))?;
    let (Agreement::Done(report) | Agreement::Declined(report)) = &agreement;
    Ok(unless_failed(session.ui, status, &report.failures))
}

pub async fn revoke(session: &Session<'_>, collection: Option<Account>) -> Outcome {
    let (game, signer) = (session.game().await?, session.signer().await?);
    let plan = || async { game.plan_revocation(&session.snapshot(&game).await?, signer.account(), collection).await };
    let agreement = session.transact(&signer, Question::plain(Asks::Never), plan).await?;
    session.conclude_or_fail(&agreement, |report| match report.collections.len() {
        0 => text("The vault has no such approval of yours."),
        count => {
            styled(GOOD, "Took back ", format!("{}. Your cards in the vault stay there.", counted(count, "approval")))
        }
    })
}

fn moved(verb: &str, report: &Custody) -> Text {
    styled(GOOD, verb, format!("{}, in block {}.", report.summary(), report.block.unwrap_or_default()))
}

fn unless_failed(ui: &Ui, status: Status, failures: &[String]) -> Status {
    ui.warn_all(failures);
    if failures.is_empty() { status } else { Status::No }
}

pub async fn move_to(session: &Session<'_>, to: Account) -> Outcome {
    let (game, signer) = (session.game().await?, session.signer().await?);
    let target = session.client.game(Some(to)).await?;
    let size = |report: &Moved| {
        let money = report.money.as_ref().map(ToString::to_string);
        listed(
            [counted(report.tokens.len(), "token")]
                .into_iter()
                .chain(money)
                .chain([counted(report.rules.len(), "rule")]),
        )
    };
    let preview = |report: &Moved| {
        let heading = text(format!("This takes {} to the vault {to}.", size(report)));
        session.ui.present(&heading.lines(report.words.iter().map(|words| format!("  {words}"))));
        Ok(())
    };
    let question = Question { words: "Move them?", asks: Asks::Always, preview: &preview };
    let agreement = session.transact(&signer, question, || game.plan_move(signer.account(), &target)).await?;
    let status = session.conclude(&agreement, |report| match report.submitted {
        true => styled(GOOD, "Moved ", format!("{}. To play there, pass --contract {to}", size(report))),
        false => text("Nothing is left to move."),
    });
    let (Agreement::Done(report) | Agreement::Declined(report)) = &agreement;
    Ok(unless_failed(session.ui, status, &report.failures))
}
