//! A card's title, description and traits, in ERC-721's metadata format.

use base64::prelude::{BASE64_STANDARD, Engine};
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

/// Where standards and marketplaces put a picture's URI, the best first. RMRK's `mediaUri` may be a film.
const IMAGE_KEYS: [&str; 6] = ["image", "image_url", "imageUrl", "avatar", "mediaUri", "thumbnailUri"];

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
        let field = |key: &str| object.get(key).cloned().unwrap_or_default();
        let filled = |key: &str| object.get(key)?.as_str().map(str::trim).filter(|text| !text.is_empty());
        let drawing = || {
            filled("image_data").map(|data| match data.starts_with("data:") {
                true => data.to_owned(),
                false => format!("data:image/svg+xml;base64,{}", BASE64_STANDARD.encode(data)),
            })
        };
        let image = IMAGE_KEYS.into_iter().find_map(filled).map(str::to_owned).or_else(drawing).into();
        Ok(Self { name: field("name"), description: field("description"), image, attributes: field("attributes") })
    }

    pub fn description(&self) -> Description {
        Description {
            title: text(&self.name, MAX_TITLE_CHARS),
            description: text(&self.description, MAX_DESCRIPTION_CHARS),
            traits: self.traits().into_iter().flatten().take(MAX_TRAITS).collect(),
        }
    }

    /// How many of its attributes the description lacks, for their form or their number.
    pub fn traits_left_out(&self) -> usize {
        let traits = self.traits();
        traits.len() - traits.iter().flatten().take(MAX_TRAITS).count()
    }

    /// Each attribute that has a value, with `None` where that is no text, number or date.
    fn traits(&self) -> Vec<Option<Trait>> {
        let attributes: Vec<(Value, Value)> = match &self.attributes {
            Value::Array(all) => all.iter().map(kind_and_value).collect(),
            Value::Object(all) => all.iter().map(|(kind, value)| (kind.as_str().into(), value.clone())).collect(),
            _ => Vec::new(),
        };
        let is_blank = |value: &Value| value.is_null() || value.as_str().is_some_and(|it| it.trim().is_empty());
        let a_trait = |(kind, value): &(Value, Value)| {
            Some(Trait { kind: text(kind, MAX_TITLE_CHARS).unwrap_or_default(), value: text(value, MAX_TITLE_CHARS)? })
        };
        attributes.iter().filter(|(_, value)| !is_blank(value)).map(a_trait).collect()
    }
}

/// An entry of a list of attributes, which may also be a bare value.
fn kind_and_value(attribute: &Value) -> (Value, Value) {
    let Some(value) = attribute.get("value") else { return (Value::Null, attribute.clone()) };
    let kind = ["trait_type", "name", "key"].into_iter().find_map(|key| attribute.get(key));
    let date = value.as_i64().filter(|_| attribute["display_type"] == "date").and_then(day);
    (kind.cloned().unwrap_or_default(), date.map_or_else(|| value.clone(), Value::from))
}

/// The day of a time since 1970. That should be in seconds, but one beyond the year 9999 is in milliseconds.
fn day(time: i64) -> Option<String> {
    let time = jiff::Timestamp::from_second(time).or(jiff::Timestamp::from_millisecond(time)).ok()?;
    Some(time.strftime("%Y-%m-%d").to_string())
}

impl Trait {
    /// As in `Rarity: legendary`.
    pub fn words(&self) -> String {
        if self.kind.is_empty() { self.value.clone() } else { format!("{}: {}", self.kind, self.value) }
    }
}
