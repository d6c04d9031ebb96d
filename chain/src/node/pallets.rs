//! The pallets' calls and storage, encoded and decoded by the node's own metadata.

use subxt::dynamic::{self, At, Value};
use subxt::ext::scale_decode::DecodeAsType;
use subxt::ext::scale_value::ValueDef;
use subxt::transactions::DynamicPayload;

use super::connection::{AtBlock, Connection, unsupported};
use crate::pallet::{Fault, outcome};
use crate::{Account, Action, Balance, Block, ChainError, ChainInfo, Estimate, Limits, Weight};

#[derive(DecodeAsType)]
#[decode_as_type(crate_path = "subxt::ext::scale_decode")]
pub(super) struct ContractInfo {
    pub trie_id: Vec<u8>,
    pub code_hash: [u8; 32],
}

pub(super) fn number(value: Option<&Value<()>>) -> Result<u128, ChainError> {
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

pub(super) fn has_pallet(at: &AtBlock, name: &str) -> bool {
    at.metadata_ref().pallet_by_name(name).is_some()
}

pub(super) fn amount(at: &AtBlock, pallet: &str, name: &str) -> Result<Balance, ChainError> {
    number(Some(&constant(at, pallet, name)?))
}

/// The limit on a transaction, less a fiftieth for the pallet's own work round a call.
pub(super) fn max_weight(at: &AtBlock) -> Result<Weight, ChainError> {
    let weights = constant(at, "System", "BlockWeights")?;
    let limit = weight(weights.at("per_class").at("normal").at("max_extrinsic").at(0).or(weights.at("max_block")))?;
    Ok(Weight { ref_time: limit.ref_time / 50 * 49, proof_size: limit.proof_size / 50 * 49 })
}

/// The size of the largest value that a contract can store.
pub(super) fn max_value_bytes(at: &AtBlock) -> Result<usize, ChainError> {
    Ok(number(constant(at, "Contracts", "Schedule")?.at("limits").at("payload_len"))?.max(1) as usize)
}

/// From a `DispatchError`.
pub(super) fn fault(at: &AtBlock, error: Option<&Value<()>>) -> Fault {
    let in_module = || {
        let pallet = at.metadata_ref().pallet_by_error_index(error.at(0).at("index")?.as_u128()? as u8)?;
        Some(pallet.error_variant_by_index(*bytes(error.at(0).at("error")).first()?)?.name.as_str())
    };
    Fault::named(in_module().or(variant(error.at(0))).or(variant(error)).unwrap_or("an unknown error"))
}

pub(super) fn call(action: &Action, Limits { weight: limit, deposit }: Limits) -> DynamicPayload<Vec<Value>> {
    let address = |account: &Account| Value::unnamed_variant("Id", [Value::from_bytes(account.0)]);
    let gas = Value::named_composite([("ref_time", limit.ref_time.into()), ("proof_size", limit.proof_size.into())]);
    let terms = [Value::u128(action.value()), gas, Value::unnamed_variant("Some", [Value::u128(deposit)])];
    match action {
        Action::Call { contract, input } | Action::PayableCall { contract, input, .. } => {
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
        Action::Batch(parts) => {
            let calls = parts.iter().map(|(action, limits)| call(action, *limits)).map(|call| {
                let inner = Value::unnamed_variant(call.call_name(), call.call_data().clone());
                Value::unnamed_variant(call.pallet_name(), [inner])
            });
            dynamic::tx("Utility", "batch_all", vec![Value::unnamed_composite(calls)])
        }
    }
}

impl Connection {
    pub async fn block(&self, at: &AtBlock) -> Result<Block, ChainError> {
        let storage = at.storage();
        let time = self.endpoint.wait(storage.fetch(dynamic::storage::<(), u64>("Timestamp", "Now"), ())).await?;
        Ok(Block { number: at.block_number() as u32, time: time.decode().map_err(unsupported)? })
    }

    pub async fn contract(&self, at: &AtBlock, contract: Account) -> Result<ContractInfo, ChainError> {
        let (storage, entry) =
            (at.storage(), dynamic::storage::<([u8; 32],), ContractInfo>("Contracts", "ContractInfoOf"));
        let info = self
            .endpoint
            .wait(storage.try_fetch(entry, (contract.0,)))
            .await?
            .ok_or(ChainError::NoContract(contract))?;
        info.decode().map_err(unsupported)
    }

    pub async fn balance(&self, at: &AtBlock, account: Account) -> Result<Balance, ChainError> {
        let (storage, entry) = (at.storage(), dynamic::storage::<([u8; 32],), Value<()>>("System", "Account"));
        let info = self.endpoint.wait(storage.fetch(entry, (account.0,))).await?.decode().map_err(unsupported)?;
        let part = |name| number(info.at("data").at(name));
        // What is frozen can't be spent, except as far as held funds cover it.
        let frozen = part("frozen").unwrap_or(0).saturating_sub(part("reserved")?);
        Ok(part("free")?.saturating_sub(frozen.max(amount(at, "Balances", "ExistentialDeposit")?)))
    }

    /// The limit on the deposit is all that the caller can afford, whatever the chain's default is.
    pub async fn dry_run(&self, info: &ChainInfo, origin: Account, action: &Action) -> Result<Estimate, ChainError> {
        let at = self.best().await?;
        let spendable = self.balance(&at, origin).await?;
        let (no_weight, limit) = (
            Value::unnamed_variant("None", []),
            Some(info.affordable_deposit(spendable.saturating_sub(action.value()))),
        );
        let apis = at.runtime_apis();
        let (run, callee): (Value<()>, _) = match action {
            Action::Call { contract, input } | Action::PayableCall { contract, input, .. } => {
                let arguments = (origin.0, contract.0, action.value(), no_weight, limit, input);
                let call = dynamic::runtime_api_call("ContractsApi", "call", arguments);
                (self.endpoint.wait(apis.call(call)).await?, Some(*contract))
            }
            Action::Instantiate { code, input, salt } => {
                let code = Value::unnamed_variant("Upload", [Value::from_bytes(code)]);
                let arguments = (origin.0, 0_u128, no_weight, limit, code, input, salt);
                let call = dynamic::runtime_api_call("ContractsApi", "instantiate", arguments);
                (self.endpoint.wait(apis.call(call)).await?, None)
            }
            Action::Pay { amount, .. } => {
                return (spendable >= *amount).then(Estimate::default).ok_or(ChainError::TooFewFunds(origin));
            }
            Action::Batch(_) => return Err(ChainError::Unsupported("a batch can't be dry-run".into())),
        };
        let result = run.at("result");
        if variant(result) != Some("Ok") {
            return Err(fault(&at, result.at(0)).error(origin, callee, info.max_weight));
        }
        let returned = if callee.is_some() { result.at(0) } else { result.at(0).and_then(|made| made.at("result")) };
        let created = bytes(result.at(0).and_then(|made| made.at("account_id")?.at(0)));
        let (deposit, amount) = (run.at("storage_deposit"), number(run.at("storage_deposit").at(0))? as i128);
        let estimate = Estimate {
            output: bytes(returned.at("data")),
            consumed: weight(run.at("gas_consumed"))?,
            required: weight(run.at("gas_required"))?,
            deposit: if variant(deposit) == Some("Refund") { -amount } else { amount },
            created: created.try_into().ok().map(Account),
            fixed_limits: None,
        };
        outcome(estimate, number(returned.at("flags").at(0))? & 1 == 1, info.max_weight)
    }
}
