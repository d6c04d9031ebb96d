//! Text as people write and read it: decoding files, reporting faults in them, and showing names safely.

mod characters;
mod kind;
mod problem;
mod source;

pub(crate) use characters::PRIMES;
pub use characters::{MAX_NAME_BYTES, canonical, is_unsafe, name_fault, printable};
pub(crate) use kind::FileKind;
pub(crate) use problem::{Note, Span, Tally};
pub use problem::{Problem, Problems, Severity};
pub use source::{MAX_FILE_BYTES, Source, SourceError};

/// The candidate that `word` is most likely a slip for.
pub fn near_miss<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = word.to_lowercase();
    let tolerance = (word.chars().count() / 3).clamp(1, 3);
    let distance = |candidate: &str| strsim::osa_distance(&lower, &candidate.to_lowercase());
    candidates
        .into_iter()
        .filter(|candidate| *candidate != word && candidate.len().abs_diff(word.len()) <= 2 * tolerance)
        .map(|candidate| (distance(candidate), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// `1 use`, `2 uses`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a`, `a and b`, `a, b and c`.
pub fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items: Vec<String> = items.into_iter().collect();
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}
