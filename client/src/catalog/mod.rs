//! Titles, descriptions, traits and pictures of cards, from a folder. Reading one fetches nothing.
//!
//! A card's files are `CARD.json`, in ERC-721's metadata format, and a picture. That is the file that `image` names in the
//! folder, or else `CARD.png`, `.jpg`, `.webp`, `.gif` or `.svg`. A character that no file's name may have is written as in a URL.
//!
//! A collection's tokens have such files in a folder that is named by its address, as in `5Grw…/17.json`.
//! That folder's `collection.json` may name a royalty.

mod collection;
mod demo;
pub(crate) mod demo_tokens;
pub(crate) mod download;
mod filling;
mod metadata;
mod picture;
mod royalty;
mod tokens;
mod uri;

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

pub use filling::{Filled, Sources};
use metadata::Metadata;
pub use metadata::{Description, Trait};
use muac_chain::Account;
use muac_interface::psp34::Id;
use muac_prover::Market;
use muac_prover::text::{canonical, counted};
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use picture::MAX_PICTURE_BYTES;
pub use picture::{Picture, Size};
pub use royalty::{Royalties, Royalty};

use crate::contract::token_id;
use crate::error::FileError;
use crate::{Error, Token};

const MAX_METADATA_BYTES: u64 = 1 << 20;
const PICTURE_ENDINGS: [&str; 6] = ["png", "jpg", "jpeg", "webp", "gif", "svg"];
/// Past this much of copies in memory, they are dropped and made again as they are asked for.
const MAX_KEPT_BYTES: usize = 256 << 20;

/// What an operator says of a vault's cards. The vault never sees it.
#[derive(Default)]
pub struct Catalog {
    cards: BTreeMap<String, Description>,
    /// Each token with its key, under which it is in `cards` and `pictures` as a card is.
    tokens: BTreeMap<Account, BTreeMap<Id, String>>,
    pictures: BTreeMap<String, Original>,
    copies: Mutex<Copies>,
    /// What its collections ask of each sale.
    pub royalties: Royalties,
    /// The files that are left out, and why.
    pub warnings: Vec<String>,
}

#[derive(Default)]
struct Copies {
    kept: BTreeMap<(String, Size), Picture>,
    /// The size of those.
    bytes: usize,
    /// The cards whose pictures have turned out to be unusable.
    broken: BTreeSet<String>,
}

enum Original {
    /// It lies within this folder.
    File {
        path: PathBuf,
        folder: PathBuf,
    },
    /// It is a `data:` URI in this file of metadata, in this folder.
    Inline {
        path: PathBuf,
        folder: PathBuf,
    },
    Drawn(Picture),
}

/// The name of a card's files, without an ending.
fn file_stem(card: &str) -> String {
    const RESERVED: &AsciiSet =
        &CONTROLS.add(b'/').add(b'\\').add(b'%').add(b':').add(b'*').add(b'?').add(b'"').add(b'<').add(b'>').add(b'|');
    let encoded =
        |c: char| if c.is_ascii() { utf8_percent_encode(&c.to_string(), RESERVED).to_string() } else { c.to_string() };
    card.chars().map(encoded).collect()
}

/// What [`file_stem`] has been given.
fn stem_of(path: &Path) -> Option<String> {
    Some(canonical(&percent_decode_str(&path.file_stem()?.to_string_lossy()).decode_utf8_lossy()).into_owned())
}

/// In the order of their names.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let unreadable = |cause| FileError::unreadable(folder, cause);
    let files = std::fs::read_dir(folder).map_err(unreadable)?.map(|entry| entry.map(|it| it.path()));
    let mut files: Vec<PathBuf> = files.collect::<Result<_, _>>().map_err(unreadable)?;
    files.sort();
    Ok(files)
}

/// Follows links first, so that neither one of those nor `..` leaves the folder.
fn read_within(folder: &Path, path: &Path, most: u64) -> Result<Vec<u8>, String> {
    let real = path.canonicalize().map_err(|cause| cause.to_string())?;
    if !real.starts_with(folder) || !real.is_file() {
        return Err("it is no file inside the catalog's folder".into());
    }
    let mut bytes = Vec::new();
    std::fs::File::open(real)
        .and_then(|file| file.take(most + 1).read_to_end(&mut bytes))
        .map_err(|cause| cause.to_string())?;
    if bytes.len() as u64 > most { Err(format!("it is larger than {} MiB", most >> 20)) } else { Ok(bytes) }
}

/// Without capitals, and with `_` and `-` as spaces.
pub fn plain(text: &str) -> String {
    text.to_lowercase().replace(['_', '-'], " ").trim().to_owned()
}

