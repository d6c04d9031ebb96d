//! What a column holds, by the words of its heading.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Player,
    Address,
    Card,
    Count,
    Fact,
    With,
}

/// Words that add nothing to a heading, as in "Player's name" or "Address (SS58)".
const FILLERS: [&str; 14] = [
    "s",
    "the",
    "your",
    "of",
    "to",
    "name",
    "names",
    "ss",
    "polkadot",
    "substrate",
    "kusama",
    "public",
    "mint",
    "optional",
];

impl Column {
    pub fn named(heading: &str) -> Option<Self> {
        let words = words(heading);
        let telling = words.iter().filter(|word| !FILLERS.contains(&word.as_str()));
        // One unknown word makes it another column: "Email address" and "Card price" aren't ours.
        let meanings: Vec<Self> = telling.map(|word| Self::of_word(word)).collect::<Option<_>>()?;
        let is_a_name = words.iter().any(|word| word.starts_with("name"));
        match meanings[..] {
            [] => is_a_name.then_some(Self::Player),
            [Self::Address] if is_a_name => None,
            // A card's number is as likely its place in a series.
            [Self::Card | Self::Player, Self::Count] if words.last().is_some_and(|it| it.starts_with("num")) => None,
            [only] => Some(only),
            [Self::Player | Self::Address, Self::Address] => Some(Self::Address),
            [Self::Card | Self::Count, Self::Count] | [Self::Count, Self::Card] => Some(Self::Count),
            _ => None,
        }
        .filter(|_| !matches!(&words[..], [only] if only.starts_with("num")))
    }

    /// The same in a list of one player's cards, where a bare "Name" is the card's.
    pub fn among_cards(heading: &str) -> Option<Self> {
        if is_bare_name(heading) { Some(Self::Card) } else { Self::named(heading) }
    }

    fn of_word(word: &str) -> Option<Self> {
        Some(match word {
            "player" | "players" | "user" | "users" | "username" | "participant" => Self::Player,
            "address" | "addresses" | "addr" | "account" | "wallet" => Self::Address,
            "card" | "cards" | "resource" | "resources" | "item" | "items" => Self::Card,
            "count" | "quantity" | "qty" | "amount" | "copies" | "number" | "num" => Self::Count,
            "fact" | "facts" | "predicate" => Self::Fact,
            "with" => Self::With,
            _ => return None,
        })
    }
}

/// Whether the heading announces a name, and doesn't say whose.
pub(super) fn is_bare_name(heading: &str) -> bool {
    matches!(&words(heading)[..], [only] if only == "name" || only == "names")
}

/// In lower case, without digits, and split at a capital too: "walletAddress 2" has "wallet" and "address".
fn words(heading: &str) -> Vec<String> {
    let (mut spaced, mut follows_small) = (String::new(), false);
    for letter in heading.chars() {
        spaced.extend((follows_small && letter.is_uppercase()).then_some(' '));
        spaced.extend(letter.to_lowercase());
        follows_small = letter.is_lowercase();
    }
    // A number sign makes "Card #" a column of ids.
    spaced.split(|it: char| !it.is_alphabetic() && it != '#').filter(|it| !it.is_empty()).map(Into::into).collect()
}

#[cfg(test)]
mod tests {
    use super::Column::{self, *};

    #[test]
    fn a_heading_is_read_by_all_its_words() {
        let expected = [
            (Some(Player), &["Name", "Player's name", "user_name", "PLAYER:"][..]),
            (
                Some(Address),
                &["Wallet address", "walletAddress", "Address (SS58)", "Player wallet", "Polkadot address"],
            ),
            (Some(Card), &["Card name", "Item", "Card(s)", "Cards to mint"]),
            (Some(Count), &["Qty.", "Number of copies", "Card count", "Number of cards"]),
            (Some(With), &["with 2"]),
            (None, &["Email address", "Card price", "Card #", "Card number", "Number", "Account name", "Notes", ""]),
        ];
        for (column, headings) in expected {
            headings.iter().for_each(|heading| assert_eq!(Column::named(heading), column, "{heading}"));
        }
    }
}
