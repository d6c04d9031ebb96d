//! `muac prove`.

use std::path::Path;
use std::time::Duration;

use muac::prover::calculus::{Cut, Decision, Derivation, Sequent, prove};
use muac::prover::text::{Source, counted};
use serde_json::json;

use crate::args::Explain;
use crate::failure::{Outcome, Status};
use crate::ui::{BAD, GOOD, NOTE, Text, Ui};

pub fn run(ui: &Ui, file: &Path, cut: bool, form: Explain, time_limit: Duration) -> Outcome {
    let sequent = Sequent::parse(&Source::read(file)?)?;
    let progress = ui.progress("Proving", None);
    let decision = prove(&sequent, if cut { Cut::Allowed } else { Cut::Forbidden }, time_limit);
    drop(progress);
    let (status, outcome, verdict) = match decision {
        Decision::Provable(derivation) => {
            let (steps, derivation) = (derivation.steps.len(), written(&derivation, form));
            ui.say(Text::default().styled(
                GOOD,
                "Provable. ",
                format!("The kernel has checked its {}.", counted(steps, "step")),
            ));
            if !ui.json {
                ui.document(&derivation);
            }
            return Ok(
                ui.result(json!({ "outcome": "provable", "steps": steps, "derivation": derivation }), Text::default())
            );
        }
        Decision::NotProvable => {
            let scope = if cut {
                ", even with the cut."
            } else {
                " with each token moving at most once. --cut lets tokens be passed on."
            };
            (Status::No, "not_provable", Text::default().styled(BAD, "Not provable", scope))
        }
        Decision::Unknown => (
            Status::GaveUp,
            "unknown",
            Text::default().styled(NOTE, "No answer: ", "time ran out. Try a higher --time-limit."),
        ),
    };
    ui.result(json!({ "outcome": outcome }), verdict);
    Ok(status)
}

pub fn written(derivation: &Derivation, form: Explain) -> String {
    match form {
        Explain::Tree => derivation.to_string(),
        Explain::Latex => derivation.to_latex(),
    }
}
