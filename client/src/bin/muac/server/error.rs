//! Errors as JSON, each with a fitting status.

use axum::Json;
use axum::extract::rejection::{BytesRejection, JsonRejection, PathRejection, QueryRejection};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use muac::{Error, ErrorKind};

use crate::failure::Failure;

#[derive(Debug)]
pub struct ApiError {
    pub status: StatusCode,
    pub failure: Failure,
}

pub type Reply<T> = Result<T, ApiError>;

impl ApiError {
    pub fn new(status: StatusCode, message: impl ToString) -> Self {
        Self { status, failure: Error::input(message).into() }
    }

    pub fn busy(what: &str) -> Self {
        Self::new(
            StatusCode::TOO_MANY_REQUESTS,
            format!("the server has too many {what} at once: try again in a moment"),
        )
    }
}

/// A file is the server's own, so its fault isn't the visitor's, and its path goes only to the log.
pub fn for_a_visitor(error: Error) -> Error {
    let Error::File(cause) = error else { return error };
    tracing::error!(error = %cause, "a request failed");
    Error::new(ErrorKind::Unreachable, "the server can't use one of its files. Its log says why")
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        let error = for_a_visitor(error);
        let status = match error.kind() {
            ErrorKind::No => StatusCode::CONFLICT,
            ErrorKind::BadInput => StatusCode::BAD_REQUEST,
            ErrorKind::Unknown => StatusCode::NOT_FOUND,
            ErrorKind::Unreachable => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self { status, failure: error.into() }
    }
}

impl From<tokio::task::JoinError> for ApiError {
    fn from(cause: tokio::task::JoinError) -> Self {
        Error::new(ErrorKind::Internal, format!("a fault in muac: {cause}")).into()
    }
}

macro_rules! from_rejections {
    ($($rejection:ty),*) => {$(
        impl From<$rejection> for ApiError {
            fn from(rejection: $rejection) -> Self {
                Self::new(rejection.status(), rejection.body_text())
            }
        }
    )*};
}
from_rejections!(JsonRejection, QueryRejection, PathRejection, BytesRejection);

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        if self.status == StatusCode::INTERNAL_SERVER_ERROR {
            tracing::error!(error = %self.failure.error, "a request failed");
        }
        let is_passing = matches!(self.status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE);
        (self.status, is_passing.then_some([(header::RETRY_AFTER, "1")]), Json(self.failure.report())).into_response()
    }
}
