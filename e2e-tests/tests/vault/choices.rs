//! Rules with choices: storing them, settling by them, and their limits on size.

use futures::executor::block_on;
use muac::chain::Account;
use muac::interface::VaultError;
use muac::prover::text::Source;
use muac::prover::{ChoiceRule, ResourceId, RuleId};
use muac::verifier::{MAX_CHOICES, Malformed, Refusal};
use muac::{Error, Message};
use muac_e2e_tests::table::{Claim, Table, account, key, message};

use crate::{Instance, claim};

const MARKET: &str = "users.ann.holds = { pin = 3, cap = 3, gem = 1 }\nusers.ben.holds = { mug = 3, jug = 3, ore = 1 }";

fn parse(table: &Table, text: &str) -> ChoiceRule<Account> {
    let (mut rules, _) = table.snapshot().market().parse_rules_with_names(&Source::new("rule", text), None, 0).unwrap();
    rules.remove(0).map_accounts(|name| account(&name))
}

fn add(rule: &ChoiceRule<Account>) -> Message {
    Message::change_choice_rules(&[], std::slice::from_ref(rule), None)
}

/// ann gives by her first rule, and ben pays by an offer.
fn swap(table: &Table, given: &str, paid: &str) -> Claim {
    let transfers = [&*format!("ann {given} ben"), &format!("ben {paid} ann")];
    claim(table, &transfers, &[("ann", Some(0), &[0], &[1]), ("ben", None, &[1], &[])])
}

/// Registers `filler0`, `filler1` and so on, and returns their ids.
fn fillers(table: &Table, count: usize) -> Vec<ResourceId> {
    let first = table.snapshot().header.resources;
    let names: Vec<String> = (0..count).map(|number| format!("filler{number}")).collect();
    names.chunks(256).for_each(|batch| _ = table.send(&table.operator, Message::register_resources(batch)));
    (first..).take(count).map(ResourceId).collect()
}

/// A ring of users in which each rule has `choices` on both sides, and an exchange by none of the first ones.
pub fn ring_with_choices(size: usize, choices: usize) -> (Table, Claim) {
    let table = Table::new("");
    let others = fillers(&table, choices - 1);
    let items: Vec<String> = (0..size).map(|number| format!("item{number}")).collect();
    table.send(&table.operator, Message::register_resources(&items));
    let item = |number: usize| ResourceId((others.len() + number % size) as u32);
    let mut rule = parse(&table, "Gives(Me, item0, u) :- Gives(v, item1, Me)");
    let users: Vec<String> = (0..size).map(|number| format!("user{number}")).collect();
    for (number, user) in users.iter().enumerate() {
        (0..2).for_each(|atom| rule.set_choices(atom, [&others[..], &[item(number + atom)]].concat()));
        block_on(muac::fund(&table.chain, &table.operator, account(user), choices)).unwrap();
        table.mint_and_deposit(user, item(number), 1);
        table.send(&key(user), add(&rule));
    }
    let transfers: Vec<String> =
        (0..size).map(|it| format!("user{it} item{it} user{}", (it + size - 1) % size)).collect();
    let positions: Vec<u8> = (0..=size).map(|it| (it % size) as u8).collect();
    let instance = |it: usize| (&*users[it], Some(0), &positions[it..=it], &positions[it + 1..=it + 1]);
    let instances: Vec<Instance<'_>> = (0..size).map(instance).collect();
    let claim = claim(&table, &Vec::from_iter(transfers.iter().map(String::as_str)), &instances);
    (table, claim)
}

#[test]
fn any_one_choice_goes_for_any_one_and_a_limit_counts_them_together() {
    let table = Table::new(MARKET);
    table.send(&key("ann"), add(&parse(&table, "Gives(Me, pin | cap, u) :- Gives(v, mug | jug, Me) limit 4")));
    assert_eq!(table.unfair("ben", &swap(&table, "gem", "mug")), Refusal::NotPromised { instance: 0, transfer: 0 });
    assert_eq!(table.unfair("ben", &swap(&table, "pin", "ore")), Refusal::NotThePrice { instance: 0, transfer: 1 });
    for (given, paid) in [("pin", "mug"), ("pin", "jug"), ("cap", "mug"), ("cap", "jug")] {
        table.send(&key("ben"), message(&swap(&table, given, paid)));
    }
    assert_eq!(table.unfair("ben", &swap(&table, "pin", "mug")), Refusal::LimitReached { instance: 0 });
    assert_eq!(
        [("ben", "pin"), ("ben", "cap"), ("ann", "mug"), ("ann", "jug")].map(|it| table.holding(it.0, it.1)),
        [2; 4]
    );
}

