//! Keys. No error here repeats any part of a secret.

use std::fmt;
use std::sync::LazyLock;

use subxt_signer::polkadot_js_compat::{self, Error as KeystoreError};
use subxt_signer::sr25519::Keypair;
use subxt_signer::{DEV_PHRASE, DeriveJunction, SecretUri};

use crate::Account;

/// An sr25519 key.
#[derive(Clone)]
pub struct Signer {
    keypair: Keypair,
    /// Whether it is known to derive from a public key, whatever its own account is.
    has_public_root: bool,
}

const USABLE: &str = "muac takes one sr25519 account that is encrypted with a password";

/// Why there is no key. No variant has fields, so that each can be cast to a number.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// The secret doesn't parse.
    #[error("the secret is no mnemonic, 0x seed or secret URI: check its words and their order")]
    BadSecret,
    /// The keystore doesn't decrypt.
    #[error("the password doesn't open the keystore")]
    WrongPassword,
    /// The file is something else.
    #[error("the keystore isn't a polkadot.js export of one sr25519 account, encrypted with a password")]
    BadKeystore,
    /// It holds a batch of accounts.
    #[error("the keystore holds a batch of accounts, and {USABLE}")]
    BatchKeystore,
    /// It holds an account whose key is on another device.
    #[error("the keystore holds an account whose key is on another device, and {USABLE}")]
    ExternalKeystore,
    /// It holds an ed25519 account.
    #[error("the keystore holds an ed25519 account, and {USABLE}")]
    Ed25519Keystore,
    /// It holds an ECDSA account.
    #[error("the keystore holds an ECDSA account, and {USABLE}")]
    EcdsaKeystore,
    /// It holds an Ethereum account.
    #[error("the keystore holds an Ethereum account, and {USABLE}")]
    EthereumKeystore,
    /// It holds an account that isn't encrypted.
    #[error("the keystore holds an account that isn't encrypted, and {USABLE}")]
    UnencryptedKeystore,
    /// It holds an account in an old format.
    #[error("the keystore holds an account in an old format, and {USABLE}")]
    OldKeystore,
    /// It holds an account that is encrypted with unusual scrypt parameters.
    #[error("the keystore holds an account that is encrypted with unusual scrypt parameters, and {USABLE}")]
    UnusualKeystore,
}

#[allow(clippy::expect_used, reason = "the phrase is a constant")]
static DEVELOPMENT_ROOT: LazyLock<Keypair> = LazyLock::new(|| {
    DEV_PHRASE.parse().ok().and_then(|uri| Keypair::from_uri(&uri).ok()).expect("the development phrase is valid")
});

/// The accounts that Substrate's tools derive from the development phrase, and the roots of muac's own.
static PUBLIC_ACCOUNTS: LazyLock<Vec<Account>> = LazyLock::new(|| {
    let names = ["Alice", "Bob", "Charlie", "Dave", "Eve", "Ferdie", "One", "Two", "muac"];
    let named = names.map(|name| DEVELOPMENT_ROOT.derive([DeriveJunction::hard(name)]));
    let stashes = named.iter().map(|key| key.derive([DeriveJunction::hard("stash")]));
    stashes
        .chain(named.iter().cloned())
        .chain([DEVELOPMENT_ROOT.clone()])
        .map(|key| Account(key.public_key().0))
        .collect()
});

/// Whether everyone knows this account's key.
pub(crate) fn is_public(account: Account) -> bool {
    PUBLIC_ACCOUNTS.contains(&account)
}

impl Signer {
    /// The names whose keys a development chain funds.
    pub const WELL_KNOWN: [&str; 6] = ["alice", "bob", "charlie", "dave", "eve", "ferdie"];

    /// The development key of a name: `//Alice` for `alice` and its like, and `//muac//NAME` for any other.
    ///
    /// Everyone knows these keys.
    pub fn development(name: &str) -> Self {
        let path = if Self::WELL_KNOWN.contains(&name) {
            vec![DeriveJunction::hard(name[..1].to_uppercase() + &name[1..])]
        } else {
            vec![DeriveJunction::hard("muac"), DeriveJunction::hard(name)]
        };
        Self { keypair: DEVELOPMENT_ROOT.derive(path), has_public_root: true }
    }

    /// From a mnemonic or a `0x` seed, with any derivation path and password.
    pub fn from_secret(secret: &str) -> Result<Self, KeyError> {
        let (phrase, path) = parts(secret);
        let phrase = phrase.split_whitespace().collect::<Vec<_>>().join(" ");
        // A password's spaces are part of it.
        let path = if path.contains("///") { path } else { path.trim_end() };
        // An empty URI would mean the development phrase.
        let mut uri: SecretUri = Some(format!("{phrase}{path}"))
            .filter(|uri| !uri.is_empty())
            .and_then(|uri| uri.parse().ok())
            .ok_or(KeyError::BadSecret)?;
        let junctions = std::mem::take(&mut uri.junctions);
        let root = Keypair::from_uri(&uri).map_err(|_| KeyError::BadSecret)?;
        let has_public_root = phrase.is_empty() || phrase == DEV_PHRASE || is_public(Account(root.public_key().0));
        Ok(Self { keypair: root.derive(junctions), has_public_root })
    }

