//! Reads a snapshot: of the whole vault, or of just what a proposal touches.

use std::collections::BTreeSet;

use muac_chain::{Account, Block, BlockId, Entries, Selection};
use muac_interface::Fact;
use muac_interface::money::Treasury;
use muac_interface::storage::{self, Predicate, RuleBook};
use muac_interface::tokens::kind;
use muac_prover::text::canonical;
use muac_prover::{Exchange, Market};
use muac_verifier::{
    Amount, AtomAmount, AtomIndex, Ledger, PredicateId, ResourceId, ResourceKind, Rule, RuleId, Submission,
    verify_with_payments,
};

use super::apply::unused;
use super::names::OwnNames;
use super::rows::{Rows, TABLES, fact_key, key, rule_keys};
use super::state::Snapshot;
use crate::vault::notation;
use crate::{Error, Token, Vault};

/// The ids of removed rules stay taken, and each is a key to ask for, so a long history has to be cut off.
const LATEST_RULES: u32 = 4096;

fn is_in_snapshot(key: &[u8]) -> bool {
    TABLES.iter().any(|table| key.starts_with(&table.to_le_bytes()))
}

/// The rules and the resources that an exchange needs, before anything is known of them.
pub(crate) struct Footprint<'a> {
    pub rules: Vec<(Account, RuleId)>,
    pub resources: Vec<&'a str>,
    /// Those that move as themselves.
    pub tokens: Vec<Token>,
}

impl Vault {
    /// A market with only the cards' names and the currency. Unlike a snapshot, its cost doesn't depend on what users store.
    pub async fn resources(&self) -> Result<Market, Error> {
        let ids: Vec<ResourceId> = (0..self.header().await?.resources).map(ResourceId).collect();
        let mut market = Market::default();
        for (id, name) in (0..).zip(self.entries::<String>(storage::RESOURCES, &ids).await?.into_iter().flatten()) {
            market.add_resource(&unused(&name, id, |name| market.resource(name).is_some()));
        }
        let treasury = if self.version() < 3 { None } else { self.treasury().await? };
        if let Some(Treasury { currency, .. }) = treasury {
            market.set_currency(notation(&currency).map_err(|_| Error::NotAVault(self.address))?);
        }
        Ok(market)
    }

    /// Reads the vault in bulk. Users for whom `name` has no name go by their address.
    pub async fn snapshot(&self, name: impl Fn(Account) -> Option<String>) -> Result<Snapshot, Error> {
        self.named_snapshot(&name).await
    }

    pub(crate) async fn named_snapshot(&self, names: &impl OwnNames) -> Result<Snapshot, Error> {
        self.snapshot_of(self.chain.read(self.address, Selection::Matching(&is_in_snapshot)).await?, names)
    }

    /// A snapshot with only the cards' names, the currency and the tokens with these ids. It reads nothing else.
    pub(crate) async fn read_names(&self, tokens: &[ResourceId], names: &impl OwnNames) -> Result<Snapshot, Error> {
        let mut rows = Rows::default();
        let block =
            self.read_into(&mut rows, [storage::HEADER, storage::TREASURY].map(|it| key(it, ())).into()).await?;
        let cards = rows.header.as_ref().map_or(0, |header| header.resources);
        self.read_into(&mut rows, (0..cards).map(|id| key(storage::RESOURCES, id)).collect()).await?;
        self.read_tokens_into(&mut rows, tokens).await?;
        self.assemble(block.ok_or(Error::NotAVault(self.address))?, rows, names)
    }

    /// Reads the tokens and sets among these resources, with their collections' names. Of a set it reads only the pages
    /// that those tokens would be on.
    async fn read_tokens_into(&self, rows: &mut Rows, resources: &[ResourceId]) -> Result<(), Error> {
        let entry = |&id: &ResourceId| match kind(id) {
            ResourceKind::Token => Some(key(storage::TOKEN_ENTRIES, id)),
            ResourceKind::Set => Some(key(storage::SETS, id)),
            ResourceKind::Card => None,
        };
        self.read_into(rows, resources.iter().filter_map(entry).collect()).await?;
        let mut keys = Vec::new();
        for token in rows.tokens.values().map(|entry| &entry.token) {
            keys.push(key(storage::COLLECTION_NAMES, token.collection));
            for (set, _) in rows.sets.iter().filter(|(_, set)| set.collection == token.collection) {
                keys.push(key(storage::SET_PAGES, (set, token.collection, token.id.page().0)));
            }
        }
        keys.extend(rows.sets.values().map(|set| key(storage::COLLECTION_NAMES, set.collection)));
        self.read_into(rows, keys).await.map(drop)
    }

