//! Builds the contracts to Wasm and `.contract` bundles.
//!
//! `muac-build` rebuilds them all, or those that it is given by name. With `--verify` it writes nothing, and fails
//! unless it gets the committed bytes. With `--check` it compiles nothing, and fails if one is older than its source.

mod compiler;
mod fingerprint;
mod process;
mod toolchain;
mod wasm;

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result, bail, ensure};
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

const USAGE: &str = "usage: muac-build [--verify | --check] [CONTRACT]...";

/// A file that a contract is built to.
struct Artifact {
    path: PathBuf,
    content: Vec<u8>,
}

fn main() -> Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").canonicalize()?;
    let (flags, names): (Vec<String>, Vec<String>) = env::args().skip(1).partition(|word| word.starts_with('-'));
    let contracts = contracts_named(&names)?;
    match flags.as_slice() {
        [] => {
            let toolchain = Toolchain::find(&root)?;
            contracts.iter().try_for_each(|contract| contract.write(&root, &toolchain))
        }
        [flag] if flag == "--verify" => {
            let toolchain = Toolchain::find(&root)?;
            contracts.iter().try_for_each(|contract| contract.verify(&root, &toolchain))
        }
        [flag] if flag == "--check" => contracts.iter().try_for_each(|contract| contract.check(&root)),
        _ => bail!(USAGE),
    }
}

/// Without a name, all of them.
fn contracts_named(names: &[String]) -> Result<Vec<&'static Contract>> {
    if names.is_empty() {
        return Ok(CONTRACTS.iter().collect());
    }
    let known = CONTRACTS.map(|contract| contract.name).join(", ");
    let find = |name: &String| {
        let contract = CONTRACTS.iter().find(|contract| contract.name == name);
        contract.with_context(|| format!("no contract is called {name}. There are {known}"))
    };
    names.iter().map(find).collect()
}

impl Contract {
    fn artifact(&self, root: &Path, extension: &str) -> PathBuf {
        root.join(self.artifacts).join(self.name).with_extension(extension)
    }

    fn build(&self, root: &Path, toolchain: &Toolchain) -> Result<Vec<Artifact>> {
        let code = wasm::prepare(&toolchain.compile(self.name)?)?;
        println!("{}: {} bytes, code hash 0x{}", self.name, code.len(), hash(&code));
        let mut artifacts = vec![Artifact { path: self.artifact(root, "wasm"), content: code.clone() }];
        if self.bundled {
            let bundle = serde_json::to_string_pretty(&self.bundle(&code, toolchain)?)? + "\n";
            artifacts.push(Artifact { path: self.artifact(root, "contract"), content: bundle.into() });
        }
        Ok(artifacts)
    }

    fn write(&self, root: &Path, toolchain: &Toolchain) -> Result<()> {
        fs::create_dir_all(root.join(self.artifacts))?;
        for Artifact { path, content } in self.build(root, toolchain)? {
            // Rewriting the same bytes would make cargo compile the client again.
            if fs::read(&path).ok().as_ref() != Some(&content) {
                fs::write(path, content)?;
            }
        }
        Ok(fs::write(self.artifact(root, "fingerprint"), self.fingerprint(root)?)?)
    }

    fn verify(&self, root: &Path, toolchain: &Toolchain) -> Result<()> {
        for Artifact { path, content } in self.build(root, toolchain)? {
            let committed = fs::read(&path).with_context(|| format!("can't read {}", path.display()))?;
            ensure!(
                committed == content,
                "{} isn't what its source builds: it has the hash 0x{}, and the new build 0x{}. \
                 After a change to the source, run `cargo run -p muac-build`",
                path.display(),
                hash(&committed),
                hash(&content)
            );
        }
        println!("{}: the same bytes as are committed", self.name);
        Ok(())
    }

    fn bundle(&self, code: &[u8], toolchain: &Toolchain) -> Result<Value> {
        let mut bundle = json!({
            "source": {
                "hash": format!("0x{}", hash(code)),
                "language": "ink! 5.1.1",
                "compiler": format!("rustc {}", compiler::VERSION),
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
