//! The index's file: opening it beside other servers, and saying what is wrong with it.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rusqlite::ErrorCode;

use super::store::{Store, VERSION};
use crate::error::FileError;

pub(super) struct IndexFile {
    /// For an index in memory, a name for messages.
    pub path: PathBuf,
    writer: Mutex<Store>,
    /// A writer may wait for another process's lock, and a reader never does. In memory there is only the writer.
    reader: Option<Mutex<Store>>,
}

impl IndexFile {
    pub fn in_memory() -> Result<Self, FileError> {
        let path = PathBuf::from("the activity index");
        let (store, _) = Store::open(None).map_err(|cause| FileError::unwritable(&path, cause))?;
        Ok(Self { path, writer: store.into(), reader: None })
    }

    /// With `anew`, it starts from nothing.
    pub fn open(path: PathBuf, anew: bool) -> Result<Self, FileError> {
        let _turn = take_turn(&path).map_err(|cause| FileError::unwritable(&path, cause))?;
        for file in ["sqlite", "sqlite-wal", "sqlite-shm"].map(|ending| path.with_extension(ending)) {
            if anew && file.exists() {
                fs::remove_file(&file).map_err(|cause| FileError::unwritable(&file, cause))?;
            }
        }
        let connect = || match Store::open(Some(&path)) {
            Ok((store, VERSION)) => Ok(Mutex::new(store)),
            Ok((_, version)) => {
                Err(FileError::OtherVersion { path: path.clone(), version: version.into(), known: VERSION.into() })
            }
            Err(cause) if is_damage(&cause) => Err(FileError::damaged(&path, cause)),
            Err(cause) => Err(FileError::unwritable(&path, cause)),
        };
        Ok(Self { writer: connect()?, reader: Some(connect()?), path })
    }

    pub fn read<T>(&self, work: impl FnOnce(&Store) -> rusqlite::Result<T>) -> Result<T, FileError> {
        let store = self.reader.as_ref().unwrap_or(&self.writer).lock().unwrap_or_else(PoisonError::into_inner);
        work(&store).map_err(|cause| match is_damage(&cause) {
            true => FileError::damaged(&self.path, cause),
            false => FileError::unreadable(&self.path, cause),
        })
    }

    pub fn write(&self, work: impl FnOnce(&mut Store) -> rusqlite::Result<()>) -> Result<(), FileError> {
        let mut store = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        work(&mut store).map_err(|cause| match is_damage(&cause) {
            true => FileError::damaged(&self.path, cause),
            false => FileError::unwritable(&self.path, cause),
        })
    }
}

/// Waits until no other process is opening the index. Closing the file that it returns lets the next one in.
fn take_turn(path: &Path) -> std::io::Result<File> {
    path.parent().map(fs::create_dir_all).transpose()?;
    let lock = File::options().create(true).append(true).open(path.with_extension("lock"))?;
    lock.lock()?;
    Ok(lock)
}

/// Whether the fault is in the file's contents. A lock, a full disk or a missing right leaves those whole.
fn is_damage(error: &rusqlite::Error) -> bool {
    use rusqlite::Error::{FromSqlConversionFailure, IntegralValueOutOfRange, InvalidColumnType};
    matches!(error.sqlite_error_code(), Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase))
        || matches!(error, FromSqlConversionFailure(..) | IntegralValueOutOfRange(..) | InvalidColumnType(..))
}
