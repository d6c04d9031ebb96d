//! Labels tokens by the ids that an operator types.

use muac_chain::Account;
use muac_interface::psp34::Id;
use muac_prover::text::counted;

use super::admin::{Change, Changed, unsealed_resource};
use super::mint::label_stage;
use crate::contract::token_id::{self, TokenId, TokenIds};
use crate::error::{Denial, InputError};
use crate::plan::{Draft, Plan};
use crate::report::{OperatorWarning, tally};
use crate::{Collection, Error, Game, Snapshot, Token};

impl Game {
    pub(super) async fn label(
        &self,
        snapshot: &Snapshot,
        draft: Draft,
        name: Option<&str>,
        typed: &[TokenIds],
        collection: Option<Account>,
    ) -> Result<Plan<Changed>, Error> {
        let (label, collection) =
            (name.map(|name| unsealed_resource(snapshot, name)).transpose()?, self.collection(snapshot, collection)?);
        let mut ids = Vec::new();
        for typed in typed {
            match typed {
                TokenIds::One(id) => ids.push(self.exact_id(&collection, id).await?),
                TokenIds::Range { first, numbers } => {
                    let first = self.exact_id(&collection, first).await?;
                    let range: Option<Vec<Id>> =
                        numbers.clone().map(|number| token_id::renumbered(&first, number)).collect();
                    ids.extend(range.ok_or(InputError::IdTooLarge(*numbers.end()))?);
                }
            }
        }
        let tokens: Vec<Token> = ids.into_iter().map(|id| Token { collection: collection.address, id }).collect();
        let records = self.vault.records(&tokens).await?;
        // The vault would refuse its batch, but only after the earlier ones.
        if let Some((token, _)) = tokens.iter().zip(&records).find(|it| it.1.deposit.is_some()) {
            return Err(Denial::LabelInUse { token: token_id::show(&token.id) }.into());
        }
        let replaced =
            records.iter().filter_map(|record| record.label).filter(|&old| label.is_some_and(|new| new != old));
        let replaced =
            tally(replaced.filter_map(|old| snapshot.market_id(old)).map(|old| snapshot.market().resource_name(old)));
        let warnings = replaced.into_iter().map(|(old, count)| OperatorWarning::LabelReplaced { old, count });
        let labels: Vec<_> = tokens.into_iter().map(|token| (token, label)).collect();
        let state = name.map_or("without a label".to_owned(), |name| format!("labelled {name}"));
        let words = format!("{} now {state}.", counted(labels.len(), "token"));
        draft
            .stage(label_stage(&self.vault, &labels))
            .warnings(warnings)
            .change(Some(Change::Labelled { labelled: labels.len() }), words)
            .await
    }

    /// A bare number takes the width under which the collection has the token.
    async fn exact_id(&self, collection: &Collection, typed: &TokenId) -> Result<Id, Error> {
        let TokenId::Number(number) = *typed else { return Ok(typed.candidates().remove(0)) };
        if let Some(id) = existing(collection, number).await? {
            return Ok(id);
        }
        let mut sample = collection.first_token().await?;
        for number in [number.saturating_sub(1), 1, 0] {
            if sample.is_none() {
                sample = existing(collection, number).await?;
            }
        }
        if sample.is_none() {
            let labelled = self.vault.known_tokens().await?.into_iter();
            sample = labelled.filter(|token| token.collection == collection.address).map(|token| token.id).next();
        }
        let width = sample.as_ref().and_then(token_id::width);
        Err(InputError::NoSuchToken { number, has_numbers: sample.is_none() || width.is_some(), width }.into())
    }
}

async fn existing(collection: &Collection, number: u128) -> Result<Option<Id>, Error> {
    for id in TokenId::Number(number).candidates() {
        if collection.owner_of(&id).await?.is_some() {
            return Ok(Some(id));
        }
    }
    Ok(None)
}
