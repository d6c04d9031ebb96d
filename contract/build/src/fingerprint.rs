//! A hash of everything in the workspace that a contract's Wasm depends on.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

const SHARED_CRATES: [&str; 4] = ["contract/verifier", "contract/interface", "contract/build", "contract/rlibc"];
/// Dependencies whose locked version decides the contract's code.
const LOCKED: [&str; 3] = ["ink\"", "ink_", "parity-scale-codec"];

pub fn of_source(root: &Path, contract: &str) -> Result<String> {
    let mut text = String::new();
    for folder in SHARED_CRATES.into_iter().chain([contract]) {
        let mut files = vec![root.join(folder).join("Cargo.toml")];
        collect(&root.join(folder).join("src"), &mut files)?;
        for file in files {
            text += &read(&file)?;
        }
    }
    let (manifest, lock) = (read(&root.join("Cargo.toml"))?, read(&root.join("Cargo.lock"))?);
    text.extend(manifest.split("\n\n").filter(|section| section.contains("[profile.contract]")));
    for package in lock.split("[[package]]\nname = \"") {
        if LOCKED.iter().any(|name| package.starts_with(name)) {
            text.extend(package.lines().take(2));
        }
    }
    Ok(crate::hash(text.as_bytes()))
}

fn collect(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let mut entries = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    entries.sort();
    for path in entries {
        if path.is_dir() {
            collect(&path, files)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    Ok(())
}

/// A checkout with CRLF line ends is the same source.
fn read(path: &Path) -> Result<String> {
    Ok(fs::read_to_string(path)?.replace("\r\n", "\n"))
}
