//! The commands on files: `check`, `fmt`, `judge`, `prove` and `address`.

use std::path::Path;
use std::time::Duration;

use muac::Home;
use muac::flow::{self, Checked, Fairness, Proved};
use muac::prover::text::{Source, counted};
use serde::Serialize;

use super::terms::read_market;
use crate::args::{AddressCommand, Explain, Global};
use crate::failure::{Outcome, Status};
use crate::render::problems;
use crate::session::{Session, block_on};
use crate::text::{BAD, GOOD, NOTE, Text, styled, text};
use crate::ui::{Ui, say};

pub fn check(global: &Global, ui: &Ui, file: &Path, market_file: Option<&Path>) -> Outcome {
    let bytes = flow::read_bytes(file)?;
    let name = file.display().to_string();
    if flow::is_want_list(file, &bytes) {
        return Ok(report_check(ui, &flow::check_want_list(&name, bytes)?, ""));
    }
    let source = Source::decode(name, bytes)?;
    let (known, scope) = match market_file {
        _ if flow::is_market(&source) => (None, ""),
        Some(file) => (Some(std::mem::take(read_market(ui, file)?)), ""),
        None => block_on(1, async {
            let session = Session::open(global, ui).await?;
            Ok(match session.vault_address()? {
                Some(_) => {
                    let game = session.game().await?;
                    let snapshot = session.snapshot(&game).await?;
                    (
                        Some(game.knowing_rules(&snapshot, &source).await?.market().clone()),
                        ", against the vault's names",
                    )
                }
                None => (None, ". With no vault and no --market, its names weren't checked"),
            })
        })?,
    };
    Ok(report_check(ui, &flow::check(&source, known, global.user.as_deref())?, scope))
}

fn report_check(ui: &Ui, checked: &Checked, scope: &str) -> Status {
    say(&problems::all(&checked.warnings));
    let place = format!(" in {}{scope}.", checked.contents);
    ui.result(checked, || match checked.warnings.list.len() + checked.warnings.omitted {
        0 => styled(GOOD, "No problems", place),
        count => styled(NOTE, counted(count, "warning"), place),
    })
}

pub fn format(ui: &Ui, file: &Path, in_place: bool) -> Outcome {
    #[derive(Serialize)]
    #[serde(rename_all = "lowercase")]
    enum Formatted<'t> {
        Changed(bool),
        Text(&'t str),
    }
    if in_place {
        return Ok(ui.result(&Formatted::Changed(flow::format_in_place(file)?), Text::default));
    }
    let source = Source::read(file)?;
    let text = &flow::format(&source)?;
    ui.warn_all(
        source
            .guessed_encoding()
            .map(|encoding| format!("{} isn't in UTF-8, and is read as {encoding} on a guess", source.name())),
    );
    Ok(ui.file(&Formatted::Text(text), text))
}

pub fn judge(
    global: &Global,
    ui: &Ui,
    file: &Path,
    exchange: &Path,
    offers: &[String],
    pay: Option<&str>,
    time_limit: Duration,
) -> Outcome {
    let judged = flow::judge_paying(
        read_market(ui, file)?,
        &Source::read(exchange)?,
        global.user.as_deref(),
        offers,
        pay,
        time_limit,
    )?;
    let (status, verdict) = match judged.outcome {
        Fairness::Fair => (Status::Done, styled(GOOD, "Fair.", "")),
        Fairness::Unfair => (Status::No, styled(BAD, "Unfair.", "")),
        Fairness::Unknown => {
            (Status::GaveUp, styled(NOTE, "No answer: ", "the rules can be read in too many ways for the time limit."))
        }
    };
    if offers.is_empty() && pay.is_none() && judged.faults.iter().any(|it| it.fault == "no_consent") {
        say(&text(
            "If a transfer is a one-time offer, name its giver with --as and its resource with --offer, or its amount with --pay.",
        ));
    }
    ui.result(&judged, || verdict.lines(judged.faults.iter().map(|it| format!("  {}", it.message))));
    Ok(status)
}

pub fn prove(ui: &Ui, file: &Path, with_cut: bool, form: Explain, time_limit: Duration) -> Outcome {
    let (source, progress) = (Source::read(file)?, ui.progress("Proving", None));
    let mut proved = flow::prove(&source, with_cut, form.into(), time_limit)?;
    drop(progress);
    if let Proved::Unknown { reason } = &mut proved
        && reason == Proved::OUT_OF_TIME
    {
        *reason += ". Try a higher --time-limit";
    }
    let (status, verdict) = match &proved {
        Proved::Provable { steps, derivation } => {
            say(&styled(GOOD, "Provable. ", format!("The kernel has checked its {}.", counted(*steps, "step"))));
            return Ok(ui.file(&proved, derivation));
        }
        Proved::Unknown { reason } => (Status::GaveUp, styled(NOTE, "No answer: ", format!("{reason}."))),
        Proved::NotProvable if with_cut => (Status::No, styled(BAD, "Not provable", ", even with the cut.")),
        Proved::NotProvable => (
            Status::No,
            styled(BAD, "Not provable ", "with each token moving at most once. --cut lets tokens be passed on."),
        ),
    };
    ui.result(&proved, || verdict);
    Ok(status)
}

pub fn address(ui: &Ui, command: AddressCommand) -> Outcome {
    let home = Home::find()?;
    let book = match command {
        AddressCommand::List => home.address_book()?,
        AddressCommand::Add { name, address } => home.add_address(&name, address)?,
        AddressCommand::Remove { name } => home.remove_address(&name)?,
    };
    ui.warn_all(&book.warning);
    let rows = book.addresses.iter().map(|(name, address)| [name.clone(), address.to_string()]);
    Ok(ui.result(&book, || {
        if book.addresses.is_empty() {
            text("The address book is empty.")
        } else {
            Text::default().table(["name", "address"], rows)
        }
    }))
}
