//! The vault on a chain whose balances have 64 bits, while its own amounts have 128.

#![allow(missing_docs, reason = "FRAME generates public items without docs")]

use frame_support::traits::fungible::{Inspect, Mutate};
use frame_support::traits::{ConstBool, OnGenesis};
use frame_support::weights::Weight;
use frame_support::{construct_runtime, derive_impl, parameter_types};
use muac::interface::money::Asset;
use muac::{Message, Vault};
use muac_e2e_tests::bank::currency;
use pallet_contracts::{Code, CollectEvents, DebugInfo, Determinism};
use parity_scale_codec::Decode;
use sp_runtime::AccountId32;
use sp_runtime::traits::IdentityLookup;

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
    type AccountData = pallet_balances::AccountData<u64>;
}

#[derive_impl(pallet_balances::config_preludes::TestDefaultConfig)]
impl pallet_balances::Config for Runtime {
    type Balance = u64;
    type AccountStore = System;
}

#[derive_impl(pallet_timestamp::config_preludes::TestDefaultConfig)]
impl pallet_timestamp::Config for Runtime {}

parameter_types! {
    pub Schedule: pallet_contracts::Schedule<Runtime> = Default::default();
}

#[derive_impl(pallet_contracts::config_preludes::TestDefaultConfig)]
impl pallet_contracts::Config for Runtime {
    type Time = Timestamp;
    type Currency = Balances;
    type Schedule = Schedule;
    type CallStack = [pallet_contracts::Frame<Self>; 5];
    type UnsafeUnstableInterface = ConstBool<false>;
}

const OPERATOR: AccountId32 = AccountId32::new([1; 32]);
const ANN: AccountId32 = AccountId32::new([2; 32]);
const WEIGHT: Weight = Weight::from_parts(1_000_000_000_000, 5_000_000);
/// Far more than the vault's storage deposits take.
const POCKET_MONEY: u64 = 1 << 60;
/// Its highest bit is set, so that a wrong extension to 128 bits shows.
const FORTUNE: u64 = (1 << 63) + 7;

fn deploy() -> AccountId32 {
    System::set_block_number(1);
    Contracts::on_genesis();
    Balances::set_balance(&OPERATOR, POCKET_MONEY);
    Balances::set_balance(&ANN, FORTUNE + POCKET_MONEY);
    let (code, input) = (Code::Upload(Vault::CODE.to_vec()), Message::new("new", ()).0);
    let (debug, events) = (DebugInfo::Skip, CollectEvents::Skip);
    let made = Contracts::bare_instantiate(OPERATOR, 0, WEIGHT, None, code, input, Vec::new(), debug, events);
    made.result.unwrap().account_id
}

/// The call's output, or `None` where the vault refuses it.
fn call(vault: &AccountId32, caller: AccountId32, message: Message, value: u64) -> Option<Vec<u8>> {
    let (debug, events, strictly) = (DebugInfo::Skip, CollectEvents::Skip, Determinism::Enforced);
    let run = Contracts::bare_call(caller, vault.clone(), value, WEIGHT, None, message.0, debug, events, strictly);
    Some(run.result.unwrap()).filter(|returned| !returned.did_revert()).map(|returned| returned.data)
}

#[test]
fn the_chains_coin_goes_in_and_out_and_no_amount_wraps_round() {
    sp_io::TestExternalities::default().execute_with(|| {
        let vault = &deploy();
        call(vault, OPERATOR, Message::set_currency(&currency(Asset::Native)), 0).unwrap();
        let empty = Balances::balance(vault);
        // What the vault owes ann, and what it has for that.
        let owed_and_held = || {
            let output = call(vault, ANN, Message::new("balance", ANN), 0).unwrap();
            (Result::<u128, ()>::decode(&mut &output[..]).unwrap().unwrap(), Balances::balance(vault) - empty)
        };
        // As 64 bits, this is 5.
        let too_much = (1 << 64) + 5;

        assert_eq!(call(vault, ANN, Message::deposit_money(too_much), 5), None);
        call(vault, ANN, Message::deposit_money(FORTUNE.into()), FORTUNE).unwrap();
        assert_eq!(owed_and_held(), (FORTUNE.into(), FORTUNE));

        assert_eq!(call(vault, ANN, Message::withdraw_money(Some(too_much)), 0), None);
        call(vault, ANN, Message::withdraw_money(Some(5)), 0).unwrap();
        assert_eq!(owed_and_held(), ((FORTUNE - 5).into(), FORTUNE - 5));
        call(vault, ANN, Message::withdraw_money(None), 0).unwrap();
        assert_eq!(owed_and_held(), (0, 0));
        assert!(Balances::balance(&ANN) > FORTUNE);
    });
}
