//! A file's errors and warnings.

use muac_prover::text::{Problem, Problems, Severity};
use serde::Serialize;
use utoipa::ToSchema;

/// One fault in a file.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct ProblemReport {
    /// `error` or `warning`.
    pub severity: &'static str,
    /// The file's name.
    pub file: String,
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
}

impl ProblemReport {
    /// One for each of the problems.
    pub fn all(problems: &Problems) -> Vec<Self> {
        let one = |it: &Problem| Self {
            severity: if it.severity == Severity::Error { "error" } else { "warning" },
            file: problems.file.clone(),
            line: it.line,
            column: it.column,
            message: it.message.clone(),
            help: it.help.clone(),
        };
        problems.list.iter().map(one).collect()
    }
}
