//! Makes a vault take what another takes, so that players can move to it.

use std::collections::BTreeMap;

use muac_chain::Account;
use muac_interface::Fact;
use muac_prover::{Market, PredicateId, ResourceId};

use super::admin::{Change, Changed};
use super::catalog::{
    admission_stage, fact_stage, naming_stage, players_predicate_stage, predicate_stage, resource_stage,
};
use super::currency::currency_stage;
use super::mint::label_stage;
use crate::Ability;
use crate::error::{Denial, InputError, Remedy};
use crate::flow::names;
use crate::plan::{Draft, Plan};
use crate::report::OperatorWarning;
use crate::vault::Admission;
use crate::vault::Predicate;
use crate::vault::TokenRecord;
use crate::{Client, Error, Game, Snapshot};

impl Game {
    /// Adds the other vault's names, facts, collections, labels and currency. What this vault has set already stays.
    pub(super) async fn copy(&self, new: &Snapshot, user: Account, from: Account) -> Result<Plan<Changed>, Error> {
        if from == self.vault.address {
            return Err(InputError::CopyFromSameVault.into());
        }
        let source = Client::game(self, Some(from)).await?;
        let (old, vault) = (source.snapshot().await?, &self.vault);
        let (resources, ids) = new_resources(old.market(), new.market());
        let (predicates, facts) = new_predicates_and_facts(&old, new)?;

        let mut admitted = new.collections.clone();
        let mut stages = vec![
            resource_stage(vault, &resources),
            predicate_stage(vault, &predicates),
            fact_stage(vault, &facts, true),
            players_predicate_stage(vault, &players_predicates(old.market(), new.market()))?,
        ];
        for (&address, name) in old.collection_names().iter().filter(|_| vault.can(Ability::Tokens)) {
            let is_free = new.collection_names().iter().all(|(&named, taken)| named != address && taken != name);
            stages.extend(is_free.then(|| naming_stage(vault, address, name)));
        }
        for (&address, terms) in old.collections.iter().filter(|it| !new.collections.contains_key(it.0)) {
            let terms = Admission { resource: terms.resource.map(|it| ids[it.0 as usize]) };
            stages.push(admission_stage(vault, address, terms));
            admitted.insert(address, terms);
        }

        let (known, of_closed): (BTreeMap<_, _>, BTreeMap<_, _>) =
            source.vault.labels().await?.into_iter().partition(|(token, _)| admitted.contains_key(&token.collection));
        let records = vault.records(&known.keys().cloned().collect::<Vec<_>>()).await?;
        let unset = known.into_iter().zip(records).filter(|(_, record)| *record == TokenRecord::default());
        let mut labels: Vec<_> = unset.map(|((token, it), _)| (token, Some(ids[it.0 as usize]))).collect();
        labels.retain(|(token, label)| *label != admitted[&token.collection].resource);
        stages.push(label_stage(vault, &labels));
        let currency = old.currency.as_ref().filter(|_| new.currency.is_none() && vault.can(Ability::Money));
        stages.extend(currency.map(|currency| currency_stage(vault, currency)));

        let left_out = OperatorWarning::ClosedTokensLeftOut { count: of_closed.len() };
        let change = Change::Copied {
            resources: resources.len(),
            predicates: predicates.len(),
            facts: facts.len(),
            collections: admitted.len() - new.collections.len(),
            labelled: labels.len(),
        };
        let draft = Draft::new(self, user).stages(stages).warnings((!of_closed.is_empty()).then_some(left_out));
        draft.change_then(Some(change), "This vault takes what the other does.", Remedy::PlayersMove).await
    }
}

/// The names that `new` lacks, and the id that each of `old`'s resources will have in it.
fn new_resources(old: &Market, new: &Market) -> (Vec<String>, Vec<ResourceId>) {
    let (mut lacking, count) = (Vec::new(), new.cards().count());
    let id = |name: &str| {
        names::card(new, name).unwrap_or_else(|_| {
            lacking.push(name.to_owned());
            ResourceId((count + lacking.len() - 1) as u32)
        })
    };
    let ids = old.cards().map(|it| old.resource_name(it)).map(id).collect();
    (lacking, ids)
}

/// Those that `new` lacks. Their facts come with each player who moves.
fn players_predicates(old: &Market, new: &Market) -> Vec<Predicate> {
    let lacking =
        old.predicates().filter(|&it| old.is_by_players(it) && new.predicate(old.predicate_name(it)).is_none());
    lacking
        .map(|it| Predicate { name: old.predicate_name(it).to_owned(), arity: old.arity(it).unwrap_or(1) as u8 })
        .collect()
}

fn new_predicates_and_facts(old: &Snapshot, new: &Snapshot) -> Result<(Vec<Predicate>, Vec<Fact<Account>>), Error> {
    let (from, to) = (old.market(), new.market());
    let (mut predicates, mut facts, count) = (Vec::new(), Vec::new(), to.predicates().count());
    let is_operators = |market: &Market, name| market.predicate(name).is_none_or(|it| !market.is_by_players(it));
    for original in
        from.predicates().filter(|&it| [from, to].iter().all(|market| is_operators(market, from.predicate_name(it))))
    {
        let (name, arity) = (from.predicate_name(original), from.arity(original));
        let existing = to.predicate(name);
        if existing.is_some_and(|it| to.arity(it) != arity) {
            return Err(Denial::OtherArity { predicate: name.to_owned() }.into());
        }
        let predicate = existing.unwrap_or_else(|| {
            predicates.push(Predicate { name: name.to_owned(), arity: arity.unwrap_or(1) as u8 });
            PredicateId((count + predicates.len() - 1) as u32)
        });
        for row in from.facts(original) {
            let arguments: Vec<Account> = row.iter().map(|&user| old.account(user)).collect();
            let is_stated = existing.is_some()
                && muac_verifier::Ledger::has_fact(&mut &*new, predicate, &arguments.iter().collect::<Vec<_>>());
            facts.extend((!is_stated).then_some(Fact { predicate, arguments }));
        }
    }
    Ok((predicates, facts))
}
