//! Files that can't be read or written.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use muac_prover::text::MAX_FILE_BYTES;

/// What is wrong with a file or a folder. It is left as it was.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each means")]
pub enum FileError {
    #[error("can't read {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: String },
    #[error("can't write {}: {cause}", path.display())]
    Unwritable { path: PathBuf, cause: String },
    #[error("{} is larger than the limit of {} MiB", path.display(), MAX_FILE_BYTES >> 20)]
    TooLarge { path: PathBuf },
    #[error("{} is damaged: {cause}", path.display())]
    Damaged { path: PathBuf, cause: String },
    #[error("{} is of version {version}, and this muac reads version {known}", path.display())]
    OtherVersion { path: PathBuf, version: u64, known: u64 },
    #[error("{} is of another history of this chain: its block {block} isn't the chain's", path.display())]
    OtherHistory { path: PathBuf, block: u32 },
}

impl FileError {
    pub(crate) fn unreadable(path: &Path, cause: impl Display) -> Self {
        Self::Unreadable { path: path.to_owned(), cause: cause.to_string() }
    }

    pub(crate) fn unwritable(path: &Path, cause: impl Display) -> Self {
        Self::Unwritable { path: path.to_owned(), cause: cause.to_string() }
    }

    pub(crate) fn damaged(path: &Path, cause: impl Display) -> Self {
        Self::Damaged { path: path.to_owned(), cause: cause.to_string() }
    }
}
