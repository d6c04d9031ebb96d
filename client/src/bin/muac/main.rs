//! The `muac` command line.

mod args;
mod commands;
mod directory;
mod failure;
mod home;
mod keys;
mod render;
mod session;
mod token_id;
mod ui;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::Parser;
use failure::{Failure, Outcome};
use session::Session;
use ui::Ui;

fn main() -> ExitCode {
    let Cli { global, command } = Cli::parse();
    let ui = Ui::new(&global);
    let outcome = match command {
        Command::Offline(command) => commands::offline(&global, &ui, command),
        // Only these pay for starting a runtime.
        Command::Chain(command) => {
            block_on(async { commands::on_chain(&Session::open(&global, &ui).await?, command).await })
        }
    };
    ExitCode::from(outcome.unwrap_or_else(|failure| ui.fail(failure)) as u8)
}

fn block_on<T>(future: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    // A worker of its own keeps a connection alive while the prover runs or the user thinks.
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
    runtime.map_err(|cause| Failure::unreachable(format!("can't start the network runtime: {cause}")))?.block_on(future)
}
