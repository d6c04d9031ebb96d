//! From a block's events to the entries of the vault that it has changed.

use std::collections::BTreeSet;

use muac_chain::{Account, Block, BlockId, Selection};
use muac_interface::money::Treasury;
use muac_interface::storage;
use muac_interface::tokens::{Criterion, SetEntry, TokenEntry, kind};
use muac_verifier::{ResourceId, ResourceKind, RuleId};

use crate::vault::events::VaultEvent;
use crate::vault::snapshot::rows::{Rows, RuleKey, holding_key, key, rule_keys};
use crate::{Error, Game, Snapshot};

/// What some blocks' events have told, and the entries that they have changed without telling how.
#[derive(Default)]
pub(super) struct Touched {
    told: Rows,
    holdings: BTreeSet<(Account, ResourceId)>,
    /// Rules that are new or gone, or whose uses may have changed.
    rules: BTreeSet<RuleKey>,
    books: BTreeSet<Account>,
    balances: BTreeSet<Account>,
    pub users: BTreeSet<Account>,
}

impl Touched {
    pub fn note(&mut self, event: VaultEvent, snapshot: &Snapshot) {
        match event {
            VaultEvent::Deposited((owner, resource, ..)) | VaultEvent::Withdrawn((owner, resource, ..)) => {
                self.holdings.insert((owner, resource));
                self.users.insert(owner);
            }
            VaultEvent::Exchanged((_, _, transfers, _)) => {
                for it in transfers {
                    self.holdings.extend([(it.from, it.resource), (it.to, it.resource)]);
                    self.users.extend([it.from, it.to]);
                    // Version 1 doesn't say which rules were used.
                    let may_be_used = |stored: &&crate::StoredRule| {
                        snapshot.header.version == 1
                            && stored.rule.limit.is_some()
                            && stored.rule.heads.iter().any(|head| head.resource == it.resource)
                    };
                    self.rules.extend(
                        snapshot.stored_rules(it.from).iter().filter(may_be_used).map(|stored| (it.from, stored.id)),
                    );
                }
            }
            VaultEvent::RulesChanged((owner, removed, first, count)) => {
                let added = (first.0..first.0.saturating_add(count)).map(RuleId);
                self.rules.extend(removed.into_iter().chain(added).map(|id| (owner, id)));
                self.books.insert(owner);
                self.users.insert(owner);
            }
            VaultEvent::RulesVoided((owner, _)) => {
                self.books.insert(owner);
                self.users.insert(owner);
            }
            VaultEvent::RulesUsed(uses) => {
                self.told.uses.extend(uses.into_iter().map(|it| ((it.owner, it.id), it.used)))
            }
            VaultEvent::ResourceRegistered((id, name)) => drop(self.told.resources.insert(id, name)),
            VaultEvent::ResourceSealed(id) => drop(self.told.sealed.insert(id)),
            VaultEvent::PredicateRegistered((id, predicate)) => drop(self.told.predicates.insert(id, predicate)),
            VaultEvent::CollectionSet((address, terms)) => drop(self.told.collections.insert(address, terms)),
            VaultEvent::FactSet((fact, holds)) => {
                self.users.extend(&fact.arguments);
                self.told.facts.insert(fact, holds);
            }
            VaultEvent::CurrencySet(currency) => {
                self.told.treasury = Some(Treasury { currency, total: 0, last_movement: None });
            }
            VaultEvent::MoneyDeposited((owner, ..)) | VaultEvent::MoneyWithdrawn((owner, ..)) => {
                self.balances.insert(owner);
                self.users.insert(owner);
            }
            VaultEvent::CriterionRegistered((id, criterion, collection)) => match criterion {
                Criterion::Token(token) => drop(self.told.tokens.insert(id, TokenEntry { token, held: None })),
                Criterion::Collection(_) => _ = self.told.sets.insert(id, SetEntry { collection, digest: None }),
                Criterion::Set(digest) => {
                    self.told.sets.insert(id, SetEntry { collection, digest: Some(digest) });
                }
            },
            VaultEvent::SetPageStored((set, page)) => {
                self.told.pages.entry(set).or_default().insert(page.first, page.bits);
            }
            VaultEvent::CollectionNamed((address, name)) => drop(self.told.collection_names.insert(address, name)),
            VaultEvent::PlayersPredicate(id) => drop(self.told.players_predicates.insert(id)),
            VaultEvent::Paid(payments) => {
                let parties = || payments.iter().flat_map(|it| [it.from, it.to]);
                self.balances.extend(parties());
                self.users.extend(parties());
            }
        }
    }

    /// All the changed entries at this block, unless the chain no longer has its state.
    pub async fn read(&self, game: &Game, at: BlockId) -> Result<Option<(Block, Rows)>, Error> {
        let mut rows = self.told.clone();
        let of_cards = self.holdings.iter().filter(|(_, resource)| kind(*resource) == ResourceKind::Card);
        rows.holdings.extend(of_cards.map(|&place| (place, 0)));
        rows.rules.extend(self.rules.iter().map(|&rule| (rule, None)));
        rows.balances.extend(self.balances.iter().map(|&account| (account, 0)));
        let holdings = self.holdings.iter().map(|&(owner, resource)| holding_key(owner, resource));
        let books = self.books.iter().map(|owner| key(storage::RULE_BOOKS, owner));
        let keys = holdings
            .chain(books)
            .chain(self.balances.iter().map(|account| key(storage::BALANCES, account)))
            .chain(self.rules.iter().copied().flat_map(rule_keys))
            .chain([key(storage::HEADER, ())]);
        let (vault, keys) = (game.vault.address, keys.collect::<BTreeSet<_>>().into_iter().collect::<Vec<_>>());
        let Some(entries) = game.chain.read_at(vault, Selection::Keys(&keys), at).await? else { return Ok(None) };
        rows.extend(entries.pairs).ok_or(Error::NotAVault(vault))?;
        let keys = rows.alternatives_keys();
        if !keys.is_empty() {
            let Some(further) = game.chain.read_at(vault, Selection::Keys(&keys), at).await? else { return Ok(None) };
            rows.extend(further.pairs).ok_or(Error::NotAVault(vault))?;
        }
        Ok(Some((entries.block, rows)))
    }
}
