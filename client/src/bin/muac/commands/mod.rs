//! Each command reads its arguments, calls one flow, and renders the report.

mod admin;
mod backup;
mod clear;
mod custody;
mod demo;
mod files;
mod looking;
mod request;
mod rules;
mod serve;
mod terms;
mod tokens;
mod trade;
mod wish;

use clap::CommandFactory;
use serde::Serialize;

use crate::args::{ChainCommand, Cli, Command, Custody, Global, OfflineCommand, Sale, Search, Wish};
use crate::failure::{Failure, Outcome};
use crate::session::{Session, block_on};
use crate::ui::Ui;

pub fn run(global: &Global, ui: &Ui, command: Command) -> Outcome {
    match command {
        Command::Offline(command) => offline(global, ui, command),
        Command::Chain(command) => block_on(1, async { on_chain(&Session::open(global, ui).await?, command).await }),
    }
}

async fn on_chain(session: &Session<'_>, mut command: ChainCommand) -> Outcome {
    if let ChainCommand::Deposit(Custody { any, .. })
    | ChainCommand::Withdraw(Custody { any, .. })
    | ChainCommand::Wish(Wish { any, .. })
    | ChainCommand::Sell(Sale { any, .. })
    | ChainCommand::Request { search: Search { any, .. }, .. } = &mut command
    {
        tokens::narrow_by_traits(session, any).await?;
    }
    match command {
        ChainCommand::Deploy { market, no_cards } => admin::deploy(session, market.as_deref(), no_cards).await,
        ChainCommand::Deposit(which) => custody::deposit(session, which).await,
        ChainCommand::Withdraw(which) => custody::withdraw(session, which).await,
        ChainCommand::Revoke { collection } => custody::revoke(session, collection).await,
        ChainCommand::Join(arguments) => trade::join(session, arguments).await,
        ChainCommand::Move { to } => custody::move_to(session, to).await,
        ChainCommand::Rules(command) => rules::run(session, command).await,
        ChainCommand::Wish(wish) => wish::wish(session, wish).await,
        ChainCommand::Sell(sale) => wish::sell(session, sale).await,
        ChainCommand::Request { search, smallest, out, wait, prover } => {
            request::request(session, &search, smallest, out.as_deref(), wait, prover).await
        }
        ChainCommand::Submit { file } => request::submit(session, &file).await,
        ChainCommand::Status => looking::status(session).await,
        ChainCommand::History { limit } => looking::history(session, limit).await,
        ChainCommand::Export => looking::export(session).await,
        ChainCommand::Collection(command) => tokens::collection(session, command).await,
        ChainCommand::Set(command) => tokens::set(session, command).await,
        ChainCommand::Fact(command) => tokens::fact(session, command).await,
        ChainCommand::Admin(command) => admin::run(session, command).await,
    }
}

fn offline(global: &Global, ui: &Ui, command: OfflineCommand) -> Outcome {
    match command {
        OfflineCommand::Browse { card, mut any, market, terms } => {
            if !any.traits.is_empty() && market.is_none() {
                block_on(1, async { tokens::narrow_by_traits(&Session::open(global, ui).await?, &mut any).await })?;
            }
            match &terms::without_traits(&any)?.after(card.as_slice())[..] {
                [] => looking::browse(global, ui, market.as_deref(), &terms),
                [card] => looking::supply(global, ui, market.as_deref(), card),
                _ => Err(Failure::usage("browse shows one card, token or set at a time", "name only one")),
            }
        }
        OfflineCommand::Clear(arguments) => clear::run(global, ui, &arguments),
        OfflineCommand::Import { file, moderator, until } => {
            let mut terms = muac::flow::ImportTerms::default();
            (terms.moderator, terms.until, terms.user) = (moderator, until, global.user.clone());
            clear::import(ui, &file, &terms)
        }
        OfflineCommand::Serve(arguments) => serve::run(global, ui, &arguments),
        OfflineCommand::Backup { folder } => backup::run(ui, &folder),
        OfflineCommand::Demo => block_on(1, demo::run(ui)),
        OfflineCommand::Solve { file, search, cheapest } => {
            terms::without_traits(&search.any)?;
            request::solve(global, ui, &file, &search, cheapest)
        }
        OfflineCommand::Judge { file, exchange, offers, pay, time } => {
            files::judge(global, ui, &file, &exchange, &offers, pay.as_deref(), time.limit)
        }
        OfflineCommand::Check { file, market } => files::check(global, ui, &file, market.as_deref()),
        OfflineCommand::Fmt { file, write } => files::format(ui, &file, write),
        OfflineCommand::Prove { file, cut, explain, time } => files::prove(ui, &file, cut, explain, time.limit),
        OfflineCommand::Address(command) => files::address(ui, command),
        OfflineCommand::Completions { shell } => {
            #[derive(Serialize)]
            struct Completions<'s> {
                script: &'s str,
            }
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "muac", &mut script);
            let script = &String::from_utf8_lossy(&script);
            Ok(ui.file(&Completions { script }, script))
        }
    }
}
