//! How a command ends.

use muac::chain::{ChainError, KeyError};
use muac::prover::text::{Problems, SourceError, near_miss};

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    No = 1,
    BadInput = 2,
    GaveUp = 3,
    Unreachable = 4,
}

pub type Outcome<T = Status> = Result<T, Failure>;

/// A command that ends without a result.
#[derive(Debug)]
pub struct Failure {
    pub status: Status,
    pub message: String,
    pub help: Option<String>,
    pub problems: Option<Box<Problems>>,
}

impl Failure {
    fn new(status: Status, message: impl ToString) -> Self {
        Self { status, message: message.to_string(), help: None, problems: None }
    }

    pub fn no(message: impl ToString) -> Self {
        Self::new(Status::No, message)
    }

    pub fn input(message: impl ToString) -> Self {
        Self::new(Status::BadInput, message)
    }

    pub fn unreachable(message: impl ToString) -> Self {
        Self::new(Status::Unreachable, message)
    }

    /// For a name that isn't among the known ones.
    pub fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let help = near_miss(name, known).map(|near| format!("did you mean `{near}`?"));
        Self { help, ..Self::input(format!("there is no {kind} `{name}`")) }
    }

    /// Adds help, unless there is some already.
    pub fn or_help(self, help: impl Into<String>) -> Self {
        Self { help: self.help.or(Some(help.into())), ..self }
    }
}

impl From<ChainError> for Failure {
    fn from(error: ChainError) -> Self {
        use ChainError::*;
        match error {
            Unreachable { .. } | Storage { .. } => Self::unreachable(error),
            Lost { .. } => Self::unreachable(error)
                .or_help("another node may still have it, so look at `muac history` before you try again"),
            Uncertain { .. } => {
                Self::unreachable(error).or_help("look at `muac history` or `muac status` before you try again")
            }
            Unsupported(_) | NoContract(_) => Self::input(error),
            TooFewFunds(_) => {
                Self::no(error).or_help("on a development chain, `muac admin fund NAME` gives play money")
            }
            _ => Self::no(error),
        }
    }
}

impl From<muac::Error> for Failure {
    fn from(error: muac::Error) -> Self {
        match error {
            muac::Error::Chain(error) => error.into(),
            muac::Error::Refused(_) | muac::Error::CollectionRefused(_) => Self::no(error),
            _ => Self::input(error),
        }
    }
}

impl From<Problems> for Failure {
    fn from(problems: Problems) -> Self {
        let message = format!("{} has errors", problems.file);
        Self { problems: Some(Box::new(problems)), ..Self::input(message) }
    }
}

impl From<SourceError> for Failure {
    fn from(error: SourceError) -> Self {
        Self::input(error)
    }
}

impl From<KeyError> for Failure {
    fn from(error: KeyError) -> Self {
        Self::input(error)
    }
}
