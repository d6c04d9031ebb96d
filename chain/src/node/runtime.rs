//! Describes the node's runtime for a wallet.

use parity_scale_codec::{DecodeAll, Encode};

use super::connection::{Connection, unsupported};
use super::pallets;
use crate::{ChainError, ChainInfo, Runtime};

/// `state_getMetadata` gives version 14, which lacks what a Ledger checks a transaction by.
const METADATA_VERSION: u32 = 15;
/// What wallets assume where a chain names no currency.
const USUAL_CURRENCY: (&str, u8) = ("UNIT", 12);

impl Connection {
    /// `None` where the runtime hasn't that version of its metadata.
    pub async fn runtime(&self, info: &ChainInfo) -> Result<Option<Runtime>, ChainError> {
        let at = self.best().await?;
        let version = METADATA_VERSION.encode();
        let call = self.call_runtime(&at, "Metadata_metadata_at_version", &version);
        let (answer, chain): (_, String) = futures::try_join!(call, self.request("system_chain", &[]))?;
        let Some(metadata) = Option::<Vec<u8>>::decode_all(&mut &answer[..]).map_err(unsupported)? else {
            return Ok(None);
        };
        let (token_symbol, token_decimals) =
            info.currency.clone().unwrap_or((USUAL_CURRENCY.0.into(), USUAL_CURRENCY.1));
        Ok(Some(Runtime {
            chain,
            genesis_hash: format!("0x{}", hex::encode(self.client.genesis_hash())),
            icon: "substrate",
            spec_version: at.spec_version(),
            ss58_format: pallets::amount(&at, "System", "SS58Prefix")? as u16,
            token_decimals,
            token_symbol,
            types: Default::default(),
            raw_metadata: format!("0x{}", hex::encode(metadata)),
        }))
    }
}
