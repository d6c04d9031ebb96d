//! Tokens as themselves: their custody, the rules that name them, and what the signer of an exchange can bind.

use std::slice::from_ref;

use futures::executor::block_on;
use muac::chain::Account;
use muac::interface::VaultError;
use muac::interface::money::MoneyError;
use muac::interface::psp34::Id;
use muac::interface::tokens::{Criterion, FIRST_TOKEN, Shown};
use muac::verifier::{MAX_SETS, Malformed, Refusal, ResourceId, RuleFault, RuleId};
use muac::{Collection, Message, Token};
use muac_e2e_tests::table::{account, key};
use muac_reference::Good::{Card, Money};

use crate::events::Follower;
use crate::gallery::{Choice, Gallery, PIN, Terms, any_in, any_of, just, numbered, set_of};
use crate::payments::{Leg, exchange, proof, released_exchange, swap};

/// Bob offers the second token for the first, which this rule of alice's gives.
pub fn barter(gallery: &Gallery, rule: u32, hers: &Token, his: &Token) -> Message {
    let (hers, his) = (gallery.good(hers), gallery.good(his));
    released_exchange(&[("alice", hers, "bob", Some(rule), Some(1)), ("bob", his, "alice", None, None)])
}

pub const NOT_THE_PRICE: VaultError = VaultError::Unfair(Refusal::NotThePrice { instance: 0, transfer: 1 });

#[test]
fn two_players_swap_tokens_without_the_operator() {
    let gallery = Gallery::new();
    let mut follower = Follower::new(&gallery);
    let (ape, cat) = (gallery.give(&gallery.apes, "alice"), gallery.mint_in(&gallery.cats, "bob"));
    gallery.add_rule("alice", Terms::new(&[just(&ape)], &[just(&cat)]));
    follower.catch_up(&gallery);
    let (swap, id) = (barter(&gallery, 0, &ape, &cat), gallery.id(&cat));
    assert_eq!(gallery.refusal(&key("bob"), swap.clone()), VaultError::Unfair(Refusal::NotHeld { transfer: 1 }));
    gallery.send(&key("bob"), Message::add_tokens(from_ref(&cat)));
    let other = gallery.give(&gallery.cats, "bob");
    assert_eq!(gallery.refusal(&key("bob"), barter(&gallery, 0, &ape, &other)), NOT_THE_PRICE);
    follower.catch_up(&gallery);

    gallery.send(&key("bob"), swap.clone());
    follower.catch_up(&gallery);
    assert_eq!([&ape, &cat].map(|it| gallery.holder(it)), ["bob", "alice"].map(|it| Some(account(it))));
    assert_eq!(gallery.refusal(&key("bob"), swap), VaultError::Unfair(Refusal::NotHeld { transfer: 0 }));
    let seen_by = |user: &str| -> (u32, Option<Token>) {
        (
            block_on(gallery.vault.query(Message::new("holding", (account(user), id)))).unwrap(),
            block_on(gallery.vault.query(Message::new("token_at", (account(user), id, 0_u32)))).unwrap(),
        )
    };
    assert_eq!(["alice", "bob"].map(seen_by), [(1, Some(cat.clone())), (0, None)]);

    for (user, message) in [
        ("bob", Message::withdraw_resource(id)),
        ("bob", Message::withdraw_token(&cat, 0)),
        ("ferdie", Message::withdraw_token(&cat, 0)),
        ("alice", Message::withdraw_token(&cat, 1)),
    ] {
        assert_eq!(gallery.refusal(&key(user), message), VaultError::NotHeld);
    }
    gallery.send(&key("alice"), Message::withdraw_resource(id));
    gallery.send(&key("bob"), Message::withdraw_token(&ape, 0));
    follower.catch_up(&gallery);
    assert_eq!([&ape, &cat].map(|it| gallery.owner_of(it)), ["bob", "alice"].map(|it| Some(account(it))));
    assert_eq!([&ape, &cat].map(|it| gallery.holder(it)), [None; 2]);
    assert_eq!(gallery.refusal(&key("alice"), Message::withdraw_resource(id)), VaultError::NotHeld);

    // It keeps its id, so rules that name it go on applying.
    gallery.send_to(&gallery.cats, &key("alice"), Collection::approve(gallery.vault.address(), None));
    gallery.send(&key("alice"), Message::add_tokens(from_ref(&cat)));
    assert_eq!((gallery.id(&cat), gallery.holder(&cat)), (id, Some(account("alice"))));
}