impl Catalog {
    /// Reads the texts now, and each picture when it is first asked for.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        let folder = &folder.canonicalize().map_err(|cause| FileError::unreadable(folder, cause))?;
        let (mut catalog, mut elsewhere) = (Self::default(), Vec::new());
        for path in files_in(folder)? {
            let (Some(name), Some(stem)) = (path.file_name(), stem_of(&path)) else { continue };
            let Ok(collection) = name.to_string_lossy().parse::<Account>() else {
                catalog.take_file(stem, folder, &path, &mut elsewhere);
                continue;
            };
            for file in files_in(&path)? {
                if file.ends_with(royalty::FILE) {
                    catalog.take_royalty(collection, &path, &file);
                    continue;
                }
                let Some(id) = stem_of(&file).and_then(|stem| token_id::parse_shown(&stem)) else { continue };
                let key = tokens::key(&Token { collection, id: id.clone() });
                catalog.take_file(key.clone(), &path, &file, &mut elsewhere);
                catalog.tokens.entry(collection).or_default().insert(id, key);
            }
        }
        elsewhere.retain(|card| !catalog.pictures.contains_key(card));
        if let Some(first) = elsewhere.first() {
            let pictures = counted(elsewhere.len(), "picture");
            catalog
                .warnings
                .push(format!("{} lacks {pictures} that its files link to, first that of {first}", folder.display()));
        }
        Ok(catalog)
    }

    fn take_royalty(&mut self, collection: Account, folder: &Path, file: &Path) {
        match read_within(folder, file, MAX_METADATA_BYTES).and_then(Royalty::parse) {
            Ok(royalty) => self.royalties.by_collection.extend(royalty.map(|it| (collection, it))),
            Err(cause) => self.warnings.push(format!("{}: {cause}", file.display())),
        }
    }

    /// Takes in a card's picture or its metadata. `elsewhere` gets the card if its picture would have to be fetched.
    fn take_file(&mut self, card: String, folder: &Path, path: &Path, elsewhere: &mut Vec<String>) {
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if PICTURE_ENDINGS.contains(&ending.as_str()) {
            if !matches!(self.pictures.get(&card), Some(Original::File { .. })) {
                self.pictures.insert(card, Original::File { path: path.to_owned(), folder: folder.to_owned() });
            }
        } else if ending == "json" {
            match self.describe(card.clone(), folder, path) {
                Ok(is_elsewhere) => elsewhere.extend(is_elsewhere.then_some(card)),
                Err(cause) => self.warnings.push(format!("{}: {cause}", path.display())),
            }
        }
    }

    /// Returns whether the file names a picture that would have to be fetched.
    fn describe(&mut self, card: String, folder: &Path, file: &Path) -> Result<bool, String> {
        let metadata = Metadata::parse(&read_within(folder, file, MAX_METADATA_BYTES)?)?;
        self.cards.insert(card.clone(), metadata.description());
        let original = match metadata.image.as_str() {
            None => return Ok(false),
            Some(image) if image.starts_with("data:") => {
                self.pictures
                    .entry(card)
                    .or_insert(Original::Inline { path: file.to_owned(), folder: folder.to_owned() });
                return Ok(false);
            }
            Some(image) if uri::is_absolute(image) && !folder.join(image).exists() => return Ok(true),
            Some(image) => {
                let path = folder.join(image).canonicalize().ok().filter(|it| it.starts_with(folder));
                let path = path.ok_or("its image is no file inside the catalog's folder")?;
                Original::File { path, folder: folder.to_owned() }
            }
        };
        self.pictures.insert(card, original);
        Ok(false)
    }

    /// What it says of the card.
    pub fn description(&self, card: &str) -> Option<&Description> {
        self.cards.get(card)
    }

    /// The card's title, or else its name.
    pub fn title<'c>(&'c self, card: &'c str) -> &'c str {
        self.description(card).and_then(|it| it.title.as_deref()).unwrap_or(card)
    }

    /// The name of the one card that is meant by its name or its title, however that is typed. Failing that, the text.
    pub fn name(&self, market: &Market, typed: &str) -> String {
        if market.resource(typed).is_some() {
            return typed.to_owned();
        }
        let (wanted, names) = (plain(typed), market.cards().map(|it| market.resource_name(it)));
        let fitting: Vec<&str> =
            names.filter(|name| plain(name) == wanted || plain(self.title(name)) == wanted).take(2).collect();
        if let [only] = fitting[..] { only } else { typed }.to_owned()
    }

    /// A copy of the card's picture, if it has one. The first takes as long as decoding it does.
    ///
    /// A picture that can't be used is an error once. After that the card has none.
    pub fn picture(&self, card: &str, size: Size) -> Result<Option<Picture>, Error> {
        let (copies, key) = (|| self.copies.lock().unwrap_or_else(PoisonError::into_inner), (card.to_owned(), size));
        if let Some(copy) = copies().kept.get(&key) {
            return Ok(Some(copy.clone()));
        }
        let (path, bytes) = match self.pictures.get(card).filter(|_| !copies().broken.contains(card)) {
            None => return Ok(None),
            Some(Original::Drawn(picture)) => return Ok(Some(picture.clone())),
            Some(Original::File { path, folder }) => (path, read_within(folder, path, MAX_PICTURE_BYTES)),
            Some(Original::Inline { path, folder }) => (path, inline_picture(folder, path)),
        };
        let (copy, mut copies) = (bytes.and_then(|bytes| Picture::copy_of(bytes, size)), copies());
        match copy {
            Ok(copy) => {
                if copies.bytes > MAX_KEPT_BYTES {
                    (copies.kept, copies.bytes) = Default::default();
                }
                copies.bytes += copy.bytes.len();
                copies.kept.insert(key, copy.clone());
                Ok(Some(copy))
            }
            Err(cause) if copies.broken.insert(key.0) => Err(FileError::unreadable(path, cause).into()),
            Err(_) => Ok(None),
        }
    }
}

fn inline_picture(folder: &Path, file: &Path) -> Result<Vec<u8>, String> {
    let metadata = Metadata::parse(&read_within(folder, file, MAX_METADATA_BYTES)?)?;
    metadata.image.as_str().and_then(download::inline).unwrap_or_else(|| Err("its image is no data URI".into()))
}
