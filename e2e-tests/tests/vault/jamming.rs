//! Nothing that users pile up makes the vault fail, or dearer for anyone.

use futures::executor::block_on;
use muac::chain::{Account, ChainError, Embedded, Weight};
use muac::interface::Fact;
use muac::prover::{Exchange, Justification, Market, ResourceId, Transfer};
use muac::verifier::{MAX_GUARDS, MAX_NAMED, PredicateId};
use muac::{Error, Message, Movement};
use muac_e2e_tests::table::{Table, account, key, message};

use crate::{CARD_GAME, ring};

/// The signer gives one token to each receiver, by offers.
fn give(table: &Table, giver: &str, resource: ResourceId, receivers: &[Account]) {
    for receivers in receivers.chunks(256) {
        let mut market = Market::default();
        let from = market.add_user(&account(giver).to_string());
        let transfers =
            receivers.iter().map(|to| Transfer { from, resource, to: market.add_user(&to.to_string()) }).collect();
        let offer = |at: usize| Justification {
            owner: from,
            rule: None,
            promises: vec![at as u8],
            payments: vec![],
            witnesses: vec![],
        };
        let accounts: Vec<Account> = market.users().map(|user| market.user_name(user).parse().unwrap()).collect();
        let exchange = Exchange::new(transfers, (0..receivers.len()).map(offer).collect());
        table.send(&key(giver), message(&exchange.proof(|user| accounts[user.index()])));
    }
}

fn weight(table: &Table, signer: &str, message: Message) -> f64 {
    block_on(table.vault.prepare(account(signer), message)).unwrap().estimate().consumed.ref_time as f64
}

#[test]
fn ten_thousand_tokens_or_users_change_no_cost() {
    let bystanders: String = (0..6).map(|n| format!("users.bystander{n}.holds.spell_book = 1\n")).collect();
    let table = Table::new(&format!("{bystanders}users.dave.holds.spell_book = 1\n{CARD_GAME}"));
    assert_eq!(table.snapshot().market().users().len(), 10);
    let (book, circle) = (table.resource("spell_book"), message(&table.claim("alice", &["heavy_weapon"], &[])));
    let own = table.tokens("alice", "spell_book").remove(0);
    let costs = || {
        [circle.clone(), Message::withdraw_resource(book), Message::withdraw_token(&own, 0)]
            .map(|it| weight(&table, "alice", it))
    };
    let usual = costs();

    table.mint_and_deposit("alice", book, 9000);
    table.mint_and_deposit("dave", book, 1000);
    give(&table, "dave", book, &[account("alice"); 1000]);
    assert_eq!(table.holding("alice", "spell_book"), 10_002);
    let crowded = costs();
    println!(
        "with 10,002 tokens, trading and withdrawing cost {:.3?} times the usual",
        [0, 1, 2].map(|at| crowded[at] / usual[at])
    );
    // The oldest token lies in a page, which takes three more accesses.
    assert!(
        crowded[0] < 1.01 * usual[0] && crowded[1] < 1.01 * usual[1] && crowded[2] < 1.1 * usual[2],
        "{usual:?} {crowded:?}"
    );
    assert!(table.storage().iter().all(|(_, key, value)| key.len() + value.len() < 256), "an entry has grown");

    let strangers: Vec<Account> =
        (1..=10_000_u32).map(|n| Account(muac::chain::blake2_256(&n.to_le_bytes()))).collect();
    give(&table, "alice", book, &strangers);
    assert_eq!(table.snapshot().market().users().len(), 10_010);
    let among_many = costs()[0];
    println!("among 10,010 users, the exchange costs {:.4} times what it does among 10", among_many / usual[0]);
    assert!((among_many / usual[0] - 1.0).abs() < 0.01);
    // The proposal from before all this still settles, and her own card is still hers.
    table.send(&key("alice"), circle);
    table.send(&key("alice"), Message::withdraw_token(&own, 0));
}

