//! Finds the one compiler that the contracts are built with. Any other makes other bytes of the same source.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail};

use crate::process::{run, text};

/// Changing it changes every contract's code hash.
pub const VERSION: &str = "1.95.0";

/// A Rust installation of [`VERSION`], with the source of its standard library.
pub struct Compiler {
    sysroot: PathBuf,
}

impl Compiler {
    /// The compiler on the `PATH`, or rustup's, or else conda-forge's copy of the same release.
    ///
    /// Where there is none but micromamba is there, it installs that copy under `target`.
    pub fn find(workspace: &Path) -> Result<Self> {
        let conda = workspace.join(format!("target/rust-{VERSION}"));
        let mut of_rustup = Command::new("rustup");
        // Otherwise rustup would download a toolchain that it lacks, and that comes without the library's source.
        of_rustup.args(["run", VERSION, "rustc"]).env("RUSTUP_AUTO_INSTALL", "0");
        let of_conda = || isolated(conda.join("bin/rustc"));
        if let Some(compiler) = [Command::new("rustc"), of_rustup, of_conda()].into_iter().find_map(Self::behind) {
            return Ok(compiler);
        }
        if Command::new("micromamba").arg("--version").output().is_err() {
            bail!(
                "the contracts are built with Rust {VERSION} and its library's source: \
                 run `rustup toolchain install {VERSION} --profile minimal --component rust-src`, or install micromamba"
            );
        }
        eprintln!("Installing Rust {VERSION} from conda-forge in {}", conda.display());
        install_from_conda_forge(&conda)?;
        Self::behind(of_conda()).with_context(|| format!("the compiler in {} doesn't run", conda.display()))
    }

    /// The installation that this `rustc` belongs to, if it is the right one.
    fn behind(mut rustc: Command) -> Option<Self> {
        let printed = rustc.args(["--print", "sysroot"]).output().ok().filter(|output| output.status.success())?;
        let compiler = Self { sysroot: String::from_utf8(printed.stdout).ok()?.trim().into() };
        let version = text(isolated(compiler.rustc()).arg("--version")).ok()?;
        (version.split(' ').nth(1) == Some(VERSION) && compiler.library_source().exists()).then_some(compiler)
    }

    fn rustc(&self) -> PathBuf {
        self.sysroot.join("bin/rustc")
    }

    /// Its cargo, which is set to use its `rustc`.
    pub fn cargo(&self) -> Command {
        let mut cargo = isolated(self.sysroot.join("bin/cargo"));
        cargo.env("RUSTC", self.rustc());
        cargo
    }

    /// Where `core` and `alloc` are compiled from.
    pub fn library_source(&self) -> PathBuf {
        self.sysroot.join("lib/rustlib/src/rust")
    }
}

/// `cargo run` puts its own toolchain's libraries on the loader's path, and another `rustc` would load those.
fn isolated(program: PathBuf) -> Command {
    let mut command = Command::new(program);
    command.env_remove("LD_LIBRARY_PATH");
    command
}

fn install_from_conda_forge(folder: &Path) -> Result<()> {
    let host = text(Command::new("rustc").args(["--print", "host-tuple"]))?;
    let packages = ["rust".into(), "rust-src".into(), format!("rust-std-{host}")];
    let mut micromamba = Command::new("micromamba");
    // Their only other dependency is conda's own C compiler, and the system's does as well for the macros.
    micromamba.args(["create", "--yes", "--quiet", "--no-deps", "--override-channels", "--channel", "conda-forge"]);
    run(micromamba.arg("--prefix").arg(folder).args(packages.map(|name| format!("{name}={VERSION}")))).map(drop)
}
