//! A snapshot's tokens, collections and sets.
//!
//! The vault's ids for them are far apart, and a market's have no gaps. So they follow the cards in the market, and
//! this translates between the two. A card has the same id in both.

use std::collections::BTreeMap;
use std::sync::Arc;

use muac_chain::Account;
use muac_interface::psp34::Id;
use muac_interface::tokens::{
    Criterion, Digest, FIRST_COLLECTION, Held, PageBits, SERIAL_BITS, SetEntry, TokenEntry, is_collection_name, kind,
};
use muac_prover::Market;
use muac_verifier::{FullRule, ResourceId, ResourceKind};

use super::names::{DIGEST_BYTES_SHOWN, OwnNames, UNNAMED_SET};
use super::rows::Rows;
use super::state::Snapshot;
use crate::contract::token_id;
use crate::{Token, TokenSet};

/// Stands for a token that has no id in the vault yet. No token ever gets it, so nobody holds it.
pub(crate) const UNREGISTERED: ResourceId = ResourceId(FIRST_COLLECTION - 1);

/// Keys and values are the market's ids, unless they say otherwise.
#[derive(Clone, Debug, Default)]
pub(super) struct Register {
    entries: BTreeMap<ResourceId, Entry>,
    by_criterion: BTreeMap<Criterion<Account>, ResourceId>,
    by_vault_id: BTreeMap<ResourceId, ResourceId>,
    /// By collection. The market has only those of a set's members that are resources.
    sets: BTreeMap<Account, BTreeMap<ResourceId, Arc<TokenSet>>>,
    /// The pages of the sets that aren't stored whole yet, by the vault's id.
    uploads: BTreeMap<ResourceId, BTreeMap<Id, PageBits>>,
    /// The operator's names.
    pub collection_names: BTreeMap<Account, String>,
}

#[derive(Clone, Debug)]
struct Entry {
    criterion: Criterion<Account>,
    collection: Account,
    /// There is none until someone has named it in the vault.
    vault_id: Option<ResourceId>,
    held: Option<Held<Account>>,
}

impl Snapshot {
    /// What a token, a collection or a set of the market is on the chain. A card has no criterion.
    pub fn criterion(&self, resource: ResourceId) -> Option<&Criterion<Account>> {
        self.register.entries.get(&resource).map(|entry| &entry.criterion)
    }

    /// The market's resource for a token, a collection or a set, if it has one.
    pub fn resource_of(&self, criterion: &Criterion<Account>) -> Option<ResourceId> {
        self.register.by_criterion.get(criterion).copied()
    }

    /// The token that the resource is, if it is one.
    pub fn token(&self, resource: ResourceId) -> Option<&Token> {
        if let Criterion::Token(token) = self.criterion(resource)? { Some(token) } else { None }
    }

    /// Who holds the token in the vault as itself.
    pub fn holder(&self, token: ResourceId) -> Option<Account> {
        Some(self.register.entries.get(&token)?.held?.holder)
    }

    /// The address of the collection of a token or a set, or of a collection itself.
    pub fn collection_address(&self, resource: ResourceId) -> Option<Account> {
        self.register.entries.get(&resource).map(|entry| entry.collection)
    }

    /// All the members of a set, also those that the vault has never seen. A collection has no such list.
    pub fn token_set(&self, set: ResourceId) -> Option<&TokenSet> {
        self.register.sets.get(&self.collection_address(set)?)?.get(&set).map(Arc::as_ref)
    }

    /// The names that the operator has given to collections.
    pub fn collection_names(&self) -> &BTreeMap<Account, String> {
        &self.register.collection_names
    }

    /// The market's id for one of the vault's.
    pub fn market_id(&self, vault_id: ResourceId) -> Option<ResourceId> {
        match kind(vault_id) {
            ResourceKind::Card => (vault_id == ResourceId::MONEY || vault_id.0 < self.cards).then_some(vault_id),
            ResourceKind::Token | ResourceKind::Set => self.register.by_vault_id.get(&vault_id).copied(),
        }
    }

    /// The vault's id for one of the market's, or [`UNREGISTERED`].
    pub(crate) fn vault_id(&self, resource: ResourceId) -> ResourceId {
        self.register.entries.get(&resource).map_or(resource, |entry| entry.vault_id.unwrap_or(UNREGISTERED))
    }

