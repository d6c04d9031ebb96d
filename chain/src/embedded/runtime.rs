//! The smallest runtime with the real `pallet-contracts`, priced as `substrate-contracts-node` is.
//!
//! Saved chains hold these pallets' storage under these names. A change to either needs a migration.

#![allow(missing_docs, reason = "FRAME generates public items without docs")]

use frame_support::traits::{ConstBool, ConstU128};
use frame_support::weights::constants::RocksDbWeight;
use frame_support::{construct_runtime, derive_impl};
use sp_runtime::AccountId32;
use sp_runtime::traits::IdentityLookup;

use crate::Balance;

const UNIT: Balance = 1_000_000_000_000;
pub const MINIMUM_BALANCE: Balance = UNIT / 1000;
pub const DEPOSIT_PER_ITEM: Balance = UNIT / 10;
pub const DEPOSIT_PER_BYTE: Balance = UNIT / 200_000;

construct_runtime!(
    pub enum Runtime {
        System: frame_system,
        Balances: pallet_balances,
        Timestamp: pallet_timestamp,
        Contracts: pallet_contracts,
    }
);

#[derive_impl(frame_system::config_preludes::TestDefaultConfig)]
impl frame_system::Config for Runtime {
    type Block = frame_system::mocking::MockBlockU32<Runtime>;
    type BlockHashCount = frame_support::traits::ConstU32<256>;
    type AccountId = AccountId32;
    type Lookup = IdentityLookup<AccountId32>;
    type AccountData = pallet_balances::AccountData<Balance>;
    type DbWeight = RocksDbWeight;
}

#[derive_impl(pallet_balances::config_preludes::TestDefaultConfig)]
impl pallet_balances::Config for Runtime {
    type Balance = Balance;
    type ExistentialDeposit = ConstU128<MINIMUM_BALANCE>;
    type AccountStore = System;
}

#[derive_impl(pallet_timestamp::config_preludes::TestDefaultConfig)]
impl pallet_timestamp::Config for Runtime {}

frame_support::parameter_types! {
    pub Schedule: pallet_contracts::Schedule<Runtime> = Default::default();
    // A chain that is saved has no such entry, and so has the default.
    pub storage DefaultDepositLimit: Balance = Balance::MAX / 2;
}

#[derive_impl(pallet_contracts::config_preludes::TestDefaultConfig)]
impl pallet_contracts::Config for Runtime {
    type Time = Timestamp;
    type Currency = Balances;
    type Schedule = Schedule;
    type CallStack = [pallet_contracts::Frame<Self>; 5];
    type WeightInfo = pallet_contracts::weights::SubstrateWeight<Self>;
    type DepositPerItem = ConstU128<DEPOSIT_PER_ITEM>;
    type DepositPerByte = ConstU128<DEPOSIT_PER_BYTE>;
    type DefaultDepositLimit = DefaultDepositLimit;
    type UnsafeUnstableInterface = ConstBool<false>;
}
