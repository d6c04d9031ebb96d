//! A want list's result, and its text in the layout that moderators post.

use std::collections::BTreeMap;
use std::time::Duration;

use unicode_width::UnicodeWidthStr;

use super::assignment::{Assignment, Figures};
use super::list::{ItemId, WantList};
use super::posting::{Posting, checksum};
use crate::{Amount, Currency};

/// The loops of a want list.
#[derive(Clone, Debug)]
pub struct Results {
    list: WantList,
    /// Without dummies, the longest first. Each item receives the next.
    loops: Vec<Vec<ItemId>>,
    figures: Figures,
    is_optimal: bool,
    at_most: usize,
    elapsed: Duration,
}

/// One item or one payment changing hands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trade<'r> {
    /// Its owner.
    pub giver: &'r str,
    /// The item.
    pub item: &'r str,
    /// Who gets it.
    pub receiver: &'r str,
    /// For a payment, its amount in the default [`Currency`]. Its `item` is then such as `$12.5`.
    pub amount: Option<Amount>,
}

impl Results {
    pub(super) fn new(
        mut list: WantList,
        result: &Assignment,
        is_optimal: bool,
        at_most: usize,
        elapsed: Duration,
    ) -> Self {
        // From here on, a bid is the payment that it makes.
        for bid in list.ids().filter(|&it| result.trades(it)) {
            if let Some(ask) = list.item(bid).bid.and(list.item(result.receiver[bid as usize]).ask) {
                let item = &mut list.items[bid as usize];
                (item.bid, item.name) = (Some(ask.price), Currency::default().words(ask.price));
            }
        }
        let mut loops = result.loops();
        for items in &mut loops {
            items.retain(|&item| !list.item(item).is_dummy);
        }
        loops.retain(|items| !items.is_empty());
        loops.sort_by_key(|items| std::cmp::Reverse(items.len()));
        Self { figures: list.figures(result), list, loops, is_optimal, at_most, elapsed }
    }

