//! A rule of the commonest form, as a player fills it in: some of one card, or money, for some of another.

use muac_prover::parse_until;
use muac_verifier::{Guard, MAX_TRANSFERS};
use serde::Deserialize;

use crate::error::InputError;
use crate::flow::names;
use crate::{Error, Snapshot};

/// The fields of a rule, each as it was typed. An empty one is left out.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RuleForm {
    /// What is given.
    pub give: FormSide,
    /// What is asked for.
    pub get: FormSide,
    /// A predicate that must hold for the receiver.
    pub only_to: String,
    /// How often the rule may be used.
    pub limit: String,
    /// Its last day, or an instant.
    pub until: String,
}

/// One side of a [`RuleForm`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FormSide {
    /// How many of the card that is picked.
    pub count: String,
    /// Any one of these.
    pub cards: Vec<String>,
    /// Or else this amount, in whole coins.
    pub money: String,
}

fn filled(text: &str) -> Option<&str> {
    Some(text.trim()).filter(|text| !text.is_empty())
}

fn whole_number(what: &'static str, text: &str, most: u32) -> Result<u32, InputError> {
    let number = text.parse().ok().filter(|number| (1..=most).contains(number));
    number.ok_or_else(|| InputError::BadNumber { what, text: text.to_owned(), most })
}

impl FormSide {
    fn count(&self) -> Result<u16, InputError> {
        let count = filled(&self.count).map_or(Ok(1), |text| whole_number("count", text, MAX_TRANSFERS as u32))?;
        if count > 1 && self.cards.is_empty() { Err(InputError::CountOfMoney) } else { Ok(count as u16) }
    }
}

impl Snapshot {
    /// The form in the rule language. A field that can't be read is an error, and never left out.
    pub fn rule_text(&self, RuleForm { give, get, only_to, limit, until }: &RuleForm) -> Result<String, Error> {
        let (market, mut whole) =
            (self.market(), self.trade(&give.cards, filled(&give.money), &get.cards, filled(&get.money))?.rule());
        let rule = &mut whole.choices.rule;
        rule.heads[0].count = give.count()?;
        rule.prices[0].count = get.count()?;
        rule.limit = filled(limit).map(|text| whole_number("limit", text, u32::MAX)).transpose()?;
        rule.until = filled(until).map(parse_until).transpose().map_err(Error::input)?;
        if let Some(name) = filled(only_to) {
            let predicate = names::predicate(market, name)?;
            rule.guards.push(Guard { predicate, arguments: vec![rule.heads[0].receiver] });
        }
        Ok(market.named_full_rule_text(&whole.map_accounts(|account| account.to_string())))
    }
}
