//! PSP34 token ids as people type them: `7`, `u64:7` and `0x0a1b`.

use std::ops::RangeInclusive;
use std::str::FromStr;

use muac_interface::psp34::Id;

const WIDTHS: [&str; 5] = ["u32", "u64", "u128", "u16", "u8"];
const MAX_RANGE: u128 = 100_000;

/// An id as typed. A bare number may be of any width, and its collection knows which.
#[derive(Clone, Debug)]
pub enum TokenId {
    /// With its width, or as bytes.
    Exact(Id),
    /// Without a width.
    Number(u128),
}

/// One id, or a range of numbers.
#[derive(Clone, Debug)]
pub enum TokenIds {
    /// One id.
    One(TokenId),
    /// Numbers of one width.
    Range {
        /// The first id, which gives the width.
        first: TokenId,
        /// All the numbers.
        numbers: RangeInclusive<u128>,
    },
}

fn with_width(width: &str, number: u128) -> Option<Id> {
    match width {
        "u8" => number.try_into().ok().map(Id::U8),
        "u16" => number.try_into().ok().map(Id::U16),
        "u32" => number.try_into().ok().map(Id::U32),
        "u64" => number.try_into().ok().map(Id::U64),
        "u128" => Some(Id::U128(number)),
        _ => None,
    }
}

fn parts(id: &Id) -> Result<(&'static str, u128), &[u8]> {
    match *id {
        Id::U8(number) => Ok(("u8", number.into())),
        Id::U16(number) => Ok(("u16", number.into())),
        Id::U32(number) => Ok(("u32", number.into())),
        Id::U64(number) => Ok(("u64", number.into())),
        Id::U128(number) => Ok(("u128", number)),
        Id::Bytes(ref bytes) => Err(bytes),
    }
}

/// What parses back to the id.
pub(crate) fn show(id: &Id) -> String {
    match parts(id) {
        Ok(("u32", number)) => number.to_string(),
        Ok((width, number)) => format!("{width}:{number}"),
        Err(bytes) => format!("0x{}", hex::encode(bytes)),
    }
}

/// The id without its width, as in the name `apes#17`.
pub(crate) fn short(id: &Id) -> String {
    parts(id).map_or_else(|_| show(id), |(_, number)| number.to_string())
}

/// The id with its width, whichever that is.
pub(crate) fn exact(id: &Id) -> String {
    parts(id).map_or_else(|_| show(id), |(width, number)| format!("{width}:{number}"))
}

/// What [`show`] has written.
pub(crate) fn parse_shown(text: &str) -> Option<Id> {
    text.parse::<TokenId>().ok()?.candidates().into_iter().next()
}

/// The name of a numeric id's width.
pub(crate) fn width(id: &Id) -> Option<&'static str> {
    parts(id).ok().map(|(width, _)| width)
}

/// The id with this number and the width of `like`.
pub(crate) fn renumbered(like: &Id, number: u128) -> Option<Id> {
    with_width(parts(like).ok()?.0, number)
}

impl TokenId {
    /// The ids that it may stand for, likeliest first.
    pub(crate) fn candidates(&self) -> Vec<Id> {
        match self {
            Self::Exact(id) => vec![id.clone()],
            Self::Number(number) => WIDTHS.iter().filter_map(|width| with_width(width, *number)).collect(),
        }
    }
}

impl FromStr for TokenId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let id = match (text.strip_prefix("0x"), text.split_once(':')) {
            (Some(digits), _) => hex::decode(digits).ok().map(Id::Bytes).map(Self::Exact),
            (_, Some((width, number))) => {
                number.parse().ok().and_then(|number| with_width(width, number)).map(Self::Exact)
            }
            _ => text.parse().ok().map(Self::Number),
        };
        id.ok_or_else(|| "expected a number, a number with its width as in u64:7, or bytes as in 0x0a1b".into())
    }
}

impl FromStr for TokenIds {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let Some((first, last)) = text.split_once('-') else { return text.parse().map(Self::One) };
        let first: TokenId = first.parse()?;
        let start = first.candidates().first().and_then(|id| Some(parts(id).ok()?.1));
        match start.zip(last.parse::<u128>().ok()) {
            Some((start, end)) if start <= end && end - start < MAX_RANGE => {
                Ok(Self::Range { first, numbers: start..=end })
            }
            _ => Err(format!("expected a rising range of at most {MAX_RANGE} numbers, as in 1-50")),
        }
    }
}
