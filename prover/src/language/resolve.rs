//! Turns syntax into rules, by looking its names up in a market.

use muac_verifier::{
    Amount, FullRule, Guard, Head, MAX_AMOUNTS, MAX_GUARDS, MAX_NAMED, MAX_TRANSFERS, MAX_VARIABLES, PredicateId,
    Price, ResourceId, Rule, Term, Timestamp,
};
use smallvec::SmallVec;

use super::lint::{Bids, Linter};
use super::parser;
use super::syntax::{AtomSyntax, Choice, GuardSyntax, Name, Party, Syntax};
use super::vocabulary::{Declared, Lexicon, Vocabulary};
use crate::market::tokens::ANY;
use crate::market::{Market, Names, UserId};
use crate::text::{Severity, Tally, counted, near_miss};

/// Looking for a near miss reads every known name, so it is done only this often for one file.
const MAX_SUGGESTIONS: usize = 200;

/// What the caller has a place for. Anything more is an error, since leaving it out would change the rule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Forms {
    Plain,
    Choices,
    /// Money and `by` too.
    All,
}

/// Reads the rules of one user after another.
pub(crate) struct Reader {
    declared: Declared,
    vocabulary: Vocabulary,
    /// The time to hold `until` against, where warnings are wanted.
    lint_at: Option<Timestamp>,
    suggestions_left: usize,
    pub forms: Forms,
    /// The market's standing bids, where asks are to be held against them.
    pub bids: Option<Bids>,
    /// If so, a name that is close to a known one is a warning, not an error.
    pub forgives_slips: bool,
}

impl Reader {
    pub fn new(declared: Declared, vocabulary: Vocabulary, lint_at: Option<Timestamp>) -> Self {
        let suggestions_left = MAX_SUGGESTIONS;
        Self { declared, vocabulary, lint_at, suggestions_left, forms: Forms::All, bids: None, forgives_slips: false }
    }

    /// The rules, in the order of the text.
    pub fn read(
        &mut self,
        lexicon: &mut Lexicon<'_>,
        owner: Option<UserId>,
        text: &str,
        tally: &mut Tally,
    ) -> Vec<FullRule<UserId>> {
        // No rule is without `:-`, and few other things have it.
        let mut rules = Vec::with_capacity(text.bytes().filter(|&byte| byte == b':').count().min(text.len() / 16));
        let mut linter = self.lint_at.map(|now| Linter::new(owner, now, self.declared));
        parser::parse(text, tally, |syntax, tally| {
            let errors = tally.errors();
            let rule =
                RuleScope { reader: self, lexicon, tally, variables: SmallVec::new(), named: Vec::new() }.rule(syntax);
            if tally.errors() == errors && !syntax.has_errors {
                linter.iter_mut().for_each(|linter| linter.check(lexicon.market(), syntax, &rule, &rules, tally));
                self.bids.iter_mut().for_each(|bids| bids.check(lexicon.market(), syntax, &rule, tally));
                rules.push(rule);
            }
        });
        rules
    }

    /// For a token or a set. Ids are a series, so only the name of a set or a collection can be a slip.
    #[cold]
    fn report_unknown_token(&mut self, market: &Market, name: &Name<'_>, is_only_choice: bool, tally: &mut Tally) {
        if self.vocabulary == Vocabulary::Open {
            return;
        }
        let (text, known) = (&*name.text, self.declared.resources);
        let (before, word, after, noun) = match text.find('#') {
            Some(at) => ("", &text[..at], &text[at..], "token"),
            None => (ANY, &text[ANY.len()..], "", "set or collection"),
        };
        let may_be_slip = self.suggestions_left > 0 && market.collection(word).is_none_or(|it| it.0 as usize >= known);
        self.suggestions_left -= usize::from(may_be_slip);
        let sets = market.resources().take(if may_be_slip { known } else { 0 }).filter(|&it| market.is_set(it));
        let fitting = sets.filter(|&set| after.is_empty() || market.collection_of(set) == Some(set));
        let suggestion = near_miss(word, fitting.map(|set| market.set_name(set)));
        let note = if self.vocabulary == Vocabulary::Closed || (is_slip(word, suggestion) && !self.forgives_slips) {
            tally.error(name.span.clone(), format!("unknown {noun} `{word}{after}`"))
        } else {
            let what = if is_only_choice { "rule" } else { "choice" };
            tally.warn(name.span.clone(), format!("this {what} can never apply: nobody holds `{text}`"))
        };
        if market.card(text).is_some() {
            note.help("the card of that name stands between double quotes");
        } else {
            note.suggest(suggestion.map(|it| format!("{before}{it}{after}")).as_deref());
        }
    }

