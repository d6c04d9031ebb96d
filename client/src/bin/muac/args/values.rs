//! Reads the values of arguments.

use std::path::PathBuf;
use std::time::Duration;

use muac::chain::Account;
use muac::interface::money::Asset;
use muac::prover::text::{canonical, name_fault};

pub fn name(text: &str) -> Result<String, String> {
    let name = canonical(text);
    name_fault(&name).map_or_else(|| Ok(name.into_owned()), Err)
}

pub fn asset(text: &str) -> Result<Asset<Account>, String> {
    let token = || text.parse().map(Asset::Psp22).map_err(|cause| format!("expected `native` or an address: {cause}"));
    if text == "native" { Ok(Asset::Native) } else { token() }
}

pub fn svg_path(text: &str) -> Result<PathBuf, String> {
    let is_svg = text.to_lowercase().ends_with(".svg");
    is_svg.then(|| text.into()).ok_or_else(|| "the picture is SVG, so its name ends in .svg".into())
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    const MAX: Duration = Duration::from_secs(1_000_000_000);
    let (number, unit) = text.strip_suffix("ms").map_or((text.trim_end_matches('s'), 1.0), |number| (number, 0.001));
    let duration = number.parse::<f64>().ok().and_then(|number| Duration::try_from_secs_f64(number * unit).ok());
    duration.map(|duration| duration.min(MAX)).ok_or_else(|| "expected seconds, as in 10, 0.5 or 200ms".into())
}

/// A number with `s`, `m` or `h`. A bare one is seconds.
pub fn interval(text: &str) -> Result<Duration, String> {
    let scaled = |(unit, seconds_each)| Some(seconds(text.strip_suffix(unit)?).ok()? * seconds_each);
    let interval = [("m", 60), ("h", 3600)].into_iter().find_map(scaled).or_else(|| seconds(text).ok());
    interval.filter(|it| !it.is_zero()).ok_or_else(|| "expected a time such as 30s, 10m or 2h".into())
}

pub fn rule_id(text: &str) -> Result<u32, std::num::ParseIntError> {
    text.trim_start_matches('#').parse()
}

/// A site as a browser names it, whatever the URL's capitals, its default port or its path.
pub fn origin(text: &str) -> Result<axum::http::HeaderValue, String> {
    let origin = url::Url::parse(text).ok().map(|url| url.origin()).filter(url::Origin::is_tuple);
    let value = origin.and_then(|origin| origin.ascii_serialization().parse().ok());
    value.ok_or_else(|| "a site is written as in https://game.example.org".to_owned())
}
