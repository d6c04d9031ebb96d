//! Says whether given transfers are fair in a market, and if not, why.

use std::time::Duration;

use muac_prover::text::{Source, canonical, name_fault, near_miss};
use muac_prover::{Fault, Judgement, Market, Transfer};
use muac_verifier::MAX_TRANSFERS;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::error::InputError;
use crate::flow::names;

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
    /// `not_held`, `spent_twice`, `over_limit` or `no_consent`.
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
    to: String,
    #[serde(default, rename = "rule")]
    _rule: IgnoredAny,
    #[serde(default, rename = "rule_id")]
    _rule_id: IgnoredAny,
}

/// Judges the transfers that `exchange` lists. `signer` gives the `offers` by their signature.
pub fn judge(
    market: &mut Market,
    exchange: &Source,
    signer: Option<&str>,
    offers: &[String],
    time_limit: Duration,
) -> Result<Judged, Error> {
    let transfers = read_transfers(market, exchange)?;
    let (offers, signer) =
        (names::resources(market, offers)?, signer.map(|name| names::user(market, name)).transpose()?);
    let (outcome, faults) =
        match muac_prover::judge(market, crate::now(), &transfers, signer.zip(Some(&offers[..])), time_limit) {
            Judgement::Fair => (Fairness::Fair, Vec::new()),
            Judgement::Unfair(faults) => (Fairness::Unfair, faults),
            Judgement::Unknown => (Fairness::Unknown, Vec::new()),
        };
    let report = |(position, fault): (usize, Fault)| {
        let Transfer { from, resource, to } = transfers[position];
        let (giver, resource, receiver) =
            (market.user_name(from), market.resource_name(resource), market.user_name(to));
        let (kind, why) = match fault {
            Fault::NotHeld => ("not_held", format!("isn't held: {giver} has no {resource} at that point")),
            Fault::SpentTwice => ("spent_twice", "is spent twice: it would have to pay for two promises".to_owned()),
            Fault::OverLimit => ("over_limit", format!("lacks consent: {giver}'s rule would be used past its limit")),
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

fn read_transfers(market: &mut Market, source: &Source) -> Result<Vec<Transfer>, Error> {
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
        if near_miss(&resource, market.resources().map(|it| market.resource_name(it))).is_some() {
            names::resource(market, &resource)?;
        }
        Ok(Transfer {
            from: market.add_user(&from),
            resource: market.add_resource(&resource),
            to: market.add_user(&to),
        })
    };
    named.iter().map(transfer).collect()
}
