//! What the operator can and can't do.

use futures::executor::block_on;
use muac::Message;
use muac::interface::money::MoneyError;
use muac::interface::storage::{Collection, Predicate};
use muac::interface::{Fact, VaultError};
use muac::verifier::{PredicateId, Refusal};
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
        Message::name_collection(table.cards.address(), "cards"),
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
    assert_eq!(table.unfair("ferdie", &seizure), Refusal::NotSigner { transfer: 0 });

    table.admit(table.cards.address(), Some(heavy));
    table.send(&table.operator, Message::set_collection(table.cards.address(), None));
    table.send(&key("alice"), message(&table.claim("alice", &["heavy_weapon"], &[])));
    table.send(&key("alice"), Message::withdraw_resource(book));
    assert_eq!(table.owner_of(&tokens[0]), Some(account("alice")));
}

#[test]
fn a_fact_of_the_players_is_its_first_users_word_alone() {
    let table = Table::new(CARD_GAME);
    let (alice, register) =
        (key("alice"), Message::register_players_predicates(&[Predicate { name: "friend".into(), arity: 2 }]));
    assert_eq!(table.refusal(&alice, register.clone()), VaultError::NotOperator);
    table.send(&table.operator, register);
    table.set_rules("alice", "Gives(Me, spell_book, u) :- with friend(Me, u)");
    let rule = table.snapshot().stored_rules(alice.account())[0].id.0;
    let gift = claim(&table, &["alice spell_book bob"], &[("alice", Some(rule), &[0], &[])]);
    let fact = |predicate, users: &[&str]| {
        [Fact { predicate: PredicateId(predicate), arguments: users.iter().map(|user| account(user)).collect() }]
    };
    let friend = fact(1, &["alice", "bob"]);
    let others_cannot_set = |holds| {
        for user in ["bob", "ferdie"] {
            assert_eq!(table.money_refusal(user, Message::set_own_facts(&friend, holds)), MoneyError::NotOwnFact);
        }
        assert_eq!(table.refusal(&table.operator, Message::set_facts(&friend, holds)), VaultError::UnknownPredicate);
    };
    let false_guard = Refusal::FalseGuard { instance: 0, guard: 0 };

    others_cannot_set(true);
    table.send(&key("bob"), Message::set_own_facts(&fact(1, &["bob", "alice"]), true));
    assert_eq!(table.unfair("bob", &gift), false_guard);
    table.send(&alice, Message::set_own_facts(&friend, true));
    others_cannot_set(false);
    table.send(&key("bob"), message(&gift));
    table.send(&alice, Message::set_own_facts(&friend, false));
    assert_eq!(table.unfair("bob", &gift), false_guard);
    assert!(!block_on(table.vault.query::<bool>(Message::new("has_fact", &friend[0]))).unwrap());

    // Nobody makes herself a paladin.
    for (fact, error) in [
        (fact(0, &["alice"]), MoneyError::NotOwnFact),
        (fact(2, &["alice"]), MoneyError::NotOwnFact),
        (fact(1, &[]), MoneyError::NotOwnFact),
        (fact(1, &["alice"]), VaultError::WrongArity.into()),
    ] {
        assert_eq!(table.money_refusal("alice", Message::set_own_facts(&fact, true)), error);
    }
}

#[test]
fn a_collections_name_is_plain_and_for_good() {
    let table = Table::new(CARD_GAME);
    let (apes, cats) = (table.cards.address(), table.deploy(muac::Collection::CARDS_CODE).address());
    let refusal = |collection, name: &str| table.money_refusal("ferdie", Message::name_collection(collection, name));
    for name in ["", "1st", "apes#1", "gold apes", "\u{430}pes", &"a".repeat(33), &cats.to_string()] {
        assert_eq!(refusal(apes, name), VaultError::BadName.into());
    }
    assert_eq!(refusal(account("bob"), "apes"), VaultError::NotACollection.into());
    table.send(&table.operator, Message::name_collection(apes, "apes"));
    assert_eq!(refusal(apes, "monkeys"), MoneyError::CollectionIsNamed);
    assert_eq!(refusal(cats, "apes"), VaultError::NameTaken.into());
    table.send(&table.operator, Message::name_collection(cats, &"c".repeat(32)));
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
