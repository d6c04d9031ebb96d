//! The one form of rule that wishes and want lists need.

use muac_verifier::{ChoiceRule, Head, Price, ResourceId, Rule, Term};

/// Any one of `gives` for any one of `takes`, once: `Gives(Me, gives…, u) :- Gives(v, takes…, Me) limit 1`.
///
/// # Panics
///
/// If a list is empty.
pub fn wish_rule<A>(gives: Vec<ResourceId>, takes: Vec<ResourceId>) -> ChoiceRule<A> {
    let heads = vec![Head { count: 1, resource: gives[0], receiver: Term::Variable(0) }];
    let prices = vec![Price { giver: Term::Variable(1), count: 1, resource: takes[0], receiver: Term::Me }];
    let mut rule = ChoiceRule::from(Rule { heads, prices, guards: vec![], named: vec![], limit: Some(1), until: None });
    rule.set_choices(0, gives);
    rule.set_choices(1, takes);
    rule
}
