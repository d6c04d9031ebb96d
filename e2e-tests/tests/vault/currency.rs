//! Money entering and leaving the vault: the chain's coin, an honest token, and tokens that misbehave.

use std::collections::BTreeSet;

use futures::executor::block_on;
use muac::chain::{Account, ChainError};
use muac::interface::VaultError;
use muac::interface::money::{Asset, Currency, MoneyError};
use muac::interface::psp22::{Psp22Error, Psp22ReceiverError};
use muac::verifier::{Amount, Changes, Payments, Proof, RuleId};
use muac::{Coin, Error, Message};
use muac_e2e_tests::bank::{Bank, currency};
use muac_e2e_tests::table::{Table, account, key, message};
use parity_scale_codec::{DecodeAll, Encode};

use crate::events::Follower;
use crate::{CARD_GAME, bundle};

const COUNTERFEIT: &[u8] = include_bytes!("../../counterfeit/counterfeit.wasm");

/// What the counterfeit's transfers do. It has the same variants.
#[derive(Clone, Copy, Debug, Encode)]
enum Conduct {
    /// The percentages of the value that the payer loses, and that the receiver gains.
    Moves(u8, u8),
    Refuses,
    Traps,
    Babbles,
    Relays,
    Dead,
}
use Conduct::*;

const HONEST: Conduct = Moves(100, 100);

/// alice and bob have each deposited 1,000 of a counterfeit, and have 1,000 more outside.
fn counterfeit() -> Bank {
    let bank = Bank::with_token(CARD_GAME, COUNTERFEIT);
    for user in ["alice", "bob"] {
        set_balance(&bank, account(user), 2000);
        bank.send(&key(user), Message::deposit_money(1000));
    }
    bank
}

fn arrange(bank: &Bank, conduct: Conduct) {
    bank.tell(Message::new("arrange", conduct));
}

fn set_balance(bank: &Bank, owner: Account, balance: Amount) {
    bank.tell(Message::new("set_balance", (owner, balance)));
}

/// Every one but the callback.
pub fn messages_of_version_3() -> Vec<Message> {
    let proof = Proof { accounts: vec![], places: vec![], transfers: vec![], instances: vec![] };
    vec![
        Message::deposit_money(0),
        Message::withdraw_money(None),
        Message::exchange_with_payments(&proof, &Changes(vec![]), &Payments::default(), 0),
        Message::change_full_rules(&[], &[], None),
        Message::set_currency(&currency(Asset::Native)),
        Message::new("treasury", ()),
        Message::new("balance", account("alice")),
        Message::new("full_rule", (account("alice"), RuleId(0))),
    ]
}

pub fn callback() -> Message {
    Message::new("PSP22Receiver::before_received", (Account([1; 32]), account("alice"), 1_u128, Vec::<u8>::new()))
}

#[test]
fn only_the_operator_sets_a_currency_and_only_once() {
    let table = Table::new(CARD_GAME);
    let native = currency(Asset::Native);
    for message in [Message::deposit_money(1), Message::withdraw_money(Some(1))] {
        assert_eq!(table.money_refusal("alice", message), MoneyError::NoCurrency);
    }
    let error = table.payable_failure("alice", Message::deposit_money(5), 5);
    assert!(matches!(error, Error::MoneyRefused(MoneyError::NoCurrency)), "{error}");
    assert_eq!(table.money_refusal("alice", Message::set_currency(&native)), VaultError::NotOperator.into());
    let no_tokens = [account("bob"), table.vault.address(), table.cards.address()].map(Asset::Psp22).map(currency);
    let symbols = [String::new(), "x".repeat(17), "\u{1b}c".into()].map(|symbol| Currency { symbol, ..native.clone() });
    for bad in [&no_tokens[..], &symbols, &[Currency { decimals: 39, ..native.clone() }]].concat() {
        assert_eq!(table.money_refusal("ferdie", Message::set_currency(&bad)), MoneyError::BadCurrency, "{bad:?}");
    }

    let (mut follower, widest) =
        (Follower::new(&table), Currency { decimals: 38, symbol: "x".repeat(16), ..native.clone() });
    table.send(&table.operator, Message::set_currency(&widest));
    follower.catch_up(&table);
    let treasury = block_on(table.vault.treasury()).unwrap();
    assert_eq!(block_on(table.vault.query(Message::new("treasury", ()))).ok(), Some(treasury.clone()));
    assert_eq!(treasury.unwrap().currency, widest);
    assert_eq!(table.money_refusal("ferdie", Message::set_currency(&native)), MoneyError::CurrencyIsSet);
}

