//! From the names that people type for tokens, collections and sets to what those are on the chain.
//!
//! A snapshot has only those that someone has named in the vault, but a user may speak of any.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use muac_chain::Account;
use muac_interface::psp34::Id;
use muac_interface::tokens::Criterion;
use muac_prover::text::Source;
use muac_prover::{ResourceId, token_mentions};

use crate::contract::collection::optional;
use crate::contract::token_id::{self, TokenId};
use crate::error::{InputError, Remedy, Sought, UnknownName};
use crate::report::Warning;
use crate::vault::snapshot::names::UNNAMED_SET;
use crate::{Ability, Collection, Error, Game, Snapshot, Token, TokenSet};

/// The names that the operator has given to collections.
type OperatorsNames = BTreeMap<Account, String>;

/// A name that has the form of a token's or a set's.
pub(crate) enum Mention<'t> {
    /// `apes#17`.
    Token { collection: &'t str, id: &'t str },
    /// `any apes`, or `any gold_crown`.
    Any(&'t str),
}

impl<'t> Mention<'t> {
    pub fn of(text: &'t str) -> Option<Self> {
        match text.strip_prefix("any ") {
            Some(name) => Some(Self::Any(name)),
            None => text.split_once('#').map(|(collection, id)| Self::Token { collection, id }),
        }
    }
}

impl Game {
    /// The snapshot, or else a copy of it that also has the tokens and sets among these names. A card comes first.
    pub async fn knowing<'s>(
        &self,
        snapshot: &'s Snapshot,
        names: impl IntoIterator<Item = &String>,
    ) -> Result<Cow<'s, Snapshot>, Error> {
        let unknown = names.into_iter().filter(|name| snapshot.market().resource(name).is_none());
        self.with_mentions(snapshot, unknown.cloned().collect()).await
    }

    /// The same for the tokens and sets that a text of rules names.
    pub async fn knowing_rules<'s>(&self, snapshot: &'s Snapshot, rules: &Source) -> Result<Cow<'s, Snapshot>, Error> {
        let mut unknown = token_mentions(rules.text());
        unknown.retain(|name| snapshot.market().token_or_set(name).is_none());
        self.with_mentions(snapshot, unknown).await
    }

    async fn with_mentions<'s>(&self, snapshot: &'s Snapshot, texts: Vec<String>) -> Result<Cow<'s, Snapshot>, Error> {
        let mut known = Cow::Borrowed(snapshot);
        for text in texts {
            let Some(mention) = Mention::of(&text).filter(|_| known.market().token_or_set(&text).is_none()) else {
                continue;
            };
            snapshot.check_tokens()?;
            let resource = match mention {
                Mention::Token { .. } => {
                    let token = self.token_named(&text, snapshot.collection_names()).await?;
                    self.add_token(known.to_mut(), &token)
                }
                Mention::Any(name) => match self.set_named(name)? {
                    Some(set) => self.add_set(known.to_mut(), set),
                    None => {
                        let address = self.collection_or_set_named(name, snapshot.collection_names())?;
                        self.check_collection(address).await?;
                        self.add_collection(known.to_mut(), address)
                    }
                },
            };
            known.to_mut().add_alias(&text, resource);
        }
        Ok(known)
    }

    /// The token's resource in the snapshot, which it joins if new.
    pub fn add_token(&self, snapshot: &mut Snapshot, token: &Token) -> ResourceId {
        snapshot.add_token(token, self.names())
    }

    /// The same for any token of a collection.
    pub fn add_collection(&self, snapshot: &mut Snapshot, address: Account) -> ResourceId {
        snapshot.add_collection(address, self.names())
    }

    /// The same for any member of a set. The first rule that names it stores it in the vault.
    pub fn add_set(&self, snapshot: &mut Snapshot, set: TokenSet) -> ResourceId {
        snapshot.add_set(set.digest(), set, self.names())
    }

    /// The set that has this name on this machine.
    pub(crate) fn set_named(&self, name: &str) -> Result<Option<TokenSet>, InputError> {
        let edited = || InputError::EditedSet(name.to_owned());
        self.sets().get(name).map(|set| set.tokens().ok_or_else(edited)).transpose()
    }

    /// The collection with this address or name. The address book comes before the operator.
    pub fn collection_named(&self, name: &str, operators: &OperatorsNames) -> Result<Account, UnknownName> {
        let directory = self.directory();
        let own = name.parse().ok().or_else(|| directory.addresses.names.get(name).copied());
        own.or_else(|| operators.iter().find(|(_, known)| *known == name).map(|(&address, _)| address)).ok_or_else(
            || {
                let known = directory.addresses.names.keys().chain(operators.values()).map(String::as_str);
                UnknownName::among(Sought::Collection, name, known).or_remedy(Remedy::GiveAnAddress)
            },
        )
    }

    pub(crate) fn collection_or_set_named(
        &self,
        name: &str,
        operators: &OperatorsNames,
    ) -> Result<Account, UnknownName> {
        self.collection_named(name, operators).map_err(|error| {
            let near = UnknownName::among(Sought::SetOrCollection, name, self.sets().sets.keys().map(String::as_str));
            UnknownName { remedy: near.remedy.clone().or(error.remedy), ..near }
        })
    }

    /// The same without a snapshot.
    pub async fn collection_address(&self, name: &str) -> Result<Account, Error> {
        Ok(self.collection_named(name, &self.operators_names_for(&[format!("any {name}")]).await?)?)
    }

    /// The operator's names, read from the vault only if one of these texts needs them.
    pub(crate) async fn operators_names_for(&self, texts: &[String]) -> Result<OperatorsNames, Error> {
        let is_unknown = |text: &String| match Mention::of(text) {
            Some(Mention::Any(name)) if self.has_set(name) => false,
            Some(Mention::Any(name) | Mention::Token { collection: name, .. }) => {
                self.collection_named(name, &BTreeMap::new()).is_err()
            }
            None => false,
        };
        let is_needed = self.vault.can(Ability::Tokens) && texts.iter().any(is_unknown);
        if is_needed { self.vault.collection_names().await } else { Ok(BTreeMap::new()) }
    }

    /// The tokens that a name such as `apes#17` may stand for, likeliest first. A bare number may be of any width.
    pub(crate) fn candidates(&self, text: &str, operators: &OperatorsNames) -> Result<Vec<Token>, Error> {
        let no_token = || InputError::NotAToken(text.to_owned());
        let Some(Mention::Token { collection, id }) = Mention::of(text) else { return Err(no_token().into()) };
        let (collection, id) = (self.collection_named(collection, operators)?, id.parse::<TokenId>());
        Ok(id.map_err(|_| no_token())?.candidates().into_iter().map(|id| Token { collection, id }).collect())
    }

    /// The first of those that its collection has.
    pub(crate) async fn token_named(&self, text: &str, operators: &OperatorsNames) -> Result<Token, Error> {
        for token in self.candidates(text, operators)? {
            if self.owner_outside(&token).await?.is_some() {
                return Ok(token);
            }
        }
        self.check_collection(self.candidates(text, operators)?[0].collection).await?;
        Err(InputError::UnknownToken(text.to_owned()).into())
    }

    /// Who owns the token by its collection's word. Some collections trap on an id of another width than theirs.
    pub async fn owner_outside(&self, token: &Token) -> Result<Option<Account>, Error> {
        Ok(optional(Collection::at(self.chain.clone(), token.collection).owner_of(&token.id).await)?.flatten())
    }

    /// Fails unless the contract at this address answers as a PSP34 collection does.
    pub async fn check_collection(&self, address: Account) -> Result<(), Error> {
        let collection = Collection::at(self.chain.clone(), address);
        for id in [Id::U64(0), Id::U32(0)] {
            if optional(collection.owner_of(&id).await)?.is_some() {
                return Ok(());
            }
        }
        Err(InputError::NotACollection(address).into())
    }

    /// The name as any other machine reads it too: with a collection's address, or a set's digest.
    pub fn spelled_out(&self, text: &str, operators: &OperatorsNames) -> Result<String, Error> {
        Ok(match Mention::of(text) {
            Some(Mention::Token { collection, id }) => {
                format!("{}#{id}", self.collection_named(collection, operators)?)
            }
            Some(Mention::Any(name)) if !name.starts_with(UNNAMED_SET) => match self.set_named(name)? {
                Some(set) => format!("any {UNNAMED_SET}{}", hex::encode(set.digest())),
                None => format!("any {}", self.collection_or_set_named(name, operators)?),
            },
            _ => text.to_owned(),
        })
    }
}