    #[cold]
    fn report_unknown(&mut self, kind: Unknown, name: &Name<'_>, names: &Names, known: usize, tally: &mut Tally) {
        if self.vocabulary == Vocabulary::Open || (kind, self.vocabulary) == (Unknown::User, Vocabulary::Closed) {
            return;
        }
        let candidates = names.iter().take(if self.suggestions_left > 0 { known } else { 0 });
        self.suggestions_left = self.suggestions_left.saturating_sub(1);
        // `2gem` is far from `gem`: it is two of them.
        let (count, bare) = name.text.split_at(name.text.find(|c: char| !c.is_ascii_digit()).unwrap_or(0));
        let with_count = names
            .find(bare)
            .filter(|_| matches!(kind, Unknown::Resource | Unknown::Choice) && !count.is_empty())
            .map(|_| format!("{count} {bare}"));
        let suggestion = with_count.as_deref().or_else(|| near_miss(&name.text, candidates));
        let is_slip = is_slip(&name.text, suggestion);
        let is_error =
            kind != Unknown::User && ((is_slip && !self.forgives_slips) || self.vocabulary == Vocabulary::Closed);
        let message = match kind {
            Unknown::User => format!("the market has no user `{}`", name.text),
            Unknown::Resource | Unknown::Choice if is_error => format!("unknown {} `{}`", tally.noun, name.text),
            Unknown::Resource => format!("this rule can never apply: nobody holds `{}`", name.text),
            Unknown::Choice => format!("this choice can never apply: nobody holds `{}`", name.text),
            Unknown::Predicate if is_error => format!("unknown predicate `{}`", name.text),
            Unknown::Predicate => format!("this rule can never apply: the context has no `{}`", name.text),
        };
        tally
            .note(if is_error { Severity::Error } else { Severity::Warning }, name.span.clone(), message)
            .suggest(suggestion);
    }
}

