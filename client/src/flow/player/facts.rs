//! Facts that a player states of themselves, such as who their friends are.

use std::collections::BTreeMap;

use muac_chain::Account;
use muac_interface::Fact;
use muac_prover::text::counted;

use crate::error::InputError;
use crate::flow::Changed;
use crate::plan::{Draft, Plan, Stage, Step};
use crate::{Ability, Error, Game, Snapshot};

impl Game {
    /// Plans to state or retract `predicate(user, others…)`, for a predicate that belongs to the players.
    pub async fn plan_own_fact(
        &self,
        snapshot: &Snapshot,
        user: Account,
        predicate: &str,
        others: &[String],
        holds: bool,
    ) -> Result<Plan<Changed>, Error> {
        if !self.vault.can(Ability::PlayersFacts) {
            return Err(InputError::VaultLacksPlayersFacts { version: self.vault.version() }.into());
        }
        let users: Vec<String> = [self.name(user)].into_iter().chain(others.iter().cloned()).collect();
        let fact = self.fact(snapshot, predicate, &users).await?;
        if !snapshot.market().is_by_players(fact.predicate) {
            return Err(InputError::OperatorsPredicate(predicate.to_owned()).into());
        }
        let words = format!("{predicate}({}) {}.", users.join(", "), if holds { "holds" } else { "doesn't hold" });
        Draft::new(self, user).stage(self.own_fact_stage(&[fact], holds)).change(None, words).await
    }

    pub(super) fn own_fact_stage(&self, facts: &[Fact<Account>], holds: bool) -> Stage {
        let what = format!("{} {}", if holds { "Stating" } else { "Retracting" }, counted(facts.len(), "fact"));
        Stage::resumable(what, Step::all(&self.vault, self.vault.own_fact_calls(facts, holds)))
    }
}

impl Snapshot {
    /// Each predicate of the players that relates two users, with those whom this account has marked by it.
    pub fn marked_by(&self, account: Account) -> BTreeMap<String, Vec<Account>> {
        let (market, mut marked) = (self.market(), BTreeMap::new());
        for predicate in market.predicates().filter(|&it| market.is_by_players(it) && market.arity(it) == Some(2)) {
            let own = market.facts(predicate).filter(|row| self.account(row[0]) == account);
            marked.insert(market.predicate_name(predicate).to_owned(), own.map(|row| self.account(row[1])).collect());
        }
        marked
    }
}
