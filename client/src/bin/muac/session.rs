//! What the commands on a chain share: the client, who the user is, and asking them before anything is signed.

use std::sync::{Mutex, OnceLock, PoisonError};

use async_trait::async_trait;
use muac::chain::{Account, Signer};
use muac::error::InputError;
use muac::plan::{Advance, Agreement, Consent, Front, Halted, Plan, transact};
use muac::{Client, Error, Game, Home, Snapshot};
use serde::Serialize;

use crate::args::Global;
use crate::failure::{Failure, Outcome, Status};
use crate::keys;
use crate::render::remedy::WAYS_TO_SIGN;
use crate::text::{Text, text};
use crate::ui::{Progress, Ui, can_ask, say};

pub struct Session<'a> {
    pub global: &'a Global,
    pub ui: &'a Ui,
    pub client: Client,
    /// Read once, since reading may prompt.
    key: OnceLock<Option<Signer>>,
    outdated: Mutex<Option<String>>,
}

/// Where the money is real, every plan is asked about. This says what happens on a development chain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Asks {
    /// Without a terminal, only `--yes` agrees.
    Always,
    /// Without a terminal, it goes ahead.
    AtTerminal,
    /// It goes ahead.
    Never,
}

/// How a command puts a plan to its user.
pub struct Question<'q, R> {
    pub words: &'q str,
    pub asks: Asks,
    /// Shows what the report says beforehand.
    pub preview: &'q (dyn Fn(&R) -> Result<(), Error> + Sync),
}

impl<R> Question<'_, R> {
    /// For a plan whose stages say all.
    pub fn plain(asks: Asks) -> Self {
        Self { words: "Go ahead?", asks, preview: &|_| Ok(()) }
    }
}

impl<'a> Session<'a> {
    pub async fn open(global: &'a Global, ui: &'a Ui) -> Outcome<Self> {
        let _progress = ui.progress("Connecting", None);
        let client =
            Client::connect(Home::find()?, global.node.as_deref().filter(|url| !url.is_empty()), global.timeout)
                .await?;
        Ok(Self::new(global, ui, client))
    }

    pub fn new(global: &'a Global, ui: &'a Ui, client: Client) -> Self {
        Self { global, ui, client, key: OnceLock::new(), outdated: Mutex::new(None) }
    }

    pub fn vault_address(&self) -> Outcome<Option<Account>> {
        Ok(self.global.contract.map_or_else(|| self.client.remembered_vault(), |address| Ok(Some(address)))?)
    }

    pub async fn game(&self) -> Outcome<Game> {
        let game = self.client.game(self.global.contract).await?;
        self.ui.warn_all(game.code_warning().await?);
        Ok(game)
    }

    pub async fn snapshot(&self, game: &Game) -> Result<Snapshot, Error> {
        let _progress = self.ui.progress("Reading the vault", None);
        game.snapshot().await
    }

    fn key(&self) -> Outcome<Option<&Signer>> {
        let key = match self.key.get() {
            Some(key) => key,
            None => keys::given(self.global, self.ui).map(|key| self.key.get_or_init(|| key))?,
        };
        Ok(key.as_ref())
    }

