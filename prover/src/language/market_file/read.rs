//! Reads a market file.

use std::borrow::Cow;

use muac_verifier::{Amount, FullRule, MAX_ARITY, PredicateId, ResourceId, RuleId, Timestamp};
use rustc_hash::FxHashMap;

use super::tokens::{TokenLists, Written, WrittenSet};
use super::toml::{self, Item, Key, Origin, Place, move_to_literal};
use crate::Currency;
use crate::language::{Declared, Lexicon, Reader, Vocabulary};
use crate::market::{Market, UserId};
use crate::text::{FileKind, Problems, Source, Span, Tally, canonical, counted, name_fault, near_miss};

/// The most tokens of one resource that a market file may give a user.
pub const MAX_HOLDING: u32 = 1_000_000_000;
/// The format's version. A file without `version` is of version 1.
pub(super) const VERSION: u32 = 1;
const A_TOKEN: &str = "a token in quotes, such as \"apes#17\"";

impl Market {
    /// Reads a market file. Rules may mention resources that nobody holds, and predicates without facts.
    pub fn parse(source: &Source) -> Result<Self, Problems> {
        read(source, Vocabulary::Open, None, false).map(|(market, _)| market)
    }

    /// Reads a market file with an eye for slips, and returns the warnings too.
    pub fn check(source: &Source, now: Timestamp) -> Result<(Self, Problems), Problems> {
        read(source, Vocabulary::Expected, Some(now), false)
    }

    /// Accepts what [`parse`](Self::parse) does, and returns all that [`check`](Self::check) finds as warnings.
    pub fn parse_with_warnings(source: &Source, now: Timestamp) -> Result<(Self, Problems), Problems> {
        read(source, Vocabulary::Expected, Some(now), true)
    }
}

/// A market with its warnings, or else the errors.
type Checked = Result<(Market, Problems), Problems>;

fn read(source: &Source, vocabulary: Vocabulary, lint_at: Option<Timestamp>, forgives_slips: bool) -> Checked {
    let mut tally = Tally::default();
    let (mut market, texts) = read_tables(source, &mut tally);
    let mut reader = Reader::new(Declared::in_market(&market), vocabulary, lint_at);
    reader.forgives_slips = forgives_slips;
    for rules in texts {
        let parsed = rules.with_spans_in(source, &mut tally, |tally| {
            reader.read(&mut Lexicon::Growing(&mut market), Some(rules.owner), &rules.text, tally)
        });
        give_rules(&mut market, rules.owner, parsed);
    }
    tally.finish(source, FileKind::Market, market)
}

fn give_rules(market: &mut Market, owner: UserId, rules: Vec<FullRule<UserId>>) {
    let has_extras = rules.iter().any(|rule| !rule.choices.alternatives.is_empty() || !rule.amounts.is_empty());
    let numbered = rules.into_iter().enumerate().map(|(id, rule)| (RuleId(id as u32), rule));
    if has_extras {
        numbered.for_each(|(id, rule)| market.put_full_rule(owner, id, rule));
    } else {
        // In one piece, the list takes no more memory than it needs.
        market.set_rules(owner, numbered.map(|(id, plain)| (id, plain.choices.rule)));
    }
}

/// One user's `rules` string.
pub(super) struct RulesText<'i> {
    owner: UserId,
    pub text: Cow<'i, str>,
    /// The string in the file, with its quotes.
    pub span: Span,
}

/// Everything but the rules, and the rules' texts in the order of the file.
pub(super) fn read_tables<'i>(source: &'i Source, tally: &mut Tally) -> (Market, Vec<RulesText<'i>>) {
    let mut tables = Tables { file: source.text(), ..Tables::default() };
    let syntax_errors = toml::stream(source.text(), |place, item| tables.take(&place, item));
    // What follows from broken syntax, or from another version's keys, would only mislead.
    if let Some(errors) = Some(syntax_errors).filter(|errors| errors.errors() > 0).or(tables.other_version.take()) {
        *tally = errors;
        return Default::default();
    }
    tables.add_facts();
    tables.add_balances();
    tables.token_lists.add_to(&mut tables.market, &mut tables.tally);
    tables.mark_by_players();
    *tally = tables.tally;
    (tables.market, tables.texts)
}

