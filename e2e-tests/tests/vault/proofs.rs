//! Proofs that must be refused, each with its error and with nothing changed.

use muac::interface::{Fact, VaultError};
use muac::verifier::{Changes, Consent, Head, Malformed, PredicateId, Proof, Refusal, Rule, RuleId, Term, Transfer};
use muac::{Error, Message};
use muac_e2e_tests::table::{Claim, Table, account, key, message};
use parity_scale_codec::{Compact, Encode};

use crate::{CARD_GAME, claim};

fn circle() -> (Table, Claim) {
    let table = Table::new(CARD_GAME);
    let claim = table.claim("alice", &["heavy_weapon"], &[]);
    (table, claim)
}

#[test]
fn a_rule_that_was_removed_replaced_or_voided() {
    let same_again = |table: &Table| {
        table.set_rules("bob", "");
        table.set_rules("bob", "Gives(Me, light_weapon, u) :- Gives(v, spell_book, Me)");
    };
    let changes: [&dyn Fn(&Table); 3] = [&|table| table.set_rules("bob", ""), &same_again, &|table| {
        drop(table.send(&key("bob"), Message::void_rules()))
    }];
    for change in changes {
        let (table, claim) = circle();
        change(&table);
        assert!(matches!(table.unfair("alice", &claim), Refusal::NoSuchRule { .. }));
    }
}

#[test]
fn a_rule_of_someone_else() {
    let table = Table::new("users.ann.rules = 'Gives(Me, gem, u) :-'\nusers.ben.holds.gem = 1");
    assert_eq!(
        table.unfair("ann", &claim(&table, &["ben gem cal"], &[("ann", Some(0), &[0], &[])])),
        Refusal::NotPromised { instance: 0, transfer: 0 }
    );
    assert_eq!(
        table.unfair("ann", &claim(&table, &["ben gem cal"], &[("ben", Some(0), &[0], &[])])),
        Refusal::NoSuchRule { instance: 0 }
    );
}

#[test]
fn a_false_guard() {
    let table = Table::new(CARD_GAME);
    let claim = table.claim("bob", &["spell_book"], &[]);
    table.send(
        &table.operator,
        Message::set_facts(&[Fact { predicate: PredicateId(0), arguments: vec![account("bob")] }], false),
    );
    assert!(matches!(table.unfair("bob", &claim), Refusal::FalseGuard { guard: 0, .. }));
}

#[test]
fn a_transfer_that_nothing_promises_or_that_two_do() {
    let (table, mut claim) = circle();
    let mut twice = claim.clone();
    twice.0.instances.insert(0, claim.0.instances[0].clone());
    assert!(matches!(table.unfair("alice", &twice), Refusal::PromisedTwice { .. }));
    claim.0.transfers.push(claim.0.transfers[2]);
    assert_eq!(table.unfair("alice", &claim), Refusal::NoConsent { transfer: 3 });
}

const SLOPPY: &str = "
    users.ann = { holds = { gem = 1, ore = 1 }, rules = 'Gives(Me, gem, u) :- Gives(v, ore, w). Gives(Me, ore, u) :-' }
    users.ben = { holds = { ore = 1 }, rules = 'Gives(Me, ore, u) :-' }
    users.cal.rules = 'Gives(Me, ore, u) :-'
    users.dee.rules = 'Gives(Me, ore, u) :-'";

#[test]
fn a_transfer_to_oneself_under_one_index_or_two() {
    let table = Table::new(SLOPPY);
    let instances = [("ann", Some(0), &[0][..], &[1][..]), ("ben", Some(0), &[1], &[])];
    assert_eq!(
        table.unfair("ben", &claim(&table, &["ann gem ben", "ben ore ben"], &instances)),
        Refusal::SelfTransfer { transfer: 1 }
    );

    let mut twin = claim(&table, &["ann gem ben", "ben ore cal"], &instances);
    twin.0.accounts.iter_mut().filter(|it| **it == account("cal")).for_each(|it| *it = account("ben"));
    assert_eq!(table.unfair("ben", &twin), Refusal::NotSorted);
}

#[test]
fn an_owner_who_pays_their_own_price() {
    let table = Table::new(SLOPPY);
    let own =
        claim(&table, &["ann gem ben", "ann ore ben"], &[("ann", Some(0), &[0], &[1]), ("ann", Some(1), &[1], &[])]);
    assert_eq!(table.unfair("ben", &own), Refusal::OwnerPays { instance: 0, transfer: 1 });
}

#[test]
fn a_resource_that_nobody_holds_passed_round() {
    let table = Table::new(SLOPPY);
    let instances = [("ann", Some(0), &[0][..], &[1][..]), ("cal", Some(0), &[1], &[]), ("dee", Some(0), &[2], &[])];
    assert_eq!(
        table.unfair("cal", &claim(&table, &["ann gem cal", "cal ore dee", "dee ore cal"], &instances)),
        Refusal::NotHeld { transfer: 1 }
    );
}

