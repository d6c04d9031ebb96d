//! The pallets' calls, storage and events, encoded and decoded by the node's own metadata.

use subxt::dynamic::{self, At, Value};
use subxt::events::Phase;
use subxt::ext::scale_decode::DecodeAsType;
use subxt::ext::scale_value::ValueDef;
use subxt::transactions::DynamicPayload;

use super::connection::{AtBlock, Connection, unsupported};
use crate::{Account, Action, Balance, Block, ChainError, Estimate, Event, Weight};

/// What a block's events say of one transaction, or of all.
#[derive(Default)]
pub(super) struct Happenings {
    pub events: Vec<Event>,
    pub created: Option<Account>,
    /// The name of the error that it failed with.
    pub failure: Option<String>,
}

#[derive(DecodeAsType)]
#[decode_as_type(crate_path = "subxt::ext::scale_decode")]
struct ContractInfo {
    trie_id: Vec<u8>,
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

fn number(value: Option<&Value<()>>) -> Result<u128, ChainError> {
    value.and_then(Value::as_u128).ok_or_else(|| unsupported("a number is missing from its answer"))
}

fn weight(value: Option<&Value<()>>) -> Result<Weight, ChainError> {
    Ok(Weight { ref_time: number(value.at("ref_time"))? as u64, proof_size: number(value.at("proof_size"))? as u64 })
}

fn variant(value: Option<&Value<()>>) -> Option<&str> {
    if let ValueDef::Variant(variant) = &value?.value { Some(&variant.name) } else { None }
}

fn bytes(value: Option<&Value<()>>) -> Vec<u8> {
    (0..).map_while(|index| value.at(index)?.as_u128()).map(|byte| byte as u8).collect()
}

fn constant(at: &AtBlock, pallet: &str, name: &str) -> Result<Value<()>, ChainError> {
    at.constants().entry(dynamic::constant::<Value<()>>(pallet, name)).map_err(unsupported)
}

pub(super) fn has_contracts(at: &AtBlock) -> bool {
    at.metadata_ref().pallet_by_name("Contracts").is_some()
}

pub(super) fn entry_cost(at: &AtBlock) -> Result<Balance, ChainError> {
    let price = |name| number(Some(&constant(at, "Contracts", name)?));
    Ok(price("DepositPerItem")? + 256 * price("DepositPerByte")?)
}

/// The limit on a transaction, less a fiftieth for the pallet's own work round a call.
pub(super) fn max_weight(at: &AtBlock) -> Result<Weight, ChainError> {
    let weights = constant(at, "System", "BlockWeights")?;
    let limit = weight(weights.at("per_class").at("normal").at("max_extrinsic").at(0).or(weights.at("max_block")))?;
    Ok(Weight { ref_time: limit.ref_time / 50 * 49, proof_size: limit.proof_size / 50 * 49 })
}

/// Such as `ContractTrapped` or `FundsUnavailable`.
fn error_name(at: &AtBlock, error: Option<&Value<()>>) -> String {
    let in_module = || {
        let pallet = at.metadata_ref().pallet_by_error_index(error.at(0).at("index")?.as_u128()? as u8)?;
        Some(pallet.error_variant_by_index(*bytes(error.at(0).at("error")).first()?)?.name.as_str())
    };
    in_module().or(variant(error.at(0))).or(variant(error)).unwrap_or("an unknown error").to_owned()
}

pub(super) fn call(action: &Action, (limit, deposit): (Weight, Balance)) -> DynamicPayload<Vec<Value>> {
    let address = |account: &Account| Value::unnamed_variant("Id", [Value::from_bytes(account.0)]);
    let gas = Value::named_composite([("ref_time", limit.ref_time.into()), ("proof_size", limit.proof_size.into())]);
    let terms = [Value::u128(0), gas, Value::unnamed_variant("Some", [Value::u128(deposit)])];
    match action {
        Action::Call { contract, input } => {
            dynamic::tx("Contracts", "call", [&[address(contract)], &terms[..], &[Value::from_bytes(input)]].concat())
        }
        Action::Instantiate { code, input, salt } => dynamic::tx(
            "Contracts",
            "instantiate_with_code",
            [terms, [code, input, salt].map(Value::from_bytes)].concat(),
        ),
        Action::Pay { to, amount } => {
            dynamic::tx("Balances", "transfer_keep_alive", vec![address(to), Value::u128(*amount)])
        }
    }
}

impl Connection {
    pub async fn block(&self, at: &AtBlock) -> Result<Block, ChainError> {
        let storage = at.storage();
        let time = self.endpoint.wait(storage.fetch(dynamic::storage::<(), u64>("Timestamp", "Now"), ())).await?;
        Ok(Block { number: at.block_number() as u32, time: time.decode().map_err(unsupported)? })
    }

