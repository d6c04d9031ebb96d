//! Which characters a name may hold, which count as the same, and which are unsafe to print.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// The longest name of a user, a resource, a predicate or a variable, in bytes of UTF-8.
pub const MAX_NAME_BYTES: usize = 128;

/// What keyboards and word processors put for `'`.
pub(crate) const PRIMES: [char; 6] = ['’', '‘', '′', '´', 'ʼ', '`'];

pub(super) const NO_BREAK_SPACES: [char; 3] = ['\u{a0}', '\u{2007}', '\u{202f}'];

/// The one spelling of a name that can be typed in several ways: accents composed, and `'` for a prime.
pub fn canonical(name: &str) -> Cow<'_, str> {
    if name.bytes().all(|byte| byte.is_ascii() && byte != b'`') {
        return name.into();
    }
    name.replace(PRIMES, "'").replace('″', "''").replace(NO_BREAK_SPACES, " ").nfc().collect::<String>().into()
}

/// Why this can't be a name, if it can't.
pub fn name_fault(name: &str) -> Option<String> {
    if name.is_empty() {
        Some("a name can't be empty".into())
    } else if name.len() > MAX_NAME_BYTES {
        Some(format!("this name has {} bytes, and the limit is {MAX_NAME_BYTES}", name.len()))
    } else {
        name.bytes()
            .find(u8::is_ascii_control)
            .map(|byte| format!("a name can't hold the control character {:?}", char::from(byte)))
    }
}

/// Whether a terminal would obey the character, or hide it, instead of showing it.
pub fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
        || matches!(c, '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

/// The text with every [unsafe](is_unsafe) character spelled out, as in `\u{1b}`.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars().map(|c| if is_unsafe(c) { c.escape_unicode().to_string() } else { c.to_string() }).collect()
}