#[test]
fn only_its_owner_deposits_a_token_and_only_once() {
    let gallery = Gallery::new();
    let (ape, his) = (gallery.mint_in(&gallery.apes, "alice"), gallery.mint_in(&gallery.apes, "bob"));
    let in_collection = |collection| Token { collection, ..ape.clone() };
    let with_id = |id| Token { id, ..ape.clone() };
    let refused: [(Vec<Token>, MoneyError); 8] = [
        (vec![ape.clone(), his], VaultError::NotTokenOwner.into()),
        (vec![ape.clone(), ape.clone()], VaultError::AlreadyDeposited.into()),
        (vec![ape.clone(); 257], VaultError::BatchTooLarge.into()),
        (vec![with_id(Id::U32(99))], MoneyError::NoSuchToken),
        (vec![with_id(Id::U8(1))], MoneyError::NoSuchToken),
        (vec![with_id(Id::Bytes(vec![1; 65]))], VaultError::IdTooLong.into()),
        (vec![in_collection(account("bob"))], VaultError::NotACollection.into()),
        (vec![in_collection(gallery.vault.address())], VaultError::NotACollection.into()),
    ];
    for (tokens, error) in refused {
        assert_eq!(gallery.money_refusal("alice", Message::add_tokens(&tokens)), error);
    }
    gallery.send_to(&gallery.apes, &key("alice"), Collection::revoke_all(gallery.vault.address()));
    assert_eq!(gallery.refusal(&key("alice"), Message::add_tokens(&[ape])), VaultError::TransferRefused);
}

#[test]
fn a_token_is_in_the_vault_as_a_card_or_as_itself_and_never_as_both() {
    let gallery = Gallery::new();
    let (alice, bob, ape) = (key("alice"), key("bob"), gallery.give(&gallery.apes, "alice"));
    let pin = gallery.mint("bob", PIN, 1).remove(0);
    gallery.add_rule("alice", Terms::new(&[just(&ape)], &[just(&pin), any_of(&gallery.cards)]));
    gallery.add_rule("alice", Terms::new(&[just(&ape)], &[Choice::Card(PIN)]));
    let for_a_card = |rule| {
        let ape = gallery.good(&ape);
        released_exchange(&[("alice", ape, "bob", Some(rule), Some(1)), ("bob", Card(PIN), "alice", None, None)])
    };
    let not_held = VaultError::Unfair(Refusal::NotHeld { transfer: 1 });

    gallery.send(&bob, Message::add_resource(&pin, PIN));
    assert_eq!(gallery.refusal(&bob, Message::add_tokens(from_ref(&pin))), VaultError::AlreadyDeposited);
    assert_eq!(gallery.refusal(&bob, Message::withdraw_resource(gallery.id(&pin))), VaultError::NotHeld);
    assert_eq!(gallery.refusal(&bob, barter(&gallery, 0, &ape, &pin)), not_held);
    assert_eq!(gallery.refusal(&bob, for_a_card(0)), NOT_THE_PRICE);
    gallery.send(&bob, Message::withdraw_token(&pin, 0));

    gallery.send(&bob, Message::add_tokens(from_ref(&pin)));
    assert_eq!(gallery.refusal(&bob, Message::add_resource(&pin, PIN)), VaultError::AlreadyDeposited);
    assert_eq!(gallery.refusal(&bob, for_a_card(1)), not_held);
    assert_eq!(gallery.refusal(&bob, barter(&gallery, 1, &ape, &pin)), NOT_THE_PRICE);
    // The operator has no say in it any more.
    let relabel = Message::label_tokens(&[(pin.clone(), None)]);
    assert_eq!(gallery.refusal(&gallery.operator, relabel), VaultError::AlreadyDeposited);
    gallery.send(&gallery.operator, Message::set_collection(gallery.cards.address(), None));
    gallery.send(&bob, barter(&gallery, 0, &ape, &pin));
    gallery.send(&alice, Message::withdraw_token(&pin, 0));
    assert_eq!(gallery.owner_of(&pin), Some(alice.account()));
}

