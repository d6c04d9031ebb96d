//! What a catalog says of tokens, and the sets that their traits make.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::Account;
use muac_interface::psp34::Id;
use muac_interface::tokens::MAX_COLLECTION_NAME_BYTES;

use super::{Catalog, Description, Trait, plain};
use crate::contract::token_id;
use crate::error::{InputError, Sought, UnknownName};
use crate::flow::CollectionReport;
use crate::local::NamedSet;
use crate::{Ability, Error, Game, Token, TokenSet};

/// Stands in a set's name for a collection that has no name.
const UNNAMED_COLLECTION: &str = "token";
/// The room that a made-up name leaves for the number that tells it from another.
const ROOM_FOR_A_NUMBER: usize = 4;
/// Enough to tell apart the sets that one collection's traits can make.
const DIGEST_DIGITS: usize = 8;

/// What stands for a token where a card has its name.
pub(super) fn key(token: &Token) -> String {
    format!("{}#{}", token.collection, token_id::short(&token.id))
}

impl Catalog {
    /// The ids of the collection's tokens that it has files for, ascending.
    pub fn token_ids(&self, collection: Account) -> impl Iterator<Item = &Id> {
        self.tokens.get(&collection).into_iter().flat_map(BTreeMap::keys)
    }

    /// What it says of the token.
    pub fn token_description(&self, token: &Token) -> Option<&Description> {
        self.description(self.tokens.get(&token.collection)?.get(&token.id)?)
    }

    /// Each trait in the collection, with the ids of the tokens that have it.
    pub fn traits(&self, collection: Account) -> BTreeMap<&Trait, BTreeSet<&Id>> {
        let mut traits = BTreeMap::<_, BTreeSet<_>>::new();
        for (id, key) in self.tokens.get(&collection).into_iter().flatten() {
            for own in self.description(key).into_iter().flat_map(|it| &it.traits) {
                traits.entry(own).or_default().insert(id);
            }
        }
        traits
    }

    /// The collection's tokens that have all these traits, each as in `hat=Gold crown` or `hat: Gold crown`.
    pub fn with_traits(&self, collection: Account, typed: &[String]) -> Result<TokenSet, Error> {
        let traits = self.traits(collection);
        let mut members: BTreeSet<&Id> = self.token_ids(collection).collect();
        if members.is_empty() {
            return Err(InputError::CollectionNotInCatalog(collection).into());
        }
        for text in typed {
            let words =
                text.split_once('=').map_or(text.clone(), |(kind, value)| format!("{}: {}", kind.trim(), value.trim()));
            let exact = traits.iter().find(|(known, _)| known.words() == words);
            let found = exact.or_else(|| traits.iter().find(|(known, _)| plain(&known.words()) == plain(&words)));
            let Some((_, ids)) = found else {
                let known: Vec<String> = traits.keys().map(|known| known.words()).collect();
                return Err(UnknownName::among(Sought::Trait, &words, known.iter().map(String::as_str)).into());
            };
            members.retain(|id| ids.contains(id));
        }
        if members.is_empty() {
            return Err(InputError::NoTokenWithTraits.into());
        }
        Ok(TokenSet::new(collection, members.into_iter().cloned()))
    }
}

impl Game {
    /// The name here of the set of a collection's tokens with these traits. If it has none, it gets one for good.
    pub async fn name_traits(&self, catalog: &Catalog, collection: &str, traits: &[String]) -> Result<String, Error> {
        let set = catalog.with_traits(self.collection_address(collection).await?, traits)?;
        if let Some(name) = self.name_of_set(&set) {
            return Ok(name);
        }
        let name = made_up_name(collection, &traits.join(" "), |name| self.has_set(name));
        Ok(self.name_set(&name, &set).await?.name)
    }

    /// The name here of the set of a collection's tokens with these traits. If it has none, it gets one for a while.
    pub fn note_traits(
        &self,
        catalog: &Catalog,
        collection: &CollectionReport,
        traits: &[String],
    ) -> Result<String, Error> {
        let set = catalog.with_traits(collection.address, traits)?;
        if let Some(name) = self.name_of_set(&set) {
            return Ok(name);
        }
        // With part of the digest, a name that has been dropped never comes back for other tokens.
        let named = NamedSet::new(&set);
        let mut name = made_up_name(&collection.name, &traits.join(" "), |_| false);
        name.truncate(MAX_COLLECTION_NAME_BYTES - DIGEST_DIGITS - 1);
        let name = format!("{}_{}", name.trim_end_matches('_'), &named.digest[..DIGEST_DIGITS]);
        if self.has_set(&name) {
            return Err(InputError::SetNameTaken(name).into());
        }
        self.unsaved_sets().note_picked(name.clone(), named);
        Ok(name)
    }

    /// Gives the set of each trait in the catalog a name, for as long as this process runs.
    pub async fn name_all_traits(&self, catalog: &Catalog) -> Result<(), Error> {
        if catalog.tokens.is_empty() || !self.vault.can(Ability::Tokens) {
            return Ok(());
        }
        let operators = self.vault.collection_names().await?;
        for &address in catalog.tokens.keys() {
            let collection = self.known_name(address).or_else(|| operators.get(&address).cloned()).unwrap_or_default();
            for (words, ids) in catalog.traits(address) {
                let set = TokenSet::new(address, ids.into_iter().cloned());
                if self.name_of_set(&set).is_some() {
                    continue;
                }
                let is_taken = |name: &str| self.has_set(name) || self.collection_named(name, &operators).is_ok();
                let name = made_up_name(&collection, &words.words(), is_taken);
                self.unsaved_sets().of_traits.insert(name, NamedSet::new(&set));
            }
        }
        Ok(())
    }
}

/// Such as `apes_hat_gold_crown`.
fn made_up_name(collection: &str, traits: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let is_word = crate::flow::player::sets::check_name(&format!("{collection}_")).is_ok();
    let words = traits.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut stem = if is_word { collection } else { UNNAMED_COLLECTION }.to_owned();
    stem += "_";
    stem += &words.collect::<Vec<_>>().join("_").to_lowercase();
    stem.truncate(MAX_COLLECTION_NAME_BYTES - ROOM_FOR_A_NUMBER);
    let (mut name, mut number) = (stem.clone(), 1);
    while is_taken(&name) {
        number += 1;
        name = format!("{stem}_{number}");
    }
    name
}
