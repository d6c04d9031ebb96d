//! Calls into the vault while it takes a token in: `before_received` gets through, and nothing else does.

use std::collections::BTreeSet;

use futures::executor::block_on;
use muac::chain::Account;
use muac::interface::psp34::{Id, Psp34Error, Psp34ReceiverError};
use muac::interface::tokens::{Criterion, END_OF_SET, Shown};
use muac::interface::{Fact, VaultError};
use muac::verifier::{Changes, Payments, PredicateId, Proof, RuleId};
use muac::{Collection, Error, Message, Token};
use muac_e2e_tests::table::{Table, account, key, message};
use parity_scale_codec::DecodeAll;

use crate::{CARD_GAME, ROGUE, bundle};

pub const ASKING: &[u8] = include_bytes!("../../asking/asking.wasm");
/// The rogue's conduct in which its `transfer` sends the vault a planned message.
pub const RELAYS: u8 = 6;

/// An admitted collection with the callback, and three tokens of alice's there that the vault may take.
fn asking(table: &Table) -> (Collection, [Token; 3]) {
    let collection = table.deploy(ASKING);
    table.admit(collection.address(), Some(table.resource("spell_book")));
    table.send_to(&collection, &key("alice"), Collection::approve(table.vault.address(), None));
    let tokens = [1, 2, 3].map(|number| {
        table.send_to(&collection, &table.operator, Message::new("mint", (account("alice"), Id::U64(number))));
        Token { collection: collection.address(), id: Id::U64(number) }
    });
    (collection, tokens)
}

#[test]
fn a_token_whose_collection_asks_the_receiver_is_deposited_traded_and_withdrawn() {
    let table = Table::new(CARD_GAME);
    let (book, (_, [first, second, third])) = (table.resource("spell_book"), asking(&table));
    table.send(&key("alice"), Message::add_resource(&first, book));
    table.send(&key("alice"), Message::add_resources(&[(second.clone(), book), (third.clone(), book)]));
    table.send(&key("alice"), message(&table.claim("alice", &["heavy_weapon"], &[])));
    ["bob", "alice", "alice"].into_iter().for_each(|user| _ = table.send(&key(user), Message::withdraw_resource(book)));
    assert_eq!(
        [first, second, third].map(|it| table.owner_of(&it)),
        ["alice", "alice", "bob"].map(|it| Some(account(it)))
    );
}

#[test]
fn version_1_cannot_take_such_a_token() {
    let table = Table::of_version_1(CARD_GAME);
    let deposit = Message::add_resource(&asking(&table).1[0], table.resource("spell_book"));
    assert_eq!(table.refusal(&key("alice"), deposit), VaultError::CollectionFailed);
}

#[test]
fn such_a_collection_cannot_send_the_vault_a_stray_token() {
    let table = Table::new(CARD_GAME);
    let (book, (collection, [token, ..])) = (table.resource("spell_book"), asking(&table));
    let assert_refused = || {
        let transfer = Message::new("PSP34::transfer", (table.vault.address(), &token.id, Vec::<u8>::new()));
        let error = block_on(collection.send(&key("alice"), transfer)).unwrap_err();
        let Error::CollectionRefused(Psp34Error::SafeTransferCheckFailed(reason)) = error else { panic!("{error}") };
        assert!(reason.contains("add_resource"), "{reason}");
    };
    assert_refused();
    // A deposit leaves no permission behind.
    table.send(&key("alice"), Message::add_resource(&token, book));
    table.send(&key("alice"), Message::withdraw_resource(book));
    assert_refused();
}

/// A collection that sends the vault any message, and notes the reply.
struct Relay {
    table: Table,
    rogue: Collection,
    token: Token,
}

impl Relay {
    fn new() -> Self {
        let table = Table::new(CARD_GAME);
        let rogue = table.deploy(ROGUE);
        table.admit(rogue.address(), Some(table.resource("spell_book")));
        Self { token: Token { collection: rogue.address(), id: Id::U8(1) }, table, rogue }
    }

    fn tell(&self, message: Message) {
        self.table.send_to(&self.rogue, &self.table.operator, message);
    }

    /// What the vault returned, or `None` if it trapped.
    fn reply(&self) -> Option<Vec<u8>> {
        block_on(self.rogue.query(Message::new("reply", ()))).unwrap()
    }

    fn during_a_deposit(&self, message: &Message) -> Option<Vec<u8>> {
        let (alice, book) = (key("alice"), self.table.resource("spell_book"));
        self.tell(Message::new("plan", &message.0));
        self.tell(Message::new("arrange", (alice.account(), RELAYS)));
        self.table.send(&alice, Message::add_resource(&self.token, book));
        self.tell(Message::new("arrange", (self.table.vault.address(), 0_u8)));
        self.table.send(&alice, Message::withdraw_resource(book));
        self.reply()
    }

    fn at_another_time(&self, message: &Message) -> Option<Vec<u8>> {
        self.tell(Message::new("plan", &message.0));
        self.tell(Message::new("relay", self.table.vault.address()));
        self.reply()
    }
}

