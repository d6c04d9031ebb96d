//! Builds a transaction, and has a wallet sign it.

use parity_scale_codec::Encode;
use subxt::config::DefaultExtrinsicParamsBuilder;
use subxt::utils::{AccountId32, Era, MultiSignature};

use super::connection::{AtBlock, Connection, unsupported};
use super::pallets;
use crate::{Account, Action, Balance, ChainError, Limits, Payload, Signature, Wallet, blake2_256};

/// For how many blocks a transaction stays valid.
const LIFETIME: u64 = 256;

pub(super) struct Transaction {
    pub bytes: Vec<u8>,
    pub origin: Account,
    pub nonce: u64,
    /// A final block that doesn't hold it.
    pub after: u64,
}

impl Transaction {
    pub fn hash(&self) -> [u8; 32] {
        blake2_256(&self.bytes)
    }
}

/// All of a transaction but its signature.
pub(super) struct Draft<'a> {
    /// The final block that its lifetime counts from.
    at: AtBlock,
    genesis: [u8; 32],
    origin: Account,
    nonce: u64,
    action: &'a Action,
    limits: Limits,
}

impl Connection {
    /// The transaction with the account's next nonce.
    pub async fn draft<'a>(
        &self,
        origin: Account,
        action: &'a Action,
        limits: Limits,
    ) -> Result<Draft<'a>, ChainError> {
        let (at, nonce) = futures::try_join!(self.finalized(), self.next_nonce(origin))?;
        Ok(Draft { at, genesis: self.client.genesis_hash().0, origin, nonce, action, limits })
    }

    /// It counts the transactions that wait in the node's pool too.
    pub async fn next_nonce(&self, account: Account) -> Result<u64, ChainError> {
        self.request("system_accountNextIndex", &[account.to_string().into()]).await
    }

    /// The most that the fee will be. A blank signature of the longest kind is enough to ask for it.
    pub async fn fee(&self, origin: Account, action: &Action, limits: Limits) -> Result<Balance, ChainError> {
        let mut draft = self.draft(origin, action, limits).await?;
        // A later nonce may take more bytes.
        draft.nonce = u32::MAX.into();
        let bytes = draft.with(Signature::Ecdsa([0; 65]))?.bytes;
        self.endpoint.wait(draft.at.tx().from_bytes(bytes).partial_fee_estimate()).await
    }
}

impl Draft<'_> {
    pub async fn signed_by(&self, wallet: &dyn Wallet) -> Result<Transaction, ChainError> {
        let payload = self.payload()?;
        self.with(wallet.sign(&payload).await?)
    }

    fn terms(&self) -> DefaultExtrinsicParamsBuilder<subxt::PolkadotConfig> {
        let terms = DefaultExtrinsicParamsBuilder::new().nonce(self.nonce);
        terms.mortal_from_unchecked(LIFETIME, self.at.block_number(), self.at.block_hash())
    }

    fn with(&self, signature: Signature) -> Result<Transaction, ChainError> {
        let signature = match signature {
            Signature::Ed25519(bytes) => MultiSignature::Ed25519(bytes),
            Signature::Sr25519(bytes) => MultiSignature::Sr25519(bytes),
            Signature::Ecdsa(bytes) => MultiSignature::Ecdsa(bytes),
        };
        let call = pallets::call(self.action, self.limits);
        let mut unsigned = self.at.tx().create_signable_offline(&call, self.terms().build()).map_err(unsupported)?;
        let signed = unsigned.sign_with_account_and_signature(&AccountId32(self.origin.0), &signature);
        let bytes = signed.map_err(unsupported)?.into_encoded();
        Ok(Transaction { bytes, origin: self.origin, nonce: self.nonce, after: self.at.block_number() })
    }

    fn payload(&self) -> Result<Payload, ChainError> {
        let (at, call) = (&self.at, pallets::call(self.action, self.limits));
        let unsigned = at.tx().create_signable_offline(&call, self.terms().build()).map_err(unsupported)?;
        let extensions = at.metadata_ref().extrinsic().transaction_extensions_to_use_for_encoding();
        let (bytes, number) =
            (|bytes: &[u8]| format!("0x{}", hex::encode(bytes)), |number: u64| format!("{number:#010x}"));
        Ok(Payload {
            bytes: unsigned.signer_payload().map_err(unsupported)?,
            address: self.origin,
            block_hash: bytes(&at.block_hash().0),
            block_number: number(at.block_number()),
            era: bytes(&Era::mortal(LIFETIME, at.block_number()).encode()),
            genesis_hash: bytes(&self.genesis),
            method: bytes(&at.tx().call_data(&call).map_err(unsupported)?),
            mode: 0,
            nonce: number(self.nonce),
            signed_extensions: extensions.map(|extension| extension.identifier().to_owned()).collect(),
            spec_version: number(at.spec_version().into()),
            tip: format!("{:#034x}", 0),
            transaction_version: number(at.transaction_version().into()),
            version: 4,
        })
    }
}
