//! Tokens that trade as themselves, and sets of them. All of it is since version 4.
//!
//! A token, a collection and a set each get a [`ResourceId`] when someone first names them, and keep it for good.
//! The id's upper bits say which of the three it is, so that the vault needs no read to tell.

use alloc::vec::Vec;

use muac_verifier::{ResourceId, ResourceKind, Timestamp};
use parity_scale_codec::{Decode, Encode};

use crate::psp34::Id;
use crate::{DepositId, Token};

/// The ids of tokens start here. Those of cards lie below.
pub const FIRST_TOKEN: u32 = 0x8000_0000;
/// The ids that stand for any token of a collection start here.
pub const FIRST_COLLECTION: u32 = 0xC000_0000;
/// The ids that stand for any member of a set start here.
pub const FIRST_SET: u32 = 0xE000_0000;
/// The bits of such an id that count tokens, collections and sets together, in the order in which they were named.
pub const SERIAL_BITS: u32 = 0x1FFF_FFFF;
/// The most members of a set.
pub const MAX_MEMBERS: u32 = 100_000;
/// The longest name of a collection. An address is longer, so no name can pose as one.
pub const MAX_COLLECTION_NAME_BYTES: usize = 32;
/// What follows the last page of a set.
pub const END_OF_SET: Digest = [0; 32];

/// A BLAKE2-256 hash.
pub type Digest = [u8; 32];
/// Bit `n % 8` of byte `n / 8` is set if the page's id number `n` is a member.
pub type PageBits = [u8; 32];

/// What one of the vault's ids stands for.
pub fn kind(resource: ResourceId) -> ResourceKind {
    match resource.0 {
        ..FIRST_TOKEN | u32::MAX => ResourceKind::Card,
        FIRST_TOKEN..FIRST_COLLECTION => ResourceKind::Token,
        FIRST_COLLECTION.. => ResourceKind::Set,
    }
}

/// Whether a collection may have this name: a letter, and then letters, digits and `_`, all in ASCII.
pub fn is_collection_name(name: &str) -> bool {
    name.len() <= MAX_COLLECTION_NAME_BYTES
        && name.as_bytes().first().is_some_and(u8::is_ascii_alphabetic)
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

/// Which tokens a rule means. It holds no name, so nobody can change its meaning.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub enum Criterion<A> {
    /// This one.
    Token(Token<A>),
    /// Any of the collection at this address.
    Collection(A),
    /// Any member of the stored set with this digest. [`SetPage`] says how a digest is made.
    Set(Digest),
}

/// A token that has an id of its own.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct TokenEntry<A> {
    /// Which token it is.
    pub token: Token<A>,
    /// Whose it is, while it is deposited as itself.
    pub held: Option<Held<A>>,
}

/// Whose a deposited token is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Held<A> {
    /// Who may withdraw it.
    pub holder: A,
    /// Its stay in the vault.
    pub deposit: DepositId,
}

/// A collection or a set that has an id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct SetEntry<A> {
    /// The collection of its tokens.
    pub collection: A,
    /// The set's digest, or `None` for the whole collection.
    pub digest: Option<Digest>,
}

/// The members of a set among 256 ids that differ only in their last byte.
///
/// A set is a list of pages. Each has a *link*, which is the hash of `(page, the next page's link)`, with
/// [`END_OF_SET`] after the last. The set's digest is the hash of `(collection, the first page's link)`. So a digest
/// fixes every page, and it doesn't matter who sends them, or in how many calls.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct SetPage {
    /// The lowest of those ids.
    pub first: Id,
    /// Which of them are members.
    pub bits: PageBits,
}

/// A set of which only the first pages are stored. No rule can name it yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Upload<A> {
    /// The id that it will have.
    pub set: ResourceId,
    /// The collection of its tokens.
    pub collection: A,
    /// How many the stored pages have.
    pub members: u32,
    /// The link of the first page that is missing.
    pub next: Digest,
}

/// What the signer of an exchange was shown, beyond what its proof fixes.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Shown<A> {
    /// The token of each card that the signer gives or gets, in the order of the transfers. A token that is held as
    /// itself isn't listed, since the proof names it.
    pub cards: Vec<Token<A>>,
    /// The last instant at which the exchange may settle.
    pub deadline: Timestamp,
}

impl Id {
    /// The first id of this one's [page](SetPage), and its number there.
    pub fn page(&self) -> (Self, u8) {
        let mut first = self.clone();
        let number = first.replace_last_byte(0);
        (first, number)
    }

    /// Returns the byte that was there. An id without bytes stays as it is, and gives 0.
    pub fn replace_last_byte(&mut self, byte: u8) -> u8 {
        // The lowest byte of a number is its last as people write it.
        macro_rules! lowest {
            ($number:ident: $width:ty) => {
                core::mem::replace($number, *$number & !0xFF | <$width>::from(byte)) as u8
            };
        }
        match self {
            Self::U8(number) => core::mem::replace(number, byte),
            Self::U16(number) => lowest!(number: u16),
            Self::U32(number) => lowest!(number: u32),
            Self::U64(number) => lowest!(number: u64),
            Self::U128(number) => lowest!(number: u128),
            Self::Bytes(bytes) => bytes.last_mut().map_or(0, |last| core::mem::replace(last, byte)),
        }
    }
}

/// Whether the id with this number on a page is a member.
pub fn has_bit(bits: &PageBits, number: u8) -> bool {
    bits[usize::from(number / 8)] >> (number % 8) & 1 == 1
}