/// What a file may define only once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Definition {
    Version,
    Currency,
    Decimals,
    Symbol,
    ByPlayers,
    Context,
    Sets,
    Users,
    Facts(PredicateId),
    User(UserId),
    Holdings(UserId),
    Tokens(UserId),
    Balance(UserId),
    Rules(UserId),
    /// A count of 0. Any other shows in the market.
    Nothing(UserId, ResourceId),
}

#[derive(Default)]
struct Tables<'i> {
    file: &'i str,
    /// Each as it is written. They are read last, when the currency is known.
    balances: Vec<(UserId, Cow<'i, str>, Span)>,
    token_lists: TokenLists<'i>,
    /// The names of the predicates that belong to the players.
    by_players: Vec<Written<'i>>,
    market: Market,
    texts: Vec<RulesText<'i>>,
    tally: Tally,
    other_version: Option<Tally>,
    /// A value counts as inline, which nothing may follow.
    defined: FxHashMap<Definition, Origin>,
    /// Whether a [`Definition::Nothing`] is among them. Few files have one, and the others skip the lookups.
    has_zeros: bool,
    /// The predicate whose list is open.
    predicate: Option<PredicateId>,
    /// The names in all facts, and for each predicate where its last fact ends among them.
    cells: Vec<Cow<'i, str>>,
    facts: Vec<(PredicateId, usize)>,
    /// Where the fact being read starts in the file.
    row_start: usize,
    /// The user that was met last, and where their name stands.
    user: Option<(UserId, usize)>,
    /// Where the last key stands that has an error. Nothing below it is looked at.
    refused: Option<usize>,
}

impl<'i> Tables<'i> {
    fn take(&mut self, place: &Place<'_, 'i>, item: Item<'i>) {
        if self.tally.is_full() || place.path.iter().any(|key| Some(key.span.start) == self.refused) {
            return;
        }
        let Some(top) = place.path.first() else { return };
        match (&*top.text, &place.path[1..]) {
            ("version", []) if matches!(item, Item::Integer(Some(VERSION))) => self.define(top, Definition::Version),
            ("version", []) if !matches!(item, Item::Integer(_)) => self.mismatch(place, &item, "a number such as 1"),
            ("version", _) => {
                let message = format!("this muac reads market files of version {VERSION} only");
                self.other_version.get_or_insert_default().error(place.span.clone(), message);
                self.refused = Some(top.span.start);
            }
            ("currency", []) => self.table(place, &item, Definition::Currency, "a table with `decimals` and `symbol`"),
            ("currency", [key, rest @ ..]) => self.of_currency(place, &item, key, rest.is_empty()),
            ("context", []) => self.table(place, &item, Definition::Context, "a table of predicates"),
            ("context", [predicate]) => self.fact(place, item, predicate),
            ("context", [predicate, ..]) => {
                self.refuse(predicate, "a predicate is a list of users, not a table".into())
            }
            ("by_players", rest) => {
                if rest.is_empty() && place.arrays == 0 && matches!(item, Item::ArrayStart) {
                    self.define(top, Definition::ByPlayers);
                }
                let name = self.list_item(place, &item, "a list of predicates", "a predicate's name in quotes");
                self.by_players.extend(name);
            }
            ("sets", []) => self.table(place, &item, Definition::Sets, "a table of sets"),
            ("sets", [name]) => self.of_set(place, &item, name),
            ("sets", [name, ..]) => self.refuse(name, "a set is a list of tokens, not a table".into()),
            ("users", []) => self.table(place, &item, Definition::Users, "a table of users"),
            ("users", [name, keys @ ..]) => {
                self.user(name).into_iter().for_each(|user| self.of_user(place, &item, user, keys))
            }
            _ => self.unknown(top, &["version", "by_players", "currency", "context", "sets", "users"]),
        }
    }

