//! Fills a catalog's folder from the collections' own metadata.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use muac_interface::psp34::Id;
use parity_scale_codec::Encode;
use serde::Serialize;
use serde_json::Value;

use super::metadata::Metadata;
use super::picture::{MAX_PICTURE_BYTES, ending};
use super::{MAX_METADATA_BYTES, file_stem};
use crate::contract::collection::optional;
use crate::contract::token_id;
use crate::error::FileError;
use crate::{Collection, Error, Game, Message, Token, write_file};

/// The keys under which collections keep a token's URI, and under which they keep the start of all their tokens'.
const URI_KEYS: [&str; 4] = ["tokenUri", "tokenURI", "token_uri", "uri"];
const BASE_KEYS: [&str; 3] = ["baseUri", "baseURI", "base_uri"];

/// Where metadata may come from, besides the chain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sources {
    /// The IPFS gateway, as in `https://ipfs.example.org`.
    pub gateway: Option<String>,
    /// The starts of the other URLs that may be asked.
    pub sites: Vec<String>,
    /// For collections that name no URI: one with `{id}` where a token's number goes.
    pub uri: Option<String>,
    /// How long one download may take.
    pub time_limit: Duration,
}

impl Default for Sources {
    fn default() -> Self {
        Self { gateway: None, sites: Vec::new(), uri: None, time_limit: Duration::from_secs(30) }
    }
}

/// What became of each card.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Filled {
    /// The cards whose files are new.
    pub written: Vec<String>,
    /// Those that had a file already, which stays.
    pub kept: Vec<String>,
    /// Why each of the others has none.
    pub failures: BTreeMap<String, String>,
}

impl Game {
    /// Gives each card that has no file yet the metadata of its first token. `progress` hears of each card in turn.
    pub async fn fill_catalog(
        &self,
        folder: &Path,
        sources: &Sources,
        progress: impl Fn(&str),
    ) -> Result<Filled, Error> {
        std::fs::create_dir_all(folder).map_err(|cause| FileError::unwritable(folder, cause))?;
        let (names, mut filled) = (self.vault.resources().await?, Filled::default());
        let tokens: BTreeMap<_, _> =
            self.labels().await?.into_iter().rev().map(|(token, card)| (card, token)).collect();
        for (card, token) in names.resources().map(|it| (names.resource_name(it).to_owned(), tokens.get(&it))) {
            progress(&card);
            let file = |ending: &str| format!("{}.{ending}", file_stem(&card));
            if folder.join(file("json")).exists() {
                filled.kept.push(card);
                continue;
            }
            let found = match token {
                Some(token) => self.metadata_of(token, sources).await?,
                None => Err("no token is known to count as it".into()),
            };
            match found {
                Ok((mut metadata, picture)) => {
                    metadata.image = picture.as_ref().map(|(ending, _)| file(ending)).into();
                    picture.iter().try_for_each(|(ending, bytes)| write_file(&folder.join(file(ending)), bytes))?;
                    // Last, so that a card whose run was cut short is done again.
                    write_file(&folder.join(file("json")), format!("{:#}\n", serde_json::json!(metadata)))?;
                    filled.written.push(card);
                }
                Err(cause) => _ = filled.failures.insert(card, cause),
            }
        }
        Ok(filled)
    }

    /// The inner error is this token's alone.
    async fn metadata_of(&self, token: &Token, sources: &Sources) -> Result<Result<Found, String>, Error> {
        let collection = Collection::at(self.chain.clone(), token.collection);
        let mut metadata = Metadata::default();
        for (key, field) in
            [("name", &mut metadata.name), ("description", &mut metadata.description), ("image", &mut metadata.image)]
        {
            *field = collection.attribute(&token.id, &[key]).await?.into();
        }
        let number = token_id::show(&token.id).rsplit(':').next().unwrap_or_default().to_owned();
        let uri = match &sources.uri {
            Some(template) => Some(template.replace("{id}", &number)),
            None => collection.uri(&token.id, &number).await?,
        };
        let sources = sources.clone();
        Ok(tokio::task::spawn_blocking(move || with_downloads(metadata, uri, &sources)).await?)
    }
}

/// Metadata, and its picture with the ending that fits it.
type Found = (Metadata, Option<(&'static str, Vec<u8>)>);

fn with_downloads(mut metadata: Metadata, uri: Option<String>, sources: &Sources) -> Result<Found, String> {
    match uri {
        Some(uri) => {
            metadata = Metadata::parse(&sources.download(&uri, MAX_METADATA_BYTES)?)
                .map_err(|it| format!("its metadata can't be read: {it}"))?
        }
        None if metadata.name.is_null() && metadata.image.is_null() => {
            return Err("its collection gives no metadata".into());
        }
        None => {}
    }
    let Value::String(image) = &metadata.image else { return Ok((metadata, None)) };
    let bytes = sources.download(image, MAX_PICTURE_BYTES)?;
    let ending = ending(&bytes).map_err(|cause| format!("its picture can't be used: {cause}"))?;
    Ok((metadata, Some((ending, bytes))))
}

impl Collection {
    /// A text that the message returns, if the collection has it. It is an `Option` or a `Result`, by the collection.
    async fn text(&self, message: &str, arguments: impl Encode) -> Result<Option<String>, Error> {
        let answer: Option<(u8, String)> = optional(self.query(Message::new(message, arguments)).await)?;
        Ok(answer.map(|it| it.1).filter(|text| !text.is_empty()))
    }

    /// The first of these attributes that is set.
    async fn attribute(&self, id: &Id, keys: &[&str]) -> Result<Option<String>, Error> {
        for key in keys {
            if let Some(text) = self.text("PSP34Metadata::get_attribute", (id, key)).await? {
                return Ok(Some(text));
            }
        }
        Ok(None)
    }

    async fn uri(&self, id: &Id, number: &str) -> Result<Option<String>, Error> {
        if let Some(uri) = self.attribute(id, &URI_KEYS).await? {
            return Ok(Some(uri));
        }
        // A collection's own attributes are under its id, or by an older habit under token 0.
        let own: Option<Id> = optional(self.query(Message::new("PSP34::collection_id", ())).await)?;
        for own in own.into_iter().chain([Id::U8(0)]) {
            if let Some(base) = self.attribute(&own, &BASE_KEYS).await? {
                return Ok(Some(format!("{base}{number}.json")));
            }
        }
        Ok(None)
    }
}