#[test]
fn five_thousand_rules_are_voided_by_one_cheap_call() {
    let table = Table::new(CARD_GAME);
    let (with_few, circle) =
        (weight(&table, "alice", Message::void_rules()), message(&table.claim("alice", &["heavy_weapon"], &[])));
    let usual = weight(&table, "alice", circle);
    let rules: String = (1..=5000)
        .map(|limit| format!("Gives(Me, spell_book, u) :- Gives(v, 2 light_weapon, Me) limit {limit}\n"))
        .collect();
    table.set_rules("alice", &(rules + "Gives(Me, spell_book, u) :- Gives(v, heavy_weapon, Me)"));
    let claim = table.claim("alice", &["heavy_weapon"], &[]);
    assert_eq!(
        (table.snapshot().stored_rules(account("alice")).len(), weight(&table, "alice", message(&claim))),
        (5001, usual)
    );
    assert_eq!(table.send(&key("alice"), Message::void_rules()).weight.ref_time as f64, with_few);
    assert!(matches!(table.unfair("alice", &claim), muac::verifier::Refusal::NoSuchRule { .. }));
    assert!(table.snapshot().stored_rules(account("alice")).iter().all(|rule| rule.is_void));
}

#[test]
fn unrelated_activity_leaves_a_proposal_valid() {
    let table = Table::new(CARD_GAME);
    let (proposal, heavy) = (message(&table.claim("alice", &["heavy_weapon"], &[])), table.resource("heavy_weapon"));
    table.mint_and_deposit("alice", heavy, 1);
    table.send(&key("carl"), Message::withdraw_resource(heavy));
    give(&table, "alice", table.resource("spell_book"), &[account("bob")]);
    table.set_rules("bob", "Gives(Me, spell_book, @carl) :-\nGives(Me, light_weapon, u) :- Gives(v, spell_book, Me)");
    table.send(
        &table.operator,
        Message::set_facts(&[Fact { predicate: PredicateId(0), arguments: vec![account("bob")] }], false),
    );
    table.send(&key("dave"), proposal);
    assert_eq!([table.holding("alice", "heavy_weapon"), table.holding("bob", "spell_book")], [2, 2]);
}

/// The most memory that an exchange can ask for: 256 rules of the largest size, and a full top at 512 places.
#[test]
fn the_largest_exchange_fits_the_memory_and_the_events() {
    let named = |guard: usize| (0..8).map(|at| format!("@witness{}", (guard + at) % MAX_NAMED)).collect::<Vec<_>>();
    let guards: String = (0..MAX_GUARDS).map(|guard| format!(" wide({})", named(guard).join(", "))).collect();
    let facts: Vec<String> = (0..MAX_GUARDS).map(|guard| format!("{:?}", named(guard)).replace('@', "")).collect();
    let market = ring("r", 256).replace("Me)'", &format!("Me) with{guards} limit 9'"));
    let table = Table::new(&format!("context.wide = [{}]\n{market}", facts.join(", ")));
    let snapshot = table.snapshot();
    let gifts = |resource: ResourceId, count: usize| {
        let n: usize = snapshot.market().resource_name(resource)["r_item".len()..].parse().unwrap();
        let (giver, receiver) = (account(&format!("r{n}")), account(&format!("r{}", (n + 255) % 256)));
        [vec![giver; count - 1], vec![receiver; count]].concat()
    };
    let claim = table.claim("r0", &["r_item1"], &[]);
    for resource in snapshot.market().resources() {
        table.mint_and_deposit("dave", resource, 31);
        give(&table, "dave", resource, &gifts(resource, 16));
    }
    let receipt = table.send(&key("dave"), message(&claim));
    let movements = table.vault.movements(&receipt.events).unwrap();
    assert!(matches!(&movements[..], [Movement::Exchange { transfers, .. }] if transfers.len() == 256));
}

#[test]
fn a_chain_with_smaller_blocks_says_so_in_the_dry_run() {
    let small = Embedded::in_memory().with_max_weight(Weight { ref_time: 500_000_000_000, proof_size: 1_000_000 });
    let table = Table::on(small, &ring("r", 20));
    let error =
        block_on(table.vault.prepare(account("r0"), message(&table.claim("r0", &["r_item1"], &[])))).err().unwrap();
    assert!(
        matches!(error, Error::Chain(ChainError::TooHeavy { .. })) && error.to_string().contains("1000 kB of proof"),
        "{error}"
    );
}