    /// The whole vault at one block, unless the chain no longer has its state.
    pub(crate) async fn snapshot_at(&self, block: BlockId, names: &impl OwnNames) -> Result<Option<Snapshot>, Error> {
        let entries = self.chain.read_at(self.address, Selection::Matching(&is_in_snapshot), block).await?;
        entries.map(|entries| self.snapshot_of(entries, names)).transpose()
    }

    fn snapshot_of(&self, entries: Entries, names: &impl OwnNames) -> Result<Snapshot, Error> {
        let mut rows = Rows::default();
        rows.extend(entries.pairs).ok_or(Error::NotAVault(self.address))?;
        self.assemble(entries.block, rows, names)
    }

    /// The same state without the users who have no part in it. It reads nothing.
    pub(crate) fn rebuild(&self, old: &Snapshot, names: &impl OwnNames) -> Result<Snapshot, Error> {
        self.assemble(old.block, old.rows(), names)
    }

    fn assemble(&self, block: Block, mut rows: Rows, names: &impl OwnNames) -> Result<Snapshot, Error> {
        let mut snapshot = Snapshot::empty(block, rows.header.take().ok_or(Error::NotAVault(self.address))?);
        snapshot.apply(rows, names).ok_or(Error::NotAVault(self.address))?;
        Ok(snapshot)
    }

    /// The ids that the owner's rules in force may have, as far as they are among the latest.
    pub(crate) async fn latest_rules(&self, owner: Account) -> Result<Vec<(Account, RuleId)>, Error> {
        let book: RuleBook = self.entries(storage::RULE_BOOKS, &[owner]).await?.pop().flatten().unwrap_or_default();
        let first = book.first_valid.0.max(book.next.0.saturating_sub(LATEST_RULES));
        Ok((first..book.next.0).map(|id| (owner, RuleId(id))).collect())
    }

    /// A snapshot with only these rules, and the names that they and the exchange need.
    ///
    /// [`Self::read_state_for`] adds the holdings and facts. Other names are placeholders.
    pub(crate) async fn read_rules_for(
        &self,
        footprint: Footprint<'_>,
        names: &impl OwnNames,
    ) -> Result<Snapshot, Error> {
        let mut rows = Rows::default();
        let keys = footprint
            .rules
            .iter()
            .copied()
            .flat_map(rule_keys)
            .chain([storage::HEADER, storage::TREASURY].map(|table| key(table, ())));
        let block = self.read_into(&mut rows, keys.collect()).await?;
        let alternatives = rows.alternatives_keys();
        self.read_into(&mut rows, alternatives).await?;

        let rules = || rows.rules.values().flatten();
        let first =
            rules().flat_map(|it| it.heads.iter().map(|it| it.resource).chain(it.prices.iter().map(|it| it.resource)));
        let further = rows.alternatives.values().flatten().flat_map(|it| it.resources.iter().copied());
        let mut named: Vec<ResourceId> = first.chain(further).collect();
        let cards = named.iter().filter(|&&id| kind(id) == ResourceKind::Card);
        let resources = cards.flat_map(|id| [key(storage::RESOURCES, id), key(storage::SEALED, id)]);
        let predicates = rules().flat_map(|rule| &rule.guards).map(|guard| key(storage::PREDICATES, guard.predicate));
        let keys = resources.chain(predicates).collect();
        self.read_into(&mut rows, keys).await?;
        named.extend(self.token_ids(&footprint.tokens).await?.into_iter().flatten());
        self.read_tokens_into(&mut rows, &named).await?;

        let header = rows.header.clone().ok_or(Error::NotAVault(self.address))?;
        // The vault keeps no way from a name to its id. A name that no rule has shown takes reading them all.
        let known: BTreeSet<&str> = rows.resources.values().map(String::as_str).collect();
        if !footprint.resources.iter().all(|name| known.contains(&*canonical(name))) {
            let all = (0..header.resources).flat_map(|id| [key(storage::RESOURCES, id), key(storage::SEALED, id)]);
            self.read_into(&mut rows, all.collect()).await?;
        }
        // No name in a vault holds a control character.
        let placeholder = |id| format!("\0{id}");
        for id in 0..header.resources {
            rows.resources.entry(ResourceId(id)).or_insert_with(|| placeholder(id));
        }
        for id in 0..header.predicates {
            rows.predicates.entry(PredicateId(id)).or_insert_with(|| Predicate { name: placeholder(id), arity: 1 });
        }
        self.assemble(block.ok_or(Error::NotAVault(self.address))?, rows, names)
    }