    /// Notes the id that the vault has for the resource, or is about to give it.
    pub(crate) fn set_vault_id(&mut self, resource: ResourceId, vault_id: ResourceId) {
        self.register.entries.entry(resource).and_modify(|entry| entry.vault_id = Some(vault_id));
        self.register.by_vault_id.insert(vault_id, resource);
    }

    /// The resource that stands for any token of the collection. It joins the market if new.
    pub(crate) fn add_collection(&mut self, address: Account, names: &impl OwnNames) -> ResourceId {
        if let Some(known) = self.resource_of(&Criterion::Collection(address)) {
            return known;
        }
        let operators = self.register.collection_names.get(&address).cloned().filter(|name| !names.has(name));
        let mut candidates = names.of_account(address).into_iter().chain(operators);
        let is_usable =
            |name: &String| is_collection_name(name) && !name.starts_with(UNNAMED_SET) && self.is_free(name);
        let name = candidates.find(is_usable).unwrap_or_else(|| address.to_string());
        let collection = self.live.add_collection(&name);
        self.live.add_alias(&format!("any {address}"), collection);
        self.note(collection, Criterion::Collection(address), address)
    }

    /// The token's resource. It joins the market if new.
    pub(crate) fn add_token(&mut self, token: &Token, names: &impl OwnNames) -> ResourceId {
        let criterion = Criterion::Token(token.clone());
        if let Some(known) = self.resource_of(&criterion) {
            return known;
        }
        let collection = self.add_collection(token.collection, names);
        // Only a collection that has one number in two widths needs the width spelled out.
        let short = token_id::short(&token.id);
        let is_taken = self.market().token_or_set(&format!("{}#{short}", self.market().set_name(collection))).is_some();
        let resource = self.live.add_token(collection, &if is_taken { token_id::exact(&token.id) } else { short });
        for (&set, members) in self.register.sets.get(&token.collection).into_iter().flatten() {
            if members.contains(token) {
                self.live.add_member(set, resource);
            }
        }
        self.note(resource, criterion, token.collection)
    }

    /// The resource that stands for any member of the set. It joins the market if new.
    pub(crate) fn add_set(&mut self, digest: Digest, members: TokenSet, names: &impl OwnNames) -> ResourceId {
        if let Some(known) = self.resource_of(&Criterion::Set(digest)) {
            return known;
        }
        let (address, collection) = (members.collection(), self.add_collection(members.collection(), names));
        let unnamed = |bytes: &[u8]| format!("{UNNAMED_SET}{}", hex::encode(bytes));
        let mut candidates = names.of_set(&digest).into_iter().chain([unnamed(&digest[..DIGEST_BYTES_SHOWN])]);
        let name = candidates.find(|name| self.is_free(name)).unwrap_or_else(|| unnamed(&digest));
        let set = self.live.add_set(&name, collection);
        self.live.add_alias(&format!("any {}", unnamed(&digest)), set);
        for token in self.market().members(collection).to_vec() {
            if self.token(token).is_some_and(|token| members.contains(token)) {
                self.live.add_member(set, token);
            }
        }
        self.register.sets.entry(address).or_default().insert(set, members.into());
        self.note(set, Criterion::Set(digest), address)
    }

    /// The resource here for a token, a collection or a set of another vault's snapshot. It joins the market if new.
    pub(crate) fn adopt(&mut self, other: &Self, resource: ResourceId, names: &impl OwnNames) -> Option<ResourceId> {
        Some(match other.criterion(resource)? {
            Criterion::Token(token) => self.add_token(token, names),
            Criterion::Collection(address) => self.add_collection(*address, names),
            Criterion::Set(digest) => self.add_set(*digest, other.token_set(resource)?.clone(), names),
        })
    }

    /// Lets this text stand for the resource too.
    pub(crate) fn add_alias(&mut self, text: &str, resource: ResourceId) {
        self.live.add_alias(text, resource);
    }

    /// The market with every member of each set that a rule names, as a market file lists them.
    pub fn market_with_members(&self) -> Market {
        let mut whole = self.clone();
        let mut named = std::collections::BTreeSet::new();
        for stored in self.rules.values().flatten().filter(|stored| !stored.is_void) {
            named.extend(resources_in(&stored.full()));
        }
        for set in named.into_iter().filter_map(|resource| self.token_set(resource)) {
            for id in set.members() {
                whole.add_token(&Token { collection: set.collection(), id }, &|_: Account| None);
            }
        }
        whole.live.into_market()
    }