    pub async fn trie_of(&self, at: &AtBlock, contract: Account) -> Result<Vec<u8>, ChainError> {
        let (storage, entry) =
            (at.storage(), dynamic::storage::<([u8; 32],), ContractInfo>("Contracts", "ContractInfoOf"));
        let info = self
            .endpoint
            .wait(storage.try_fetch(entry, (contract.0,)))
            .await?
            .ok_or(ChainError::NoContract(contract))?;
        Ok(info.decode().map_err(unsupported)?.trie_id)
    }

    pub async fn balance(&self, at: &AtBlock, account: Account) -> Result<Balance, ChainError> {
        let (storage, entry) = (at.storage(), dynamic::storage::<([u8; 32],), Value<()>>("System", "Account"));
        let info = self.endpoint.wait(storage.fetch(entry, (account.0,))).await?.decode().map_err(unsupported)?;
        let minimum = number(Some(&constant(at, "Balances", "ExistentialDeposit")?))?;
        Ok(number(info.at("data").at("free"))?.saturating_sub(minimum))
    }

    pub async fn dry_run(&self, origin: Account, action: &Action, max_weight: Weight) -> Result<Estimate, ChainError> {
        let at = self.best().await?;
        let (no_weight, no_deposit) = (Value::unnamed_variant("None", []), None::<Balance>);
        let apis = at.runtime_apis();
        let (run, callee): (Value<()>, _) = match action {
            Action::Call { contract, input } => {
                let arguments = (origin.0, contract.0, 0_u128, no_weight, no_deposit, input);
                (
                    self.endpoint.wait(apis.call(dynamic::runtime_api_call("ContractsApi", "call", arguments))).await?,
                    Some(*contract),
                )
            }
            Action::Instantiate { code, input, salt } => {
                let code = Value::unnamed_variant("Upload", [Value::from_bytes(code)]);
                let arguments = (origin.0, 0_u128, no_weight, no_deposit, code, input, salt);
                (
                    self.endpoint
                        .wait(apis.call(dynamic::runtime_api_call("ContractsApi", "instantiate", arguments)))
                        .await?,
                    None,
                )
            }
            Action::Pay { amount, .. } => {
                let can_pay = self.balance(&at, origin).await? >= *amount;
                return can_pay.then(Estimate::default).ok_or(ChainError::TooFewFunds(origin));
            }
        };
        let result = run.at("result");
        if variant(result) != Some("Ok") {
            return Err(ChainError::from_dispatch(&error_name(&at, result.at(0)), origin, callee, max_weight));
        }
        let returned = if callee.is_some() { result.at(0) } else { result.at(0).and_then(|made| made.at("result")) };
        let (deposit, amount) = (run.at("storage_deposit"), number(run.at("storage_deposit").at(0))? as i128);
        let estimate = Estimate {
            output: bytes(returned.at("data")),
            consumed: weight(run.at("gas_consumed"))?,
            required: weight(run.at("gas_required"))?,
            deposit: if variant(deposit) == Some("Refund") { -amount } else { amount },
        };
        estimate.checked(number(returned.at("flags").at(0))? & 1 == 1, max_weight)
    }

    /// Of the transaction at this position in the block, or of the whole block.
    pub async fn happenings(&self, at: &AtBlock, position: Option<u32>) -> Result<Happenings, ChainError> {
        let mut found = Happenings::default();
        for event in self.endpoint.wait(at.events().fetch()).await?.iter() {
            let event = event.map_err(unsupported)?;
            match (event.pallet_name(), event.event_name()) {
                _ if position.is_some_and(|position| event.phase() != Phase::ApplyExtrinsic(position)) => {}
                ("Contracts", "ContractEmitted") => {
                    let Emitted { contract, data } = event.decode_fields_unchecked_as().map_err(unsupported)?;
                    found.events.push(Event {
                        contract: Account(contract),
                        topics: event.topics().iter().map(|it| it.0).collect(),
                        data,
                    });
                }
                ("Contracts", "Instantiated") => {
                    found.created = Some(Account(
                        event.decode_fields_unchecked_as::<Instantiated>().map_err(unsupported)?.contract,
                    ));
                }
                ("System", "ExtrinsicFailed") => {
                    let fields: Value<()> = event.decode_fields_unchecked_as().map_err(unsupported)?;
                    found.failure = Some(error_name(at, fields.at(0)));
                }
                _ => {}
            }
        }
        Ok(found)
    }
}
