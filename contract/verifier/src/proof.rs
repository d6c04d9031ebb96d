//! The proof Π and the new state `st'`, as they travel to the vault.
//!
//! Lists that must be free of repeats are sorted, so that one comparison per entry checks them.

use alloc::vec::Vec;

use parity_scale_codec::{Compact, Decode, Encode, Error, Input, decode_vec_with_len};

use crate::{ResourceId, RuleId};

/// The most transfers in an exchange.
pub const MAX_TRANSFERS: usize = 256;
/// The most accounts in a proof, the guards' witnesses included.
pub const MAX_ACCOUNTS: usize = 1024;
/// Longer lists don't decode, so that no input can exhaust a contract's memory.
const MAX_DECODED: u32 = 2048;

/// A position in [`Proof::accounts`].
pub type AccountIndex = u16;
/// A position in [`Proof::places`].
pub type PlaceIndex = u16;
/// A position in [`Proof::transfers`].
pub type TransferIndex = u8;

/// One account's holding of one resource, or with [`ResourceId::MONEY`] their balance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Place {
    /// The holder.
    pub account: AccountIndex,
    /// What is held.
    pub resource: ResourceId,
}

/// One token, or one payment, going between two places of the same resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Transfer {
    /// Where it leaves.
    pub from: PlaceIndex,
    /// Where it arrives.
    pub to: PlaceIndex,
}

/// On what ground an instance's transfers are given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub enum Consent {
    /// A standing rule.
    Rule {
        /// Whose rule it is.
        owner: AccountIndex,
        /// Which of theirs.
        id: RuleId,
    },
    /// The signature on this transaction, for one transfer and at no price.
    Offer,
}

/// One use of a rule or an offer. Its transfers bind the rule's variables.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Instance {
    /// The rule or the offer.
    pub consent: Consent,
    /// The transfer for each copy of each head, in the rule's order. A head that picks money has one.
    pub promises: Vec<TransferIndex>,
    /// The transfer for each copy of each price, likewise.
    pub payments: Vec<TransferIndex>,
    /// The account for each variable that occurs only in guards, in order of first occurrence.
    pub witnesses: Vec<AccountIndex>,
}

/// The proof Π that an exchange is fair.
#[derive(Clone, Debug, PartialEq, Eq, Encode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Proof<A> {
    /// Everyone it mentions, strictly ascending.
    pub accounts: Vec<A>,
    /// The holdings it touches, strictly ascending.
    pub places: Vec<Place>,
    /// The exchange, in the order of execution.
    pub transfers: Vec<Transfer>,
    /// Why each transfer is given, ascending by consent.
    pub instances: Vec<Instance>,
}

/// The new state `st'`: by how much each of the proof's places grows or shrinks.
///
/// It holds differences, not totals, so that a deposit or a gift can't spoil a pending proposal. A balance has
/// 0 here, since its change follows from the [`Payments`](crate::Payments).
#[derive(Clone, Debug, PartialEq, Eq, Encode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Changes(pub Vec<i16>);

pub(crate) fn decode_list<T: Decode, I: Input>(input: &mut I) -> Result<Vec<T>, Error> {
    let Compact(length) = Compact::<u32>::decode(input)?;
    if length > MAX_DECODED {
        return Err("a list in the proof is too long".into());
    }
    decode_vec_with_len(input, length as usize)
}

impl<A: Decode> Decode for Proof<A> {
    fn decode<I: Input>(input: &mut I) -> Result<Self, Error> {
        Ok(Self {
            accounts: decode_list(input)?,
            places: decode_list(input)?,
            transfers: decode_list(input)?,
            instances: decode_list(input)?,
        })
    }
}

impl Decode for Changes {
    fn decode<I: Input>(input: &mut I) -> Result<Self, Error> {
        decode_list(input).map(Self)
    }
}
