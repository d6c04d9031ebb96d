//! Names sets of tokens on this machine. A set goes into the vault with the first rule that uses it.

use muac_chain::Account;
use muac_interface::psp34::Id;
use muac_interface::tokens::{MAX_MEMBERS, is_collection_name};
use serde::Serialize;

use crate::contract::token_id::{self, TokenId, TokenIds};
use crate::error::{InputError, Sought, UnknownName};
use crate::flow::tokens::Mention;
use crate::local::NamedSet;
use crate::vault::snapshot::names::UNNAMED_SET;
use crate::{Client, Error, Game, TokenSet};

/// The sets that this machine has named.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SetList {
    /// By name.
    pub sets: Vec<SetReport>,
}

/// A set with its name.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SetReport {
    /// Its name here.
    pub name: String,
    /// The collection of its tokens.
    pub collection: Account,
    /// What the vault knows it by, in hexadecimal.
    pub digest: String,
    /// Its tokens' ids.
    pub members: Vec<String>,
}

impl SetReport {
    fn new(name: &str, NamedSet { collection, digest, members }: NamedSet) -> Self {
        Self { name: name.to_owned(), collection, digest, members }
    }
}

pub(crate) fn check_name(name: &str) -> Result<(), InputError> {
    (is_collection_name(name) && !name.starts_with(UNNAMED_SET)).then_some(()).ok_or(InputError::BadSetName)
}

impl Client {
    /// The sets that this machine has named.
    pub fn set_list(&self) -> SetList {
        SetList { sets: self.sets().sets.iter().map(|(name, set)| SetReport::new(name, set.clone())).collect() }
    }

    /// Forgets a set's name. Rules that use the set stay as they are.
    pub fn forget_set(&self, name: &str) -> Result<(), Error> {
        self.change_sets(|all| match all.sets.remove(name) {
            Some(_) => Ok(()),
            None => Err(UnknownName::among(Sought::SetOrCollection, name, all.sets.keys().map(String::as_str)).into()),
        })
    }
}

impl Game {
    /// Gives a set a name, unless the name stands for another set or a collection.
    pub async fn name_set(&self, name: &str, set: &TokenSet) -> Result<SetReport, Error> {
        check_name(name)?;
        let named = NamedSet::new(set);
        if !(1..=MAX_MEMBERS as usize).contains(&named.members.len()) {
            return Err(InputError::BadSet.into());
        }
        let taken = || Error::from(InputError::SetNameTaken(name.to_owned()));
        if self.collection_address(name).await.is_ok() {
            return Err(taken());
        }
        self.change_sets(|all| {
            if *all.sets.entry(name.to_owned()).or_insert_with(|| named.clone()) == named {
                Ok(())
            } else {
                Err(taken())
            }
        })?;
        Ok(SetReport::new(name, named))
    }

    /// The set of tokens such as `apes#8`, and of ranges such as `apes#1-50`.
    ///
    /// Bare numbers all have the width of the first one, which has to exist. The others needn't be minted yet.
    pub async fn set_of(&self, tokens: &[String]) -> Result<TokenSet, Error> {
        let operators = self.operators_names_for(tokens).await?;
        let (mut address, mut sample, mut members) = (None, None::<Id>, Vec::new());
        for text in tokens {
            let no_token = || InputError::NotAToken(text.clone());
            let Some(Mention::Token { collection, id }) = Mention::of(text) else { return Err(no_token().into()) };
            let own = self.collection_named(collection, &operators)?;
            if *address.get_or_insert(own) != own || members.len() > MAX_MEMBERS as usize {
                return Err(InputError::BadSet.into());
            }
            let (first, numbers) = match id.parse().map_err(|_| no_token())? {
                TokenIds::One(TokenId::Exact(id)) => {
                    members.push(id);
                    continue;
                }
                TokenIds::One(TokenId::Number(number)) => (TokenId::Number(number), number..=number),
                TokenIds::Range { first, numbers } => (first, numbers),
            };
            let like = match (first, &sample) {
                (TokenId::Exact(id), _) => id,
                (TokenId::Number(_), Some(sample)) => sample.clone(),
                (TokenId::Number(number), None) => {
                    sample.insert(self.token_named(&format!("{collection}#{number}"), &operators).await?.id).clone()
                }
            };
            for number in numbers {
                members.push(token_id::renumbered(&like, number).ok_or(InputError::IdTooLarge(number))?);
            }
        }
        Ok(TokenSet::new(address.ok_or(InputError::BadSet)?, members))
    }
}
