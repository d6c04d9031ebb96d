//! Tells a file of the wrong kind from one with mistakes. It is asked only about files that have failed to parse.

/// How many lines of content are searched for a sign of the expected kind.
const LINES_SEARCHED: usize = 50;

/// What a file is read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileKind {
    Rules,
    Market,
    Sequent,
    WantList,
}

impl FileKind {
    /// If the text is of another kind, its first line of content and a sentence that says so.
    pub fn mismatch(self, text: &str, errors: usize) -> Option<(&str, String)> {
        let content = || {
            let lines = text.lines().map(str::trim);
            lines.filter(|line| !line.is_empty() && !line.starts_with('#') && !line.starts_with("//"))
        };
        let first = content().next()?;
        let is_toml = first.starts_with('[') || first.split('(').next().is_some_and(|start| start.contains('='));
        let seems = if let Some(format) = foreign_format(first) {
            Some(format)
        } else if Self::Rules.shows_in(first) && !is_toml {
            Some(Self::Rules.name())
        } else if Self::Market.shows_in(first) && is_toml {
            Some(Self::Market.name())
        } else if !is_toml && content().any(|line| Self::Sequent.shows_in(line)) {
            Some(Self::Sequent.name())
        } else {
            None
        };
        // Where the first line is of the right form, a single error says more than a guess at the file's kind.
        let may_be_slip =
            matches!(self, Self::Sequent | Self::WantList) || (self == Self::Market && is_toml && errors == 1);
        let message = match seems {
            Some(other) if other != self.name() => format!("this looks like {other}, and {} is needed", self.name()),
            None if !may_be_slip && !content().take(LINES_SEARCHED).any(|line| self.shows_in(line)) => {
                format!("this doesn't look like {}", self.name())
            }
            _ => return None,
        };
        Some((first, message))
    }

    /// How a file of this kind starts.
    pub fn example(self) -> &'static str {
        match self {
            Self::Rules => "a rule reads like `Gives(Me, pin, u) :- Gives(v, mug, Me)`",
            Self::Market => "a market file is TOML, with a table such as `[users.alice]` for each user",
            Self::Sequent => "a sequent reads like `G(pin@ann -o pin@ben); pin@ann |- pin@ben`",
            Self::WantList => "a line of a want list reads like `(ann) CATAN : AZUL DUNE`",
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Rules => "a rules file",
            Self::Market => "a market file",
            Self::Sequent => "a sequent",
            Self::WantList => "a want list",
        }
    }

    fn shows_in(self, line: &str) -> bool {
        let starts_with =
            |line: &str, word: &str| line.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word));
        match self {
            Self::Rules => line.contains(":-") || (starts_with(line, "give") && line.contains('(')),
            Self::Market => {
                let key = line.trim_start_matches(['[', ' ', '"', '\'']);
                ["users", "context", "holds", "rules", "sets", "tokens", "version"].iter().any(|word| {
                    starts_with(key, word) && key[word.len()..].trim_start().starts_with(['.', ']', '=', '"', '\''])
                })
            }
            Self::Sequent => (line.contains("|-") && !line.contains("|--")) || line.contains('⊢'),
            Self::WantList => line.contains(':'),
        }
    }
}

fn foreign_format(first_line: &str) -> Option<&'static str> {
    match first_line.as_bytes() {
        [b'{', b'\\', b'r', b't', b'f', ..] => Some("an RTF document"),
        [b'{', ..] | [b'['] | [b'[', b'{', ..] => Some("JSON"),
        [b'<', b'!' | b'?' | b'a'..=b'z' | b'A'..=b'Z', ..] => Some("HTML or XML"),
        [b'%', b'P', b'D', b'F', ..] => Some("a PDF document"),
        _ => None,
    }
}