#[test]
fn a_holder_withdraws_their_own_money_and_nobody_elses() {
    for bank in Bank::both(CARD_GAME) {
        let deposited = bank.deposit("alice", 700);
        bank.deposit("bob", 300);
        assert_eq!(bank.money_refusal("alice", Message::withdraw_money(Some(701))), MoneyError::BalanceTooLow);
        assert_eq!(bank.money_refusal("ferdie", Message::withdraw_money(Some(1))), MoneyError::BalanceTooLow);
        for message in [Message::withdraw_money(None), Message::withdraw_money(Some(0)), Message::deposit_money(0)] {
            assert_eq!(bank.money_refusal("ferdie", message), MoneyError::ZeroAmount);
        }
        let (before, last_card) = (bank.outside(account("alice")), bank.snapshot().header.last_movement);
        let withdrawn = bank.send(&key("alice"), Message::withdraw_money(Some(200)));
        assert_eq!([bank.balance("alice"), bank.outside(account("alice")) - before, bank.surplus()], [500, 200, 0]);

        let event = |receipt: &muac::chain::Receipt| {
            let data = &receipt.events.iter().find(|it| it.contract == bank.vault.address()).unwrap().data;
            <(Account, Amount, Amount, Option<u32>)>::decode_all(&mut &data[..]).unwrap()
        };
        assert_eq!(event(&deposited), (account("alice"), 700, 700, None));
        assert_eq!(event(&withdrawn), (account("alice"), 200, 500, Some(withdrawn.block - 1)));
        assert_eq!(bank.snapshot().header.last_movement, last_card);

        ["alice", "bob"].into_iter().for_each(|user| _ = bank.send(&key(user), Message::withdraw_money(None)));
        assert_eq!([bank.surplus(), bank.outside(bank.vault.address())], [0, 0]);
    }
}

#[test]
fn an_approval_serves_only_its_owners_deposit() {
    let bank = Bank::with_token(CARD_GAME, Coin::CODE);
    let (coin, vault) = (bank.coin.as_ref().unwrap(), bank.vault.address());
    bank.tell(Coin::mint(account("alice"), 100));
    assert_eq!(bank.money_refusal("alice", Message::deposit_money(60)), MoneyError::TransferRefused);
    bank.send_to(coin, &key("alice"), Coin::approve(vault, 500));
    assert_eq!(bank.money_refusal("alice", Message::deposit_money(101)), MoneyError::TransferRefused);
    for thief in ["bob", "ferdie"] {
        assert_eq!(bank.money_refusal(thief, Message::deposit_money(60)), MoneyError::TransferRefused);
    }
    bank.send(&key("alice"), Message::deposit_money(60));
    assert_eq!([bank.balance("alice"), block_on(coin.allowance(account("alice"), vault)).unwrap()], [60, 440]);
}