#[test]
fn a_wrong_order() {
    let table = Table::new(SLOPPY);
    let early =
        claim(&table, &["cal ore dee", "ben ore cal"], &[("cal", Some(0), &[0], &[]), ("ben", Some(0), &[1], &[])]);
    assert_eq!(table.unfair("dee", &early), Refusal::NotHeld { transfer: 0 });
    table.send(
        &key("dee"),
        message(&claim(
            &table,
            &["ben ore cal", "cal ore dee"],
            &[("cal", Some(0), &[1], &[]), ("ben", Some(0), &[0], &[])],
        )),
    );
}

#[test]
fn malformed_proofs() {
    let (table, honest) = circle();
    let after = |change: fn(&mut Proof<_>, &mut Changes)| {
        let (mut proof, mut changes) = honest.clone();
        change(&mut proof, &mut changes);
        table.unfair("alice", &(proof, changes))
    };
    assert_eq!(after(|proof, _| proof.transfers[0].to = 6), Refusal::OutOfRange);
    assert_eq!(after(|proof, _| proof.places[5].account = 3), Refusal::OutOfRange);
    assert_eq!(after(|proof, _| proof.instances[0].promises[0] = 3), Refusal::OutOfRange);
    assert_eq!(after(|proof, _| proof.instances[0].payments[0] = 255), Refusal::OutOfRange);
    assert_eq!(
        after(|proof, _| proof.instances[2].consent = Consent::Rule { owner: u16::MAX, id: RuleId(0) }),
        Refusal::OutOfRange
    );
    assert_eq!(
        after(|proof, _| proof.transfers[0].to = proof.transfers[1].to),
        Refusal::ResourceChanged { transfer: 0 }
    );
    assert_eq!(after(|_, changes| changes.0.iter_mut().for_each(|change| *change = change.abs())), Refusal::WrongState);
    assert_eq!(after(|_, changes| changes.0.truncate(5)), Refusal::WrongState);
    assert_eq!(after(|_, changes| changes.0.fill(i16::MAX)), Refusal::WrongState);
    assert_eq!(after(|proof, _| proof.transfers.clear()), Refusal::Empty);
    assert_eq!(after(|proof, _| proof.transfers.resize(257, Transfer { from: 0, to: 1 })), Refusal::TooLarge);
    assert_eq!(after(|proof, _| proof.accounts.resize(1025, proof.accounts[0])), Refusal::TooLarge);
    assert_eq!(after(|proof, _| proof.instances[0].promises.resize(50_000, 0)), Refusal::WrongShape { instance: 0 });
    table.send(&key("alice"), message(&honest));
}

#[test]
fn bytes_that_are_no_proof_get_the_error_of_ink() {
    let (table, honest) = circle();
    let whole = message(&honest).0;
    let endless = [&whole[..4], &Compact(u32::MAX).encode(), &[0; 60_000][..]].concat();
    let many_instances =
        [&whole[..4], &[0, 0, 0], &Compact(15_000_u32).encode(), &[1, 0, 0, 0].repeat(15_000)[..]].concat();
    for input in [whole[..whole.len() - 1].to_vec(), whole[..4].to_vec(), vec![0xff; 8], endless, many_instances] {
        assert!(matches!(table.failure(&key("alice"), Message(input)), Error::BadReply(_)));
    }
}

#[test]
fn rules_with_counts_that_overflow_or_terms_that_dangle() {
    let table = Table::new(CARD_GAME);
    let head = Head { count: 1, resource: table.resource("spell_book"), receiver: Term::Variable(0) };
    let refusal = |heads| {
        let rule = Rule { heads, prices: vec![], guards: vec![], named: vec![], limit: None, until: None };
        table.refusal(&key("alice"), Message::change_rules(&[], &[rule], None))
    };
    assert_eq!(
        refusal(vec![Head { count: u16::MAX, ..head }, Head { count: 2, ..head }]),
        VaultError::BadRule(Malformed::BadCount)
    );
    assert_eq!(refusal(vec![Head { count: 0, ..head }]), VaultError::BadRule(Malformed::BadCount));
    assert_eq!(refusal(vec![Head { receiver: Term::Named(0), ..head }]), VaultError::BadRule(Malformed::BadTerm));
    assert_eq!(refusal(vec![Head { resource: muac::prover::ResourceId(99), ..head }]), VaultError::UnknownResource);
    assert_eq!(table.refusal(&key("alice"), Message::change_rules(&[RuleId(2)], &[], None)), VaultError::NoSuchRule);
    assert_eq!(
        table.refusal(&key("alice"), Message::change_rules(&[RuleId(0)], &[], Some(RuleId(1)))),
        VaultError::RulesChanged
    );
}
