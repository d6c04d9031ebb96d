//! Storing a set of tokens: its digest fixes every page, whoever sends them.

use futures::executor::block_on;
use muac::chain::{Account, blake2_256};
use muac::interface::VaultError;
use muac::interface::money::MoneyError;
use muac::interface::psp34::Id;
use muac::interface::storage::{SET_PAGES, UPLOADS};
use muac::interface::tokens::{Criterion, END_OF_SET, MAX_MEMBERS, SetPage};
use muac::{Collection, Message, Token, TokenSet};
use muac_e2e_tests::table::{account, key};
use parity_scale_codec::Encode;

use crate::callback::ASKING;
use crate::events::Follower;
use crate::gallery::{Choice, Gallery, PIN, Terms, any_in, just, numbered, upload};
use crate::tokens::barter;

/// One member on each of five pages.
fn five_pages(gallery: &Gallery) -> TokenSet {
    numbered(&gallery.apes, (0..5).map(|page| 256 * page + 2))
}

fn is_stored(gallery: &Gallery, set: &TokenSet) -> bool {
    gallery.id_of(Criterion::Set(set.digest())).is_some()
}

#[test]
fn a_stranger_can_finish_a_set_and_no_rule_names_it_before() {
    let gallery = Gallery::new();
    let (set, mut follower) = (five_pages(&gallery), Follower::new(&gallery));
    let bid = Terms::new(&[Choice::Card(PIN)], &[any_in(&set)]);
    for (user, start, end) in [("alice", 0, 2), ("bob", 2, 3), ("charlie", 3, 5)] {
        assert_eq!(gallery.money_refusal("alice", bid.message()), MoneyError::NoSuchSet);
        gallery.send(&key(user), upload(&set, start, end));
        follower.catch_up(&gallery);
    }
    gallery.add_rule("alice", bid);
    let before = gallery.storage();
    assert!(gallery.send(&key("bob"), upload(&set, 0, 5)).events.is_empty() && gallery.storage() == before);
}

#[test]
fn pages_that_a_stranger_sends_ahead_spoil_no_call() {
    let gallery = Gallery::new();
    let set = five_pages(&gallery);
    // Each call stores, and tells of, the pages that are new.
    for (user, start, end, new_pages) in [("bob", 0, 1, 1), ("alice", 0, 2, 1), ("bob", 2, 4, 2), ("alice", 2, 3, 0)] {
        assert_eq!(gallery.send(&key(user), upload(&set, start, end)).events.len(), new_pages);
    }
    // Pages that are stored already can't end the set early.
    gallery.send(&key("bob"), Message::store_set(set.collection(), set.digest(), &set.pages()[..4], END_OF_SET));
    assert!(!is_stored(&gallery, &set));
    gallery.send(&key("alice"), upload(&set, 3, 5));
    let id = gallery.id_of(Criterion::Set(set.digest())).unwrap();
    let entries = |table: u32| gallery.storage().into_iter().filter(move |it| it.1.starts_with(&table.encode()));
    let entry = |page: SetPage| {
        (gallery.vault.address(), (SET_PAGES, id, set.collection(), page.first).encode(), page.bits.into())
    };
    assert!(entries(SET_PAGES).eq(set.pages().into_iter().map(entry)) && entries(UPLOADS).next().is_none());
}

#[test]
fn no_other_page_gets_into_a_set() {
    let gallery = Gallery::new();
    let set = five_pages(&gallery);
    let (pages, links, apes) = (set.pages(), set.links(), set.collection());
    let call = |collection, pages: &[SetPage], rest| Message::store_set(collection, set.digest(), pages, rest);
    let forged = |at: usize| SetPage { bits: [0xFF; 32], ..pages[at].clone() };
    // First to begin the set, and then to go on with it.
    for next in [0, 2] {
        for message in [
            call(apes, &[forged(next)], links[next + 1]),
            call(apes, &[forged(0), pages[next].clone()], links[next + 1]),
            call(apes, &pages[next..=next], END_OF_SET),
            call(apes, &pages[next + 1..], END_OF_SET),
            call(apes, &[], links[next]),
            call(apes, &[], END_OF_SET),
            call(gallery.cats.address(), &pages[next..], END_OF_SET),
        ] {
            assert_eq!(gallery.money_refusal("bob", message), MoneyError::BadSet);
        }
        gallery.send(&key("alice"), upload(&set, next, next + 2));
    }
    assert!(!is_stored(&gallery, &set));
}

