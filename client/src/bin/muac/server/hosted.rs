//! The math trade that a server holds.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use muac::Error;
use muac::chain::Account;
use muac::flow::{self, Moderated, Trade};

/// Its list is read anew when the file changes, since a moderator fetches new editions until the day of the trade.
pub struct HostedTrade {
    file: PathBuf,
    pub moderator: Account,
    last: Mutex<(Option<SystemTime>, Arc<Trade>)>,
}

impl HostedTrade {
    pub fn open(file: PathBuf, moderator: Account) -> Result<Self, Error> {
        Ok(Self { last: Mutex::new((modified(&file), read(&file)?)), file, moderator })
    }

    /// It fails while the file has errors, so that nobody signs lines that are no longer the list's.
    pub fn current(&self) -> Result<Arc<Trade>, Error> {
        let (mut last, now) = (self.last.lock().unwrap_or_else(PoisonError::into_inner), modified(&self.file));
        if last.0 != now {
            *last = (now, read(&self.file)?);
        }
        Ok(last.1.clone())
    }

    pub fn moderated<'t>(&self, trade: &'t Trade) -> Moderated<'t> {
        Moderated { trade, moderator: self.moderator }
    }
}

fn modified(file: &std::path::Path) -> Option<SystemTime> {
    std::fs::metadata(file).and_then(|it| it.modified()).ok()
}

fn read(file: &std::path::Path) -> Result<Arc<Trade>, Error> {
    Trade::read("the want list", flow::read_bytes(file)?).map(Arc::new)
}
