//! Says whether given transfers are fair in a market, and if not, why.

use std::time::Duration;

use muac_prover::text::{Source, canonical, name_fault, near_miss};
use muac_prover::{Amount, Fault, Judgement, Market, ResourceId, Signer, Transfer, judge_with_payments};
use muac_verifier::MAX_TRANSFERS;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::InputError;
use crate::flow::names;
use crate::report::Money;

/// The verdict on an exchange.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Judged {
    /// Whether it is fair.
    pub outcome: Fairness,
    /// The fewest faults that explain why it isn't.
    pub faults: Vec<FaultReport>,
}

/// Whether an exchange is fair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Fairness {
    /// It is.
    Fair,
    /// It isn't.
    Unfair,
    /// The rules can be read in too many ways for the time limit.
    Unknown,
}

/// What is wrong with one transfer.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FaultReport {
    /// Its position, from 0.
    pub transfer: usize,
    /// `not_held`, `spent_twice`, `over_limit`, `pays_no_price`, `in_debt` or `no_consent`.
    pub fault: &'static str,
    /// The same as a sentence.
    pub message: String,
}

/// The other fields are those of `solve --json` or of a proposal, and say nothing about fairness.
#[derive(Deserialize)]
struct Listing {
    transfers: Vec<Named>,
}

/// An unknown field, such as a count, would be a transfer misread.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Named {
    from: String,
    resource: String,
    amount: Option<String>,
    to: String,
    #[serde(default, rename = "rule")]
    _rule: IgnoredAny,
    #[serde(default, rename = "rule_id")]
    _rule_id: IgnoredAny,
    #[serde(default, rename = "token")]
    _token: IgnoredAny,
    #[serde(default, rename = "may_differ")]
    _may_differ: IgnoredAny,
}

/// Judges the transfers that `exchange` lists. `signer` gives the `offers` by their signature.
pub fn judge(
    market: &mut Market,
    exchange: &Source,
    signer: Option<&str>,
    offers: &[String],
    time_limit: Duration,
) -> Result<Judged, Error> {
    judge_paying(market, exchange, signer, offers, None, time_limit)
}

/// The same where the signer also consents to payments of at most `pay` in all.
pub fn judge_paying(
    market: &mut Market,
    exchange: &Source,
    signer: Option<&str>,
    offers: &[String],
    pay: Option<&str>,
    time_limit: Duration,
) -> Result<Judged, Error> {
    let (transfers, amounts): (Vec<Transfer>, Vec<Option<Money>>) =
        read_transfers(market, exchange)?.into_iter().unzip();
    let (offers, signer) =
        (&names::resources(market, offers)?, signer.map(|name| names::user(market, name)).transpose()?);
    let pay = pay.map(|text| Money::parse(market.currency(), text)).transpose()?.map_or(0, |it| it.amount());
    let (signer, paid) = (signer.map(|user| Signer { user, offers, pay }), amounts.iter().flatten());
    let paid: Vec<Amount> = paid.map(Money::amount).collect();
    let (outcome, faults) = match judge_with_payments(market, crate::now(), &transfers, &paid, signer, time_limit) {
        Judgement::Fair => (Fairness::Fair, Vec::new()),
        Judgement::Unfair(faults) => (Fairness::Unfair, faults),
        Judgement::Unknown => (Fairness::Unknown, Vec::new()),
    };
    let report = |(position, fault): (usize, Fault)| {
        let Transfer { from, resource, to } = transfers[position];
        let (giver, receiver) = (market.user_name(from), market.user_name(to));
        let resource =
            amounts[position].as_ref().map_or_else(|| market.resource_name(resource).into(), Money::to_string);
        let (kind, why) = match fault {
            Fault::NotHeld => ("not_held", format!("isn't held: {giver} has no {resource} at that point")),
            Fault::SpentTwice => ("spent_twice", "is spent twice: it would have to pay for two promises".to_owned()),
            Fault::OverLimit => ("over_limit", format!("lacks consent: {giver}'s rule would be used past its limit")),
            Fault::PaysNoPrice => ("pays_no_price", "pays no price: no rule asks for just that amount".to_owned()),
            Fault::InDebt => ("in_debt", format!("isn't covered: {giver} would end in debt")),
            _ if from == to => ("no_consent", "lacks consent: nobody gives to themselves".to_owned()),
            _ => (
                "no_consent",
                format!("lacks consent: no rule of {giver} promises it on terms that this exchange meets"),
            ),
        };
        let message = format!("Transfer {}, {resource} from {giver} to {receiver}, {why}.", position + 1);
        FaultReport { transfer: position, fault: kind, message }
    };
    Ok(Judged { outcome, faults: faults.into_iter().map(report).collect() })
}

fn read_transfers(market: &mut Market, source: &Source) -> Result<Vec<(Transfer, Option<Money>)>, Error> {
    let is_list = source.text().trim_start().starts_with('[');
    let named = if is_list {
        serde_json::from_str(source.text())
    } else {
        serde_json::from_str(source.text()).map(|it: Listing| it.transfers)
    };
    let file = source.name().to_owned();
    let named: Vec<Named> =
        named.map_err(|cause| InputError::NotAnExchange { file: file.clone(), cause: cause.to_string() })?;
    if named.len() > MAX_TRANSFERS {
        return Err(InputError::ExchangeTooLong { file, transfers: named.len() }.into());
    }
    let transfer = |it: &Named| {
        let [from, resource, to] = [&it.from, &it.resource, &it.to].map(|name| canonical(name));
        if let Some(fault) = [&from, &resource, &to].into_iter().find_map(|name| name_fault(name)) {
            return Err(InputError::BadName(fault).into());
        }
        // A stranger can receive, and nobody holds a resource that the market lacks. Only a near miss is a slip.
        for user in [&from, &to].into_iter().filter(|user| market.user(user).is_none()) {
            if near_miss(user, market.users().map(|it| market.user_name(it))).is_some() {
                names::user(market, user)?;
            }
        }
        let (from, to) = (market.add_user(&from), market.add_user(&to));
        if let Some(amount) = &it.amount {
            let money = Money::of_payment(market.currency(), &it.resource, amount)?;
            return Ok((Transfer { from, resource: ResourceId::MONEY, to }, Some(money)));
        }
        if near_miss(&resource, market.cards().map(|it| market.resource_name(it))).is_some() {
            names::resource(market, &resource)?;
        }
        Ok((Transfer { from, resource: names::resource_or_new(market, &resource)?, to }, None))
    };
    named.iter().map(transfer).collect()
}
