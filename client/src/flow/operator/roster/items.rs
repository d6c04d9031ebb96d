//! Adds a want list's items to a roster, each for the player whom the list names as its owner.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use muac_chain::Account;
use muac_prover::UserId;
use muac_prover::text::Source;

use super::table::{Subject, Table};
use super::{Listed, Roster, RosterFault, Row};
use crate::Error;
use crate::flow::moderator::trade::names::find_listed;
use crate::flow::{Trade, TradeError, is_want_list};
use crate::report::OperatorWarning;
use crate::vault::usage::Usage;

impl Roster {
    /// Whether the file is a want list, and no table of players.
    pub fn takes_as_want_list(path: &Path, bytes: &[u8]) -> bool {
        let is_csv = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("csv"));
        // A table may have a title with a colon, and looks like a want list without one.
        let has_header = || {
            Source::decode("", bytes.to_vec())
                .is_ok_and(|it| !matches!(Table::find(it.text(), Subject::Players), Err((_, RosterFault::NoHeader))))
        };
        let has_users = || {
            bytes
                .split(|&byte| byte == b'\n')
                .any(|line| line.trim_ascii_start().starts_with(b"(") && line.contains(&b':'))
        };
        !is_csv && is_want_list(path, bytes) && (has_users() || !has_header())
    }

    /// Adds one card for each item, after the tables of players have been read. The item of a user who has no row only
    /// gets its name, which the others' rules need.
    pub fn add_items(&mut self, trade: &Trade) -> Result<(), Error> {
        let (list, mut players) = (trade.market(), BTreeMap::<UserId, Row>::new());
        if self.rows.is_empty() {
            return Err(TradeError::NoPlayers.into());
        }
        for (user, row) in self.rows.iter().filter_map(|row| Some((find_listed(list, &row.player)?, row))) {
            let first = players.entry(user).or_insert_with(|| row.clone());
            if first.player != row.player {
                let [one, other, user] = [&first.player, &row.player, list.user_name(user)].map(str::to_owned);
                return Err(TradeError::TwoPlayers(one, other, user).into());
            }
        }
        for (&user, row) in &players {
            let card = |&(item, _): &(_, u32)| Some((list.resource_name(item).to_owned(), 1));
            self.rows.extend(list.holdings(user).iter().map(|it| Row { cards: card(it), fact: None, ..row.clone() }));
            let rules = list.rules(user).iter().filter_map(|(id, _)| list.full_rule(user, *id));
            self.listed.push(Listed {
                name: list.user_name(user).to_owned(),
                player: row.player.clone(),
                items: list.holdings(user).iter().map(|it| list.resource_name(it.0).to_owned()).collect(),
                limit: list.currency().number(list.balance(user)),
                rules: rules.map(|rule| Usage::rule(&rule.map_accounts(|_| Account([0; 32])))).sum(),
            });
        }
        self.has_cash |= list.has_money();
        let known: BTreeSet<String> = self.items.iter().cloned().collect();
        self.items
            .extend(list.resources().map(|item| list.resource_name(item).to_owned()).filter(|it| !known.contains(it)));
        let absent = list.users().filter(|user| !players.contains_key(user));
        let users: Vec<String> = absent.map(|user| list.user_name(user).to_owned()).collect();
        self.warnings.extend((!users.is_empty()).then_some(OperatorWarning::UsersWithoutRow { users }));
        Ok(())
    }
}