/// `card12` beside `card13` is a series, not a slip.
fn is_slip(name: &str, near_miss: Option<&str>) -> bool {
    let letters = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
    near_miss.is_some_and(|near_miss| letters(near_miss) != letters(name))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Unknown {
    User,
    Resource,
    /// A resource among several.
    Choice,
    Predicate,
}

/// The names within one rule. Variables are numbered as they occur, so rules that differ only in their
/// variables' names are equal.
struct RuleScope<'s, 'm> {
    reader: &'s mut Reader,
    lexicon: &'s mut Lexicon<'m>,
    tally: &'s mut Tally,
    variables: SmallVec<[&'s str; 4]>,
    named: Vec<UserId>,
}

impl<'s> RuleScope<'s, '_> {
    fn rule(mut self, syntax: &'s Syntax<'_>) -> FullRule<UserId> {
        let heads = syntax.heads.iter().map(|atom| Head {
            count: atom.count,
            resource: self.first_card(atom),
            receiver: self.term(&atom.receiver),
        });
        let heads = heads.collect();
        let prices = syntax.prices.iter().map(|atom| Price {
            giver: self.term(&atom.giver),
            count: atom.count,
            resource: self.first_card(atom),
            receiver: self.term(&atom.receiver),
        });
        let prices = prices.collect();
        let mut guards: Vec<Guard> = syntax.guards.iter().map(|guard| self.guard(guard)).collect();
        guards
            .extend(syntax.by.iter().map(|it| Guard { predicate: PredicateId::SIGNS, arguments: vec![self.term(it)] }));
        let until = syntax.until.map(|(time, _)| time);
        let named = std::mem::take(&mut self.named);
        let mut rule = FullRule::from(Rule { heads, prices, guards, named, limit: syntax.limit, until });
        for (position, atom) in syntax.heads.iter().chain(&syntax.prices).enumerate() {
            if !atom.further.is_empty() || matches!(atom.resource, Choice::Amount(_)) {
                self.add_choices(&mut rule, position, atom);
            }
        }
        if !rule.is_plain() && self.reader.forms != Forms::All {
            self.tally.error(syntax.span.clone(), "rules with money or `by` aren't read here");
        }
        let mut choices = syntax.heads.iter().chain(&syntax.prices).flat_map(AtomSyntax::choices);
        let limit = if choices.all(Choice::is_amount) {
            "not trade money alone: it must name a card".to_owned()
        } else if rule.amounts.len() > MAX_AMOUNTS {
            format!("have at most {MAX_AMOUNTS} amounts")
        } else if rule.choices.rule.guards.len() > MAX_GUARDS {
            format!("have at most {MAX_GUARDS} guards, of which `by` is one")
        } else if self.variables.len() > MAX_VARIABLES {
            format!("have at most {MAX_VARIABLES} variables")
        } else if rule.choices.rule.named.len() > MAX_NAMED {
            format!("name at most {MAX_NAMED} accounts")
        } else if rule.choices.rule.promised().max(rule.choices.rule.required()) > MAX_TRANSFERS {
            format!("promise at most {MAX_TRANSFERS} transfers, and ask for as many")
        } else {
            return rule;
        };
        self.tally.error(syntax.span.clone(), format!("a rule may {limit}"));
        rule
    }

    /// The card that is written first, unless an amount is.
    fn first_card(&mut self, atom: &AtomSyntax<'_>) -> ResourceId {
        self.resource(atom, &atom.resource)
    }

    fn add_choices(&mut self, rule: &mut FullRule<UserId>, position: usize, atom: &AtomSyntax<'_>) {
        if self.reader.forms == Forms::Plain && !atom.further.is_empty() {
            let note = self.tally.error(atom.span.clone(), "only plain rules are read here, and this is a choice");
            note.help("write one rule for each resource");
        }
        let (mut cards, mut amounts) = (rule.cards(position).collect::<Vec<_>>(), Vec::new());
        for (nth, choice) in atom.choices().enumerate() {
            match choice {
                Choice::Amount(written) => amounts.extend(self.amount(written)),
                _ => cards.extend((nth > 0).then(|| self.resource(atom, choice))),
            }
        }
        rule.set_atom(position, cards, amounts);
    }

    fn amount(&mut self, written: &Name<'_>) -> Option<Amount> {
        let fault = match self.lexicon.market().currency().parse(&written.text) {
            Ok(0) => "an amount must be above 0".to_owned(),
            Ok(amount) => return Some(amount),
            Err(error) => error.to_string(),
        };
        let note = self.tally.error(written.span.clone(), fault);
        if written.text[1..].starts_with(char::is_alphabetic) {
            note.help("a card whose name starts with `$` stands between double quotes");
        }
        None
    }

    fn term(&mut self, party: &'s Party<'_>) -> Term {
        match party {
            Party::Me => Term::Me,
            Party::Variable(name) => {
                let known = self.variables.iter().position(|variable| variable.bytes().eq(name.text.bytes()));
                Term::Variable(known.unwrap_or_else(|| {
                    self.variables.push(&name.text);
                    self.variables.len() - 1
                }) as u8)
            }
            Party::Account(name) => {
                let (user, known) = (self.lexicon.user(&name.text), self.reader.declared.users);
                if user.index() >= known {
                    self.reader.report_unknown(Unknown::User, name, &self.lexicon.market().users, known, self.tally);
                }
                if !self.named.contains(&user) {
                    self.named.push(user);
                }
                Term::Named(self.named.iter().take_while(|&&named| named != user).count() as u8)
            }
        }
    }

    fn resource(&mut self, atom: &AtomSyntax<'_>, choice: &Choice<'_>) -> ResourceId {
        match choice {
            Choice::Card(name) => self.card(atom, name),
            Choice::Token(name) | Choice::Set(name) => self.token_or_set(atom, name),
            Choice::Amount(_) => ResourceId::MONEY,
        }
    }

    fn token_or_set(&mut self, atom: &AtomSyntax<'_>, name: &Name<'_>) -> ResourceId {
        let (market, known) = (self.lexicon.market(), self.reader.declared.resources);
        let found = market.token_or_set(&name.text);
        if let Some(resource) = found.filter(|it| (it.0 as usize) < known) {
            return resource;
        }
        // Adding such a token would add a member to the set.
        if let Some((set, _)) = name.text.split_once('#')
            && let Some(set) = market.token_or_set(&format!("{ANY}{set}"))
            && market.collection_of(set) != Some(set)
        {
            let note = self.tally.error(name.span.clone(), format!("`{}` is a set", market.set_name(set)));
            note.help("a token is named by its collection, as in `apes#17`");
            return set;
        }
        self.reader.report_unknown_token(market, name, atom.further.is_empty(), self.tally);
        self.lexicon.token_or_set(&name.text)
    }

    fn card(&mut self, atom: &AtomSyntax<'_>, name: &Name<'_>) -> ResourceId {
        let (resource, known) = (self.lexicon.card(&name.text), self.reader.declared.resources);
        let is_closed = self.reader.vocabulary == Vocabulary::Closed;
        if resource.0 as usize >= known && is_closed && name.text == self.lexicon.market().currency().symbol() {
            let note = self.tally.error(name.span.clone(), format!("`{}` is the currency, and no card", name.text));
            note.help(format!("for an amount of money, write `${}`", atom.count));
        } else if resource.0 as usize >= known
            && self.reader.vocabulary != Vocabulary::Open
            && self.lexicon.market().token_or_set(&format!("{ANY}{}", name.text)).is_some()
        {
            let severity = if self.reader.forgives_slips { Severity::Warning } else { Severity::Error };
            let note = self.tally.note(
                severity,
                name.span.clone(),
                format!("`{}` is a set of tokens, and no card", name.text),
            );
            note.help(format!("for any one of them, write `any {}`", name.text));
        } else if resource.0 as usize >= known {
            let kind = if atom.further.is_empty() { Unknown::Resource } else { Unknown::Choice };
            self.reader.report_unknown(kind, name, &self.lexicon.market().resources, known, self.tally);
        }
        resource
    }

    fn guard(&mut self, guard: &'s GuardSyntax<'_>) -> Guard {
        let (name, given, known) = (&guard.predicate, guard.arguments.len(), self.reader.declared.predicates);
        let (predicate, arity) = self.lexicon.predicate(&name.text, given);
        if predicate.0 as usize >= known {
            self.reader.report_unknown(Unknown::Predicate, name, &self.lexicon.market().predicates, known, self.tally);
        }
        if let Some(arity) = arity.filter(|&arity| arity != given) {
            let message = format!("`{}` takes {}, and here it has {given}", name.text, counted(arity, "argument"));
            let example = ["u", "v", "w", "x", "y", "z", "s", "t"][..arity].join(", ");
            self.tally.error(guard.span.clone(), message).help(format!("write it as in `{}({example})`", name.text));
        }
        Guard { predicate, arguments: guard.arguments.iter().map(|party| self.term(party)).collect() }
    }
}