#[test]
fn the_messages_for_cards_take_no_id_of_a_token_or_a_set() {
    let gallery = Gallery::new();
    let (ape, pin) = (gallery.give(&gallery.apes, "alice"), gallery.mint("alice", PIN, 1).remove(0));
    let set = set_of(&[&ape]);
    gallery.store(&set);
    gallery.add_rule("alice", Terms::new(&[just(&pin)], &[any_of(&gallery.apes)]));
    let criteria = [Criterion::Token(pin.clone()), Criterion::Collection(ape.collection), Criterion::Set(set.digest())];
    for id in criteria.map(|criterion| gallery.id_of(criterion).unwrap()) {
        let (first, further) = (swap(&[Card(PIN)], &[Card(id)]), swap(&[Card(PIN), Card(id)], &[Card(PIN)]));
        let messages = [
            Message::change_rules(&[], from_ref(&first.choices.rule), None),
            Message::change_choice_rules(&[], from_ref(&further.choices), None),
            Message::change_full_rules(&[], &[first], None),
            Message::change_full_rules(&[], &[further], None),
            // The operator would pay that price with a token of their choosing.
            Message::label_tokens(&[(pin.clone(), Some(id))]),
            Message::set_collection(pin.collection, Some(muac::interface::storage::Collection { resource: Some(id) })),
            Message::seal_resources(&[id]),
        ];
        for message in messages {
            assert_eq!(gallery.refusal(&gallery.operator, message), VaultError::UnknownResource);
        }
        assert_eq!(gallery.refusal(&key("alice"), Message::add_resource(&pin, id)), VaultError::WrongResource);
    }
}

#[test]
fn a_bid_for_a_collection_takes_later_mints_and_no_look_alike() {
    let gallery = Gallery::new();
    gallery.deposit("alice", 100);
    gallery.add_rule("alice", Terms::new(&[Choice::Money(20)], &[any_of(&gallery.apes)]).with_limit(2));
    let sale = |token: &Token, rule| {
        gallery.add_rule("bob", Terms::new(&[just(token)], &[Choice::Money(15)]));
        let token = gallery.good(token);
        exchange(&[("alice", Money(15), "bob", Some(0), Some(1)), ("bob", token, "alice", Some(rule), Some(0))], 0)
    };
    let cat = gallery.give(&gallery.cats, "bob");
    let refusal = gallery.refusal(&key("dave"), sale(&cat, 0));
    assert!(matches!(refusal, VaultError::Unfair(Refusal::NotThePrice { transfer: 1, .. })), "{refusal:?}");
    let apes = [(); 3].map(|()| gallery.give(&gallery.apes, "bob"));
    assert_eq!(apes[0].id, cat.id);
    gallery.send(&key("dave"), sale(&apes[0], 1));
    gallery.send(&key("dave"), sale(&apes[1], 2));
    let refusal = gallery.refusal(&key("dave"), sale(&apes[2], 3));
    assert!(matches!(refusal, VaultError::Unfair(Refusal::LimitReached { .. })), "{refusal:?}");
    assert_eq!(apes.map(|it| gallery.holder(&it)), ["alice", "alice", "bob"].map(|it| Some(account(it))));
    assert_eq!(["alice", "bob"].map(|user| gallery.balance(user)), [70, 30]);
}

