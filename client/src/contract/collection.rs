//! PSP34 collections, and the card collection that comes with muac.

use std::ops::Deref;
use std::sync::Arc;

use muac_chain::{Account, Chain, Signer};
use muac_interface::psp34::{Id, Psp34Error};
use parity_scale_codec::{Decode, DecodeAll, Input};

use crate::{Contract, Error, Message, Token};

/// A PSP34 collection.
#[derive(Clone)]
pub struct Collection(Contract);

impl Deref for Collection {
    type Target = Contract;

    fn deref(&self) -> &Contract {
        &self.0
    }
}

impl Collection {
    /// The Wasm of muac's card collection. Whoever deploys it may mint.
    pub const CARDS_CODE: &[u8] = include_bytes!("../../artifacts/cards.wasm");

    /// Whether this is the hash of muac's card collection, as it is built now or as an earlier compiler built it.
    pub(crate) fn is_cards_code(hash: [u8; 32]) -> bool {
        const EARLIER_BUILD: &str = "9474b93cbb56ccbbc73632d7d1527513684ce49a977c8cd4f2c05c1d63c7fb6a";
        hash == muac_chain::blake2_256(Self::CARDS_CODE) || hex::encode(hash) == EARLIER_BUILD
    }

    /// The collection at this address.
    pub fn at(chain: Arc<dyn Chain>, address: Account) -> Self {
        Self(Contract {
            chain,
            address,
            decode_error: |mut bytes| Psp34Error::decode_all(&mut bytes).ok().map(Error::CollectionRefused),
        })
    }

    /// Who owns the token.
    pub async fn owner_of(&self, id: &Id) -> Result<Option<Account>, Error> {
        self.query(Message::new("PSP34::owner_of", id)).await
    }

    /// Whether `operator` may move this token of the owner's.
    pub async fn allowance(&self, owner: Account, operator: Account, id: &Id) -> Result<bool, Error> {
        self.query(Message::new("PSP34::allowance", (owner, operator, Some(id)))).await
    }

    /// The message that lets `operator` move one token of the signer's, or with `None` all.
    pub fn approve(operator: Account, id: Option<&Id>) -> Message {
        Message::new("PSP34::approve", (operator, id, true))
    }

    /// The message that takes back an approval for all the signer's tokens.
    pub fn revoke_all(operator: Account) -> Message {
        Message::new("PSP34::approve", (operator, None::<Id>, false))
    }

    /// Whether `operator` may move all the owner's tokens.
    pub(crate) async fn allows_all(&self, owner: Account, operator: Account) -> Result<bool, Error> {
        self.query(Message::new("PSP34::allowance", (owner, operator, None::<Id>))).await
    }

    /// How many tokens the account owns, if the collection says.
    pub(crate) async fn balance_of(&self, owner: Account) -> Result<Option<u32>, Error> {
        optional(self.query(Message::new("PSP34::balance_of", owner)).await)
    }

    /// The owner's token at this position, or `None` past the last and where the collection can't list them.
    pub(crate) async fn owned(&self, owner: Account, position: u128) -> Result<Option<Id>, Error> {
        let listed = self.query(Message::new("PSP34Enumerable::owners_token_by_index", (owner, position)));
        Ok(optional(listed.await)?.and_then(|Listed(id)| id))
    }

    /// The collection's first token, if it can list them.
    pub(crate) async fn first_token(&self) -> Result<Option<Id>, Error> {
        let listed = self.query(Message::new("PSP34Enumerable::token_by_index", 0_u128));
        Ok(optional(listed.await)?.and_then(|Listed(id)| id))
    }

    /// Who may mint, if this is muac's card collection.
    pub async fn minter(&self) -> Result<Option<Account>, Error> {
        optional(self.query(Message::new("minter", ())).await)
    }

    /// For muac's card collection: the message that passes the right to mint on.
    pub fn set_minter(minter: Account) -> Message {
        Message::new("set_minter", minter)
    }

    /// For muac's card collection: the message that mints a card for each receiver, numbered from `first`.
    pub fn mint_from(first: u32, receivers: &[Account]) -> Message {
        Message::new("mint", (first, receivers))
    }

    /// For muac's card collection: the next card's number.
    pub async fn next_number(&self) -> Result<u32, Error> {
        let supply: u128 = self.query(Message::new("PSP34::total_supply", ())).await?;
        u32::try_from(supply + 1).map_err(|_| Error::BadReply(self.address))
    }

    /// For muac's card collection: mints a card for each receiver.
    pub async fn mint(
        &self,
        minter: &Signer,
        receivers: &[Account],
        progress: impl Fn(usize),
    ) -> Result<Vec<Token>, Error> {
        let first = self.next_number().await?;
        self.send_all(
            minter,
            receivers,
            |batch| Self::mint_from(first + batch.start as u32, &receivers[batch]),
            progress,
        )
        .await?;
        Ok((first..)
            .take(receivers.len())
            .map(|number| Token { collection: self.address, id: Id::U32(number) })
            .collect())
    }
}

/// An answer of `PSP34Enumerable`, which is an `Option<Id>` in the standard and a `Result` in some collections.
///
/// `Some(id)` and `Err(error)` start with the same byte. The bytes of an error that read as an id are those of
/// `Custom("")`, as `U8(0)`, so a listed token is to be confirmed with `owner_of` before it is relied on.
struct Listed(Option<Id>);

impl Decode for Listed {
    fn decode<I: Input>(input: &mut I) -> Result<Self, parity_scale_codec::Error> {
        let mut bytes = vec![0; input.remaining_len()?.unwrap_or(0)];
        input.read(&mut bytes)?;
        Ok(Self(bytes.get(1..).and_then(|mut id| Id::decode_all(&mut id).ok())))
    }
}

/// `None` where the collection lacks the message or refuses it.
pub(crate) fn optional<T>(reply: Result<T, Error>) -> Result<Option<T>, Error> {
    match reply {
        Err(Error::BadReply(_) | Error::CollectionRefused(_) | Error::Chain(muac_chain::ChainError::Failed(_))) => {
            Ok(None)
        }
        other => other.map(Some),
    }
}

#[cfg(test)]
mod tests {
    use parity_scale_codec::Encode;

    use super::*;

    #[test]
    fn a_listed_token_is_read_from_an_option_and_from_a_result() {
        let read = |answer: Vec<u8>| {
            Result::<Listed, u8>::decode_all(&mut &[&[0], &answer[..]].concat()[..]).unwrap().unwrap().0
        };
        for id in [Id::U8(0), Id::U16(4), Id::U64(7), Id::Bytes(vec![1, 2])] {
            assert_eq!(read(Some(&id).encode()).as_ref(), Some(&id));
            assert_eq!(read(Ok::<_, Psp34Error>(&id).encode()), Some(id));
        }
        assert_eq!(read(None::<Id>.encode()), None);
        assert_eq!(read(Err::<Id, _>(Psp34Error::TokenNotExists).encode()), None);
    }
}
