//! What all flows share: a chain, names for its accounts, and the vault in use.

use std::ops::Deref;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::Duration;

use muac_chain::{Account, Chain, ChainError, ChainInfo, Embedded, Node, Signer};
use muac_interface::tokens::Digest;
use muac_prover::UserId;
use muac_prover::text::near_miss;

use crate::error::{InputError, Remedy, Sought, UnknownName};
use crate::local::{Addresses, Directory, Home, Sets};
use crate::vault::history::Archive;
use crate::vault::snapshot::names::OwnNames;
use crate::{Error, Snapshot, TokenSet, Vault};

/// A chain, with the names and the deployments that this machine knows.
#[derive(Clone)]
pub struct Client {
    pub(crate) chain: Arc<dyn Chain>,
    pub(crate) home: Option<Home>,
    directory: Arc<RwLock<Directory>>,
    sets: Arc<RwLock<Sets>>,
}

/// A vault in use. Its methods are the flows.
#[derive(Clone)]
pub struct Game {
    client: Client,
    pub(crate) vault: Vault,
    /// Where flows read the history, if not from the chain.
    pub(crate) archive: Option<Arc<dyn Archive>>,
}

impl Client {
    /// Without a `home`, nothing is remembered and no job can be resumed.
    pub fn new(chain: Arc<dyn Chain>, home: Option<Home>) -> Result<Self, Error> {
        let addresses = home.as_ref().map(Addresses::read).transpose()?.unwrap_or_default();
        let directory = Arc::new(RwLock::new(Directory::new(addresses, chain.info().is_development)));
        let sets = Arc::new(RwLock::new(home.as_ref().map(Sets::read).transpose()?.unwrap_or_default()));
        Ok(Self { chain, home, directory, sets })
    }

    /// On the node at this URL, or else on the embedded chain in `home`.
    pub async fn connect(home: Home, node: Option<&str>, timeout: Duration) -> Result<Self, Error> {
        let chain: Arc<dyn Chain> = match node {
            Some(url) => Arc::new(Node::connect(url, timeout).await?),
            None => Arc::new(Embedded::open(&home.0.join("embedded"))),
        };
        Self::new(chain, Some(home))
    }

    /// What the chain says of itself.
    pub fn info(&self) -> &ChainInfo {
        self.chain.info()
    }

    /// The vault that was deployed last on this chain from here.
    pub fn remembered_vault(&self) -> Result<Option<Account>, Error> {
        Ok(self.home.as_ref().map(|home| home.vault(self.info())).transpose()?.flatten())
    }

    /// The vault at this address, or else the remembered one.
    pub async fn game(&self, address: Option<Account>) -> Result<Game, Error> {
        let location = self.info().location.clone();
        let missing = || Error::from(InputError::NoVault { location: location.clone() });
        let chosen = address.map_or_else(|| self.remembered_vault()?.ok_or_else(missing), Ok)?;
        match Vault::open(self.chain.clone(), chosen).await {
            Err(Error::Chain(ChainError::NoContract(_))) if address.is_none() => {
                Err(InputError::VaultGone { location, vault: chosen }.into())
            }
            opened => Ok(Game { client: self.clone(), vault: opened?, archive: None }),
        }
    }

    pub(crate) fn directory(&self) -> RwLockReadGuard<'_, Directory> {
        self.directory.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn sets(&self) -> RwLockReadGuard<'_, Sets> {
        self.sets.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn change_sets(&self, change: impl FnOnce(&mut Sets) -> Result<(), Error>) -> Result<(), Error> {
        let mut sets = self.sets.write().unwrap_or_else(PoisonError::into_inner);
        match &self.home {
            Some(home) => Sets::update(home, change).map(|changed| sets.sets = changed.sets),
            None => change(&mut sets),
        }
    }

    pub(crate) fn has_set(&self, name: &str) -> bool {
        self.sets().get(name).is_some()
    }

    /// For names that last as long as this process at most.
    pub(crate) fn unsaved_sets(&self) -> RwLockWriteGuard<'_, Sets> {
        self.sets.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// The name that the set has here.
    pub fn name_of_set(&self, set: &TokenSet) -> Option<String> {
        self.of_set(&set.digest())
    }

    /// The names that snapshots show.
    pub(crate) fn names(&self) -> &Self {
        self
    }

    pub(crate) fn known_name(&self, account: Account) -> Option<String> {
        self.directory().name(account).map(str::to_owned)
    }

    /// The account's name, or else its address.
    pub fn name(&self, account: Account) -> String {
        self.known_name(account).unwrap_or_else(|| account.to_string())
    }

    /// The account of an address, or of a name that is known already.
    pub fn known_account(&self, name: &str) -> Result<Account, Error> {
        let known = self.directory().account(name);
        known.map_or_else(|| self.account_of(name).and(Err(self.unknown_user(name).into())), Ok)
    }

    /// The account of an address or a name. On a development chain any name has one, unless it looks like a slip.
    pub async fn account(&self, name: &str) -> Result<Account, Error> {
        let account = self.account_of(name)?;
        let may_be_a_slip = {
            let directory = self.directory();
            directory.account(name).is_none() && near_miss(name, directory.names()).is_some()
        };
        if may_be_a_slip && self.chain.balance(account).await? == 0 {
            let mut error = self.unknown_user(name);
            if let Some(Remedy::DidYouMean(names)) = error.remedy {
                error.remedy = Some(Remedy::DidYouMeanOrFund(names));
            }
            return Err(error.into());
        }
        self.introduce([(name, account)])?;
        Ok(account)
    }

