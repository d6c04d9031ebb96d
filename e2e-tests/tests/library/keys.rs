//! Keys in every form. The expected addresses are those of polkadot.js.

use muac::chain::{KeyError, Node, Signer};
use serde_json::{Value, json};

const MNEMONIC: &str = "oak ecology airport behave allow return multiply slender steak life dilemma rally";
const DEVELOPMENT_SEED: &str = "0xfac7959dbfe72f052e5a0c3c8d6530f202b02fd8f9f5ca3580ec8deb7797479e";
const ALICE_SEED: &str = "0xe5be9a5092b81bca64be81d212e7f2f9eba183bb7a90954f7b76361f6edb5c0a";

#[test]
fn a_development_key_is_known_in_any_form() {
    for secret in [
        "//Alice",
        ALICE_SEED,
        DEVELOPMENT_SEED,
        &format!("{DEVELOPMENT_SEED}//muac//dora"),
        &format!("{ALICE_SEED}//stash"),
    ] {
        assert!(Signer::from_secret(secret).unwrap().is_development(), "{secret}");
    }
    assert!(
        Signer::from_keystore(include_str!("../../fixtures/keys/alice.json"), "open sesame").unwrap().is_development()
    );
    assert!(!Signer::from_secret(&format!("{MNEMONIC}//Alice")).unwrap().is_development());
}

#[test]
fn a_secret_is_polkadot_js_account_unless_there_is_a_warning() {
    let addresses: serde_json::Map<String, Value> =
        serde_json::from_str(include_str!("../../fixtures/keys/addresses.json")).unwrap();
    let mut differing = Vec::new();
    for (path, address) in &addresses {
        let secret = format!("{MNEMONIC}{path}\r\n");
        if *address != Signer::from_secret(&secret).unwrap().account().to_string() {
            assert!(Signer::doubts(&secret)[0].contains("polkadot.js"), "{path}");
            differing.push(path.as_str());
        } else {
            assert_eq!(Signer::doubts(&secret).len(), usize::from(path.ends_with(' ')), "{path}");
        }
    }
    assert_eq!(differing, ["//0x1234", "//+5", "/18446744073709551616", "//e\u{301}", "//name "]);
}

#[test]
fn a_keystore_of_another_kind_is_named() {
    for (encoding, kind) in [
        (
            json!({ "content": ["pkcs8", "ed25519"], "type": ["scrypt", "xsalsa20-poly1305"], "version": "3" }),
            "an ed25519 account",
        ),
        (json!({ "content": ["pkcs8", "ecdsa"], "version": "3" }), "an ECDSA account"),
        (json!({ "content": ["pkcs8", "ethereum"], "version": "3" }), "an Ethereum account"),
        (json!({ "content": ["batch-pkcs8"], "version": "3" }), "a batch of accounts"),
        (
            json!({ "content": ["pkcs8", "sr25519"], "type": ["none"], "version": "3" }),
            "an account that isn't encrypted",
        ),
        (
            json!({ "content": ["pkcs8", "sr25519"], "type": "xsalsa20-poly1305", "version": "2" }),
            "an account in an old format",
        ),
    ] {
        let error = Signer::from_keystore(&json!({ "encoded": "", "encoding": encoding }).to_string(), "").unwrap_err();
        assert!(
            error.to_string().starts_with(&format!("the keystore holds {kind}, and muac takes one sr25519")),
            "{error}"
        );
    }
}

#[test]
fn released_types_keep_their_numbers_and_traits() {
    let _: Option<&dyn std::panic::RefUnwindSafe> = None::<&Node>.map(|node| node as _);
    let _: Option<Box<dyn std::panic::UnwindSafe>> = None::<Node>.map(|node| Box::new(node) as _);
    let errors = [KeyError::BadSecret, KeyError::WrongPassword, KeyError::BadKeystore];
    assert_eq!(errors.map(|error| error as u8), [0, 1, 2]);
}
