//! Where a real user's key comes from. A secret is never an argument, which other processes could read.

use std::path::Path;

use muac::chain::Signer;
use muac::prover::text::Source;
use zeroize::Zeroizing;

use crate::args::Global;
use crate::failure::{Failure, Outcome};
use crate::ui::can_ask;

pub const WAYS_TO_SIGN: &str = "sign with --keystore FILE, --secret-file FILE, --ask-secret or MUAC_SECRET";

/// The key that the flags or the environment give, if they give one.
pub fn given(global: &Global) -> Outcome<Option<Signer>> {
    let signer = if let Some(path) = &global.keystore {
        let keystore = read(path, "--keystore")?;
        let password = variable("MUAC_PASSWORD").map_or_else(|| ask("Keystore password: ", "set MUAC_PASSWORD"), Ok)?;
        Signer::from_keystore(&keystore, &password)?
    } else if let Some(path) = &global.secret_file {
        Signer::from_secret(&read(path, "--secret-file")?)?
    } else if global.ask_secret {
        prompted()?
    } else {
        return Ok(variable("MUAC_SECRET").map(|secret| Signer::from_secret(&secret)).transpose()?);
    };
    Ok(Some(signer))
}

pub fn prompted() -> Outcome<Signer> {
    Ok(Signer::from_secret(&ask("Mnemonic or secret URI (hidden): ", WAYS_TO_SIGN)?)?)
}

/// The error leaves the path out, in case the secret itself was typed in its place.
fn read(path: &Path, flag: &str) -> Outcome<Zeroizing<String>> {
    let source = Source::read(path)
        .map_err(|_| Failure::input(format!("the file of {flag} is missing, unreadable or not text")))?;
    Ok(Zeroizing::new(source.text().to_owned()))
}

fn variable(name: &str) -> Option<Zeroizing<String>> {
    std::env::var(name).ok().filter(|value| !value.is_empty()).map(Zeroizing::new)
}

fn ask(prompt: &str, otherwise: &str) -> Outcome<Zeroizing<String>> {
    let typed = can_ask().then(|| rpassword::prompt_password(prompt).ok()).flatten();
    typed
        .map(Zeroizing::new)
        .ok_or_else(|| Failure::input("a secret is needed, and there is no terminal to ask at").or_help(otherwise))
}
