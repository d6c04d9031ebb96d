//! What the OLWLG's edition of TradeMaximizer adds to a result, and moderators' scripts look for: the list's notices,
//! its slips and two checksums, by which people who run the same list compare their results.

/// What a result repeats of its list's text.
#[derive(Clone, Debug, Default)]
pub(super) struct Posting {
    /// The lines that start with `#+`.
    pub notices: Vec<String>,
    /// Every want list as it is written, also one that is left out, each on a line.
    pub written: String,
    /// The lines of the `ERRORS:` block, sorted.
    pub slips: Vec<String>,
}

impl Posting {
    /// It depends on the want lists' words alone, and not on spacing, colons, comments or options.
    pub(super) fn checksum(&self, is_case_sensitive: bool) -> String {
        let folded = if is_case_sensitive { &self.written } else { &self.written.to_uppercase() };
        checksum(folded.lines().map(|line| {
            let (user, rest) = line.split_at(line.find(')').map_or(0, |close| close + 1));
            let mut words = if user.is_empty() { String::new() } else { format!(" {}", user.replace(' ', "#")) };
            for word in rest.replace(':', " ").replace(';', " ; ").split_whitespace() {
                words.extend([" ", word]);
            }
            words
        }))
    }
}

/// The MD5 of the lines. TradeMaximizer drops each byte's leading zero, so it may have fewer than 32 digits.
pub(super) fn checksum(lines: impl IntoIterator<Item = String>) -> String {
    let mut digest = md5::Context::new();
    for line in lines {
        digest.consume(line + "\n");
    }
    digest.finalize().iter().map(|byte| format!("{byte:x}")).collect()
}
