//! Finds particular tokens, in the vault and in their owners' hands.

use std::collections::BTreeMap;

use futures::{StreamExt, TryStreamExt, stream};
use muac_chain::{Account, Selection};
use muac_interface::DepositId;
use muac_interface::psp34::Id;
use muac_interface::storage::{self, Holding, Page, TokenRecord};
use muac_interface::tokens::{Criterion, FIRST_TOKEN, TokenEntry, kind};
use muac_verifier::{ResourceId, ResourceKind};
use parity_scale_codec::DecodeAll;

use crate::contract::collection::optional;
use crate::{Ability, Collection, Error, Token, Vault};

/// How many collections' answers are awaited at once.
const QUERIES_AT_ONCE: usize = 8;
/// Up to this many tokens, asking for each is cheaper than reading a collection's storage.
const FEW: u32 = 4;
/// How many of an owner's tokens are looked through in a collection that lists them.
const MAX_LISTED: u32 = 10_000;

/// The admitted collections, with their terms.
type Admitted = BTreeMap<Account, storage::Collection>;

impl Vault {
    /// The owner's tokens of the resource with this id in the vault. A token's index is its position, and the last leaves first.
    pub async fn deposited(&self, owner: Account, resource: ResourceId) -> Result<Vec<Token>, Error> {
        Ok(self.deposited_of(owner, &[resource]).await?.remove(0))
    }

    /// The same for each of several resources, in three reads.
    pub(crate) async fn deposited_of(
        &self,
        owner: Account,
        resources: &[ResourceId],
    ) -> Result<Vec<Vec<Token>>, Error> {
        let holdings = self.holdings_of(owner, resources).await?;
        let pages_of = |(&resource, holding): (&ResourceId, &Holding)| {
            (0..holding.pages()).map(move |page| (owner, resource, page))
        };
        let page_keys: Vec<_> = resources.iter().zip(&holdings).flat_map(pages_of).collect();
        let mut pages = self.entries::<Page>(storage::PAGES, &page_keys).await?.into_iter();
        let stack = |holding: Holding| {
            pages.by_ref().take(holding.pages() as usize).flatten().flatten().chain(holding.top).collect()
        };
        let stacks: Vec<Vec<DepositId>> = holdings.into_iter().map(stack).collect();
        let mut tokens = self.entries::<(Token, ResourceId)>(storage::DEPOSITS, &stacks.concat()).await?.into_iter();
        Ok(stacks.iter().map(|stack| tokens.by_ref().take(stack.len()).flatten().map(|it| it.0).collect()).collect())
    }

    pub(crate) async fn holdings_of(&self, owner: Account, resources: &[ResourceId]) -> Result<Vec<Holding>, Error> {
        let (tokens, cards): (Vec<_>, Vec<_>) = resources.iter().partition(|&&it| kind(it) == ResourceKind::Token);
        let places: Vec<_> = cards.into_iter().map(|card: &ResourceId| (owner, card)).collect();
        let mut of_cards = self.entries::<Holding>(storage::HOLDINGS, &places).await?.into_iter();
        let mut of_tokens = self.entries::<TokenEntry<Account>>(storage::TOKEN_ENTRIES, &tokens).await?.into_iter();
        let holding = |&resource: &ResourceId| {
            if kind(resource) != ResourceKind::Token {
                return of_cards.next()?;
            }
            let held = of_tokens.next()??.held.filter(|held| held.holder == owner)?;
            Some(Holding { count: 1, top: vec![held.deposit] })
        };
        Ok(resources.iter().map(holding).map(Option::unwrap_or_default).collect())
    }

    /// The id that the vault has for each of these tokens as itself.
    pub(crate) async fn token_ids(&self, tokens: &[Token]) -> Result<Vec<Option<ResourceId>>, Error> {
        let criteria: Vec<_> = tokens.iter().cloned().map(Criterion::Token).collect();
        self.entries(storage::CRITERION_IDS, &criteria).await
    }

    /// The id that the next token will get, unless someone names another token or a set first.
    pub(crate) async fn next_token_id(&self) -> Result<ResourceId, Error> {
        Ok(ResourceId(FIRST_TOKEN | self.serial().await?))
    }

