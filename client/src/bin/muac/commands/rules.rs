//! `muac rules`.

use std::io::IsTerminal;
use std::path::Path;
use std::sync::OnceLock;

use muac::Error;
use muac::flow::{self, RuleEdit, RulesChanged};
use muac::plan::Agreement;
use muac::prover::text::{Source, counted};
use muac::report::RuleReport;

use crate::args::RulesCommand;
use crate::failure::Outcome;
use crate::render::status;
use crate::session::{Asks, Question, Session};
use crate::text::{BAD, GOOD, Text, styled, text};
use crate::ui::{Ui, can_ask, say};

pub async fn run(session: &Session<'_>, command: RulesCommand) -> Outcome {
    let edit = match command {
        RulesCommand::Show => return show(session).await,
        RulesCommand::Set { file } => RuleEdit::Set(rules_file(Source::read(file)?)?),
        RulesCommand::Add { rules, replace } => {
            let is_file = Path::new(&rules).exists() || !rules.contains('(');
            let source = if is_file { rules_file(Source::read(rules)?)? } else { Source::new("the rule", rules) };
            if replace { RuleEdit::Replace(source) } else { RuleEdit::Add(source) }
        }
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

pub async fn change(session: &Session<'_>, edit: &RuleEdit) -> Outcome {
    let (ui, game, signer) = (session.ui, session.game().await?, session.signer().await?);
    let offer = Replacing::new(ui);
    let plan = || async {
        let snapshot = session.snapshot(&game).await?;
        let plan = game.plan_rules(&snapshot, signer.account(), edit).await?;
        match edit {
            RuleEdit::Add(source) if offer.is_accepted(&plan.report.cheaper, &[]) => {
                game.plan_rules(&snapshot, signer.account(), &RuleEdit::Replace(source.clone())).await
            }
            _ => Ok(plan),
        }
    };
    let preview = |report: &RulesChanged| {
        report.problems.iter().for_each(|problems| ui.problems(problems));
        ui.present(&changes(ui, report).then(status::offering(
            "what this brings you",
            &report.offered_by,
            ui.shows_rule_text,
        )));
        offer.warn(
            &report.cheaper,
            &[],
            if matches!(edit, RuleEdit::Set(_)) { "Take them out of the file" } else { PASS_REPLACE },
        );
        Ok(())
    };
    // A script that removes rules on a development chain needs no --yes.
    let asks = if matches!(edit, RuleEdit::Set(_) | RuleEdit::Add(_) | RuleEdit::Replace(_)) {
        Asks::Always
    } else {
        Asks::AtTerminal
    };
    let agreement =
        session.transact(&signer, Question { words: "Change your rules so?", asks, preview: &preview }, plan).await?;
    if let Agreement::Done(RulesChanged { submitted: false, problems: Some(problems), .. }) = &agreement {
        ui.problems(problems);
    }
    if let Agreement::Done(report) = &agreement {
        warn_too_late(ui, &report.too_late);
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

pub fn warn_too_late(ui: &Ui, rules: &[u32]) {
    for id in rules {
        ui.warn(format!("this came too late for rule #{id}: an exchange had used it first. `muac history` shows that"));
    }
}

pub const PASS_REPLACE: &str = "--replace removes them";

/// The offer to remove the standing rules that are cheaper than a new one, or that are other sales or bids
/// for its card. It is made once, and only at a terminal.
pub struct Replacing<'u> {
    ui: &'u Ui,
    answer: OnceLock<bool>,
}

impl<'u> Replacing<'u> {
    pub fn new(ui: &'u Ui) -> Self {
        Self { ui, answer: OnceLock::new() }
    }

    pub fn is_accepted(&self, cheaper: &[RuleReport], others: &[RuleReport]) -> bool {
        let ask = || {
            self.show(cheaper, others, "");
            self.ui.ask("Replace them?")
        };
        cheaper.len() + others.len() > 0 && can_ask() && !self.ui.yes && *self.answer.get_or_init(ask)
    }

    /// Warns whoever hasn't been asked.
    pub fn warn(&self, cheaper: &[RuleReport], others: &[RuleReport], remedy: &str) {
        if self.answer.get().is_none() {
            self.show(cheaper, others, &format!(". {remedy}"));
        }
    }

    fn show(&self, cheaper: &[RuleReport], others: &[RuleReport], remedy: &str) {
        for (rules, warning) in [
            (cheaper, "this is dearer than rules of yours that still stand, and anyone may use those instead"),
            (others, "these rules of yours still stand for the same card, and can be met as well"),
        ] {
            if !rules.is_empty() {
                self.ui.warn(format!("{warning}{remedy}:"));
                say(&status::rules(rules, self.ui.shows_rule_text));
            }
        }
    }
}

fn changes(ui: &Ui, report: &RulesChanged) -> Text {
    let removals = report.removed_words.iter().fold(Text::default(), |text, words| text.styled(BAD, "remove  ", words));
    let add = |text: Text, (words, rule): (&String, &String)| {
        text.styled(GOOD, "add     ", words).lines(ui.shows_rule_text.then(|| format!("        {rule}")))
    };
    report.added_words.iter().zip(&report.added).fold(removals, add)
}
