//! Names that stand for nothing, and the known ones that they may be slips for.

use muac_prover::text::near_miss;

use super::Remedy;

/// How many names that hold a mistyped one are suggested.
const MAX_SUGGESTIONS: usize = 4;

/// A name that stands for nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no {} `{name}`", .sought.word())]
#[non_exhaustive]
pub struct UnknownName {
    /// What it was to stand for.
    pub sought: Sought,
    /// The name.
    pub name: String,
    /// The names that were likely meant, or else how to make this one known.
    pub remedy: Option<Remedy>,
}

/// What a name is looked up as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is what its name says")]
pub enum Sought {
    User,
    Resource,
    Predicate,
    AddressBookEntry,
    Collection,
    SetOrCollection,
    Trait,
}

impl Sought {
    fn word(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Resource => "resource",
            Self::Predicate => "predicate",
            Self::AddressBookEntry => "name",
            Self::Trait => "trait",
            Self::Collection => "collection",
            Self::SetOrCollection => "set or collection",
        }
    }
}

impl UnknownName {
    pub(crate) fn among<'a>(sought: Sought, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Self { sought, name: name.to_owned(), remedy: suggestion(name, known).map(Remedy::DidYouMean) }
    }

    /// With this remedy, unless the name looks like a slip.
    pub(crate) fn or_remedy(self, remedy: Remedy) -> Self {
        Self { remedy: self.remedy.or(Some(remedy)), ..self }
    }
}

/// The known name that `name` is likely a slip for, or else those that it is a part of, in backticks.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let known: Vec<&str> = known.into_iter().collect();
    if let Some(near) = near_miss(name, known.iter().copied()) {
        return Some(format!("`{near}`"));
    }
    let plain = |name: &str| name.to_lowercase().replace(['_', '-'], " ");
    let part = Some(plain(name)).filter(|part| part.chars().count() >= 3)?;
    let mut wholes: Vec<&str> =
        known.into_iter().filter(|whole| *whole != name && plain(whole).contains(&part)).collect();
    wholes.sort_by_key(|whole| (whole.len(), *whole));
    let quoted: Vec<String> = wholes.iter().take(MAX_SUGGESTIONS).map(|whole| format!("`{whole}`")).collect();
    let (last, others) = quoted.split_last()?;
    Some(if others.is_empty() { last.clone() } else { format!("{} or {last}", others.join(", ")) })
}
