//! One module for each command, or family of commands.

mod address;
mod admin;
mod browse;
mod custody;
mod demo;
mod deploy;
mod files;
mod history;
mod judge;
mod prove;
mod request;
mod rules;
mod solve;
mod status;
mod token_admin;

use std::path::Path;

use clap::CommandFactory;
use muac::prover::Market;
use muac::prover::text::Source;
use serde_json::json;

use crate::args::{ChainCommand, Cli, Global, OfflineCommand};
use crate::failure::{Outcome, Status};
use crate::session::Session;
use crate::ui::{Text, Ui};

pub async fn on_chain(session: &Session<'_>, command: ChainCommand) -> Outcome {
    match command {
        ChainCommand::Deploy { market, no_cards } => deploy::run(session, market.as_deref(), !no_cards).await,
        ChainCommand::Deposit(which) => custody::deposit(session, &which).await,
        ChainCommand::Withdraw(which) => custody::withdraw(session, &which).await,
        ChainCommand::Rules(command) => rules::run(session, command).await,
        ChainCommand::Request { search, out } => request::request(session, &search, out.as_deref()).await,
        ChainCommand::Submit { file } => request::submit(session, &file).await,
        ChainCommand::Status => status::status(session).await,
        ChainCommand::History { limit } => history::run(session, limit).await,
        ChainCommand::Export => status::export(session).await,
        ChainCommand::Admin(command) => admin::run(session, command).await,
    }
}

pub fn offline(global: &Global, ui: &Ui, command: OfflineCommand) -> Outcome {
    match command {
        OfflineCommand::Browse { market, terms } => browse::run(global, ui, market.as_deref(), &terms),
        OfflineCommand::Demo => crate::block_on(demo::run(ui)),
        OfflineCommand::Solve { file, search } => solve::run(global, ui, &file, &search),
        OfflineCommand::Judge { file, exchange, offers, time } => {
            judge::run(global, ui, &file, &exchange, &offers, time.limit)
        }
        OfflineCommand::Check { file, market } => files::check(global, ui, &file, market.as_deref()),
        OfflineCommand::Fmt { file, write } => files::format(ui, &file, write),
        OfflineCommand::Prove { file, cut, explain, time } => prove::run(ui, &file, cut, explain, time.limit),
        OfflineCommand::Address(command) => address::run(ui, command),
        OfflineCommand::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "muac", &mut script);
            Ok(print_document(ui, "script", &String::from_utf8_lossy(&script)))
        }
    }
}

/// Prints a file's content, or with `--json` an object that holds it under `field`.
fn print_document(ui: &Ui, field: &str, content: &str) -> Status {
    if !ui.json {
        ui.document(content);
    }
    ui.result(json!({ field: content }), Text::default())
}

/// The market lives until the process ends, since freeing a large one takes as long as a search in it.
fn read_market(ui: &Ui, file: &Path) -> Outcome<&'static mut Market> {
    let _progress = ui.progress("Reading the market", None);
    Ok(Box::leak(Box::new(Market::parse(&Source::read(file)?)?)))
}