#[test]
fn our_own_token_is_a_psp22() {
    let bank = Bank::with_token("", Coin::CODE);
    let (coin, [alice, bob]) = (bank.coin.as_ref().unwrap(), ["alice", "bob"].map(account));
    let selectors = bundle("coin")["spec"]["messages"].to_string();
    for selector in
        ["162df8c2", "6568382f", "4d47d921", "db20f9f5", "54b3c76e", "b20f1bbd", "96d6b57a", "fecb57d5", "7271b782"]
    {
        assert!(selectors.contains(&format!("\"0x{selector}\"")), "{selector}");
    }
    assert_eq!((block_on(coin.symbol()).unwrap(), block_on(coin.decimals()).unwrap()), (Some("COIN".into()), Some(6)));
    let send = |user: &str, message| match block_on(coin.send(&key(user), message)) {
        Err(Error::CoinRefused(error)) => Err(error),
        outcome => outcome.map(drop).map_err(|error| panic!("{error}")),
    };
    let take =
        |amount: Amount| send("bob", Message::new("PSP22::transfer_from", (alice, bob, amount, Vec::<u8>::new())));
    assert!(send("bob", Coin::mint(bob, 1)).is_err());
    bank.tell(Coin::mint(alice, Amount::MAX));
    assert!(send("ferdie", Coin::mint(bob, 1)).is_err());
    send("alice", Message::new("PSP22::increase_allowance", (bob, 10_u128))).unwrap();
    send("alice", Message::new("PSP22::decrease_allowance", (bob, 3_u128))).unwrap();
    assert_eq!(
        [take(8), take(7), take(1)],
        [Err(Psp22Error::InsufficientAllowance), Ok(()), Err(Psp22Error::InsufficientAllowance)]
    );
    let to_himself = |amount: Amount| send("bob", Message::new("PSP22::transfer", (bob, amount, Vec::<u8>::new())));
    assert_eq!([to_himself(7), to_himself(8)], [Ok(()), Err(Psp22Error::InsufficientBalance)]);
    assert_eq!([bank.outside(alice), bank.outside(bob)], [Amount::MAX - 7, 7]);
}

#[test]
fn value_that_comes_with_the_wrong_message_or_amount_goes_back() {
    let [native, token] = Bank::both(CARD_GAME);
    for (bank, amount, value) in [(&native, 5, 4), (&native, 5, 6), (&native, 5, 0), (&token, 5, 5)] {
        let error = bank.payable_failure("alice", Message::deposit_money(amount), value);
        assert!(matches!(error, Error::MoneyRefused(MoneyError::WrongValue)), "{error}");
    }
    native.deposit("alice", 10);
    let book = native.resource("spell_book");
    let exchange = message(&native.claim("alice", &["heavy_weapon"], &[]));
    let others = [
        Message::withdraw_resource(book),
        Message::void_rules(),
        exchange,
        Message::new("no_such_message", ()),
        callback(),
    ];
    for message in messages_of_version_3().into_iter().skip(1).chain(others) {
        native.payable_failure("alice", message, 5);
    }
    let bundle = bundle("vault");
    let all = ["messages", "constructors"].into_iter().flat_map(|kind| bundle["spec"][kind].as_array().unwrap());
    assert_eq!(Vec::from_iter(all.filter(|it| it["payable"] == true).map(|it| &it["label"])), ["deposit_money"]);
}

#[test]
fn the_existential_deposit_holds_back_nobodys_money() {
    let bank = Bank::native(CARD_GAME);
    let (minimum, entry) = (bank.chain.info().minimum_balance, bank.chain.info().entry_cost);
    // The vault's own comes from its deployment, and storage deposits come and go beside the balances.
    bank.deposit("alice", 1);
    bank.deposit("bob", minimum - 1);
    bank.send(&key("bob"), Message::withdraw_resource(bank.resource("light_weapon")));
    bank.set_rules("alice", "");
    ["bob", "alice"].into_iter().for_each(|user| _ = bank.send(&key(user), Message::withdraw_money(None)));
    assert_eq!([bank.surplus(), bank.outside(bank.vault.address())], [0, 0]);

    // A depositor can't give up their own, and so always has an account to withdraw to.
    bank.pay(account("newcomer"), minimum + 10 * entry);
    let all = bank.outside(account("newcomer"));
    for amount in [all + minimum, all + 1, all] {
        let error = bank.payable_failure("newcomer", Message::deposit_money(amount), amount);
        assert!(matches!(error, Error::Chain(ChainError::TooFewFunds(_))), "{error}");
    }
    block_on(bank.prepare_deposit("newcomer", all - 2 * entry).unwrap().submit(&key("newcomer"))).unwrap();
    bank.send(&key("newcomer"), Message::withdraw_money(Some(1)));
    bank.send(&key("newcomer"), Message::withdraw_money(None));
    assert!(bank.outside(account("newcomer")) >= all - entry / 1000);
}

