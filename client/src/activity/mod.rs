//! An index of all that has moved in a vault, which outlives a restart and a node's pruning.
//!
//! The vault links each block with a movement to the one before. The index reads those lists backwards, and notes what it
//! has yet to read as a *gap*. A gap whose blocks the node has discarded stays, and every feed names it.
//! It reads only final blocks, and deletes nothing unless it is asked to start anew.

mod file;
mod prices;
mod store;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use file::IndexFile;
use muac_chain::{Account, BlockId, blake2_256};
use muac_interface::tokens::Criterion;
use muac_prover::format_instant;
use parity_scale_codec::Encode;
use prices::Purchase;
use serde::Serialize;
use store::{Key, Unread, end_of};
use utoipa::ToSchema;

use crate::error::FileError;
use crate::flow::{HistoryEntry, names};
use crate::report::Money;
use crate::vault::history::{Archive, Links, Moves};
use crate::{Error, Follower, Game, History, Record, Snapshot};

/// How many past prices a card shows.
const SALES: u32 = 40;
/// How many of one account's movements a flow gets.
const MOVEMENTS: usize = 10_000;
/// How often a look is repeated because a chain that keeps only its latest state has moved on.
const LOOKS: usize = 64;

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
    /// Those of the tokens that this collection has in the vault as themselves, or has had.
    Collection(Account),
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
    /// All that the buyer paid.
    pub price: Money,
    /// For how many copies.
    pub copies: u32,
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
    file: IndexFile,
    /// Held while a block is read. It has the final block at the last look.
    reader: tokio::sync::Mutex<Option<u32>>,
    /// The blocks that this process has found discarded. Another node may still have them, so no file notes that.
    discarded: Mutex<BTreeSet<u32>>,
    /// The latest gap, for as long as the file can't take note of it.
    unnoted: Mutex<Option<Unread>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Activity {
    /// Opens the index in the game's home, or without one in memory. With `anew`, it starts from nothing.
    ///
    /// It reads over the follower's connection, which takes nothing from the players' share of a node's limit.
    pub fn open(follower: &Follower, anew: bool) -> Result<Self, Error> {
        let game = follower.source();
        let name = hex::encode(&blake2_256(&(&game.info().id, game.vault.address).encode())[..16]);
        let file = match &game.home {
            Some(home) => IndexFile::open(home.0.join("activity").join(name + ".sqlite"), anew)?,
            None => IndexFile::in_memory()?,
        };
        let (reader, discarded, unnoted) = Default::default();
        Ok(Self(Arc::new(Shared { game: game.clone(), file, reader, discarded, unnoted })))
    }

    /// The game, with flows that read its history from this index where they would walk the chain.
    pub fn as_history_of(&self, game: &Game) -> Game {
        let mut game = game.clone();
        game.archive = Some(Arc::new(self.clone()));
        game
    }

    fn is_discarded(&self, unread: &Unread) -> bool {
        unread.links.next().is_some_and(|block| locked(&self.0.discarded).contains(&block))
    }

    /// Fails where the chain has other final blocks than those that the index was made from, as after a backup of a
    /// development chain has been restored. A node that is merely behind passes.
    pub async fn check_chain(&self) -> Result<(), Error> {
        self.check_head(self.0.game.chain.final_block().await?).await
    }

    async fn check_head(&self, final_block: BlockId) -> Result<(), Error> {
        let Shared { game, file, .. } = &*self.0;
        if let Some(head) = file.read(|store| store.head())?.filter(|head| head.number <= final_block.number)
            && let Some((noted, found)) = head.hash.zip(game.chain.block_id(head.number).await?)
            && noted != found.hash
        {
            return Err(FileError::OtherHistory { path: file.path.clone(), block: head.number }.into());
        }
        Ok(())
    }

    /// Reads what it lacks up to this final block, the latest first, for at most so long. Returns whether it has read all
    /// that the node has.
    pub async fn catch_up(&self, block: u32, time: Duration) -> Result<bool, Error> {
        let started = Instant::now();
        loop {
            let mut looked = self.0.reader.lock().await;
            let final_block = match *looked {
                Some(earlier) if earlier >= block => earlier,
                _ => *looked.insert(self.look().await?),
            };
            // A node that is behind another server's hasn't got the later gaps yet.
            let can_be_read = |it: &Unread| it.links.next() <= Some(final_block) && !self.is_discarded(it);
            let unread = self.0.file.read(|store| store.unread())?.into_iter().find(can_be_read);
            match unread {
                Some(unread) if started.elapsed() < time => self.read_block(unread).await?,
                _ => return Ok(unread.is_none()),
            }
        }
    }

    /// Notes the movements since the last look as a gap, and returns the final block.
    async fn look(&self) -> Result<u32, Error> {
        let Shared { game, file, unnoted, .. } = &*self.0;
        let (final_block, links) = self.final_links().await?;
        self.check_head(final_block).await?;
        let first = file.read(|store| store.head())?.map_or(0, |head| head.number + 1);
        if let Some(latest) = links.next().filter(|&latest| latest >= first) {
            *locked(unnoted) = Some(Unread { first, links });
            let latest = game.chain.block_id(latest).await?;
            let latest = latest.ok_or_else(|| Error::Stale("the node lacks one of its final blocks".into()))?;
            file.write(|store| store.extend_to(links, latest))?;
        }
        *locked(unnoted) = None;
        Ok(final_block.number)
    }

    async fn final_links(&self) -> Result<(BlockId, Links), Error> {
        for _ in 0..LOOKS {
            let block = self.0.game.chain.final_block().await?;
            if let Some(links) = self.0.game.vault.links_at(block).await? {
                return Ok((block, links));
            }
        }
        Err(Error::Stale("the chain doesn't keep the state of its final block for long enough to read it".into()))
    }

    /// The blocks that it lacks, the latest first.
    pub fn gaps(&self) -> Result<Vec<Gap>, Error> {
        let unnoted = *locked(&self.0.unnoted);
        let mut unread = self.0.file.read(|store| store.unread())?;
        if let Some(latest) = unnoted.filter(|latest| unread.iter().all(|it| it.first != latest.first)) {
            unread.insert(0, latest);
        }
        let gap = |it: &Unread| Gap {
            first: it.first,
            last: it.links.next().unwrap_or(0),
            is_discarded: self.is_discarded(it),
        };
        Ok(unread.iter().map(gap).collect())
    }

    async fn read_block(&self, unread: Unread) -> Result<(), Error> {
        let (vault, number) = (&self.0.game.vault, unread.links.next().unwrap_or(0));
        let Some((block, transactions)) = vault.chain.transactions(number).await? else {
            locked(&self.0.discarded).insert(number);
            return Ok(());
        };
        let (mut moves, mut records) = (Moves::new(block), Vec::new());
        for (extrinsic, events) in &transactions {
            vault.note_moves(events, &mut moves)?;
            records.extend(moves.records.drain(..).map(|record| (*extrinsic, record)));
        }
        let (links, mut tokens) = (unread.links.follow(moves.links()), moves.tokens);
        let moved = || records.iter().flat_map(|it| it.1.deposits());
        let known = self.0.file.read(|store| store.tokens(moved()))?;
        tokens.extend(vault.tokens_held(moved().filter(|it| !known.contains_key(it)).collect()).await?);
        Ok(self.0.file.write(|store| store.add(&records, &tokens, Unread { links, ..unread }))?)
    }

    /// The latest movements up to the snapshot's block, or those before an entry.
    pub fn feed(&self, snapshot: &Snapshot, topic: &Topic, before: Option<u64>, limit: usize) -> Result<Feed, Error> {
        let (key, first) = match *topic {
            Topic::Market => (Key::All, 0),
            Topic::Card(ref card) => (Key::Card(snapshot.vault_id(names::resource(snapshot.market(), card)?)), 0),
            Topic::Collection(address) => {
                let collection = snapshot.resource_of(&Criterion::Collection(address));
                let tokens = collection.into_iter().flat_map(|collection| snapshot.market().members(collection));
                (Key::Tokens(tokens.map(|&token| snapshot.vault_id(token)).collect()), 0)
            }
            Topic::Player(account) => (Key::Party(account), 0),
            Topic::News(account, seen) => (Key::News(account), seen.map_or(0, |seen| seen.saturating_add(1))),
        };
        let ids = first..end_of(snapshot.block.number).min(before.unwrap_or(u64::MAX));
        // Before the entries, so that a block that is read in between is in one of the two.
        let gaps = self.gaps()?;
        let mut entries = self.0.file.read(|store| store.entries(key, ids, limit.saturating_add(1)))?;
        let has_more = entries.len() > limit;
        entries.truncate(limit);
        let tokens =
            self.0.file.read(|store| store.tokens(entries.iter().map(|it| &it.record).flat_map(Record::deposits)))?;
        let named = |it: store::Entry| FeedEntry {
            id: it.id,
            transaction: format!("{}-{}", it.record.block.number, it.extrinsic),
            entry: self.0.game.history_entry(snapshot, &tokens, it.record),
        };
        Ok(Feed {
            before: entries.last().map(|it| it.id).filter(|_| has_more),
            gaps,
            entries: entries.into_iter().map(named).collect(),
        })
    }

    /// The card's latest sales for money, oldest first.
    pub fn sales(&self, snapshot: &Snapshot, card: &str) -> Result<Vec<Sale>, Error> {
        let (market, card) = (snapshot.market(), snapshot.vault_id(names::resource(snapshot.market(), card)?));
        let sale = |(block, Purchase { amount, copies }): (muac_chain::Block, _)| Sale {
            price: Money::new(market.currency(), amount),
            copies,
            block: block.number,
            time: format_instant(block.time - block.time % 1000),
        };
        Ok(self
            .0
            .file
            .read(|store| store.sales(card, snapshot.block.number, SALES))?
            .into_iter()
            .rev()
            .map(sale)
            .collect())
    }

    /// The block of each card's and token's latest exchange, by the vault's ids.
    pub fn last_trades(&self) -> Result<BTreeMap<muac_prover::ResourceId, u32>, Error> {
        Ok(self.0.file.read(|store| store.last_trades())?)
    }
}

impl Archive for Activity {
    fn history_of(&self, accounts: &[Account], snapshot: &Snapshot) -> Result<History, Error> {
        let head = self.0.file.read(|store| store.head())?.map(|head| head.number);
        let mut has_more = head < snapshot.header.last_movement || !self.gaps()?.is_empty();
        let mut records = BTreeMap::new();
        for &account in accounts {
            let ids = 0..end_of(snapshot.block.number);
            let entries = self.0.file.read(|store| store.entries(Key::Party(account), ids, MOVEMENTS))?;
            has_more |= entries.len() == MOVEMENTS;
            records.extend(entries.into_iter().map(|it| (it.id, it.record)));
        }
        Ok(History { records: records.into_values().collect(), has_more, ..History::default() })
    }
}
