//! The index of a vault's movements, in SQLite. `docs/server.md` describes the format.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use muac_chain::{Account, Block, BlockId};
use muac_interface::money::Payment;
use muac_interface::{DepositId, Moved};
use muac_verifier::{Amount, ResourceId};
use parity_scale_codec::{Decode, DecodeAll, Encode};
use rusqlite::{Connection, OptionalExtension, Result, Row, TransactionBehavior, params};

use super::prices::{Purchase, prices};
use crate::vault::history::Links;
use crate::{Movement, Record, Token};

/// Each takes a file from the version of its position to the next. A new file is of version 0.
const MIGRATIONS: [&str; 2] = [SCHEMA, "ALTER TABLE head ADD COLUMN hash BLOB;"];
pub(super) const VERSION: u32 = MIGRATIONS.len() as u32;
/// An entry's id is its block's number, shifted by this, and its place in the block. So ids ascend with time.
const BLOCK_SHIFT: u32 = 20;
/// Two servers may share one file.
const WAIT_FOR_LOCK: Duration = Duration::from_secs(10);

const SCHEMA: &str = "
    CREATE TABLE entries (id INTEGER PRIMARY KEY, extrinsic INTEGER NOT NULL, time INTEGER NOT NULL, movement BLOB NOT NULL);
    CREATE TABLE parties (account BLOB, entry INTEGER, is_news INTEGER NOT NULL, PRIMARY KEY (account, entry)) WITHOUT ROWID;
    CREATE INDEX news ON parties (account, entry) WHERE is_news;
    CREATE TABLE cards (card INTEGER, entry INTEGER, price BLOB, PRIMARY KEY (card, entry)) WITHOUT ROWID;
    CREATE INDEX sales ON cards (card, entry, price) WHERE price IS NOT NULL;
    CREATE TABLE last_trades (card INTEGER PRIMARY KEY, entry INTEGER NOT NULL);
    CREATE TABLE tokens (deposit INTEGER PRIMARY KEY, token BLOB NOT NULL);
    CREATE TABLE gaps (first INTEGER PRIMARY KEY, cards INTEGER, money INTEGER);
    CREATE TABLE head (block INTEGER NOT NULL);
    INSERT INTO head VALUES (-1);
";

/// A movement as it is stored, in SCALE. A variant's position and its fields are part of the format.
#[derive(Encode, Decode)]
enum Stored {
    Deposit(Account, ResourceId, Token),
    Withdrawal(Account, ResourceId, Token),
    Exchange(Account, Vec<Moved<Account>>, Vec<Payment<Account>>),
    MoneyDeposit(Account, Amount),
    MoneyWithdrawal(Account, Amount),
}

/// A movement with its place on the chain.
pub(super) struct Entry {
    pub id: u64,
    pub extrinsic: u32,
    pub record: Record,
}

/// Blocks that haven't been read: from `first` to the next of the links.
#[derive(Clone, Copy)]
pub(super) struct Unread {
    pub first: u32,
    pub links: Links,
}

/// Whose entries are meant.
pub(super) enum Key {
    All,
    Card(ResourceId),
    /// Those of any of these tokens.
    Tokens(Vec<ResourceId>),
    Party(Account),
    /// Exchanges that others have signed, and in which this account gives or gets.
    News(Account),
}

/// The latest block with a movement that is known of.
#[derive(Clone, Copy)]
pub(super) struct Head {
    pub number: u32,
    /// Version 1 didn't note it.
    pub hash: Option<[u8; 32]>,
}

pub(super) struct Store(Connection);

/// The first id after this block.
pub(super) fn end_of(block: u32) -> u64 {
    (u64::from(block) + 1) << BLOCK_SHIFT
}

fn decoded<T: Decode>(row: &Row<'_>, column: usize) -> Result<T> {
    let damaged =
        |cause| rusqlite::Error::FromSqlConversionFailure(column, rusqlite::types::Type::Blob, Box::new(cause));
    T::decode_all(&mut &row.get::<_, Vec<u8>>(column)?[..]).map_err(damaged)
}

impl Store {
    /// In memory without a path. Returns the file's version, which the caller has to check before any other use.
    ///
    /// SQLite doesn't wait for its lock when it turns a new file to WAL, so the caller keeps other processes out.
    pub fn open(path: Option<&Path>) -> Result<(Self, u32)> {
        let mut connection = path.map_or_else(Connection::open_in_memory, Connection::open)?;
        connection.busy_timeout(WAIT_FOR_LOCK)?;
        connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")?;
        let version: u32 = connection.query_row("PRAGMA user_version", [], |row| row.get(0))?;
        if version < VERSION {
            let change = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            change.execute_batch(&MIGRATIONS[version as usize..].concat())?;
            change.pragma_update(None, "user_version", VERSION)?;
            change.commit()?;
        }
        Ok((Self(connection), version.max(VERSION)))
    }

