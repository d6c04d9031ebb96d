//! Keys. No error here repeats any part of a secret.

use std::fmt;
use std::sync::LazyLock;

use subxt_signer::polkadot_js_compat::{self, Error as KeystoreError};
use subxt_signer::sr25519::{self, Keypair};
use subxt_signer::{DEV_PHRASE, DeriveJunction, SecretUri};

use crate::Account;

/// An sr25519 key.
#[derive(Clone)]
pub struct Signer {
    pub(crate) keypair: Keypair,
    is_development: bool,
}

/// Why there is no key.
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
}

#[allow(clippy::expect_used, reason = "the phrase is a constant")]
static DEVELOPMENT_ROOT: LazyLock<Keypair> =
    LazyLock::new(|| Signer::from_secret(DEV_PHRASE).expect("the development phrase is valid").keypair);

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
        Self { keypair: DEVELOPMENT_ROOT.derive(path), is_development: true }
    }

    /// From a mnemonic or a `0x` seed, with any derivation path and password.
    pub fn from_secret(secret: &str) -> Result<Self, KeyError> {
        let secret = secret.trim_start_matches('\u{feff}').trim();
        let (phrase, path) = secret.split_at(secret.find('/').unwrap_or(secret.len()));
        let phrase = phrase.split_whitespace().collect::<Vec<_>>().join(" ");
        // An empty URI would mean the development phrase.
        let uri: SecretUri = Some(format!("{phrase}{path}"))
            .filter(|uri| !uri.is_empty())
            .and_then(|uri| uri.parse().ok())
            .ok_or(KeyError::BadSecret)?;
        let keypair = sr25519::Keypair::from_uri(&uri).map_err(|_| KeyError::BadSecret)?;
        Ok(Self { keypair, is_development: phrase.is_empty() || phrase == DEV_PHRASE })
    }

    /// From the JSON file that polkadot.js exports.
    pub fn from_keystore(json: &str, password: &str) -> Result<Self, KeyError> {
        // The decoder slices 68 bytes off the payload without looking at its length.
        let document: serde_json::Value = serde_json::from_str(json).map_err(|_| KeyError::BadKeystore)?;
        if document["encoded"].as_str().is_none_or(|base64| base64.len() < 96) {
            return Err(KeyError::BadKeystore);
        }
        match polkadot_js_compat::decrypt_json(json, password) {
            Ok(keypair) => Ok(Self { keypair, is_development: false }),
            Err(KeystoreError::Secretbox(_)) => Err(KeyError::WrongPassword),
            Err(_) => Err(KeyError::BadKeystore),
        }
    }

    /// The account that it signs for.
    pub fn account(&self) -> Account {
        Account(self.keypair.public_key().0)
    }

    /// Whether it derives from the public development phrase.
    pub fn is_development(&self) -> bool {
        self.is_development
    }
}

impl fmt::Debug for Signer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Signer({})", self.account())
    }
}
