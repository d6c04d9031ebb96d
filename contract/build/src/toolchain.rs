//! Runs cargo: for a contract's Wasm, and for its metadata.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::compiler::Compiler;
use crate::process::{run, text};

/// Later Wasm targets use instructions that pallet-contracts refuses.
const TARGET: &str = "wasm32v1-none";
/// ink!'s buffer bounds a call's input, and 256 transfers among 512 accounts need more than its usual 16 KiB.
pub const BUFFER_BYTES: usize = 65_536;

pub struct Toolchain {
    root: PathBuf,
    compiler: Compiler,
}

impl Toolchain {
    pub fn find(root: &Path) -> Result<Self> {
        let toolchain = Self { root: root.to_owned(), compiler: Compiler::find(root)? };
        // A registry's folder is kept out of the Wasm by name, so it must be there before the first build.
        run(toolchain.pinned_cargo().args(["fetch", "--locked", "--quiet", "--target", TARGET]))?;
        Ok(toolchain)
    }

    /// The pinned cargo, without the builder's own changes to profiles or to the compiler.
    fn pinned_cargo(&self) -> Command {
        let mut cargo = self.compiler.cargo();
        for (name, _) in env::vars_os() {
            if name.to_str().is_some_and(|name| name.starts_with("CARGO_PROFILE_") || name.starts_with("INK_")) {
                cargo.env_remove(name);
            }
        }
        cargo.env("RUSTC_WORKSPACE_WRAPPER", "").env("CARGO_INCREMENTAL", "0").current_dir(&self.root);
        cargo
    }

    pub fn compile(&self, contract: &str) -> Result<Vec<u8>> {
        // Named after the buffer's size, since cargo doesn't see that ink! reads the variable.
        let output = self.root.join(format!("target/contracts-{BUFFER_BYTES}"));
        let mut flags = ["--import-memory", "-zstack-size=65536", "--max-memory=1048576"]
            .map(|flag| format!("-Clink-arg={flag}"))
            .to_vec();
        flags.extend(self.path_remaps()?);
        let mut command = self.pinned_cargo();
        command.args([
            "rustc",
            "--locked",
            "--lib",
            "--no-default-features",
            "--crate-type=cdylib",
            "--profile=contract",
        ]);
        command.args(["--package", &format!("muac-{contract}"), "--target", TARGET, "--target-dir"]).arg(&output);
        // Not every source of the compiler has the target's libraries, and ready-made ones would give other bytes.
        command.arg("-Zbuild-std=core,alloc").env("RUSTC_BOOTSTRAP", "1");
        // The linker otherwise pads each index and address to five bytes.
        command.args(["--", "-Clink-arg=--compress-relocations"]);
        command.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"));
        run(command.env("INK_STATIC_BUFFER_SIZE", BUFFER_BYTES.to_string()))?;
        Ok(fs::read(output.join(TARGET).join(format!("contract/muac_{contract}.wasm")))?)
    }

    /// The contract's ink! metadata, as JSON. It comes from a native program, which any compiler may build.
    pub fn metadata(&self, contract: &str) -> Result<Vec<u8>> {
        // With `--workspace`, ink! has the features that it has in the tests, so it isn't compiled a second time.
        let mut cargo = Command::new("cargo");
        cargo.args(["build", "--locked", "--workspace", "--message-format=json-render-diagnostics"]);
        let messages = text(cargo.args(["--example", &format!("{contract}-metadata")]).current_dir(&self.root))?;
        let executable = |line| Some(serde_json::from_str::<Value>(line).ok()?["executable"].as_str()?.to_owned());
        run(&mut Command::new(messages.lines().find_map(executable).context("cargo built no program")?))
    }

    /// Keeps the builder's folders out of the Wasm.
    fn path_remaps(&self) -> Result<Vec<String>> {
        let cargo_home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
        let registries = fs::read_dir(cargo_home.context("no home folder")?.join("registry/src")).into_iter().flatten();
        // The last match counts, and the compiler or the registries may be inside the workspace.
        let folders = [self.root.clone(), self.compiler.library_source()].into_iter();
        let folders = folders.chain(registries.flatten().map(|entry| entry.path()));
        Ok(folders.map(|folder| format!("--remap-path-prefix={}=", folder.display())).collect())
    }
}
