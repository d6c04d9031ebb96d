//! `muac rules` and `muac wish`.

use std::io::IsTerminal;
use std::path::Path;

use muac::Error;
use muac::flow::{self, RuleEdit, RulesChanged, Wish, Wished};
use muac::plan::Agreement;
use muac::prover::text::{Source, counted};
use muac::report::Settlement;

use super::{custody, request};
use crate::args::{self, RulesCommand};
use crate::failure::{Outcome, Status};
use crate::render::status;
use crate::session::{Asks, Question, Session};
use crate::text::{BAD, BOLD, GOOD, Text, styled, text};
use crate::ui::Ui;
use crate::watching::Watching;

pub async fn run(session: &Session<'_>, command: RulesCommand) -> Outcome {
    let edit = match command {
        RulesCommand::Show => return show(session).await,
        RulesCommand::Set { file } => RuleEdit::Set(rules_file(Source::read(file)?)?),
        RulesCommand::Add { rules } if Path::new(&rules).exists() || !rules.contains('(') => {
            RuleEdit::Add(rules_file(Source::read(rules)?)?)
        }
        RulesCommand::Add { rules } => RuleEdit::Add(Source::new("the rule", rules)),
        RulesCommand::Remove { all: true, .. } => RuleEdit::VoidAll,
        RulesCommand::Remove { void: true, .. } => RuleEdit::DeleteVoid,
        RulesCommand::Remove { ids, .. } => RuleEdit::Remove(ids),
    };
    change(session, &edit).await
}

fn rules_file(source: Source) -> Result<Source, Error> {
    match flow::is_market(&source) {
        true => Err(Error::input(format!("{} is a market file, and this takes one user's rules", source.name()))),
        false => Ok(source),
    }
}

async fn show(session: &Session<'_>) -> Outcome {
    let (ui, game) = (session.ui, session.game().await?);
    let list = session.snapshot(&game).await?.rule_list(session.user().await?);
    Ok(ui.result(&list, || match std::io::stdout().is_terminal() && !ui.shows_rule_text {
        true if list.rules.is_empty() => text("You have no rules."),
        true => status::rules(&list.rules, false),
        false => Text::default().verbatim(list.file()),
    }))
}

async fn change(session: &Session<'_>, edit: &RuleEdit) -> Outcome {
    let (ui, game, signer) = (session.ui, session.game().await?, session.signer().await?);
    let plan = || async { game.plan_rules(&session.snapshot(&game).await?, signer.account(), edit).await };
    let preview = |report: &RulesChanged| {
        report.problems.iter().for_each(|problems| ui.problems(problems));
        ui.present(&changes(ui, report));
        Ok(())
    };
    // A script that removes rules on a development chain needs no --yes.
    let asks = if matches!(edit, RuleEdit::Set(_) | RuleEdit::Add(_)) { Asks::Always } else { Asks::AtTerminal };
    let agreement =
        session.transact(&signer, Question { words: "Change your rules so?", asks, preview: &preview }, plan).await?;
    if let Agreement::Done(RulesChanged { submitted: false, problems: Some(problems), .. }) = &agreement {
        ui.problems(problems);
    }
    Ok(session.conclude(&agreement, |report| match (report.submitted, edit) {
        (false, _) => text("Nothing to change."),
        (true, RuleEdit::VoidAll) => {
            let count = counted(report.removed.len(), "rule");
            styled(GOOD, "Voided ", format!("{count}. `muac rules remove --void` returns their storage deposits."))
        }
        (true, _) => styled(GOOD, "Done: ", format!("{} added, {} removed.", report.added.len(), report.removed.len())),
    }))
}

fn changes(ui: &Ui, report: &RulesChanged) -> Text {
    let removals = report.removed_words.iter().fold(Text::default(), |text, words| text.styled(BAD, "remove  ", words));
    let add = |text: Text, (words, rule): (&String, &String)| {
        text.styled(GOOD, "add     ", words).lines(ui.shows_rule_text.then(|| format!("        {rule}")))
    };
    report.added_words.iter().zip(&report.added).fold(removals, add)
}

pub async fn wish(session: &Session<'_>, arguments: args::Wish) -> Outcome {
    if let Some(id) = arguments.cancel {
        return change(session, &RuleEdit::Remove(vec![id])).await;
    }
    let (ui, game, signer) = (session.ui, session.game().await?, session.signer().await?);
    let (owner, limits) = (signer.account(), arguments.bounds.wanted(session.global));
    let wish = Wish { want: arguments.wants, gives: arguments.gives, until: arguments.until };
    let preview = |report: &Wished| {
        let mut text = styled(
            BOLD,
            "Your wish: ",
            format!("{}. Anyone may meet it once, without asking you again.", report.wish.words()),
        );
        if !report.deposited.tokens.is_empty() {
            text = text
                .line(format!("It deposits {} first.", report.deposited.summary()))
                .then(custody::standing_rules(ui, &report.deposited));
        }
        ui.present(&text);
        Ok(())
    };
    let plan = || async { game.plan_wish(&session.snapshot(&game).await?, owner, &wish).await };
    let agreement = session
        .transact(&signer, Question { words: "Make this wish?", asks: Asks::Always, preview: &preview }, plan)
        .await?;
    let Agreement::Done(wished) = agreement else { return Ok(session.conclude(&agreement, |_| Text::default())) };
    let cancel = session.global.flags().option("--cancel", [wished.wish.id.to_string()]).of("wish");
    ui.show(&styled(GOOD, "Wished. ", "To take it back:").verbatim([format!("  {cancel}")]));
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
            Ok(ui.result(&wished.with_exchange(exchange), || text("The wish stays open.")))
        }
        Err(failure) if matches!(*failure.error, Error::NoExchange(_)) => {
            ui.result(&wished, || text("No exchange meets it now. `muac status` shows when one has."));
            Ok(Status::Done)
        }
        // The wish has been made, so an error here would invite a second one.
        Err(failure) => {
            ui.warn(format!("settling it at once failed: {}. {}", failure.error, failure.note.unwrap_or_default()));
            Ok(ui.result(&wished, || text("The wish stands. `muac status` shows when it has been met.")))
        }
    }
}
