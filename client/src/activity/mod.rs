//! An index of all that has moved in a vault, which outlives a restart and a node's pruning.
//!
//! The vault links each block with a movement to the one before. The index reads those lists backwards, and notes what it
//! has yet to read as a *gap*. A gap whose blocks the node has discarded stays, and every feed names it.

mod prices;
mod store;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use muac_chain::{Account, blake2_256};
use muac_prover::format_instant;
use parity_scale_codec::Encode;
use serde::Serialize;
use store::{Key, Store, Unread, VERSION, end_of};
use utoipa::ToSchema;

use crate::error::FileError;
use crate::flow::{HistoryEntry, names};
use crate::report::Money;
use crate::vault::history::Moves;
use crate::{Error, Follower, Game, Record, Snapshot};

/// How many past prices a card shows.
const SALES: u32 = 40;

/// Which movements a feed has.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Topic {
    /// All.
    Market,
    /// Those of one card.
    Card(String),
    /// Those that one account has a part in.
    Player(Account),
    /// The exchanges that others have signed and that used this account's rules, after the entry with this id.
    News(Account, Option<u64>),
}

/// A page of movements.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Feed {
    /// The latest first.
    pub entries: Vec<FeedEntry>,
    /// Where there are older ones, the id to ask for those before.
    pub before: Option<u64>,
    /// The blocks that the index lacks.
    pub gaps: Vec<Gap>,
}

/// A movement, with its place on the chain.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct FeedEntry {
    /// Ids ascend with time, and stay the same when the index is rebuilt.
    pub id: u64,
    /// Its transaction as explorers name it: the block, and the extrinsic's position in that, as in `412-2`.
    pub transaction: String,
    /// What moved.
    #[serde(flatten)]
    pub entry: HistoryEntry,
}

/// Blocks whose movements the index lacks.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Gap {
    /// The first.
    pub first: u32,
    /// The last.
    pub last: u32,
    /// Whether the node has discarded them. Otherwise they are still being read.
    pub is_discarded: bool,
}

/// A card that was sold for money.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Sale {
    /// For how much.
    pub price: Money,
    /// In which block.
    pub block: u32,
    /// The block's time, to the second.
    pub time: String,
}

/// The index of one vault. Clones share it.
#[derive(Clone)]
pub struct Activity(Arc<Shared>);

struct Shared {
    game: Game,
    path: Option<PathBuf>,
    store: Mutex<Store>,
    /// Held while a block is read. It has the final block at the last look.
    reader: tokio::sync::Mutex<Option<u32>>,
    /// The blocks that this process has found discarded. Another node may still have them, so no file notes that.
    discarded: Mutex<BTreeSet<u32>>,
}

impl Activity {
    /// Opens the index in the game's home, or without one in memory. With `anew`, it starts from nothing.
    ///
    /// It reads over the follower's connection, which takes nothing from the players' share of a node's limit.
    pub fn open(follower: &Follower, anew: bool) -> Result<Self, Error> {
        let game = follower.source();
        let name = hex::encode(&blake2_256(&(&game.info().id, game.vault.address).encode())[..16]);
        let path = game.home.as_ref().map(|home| home.0.join("activity").join(name + ".sqlite"));
        if let Some(path) = &path {
            path.parent()
                .map(std::fs::create_dir_all)
                .transpose()
                .map_err(|cause| FileError::unwritable(path, cause))?;
            for file in ["sqlite", "sqlite-wal", "sqlite-shm"]
                .map(|it| path.with_extension(it))
                .iter()
                .filter(|it| anew && it.exists())
            {
                std::fs::remove_file(file).map_err(|cause| FileError::unwritable(file, cause))?;
            }
        }
        let (store, version) = Store::open(path.as_deref()).map_err(|cause| damaged(path.as_ref(), cause))?;
        if version != VERSION {
            let (path, version, known) = (path.unwrap_or_default(), version.into(), VERSION.into());
            return Err(FileError::OtherVersion { path, version, known }.into());
        }
        let (game, store) = (game.clone(), store.into());
        Ok(Self(Arc::new(Shared { game, path, store, reader: Default::default(), discarded: Default::default() })))
    }

    fn stored<T>(&self, work: impl FnOnce(&mut Store) -> rusqlite::Result<T>) -> Result<T, Error> {
        work(&mut self.0.store.lock().unwrap_or_else(PoisonError::into_inner))
            .map_err(|cause| damaged(self.0.path.as_ref(), cause))
    }

    fn is_discarded(&self, unread: &Unread) -> bool {
        let discarded = self.0.discarded.lock().unwrap_or_else(PoisonError::into_inner);
        unread.links.next().is_some_and(|block| discarded.contains(&block))
    }

