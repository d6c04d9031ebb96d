//! From the names that people type to a market's ids.

use muac_prover::{Market, PredicateId, ResourceId, ResourceKind, UserId};

use super::tokens::Mention;
use crate::Error;
use crate::error::{InputError, Remedy, Sought, UnknownName};

pub(crate) fn resource(market: &Market, name: &str) -> Result<ResourceId, UnknownName> {
    market.resource(name).ok_or_else(|| match name.parse::<u32>() {
        Ok(_) => UnknownName::among(Sought::Resource, name, []).or_remedy(Remedy::RepeatTheName),
        Err(_) => UnknownName::among(Sought::Resource, name, market.cards().map(|it| market.resource_name(it))),
    })
}

/// The same where only a kind of card will do.
pub(crate) fn card(market: &Market, name: &str) -> Result<ResourceId, Error> {
    let card = resource(market, name)?;
    if market.kind(card) == ResourceKind::Card { Ok(card) } else { Err(InputError::NotACard(name.to_owned()).into()) }
}

/// For a market file, which declares no cards and no tokens: one that it lacks is one that nobody holds.
pub(crate) fn resource_or_new(market: &mut Market, name: &str) -> Result<ResourceId, UnknownName> {
    Ok(match (market.resource(name), Mention::of(name)) {
        (Some(known), _) => known,
        (None, Some(Mention::Any(set))) if market.has_tokens() => {
            let sets = market.resources().filter(|&it| market.kind(it) == ResourceKind::Set);
            return Err(UnknownName::among(Sought::SetOrCollection, set, sets.map(|it| market.set_name(it))));
        }
        (None, Some(Mention::Token { collection, id })) => match market.collection(collection) {
            Some(collection) => market.add_token(collection, id),
            None => market.add_resource(name),
        },
        (None, _) => market.add_resource(name),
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
