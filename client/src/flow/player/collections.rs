//! Anyone's own collection: making one, and minting its tokens. No vault has a part in it.

use muac_chain::Account;
use muac_prover::text::counted;
use serde::Serialize;

use super::sets::check_name;
use crate::error::{Denial, InputError};
use crate::flow::operator::mint::mint_steps;
use crate::plan::{Done, Draft, Plan, Stage};
use crate::{Client, Collection, Error};

/// A new collection, or new tokens of one.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Minted {
    /// The collection's address.
    pub collection: Account,
    /// The new tokens, as in `apes#17`.
    pub tokens: Vec<String>,
    /// The block of the last transaction.
    pub block: Option<u32>,
}

impl Client {
    /// Plans to deploy a collection in which the user may mint. Its name then goes into the address book.
    pub async fn plan_own_collection(&self, user: Account, name: &str) -> Result<Plan<Minted>, Error> {
        check_name(name)?;
        if let Some(account) = self.directory().account(name) {
            return Err(InputError::NameTaken { name: name.to_owned(), account }.into());
        }
        if self.sets().sets.contains_key(name) {
            return Err(InputError::SetNameTaken(name.to_owned()).into());
        }
        let (collection, step) = self.instantiation(user, Collection::CARDS_CODE).await?;
        let (client, name) = (self.clone(), name.to_owned());
        let finish = move |report: &mut Minted, done: Done| {
            report.block = done.block();
            client.change_addresses(|addresses| addresses.add(&name, collection))
        };
        let draft = Draft::new(self, user).stage(Stage::new("Deploying a collection", [step]));
        draft.plan(Minted { collection, tokens: Vec::new(), block: None }, finish).await
    }

    /// Plans to mint the next tokens of one of muac's collections, for the receiver.
    pub async fn plan_own_mint(
        &self,
        user: Account,
        name: &str,
        receiver: Account,
        count: u32,
    ) -> Result<Plan<Minted>, Error> {
        let collection = Collection::at(self.chain.clone(), self.known_account(name)?);
        match collection.minter().await? {
            Some(minter) if minter == user => {}
            Some(minter) => return Err(Denial::NotMinter { minter: self.name(minter) }.into()),
            None => return Err(InputError::ForeignCollection.into()),
        }
        if self.remembered_vault()? == Some(receiver) {
            return Err(InputError::MintToVault.into());
        }
        let first = collection.next_number().await?;
        let steps = mint_steps(&collection, first, &vec![receiver; count as usize]).into_iter().map(|(_, step)| step);
        let tokens = (first..).take(count as usize).map(|number| format!("{name}#{number}")).collect();
        let finish = |report: &mut Minted, done: Done| {
            report.block = done.block();
            Ok(())
        };
        let draft = Draft::new(self, user).stage(Stage::new(format!("Minting {}", counted(count, "token")), steps));
        draft.plan(Minted { collection: collection.address, tokens, block: None }, finish).await
    }
}
