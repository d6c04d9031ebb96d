//! Tokens entering and leaving, with honest collections and with others.

use muac::interface::psp34::Id;
use muac::interface::{Fact, VaultError};
use muac::verifier::{Head, PredicateId, Rule, Term};
use muac::{Collection, Message, Token};
use muac_e2e_tests::table::{Table, account, key, message};

use crate::{CARD_GAME, ROGUE, claim};

#[test]
fn a_token_of_someone_who_approved_the_vault() {
    let table = Table::new(CARD_GAME);
    let book = table.resource("spell_book");
    let token = table.mint("alice", book, 1).remove(0);
    assert_eq!(table.refusal(&key("bob"), Message::add_resource(&token, book)), VaultError::NotTokenOwner);
    assert_eq!(table.owner_of(&token), Some(account("alice")));
}

#[test]
fn a_token_without_approval_under_another_label_or_twice() {
    let table = Table::new(CARD_GAME);
    let (book, dave) = (table.resource("spell_book"), key("dave"));
    let token = table.mint("dave", book, 1).remove(0);
    assert_eq!(
        table.refusal(&dave, Message::add_resource(&token, table.resource("heavy_weapon"))),
        VaultError::WrongResource
    );
    assert_eq!(
        table.refusal(&dave, Message::add_resources(&[(token.clone(), book), (token.clone(), book)])),
        VaultError::AlreadyDeposited
    );
    let long = Token { id: Id::Bytes(vec![1; 65]), ..token.clone() };
    assert_eq!(table.refusal(&dave, Message::add_resource(&long, book)), VaultError::IdTooLong);
    table.send_to(&table.cards, &dave, Message::new("PSP34::approve", (table.vault.address(), None::<Id>, false)));
    assert_eq!(table.refusal(&dave, Message::add_resource(&token, book)), VaultError::TransferRefused);
    table.send_to(&table.cards, &dave, Collection::approve(table.vault.address(), Some(&token.id)));
    table.send(&dave, Message::add_resource(&token, book));
    assert_eq!(table.refusal(&dave, Message::add_resource(&token, book)), VaultError::AlreadyDeposited);
}

#[test]
fn a_look_alike_collection() {
    let table = Table::new(CARD_GAME);
    let (copy, book) = (table.deploy(Collection::CARDS_CODE), table.resource("spell_book"));
    table.send_to(&copy, &table.operator, Collection::mint_from(1, &[account("bob"); 8]));
    table.send_to(&copy, &key("bob"), Collection::approve(table.vault.address(), None));
    let forged = Token { collection: copy.address(), id: table.tokens("alice", "spell_book")[0].id.clone() };
    assert_eq!(table.refusal(&key("bob"), Message::add_resource(&forged, book)), VaultError::UnknownCollection);
    table.admit(copy.address(), None);
    assert_eq!(table.refusal(&key("bob"), Message::add_resource(&forged, book)), VaultError::WrongResource);
}

#[test]
fn what_was_traded_away_belongs_to_its_new_holder() {
    let table = Table::new(CARD_GAME);
    let (light, token) = (table.resource("light_weapon"), table.tokens("bob", "light_weapon").remove(0));
    table.send(&key("alice"), message(&table.claim("alice", &["heavy_weapon"], &[])));
    assert_eq!(table.refusal(&key("bob"), Message::withdraw_resource(light)), VaultError::NotHeld);
    table.mint_and_deposit("bob", light, 1);
    for position in [0, 1, u32::MAX] {
        assert_eq!(table.refusal(&key("bob"), Message::withdraw_token(&token, position)), VaultError::NotHeld);
    }
    table.send(&key("carl"), Message::withdraw_resource(light));
    assert_eq!(table.owner_of(&token), Some(account("carl")));
}

