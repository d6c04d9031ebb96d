//! Finds particular tokens, in the vault and in their owners' hands.

use futures::{StreamExt, TryStreamExt, stream};
use muac_chain::Account;
use muac_interface::DepositId;
use muac_interface::storage::{self, Holding, Page, TokenRecord};
use muac_verifier::ResourceId;

use crate::{Collection, Error, Token, Vault};

/// How many collections' answers are awaited at once.
const QUERIES_AT_ONCE: usize = 8;
/// How many of an owner's tokens are looked through in a collection that lists them.
const MAX_LISTED: u128 = 10_000;

impl Vault {
    /// The owner's tokens of the resource in the vault. A token's index is its position, and the last leaves first.
    pub async fn deposited(&self, owner: Account, resource: ResourceId) -> Result<Vec<Token>, Error> {
        let holding: Holding =
            self.entries(storage::HOLDINGS, &[(owner, resource)]).await?.remove(0).unwrap_or_default();
        let page_keys: Vec<_> = (0..holding.pages()).map(|page| (owner, resource, page)).collect();
        let pages: Vec<Option<Page>> =
            if page_keys.is_empty() { Vec::new() } else { self.entries(storage::PAGES, &page_keys).await? };
        let deposits: Vec<DepositId> = pages.into_iter().flatten().flatten().chain(holding.top).collect();
        let tokens = self.entries::<(Token, ResourceId)>(storage::DEPOSITS, &deposits).await?;
        Ok(tokens.into_iter().flatten().map(|(token, _)| token).collect())
    }

    /// What the token would count as if it were deposited now.
    pub async fn counts_as(&self, token: &Token) -> Result<Option<ResourceId>, Error> {
        let admitted = self.entries::<storage::Collection>(storage::COLLECTIONS, &[token.collection]).await?.remove(0);
        let record: TokenRecord = self.entries(storage::TOKENS, &[token]).await?.remove(0).unwrap_or_default();
        Ok(admitted.and_then(|collection| record.label.or(collection.resource)))
    }

    /// A token that the owner could deposit as the resource, in one collection or in any.
    ///
    /// PSP34 can't list an owner's tokens, so this asks for the owner of each labelled one. Where a whole
    /// collection counts as the resource, it needs `PSP34Enumerable`.
    pub async fn find_depositable(
        &self,
        owner: Account,
        resource: ResourceId,
        only: Option<Account>,
    ) -> Result<Option<Token>, Error> {
        let tables = self.tables(&[storage::COLLECTIONS, storage::TOKENS]).await?;
        let mut collections = tables.get::<Account, storage::Collection>(storage::COLLECTIONS)?;
        collections.retain(|&address, _| only.is_none_or(|only| only == address));
        let records = tables.get::<Token, TokenRecord>(storage::TOKENS)?;
        let is_free = |token: &Token, record: &TokenRecord| {
            record.deposit.is_none() && collections.contains_key(&token.collection)
        };

        let labelled =
            records.iter().filter(|(token, record)| record.label == Some(resource) && is_free(token, record));
        let checks: Vec<_> = labelled.map(|(token, _)| self.if_owned(owner, token)).collect();
        let mut checks = stream::iter(checks).buffered(QUERIES_AT_ONCE);
        while let Some(owned) = checks.try_next().await? {
            if owned.is_some() {
                return Ok(owned);
            }
        }
        for (&address, _) in collections.iter().filter(|(_, terms)| terms.resource == Some(resource)) {
            let collection = Collection::at(self.chain.clone(), address);
            for position in 0..MAX_LISTED {
                let Some(id) = collection.owned(owner, position).await? else { break };
                let token = Token { collection: address, id };
                if records.get(&token).is_none_or(|record| record.label.is_none()) {
                    return Ok(Some(token));
                }
            }
        }
        Ok(None)
    }

    /// A broken collection owns nothing, and hides no token of another.
    async fn if_owned(&self, owner: Account, token: &Token) -> Result<Option<Token>, Error> {
        let found = crate::collection::optional(
            Collection::at(self.chain.clone(), token.collection).owner_of(&token.id).await,
        )?;
        Ok((found.flatten() == Some(owner)).then(|| token.clone()))
    }
}
