//! `muac judge`.

use std::path::Path;
use std::time::Duration;

use muac::prover::text::{Source, canonical, name_fault};
use muac::prover::{Fault, Judgement, Market, Transfer, judge};
use muac::verifier::MAX_TRANSFERS;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use crate::args::Global;
use crate::failure::{Failure, Outcome, Status};
use crate::session;
use crate::ui::{BAD, GOOD, NOTE, Text, Ui};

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

pub fn run(global: &Global, ui: &Ui, file: &Path, exchange: &Path, offers: &[String], time_limit: Duration) -> Outcome {
    let market = super::read_market(ui, file)?;
    let transfers = read_transfers(market, &Source::read(exchange)?)?;
    let offers = offers.iter().map(|name| session::resource(market, name)).collect::<Outcome<Vec<_>>>()?;
    let signer = global.user.as_deref().map(|name| session::user(market, name)).transpose()?;
    let (status, outcome, faults, verdict) =
        match judge(market, muac::now(), &transfers, signer.zip(Some(&offers[..])), time_limit) {
            Judgement::Fair => (Status::Done, "fair", Vec::new(), (GOOD, "Fair.", "")),
            Judgement::Unfair(faults) => (Status::No, "unfair", faults, (BAD, "Unfair.", "")),
            Judgement::Unknown => (
                Status::GaveUp,
                "unknown",
                Vec::new(),
                (NOTE, "No answer: ", "the rules can be read in too many ways for the time limit."),
            ),
        };
    let (mut text, mut entries) = (Text::default().styled(verdict.0, verdict.1, verdict.2), Vec::<Value>::new());
    for (position, fault) in faults {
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
        text = text.line(format!("  {message}"));
        entries.push(json!({ "transfer": position, "fault": kind, "message": message }));
    }
    if offers.is_empty() && entries.iter().any(|entry| entry["fault"] == "no_consent") {
        ui.say(crate::ui::text(
            "If a transfer is a one-time offer, name its giver with --as and its resource with --offer.",
        ));
    }
    ui.result(json!({ "outcome": outcome, "faults": entries }), text);
    Ok(status)
}

fn read_transfers(market: &mut Market, source: &Source) -> Outcome<Vec<Transfer>> {
    let is_list = source.text().trim_start().starts_with('[');
    let named = if is_list {
        serde_json::from_str(source.text())
    } else {
        serde_json::from_str(source.text()).map(|it: Listing| it.transfers)
    };
    let help = r#"it looks like {"transfers": [{"from": "alice", "resource": "gem", "to": "bob"}]}"#;
    let named: Vec<Named> =
        named.map_err(|cause| Failure::input(format!("{} is no exchange: {cause}", source.name())).or_help(help))?;
    if named.len() > MAX_TRANSFERS {
        return Err(Failure::input(format!(
            "{} has {} transfers, and an exchange has at most {MAX_TRANSFERS}",
            source.name(),
            named.len()
        )));
    }
    let transfer = |it: &Named| {
        let [from, resource, to] = [&it.from, &it.resource, &it.to].map(|name| canonical(name));
        if let Some(fault) = [&from, &resource, &to].into_iter().find_map(|name| name_fault(name)) {
            return Err(Failure::input(fault));
        }
        // A stranger can receive, and nobody holds a resource that the market lacks. Only a near miss is a slip.
        let failures = [
            session::user(market, &from).err(),
            session::user(market, &to).err(),
            session::resource(market, &resource).err(),
        ];
        match failures.into_iter().flatten().find(|failure| failure.help.is_some()) {
            Some(slip) => Err(slip),
            None => Ok(Transfer {
                from: market.add_user(&from),
                resource: market.add_resource(&resource),
                to: market.add_user(&to),
            }),
        }
    };
    named.iter().map(transfer).collect()
}