#[test]
fn a_collection_that_fails_lies_or_calls_back() {
    let table = Table::new(CARD_GAME);
    let (rogue, book, alice) = (table.deploy(ROGUE), table.resource("spell_book"), key("alice"));
    table.admit(rogue.address(), Some(book));
    let token = Token { collection: rogue.address(), id: Id::U8(1) };
    let arrange =
        |owner, conduct: u8| table.send_to(&rogue, &table.operator, Message::new("arrange", (owner, conduct)));
    // The rogue could pay for the storage of the call that it tries.
    futures::executor::block_on(muac::fund(&table.chain, &table.operator, rogue.address(), 0)).unwrap();
    use VaultError::{CollectionFailed, CustodyMismatch, TransferRefused};
    // Refuses, traps, lies, calls back, babbles.
    let misconducts = [
        (1, TransferRefused),
        (2, CollectionFailed),
        (3, CustodyMismatch),
        (4, CollectionFailed),
        (5, CollectionFailed),
    ];

    for (conduct, error) in misconducts {
        arrange(alice.account(), conduct);
        assert_eq!(table.refusal(&alice, Message::add_resource(&token, book)), error, "conduct {conduct}");
    }
    arrange(alice.account(), 0);
    table.send(&alice, Message::add_resource(&token, book));
    // Though the collection now says that it is hers again.
    arrange(alice.account(), 0);
    assert_eq!(table.refusal(&alice, Message::add_resource(&token, book)), VaultError::AlreadyDeposited);
    arrange(account("bob"), 0);
    assert_eq!(table.refusal(&alice, Message::withdraw_resource(book)), CustodyMismatch);
    for (conduct, error) in misconducts {
        arrange(table.vault.address(), conduct);
        assert_eq!(table.refusal(&alice, Message::withdraw_resource(book)), error, "conduct {conduct}");
    }

    // The broken token lies on top, and holds up none below it.
    let honest = table.tokens("alice", "spell_book").remove(0);
    table.send(&alice, Message::withdraw_token(&honest, 0));
    assert_eq!(table.owner_of(&honest), Some(alice.account()));
    arrange(table.vault.address(), 0);
    table.send(&alice, Message::withdraw_token(&token, 0));
    assert_eq!(table.owner_of(&token), Some(alice.account()));
}

#[test]
fn a_collection_that_counts_as_one_resource_is_asked_for_its_owners_tokens() {
    let table = Table::new(CARD_GAME);
    let (listing, book) = (table.deploy(ROGUE), table.resource("spell_book"));
    // The cards can't list, and mustn't get in the way.
    [table.cards.address(), listing.address()].into_iter().for_each(|collection| table.admit(collection, Some(book)));
    let find = |user| futures::executor::block_on(table.vault.find_depositable(account(user), book, None)).unwrap();
    let token = Token { collection: listing.address(), id: Id::Bytes(vec![7, 7]) };
    assert_eq!([find("ferdie"), find("bob")], [Some(token.clone()), None]);
    table.send(&key("ferdie"), Message::add_resource(&token, book));
    assert_eq!((find("ferdie"), table.tokens("ferdie", "spell_book")), (None, vec![token]));
}

#[test]
fn the_vault_is_party_to_nothing() {
    let table = Table::new(CARD_GAME);
    let vault = table.vault.address();
    let gift = claim(&table, &[&format!("alice spell_book {vault}")], &[("alice", None, &[0], &[])]);
    assert_eq!(table.refusal(&key("alice"), message(&gift)), VaultError::VaultIsParty);
    let heads = vec![Head { count: 1, resource: table.resource("spell_book"), receiver: Term::Named(0) }];
    let rule = Rule { heads, prices: vec![], guards: vec![], named: vec![vault], limit: None, until: None };
    assert_eq!(table.refusal(&key("alice"), Message::change_rules(&[], &[rule], None)), VaultError::VaultIsParty);
    let fact = Fact { predicate: PredicateId(0), arguments: vec![vault] };
    assert_eq!(table.refusal(&table.operator, Message::set_facts(&[fact], true)), VaultError::VaultIsParty);
}
