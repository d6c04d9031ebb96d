//! Copies the data folder while servers and commands are using it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags};
use serde::Serialize;

use super::home::Home;
use crate::Error;
use crate::error::FileError;

/// Endings of files that belong to a running process: locks, SQLite's side files, and the embedded chain's draft.
const TRANSIENT: [&str; 5] = [".lock", ".sqlite-wal", ".sqlite-shm", ".sqlite-journal", "chain.new"];
/// How the draft of any other file begins.
const DRAFT: &str = ".tmp";

/// A copy of the data folder, which is itself a data folder.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Backup {
    /// Where it is.
    pub folder: String,
    /// Its files, relative to that.
    pub files: Vec<String>,
}

impl Home {
    /// Copies the data folder to a new folder, which appears whole or not at all.
    ///
    /// A plain copy won't do while a server runs: the latest part of an index is in a side file, which keeps changing.
    pub fn back_up(&self, destination: &Path) -> Result<Backup, Error> {
        let unwritable = |cause: io::Error| FileError::unwritable(destination, cause);
        let home = self.0.canonicalize().map_err(|cause| FileError::unreadable(&self.0, cause))?;
        if destination.symlink_metadata().is_ok() {
            return Err(FileError::unwritable(destination, "it exists, and a backup goes into a new folder").into());
        }
        let parent = destination.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
        if parent.canonicalize().map_err(unwritable)?.starts_with(&home) {
            return Err(FileError::unwritable(destination, "it is inside the data folder").into());
        }
        let mut files = Vec::new();
        list(&home, Path::new(""), &mut files)?;
        // An index that is behind the embedded chain catches up. One that is ahead of it would be of another history.
        files.sort_by_key(|file| (!is_index(file), file.clone()));

        let draft = tempfile::tempdir_in(parent).map_err(unwritable)?;
        let mut copied = Vec::new();
        for file in files {
            let (from, to) = (home.join(&file), draft.path().join(&file));
            match copy(&from, &to) {
                Ok(()) => copied.push(file.display().to_string()),
                // A job's journal goes once the job is done.
                Err(_) if !from.exists() => {}
                Err(cause) => return Err(FileError::unwritable(&destination.join(file), cause).into()),
            }
        }
        fs::rename(draft.path(), destination).map_err(unwritable)?;
        Ok(Backup { folder: destination.display().to_string(), files: copied })
    }
}

/// Adds the lasting files below `folder`. Both are relative to `home`.
fn list(home: &Path, folder: &Path, files: &mut Vec<PathBuf>) -> Result<(), FileError> {
    let unreadable = |cause| FileError::unreadable(&home.join(folder), cause);
    for entry in fs::read_dir(home.join(folder)).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_transient = name.starts_with(DRAFT) || TRANSIENT.iter().any(|ending| name.ends_with(ending));
        if entry.path().is_dir() {
            list(home, &folder.join(entry.file_name()), files)?;
        } else if entry.path().is_file() && !is_transient {
            files.push(folder.join(entry.file_name()));
        }
    }
    Ok(())
}

fn is_index(file: &Path) -> bool {
    file.extension().is_some_and(|extension| extension == "sqlite")
}

/// Every file but an index is replaced whole or only appended to, so a plain copy of it is sound.
fn copy(from: &Path, to: &Path) -> io::Result<()> {
    to.parent().map(fs::create_dir_all).transpose()?;
    if is_index(from) {
        copy_index(from, to)
            .map_err(|cause| io::Error::other(format!("{} can't be copied: {cause}", from.display())))?;
    } else {
        fs::copy(from, to)?;
    }
    File::open(to)?.sync_all()
}

/// SQLite writes the state of one moment into one file, and holds no writer up meanwhile.
fn copy_index(from: &Path, to: &Path) -> rusqlite::Result<()> {
    let name = to.to_str().ok_or_else(|| rusqlite::Error::InvalidPath(to.to_owned()))?;
    Connection::open_with_flags(from, OpenFlags::SQLITE_OPEN_READ_ONLY)?.execute("VACUUM INTO ?1", [name]).map(drop)
}