    /// Why this secret may stand for another account in polkadot.js than here, or than its owner means.
    pub fn doubts(secret: &str) -> Vec<&'static str> {
        let (_, rest) = parts(secret);
        let (path, password) = rest.split_once("///").map_or((rest, None), |(path, password)| (path, Some(password)));
        let any_junction = |test: fn(&str) -> bool| path.trim_end().split('/').any(test);
        fn is_number(text: &str) -> bool {
            !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
        }
        let is_hex = |text: &str| text.strip_prefix("0x").is_some_and(|digits| hex::decode(digits).is_ok());
        [
            (any_junction(is_hex), "its path has a part such as 0x1234, which is text here and bytes in polkadot.js"),
            (
                any_junction(|text| text.starts_with('+') && text.parse::<u64>().is_ok()),
                "its path has a part such as +5, which is a number here and text in polkadot.js",
            ),
            (
                any_junction(|text| is_number(text) && text.parse::<u64>().is_err()),
                "its path has a number of 2^64 or more, which is text here and a number in polkadot.js",
            ),
            (
                rest.contains(|c| ('\u{300}'..='\u{36f}').contains(&c)),
                "it has an accent as a character of its own, which polkadot.js joins to its letter",
            ),
            (
                password.is_none() && path.ends_with(char::is_whitespace),
                "its path ends in a space, which is dropped here and kept in polkadot.js",
            ),
            (
                password.is_some_and(|password| password.ends_with(char::is_whitespace)),
                "its password ends in a space, which counts as part of it",
            ),
        ]
        .into_iter()
        .filter_map(|(applies, doubt)| applies.then_some(doubt))
        .collect()
    }

    /// From the JSON file that polkadot.js exports.
    pub fn from_keystore(json: &str, password: &str) -> Result<Self, KeyError> {
        let document: serde_json::Value = serde_json::from_str(json).map_err(|_| KeyError::BadKeystore)?;
        if let Some(error) = other_kind(&document) {
            return Err(error);
        }
        // The decoder slices 68 bytes off the payload without looking at its length.
        if document["encoded"].as_str().is_none_or(|base64| base64.len() < 96) {
            return Err(KeyError::BadKeystore);
        }
        match polkadot_js_compat::decrypt_json(json, password) {
            Ok(keypair) => Ok(Self { keypair, has_public_root: false }),
            Err(KeystoreError::Secretbox(_)) => Err(KeyError::WrongPassword),
            Err(KeystoreError::UnsupportedScryptParameters { .. }) => Err(KeyError::UnusualKeystore),
            Err(_) => Err(KeyError::BadKeystore),
        }
    }

    /// The account that it signs for.
    pub fn account(&self) -> Account {
        Account(self.keypair.public_key().0)
    }

    /// Whether it derives from the public development phrase, in whatever form it was given.
    pub fn is_development(&self) -> bool {
        self.has_public_root || is_public(self.account())
    }

    /// Its sr25519 signature of the message.
    pub fn sign_bytes(&self, message: &[u8]) -> [u8; 64] {
        self.keypair.sign(message).0
    }
}

/// The phrase, and the path with the password. A file's byte-order mark and line end are part of neither.
fn parts(secret: &str) -> (&str, &str) {
    let secret = secret.trim_start_matches('\u{feff}').trim_start();
    let (phrase, rest) = secret.split_at(secret.find('/').unwrap_or(secret.len()));
    let line_end = rest.find(['\r', '\n']).filter(|&end| rest[end..].trim().is_empty());
    (phrase, &rest[..line_end.unwrap_or(rest.len())])
}

/// What a polkadot.js export holds, where that isn't what muac takes.
fn other_kind(document: &serde_json::Value) -> Option<KeyError> {
    let encoding = &document["encoding"];
    let has = |field: &str, word: &str| {
        encoding[field] == word || encoding[field].as_array().is_some_and(|words| words.iter().any(|it| it == word))
    };
    let is_external = ["isHardware", "isExternal"].iter().any(|flag| document["meta"][flag] == true);
    [
        (has("content", "batch-pkcs8"), KeyError::BatchKeystore),
        (is_external, KeyError::ExternalKeystore),
        (has("content", "ed25519"), KeyError::Ed25519Keystore),
        (has("content", "ecdsa"), KeyError::EcdsaKeystore),
        (has("content", "ethereum") || document.get("crypto").is_some(), KeyError::EthereumKeystore),
        (has("type", "none"), KeyError::UnencryptedKeystore),
        (encoding["version"].as_str().is_some_and(|version| version != "3"), KeyError::OldKeystore),
    ]
    .into_iter()
    .find_map(|(applies, kind)| applies.then_some(kind))
}

impl fmt::Debug for Signer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Signer({})", self.account())
    }
}
