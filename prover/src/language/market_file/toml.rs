//! TOML as a stream of items with their key paths.
//!
//! The `toml` crate's tree of a large market takes four times the memory of the market itself, and as long to build.

use std::borrow::Cow;

use toml_parser::decoder::{Encoding, ScalarKind};
use toml_parser::lexer::TokenKind;
use toml_parser::parser::{EventReceiver, ValidateWhitespace, parse_document};
use toml_parser::{ErrorSink, Expected, ParseError, Raw};

use crate::text::{Span, Tally};

/// Whole statements are parsed together once they have this many tokens.
const CHUNK: usize = 1024;
/// The parser recurses into arrays and inline tables.
const MAX_NESTING: usize = 16;

pub(super) struct Key<'i> {
    pub text: Cow<'i, str>,
    pub span: Span,
}

pub(super) enum Item<'i> {
    Table(Origin),
    ArrayStart,
    ArrayEnd,
    Text(Cow<'i, str>),
    /// `None` where it is negative or huge.
    Integer(Option<u32>),
    /// Of the type with this description.
    Other(&'static str),
}

/// How a table is written. TOML lets a file come back to a table in some of these ways only.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// As `a` in `[a.b]`.
    Parent,
    /// As `b` in `[a.b]`.
    Header,
    /// As `a` in `a.b = 1`.
    Dotted,
    /// As `a` in `a = { b = 1 }`.
    Inline,
}

impl Origin {
    /// What a table counts as once it is written again in the `later` way, or `None` if TOML forbids that.
    pub fn followed_by(self, later: Self) -> Option<Self> {
        match (self, later) {
            (Self::Inline, _) | (_, Self::Inline) => None,
            (_, Self::Parent) | (Self::Dotted, Self::Dotted) => Some(self),
            (Self::Parent, _) => Some(later),
            _ => None,
        }
    }
}

/// Where an item stands.
pub(super) struct Place<'p, 'i> {
    pub path: &'p [Key<'i>],
    /// How many arrays it is in.
    pub arrays: usize,
    pub span: Span,
}

/// Calls `each` with every item, and returns the errors of syntax. Whether a key is repeated is for `each` to see.
pub(super) fn stream<'i>(text: &'i str, each: impl FnMut(Place<'_, 'i>, Item<'i>)) -> Tally {
    let source = toml_parser::Source::new(text);
    let mut receiver =
        Receiver { text, each, path: Vec::new(), header_keys: 0, in_header: false, open: Vec::new(), arrays: 0 };
    let mut errors = Errors { text, tally: Tally::default(), reported_until: 0 };
    let (mut tokens, mut depth) = (Vec::new(), 0_usize);
    for token in source.lex() {
        tokens.push(token);
        match token.kind() {
            TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => depth += 1,
            TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => depth = depth.saturating_sub(1),
            kind if kind == TokenKind::Eof || (kind == TokenKind::Newline && depth == 0 && tokens.len() >= CHUNK) => {
                parse_document(&tokens, &mut ValidateWhitespace::new(&mut receiver, source), &mut errors);
                tokens.clear();
            }
            _ => {}
        }
    }
    errors.tally
}

struct Receiver<'i, F> {
    text: &'i str,
    each: F,
    path: Vec<Key<'i>>,
    /// How much of the path the last header gave.
    header_keys: usize,
    in_header: bool,
    /// The length of the path at each open array and inline table.
    open: Vec<usize>,
    arrays: usize,
}

impl<'i, F: FnMut(Place<'_, 'i>, Item<'i>)> Receiver<'i, F> {
    fn emit(&mut self, span: toml_parser::Span, item: Item<'i>) {
        (self.each)(Place { path: &self.path, arrays: self.arrays, span: span.start()..span.end() }, item);
    }

    fn emit_at_key(&mut self, otherwise: toml_parser::Span, origin: Origin) {
        let key = self.path.last().map(|key| toml_parser::Span::new_unchecked(key.span.start, key.span.end));
        self.emit(key.unwrap_or(otherwise), Item::Table(origin));
    }

    fn end_value(&mut self) {
        self.path.truncate(self.open.last().copied().unwrap_or(self.header_keys));
    }

    fn nest(&mut self, span: toml_parser::Span, errors: &mut dyn ErrorSink) -> bool {
        self.open.push(self.path.len());
        if self.open.len() > MAX_NESTING {
            errors.report_error(ParseError::new("this is nested too deeply").with_unexpected(span));
        }
        self.open.len() <= MAX_NESTING
    }

    fn raw(&self, span: toml_parser::Span, encoding: Option<Encoding>) -> Raw<'i> {
        Raw::new_unchecked(&self.text[span.start()..span.end()], encoding, span)
    }
}

