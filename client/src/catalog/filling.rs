//! Fills a catalog's folder from the collections' own metadata.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use futures::{StreamExt, stream};
use muac_interface::psp34::Id;
use muac_interface::tokens::MAX_MEMBERS;
use serde::Serialize;

use super::metadata::Metadata;
use super::picture::{MAX_PICTURE_BYTES, ending};
use super::{MAX_METADATA_BYTES, PICTURE_ENDINGS, file_stem, read_within, uri};
use crate::contract::collection::optional;
use crate::contract::token_id;
use crate::error::{FileError, InputError};
use crate::{Collection, Error, Game, Message, Token, TokenSet, write_file};

/// Enough to hide a gateway's delay, and few enough for a public one to bear.
const TOKENS_AT_ONCE: usize = 8;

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
    /// The cards that have a file but not its picture, and why. A second run tries those again.
    pub without_picture: BTreeMap<String, String>,
    /// For the new files that have some, how many traits won't show: those past 40, and those that are no text, number
    /// or date.
    pub traits_left_out: BTreeMap<String, usize>,
}

/// One card's files in a catalog's folder.
struct Files<'f> {
    folder: &'f Path,
    stem: String,
}

impl Files<'_> {
    fn path(&self, ending: &str) -> PathBuf {
        self.folder.join(format!("{}.{ending}", self.stem))
    }

    /// The URI of a picture that the card's file names, and that the folder lacks.
    fn missing_picture(&self) -> Option<String> {
        if PICTURE_ENDINGS.iter().any(|ending| self.path(ending).exists()) {
            return None;
        }
        let metadata = Metadata::parse(&read_within(self.folder, &self.path("json"), MAX_METADATA_BYTES).ok()?).ok()?;
        metadata.image.as_str().filter(|image| uri::is_absolute(image)).map(str::to_owned)
    }

    /// Returns the name of the picture's file. The inner error is this card's alone.
    async fn fetch_picture(&self, uri: String, sources: &Sources) -> Result<Result<String, String>, Error> {
        let found = download(uri, MAX_PICTURE_BYTES, sources).await?.and_then(|bytes| Ok((ending(&bytes)?, bytes)));
        match found {
            Ok((ending, bytes)) => {
                write_file(&self.path(ending), bytes).map(|()| Ok(format!("{}.{ending}", self.stem)))
            }
            Err(cause) => Ok(Err(cause)),
        }
    }
}

async fn download(uri: String, most: u64, sources: &Sources) -> Result<Result<Vec<u8>, String>, Error> {
    let sources = sources.clone();
    Ok(tokio::task::spawn_blocking(move || sources.download(&uri, most)).await?)
}

/// The folder's real path, once it exists.
fn made(folder: &Path) -> Result<PathBuf, FileError> {
    let made = std::fs::create_dir_all(folder).and_then(|()| folder.canonicalize());
    made.map_err(|cause| FileError::unwritable(folder, cause))
}

impl Game {
    /// Gives each card that has no file yet the metadata of its first token, and each file that names a picture
    /// elsewhere that picture. `progress` hears of each card in turn.
    pub async fn fill_catalog(
        &self,
        folder: &Path,
        sources: &Sources,
        progress: impl Fn(&str),
    ) -> Result<Filled, Error> {
        let folder = &made(folder)?;
        let (names, mut filled) = (self.vault.resources().await?, Filled::default());
        let tokens: BTreeMap<_, _> =
            self.vault.labels().await?.into_iter().rev().map(|(token, card)| (card, token)).collect();
        for (card, token) in names.resources().map(|it| (names.resource_name(it).to_owned(), tokens.get(&it))) {
            progress(&card);
            let files = Files { folder, stem: file_stem(&card) };
            filled.add(self.fill_one(card, token, files, sources).await?);
        }
        Ok(filled)
    }

    /// The same for the tokens of a collection, several at a time. `progress` hears how many are done, and of how many.
    ///
    /// Without `ids`, those are the numbers from 0 to the collection's supply that exist.
    pub async fn fill_collection(
        &self,
        folder: &Path,
        name: &str,
        ids: &[String],
        sources: &Sources,
        progress: impl Fn(usize, usize),
    ) -> Result<Filled, Error> {
        let set = match ids {
            [] => self.numbered_tokens(name).await?,
            ids => self.set_of(&ids.iter().map(|id| format!("{name}#{id}")).collect::<Vec<_>>()).await?,
        };
        let (collection, members) = (set.collection(), set.members().collect::<Vec<_>>());
        let (folder, total) = (&made(&folder.join(collection.to_string()))?, members.len());
        let fill = |id: Id| async move {
            let (token, card) = (Token { collection, id: id.clone() }, format!("{name}#{}", token_id::short(&id)));
            let files = Files { folder, stem: file_stem(&token_id::show(&id)) };
            if !files.path("json").exists() && self.owner_outside(&token).await?.is_none() {
                return Ok(Filled::default());
            }
            self.fill_one(card, Some(&token), files, sources).await
        };
        let (mut fillings, mut filled) = (stream::iter(members).map(fill).buffered(TOKENS_AT_ONCE), Filled::default());
        for done in 1..=total {
            filled.add(fillings.next().await.transpose()?.unwrap_or_default());
            progress(done, total);
        }
        Ok(filled)
    }