#[test]
fn a_count_is_of_one_choice() {
    let table = Table::new(MARKET);
    table.send(&key("ann"), add(&parse(&table, "Gives(Me, 2 pin | cap, u) :-")));
    let gift = |transfers: [&str; 2]| claim(&table, &transfers, &[("ann", Some(0), &[0, 1], &[])]);
    assert_eq!(
        table.unfair("ben", &gift(["ann cap ben", "ann pin ben"])),
        Refusal::NotPromised { instance: 0, transfer: 1 }
    );
    table.send(&key("ben"), message(&gift(["ann cap ben"; 2])));
    assert_eq!(table.holding("ben", "cap"), 2);
}

#[test]
fn choices_are_voided_and_removed_with_their_rule() {
    let table = Table::new(MARKET);
    let (ann, rule) = (key("ann"), parse(&table, "Gives(Me, pin | cap, u) :- Gives(v, mug | jug, Me)"));
    let further = || {
        block_on(table.vault.query::<Vec<ResourceId>>(Message::new("alternatives", (ann.account(), RuleId(0), 1_u8))))
    };
    table.send(&ann, Message::void_rules());
    let entries = table.storage().len();
    table.send(&ann, add(&rule));
    assert_eq!(further().unwrap(), [table.resource("jug")]);
    table.send(&ann, Message::void_rules());
    assert_eq!(further().unwrap(), []);
    assert_eq!(table.unfair("ben", &swap(&table, "cap", "jug")), Refusal::NoSuchRule { instance: 0 });
    // By the message of version 1, as an older program would.
    table.send(&ann, Message::change_rules(&[RuleId(0)], &[], None));
    assert_eq!(table.storage().len(), entries);
}

#[test]
fn bad_lists_are_refused() {
    let table = Table::new(MARKET);
    let (ids, rule) = (fillers(&table, MAX_CHOICES), parse(&table, "Gives(Me, pin | cap, u) :-"));
    let refusal = |atom, resources: &[ResourceId]| {
        let alternatives = vec![muac::prover::Alternatives { atom, resources: resources.into() }];
        table.refusal(&key("ann"), add(&ChoiceRule { alternatives, ..rule.clone() }))
    };
    assert_eq!(refusal(0, &ids), VaultError::BadRule(Malformed::BadCount));
    assert_eq!(refusal(0, &[ids[0], ResourceId(u32::MAX)]), VaultError::UnknownResource);
    for (atom, resources) in
        [(1, &[ids[0]][..]), (0, &[]), (0, &[ids[1], ids[0]]), (0, &[ResourceId(u32::MAX), ids[0]])]
    {
        assert_eq!(refusal(atom, resources), VaultError::BadRule(Malformed::BadTerm));
    }
}

#[test]
fn storage_grows_with_the_sum_of_the_choices_up_to_thirty_full_lists() {
    let table = Table::new(MARKET);
    let (ids, ann) = (fillers(&table, MAX_CHOICES), key("ann"));
    block_on(muac::fund(&table.chain, &table.operator, ann.account(), 20_000)).unwrap();
    let bytes = || table.storage().iter().map(|(_, key, value)| key.len() + value.len()).sum::<usize>();
    for sizes in [&[100, 1000][..], &[MAX_CHOICES; 30]] {
        let mut rule = parse(&table, &format!("Gives(Me, pin, u) :- {}", "Gives(v, mug, Me)".repeat(sizes.len() - 1)));
        sizes.iter().enumerate().for_each(|(atom, &size)| rule.set_choices(atom, ids[..size].into()));
        let before = bytes();
        table.send(&ann, add(&rule));
        let besides_ids = bytes() - before - 4 * sizes.iter().sum::<usize>();
        assert!(besides_ids < 100 * (1 + sizes.len()), "{besides_ids}");
    }
}

#[test]
fn the_largest_exchange_fits_the_memory_with_the_longest_lists() {
    let (table, claim) = ring_with_choices(256, MAX_CHOICES);
    table.send(&key("user0"), message(&claim));
    assert_eq!(table.holding("user0", "item1"), 1);
}

#[test]
fn version_1_takes_no_choices() {
    let table = Table::of_version_1(MARKET);
    let error = table.failure(&key("ann"), add(&parse(&table, "Gives(Me, pin | cap, u) :-")));
    assert!(matches!(error, Error::BadReply(_)), "{error}");
}