    async fn serial(&self) -> Result<u32, Error> {
        Ok(self.entries(storage::SERIAL, &[()]).await?.remove(0).unwrap_or(0))
    }

    /// The ids of the tokens that the owner holds as themselves. The vault keeps no list of them, so it reads everyone's.
    pub(crate) async fn tokens_of(&self, owner: Account) -> Result<Vec<ResourceId>, Error> {
        if !self.can(Ability::Tokens) || self.serial().await? == 0 {
            return Ok(Vec::new());
        }
        let mut entries = self.table::<ResourceId, TokenEntry<Account>>(storage::TOKEN_ENTRIES).await?;
        entries.retain(|_, entry| entry.held.is_some_and(|held| held.holder == owner));
        Ok(entries.into_keys().collect())
    }

    /// The names that the operator has given to collections.
    pub(crate) async fn collection_names(&self) -> Result<BTreeMap<Account, String>, Error> {
        self.table(storage::COLLECTION_NAMES).await
    }

    /// What the token would count as if it were deposited now.
    pub async fn counts_as(&self, token: &Token) -> Result<Option<ResourceId>, Error> {
        let terms = self.entries(storage::COLLECTIONS, &[token.collection]).await?.remove(0);
        let admitted = terms.map(|terms| (token.collection, terms)).into_iter().collect();
        Ok(self.each_counts_as(&admitted, std::slice::from_ref(token)).await?.remove(0))
    }

    pub(crate) async fn each_counts_as(
        &self,
        admitted: &Admitted,
        tokens: &[Token],
    ) -> Result<Vec<Option<ResourceId>>, Error> {
        let resource =
            |(token, record): (&Token, TokenRecord)| record.label.or(admitted.get(&token.collection)?.resource);
        let is_admitted = |token: &Token| admitted.contains_key(&token.collection);
        let records = self.records(tokens).await?;
        Ok(tokens.iter().zip(records).map(|pair| resource(pair).filter(|_| is_admitted(pair.0))).collect())
    }

    pub(crate) async fn records(&self, tokens: &[Token]) -> Result<Vec<TokenRecord>, Error> {
        Ok(self.entries(storage::TOKENS, tokens).await?.into_iter().map(Option::unwrap_or_default).collect())
    }

    /// What each labelled token counts as, and each that is deposited as a card.
    pub(crate) async fn labels(&self) -> Result<BTreeMap<Token, ResourceId>, Error> {
        let records = self.table::<Token, TokenRecord>(storage::TOKENS).await?;
        let deposits = self.table::<DepositId, (Token, ResourceId)>(storage::DEPOSITS).await?;
        let labelled = records.into_iter().filter_map(|(token, record)| Some((token, record.label?)));
        Ok(labelled.chain(deposits.into_values().filter(|&(_, it)| kind(it) == ResourceKind::Card)).collect())
    }

    /// The tokens that have a label or are deposited.
    pub(crate) async fn known_tokens(&self) -> Result<Vec<Token>, Error> {
        Ok(self.table::<Token, TokenRecord>(storage::TOKENS).await?.into_keys().collect())
    }

    /// A token that the owner could deposit as the resource, in one collection or in any.
    pub async fn find_depositable(
        &self,
        owner: Account,
        resource: ResourceId,
        only: Option<Account>,
    ) -> Result<Option<Token>, Error> {
        let mut admitted: Admitted = self.table(storage::COLLECTIONS).await?;
        admitted.retain(|&address, _| only.is_none_or(|only| only == address));
        Ok(self.outside(&admitted, owner).await?.into_iter().find(|it| it.1 == resource).map(|it| it.0))
    }

    /// The owner's tokens in these collections that count as a resource, ascending.
    pub(crate) async fn outside(&self, admitted: &Admitted, owner: Account) -> Result<Vec<(Token, ResourceId)>, Error> {
        let mut tokens = Vec::new();
        for &collection in admitted.keys() {
            tokens.extend(self.owned_in(collection, owner).await?.into_iter().map(|id| Token { collection, id }));
        }
        tokens.sort();
        let resources = self.each_counts_as(admitted, &tokens).await?;
        Ok(tokens.into_iter().zip(resources).filter_map(|(token, resource)| Some((token, resource?))).collect())
    }

