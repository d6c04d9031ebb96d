//! Calls to one ink! contract: a dry run first, and then the transaction.

pub(crate) mod batch;
pub(crate) mod coin;
pub(crate) mod collection;
pub(crate) mod message;
pub(crate) mod token_id;

use std::sync::Arc;

use muac_chain::{Account, Action, Balance, Chain, ChainError, Estimate, Limits, Receipt, Signer};
use parity_scale_codec::{Decode, DecodeAll, Encode};

use crate::{Error, Message};

/// Turns the error that a message returned into ours.
pub(crate) type ErrorDecoder = fn(&[u8]) -> Option<Error>;

/// A contract on a chain.
#[derive(Clone)]
pub struct Contract {
    pub(crate) chain: Arc<dyn Chain>,
    pub(crate) address: Account,
    pub(crate) decode_error: ErrorDecoder,
}

/// A transaction whose dry run has succeeded.
pub struct Prepared {
    chain: Arc<dyn Chain>,
    origin: Account,
    action: Action,
    estimate: Estimate,
    decode_error: ErrorDecoder,
}

impl Contract {
    /// Its address.
    pub fn address(&self) -> Account {
        self.address
    }

    /// Its chain.
    pub fn chain(&self) -> &Arc<dyn Chain> {
        &self.chain
    }

    /// Dry-runs the message as `origin`, and fails with the reason if its transaction would.
    pub async fn prepare(&self, origin: Account, message: Message) -> Result<Prepared, Error> {
        Prepared::new(&self.chain, origin, self.call(message), self.decode_error).await
    }

    /// The same for a message that brings the contract this much of the chain's own coin.
    pub async fn prepare_payable(&self, origin: Account, message: Message, value: Balance) -> Result<Prepared, Error> {
        let action = Action::PayableCall { contract: self.address, input: message.0, value };
        Prepared::new(&self.chain, origin, action, self.decode_error).await
    }

    pub(crate) fn call(&self, message: Message) -> Action {
        Action::Call { contract: self.address, input: message.0 }
    }

    /// Dry-runs the message, submits it once and waits until it is final.
    pub async fn send(&self, signer: &Signer, message: Message) -> Result<Receipt, Error> {
        self.prepare(signer.account(), message).await?.submit(signer).await
    }

    /// What a message returns, without a transaction.
    pub async fn query<T: Decode>(&self, message: Message) -> Result<T, Error> {
        let prepared = self.prepare(Account([0; 32]), message).await?;
        Result::<T, u8>::decode_all(&mut &prepared.estimate.output[..])
            .ok()
            .and_then(Result::ok)
            .ok_or(Error::BadReply(self.address))
    }
}

impl Prepared {
    pub(crate) async fn new(
        chain: &Arc<dyn Chain>,
        origin: Account,
        action: Action,
        decode_error: ErrorDecoder,
    ) -> Result<Self, Error> {
        let estimate = chain.dry_run(origin, &action).await.map_err(|error| decoded(error, &action, decode_error))?;
        Ok(Self { chain: chain.clone(), origin, action, estimate, decode_error })
    }

    /// Dry-runs making a contract of this code, by its constructor `new`.
    pub async fn instantiate(chain: &Arc<dyn Chain>, origin: Account, code: &[u8]) -> Result<Self, Error> {
        Self::new(chain, origin, instantiation(code), |_| None).await
    }

    /// What the dry run found.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    /// The most that the fee will be.
    pub async fn fee(&self) -> Result<Balance, Error> {
        Ok(self.chain.fee(self.origin, &self.action, &self.estimate).await?)
    }

    /// Submits it once, and waits until it is final.
    pub async fn submit(mut self, signer: &Signer) -> Result<Receipt, Error> {
        if self.estimate.deposit > 0 {
            let (info, fee) = (self.chain.info(), self.fee().await?);
            let limits = self.estimate.limits(info.max_weight);
            let affordable = info
                .affordable_deposit(self.chain.balance(self.origin).await?.saturating_sub(fee + self.action.value()));
            if affordable < self.estimate.deposit.unsigned_abs() {
                return Err(ChainError::TooFewFunds(self.origin).into());
            }
            // The pallet wants the whole limit to be affordable, and takes the fee if it isn't.
            self.estimate.fixed_limits = Some(Limits { deposit: limits.deposit.min(affordable), ..limits });
        }
        let outcome = self.chain.submit(signer, &self.action, &self.estimate).await;
        outcome.map_err(|error| decoded(error, &self.action, self.decode_error))
    }

    /// Submits an [instantiation](Self::instantiate), and returns the new contract's address.
    pub async fn create(self, signer: &Signer) -> Result<Account, Error> {
        Ok(self
            .submit(signer)
            .await?
            .created
            .ok_or_else(|| ChainError::Unsupported("the chain reports no new contract".into()))?)
    }
}

/// Makes a contract of this code, by its constructor `new`.
pub(crate) fn instantiation(code: &[u8]) -> Action {
    // No two deployments share an address, even on a chain that was wiped between them.
    let salt = (jiff::Timestamp::now().as_nanosecond(), fastrand::u64(..)).encode();
    Action::Instantiate { code: code.to_vec(), input: Message::new("new", ()).0, salt }
}

/// ink! wraps a message's `Err(e)` as `Ok(Err(e))`.
pub(crate) fn decoded(error: ChainError, action: &Action, decode_error: ErrorDecoder) -> Error {
    match (error, action) {
        (ChainError::Reverted(output), Action::Call { contract, .. } | Action::PayableCall { contract, .. }) => {
            output.strip_prefix(&[0, 1]).and_then(decode_error).unwrap_or(Error::BadReply(*contract))
        }
        (error, _) => error.into(),
    }
}
