//! The pallets' calls and storage, encoded and decoded by the node's own metadata.

use subxt::dynamic::{self, At, Value};
use subxt::ext::scale_decode::DecodeAsType;
use subxt::ext::scale_value::ValueDef;
use subxt::transactions::DynamicPayload;

use super::connection::{AtBlock, Connection, from_hex, to_hex, unsupported};
use super::runtime_api::{BalanceType, DryRun, Ending, Target};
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

pub(super) fn balance_type(at: &AtBlock) -> Result<BalanceType, ChainError> {
    let any_balance = dynamic::constant::<Value<()>>("Contracts", "DepositPerByte");
    let encoded = at.constants().entry_bytes(any_balance).map_err(unsupported)?;
    BalanceType::of(&encoded).ok_or_else(|| unsupported("its balances have neither 64 nor 128 bits"))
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

/// Decodes the `DispatchError` that these bytes begin with.
fn dispatch_error(at: &AtBlock, mut bytes: &[u8]) -> Result<Value<()>, ChainError> {
    let metadata = at.metadata_ref();
    let error_type = metadata.dispatch_error_ty().ok_or_else(|| unsupported("it has no type for errors"))?;
    Value::decode_as_type(&mut bytes, error_type, metadata.types()).map_err(unsupported)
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
        let (target, input) = match action {
            Action::Call { contract, input } | Action::PayableCall { contract, input, .. } => {
                (Target::Call { contract: *contract }, input)
            }
            Action::Instantiate { code, input, salt } => (Target::Instantiate { code, salt }, input),
            Action::Pay { amount, .. } => {
                return (spendable >= *amount).then(Estimate::default).ok_or(ChainError::TooFewFunds(origin));
            }
            Action::Batch(_) => return Err(ChainError::Unsupported("a batch can't be dry-run".into())),
        };
        let deposit_limit = info.affordable_deposit(spendable.saturating_sub(action.value()));
        let run = DryRun { origin, target, value: action.value(), deposit_limit, input };
        match (self.attempt(info, &at, &run).await, target) {
            // An older pallet wants the code's deposit on top of the limit, so a limit of all the funds never passes.
            (Err(ChainError::TooFewFunds(_)), Target::Instantiate { .. }) => {
                self.attempt(info, &at, &DryRun { deposit_limit: deposit_limit / 2, ..run }).await
            }
            (outcome, _) => outcome,
        }
    }

    async fn attempt(&self, info: &ChainInfo, at: &AtBlock, run: &DryRun<'_>) -> Result<Estimate, ChainError> {
        let balances = balance_type(at)?;
        let arguments = run.arguments(balances).ok_or(ChainError::TooFewFunds(run.origin))?;
        let answer = self.call_runtime(at, run.function(), &arguments).await?;
        match run.ending(balances, &answer).map_err(unsupported)? {
            Ending::Returned { estimate, has_reverted } => outcome(estimate, has_reverted, info.max_weight),
            Ending::Failed(error) => {
                Err(fault(at, Some(&dispatch_error(at, error)?)).error(run.origin, run.callee(), info.max_weight))
            }
        }
    }

    /// Calls a function of the runtime's APIs at this block.
    pub async fn call_runtime(&self, at: &AtBlock, function: &str, arguments: &[u8]) -> Result<Vec<u8>, ChainError> {
        let call = [function.into(), to_hex(arguments), to_hex(at.block_hash())];
        from_hex(&self.request::<String>("state_call", &call).await?)
    }
}
