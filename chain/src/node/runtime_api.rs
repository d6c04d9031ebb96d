//! The arguments and answers of the runtime's APIs: dry runs, and fees.
//!
//! They are encoded here, since version 14 of the metadata doesn't describe them, and some chains have no later one. Their
//! layout is the same on every chain but for the size of a balance.

use parity_scale_codec::{Compact, Decode, Encode, Error};

use crate::{Account, Balance, Estimate, Weight};

/// The flag with which a contract undoes its call.
const REVERT: u32 = 1;

/// The type that a chain has for a balance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BalanceType {
    U64,
    U128,
}

/// What a dry run does.
#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    Call { contract: Account },
    Instantiate { code: &'a [u8], salt: &'a [u8] },
}

/// A dry run, with all the weight that a block has.
pub(super) struct DryRun<'a> {
    pub origin: Account,
    pub target: Target<'a>,
    pub value: Balance,
    pub deposit_limit: Balance,
    pub input: &'a [u8],
}

/// How a dry run has ended.
#[derive(Debug)]
pub(super) enum Ending<'a> {
    Returned {
        estimate: Estimate,
        has_reverted: bool,
    },
    /// These bytes begin with a `DispatchError`, which only the metadata can name.
    Failed(&'a [u8]),
}

#[derive(Decode)]
enum DepositKind {
    Refund,
    Charge,
}

impl BalanceType {
    /// From any balance as the chain encodes it.
    pub fn of(encoded: &[u8]) -> Option<Self> {
        match encoded.len() {
            8 => Some(Self::U64),
            16 => Some(Self::U128),
            _ => None,
        }
    }

    /// `None` where the amount is too large for it.
    fn encode(self, amount: Balance) -> Option<Vec<u8>> {
        match self {
            Self::U64 => u64::try_from(amount).ok().map(|amount| amount.encode()),
            Self::U128 => Some(amount.encode()),
        }
    }

    fn decode(self, bytes: &mut &[u8]) -> Result<Balance, Error> {
        match self {
            Self::U64 => u64::decode(bytes).map(Balance::from),
            Self::U128 => u128::decode(bytes),
        }
    }
}

impl DryRun<'_> {
    pub fn callee(&self) -> Option<Account> {
        match self.target {
            Target::Call { contract } => Some(contract),
            Target::Instantiate { .. } => None,
        }
    }

    pub fn function(&self) -> &'static str {
        match self.target {
            Target::Call { .. } => "ContractsApi_call",
            Target::Instantiate { .. } => "ContractsApi_instantiate",
        }
    }

    /// `None` where an amount is more than anyone can have on this chain.
    pub fn arguments(&self, balances: BalanceType) -> Option<Vec<u8>> {
        // The first variants of `Option` and of the pallet's `Code`, and the second of `Option`.
        let (no_weight_limit, upload, some) = (0_u8, 0_u8, 1_u8);
        let terms = [balances.encode(self.value)?, vec![no_weight_limit, some], balances.encode(self.deposit_limit)?];
        let (before, after) = match self.target {
            Target::Call { contract } => ((self.origin.0, contract.0).encode(), self.input.encode()),
            Target::Instantiate { code, salt } => (self.origin.0.encode(), (upload, code, self.input, salt).encode()),
        };
        Some([before, terms.concat(), after].concat())
    }

    /// Reads the pallet's `ContractResult`. Its last field, the events, differs from chain to chain and is left unread.
    pub fn ending<'a>(&self, balances: BalanceType, mut answer: &'a [u8]) -> Result<Ending<'a>, Error> {
        let bytes = &mut answer;
        let (consumed, required) = (weight(bytes)?, weight(bytes)?);
        let (kind, amount) = (DepositKind::decode(bytes)?, balances.decode(bytes)?);
        let amount = i128::try_from(amount).map_err(|_| "a storage deposit is out of range")?;
        let deposit = match kind {
            DepositKind::Refund => -amount,
            DepositKind::Charge => amount,
        };
        let _debug_message = Vec::<u8>::decode(bytes)?;
        if Result::<(), ()>::decode(bytes)?.is_err() {
            return Ok(Ending::Failed(answer));
        }
        let (flags, output) = <(u32, Vec<u8>)>::decode(bytes)?;
        let created = match self.target {
            Target::Call { .. } => None,
            Target::Instantiate { .. } => Some(Account(Decode::decode(bytes)?)),
        };
        let estimate = Estimate { output, consumed, required, deposit, created, fixed_limits: None };
        Ok(Ending::Returned { estimate, has_reverted: flags & REVERT != 0 })
    }
}

