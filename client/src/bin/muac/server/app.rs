//! What all routes share, and what stands before each of them.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use muac::activity::Activity;
use muac::catalog::Catalog;
use muac::chain::Account;
use muac::flow::{Browsing, HistoryReport, Proposed, Supply, Wanted, Watch};
use muac::prover::UserId;
use muac::report::{DepositHint, Finding, NoDeal, Verdict};
use muac::{CommandLine, Error, ErrorKind, Follower, Game, Snapshot};
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use super::access::Access;
use super::error::{ApiError, Reply};
use super::metrics::Metrics;
use super::searches::{Reached, Searches, Turn};
use super::stocked::Stocked;

/// How many requests may read the chain, or the whole snapshot, at once.
const MAX_READS: usize = 32;
/// How many of those may look through the history, and for how long.
const MAX_HISTORIES: usize = 8;
const TIME_FOR_HISTORY: Duration = Duration::from_secs(5);
/// For what cards outside the vault would get. It is a hint, and takes a reader's place.
const TIME_FOR_DEPOSITS: Duration = Duration::from_millis(500);
const MAX_UPLOADS: usize = 4;
const MAX_STREAMS: usize = 256;
/// How long a request may take to arrive and be answered, besides its search.
const PATIENCE: Duration = Duration::from_secs(60);

