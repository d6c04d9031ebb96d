//! Says what a rule means, to its owner.

use muac_verifier::{Rule, Term};

use super::{print, time};
use crate::text::{counted, listed, printable};
use crate::{Market, UserId};

impl Market {
    /// The rule as a sentence, such as "You give 1 gem to anyone if anyone gives you 2 ore."
    pub fn rule_in_words(&self, rule: &Rule<UserId>) -> String {
        let occurrences = |term| rule.terms().filter(|&other| other == term).count();
        let recurring: Vec<Term> = print::variables(rule).into_iter().filter(|&term| occurrences(term) > 1).collect();
        let mut introduced = Vec::new();
        let mut party = |term: Term| match (term, recurring.iter().position(|&variable| variable == term)) {
            (Term::Me, _) => "you".to_owned(),
            (Term::Named(index), _) => self.user_name(rule.named[usize::from(index)]).to_owned(),
            (Term::Variable(_), None) => "anyone".to_owned(),
            (Term::Variable(_), Some(position)) => {
                let label = ('A'..='Z').nth(position).map_or_else(|| format!("U{position}"), String::from);
                let is_new = !introduced.contains(&term);
                introduced.push(term);
                if is_new { format!("someone ({label})") } else { label }
            }
        };
        let amount = |count, resource| format!("{count} {}", self.resource_name(resource));

        let heads =
            rule.heads.iter().map(|head| format!("{} to {}", amount(head.count, head.resource), party(head.receiver)));
        let mut sentence = format!("You give {}", listed(heads));
        let prices = rule.prices.iter().map(|price| match (party(price.giver), amount(price.count, price.resource)) {
            (giver, amount) if price.receiver == Term::Me => format!("{giver} gives you {amount}"),
            (giver, amount) => format!("{giver} gives {amount} to {}", party(price.receiver)),
        });
        sentence += &if rule.prices.is_empty() { " for nothing".to_owned() } else { format!(" if {}", listed(prices)) };
        if !rule.guards.is_empty() {
            let guards = rule.guards.iter().map(|guard| {
                print::guard(self.predicate_name(guard.predicate), guard.arguments.iter().map(|&term| party(term)))
            });
            sentence += &format!(", provided that {}", listed(guards));
        }
        sentence += &rule.limit.map_or_else(String::new, |limit| format!(", at most {}", counted(limit, "time")));
        sentence += &rule.until.map_or_else(String::new, |until| format!(", until {}", time::print(until)));
        printable(&sentence).into_owned() + "."
    }
}