    /// Each loop's trades, the longest loop first.
    pub fn loops(&self) -> impl Iterator<Item = impl Iterator<Item = Trade<'_>>> {
        let trade = |(receiver, item)| Trade {
            giver: self.owner(item),
            item: &self.list.item(item).name,
            receiver: self.owner(receiver),
            amount: self.list.item(item).bid,
        };
        self.loops.iter().map(move |items| pairs(items).map(trade))
    }

    /// The sum of the priorities of the wants that are met.
    pub fn cost(&self) -> u64 {
        self.figures.cost
    }

    /// Whether it is proved that no result is better in trades, then in cost, and then in users.
    pub fn is_optimal(&self) -> bool {
        self.is_optimal
    }

    /// It is proved that no result has more trades than this.
    pub fn at_most(&self) -> usize {
        self.at_most
    }

    /// Every user of the list, trading or not.
    pub fn users(&self) -> impl Iterator<Item = &str> {
        self.list.users.iter().map(String::as_str)
    }

    /// The list's name for a user, however its capitals are typed where those don't count.
    pub fn user(&self, name: &str) -> Option<&str> {
        let name = name.strip_prefix('(').and_then(|it| it.strip_suffix(')')).unwrap_or(name);
        let name = if self.list.options.has("CASE-SENSITIVE") { name.to_owned() } else { name.to_uppercase() };
        self.users().find(|user| *user == name)
    }

    /// The result in the layout of TradeMaximizer: the loops, the item summary and the figures, as the list's options ask.
    pub fn lines(&self) -> Vec<String> {
        let mut lines: Vec<String> = self.options_line().into_iter().flat_map(|line| [line, String::new()]).collect();
        lines.extend(self.trade_lines());
        lines.extend(self.figure_lines());
        lines
    }

    /// The same with what the OLWLG's program adds: the list's `#+` lines, its slips, the users who trade and two
    /// checksums.
    pub fn posted_lines(&self) -> Vec<String> {
        let Posting { notices, slips, .. } = &self.list.posting;
        let mut lines = notices.clone();
        lines.extend(self.options_line());
        lines.push(format!("Input Checksum: {}", self.list.posting.checksum(self.list.options.has("CASE-SENSITIVE"))));
        lines.extend((!slips.is_empty()).then(|| "ERRORS:".to_owned()));
        lines.extend(slips.iter().cloned());
        lines.extend([String::new(), format!("[ users trading = {} ]", self.figures.users)]);
        lines.extend(self.trade_lines());
        lines.extend([format!("Results Checksum: {}", self.checksum()), String::new()]);
        lines.extend(self.figure_lines());
        lines
    }

    /// It depends on who receives what, and not on the order of the loops.
    fn checksum(&self) -> String {
        let line = |(receiver, sender)| format!("{} receives {}", self.shown(receiver), self.shown(sender));
        let mut trades: Vec<String> = self.loops.iter().flat_map(|items| pairs(items)).map(line).collect();
        trades.sort();
        checksum(trades)
    }

    fn options_line(&self) -> Option<String> {
        let written = &self.list.options.written;
        (!written.is_empty()).then(|| format!("Options: {}", written.join(" ")))
    }

    fn trade_lines(&self) -> Vec<String> {
        let (options, trades, width) = (&self.list.options, self.figures.trades, self.width(|_| true));
        let mut lines = Vec::new();
        if options.has("SHOW-MISSING") && !self.list.missing.is_empty() {
            lines.extend(
                self.list.missing.iter().map(|name| format!("**** Missing want list for official name {name}")),
            );
            lines.push(String::new());
        }
        if !options.has("HIDE-LOOPS") {
            lines.extend([format!("TRADE LOOPS ({trades} total trades):"), String::new()]);
            for items in &self.loops {
                lines.extend(pairs(items).map(|(receiver, sender)| {
                    format!("{} receives {}", self.padded(receiver, width), self.shown(sender))
                }));
                lines.push(String::new());
            }
        }
        if !options.has("HIDE-SUMMARY") {
            lines.extend([format!("ITEM SUMMARY ({trades} total trades):"), String::new()]);
            lines.extend(self.summary(|_| true, !options.has("HIDE-NONTRADES"), width));
            lines.push(String::new());
        }
        let totals = self.totals(|_| true);
        if !totals.is_empty() {
            lines.extend(["CASH SUMMARY:".to_owned(), String::new()].into_iter().chain(totals).chain([String::new()]));
        }
        lines
    }

    /// What each of these users pays and is paid in all.
    fn totals(&self, is_listed: impl Fn(&str) -> bool) -> Vec<String> {
        let mut totals: BTreeMap<&str, [Amount; 2]> = BTreeMap::new();
        for (trade, amount) in self.loops().flatten().filter_map(|it| Some((it, it.amount?))) {
            for (side, user) in [trade.giver, trade.receiver].into_iter().enumerate().filter(|it| is_listed(it.1)) {
                let total = &mut totals.entry(user).or_default()[side];
                *total = total.saturating_add(amount);
            }
        }
        let words = |amount| Currency::default().words(amount);
        totals
            .into_iter()
            .map(|(user, [pays, gets])| format!("({user}) pays {} and is paid {}", words(pays), words(gets)))
            .collect()
    }

    /// One user's lines of the item summary. `user` is the list's [name](Self::user) for them.
    pub fn lines_of(&self, user: &str) -> Vec<String> {
        let is_theirs = |item| self.owner(item) == user;
        [self.summary(is_theirs, true, self.width(is_theirs)), self.totals(|it| it == user)].concat()
    }

    fn owner(&self, item: ItemId) -> &str {
        &self.list.users[self.list.item(item).owner as usize]
    }

    fn listed_items(&self) -> impl Iterator<Item = ItemId> {
        self.list.ids().filter(|&item| !self.list.item(item).is_dummy)
    }

    fn shown(&self, id: ItemId) -> String {
        let item = self.list.item(id);
        match (item.has_user, self.list.options.has("SORT-BY-ITEM")) {
            (false, _) => item.name.clone(),
            (true, true) => format!("{} ({})", item.name, self.owner(id)),
            (true, false) => format!("({}) {}", self.owner(id), item.name),
        }
    }

    fn width(&self, is_listed: impl Fn(ItemId) -> bool) -> usize {
        self.listed_items().filter(|&item| is_listed(item)).map(|item| self.shown(item).width()).max().unwrap_or(0)
    }

    fn padded(&self, item: ItemId, width: usize) -> String {
        let shown = self.shown(item);
        let padding = " ".repeat(width.saturating_sub(shown.width()));
        shown + &padding
    }

    fn summary(&self, is_listed: impl Fn(ItemId) -> bool, with_nontrades: bool, width: usize) -> Vec<String> {
        let mut partners = vec![None; self.list.items.len()];
        for items in &self.loops {
            let neighbours = |at: usize| (items[(at + 1) % items.len()], items[(at + items.len() - 1) % items.len()]);
            for (at, &item) in items.iter().enumerate() {
                partners[item as usize] = Some(neighbours(at));
            }
        }
        let line = |item: ItemId| match partners[item as usize] {
            Some((sender, receiver)) => Some(format!(
                "{} receives {} and sends to {}",
                self.padded(item, width),
                self.padded(sender, width),
                self.shown(receiver)
            )),
            None => (with_nontrades && self.list.item(item).is_real())
                .then(|| format!("{}             does not trade", self.padded(item, width))),
        };
        let mut lines: Vec<String> = self.listed_items().filter(|&item| is_listed(item)).filter_map(line).collect();
        lines.sort();
        lines
    }

    fn figure_lines(&self) -> Vec<String> {
        let (Figures { trades, cost, users }, items, options) =
            (self.figures, self.list.item_count(), &self.list.options);
        let share = if items == 0 { String::new() } else { format!(" ({:.1}%)", 100.0 * trades as f64 / items as f64) };
        let mut lines = vec![format!("Num trades  = {trades} of {items} items{share}")];
        if !options.has("HIDE-STATS") {
            let average =
                if trades == 0 { String::new() } else { format!(" (avg {:.2})", cost as f64 / trades as f64) };
            let sizes = || self.loops.iter().map(Vec::len);
            lines.extend([
                format!("Total cost  = {cost}{average}"),
                format!("Num groups  = {}", self.loops.len()),
                format!("Group sizes ={}", sizes().map(|size| format!(" {size}")).collect::<String>()),
                format!("Sum squares = {}", sizes().map(|size| size * size).sum::<usize>()),
                format!("Users trading = {users} of {}", self.list.users.len()),
            ]);
        }
        if options.has_cash() {
            lines.push(match self.at_most {
                _ if self.is_optimal => "Proved best = trades, cost and users".to_owned(),
                most if most == trades => "Proved best = trades, but not cost or users".to_owned(),
                most => format!("Proved best = nothing; at most {most} trades are possible"),
            });
        }
        lines
            .extend(options.has("SHOW-ELAPSED-TIME").then(|| format!("Elapsed time = {}ms", self.elapsed.as_millis())));
        lines
    }
}

/// Each item of a loop with the one that it receives.
fn pairs(items: &[ItemId]) -> impl Iterator<Item = (ItemId, ItemId)> {
    items.iter().copied().zip(items.iter().copied().cycle().skip(1))
}
