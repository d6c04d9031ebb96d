//! The value after `until`.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::temporal::Pieces;
use muac_verifier::Timestamp;

const DAY: u64 = 86_400_000;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
/// The end of 9999, past which no date can be written. A later time is read and printed as this one.
const LATEST: Timestamp = 253_402_300_799_999;

/// The last millisecond of a day in UTC, or an RFC 3339 instant.
pub fn parse(text: &str) -> Result<Timestamp, String> {
    let shape: String = text.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    let milliseconds = if shape == "0000-00-00" {
        let day: Date = text.parse().map_err(|_| format!("{text} is not a day of the calendar"))?;
        day.to_datetime(Time::midnight()).duration_since(EPOCH).as_millis() + i128::from(DAY) - 1
    } else if shape.to_ascii_uppercase().starts_with("0000-00-00T") {
        // In pieces, because jiff's own instants end a day before its dates do.
        let pieces = Pieces::parse(text).map_err(|_| format!("{text} is not an RFC 3339 instant"))?;
        let Some((time, offset)) = pieces.time().zip(pieces.to_numeric_offset()) else {
            return Err(format!("{text} doesn't say its time zone: end it with `Z` or an offset such as `+01:00`"));
        };
        pieces.date().to_datetime(time).duration_since(EPOCH).as_millis() - i128::from(offset.seconds()) * 1000
    } else {
        return Err(format!("expected a day as year-month-day, or an RFC 3339 instant, found `{text}`"));
    };
    Timestamp::try_from(milliseconds.min(LATEST.into())).map_err(|_| format!("{text} is before 1970"))
}

/// What [`parse`] reads back.
pub(super) fn print(until: Timestamp) -> String {
    if until.min(LATEST) % DAY == DAY - 1 { civil(until).date().to_string() } else { format_instant(until) }
}

/// A rule's end for people: its last day, or else the second in UTC.
pub fn until_in_words(until: Timestamp) -> String {
    let format = if until.min(LATEST) % DAY == DAY - 1 { "%Y-%m-%d" } else { "%Y-%m-%d %H:%M:%S UTC" };
    civil(until).strftime(format).to_string()
}

/// The time as RFC 3339, in UTC.
pub fn format_instant(time: Timestamp) -> String {
    format!("{}Z", civil(time))
}

fn civil(time: Timestamp) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_millis(time.try_into().unwrap_or(i64::MAX)))
}
