//! Amounts of a vault's or a market's currency.

use std::fmt;

use muac_chain::Account;
use muac_interface::money::{self, Asset};
use muac_prover::{Amount, AmountError, Currency, Market, Quote};
use serde::{Serialize, Serializer};
use utoipa::openapi::{ObjectBuilder, RefOr, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

use crate::error::InputError;

/// An amount. In JSON it is a string of whole coins, such as `"12.5"`, and for people it has its symbol.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Money {
    amount: Amount,
    currency: Currency,
}

impl Money {
    /// So many of the currency's smallest unit.
    pub fn new(currency: &Currency, amount: Amount) -> Self {
        Self { amount, currency: currency.clone() }
    }

    /// Reads `12.50`, `$12.50`, or the number with the currency's symbol after it. It never rounds.
    pub fn parse(currency: &Currency, text: &str) -> Result<Self, InputError> {
        let number = text.trim().strip_suffix(currency.symbol()).unwrap_or(text).trim();
        let refusal = |cause: AmountError| InputError::BadMoney { text: text.to_owned(), cause };
        Ok(Self::new(currency, currency.parse(number).map_err(refusal)?))
    }

    /// The same where 0 would make no sense.
    pub(crate) fn parse_positive(currency: &Currency, text: &str) -> Result<Self, InputError> {
        Some(Self::parse(currency, text)?).filter(|it| it.amount > 0).ok_or(InputError::ZeroMoney)
    }

    /// Reads the two fields of a payment in JSON. A person may look at either, so they have to agree.
    pub(crate) fn of_payment(currency: &Currency, resource: &str, amount: &str) -> Result<Self, InputError> {
        let money = Self::parse_positive(currency, amount)?;
        let agrees = resource.starts_with('$') && currency.parse(resource) == Ok(money.amount);
        agrees.then_some(money).ok_or(InputError::TwoAmounts { resource: resource.into(), amount: amount.into() })
    }

    /// `None` for an amount of 0.
    pub fn if_any(currency: &Currency, amount: Amount) -> Option<Self> {
        (amount > 0).then(|| Self::new(currency, amount))
    }

    /// Another amount of the same currency.
    #[must_use]
    pub fn with_amount(&self, amount: Amount) -> Self {
        Self::new(&self.currency, amount)
    }

    /// In the currency's smallest unit.
    pub fn amount(&self) -> Amount {
        self.amount
    }

    /// Its currency's symbol, which may be empty.
    pub fn symbol(&self) -> &str {
        self.currency.symbol()
    }

    /// In whole coins, as [`parse`](Self::parse) reads it.
    pub fn number(&self) -> String {
        self.currency.number(self.amount)
    }

    /// As a rule has it, and as the `resource` of a payment: `$12.5`.
    pub fn resource(&self) -> String {
        format!("${}", self.number())
    }
}

impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.currency.words(self.amount))
    }
}

impl PartialSchema for Money {
    fn schema() -> RefOr<Schema> {
        ObjectBuilder::new().schema_type(Type::String).description(Some("Whole coins")).examples(["12.5"]).into()
    }
}

impl ToSchema for Money {}

impl Serialize for Money {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.number())
    }
}

/// What a vault's money is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct CurrencyReport {
    /// As in `DOT`.
    pub symbol: String,
    /// How many digits an amount may have after its point.
    pub decimals: u8,
    /// The PSP22 token, or `null` for the chain's own coin.
    #[schema(value_type = Option<String>)]
    pub token: Option<Account>,
}

impl From<&money::Currency<Account>> for CurrencyReport {
    fn from(currency: &money::Currency<Account>) -> Self {
        let token = if let Asset::Psp22(token) = currency.asset { Some(token) } else { None };
        Self { symbol: currency.symbol.clone(), decimals: currency.decimals, token }
    }
}

/// An ask or a bid that anyone may meet, and that its owner can honour now.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct QuoteReport {
    /// Its owner.
    pub user: String,
    /// The rule's id.
    pub rule_id: u32,
    /// All of an ask's payments together, or a bid's ceiling as far as its owner's balance covers it.
    pub amount: Money,
    /// How many copies that is for.
    pub copies: u32,
}

impl QuoteReport {
    pub(crate) fn new(market: &Market, quote: Quote) -> Self {
        let (user, amount) = (market.user_name(quote.owner).to_owned(), Money::new(market.currency(), quote.amount));
        Self { user, rule_id: quote.rule.0, amount, copies: quote.copies }
    }

    /// As in "30 UNIT", or "50 UNIT for 5".
    pub fn words(&self) -> String {
        if self.copies == 1 { self.amount.to_string() } else { format!("{} for {}", self.amount, self.copies) }
    }
}
