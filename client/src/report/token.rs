//! One particular copy of a card.

use muac_chain::Account;
use serde::Serialize;
use utoipa::ToSchema;

use super::words::short_name;
use crate::Token;
use crate::contract::token_id;

/// One token.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct TokenReport {
    /// Its collection.
    #[schema(value_type = String)]
    pub collection: Account,
    /// Its id.
    pub token: String,
}

impl From<&Token> for TokenReport {
    fn from(token: &Token) -> Self {
        Self { collection: token.collection, token: token_id::show(&token.id) }
    }
}

impl TokenReport {
    /// As in "token 7 of 5GrwvaEF…oHGKutQY".
    pub fn words(&self) -> String {
        format!("token {} of {}", self.token, short_name(&self.collection.to_string()))
    }
}
