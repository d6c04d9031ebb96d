//! From the names that people type to a market's ids.

use muac_prover::{Market, PredicateId, ResourceId, UserId};

use crate::{Error, ErrorKind};

pub(crate) fn resource(market: &Market, name: &str) -> Result<ResourceId, Error> {
    market.resource(name).ok_or_else(|| match name.parse::<u32>() {
        Ok(_) => Error::new(ErrorKind::Unknown, format!("there is no resource `{name}`"))
            .or_help("for several of a resource, name it that often"),
        Err(_) => Error::unknown("resource", name, market.resources().map(|it| market.resource_name(it))),
    })
}

pub(crate) fn resources(market: &Market, names: &[String]) -> Result<Vec<ResourceId>, Error> {
    names.iter().map(|name| resource(market, name)).collect()
}

pub(crate) fn resource_names(market: &Market, resources: impl IntoIterator<Item = ResourceId>) -> Vec<String> {
    resources.into_iter().map(|resource| market.resource_name(resource).to_owned()).collect()
}

pub(crate) fn user(market: &Market, name: &str) -> Result<UserId, Error> {
    market.user(name).ok_or_else(|| Error::unknown("user", name, market.users().map(|it| market.user_name(it))))
}

pub(crate) fn predicate(market: &Market, name: &str) -> Result<PredicateId, Error> {
    let known = || market.predicates().map(|it| market.predicate_name(it));
    market.predicate(name).ok_or_else(|| Error::unknown("predicate", name, known()))
}
