//! Checks and formats files, decides sequents, and keeps the address book.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use muac_chain::{Account, Signer};
use muac_prover::calculus::{Cut, Decision, ProveError, Sequent, try_prove};
use muac_prover::text::{Problems, Source, counted};
use muac_prover::want_list::WantList;
use muac_prover::{Market, Vocabulary, format_market, format_rules};
use serde::Serialize;

use crate::Error;
use crate::error::{InputError, Sought, UnknownName};
use crate::flow::exchange::search::DerivationForm;
use crate::local::{Addresses, Home, write_file};
use crate::report::ProblemReport;

/// How much of a file's start tells its kind.
const SNIFFED_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Market,
    Other,
}

/// Without its zero bytes, the ASCII of UTF-16 reads as that of any other encoding.
fn ascii_start(bytes: &[u8]) -> String {
    bytes.iter().take(SNIFFED_BYTES).filter(|byte| (1..128).contains(*byte)).map(|&byte| char::from(byte)).collect()
}

/// By the file's ending, or else by whether its first line of content is a table or a key of TOML.
pub(crate) fn kind_of(path: &Path, bytes: &[u8]) -> Kind {
    let start = ascii_start(bytes);
    let mut content = start.lines().map(str::trim_start).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let is_key = |line: &str| {
        line.split(['(', ':']).next().and_then(|it| it.split_once('=')).is_some_and(|(key, _)| {
            key.starts_with("users") || key.starts_with("context") || key.starts_with("version")
        })
    };
    let is_table = |line: &str| {
        line.starts_with('[')
            && line.split('#').next().is_some_and(|it| !it.contains(':') || it.trim_end().ends_with(']'))
    };
    let is_toml = |line: &str| is_table(line) || is_key(line.trim_start_matches(['"', '\'']));
    let has_ending = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"));
    if has_ending || content.next().is_some_and(is_toml) { Kind::Market } else { Kind::Other }
}

/// Whether the text is a market file, and not one user's rules.
pub fn is_market(source: &Source) -> bool {
    kind_of(Path::new(source.name()), source.text().as_bytes()) == Kind::Market
}

/// Whether the file is a want list, and neither rules nor a market.
pub fn is_want_list(path: &Path, bytes: &[u8]) -> bool {
    let has_ending = |wanted: &str| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(wanted));
    let start = ascii_start(bytes);
    let mut lines = start.lines().map(str::trim);
    let is_telling = |line: &&str| line.starts_with("#!") || !(line.is_empty() || line.starts_with('#'));
    // A rule starts with a word and `(`, and a comment among rules with `//`.
    let is_wants = |line: &str| {
        let is_bare = !line.contains(['(', '{', '/']) && !line.contains(":-");
        line.starts_with(['#', '(', '!']) || (is_bare && (line.contains(':') || has_ending("txt")))
    };
    !has_ending("muac") && kind_of(path, bytes) != Kind::Market && lines.find(is_telling).is_some_and(is_wants)
}

/// A file without errors.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Checked {
    /// Its warnings.
    pub problems: Vec<ProblemReport>,
    /// The same with their lines.
    #[serde(skip)]
    pub warnings: Problems,
    /// What it holds, as in "3 users with 8 rules".
    #[serde(skip)]
    pub contents: String,
}

/// Checks a market file, or a rules file. For rules, `known` has the names that they may use, and `owner` is whose they are.
pub fn check(source: &Source, known: Option<Market>, owner: Option<&str>) -> Result<Checked, Error> {
    let (contents, warnings) = if is_market(source) {
        let (market, warnings) = Market::check(source, crate::now())?;
        let rules: usize = market.users().map(|user| market.rules(user).len()).sum();
        (format!("{} with {}", counted(market.users().len(), "user"), counted(rules, "rule")), warnings)
    } else {
        let vocabulary = if known.is_some() { Vocabulary::Expected } else { Vocabulary::Open };
        let mut market = known.unwrap_or_default();
        let owner = owner.and_then(|name| market.user(name));
        let (rules, warnings) = market.parse_full_rules(source, owner, vocabulary, crate::now())?;
        (counted(rules.len(), "rule"), warnings)
    };
    Ok(Checked { problems: ProblemReport::all(&warnings), warnings, contents })
}

