//! A step is one transaction, and a stage is the steps that do one thing, such as "Minting 300 cards".

use std::sync::Arc;

use muac_chain::{Account, Action, Balance, Chain, ChainInfo, Estimate, Limits, Signer, Weight};
use muac_interface::MAX_BATCH;
use serde_json::Value;

use crate::contract::{ErrorDecoder, decoded};
use crate::error::explain::Naming;
use crate::vault::calls::Call;
use crate::vault::usage::Usage;
use crate::{Contract, Error, Message, Vault};

/// A payment's weight is the pallet's own, and needs no limit. This is room for it in a batch.
const PAYMENT: Weight = Weight { ref_time: 1_000_000_000, proof_size: 10_000 };

#[derive(Clone)]
pub(crate) struct Step {
    pub action: Action,
    /// A development key that signs in the user's place.
    pub by: Option<Signer>,
    /// The most that it may take, as agreed.
    pub limits: Limits,
    /// The most that its fee may be.
    pub fee: Balance,
    /// What its dry run found, where it can have one before the earlier steps are done.
    pub estimate: Option<Estimate>,
    /// By how much the earlier steps may raise the deposit that its dry run found.
    pub slack: Balance,
    /// The chain's coin that it brings the user, which later steps can spend.
    pub proceeds: Balance,
    /// What the journal is to note before it is signed.
    pub intent: Option<Value>,
    /// For an exchange, the names that explain a refusal.
    pub naming: Option<Naming>,
    /// For a batch, the steps that it joins.
    pub parts: Vec<Step>,
    decode_error: ErrorDecoder,
}

/// How the steps of a stage depend on each other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    /// Each needs the one before.
    InTurn,
    /// Each can be dry-run at once, and one that has gone stale doesn't stop the others.
    Independent,
    /// Those of one signer go in turn, and different signers' at the same time.
    BySigner,
}

pub(crate) struct Stage {
    /// Such as "Approving the vault for token 7".
    pub what: String,
    pub steps: Vec<Step>,
    pub order: Order,
    /// Whether planning anew would leave out the steps that are done.
    pub is_resumable: bool,
}

impl Step {
    pub fn new(action: Action, limits: Limits) -> Self {
        let decode_error = |_: &[u8]| None;
        Self {
            action,
            by: None,
            limits,
            fee: 0,
            estimate: None,
            slack: 0,
            proceeds: 0,
            intent: None,
            naming: None,
            parts: Vec::new(),
            decode_error,
        }
    }

    pub fn call(contract: &Contract, message: Message, usage: Usage) -> Self {
        Self {
            decode_error: contract.decode_error,
            ..Self::new(contract.call(message), usage.limits(contract.chain.info()))
        }
    }

    pub fn pay(to: Account, amount: Balance) -> Self {
        Self::new(Action::Pay { to, amount }, Limits { weight: PAYMENT, deposit: 0 })
    }

    pub fn of(vault: &Vault, Call { message, usage, value }: Call) -> Self {
        let mut step = Self::call(vault, message.clone(), usage);
        if value > 0 {
            step.action = Action::PayableCall { contract: vault.address, input: message.0, value };
        }
        step
    }

    pub fn all(vault: &Vault, calls: Vec<Call>) -> Vec<Self> {
        calls.into_iter().map(|call| Self::of(vault, call)).collect()
    }

    /// Joins steps of one signer into as few transactions as the chain allows. Those can't be dry-run.
    pub fn joined(chain: &ChainInfo, steps: Vec<Self>) -> Vec<Self> {
        if !chain.takes_batches {
            return steps;
        }
        let mut batches: Vec<Self> = Vec::new();
        for step in steps {
            let limits = step.limits;
            let has_room = |batch: &mut Self| {
                batch.parts.len() < MAX_BATCH && (batch.limits.weight + limits.weight + PAYMENT).fits(chain.max_weight)
            };
            let new = || Self { by: step.by.clone(), ..Self::new(Action::Batch(Vec::new()), Limits::default()) };
            let mut batch = batches.pop_if(has_room).unwrap_or_else(new);
            batch.limits = Limits {
                weight: batch.limits.weight + limits.weight + PAYMENT,
                deposit: batch.limits.deposit + limits.deposit,
            };
            if let Action::Batch(parts) = &mut batch.action {
                parts.push((step.action.clone(), limits));
            }
            batch.parts.push(step);
            batches.push(batch);
        }
        batches
    }

    /// The currency that it sends.
    pub fn payment(&self) -> Balance {
        fn of(action: &Action) -> Balance {
            match action {
                Action::Pay { amount, .. } | Action::PayableCall { value: amount, .. } => *amount,
                Action::Batch(parts) => parts.iter().map(|(action, _)| of(action)).sum(),
                _ => 0,
            }
        }
        of(&self.action)
    }

    /// The deposit that it is expected to take, or if negative to give back.
    pub fn deposit(&self) -> i128 {
        self.estimate.as_ref().map_or(self.limits.deposit as i128, |estimate| estimate.deposit)
    }

    pub fn origin(&self, user: Account) -> Account {
        self.by.as_ref().map_or(user, Signer::account)
    }

    pub async fn dry_run(&self, chain: &Arc<dyn Chain>, user: Account) -> Result<Estimate, Error> {
        chain.dry_run(self.origin(user), &self.action).await.map_err(|error| self.decoded(error))
    }

    pub fn decoded(&self, error: muac_chain::ChainError) -> Error {
        decoded(error, &self.action, self.decode_error)
    }

    /// A contract's refusal of a step that was planned, which means that the state has moved since.
    pub fn outdated(&self, error: Error) -> Error {
        if let Some(reason) = self.naming.as_ref().and_then(|naming| naming.reason(&error)) {
            return Error::Outdated(reason);
        }
        match error {
            Error::Refused(_) | Error::MoneyRefused(_) | Error::CollectionRefused(_) | Error::CoinRefused(_) => {
                Error::Outdated(error.to_string())
            }
            Error::Chain(muac_chain::ChainError::Overtaken) => {
                Error::Outdated("another transaction came first and changed its cost".into())
            }
            Error::Chain(muac_chain::ChainError::Underestimated) => Error::Outdated(error.to_string()),
            _ => error,
        }
    }
}

impl Stage {
    /// Steps that go in turn, and that planning anew would repeat.
    pub fn new(what: impl Into<String>, steps: impl IntoIterator<Item = Step>) -> Self {
        Self { what: what.into(), steps: steps.into_iter().collect(), order: Order::InTurn, is_resumable: false }
    }

    /// Steps that go in turn, and that planning anew leaves out once they are done, or may harmlessly repeat.
    pub fn resumable(what: impl Into<String>, steps: impl IntoIterator<Item = Step>) -> Self {
        Self { is_resumable: true, ..Self::new(what, steps) }
    }

    /// What it does, with a small first letter.
    pub fn in_a_sentence(&self) -> String {
        let mut letters = self.what.chars();
        letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect()
    }

    pub fn in_order(self, order: Order) -> Self {
        Self { order, ..self }
    }
}
