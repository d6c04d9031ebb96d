//! `muac admin`: collections, labels and minting.

use muac::chain::Account;
use muac::interface::psp34::Id;
use muac::interface::{MAX_BATCH, storage};
use muac::prover::ResourceId;
use muac::prover::text::counted;
use muac::{Collection, Message, Token};
use serde_json::json;

use super::admin::{Desk, done};
use crate::args::Tokens;
use crate::failure::{Failure, Outcome};
use crate::session::{self, Session};
use crate::token_id::{self, TokenId, TokenIds};
use crate::ui::text;

pub async fn deploy_collection(session: &Session<'_>) -> Outcome {
    let signer = session.signer_or_alice().await?;
    let address = super::deploy::instantiate(session, "a card collection", Collection::CARDS_CODE, &signer).await?;
    Ok(session.ui.result(json!({ "collection": address }), text(address.to_string())))
}

impl Desk<'_> {
    fn resource(&self, name: &str) -> Outcome<ResourceId> {
        session::resource(self.snapshot.market(), name)
            .map_err(|failure| failure.or_help("add it with `muac admin resource add`"))
    }

    /// The one that is named, or the only one that the vault takes.
    fn collection(&self, named: Option<Account>) -> Outcome<Collection> {
        let admitted: Vec<Account> = self.snapshot.collections.keys().copied().collect();
        match (named, &admitted[..]) {
            (Some(address), _) | (None, &[address]) => Ok(Collection::at(self.session.chain.clone(), address)),
            (None, []) => Err(Failure::input("the vault takes no collection yet")
                .or_help("admit one with `muac admin collection add`")),
            (None, _) => {
                Err(Failure::input("the vault takes several collections").or_help("pick one with --collection"))
            }
        }
    }

    async fn cards(&self, named: Option<Account>) -> Outcome<Collection> {
        let cards = self.collection(named)?;
        match cards.minter().await? {
            Some(minter) if minter == self.signer.account() => Ok(cards),
            Some(minter) => Err(Failure::no(format!("only {} may mint in this collection", self.session.name(minter)))),
            None => Err(Failure::input("this isn't one of muac's card collections")
                .or_help("mint with its own tools, then run `muac admin label`")),
        }
    }

    pub async fn admit(&self, address: Account, resource: Option<&str>) -> Outcome {
        let terms = storage::Collection { resource: resource.map(|name| self.resource(name)).transpose()? };
        self.collection(Some(address))?.owner_of(&Id::U32(0)).await.map_err(|error| match error {
            muac::Error::BadReply(_) => Failure::input(format!("the contract at {address} is no PSP34 collection")),
            other => other.into(),
        })?;
        let result = resource.map_or("`muac admin label` says what its tokens count as.".to_owned(), |name| {
            format!("Its tokens count as {name}.")
        });
        self.send("Admitting the collection", Message::set_collection(address, Some(terms)), &result).await
    }

    pub async fn set_minter(&self, name: &str, collection: Option<Account>) -> Outcome {
        let (cards, minter) = (self.cards(collection).await?, self.session.account(name).await?);
        self.session.send("Passing minting on", &cards, &self.signer, Collection::set_minter(minter)).await?;
        Ok(done(self.session, json!({ "minter": minter }), &format!("{name} is the minter.")))
    }

    pub async fn label(&self, resource: Option<&str>, tokens: &Tokens) -> Outcome {
        let (label, collection) =
            (resource.map(|name| self.resource(name)).transpose()?, self.collection(tokens.collection)?);
        let mut ids = Vec::new();
        for typed in &tokens.ids {
            match typed {
                TokenIds::One(id) => ids.push(exact(&collection, id).await?),
                TokenIds::Range { first, numbers } => {
                    let first = exact(&collection, first).await?;
                    let range: Option<Vec<Id>> =
                        numbers.clone().map(|number| token_id::renumbered(&first, number)).collect();
                    ids.extend(range.ok_or_else(|| {
                        Failure::input(format!("{} is too large for this collection's ids", numbers.end()))
                    })?);
                }
            }
        }
        let labels: Vec<_> =
            ids.into_iter().map(|id| (Token { collection: collection.address(), id }, label)).collect();
        self.send_in_batches("Labelling", &labels, Message::label_tokens).await?;
        let result = format!(
            "{} now {}.",
            counted(labels.len(), "token"),
            resource.map_or("without a label".to_owned(), |name| format!("labelled {name}"))
        );
        Ok(done(self.session, json!({ "labelled": labels.len() }), &result))
    }

    pub async fn mint(&self, name: &str, to: &str, count: u32, collection: Option<Account>) -> Outcome {
        let (session, resource, cards) = (self.session, self.resource(name)?, self.cards(collection).await?);
        let (receivers, first) = (vec![session.account(to).await?; count as usize], cards.next_number().await?);
        if receivers[0] == self.vault.address() {
            return Err(Failure::input(
                "a card that is minted to the vault's address has no holder, and could never leave",
            ));
        }
        // Cards that the vault would refuse to label mustn't be minted.
        let label =
            Message::label_tokens(&[(Token { collection: cards.address(), id: Id::U32(first) }, Some(resource))]);
        self.vault.prepare(self.signer.account(), label).await?;
        let sample = &receivers[..receivers.len().min(MAX_BATCH / 4)];
        let prepared = cards.prepare(self.signer.account(), Collection::mint_from(first, sample)).await?;
        session.announce(&format!("Minting, at this cost for {}", counted(sample.len(), "card")), &prepared).await?;

        let progress = session.ui.progress("Minting", Some(2 * receivers.len()));
        let advance = |sent: usize| progress.bar.inc(sent as u64);
        let labels: Vec<_> = cards
            .mint(&self.signer, &receivers, advance)
            .await?
            .into_iter()
            .map(|token| (token, Some(resource)))
            .collect();
        let ids: Vec<String> = labels.iter().map(|(token, _)| token_id::show(&token.id)).collect();
        let range = if count == 1 { ids[0].clone() } else { format!("{}-{}", ids[0], ids[ids.len() - 1]) };
        let labelled = self
            .vault
            .send_in_batches(&self.signer, &labels, |batch| Message::label_tokens(&labels[batch]), advance)
            .await;
        labelled.map_err(|error| {
            Failure::from(error).or_help(format!("the cards {range} are minted: finish with `muac admin label`"))
        })?;
        if session.is_development() {
            muac::fund(&session.chain, &self.signer, receivers[0], 3 * receivers.len()).await?;
        }
        drop(progress);
        Ok(done(
            session,
            json!({ "collection": cards.address(), "tokens": ids }),
            &format!("{to} owns {count} more {name}, outside the vault: token {range}."),
        ))
    }
}

/// A bare number takes the width under which the collection has the token.
async fn exact(collection: &Collection, typed: &TokenId) -> Outcome<Id> {
    let TokenId::Number(number) = typed else { return Ok(typed.candidates().remove(0)) };
    for id in typed.candidates() {
        if collection.owner_of(&id).await?.is_some() {
            return Ok(id);
        }
    }
    Err(Failure::input(format!("the collection has no token {number}"))
        .or_help(format!("for one that isn't minted yet, give its width, as in u32:{number}")))
}
