//! A card's title, description and traits, in ERC-721's metadata format.

use muac_prover::text::printable;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

/// Longer texts are cut, so that no card can crowd a screen.
const MAX_TITLE_CHARS: usize = 120;
const MAX_DESCRIPTION_CHARS: usize = 2000;
const MAX_TRAITS: usize = 40;

/// What a catalog says of a card. Its texts hold nothing that a terminal would obey.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Description {
    /// Its title.
    pub title: Option<String>,
    /// Some sentences on it.
    pub description: Option<String>,
    /// Its traits.
    pub traits: Vec<Trait>,
}

/// Such as "Rarity: legendary".
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Trait {
    /// Such as `Rarity`. It may be empty.
    pub kind: String,
    /// Such as `legendary`.
    pub value: String,
}

/// The fields that are used. Collections put numbers and `null` where texts are expected, so each is any value.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Metadata {
    pub name: Value,
    pub description: Value,
    pub image: Value,
    pub attributes: Value,
}

fn text(value: &Value, most: usize) -> Option<String> {
    let text = match value {
        Value::String(text) => text.split_whitespace().collect::<Vec<_>>().join(" "),
        Value::Number(_) | Value::Bool(_) => value.to_string(),
        _ => return None,
    };
    (!text.is_empty()).then(|| printable(&text.chars().take(most).collect::<String>()).into_owned())
}

impl Metadata {
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let source = muac_prover::text::Source::decode("it", bytes.to_vec()).map_err(|cause| cause.to_string())?;
        let object: serde_json::Map<String, Value> =
            serde_json::from_str(source.text()).map_err(|cause| cause.to_string())?;
        serde_json::from_value(object.into()).map_err(|cause| cause.to_string())
    }

    pub fn description(&self) -> Description {
        let a_trait = |kind: &Value, value: &Value| {
            Some(Trait { kind: text(kind, MAX_TITLE_CHARS).unwrap_or_default(), value: text(value, MAX_TITLE_CHARS)? })
        };
        let mut traits: Vec<Trait> = match &self.attributes {
            Value::Array(all) => all.iter().filter_map(|it| a_trait(&it["trait_type"], &it["value"])).collect(),
            Value::Object(all) => {
                all.iter().filter_map(|(kind, value)| a_trait(&kind.as_str().into(), value)).collect()
            }
            _ => Vec::new(),
        };
        traits.truncate(MAX_TRAITS);
        Description {
            title: text(&self.name, MAX_TITLE_CHARS),
            description: text(&self.description, MAX_DESCRIPTION_CHARS),
            traits,
        }
    }
}

impl Trait {
    /// As in `Rarity: legendary`.
    pub fn words(&self) -> String {
        if self.kind.is_empty() { self.value.clone() } else { format!("{}: {}", self.kind, self.value) }
    }
}
