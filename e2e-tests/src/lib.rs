//! What the end-to-end tests run on: a vault on the embedded chain, the binary, its server, a node, and a faulty network.

#![allow(clippy::unwrap_used, missing_docs, reason = "this crate only serves tests")]

pub mod bank;
pub mod cli;
pub mod nginx;
pub mod node;
pub mod proxy;
pub mod server;
pub mod table;

use std::path::{Path, PathBuf};

/// A file of the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A program in one of the folders of `PATH`.
pub fn on_path(program: &str) -> Option<PathBuf> {
    std::env::split_paths(&std::env::var_os("PATH")?).map(|folder| folder.join(program)).find(|path| path.exists())
}