#[test]
fn sets_stand_beside_other_choices_in_any_order() {
    let gallery = Gallery::new();
    let hers = gallery.give(&gallery.apes, "alice");
    let [named, crowned, hatted, plain] = [(); 4].map(|()| gallery.give(&gallery.apes, "bob"));
    let cats = [(); 3].map(|()| gallery.give(&gallery.cats, "bob"));
    let (crowns, hats) = (set_of(&[&crowned]), set_of(&[&hatted]));
    [&crowns, &hats].into_iter().for_each(|set| gallery.store(set));
    let choices = [any_in(&hats), any_in(&crowns), just(&cats[0]), just(&named), Choice::Card(PIN), Choice::Money(5)];
    // Each of the sets and tokens is the first that is signed once, and so is the card.
    for rule in 0..5 {
        let mut choices = choices[rule as usize..].to_vec();
        choices.rotate_right(rule as usize % 2);
        gallery.add_rule("alice", Terms::new(&[any_of(&gallery.apes)], &choices));
        let accepts = |his| block_on(gallery.vault.prepare(account("bob"), barter(&gallery, rule, &hers, his))).is_ok();
        assert_eq!([&hatted, &crowned, &cats[0], &named].map(accepts), [0, 1, 2, 3].map(|at| at >= rule));
        // The second and the third cat have the ids of the named ape and of the crowned one.
        for his in [&plain, &cats[1], &cats[2]] {
            assert_eq!(gallery.refusal(&key("bob"), barter(&gallery, rule, &hers, his)), NOT_THE_PRICE);
        }
    }
    let her_cat = gallery.give(&gallery.cats, "alice");
    let not_promised = VaultError::Unfair(Refusal::NotPromised { instance: 0, transfer: 0 });
    assert_eq!(gallery.refusal(&key("bob"), barter(&gallery, 0, &her_cat, &crowned)), not_promised);
    gallery.send(&key("bob"), barter(&gallery, 0, &hers, &crowned));
    assert_eq!([&hers, &crowned].map(|it| gallery.holder(it)), ["bob", "alice"].map(|it| Some(account(it))));
}

#[test]
fn three_of_any_cat_are_three_cats() {
    let gallery = Gallery::new();
    let (hers, his) = (gallery.give(&gallery.apes, "alice"), gallery.give(&gallery.apes, "bob"));
    let [a, b, c] = [(); 3].map(|()| gallery.give(&gallery.cats, "bob"));
    gallery.add_rule("alice", Terms::new(&[just(&hers)], &[any_of(&gallery.cats)]).with_price_count(3));
    let paid_with = |tokens: &[&Token]| {
        let offers = tokens.iter().map(|token| ("bob", gallery.good(token), "alice", None, None));
        let legs = Vec::from_iter([("alice", gallery.good(&hers), "bob", Some(0), None)].into_iter().chain(offers));
        let (mut proof, changes, _) = proof(&legs);
        proof.instances[0].payments = (1..legs.len() as u8).collect();
        Message::exchange(&proof, &changes)
    };
    for (tokens, refusal) in [
        (&[&a, &b][..], Refusal::WrongShape { instance: 0 }),
        (&[&a, &b, &a], Refusal::NotHeld { transfer: 3 }),
        (&[&a, &b, &his], Refusal::NotThePrice { instance: 0, transfer: 3 }),
    ] {
        assert_eq!(gallery.refusal(&key("bob"), paid_with(tokens)), VaultError::Unfair(refusal));
    }
    gallery.send(&key("bob"), paid_with(&[&c, &a, &b]));
    assert_eq!([a, b, c].map(|it| gallery.holder(&it)), [Some(account("alice")); 3]);
}

#[test]
fn a_token_may_be_passed_on_but_not_given_twice_and_a_set_never() {
    let gallery = Gallery::new();
    let ape = gallery.give(&gallery.apes, "alice");
    gallery.add_rule("bob", Terms::new(&[any_of(&gallery.apes)], &[any_of(&gallery.apes)]));
    let (token, any) = (gallery.good(&ape), Card(gallery.id_of(Criterion::Collection(ape.collection)).unwrap()));
    let gift = |good, to| -> Leg<'_> { ("alice", good, to, None, None) };
    let passed_on = |paid_by| -> Leg<'_> { ("bob", token, "charlie", Some(0), Some(paid_by)) };
    for (legs, transfer) in [
        (vec![gift(token, "bob"), gift(token, "charlie")], 1),
        (vec![passed_on(1), gift(token, "bob")], 0),
        (vec![gift(any, "bob")], 0),
        (vec![gift(Card(ResourceId(FIRST_TOKEN + 99)), "bob")], 0),
    ] {
        let refusal = gallery.refusal(&key("alice"), released_exchange(&legs));
        assert_eq!(refusal, VaultError::Unfair(Refusal::NotHeld { transfer }));
    }
    gallery.send(&key("alice"), released_exchange(&[gift(token, "bob"), passed_on(0)]));
    assert_eq!(gallery.holder(&ape), Some(account("charlie")));
}

