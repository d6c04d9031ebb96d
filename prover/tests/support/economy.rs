//! Seeded card economies of any size, as market files, with the requests that their users would make.

use std::collections::BTreeMap;
use std::fmt::Write;

use fastrand::Rng;

/// The size of an economy, and the shares of its rules that have each form.
#[derive(Clone, Copy, Debug)]
pub struct Mix {
    pub users: usize,
    /// At least 6.
    pub cards: usize,
    pub cards_held: usize,
    pub rules: usize,
    /// Two cheaper cards for a dearer one, as the price and as the promise.
    pub two_prices: f64,
    pub bundles: f64,
    /// The price must come from the user who gets the card.
    pub tied: f64,
    /// The receiver must be in a guild.
    pub guarded: f64,
    /// The price goes to a friend of the owner.
    pub for_friends: f64,
    pub limited: f64,
    /// The price may be any of three cards.
    pub choices: f64,
    /// The owner misjudges the card's worth.
    pub misjudged: f64,
    /// The owner needn't hold the card.
    pub stale: f64,
}

/// A user, and the cards that they want.
pub type Wish = (String, Vec<String>);

impl Mix {
    /// People use bundles, several prices, guards and limits.
    pub const BAZAAR: Self = Self {
        users: 300,
        cards: 300,
        cards_held: 8,
        rules: 5,
        two_prices: 0.3,
        bundles: 0.3,
        tied: 0.33,
        guarded: 0.1,
        for_friends: 0.0,
        limited: 0.5,
        choices: 0.0,
        misjudged: 0.1,
        stale: 0.0,
    };

    /// Every form of rule is common, and some rules promise what their owners lack.
    pub const MOTLEY: Self = Self {
        two_prices: 0.4,
        bundles: 0.15,
        tied: 0.5,
        for_friends: 0.1,
        choices: 0.2,
        misjudged: 0.3,
        stale: 0.1,
        ..Self::BAZAAR
    };

    /// One card for one card.
    pub const SWAPS: Self = Self {
        cards: 500,
        two_prices: 0.0,
        bundles: 0.0,
        tied: 0.5,
        for_friends: 0.1,
        limited: 0.0,
        misjudged: 1.0,
        ..Self::BAZAAR
    };

    /// The market's text, and `each` requests of three kinds: for a card that the user's rules ask for, for two such
    /// cards, and for any card.
    pub fn generate(self, seed: u64, each: usize) -> (String, Vec<Wish>) {
        let mut dealer = Dealer { mix: self, rng: Rng::with_seed(seed) };
        let guild: Vec<String> = (0..self.users).filter(|_| dealer.chance(0.33)).map(|it| format!("'u{it}'")).collect();
        let pairs = (0..if self.for_friends > 0.0 { 3 * self.users } else { 0 }).map(|it| (it / 3, dealer.user()));
        let friends: Vec<String> = pairs.map(|(user, friend)| format!("['u{user}', 'u{friend}']")).collect();
        let mut text = format!("[context]\nguild = [{}]\nfriend = [{}]\n", guild.join(", "), friends.join(", "));
        let (asked, held): (Vec<_>, Vec<_>) = (0..self.users).map(|user| dealer.write_user(user, &mut text)).unzip();
        let wish = |number: usize| {
            let (user, other) = (dealer.user(), dealer.user());
            let cards = match number / each {
                0 => dealer.rng.choose_multiple(asked[user].iter().copied(), 1),
                1 => dealer.rng.choose_multiple(asked[user].iter().copied(), 2),
                _ => vec![held[other]],
            };
            (format!("u{user}"), cards.iter().map(|card| format!("c{card}")).collect())
        };
        (text, (0..3 * each).map(wish).collect())
    }
}

/// Half the cards are worth 1, a third 2, and a sixth 4.
fn worth(card: usize) -> u32 {
    [1, 2, 1, 4, 1, 2][card % 6]
}

struct Dealer {
    mix: Mix,
    rng: Rng,
}

impl Dealer {
    fn chance(&mut self, share: f64) -> bool {
        self.rng.f64() < share
    }

    fn user(&mut self) -> usize {
        self.rng.usize(..self.mix.users)
    }

    /// The first card is eleven times as common as the last.
    fn card(&mut self, wanted_worth: Option<u32>) -> usize {
        loop {
            let card = ((11_f64.powf(self.rng.f64()) - 1.0) / 10.0 * self.mix.cards as f64) as usize;
            if wanted_worth.is_none_or(|it| it == worth(card)) {
                return card;
            }
        }
    }

    /// Returns the cards that the user's rules ask for, and one that the user holds.
    fn write_user(&mut self, user: usize, text: &mut String) -> (Vec<usize>, usize) {
        let held: Vec<usize> = (0..self.mix.cards_held).map(|_| self.card(None)).collect();
        let mut counts = BTreeMap::new();
        held.iter().for_each(|card| *counts.entry(card).or_insert(0) += 1);
        let holds: Vec<String> = counts.iter().map(|(card, count)| format!("c{card} = {count}")).collect();
        writeln!(text, "[users.u{user}]\nholds = {{ {} }}\nrules = '''", holds.join(", ")).unwrap();
        let asked = (0..self.mix.rules).flat_map(|_| self.write_rule(&held, text)).collect();
        *text += "'''\n";
        (asked, held[0])
    }

    fn write_rule(&mut self, held: &[usize], text: &mut String) -> Vec<usize> {
        let (mix, given) = (self.mix, self.rng.choose_multiple(held.iter().copied(), 2));
        let first = if self.chance(mix.stale) { self.card(None) } else { given[0] };
        let value = if self.chance(mix.misjudged) { 1 << self.rng.u32(..3) } else { worth(first) };
        let form = self.rng.f64();
        write!(text, "Gives(Me, c{first}, u)").unwrap();
        let asked = if form < mix.two_prices && value > 1 {
            vec![self.card(Some(value / 2)), self.card(Some(value / 2))]
        } else if 1.0 - form <= mix.bundles && value < 4 && worth(given[1]) <= value {
            write!(text, ", Gives(Me, c{}, u)", given[1]).unwrap();
            vec![self.card(Some(2 * value))]
        } else {
            vec![self.card(Some(value))]
        };
        let (payer, payee) =
            (if self.chance(mix.tied) { "u" } else { "v" }, if self.chance(mix.for_friends) { "f" } else { "Me" });
        write!(text, " :- Gives({payer}, c{}", asked[0]).unwrap();
        for _ in 0..if self.chance(mix.choices) { 2 } else { 0 } {
            write!(text, " | c{}", self.card(Some(worth(asked[0])))).unwrap();
        }
        write!(text, ", {payee})").unwrap();
        asked[1..].iter().for_each(|card| write!(text, ", Gives(w, c{card}, Me)").unwrap());
        *text += match (self.chance(mix.guarded), payee == "f") {
            (true, true) => " with guild(u), friend(Me, f)",
            (true, false) => " with guild(u)",
            (false, true) => " with friend(Me, f)",
            (false, false) => "",
        };
        *text += if self.chance(mix.limited) { " limit 1\n" } else { "\n" };
        asked
    }
}
