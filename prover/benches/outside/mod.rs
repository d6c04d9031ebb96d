//! Data that isn't in this repository.

use std::path::{Path, PathBuf};
use std::process::Command;

/// The file's path under `$MUAC_SHARED`, or else under `shared` beside the repository. If it is missing, this says so.
pub fn find(name: &str) -> Option<String> {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared");
    let path = std::env::var_os("MUAC_SHARED").map_or_else(beside, PathBuf::from).join(name);
    if !path.exists() {
        println!("{name}: skipped, since it isn't at {}", path.display());
    }
    path.exists().then(|| path.display().to_string())
}

/// A file's bytes, unpacked if its name ends in `.gz`.
pub fn read(path: &str) -> std::io::Result<Vec<u8>> {
    if !path.ends_with(".gz") {
        return std::fs::read(path);
    }
    let output = Command::new("gzip").args(["-dc", path]).output()?;
    let failure = || std::io::Error::other(String::from_utf8_lossy(&output.stderr).into_owned());
    if output.status.success() { Ok(output.stdout) } else { Err(failure()) }
}
