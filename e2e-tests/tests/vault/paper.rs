//! The running example's agreements, and its two unfair exchanges.

use muac::verifier::Refusal;
use muac_e2e_tests::table::{Table, key, message};

use crate::{CARD_GAME, claim};

/// Settles the request, and returns how many transfers it took.
fn settle(table: &Table, user: &str, want: &str) -> usize {
    let claim = table.claim(user, &[want], &[]);
    table.send(&key(user), message(&claim));
    claim.0.transfers.len()
}

#[test]
fn direct_exchange() {
    let table = Table::new(CARD_GAME);
    assert_eq!(settle(&table, "bob", "healing_potion"), 2);
    assert_eq!(
        [
            table.holding("bob", "healing_potion"),
            table.holding("bob", "light_weapon"),
            table.holding("carl", "light_weapon")
        ],
        [1, 0, 1]
    );
}

#[test]
fn i_pay_for_you() {
    let table = Table::new(CARD_GAME);
    assert_eq!(settle(&table, "bob", "spell_book"), 2);
    assert_eq!(
        [
            table.holding("bob", "spell_book"),
            table.holding("bob", "light_weapon"),
            table.holding("alice", "healing_potion")
        ],
        [1, 1, 1]
    );
}

#[test]
fn circular_exchange_moves_the_very_tokens() {
    let table = Table::new(CARD_GAME);
    let (books, light, heavy) = (
        table.tokens("alice", "spell_book"),
        table.tokens("bob", "light_weapon"),
        table.tokens("carl", "heavy_weapon"),
    );
    assert_eq!(settle(&table, "alice", "heavy_weapon"), 3);
    assert_eq!(
        (table.tokens("alice", "spell_book"), table.tokens("bob", "spell_book")),
        (books[..1].to_vec(), books[1..].to_vec())
    );
    assert_eq!(
        (table.tokens("carl", "light_weapon"), table.tokens("alice", "heavy_weapon")),
        (light, heavy[2..].to_vec())
    );
}

#[test]
fn resource_supplier() {
    let table = Table::new(CARD_GAME);
    table.set_rules("carl", "Gives(Me, healing_potion, u) :- Gives(u, light_weapon, Me)");
    assert_eq!(settle(&table, "alice", "healing_potion"), 4);
    assert_eq!(
        [
            table.holding("alice", "healing_potion"),
            table.holding("bob", "healing_potion"),
            table.holding("bob", "spell_book")
        ],
        [1, 0, 1]
    );
}

#[test]
fn a_policy_violation_is_refused() {
    let table = Table::new(CARD_GAME);
    table.mint_and_deposit("alice", table.resource("heavy_weapon"), 1);
    let transfers = ["bob light_weapon alice", "alice heavy_weapon bob"];
    for rule in [0, 2] {
        let forced = claim(&table, &transfers, &[("bob", Some(rule), &[0], &[1]), ("alice", None, &[1], &[])]);
        assert_eq!(table.unfair("alice", &forced), Refusal::NotThePrice { instance: 0, transfer: 1 });
    }
    assert_eq!(
        table.unfair("alice", &claim(&table, &transfers, &[("alice", None, &[1], &[])])),
        Refusal::NoConsent { transfer: 0 }
    );
}

#[test]
fn double_spending_is_refused() {
    let table = Table::new(CARD_GAME);
    table.mint_and_deposit("alice", table.resource("light_weapon"), 1);
    table.set_rules("alice", "Gives(Me, light_weapon, u) :- Gives(u, healing_potion, v) with is_paladin(v)");
    let transfers = ["carl healing_potion bob", "bob light_weapon carl", "alice light_weapon carl"];
    let both_pay = claim(
        &table,
        &transfers,
        &[("carl", Some(1), &[0], &[1]), ("bob", Some(2), &[1], &[0]), ("alice", Some(2), &[2], &[0])],
    );
    assert_eq!(table.unfair("carl", &both_pay), Refusal::SpentTwice { transfer: 0 });
    table.send(
        &key("carl"),
        message(&claim(&table, &transfers[..2], &[("carl", Some(1), &[0], &[1]), ("bob", Some(2), &[1], &[0])])),
    );
}
