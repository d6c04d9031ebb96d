//! Says what a rule means, in a sentence.

use muac_verifier::{Alternatives, ChoiceRule, Rule, Term};

use super::{print, time};
use crate::market::guard::GuardForm;
use crate::market::rule::{Atom, Side, atoms, variables};
use crate::market::{Market, UserId};
use crate::text::{counted, listed, printable};

/// A list of choices that is longer by two or more names only this many.
const CHOICES_NAMED: usize = 5;

/// Writes a guard, given its predicate and its arguments.
type GuardWords = fn(&str, Vec<String>) -> String;

impl Market {
    /// The rule as a sentence, such as "You give 1 gem to anyone if anyone gives you 2 ore."
    pub fn rule_in_words(&self, rule: &Rule<UserId>) -> String {
        self.sentence(
            None,
            rule,
            &[],
            |&user| self.user_name(user),
            |name, users| print::guard(name, users.into_iter()),
        )
    }

    /// The rule as a sentence to its owner, with its guards in words too and long lists of choices cut short.
    pub fn choice_rule_in_words(&self, rule: &ChoiceRule<UserId>) -> String {
        self.sentence(None, &rule.rule, &rule.alternatives, |&user| self.user_name(user), guard_in_words)
    }

    /// The same about the owner of this name, such as "bob gives either 1 cap or 1 pin to anyone for nothing."
    pub fn rule_in_words_of(&self, owner: &str, rule: &ChoiceRule<UserId>) -> String {
        self.sentence(Some(owner), &rule.rule, &rule.alternatives, |&user| self.user_name(user), guard_in_words)
    }

    /// As [`choice_rule_in_words`](Self::choice_rule_in_words), for a rule whose named accounts need not be users here.
    pub fn named_rule_in_words(&self, rule: &ChoiceRule<String>) -> String {
        self.sentence(None, &rule.rule, &rule.alternatives, String::as_str, guard_in_words)
    }

    fn sentence<'a, A>(
        &self,
        owner: Option<&str>,
        rule: &'a Rule<A>,
        further: &[Alternatives],
        name: impl Fn(&'a A) -> &'a str,
        guard: GuardWords,
    ) -> String {
        let occurrences = |term| rule.terms().filter(|&other| other == term).count();
        let recurring: Vec<Term> = variables(rule).into_iter().filter(|&term| occurrences(term) > 1).collect();
        let (me, mut introduced) = (owner.unwrap_or("you"), Vec::new());
        let mut party = |term: Term| match (term, recurring.iter().position(|&variable| variable == term)) {
            (Term::Me, _) => me.to_owned(),
            (Term::Named(index), _) => name(&rule.named[usize::from(index)]).to_owned(),
            (Term::Variable(_), None) => "anyone".to_owned(),
            (Term::Variable(_), Some(position)) => {
                let label = ('A'..='Z').nth(position).map_or_else(|| format!("U{position}"), String::from);
                let is_new = !introduced.contains(&term);
                introduced.push(term);
                if is_new { format!("someone ({label})") } else { label }
            }
        };
        let words =
            |Atom { side, giver, count, receiver, cards }| match (side, amount(count, &self.choice_names(cards))) {
                (Side::Head, goods) => format!("{goods} to {}", party(receiver)),
                (Side::Price, goods) if receiver == Term::Me => format!("{} gives {me} {goods}", party(giver)),
                (Side::Price, goods) => format!("{} gives {goods} to {}", party(giver), party(receiver)),
            };
        let mut heads: Vec<String> = atoms(rule, further).map(words).collect();
        let prices = heads.split_off(rule.heads.len());
        let mut sentence = owner.map_or_else(|| "You give ".to_owned(), |owner| format!("{owner} gives "));
        sentence += &listed(heads);
        sentence += &if prices.is_empty() { " for nothing".to_owned() } else { format!(" if {}", listed(prices)) };
        if !rule.guards.is_empty() {
            let guards = rule.guards.iter().map(GuardForm::of).map(|GuardForm::Fact(predicate, terms)| {
                guard(self.predicate_name(predicate), terms.iter().map(|&term| party(term)).collect())
            });
            sentence += &format!(", provided that {}", listed(guards));
        }
        sentence += &rule.limit.map_or_else(String::new, |limit| format!(", at most {}", counted(limit, "time")));
        sentence += &rule.until.map_or_else(String::new, |until| format!(", until {}", time::print(until)));
        printable(&sentence).into_owned() + "."
    }
}

fn guard_in_words(predicate: &str, users: Vec<String>) -> String {
    format!("{} holds for {}", print::quoted(predicate), listed(users))
}

/// Each choice has the count before it, since "2 gem or ore" could be read as one of each.
fn amount(count: u16, choices: &[&str]) -> String {
    let (named, others) =
        choices.split_at(if choices.len() > CHOICES_NAMED + 1 { CHOICES_NAMED } else { choices.len() });
    let mut amounts: Vec<String> = named.iter().map(|name| format!("{count} {name}")).collect();
    amounts.extend((!others.is_empty()).then(|| format!("one of {} other choices", others.len())));
    let last = amounts.pop().unwrap_or_default();
    if amounts.is_empty() { last } else { format!("either {} or {last}", amounts.join(", ")) }
}
