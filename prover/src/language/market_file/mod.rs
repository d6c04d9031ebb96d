//! Market files: a market as TOML, with each user's rules as a string in the rule language.

mod read;
mod tokens;
mod toml;
mod write;

pub use read::MAX_HOLDING;
pub use write::format_market;
