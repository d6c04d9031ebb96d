//! The one place where bytes become text, whatever program saved them.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::characters::NO_BREAK_SPACES;

/// The largest input file. A market of 100,000 users takes about 50 MB.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// A file's text, with `\n` for line ends, plain spaces and composed accents.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    stored: Stored,
}

/// How the file's bytes stood for its text.
#[derive(Clone, Copy, Debug)]
enum Stored {
    /// UTF-8 without a byte-order mark. Other encodings are hardly ever valid as UTF-8, so this is no guess.
    Plain,
    /// As its byte-order mark says.
    Marked(&'static Encoding),
    /// The likeliest reading of bytes that don't say.
    Guessed(&'static Encoding),
}

/// Why a file yields no text.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what the fields are")]
pub enum SourceError {
    #[error("can't read {name}: {cause}")]
    Unreadable { name: String, cause: io::Error },
    #[error("{name} is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20)]
    TooLarge { name: String },
    #[error("{name} {cause}: save it as plain text in UTF-8")]
    Encoding { name: String, cause: String },
}

impl Source {
    /// Text that is already in memory. Messages call it `name`.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self { name: name.into(), text: normalize(text.into()), stored: Stored::Plain }
    }

    /// Reads a file, or standard input for `-`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, SourceError> {
        let path = path.as_ref();
        let name = path.display().to_string();
        match read_bounded(path) {
            Ok(Some(bytes)) => Self::decode(name, bytes),
            Ok(None) => Err(SourceError::TooLarge { name }),
            Err(cause) => Err(SourceError::Unreadable { name, cause }),
        }
    }

    /// Takes UTF-8, UTF-16 and Windows-1252, with or without a byte-order mark.
    pub fn decode(name: impl Into<String>, bytes: Vec<u8>) -> Result<Self, SourceError> {
        let name = name.into();
        match decode(bytes) {
            Ok((text, stored)) => Ok(Self { stored, ..Self::new(name, text) }),
            Err(cause) => Err(SourceError::Encoding { name, cause }),
        }
    }

    /// The same for a file that is pieced together from many people's texts, each in its own encoding. What is valid
    /// as UTF-8 is read so, and each other byte as Windows-1252.
    pub(crate) fn decode_mixed(name: &str, bytes: Vec<u8>) -> Result<Self, SourceError> {
        let is_wide = Encoding::for_bom(&bytes).is_some_and(|it| it.0 != encoding_rs::UTF_8) || bytes.contains(&0);
        if is_wide || std::str::from_utf8(&bytes).is_ok() {
            return Self::decode(name, bytes);
        }
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            text.extend([chunk.valid(), &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
        }
        Ok(Self::new(name, text))
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The name of the encoding that the file was read in, if that was a guess: no mark named it, and it isn't UTF-8.
    pub fn guessed_encoding(&self) -> Option<&'static str> {
        if let Stored::Guessed(encoding) = self.stored { Some(encoding.name()) } else { None }
    }

    /// The bytes that replace the file's by this text, in the file's own encoding and with its byte-order mark.
    ///
    /// It fails where the encoding was a guess, since a wrong guess would destroy what the file said.
    pub fn encode(&self, text: &str) -> Result<Vec<u8>, SourceError> {
        let marked = || ['\u{feff}'].into_iter().chain(text.chars()).collect::<String>();
        match self.stored {
            Stored::Plain => Ok(text.into()),
            Stored::Marked(it) if it == UTF_16LE => Ok(marked().encode_utf16().flat_map(u16::to_le_bytes).collect()),
            Stored::Marked(it) if it == UTF_16BE => Ok(marked().encode_utf16().flat_map(u16::to_be_bytes).collect()),
            Stored::Marked(_) => Ok(marked().into()),
            Stored::Guessed(encoding) => Err(SourceError::Encoding {
                name: self.name.clone(),
                cause: format!("was left as it is, since its encoding could only be guessed, as {}", encoding.name()),
            }),
        }
    }

    /// Where the first character stands that another code page would read differently.
    pub(super) fn first_guessed_character(&self) -> Option<usize> {
        let is_code_page = matches!(self.stored, Stored::Guessed(encoding) if encoding == WINDOWS_1252);
        is_code_page.then(|| self.text.find(|c: char| !c.is_ascii()))?
    }
}

fn read_bounded(path: &Path) -> io::Result<Option<Vec<u8>>> {
    let (reader, size): (Box<dyn Read>, u64) = if path == Path::new("-") {
        (Box::new(io::stdin()), 0)
    } else {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        (Box::new(file), size)
    };
    if size > MAX_FILE_BYTES {
        return Ok(None);
    }
    let mut bytes = Vec::with_capacity(size as usize + 1);
    let read = reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    Ok((read as u64 <= MAX_FILE_BYTES).then_some(bytes))
}

fn decode(bytes: Vec<u8>) -> Result<(String, Stored), String> {
    let declared = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err("is in UTF-32".into()),
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => return Err("is compressed".into()),
        // Every format here starts with ASCII, which in UTF-16 has a zero byte.
        [0, 1..=0x7f, ..] => Some((UTF_16BE, 0)),
        [1..=0x7f, 0, ..] => Some((UTF_16LE, 0)),
        _ => Encoding::for_bom(&bytes),
    };
    let (text, stored) = match declared {
        Some((encoding, mark)) => {
            let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
            let text = text.ok_or_else(|| format!("starts as {} but doesn't stay so", encoding.name()))?;
            (text.into_owned(), if mark > 0 { Stored::Marked(encoding) } else { Stored::Guessed(encoding) })
        }
        None => match String::from_utf8(bytes) {
            Ok(text) => (text, Stored::Plain),
            Err(it) => (decode_legacy(it.as_bytes(), it.utf8_error().valid_up_to())?, Stored::Guessed(WINDOWS_1252)),
        },
    };
    if text.contains('\0') { Err("holds zero bytes, as no text does".into()) } else { Ok((text, stored)) }
}

/// Windows-1252, unless the bytes rule that reading out.
fn decode_legacy(bytes: &[u8], first_invalid: usize) -> Result<String, String> {
    let line = bytes[..first_invalid].iter().filter(|&&byte| byte == b'\n').count() + 1;
    if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
        return Err(format!("mixes UTF-8 with another encoding, which first shows on line {line}"));
    }
    let text = WINDOWS_1252.decode_without_bom_handling(bytes).0;
    if text.contains(|c| ('\u{80}'..='\u{9f}').contains(&c)) {
        return Err(format!("is neither UTF-8, from line {line} on, nor Windows-1252"));
    }
    Ok(text.into_owned())
}

fn normalize(mut text: String) -> String {
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // DOS tools end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    if !text.is_ascii() {
        text = text.trim_start_matches('\u{feff}').replace(NO_BREAK_SPACES, " ");
        if !is_nfc(&text) {
            text = text.nfc().collect();
        }
    }
    text
}
