//! The options on a want list's `#!` lines.

use crate::text::{Span, Tally, near_miss};

/// The options without a value that we act on, and then those that can't change an exact answer.
const SWITCHES: [&str; 21] = [
    "ALLOW-DUMMIES",
    "CASE-SENSITIVE",
    "CASH",
    "EXPLICIT-PRIORITIES",
    "HIDE-ERRORS",
    "HIDE-LOOPS",
    "HIDE-NONTRADES",
    "HIDE-REPEATS",
    "HIDE-STATS",
    "HIDE-SUMMARY",
    "LINEAR-PRIORITIES",
    "REQUIRE-COLONS",
    "REQUIRE-USERNAMES",
    "SCALED-PRIORITIES",
    "SHOW-ELAPSED-TIME",
    "SHOW-MISSING",
    "SORT-BY-ITEM",
    "SQUARE-PRIORITIES",
    "TRIANGLE-PRIORITIES",
    "SHRINK-VERBOSE",
    "VERBOSE",
];
/// From `GEEKLIST` on they are those of TradeMaximizerOz, whose lists have cash.
const WITH_NUMBER: [&str; 12] = [
    "SMALL-STEP",
    "BIG-STEP",
    "NONTRADE-COST",
    "ITERATIONS",
    "SEED",
    "SHRINK",
    "THREADS",
    "GEEKLIST",
    "CODE-DIGITS",
    "CODE-LETTERS",
    "YEAR",
    "MONTH",
];

/// How a want's cost follows from its rank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Priorities {
    #[default]
    None,
    Linear,
    Triangle,
    Square,
    Scaled,
    Explicit,
}

#[derive(Clone, Debug)]
pub(super) struct Options {
    /// As they are written, in capitals.
    pub written: Vec<String>,
    pub priorities: Priorities,
    pub small_step: u64,
    pub big_step: u64,
    /// The cost of an item that doesn't trade. Without one, no cost outweighs a trade.
    pub nontrade_cost: Option<u64>,
}

impl Default for Options {
    fn default() -> Self {
        Self { written: Vec::new(), priorities: Priorities::None, small_step: 1, big_step: 9, nontrade_cost: None }
    }
}

impl Priorities {
    /// `wants` is the length of the list that the want stands in.
    pub fn cost(self, rank: u64, wants: usize) -> u64 {
        match self {
            Self::None => 1,
            Self::Linear | Self::Explicit => rank,
            Self::Triangle => rank.saturating_mul(rank.saturating_add(1)) / 2,
            Self::Square => rank.saturating_mul(rank),
            Self::Scaled => 1 + (rank - 1).saturating_mul(2520) / wants as u64,
        }
    }
}

impl Options {
    pub fn has(&self, switch: &str) -> bool {
        debug_assert!(SWITCHES.contains(&switch));
        self.written.iter().any(|option| option == switch)
    }

    /// Whether the list is written for TradeMaximizerOz, which always has cash and dummies, and reads a line without
    /// its colon.
    pub fn is_for_oz(&self) -> bool {
        self.written.iter().any(|option| option.starts_with("GEEKLIST="))
    }

    pub fn has_cash(&self) -> bool {
        self.has("CASH") || self.is_for_oz()
    }

    pub fn allows_dummies(&self) -> bool {
        self.has("ALLOW-DUMMIES") || self.is_for_oz()
    }

    pub fn add(&mut self, word: &str, span: Span, tally: &mut Tally) {
        let word = word.to_uppercase();
        match word.split_once('=') {
            None if SWITCHES.contains(&word.as_str()) => self.set_priorities(&word),
            None if word == "SHOW-WANTS" => {
                _ = tally.warn(span, "muac can't honour SHOW-WANTS, and prints no want lists")
            }
            Some(("METRIC", "USERS-TRADING")) => {}
            Some(("METRIC", other)) => {
                tally
                    .warn(span, format!("muac can't honour METRIC={other}"))
                    .help("it takes the result in which the most users trade");
            }
            Some((name, value)) if WITH_NUMBER.contains(&name) => match (name, value.parse::<u64>()) {
                ("SMALL-STEP", Ok(step)) => self.small_step = step,
                ("BIG-STEP", Ok(step)) => self.big_step = step,
                ("NONTRADE-COST", Ok(cost)) => self.nontrade_cost = Some(cost),
                (_, Ok(_)) => {}
                (_, Err(_)) => _ = tally.error(span, format!("{name} takes a whole number")),
            },
            // It could be a slip for one that changes the answer.
            _ => {
                let name = word.split('=').next().unwrap_or(&word);
                let note = tally.error(span, format!("muac doesn't know the option {word}"));
                if let Some(near) = near_miss(name, SWITCHES.into_iter().chain(WITH_NUMBER)) {
                    note.help(format!("did you mean {near}?"));
                }
            }
        }
        self.written.push(word);
    }

    fn set_priorities(&mut self, switch: &str) {
        self.priorities = match switch {
            "LINEAR-PRIORITIES" => Priorities::Linear,
            "TRIANGLE-PRIORITIES" => Priorities::Triangle,
            "SQUARE-PRIORITIES" => Priorities::Square,
            "SCALED-PRIORITIES" => Priorities::Scaled,
            "EXPLICIT-PRIORITIES" => Priorities::Explicit,
            _ => self.priorities,
        };
    }
}
