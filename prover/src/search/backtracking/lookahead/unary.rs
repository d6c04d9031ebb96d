//! The guards that say something of one user, such as `in_guild(u)`.

use muac_solver::{Budget, Exhausted};
use muac_verifier::{PredicateId, Term};

use crate::Market;
use crate::market::rule::OwnedRule;

/// Some predicates of one user, as bits. Predicates may share a bit, which only lets more users through.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct UnaryFacts(u8);

impl UnaryFacts {
    /// Those that hold for each user.
    pub fn by_user(market: &Market, budget: &mut Budget<'_>) -> Result<Vec<Self>, Exhausted> {
        let mut all = vec![Self::default(); market.users().len()];
        for predicate in market.predicates().filter(|&it| market.arity(it) == Some(1)) {
            budget.spend(market.relation(predicate).len() / 4)?;
            for user in market.facts(predicate).flatten() {
                all[user.index()] = all[user.index()].with(predicate);
            }
        }
        Ok(all)
    }

    /// These, and those that the rule's guards ask of a user, whom `is_them` knows among its terms.
    pub fn and_asked_by(self, owned: OwnedRule<'_>, is_them: impl Fn(Term) -> bool) -> Self {
        let asked = owned.facts().filter(|&(_, terms)| matches!(*terms, [term] if is_them(term)));
        asked.fold(self, |facts, (predicate, _)| facts.with(predicate))
    }

    fn with(self, PredicateId(id): PredicateId) -> Self {
        Self(self.0 | 1 << (id % u8::BITS))
    }

    pub fn include(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}
