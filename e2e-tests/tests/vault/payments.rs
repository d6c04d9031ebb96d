//! Rules with money and `by`, exchanges with payments, and what a payment weighs.

use std::collections::BTreeSet;

use futures::executor::block_on;
use muac::chain::{Account, Receipt, Weight};
use muac::interface::money::{MoneyError, Payment};
use muac::interface::{VaultError, storage};
use muac::verifier::Term::{Me, Named, Variable};
use muac::verifier::*;
use muac::{Coin, Message, Movement};
use muac_e2e_tests::bank::Bank;
use muac_e2e_tests::table::{Table, account, key};
use muac_reference::Good::{self, Card, Money};
use parity_scale_codec::{DecodeAll, Encode};

use crate::weights::hold_against_snapshot;

const MARKET: &str = "users = { alice.holds.pin = 1, bob.holds.mug = 1, charlie = {} }";
/// The most that a transfer of either kind may weigh, in picoseconds.
const MOST_PER_TRANSFER: u64 = 620_000_000;

/// The giver, what moves and the receiver. The giver's rule with this id promises it, or else they offer it. The last
/// is the transfer that pays for it, if one does.
pub type Leg<'a> = (&'a str, Good, &'a str, Option<u32>, Option<u8>);

/// "I give any one of these to anyone, if anyone gives me any one of those."
pub fn swap(gives: &[Good], gets: &[Good]) -> FullRule<Account> {
    let mut rule = FullRule::from(Rule {
        heads: vec![Head { count: 1, resource: ResourceId(0), receiver: Variable(0) }],
        prices: vec![Price { giver: Variable(1), count: 1, resource: ResourceId(0), receiver: Me }],
        guards: vec![],
        named: vec![],
        limit: None,
        until: None,
    });
    for (atom, goods) in [gives, gets].into_iter().enumerate() {
        let cards = goods.iter().filter_map(|it| if let Card(card) = it { Some(*card) } else { None });
        let amounts = goods.iter().filter_map(|it| if let Money(amount) = it { Some(*amount) } else { None });
        rule.set_atom(atom, cards.collect(), amounts.collect());
    }
    rule
}

fn add(rule: &FullRule<Account>) -> Message {
    Message::change_full_rules(&[], std::slice::from_ref(rule), None)
}

