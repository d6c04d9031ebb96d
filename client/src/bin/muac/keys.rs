//! Where a real user's key comes from. A secret is never an argument, which other processes could read.

use std::path::Path;

use muac::Error;
use muac::chain::Signer;
use muac::prover::text::Source;
use zeroize::Zeroizing;

use crate::args::Global;
use crate::failure::{Failure, Outcome};
use crate::render::remedy::WAYS_TO_SIGN;
use crate::ui::{Ui, can_ask};

/// The key that the flags or the environment give, if they give one.
pub fn given(global: &Global, ui: &Ui) -> Outcome<Option<Signer>> {
    let signer = if let Some(path) = &global.keystore {
        let keystore = read(path, "--keystore")?;
        let password = variable("MUAC_PASSWORD").map_or_else(|| ask("Keystore password: ", "set MUAC_PASSWORD"), Ok)?;
        Signer::from_keystore(&keystore, &password).map_err(Error::from)?
    } else if let Some(path) = &global.secret_file {
        from_secret(ui, &read(path, "--secret-file")?)?
    } else if global.ask_secret {
        prompted(ui)?
    } else {
        return variable("MUAC_SECRET").map(|secret| from_secret(ui, &secret)).transpose();
    };
    Ok(Some(signer))
}

pub fn prompted(ui: &Ui) -> Outcome<Signer> {
    from_secret(ui, &ask("Mnemonic or secret URI (hidden): ", WAYS_TO_SIGN)?)
}

fn from_secret(ui: &Ui, secret: &str) -> Outcome<Signer> {
    let signer = Signer::from_secret(secret).map_err(Error::from)?;
    for doubt in Signer::doubts(secret) {
        ui.warn(format!("check that {} is the account that you mean by this secret: {doubt}", signer.account()));
    }
    Ok(signer)
}

/// The error leaves the path out, in case the secret itself was typed in its place.
fn read(path: &Path, flag: &str) -> Outcome<Zeroizing<String>> {
    let unreadable = || Error::input(format!("the file of {flag} is missing, unreadable or not text"));
    let bytes = Zeroizing::new(muac::flow::read_bytes(path).map_err(|_| unreadable())?);
    // A `Source` tidies spaces and accents, and a password must stay as it is.
    let text = std::str::from_utf8(&bytes)
        .ok()
        .filter(|text| !text.contains('\0'))
        .map(|text| text.trim_start_matches('\u{feff}').to_owned());
    let decoded = || Source::decode(flag, bytes.to_vec()).ok().map(|source| source.text().to_owned());
    Ok(Zeroizing::new(text.or_else(decoded).ok_or_else(unreadable)?))
}

fn variable(name: &str) -> Option<Zeroizing<String>> {
    std::env::var(name).ok().filter(|value| !value.is_empty()).map(Zeroizing::new)
}

fn ask(prompt: &str, otherwise: &str) -> Outcome<Zeroizing<String>> {
    let typed = can_ask().then(|| rpassword::prompt_password(prompt).ok()).flatten();
    let error = || Failure::usage("a secret is needed, and there is no terminal to ask at", otherwise);
    typed.map(Zeroizing::new).ok_or_else(error)
}
