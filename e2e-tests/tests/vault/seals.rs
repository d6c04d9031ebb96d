//! After a seal, the operator can let no further token count as that resource.

use futures::executor::block_on;
use muac::interface::VaultError::{UnknownResource, WrongResource};
use muac::interface::psp34::Id;
use muac::interface::storage;
use muac::prover::ResourceId;
use muac::{Collection, Message, Token};
use muac_e2e_tests::table::{Table, key, message};

use crate::CARD_GAME;

fn label(token: &Token, label: Option<ResourceId>) -> Message {
    Message::label_tokens(&[(token.clone(), label)])
}

fn admit(collection: &Collection, resource: Option<ResourceId>) -> Message {
    Message::set_collection(collection.address(), Some(storage::Collection { resource }))
}

#[test]
fn tokens_that_count_already_go_on_counting() {
    let table = Table::new(CARD_GAME);
    let (book, heavy) = (table.resource("spell_book"), table.resource("heavy_weapon"));
    let outside = table.mint("dave", book, 1).remove(0);
    let is_sealed = |resource| block_on(table.vault.query::<bool>(Message::new("is_sealed", resource))).unwrap();
    // Each call can be sent again, as a client does that has lost its answer.
    for _ in 0..2 {
        table.send(&table.operator, Message::seal_resources(&[book]));
        table.send(&table.operator, label(&outside, Some(book)));
    }
    assert_eq!([book, heavy].map(is_sealed), [true, false]);
    table.send(&key("alice"), message(&table.claim("alice", &["heavy_weapon"], &[])));
    for _ in 0..2 {
        table.send(&key("dave"), Message::add_resource(&outside, book));
        table.send(&key("dave"), Message::withdraw_resource(book));
    }
    table.mint_and_deposit("dave", heavy, 1);
    assert_eq!(table.refusal(&table.operator, Message::seal_resources(&[heavy, ResourceId(99)])), UnknownResource);
}

#[test]
fn no_label_and_no_collection_can_come_to_count_as_a_sealed_resource() {
    let table = Table::new(CARD_GAME);
    let (book, heavy) = (table.resource("spell_book"), table.resource("heavy_weapon"));
    let [former, weapon] = [book, heavy].map(|resource| table.mint("dave", resource, 1).remove(0));
    let unminted = Token { id: Id::U32(999), ..former.clone() };
    table.send(&table.operator, Message::seal_resources(&[book]));
    table.send(&table.operator, label(&former, None));
    for token in [former, weapon, unminted] {
        assert_eq!(table.refusal(&table.operator, label(&token, Some(book))), WrongResource);
    }
    for collection in [&table.cards, &table.deploy(Collection::CARDS_CODE)] {
        assert_eq!(table.refusal(&table.operator, admit(collection, Some(book))), WrongResource);
    }
}

#[test]
fn a_collection_of_a_sealed_resource_can_only_lose_tokens() {
    let table = Table::new(CARD_GAME);
    let (book, heavy, books) =
        (table.resource("spell_book"), table.resource("heavy_weapon"), table.deploy(Collection::CARDS_CODE));
    let exception = Token { collection: books.address(), id: Id::U32(1) };
    let (send, refusal) = (|it| table.send(&table.operator, it), |it| table.refusal(&table.operator, it));
    send(admit(&books, Some(book)));
    send(label(&exception, Some(heavy)));
    send(Message::seal_resources(&[book]));
    send(admit(&books, Some(book)));
    assert_eq!(refusal(label(&exception, None)), WrongResource);

    // Nor can the label be taken off while the collection is closed.
    send(Message::set_collection(books.address(), None));
    send(label(&exception, None));
    assert_eq!(refusal(admit(&books, Some(book))), WrongResource);
}
