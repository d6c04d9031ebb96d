//! From the names that people type to a market's ids.

use muac_prover::{Market, PredicateId, ResourceId, UserId};

use crate::error::{Remedy, Sought, UnknownName};

pub(crate) fn resource(market: &Market, name: &str) -> Result<ResourceId, UnknownName> {
    market.resource(name).ok_or_else(|| match name.parse::<u32>() {
        Ok(_) => UnknownName::among(Sought::Resource, name, []).or_remedy(Remedy::RepeatTheName),
        Err(_) => UnknownName::among(Sought::Resource, name, market.resources().map(|it| market.resource_name(it))),
    })
}

pub(crate) fn resources(market: &Market, names: &[String]) -> Result<Vec<ResourceId>, UnknownName> {
    names.iter().map(|name| resource(market, name)).collect()
}

pub(crate) fn resource_names(market: &Market, resources: impl IntoIterator<Item = ResourceId>) -> Vec<String> {
    resources.into_iter().map(|resource| market.resource_name(resource).to_owned()).collect()
}

pub(crate) fn user(market: &Market, name: &str) -> Result<UserId, UnknownName> {
    market
        .user(name)
        .ok_or_else(|| UnknownName::among(Sought::User, name, market.users().map(|it| market.user_name(it))))
}

pub(crate) fn predicate(market: &Market, name: &str) -> Result<PredicateId, UnknownName> {
    let known = || market.predicates().map(|it| market.predicate_name(it));
    market.predicate(name).ok_or_else(|| UnknownName::among(Sought::Predicate, name, known()))
}
