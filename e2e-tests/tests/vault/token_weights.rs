//! What tokens and sets weigh, held against the targets and against `token-weights.txt`.

use muac::chain::Weight;
use muac::interface::psp34::Id;
use muac::interface::tokens::MAX_MEMBERS;
use muac::verifier::ResourceId;
use muac::{Message, Token};
use muac_e2e_tests::bank::Bank;
use muac_e2e_tests::table::key;
use muac_reference::Good;

use crate::gallery::{Choice, Gallery, Terms, any_in, any_of, just, numbered, upload};
use crate::payments::{Leg, released_exchange};
use crate::tokens::barter;
use crate::weights::hold_against_snapshot;

/// An exchange of this many swaps, less one of a single swap, gives the weight of a further transfer.
const SWAPS: usize = 5;
const USERS: usize = 2 * SWAPS;

#[test]
fn a_token_weighs_no_more_than_a_card_in_a_set_of_any_size() {
    let names: [String; USERS] = std::array::from_fn(|n| format!("user{n}"));
    let market: String = names.iter().map(|name| format!("users.{name}.holds.card_of_{name} = 1\n")).collect();
    let gallery = Gallery::at(Bank::native(&market));
    let cards: [ResourceId; USERS] = names.each_ref().map(|name| gallery.resource(&format!("card_of_{name}")));
    let tokens = names.each_ref().map(|name| {
        futures::executor::block_on(muac::fund(&gallery.chain, &gallery.operator, key(name).account(), 99)).unwrap();
        gallery.give(&gallery.apes, name)
    });
    let [small, large] = [USERS as u32, MAX_MEMBERS].map(|members| numbered(&gallery.apes, 1..=members));
    let first_page = gallery.estimate("alice", upload(&large, 0, 1)).consumed;
    let hundred_pages = gallery.estimate("alice", upload(&large, 0, 101)).consumed;
    [&small, &large].into_iter().for_each(|set| gallery.store(set));

    // Each user gets one more rule, for the swap with their neighbour.
    let mut next_rule = 0..;
    let mut further_transfer = |goods: [Good; USERS], terms: &dyn Fn(usize, usize) -> Terms| {
        (0..USERS).for_each(|n| _ = gallery.add_rule(&names[n], terms(n, n ^ 1)));
        let rule = next_rule.next();
        let leg = |n: usize| -> Leg<'_> { (&names[n], goods[n], &names[n ^ 1], rule, Some(n as u8 ^ 1)) };
        let weigh = |legs| gallery.estimate("dave", released_exchange(&Vec::from_iter((0..legs).map(leg)))).consumed;
        further(weigh(2), weigh(USERS), USERS as u64 - 2)
    };
    let card = further_transfer(cards.map(Good::Card), &|own, other| {
        Terms::new(&[Choice::Card(cards[own])], &[Choice::Card(cards[other])])
    });
    let goods = tokens.each_ref().map(|token| gallery.good(token));
    let token = further_transfer(goods, &|own, other| Terms::new(&[just(&tokens[own])], &[just(&tokens[other])]));
    let [collection, of_ten, of_many] = [any_of(&gallery.apes), any_in(&small), any_in(&large)].map(|any| {
        let any = [any];
        further_transfer(goods, &|own, _| Terms::new(&[just(&tokens[own])], &any))
    });
    let both_sides = further_transfer(goods, &|_, _| Terms::new(&[any_in(&small)], &[any_in(&large)]));
    let second_choice = further_transfer(goods, &|own, _| {
        Terms::new(&[just(&tokens[own])], &[Choice::Card(cards[own]), any_in(&large)])
    });

    let fresh = gallery.mint_in(&gallery.apes, "alice");
    let weigh = |user, message| gallery.estimate(user, message).consumed;
    let rows = [
        ("each further card, in swaps", card),
        ("each further token, in swaps", token),
        ("the same, for any of a collection", collection),
        ("the same, for any of 10", of_ten),
        ("the same, for any of 100,000", of_many),
        ("the same, as a second choice", second_choice),
        ("the same, with a set on each side", both_sides),
        ("add_tokens, one new token", weigh("alice", Message::add_tokens(std::slice::from_ref(&fresh)))),
        ("withdraw_token", weigh("user0", Message::withdraw_token(&tokens[0], 0))),
        (
            "change_token_rules, one new token",
            weigh("user0", Terms::new(&[just(&tokens[0])], &[just(&fresh)]).message()),
        ),
        ("store_set, the first page", first_page),
        ("each further page", further(first_page, hundred_pages, 100)),
    ];
    hold_against_snapshot(&rows.map(|(name, weight)| (name.to_owned(), weight)), "e2e-tests/token-weights.txt");
    let is_within = |weight: Weight, tenths: u64| {
        10 * weight.ref_time <= tenths * card.ref_time && 10 * weight.proof_size <= tenths * card.proof_size
    };
    assert!(is_within(token, 11), "{token:?} {card:?}");
    for through_set in [collection, of_ten, of_many, second_choice, both_sides] {
        assert!(is_within(through_set, 13), "{through_set:?} {card:?}");
    }
    assert_eq!(of_ten, of_many);
}

fn further(from: Weight, to: Weight, steps: u64) -> Weight {
    Weight { ref_time: (to.ref_time - from.ref_time) / steps, proof_size: (to.proof_size - from.proof_size) / steps }
}

#[test]
fn junk_adds_nothing_to_anothers_weight() {
    let gallery = Gallery::new();
    let (ape, cat) = (gallery.give(&gallery.apes, "alice"), gallery.give(&gallery.cats, "bob"));
    let (set, fresh) = (numbered(&gallery.cats, 1..=9), gallery.mint_in(&gallery.apes, "alice"));
    gallery.store(&set);
    let terms = Terms::new(&[any_of(&gallery.apes)], &[any_in(&set)]);
    let calls = [
        ("alice", terms.message()),
        ("bob", barter(&gallery, 0, &ape, &cat)),
        ("alice", Message::add_tokens(&[fresh])),
        ("alice", Message::withdraw_token(&ape, 0)),
    ];
    gallery.add_rule("alice", terms);
    let weights = || calls.each_ref().map(|(user, message)| gallery.estimate(user, message.clone()).consumed);
    let before = weights();

    // Charlie showers both with tokens, and stores sets of the same cat, whole and half.
    let (rogue, charlie) = (gallery.deploy(crate::ROGUE), key("charlie"));
    let junk = |number| {
        let token = Token { collection: rogue.address(), id: Id::U8(number) };
        gallery.send_to(&rogue, &charlie, Message::new("arrange", (charlie.account(), 0_u8)));
        gallery.send(&charlie, Message::add_tokens(std::slice::from_ref(&token)));
        let set = numbered(&gallery.cats, [1, 256 + u32::from(number)]);
        gallery.send(&charlie, upload(&set, 0, 1 + usize::from(number % 2)));
        gallery.add_rule("charlie", Terms::new(&[just(&token)], &[just(&ape), just(&cat), any_of(&gallery.apes)]));
        ("charlie", gallery.good(&token), ["alice", "bob"][usize::from(number % 2)], None, None)
    };
    gallery.send(&charlie, released_exchange(&Vec::from_iter((0..40).map(junk))));
    assert_eq!(weights(), before);
}