    /// The owner's tokens of a collection, outside the vault.
    ///
    /// PSP34 itself can't list an owner's tokens, so this takes the cheapest way that the collection leaves open.
    pub async fn owned_in(&self, address: Account, owner: Account) -> Result<Vec<Id>, Error> {
        let collection = Collection::at(self.chain.clone(), address);
        let balance = collection.balance_of(owner).await?;
        if balance == Some(0) {
            return Ok(Vec::new());
        }
        let first_listed = match collection.owned(owner, 0).await? {
            Some(id) => collection.if_owned(owner, id).await?,
            None => None,
        };
        if let Some(balance) = balance.filter(|&balance| first_listed.is_none() || balance > FEW)
            && let Some(ids) = collection.found_in_storage(owner, balance).await?
        {
            return Ok(ids);
        }
        let count = balance.unwrap_or(MAX_LISTED).min(MAX_LISTED);
        if let Some(first) = first_listed {
            let listed = stream::iter(1..count).map(|position| collection.owned(owner, position.into()));
            let others = listed.buffered(QUERIES_AT_ONCE).try_take_while(|id| std::future::ready(Ok(id.is_some())));
            return Ok([first]
                .into_iter()
                .chain(others.try_collect::<Vec<_>>().await?.into_iter().flatten())
                .collect());
        }
        let mut free = self.table::<Token, TokenRecord>(storage::TOKENS).await?;
        if self.can(Ability::Tokens) {
            for entry in self.table::<ResourceId, TokenEntry<Account>>(storage::TOKEN_ENTRIES).await?.into_values() {
                free.entry(entry.token).or_default();
            }
        }
        free.retain(|token, record| token.collection == address && record.deposit.is_none());
        let checks: Vec<_> = free.into_keys().map(|token| collection.if_owned(owner, token.id)).collect();
        let owned = stream::iter(checks).buffered(QUERIES_AT_ONCE).try_filter_map(|id| std::future::ready(Ok(id)));
        owned.take(count as usize).try_collect().await
    }
}

impl Collection {
    /// A broken collection owns nothing, and hides no token of another.
    async fn if_owned(&self, owner: Account, id: Id) -> Result<Option<Id>, Error> {
        Ok((optional(self.owner_of(&id).await)?.flatten() == Some(owner)).then_some(id))
    }

    /// Most collections keep an ink! `Mapping` from a token's id to its owner. This looks for one with just `balance`
    /// entries for the owner, and asks the collection whether it has read them right.
    async fn found_in_storage(&self, owner: Account, balance: u32) -> Result<Option<Vec<Id>>, Error> {
        /// An entry's key starts with that of its mapping.
        const MAPPING_KEY_BYTES: usize = 4;
        let is_by_id = |key: &[u8]| key.get(MAPPING_KEY_BYTES..).and_then(id_in_key).is_some();
        let mut mappings: BTreeMap<Vec<u8>, Vec<Id>> = BTreeMap::new();
        for (key, value) in self.chain.read(self.address, Selection::Matching(&is_by_id)).await?.pairs {
            if value == owner.0 {
                let (mapping, id) = key.split_at(MAPPING_KEY_BYTES);
                mappings.entry(mapping.to_vec()).or_default().extend(id_in_key(id));
            }
        }
        for ids in mappings.into_values().filter(|ids| ids.len() == balance as usize) {
            if self.if_owned(owner, ids[0].clone()).await?.is_some() {
                return Ok(Some(ids));
            }
        }
        Ok(None)
    }
}

/// A key is a whole `Id`, or the bare number of one.
fn id_in_key(bytes: &[u8]) -> Option<Id> {
    match bytes.len() {
        4 => bytes.try_into().ok().map(u32::from_le_bytes).map(Id::U32),
        8 => bytes.try_into().ok().map(u64::from_le_bytes).map(Id::U64),
        16 => bytes.try_into().ok().map(u128::from_le_bytes).map(Id::U128),
        _ => Id::decode_all(&mut &*bytes).ok(),
    }
}
