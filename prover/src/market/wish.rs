//! The one form of rule that wishes, sales and want lists need.

use muac_verifier::{Amount, ChoiceRule, FullRule, Head, Price, ResourceId, Rule, Term};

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

/// The same with money as one more choice: a bid `pays` at most so much, and an ask takes a `price`.
///
/// It is [valid](FullRule::validate) if each side has a choice, some choice is a card, and no amount is 0.
pub fn trade_rule<A>(
    gives: Vec<ResourceId>,
    pays: Option<Amount>,
    takes: Vec<ResourceId>,
    price: Option<Amount>,
) -> FullRule<A> {
    let mut rule = FullRule::from(wish_rule(vec![ResourceId::MONEY], vec![ResourceId::MONEY]));
    rule.set_atom(0, gives, pays.into_iter().collect());
    rule.set_atom(1, takes, price.into_iter().collect());
    rule
}
