//! Anyone can have the vault call any contract. That harms only those who ask for its tokens.

use std::slice::from_ref;

use futures::executor::block_on;
use muac::interface::VaultError::{self, *};
use muac::interface::money::Asset;
use muac::interface::psp34::Id;
use muac::interface::tokens::Criterion;
use muac::{Coin, Collection, Message, Token};
use muac_e2e_tests::bank::{Bank, currency};
use muac_e2e_tests::table::{Table, account, key};
use parity_scale_codec::DecodeAll;

use crate::ROGUE;
use crate::callback::{ASKING, RELAYS};
use crate::gallery::{Choice, Gallery, PIN, Terms, any_in, any_of, just, numbered, set_of, upload};
use crate::tokens::{NOT_THE_PRICE, barter};

const HONEST: u8 = 0;
/// Refuses, traps, lies, calls back, babbles.
const MISCONDUCTS: [(u8, VaultError); 5] =
    [(1, TransferRefused), (2, CollectionFailed), (3, CustodyMismatch), (4, CollectionFailed), (5, CollectionFailed)];

/// A collection that has one token, under every id.
struct Rogue<'g> {
    gallery: &'g Gallery,
    contract: Collection,
}

impl<'g> Rogue<'g> {
    fn new(gallery: &'g Gallery) -> Self {
        let contract = gallery.deploy(ROGUE);
        // It could pay for the storage of the calls that it tries.
        block_on(muac::fund(&gallery.chain, &gallery.operator, contract.address(), 9)).unwrap();
        Self { gallery, contract }
    }

    fn token(&self, id: Id) -> Token {
        Token { collection: self.contract.address(), id }
    }

    fn tell(&self, message: Message) {
        self.gallery.send_to(&self.contract, &key("bob"), message);
    }

    fn arrange(&self, owner: muac::chain::Account, conduct: u8) {
        self.tell(Message::new("arrange", (owner, conduct)));
    }

    /// Bob takes the token back, and deposits it under this id.
    fn deposit(&self, id: Id) -> Token {
        let token = self.token(id);
        self.arrange(account("bob"), HONEST);
        self.gallery.send(&key("bob"), Message::add_tokens(from_ref(&token)));
        token
    }
}

#[test]
fn a_collection_that_fails_or_lies_holds_up_only_its_own_tokens() {
    let gallery = Gallery::new();
    let (rogue, bob) = (Rogue::new(&gallery), key("bob"));
    let (token, ape) = (rogue.token(Id::U8(1)), gallery.mint_in(&gallery.apes, "bob"));
    for (conduct, error) in MISCONDUCTS {
        rogue.arrange(bob.account(), conduct);
        assert_eq!(gallery.refusal(&bob, Message::add_tokens(&[ape.clone(), token.clone()])), error);
    }
    assert_eq!(gallery.owner_of(&ape), Some(bob.account()));
    rogue.arrange(bob.account(), HONEST);
    gallery.send(&bob, Message::add_tokens(&[ape.clone(), token.clone()]));
    for (conduct, error) in MISCONDUCTS {
        rogue.arrange(gallery.vault.address(), conduct);
        assert_eq!(gallery.refusal(&bob, Message::withdraw_token(&token, 0)), error);
    }
    gallery.send(&bob, Message::withdraw_token(&ape, 0));
    rogue.arrange(gallery.vault.address(), HONEST);
    gallery.send(&bob, Message::withdraw_token(&token, 0));
    assert_eq!([&ape, &token].map(|it| gallery.owner_of(it)), [Some(bob.account()); 2]);
}

