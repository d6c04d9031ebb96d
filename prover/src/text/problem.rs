//! Errors and warnings that point into a file.

use std::fmt;
use std::ops::Range;

use super::characters::{is_unsafe, printable};
use super::kind::FileKind;
use super::source::Source;

/// A file is read no further after this many errors.
const MAX_ERRORS: usize = 50;
/// Further warnings are only counted, so that no file can make them fill the memory.
const MAX_WARNINGS: usize = 1000;
/// How much of a long line stands on each side of a problem's start, in characters.
const EXCERPT_REACH: usize = 100;

/// Byte offsets into a text.
pub(crate) type Span = Range<usize>;

/// Whether a problem stops the file from being used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// It does.
    Error,
    /// It doesn't, but the file may not say what was meant.
    Warning,
}

/// One fault in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// Error or warning.
    pub severity: Severity,
    /// Whether it is a warning of something that changes no result, such as a repeated word.
    pub is_minor: bool,
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
    /// The line, or a part of a long one, safe to print.
    pub excerpt: String,
    /// The bytes of `excerpt` that are at fault.
    pub highlight: Range<usize>,
}

/// A file's problems, in the order of their places.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problems {
    /// The file's name.
    pub file: String,
    /// The problems.
    pub list: Vec<Problem>,
    /// How many more warnings there are than `list` keeps, which is 1,000, or for a want list 100,000.
    pub omitted: usize,
}

impl Problems {
    /// Whether any is an error.
    pub fn has_errors(&self) -> bool {
        self.list.iter().any(|problem| problem.severity == Severity::Error)
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, Problem { line, column, message, help, .. }) in self.list.iter().enumerate() {
            let separator = if index == 0 { "" } else { "\n" };
            write!(f, "{separator}{}:{line}:{column}: {message}", printable(&self.file))?;
            help.iter().try_for_each(|help| write!(f, " ({help})"))?;
        }
        if self.omitted > 0 {
            write!(f, "\n{}: warnings not shown: {}", printable(&self.file), self.omitted)?;
        }
        Ok(())
    }
}

impl std::error::Error for Problems {}

/// A problem whose line and column aren't worked out yet.
#[derive(Debug)]
pub(crate) struct Note {
    severity: Severity,
    is_minor: bool,
    pub span: Span,
    message: String,
    help: Option<String>,
}

impl Note {
    pub fn help(&mut self, help: impl Into<String>) {
        self.help = Some(help.into());
    }

    pub fn minor(&mut self) {
        self.is_minor = true;
    }

    pub fn suggest(&mut self, near_miss: Option<&str>) {
        self.help = near_miss.map(|word| format!("did you mean `{word}`?")).or(self.help.take());
    }
}

/// The problems found so far.
#[derive(Debug)]
pub(crate) struct Tally {
    pub notes: Vec<Note>,
    /// What the messages call a resource.
    pub noun: &'static str,
    errors: usize,
    warnings: usize,
    warnings_kept: usize,
    /// The last note past the limits, which its maker may still write to.
    discarded: Option<Note>,
}

impl Default for Tally {
    fn default() -> Self {
        Self::keeping(MAX_WARNINGS)
    }
}

impl Tally {
    pub fn keeping(warnings_kept: usize) -> Self {
        Self { notes: Vec::new(), noun: "resource", errors: 0, warnings: 0, warnings_kept, discarded: None }
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>) -> &mut Note {
        self.note(Severity::Error, span, message)
    }

    pub fn warn(&mut self, span: Span, message: impl Into<String>) -> &mut Note {
        self.note(Severity::Warning, span, message)
    }

    pub fn note(&mut self, severity: Severity, span: Span, message: impl Into<String>) -> &mut Note {
        let (count, most) = match severity {
            Severity::Error => (&mut self.errors, MAX_ERRORS),
            Severity::Warning => (&mut self.warnings, self.warnings_kept),
        };
        *count += 1;
        let note = Note { severity, is_minor: false, span, message: message.into(), help: None };
        if *count <= most { self.notes.push_mut(note) } else { self.discarded.insert(note) }
    }

    pub fn errors(&self) -> usize {
        self.errors
    }

    pub fn is_full(&self) -> bool {
        self.errors >= MAX_ERRORS
    }

    /// The value with the warnings, unless there was an error.
    pub fn finish<T>(self, source: &Source, kind: FileKind, value: T) -> Result<(T, Problems), Problems> {
        let problems = self.locate(source, kind);
        if problems.has_errors() { Err(problems) } else { Ok((value, problems)) }
    }

    /// Works out lines and columns. The errors in a file of another kind than `kind` give way to one that says so.
    pub fn locate(mut self, source: &Source, kind: FileKind) -> Problems {
        let text = source.text();
        if self.errors > 0
            && let Some((line, message)) = kind.mismatch(text, self.errors)
        {
            let start = line.as_ptr().addr() - text.as_ptr().addr();
            self = Self::default();
            self.error(start..start + line.len(), message).help(kind.example());
        } else if let Some(start) = source.first_guessed_character() {
            let note = self.warn(start..start + 1, "this file isn't in UTF-8, and is read as Windows-1252 on a guess");
            note.help("if this line shows other letters than you wrote, save the file in UTF-8");
        }
        self.notes.sort_by_key(|note| note.span.start);
        let (mut line, mut column, mut reached) = (1, 1, 0);
        let list = self.notes.into_iter().map(|Note { severity, is_minor, span, message, help }| {
            let start = text.floor_char_boundary(span.start);
            for c in text[reached..start].chars() {
                (line, column) = if c == '\n' { (line + 1, 1) } else { (line, column + 1) };
            }
            reached = start;
            let (excerpt, highlight) = excerpt(text, start..text.ceil_char_boundary(span.end.max(start)));
            let (message, help) = (printable(&message).into_owned(), help.map(|help| printable(&help).into_owned()));
            Problem { severity, is_minor, message, help, line, column, excerpt, highlight }
        });
        Problems {
            file: source.name().to_owned(),
            list: list.collect(),
            omitted: self.warnings.saturating_sub(self.warnings_kept),
        }
    }
}

fn excerpt(text: &str, span: Span) -> (String, Range<usize>) {
    let visible = |c: char| match c {
        '\t' => ' ',
        c if is_unsafe(c) => char::REPLACEMENT_CHARACTER,
        c => c,
    };
    let before: Vec<char> = text[..span.start].chars().rev().take_while(|&c| c != '\n').take(EXCERPT_REACH).collect();
    let mut excerpt: String = before.into_iter().rev().map(visible).collect();
    let mut highlight = excerpt.len()..excerpt.len();
    for (offset, c) in text[span.start..].char_indices().take_while(|&(_, c)| c != '\n').take(EXCERPT_REACH) {
        excerpt.push(visible(c));
        if offset < span.len() {
            highlight.end = excerpt.len();
        }
    }
    (excerpt, highlight)
}
