//! One user's request, from the search to the plan, as often as the state moves under it.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use muac_chain::Account;
use muac_prover::ResourceId;
use muac_prover::text::Source;

use super::search::{Wanted, Watch};
use super::settle::Proposed;
use crate::error::{Denial, InputError};
use crate::local::write_file;
use crate::plan::Plan;
use crate::report::{Finding, NetChange, NoDeal, Settlement};
use crate::{Error, ErrorKind, Follower, Game, Proposal};

/// The pause between two questions to a server, while waiting for an exchange.
const SERVER_POLL: Duration = Duration::from_secs(2);

/// Where a request's exchange comes from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Finder {
    /// This process reads the vault and searches.
    Local,
    /// The server at this URL searches. Its answer is verified against the chain.
    Server(String),
    /// It is this proposal, if that still holds.
    Saved(Proposal),
}

/// One request. Each call of [`plan`](Self::plan) looks at the state anew.
pub struct Requesting {
    game: Game,
    account: Account,
    wanted: Wanted,
    finder: Finder,
    is_unattended: bool,
    waits: bool,
    first: OnceLock<FirstDeal>,
}

/// What an unattended user has agreed to, by not being there to look at a later exchange.
struct FirstDeal {
    held: BTreeMap<ResourceId, u32>,
    net: NetChange,
}

impl Game {
    /// Starts a request.
    pub fn request(&self, account: Account, wanted: Wanted, finder: Finder) -> Requesting {
        Requesting {
            game: self.clone(),
            account,
            wanted,
            finder,
            is_unattended: false,
            waits: false,
            first: OnceLock::new(),
        }
    }
}

impl Requesting {
    /// For a user who agrees to each plan unseen. A later plan then can't take anything from them that the first
    /// didn't, or follow a change in their own holdings.
    #[must_use]
    pub fn unattended(self, is_unattended: bool) -> Self {
        Self { is_unattended, ..self }
    }

    /// Where there is no exchange, it waits until there is one.
    #[must_use]
    pub fn waiting(self, waits: bool) -> Self {
        Self { waits, ..self }
    }

    /// Finds an exchange and verifies it, or fails with [`Error::NoExchange`].
    pub async fn propose(&self, watch: Watch<'_>) -> Result<Proposed, Error> {
        let first = self.first.get().filter(|_| self.is_unattended);
        // Someone else may have settled this very exchange, and nobody has agreed to it twice.
        if let Some(first) = first
            && !self.game.still_holds(self.account, &first.held).await?
        {
            return Err(Denial::HoldingsChanged.into());
        }
        let proposed = match &self.finder {
            Finder::Local if self.waits => self.wait_for_exchange(watch).await?,
            Finder::Local => self.search(watch).await?,
            Finder::Server(url) => self.ask_server(url).await?,
            Finder::Saved(proposal) => self.game.verify_proposal(proposal, self.account).await?,
        };
        if first.is_some_and(|first| proposed.deal.net.is_dearer_than(&first.net)) {
            return Err(Denial::DearerExchange.into());
        }
        self.first.get_or_init(|| FirstDeal { held: proposed.held.clone(), net: proposed.deal.net.clone() });
        Ok(proposed)
    }

    /// The same, with the transaction that settles it.
    pub async fn plan(&self, watch: Watch<'_>) -> Result<Plan<Settlement>, Error> {
        self.game.plan_settlement(self.propose(watch).await?).await
    }

    async fn search(&self, watch: Watch<'_>) -> Result<Proposed, Error> {
        let mut snapshot = self.game.snapshot().await?;
        let user = self.game.user_in(&mut snapshot, self.account);
        let snapshot = self.game.knowing(&snapshot, self.wanted.names()).await?;
        match snapshot.find(user, &self.wanted, watch)? {
            Finding::Found(deal) => self.game.propose(&snapshot, self.account, deal),
            Finding::Missing(missing) => {
                let deposit = self.game.deposit_hint(&snapshot, user, &self.wanted).await?;
                Err(Error::NoExchange(Box::new(NoDeal { deposit, ..missing })))
            }
        }
    }

    async fn wait_for_exchange(&self, watch: Watch<'_>) -> Result<Proposed, Error> {
        let follower = Follower::start(self.game.clone()).await?;
        loop {
            let (shared, user) = follower.share_with(self.account)?;
            let snapshot = self.game.knowing(&shared, self.wanted.names()).await?;
            if let Finding::Found(deal) = snapshot.find(user, &self.wanted, watch)? {
                return self.game.propose(&snapshot, self.account, deal);
            }
            drop(snapshot);
            drop(shared);
            follower.next_change().await;
        }
    }

    async fn ask_server(&self, url: &str) -> Result<Proposed, Error> {
        let mut has_answered = false;
        loop {
            match self.game.ask_server(url, self.account, &self.wanted).await {
                Err(Error::NoExchange(_)) if self.waits => has_answered = true,
                // A server that has answered once may only be busy, or restarting.
                Err(error) if has_answered && error.kind() == ErrorKind::Unreachable => {}
                answer => return answer,
            }
            tokio::time::sleep(SERVER_POLL).await;
        }
    }
}

impl Proposal {
    /// Fails if a file is there that is no proposal. A slip in a path mustn't cost the user another file.
    pub fn check_replaceable(path: &Path) -> Result<(), Error> {
        let has_content = std::fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() > 0);
        if has_content && !Source::read(path).is_ok_and(|source| Self::parse(&source).is_ok()) {
            return Err(InputError::WouldReplaceOtherFile(path.to_owned()).into());
        }
        Ok(())
    }

    /// Writes it to a file, in place of another proposal but of nothing else.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        Self::check_replaceable(path)?;
        write_file(path, self.to_json())
    }
}
