//! How a command ends.

use muac::chain::ChainInfo;
use muac::plan::Halted;
use muac::prover::text::Problems;
use muac::report::ProblemReport;
use muac::{Error, ErrorKind};
use serde::Serialize;
use utoipa::ToSchema;

use crate::render::remedy;

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    No = 1,
    BadInput = 2,
    GaveUp = 3,
    Unreachable = 4,
    Fault = 5,
}

pub type Outcome<T = Status> = Result<T, Failure>;

/// A command that ends without a result.
#[derive(Debug)]
pub struct Failure {
    pub error: Box<Error>,
    /// For a command that signs: what was done, and whether a fee was paid.
    pub note: Option<String>,
    /// This front's own advice, where the error has no remedy.
    pub advice: Option<String>,
}

/// An error, as a command and the server both give it.
#[derive(Serialize, ToSchema)]
pub struct ErrorReport {
    /// What is wrong.
    pub error: String,
    /// What to do about it.
    pub help: Option<String>,
    /// The faults in a text.
    pub problems: Option<Vec<ProblemReport>>,
    /// What was done, and whether a fee was paid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
}

impl Failure {
    /// Input that the command line itself can't use.
    pub fn usage(message: impl ToString, advice: &str) -> Self {
        Self::from(Error::input(message)).advising(advice)
    }

    pub fn advising(self, advice: &str) -> Self {
        Self { advice: Some(advice.to_owned()), ..self }
    }

    pub fn halted(halted: Halted, chain: &ChainInfo) -> Self {
        Self { note: Some(halted.consequences(chain)), ..halted.cause.into() }
    }

    pub fn status(&self) -> Status {
        match self.error.kind() {
            ErrorKind::No => Status::No,
            ErrorKind::BadInput | ErrorKind::Unknown => Status::BadInput,
            ErrorKind::Unreachable => Status::Unreachable,
            _ => Status::Fault,
        }
    }

    pub fn problems(&self) -> Option<&Problems> {
        if let Error::Problems(problems) = &*self.error { Some(problems) } else { None }
    }

    pub fn report(&self) -> ErrorReport {
        let problems = self.problems().map(ProblemReport::all);
        let help = self.error.remedy().map(|it| remedy::words(&it)).or_else(|| self.advice.clone());
        ErrorReport { error: self.error.to_string(), help, problems, note: self.note.clone() }
    }
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { error: Box::new(error.into()), note: None, advice: None }
    }
}
