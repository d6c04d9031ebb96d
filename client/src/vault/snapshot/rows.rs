//! Entries of the vault's storage, decoded. A whole vault, a part of one and a block's changes all take this form.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::{Account, blake2_256};
use muac_interface::Fact;
use muac_interface::money::Treasury;
use muac_interface::psp34::Id;
use muac_interface::storage::{self, Collection, Header, Holding, Predicate, RuleBook};
use muac_interface::tokens::{PageBits, SetEntry, TokenEntry, kind};
use muac_verifier::{Alternatives, Amount, AtomAmount, AtomIndex, PredicateId, ResourceId, ResourceKind, Rule, RuleId};
use parity_scale_codec::{Decode, DecodeAll, Encode};

use crate::Token;

pub(crate) type RuleKey = (Account, RuleId);

/// The tables that a snapshot is made of.
pub(crate) const TABLES: [u32; 19] = [
    storage::HEADER,
    storage::RESOURCES,
    storage::PREDICATES,
    storage::COLLECTIONS,
    storage::HOLDINGS,
    storage::RULE_BOOKS,
    storage::RULES,
    storage::RULE_USES,
    storage::FACTS,
    storage::ALTERNATIVES,
    storage::SEALED,
    storage::TREASURY,
    storage::BALANCES,
    storage::FULL_RULES,
    storage::TOKEN_ENTRIES,
    storage::SETS,
    storage::SET_PAGES,
    storage::COLLECTION_NAMES,
    storage::PLAYERS_PREDICATES,
];

/// `None`, a count of 0 and `false` each stand for an entry that is gone. Resources have the vault's ids.
#[derive(Clone, Default)]
pub(crate) struct Rows {
    pub header: Option<Header<Account>>,
    pub resources: BTreeMap<ResourceId, String>,
    pub sealed: BTreeSet<ResourceId>,
    pub predicates: BTreeMap<PredicateId, Predicate>,
    pub collections: BTreeMap<Account, Option<Collection>>,
    pub holdings: BTreeMap<(Account, ResourceId), u32>,
    pub books: BTreeMap<Account, RuleBook>,
    pub rules: BTreeMap<RuleKey, Option<Rule<Account>>>,
    /// The atoms that have choices, which says what to read of `alternatives`.
    pub choice_atoms: BTreeMap<RuleKey, Vec<AtomIndex>>,
    pub alternatives: BTreeMap<RuleKey, Vec<Alternatives>>,
    pub amounts: BTreeMap<RuleKey, Vec<AtomAmount>>,
    pub uses: BTreeMap<RuleKey, u32>,
    pub facts: BTreeMap<Fact<Account>, bool>,
    pub treasury: Option<Treasury<Account>>,
    pub balances: BTreeMap<Account, Amount>,
    pub tokens: BTreeMap<ResourceId, TokenEntry<Account>>,
    pub sets: BTreeMap<ResourceId, SetEntry<Account>>,
    /// By set, and by each page's first id.
    pub pages: BTreeMap<ResourceId, BTreeMap<Id, PageBits>>,
    pub collection_names: BTreeMap<Account, String>,
    pub players_predicates: BTreeSet<PredicateId>,
}

pub(crate) fn key(table: u32, key: impl Encode) -> Vec<u8> {
    (table, key).encode()
}

/// The entry that says how many of the resource the account holds.
pub(crate) fn holding_key(account: Account, resource: ResourceId) -> Vec<u8> {
    match kind(resource) {
        ResourceKind::Token => key(storage::TOKEN_ENTRIES, resource),
        ResourceKind::Card | ResourceKind::Set => key(storage::HOLDINGS, (account, resource)),
    }
}

pub(crate) fn fact_key(fact: &Fact<Account>) -> Vec<u8> {
    key(storage::FACTS, blake2_256(&fact.encode()))
}

