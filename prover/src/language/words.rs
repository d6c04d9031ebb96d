//! Says what a rule means, to its owner.

use muac_verifier::{Alternatives, ChoiceRule, Rule, Term};

use super::{print, time};
use crate::market::{Market, UserId};
use crate::text::{counted, listed, printable};

impl Market {
    /// The rule as a sentence, such as "You give 1 gem to anyone if anyone gives you 2 ore."
    pub fn rule_in_words(&self, rule: &Rule<UserId>) -> String {
        self.words_of(rule, &[])
    }

    /// As [`rule_in_words`](Self::rule_in_words), with every choice: "You give either 1 cap or 1 pin to anyone if …".
    pub fn choice_rule_in_words(&self, rule: &ChoiceRule<UserId>) -> String {
        self.words_of(&rule.rule, &rule.alternatives)
    }

    fn words_of(&self, rule: &Rule<UserId>, alternatives: &[Alternatives]) -> String {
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
        let amount =
            |atom, count, first| amount(count, &self.choice_names(first, Alternatives::of(alternatives, atom)));

        let heads = (0..).zip(&rule.heads);
        let heads =
            heads.map(|(atom, it)| format!("{} to {}", amount(atom, it.count, it.resource), party(it.receiver)));
        let mut sentence = format!("You give {}", listed(heads));
        let prices = (rule.heads.len()..).zip(&rule.prices);
        let prices =
            prices.map(|(atom, price)| match (party(price.giver), amount(atom, price.count, price.resource)) {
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

/// Each choice has the count before it, since "2 gem or ore" could be read as one of each.
fn amount(count: u16, choices: &[&str]) -> String {
    let mut amounts: Vec<String> = choices.iter().map(|name| format!("{count} {name}")).collect();
    let last = amounts.pop().unwrap_or_default();
    if amounts.is_empty() { last } else { format!("either {} or {last}", amounts.join(", ")) }
}
