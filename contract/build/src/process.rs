//! Runs other programs.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// Returns the program's standard output, and lets its standard error show. It fails where the program does.
pub fn run(command: &mut Command) -> Result<Vec<u8>> {
    let program = command.get_program().display().to_string();
    let output = command.stderr(Stdio::inherit()).output().with_context(|| format!("can't run {program}"))?;
    ensure!(output.status.success(), "{program} failed");
    Ok(output.stdout)
}

/// The same as [`run`], for a program that prints text.
pub fn text(command: &mut Command) -> Result<String> {
    Ok(String::from_utf8(run(command)?)?.trim().to_owned())
}