#[test]
fn what_a_rule_with_tokens_may_not_say() {
    let gallery = Gallery::new();
    let ape = gallery.give(&gallery.apes, "alice");
    let sets = Vec::from_iter((0..MAX_SETS as u32).map(|number| numbered(&gallery.apes, [number])));
    sets.iter().for_each(|set| gallery.store(set));
    let (sets, apes) = (Vec::from_iter(sets.iter().map(any_in)), any_of(&gallery.apes));
    let price = |choices: &[Choice]| Terms::new(&[Choice::Card(PIN)], choices);
    let with_criteria = |count| Terms { criteria: vec![Criterion::Token(ape.clone()); count], ..price(&[just(&ape)]) };
    let among_choices = MoneyError::BadRule(RuleFault::CountedSetAmongChoices);
    for (terms, error) in [
        (price(&[just(&ape)]).with_price_count(2), MoneyError::BadRule(RuleFault::CountedToken)),
        (price(&[apes.clone(), Choice::Card(PIN)]).with_price_count(2), among_choices),
        (price(&[apes.clone(), Choice::Money(1)]).with_price_count(2), among_choices),
        (price(&[&sets[..], &[apes]].concat()), MoneyError::BadRule(RuleFault::TooManySets)),
        (price(&[just(&ape), just(&ape)]), VaultError::BadRule(Malformed::BadTerm).into()),
        (price(&[just(&ape), Choice::Card(ResourceId(1))]), VaultError::UnknownResource.into()),
        (price(&[just(&Token { id: Id::U64(1), ..ape.clone() })]), MoneyError::NoSuchToken),
        (price(&[any_in(&numbered(&gallery.apes, [99]))]), MoneyError::NoSuchSet),
        (price(&[Choice::Tokens(Criterion::Collection(account("bob")))]), VaultError::NotACollection.into()),
        // The vault's own id for the token is just what the rule has. It counts only as a position.
        (with_criteria(0), VaultError::UnknownResource.into()),
        (with_criteria(257), VaultError::BatchTooLarge.into()),
    ] {
        assert_eq!(gallery.money_refusal("alice", terms.message()), error);
    }
    gallery.add_rule("alice", price(&sets));
}

#[test]
fn the_signer_binds_the_copies_and_a_deadline() {
    let gallery = Gallery::new();
    let (bob, ape) = (key("bob"), gallery.give(&gallery.apes, "bob"));
    let shown_pin = gallery.mint_and_deposit("alice", PIN, 1).remove(0);
    gallery.add_rule("alice", Terms::new(&[Choice::Card(PIN)], &[just(&ape)]));
    let (proof, changes, payments) =
        proof(&[("alice", Card(PIN), "bob", Some(0), Some(1)), ("bob", gallery.good(&ape), "alice", None, None)]);
    let as_shown = |cards: &[&Token], deadline| {
        let shown = Shown { cards: cards.iter().copied().cloned().collect(), deadline };
        Message::exchange_as_shown(&proof, &changes, &payments, 0, &shown)
    };
    let now = 1_800_000_000_000;
    gallery.embedded.set_time(now);
    // Alice slips another copy on top.
    let other_pin = gallery.mint_and_deposit("alice", PIN, 1).remove(0);
    for cards in [&[&shown_pin][..], &[], &[&other_pin, &ape], &[&other_pin, &other_pin]] {
        assert_eq!(gallery.money_refusal("bob", as_shown(cards, now)), MoneyError::NotAsShown);
    }
    gallery.send(&key("alice"), Message::withdraw_resource(PIN));
    assert_eq!(gallery.money_refusal("bob", as_shown(&[&shown_pin], now - 1)), MoneyError::Overdue);
    gallery.send(&bob, as_shown(&[&shown_pin], now));
    gallery.send(&bob, Message::withdraw_resource(PIN));
    assert_eq!(gallery.owner_of(&shown_pin), Some(bob.account()));
}

