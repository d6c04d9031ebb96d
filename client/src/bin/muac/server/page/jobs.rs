//! An action as a conversation with the browser: the plan is shown, agreed to, and signed by the player's wallet.
//!
//! A job says one thing at a time, with a number. The browser answers that number, and gets the next thing. If the
//! connection breaks, it sends the same answer again, which counts only once. While the player thinks or signs, the
//! browser keeps asking for the next thing, and so learns at once when their time is up.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::StatusCode;
use axum::{Extension, Json};
use muac::chain::{Account, ChainError, Payload, Signature, Signed, Wallet};
use muac::plan::{Advance, Consent};
use muac::{Error, ErrorKind};
use serde::{Deserialize, Serialize};
use tokio::sync::{mpsc, watch};

use crate::server::app::App;
use crate::server::error::{ApiError, Reply};
use crate::server::params::{Body, Params};

const MAX_JOBS: usize = 128;
/// How long a finished job's last word can still be fetched.
const LINGER: Duration = Duration::from_secs(60);
/// After this long without news, the browser is told to ask again.
const POLL: Duration = Duration::from_secs(20);
const ENDED: &str = r#"<p class="notice bad">This has ended. Look at your history to see how.</p>"#;

#[derive(Default)]
pub struct Jobs(Mutex<HashMap<String, Line>>);

/// The browser's end of a job.
#[derive(Clone)]
struct Line {
    said: watch::Receiver<(u64, Said)>,
    answers: mpsc::Sender<Answer>,
    started: Instant,
}

#[derive(Clone, Serialize)]
#[serde(tag = "state", rename_all = "snake_case")]
enum Said {
    Working,
    /// The plan, to be agreed to.
    Ask {
        html: String,
    },
    /// One of its transactions, for the wallet.
    Sign {
        payload: Box<Payload>,
        #[serde(flatten)]
        place: Place,
    },
    /// `html` is absent where the player declined.
    Over {
        is_done: bool,
        html: Option<String>,
    },
}

/// Which of its plan's transactions is to be signed.
#[derive(Clone, Copy, Default, Serialize)]
struct Place {
    /// From 1.
    position: usize,
    total: usize,
    /// Whether the wallet has signed this one before, in a form that the chain no longer takes.
    is_repeat: bool,
}

#[derive(Serialize)]
pub struct Turn {
    id: String,
    number: u64,
    #[serde(flatten)]
    said: Said,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Answer {
    /// Of what it answers.
    number: u64,
    #[serde(default)]
    agrees: bool,
    signature: Option<String>,
    /// The whole transaction, where the wallet has put it together.
    signed_transaction: Option<String>,
    /// Why the wallet didn't sign.
    refusal: Option<String>,
}

/// The job's end.
pub struct Browser {
    pub app: Arc<App>,
    player: Account,
    said: watch::Sender<(u64, Said)>,
    answers: tokio::sync::Mutex<mpsc::Receiver<Answer>>,
    place: Mutex<Place>,
}

impl Jobs {
    fn all(&self) -> MutexGuard<'_, HashMap<String, Line>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn line(&self, id: &str) -> Reply<Line> {
        let gone = || ApiError::new(StatusCode::NOT_FOUND, "this took too long, or the server has restarted");
        self.all().get(id).cloned().ok_or_else(gone)
    }
}

/// Starts a job for this player, and returns the first thing that it says.
pub async fn start(
    jobs: Arc<Jobs>,
    app: Arc<App>,
    player: Account,
    work: impl AsyncFnOnce(Browser) + Send + 'static,
) -> Reply<Turn> {
    let mut secret = [0; 16];
    getrandom::fill(&mut secret).map_err(|cause| Error::new(ErrorKind::Internal, cause))?;
    let ((said, hearing), (answering, answers), id) =
        (watch::channel((0, Said::Working)), mpsc::channel(4), hex::encode(secret));
    let line = Line { said: hearing, answers: answering, started: Instant::now() };
    {
        let mut all = jobs.all();
        if all.values().filter(|line| !line.answers.is_closed()).count() >= MAX_JOBS {
            // Plans that nobody answers mustn't keep other players from signing. Without its line, a job ends.
            let waiting = all.iter().filter(|(_, line)| matches!(line.said.borrow().1, Said::Ask { .. }));
            let oldest = waiting.min_by_key(|(_, line)| line.started).map(|(id, _)| id.clone());
            all.remove(&oldest.ok_or_else(|| ApiError::busy("players signing"))?);
        }
        all.insert(id.clone(), line.clone());
    }
    let browser = Browser { app, player, said, answers: answers.into(), place: Mutex::default() };
    let (runtime, job) = (tokio::runtime::Handle::current(), id.clone());
    // It goes on if the browser leaves, so that a transaction that is signed is seen through.
    let running = tokio::task::spawn_blocking(move || runtime.block_on(work(browser)));
    tokio::spawn(async move {
        let _ = running.await;
        tokio::time::sleep(LINGER).await;
        jobs.all().remove(&job);
    });
    Ok(line.next_after(id, 0).await)
}