    /// Collections count from 0 or from 1, so this has one number more than there are tokens.
    async fn numbered_tokens(&self, name: &str) -> Result<TokenSet, Error> {
        let collection = Collection::at(self.chain.clone(), self.collection_address(name).await?);
        let supply: Option<u128> = optional(collection.query(Message::new("PSP34::total_supply", ())).await)?;
        let supply = supply.filter(|&supply| supply < MAX_MEMBERS.into()).ok_or(InputError::UnknownSupply)?;
        let first = if supply > 1 { 1 } else { u8::from(self.set_of(&[format!("{name}#0")]).await.is_err()) };
        self.set_of(&[format!("{name}#{first}"), format!("{name}#0-{supply}")]).await
    }

    async fn fill_one(
        &self,
        card: String,
        token: Option<&Token>,
        files: Files<'_>,
        sources: &Sources,
    ) -> Result<Filled, Error> {
        let mut filled = Filled::default();
        if files.path("json").exists() {
            if let Some(uri) = files.missing_picture()
                && let Err(cause) = files.fetch_picture(uri, sources).await?
            {
                filled.without_picture.insert(card.clone(), cause);
            }
            filled.kept.push(card);
            return Ok(filled);
        }
        let found = match token {
            Some(token) => self.metadata_of(token, sources).await?,
            None => Err("no token is known to count as it".into()),
        };
        match found {
            Ok(metadata) => filled.write(card, metadata, &files, sources).await?,
            Err(cause) => _ = filled.failures.insert(card, cause),
        }
        Ok(filled)
    }

    /// The inner error is this token's alone.
    async fn metadata_of(&self, token: &Token, sources: &Sources) -> Result<Result<Metadata, String>, Error> {
        let collection = Collection::at(self.chain.clone(), token.collection);
        let number = token_id::show(&token.id).rsplit(':').next().unwrap_or_default().to_owned();
        let uri = match &sources.uri {
            Some(template) => Some(template.replace("{id}", &number)),
            None => collection.uri(&token.id, &number).await?,
        };
        let Some(uri) = uri else {
            let own = collection.own_metadata(&token.id).await?;
            let is_empty = own.name.is_null() && own.image.is_null();
            return Ok(if is_empty { Err("its collection gives no metadata".into()) } else { Ok(own) });
        };
        Ok(download(uri.clone(), MAX_METADATA_BYTES, sources).await?.and_then(|bytes| read_metadata(&bytes, &uri)))
    }
}

/// With its picture's URI as it holds anywhere. Some collections' URI is that of the picture itself.
fn read_metadata(bytes: &[u8], uri: &str) -> Result<Metadata, String> {
    if ending(bytes).is_ok() {
        return Ok(Metadata { image: uri.into(), ..Metadata::default() });
    }
    let mut metadata = Metadata::parse(bytes).map_err(|cause| format!("its metadata can't be read: {cause}"))?;
    if let Some(image) = metadata.image.as_str().and_then(|image| uri::resolved(image, Some(uri))) {
        metadata.image = image.into();
    }
    Ok(metadata)
}

impl Filled {
    fn add(&mut self, Self { written, kept, failures, without_picture, traits_left_out }: Self) {
        self.written.extend(written);
        self.kept.extend(kept);
        self.failures.extend(failures);
        self.without_picture.extend(without_picture);
        self.traits_left_out.extend(traits_left_out);
    }

    /// A picture that can't be had stays a URI in the file, for a later run.
    async fn write(
        &mut self,
        card: String,
        mut metadata: Metadata,
        files: &Files<'_>,
        sources: &Sources,
    ) -> Result<(), Error> {
        if let Some(uri) = metadata.image.as_str() {
            match files.fetch_picture(uri.to_owned(), sources).await? {
                Ok(file) => metadata.image = file.into(),
                Err(cause) => {
                    // A relative path would name a file of the catalog's.
                    metadata.image = uri::resolved(uri, None).into();
                    self.without_picture.insert(card.clone(), cause);
                }
            }
        }
        // Last, so that a card whose run was cut short is done again.
        write_file(&files.path("json"), format!("{:#}\n", serde_json::json!(metadata)))?;
        if let count @ 1.. = metadata.traits_left_out() {
            self.traits_left_out.insert(card.clone(), count);
        }
        self.written.push(card);
        Ok(())
    }
}