    /// The user, if `--as` or a key names one.
    pub async fn user_if_any(&self) -> Outcome<Option<Account>> {
        match &self.global.user {
            Some(name) => Ok(Some(self.client.account(name).await?)),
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
        let (client, is_development) = (&self.client, self.client.info().is_development);
        let account = self.user_if_any().await?.or(default.filter(|_| is_development));
        let signer = match (self.key()?.cloned().or_else(|| client.development_key(account?)), account) {
            (Some(signer), _) => signer,
            (None, None) if is_development => return Err(no_user()),
            (None, _) if can_ask() => keys::prompted(self.ui)?,
            (None, _) => return Err(Failure::usage("this needs the user's key", WAYS_TO_SIGN)),
        };
        if let Some(account) = account.filter(|&account| account != signer.account()) {
            let [key, user] = [signer.account(), account].map(|account| client.name(account));
            return Err(InputError::WrongKey { key, user }.into());
        }
        client.check_key(&signer)?;
        Ok(signer)
    }

    /// Signs for what anyone may do: on a development chain, alice does it unless a user is named.
    pub async fn signer_or_alice(&self) -> Outcome<Signer> {
        self.signer_or(Some(Signer::development("alice").account())).await
    }

    /// Runs a flow: shows each plan with its cost, asks, and signs.
    pub async fn transact<R: Send + Sync, F>(
        &self,
        signer: &Signer,
        question: Question<'_, R>,
        plan: impl Fn() -> F,
    ) -> Outcome<Agreement<R>>
    where
        F: Future<Output = Result<Plan<R>, Error>>,
    {
        transact(plan, &self.front(question), signer).await.map_err(|halted| self.failure(halted))
    }

    /// The terminal, for a flow that runs its own plans.
    pub fn front<'t, R: Send + Sync>(&'t self, question: Question<'t, R>) -> impl Front<R> + 't {
        Terminal { session: self, question, progress: Mutex::new(None) }
    }

    pub fn failure(&self, halted: Halted) -> Failure {
        Failure::halted(halted, self.client.info())
    }

    /// Why the last plan that had to be made anew no longer held.
    pub fn last_outdated(&self) -> Option<String> {
        self.outdated.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Prints the report, with `done` for people if the user has agreed.
    pub fn conclude<R: Serialize>(&self, agreement: &Agreement<R>, done: impl FnOnce(&R) -> Text) -> Status {
        match agreement {
            Agreement::Done(report) => self.ui.result(report, || done(report)),
            Agreement::Declined(report) => {
                self.ui.result(report, Text::default);
                Status::No
            }
        }
    }

    /// The same for a report that wouldn't show that nothing was done.
    pub fn conclude_or_fail<R: Serialize>(&self, agreement: &Agreement<R>, done: impl FnOnce(&R) -> Text) -> Outcome {
        match agreement {
            Agreement::Done(_) => Ok(self.conclude(agreement, done)),
            Agreement::Declined(_) => Err(Error::no("declined").into()),
        }
    }
}

struct Terminal<'t, R> {
    session: &'t Session<'t>,
    question: Question<'t, R>,
    progress: Mutex<Option<Progress>>,
}

#[async_trait]
impl<R: Send + Sync> Front<R> for Terminal<'_, R> {
    async fn consent(&self, plan: &Plan<R>) -> Result<Consent, Error> {
        let (ui, info) = (self.session.ui, self.session.client.info());
        (self.question.preview)(&plan.report)?;
        ui.warn_all(&plan.warnings);
        say(&text(plan.stages().map(|stage| format!("{stage}.")).collect::<Vec<_>>().join(" "))
            .line(plan.describe_cost()));
        let asks = !info.is_development
            || self.question.asks == Asks::Always
            || (self.question.asks == Asks::AtTerminal && can_ask());
        Ok(match ui.yes || !asks {
            true => Consent::AtOnce,
            false if ui.confirm(self.question.words) => Consent::AfterAsking,
            false => Consent::Declined,
        })
    }

    fn nothing_to_sign(&self, plan: &Plan<R>) {
        self.session.ui.warn_all(&plan.warnings);
    }

    fn outdated(&self, reason: &str) {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner).take();
        *self.session.outdated.lock().unwrap_or_else(PoisonError::into_inner) = Some(reason.to_owned());
        self.session.ui.warn(format!("the state has changed: {reason}. Looking again."));
    }

    fn advance(&self, advance: Advance<'_>) {
        let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        if advance.done == advance.total {
            // The flow may have a further question, which a bar mustn't draw over.
            return drop(progress.take());
        }
        let bar = &progress
            .get_or_insert_with(|| self.session.ui.progress("", Some(advance.total).filter(|&total| total > 1)))
            .bar;
        bar.set_message(muac::prover::text::printable(advance.stage).into_owned());
        bar.set_position(advance.done as u64);
    }
}

pub fn no_user() -> Failure {
    Failure::usage("this command needs a user", "say who you are with --as NAME")
}

/// Runs a command that needs a chain. Only those pay for starting a runtime.
pub fn block_on<T>(workers: usize, future: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    // A worker of its own keeps a connection alive while the prover runs or the user thinks.
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(workers).enable_all().build();
    let runtime = runtime.map_err(|cause| {
        Error::new(muac::ErrorKind::Unreachable, format!("can't start the network runtime: {cause}"))
    })?;
    let outcome = runtime.block_on(future);
    runtime.shutdown_timeout(std::time::Duration::from_secs(5));
    outcome
}
