//! The stages that set a vault's names and facts. Each leaves out nothing itself: its caller passes only what is new.

use muac_chain::Account;
use muac_interface::Fact;
use muac_interface::storage::{self, Predicate};
use muac_prover::Market;
use muac_prover::text::{counted, near_miss};

use crate::plan::{Stage, Step, Usage};
use crate::report::OperatorWarning;
use crate::{Message, Vault};

/// How many new names are compared with the old ones.
const NAMES_COMPARED: usize = 256;
const NAMES_SHOWN: usize = 12;

pub(super) fn resource_stage(vault: &Vault, names: &[String]) -> Stage {
    let steps = Step::batches(
        vault,
        names,
        |at| Usage::name(&names[at]),
        Usage::default(),
        |batch| Message::register_resources(&names[batch]),
    );
    // A name is for ever, so the operator sees it first.
    let shown: Vec<&str> = names.iter().take(NAMES_SHOWN).map(String::as_str).collect();
    let more = if names.len() > NAMES_SHOWN { ", …" } else { "" };
    Stage::resumable(format!("Adding {} ({}{more})", counted(names.len(), "resource"), shown.join(", ")), steps)
}

pub(super) fn predicate_stage(vault: &Vault, predicates: &[Predicate]) -> Stage {
    let usage = |at: usize| Usage::name(&predicates[at].name);
    let steps = Step::batches(vault, predicates, usage, Usage::default(), |batch| {
        Message::register_predicates(&predicates[batch])
    });
    Stage::resumable(format!("Adding {}", counted(predicates.len(), "predicate")), steps)
}

pub(super) fn fact_stage(vault: &Vault, facts: &[Fact<Account>], holds: bool) -> Stage {
    let usage = |at: usize| Usage::fact(facts[at].arguments.len());
    let steps = Step::batches(vault, facts, usage, Usage::default(), |batch| Message::set_facts(&facts[batch], holds));
    Stage::resumable(
        format!("{} {}", if holds { "Stating" } else { "Retracting" }, counted(facts.len(), "fact")),
        steps,
    )
}

pub(super) fn admission_stage(vault: &Vault, collection: Account, terms: storage::Collection) -> Stage {
    let step = Step::call(vault, Message::set_collection(collection, Some(terms)), Usage::ADMISSION);
    Stage::resumable("Admitting the collection", [step])
}

/// A name is for ever, so a new one that is close to another is worth a second look.
pub(super) fn slip_warnings(market: &Market, new: &[String]) -> Vec<OperatorWarning> {
    let warning = |(position, name): (usize, &String)| {
        let others =
            market.resources().map(|it| market.resource_name(it)).chain(new[..position].iter().map(String::as_str));
        // A series such as card1, card2 is no slip.
        let near = near_miss(name, others).filter(|_| !name.ends_with(char::is_numeric))?;
        Some(OperatorWarning::NearName { name: name.clone(), near: near.to_owned() })
    };
    new.iter().take(NAMES_COMPARED).enumerate().filter_map(warning).collect()
}
