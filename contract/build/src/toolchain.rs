//! Finds a compiler that can make Wasm, and runs it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};

/// Later Wasm targets use instructions that pallet-contracts refuses.
const TARGET: &str = "wasm32v1-none";
/// ink!'s buffer bounds a call's input, and 256 transfers among 512 accounts need more than its usual 16 KiB.
pub const BUFFER_BYTES: usize = 65_536;

pub struct Toolchain {
    root: PathBuf,
    cargo: PathBuf,
    rustc: PathBuf,
    /// Where `core` and `alloc` are compiled from source, the linker to borrow from the default toolchain.
    borrowed_linker: Option<PathBuf>,
}

impl Toolchain {
    /// The default toolchain if it has the target, or else Debian's, which can build the target's libraries.
    pub fn find(root: &Path) -> Result<Self> {
        let root = root.to_owned();
        let sysroot = PathBuf::from(text(Command::new("rustc").args(["--print", "sysroot"]))?);
        if sysroot.join("lib/rustlib").join(TARGET).exists() {
            return Ok(Self { root, cargo: "cargo".into(), rustc: "rustc".into(), borrowed_linker: None });
        }
        let (cargo, rustc) = (PathBuf::from("/usr/bin/cargo"), PathBuf::from("/usr/bin/rustc"));
        let debian_sysroot = text(Command::new(&rustc).args(["--print", "sysroot"])).map(PathBuf::from);
        if !cargo.exists() || !debian_sysroot.is_ok_and(|path| path.join("lib/rustlib/src/rust/library").exists()) {
            bail!(
                "no compiler for {TARGET}: run `rustup target add {TARGET}`, \
                 or on Debian `apt-get install rustc-web cargo-web rust-web-src`"
            );
        }
        let host = text(Command::new("rustc").args(["--print", "host-tuple"]))?;
        let linker = sysroot.join("lib/rustlib").join(host).join("bin/rust-lld");
        Ok(Self { root, cargo, rustc, borrowed_linker: Some(linker) })
    }

    /// Such as `rustc 1.95.0`.
    pub fn version(&self) -> Result<String> {
        Ok(text(Command::new(&self.rustc).arg("--version"))?.split(' ').take(2).collect::<Vec<_>>().join(" "))
    }

    pub fn compile(&self, contract: &str) -> Result<Vec<u8>> {
        // Named after the buffer's size, since cargo doesn't see that ink! reads the variable.
        let output = self.root.join(format!("target/contracts-{BUFFER_BYTES}"));
        let mut flags = ["--import-memory", "-zstack-size=65536", "--max-memory=1048576"]
            .map(|flag| format!("-Clink-arg={flag}"))
            .to_vec();
        flags.extend(self.path_remaps()?);
        let mut command = Command::new(&self.cargo);
        command.args([
            "rustc",
            "--locked",
            "--lib",
            "--no-default-features",
            "--crate-type=cdylib",
            "--profile=contract",
        ]);
        command.args(["--package", &format!("muac-{contract}"), "--target", TARGET, "--target-dir"]).arg(&output);
        if let Some(linker) = &self.borrowed_linker {
            flags.push(format!("-Clinker={}", linker.display()));
            command.arg("-Zbuild-std=core,alloc").env("RUSTC_BOOTSTRAP", "1").env("RUSTC", &self.rustc);
        }
        // The linker otherwise pads each index and address to five bytes.
        command.args(["--", "-Clink-arg=--compress-relocations"]);
        command.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"));
        run(command.env("INK_STATIC_BUFFER_SIZE", BUFFER_BYTES.to_string()).current_dir(&self.root))?;
        Ok(fs::read(output.join(TARGET).join(format!("contract/muac_{contract}.wasm")))?)
    }

    /// The contract's ink! metadata, as JSON.
    pub fn metadata(&self, contract: &str) -> Result<Vec<u8>> {
        let (package, example) = (format!("muac-{contract}"), format!("{contract}-metadata"));
        run(Command::new("cargo")
            .args(["run", "--locked", "-p", &package, "--example", &example])
            .current_dir(&self.root))
    }

    /// Keeps the builder's folders out of the Wasm.
    fn path_remaps(&self) -> Result<Vec<String>> {
        let cargo_home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
        let registries = fs::read_dir(cargo_home.context("no home folder")?.join("registry/src")).into_iter().flatten();
        let folders = registries.flatten().map(|entry| entry.path()).chain([self.root.clone()]);
        Ok(folders.map(|folder| format!("--remap-path-prefix={}=", folder.display())).collect())
    }
}

fn run(command: &mut Command) -> Result<Vec<u8>> {
    let program = command.get_program().display().to_string();
    let output = command.stderr(Stdio::inherit()).output().with_context(|| format!("can't run {program}"))?;
    ensure!(output.status.success(), "{program} failed");
    Ok(output.stdout)
}

fn text(command: &mut Command) -> Result<String> {
    Ok(String::from_utf8(run(command)?)?.trim().to_owned())
}
