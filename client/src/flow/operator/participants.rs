//! What loading a want list does for its users, besides minting: it notes their addresses in the vault, and works out
//! what play money they need.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::{Account, Balance};
use muac_interface::Fact;
use muac_interface::money::Asset;
use muac_prover::text::counted;
use muac_prover::{PredicateId, ResourceId};

use super::catalog::{fact_stage, predicate_stage};
use super::mint::{Card, Intent};
use super::roster::{Listed, Roster};
use crate::flow::moderator::trade::names::{predicate_for, stated_addresses};
use crate::local::{Journal, Noted};
use crate::plan::Stage;
use crate::report::OperatorWarning;
use crate::text::amount::unit;
use crate::vault::Predicate;
use crate::{Error, Game, Snapshot, parse_amount};

pub(super) struct Enrolment {
    pub stage: Stage,
    pub warnings: Vec<OperatorWarning>,
    /// What each needs of the chain's coin to join, besides the deposit of their items.
    pub needs: BTreeMap<Account, Balance>,
}

impl Game {
    /// `players` has the account of each row. The vault's next predicate is to have the id `next`.
    pub(super) fn enrolment(
        &self,
        snapshot: &Snapshot,
        roster: &Roster,
        players: &BTreeMap<String, Account>,
        next: u32,
    ) -> Enrolment {
        let (mut predicates, mut stated, mut retracted) = (Vec::new(), Vec::new(), Vec::new());
        let (mut warnings, mut needs) = (Vec::new(), BTreeMap::new());
        // A user may be in several lists.
        for (name, listed) in roster.listed.iter().map(|it| (&it.name, it)).collect::<BTreeMap<_, _>>() {
            let (account, earlier) = (players[&listed.player], stated_addresses(snapshot, name));
            let predicate = snapshot.market().predicate(&predicate_for(name)).unwrap_or_else(|| {
                predicates.push(Predicate { name: predicate_for(name), arity: 1 });
                PredicateId(next + predicates.len() as u32 - 1)
            });
            let fact = |account| Fact { predicate, arguments: vec![account] };
            stated.extend((!earlier.contains(&account)).then(|| fact(account)));
            for old in earlier.into_iter().filter(|&old| old != account) {
                retracted.push(fact(old));
                warnings.push(OperatorWarning::AddressReplaced { user: name.clone(), old });
            }
            needs.insert(account, self.needs_to_join(snapshot, listed));
        }
        if roster.has_cash && snapshot.currency.is_none() {
            warnings.push(OperatorWarning::ListNeedsCurrency);
        }
        let steps = [
            predicate_stage(&self.vault, &predicates),
            fact_stage(&self.vault, &retracted, false),
            fact_stage(&self.vault, &stated, true),
        ];
        let what = format!("Noting the address of {}", counted(stated.len(), "participant"));
        Enrolment { stage: Stage::resumable(what, steps.into_iter().flat_map(|it| it.steps)), warnings, needs }
    }

    /// The listed items that their users have got by a trade, and so need no second token of.
    pub(super) async fn items_traded_for(
        &self,
        snapshot: &Snapshot,
        roster: &Roster,
        players: &BTreeMap<String, Account>,
        journal: &Journal,
    ) -> Result<BTreeSet<Card>, Error> {
        let mut minted = BTreeSet::new();
        for Noted { intent, .. } in journal.earlier()? {
            if let Intent::Cards { runs, .. } = intent {
                minted.extend(runs.into_iter().map(|(owner, item, _)| (owner, item)));
            }
        }
        let mut owned = BTreeSet::new();
        for listed in &roster.listed {
            let account = players[&listed.player];
            let unminted = listed.items.iter().filter(|&item| !minted.contains(&(account, item.clone())));
            let known: Vec<ResourceId> = unminted.filter_map(|item| snapshot.market().resource(item)).collect();
            if !known.is_empty() {
                let outside = self.vault.outside(&snapshot.collections, account).await?;
                let owns =
                    |&card: &ResourceId| snapshot.held(account, card) > 0 || outside.iter().any(|it| it.1 == card);
                owned.extend(known.into_iter().filter(owns).map(|card| (account, card)));
            }
        }
        Ok(owned)
    }

    /// A vault without a currency is taken to get the chain's own coin.
    fn needs_to_join(&self, snapshot: &Snapshot, listed: &Listed) -> Balance {
        let limit = match &snapshot.currency {
            Some(currency) if currency.asset != Asset::Native => None,
            Some(_) => snapshot.market().currency().parse(&listed.limit).ok(),
            None => parse_amount(self.info(), &format!("{} {}", listed.limit, unit(self.info()).0)).ok(),
        };
        limit.unwrap_or(0).saturating_add(listed.rules.deposit(self.info()))
    }
}