/// Checks a want list. Its options hide no warning.
pub fn check_want_list(name: &str, bytes: Vec<u8>) -> Result<Checked, Error> {
    let (list, warnings) = WantList::check(name, bytes)?;
    let contents = format!("{} with {}", counted(list.user_count(), "user"), counted(list.item_count(), "item"));
    Ok(Checked { problems: ProblemReport::all(&warnings), warnings, contents })
}

/// A file in the standard layout.
pub fn format(source: &Source) -> Result<String, Error> {
    Ok(if is_market(source) { format_market(source)? } else { format_rules(source)? })
}

/// Lays a file out in place, in its own encoding. Returns whether that changed it.
pub fn format_in_place(path: &Path) -> Result<bool, Error> {
    if path == Path::new("-") {
        return Err(InputError::StandardInputInPlace.into());
    }
    let source = Source::read(path)?;
    let formatted = source.encode(&format(&source)?)?;
    let is_changed = std::fs::read(path).is_ok_and(|bytes| bytes != formatted);
    if is_changed {
        write_file(path, formatted)?;
    }
    Ok(is_changed)
}

/// The decision on a sequent.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "outcome", rename_all = "snake_case")]
pub enum Proved {
    /// It has this derivation, which the kernel has checked.
    Provable {
        /// How many steps it has.
        steps: usize,
        /// The derivation.
        derivation: String,
    },
    /// It is proved that it has none.
    NotProvable,
    /// There is no answer.
    Unknown {
        /// Why: time ran out, or its derivation is too large to write.
        reason: String,
    },
}

impl Proved {
    /// The reason for [`Unknown`](Self::Unknown) where more time may help.
    pub const OUT_OF_TIME: &str = "time ran out";
}

/// Decides a MuACL sequent.
pub fn prove(source: &Source, with_cut: bool, form: DerivationForm, time_limit: Duration) -> Result<Proved, Error> {
    let cut = if with_cut { Cut::Allowed } else { Cut::Forbidden };
    Ok(match try_prove(&Sequent::parse(source)?, cut, time_limit) {
        Ok(Decision::Provable(derivation)) => {
            Proved::Provable { steps: derivation.steps.len(), derivation: form.write(&derivation) }
        }
        Ok(Decision::NotProvable) => Proved::NotProvable,
        Ok(Decision::Unknown) => Proved::Unknown { reason: Proved::OUT_OF_TIME.into() },
        Err(error @ ProveError::TooLarge) => Proved::Unknown { reason: error.to_string() },
        Err(error) => return Err(Error::Bug(error.to_string())),
    })
}

/// The address book.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AddressBook {
    /// Each name's address.
    pub addresses: BTreeMap<String, Account>,
    /// What a change means for names that were in use.
    #[serde(skip)]
    pub warning: Option<String>,
}

impl Home {
    /// The address book.
    pub fn address_book(&self) -> Result<AddressBook, Error> {
        Ok(AddressBook { addresses: Addresses::read(self)?.names, warning: None })
    }

    /// Gives an address a name.
    pub fn add_address(&self, name: &str, address: Account) -> Result<AddressBook, Error> {
        let Addresses { names, development } = Addresses::update(self, |addresses| addresses.add(name, address))?;
        let is_taken = Signer::WELL_KNOWN.contains(&name) || development.contains_key(name);
        let hides = is_taken && Signer::development(name).account() != address;
        let warning = hides.then(|| format!("on development chains, this hides the user who was called `{name}`"));
        Ok(AddressBook { addresses: names, warning })
    }

    /// Forgets a name.
    pub fn remove_address(&self, name: &str) -> Result<AddressBook, Error> {
        let remove = |addresses: &mut Addresses| {
            let removed = addresses.names.remove(name).map(drop);
            removed.ok_or_else(|| {
                UnknownName::among(Sought::AddressBookEntry, name, addresses.names.keys().map(String::as_str)).into()
            })
        };
        Ok(AddressBook { addresses: Addresses::update(self, remove)?.names, warning: None })
    }
}