    fn is_free(&self, name: &str) -> bool {
        self.market().token_or_set(&format!("any {name}")).is_none()
    }

    fn note(&mut self, resource: ResourceId, criterion: Criterion<Account>, collection: Account) -> ResourceId {
        self.register.by_criterion.insert(criterion.clone(), resource);
        self.register.entries.insert(resource, Entry { criterion, collection, vault_id: None, held: None });
        resource
    }

    /// Takes in the rows' tokens and sets, and returns the holdings that they change.
    pub(super) fn apply_tokens(&mut self, rows: &mut Rows, names: &impl OwnNames) -> Vec<((Account, ResourceId), u32)> {
        self.register.collection_names.append(&mut rows.collection_names);
        for (set, mut pages) in std::mem::take(&mut rows.pages) {
            self.register.uploads.entry(set).or_default().append(&mut pages);
        }
        // In the order in which the vault has numbered them, so that the same state gives the same ids and names.
        let mut vault_ids: Vec<ResourceId> = rows.tokens.keys().chain(rows.sets.keys()).copied().collect();
        vault_ids.sort_by_key(|id| id.0 & SERIAL_BITS);
        let mut holdings = Vec::new();
        for vault_id in vault_ids {
            let resource = match (rows.tokens.get(&vault_id), rows.sets.get(&vault_id)) {
                (Some(TokenEntry { token, held }), _) => {
                    let resource = self.add_token(token, names);
                    holdings.extend(self.holder(resource).map(|old| ((old, resource), 0)));
                    holdings.extend(held.map(|new| ((new.holder, resource), 1)));
                    self.register.entries.entry(resource).and_modify(|entry| entry.held = *held);
                    resource
                }
                (None, Some(&SetEntry { collection, digest: None })) => self.add_collection(collection, names),
                (None, Some(&SetEntry { collection, digest: Some(digest) })) => {
                    let pages = self.register.uploads.remove(&vault_id).unwrap_or_default();
                    self.add_set(digest, TokenSet::of_pages(collection, pages), names)
                }
                (None, None) => continue,
            };
            self.set_vault_id(resource, vault_id);
        }
        holdings
    }

    /// The entries that [`Self::apply_tokens`] makes this register of.
    pub(super) fn token_rows(&self) -> Rows {
        let Register { entries, uploads, collection_names, .. } = &self.register;
        let mut rows = Rows { pages: uploads.clone(), collection_names: collection_names.clone(), ..Rows::default() };
        for (&resource, &Entry { ref criterion, collection, vault_id, held }) in entries {
            let Some(id) = vault_id else { continue };
            match criterion {
                Criterion::Token(token) => drop(rows.tokens.insert(id, TokenEntry { token: token.clone(), held })),
                Criterion::Collection(_) => drop(rows.sets.insert(id, SetEntry { collection, digest: None })),
                Criterion::Set(digest) => {
                    rows.sets.insert(id, SetEntry { collection, digest: Some(*digest) });
                    let pages = self.token_set(resource).into_iter().flat_map(TokenSet::pages);
                    rows.pages.insert(id, pages.map(|page| (page.first, page.bits)).collect());
                }
            }
        }
        rows
    }
}

/// Every card, token and set among a rule's choices.
pub(crate) fn resources_in<A>(rule: &FullRule<A>) -> impl Iterator<Item = ResourceId> {
    (0..rule.choices.rule.heads.len() + rule.choices.rule.prices.len()).flat_map(|atom| rule.cards(atom))
}

/// The rule with other ids for its resources. `None` if one has none.
pub(crate) fn renumbered<A: Clone>(
    rule: &FullRule<A>,
    mut new_id: impl FnMut(ResourceId) -> Option<ResourceId>,
) -> Option<FullRule<A>> {
    let mut new = rule.clone();
    for atom in 0..rule.choices.rule.heads.len() + rule.choices.rule.prices.len() {
        new.choices.set_choices(atom, rule.cards(atom).map(&mut new_id).collect::<Option<_>>()?);
    }
    Some(new)
}
