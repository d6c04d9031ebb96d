//! What the commands on a chain share: the chain, its vault, the names, and the user.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use muac::chain::{Account, Chain, ChainError, Embedded, Node, Receipt, Signer};
use muac::prover::text::near_miss;
use muac::prover::{Market, ResourceId, UserId};
use muac::{Contract, Message, Prepared, Snapshot, Vault};

use crate::args::Global;
use crate::directory::{Addresses, Directory};
use crate::failure::{Failure, Outcome};
use crate::home::Home;
use crate::keys;
use crate::render::cost::Cost;
use crate::ui::{Ui, can_ask, text};

pub struct Session<'a> {
    pub global: &'a Global,
    pub ui: &'a Ui,
    pub home: Home,
    pub chain: Arc<dyn Chain>,
    directory: RefCell<Directory>,
    /// Read once, since reading may prompt.
    key: OnceCell<Option<Signer>>,
}

impl<'a> Session<'a> {
    pub async fn open(global: &'a Global, ui: &'a Ui) -> Outcome<Self> {
        let home = Home::find()?;
        let chain: Arc<dyn Chain> = match global.node.as_deref().filter(|url| !url.is_empty()) {
            Some(url) => {
                let _progress = ui.progress("Connecting", None);
                Arc::new(Node::connect(url, global.timeout).await?)
            }
            None => Arc::new(Embedded::open(&home.0.join("embedded"))),
        };
        let directory = RefCell::new(Directory::new(Addresses::read(&home)?, chain.info().is_development));
        Ok(Self { global, ui, home, chain, directory, key: OnceCell::new() })
    }

    pub fn is_development(&self) -> bool {
        self.chain.info().is_development
    }

    pub fn vault_address(&self) -> Outcome<Option<Account>> {
        self.global.contract.map_or_else(|| self.home.vault(self.chain.info()), |address| Ok(Some(address)))
    }

    pub async fn vault(&self) -> Outcome<Vault> {
        let location = &self.chain.info().location;
        let missing = || {
            Failure::input(format!("no vault is remembered for {location}")).or_help(
                "to join a game, give its vault as --contract or MUAC_CONTRACT. To start one, run `muac deploy`",
            )
        };
        match Vault::open(self.chain.clone(), self.vault_address()?.ok_or_else(missing)?).await {
            Err(muac::Error::Chain(ChainError::NoContract(address))) if self.global.contract.is_none() => {
                let help = "a node that runs with --tmp forgets everything when it stops. Run `muac deploy` again";
                Err(Failure::input(format!("the vault is gone: {location} has no contract at {address}")).or_help(help))
            }
            opened => Ok(opened?),
        }
    }

    pub async fn snapshot(&self, vault: &Vault) -> Outcome<Snapshot> {
        let _progress = self.ui.progress("Reading the vault", None);
        Ok(vault.snapshot(|account| self.known_name(account)).await?)
    }

    /// The account's user in the snapshot, under its name here.
    pub fn user_in(&self, snapshot: &mut Snapshot, account: Account) -> UserId {
        snapshot.named_user(account, self.known_name(account))
    }

    fn known_name(&self, account: Account) -> Option<String> {
        self.directory.borrow().name(account).map(str::to_owned)
    }

    /// Its name, or else its address.
    pub fn name(&self, account: Account) -> String {
        self.known_name(account).unwrap_or_else(|| account.to_string())
    }

    /// The account of an address or a name. On a development chain any name has one, unless it looks like a slip.
    pub async fn account(&self, name: &str) -> Outcome<Account> {
        let account = self.account_of(name)?;
        let may_be_a_typo = {
            let directory = self.directory.borrow();
            directory.account(name).is_none() && near_miss(name, directory.names()).is_some()
        };
        if may_be_a_typo && self.chain.balance(account).await? == 0 {
            let mut failure = self.unknown_user(name);
            failure.help =
                failure.help.map(|help| format!("{help} For a new user, run `muac admin fund` with the name first"));
            return Err(failure);
        }
        self.introduce([name])?;
        Ok(account)
    }

    /// The same for a user who may well be new. [`Self::introduce`] makes the name known.
    pub fn account_of(&self, name: &str) -> Outcome<Account> {
        if let Some(account) = self.directory.borrow().account(name) {
            return Ok(account);
        }
        if name.split_whitespace().count() >= 12 || name.contains("//") || (name.starts_with("0x") && name.len() >= 66)
        {
            return Err(
                Failure::input("that looks like a secret, and not like a user's name").or_help(keys::WAYS_TO_SIGN)
            );
        }
        let looks_like_address = name.len() >= 40 && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
        match name.parse::<Account>() {
            Err(cause) if looks_like_address => Err(Failure::input(format!("`{name}` is {cause}"))),
            _ if self.is_development() => Ok(Signer::development(name).account()),
            _ => Err(self.unknown_user(name).or_help("give an SS58 address, or name one with `muac address add`")),
        }
    }

