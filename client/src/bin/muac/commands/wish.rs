//! `muac wish` and `muac sell`.

use muac::Error;
use muac::flow::{RuleEdit, Wish, WishTerms, Wished};
use muac::plan::Agreement;
use muac::report::Settlement;

use super::rules::{PASS_REPLACE, Replacing, change};
use super::{custody, request};
use crate::args;
use crate::failure::{Outcome, Status};
use crate::render::status;
use crate::session::{Asks, Question, Session};
use crate::text::{BAD, BOLD, GOOD, Text, styled, text};
use crate::ui::Ui;
use crate::watching::Watching;

pub async fn wish(session: &Session<'_>, arguments: args::Wish) -> Outcome {
    if let Some(id) = arguments.cancel {
        return change(session, &RuleEdit::Remove(vec![id])).await;
    }
    let mut terms = WishTerms::default();
    terms.pay = arguments.pay;
    let wish = Wish { want: arguments.wants, gives: arguments.gives, until: arguments.standing.until };
    leave(session, &wish, &terms, &arguments.standing).await
}

pub async fn sell(session: &Session<'_>, arguments: args::Sale) -> Outcome {
    let mut terms = WishTerms::default();
    terms.price = Some(arguments.price);
    let wish = Wish { want: arguments.takes, gives: vec![arguments.card], until: arguments.standing.until };
    leave(session, &wish, &terms, &arguments.standing).await
}

async fn leave(session: &Session<'_>, wish: &Wish, terms: &WishTerms, arguments: &args::Standing) -> Outcome {
    let (ui, game, signer) = (session.ui, session.game().await?, session.signer().await?);
    let (owner, limits) = (signer.account(), arguments.bounds.wanted(session.global));
    let (kind, question, done) = match terms {
        WishTerms { price: Some(_), .. } => ("sale", "Put it up for sale?", "On sale. "),
        WishTerms { pay: Some(_), .. } => ("bid", "Make this bid?", "Bid. "),
        _ => ("wish", "Make this wish?", "Wished. "),
    };
    let offer = Replacing::new(ui);
    let preview = |report: &Wished| {
        let mut text = styled(
            BOLD,
            format!("Your {kind}: "),
            format!("{}. Anyone may meet it once, without asking you again.", report.wish.words()),
        );
        if !report.deposited.tokens.is_empty() {
            text = text
                .line(format!("It deposits {} first.", report.deposited.summary()))
                .then(custody::standing_rules(ui, &report.deposited));
        }
        text = report.replaced.iter().fold(text, |text, rule| text.styled(BAD, "remove  ", &rule.words));
        ui.present(&text.then(status::offering("what this brings you", &report.offered_by, ui.shows_rule_text)));
        offer.warn(&report.cheaper, PASS_REPLACE);
        Ok(())
    };
    let plan = || async {
        let snapshot = session.snapshot(&game).await?;
        let plan = game.plan_wish_with(&snapshot, owner, wish, terms).await?;
        let mut replacing = terms.clone();
        replacing.replaces = true;
        match arguments.replace || offer.is_accepted(&plan.report.cheaper) {
            true => game.plan_wish_with(&snapshot, owner, wish, &replacing).await,
            false => Ok(plan),
        }
    };
    let agreement =
        session.transact(&signer, Question { words: question, asks: Asks::Always, preview: &preview }, plan).await?;
    let Agreement::Done(wished) = agreement else { return Ok(session.conclude(&agreement, |_| Text::default())) };
    let cancel = session.global.flags().option("--cancel", [wished.wish.id.to_string()]).of("wish");
    ui.show(&styled(GOOD, done, "To take it back:").verbatim([format!("  {cancel}")]));
    if arguments.later {
        return Ok(ui.result(&wished, Text::default));
    }

    let plan = || {
        Watching::new(ui, "Searching")
            .during(async |watch| game.plan_meeting(owner, &wished.wish, &limits, watch).await)
    };
    let preview = |report: &Settlement| request::show(ui, &report.deal, None, Ui::present);
    match session.transact(&signer, request::settling(&preview), plan).await {
        Ok(Agreement::Done(exchange)) => {
            let settled = request::settled(&exchange);
            Ok(ui.result(&wished.with_exchange(exchange), || settled))
        }
        Ok(Agreement::Declined(exchange)) => {
            Ok(ui.result(&wished.with_exchange(exchange), || text(format!("The {kind} stays open."))))
        }
        Err(failure) if matches!(*failure.error, Error::NoExchange(_)) => {
            ui.result(&wished, || text("No exchange meets it now. `muac status` shows when one has."));
            Ok(Status::Done)
        }
        // The wish has been made, so an error here would invite a second one.
        Err(failure) => {
            ui.warn(format!("settling it at once failed: {}. {}", failure.error, failure.note.unwrap_or_default()));
            Ok(ui.result(&wished, || text(format!("The {kind} stands. `muac status` shows when it has been met."))))
        }
    }
}