impl Snapshot {
    /// Whether the reader or the operator has named the collection of this token or set.
    pub fn has_named_collection(&self, resource: ResourceId) -> bool {
        let name = self.market().collection_of(resource).map(|collection| self.market().set_name(collection));
        name.is_some_and(|name| name.parse::<Account>().is_err())
    }

    /// What a signer must see of these resources, where no name that they trust stands for it.
    pub(crate) fn unnamed_warnings(&self, resources: impl IntoIterator<Item = ResourceId>) -> Vec<Warning> {
        let (mut warnings, mut collections) = (Vec::new(), BTreeSet::new());
        for resource in resources.into_iter().collect::<BTreeSet<_>>() {
            let Some(address) = self.collection_address(resource) else { continue };
            if !self.has_named_collection(resource) && collections.insert(address) {
                warnings.push(Warning::UnnamedCollection { address });
            }
            let name = self.market().set_name(resource);
            if let Some(set) = self.token_set(resource).filter(|_| name.starts_with(UNNAMED_SET)) {
                let members = set.members().map(|id| token_id::short(&id)).collect();
                warnings.push(Warning::UnnamedSet { name: name.to_owned(), collection: address, members });
            }
        }
        warnings
    }

    /// The collections that the account may have approved the vault for: those that it admits, those with a name, and
    /// those that the account holds a token of.
    pub(crate) fn collections_of(&self, account: Account) -> BTreeSet<Account> {
        let market = self.market();
        let is_collection = |&it: &ResourceId| matches!(self.criterion(it), Some(Criterion::Collection(_)));
        let named = market.resources().filter(is_collection).filter(|&it| self.has_named_collection(it));
        let held = self.holdings(account).iter().map(|&(resource, _)| resource);
        let of_tokens = named.chain(held).filter_map(|resource| self.collection_address(resource));
        self.collections.keys().copied().chain(of_tokens).collect()
    }

    /// The tokens with the vault's ids for what they are deposited as.
    pub(crate) fn in_vault(&self, tokens: &[(Token, ResourceId)]) -> Vec<(Token, ResourceId)> {
        tokens.iter().map(|(token, resource)| (token.clone(), self.vault_id(*resource))).collect()
    }
}
