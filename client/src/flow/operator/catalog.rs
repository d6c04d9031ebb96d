//! The stages that set a vault's names and facts. Each leaves out nothing itself: its caller passes only what is new.

use muac_chain::Account;
use muac_interface::Fact;
use muac_prover::Market;
use muac_prover::text::{counted, near_miss};

use crate::error::InputError;
use crate::plan::{Stage, Step};
use crate::report::OperatorWarning;
use crate::vault::Admission;
use crate::vault::Predicate;
use crate::vault::calls::Call;
use crate::{Ability, Vault};

/// How many new names are compared with the old ones.
const NAMES_COMPARED: usize = 256;
const NAMES_SHOWN: usize = 12;

pub(super) fn resource_stage(vault: &Vault, names: &[String]) -> Stage {
    let steps = Step::all(vault, vault.resource_calls(names));
    // A name is for ever, so the operator sees it first.
    let shown: Vec<&str> = names.iter().take(NAMES_SHOWN).map(String::as_str).collect();
    let more = if names.len() > NAMES_SHOWN { ", …" } else { "" };
    Stage::resumable(format!("Adding {} ({}{more})", counted(names.len(), "resource"), shown.join(", ")), steps)
}

pub(super) fn predicate_stage(vault: &Vault, predicates: &[Predicate]) -> Stage {
    let steps = Step::all(vault, vault.predicate_calls(predicates));
    Stage::resumable(format!("Adding {}", counted(predicates.len(), "predicate")), steps)
}

pub(super) fn players_predicate_stage(vault: &Vault, predicates: &[Predicate]) -> Result<Stage, InputError> {
    if !predicates.is_empty() && !vault.can(Ability::PlayersFacts) {
        return Err(InputError::VaultLacksPlayersFacts { version: vault.version() });
    }
    let steps = Step::all(vault, vault.players_predicate_calls(predicates));
    Ok(Stage::resumable(format!("Adding {} of the players", counted(predicates.len(), "predicate")), steps))
}

pub(super) fn naming_stage(vault: &Vault, collection: Account, name: &str) -> Stage {
    let step = Step::of(vault, Call::name_collection(collection, name));
    Stage::resumable(format!("Naming the collection {collection} `{name}`, for good"), [step])
}

pub(super) fn fact_stage(vault: &Vault, facts: &[Fact<Account>], holds: bool) -> Stage {
    let steps = Step::all(vault, vault.fact_calls(facts, holds));
    Stage::resumable(
        format!("{} {}", if holds { "Stating" } else { "Retracting" }, counted(facts.len(), "fact")),
        steps,
    )
}

pub(super) fn admission_stage(vault: &Vault, collection: Account, terms: Admission) -> Stage {
    let step = Step::of(vault, Call::set_collection(collection, Some(terms)));
    Stage::resumable("Admitting the collection", [step])
}

/// A name is for ever, so a new one that is close to another is worth a second look.
pub(super) fn slip_warnings(market: &Market, new: &[String]) -> Vec<OperatorWarning> {
    let warning = |(position, name): (usize, &String)| {
        let others =
            market.cards().map(|it| market.resource_name(it)).chain(new[..position].iter().map(String::as_str));
        // A series such as card1, card2 is no slip.
        let near = near_miss(name, others).filter(|_| !name.ends_with(char::is_numeric))?;
        Some(OperatorWarning::NearName { name: name.clone(), near: near.to_owned() })
    };
    new.iter().take(NAMES_COMPARED).enumerate().filter_map(warning).collect()
}
