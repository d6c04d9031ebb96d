//! Says what a rule means, in a sentence.

use muac_verifier::{ChoiceRule, FullRule, ResourceId, ResourceKind, Rule, Term};

use super::{print, time};
use crate::market::atom::{Atom, RuleRef, Side};
use crate::market::guard_form::GuardForm;
use crate::market::rule::variables;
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
            rule.into(),
            |&user| self.user_name(user),
            |name, users| print::guard(name, users.into_iter()),
        )
    }

    /// The rule as a sentence to its owner, with its guards in words too and long lists of choices cut short.
    pub fn choice_rule_in_words(&self, rule: &ChoiceRule<UserId>) -> String {
        self.sentence(None, rule.into(), |&user| self.user_name(user), guard_in_words)
    }

    /// The same about the owner of this name, such as "bob gives either 1 cap or 1 pin to anyone for nothing."
    pub fn rule_in_words_of(&self, owner: &str, rule: &ChoiceRule<UserId>) -> String {
        self.sentence(Some(owner), rule.into(), |&user| self.user_name(user), guard_in_words)
    }

    /// As [`choice_rule_in_words`](Self::choice_rule_in_words), for a rule whose named accounts need not be users here.
    pub fn named_rule_in_words(&self, rule: &ChoiceRule<String>) -> String {
        self.sentence(None, rule.into(), String::as_str, guard_in_words)
    }

    /// A rule with money as a sentence: about the owner of this name, or else to its owner.
    pub fn full_rule_in_words(&self, owner: Option<&str>, rule: &FullRule<UserId>) -> String {
        self.sentence(owner, rule.into(), |&user| self.user_name(user), guard_in_words)
    }

    /// The same to its owner, for a rule whose named accounts need not be users here.
    pub fn named_full_rule_in_words(&self, rule: &FullRule<String>) -> String {
        self.sentence(None, rule.into(), String::as_str, guard_in_words)
    }

    fn copies_in_words(&self, count: u16, resource: ResourceId) -> String {
        match self.kind(resource) {
            ResourceKind::Card => format!("{count} {}", self.resource_name(resource)),
            ResourceKind::Token => self.resource_name(resource).to_owned(),
            ResourceKind::Set if count == 1 => format!("any token of {}", self.set_name(resource)),
            ResourceKind::Set => format!("any {count} tokens of {}", self.set_name(resource)),
        }
    }

    /// Each card has the count before it, since "2 gem or ore" could be read as one of each.
    fn goods(&self, Atom { side, giver: _, count, receiver: _, cards, amounts }: Atom<'_>) -> String {
        let cards = self.by_name(cards, !amounts.is_empty());
        let (named, others) = cards.split_at(if cards.len() > CHOICES_NAMED + 1 { CHOICES_NAMED } else { cards.len() });
        let mut choices: Vec<String> = named.iter().map(|&it| self.copies_in_words(count, it)).collect();
        choices.extend((!others.is_empty()).then(|| format!("one of {} other choices", others.len())));
        let ceiling = if side == Side::Head { "up to " } else { "" };
        choices.extend(amounts.iter().map(|it| format!("{ceiling}{}", self.currency().words(it.amount))));
        let last = choices.pop().unwrap_or_default();
        if choices.is_empty() { last } else { format!("either {} or {last}", choices.join(", ")) }
    }

    fn sentence<'a, A>(
        &self,
        owner: Option<&str>,
        whole: RuleRef<'a, A>,
        name: impl Fn(&'a A) -> &'a str,
        guard: GuardWords,
    ) -> String {
        let rule = whole.rule;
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
        let words = |atom: Atom<'_>| match (atom.side, self.goods(atom)) {
            (Side::Head, goods) => format!("{goods} to {}", party(atom.receiver)),
            (Side::Price, goods) if atom.receiver == Term::Me => format!("{} gives {me} {goods}", party(atom.giver)),
            (Side::Price, goods) => format!("{} gives {goods} to {}", party(atom.giver), party(atom.receiver)),
        };
        let mut heads: Vec<String> = whole.atoms().map(words).collect();
        let prices = heads.split_off(rule.heads.len());
        let mut sentence = owner.map_or_else(|| "You give ".to_owned(), |owner| format!("{owner} gives "));
        sentence += &listed(heads);
        sentence += &if prices.is_empty() { " for nothing".to_owned() } else { format!(" if {}", listed(prices)) };
        if !rule.guards.is_empty() {
            let guards = rule.guards.iter().map(GuardForm::of).map(|form| match form {
                GuardForm::Fact(it, terms) => {
                    guard(self.predicate_name(it), terms.iter().map(|&term| party(term)).collect())
                }
                GuardForm::Signer(&signer) => format!("{} signs the exchange", party(signer)),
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
