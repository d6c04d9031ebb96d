//! A set of tokens, in the pages and with the digest that the vault knows it by.

use std::collections::BTreeMap;

use muac_chain::{Account, blake2_256};
use muac_interface::psp34::Id;
use muac_interface::tokens::{Digest, END_OF_SET, PageBits, SetPage, has_bit};
use parity_scale_codec::Encode;

use crate::Token;

/// Tokens of one collection. The same members always give the same [digest](Self::digest).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TokenSet {
    collection: Account,
    /// By each page's first id.
    pages: BTreeMap<Id, PageBits>,
}

impl TokenSet {
    /// The members may come in any order, and with repeats.
    pub fn new(collection: Account, members: impl IntoIterator<Item = Id>) -> Self {
        let mut pages = BTreeMap::<Id, PageBits>::new();
        for id in members {
            let (first, number) = id.page();
            pages.entry(first).or_default()[usize::from(number / 8)] |= 1 << (number % 8);
        }
        Self { collection, pages }
    }

    /// As the vault has stored it.
    pub(crate) fn of_pages(collection: Account, pages: BTreeMap<Id, PageBits>) -> Self {
        Self { collection, pages }
    }

    /// The collection of its tokens.
    pub fn collection(&self) -> Account {
        self.collection
    }

    /// Whether the token is one of them.
    pub fn contains(&self, token: &Token) -> bool {
        let (first, number) = token.id.page();
        token.collection == self.collection && self.pages.get(&first).is_some_and(|bits| has_bit(bits, number))
    }

    /// Their ids, page by page.
    pub fn members(&self) -> impl Iterator<Item = Id> {
        self.pages.iter().flat_map(|(first, bits)| {
            (0..=u8::MAX).filter(|&number| has_bit(bits, number)).filter_map(|number| {
                let mut id = first.clone();
                id.replace_last_byte(number);
                // The page of the id without bytes has no other id, whatever its bits say.
                (id.page().1 == number).then_some(id)
            })
        })
    }

    /// Its pages, ascending.
    pub fn pages(&self) -> Vec<SetPage> {
        self.pages.iter().map(|(first, &bits)| SetPage { first: first.clone(), bits }).collect()
    }

    /// The link of each page, and then [`END_OF_SET`].
    pub fn links(&self) -> Vec<Digest> {
        let mut links = vec![END_OF_SET];
        for page in self.pages().iter().rev() {
            links.push(blake2_256(&(page, links[links.len() - 1]).encode()));
        }
        links.reverse();
        links
    }

    /// What rules name it by.
    pub fn digest(&self) -> Digest {
        blake2_256(&(self.collection, self.links()[0]).encode())
    }
}
