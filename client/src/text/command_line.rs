//! Words for a command line that a person will paste.

use std::ffi::OsStr;

use muac_prover::text::is_unsafe;

/// The word, quoted for any POSIX shell, with nothing in it that a terminal would obey or hide.
fn shell_word(word: impl AsRef<OsStr>) -> String {
    let quote = |text: &str| shlex::try_quote(text).unwrap_or_default().into_owned();
    let spell_out = |bytes: &[u8]| {
        format!("\"$(printf '{}')\"", bytes.iter().map(|byte| format!("\\{byte:03o}")).collect::<String>())
    };
    let mut quoted = String::new();
    for chunk in word.as_ref().as_encoded_bytes().utf8_chunks() {
        let mut rest = chunk.valid();
        while !rest.is_empty() {
            let (plain, after) = rest.split_at(rest.find(is_unsafe).unwrap_or(rest.len()));
            let (hidden, after) = after.split_at(after.find(|c| !is_unsafe(c)).unwrap_or(after.len()));
            quoted.extend((!plain.is_empty()).then(|| quote(plain)));
            quoted.extend((!hidden.is_empty()).then(|| spell_out(hidden.as_bytes())));
            rest = after;
        }
        quoted.extend((!chunk.invalid().is_empty()).then(|| spell_out(chunk.invalid())));
    }
    if quoted.is_empty() { "''".into() } else { quoted }
}

/// A `muac` command for a person to paste.
#[derive(Clone, Debug, Default)]
pub struct CommandLine {
    operands: Vec<String>,
    flags: Vec<String>,
    needs_separator: bool,
}

impl CommandLine {
    /// Adds an argument that is no flag.
    #[must_use]
    pub fn operand(mut self, word: impl AsRef<OsStr>) -> Self {
        let word = word.as_ref();
        self.needs_separator |= word.as_encoded_bytes().starts_with(b"-") && word != "-";
        self.operands.push(shell_word(word));
        self
    }

    /// Adds a flag with each of these values, so with `None` not at all.
    #[must_use]
    pub fn option(mut self, flag: &str, values: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        for value in values {
            let separator = if value.as_ref().as_encoded_bytes().starts_with(b"-") { '=' } else { ' ' };
            self.flags.push(format!("{flag}{separator}{}", shell_word(value)));
        }
        self
    }

    /// Adds a flag without a value, if it is on.
    #[must_use]
    pub fn switch(mut self, flag: &str, is_on: bool) -> Self {
        self.flags.extend(is_on.then(|| flag.to_owned()));
        self
    }

    pub(crate) fn operands(self, words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        words.into_iter().fold(self, Self::operand)
    }

    /// Adds the other's flags.
    pub(crate) fn with_flags_of(mut self, other: &Self) -> Self {
        self.flags.extend_from_slice(&other.flags);
        self
    }

    /// The whole line, for a command such as `request` or `admin fund`.
    pub fn of(self, command: &str) -> String {
        let words = match self.needs_separator {
            true => [self.flags, vec!["--".into()], self.operands],
            false => [self.operands, self.flags, Vec::new()],
        };
        format!("muac {command} {}", words.concat().join(" ")).trim_end().to_owned()
    }
}
