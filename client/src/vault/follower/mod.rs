//! Keeps a snapshot equal to the vault at the latest final block.
//!
//! It reads the vault once. After that, each block's events say which entries have changed, and it reads just those.

mod touched;

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};
use std::time::{Duration, Instant};

use futures::{StreamExt, stream};
use muac_chain::{Account, Block, BlockId, ChainError};
use muac_prover::UserId;
use serde::Serialize;
use tokio::sync::broadcast;
use touched::Touched;
use utoipa::ToSchema;

use crate::vault::snapshot::rows::Rows;
use crate::{Error, Game, Snapshot};

/// How often it looks at a chain that announces no block, so that the snapshot stays fresh.
const HEARTBEAT: Duration = Duration::from_millis(1500);
/// How often it asks whether the node is in step with its chain.
const BETWEEN_CHECKUPS: Duration = Duration::from_secs(5);
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(500);
/// For how long after a look at the chain the snapshot counts as current.
const FRESH_FOR: Duration = Duration::from_secs(5);
/// After a gap of more blocks, reading the vault anew is quicker than reading their events.
const MAX_GAP: u32 = 256;
/// Each block's events take several round trips, so those of a gap are asked for together.
const BLOCKS_AT_ONCE: usize = 32;
/// How often a read is repeated because a chain that keeps only its latest state has moved on.
const READ_ATTEMPTS: usize = 64;
/// After this many users have joined the market only by asking about it, it is rebuilt without them.
const MAX_STRANGERS: usize = 10_000;
/// How many changes a listener may fall behind by.
const BACKLOG: usize = 256;

/// What has changed in a vault.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Change {
    /// The block that the snapshot is now at.
    pub block: u32,
    /// The users whose holdings, rules or facts have changed.
    pub users: Vec<String>,
    /// Whether the vault has been read anew, so that anything may have changed.
    pub reread: bool,
}

/// Follows one vault. Clones share the snapshot.
#[derive(Clone)]
pub struct Follower(Arc<Shared>);

