//! Asks a collection what it says of a token. PSP34 leaves that open, so each family of collections has its own way.

use muac_interface::psp34::Id;
use parity_scale_codec::{Decode, DecodeAll, Encode, Input};

use super::metadata::Metadata;
use super::uri;
use crate::contract::collection::optional;
use crate::{Collection, Error, Message};

/// The keys under which collections keep a token's URI. ArtZero has a bare content id under `metadata`.
const URI_KEYS: [&str; 5] = ["tokenUri", "tokenURI", "token_uri", "uri", "metadata"];
/// The messages that give a token's URI: of Paras and ArtZero, of Astar's example, and of RMRK.
const URI_MESSAGES: [&str; 3] = ["Psp34Traits::token_uri", "PayableMint::token_uri", "MintingLazy::token_uri"];
/// The keys under which collections keep the start of all their tokens' URIs.
const BASE_KEYS: [&str; 3] = ["baseUri", "baseURI", "base_uri"];

/// A text that a message returns: by itself, or in an `Option` or a `Result`.
struct Text(String);

impl Decode for Text {
    fn decode<I: Input>(input: &mut I) -> Result<Self, parity_scale_codec::Error> {
        let mut bytes = vec![0; input.remaining_len()?.unwrap_or(0)];
        input.read(&mut bytes)?;
        let wrapped = |_| <(u8, String)>::decode_all(&mut &bytes[..]).map(|(_, text)| text);
        String::decode_all(&mut &bytes[..]).or_else(wrapped).map(Self)
    }
}

impl Collection {
    /// `None` where the collection lacks the message, or has nothing to say.
    async fn text(&self, message: &str, arguments: impl Encode) -> Result<Option<String>, Error> {
        let answer: Option<Text> = optional(self.query(Message::new(message, arguments)).await)?;
        Ok(answer.map(|Text(text)| text.trim().to_owned()).filter(|text| !text.is_empty()))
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

    /// What it keeps of a token on the chain.
    pub(super) async fn own_metadata(&self, id: &Id) -> Result<Metadata, Error> {
        Ok(Metadata {
            name: self.attribute(id, &["name", "nftName"]).await?.into(),
            description: self.attribute(id, &["description"]).await?.into(),
            image: self.attribute(id, &["image", "avatar"]).await?.into(),
            ..Metadata::default()
        })
    }

    /// Where the token's metadata is.
    pub(super) async fn uri(&self, id: &Id, number: &str) -> Result<Option<String>, Error> {
        if let Some(uri) = self.attribute(id, &URI_KEYS).await? {
            return Ok(Some(uri));
        }
        if let Ok(number) = number.parse::<u64>() {
            for message in URI_MESSAGES {
                // Without a base, such a message answers with only `7.json`.
                if let Some(uri) = self.text(message, number).await?.filter(|it| uri::is_absolute(it)) {
                    return Ok(Some(uri));
                }
            }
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