    fn unknown_user(&self, name: &str) -> Failure {
        Failure::unknown("user", name, self.directory.borrow().names())
    }

    /// Notes new development names, so that their accounts show under them.
    pub fn introduce<'n>(&self, names: impl IntoIterator<Item = &'n str>) -> Outcome<()> {
        let new: Vec<&str> = names.into_iter().filter(|name| self.directory.borrow().account(name).is_none()).collect();
        if self.is_development() && !new.is_empty() {
            let addresses = Addresses::update(&self.home, |addresses| {
                addresses
                    .development
                    .extend(new.iter().map(|&name| (name.to_owned(), Signer::development(name).account())));
                Ok(())
            })?;
            self.directory.replace(Directory::new(addresses, true));
        }
        Ok(())
    }

    fn key(&self) -> Outcome<Option<&Signer>> {
        let key = match self.key.get() {
            Some(key) => key,
            None => keys::given(self.global).map(|key| self.key.get_or_init(|| key))?,
        };
        Ok(key.as_ref())
    }

    /// The user, if `--as` or a key names one.
    pub async fn user_if_any(&self) -> Outcome<Option<Account>> {
        match &self.global.user {
            Some(name) => self.account(name).await.map(Some),
            None => Ok(self.key()?.map(Signer::account)),
        }
    }

    pub async fn user(&self) -> Outcome<Account> {
        self.user_if_any().await?.ok_or_else(no_user)
    }

    /// The user's key.
    pub async fn signer(&self) -> Outcome<Signer> {
        self.signer_or(None).await
    }

    /// The user's key. Where no user is named, a development chain takes `default`.
    pub async fn signer_or(&self, default: Option<Account>) -> Outcome<Signer> {
        let account = self.user_if_any().await?.or(default.filter(|_| self.is_development()));
        let derived = account.filter(|_| self.is_development()).and_then(|account| {
            let names = self
                .global
                .user
                .clone()
                .into_iter()
                .chain(self.known_name(account))
                .chain(Signer::WELL_KNOWN.map(String::from));
            names.map(|name| Signer::development(&name)).find(|signer| signer.account() == account)
        });
        let signer = match (self.key()?.cloned().or(derived), account) {
            (Some(signer), _) => signer,
            (None, None) if self.is_development() => return Err(no_user()),
            (None, _) if can_ask() => keys::prompted()?,
            (None, _) => return Err(Failure::input("this needs the user's key").or_help(keys::WAYS_TO_SIGN)),
        };
        match account {
            Some(account) if account != signer.account() => Err(Failure::input(format!(
                "the key is that of {}, not of {}",
                self.name(signer.account()),
                self.name(account)
            ))),
            _ if signer.is_development() && !self.is_development() => {
                Err(Failure::input("everyone knows the development keys, so they sign on development chains only"))
            }
            _ => Ok(signer),
        }
    }

    /// Signs for an operator's chores: on a development chain, alice does them unless a user is named.
    pub async fn signer_or_alice(&self) -> Outcome<Signer> {
        self.signer_or(Some(Signer::development("alice").account())).await
    }

    /// Shows what a transaction costs. Where the money is real, it also asks.
    pub async fn announce(&self, what: &str, prepared: &Prepared) -> Outcome<()> {
        self.ui.say(text(format!("{what}. {}", Cost::of(prepared).await?.describe(self.chain.info()))));
        if self.is_development() || self.ui.confirm("Go ahead?") { Ok(()) } else { Err(Failure::no("declined")) }
    }

    /// Announces a message and sends it.
    pub async fn send(&self, what: &str, contract: &Contract, signer: &Signer, message: Message) -> Outcome<Receipt> {
        self.announce(what, &contract.prepare(signer.account(), message.clone()).await?).await?;
        let _progress = self.ui.progress("Waiting for finality", None);
        Ok(contract.send(signer, message).await?)
    }
}

pub fn no_user() -> Failure {
    Failure::input("this command needs a user").or_help("say who you are with --as NAME")
}

pub fn resource(market: &Market, name: &str) -> Outcome<ResourceId> {
    if name.parse::<u32>().is_ok() && market.resource(name).is_none() {
        return Err(Failure::unknown("resource", name, []).or_help("for several of a resource, name it that often"));
    }
    market
        .resource(name)
        .ok_or_else(|| Failure::unknown("resource", name, market.resources().map(|it| market.resource_name(it))))
}

pub fn user(market: &Market, name: &str) -> Outcome<UserId> {
    market.user(name).ok_or_else(|| Failure::unknown("user", name, market.users().map(|it| market.user_name(it))))
}