struct Shared {
    game: Game,
    /// The same over a connection of its own, so that following takes nothing from the players' share of a node's limit.
    source: Game,
    /// A change copies the snapshot only while somebody [shares](Follower::share) it.
    snapshot: RwLock<Arc<Snapshot>>,
    /// Held by whoever changes the snapshot. It counts the strangers.
    writer: Mutex<usize>,
    /// The snapshot's block. It is held while catching up.
    at: tokio::sync::Mutex<BlockId>,
    /// When the snapshot was last seen to be current, or why it may not be.
    health: Mutex<Result<Instant, String>>,
    /// When the snapshot was last seen to be current, whatever has failed since.
    current_at: Mutex<Instant>,
    /// When the node was last found to be in step with its chain.
    checkup: Mutex<Option<Instant>>,
    changes: broadcast::Sender<Change>,
    change_count: AtomicU64,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Follower {
    /// Reads the vault. It stays at that block until [`run`](Self::run) or [`catch_up`](Self::catch_up) is called.
    pub async fn start(game: Game) -> Result<Self, Error> {
        let (source, looked) = (game.on_another_connection().await?, Instant::now());
        let (at, snapshot) = read_anew(&source).await?;
        let follower = Self(Arc::new(Shared {
            game,
            source,
            snapshot: RwLock::new(Arc::new(snapshot)),
            writer: Mutex::new(0),
            at: tokio::sync::Mutex::new(at),
            health: Mutex::new(Ok(looked)),
            current_at: Mutex::new(looked),
            checkup: Mutex::default(),
            changes: broadcast::Sender::new(BACKLOG),
            change_count: AtomicU64::default(),
        }));
        follower.catch_up().await?;
        Ok(follower)
    }

    /// The vault that it follows.
    pub fn game(&self) -> &Game {
        &self.0.game
    }

    /// The same over the connection that it follows by.
    pub(crate) fn source(&self) -> &Game {
        &self.0.source
    }

    /// Hears each change from now on.
    pub fn changes(&self) -> broadcast::Receiver<Change> {
        self.0.changes.subscribe()
    }

    /// How many changes there have been, for whoever can't listen to them.
    pub fn change_count(&self) -> u64 {
        self.0.change_count.load(Ordering::Relaxed)
    }

    /// How long ago the snapshot was last seen to be at the chain's final block.
    pub fn lag(&self) -> Duration {
        locked(&self.0.current_at).elapsed()
    }

    /// Looks at the snapshot, or fails if it may be stale. Changes wait meanwhile, so the look must be brief.
    pub fn read<T>(&self, look: impl FnOnce(&Arc<Snapshot>) -> T) -> Result<T, Error> {
        let stale = |why: &str| Error::Stale(why.to_owned());
        match &*locked(&self.0.health) {
            Ok(seen) if seen.elapsed() > FRESH_FOR => return Err(stale("the chain hasn't answered for some seconds")),
            Ok(_) => {}
            Err(why) => return Err(stale(why)),
        }
        Ok(look(&self.0.snapshot.read().unwrap_or_else(PoisonError::into_inner)))
    }

    /// The snapshot as it is now, to keep for longer. The next change then has to copy it.
    pub fn share(&self) -> Result<Arc<Snapshot>, Error> {
        self.read(Arc::clone)
    }

    /// Like [`read`](Self::read), with the account's user, who joins the market if new.
    pub fn read_as<T>(&self, account: Account, look: impl Fn(&Arc<Snapshot>, UserId) -> T) -> Result<T, Error> {
        loop {
            if let Some(seen) = self.read(|snapshot| snapshot.find_user(account).map(|user| look(snapshot, user)))? {
                return Ok(seen);
            }
            self.write(|snapshot, strangers| {
                *strangers += 1;
                self.0.game.user_in(snapshot, account)
            });
        }
    }

    /// Like [`share`](Self::share), with the account's user.
    pub fn share_with(&self, account: Account) -> Result<(Arc<Snapshot>, UserId), Error> {
        self.read_as(account, |snapshot, user| (snapshot.clone(), user))
    }

    /// Follows the chain for ever. An error makes the snapshot count as stale until it has passed.
    pub async fn run(&self) -> ! {
        loop {
            self.next_change().await;
        }
    }

    /// Follows the chain until something has changed.
    pub async fn next_change(&self) {
        loop {
            let looked = Instant::now();
            match self.catch_up().await {
                Ok(Some(_)) => return,
                Ok(None) => self.0.source.chain.await_final_block(HEARTBEAT.saturating_sub(looked.elapsed())).await,
                Err(_) => tokio::time::sleep(PAUSE_AFTER_ERROR).await,
            }
        }
    }

    /// Brings the snapshot to the latest final block and to the present time.
    pub async fn catch_up(&self) -> Result<Option<Change>, Error> {
        let mut at = self.0.at.lock().await;
        let mut looked = Instant::now();
        let mut outcome = self.advance(&mut at).await;
        // The state is that of when the look began, so a long read needs a second look.
        if outcome.is_ok() && looked.elapsed() > FRESH_FOR / 2 {
            looked = Instant::now();
            let second = self.advance(&mut at).await;
            outcome = second.map(|_| Some(Change { block: at.number, users: Vec::new(), reread: true }));
        }
        if outcome.is_ok() {
            *locked(&self.0.current_at) = looked;
        }
        let health = outcome.as_ref().map(|_| looked).map_err(Error::to_string);
        match (std::mem::replace(&mut *locked(&self.0.health), health), &outcome) {
            (Ok(_), Err(error)) => tracing::warn!(%error, "lost track of the vault"),
            (Err(_), Ok(_)) => tracing::info!(block = at.number, "following the vault again"),
            _ => {}
        }
        if let Ok(Some(change)) = &outcome {
            self.0.change_count.fetch_add(1, Ordering::Relaxed);
            // It fails only where nobody listens.
            let _ = self.0.changes.send(change.clone());
        }
        outcome
    }

    async fn advance(&self, at: &mut BlockId) -> Result<Option<Change>, Error> {
        self.check_in_step().await?;
        self.forget_strangers().await?;
        let (game, mut touched, mut seen) = (&self.0.source, Touched::default(), *at);
        for _ in 0..READ_ATTEMPTS {
            let head = game.chain.final_block().await?;
            if head != seen && !self.note_events(seen, head, &mut touched).await? {
                break;
            }
            if head == *at {
                let is_behind = self.0.snapshot.read().unwrap_or_else(PoisonError::into_inner).is_behind_the_clock();
                return if is_behind { self.apply(None, Rows::default(), touched.users).await } else { Ok(None) };
            }
            seen = head;
            if let Some((block, rows)) = touched.read(game, head).await? {
                let change = self.apply(Some(block), rows, touched.users).await;
                // Rows that can't be applied leave a snapshot that only a new read mends.
                *at = if change.is_ok() { head } else { BlockId { hash: [0; 32], ..head } };
                return change;
            }
        }
        *locked(&self.0.health) = Err("it is being read anew".into());
        let (block, snapshot) = read_anew(game).await?;
        let mut strangers = locked(&self.0.writer);
        (*self.0.snapshot.write().unwrap_or_else(PoisonError::into_inner), *strangers, *at) =
            (Arc::new(snapshot), 0, block);
        Ok(Some(Change { block: block.number, users: Vec::new(), reread: true }))
    }

    async fn check_in_step(&self) -> Result<(), Error> {
        if locked(&self.0.checkup).is_none_or(|last| last.elapsed() > BETWEEN_CHECKUPS) {
            self.0.source.chain.check_in_step().await?;
            *locked(&self.0.checkup) = Some(Instant::now());
        }
        Ok(())
    }

    /// Anyone can ask about any address, so this mustn't cost the chain anything, or tell listeners of a change.
    async fn forget_strangers(&self) -> Result<(), Error> {
        if *locked(&self.0.writer) <= MAX_STRANGERS {
            return Ok(());
        }
        self.off_the_runtime(|Self(shared)| {
            let mut strangers = locked(&shared.writer);
            let crowded = shared.snapshot.read().unwrap_or_else(PoisonError::into_inner).clone();
            let rebuilt = shared.game.vault.rebuild(&crowded, shared.game.names())?;
            (*shared.snapshot.write().unwrap_or_else(PoisonError::into_inner), *strangers) = (Arc::new(rebuilt), 0);
            Ok(())
        })
        .await
    }

    /// For work that may have to wait for readers, and to copy the snapshot.
    async fn off_the_runtime<T: Send + 'static>(
        &self,
        work: impl FnOnce(Self) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let follower = self.clone();
        tokio::task::spawn_blocking(move || work(follower)).await?
    }