#[test]
fn what_is_shown_is_the_signers_own_cards_in_their_order() {
    let gallery = Gallery::new();
    let [first, second] = gallery.mint_and_deposit("bob", PIN, 2).try_into().unwrap();
    gallery.add_rule("alice", Terms::new(&[Choice::Card(PIN)], &[Choice::Card(PIN)]));
    let (proof, changes, payments) = proof(&[
        ("alice", Card(PIN), "charlie", Some(0), Some(1)),
        ("bob", Card(PIN), "alice", None, None),
        ("bob", Card(PIN), "charlie", None, None),
    ]);
    let as_shown = |cards: [&Token; 2]| {
        let shown = Shown { cards: cards.map(Token::clone).into(), deadline: u64::MAX };
        Message::exchange_as_shown(&proof, &changes, &payments, 0, &shown)
    };
    assert_eq!(gallery.money_refusal("bob", as_shown([&first, &second])), MoneyError::NotAsShown);
    gallery.send(&key("bob"), as_shown([&second, &first]));
}

#[test]
fn settling_tokens_takes_no_storage_deposit() {
    let gallery = Gallery::new();
    let (ape, cat) = (gallery.give(&gallery.apes, "alice"), gallery.give(&gallery.cats, "bob"));
    let set = set_of(&[&ape]);
    gallery.store(&set);
    let terms = Terms::new(&[just(&ape)], &[any_of(&gallery.cats)]).with_limit(1);
    gallery.add_rule("bob", Terms::new(&[just(&cat)], &[any_in(&set)]).with_limit(3));
    gallery.add_rule("alice", terms);
    let removal = Message::change_rules(&[RuleId(0)], &[], None);
    let refund = gallery.estimate("alice", removal.clone()).deposit;
    let (ape, cat) = (gallery.good(&ape), gallery.good(&cat));
    let swap = released_exchange(&[("alice", ape, "bob", Some(0), Some(1)), ("bob", cat, "alice", Some(0), Some(0))]);
    assert_eq!(gallery.estimate("dave", swap.clone()).deposit, 0);
    gallery.send(&key("dave"), swap);
    assert!(refund < 0 && gallery.estimate("alice", removal).deposit == refund);
}

/// The most memory that tokens can ask for: 256 with the longest ids, each found in the last of eight sets on both sides.
#[test]
fn the_largest_exchange_of_tokens_fits_the_memory() {
    let gallery = Gallery::new();
    let collection = gallery.deploy(crate::callback::ASKING);
    let token = |number: u8| Token {
        collection: collection.address(),
        id: Id::Bytes([[7; 63].as_slice(), &[number]].concat()),
    };
    let tokens = Vec::from_iter((0..=u8::MAX).map(token));
    let set = set_of(&Vec::from_iter(&tokens));
    let decoys = (1..MAX_SETS as u32).map(|number| numbered(&collection, [number]));
    // The vault tries the set with the lowest id, and then goes down from the highest.
    let mut sets = Vec::from_iter(decoys);
    sets.insert(1, set);
    sets.iter().for_each(|set| gallery.store(set));
    let sets = Vec::from_iter(sets.iter().map(any_in));
    for (user, own) in ["alice", "bob"].into_iter().zip(tokens.chunks(128)) {
        gallery.send_to(&collection, &key(user), Collection::approve(gallery.vault.address(), None));
        for token in own {
            gallery.send_to(&collection, &key(user), Message::new("mint", (account(user), &token.id)));
        }
        own.chunks(32).for_each(|batch| _ = gallery.send(&key(user), Message::add_tokens(batch)));
        let Terms { criteria, mut rule } = Terms::new(&sets, &sets).with_limit(1);
        rule.choices.rule.named = (1..=16).map(|it| Account([it; 32])).collect();
        for _ in 0..4 {
            gallery.send(&key(user), Message::change_token_rules(&[], &criteria, &vec![rule.clone(); 32], None));
        }
    }
    let first = gallery.id(&tokens[0]).0;
    let leg = |at: u8| -> Leg<'_> {
        let (from, to) = if at < 128 { ("alice", "bob") } else { ("bob", "alice") };
        (from, Card(ResourceId(first + u32::from(at))), to, Some(u32::from(at % 128)), Some(at ^ 128))
    };
    gallery.send(&key("dave"), released_exchange(&Vec::from_iter((0..=u8::MAX).map(leg))));
    assert_eq!([0, 255].map(|at| gallery.holder(&tokens[at])), ["bob", "alice"].map(|it| Some(account(it))));
}