#[test]
fn ids_that_alias_pay_only_those_who_ask_for_that_collection() {
    let gallery = Gallery::new();
    let (rogue, alice, bob) = (Rogue::new(&gallery), key("alice"), key("bob"));
    let (hers, wanted) = (gallery.give(&gallery.cats, "alice"), gallery.give(&gallery.apes, "charlie"));
    let set = set_of(&[&wanted]);
    gallery.store(&set);
    gallery.add_rule("alice", Terms::new(&[just(&hers)], &[just(&wanted), any_in(&set), any_of(&gallery.apes)]));
    let twin = rogue.deposit(wanted.id.clone());
    // While the collection tells the truth, the token can't come in under a second id.
    assert_eq!(gallery.refusal(&bob, Message::add_tokens(&[rogue.token(Id::U64(1))])), NotTokenOwner);
    let alias = rogue.deposit(Id::U64(1));
    for his in [&twin, &alias] {
        assert_eq!(gallery.refusal(&bob, barter(&gallery, 0, &hers, his)), NOT_THE_PRICE);
    }

    gallery.add_rule("alice", Terms::new(&[just(&hers)], &[any_of(&rogue.contract)]));
    gallery.send(&bob, barter(&gallery, 1, &hers, &alias));
    gallery.send(&bob, Message::withdraw_token(&twin, 0));
    assert_eq!(gallery.refusal(&alice, Message::withdraw_token(&alias, 0)), CustodyMismatch);
    gallery.send(&key("charlie"), Message::withdraw_token(&wanted, 0));
    assert_eq!(gallery.owner_of(&wanted), Some(account("charlie")));
}

#[test]
fn a_collection_that_calls_back_gets_nothing_done_and_nothing_in_the_vaults_name() {
    let gallery = Gallery::new();
    let (rogue, bob) = (Rogue::new(&gallery), key("bob"));
    let (ape, thief) = (gallery.give(&gallery.apes, "alice"), rogue.contract.address());
    let reply_to = |message: Message, number| -> Option<Vec<u8>> {
        rogue.tell(Message::new("plan", message.0));
        rogue.arrange(bob.account(), RELAYS);
        gallery.send(&bob, Message::add_tokens(&[rogue.token(Id::U8(number))]));
        block_on(rogue.contract.query(Message::new("reply", ()))).unwrap()
    };
    assert_eq!(reply_to(Message::add_tokens(&[rogue.token(Id::U8(1))]), 1), None);
    assert_eq!(reply_to(Message::withdraw_token(&ape, 0), 2), None);
    rogue.tell(Message::new("redirect", Some(ape.collection)));
    let reply = reply_to(Message::new("PSP34::transfer", (thief, &ape.id, Vec::<u8>::new())), 3).unwrap();
    assert!(Result::<(), muac::interface::psp34::Psp34Error>::decode_all(&mut &reply[..]).unwrap().is_err());
    assert_eq!((gallery.owner_of(&ape), gallery.holder(&ape)), (Some(gallery.vault.address()), Some(account("alice"))));
}

#[test]
fn tokens_whose_collection_asks_the_receiver_come_in_as_themselves() {
    let gallery = Gallery::new();
    let (collection, alice) = (gallery.deploy(ASKING), key("alice"));
    gallery.send_to(&collection, &alice, Collection::approve(gallery.vault.address(), None));
    let tokens = [Id::U64(1), Id::U8(1)].map(|id| {
        gallery.send_to(&collection, &alice, Message::new("mint", (alice.account(), &id)));
        Token { collection: collection.address(), id }
    });
    gallery.send(&alice, Message::add_tokens(&tokens));
    gallery.send(&alice, Message::withdraw_token(&tokens[0], 0));
    assert_eq!(tokens.map(|it| gallery.owner_of(&it)), [Some(alice.account()), Some(gallery.vault.address())]);
}

#[test]
fn the_currency_cannot_pose_as_a_collection() {
    let table = Table::new("users.alice.holds.pin = 1");
    let coin = table.deploy(Coin::CODE);
    let (token, set) = (Token { collection: coin.address(), id: Id::U128(50) }, numbered(&coin, [50]));
    let gallery = Gallery::at(Bank { coin: Some(Coin::at(table.chain.clone(), coin.address())), table });
    let price = |choice| Terms::new(&[Choice::Card(PIN)], &[choice]).message();
    // Before it is the currency, it is only a contract that doesn't speak PSP34.
    assert_eq!(gallery.refusal(&key("bob"), Message::add_tokens(from_ref(&token))), CollectionFailed);
    gallery.send(&gallery.operator, Message::set_currency(&currency(Asset::Psp22(coin.address()))));
    gallery.deposit("alice", 50);
    for message in [
        Message::add_tokens(from_ref(&token)),
        price(just(&token)),
        price(any_of(&coin)),
        upload(&set, 0, 1),
        Message::name_collection(coin.address(), "coins"),
    ] {
        assert_eq!(gallery.refusal(&gallery.operator, message), NotACollection);
    }
    assert_eq!((gallery.id_of(Criterion::Token(token)), gallery.outside(gallery.vault.address())), (None, 50));
}
