//! A plan's calls, for a program that signs them itself.

use muac_chain::{Account, Action, Limits, Weight};
use serde::Serialize;
use utoipa::ToSchema;

use super::terms::Plan;

/// The arguments of one `Contracts.call`. Amounts are in the chain's smallest unit, and in JSON they are strings.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct PlannedCall {
    /// The contract to call.
    #[schema(value_type = String)]
    pub contract: Account,
    /// Its input, in hexadecimal after `0x`.
    pub data: String,
    /// The chain's coin that goes with it.
    pub value: String,
    /// The most weight that it may take: `ref_time` and `proof_size`.
    #[schema(value_type = Object)]
    pub gas_limit: Weight,
    /// The most that it may take as a storage deposit.
    pub storage_deposit_limit: String,
}

impl<R> Plan<R> {
    /// Its calls of contracts, in order. A player's plan has no other steps.
    pub fn calls(&self) -> Vec<PlannedCall> {
        let mut calls = Vec::new();
        for step in self.work.stages.iter().flat_map(|stage| &stage.steps) {
            add_calls(&step.action, step.limits, &mut calls);
        }
        calls
    }
}

fn add_calls(action: &Action, limits: Limits, calls: &mut Vec<PlannedCall>) {
    match action {
        Action::Call { contract, input } | Action::PayableCall { contract, input, .. } => calls.push(PlannedCall {
            contract: *contract,
            data: format!("0x{}", hex::encode(input)),
            value: action.value().to_string(),
            gas_limit: limits.weight,
            storage_deposit_limit: limits.deposit.to_string(),
        }),
        Action::Batch(parts) => parts.iter().for_each(|(part, limits)| add_calls(part, *limits, calls)),
        _ => {}
    }
}
