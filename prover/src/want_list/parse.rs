//! Reads a want list. A line that can't be understood is an error, and a want that can't count is a warning.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::list::{Ask, Item, ItemId, Owner, Want, WantList};
use super::options::Priorities;
use crate::text::{FileKind, Note, Problems, Source, SourceError, Span, Tally, counted};
use crate::{Amount, Currency};

/// Why a file is no want list.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WantListError {
    /// Its bytes are no text.
    #[error(transparent)]
    Source(#[from] SourceError),
    /// Its text has errors.
    #[error("{0}")]
    Problems(Problems),
}

impl WantList {
    /// Reads a want list, and returns the warnings too. Messages call it `name`.
    pub fn parse(name: &str, bytes: Vec<u8>) -> Result<(Self, Problems), WantListError> {
        Self::parse_and(name, bytes, |list, _| list)
    }

    /// The same, with those warnings too that the list's `HIDE-` options keep from its results.
    pub fn check(name: &str, bytes: Vec<u8>) -> Result<(Self, Problems), WantListError> {
        let source = Source::decode_mixed(name, bytes)?;
        let (list, tally) = ListReader { hides_nothing: true, ..ListReader::new(&source) }.read();
        tally.finish(&source, FileKind::WantList, list).map_err(WantListError::Problems)
    }

    /// As [`Self::parse`], with a further step whose warnings point into the file too.
    pub(super) fn parse_and<T>(
        name: &str,
        bytes: Vec<u8>,
        then: impl FnOnce(Self, &mut Tally) -> T,
    ) -> Result<(T, Problems), WantListError> {
        let source = Source::decode_mixed(name, bytes)?;
        let (list, mut tally) = ListReader::new(&source).read();
        let value = then(list, &mut tally);
        tally.finish(&source, FileKind::WantList, value).map_err(WantListError::Problems)
    }
}

/// Each of a list's many authors has slips of their own to find. Further ones are only counted.
const MAX_SLIPS: usize = 100_000;

