//! The data folder, and the small files in it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use muac_chain::{Account, ChainInfo};
use muac_prover::text::Source;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::{FileError, InputError};

/// Of every JSON file here.
const VERSION: u64 = 1;
const DEPLOYMENTS: &str = "deployments.json";

/// The folder that holds the deployments, the address book, unfinished jobs and the embedded chain.
#[derive(Clone, Debug)]
pub struct Home(pub PathBuf);

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u64,
    #[serde(flatten)]
    content: T,
}

/// Oldest first. None is ever dropped, since it may be the only note of where someone's tokens are.
#[derive(Default, Serialize, Deserialize)]
struct Deployments {
    deployments: Vec<Deployment>,
}

#[derive(Serialize, Deserialize)]
struct Deployment {
    chain: String,
    location: String,
    vault: Account,
}

impl Home {
    /// `MUAC_HOME`, or else the platform's usual folder.
    pub fn find() -> Result<Self, Error> {
        let chosen = std::env::var_os("MUAC_HOME").filter(|path| !path.is_empty()).map(PathBuf::from);
        let usual = || Some(directories::ProjectDirs::from("", "", "muac")?.data_dir().to_owned());
        chosen.or_else(usual).map(Self).ok_or_else(|| InputError::NoHome.into())
    }

    /// The file's content, or the default where there is no file.
    pub(crate) fn read<T: DeserializeOwned + Default>(&self, file: &str) -> Result<T, Error> {
        let path = self.0.join(file);
        if !path.exists() {
            return Ok(T::default());
        }
        let source = Source::read(&path)?;
        let damaged = |cause: serde_json::Error| Error::from(FileError::damaged(&path, cause));
        match serde_json::from_str::<Versioned<serde_json::Value>>(source.text()).map_err(damaged)? {
            Versioned { version: VERSION, content } => serde_json::from_value(content).map_err(damaged),
            Versioned { version, .. } => Err(FileError::OtherVersion { path, version, known: VERSION }.into()),
        }
    }

    /// Changes the file under a lock, so that two commands at once both get their way.
    pub(crate) fn update<T: DeserializeOwned + Serialize + Default>(
        &self,
        file: &str,
        change: impl FnOnce(&mut T) -> Result<(), Error>,
    ) -> Result<T, Error> {
        let lock = || {
            fs::create_dir_all(&self.0)?;
            let file = File::options().create(true).append(true).open(self.0.join("files.lock"))?;
            file.lock().map(|()| file)
        };
        let _held = lock().map_err(|cause| FileError::unwritable(&self.0, cause))?;
        let mut content = self.read(file)?;
        change(&mut content)?;
        write_file(
            &self.0.join(file),
            format!("{:#}\n", serde_json::json!(Versioned { version: VERSION, content: &content })),
        )?;
        Ok(content)
    }

    /// The latest vault on this chain. Development nodes share an id, so one at the same location comes first.
    pub(crate) fn vault(&self, chain: &ChainInfo) -> Result<Option<Account>, Error> {
        let all = self.read::<Deployments>(DEPLOYMENTS)?.deployments;
        Ok(all
            .iter()
            .filter(|it| it.chain == chain.id)
            .max_by_key(|it| it.location == chain.location)
            .map(|it| it.vault))
    }

    pub(crate) fn remember_vault(&self, chain: &ChainInfo, vault: Account) -> Result<(), Error> {
        let add = |all: &mut Deployments| {
            all.deployments.push(Deployment { chain: chain.id.clone(), location: chain.location.clone(), vault });
            Ok(())
        };
        self.update(DEPLOYMENTS, add).map(drop)
    }
}

/// Replaces a file whole or not at all, and keeps its permissions and the links to it.
pub fn write_file(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Error> {
    let content = content.as_ref();
    let replace = || -> io::Result<()> {
        let Ok(old) = fs::metadata(path) else { return fs::write(path, content) };
        if !old.is_file() {
            return fs::write(path, content);
        }
        let target = fs::canonicalize(path)?;
        let mut draft = tempfile::NamedTempFile::new_in(target.parent().unwrap_or(Path::new(".")))?;
        draft.write_all(content)?;
        draft.as_file().set_permissions(old.permissions())?;
        draft.as_file().sync_all()?;
        Ok(draft.persist(target).map(drop)?)
    };
    replace().map_err(|cause| FileError::unwritable(path, cause).into())
}