/// The page runs only its own script and style, talks only to this server, and can't be framed.
const HEADERS: [(header::HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-cache"),
];

pub struct Settings {
    pub catalog: Catalog,
    pub hosts: Vec<String>,
    pub origins: Vec<HeaderValue>,
    /// The longest that one search may take.
    pub time_limit: Duration,
    /// How long a player may take to agree, or to sign.
    pub signing_time: Duration,
    /// Who a visitor plays as until they pick someone.
    pub first_player: Option<Account>,
    pub code_warning: Option<String>,
    /// The account whose key the matchmaker holds.
    pub matchmaker: Option<Account>,
    pub trade: Option<Arc<super::HostedTrade>>,
}

pub struct App {
    pub follower: Follower,
    pub activity: Activity,
    pub indexing: super::feeds::Indexing,
    pub settings: Settings,
    pub access: Access,
    pub searches: Searches,
    pub stocked: Stocked,
    pub metrics: Arc<Metrics>,
    pub streams: Arc<Semaphore>,
    pub shutdown: CancellationToken,
    /// For large bodies, which are held in memory.
    pub uploads: Semaphore,
    reads: Arc<Semaphore>,
    histories: Arc<Semaphore>,
}

/// A search's answer, at one block.
pub enum Answer {
    Found(Box<Proposed>),
    Missing { missing: Box<NoDeal>, block: u32 },
}

impl App {
    pub fn new(follower: Follower, activity: Activity, settings: Settings, access: Access, metrics: Metrics) -> Self {
        let metrics = Arc::new(metrics);
        let (streams, reads) = (Semaphore::new(MAX_STREAMS).into(), Semaphore::new(MAX_READS).into());
        Self {
            follower,
            activity,
            indexing: Default::default(),
            settings,
            access,
            searches: Searches::new(metrics.clone()),
            stocked: Stocked::default(),
            metrics,
            streams,
            shutdown: CancellationToken::new(),
            uploads: Semaphore::new(MAX_UPLOADS),
            reads,
            histories: Semaphore::new(MAX_HISTORIES).into(),
        }
    }

    pub fn game(&self) -> &Game {
        self.follower.game()
    }

    /// The account of an address or a name. Another command may have noted the name since the server started.
    pub fn account(&self, name: &str) -> Result<Account, Error> {
        match self.game().known_account(name) {
            Err(error) if error.kind() == ErrorKind::Unknown => {
                self.game().reread_names().and_then(|()| self.game().known_account(name))
            }
            known => known,
        }
    }

    /// Runs a flow that reads the chain or the whole snapshot. It gets a thread, as both can keep one busy.
    pub async fn read<T: Send + 'static>(
        &self,
        flow: impl AsyncFnOnce(Follower) -> Result<T, Error> + Send + 'static,
    ) -> Reply<T> {
        let place = self.reads.clone().try_acquire_owned().map_err(|_| ApiError::busy("readers"))?;
        let (follower, runtime) = (self.follower.clone(), tokio::runtime::Handle::current());
        let reading = tokio::task::spawn_blocking(move || {
            let _place = place;
            runtime.block_on(flow(follower))
        });
        Ok(reading.await??)
    }

    pub async fn history(&self, of: Option<Account>, limit: usize) -> Reply<HistoryReport> {
        let place = self.histories.clone().try_acquire_owned().map_err(|_| ApiError::busy("readers of the history"))?;
        let read = async move |follower: Follower| {
            let _place = place;
            follower.game().history(of, limit, Some(Instant::now() + TIME_FOR_HISTORY)).await
        };
        self.read(read).await
    }

    /// A request of this account's, within the server's limit on time.
    pub fn wanted(&self, account: Account, wants: Vec<String>, offers: Vec<String>) -> Wanted {
        let mut wanted = Wanted::new(wants);
        (wanted.offers, wanted.time_limit) = (offers, self.settings.time_limit);
        wanted.hint_flags = CommandLine::default().option("--as", [self.game().name(account)]);
        wanted
    }

    /// A snapshot for this request alone, where it names a token or a set that the vault has never seen.
    pub(super) async fn own_snapshot(&self, account: Account, wanted: &Wanted) -> Reply<Option<(Snapshot, UserId)>> {
        if self
            .follower
            .read(|snapshot| wanted.names().iter().all(|name| snapshot.market().resource(name).is_some()))?
        {
            return Ok(None);
        }
        let wanted = wanted.clone();
        self.read(async move |follower| {
            let (snapshot, user) = follower.share_with(account)?;
            Ok(match follower.game().knowing(&snapshot, wanted.names()).await? {
                Cow::Owned(own) => Some((own, user)),
                Cow::Borrowed(_) => None,
            })
        })
        .await
    }

    pub async fn find(&self, account: Account, wanted: Wanted) -> Reply<Answer> {
        let (game, time_limit, own) = (self.game().clone(), wanted.time(), self.own_snapshot(account, &wanted).await?);
        let search = move |Turn { snapshot, user, time_limit, stop }: Turn<'_>| {
            let (snapshot, user) = own.as_ref().map_or((snapshot, user), |(snapshot, user)| (snapshot, *user));
            Ok(match snapshot.find(user, &wanted.clone().within(time_limit), Watch { stop, ..Watch::default() })? {
                Finding::Found(deal) => {
                    let reached = if deal.may_improve() { Reached::Something } else { Reached::Proof };
                    (Answer::Found(Box::new(game.propose(snapshot, account, deal)?)), reached)
                }
                Finding::Missing(missing) => {
                    let reached = if missing.outcome == Verdict::None { Reached::Proof } else { Reached::Nothing };
                    (Answer::Missing { missing: Box::new(missing), block: snapshot.block.number }, reached)
                }
            })
        };
        self.searches.run(&self.follower, account, time_limit, search).await
    }

    /// Who gives the card, as this account or else a stranger sees it.
    pub async fn supply(&self, account: Option<Account>, card: String, listed: Range<usize>) -> Reply<Supply> {
        self.read(async move |follower| {
            let snapshot = follower.share()?;
            let snapshot = follower.game().knowing(&snapshot, [&card]).await?;
            snapshot.supply_for(account.and_then(|it| snapshot.find_user(it)), &card, listed)
        })
        .await
    }

    /// Cards of the account's outside the vault that would get it an exchange.
    pub async fn deposit_hint(&self, account: Account, wanted: Wanted) -> Reply<Option<DepositHint>> {
        self.read(async move |follower| {
            let (snapshot, user) = follower.share_with(account)?;
            let snapshot = follower.game().knowing(&snapshot, wanted.names()).await?;
            follower.game().deposit_hint(&snapshot, user, &wanted).await
        })
        .await
    }

    /// The same as [`Self::browse`], with what the account's cards outside the vault would get.
    pub async fn browse_with_deposits(&self, account: Account, wanted: Wanted) -> Reply<Browsing> {
        let mut browsing = self.browse(account, wanted.clone()).await?;
        self.read(async move |follower| {
            let ((snapshot, user), wanted) = (follower.share_with(account)?, wanted.within(TIME_FOR_DEPOSITS));
            let snapshot = follower.game().knowing(&snapshot, wanted.names()).await?;
            follower
                .game()
                .add_deposit_prospects(&snapshot, user, &wanted, &mut browsing, Watch::default().stop)
                .await?;
            Ok(browsing)
        })
        .await
    }

    pub async fn browse(&self, account: Account, wanted: Wanted) -> Reply<Browsing> {
        let (time_limit, own) = (wanted.time(), self.own_snapshot(account, &wanted).await?);
        let search = move |Turn { snapshot, user, time_limit, stop }: Turn<'_>| {
            let (snapshot, user) = own.as_ref().map_or((snapshot, user), |(snapshot, user)| (snapshot, *user));
            let started = Instant::now();
            let browsing = snapshot.browse(user, &wanted.clone().within(time_limit), stop)?;
            let is_whole = browsing.unknown.is_empty() && browsing.untried.is_empty() && started.elapsed() < time_limit;
            Ok((browsing, if is_whole { Reached::Proof } else { Reached::Something }))
        };
        self.searches.run(&self.follower, account, time_limit, search).await
    }
}

/// Refuses what comes from elsewhere or takes too long, adds the headers of every answer, counts and logs.
pub async fn guard(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let (started, method, path) = (Instant::now(), request.method().clone(), request.uri().path().to_owned());
    let mut response = match app.access.refusal(&method, &path, request.headers()) {
        Some(refusal) => ApiError::new(StatusCode::FORBIDDEN, refusal).into_response(),
        None => tokio::select! {
            response = next.run(request) => response,
            () = tokio::time::sleep(PATIENCE + app.settings.time_limit) => ApiError::new(StatusCode::REQUEST_TIMEOUT, "the request took too long").into_response(),
            () = app.shutdown.cancelled() => ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "the server is stopping").into_response(),
        },
    };
    for (name, value) in HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    // A probe that finds the server unwell hasn't been refused anything.
    if path != "/health" {
        app.metrics.note_response(response.status());
    }
    tracing::debug!(%method, ?path, status = response.status().as_u16(), time = ?started.elapsed(), "answered");
    response
}
