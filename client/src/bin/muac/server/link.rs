//! Addresses on this server.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

/// A key without a value is left out.
pub fn link(path: &str, query: &[(&str, &str)]) -> String {
    let pairs = query
        .iter()
        .filter(|pair| !pair.1.is_empty())
        .map(|(key, value)| format!("{key}={}", utf8_percent_encode(value, NON_ALPHANUMERIC)));
    format!("{path}?{}", pairs.collect::<Vec<_>>().join("&")).trim_end_matches('?').to_owned()
}

pub fn picture_path(card: &str) -> String {
    link("/api/pictures", &[("card", card)])
}
