//! The committed artifacts.

use muac::{Collection, Vault};
use muac_e2e_tests::table::VAULT_1;

use crate::bundle;

fn has_import(code: &[u8], name: &str) -> bool {
    code.windows(name.len()).any(|window| window == name.as_bytes())
}

#[test]
fn the_bundles_hold_the_wasm_that_the_client_deploys() {
    // Chains take no more than 123 KiB of code.
    for (name, code, most) in [("vault", Vault::CODE, 123 << 10), ("cards", Collection::CARDS_CODE, 100 << 10)] {
        assert_eq!(bundle(name)["source"]["wasm"], format!("0x{}", hex::encode(code)));
        assert!(code.len() < most, "{name} has {} bytes", code.len());
    }
}

#[test]
fn the_vault_has_no_way_to_replace_its_code_or_to_end() {
    assert!(has_import(Vault::CODE, "set_storage"));
    for function in ["set_code_hash", "delegate_call", "terminate", "call_runtime"] {
        assert!(!has_import(Vault::CODE, function), "it imports {function}");
    }
}

#[test]
fn the_vault_calls_by_the_function_that_older_pallets_have() {
    // An import is its module and its name, each after its length.
    let (stable, newer) = ("\x05seal1\x04call", "\x05seal2\x04call");
    assert_eq!([stable, newer].map(|call| has_import(VAULT_1, call)), [false, true]);
    assert_eq!([stable, newer].map(|call| has_import(Vault::CODE, call)), [true, false]);
}

#[test]
fn the_cards_have_the_selectors_of_psp34() {
    let bundle = bundle("cards");
    let selector = |label: &str| {
        bundle["spec"]["messages"]
            .as_array()
            .unwrap()
            .iter()
            .find(|it| it["label"] == format!("PSP34::{label}"))
            .unwrap()["selector"]
            .clone()
    };
    let labels = ["collection_id", "balance_of", "owner_of", "allowance", "approve", "transfer", "total_supply"];
    assert_eq!(
        labels.map(selector),
        ["0xffa27a5f", "0xcde7e55f", "0x1168624d", "0x4790f55a", "0x1932a8b0", "0x3128d61b", "0x628413fe"]
    );
}
