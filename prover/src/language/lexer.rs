//! Splits rule text into lexemes.

use crate::text::{PRIMES, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Letters, digits, `_` and primes. Numbers with a sign or a fraction are words too, to be refused whole.
    Word,
    /// A word, `#` and an id, as in `apes#17`.
    Token,
    /// A name between double quotes.
    Quoted,
    /// `$` and what could be meant as its number, to be read or refused whole.
    Amount,
    At,
    Open,
    Close,
    Comma,
    Dot,
    /// `|`
    Bar,
    /// `:-`
    If,
    Stray,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Lexeme<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
    pub starts_line: bool,
}

impl Lexeme<'_> {
    pub fn span(&self) -> Span {
        self.start..self.start + self.text.len()
    }

    #[inline]
    pub fn is_word(&self, word: &str) -> bool {
        self.kind == Kind::Word && self.text == word
    }
}

/// Cheap to copy, which is how the parser looks ahead.
#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

pub(crate) fn is_word_char(c: char) -> bool {
    c == '\'' || c == '″' || unicode_ident::is_xid_continue(c) || PRIMES.contains(&c)
}

impl<'a> Lexer<'a> {
    pub fn at(text: &'a str, at: usize) -> Self {
        Self { text, at }
    }

    pub fn moved_to(self, at: usize) -> Self {
        Self { at, ..self }
    }

    /// Passes exactly these bytes, and then ASCII letters, digits and `_` that start with a letter.
    #[inline(always)]
    pub fn plain_word_after(&mut self, before: &[u8]) -> Option<(&'a str, usize)> {
        let rest = self.rest().strip_prefix(before).filter(|rest| rest.first().is_some_and(u8::is_ascii_alphabetic))?;
        let start = self.at + before.len();
        self.at = start + plain_length(rest);
        Some((&self.text[start..self.at], start))
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    pub fn next(&mut self) -> Lexeme<'a> {
        let starts_line = self.skip_blanks();
        let (start, rest) = (self.at, &self.text[self.at..]);
        let (kind, length) = match rest.as_bytes() {
            [] => (Kind::End, 0),
            [b'(', ..] => (Kind::Open, 1),
            [b')', ..] => (Kind::Close, 1),
            [b',', ..] => (Kind::Comma, 1),
            [b'.', ..] => (Kind::Dot, 1),
            [b'|', ..] => (Kind::Bar, 1),
            [b'@', ..] => (Kind::At, 1),
            [b'$', ..] => (Kind::Amount, amount_length(rest.as_bytes())),
            [b':', b'-', ..] => (Kind::If, 2),
            [b'"', ..] => quoted_length(rest).map_or((Kind::Stray, 1), |length| (Kind::Quoted, length)),
            [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..] => (Kind::Word, number_length(rest)),
            _ => match word_length(rest) {
                0 => (Kind::Stray, rest.ceil_char_boundary(1)),
                length => (Kind::Word, length),
            },
        };
        let (kind, length) = match (kind, &rest.as_bytes()[length..]) {
            (Kind::Word, [b'#', id @ ..]) if plain_length(id) > 0 => (Kind::Token, length + 1 + id_length(id)),
            _ => (kind, length),
        };
        self.at += length;
        Lexeme { kind, text: &rest[..length], start, starts_line }
    }

    /// Rereads from the lexeme's start as a date or an instant, which holds `-`, `:` and `+`.
    pub fn extend_to_instant(&mut self, lexeme: Lexeme<'a>) -> Lexeme<'a> {
        let rest = &self.text[lexeme.start..];
        let bytes = rest.as_bytes();
        let belongs = |at: usize| match bytes[at] {
            b'.' | b'/' => bytes.get(at + 1).is_some_and(u8::is_ascii_digit),
            byte => byte.is_ascii_alphanumeric() || b"-:+".contains(&byte),
        };
        let length = (0..bytes.len()).find(|&at| !belongs(at)).unwrap_or(bytes.len()).max(lexeme.text.len());
        self.at = lexeme.start + length;
        Lexeme { text: &rest[..length], ..lexeme }
    }

    /// Passes white space and comments, and says whether a line ended among them.
    fn skip_blanks(&mut self) -> bool {
        let mut new_line = self.at == 0;
        loop {
            let rest = || &self.text[self.at..];
            self.at += match self.rest() {
                [b'!'..=b'.' | b'0'..=b'~', ..] => return new_line,
                [b' ' | b'\t' | b'\r' | 0x0c, ..] => 1,
                [b'\n', ..] => {
                    new_line = true;
                    1
                }
                [b'/', b'/', ..] => rest().find('\n').unwrap_or(rest().len()),
                [0x80..=0xff, ..] if rest().starts_with(char::is_whitespace) => rest().ceil_char_boundary(1),
                _ => return new_line,
            };
        }
    }
}

fn plain_length(bytes: &[u8]) -> usize {
    bytes.iter().position(|&byte| !byte.is_ascii_alphanumeric() && byte != b'_').unwrap_or(bytes.len())
}

/// A token's id may have its type before it, as in `u64:17`.
fn id_length(bytes: &[u8]) -> usize {
    let first = plain_length(bytes);
    match &bytes[first..] {
        [b':', rest @ ..] if plain_length(rest) > 0 => first + 1 + plain_length(rest),
        _ => first,
    }
}

fn word_length(text: &str) -> usize {
    let plain = plain_length(text.as_bytes());
    match text.as_bytes().get(plain) {
        Some(b'\'' | b'`' | 0x80..=0xff) => text.find(|c| !is_word_char(c)).unwrap_or(text.len()),
        _ => plain,
    }
}

fn number_length(text: &str) -> usize {
    let whole = 1 + word_length(&text[1..]);
    match text.as_bytes()[whole..] {
        [b'.', b'0'..=b'9', ..] => whole + 1 + word_length(&text[whole + 1..]),
        _ => whole,
    }
}

fn amount_length(bytes: &[u8]) -> usize {
    let belongs = |at: usize| match bytes[at] {
        b',' => bytes.get(at + 1).is_some_and(u8::is_ascii_digit),
        byte => byte.is_ascii_alphanumeric() || b"._+-'".contains(&byte),
    };
    (1..bytes.len()).find(|&at| !belongs(at)).unwrap_or(bytes.len())
}

/// The length with both quotes, if the name closes on its line.
pub(crate) fn quoted_length(text: &str) -> Option<usize> {
    let mut escaped = false;
    for (at, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            b'\n' => return None,
            b'"' if !escaped => return Some(at + 1),
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    None
}

/// The name between the quotes, unless an escape is wrong.
pub(crate) fn unquote(quoted: &str) -> Option<String> {
    let (mut rest, mut text) = (&quoted[1..quoted.len() - 1], String::new());
    while let Some((plain, escape)) = rest.split_once('\\') {
        text += plain;
        let (c, after) = match escape.strip_prefix("u{") {
            Some(code) => {
                let (digits, after) = code.split_once('}')?;
                (char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, after)
            }
            None => (escape.chars().next().filter(|c| matches!(c, '"' | '\\'))?, &escape[1..]),
        };
        text.push(c);
        rest = after;
    }
    Some(text + rest)
}