#[test]
fn money_that_is_sent_without_a_deposit_is_credited_to_nobody() {
    let [native, token] = Bank::both(CARD_GAME);
    native.pay(native.vault.address(), 50);
    token.tell(Coin::mint(token.vault.address(), 50));
    for bank in [native, token] {
        bank.deposit("alice", 7);
        assert_eq!([bank.balance("alice"), bank.surplus()], [7, 50]);
    }
}

#[test]
fn a_balance_changes_by_what_has_really_moved() {
    // What a deposit of 100 credits and leaves over, and what a withdrawal of 100 then debits.
    for (conduct, credited, surplus, debited) in [
        (Moves(100, 90), 90, 0, 100),
        (Moves(110, 100), 100, 0, 110),
        (Moves(50, 50), 50, 0, 50),
        (Moves(100, 150), 100, 50, 100),
    ] {
        let bank = counterfeit();
        arrange(&bank, conduct);
        bank.send(&key("alice"), Message::deposit_money(100));
        assert_eq!([bank.balance("alice"), bank.surplus()], [1000 + credited, surplus], "{conduct:?}");
        bank.send(&key("alice"), Message::withdraw_money(Some(100)));
        assert_eq!([bank.balance("alice"), bank.surplus()], [1000 + credited - debited, surplus], "{conduct:?}");
    }
}

#[test]
fn a_fee_on_top_never_comes_out_of_anothers_balance() {
    let bank = counterfeit();
    arrange(&bank, Moves(125, 100));
    for amount in [None, Some(801)] {
        assert_eq!(bank.money_refusal("alice", Message::withdraw_money(amount)), MoneyError::BalanceTooLow);
    }
    for user in ["alice", "bob"] {
        bank.send(&key(user), Message::withdraw_money(Some(800)));
        assert_eq!([bank.balance(user), bank.outside(account(user)), bank.surplus()], [0, 1800, 0]);
    }
}

#[test]
fn a_token_that_lies_or_fails_changes_no_balance_and_holds_up_no_card() {
    for (conduct, error) in [
        (Moves(0, 0), MoneyError::NothingMoved),
        (Refuses, MoneyError::TransferRefused),
        (Traps, MoneyError::CurrencyFailed),
        (Babbles, MoneyError::CurrencyFailed),
        (Dead, MoneyError::CurrencyFailed),
    ] {
        let bank = counterfeit();
        arrange(&bank, conduct);
        for message in [Message::deposit_money(100), Message::withdraw_money(None)] {
            assert_eq!(bank.money_refusal("alice", message), error, "{conduct:?}");
        }
        bank.mint_and_deposit("alice", bank.resource("spell_book"), 1);
        bank.send(&key("alice"), message(&bank.claim("alice", &["heavy_weapon"], &[])));
        bank.send(&key("alice"), Message::withdraw_resource(bank.resource("heavy_weapon")));
        arrange(&bank, HONEST);
        bank.send(&key("alice"), Message::withdraw_money(None));
        assert_eq!([bank.outside(account("alice")), bank.surplus()], [2000, 0]);
    }
}

#[test]
fn a_newcomer_does_not_pay_for_what_a_token_has_seized() {
    let bank = counterfeit();
    set_balance(&bank, bank.vault.address(), 1999);
    assert_eq!(bank.money_refusal("alice", Message::deposit_money(100)), MoneyError::Shortfall);
    bank.send(&key("alice"), Message::withdraw_money(None));
    assert_eq!(bank.money_refusal("bob", Message::withdraw_money(None)), MoneyError::TransferRefused);
    bank.send(&key("bob"), Message::withdraw_money(Some(999)));
}

