//! Looks at a roster's new names and addresses before they become permanent. A name that is known is never doubted.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::Account;
use muac_prover::Market;

use super::{Roster, RosterError, RosterFault, Row};
use crate::local::Directory;

/// What people type where they have nothing to say, and the label of a spreadsheet's last row.
const PLACEHOLDERS: [&str; 16] = [
    "n/a",
    "na",
    "none",
    "null",
    "nan",
    "nothing",
    "tbd",
    "tba",
    "unknown",
    "yes",
    "no",
    "true",
    "false",
    "total",
    "grand total",
    "subtotal",
];
/// These stand in many a single name, such as "Fire & Ice", so they count only between two known ones.
const WEAK_SEPARATORS: [&str; 4] = [" and ", "&", "+", "/"];

/// The names of one kind: players, cards or predicates.
struct Names<'n> {
    known: BTreeSet<&'n str>,
    /// The first name of each [`plain`] spelling, among the known ones and then the roster's.
    spellings: BTreeMap<String, &'n str>,
}

impl Roster {
    pub(in crate::flow) fn check_doubts(&self, market: &Market, directory: &Directory) -> Result<(), RosterError> {
        let rows = || self.rows.iter();
        // A player who comes with an address gets their cards, however odd the name.
        let addressed = rows().filter(|row| row.address.is_some()).map(|row| row.player.as_str());
        let players = Names::new(directory.names().chain(addressed), rows().flat_map(Row::users));
        let cards = Names::new(
            market.cards().map(|it| market.resource_name(it)).chain(self.items.iter().map(String::as_str)),
            rows().flat_map(Row::card),
        );
        let predicates =
            Names::new(market.predicates().map(|it| market.predicate_name(it)), rows().flat_map(Row::predicate));
        let mut owners: BTreeMap<Account, &str> = BTreeMap::new();
        let mut faults = Vec::new();
        for row in rows() {
            let fault = shared_address(row, &mut owners, directory)
                .or_else(|| {
                    row.users().find_map(|it| players.doubt(it, false).filter(|_| it.parse::<Account>().is_err()))
                })
                .or_else(|| row.card().and_then(|it| cards.doubt(it, row.is_one_card).or_else(|| cards.count_in(it))))
                .or_else(|| row.predicate().and_then(|it| predicates.doubt(it, false)));
            faults.extend(fault.map(|fault| (row.place.clone(), fault)));
        }
        // Doubtful players are likeliest to be cards, so that comes first.
        let guesses = self.guesses.iter().filter(|guess| faults.iter().any(|it| it.0.file == guess.0.file));
        RosterError::unless_empty([guesses.cloned().collect(), faults].concat())
    }
}

/// Two names that the address book has for one address are one player, by the operator's own word.
fn shared_address<'r>(
    row: &'r Row,
    owners: &mut BTreeMap<Account, &'r str>,
    directory: &'r Directory,
) -> Option<RosterFault> {
    let is_new = |address: &Account| directory.account(&row.player) != Some(*address);
    let address = row.address.filter(is_new)?;
    let in_book = directory.name(address).filter(|name| directory.addresses.names.contains_key(*name));
    let other = *owners.entry(address).or_insert(in_book.unwrap_or(&row.player));
    (other != row.player).then(|| RosterFault::SharedAddress {
        player: row.player.clone(),
        other: other.into(),
        address,
    })
}

impl Row {
    fn users(&self) -> impl Iterator<Item = &str> {
        [&self.player].into_iter().chain(self.fact.iter().flat_map(|it| &it.1)).map(String::as_str)
    }

    fn card(&self) -> Option<&str> {
        self.cards.as_ref().map(|it| it.0.as_str())
    }

    fn predicate(&self) -> Option<&str> {
        self.fact.as_ref().map(|it| it.0.as_str())
    }
}

impl<'n> Names<'n> {
    fn new(known: impl Iterator<Item = &'n str>, listed: impl Iterator<Item = &'n str>) -> Self {
        let (known, mut spellings): (BTreeSet<&str>, _) = (known.collect(), BTreeMap::new());
        known.iter().copied().chain(listed).for_each(|name| _ = spellings.entry(plain(name)).or_insert(name));
        Self { known, spellings }
    }

    fn has(&self, name: &str) -> bool {
        self.spellings.contains_key(&plain(name))
    }

    /// A name that `is_one` by its column may hold a comma, as "Borin, the Bold" does.
    fn doubt(&self, written: &str, is_one: bool) -> Option<RosterFault> {
        if self.known.contains(written) {
            return None;
        }
        let (name, other) = (written.to_owned(), self.spellings[&plain(written)]);
        let joins_known =
            |separator: &&str| written.contains(separator) && written.split(separator).all(|it| self.has(it));
        if PLACEHOLDERS.contains(&written.to_lowercase().trim_end_matches(':'))
            || written.chars().all(|it| it.is_ascii_punctuation())
        {
            Some(RosterFault::Placeholder { name })
        } else if !is_one && (written.contains([',', ';', '|', '、', '，']) || WEAK_SEPARATORS.iter().any(joins_known))
        {
            Some(RosterFault::SeveralNames { name })
        } else {
            (other != written).then(|| RosterFault::OtherSpelling { name, other: other.to_owned() })
        }
    }

    /// "3x gem" and "gem (x3)" always count. "3 gem" does where there is a gem, since "7 Wonders" is a name.
    fn count_in(&self, name: &str) -> Option<RosterFault> {
        let spaced = name.to_lowercase().replace(['(', ')'], " ").replace('×', "x").replace(" x ", " x");
        let is_number = |word: &str| word.parse::<u32>().is_ok();
        let is_factor = |word: &str| word.strip_prefix('x').or(word.strip_suffix('x')).is_some_and(is_number);
        let leads_known = spaced.split_once(' ').is_some_and(|(first, rest)| {
            is_number(first)
                && [rest, rest.trim_end_matches('s'), rest.trim_start_matches('x')].iter().any(|it| self.has(it))
        });
        let has_count = match spaced.split_whitespace().collect::<Vec<_>>()[..] {
            [first, .., last] => is_factor(first) || is_factor(last) || leads_known,
            _ => false,
        };
        (has_count && !self.known.contains(name)).then(|| RosterFault::CountInName { name: name.to_owned() })
    }
}

/// The name without what people vary unawares: capitals, the width of letters, how words are joined, and a full stop.
fn plain(name: &str) -> String {
    const WIDE_OFFSET: u32 = '！' as u32 - '!' as u32;
    let narrow = |letter: char| match letter {
        '！'..='～' => char::from_u32(letter as u32 - WIDE_OFFSET).unwrap_or(letter),
        _ => letter,
    };
    let name = name.chars().map(narrow).collect::<String>().to_lowercase();
    name.trim_end_matches('.').split([' ', '_', '-']).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}