fn callback(id: Id) -> Message {
    Message::new("PSP34Receiver::before_received", (Account([1; 32]), account("alice"), id, Vec::<u8>::new()))
}

#[test]
fn the_callback_is_accepted_only_for_the_token_that_is_coming_in() {
    let relay = Relay::new();
    let accepts = |reply: Option<Vec<u8>>| {
        Result::<(), Psp34ReceiverError>::decode_all(&mut &reply.unwrap()[..]).unwrap().is_ok()
    };
    assert!(accepts(relay.during_a_deposit(&callback(Id::U8(1)))));
    assert!(!accepts(relay.during_a_deposit(&callback(Id::U8(2)))));
    assert!(!accepts(relay.at_another_time(&callback(Id::U8(1)))));

    // Another collection's token with the same id is a stray one too.
    let (other, _) = asking(&relay.table);
    relay.table.send_to(&other, &relay.table.operator, Message::new("mint", (relay.rogue.address(), Id::U8(1))));
    let transfer = Message::new("PSP34::transfer", (relay.table.vault.address(), Id::U8(1), Vec::<u8>::new()));
    relay.tell(Message::new("redirect", Some(other.address())));
    let reply = Result::<(), Psp34Error>::decode_all(&mut &relay.during_a_deposit(&transfer).unwrap()[..]).unwrap();
    assert!(matches!(reply, Err(Psp34Error::SafeTransferCheckFailed(reason)) if reason.contains("add_resource")));
}

#[test]
fn not_even_the_callback_gets_in_during_a_withdrawal() {
    let Relay { table, rogue, token } = Relay::new();
    let book = table.resource("spell_book");
    table.send(&table.operator, Message::add_resource(&token, book));
    table.send_to(&rogue, &table.operator, Message::new("plan", callback(token.id).0));
    table.send_to(&rogue, &table.operator, Message::new("arrange", (table.vault.address(), RELAYS)));
    assert_eq!(table.refusal(&table.operator, Message::withdraw_resource(book)), VaultError::CollectionFailed);
}

fn messages_of_version_4() -> Vec<Message> {
    let proof = Proof { accounts: vec![], places: vec![], transfers: vec![], instances: vec![] };
    let shown = Shown { cards: vec![], deadline: 0 };
    vec![
        Message::add_tokens(&[]),
        Message::change_token_rules(&[], &[], &[], None),
        Message::store_set(account("alice"), END_OF_SET, &[], END_OF_SET),
        Message::exchange_as_shown(&proof, &Changes(vec![]), &Payments::default(), 0, &shown),
        Message::set_own_facts(&[], true),
        Message::register_players_predicates(&[]),
        Message::name_collection(account("alice"), "apes"),
        Message::new("criterion_id", Criterion::Collection(account("alice"))),
    ]
}

#[test]
fn every_other_message_is_refused_during_a_deposit() {
    let relay = Relay::new();
    let (table, alice) = (&relay.table, account("alice"));
    let (book, token) = (table.resource("spell_book"), table.tokens("alice", "spell_book").remove(0));
    let messages = [
        Message::add_resource(&token, book),
        Message::add_resources(&[]),
        Message::withdraw_resource(book),
        Message::withdraw_token(&token, 0),
        message(&table.claim("alice", &["heavy_weapon"], &[])),
        Message::change_rules(&[], &[], None),
        Message::change_choice_rules(&[], &[], None),
        Message::void_rules(),
        Message::register_resources(&[]),
        Message::register_predicates(&[]),
        Message::set_collection(alice, None),
        Message::label_tokens(&[]),
        Message::seal_resources(&[]),
        Message::set_facts(&[], true),
        Message::name_successor(None),
        Message::take_over(),
        Message::new("header", ()),
        Message::new("holding", (alice, book)),
        Message::new("token_at", (alice, book, 0_u32)),
        Message::new("rule_book", alice),
        Message::new("rule", (alice, RuleId(0))),
        Message::new("alternatives", (alice, RuleId(0), 0_u8)),
        Message::new("is_sealed", book),
        Message::new("has_fact", Fact { predicate: PredicateId(0), arguments: vec![alice] }),
        Message::new("resource_name", book),
        Message::new("predicate", PredicateId(0)),
    ];
    let messages = [&messages[..], &crate::currency::messages_of_version_3(), &messages_of_version_4()].concat();
    let selector = |message: &Message| format!("0x{}", hex::encode(&message.0[..4]));
    let bundle = bundle("vault");
    let all =
        bundle["spec"]["messages"].as_array().unwrap().iter().map(|it| it["selector"].as_str().unwrap().to_owned());
    let tried: BTreeSet<String> =
        messages.iter().chain([&callback(Id::U8(0)), &crate::currency::callback()]).map(selector).collect();
    assert_eq!(tried, all.collect(), "a message is missing from this test");

    for message in &messages {
        assert_eq!(relay.during_a_deposit(message), None, "{} was let in", selector(message));
        assert!(relay.at_another_time(message).is_some(), "{} always traps", selector(message));
    }
}
