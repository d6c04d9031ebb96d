//! The math trade that a server holds.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use muac::chain::Account;
use muac::flow::{self, Moderated, Trade};
use muac::{Error, Game, Snapshot};

pub const NO_TRADE: &str = "this server holds no trade";

/// Its list is read anew when the file changes, since a moderator fetches new editions until the day of the trade.
pub struct HostedTrade {
    file: PathBuf,
    pub moderator: Account,
    editions: Mutex<Editions>,
}

struct Editions {
    /// That of the file when it was last read.
    stamp: Option<Stamp>,
    /// How often it has changed.
    changes: u64,
    latest: Result<Arc<Trade>, Arc<Error>>,
    /// The last that could be read and that fitted the vault, or else the first.
    usable: Arc<Trade>,
}

/// A file's time and length.
type Stamp = (SystemTime, u64);

/// The list that a visitor is shown.
pub struct Edition {
    pub trade: Arc<Trade>,
    /// What is wrong with the file, where that isn't this list. Nobody should then sign its lines.
    pub fault: Option<Arc<Error>>,
}

impl HostedTrade {
    pub fn open(file: PathBuf, moderator: Account) -> Result<Self, Error> {
        let (stamp, first) = (stamp(&file), read(&file)?);
        let editions = Editions { stamp, changes: 0, latest: Ok(first.clone()), usable: first };
        Ok(Self { file, moderator, editions: editions.into() })
    }

    fn editions(&self) -> MutexGuard<'_, Editions> {
        let (mut editions, now) = (self.editions.lock().unwrap_or_else(PoisonError::into_inner), stamp(&self.file));
        if editions.stamp != now {
            let latest = read(&self.file).inspect_err(|error| tracing::warn!(%error, "the trade keeps its last list"));
            (editions.stamp, editions.latest) = (now, latest.map_err(Arc::new));
            editions.changes += 1;
        }
        editions
    }

    /// How often the file has changed, so that an open screen can tell a new edition.
    pub fn changes(&self) -> u64 {
        self.editions().changes
    }

    /// The file's list, or else the last one that could be used.
    pub fn edition(&self, game: &Game, snapshot: &Snapshot) -> Edition {
        let mut editions = self.editions();
        let fitting =
            |trade: Arc<Trade>| game.check_trade(snapshot, self.moderated(&trade)).map(|()| trade).map_err(Arc::new);
        let fault = editions.latest.clone().and_then(fitting).map(|latest| editions.usable = latest).err();
        Edition { trade: editions.usable.clone(), fault }
    }

    pub fn moderated<'t>(&self, trade: &'t Trade) -> Moderated<'t> {
        Moderated { trade, moderator: self.moderator }
    }
}

fn stamp(file: &Path) -> Option<Stamp> {
    std::fs::metadata(file).and_then(|it| Ok((it.modified()?, it.len()))).ok()
}

fn read(file: &Path) -> Result<Arc<Trade>, Error> {
    Trade::read("the want list", flow::read_bytes(file)?).map(Arc::new)
}
