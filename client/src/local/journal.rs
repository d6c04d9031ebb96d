//! Notes on a job of several transactions, so that a second run finishes it and repeats nothing.
//!
//! A journal is a file in `jobs/` with one JSON value on each line: the version, and then for each transaction that
//! the chain alone wouldn't show as the job's, what it intends, followed by `"done"` or `"failed"` once that is known.
//! The process that works on a job holds a lock on its file.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use muac_chain::blake2_256;
use parity_scale_codec::Encode;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::home::Home;
use crate::Error;
use crate::error::{Denial, FileError};

const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Line {
    Version(u64),
    Intent(Value),
    Done,
    Failed,
}

/// What a transaction of an earlier run intended.
pub(crate) struct Noted<T> {
    pub intent: T,
    /// Otherwise it isn't known whether it took effect.
    pub is_done: bool,
}

#[derive(Default)]
pub(crate) struct Journal {
    /// `None` where nothing is kept.
    path: Option<PathBuf>,
    /// Made with the first note.
    file: Option<File>,
    is_permanent: bool,
    earlier: Vec<(Value, bool)>,
}

impl Journal {
    /// The journal that an earlier run of this job has left, or else a new one. It goes once the job is done.
    pub fn resume(home: Option<&Home>, kind: &str, job: impl Encode) -> Result<Self, Error> {
        let Some((folder, stem)) = place(home, kind, job) else { return Ok(Self::default()) };
        let paths = fs::read_dir(&folder).into_iter().flatten().flatten().map(|entry| entry.path());
        for path in paths.filter(|path| path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(&stem)))
        {
            // One that is locked belongs to another command, and one that is empty is about to be locked.
            if let Ok(file) = File::options().read(true).append(true).open(&path)
                && file.metadata().is_ok_and(|it| it.len() > 0)
                && file.try_lock().is_ok()
                && path.exists()
            {
                return Self::read(path, file, false);
            }
        }
        let path = folder.join(format!("{stem}-{:016x}.jsonl", fastrand::u64(..)));
        Ok(Self { path: Some(path), file: None, is_permanent: false, earlier: Vec::new() })
    }

    /// The one journal of all runs of this job, which stays.
    pub fn permanent(home: Option<&Home>, kind: &str, job: impl Encode) -> Result<Self, Error> {
        let Some((folder, stem)) = place(home, kind, job) else { return Ok(Self::default()) };
        let path = folder.join(stem + ".jsonl");
        let file = create(&path).map_err(|cause| FileError::unwritable(&path, cause))?;
        file.try_lock().map_err(|_| Denial::JobUnderWay { job: kind.to_owned() })?;
        Self::read(path, file, true)
    }

    fn read(path: PathBuf, mut file: File, is_permanent: bool) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(|cause| FileError::damaged(&path, cause))?;
        // A line that a kill cut short was never acted on.
        let whole = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let mut earlier: Vec<(Value, bool)> = Vec::new();
        for line in serde_json::Deserializer::from_slice(&bytes[..whole]).into_iter() {
            match line.map_err(|cause| FileError::damaged(&path, cause))? {
                Line::Version(VERSION) => {}
                Line::Version(version) => return Err(FileError::OtherVersion { path, version, known: VERSION }.into()),
                Line::Intent(intent) => earlier.push((intent, false)),
                Line::Done => earlier.last_mut().into_iter().for_each(|last| last.1 = true),
                Line::Failed => drop(earlier.pop()),
            }
        }
        file.set_len(whole as u64).map_err(|cause| FileError::unwritable(&path, cause))?;
        Ok(Self { path: Some(path), file: Some(file), is_permanent, earlier })
    }

    /// What earlier runs intended, less what is known to have failed.
    pub fn earlier<T: DeserializeOwned>(&self) -> Result<Vec<Noted<T>>, Error> {
        let noted = |(intent, is_done): &(Value, bool)| {
            let damaged = |cause| FileError::damaged(self.path.as_deref().unwrap_or(Path::new("jobs")), cause);
            Ok(Noted { intent: T::deserialize(intent).map_err(damaged)?, is_done: *is_done })
        };
        self.earlier.iter().map(noted).collect()
    }

    /// To be called before the transaction is signed.
    pub fn intend(&mut self, intent: &Value) -> Result<(), Error> {
        self.append(&Line::Intent(intent.clone()))
    }

    /// To be called once it is known what became of the last intent.
    pub fn conclude(&mut self, is_done: bool) -> Result<(), Error> {
        self.append(if is_done { &Line::Done } else { &Line::Failed })
    }

    /// The job is done.
    pub fn close(self) {
        if let Some(path) = self.path.as_ref().filter(|_| !self.is_permanent) {
            // If it stays, a later run finds that nothing is left to do, and removes it then.
            let _ = fs::remove_file(path);
        }
    }

    fn append(&mut self, line: &Line) -> Result<(), Error> {
        let Some(path) = &self.path else { return Ok(()) };
        let mut write = || {
            let mut file = match self.file.take() {
                Some(file) => file,
                None => create(path).and_then(|file| file.lock().map(|()| file))?,
            };
            let header = (file.metadata()?.len() == 0).then_some(&Line::Version(VERSION));
            let text: String =
                header.into_iter().chain([line]).map(|it| format!("{}\n", serde_json::json!(it))).collect();
            file.write_all(text.as_bytes())?;
            self.file.insert(file).sync_data()
        };
        write().map_err(|cause| FileError::unwritable(path, cause).into())
    }
}

/// Closing the file isn't enough. A child process that another thread is starting has a copy of it for a moment, and the
/// lock would last as long. The next run would then take the job for another command's, and not finish it.
impl Drop for Journal {
    fn drop(&mut self) {
        if let Some(file) = &self.file {
            _ = file.unlock();
        }
    }
}

fn place(home: Option<&Home>, kind: &str, job: impl Encode) -> Option<(PathBuf, String)> {
    Some((home?.0.join("jobs"), format!("{kind}-{}", hex::encode(&blake2_256(&job.encode())[..16]))))
}

fn create(path: &Path) -> io::Result<File> {
    path.parent().map(fs::create_dir_all).transpose()?;
    File::options().create(true).read(true).append(true).open(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_of_its_file_keeps_no_journal_from_being_resumed() {
        let folder = tempfile::tempdir().unwrap();
        let home = Home(folder.path().to_owned());
        let resume = || Journal::resume(Some(&home), "move", 1_u8).unwrap();
        let mut journal = resume();
        journal.intend(&"out 40".into()).unwrap();
        let _in_a_child = journal.file.as_ref().unwrap().try_clone().unwrap();
        assert!(resume().earlier.is_empty());
        drop(journal);
        assert_eq!(resume().earlier.len(), 1);
    }
}
