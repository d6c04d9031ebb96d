//! A request's query and its body, with faults as our own errors.

use axum::extract::{FromRequest, FromRequestParts, Query, Request};
use axum::http::request::Parts;
use muac::Error;
use muac::prover::text::{canonical, name_fault};
use serde::de::DeserializeOwned;

use super::error::{ApiError, Reply};

/// The query's pairs. A key may occur several times.
pub struct Params(Vec<(String, String)>);

/// A body of JSON.
pub struct Body<T>(pub T);

impl<S: Sync> FromRequestParts<S> for Params {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Reply<Self> {
        Ok(Self(Query::try_from_uri(&parts.uri)?.0))
    }
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for Body<T> {
    type Rejection = ApiError;

    async fn from_request(request: Request, state: &S) -> Reply<Self> {
        Ok(Self(axum::Json::from_request(request, state).await?.0))
    }
}

impl Params {
    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|pair| pair.0 == key && !pair.1.is_empty()).map(|pair| pair.1.as_str())
    }

    pub fn texts(&self, key: &str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |pair| pair.0 == key && !pair.1.is_empty()).map(|pair| pair.1.as_str())
    }

    /// The id of a feed's entry.
    pub fn id(&self, key: &str) -> Result<Option<u64>, Error> {
        self.text(key)
            .map(|text| text.parse().map_err(|_| Error::input(format!("`{key}` is an entry's id"))))
            .transpose()
    }

    pub fn names(&self, key: &str) -> Result<Vec<String>, Error> {
        names(self.0.iter().filter(|pair| pair.0 == key).map(|pair| &pair.1))
    }

    pub fn name(&self, key: &str) -> Result<String, Error> {
        name(self.text(key).ok_or_else(|| Error::input(format!("the query needs `{key}`")))?)
    }

    pub fn number(&self, key: &str) -> Result<Option<usize>, Error> {
        self.text(key)
            .map(|text| text.parse().map_err(|_| Error::input(format!("`{key}` is a whole number"))))
            .transpose()
    }
}

/// A name as the vault spells it.
pub fn name(text: &str) -> Result<String, Error> {
    let name = canonical(text);
    name_fault(&name).map_or_else(|| Ok(name.into_owned()), |fault| Err(Error::input(fault)))
}

pub fn names<'t>(texts: impl IntoIterator<Item = &'t String>) -> Result<Vec<String>, Error> {
    texts.into_iter().map(|text| name(text)).collect()
}