pub fn proof(legs: &[Leg<'_>]) -> (Proof<Account>, Changes, Payments) {
    let ends: Vec<[Account; 2]> = legs.iter().map(|leg| [account(leg.0), account(leg.2)]).collect();
    let accounts = Vec::from_iter(BTreeSet::from_iter(ends.concat()));
    let place = |owner: Account, good| Place {
        account: accounts.binary_search(&owner).unwrap() as u16,
        resource: if let Card(card) = good { card } else { ResourceId::MONEY },
    };
    let places = Vec::from_iter(BTreeSet::from_iter(
        legs.iter().zip(&ends).flat_map(|(leg, ends)| ends.map(|it| place(it, leg.1))),
    ));
    let (mut transfers, mut instances, mut changes, mut payments) =
        (vec![], vec![], vec![0; places.len()], Payments::default());
    for (position, (&(_, good, _, id, paid_by), ends)) in legs.iter().zip(&ends).enumerate() {
        let [from, to] = ends.map(|owner| places.binary_search(&place(owner, good)).unwrap());
        match good {
            Card(_) => (changes[from], changes[to]) = (changes[from] - 1, changes[to] + 1),
            Money(amount) => payments.amounts.push(amount),
        }
        transfers.push(Transfer { from: from as u16, to: to as u16 });
        let consent = id.map_or(Consent::Offer, |id| Consent::Rule { owner: places[from].account, id: RuleId(id) });
        instances.push(Instance {
            consent,
            promises: vec![position as u8],
            payments: Vec::from_iter(paid_by),
            witnesses: vec![],
        });
    }
    instances.sort_by_key(|instance| instance.consent);
    (Proof { accounts, places, transfers, instances }, Changes(changes), payments)
}

pub fn exchange(legs: &[Leg<'_>], pay: Amount) -> Message {
    let (proof, changes, payments) = proof(legs);
    Message::exchange_with_payments(&proof, &changes, &payments, pay)
}

pub fn released_exchange(legs: &[Leg<'_>]) -> Message {
    let (proof, changes, _) = proof(legs);
    Message::exchange(&proof, &changes)
}

fn paid(receipt: &Receipt) -> Vec<Payment<Account>> {
    let topic = muac::chain::blake2_256(b"Paid(Vec<Payment<AccountId>>)");
    let events = receipt.events.iter().filter(|event| event.topics[0] == topic);
    events.flat_map(|event| Vec::<Payment<Account>>::decode_all(&mut &event.data[..]).unwrap()).collect()
}

fn cards(table: &Table) -> [Good; 2] {
    ["pin", "mug"].map(|name| Card(table.resource(name)))
}

#[test]
fn a_player_sells_a_card_and_buys_another_with_the_proceeds() {
    for bank in Bank::both(MARKET) {
        let [pin, mug] = cards(&bank);
        bank.send(&key("alice"), add(&swap(&[pin], &[Money(30)])));
        bank.send(&key("bob"), add(&swap(&[mug], &[Money(25)])));
        bank.send(&key("charlie"), add(&swap(&[Money(40)], &[pin])));
        let legs = |price| -> [Leg<'_>; 4] {
            [
                ("alice", Money(25), "bob", None, None),
                ("bob", mug, "alice", Some(0), Some(0)),
                ("alice", pin, "charlie", Some(0), Some(3)),
                ("charlie", Money(price), "alice", Some(0), Some(2)),
            ]
        };
        bank.deposit("charlie", 29);
        let refusal = |price, pay| bank.money_refusal("alice", exchange(&legs(price), pay));
        assert!(matches!(refusal(30, 25), MoneyError::Unfair(ProofFault::InDebt { .. })));
        bank.deposit("charlie", 21);
        assert_eq!(refusal(30, 24), MoneyError::Unfair(ProofFault::OverConsent { transfer: 0 }));
        assert!(matches!(refusal(40, 25), MoneyError::Vault(VaultError::Unfair(Refusal::NotThePrice { .. }))));
        let not_signer = VaultError::Unfair(Refusal::NotSigner { transfer: 0 });
        assert_eq!(bank.money_refusal("ferdie", exchange(&legs(30), 25)), not_signer.into());
        assert_eq!(bank.refusal(&key("alice"), released_exchange(&legs(30))), VaultError::Unfair(Refusal::OutOfRange));

        let receipt = bank.send(&key("alice"), exchange(&legs(30), 25));
        let payment = |position, from, amount, to| Payment { position, from: account(from), amount, to: account(to) };
        assert_eq!(paid(&receipt), [payment(0, "alice", 25, "bob"), payment(3, "charlie", 30, "alice")]);
        assert_eq!(["alice", "bob", "charlie"].map(|user| bank.balance(user)), [5, 25, 20]);
        assert_eq!([bank.holding("alice", "mug"), bank.holding("charlie", "pin")], [1, 1]);
        bank.send(&key("bob"), Message::withdraw_money(None));
        assert_eq!(bank.surplus(), 0);
    }
}

#[test]
fn a_program_that_knows_only_rule_sees_none_with_money_or_by() {
    let bank = Bank::native(MARKET);
    let ([pin, mug], alice) = (cards(&bank), account("alice"));
    let mut moderated = swap(&[pin], &[mug]);
    moderated.choices.rule.set_by(account("dave"));
    let rules = [swap(&[pin], &[Money(30)]), swap(&[pin, mug, Money(5)], &[mug]), moderated, swap(&[mug], &[pin])];
    let before = bank.storage();
    bank.send(&key("alice"), Message::change_full_rules(&[], &rules, Some(RuleId(0))));
    for (id, whole) in (0..).map(RuleId).zip(&rules) {
        let plain: Option<Rule<Account>> = block_on(bank.vault.query(Message::new("rule", (alice, id)))).unwrap();
        assert_eq!(plain.as_ref(), Some(&whole.choices.rule).filter(|_| id.0 == 3));
        let full: Option<_> = block_on(bank.vault.query(Message::new("full_rule", (alice, id)))).unwrap();
        assert_eq!(full, Some((whole.choices.rule.clone(), whole.amounts.clone())));
    }
    let in_old_table = bank.storage().into_iter().filter(|it| it.1.starts_with(&(storage::RULES, alice).encode()));
    assert_eq!(in_old_table.count(), 1);
    let gift = released_exchange(&[("alice", pin, "bob", Some(0), None)]);
    assert_eq!(bank.refusal(&key("bob"), gift), VaultError::Unfair(Refusal::WrongShape { instance: 0 }));

    // The released message removes them, and leaves nothing behind but the next id.
    bank.send(&key("alice"), Message::change_rules(&[0, 1, 2, 3].map(RuleId), &[], None));
    assert_eq!(
        Vec::from_iter(bank.storage().difference(&before).map(|it| &it.1)),
        [&(storage::RULE_BOOKS, alice).encode()]
    );
}

#[test]
fn the_released_messages_refuse_the_new_forms_in_every_version() {
    for table in [Table::of_version_1(MARKET), Table::of_version_2(MARKET), Bank::native(MARKET).table] {
        let [pin, mug] = cards(&table);
        let refusal = |rule: FullRule<Account>| {
            table.refusal(&key("alice"), Message::change_rules(&[], &[rule.choices.rule], None))
        };
        let mut moderated = swap(&[pin], &[mug]);
        moderated.choices.rule.set_by(account("dave"));
        assert_eq!(
            [swap(&[pin], &[Money(30)]), moderated].map(refusal),
            [VaultError::UnknownResource, VaultError::UnknownPredicate]
        );
    }
}

#[test]
fn bad_rules_with_money_are_refused() {
    let table = Table::new(MARKET);
    let [pin, _] = cards(&table);
    assert_eq!(table.money_refusal("alice", add(&swap(&[pin], &[Money(30)]))), MoneyError::NoCurrency);
    let bank = Bank::native(MARKET);
    let refusal = |rule| bank.money_refusal("alice", add(&rule));
    assert_eq!(refusal(swap(&[pin], &[Money(0)])), MoneyError::BadRule(RuleFault::BadAmounts));
    assert_eq!(refusal(swap(&[Money(1)], &[Money(2)])), MoneyError::BadRule(RuleFault::NoCard));
    assert_eq!(refusal(swap(&[Card(ResourceId(9))], &[Money(2)])), VaultError::UnknownResource.into());
    let mut by_the_vault = swap(&[pin], &[Money(2)]);
    by_the_vault.choices.rule.set_by(bank.vault.address());
    assert_eq!(refusal(by_the_vault), VaultError::VaultIsParty.into());
    let late = Message::change_full_rules(&[], &[swap(&[pin], &[Money(2)])], Some(RuleId(1)));
    assert_eq!(bank.money_refusal("alice", late), VaultError::RulesChanged.into());
}

#[test]
fn only_the_moderator_settles_rules_that_are_by_them() {
    // `by` needs no currency.
    let table = Table::new(MARKET);
    let [pin, mug] = cards(&table);
    for (user, mut rule) in [("alice", swap(&[pin], &[mug])), ("bob", swap(&[pin, mug], &[pin]))] {
        rule.choices.rule.set_by(account("dave"));
        rule.choices.rule.limit = Some(1);
        table.send(&key(user), add(&rule));
    }
    let legs = [("alice", pin, "bob", Some(0), Some(1)), ("bob", mug, "alice", Some(0), Some(0))];
    for other in ["alice", "ferdie"] {
        assert_eq!(
            table.money_refusal(other, exchange(&legs, 0)),
            MoneyError::Unfair(ProofFault::OtherSigner { instance: 0 })
        );
        assert_eq!(
            table.refusal(&key(other), released_exchange(&legs)),
            VaultError::Unfair(Refusal::NoSuchRule { instance: 0 })
        );
    }
    table.send(&key("dave"), released_exchange(&legs));
    assert_eq!(table.holding("alice", "mug"), 1);
    assert_eq!(
        table.money_refusal("dave", exchange(&legs, 0)),
        VaultError::Unfair(Refusal::LimitReached { instance: 0 }).into()
    );
    table.send(&key("alice"), Message::void_rules());
    let voided: Option<(Rule<Account>, Vec<AtomAmount>)> =
        block_on(table.vault.query(Message::new("full_rule", (account("alice"), RuleId(0))))).unwrap();
    assert_eq!(voided, None);
}

#[test]
fn an_exchange_of_payments_alone_keeps_the_history_whole() {
    let bank = Bank::with_token(MARKET, Coin::CODE);
    let ([pin, _], most) = (cards(&bank), Amount::MAX);
    let earlier = block_on(bank.vault.history(None, 100)).unwrap().records.len();
    bank.send(&key("alice"), add(&swap(&[pin, Money(most)], &[Money(most)])));
    bank.send(&key("bob"), add(&swap(&[pin, Money(most)], &[Money(most - 1)])));
    bank.deposit("bob", 1);
    let legs = [("alice", Money(most - 1), "bob", Some(0), Some(1)), ("bob", Money(most), "alice", Some(0), Some(0))];
    bank.send(&key("dave"), exchange(&legs, 0));
    assert_eq!([bank.balance("alice"), bank.balance("bob"), bank.surplus()], [1, 0, 0]);
    let records = block_on(bank.vault.history(None, 100)).unwrap().records;
    assert!(records.len() == earlier + 2 && matches!(&records[earlier + 1].movement, Movement::Exchange { .. }));
}

/// In each of `sales`, a seller asks a price of their own for a card of their own, and a buyer bids more. Nobody is in
/// two, so no entry serves two transfers, and each gives all that they have. `dress` changes each rule before it is added.
fn shop(sales: usize, dress: impl Fn(&Bank, &mut FullRule<Account>)) -> (Bank, impl Fn(usize) -> Message) {
    let users: String = (0..sales).map(|n| format!("seller{n}.holds.item{n} = 1\nbuyer{n} = {{}}\n")).collect();
    let bank = Bank::native(&format!("[users]\n{users}"));
    bank.send(&bank.operator, Message::register_predicates(&[storage::Predicate { name: "wide".into(), arity: 8 }]));
    let (snapshot, mut all) = (bank.snapshot(), Vec::new());
    for n in 0..sales {
        let (seller, buyer, price) = (format!("seller{n}"), format!("buyer{n}"), 1000 + n as Amount);
        let card = Card(snapshot.market().resource(&format!("item{n}")).unwrap());
        for (user, mut rule) in [(&seller, swap(&[card], &[Money(price)])), (&buyer, swap(&[Money(2000)], &[card]))] {
            bank.pay(account(user), 20 * bank.chain.info().entry_cost);
            dress(&bank, &mut rule);
            bank.send(&key(user), add(&rule));
        }
        bank.deposit(&buyer, price);
        all.push((seller, buyer, card, Money(price)));
    }
    let first = move |count: usize| {
        let legs = all[..count].iter().enumerate().flat_map(|(n, (seller, buyer, card, price))| {
            let at = 2 * n as u8;
            [(&**seller, *card, &**buyer, Some(0), Some(at + 1)), (&**buyer, *price, &**seller, Some(0), Some(at))]
        });
        exchange(&Vec::from_iter(legs), 0)
    };
    (bank, first)
}

#[test]
fn a_payment_weighs_no_more_than_the_transfer_of_a_card() {
    let weigh =
        |table: &Table, message| block_on(table.vault.prepare(account("alice"), message)).unwrap().estimate().consumed;
    let further = |from: Weight, to: Weight, transfers: u64| Weight {
        ref_time: (to.ref_time - from.ref_time) / transfers,
        proof_size: (to.proof_size - from.proof_size) / transfers,
    };
    // The same swaps among as many users, with a second card in place of each payment.
    let pair = |n| {
        format!(
            "a{n} = {{ holds.x{n} = 1, rules = 'Gives(Me, x{n}, u) :- Gives(v, y{n}, Me)' }}\nb{n} = {{ holds.y{n} = 1, rules = 'Gives(Me, y{n}, u) :- Gives(v, x{n}, Me)' }}\n"
        )
    };
    let barter = Table::new(&format!("[users]\n{}", (0..33).map(pair).collect::<String>()));
    let snapshot = barter.snapshot();
    let names: Vec<_> = (0..33)
        .map(|n| {
            (
                format!("a{n}"),
                format!("b{n}"),
                ["x", "y"].map(|it| Card(snapshot.market().resource(&format!("{it}{n}")).unwrap())),
            )
        })
        .collect();
    let swaps = |count: usize| {
        let legs = (0..).step_by(2).zip(&names[..count]).flat_map(|(at, (a, b, [x, y]))| {
            [(&**a, *x, &**b, Some(0), Some(at + 1)), (&**b, *y, &**a, Some(0), Some(at))]
        });
        weigh(&barter, released_exchange(&Vec::from_iter(legs)))
    };
    let card = further(swaps(1), swaps(33), 64);

    let (bank, sales) = shop(33, |_, _| {});
    let sale = further(weigh(&bank, sales(1)), weigh(&bank, sales(33)), 32);
    let payment = further(card, sale, 1);
    let (moderated, listed) = shop(9, |_, rule| {
        rule.choices.rule.set_by(account("alice"));
        rule.choices.rule.limit = Some(1);
    });

    let token = Bank::with_token(MARKET, Coin::CODE);
    bank.deposit("alice", 100);
    token.deposit("alice", 100);
    let rows = [
        ("each further card, in swaps", card),
        ("each further payment, in sales", payment),
        ("each transfer, with by and limit", further(weigh(&moderated, listed(1)), weigh(&moderated, listed(9)), 16)),
        ("exchange, one sale", weigh(&bank, sales(1))),
        ("deposit_money, native", bank.deposit("alice", 5).weight),
        ("withdraw_money, native", weigh(&bank, Message::withdraw_money(Some(5)))),
        ("deposit_money, PSP22", token.deposit("alice", 5).weight),
        ("withdraw_money, PSP22", weigh(&token, Message::withdraw_money(Some(5)))),
        ("change_full_rules, one ask", weigh(&token, add(&swap(&cards(&token)[..1], &[Money(5)])))),
    ];
    hold_against_snapshot(&rows.map(|(name, weight)| (name.to_owned(), weight)), "e2e-tests/money-weights.txt");
    assert!(payment.ref_time <= card.ref_time && card.ref_time <= MOST_PER_TRANSFER, "{payment:?} {card:?}");
    // Both make six accesses. The amounts in the two rules add a few bytes.
    assert!(payment.proof_size <= card.proof_size + 64, "{payment:?} {card:?}");
}

/// The most memory that payments can ask for: 256 rules, each with all the amounts, guards and names that it may have.
#[test]
fn the_largest_exchange_with_payments_fits_the_memory_and_the_events() {
    let witnesses: Vec<Account> = (1..MAX_NAMED as u8).map(|n| Account([n; 32])).collect();
    let (bank, sales) = shop(128, |_, whole| {
        let (cards, mut amounts) = (Vec::from_iter(whole.cards(1)), Vec::from_iter(whole.amounts_of(1)));
        amounts.extend((whole.amounts.len()..MAX_AMOUNTS).map(|it| it as Amount));
        whole.set_atom(1, cards, amounts);
        let rule = &mut whole.choices.rule;
        rule.guards = vec![Guard { predicate: PredicateId(0), arguments: vec![Named(0); MAX_ARITY] }; MAX_GUARDS - 1];
        (rule.named, rule.limit) = (witnesses.clone(), Some(9));
        rule.set_by(account("dave"));
    });
    let fact = muac::interface::Fact { predicate: PredicateId(0), arguments: vec![witnesses[0]; MAX_ARITY] };
    bank.send(&bank.operator, Message::set_facts(&[fact], true));
    let receipt = bank.send(&key("dave"), sales(128));
    assert_eq!((paid(&receipt).len(), paid(&receipt)[127].position, bank.balance("seller127")), (128, 255, 1127));

    // As many payments as there can be, which take a second event.
    let pin = Card(ResourceId(0));
    bank.send(&key("alice"), add(&swap(&[pin, Money(1)], &[Money(1)])));
    bank.send(&key("bob"), add(&swap(&[pin, Money(1)], &[Money(1)])));
    let ends = |at: u8| if at.is_multiple_of(2) { ("alice", "bob") } else { ("bob", "alice") };
    let legs: Vec<Leg<'_>> = (0..=255).map(|at| (ends(at).0, Money(1), ends(at).1, Some(0), Some(at ^ 1))).collect();
    assert_eq!(paid(&bank.send(&key("dave"), exchange(&legs, 0))).len(), 256);
}