/// The entries that say whether a rule is in force, and what it is, but for its further choices.
pub(crate) fn rule_keys(rule @ (owner, _): RuleKey) -> [Vec<u8>; 5] {
    let of_rule = |table| key(table, rule);
    [
        key(storage::RULE_BOOKS, owner),
        of_rule(storage::RULES),
        of_rule(storage::FULL_RULES),
        of_rule(storage::RULE_USES),
        of_rule(storage::CHOICE_ATOMS),
    ]
}

impl Rows {
    /// Adds entries as a chain gives them. `None` where one is what no vault would store.
    pub fn extend(&mut self, pairs: Vec<(Vec<u8>, Vec<u8>)>) -> Option<()> {
        pairs.into_iter().try_for_each(|(key, value)| self.insert(&key, &value))
    }

    fn insert(&mut self, mut key: &[u8], value: &[u8]) -> Option<()> {
        fn all<T: Decode>(mut bytes: &[u8]) -> Option<T> {
            T::decode_all(&mut bytes).ok()
        }
        match u32::decode(&mut key).ok()? {
            storage::HEADER => self.header = Some(all(value)?),
            storage::RESOURCES => _ = self.resources.insert(all(key)?, all(value)?),
            storage::SEALED => _ = self.sealed.insert(all(key)?),
            storage::PREDICATES => _ = self.predicates.insert(all(key)?, all(value)?),
            storage::COLLECTIONS => _ = self.collections.insert(all(key)?, Some(all(value)?)),
            storage::HOLDINGS => _ = self.holdings.insert(all(key)?, all::<Holding>(value)?.count),
            storage::RULE_BOOKS => _ = self.books.insert(all(key)?, all(value)?),
            storage::RULES => _ = self.rules.insert(all(key)?, Some(all(value)?)),
            storage::FULL_RULES => {
                let (key, (rule, amounts)) = (all(key)?, all(value)?);
                self.rules.insert(key, Some(rule));
                self.amounts.insert(key, amounts);
            }
            storage::TREASURY => self.treasury = Some(all(value)?),
            storage::BALANCES => _ = self.balances.insert(all(key)?, all(value)?),
            storage::RULE_USES => _ = self.uses.insert(all(key)?, all(value)?),
            storage::FACTS => _ = self.facts.insert(all(value)?, true),
            storage::CHOICE_ATOMS => _ = self.choice_atoms.insert(all(key)?, all(value)?),
            storage::ALTERNATIVES => {
                let (rule, atom): (RuleKey, AtomIndex) = all(key)?;
                let atoms = self.alternatives.entry(rule).or_default();
                atoms.insert(atoms.partition_point(|it| it.atom < atom), Alternatives { atom, resources: all(value)? });
            }
            storage::TOKEN_ENTRIES => _ = self.tokens.insert(all(key)?, all(value)?),
            storage::SETS => _ = self.sets.insert(all(key)?, all(value)?),
            storage::SET_PAGES => {
                let (set, first): (ResourceId, Token) = all(key)?;
                self.pages.entry(set).or_default().insert(first.id, all(value)?);
            }
            storage::COLLECTION_NAMES => _ = self.collection_names.insert(all(key)?, all(value)?),
            storage::PLAYERS_PREDICATES => _ = self.players_predicates.insert(all(key)?),
            _ => {}
        }
        Some(())
    }

    /// Whether they change anything that isn't a user's.
    pub fn is_news(&self, header: &Header<Account>) -> bool {
        self.header.as_ref().is_some_and(|new| new != header)
            || self.treasury.is_some()
            || !self.sealed.is_empty()
            || !self.collections.is_empty()
            || !self.collection_names.is_empty()
    }

    /// The keys of the further choices of the rules that have been read.
    pub fn alternatives_keys(&self) -> Vec<Vec<u8>> {
        let of_rule = |(rule, atoms): (&RuleKey, &Vec<AtomIndex>)| {
            atoms.iter().map(|atom| key(storage::ALTERNATIVES, (rule, atom))).collect::<Vec<_>>()
        };
        self.choice_atoms.iter().flat_map(of_rule).collect()
    }
}
