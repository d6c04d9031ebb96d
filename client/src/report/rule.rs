//! A user's rules, and the wishes among them.

use serde::Serialize;
use utoipa::ToSchema;

use super::words::any_of;

/// A rule in force.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct RuleReport {
    /// Its id among its owner's.
    pub id: u32,
    /// Its text, with the uses left as its limit.
    pub text: String,
    /// The same in plain words.
    pub words: String,
    /// The limit that it was added with.
    pub limit: Option<u32>,
    /// The uses that are left of that.
    pub uses_left: Option<u32>,
    /// Whether its `until` has passed.
    pub lapsed: bool,
}

/// A rule that gives any one of some cards, once, for any one of some others.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct WishReport {
    /// The rule's id.
    pub id: u32,
    /// The cards that are wished for.
    pub want: Vec<String>,
    /// The cards that may be given.
    #[serde(rename = "for")]
    pub gives: Vec<String>,
    /// When it lapses.
    pub until: Option<String>,
    /// Where it stands.
    pub state: WishState,
}

/// Where a wish stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum WishState {
    /// It waits for an exchange.
    Open,
    /// An exchange has used it.
    Met,
    /// Its time ran out first.
    Lapsed,
}

impl WishReport {
    /// As in "dragon for gem or ore, until 2027-01-31".
    pub fn words(&self) -> String {
        let until = self.until.as_ref().map_or_else(String::new, |until| format!(", until {until}"));
        format!("{} for {}{until}", any_of(&self.want), any_of(&self.gives))
    }
}

impl WishState {
    /// `open`, `met` or `lapsed`.
    pub fn word(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Met => "met",
            Self::Lapsed => "lapsed",
        }
    }
}