#[test]
fn amounts_near_the_largest_stay_exact() {
    let bank = Bank::with_token(CARD_GAME, Coin::CODE);
    bank.deposit("alice", Amount::MAX - 1);
    bank.deposit("bob", 1);
    assert_eq!(bank.money_refusal("alice", Message::withdraw_money(Some(Amount::MAX))), MoneyError::BalanceTooLow);
    bank.send(&key("alice"), Message::withdraw_money(None));
    assert_eq!([bank.outside(account("alice")), bank.balance("bob"), bank.surplus()], [Amount::MAX - 1, 1, 0]);

    // A token whose own count wraps round shows no gain.
    let bank = counterfeit();
    set_balance(&bank, account("alice"), Amount::MAX);
    assert_eq!(bank.money_refusal("alice", Message::deposit_money(Amount::MAX - 1999)), MoneyError::NothingMoved);
    bank.send(&key("alice"), Message::deposit_money(Amount::MAX - 2000));
    assert_eq!([bank.balance("alice"), bank.surplus()], [Amount::MAX - 1000, 0]);
}

#[test]
fn only_the_callback_gets_in_during_a_deposit_and_nothing_during_a_withdrawal() {
    let bank = counterfeit();
    arrange(&bank, Relays);
    let reply_to = |message: &Message, during: &dyn Fn()| -> Option<Vec<u8>> {
        bank.tell(Message::new("plan", &message.0));
        during();
        block_on(bank.coin.as_ref().unwrap().query(Message::new("reply", ()))).unwrap()
    };
    let deposit = || drop(bank.send(&key("alice"), Message::deposit_money(1)));
    let no_call = || bank.tell(Message::new("relay", bank.vault.address()));
    let accepts = |reply: Option<Vec<u8>>| {
        Result::<(), Psp22ReceiverError>::decode_all(&mut &reply.unwrap()[..]).unwrap().is_ok()
    };
    assert!(accepts(reply_to(&callback(), &deposit)));
    assert!(!accepts(reply_to(&callback(), &no_call)));

    let exchange = message(&bank.claim("alice", &["heavy_weapon"], &[]));
    let earlier = [exchange, Message::void_rules(), Message::withdraw_resource(bank.resource("spell_book"))];
    for message in messages_of_version_3().iter().chain(&earlier) {
        assert_eq!(reply_to(message, &deposit), None);
        assert!(reply_to(message, &no_call).is_some());
    }
    for message in [callback(), Message::withdraw_money(None)] {
        bank.tell(Message::new("plan", message.0));
        assert_eq!(bank.money_refusal("alice", Message::withdraw_money(None)), MoneyError::CurrencyFailed);
    }
    assert_eq!(bank.surplus(), 0);
}

#[test]
fn version_3_keeps_every_message_and_event_of_version_2() {
    let bundle = bundle("vault");
    let labelled = |kind: &str, id: &str| -> BTreeSet<String> {
        let all = bundle["spec"][kind].as_array().unwrap().iter();
        all.map(|it| format!("{} {}", it["label"].as_str().unwrap(), it[id].as_str().unwrap())).collect()
    };
    let now = &labelled("messages", "selector") | &labelled("events", "signature_topic");
    let released = include_str!("../../fixtures/released/vault-2.txt");
    assert_eq!(Vec::from_iter(released.lines().filter(|&line| !now.contains(line))), [""; 0]);

    let old = Table::of_version_2(CARD_GAME);
    assert_eq!((old.vault.version(), block_on(old.vault.treasury()).unwrap()), (2, None));
    for message in messages_of_version_3() {
        assert!(matches!(old.failure(&key("ferdie"), message), Error::BadReply(_)));
    }
    old.send(&key("alice"), message(&old.claim("alice", &["heavy_weapon"], &[])));
}
