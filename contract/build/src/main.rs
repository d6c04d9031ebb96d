//! Builds the contracts to Wasm and `.contract` bundles.
//!
//! `muac-build` rebuilds them all. `muac-build --check` only fails if one is older than its source.

mod fingerprint;
mod toolchain;
mod wasm;

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result, bail};
use blake2::{Blake2b, Digest, digest::consts::U32};
use serde_json::{Value, json};
use toolchain::Toolchain;

/// A contract, with its folders relative to the workspace.
struct Contract {
    name: &'static str,
    source: &'static str,
    artifacts: &'static str,
    /// Whether it gets a `.contract` bundle, besides the Wasm.
    bundled: bool,
}

const CONTRACTS: [Contract; 6] = [
    Contract { name: "vault", source: "contract/vault", artifacts: "client/artifacts", bundled: true },
    Contract { name: "cards", source: "contract/cards", artifacts: "client/artifacts", bundled: true },
    Contract { name: "coin", source: "contract/coin", artifacts: "client/artifacts", bundled: true },
    Contract { name: "asking", source: "e2e-tests/asking", artifacts: "e2e-tests/asking", bundled: false },
    Contract {
        name: "counterfeit",
        source: "e2e-tests/counterfeit",
        artifacts: "e2e-tests/counterfeit",
        bundled: false,
    },
    Contract { name: "rogue", source: "e2e-tests/rogue", artifacts: "e2e-tests/rogue", bundled: false },
];

fn main() -> Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").canonicalize()?;
    match env::args().skip(1).collect::<Vec<_>>().as_slice() {
        [] => {
            let toolchain = Toolchain::find(&root)?;
            CONTRACTS.iter().try_for_each(|contract| contract.build(&root, &toolchain))
        }
        [flag] if flag == "--check" => CONTRACTS.iter().try_for_each(|contract| contract.check(&root)),
        _ => bail!("usage: muac-build [--check]"),
    }
}

impl Contract {
    fn artifact(&self, root: &Path, extension: &str) -> PathBuf {
        root.join(self.artifacts).join(self.name).with_extension(extension)
    }

    fn build(&self, root: &Path, toolchain: &Toolchain) -> Result<()> {
        let code = wasm::prepare(&toolchain.compile(self.name)?)?;
        fs::create_dir_all(root.join(self.artifacts))?;
        fs::write(self.artifact(root, "wasm"), &code)?;
        if self.bundled {
            let bundle = self.bundle(&code, toolchain)?;
            fs::write(self.artifact(root, "contract"), serde_json::to_string_pretty(&bundle)? + "\n")?;
        }
        fs::write(self.artifact(root, "fingerprint"), self.fingerprint(root)?)?;
        println!("{}: {} bytes", self.name, code.len());
        Ok(())
    }

    fn bundle(&self, code: &[u8], toolchain: &Toolchain) -> Result<Value> {
        let mut bundle = json!({
            "source": {
                "hash": format!("0x{}", hash(code)),
                "language": "ink! 5.1.1",
                "compiler": toolchain.version()?,
                "wasm": format!("0x{}", hex::encode(code)),
            },
            "contract": {
                "name": format!("muac-{}", self.name),
                "version": env!("CARGO_PKG_VERSION"),
                "authors": [env!("CARGO_PKG_AUTHORS")],
                "license": env!("CARGO_PKG_LICENSE"),
            },
        });
        let metadata: serde_json::Map<_, _> = serde_json::from_slice(&toolchain.metadata(self.name)?)?;
        metadata.into_iter().for_each(|(key, value)| bundle[key] = value);
        // The metadata comes from a native build, which has ink!'s default buffer.
        bundle["spec"]["environment"]["staticBufferSize"] = toolchain::BUFFER_BYTES.into();
        Ok(bundle)
    }

    /// Ties the artifacts to the source that they were built from.
    fn fingerprint(&self, root: &Path) -> Result<String> {
        let mut text = format!("source {}\n", fingerprint::of_source(root, self.source)?);
        for extension in ["wasm"].into_iter().chain(self.bundled.then_some("contract")) {
            let path = self.artifact(root, extension);
            let content = fs::read(&path).with_context(|| format!("can't read {}", path.display()))?;
            text += &format!("{extension} {}\n", hash(&content));
        }
        Ok(text)
    }

    fn check(&self, root: &Path) -> Result<()> {
        if fs::read_to_string(self.artifact(root, "fingerprint")).ok() != Some(self.fingerprint(root)?) {
            bail!("the artifacts of {} weren't built from this source: run `cargo run -p muac-build`", self.name);
        }
        println!("{}: up to date", self.name);
        Ok(())
    }
}

fn hash(bytes: &[u8]) -> String {
    hex::encode(Blake2b::<U32>::digest(bytes))
}