    fn user(&mut self, key: &Key<'i>) -> Option<UserId> {
        if self.user.is_none_or(|(_, at)| at != key.span.start) {
            self.user = self.key_name(key).map(|name| (self.market.add_user(&name), key.span.start));
        }
        self.user.map(|(user, _)| user)
    }

    fn of_user(&mut self, place: &Place<'_, 'i>, item: &Item<'i>, owner: UserId, keys: &[Key<'i>]) {
        let Some(key) = keys.first() else {
            return self.table(place, item, Definition::User(owner), "a table with `holds` and `rules`");
        };
        match (&*key.text, &keys[1..], item) {
            ("holds", [], _) => self.table(place, item, Definition::Holdings(owner), "a table such as `{ gem = 2 }`"),
            ("holds", [name], &Item::Integer(Some(count @ 0..=MAX_HOLDING))) => {
                let Some(resource) = self.key_name(name).map(|name| self.market.add_resource(&name)) else { return };
                let nothing = Definition::Nothing(owner, resource);
                if self.market.holding(owner, resource) > 0 || (self.has_zeros && self.defined.contains_key(&nothing)) {
                    self.refuse(name, format!("`{}` is defined twice", name.text));
                } else if count == 0 {
                    self.has_zeros = true;
                    self.define(name, nothing);
                }
                self.market.set_holding(owner, resource, count);
            }
            ("holds", [name, ..], _) => {
                self.tally.error(place.span.clone(), format!("a count is a whole number from 0 to {MAX_HOLDING}"));
                self.refused = Some(name.span.start);
            }
            ("tokens", [], _) => {
                if place.arrays == 0 && matches!(item, Item::ArrayStart) {
                    self.define(key, Definition::Tokens(owner));
                }
                let token = self.list_item(place, item, "a list of tokens", A_TOKEN);
                self.token_lists.held.extend(token.map(|token| (owner, token)));
            }
            ("tokens", ..) => self.mismatch(place, item, "a list of tokens"),
            ("money", [], Item::Text(_) | Item::Integer(_) | Item::Other("float")) => {
                self.define(key, Definition::Balance(owner));
                // A number is read from its digits in the file, and never through floating point.
                let digits = || self.file[place.span.clone()].replace('_', "").into();
                let written = if let Item::Text(text) = item { text.clone() } else { digits() };
                self.balances.push((owner, written, place.span.clone()));
            }
            ("money", ..) => self.mismatch(place, item, "an amount such as 12.50"),
            ("rules", [], Item::Text(text)) => {
                self.define(key, Definition::Rules(owner));
                self.texts.push(RulesText { owner, text: text.clone(), span: place.span.clone() });
            }
            ("rules", ..) => self.mismatch(place, item, "the rules as one string, between `'''`"),
            _ => self.unknown(key, &["holds", "tokens", "money", "rules"]),
        }
    }

    fn of_set(&mut self, place: &Place<'_, 'i>, item: &Item<'i>, key: &Key<'i>) {
        if place.arrays == 0 && matches!(item, Item::ArrayStart) {
            let name = Written { text: key.text.clone(), span: key.span.clone() };
            self.token_lists.sets.push(WrittenSet { name, members: Vec::new() });
        }
        let token = self.list_item(place, item, "a list of tokens", A_TOKEN);
        if let Some(set) = self.token_lists.sets.last_mut() {
            set.members.extend(token);
        }
    }

    /// The string, if the item is one within a list. The list's brackets are passed over, and all else is an error.
    fn list_item(&mut self, place: &Place<'_, 'i>, item: &Item<'i>, list: &str, string: &str) -> Option<Written<'i>> {
        match (place.arrays, item) {
            (0, Item::ArrayStart | Item::ArrayEnd) => {}
            (1, Item::Text(text)) => return Some(Written { text: text.clone(), span: place.span.clone() }),
            (0, _) => self.mismatch(place, item, list),
            _ => self.mismatch(place, item, string),
        }
        None
    }

    fn mark_by_players(&mut self) {
        for Written { text, span } in &self.by_players {
            match self.market.predicate(&canonical(text)) {
                Some(predicate) => self.market.set_by_players(predicate),
                None => {
                    let note = self.tally.error(span.clone(), format!("the context has no `{text}`"));
                    note.help("list it under `[context]`, with `[]` if it has no facts yet");
                }
            }
        }
    }

    fn of_currency(&mut self, place: &Place<'_, 'i>, item: &Item<'i>, key: &Key<'i>, is_last: bool) {
        let old = self.market.currency();
        let (new, definition, expected) = match (&*key.text, item) {
            ("decimals", item) => {
                let decimals = if let &Item::Integer(Some(it)) = item { it.try_into().ok() } else { None };
                (decimals.and_then(|it| Currency::new(it, old.symbol())), Definition::Decimals, "a number from 0 to 38")
            }
            ("symbol", Item::Text(symbol)) => (Currency::new(old.decimals(), symbol), Definition::Symbol, "a string"),
            ("symbol", _) => (None, Definition::Symbol, "a string"),
            _ => return self.unknown(key, &["decimals", "symbol"]),
        };
        let Some(currency) = new.filter(|_| is_last) else { return self.mismatch(place, item, expected) };
        self.define(key, definition);
        self.market.set_currency(currency);
    }

    fn add_balances(&mut self) {
        let mut room = Amount::MAX;
        for (user, written, span) in std::mem::take(&mut self.balances) {
            match self.market.currency().parse(&written) {
                Ok(amount) if amount <= room => {
                    room -= amount;
                    self.market.set_balance(user, amount);
                }
                Ok(_) => _ = self.tally.error(span, "the balances add up to more than a vault can hold"),
                Err(error) => _ = self.tally.error(span, error.to_string()),
            }
        }
    }

    fn fact(&mut self, place: &Place<'_, 'i>, item: Item<'i>, key: &Key<'i>) {
        match (place.arrays, item) {
            (0, Item::ArrayStart) => {
                self.cells.truncate(self.complete_cells());
                self.predicate = self.key_name(key).map(|name| self.market.add_predicate(&name, None));
                self.predicate.into_iter().for_each(|predicate| self.define(key, Definition::Facts(predicate)));
            }
            (0, Item::ArrayEnd) => {}
            (1, Item::ArrayStart) => self.row_start = place.span.start,
            (1, Item::ArrayEnd) => self.end_row(key, self.row_start..place.span.end),
            (arrays @ (1 | 2), Item::Text(text)) => {
                if self.name(&text, &place.span, key).is_none() {
                    return;
                }
                self.cells.push(text);
                if arrays == 1 {
                    self.end_row(key, place.span.clone());
                }
            }
            (0, item) => self.mismatch(place, &item, "a list of users, or of lists of users"),
            (_, item) => self.mismatch(place, &item, "a user's name in quotes"),
        }
    }

    fn end_row(&mut self, key: &Key<'i>, span: Span) {
        let (users, Some(predicate)) = (self.cells.len() - self.complete_cells(), self.predicate) else { return };
        if self.market.arity(predicate).is_none() && (1..=MAX_ARITY).contains(&users) {
            self.market.add_predicate(&canonical(&key.text), Some(users));
        }
        let fault = if !(1..=MAX_ARITY).contains(&users) {
            format!("a fact relates 1 to {MAX_ARITY} users")
        } else if let Some(arity) = self.market.arity(predicate).filter(|&arity| arity != users) {
            format!("the first fact of `{}` has {}, so all must", key.text, counted(arity, "user"))
        } else {
            self.facts.pop_if(|last| last.0 == predicate);
            return self.facts.push((predicate, self.cells.len()));
        };
        self.tally.error(span, fault);
        self.cells.truncate(self.complete_cells());
    }

    fn complete_cells(&self) -> usize {
        self.facts.last().map_or(0, |&(_, end)| end)
    }

    /// Done last, so that users are numbered as their rules lie in memory, which makes indexing much faster.
    fn add_facts(&mut self) {
        let users: Vec<UserId> = self.cells.iter().map(|name| self.market.add_user(&canonical(name))).collect();
        let mut start = 0;
        for &(predicate, end) in &self.facts {
            let arity = self.market.arity(predicate).unwrap_or(1);
            users[start..end].chunks(arity).for_each(|row| self.market.add_fact(predicate, row));
            start = end;
        }
    }

    fn table(&mut self, place: &Place<'_, 'i>, item: &Item<'i>, definition: Definition, expected: &str) {
        match (item, place.path.last()) {
            (&Item::Table(origin), Some(key)) => self.define_as(key, definition, origin),
            _ => self.mismatch(place, item, expected),
        }
    }

    fn define(&mut self, key: &Key<'i>, definition: Definition) {
        self.define_as(key, definition, Origin::Inline);
    }

    fn define_as(&mut self, key: &Key<'i>, definition: Definition, origin: Origin) {
        let Some(earlier) = self.defined.insert(definition, origin) else { return };
        self.defined.insert(definition, earlier.followed_by(origin).unwrap_or(earlier));
        match (earlier, origin) {
            _ if earlier.followed_by(origin).is_some() => {}
            (Origin::Inline, Origin::Dotted | Origin::Parent) => {
                self.refuse(key, format!("`{}` was written between braces, so TOML lets nothing be added", key.text));
            }
            _ => self.refuse(key, format!("`{}` is defined twice", key.text)),
        }
    }

    fn key_name<'k>(&mut self, key: &'k Key<'i>) -> Option<Cow<'k, str>> {
        self.name(&key.text, &key.span, key)
    }

    fn name<'n>(&mut self, text: &'n str, span: &Span, under: &Key<'i>) -> Option<Cow<'n, str>> {
        let name = canonical(text);
        let Some(fault) = name_fault(&name) else { return Some(name) };
        self.tally.error(span.clone(), fault);
        self.refused = Some(under.span.start);
        None
    }

    fn refuse(&mut self, key: &Key<'i>, message: String) {
        self.tally.error(key.span.clone(), message);
        self.refused = Some(key.span.start);
    }

    fn unknown(&mut self, key: &Key<'i>, allowed: &[&str]) {
        let note = self.tally.error(key.span.clone(), format!("unknown key `{}`", key.text));
        note.help(format!("the keys here are `{}`", allowed.join("`, `")));
        note.suggest(near_miss(&key.text, allowed.iter().copied()));
        self.refused = Some(key.span.start);
    }

    fn mismatch(&mut self, place: &Place<'_, 'i>, item: &Item<'i>, expected: &str) {
        let found = match item {
            Item::Table(_) => "table",
            Item::ArrayStart | Item::ArrayEnd => "list",
            Item::Text(_) => "string",
            Item::Integer(_) => "number",
            Item::Other(kind) => kind,
        };
        self.tally.error(place.span.clone(), format!("expected {expected}, found a {found}"));
        self.refused = place.path.last().map(|key| key.span.start);
    }
}

impl RulesText<'_> {
    /// Runs `read`, and moves the problems that it finds from their places in the string to those in the file.
    pub fn with_spans_in<T>(&self, source: &Source, tally: &mut Tally, read: impl FnOnce(&mut Tally) -> T) -> T {
        let earlier = tally.notes.len();
        let result = read(tally);
        if tally.notes.len() > earlier {
            let notes = &mut tally.notes[earlier..];
            let ends = notes.iter_mut().flat_map(|note| [&mut note.span.start, &mut note.span.end]);
            move_to_literal(&source.text()[self.span.clone()], ends.collect());
            notes.iter_mut().for_each(|it| it.span = self.span.start + it.span.start..self.span.start + it.span.end);
        }
        result
    }
}
