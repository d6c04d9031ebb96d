//! Text for a terminal: safe to print, and wrapped to its width.

use std::sync::LazyLock;

use anstyle::{AnsiColor, Style};
use muac::prover::text::printable;
use unicode_width::UnicodeWidthStr;

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const NOTE: Style = AnsiColor::Yellow.on_default().bold();

/// After a longer lead, further lines don't hang below the rest of the first.
const MAX_HANGING: usize = 14;

/// `COLUMNS`, or else the terminal's width. What goes to a program isn't wrapped.
static WIDTH: LazyLock<Option<usize>> = LazyLock::new(|| {
    let of_terminal = || terminal_size::terminal_size_of(std::io::stdout()).map(|(width, _)| usize::from(width.0));
    std::env::var("COLUMNS").ok().and_then(|it| it.parse().ok()).or_else(of_terminal).map(|width| width.clamp(40, 110))
});

/// Text in which the only escape codes are our own styles.
#[derive(Clone, Default)]
pub struct Text(String);

impl Text {
    /// For text that has been made safe, and may hold styles.
    pub fn trusted(text: String) -> Self {
        Self(text)
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// Adds a line. Where it wraps, it keeps its indentation.
    pub fn line(self, line: impl AsRef<str>) -> Self {
        let (line, rest) = (line.as_ref(), line.as_ref().trim_start_matches(' '));
        self.styled(Style::new(), &line[..line.len() - rest.len()], rest)
    }

    /// Adds a line that starts with `lead` in a style.
    pub fn styled(mut self, style: Style, lead: impl AsRef<str>, rest: impl AsRef<str>) -> Self {
        let (lead, rest) = (printable(lead.as_ref()), printable(rest.as_ref()));
        let rest = match *WIDTH {
            Some(width) => {
                let first = " ".repeat(lead.width());
                let further = if lead.width() <= MAX_HANGING { &first } else { "  " };
                let first_word = rest.split(' ').next().unwrap_or_default();
                if lead.width() > MAX_HANGING && !rest.is_empty() && lead.width() + first_word.width() > width {
                    return self.styled(style, lead.trim_end(), "").styled(Style::new(), further, rest);
                }
                let options = textwrap::Options::new(width).initial_indent(&first).subsequent_indent(further);
                // Names and addresses stay whole, so that they can be copied.
                let wrapped = textwrap::fill(
                    &rest,
                    options.break_words(false).word_splitter(textwrap::WordSplitter::NoHyphenation),
                );
                wrapped.strip_prefix(&first).unwrap_or(&wrapped).to_owned()
            }
            None => rest.into_owned(),
        };
        self.0 += &format!("{style}{lead}{style:#}{rest}\n");
        self
    }

    pub fn lines(self, lines: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        lines.into_iter().fold(self, Self::line)
    }

    /// Adds lines that are never wrapped, such as commands to paste.
    pub fn verbatim(mut self, lines: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        lines.into_iter().for_each(|line| self.0 += &(printable(line.as_ref()) + "\n"));
        self
    }

    /// Adds an empty line and a heading.
    pub fn heading(self, heading: impl AsRef<str>) -> Self {
        let text = if self.0.is_empty() { self } else { self.line("") };
        text.styled(BOLD, heading, "")
    }

    /// Adds aligned columns under a header.
    pub fn table<const N: usize>(self, header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> Self {
        let mut table = comfy_table::Table::new();
        table.load_style(comfy_table::presets::NOTHING).set_header(header);
        if let Some(width) = *WIDTH {
            table.set_content_arrangement(comfy_table::ContentArrangement::Dynamic).set_width(width as u16);
        }
        table.add_rows(rows.into_iter().map(|row| row.map(|cell| printable(&cell).into_owned())));
        table.column_iter_mut().for_each(|column| _ = column.set_padding((2, 0)));
        let mut lines = table.lines().map(|line| line.trim_end().to_owned());
        self.styled(BOLD, lines.next().unwrap_or_default(), "").verbatim(lines)
    }

    pub fn then(self, more: Self) -> Self {
        Self(self.0 + &more.0)
    }
}

/// One line.
pub fn text(line: impl AsRef<str>) -> Text {
    Text::default().line(line)
}

/// One line that starts with `lead` in a style.
pub fn styled(style: Style, lead: impl AsRef<str>, rest: impl AsRef<str>) -> Text {
    Text::default().styled(style, lead, rest)
}