pub async fn answer(
    Extension(jobs): Extension<Arc<Jobs>>,
    id: Result<Path<String>, PathRejection>,
    Body(answer): Body<Answer>,
) -> Reply<Json<Turn>> {
    let (Path(id), number) = (id?, answer.number);
    let line = jobs.line(&id)?;
    // It fails where the job is over, or has answers waiting already.
    let _ = line.answers.try_send(answer);
    Ok(Json(line.next_after(id, number).await))
}

/// What the job says after the number in `after`.
pub async fn listen(
    Extension(jobs): Extension<Arc<Jobs>>,
    id: Result<Path<String>, PathRejection>,
    query: Params,
) -> Reply<Json<Turn>> {
    let (Path(id), number) = (id?, query.number("after")?.unwrap_or(0));
    Ok(Json(jobs.line(&id)?.next_after(id, number as u64).await))
}

impl Line {
    async fn next_after(mut self, id: String, number: u64) -> Turn {
        let next = tokio::time::timeout(POLL, async {
            self.said.wait_for(|said| said.0 > number).await.map(|said| said.clone())
        })
        .await;
        let (number, said) = match next {
            Ok(Ok(next)) => next,
            Ok(Err(_)) => (number, Said::Over { is_done: false, html: Some(ENDED.to_owned()) }),
            Err(_) => (number, Said::Working),
        };
        Turn { id, number, said }
    }
}

impl Browser {
    /// Puts a plan to the player.
    pub async fn consent(&self, html: String) -> Result<Consent, Error> {
        let late = || Error::no("no answer came in time, so nothing was signed");
        let answer = self.ask(Said::Ask { html }).await.ok_or_else(late)?;
        Ok(if answer.agrees { Consent::AfterAsking } else { Consent::Declined })
    }

    /// Notes which transaction the wallet is asked for next.
    pub fn advance(&self, Advance { done, total, .. }: Advance<'_>) {
        *self.place.lock().unwrap_or_else(PoisonError::into_inner) =
            Place { position: done + 1, total, is_repeat: false };
    }

    /// Says the job's last word. There is no `html` where the player declined.
    pub fn end(&self, is_done: bool, html: Option<String>) {
        self.say(Said::Over { is_done, html });
    }

    fn say(&self, said: Said) -> u64 {
        self.said.send_modify(|last| *last = (last.0 + 1, said));
        self.said.borrow().0
    }

    /// `None` if the player takes too long, or the server is stopping.
    async fn ask(&self, said: Said) -> Option<Answer> {
        let (mut answers, number) = (self.answers.lock().await, self.say(said));
        let wait = async {
            loop {
                let answer = answers.recv().await?;
                if answer.number == number {
                    return Some(answer);
                }
            }
        };
        self.app.shutdown.run_until_cancelled(tokio::time::timeout(self.app.settings.signing_time, wait)).await?.ok()?
    }
}

#[async_trait]
impl Wallet for Browser {
    fn account(&self) -> Account {
        self.player
    }

    async fn sign(&self, payload: &Payload) -> Result<Signature, ChainError> {
        match self.sign_transaction(payload).await? {
            Signed::Signature(signature) => Ok(signature),
            _ => Err(ChainError::NotSigned("this chain takes only a bare signature".into())),
        }
    }

    async fn sign_transaction(&self, payload: &Payload) -> Result<Signed, ChainError> {
        let place = {
            let mut place = self.place.lock().unwrap_or_else(PoisonError::into_inner);
            let repeated = Place { is_repeat: true, ..*place };
            std::mem::replace(&mut *place, repeated)
        };
        let late =
            || ChainError::NotSigned("it didn't answer in time. If it still shows the request, reject that".into());
        let Answer { signature, signed_transaction, refusal, .. } =
            self.ask(Said::Sign { payload: Box::new(payload.clone()), place }).await.ok_or_else(late)?;
        let signed = match signed_transaction {
            Some(text) => hex::decode(text.trim_start_matches("0x")).ok().map(Signed::Transaction),
            None => signature.as_deref().and_then(Signature::from_hex).map(Signed::Signature),
        };
        signed.ok_or_else(|| ChainError::NotSigned(refusal.unwrap_or_else(|| "its answer is no signature".into())))
    }
}