    /// `None` while no movement is known of.
    pub fn head(&self) -> Result<Option<Head>> {
        let head = |row: &Row<'_>| Ok(Head { number: row.get(0)?, hash: row.get(1)? });
        self.0.prepare_cached("SELECT block, hash FROM head WHERE block >= 0")?.query_row([], head).optional()
    }

    /// Notes the blocks up to the `latest` of the links as unread, unless another server has done so.
    pub fn extend_to(&mut self, links: Links, latest: BlockId) -> Result<()> {
        let change = self.0.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let head: i64 = change.query_row("SELECT block FROM head", [], |row| row.get(0))?;
        if head < latest.number.into() {
            change.execute("INSERT INTO gaps VALUES (?, ?, ?)", params![head + 1, links.cards, links.money])?;
            change.execute("UPDATE head SET block = ?, hash = ?", params![latest.number, latest.hash])?;
        }
        change.commit()
    }

    /// The latest first.
    pub fn unread(&self) -> Result<Vec<Unread>> {
        let unread =
            |row: &Row<'_>| Ok(Unread { first: row.get(0)?, links: Links { cards: row.get(1)?, money: row.get(2)? } });
        self.0
            .prepare_cached("SELECT first, cards, money FROM gaps ORDER BY first DESC")?
            .query_map([], unread)?
            .collect()
    }

    /// Adds one block's movements, and notes what is `left` of its gap, all at once. Adding a block twice does no harm.
    pub fn add(&mut self, records: &[(u32, Record)], tokens: &[(DepositId, Token)], left: Unread) -> Result<()> {
        let change = self.0.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let run = |sql: &str, values: &[&dyn rusqlite::ToSql]| change.prepare_cached(sql)?.execute(values).map(drop);
        for (place, (extrinsic, record)) in (0..).zip(records) {
            let id = (i64::from(record.block.number) << BLOCK_SHIFT) + place;
            let (stored, signer, parties, cards) = parts(record);
            let time = record.block.time as i64;
            run("INSERT OR IGNORE INTO entries VALUES (?, ?, ?, ?)", params![id, extrinsic, time, stored.encode()])?;
            for party in parties.into_iter().chain([signer]) {
                run("INSERT OR IGNORE INTO parties VALUES (?, ?, ?)", params![party.0, id, party != signer])?;
            }
            let prices = prices(record);
            for card in cards {
                let price = prices.get(&card).map(|purchase| purchase.amount.encode());
                run("INSERT OR IGNORE INTO cards VALUES (?, ?, ?)", params![card.0, id, price])?;
                if matches!(stored, Stored::Exchange(..)) {
                    let sql =
                        "INSERT INTO last_trades VALUES (?1, ?2) ON CONFLICT DO UPDATE SET entry = max(entry, ?2)";
                    run(sql, params![card.0, id])?;
                }
            }
        }
        for (deposit, token) in tokens {
            run("INSERT OR IGNORE INTO tokens VALUES (?, ?)", params![deposit.0 as i64, token.encode()])?;
        }
        let Unread { first, links } = left;
        match links.next().filter(|&next| next >= first) {
            Some(_) => {
                run("UPDATE gaps SET cards = ?, money = ? WHERE first = ?", params![links.cards, links.money, first])?
            }
            None => run("DELETE FROM gaps WHERE first = ?", params![first])?,
        }
        change.commit()
    }

