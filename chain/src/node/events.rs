//! What a block's transactions did, by its events.

use std::collections::BTreeMap;

use serde_json::Value as Json;
use subxt::dynamic::{At, Value};
use subxt::events::Phase;
use subxt::ext::scale_decode::DecodeAsType;
use subxt::utils::H256;

use super::connection::{AtBlock, Connection, from_hex, to_hex, unsupported};
use super::pallets;
use crate::pallet::Fault;
use crate::{Account, Balance, ChainError, Event, blake2_256};

/// What one transaction did.
#[derive(Clone, Default)]
pub(super) struct Effects {
    pub events: Vec<Event>,
    pub created: Option<Account>,
    pub fee: Balance,
    pub fault: Option<Fault>,
}

/// A block's transactions, by their hashes.
pub(super) struct Contents {
    pub number: u32,
    pub transactions: BTreeMap<[u8; 32], Effects>,
}

#[derive(DecodeAsType)]
#[decode_as_type(crate_path = "subxt::ext::scale_decode")]
struct Emitted {
    contract: [u8; 32],
    data: Vec<u8>,
}

#[derive(DecodeAsType)]
#[decode_as_type(crate_path = "subxt::ext::scale_decode")]
struct Instantiated {
    contract: [u8; 32],
}

impl Connection {
    pub async fn contents(&self, block: H256) -> Result<Contents, ChainError> {
        let (hash, at) = ([to_hex(block)], self.at(block).await?);
        let (body, effects): (Json, _) = futures::try_join!(self.request("chain_getBlock", &hash), self.effects(&at))?;
        let effects = effects.ok_or_else(|| unsupported("the runtime that ran a block is gone"))?;
        let extrinsics = body["block"]["extrinsics"].as_array().ok_or_else(|| unsupported("a block has no body"))?;
        let hashed = |(phase, effects)| match phase {
            Phase::ApplyExtrinsic(position) => {
                Some((blake2_256(&from_hex(extrinsics.get(position as usize)?.as_str()?).ok()?), effects))
            }
            _ => None,
        };
        Ok(Contents {
            number: at.block_number() as u32,
            transactions: effects.into_iter().filter_map(hashed).collect(),
        })
    }

    /// Of each transaction, and of the block's own work before and after them, in order. `None` where the node no
    /// longer has the runtime that they are decoded by.
    pub async fn effects(&self, at: &AtBlock) -> Result<Option<Vec<(Phase, Effects)>>, ChainError> {
        let source = at.events();
        let (stored, runtime) = futures::try_join!(self.endpoint.wait(source.fetch()), self.runtime_that_ran(at))?;
        let Some(runtime) = runtime else { return Ok(None) };
        let mut all: Vec<(Phase, Effects)> = Vec::new();
        for event in runtime.events().from_bytes(stored.bytes().to_vec()).iter() {
            let event = event.map_err(unsupported)?;
            let mut effects = all.pop_if(|last| last.0 == event.phase()).map(|last| last.1).unwrap_or_default();
            let fields = || event.decode_fields_unchecked_as::<Value<()>>().map_err(unsupported);
            match (event.pallet_name(), event.event_name()) {
                ("Contracts", "ContractEmitted") => {
                    let Emitted { contract, data } = event.decode_fields_unchecked_as().map_err(unsupported)?;
                    let topics = event.topics().iter().map(|topic| topic.0).collect();
                    effects.events.push(Event { contract: Account(contract), topics, data });
                }
                ("Contracts", "Instantiated") => {
                    let Instantiated { contract } = event.decode_fields_unchecked_as().map_err(unsupported)?;
                    effects.created = Some(Account(contract));
                }
                ("TransactionPayment", "TransactionFeePaid") => {
                    effects.fee = pallets::number(fields()?.at("actual_fee"))?
                }
                ("System", "ExtrinsicFailed") => effects.fault = Some(pallets::fault(&runtime, fields()?.at(0))),
                _ => {}
            }
            all.push((event.phase(), effects));
        }
        Ok(Some(all))
    }
}