    /// The same for a user who may well be new. [`Self::introduce`] makes the name known.
    pub(crate) fn account_of(&self, name: &str) -> Result<Account, Error> {
        if let Some(account) = self.directory().account(name) {
            return Ok(account);
        }
        if name.split_whitespace().count() >= 12 || name.contains("//") || (name.starts_with("0x") && name.len() >= 66)
        {
            return Err(InputError::SecretAsName.into());
        }
        let looks_like_address = name.len() >= 40 && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
        match name.parse::<Account>() {
            Err(cause) if looks_like_address => {
                Err(InputError::BadAddress { text: name.to_owned(), cause: cause.to_string() }.into())
            }
            _ if self.info().is_development => Ok(Signer::development(name).account()),
            _ => Err(self.unknown_user(name).or_remedy(Remedy::GiveAnAddress).into()),
        }
    }

    fn unknown_user(&self, name: &str) -> UnknownName {
        UnknownName::among(Sought::User, name, self.directory().names())
    }

    /// Notes new development names, so that their accounts show under them.
    pub(crate) fn introduce<'n>(&self, names: impl IntoIterator<Item = (&'n str, Account)>) -> Result<(), Error> {
        let new: Vec<_> = names.into_iter().filter(|(name, _)| self.directory().account(name).is_none()).collect();
        if !self.info().is_development || new.is_empty() {
            return Ok(());
        }
        self.change_addresses(|addresses| {
            addresses.development.extend(new.iter().map(|&(name, account)| (name.to_owned(), account)));
            Ok(())
        })
    }

    pub(crate) fn change_addresses(
        &self,
        change: impl FnOnce(&mut Addresses) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let addresses = match &self.home {
            Some(home) => Addresses::update(home, change)?,
            None => {
                let mut addresses = self.directory().addresses.clone();
                change(&mut addresses).map(|()| addresses)?
            }
        };
        self.set_addresses(addresses);
        Ok(())
    }

    /// Takes in the names that other processes have noted.
    pub fn reread_names(&self) -> Result<(), Error> {
        let Some(home) = &self.home else { return Ok(()) };
        self.set_addresses(Addresses::read(home)?);
        let sets = Sets::read(home)?;
        self.sets.write().unwrap_or_else(PoisonError::into_inner).sets = sets.sets;
        Ok(())
    }

    fn set_addresses(&self, addresses: Addresses) {
        let directory = Directory::new(addresses, self.info().is_development);
        *self.directory.write().unwrap_or_else(PoisonError::into_inner) = directory;
    }

    /// On a development chain, the account's key, if it is that of a name that is known here.
    pub fn development_key(&self, account: Account) -> Option<Signer> {
        let noted = self.directory().addresses.development.iter().find(|it| *it.1 == account).map(|it| it.0.clone());
        let names =
            noted.into_iter().chain(Signer::WELL_KNOWN.map(String::from)).filter(|_| self.info().is_development);
        names.map(|name| Signer::development(&name)).find(|signer| signer.account() == account)
    }

    /// On a development chain, every name here whose key is public, in order.
    pub fn development_users(&self) -> Vec<(String, Account)> {
        let directory = self.directory();
        let is_derived =
            |name: &str| Signer::WELL_KNOWN.contains(&name) || directory.addresses.development.contains_key(name);
        let names = directory.names().filter(|name| {
            self.info().is_development && is_derived(name) && !directory.addresses.names.contains_key(*name)
        });
        names.filter_map(|name| Some((name.to_owned(), directory.account(name)?))).collect()
    }

    /// Refuses a key that everyone knows, where the money is real.
    pub fn check_key(&self, signer: &Signer) -> Result<(), Error> {
        let is_public = || signer.is_development() || self.directory().is_development(signer.account());
        if !self.info().is_development && is_public() {
            return Err(InputError::DevelopmentKey.into());
        }
        Ok(())
    }
}

impl OwnNames for Client {
    fn of_account(&self, account: Account) -> Option<String> {
        self.known_name(account)
    }

    fn of_set(&self, digest: &Digest) -> Option<String> {
        self.sets().name_of(digest).map(str::to_owned)
    }

    fn has(&self, name: &str) -> bool {
        self.directory().addresses.names.contains_key(name) || self.has_set(name)
    }
}

impl Deref for Game {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Game {
    /// The vault.
    pub fn vault(&self) -> &Vault {
        &self.vault
    }

    /// The same game, whose requests don't count against this one's limit on a node.
    pub(crate) async fn on_another_connection(&self) -> Result<Self, Error> {
        let Some(chain) = self.chain.another_connection().await? else { return Ok(self.clone()) };
        Client { chain, ..self.client.clone() }.game(Some(self.vault.address)).await
    }

    /// Reads the whole vault, with users under their names.
    pub async fn snapshot(&self) -> Result<Snapshot, Error> {
        self.vault.named_snapshot(self.names()).await
    }

    /// The account's user in the snapshot, who joins it under their name if new.
    pub fn user_in(&self, snapshot: &mut Snapshot, account: Account) -> UserId {
        snapshot.named_user(account, self.known_name(account))
    }

    /// A warning, if the vault's code is not that of a release.
    pub async fn code_warning(&self) -> Result<Option<String>, Error> {
        let warning = "this vault's code is not that of any muac release that this client knows, so it may do anything \
                       with your tokens. Use it only if you trust whoever built it";
        Ok((self.vault.has_known_code().await? == Some(false)).then(|| warning.to_owned()))
    }
}
