//! The `muac` binary: two fronts on the library's flows, the command line and the server.

mod args;
mod commands;
mod failure;
mod keys;
mod logging;
mod render;
mod server;
mod session;
mod text;
mod ui;
mod watching;

use std::process::ExitCode;

use args::{Cli, Command, OfflineCommand};
use clap::Parser;
use failure::Status;
use logging::LogFormat;
use ui::Ui;

fn main() -> ExitCode {
    let status = match Cli::try_parse() {
        Ok(Cli { global, command }) => {
            match &command {
                Command::Offline(OfflineCommand::Serve(serve)) => logging::start(serve.log_format),
                _ if std::env::var_os("MUAC_LOG").is_some() => logging::start(LogFormat::Text),
                _ => {}
            }
            let ui = Ui::new(&global);
            commands::run(&global, &ui, command).unwrap_or_else(|failure| ui.fail(&failure))
        }
        Err(help) if !help.use_stderr() => help.exit(),
        // It repeats what was typed, which may hold anything.
        Err(error) => {
            ui::say(&text::Text::default().verbatim(error.to_string().lines()));
            Status::BadInput
        }
    };
    ExitCode::from(status as u8)
}