    /// Notes what the blocks after `from` have touched. False where they don't follow on from it, or can't all be had.
    async fn note_events(&self, from: BlockId, head: BlockId, touched: &mut Touched) -> Result<bool, Error> {
        let game = &self.0.source;
        if !(from.number + 1..=from.number + MAX_GAP).contains(&head.number)
            || game.chain.block_id(from.number).await? != Some(from)
        {
            return Ok(false);
        }
        let numbers = stream::iter(from.number + 1..=head.number);
        let mut blocks = numbers.map(|number| game.chain.events(number)).buffered(BLOCKS_AT_ONCE);
        while let Some(block) = blocks.next().await {
            let events = match block {
                // Events that can't be decoded never will be, but the state after them can still be read.
                Ok(None) | Err(ChainError::Unsupported(_)) => return Ok(false),
                Ok(Some((_, events))) => events,
                Err(error) => return Err(error.into()),
            };
            let events = game.vault.decode_events(&events)?;
            let snapshot = self.0.snapshot.read().unwrap_or_else(PoisonError::into_inner);
            events.into_iter().for_each(|event| touched.note(event, &snapshot));
        }
        Ok(true)
    }

    async fn apply(&self, block: Option<Block>, rows: Rows, users: BTreeSet<Account>) -> Result<Option<Change>, Error> {
        let apply = move |follower: Self| {
            let game = &follower.0.game;
            let may_have_new_names = !rows.sets.is_empty() || !rows.tokens.is_empty();
            if may_have_new_names || users.iter().any(|&account| game.known_name(account).is_none()) {
                game.reread_names()?;
            }
            follower.write(|snapshot, _| {
                let is_news = rows.is_news(&snapshot.header);
                snapshot.block = block.unwrap_or(snapshot.block);
                snapshot.apply(rows, game.names()).ok_or(Error::NotAVault(game.vault.address))?;
                let lapsed = snapshot.catch_up_with_the_clock();
                let users = users.into_iter().filter_map(|account| snapshot.find_user(account)).chain(lapsed);
                let users: BTreeSet<String> = users.map(|user| snapshot.market().user_name(user).to_owned()).collect();
                let is_news = is_news || !users.is_empty();
                Ok(is_news.then(|| Change {
                    block: snapshot.block.number,
                    users: users.into_iter().collect(),
                    reread: false,
                }))
            })
        };
        self.off_the_runtime(apply).await
    }

    fn write<T>(&self, change: impl FnOnce(&mut Snapshot, &mut usize) -> T) -> T {
        let mut strangers = locked(&self.0.writer);
        let mut current = self.0.snapshot.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(snapshot) = Arc::get_mut(&mut current) {
            return change(snapshot, &mut strangers);
        }
        // Readers go on with the old one while it is copied.
        let shared = current.clone();
        drop(current);
        let mut copy = Snapshot::clone(&shared);
        let result = change(&mut copy, &mut strangers);
        *self.0.snapshot.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(copy);
        result
    }
}

async fn read_anew(game: &Game) -> Result<(BlockId, Snapshot), Error> {
    game.reread_names()?;
    for _ in 0..READ_ATTEMPTS {
        let block = game.chain.final_block().await?;
        if let Some(snapshot) = game.vault.snapshot_at(block, game.names()).await? {
            return Ok((block, snapshot));
        }
    }
    Err(Error::Stale("the chain doesn't keep the state of its final block for long enough to read it".into()))
}