#[derive(Default)]
struct ListReader<'t> {
    text: &'t str,
    list: WantList,
    tally: Tally,
    is_case_sensitive: bool,
    hides_errors: bool,
    /// Whether the options that hide warnings are ignored.
    hides_nothing: bool,
    /// Each official name with its place among them, once there is a list of them.
    official: Option<FxHashMap<Cow<'t, str>, usize>>,
    /// The line that has begun that list, while it is open.
    open_names: Option<&'t str>,
    owners: FxHashMap<(Cow<'t, str>, bool), Owner>,
    real: FxHashMap<Cow<'t, str>, ItemId>,
    dummies: FxHashMap<(Owner, Cow<'t, str>), ItemId>,
    has_cash: bool,
    /// By the user's name.
    limits: FxHashMap<Cow<'t, str>, Amount>,
    /// For each item, the text of its wants. They are read once all items are known.
    wanted: Vec<&'t str>,
}

impl<'t> ListReader<'t> {
    fn new(source: &'t Source) -> Self {
        Self { text: source.text(), tally: Tally::keeping(MAX_SLIPS), ..Self::default() }
    }

    fn read(mut self) -> (WantList, Tally) {
        for line in self.text.lines() {
            if !self.tally.is_full() {
                self.line(line.trim());
            }
        }
        self.finish()
    }

    fn span(&self, part: &str) -> Span {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        start..start + part.len()
    }

    fn error(&mut self, part: &str, message: impl Into<String>) {
        self.tally.error(self.span(part), message);
    }

    /// Warns of a slip, and notes it as `posted` for the result, which has no line numbers to point with.
    fn slip(&mut self, part: &str, message: String, posted: String) -> Option<&mut Note> {
        if self.hides_errors {
            return None;
        }
        let slips = &mut self.list.posting.slips;
        slips.extend((slips.len() < MAX_SLIPS).then_some(posted));
        Some(self.tally.warn(self.span(part), message))
    }

    fn warn(&mut self, part: &str, message: String) {
        self.slip(part, message.clone(), format!("**** {message}"));
    }

    /// The same for a word in the want list of this item.
    fn warn_in(&mut self, id: ItemId, word: &str, message: String) -> Option<&mut Note> {
        let item = self.list.item(id);
        let user = if item.has_user { format!("({}) ", self.list.users[item.owner as usize]) } else { String::new() };
        let posted = format!("**** {user}{}: {message}", item.name);
        self.slip(word, message, posted)
    }

    fn folded(&self, name: &'t str) -> Cow<'t, str> {
        let is_folded =
            self.is_case_sensitive || name.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_lowercase());
        if is_folded { name.into() } else { name.to_uppercase().into() }
    }

    fn line(&mut self, line: &'t str) {
        match line.as_bytes() {
            [b'#', b'!', ..] if self.official.is_some() || !self.wanted.is_empty() => {
                self.error(line, "options must stand before the official names and the want lists");
            }
            [b'#', b'!', ..] => {
                for word in line[2..].split_whitespace() {
                    self.list.options.add(word, self.span(word), &mut self.tally);
                }
                self.has_cash = self.list.options.has_cash();
                self.is_case_sensitive = self.list.options.has("CASE-SENSITIVE");
                self.hides_errors = self.list.options.has("HIDE-ERRORS") && !self.hides_nothing;
            }
            [b'#', b'+', ..] => self.list.posting.notices.push(line.to_owned()),
            [] | [b'#', ..] => {}
            _ if line.eq_ignore_ascii_case("!BEGIN-OFFICIAL-NAMES") => {
                if self.official.is_some() || !self.wanted.is_empty() {
                    self.error(line, "the official names must stand once, before the want lists");
                }
                (self.official, self.open_names) = (Some(FxHashMap::default()), Some(line));
            }
            _ if line.eq_ignore_ascii_case("!END-OFFICIAL-NAMES") => {
                if self.open_names.take().is_none() {
                    self.error(line, "no !BEGIN-OFFICIAL-NAMES stands before this");
                }
            }
            _ if self.open_names.is_some() => self.official_name(line),
            _ => {
                self.list.posting.written.extend([line, "\n"]);
                if let Err(message) = self.want_list(line) {
                    self.error(line, message);
                }
            }
        }
    }

    /// What follows the name is a description.
    fn official_name(&mut self, line: &'t str) {
        let name = line.split(|c: char| c == ':' || c.is_whitespace()).next().unwrap_or(line);
        if name.is_empty() || name.starts_with('%') || name.contains('#') {
            return self.error(line, "an official name can't be empty, start with `%` or hold `#`");
        }
        let folded = self.folded(name);
        let official = self.official.get_or_insert_default();
        if official.contains_key(&folded) {
            return self.warn(name, format!("the official name {name} is listed twice"));
        }
        official.insert(folded, official.len());
    }

    fn want_list(&mut self, line: &'t str) -> Result<(), &'static str> {
        let (user, rest) = match line.strip_prefix('(') {
            Some(rest) => {
                rest.split_once(')').map(|(user, rest)| (Some(user), rest)).ok_or("the user's name lacks its `)`")?
            }
            None if self.list.options.has("REQUIRE-USERNAMES") => {
                return Err("this want list has no user name, and REQUIRE-USERNAMES is set");
            }
            None => (None, line),
        };
        if user.is_some_and(|user| user.trim().is_empty() || user.contains('(')) {
            return Err("a user's name can't be empty or hold `(`");
        }
        if rest.bytes().any(|byte| matches!(byte, b'(' | b')' | b'#')) {
            return Err("parentheses stand only round the user's name, and a comment has a line of its own");
        }
        let rest = rest.trim_start();
        let (name, wanted) = match rest.split_once(':') {
            Some((_, wanted)) if wanted.contains(':') => return Err("a want list has at most one colon"),
            Some((name, wanted)) => (name.trim_end(), wanted),
            None => {
                match (self.list.options.has("REQUIRE-COLONS"), self.list.options.is_for_oz()) {
                    (true, false) => return Err("this want list has no colon, and REQUIRE-COLONS is set"),
                    (true, true) => {
                        self.warn(line, "this want list has no colon, so its first word is the item".into())
                    }
                    (false, _) => {}
                }
                rest.split_at(rest.find(|c: char| c == ';' || c.is_whitespace()).unwrap_or(rest.len()))
            }
        };
        if name.is_empty() || name.contains(|c: char| c == ';' || c.is_whitespace()) {
            return Err("a want list starts with exactly one item, the one that is offered");
        }
        match name.eq_ignore_ascii_case("LIMIT") && (self.has_cash || wanted.trim_start().starts_with('$')) {
            true if self.has_cash => return self.add_limit(user, name, wanted.trim()),
            true => self.warn(name, "without the option CASH, LIMIT and amounts such as $20 are ordinary items".into()),
            false => {}
        }
        self.add_item(user, name, wanted);
        Ok(())
    }

    /// A limit that is misread could cost its owner money, so it is an error and no slip.
    fn add_limit(&mut self, user: Option<&'t str>, name: &'t str, written: &str) -> Result<(), &'static str> {
        let user = self.folded(user.ok_or("a LIMIT needs a user name")?);
        let limit = Currency::default().parse(written).map_err(|_| "a LIMIT is one amount, such as $50 or $12.50")?;
        if self.limits.insert(user, limit).is_some() {
            self.warn(name, "this LIMIT replaces the user's earlier one".into());
        }
        Ok(())
    }

    /// In a list with cash, the amount of a word such as `$20`, or why it is none.
    fn amount(&self, word: &str) -> Option<Result<Amount, String>> {
        (self.has_cash && word.starts_with('$')).then(|| match Currency::default().parse(word) {
            Ok(0) => Err("an amount must be above 0".to_owned()),
            other => other.map_err(|error| error.to_string()),
        })
    }

    fn add_item(&mut self, user: Option<&'t str>, name: &'t str, wanted: &'t str) {
        let (is_dummy, folded, id) = (name.starts_with('%'), self.folded(name), self.list.items.len() as ItemId);
        let owner_key = (user.map_or_else(|| folded.clone(), |user| self.folded(user)), user.is_some());
        let owner = self.owners.get(&owner_key).copied();
        let bid = self.amount(name);
        let why_not = match (is_dummy, &self.official) {
            _ if bid.is_some() && user.is_none() => Some("a bid needs a user name"),
            _ if bid.is_some() => bid.iter().find_map(|it| it.as_ref().err()).map(String::as_str),
            (true, _) if user.is_none() => Some("a dummy item needs a user name"),
            (true, _) if !self.list.options.allows_dummies() => Some("dummy items need the option ALLOW-DUMMIES"),
            (true, _) => {
                owner.filter(|&it| self.dummies.contains_key(&(it, folded.clone()))).map(|_| "it has one already")
            }
            (false, Some(official)) if !official.contains_key(&folded) => Some("it isn't an official name"),
            (false, _) => self.real.contains_key(&folded).then_some("it has one already"),
        };
        if let Some(why_not) = why_not {
            return self.warn(name, format!("this want list for {name} is left out: {why_not}"));
        }
        let owner = owner.unwrap_or_else(|| {
            self.list.users.push(owner_key.0.to_string());
            *self.owners.entry(owner_key).or_insert(self.list.users.len() as Owner - 1)
        });
        let (has_user, span, bid) = (user.is_some(), self.span(name), bid.and_then(Result::ok));
        self.list.items.push(Item {
            name: folded.to_string(),
            owner,
            has_user,
            is_dummy,
            wants: Vec::new(),
            span,
            bid,
            ask: None,
        });
        self.wanted.push(wanted);
        match is_dummy {
            _ if bid.is_some() => None,
            true => self.dummies.insert((owner, folded), id),
            false => self.real.insert(folded, id),
        };
    }

    fn finish(mut self) -> (WantList, Tally) {
        if let Some(line) = self.open_names {
            self.error(line, "the official names have no !END-OFFICIAL-NAMES");
        }
        // After an error, an item may be unknown only because its line wasn't understood.
        if self.tally.errors() > 0 {
            return (WantList::default(), self.tally);
        }
        self.list.limits = vec![0; self.list.users.len()];
        for (owner, bid) in self.list.items.iter().filter_map(|item| Some((item.owner as usize, item.bid?))) {
            let stated = self.limits.get(&self.list.users[owner][..]).copied();
            self.list.limits[owner] = stated.unwrap_or(bid.max(self.list.limits[owner]));
        }
        let by_nobody = vec![ItemId::MAX; self.wanted.len()];
        let mut seen = Seen { wanted_by: by_nobody.clone(), warned_in: by_nobody, unknown: FxHashMap::default() };
        for id in self.list.ids() {
            self.list.items[id as usize].wants = self.wants(id, &mut seen);
        }
        let mut unknown: Vec<_> = seen.unknown.into_iter().collect();
        unknown.sort_by_key(|(_, (first, _))| first.as_ptr());
        for (name, (first, count)) in unknown {
            let message = format!("the item {first} is unknown, and is left out of {}", counted(count, "want list"));
            self.slip(first, message, format!("*** Unknown item {name} ({})", counted(count, "occurrence")));
        }
        self.list.posting.slips.sort();
        let mut missing: Vec<_> =
            self.official.iter().flatten().filter(|(name, _)| !self.real.contains_key(*name)).collect();
        missing.sort_by_key(|(_, position)| **position);
        self.list.missing = missing.into_iter().map(|(name, _)| name.to_string()).collect();
        if let Some(dearest) = self.list.too_dear() {
            let note = self
                .tally
                .error(self.list.item(dearest).span.clone(), "the priorities are too large to add up exactly");
            note.help("lower SMALL-STEP, BIG-STEP, NONTRADE-COST or the explicit priorities");
        }
        (self.list, self.tally)
    }

    /// A want that is left out takes no rank, unless it is an official item whose owner has sent no list.
    fn wants(&mut self, id: ItemId, seen: &mut Seen<'t>) -> Vec<Want> {
        let (owner, is_real, mut ask) = (self.list.item(id).owner, self.list.item(id).is_real(), None);
        let (small_step, big_step, priorities) =
            (self.list.options.small_step, self.list.options.big_step, self.list.options.priorities);
        let shows_repeats = self.hides_nothing || !self.list.options.has("HIDE-REPEATS");
        let (mut wants, mut rank) = (Vec::new(), 1_u64);
        for group in self.wanted[id as usize].split(';') {
            for word in group.split_whitespace() {
                let Some(name) = self.without_priority(id, word, &mut rank) else { continue };
                if let Some(amount) = self.amount(name) {
                    let why_not = match amount {
                        Ok(_) if !is_real => "only an item can ask for money".to_owned(),
                        Ok(_) if ask.is_some() => "this item has a price already".to_owned(),
                        Ok(price) => {
                            (ask, rank) = (Some(Ask { price, cost: rank }), rank.saturating_add(small_step));
                            continue;
                        }
                        Err(fault) => fault,
                    };
                    self.warn_in(id, name, format!("{name} is left out: {why_not}"));
                    continue;
                }
                let folded = self.folded(name);
                let found = if name.starts_with('%') {
                    self.dummies.get(&(owner, folded.clone()))
                } else {
                    self.real.get(&folded)
                };
                let Some(&item) = found else {
                    if self.official.as_ref().is_some_and(|official| official.contains_key(&folded)) {
                        rank = rank.saturating_add(small_step);
                    } else {
                        seen.unknown.entry(folded).or_insert((name, 0)).1 += 1;
                    }
                    continue;
                };
                let (why_not, is_repeat) = if item == id {
                    ("is on its own want list", false)
                } else if seen.wanted_by[item as usize] == id {
                    ("is repeated in this want list", true)
                } else if !name.starts_with('%') && self.list.item(item).owner == owner {
                    ("is this user's own item", false)
                } else {
                    seen.wanted_by[item as usize] = id;
                    wants.push(Want { item, cost: rank });
                    rank = rank.saturating_add(small_step);
                    continue;
                };
                if (shows_repeats || !is_repeat) && std::mem::replace(&mut seen.warned_in[item as usize], id) != id {
                    self.warn_in(id, name, format!("{name} {why_not}")).map(Note::minor);
                }
            }
            rank = rank.saturating_add(big_step);
        }
        let count = wants.len() + usize::from(ask.is_some());
        self.list.items[id as usize].ask = ask.map(|it| Ask { cost: priorities.cost(it.cost, count), ..it });
        for want in &mut wants {
            want.cost = if is_real { priorities.cost(want.cost, count) } else { 0 };
        }
        wants
    }

    /// The name in `NAME` or `NAME=priority`. The priority becomes the rank.
    fn without_priority(&mut self, id: ItemId, word: &'t str, rank: &mut u64) -> Option<&'t str> {
        let Some((name, priority)) = word.split_once('=') else { return Some(word) };
        let why_not = match priority.parse() {
            _ if self.list.options.priorities != Priorities::Explicit => "`=` needs the option EXPLICIT-PRIORITIES",
            Ok(priority @ 1..) if !name.is_empty() => {
                *rank = priority;
                return Some(name);
            }
            _ => "a priority is a whole number from 1 up, as in CATAN=5",
        };
        self.warn_in(id, word, format!("{word} is left out: {why_not}"));
        None
    }
}

struct Seen<'t> {
    /// For each item, the last one whose list has named it.
    wanted_by: Vec<ItemId>,
    /// For each item, the last one whose list has had a warning for naming it.
    warned_in: Vec<ItemId>,
    /// Each unknown name's first occurrence, and how many there are.
    unknown: FxHashMap<Cow<'t, str>, (&'t str, usize)>,
}
