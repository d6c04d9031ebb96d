//! After "no exchange": why, and the commands that would get one.

use std::path::Path;
use std::time::Duration;

use muac::prover::text::{counted, near_miss};
use muac::prover::{Market, Obstacle, Prover, Remedy, Request, ResourceId};
use muac::verifier::MAX_TRANSFERS;
use serde_json::{Value, json};

use super::exchange::{View, amounts};
use crate::args::Global;
use crate::ui::{BAD, BOLD, Text};

/// Hints are a courtesy, and mustn't hold the answer up.
const TIME_FOR_HINTS: Duration = Duration::from_millis(120);

/// The command that was run, for making others like it.
pub struct Invocation<'a> {
    pub global: &'a Global,
    /// The market file of `solve`. Without one, the command is `request`.
    pub market_file: Option<&'a Path>,
    pub out: Option<&'a Path>,
}

impl Invocation<'_> {
    fn command(&self, market: &Market, request: &Request) -> String {
        let path = |path: &Path| path.display().to_string();
        let global = self.global;
        let from_flag = global.node.clone().filter(|url| std::env::var("MUAC_NODE").ok().as_ref() != Some(url));
        let options = [
            ("--as", global.user.clone()),
            ("--max-transfers", (request.max_transfers < MAX_TRANSFERS).then(|| request.max_transfers.to_string())),
            ("--node", from_flag),
            ("--contract", global.contract.map(|address| address.to_string())),
            ("--secret-file", global.secret_file.as_deref().map(path)),
            ("--keystore", global.keystore.as_deref().map(path)),
            ("--out", self.out.map(path)),
        ];
        let offers =
            request.offers.iter().map(|&resource| ("--offer", Some(market.resource_name(resource).to_owned())));
        let mut flags = Vec::new();
        for (flag, value) in offers.chain(options).filter_map(|(flag, value)| Some((flag, value?))) {
            flags.extend(if value.starts_with('-') {
                vec![format!("{flag}={value}")]
            } else {
                vec![flag.to_owned(), value]
            });
        }
        let switches = [("--ask-secret", global.ask_secret), ("--yes", global.yes), ("--json", global.json)];
        flags.extend(switches.into_iter().filter(|switch| switch.1).map(|switch| switch.0.to_owned()));

        let wants = request.wants.iter().map(|&resource| market.resource_name(resource).to_owned());
        let operands: Vec<String> = self.market_file.map(path).into_iter().chain(wants).collect();
        let needs_separator = operands.iter().any(|operand| operand.starts_with('-') && operand != "-");
        let words =
            if needs_separator { [flags, vec!["--".into()], operands].concat() } else { [operands, flags].concat() };
        let quoted = words.iter().map(|word| shlex::try_quote(word).unwrap_or_default().into_owned());
        format!(
            "muac {} {}",
            if self.market_file.is_some() { "solve" } else { "request" },
            quoted.collect::<Vec<_>>().join(" ")
        )
    }
}

/// The answer "none" in full.
pub fn none(market: &Market, prover: &Prover<'_>, request: &Request, invocation: &Invocation<'_>) -> (Value, Text) {
    let advice = prover.advise(request, TIME_FOR_HINTS);
    let mut reasons: Vec<String> =
        advice.obstacles.iter().map(|&(resource, obstacle)| reason(market, request, resource, obstacle)).collect();
    if reasons.is_empty() {
        let (subject, object) = if request.wants.len() == 1 { ("It is", "it") } else { ("Each is", "them all") };
        let within = if request.max_transfers < MAX_TRANSFERS {
            format!(" within {}", counted(request.max_transfers, "transfer"))
        } else {
            String::new()
        };
        reasons.push(format!(
            "{subject} on offer, but no chain of rules{within} pays for {object} and brings {object} to {}.",
            market.user_name(request.user)
        ));
    }
    let mut text = Text::default().styled(BAD, "No exchange. ", reasons.join(" "));
    if !advice.remedies.is_empty() {
        text = text.line("").styled(BOLD, "What would work:", "");
    }
    let mut hints = Vec::new();
    for Remedy { request, exchange, .. } in &advice.remedies {
        let (view, command) = (View { market, exchange, user: request.user }, invocation.command(market, request));
        let size = counted(exchange.transfers().len(), "transfer");
        text = text.line(format!("  {command}")).line(format!(
            "      gives {} for {}, in {size}",
            amounts(&view.gives()),
            amounts(&view.gets())
        ));
        let names = |resources: &[ResourceId]| {
            resources.iter().map(|&resource| market.resource_name(resource)).collect::<Vec<_>>()
        };
        hints.push(json!({ "command": command, "want": names(&request.wants), "offer": names(&request.offers), "transfers": exchange.transfers().len() }));
    }
    (json!({ "outcome": "none", "transfers": [], "reasons": reasons, "hints": hints }), text)
}

fn reason(market: &Market, request: &Request, resource: ResourceId, obstacle: Obstacle) -> String {
    let name = market.resource_name(resource);
    match obstacle {
        Obstacle::TooFewHeld(0) if market.holding(request.user, resource) > 0 => format!("Nobody else holds {name}."),
        Obstacle::TooFewHeld(0) => match near_miss(name, market.resources().map(|other| market.resource_name(other))) {
            Some(near) => format!("Nobody holds {name}. Did you mean {near}?"),
            None => format!("Nobody holds {name}."),
        },
        Obstacle::TooFewHeld(held) => format!("The others hold only {held} {name}."),
        _ => format!("Nobody offers {name}: no rule that can apply gives it."),
    }
}
