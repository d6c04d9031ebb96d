//! Signing by a key that may be held elsewhere, such as in a browser's extension.

use async_trait::async_trait;
use parity_scale_codec::{Decode, DecodeAll};
use serde::Serialize;

use crate::{Account, ChainError, Signer};

/// Whatever can sign for an account.
#[async_trait]
pub trait Wallet: Send + Sync {
    /// The account that it signs for.
    fn account(&self) -> Account;

    /// Signs one transaction, or fails with [`ChainError::NotSigned`].
    async fn sign(&self, payload: &Payload) -> Result<Signature, ChainError>;

    /// The same for a wallet that may return the whole transaction, as one with a Ledger does.
    async fn sign_transaction(&self, payload: &Payload) -> Result<Signed, ChainError> {
        self.sign(payload).await.map(Signed::Signature)
    }

    /// Its key, where this process holds it.
    fn key(&self) -> Option<&Signer> {
        None
    }
}

/// A transaction to sign. It serializes as the `SignerPayloadJSON` that browser wallets take.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Payload {
    /// What the signature must be over. A wallet works the same bytes out from the other fields.
    #[serde(skip)]
    pub bytes: Vec<u8>,
    pub(crate) address: Account,
    pub(crate) block_hash: String,
    pub(crate) block_number: String,
    pub(crate) era: String,
    pub(crate) genesis_hash: String,
    pub(crate) method: String,
    pub(crate) mode: u8,
    pub(crate) nonce: String,
    pub(crate) signed_extensions: Vec<String>,
    pub(crate) spec_version: String,
    pub(crate) tip: String,
    pub(crate) transaction_version: String,
    pub(crate) version: u8,
    pub(crate) with_signed_transaction: bool,
}

/// A chain's runtime. It serializes as the `MetadataDef` that browser wallets take, without which a Ledger can't sign.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Runtime {
    pub(crate) chain: String,
    pub(crate) genesis_hash: String,
    pub(crate) icon: &'static str,
    pub(crate) spec_version: u32,
    pub(crate) ss58_format: u16,
    pub(crate) token_decimals: u8,
    pub(crate) token_symbol: String,
    /// For chains whose metadata doesn't describe its own types. None of those can run a contract.
    pub(crate) types: serde_json::Map<String, serde_json::Value>,
    /// In version 15, which is the one that a Ledger's proof is made from.
    pub(crate) raw_metadata: String,
}

/// A wallet's answer to a [`Payload`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signed {
    /// A signature over the payload as it is.
    Signature(Signature),
    /// A whole transaction, since the wallet has signed other terms: a Ledger adds the hash of the chain's metadata.
    /// It is sent only if its call, its signer and its nonce are the payload's, and it has no tip.
    Transaction(Vec<u8>),
}

/// A signature, in the order of Substrate's `MultiSignature`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Decode)]
#[allow(missing_docs, reason = "each variant is named after its scheme")]
pub enum Signature {
    Ed25519([u8; 64]),
    Sr25519([u8; 64]),
    Ecdsa([u8; 65]),
}

impl Signature {
    /// From what a browser wallet returns: `0x`, a byte for the scheme, and the signature.
    pub fn from_hex(text: &str) -> Option<Self> {
        Self::decode_all(&mut &hex::decode(text.strip_prefix("0x")?).ok()?[..]).ok()
    }
}

#[async_trait]
impl Wallet for Signer {
    fn account(&self) -> Account {
        Signer::account(self)
    }

    async fn sign(&self, payload: &Payload) -> Result<Signature, ChainError> {
        Ok(Signature::Sr25519(self.sign_bytes(&payload.bytes)))
    }

    fn key(&self) -> Option<&Signer> {
        Some(self)
    }
}
