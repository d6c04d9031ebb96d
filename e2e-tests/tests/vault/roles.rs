//! What the operator can and can't do.

use muac::Message;
use muac::interface::storage::{Collection, Predicate};
use muac::interface::{Fact, VaultError};
use muac::verifier::PredicateId;
use muac_e2e_tests::table::{Table, account, key, message};

use crate::{CARD_GAME, claim};

#[test]
fn only_the_operator_sets_resources_and_facts() {
    let table = Table::new(CARD_GAME);
    let token = table.mint("alice", table.resource("spell_book"), 1).remove(0);
    let messages = [
        Message::register_resources(&["gem".into()]),
        Message::register_predicates(&[Predicate { name: "friend".into(), arity: 2 }]),
        Message::set_facts(&[Fact { predicate: PredicateId(0), arguments: vec![account("alice")] }], true),
        Message::label_tokens(&[(token, Some(table.resource("heavy_weapon")))]),
        Message::seal_resources(&[table.resource("heavy_weapon")]),
        Message::set_collection(table.cards.address(), None),
        Message::name_successor(Some(account("alice"))),
    ];
    for message in messages {
        assert_eq!(table.refusal(&key("alice"), message.clone()), VaultError::NotOperator);
        assert_eq!(table.send(&table.operator, message).events.len(), 1);
    }
}

#[test]
fn the_operator_cannot_set_nonsense() {
    let table = Table::new(CARD_GAME);
    let refusal = |message| table.refusal(&table.operator, message);
    for name in [String::new(), "a".repeat(129), "\u{1b}[2J".into()] {
        assert_eq!(refusal(Message::register_resources(&[name])), VaultError::BadName);
    }
    assert_eq!(refusal(Message::register_resources(&["spell_book".into()])), VaultError::NameTaken);
    assert_eq!(refusal(Message::register_resources(&vec!["a".into(); 257])), VaultError::BatchTooLarge);
    assert_eq!(
        refusal(Message::register_predicates(&[Predicate { name: "wide".into(), arity: 9 }])),
        VaultError::WrongArity
    );
    assert_eq!(
        refusal(Message::set_facts(&[Fact { predicate: PredicateId(0), arguments: vec![] }], true)),
        VaultError::WrongArity
    );
    assert_eq!(
        refusal(Message::set_facts(&[Fact { predicate: PredicateId(1), arguments: vec![] }], true)),
        VaultError::UnknownPredicate
    );
    for address in [account("bob"), table.vault.address()] {
        assert_eq!(
            refusal(Message::set_collection(address, Some(Collection { resource: None }))),
            VaultError::NotACollection
        );
    }
}

#[test]
fn the_operator_cannot_move_freeze_or_relabel_a_deposited_token() {
    let table = Table::new(CARD_GAME);
    let (tokens, book, heavy) =
        (table.tokens("alice", "spell_book"), table.resource("spell_book"), table.resource("heavy_weapon"));
    for label in [Some(heavy), None] {
        assert_eq!(
            table.refusal(&table.operator, Message::label_tokens(&[(tokens[0].clone(), label)])),
            VaultError::AlreadyDeposited
        );
    }
    assert_eq!(table.refusal(&table.operator, Message::withdraw_token(&tokens[0], 0)), VaultError::NotHeld);
    let seizure = claim(&table, &["alice spell_book ferdie"], &[("alice", None, &[0], &[])]);
    assert_eq!(table.unfair("ferdie", &seizure), muac::verifier::Refusal::NotSigner { transfer: 0 });

    table.admit(table.cards.address(), Some(heavy));
    table.send(&table.operator, Message::set_collection(table.cards.address(), None));
    table.send(&key("alice"), message(&table.claim("alice", &["heavy_weapon"], &[])));
    table.send(&key("alice"), Message::withdraw_resource(book));
    assert_eq!(table.owner_of(&tokens[0]), Some(account("alice")));
}

#[test]
fn handing_over_takes_two_steps() {
    let table = Table::new(CARD_GAME);
    let (bob, operator) = (key("bob"), || table.snapshot().header.operator);
    assert_eq!(table.refusal(&bob, Message::take_over()), VaultError::NotSuccessor);
    table.send(&table.operator, Message::name_successor(Some(bob.account())));
    assert_eq!(table.refusal(&key("carl"), Message::take_over()), VaultError::NotSuccessor);
    table.send(&table.operator, Message::name_successor(None));
    assert_eq!(table.refusal(&bob, Message::take_over()), VaultError::NotSuccessor);
    table.send(&table.operator, Message::name_successor(Some(bob.account())));
    assert_eq!(operator(), account("ferdie"));
    table.send(&bob, Message::take_over());
    assert_eq!(operator(), bob.account());
    assert_eq!(table.refusal(&table.operator, Message::name_successor(None)), VaultError::NotOperator);
}
