//! Every entry of the storage that changes is named by an event, so a client can follow the vault by its events.

use std::collections::BTreeSet;

use futures::executor::block_on;
use muac::chain::{Account, Event, Selection, blake2_256};
use muac::interface::money::Payment;
use muac::interface::storage::*;
use muac::interface::tokens::{Criterion, kind as kind_of};
use muac::interface::{DepositId, Fact, Moved, RuleUse};
use muac::verifier::{PredicateId, ResourceId, ResourceKind, RuleId};
use muac::{Message, Token};
use muac_e2e_tests::table::{Table, account, key};
use parity_scale_codec::{Decode, Encode};

use crate::{CARD_GAME, bundle};

/// The storage as it was when the events were last held against it.
pub struct Follower {
    block: u32,
    entries: BTreeSet<(Account, Vec<u8>, Vec<u8>)>,
    /// The bundle's descriptions of the events.
    kinds: Vec<serde_json::Value>,
}

impl Follower {
    pub fn new(table: &Table) -> Self {
        let kinds = bundle("vault")["spec"]["events"].as_array().unwrap().clone();
        Self { block: last_block(table), entries: table.storage(), kinds }
    }

    /// Fails if an entry has changed since the last time that no event since then names.
    pub fn catch_up(&mut self, table: &Table) {
        let (block, entries, vault) = (last_block(table), table.storage(), table.vault.address());
        let events = (self.block + 1..=block).flat_map(|it| block_on(table.chain.events(it)).unwrap().unwrap().1);
        let named: Vec<Vec<u8>> = events.filter(|it| it.contract == vault).flat_map(|it| self.named_by(&it)).collect();
        for (_, key, _) in entries.symmetric_difference(&self.entries).filter(|entry| entry.0 == vault) {
            assert!(named.iter().any(|start| key.starts_with(start)), "no event names {}", hex::encode(key));
        }
        (self.block, self.entries) = (block, entries);
    }

    /// The keys that the event names, or for a holding's pages and a rule's lists how their keys start.
    fn named_by(&self, event: &Event) -> Vec<Vec<u8>> {
        let topic = format!("0x{}", hex::encode(event.topics[0]));
        let kind = self.kinds.iter().find(|kind| kind["signature_topic"] == topic).unwrap();
        let holding = |owner: Account, it: ResourceId| match kind_of(it) {
            ResourceKind::Token => vec![(TOKEN_ENTRIES, it).encode()],
            _ => [HOLDINGS, PAGES].map(|table| (table, owner, it).encode()).into(),
        };
        let name = |table: u32, name: &str| (NAMES, blake2_256(&(table, name).encode())).encode();
        let header = HEADER.encode();
        match kind["label"].as_str().unwrap() {
            "Deposited" | "Withdrawn" => {
                let (owner, resource, token, deposit): (_, _, Token, DepositId) = fields(event);
                [&holding(owner, resource)[..], &[header, (TOKENS, token).encode(), (DEPOSITS, deposit).encode()]]
                    .concat()
            }
            "Exchanged" => {
                let (_, _, moved): (Account, u8, Vec<Moved<Account>>) = fields(event);
                moved
                    .iter()
                    .flat_map(|it| [it.from, it.to].map(|user| holding(user, it.resource)))
                    .flatten()
                    .chain([header])
                    .collect()
            }
            "RulesUsed" => {
                fields::<Vec<RuleUse<Account>>>(event).iter().map(|it| (RULE_USES, it.owner, it.id).encode()).collect()
            }
            "RulesChanged" => {
                let (owner, removed, first, added): (Account, Vec<RuleId>, u32, u32) = fields(event);
                let ids = removed.into_iter().chain((first..first + added).map(RuleId));
                let keys = ids.flat_map(|id| {
                    [RULES, FULL_RULES, RULE_USES, CHOICE_ATOMS, ALTERNATIVES].map(|it| (it, owner, id).encode())
                });
                keys.chain([(RULE_BOOKS, owner).encode()]).collect()
            }
            "Paid" => {
                let payments: Vec<Payment<Account>> = fields(event);
                payments.iter().flat_map(|it| [it.from, it.to].map(|user| (BALANCES, user).encode())).collect()
            }
            "MoneyDeposited" | "MoneyWithdrawn" => {
                vec![TREASURY.encode(), (BALANCES, fields::<Account>(event)).encode()]
            }
            "CurrencySet" => vec![TREASURY.encode()],
            "RulesVoided" => vec![(RULE_BOOKS, fields::<Account>(event)).encode()],
            "ResourceRegistered" => {
                let (id, text): (ResourceId, String) = fields(event);
                vec![header, (RESOURCES, id).encode(), name(RESOURCES, &text)]
            }
            "PredicateRegistered" => {
                let (id, text): (PredicateId, String) = fields(event);
                vec![header, (PREDICATES, id).encode(), name(PREDICATES, &text)]
            }
            "ResourceSealed" => vec![(SEALED, fields::<ResourceId>(event)).encode()],
            "CollectionSet" => vec![(COLLECTIONS, fields::<Account>(event)).encode()],
            "TokenLabelled" => vec![(TOKENS, fields::<Token>(event)).encode()],
            "FactSet" => vec![(FACTS, blake2_256(&fields::<Fact<Account>>(event).encode())).encode()],
            "CriterionRegistered" => {
                let (id, criterion): (ResourceId, Criterion<Account>) = fields(event);
                let entry = if kind_of(id) == ResourceKind::Token { TOKEN_ENTRIES } else { SETS };
                vec![SERIAL.encode(), (CRITERION_IDS, criterion).encode(), (entry, id).encode()]
            }
            // The event lacks the digest, so it names the table of unfinished sets as a whole.
            "SetPageStored" => {
                vec![SERIAL.encode(), (SET_PAGES, fields::<ResourceId>(event)).encode(), UPLOADS.encode()]
            }
            "CollectionNamed" => {
                let (collection, text): (Account, String) = fields(event);
                vec![(COLLECTION_NAMES, collection).encode(), name(COLLECTION_NAMES, &text)]
            }
            "PlayersPredicate" => vec![(PLAYERS_PREDICATES, fields::<PredicateId>(event)).encode()],
            "SuccessorNamed" | "OperatorChanged" => vec![header],
            other => panic!("this test doesn't know the event {other}"),
        }
    }
}

fn last_block(table: &Table) -> u32 {
    block_on(table.chain.read(table.vault.address(), Selection::Keys(&[]))).unwrap().block.number
}

/// The event's first fields.
fn fields<T: Decode>(event: &Event) -> T {
    T::decode(&mut &event.data[..]).unwrap()
}

/// Random play holds the players' messages to the same.
#[test]
fn the_operators_changes_are_all_in_events() {
    let table = Table::new(CARD_GAME);
    let mut follower = Follower::new(&table);
    let messages = [
        Message::register_resources(&["gem".into(), "ore".into()]),
        Message::register_predicates(&[Predicate { name: "friend".into(), arity: 2 }]),
        Message::register_players_predicates(&[Predicate { name: "trusts".into(), arity: 2 }]),
        Message::name_collection(table.cards.address(), "cards"),
        Message::seal_resources(&[ResourceId(0), ResourceId(1)]),
        Message::set_collection(table.cards.address(), None),
        Message::name_successor(Some(account("ferdie"))),
        Message::take_over(),
    ];
    for message in messages {
        let before = follower.entries.clone();
        table.send(&key("ferdie"), message);
        follower.catch_up(&table);
        assert_ne!(follower.entries, before);
    }
}