#[test]
fn a_set_that_its_own_digest_vouches_for_must_still_be_well_formed() {
    let gallery = Gallery::new();
    let whole = |collection: Account, pages: &[SetPage]| {
        let link = pages.iter().rev().fold(END_OF_SET, |link, page| blake2_256(&(page, link).encode()));
        Message::store_set(collection, blake2_256(&(collection, link).encode()), pages, END_OF_SET)
    };
    let (apes, page) = (gallery.apes.address(), |first| SetPage { first, bits: [1; 32] });
    for (message, error) in [
        (whole(apes, &[]), MoneyError::BadSet),
        (whole(apes, &[page(Id::U32(1))]), MoneyError::BadSet),
        (whole(apes, &[page(Id::U32(0)), page(Id::U32(0))]), MoneyError::BadSet),
        (whole(apes, &[page(Id::Bytes(vec![0; 65]))]), VaultError::IdTooLong.into()),
        (whole(apes, &Vec::from_iter((0..257).map(|it| page(Id::U32(256 * it))))), VaultError::BatchTooLarge.into()),
        (whole(account("bob"), &[page(Id::U32(0))]), VaultError::NotACollection.into()),
    ] {
        assert_eq!(gallery.money_refusal("alice", message), error);
    }
}

#[test]
fn a_set_has_at_most_a_hundred_thousand_members() {
    let gallery = Gallery::new();
    let [most, more] = [MAX_MEMBERS, MAX_MEMBERS + 1].map(|members| numbered(&gallery.apes, 0..members));
    gallery.store(&most);
    assert!(is_stored(&gallery, &most));
    gallery.send(&key("alice"), upload(&more, 0, 200));
    gallery.send(&key("alice"), upload(&more, 200, 390));
    assert_eq!(gallery.money_refusal("alice", upload(&more, 390, 391)), MoneyError::BadSet);
    assert!(gallery.storage().iter().all(|(_, key, value)| key.len() + value.len() < 256), "an entry has grown");
}

#[test]
fn a_member_has_just_its_id_in_every_form_of_id() {
    let gallery = Gallery::new();
    let (collection, bob) = (gallery.deploy(ASKING), key("bob"));
    let bytes = |bytes: &[u8]| Id::Bytes(bytes.into());
    let members =
        [Id::U8(255), Id::U16(256), Id::U32(7), Id::U64(u64::MAX), Id::U128(1 << 100), bytes(&[]), bytes(&[9; 64])];
    let others = [Id::U8(254), Id::U16(0), Id::U64(7), Id::U32(263), Id::U128(0), bytes(&[0]), bytes(&[9; 63])];
    let set = TokenSet::new(collection.address(), members.clone());
    gallery.store(&set);
    let ape = gallery.give(&gallery.apes, "alice");
    gallery.add_rule("alice", Terms::new(&[just(&ape)], &[any_in(&set)]));
    gallery.send_to(&collection, &bob, Collection::approve(gallery.vault.address(), None));
    let pays = |id: Id| {
        gallery.send_to(&collection, &bob, Message::new("mint", (bob.account(), &id)));
        let token = Token { collection: collection.address(), id };
        gallery.send(&bob, Message::add_tokens(std::slice::from_ref(&token)));
        let pays = block_on(gallery.vault.prepare(bob.account(), barter(&gallery, 0, &ape, &token))).is_ok();
        assert_eq!(pays, set.contains(&token));
        pays
    };
    assert_eq!([members.map(pays), others.map(pays)], [[true; 7], [false; 7]]);
}
