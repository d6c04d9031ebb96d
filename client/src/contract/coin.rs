//! PSP22 tokens, and the one that comes with muac.

use std::ops::Deref;
use std::sync::Arc;

use muac_chain::{Account, Chain};
use muac_interface::psp22::Psp22Error;
use muac_verifier::Amount;
use parity_scale_codec::DecodeAll;

use super::collection::optional;
use crate::{Contract, Error, Message};

/// A PSP22 token.
#[derive(Clone)]
pub struct Coin(Contract);

impl Deref for Coin {
    type Target = Contract;

    fn deref(&self) -> &Contract {
        &self.0
    }
}

impl Coin {
    /// The Wasm of muac's own token, for tests and demos. Whoever deploys it may mint.
    pub const CODE: &[u8] = include_bytes!("../../artifacts/coin.wasm");

    /// The token at this address.
    pub fn at(chain: Arc<dyn Chain>, address: Account) -> Self {
        let decode_error = |mut bytes: &[u8]| Psp22Error::decode_all(&mut bytes).ok().map(Error::CoinRefused);
        Self(Contract { chain, address, decode_error })
    }

    /// How much the account has.
    pub async fn balance_of(&self, owner: Account) -> Result<Amount, Error> {
        self.query(Message::new("PSP22::balance_of", owner)).await
    }

    /// How much `spender` may still take from the owner.
    pub async fn allowance(&self, owner: Account, spender: Account) -> Result<Amount, Error> {
        self.query(Message::new("PSP22::allowance", (owner, spender))).await
    }

    /// Its symbol, if it says.
    pub async fn symbol(&self) -> Result<Option<String>, Error> {
        Ok(optional(self.query(Message::new("PSP22Metadata::token_symbol", ())).await)?.flatten())
    }

    /// How many decimals it is written with, if it says.
    pub async fn decimals(&self) -> Result<Option<u8>, Error> {
        optional(self.query(Message::new("PSP22Metadata::token_decimals", ())).await)
    }

    /// The message that lets `spender` take this much from the signer.
    pub fn approve(spender: Account, amount: Amount) -> Message {
        Message::new("PSP22::approve", (spender, amount))
    }

    /// The message by which the minter of muac's own token makes new money.
    pub fn mint(to: Account, amount: Amount) -> Message {
        Message::new("mint", (to, amount))
    }
}
