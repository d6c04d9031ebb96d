//! Builds a transaction, and has a wallet sign it.

use parity_scale_codec::Encode;
use subxt::config::DefaultExtrinsicParamsBuilder;
use subxt::utils::{AccountId32, Era, H256, MultiAddress, MultiSignature};

use super::connection::{AtBlock, Connection, unsupported};
use super::{pallets, runtime_api};
use crate::{Account, Action, Balance, ChainError, Limits, Payload, Signature, Signed, Wallet, blake2_256};

/// For how many blocks a transaction stays valid.
const LIFETIME: u64 = 256;
/// With fewer blocks left than this, a transaction might expire in the pool, and nobody could tell that it has.
const LEAST_LIFETIME: u64 = 8;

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
    /// The latest block, whose runtime is the one that will take it.
    at: AtBlock,
    /// The number and the hash of the final block that its lifetime counts from.
    birth: (u64, H256),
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
        let (at, finalized, nonce) = futures::try_join!(self.best(), self.finalized(), self.next_nonce(origin))?;
        let birth = (finalized.block_number(), finalized.block_hash());
        let draft = Draft { at, birth, genesis: self.client.genesis_hash().0, origin, nonce, action, limits };
        if draft.has_expired(&draft.at) {
            let behind = draft.at.block_number() - birth.0;
            return Err(self.endpoint.out_of_step(format!("its last {behind} blocks aren't final")));
        }
        Ok(draft)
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
        let (function, arguments) = runtime_api::fee_query(&draft.with(Signature::Ecdsa([0; 65]))?.bytes);
        let answer = self.call_runtime(&draft.at, function, &arguments).await?;
        runtime_api::fee(pallets::balance_type(&draft.at)?, &answer).map_err(unsupported)
    }
}

impl Draft<'_> {
    pub async fn signed_by(&self, wallet: &dyn Wallet) -> Result<Transaction, ChainError> {
        let payload = self.payload()?;
        match wallet.sign_transaction(&payload).await? {
            Signed::Signature(signature) => self.with(signature),
            Signed::Transaction(bytes) => self.checked(bytes).await,
        }
    }

    /// Whether a chain that is at this block would take its signature for a bad one: it is too old, or the runtime is new.
    pub fn has_expired(&self, latest: &AtBlock) -> bool {
        latest.block_number() + LEAST_LIFETIME > self.birth.0 + LIFETIME
            || latest.spec_version() != self.at.spec_version()
    }

    /// A transaction that a wallet has put together, if it does and costs what this one does.
    async fn checked(&self, bytes: Vec<u8>) -> Result<Transaction, ChainError> {
        let refused = |how: &str| ChainError::NotSigned(format!("it returned {how}, which wasn't sent"));
        let call = self.at.tx().call_data(&pallets::call(self.action, self.limits)).map_err(unsupported)?;
        let list = self.at.extrinsics().from_bytes(vec![bytes.clone()]).await;
        let returned = list.iter().flatten().next().ok_or_else(|| refused("bytes that are no transaction"))?;
        let terms = returned.transaction_extensions().map(|terms| (terms.nonce(), terms.tip()));
        let signer = MultiAddress::<_, ()>::Id(AccountId32(self.origin.0)).encode();
        match terms {
            _ if returned.call_data_bytes() != call => Err(refused("a transaction with another call")),
            _ if returned.address_bytes() != Some(&signer) => Err(refused("a transaction of another account")),
            Some((_, Some(1..))) => Err(refused("a transaction with a tip that the cost doesn't cover")),
            Some((Some(nonce), _)) if nonce == self.nonce => Ok(self.transaction(bytes)),
            _ => Err(refused("a transaction with another nonce")),
        }
    }

    fn transaction(&self, bytes: Vec<u8>) -> Transaction {
        Transaction { bytes, origin: self.origin, nonce: self.nonce, after: self.birth.0 }
    }

    fn terms(&self) -> DefaultExtrinsicParamsBuilder<subxt::PolkadotConfig> {
        let terms = DefaultExtrinsicParamsBuilder::new().nonce(self.nonce);
        terms.mortal_from_unchecked(LIFETIME, self.birth.0, self.birth.1)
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
        Ok(self.transaction(signed.map_err(unsupported)?.into_encoded()))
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
            block_hash: bytes(&self.birth.1.0),
            block_number: number(self.birth.0),
            era: bytes(&Era::mortal(LIFETIME, self.birth.0).encode()),
            genesis_hash: bytes(&self.genesis),
            method: bytes(&at.tx().call_data(&call).map_err(unsupported)?),
            mode: 0,
            nonce: number(self.nonce),
            signed_extensions: extensions.map(|extension| extension.identifier().to_owned()).collect(),
            spec_version: number(at.spec_version().into()),
            tip: format!("{:#034x}", 0),
            transaction_version: number(at.transaction_version().into()),
            version: 4,
            with_signed_transaction: true,
        })
    }
}