    /// The latest entries with ids in this range, the latest first.
    pub fn entries(&self, key: Key, ids: std::ops::Range<u64>, limit: usize) -> Result<Vec<Entry>> {
        use rusqlite::types::Value;
        let (source, id, key) = match key {
            Key::All => ("entries WHERE ?1", "id", Value::Integer(1)),
            Key::Card(card) => ("cards JOIN entries ON id = entry WHERE card = ?1", "entry", card.0.into()),
            Key::Tokens(tokens) => (
                "entries WHERE id IN (SELECT entry FROM cards WHERE card IN (SELECT value FROM json_each(?1)))",
                "id",
                serde_json::Value::from_iter(tokens.iter().map(|token| token.0)).to_string().into(),
            ),
            Key::Party(it) => ("parties JOIN entries ON id = entry WHERE account = ?1", "entry", it.0.to_vec().into()),
            Key::News(it) => (
                "parties INDEXED BY news JOIN entries ON id = entry WHERE account = ?1 AND is_news",
                "entry",
                it.0.to_vec().into(),
            ),
        };
        let sql = format!(
            "SELECT id, extrinsic, time, movement FROM {source} AND {id} >= ?2 AND {id} < ?3 ORDER BY {id} DESC LIMIT ?4"
        );
        let entry = |row: &Row<'_>| {
            let id = row.get::<_, i64>(0)? as u64;
            let block = Block { number: (id >> BLOCK_SHIFT) as u32, time: row.get::<_, i64>(2)? as u64 };
            Ok(Entry { id, extrinsic: row.get(1)?, record: record(block, decoded(row, 3)?) })
        };
        let [start, end, limit] = [ids.start, ids.end, limit as u64].map(|it| i64::try_from(it).unwrap_or(i64::MAX));
        self.0.prepare_cached(&sql)?.query_map(params![key, start, end, limit], entry)?.collect()
    }

    pub fn tokens(&self, deposits: impl Iterator<Item = DepositId>) -> Result<BTreeMap<DepositId, Token>> {
        let mut query = self.0.prepare_cached("SELECT token FROM tokens WHERE deposit = ?")?;
        let token =
            |id: DepositId| query.query_row([id.0 as i64], |row| Ok((id, decoded(row, 0)?))).optional().transpose();
        deposits.filter_map(token).collect()
    }

    /// The card's latest sales up to this block, the latest first.
    ///
    /// The stored price only marks an entry as a sale. It is worked out anew, since older files have the seller's share.
    pub fn sales(&self, card: ResourceId, block: u32, limit: u32) -> Result<Vec<(Block, Purchase)>> {
        let sql = "SELECT entry, time, movement FROM cards INDEXED BY sales JOIN entries ON id = entry
                   WHERE card = ? AND entry < ? AND price IS NOT NULL ORDER BY entry DESC";
        let sale = |row: &Row<'_>| {
            let (id, time): (i64, i64) = (row.get(0)?, row.get(1)?);
            let block = Block { number: (id >> BLOCK_SHIFT) as u32, time: time as u64 };
            Ok(prices(&record(block, decoded(row, 2)?)).remove(&card).map(|purchase| (block, purchase)))
        };
        let mut query = self.0.prepare_cached(sql)?;
        let sales = query.query_map(params![card.0, end_of(block) as i64], sale)?;
        sales.filter_map(Result::transpose).take(limit as usize).collect()
    }

    /// The block of each card's latest exchange.
    pub fn last_trades(&self) -> Result<BTreeMap<ResourceId, u32>> {
        let trade = |row: &Row<'_>| Ok((ResourceId(row.get(0)?), (row.get::<_, i64>(1)? >> BLOCK_SHIFT) as u32));
        self.0.prepare_cached("SELECT card, entry FROM last_trades")?.query_map([], trade)?.collect()
    }
}

/// Its stored form, who signed it, who else has a part in it, and its cards.
fn parts(Record { movement, payments, .. }: &Record) -> (Stored, Account, Vec<Account>, Vec<ResourceId>) {
    match movement.clone() {
        Movement::Deposit { owner, resource, token } => {
            (Stored::Deposit(owner, resource, token), owner, vec![], vec![resource])
        }
        Movement::Withdrawal { owner, resource, token } => {
            (Stored::Withdrawal(owner, resource, token), owner, vec![], vec![resource])
        }
        Movement::MoneyDeposit { owner, amount } => (Stored::MoneyDeposit(owner, amount), owner, vec![], vec![]),
        Movement::MoneyWithdrawal { owner, amount } => (Stored::MoneyWithdrawal(owner, amount), owner, vec![], vec![]),
        Movement::Exchange { signer, transfers } => {
            let parties = transfers.iter().map(|it| [it.from, it.to]).chain(payments.iter().map(|it| [it.from, it.to]));
            let (parties, cards) = (parties.flatten().collect(), transfers.iter().map(|it| it.resource).collect());
            (Stored::Exchange(signer, transfers, payments.clone()), signer, parties, cards)
        }
    }
}

fn record(block: Block, stored: Stored) -> Record {
    let movement = match stored {
        Stored::Deposit(owner, resource, token) => Movement::Deposit { owner, resource, token },
        Stored::Withdrawal(owner, resource, token) => Movement::Withdrawal { owner, resource, token },
        Stored::MoneyDeposit(owner, amount) => Movement::MoneyDeposit { owner, amount },
        Stored::MoneyWithdrawal(owner, amount) => Movement::MoneyWithdrawal { owner, amount },
        Stored::Exchange(signer, transfers, payments) => {
            return Record { block, movement: Movement::Exchange { signer, transfers }, payments };
        }
    };
    Record { block, movement, payments: Vec::new() }
}