/// The function that quotes a transaction's fee, and its arguments.
pub(super) fn fee_query(transaction: &[u8]) -> (&'static str, Vec<u8>) {
    ("TransactionPaymentApi_query_info", [transaction, &(transaction.len() as u32).encode()].concat())
}

/// The fee in the answer to [`fee_query`], which is a `RuntimeDispatchInfo`.
pub(super) fn fee(balances: BalanceType, mut answer: &[u8]) -> Result<Balance, Error> {
    let (_weight, _class) = (weight(&mut answer)?, u8::decode(&mut answer)?);
    balances.decode(&mut answer)
}

fn weight(bytes: &mut &[u8]) -> Result<Weight, Error> {
    let (Compact(ref_time), Compact(proof_size)) = <(Compact<u64>, Compact<u64>)>::decode(bytes)?;
    Ok(Weight { ref_time, proof_size })
}

/// The tests on a node cover 128 bits. These hold 64 bits against the pallet's own types.
#[cfg(test)]
mod tests {
    use frame_support::dispatch::DispatchClass;
    use frame_support::weights::Weight as PalletWeight;
    use pallet_contracts::{Code, ContractResult, ExecReturnValue, InstantiateReturnValue, StorageDeposit};
    use sp_runtime::DispatchError;

    use super::*;

    const CALL: Target<'_> = Target::Call { contract: Account([2; 32]) };
    const INSTANTIATE: Target<'_> = Target::Instantiate { code: b"code", salt: b"salt" };

    fn dry_run(target: Target<'_>, value: Balance) -> DryRun<'_> {
        DryRun { origin: Account([1; 32]), target, value, deposit_limit: u64::MAX.into(), input: b"input" }
    }

    fn answer(storage_deposit: StorageDeposit<u64>, result: Result<impl Encode, DispatchError>) -> Vec<u8> {
        let (gas_consumed, gas_required) = (PalletWeight::from_parts(1, 2), PalletWeight::from_parts(1 << 40, 4));
        let (debug_message, events) = (b"debug".to_vec(), Some(vec![7_u8]));
        ContractResult { gas_consumed, gas_required, storage_deposit, debug_message, result, events }.encode()
    }

    fn returned(flags: u32) -> ExecReturnValue {
        ExecReturnValue { flags: Decode::decode(&mut &flags.encode()[..]).unwrap(), data: b"output".to_vec() }
    }

    #[test]
    fn arguments_have_balances_of_64_bits() {
        let terms = (5_u64, None::<PalletWeight>, Some(u64::MAX));
        let (code, input, salt) = (Code::<[u8; 32]>::Upload(b"code".to_vec()), &b"input"[..], &b"salt"[..]);
        let arguments = |target, value| dry_run(target, value).arguments(BalanceType::U64);
        assert_eq!(arguments(CALL, 5), Some(([1_u8; 32], [2_u8; 32], terms, input).encode()));
        assert_eq!(arguments(INSTANTIATE, 5), Some(([1_u8; 32], terms, code, input, salt).encode()));
        assert_eq!(arguments(CALL, 1 << 64), None);
    }

    #[test]
    fn answers_have_balances_of_64_bits() {
        let read = |target, answer: Vec<u8>| match dry_run(target, 0).ending(BalanceType::U64, &answer).unwrap() {
            Ending::Returned { estimate, has_reverted } => {
                assert_eq!((estimate.consumed.proof_size, estimate.required.ref_time), (2, 1 << 40));
                assert_eq!(estimate.output, b"output");
                Ok((estimate.deposit, estimate.created, has_reverted))
            }
            Ending::Failed(mut error) => Err(DispatchError::decode(&mut error).unwrap()),
        };
        assert_eq!(read(CALL, answer(StorageDeposit::Refund(9), Ok(returned(REVERT)))), Ok((-9, None, true)));
        let made = InstantiateReturnValue { result: returned(0), account_id: [3_u8; 32] };
        assert_eq!(
            read(INSTANTIATE, answer(StorageDeposit::Charge(u64::MAX), Ok(made))),
            Ok((u64::MAX.into(), Some(Account([3; 32])), false))
        );
        let failure = answer(StorageDeposit::Charge(0), Err::<(), _>(DispatchError::BadOrigin));
        assert_eq!(read(CALL, failure), Err(DispatchError::BadOrigin));

        let quote = (PalletWeight::from_parts(1 << 40, 4), DispatchClass::Normal, 123_u64).encode();
        assert_eq!(fee(BalanceType::U64, &quote).ok(), Some(123));
    }

    #[test]
    fn only_two_types_of_balance_are_known() {
        let types = [1_u32.encode(), 1_u64.encode(), 1_u128.encode()].map(|balance| BalanceType::of(&balance));
        assert_eq!(types, [None, Some(BalanceType::U64), Some(BalanceType::U128)]);
    }
}
