//! Which tokens are to enter or leave the vault, and the report of those that did.

use std::collections::BTreeMap;

use muac_chain::Account;
use muac_prover::text::{counted, listed};
use muac_prover::{Market, ResourceId, ResourceKind};
use serde::Serialize;

use crate::contract::token_id::{self, TokenId};
use crate::error::InputError;
use crate::flow::names;
use crate::report::{Money, RuleReport, goods, tally};
use crate::{Error, Token};

/// A summary only counts more tokens than this.
const TOKENS_NAMED: usize = 8;

/// Which of a user's tokens are meant.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// Their cards, tokens such as `apes#17` and sets such as `any apes`, each as often as it is wanted. With [`Quantity::All`], none means every resource.
    pub cards: Vec<String>,
    /// How many of each.
    pub quantity: Quantity,
    /// Only the token with this id.
    pub token: Option<TokenId>,
    /// Only tokens of this collection.
    pub collection: Option<Account>,
}

/// How many tokens of a resource are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// This many, for each time that it is named.
    Count(usize),
    /// All that there are.
    All,
}

impl Default for Quantity {
    fn default() -> Self {
        Self::Count(1)
    }
}

/// Tokens and money that enter or leave the vault.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Custody {
    /// The first of `tokens`.
    #[serde(flatten)]
    pub first: Option<MovedToken>,
    /// All that move.
    pub tokens: Vec<MovedToken>,
    /// The money that moves. Once it has, this is what the balance really changed by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub money: Option<Money>,
    /// The block of the last transaction.
    pub block: Option<u32>,
    /// For a deposit, the standing rules that offer the cards or the money.
    pub rules: Vec<RuleReport>,
    /// For a withdrawal, why each token that couldn't leave didn't.
    pub failures: Vec<String>,
}

/// One token.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MovedToken {
    /// What it counts as.
    pub resource: String,
    /// Its id.
    pub token: String,
    /// Its collection.
    pub collection: Account,
    /// Whether it counts as itself, and not as a kind of card.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub as_itself: bool,
}

impl MovedToken {
    pub(super) fn as_token(&self) -> Option<Token> {
        Some(Token { collection: self.collection, id: token_id::parse_shown(&self.token)? })
    }
}

impl Custody {
    pub(crate) fn new<'t>(market: &Market, tokens: impl IntoIterator<Item = (&'t Token, ResourceId)>) -> Self {
        let moved = |(token, resource): (&Token, _)| MovedToken {
            resource: market.resource_name(resource).to_owned(),
            token: token_id::show(&token.id),
            collection: token.collection,
            as_itself: market.kind(resource) == ResourceKind::Token,
        };
        let tokens: Vec<MovedToken> = tokens.into_iter().map(moved).collect();
        Self {
            first: tokens.first().cloned(),
            tokens,
            money: None,
            block: None,
            rules: Vec::new(),
            failures: Vec::new(),
        }
    }

    /// `gem, token 7`, or `2 gem, 1 ore and 5 UNIT`.
    pub fn summary(&self) -> String {
        match &self.tokens[..] {
            [only] if self.money.is_none() && !only.as_itself => format!("{}, token {}", only.resource, only.token),
            all @ [_, ..] if all.iter().all(|it| it.as_itself) => {
                let names = match all.len() {
                    count if count > TOKENS_NAMED => vec![counted(count, "token")],
                    _ => all.iter().map(|it| it.resource.clone()).collect(),
                };
                listed(names.into_iter().chain(self.money.iter().map(Money::to_string)))
            }
            all => goods(&tally(all.iter().map(|it| it.resource.as_str())), self.money.as_ref()),
        }
    }
}

impl Selection {
    /// How many of each resource. `None` stands for all.
    pub(crate) fn counts(&self, market: &Market) -> Result<BTreeMap<ResourceId, Option<usize>>, Error> {
        if self.token.is_some() && (self.cards.len() != 1 || self.quantity != Quantity::Count(1)) {
            return Err(InputError::IdForSeveralTokens.into());
        }
        let mut counts = BTreeMap::new();
        for resource in names::resources(market, &self.cards)? {
            let count: &mut Option<usize> = counts.entry(resource).or_default();
            if let Quantity::Count(more) = self.quantity {
                *count = Some(count.unwrap_or(0).saturating_add(more));
            }
        }
        if self.cards.is_empty() && self.quantity == Quantity::All {
            counts.extend(market.cards().map(|resource| (resource, None)));
        }
        Ok(counts)
    }

    /// Whether it names no card, and so stands for none.
    pub(super) fn is_empty(&self) -> bool {
        self.cards.is_empty() && self.quantity != Quantity::All
    }

    pub(super) fn admits(&self, token: &Token) -> bool {
        self.collection.is_none_or(|only| only == token.collection)
            && self.token.as_ref().is_none_or(|id| id.candidates().contains(&token.id))
    }
}

/// `token 7`, or `3 tokens`.
pub(crate) fn which(tokens: &[&Token]) -> String {
    match tokens {
        [only] => format!("token {}", token_id::show(&only.id)),
        _ => counted(tokens.len(), "token"),
    }
}