    /// Adds to such a snapshot the holdings and the balances that the exchange moves, and the facts that its guards test.
    pub(crate) async fn read_state_for(
        &self,
        snapshot: &mut Snapshot,
        exchange: &Exchange,
        signer: Account,
    ) -> Result<(), Error> {
        let (proof, changes, payments) = exchange.proof_with_payments(|user| snapshot.account(user));
        let mut questions = Questions { rules: snapshot, keys: BTreeSet::new() };
        // Its verdict doesn't count: it runs to show what a real check will ask.
        let submission = Submission { signer: &signer, now: snapshot.now() };
        let _ = verify_with_payments(&mut questions, submission, &proof, &changes, &payments, Amount::MAX);
        let payers = exchange.transfers().iter().filter(|it| it.resource == ResourceId::MONEY);
        let payers = payers.flat_map(|it| [it.from, it.to]).map(|user| key(storage::BALANCES, snapshot.account(user)));
        questions.keys.extend(payers);
        let (mut rows, keys) = (Rows::default(), questions.keys);
        self.read_into(&mut rows, keys.into_iter().collect()).await?;
        snapshot.apply(rows, &|_: Account| None).ok_or(Error::NotAVault(self.address))
    }

    /// Returns the block that it read at, unless there was nothing to read.
    async fn read_into(&self, rows: &mut Rows, mut keys: Vec<Vec<u8>>) -> Result<Option<Block>, Error> {
        keys.sort();
        keys.dedup();
        if keys.is_empty() {
            return Ok(None);
        }
        let entries = self.chain.read(self.address, Selection::Keys(&keys)).await?;
        rows.extend(entries.pairs).ok_or(Error::NotAVault(self.address))?;
        Ok(Some(entries.block))
    }
}

/// A ledger that knows the rules, and notes the key of each fact and holding that it is asked for.
struct Questions<'s> {
    rules: &'s Snapshot,
    keys: BTreeSet<Vec<u8>>,
}

impl Ledger<Account> for Questions<'_> {
    fn rule(&mut self, owner: &Account, id: RuleId) -> Option<Rule<Account>> {
        self.rules.rule(owner, id)
    }

    fn has_alternative(&mut self, owner: &Account, id: RuleId, atom: AtomIndex, resource: ResourceId) -> bool {
        self.rules.has_alternative(owner, id, atom, resource)
    }

    fn is_member(&mut self, set: ResourceId, token: ResourceId) -> bool {
        self.rules.is_member(set, token)
    }

    fn amounts(&mut self, owner: &Account, id: RuleId) -> Vec<AtomAmount> {
        self.rules.amounts(owner, id)
    }

    fn balance(&mut self, _: &Account) -> Amount {
        Amount::MAX / 2
    }

    fn has_fact(&mut self, predicate: PredicateId, arguments: &[&Account]) -> bool {
        self.keys.insert(fact_key(&Fact { predicate, arguments: arguments.iter().map(|&&it| it).collect() }));
        true
    }

    fn holding(&mut self, account: &Account, resource: ResourceId) -> u32 {
        // A token's holder has come with the token.
        if self.rules.token(resource).is_none() {
            self.keys.insert(key(storage::HOLDINGS, (account, resource)));
        }
        0
    }
}