    /// Reads what it lacks up to this final block, the latest first, for at most so long. Returns whether it has read all
    /// that the node has.
    pub async fn catch_up(&self, block: u32, time: Duration) -> Result<bool, Error> {
        let (started, game) = (Instant::now(), &self.0.game);
        loop {
            let mut looked = self.0.reader.lock().await;
            if looked.is_none_or(|looked| looked < block) {
                let final_block = game.chain.final_block().await?.number;
                let links = game.vault.latest_links().await?;
                self.stored(|store| store.extend_to(links, final_block.max(links.next().unwrap_or(0))))?;
                *looked = Some(final_block.max(block));
            }
            let unread = self.stored(|store| store.unread())?.into_iter().find(|it| !self.is_discarded(it));
            match unread {
                Some(unread) if started.elapsed() < time => self.read_block(unread).await?,
                _ => return Ok(unread.is_none()),
            }
        }
    }

    async fn read_block(&self, unread: Unread) -> Result<(), Error> {
        let (vault, number) = (&self.0.game.vault, unread.links.next().unwrap_or(0));
        let Some((block, transactions)) = vault.chain.transactions(number).await? else {
            self.0.discarded.lock().unwrap_or_else(PoisonError::into_inner).insert(number);
            return Ok(());
        };
        let (mut moves, mut records) = (Moves::new(block), Vec::new());
        for (extrinsic, events) in &transactions {
            vault.note_moves(events, &mut moves)?;
            records.extend(moves.records.drain(..).map(|record| (*extrinsic, record)));
        }
        let (links, mut tokens) = (unread.links.follow(moves.links()), moves.tokens);
        let moved = || records.iter().flat_map(|it| it.1.deposits());
        let known = self.stored(|store| store.tokens(moved()))?;
        tokens.extend(vault.tokens_held(moved().filter(|it| !known.contains_key(it)).collect()).await?);
        self.stored(|store| store.add(&records, &tokens, Unread { links, ..unread }))
    }

    /// The latest movements up to the snapshot's block, or those before an entry.
    pub fn feed(&self, snapshot: &Snapshot, topic: &Topic, before: Option<u64>, limit: usize) -> Result<Feed, Error> {
        let (key, first) = match *topic {
            Topic::Market => (Key::All, 0),
            Topic::Card(ref card) => (Key::Card(names::resource(snapshot.market(), card)?), 0),
            Topic::Player(account) => (Key::Party(account), 0),
            Topic::News(account, seen) => (Key::News(account), seen.map_or(0, |seen| seen.saturating_add(1))),
        };
        let ids = first..end_of(snapshot.block.number).min(before.unwrap_or(u64::MAX));
        let mut entries = self.stored(|store| store.entries(key, ids, limit.saturating_add(1)))?;
        let has_more = entries.len() > limit;
        entries.truncate(limit);
        let tokens =
            self.stored(|store| store.tokens(entries.iter().map(|it| &it.record).flat_map(Record::deposits)))?;
        let gap = |it: &Unread| Gap {
            first: it.first,
            last: it.links.next().unwrap_or(0),
            is_discarded: self.is_discarded(it),
        };
        let named = |it: store::Entry| FeedEntry {
            id: it.id,
            transaction: format!("{}-{}", it.record.block.number, it.extrinsic),
            entry: self.0.game.history_entry(snapshot.market(), &tokens, it.record),
        };
        Ok(Feed {
            before: entries.last().map(|it| it.id).filter(|_| has_more),
            gaps: self.stored(|store| store.unread())?.iter().map(gap).collect(),
            entries: entries.into_iter().map(named).collect(),
        })
    }

    /// The card's latest sales for money, oldest first.
    pub fn sales(&self, snapshot: &Snapshot, card: &str) -> Result<Vec<Sale>, Error> {
        let (market, card) = (snapshot.market(), names::resource(snapshot.market(), card)?);
        let sale = |(block, amount): (muac_chain::Block, _)| Sale {
            price: Money::new(market.currency(), amount),
            block: block.number,
            time: format_instant(block.time - block.time % 1000),
        };
        Ok(self.stored(|store| store.sales(card, SALES))?.into_iter().rev().map(sale).collect())
    }

    /// The block of each card's latest exchange.
    pub fn last_trades(&self) -> Result<BTreeMap<muac_prover::ResourceId, u32>, Error> {
        self.stored(|store| store.last_trades())
    }
}

fn damaged(path: Option<&PathBuf>, cause: rusqlite::Error) -> Error {
    FileError::damaged(path.map_or("the activity index".as_ref(), PathBuf::as_path), cause).into()
}
