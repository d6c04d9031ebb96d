//! The embedded chain on disk: one file, replaced whole, under a lock that dies with its process.
//!
//! The file is `muacchain`, a version as two bytes, the BLAKE2-256 of the rest, and the SCALE-encoded [`Image`].

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use parity_scale_codec::{DecodeAll, Encode};

use super::state::{Image, State};
use crate::{ChainError, blake2_256};

const MAGIC: &[u8; 9] = b"muacchain";
const VERSION: u16 = 1;
const HEADER_BYTES: usize = MAGIC.len() + 2 + 32;

pub(super) struct Store {
    path: PathBuf,
    /// The checksum of the file that the state in memory came from or went to.
    current: Option<[u8; 32]>,
}

impl Store {
    pub fn new(folder: &Path) -> Self {
        Self { path: folder.join("chain.bin"), current: None }
    }

    /// Waits for other writers. Readers need no lock, since the file is only ever replaced.
    pub fn lock(&self) -> Result<File, ChainError> {
        let lock = || {
            self.path.parent().map(fs::create_dir_all).transpose()?;
            let file = File::options().create(true).append(true).open(self.path.with_extension("lock"))?;
            file.lock().map(|()| file)
        };
        lock().map_err(|cause| self.error(cause))
    }

    /// The saved state, unless it is the one in memory.
    pub fn load_if_changed(&mut self) -> Result<Option<State>, ChainError> {
        self.try_load().map_err(|cause| self.error(cause))
    }

    fn try_load(&mut self) -> io::Result<Option<State>> {
        let mut file = match File::open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Ok(self.current.take().map(|_| State::genesis()));
            }
            file => file?,
        };
        let damaged = || io::Error::other("the file is damaged. Move it away to start a new chain");
        let mut header = [0; HEADER_BYTES];
        file.read_exact(&mut header).map_err(|_| damaged())?;
        let (version, checksum) = header
            .strip_prefix(MAGIC)
            .and_then(|rest| <(u16, [u8; 32])>::decode_all(&mut &*rest).ok())
            .ok_or_else(damaged)?;
        if version != VERSION {
            return Err(io::Error::other(format!("it is of version {version}, and this muac reads version {VERSION}")));
        }
        if self.current == Some(checksum) {
            return Ok(None);
        }
        let mut body = Vec::new();
        file.read_to_end(&mut body)?;
        let image = Some(&body)
            .filter(|body| blake2_256(body) == checksum)
            .and_then(|body| Image::decode_all(&mut &body[..]).ok());
        let state = State::from_image(image.ok_or_else(damaged)?);
        self.current = Some(checksum);
        Ok(Some(state))
    }

    /// The caller holds the lock.
    pub fn save(&mut self, state: &mut State) -> Result<(), ChainError> {
        let body = state.image().encode();
        let checksum = blake2_256(&body);
        // Even if saving fails: memory then differs from the file, and the next use loads the file again.
        self.current = Some(checksum);
        let replace = || {
            let draft = self.path.with_extension("new");
            let mut file = File::create(&draft)?;
            file.write_all(&(MAGIC, VERSION, checksum).encode())?;
            file.write_all(&body)?;
            file.sync_all()?;
            fs::rename(draft, &self.path)
        };
        replace().map_err(|cause| self.error(cause))
    }

    fn error(&self, cause: io::Error) -> ChainError {
        ChainError::Storage { path: self.path.display().to_string(), cause: cause.to_string() }
    }
}
