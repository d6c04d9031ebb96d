//! Sets of tokens. Each page of a set is an entry of its own, so a member is checked with one read in a set of any size.

use ink::env::{self, DefaultEnvironment};
use ink::prelude::vec::Vec;
use ink::primitives::AccountId;
use muac_interface::Token;
use muac_interface::money::MoneyError;
use muac_interface::tokens::{
    Criterion, Digest, END_OF_SET, FIRST_SET, MAX_MEMBERS, SetEntry, SetPage, Upload, has_bit,
};
use muac_verifier::ResourceId;

use crate::table::{CRITERION_IDS, SET_PAGES, SETS, UPLOADS, digest};
use crate::{criteria, custody, events};

/// Stores the next pages of the set with this digest. `rest` is the link of the page after them.
///
/// It skips pages that are stored already. Otherwise a stranger could spoil every call by sending one page ahead of it.
pub fn store(collection: AccountId, set_digest: Digest, pages: Vec<SetPage>, rest: Digest) -> Result<(), MoneyError> {
    if CRITERION_IDS.contains(&Criterion::Set(set_digest)) {
        return Ok(());
    }
    if pages.is_empty() {
        return Err(MoneyError::BadSet);
    }
    let begun = UPLOADS.get(&set_digest);
    let (mut link, mut new_pages) = (rest, 0);
    for (count, page) in (1..).zip(pages.iter().rev()) {
        link = digest(&(page, link));
        if begun.is_none_or(|upload| upload.next == link) {
            new_pages = count;
        }
    }
    let mut upload = match begun {
        Some(upload) if upload.collection == collection => upload,
        None if digest(&(collection, link)) == set_digest => {
            criteria::check_collection(collection)?;
            Upload { set: criteria::next_id(FIRST_SET)?, collection, members: 0, next: link }
        }
        _ => return Err(MoneyError::BadSet),
    };
    let old_pages = pages.len() - new_pages;
    for (position, page) in pages.into_iter().enumerate() {
        custody::check_id(&page.first)?;
        let key = (upload.set, Token { collection, id: page.first.clone() });
        if position < old_pages {
            SET_PAGES.get(&key).filter(|bits| *bits == page.bits).ok_or(MoneyError::BadSet)?;
            continue;
        }
        upload.members += page.bits.iter().map(|byte| byte.count_ones()).sum::<u32>();
        let is_repeated = SET_PAGES.insert(&key, &page.bits);
        if is_repeated || page.first.page().1 != 0 || upload.members > MAX_MEMBERS {
            return Err(MoneyError::BadSet);
        }
        env::emit_event::<DefaultEnvironment, _>(events::SetPageStored { set: upload.set, page });
    }
    // Without a new page, nothing has vouched for `rest`.
    if new_pages == 0 {
        return Ok(());
    }
    if rest == END_OF_SET {
        UPLOADS.remove(&set_digest);
        SETS.insert(&upload.set, &SetEntry { collection, digest: Some(set_digest) });
        criteria::publish(upload.set, Criterion::Set(set_digest), collection);
    } else {
        UPLOADS.insert(&set_digest, &Upload { next: rest, ..upload });
    }
    Ok(())
}

/// Whether the token is one of those that the id of a collection or a set stands for.
pub fn contains(set: ResourceId, token: &Token<AccountId>) -> bool {
    if set.0 < FIRST_SET {
        return SETS.get(&set).is_some_and(|entry| entry.collection == token.collection);
    }
    let (first, number) = token.id.page();
    let bits = SET_PAGES.get(&(set, Token { collection: token.collection, id: first }));
    bits.is_some_and(|bits| has_bit(&bits, number))
}