impl<'i, F: FnMut(Place<'_, 'i>, Item<'i>)> EventReceiver for Receiver<'i, F> {
    fn std_table_open(&mut self, _: toml_parser::Span, _: &mut dyn ErrorSink) {
        self.path.clear();
        self.in_header = true;
    }

    fn std_table_close(&mut self, span: toml_parser::Span, _: &mut dyn ErrorSink) {
        self.header_keys = self.path.len();
        self.in_header = false;
        self.emit_at_key(span, Origin::Header);
    }

    fn key_sep(&mut self, span: toml_parser::Span, _: &mut dyn ErrorSink) {
        self.emit_at_key(span, if self.in_header { Origin::Parent } else { Origin::Dotted });
    }

    fn array_table_open(&mut self, span: toml_parser::Span, errors: &mut dyn ErrorSink) {
        errors.report_error(
            ParseError::new("a table's header has single brackets here, as in `[users.alice]`").with_unexpected(span),
        );
    }

    fn inline_table_open(&mut self, span: toml_parser::Span, errors: &mut dyn ErrorSink) -> bool {
        self.emit(span, Item::Table(Origin::Inline));
        self.nest(span, errors)
    }

    fn inline_table_close(&mut self, _: toml_parser::Span, _: &mut dyn ErrorSink) {
        self.open.pop();
        self.end_value();
    }

    fn array_open(&mut self, span: toml_parser::Span, errors: &mut dyn ErrorSink) -> bool {
        self.emit(span, Item::ArrayStart);
        self.arrays += 1;
        self.nest(span, errors)
    }

    fn array_close(&mut self, span: toml_parser::Span, _: &mut dyn ErrorSink) {
        self.arrays = self.arrays.saturating_sub(1);
        self.emit(span, Item::ArrayEnd);
        self.open.pop();
        self.end_value();
    }

    fn simple_key(&mut self, span: toml_parser::Span, encoding: Option<Encoding>, errors: &mut dyn ErrorSink) {
        let raw = self.raw(span, encoding);
        let mut text = Cow::Borrowed(raw.as_str());
        // TOML wants quotes round `zoë`. What is meant without them is clear.
        if encoding.is_some() || text.is_empty() || !text.chars().all(|c| c == '-' || unicode_ident::is_xid_continue(c))
        {
            text = Cow::Borrowed("");
            raw.decode_key(&mut text, errors);
        }
        self.path.push(Key { text, span: span.start()..span.end() });
    }

    fn scalar(&mut self, span: toml_parser::Span, encoding: Option<Encoding>, errors: &mut dyn ErrorSink) {
        let mut text = Cow::Borrowed("");
        let item = match self.raw(span, encoding).decode_scalar(&mut text, errors) {
            ScalarKind::String => Item::Text(text),
            ScalarKind::Integer(radix) => {
                // By way of a signed number, since `-0` is 0.
                Item::Integer(i64::from_str_radix(&text, radix.value()).ok().and_then(|it| it.try_into().ok()))
            }
            other => Item::Other(other.description()),
        };
        self.emit(span, item);
        self.end_value();
    }
}

struct Errors<'i> {
    text: &'i str,
    tally: Tally,
    /// One slip can set off several errors on its line.
    reported_until: usize,
}

impl ErrorSink for Errors<'_> {
    fn report_error(&mut self, error: ParseError) {
        let span = error.unexpected().or(error.context()).map_or(0..0, |span| span.start()..span.end());
        let (text, start) = (self.text, self.text.floor_char_boundary(span.start));
        if start < self.reported_until || self.tally.is_full() {
            return;
        }
        let line = text[..start].rfind('\n').map_or(0, |at| at + 1)
            ..text[start..].find('\n').map_or(text.len(), |at| start + at);
        self.reported_until = line.end + 1;
        let describe = |expected: &Expected| match expected {
            Expected::Literal("\n") => "a new line".to_owned(),
            Expected::Literal(literal) => format!("`{literal}`"),
            Expected::Description(description) => (*description).to_owned(),
            _ => "something else".to_owned(),
        };
        let expected: Vec<String> = error.expected().unwrap_or_default().iter().map(describe).collect();
        let suffix = if expected.is_empty() { String::new() } else { format!(": expected {}", expected.join(" or ")) };
        let note = self.tally.error(span, format!("{}{suffix}", error.description()));
        if text[line].contains(['“', '”', '‘', '’']) {
            note.help("TOML's quotes are the straight ones, \" and '");
        }
    }
}

/// Turns offsets into a string's value into offsets into the string as it is written.
pub(super) fn move_to_literal(literal: &str, mut offsets: Vec<&mut usize>) {
    offsets.sort_unstable();
    let mut at = if literal.starts_with("'''") || literal.starts_with("\"\"\"") { 3 } else { 1 };
    at += usize::from(literal[at..].starts_with('\n'));
    let (mut offsets, mut decoded) = (offsets.into_iter().peekable(), 0);
    while at < literal.len() && offsets.peek().is_some() {
        let code_point = |digits: usize| {
            let code = literal.get(at + 2..at + 2 + digits).and_then(|code| u32::from_str_radix(code, 16).ok());
            (2 + digits, code.and_then(char::from_u32).map_or(1, char::len_utf8))
        };
        let (written, meant) = match literal.as_bytes()[at..] {
            _ if literal.starts_with('\'') => (1, 1),
            [b'\\', b'x', ..] => code_point(2),
            [b'\\', b'u', ..] => code_point(4),
            [b'\\', b'U', ..] => code_point(8),
            [b'\\', b' ' | b'\t' | b'\n', ..] => (literal.len() - at - literal[at + 1..].trim_ascii_start().len(), 0),
            [b'\\', ..] => (2, 1),
            _ => (1, 1),
        };
        decoded += meant;
        while let Some(offset) = offsets.next_if(|offset| **offset < decoded) {
            *offset = at;
        }
        at += written;
    }
    offsets.for_each(|offset| *offset = literal.len().saturating_sub(1));
}
