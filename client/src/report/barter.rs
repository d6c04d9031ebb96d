//! A rule in a shop's words, which are simpler than the prover's, and have the shop's own titles.

use muac_prover::text::{listed, printable};
use muac_prover::{FullRule, Market, until_in_words};
use muac_verifier::{Guard, PredicateId, ResourceKind, Rule, Term};

use super::words::{by_name, short_name};

/// A list of choices that is longer by two or more names only this many.
const CHOICES_NAMED: usize = 5;
const ORDINALS: [&str; 6] = ["first", "second", "third", "fourth", "fifth", "sixth"];

/// What a rule gives, for what, and on which conditions. Every rule has one.
#[derive(Clone, Debug)]
pub struct Barter {
    owner: Party,
    gives: Vec<(Lot, Party)>,
    gets: Vec<Price>,
    conditions: Vec<Condition>,
    limit: Option<u32>,
    until: Option<String>,
}

/// So many of one of the cards, or else an amount.
#[derive(Clone, Debug)]
struct Lot {
    count: u16,
    cards: Vec<(String, ResourceKind)>,
    amounts: Vec<String>,
}

#[derive(Clone, Debug)]
struct Price {
    lot: Lot,
    /// `None` for the owner.
    receiver: Option<Party>,
    giver: Party,
}

/// A guard that isn't said with its party already.
#[derive(Clone, Debug)]
enum Condition {
    Marked(Vec<Party>, String),
    Signs(Party),
}

/// One mention of somebody.
#[derive(Clone, Debug)]
enum Party {
    You,
    Named(String),
    /// Anyone for whom these predicates hold, and whom the sentence mentions just once.
    Anyone(Vec<String>),
    /// Whoever receives the rule's one head, where nobody else is mentioned.
    Receiver,
    /// The same as `Anyone` for one who comes up again, with their number if there are several such.
    Introduced(Option<usize>, Vec<String>),
    Again(Option<usize>),
}

/// Hands out a rule's parties in the order in which the sentence mentions them.
struct Cast<'r, A> {
    market: &'r Market,
    rule: &'r Rule<A>,
    owner: Party,
    named: Vec<String>,
    /// The variables that need a name of their own.
    tied: Vec<Term>,
    mentioned: Vec<Term>,
    has_one_partner: bool,
}

fn atom_terms<A>(rule: &Rule<A>) -> impl Iterator<Item = Term> {
    rule.heads.iter().map(|it| it.receiver).chain(rule.prices.iter().flat_map(|it| [it.receiver, it.giver]))
}

/// Whether it speaks of one variable alone, who gives or receives, so that it can be said right with them.
fn is_mark<A>(rule: &Rule<A>, guard: &Guard) -> bool {
    matches!(guard.arguments[..], [term @ Term::Variable(_)] if atom_terms(rule).any(|it| it == term))
}

impl<'r, A> Cast<'r, A> {
    fn new(market: &'r Market, rule: &'r Rule<A>, owner: Party, named: Vec<String>) -> Self {
        let in_conditions = rule.guards.iter().filter(|it| !is_mark(rule, it)).flat_map(|it| &it.arguments);
        let mentions: Vec<Term> = atom_terms(rule).chain(in_conditions.clone().copied()).collect();
        let mut tied = Vec::new();
        for &term in mentions.iter().filter(|it| matches!(it, Term::Variable(_))) {
            // "Only if anyone is marked" would read as everyone.
            let needs_name =
                mentions.iter().filter(|&&it| it == term).count() > 1 || in_conditions.clone().any(|&it| it == term);
            tied.extend((needs_name && !tied.contains(&term)).then_some(term));
        }
        // With a third party in the sentence, "them" could be either.
        let has_one_partner = in_conditions.count() == 0
            && matches!(&rule.heads[..], [head] if rule.prices.iter().all(|it| (it.giver, it.receiver) == (head.receiver, Term::Me)));
        Self { market, rule, owner, named, tied, mentioned: Vec::new(), has_one_partner }
    }

    fn mention(&mut self, term: Term) -> Party {
        let is_new = !self.mentioned.contains(&term);
        self.mentioned.push(term);
        let guards = self.rule.guards.iter().filter(|it| it.arguments == [term] && is_mark(self.rule, it));
        let marks = guards.map(|it| self.market.predicate_name(it.predicate).to_owned()).collect();
        let place = self.tied.iter().position(|&it| it == term).filter(|_| !self.has_one_partner);
        let number = place.filter(|_| self.tied.len() > 1);
        match (term, place, is_new) {
            (Term::Me, ..) => self.owner.clone(),
            (Term::Named(index), ..) => Party::Named(self.named[usize::from(index)].clone()),
            (Term::Variable(_), None, true) => Party::Anyone(marks),
            (Term::Variable(_), None, false) => Party::Receiver,
            (Term::Variable(_), Some(_), true) => Party::Introduced(number, marks),
            (Term::Variable(_), Some(_), false) => Party::Again(number),
        }
    }

    fn condition(&mut self, guard: &Guard) -> Condition {
        match guard.arguments[..] {
            [signer] if guard.predicate == PredicateId::SIGNS => Condition::Signs(self.mention(signer)),
            _ => Condition::Marked(
                guard.arguments.iter().map(|&it| self.mention(it)).collect(),
                self.market.predicate_name(guard.predicate).to_owned(),
            ),
        }
    }
}

impl Barter {
    /// Without an `owner`, its words address them.
    pub(crate) fn of<A>(market: &Market, owner: Option<&str>, full: &FullRule<A>, name: impl Fn(&A) -> String) -> Self {
        let (rule, owner) = (&full.choices.rule, owner.map_or(Party::You, |it| Party::Named(it.to_owned())));
        let mut cast = Cast::new(market, rule, owner.clone(), rule.named.iter().map(name).collect());
        let lot = |atom: usize, count| {
            let cards = full.cards(atom).map(|it| (market.resource_name(it).to_owned(), market.kind(it))).collect();
            let ceiling = if atom < rule.heads.len() { "up to " } else { "" };
            let amounts = full.amounts_of(atom).map(|it| format!("{ceiling}{}", market.currency().words(it))).collect();
            Lot { count, cards, amounts }
        };
        let gives = (0..).zip(&rule.heads).map(|(atom, it)| (lot(atom, it.count), cast.mention(it.receiver))).collect();
        let gets = (rule.heads.len()..).zip(&rule.prices).map(|(atom, it)| Price {
            lot: lot(atom, it.count),
            receiver: (it.receiver != Term::Me).then(|| cast.mention(it.receiver)),
            giver: cast.mention(it.giver),
        });
        let gets = gets.collect();
        let conditions = rule.guards.iter().filter(|it| !is_mark(rule, it)).map(|it| cast.condition(it)).collect();
        Self { owner, gives, gets, conditions, limit: rule.limit, until: rule.until.map(until_in_words) }
    }

    /// As in "You give 1 Gem to anyone for 2 Ore, once.", with the `title` of each card.
    pub fn words(&self, title: impl Fn(&str) -> String) -> String {
        self.words_to(|_| false, title)
    }

    /// The same with "you" for the user whose name `is_reader`.
    pub fn words_to(&self, is_reader: impl Fn(&str) -> bool, title: impl Fn(&str) -> String) -> String {
        let subject = match &self.owner {
            Party::Named(owner) if !is_reader(owner) => format!("{} gives", short_name(owner)),
            _ => "You give".to_owned(),
        };
        format!("{} {}", printable(&subject), self.terms_to(is_reader, title))
    }

    /// What follows "gives" in those words, for a front that shows the owner in its own way.
    pub fn terms_to(&self, is_reader: impl Fn(&str) -> bool, title: impl Fn(&str) -> String) -> String {
        let who = |party: &Party| if party.is_you(&is_reader) { "you".to_owned() } else { party.words() };
        let given = self.gives.iter().map(|(lot, receiver)| format!("{} to {}", lot.goods(&title), who(receiver)));
        let got = self.gets.iter().map(|Price { lot, receiver, giver }| {
            let (detour, preposition) =
                receiver.as_ref().map_or((String::new(), "from"), |it| (format!(" given to {}", who(it)), "by"));
            match giver {
                Party::Anyone(marks) if marks.is_empty() => format!("{}{detour}", lot.goods(&title)),
                _ => format!("{}{detour} {preposition} {}", lot.goods(&title), who(giver)),
            }
        });
        let conditions = self.conditions.iter().map(|condition| match condition {
            Condition::Signs(it) if it.is_you(&is_reader) => "you sign the exchange".to_owned(),
            Condition::Signs(it) => format!("{} signs the exchange", who(it)),
            Condition::Marked(parties, mark) => match &parties[..] {
                [only] if only.is_you(&is_reader) => format!("you are marked “{mark}”"),
                [only] => format!("{} is marked “{mark}”", who(only)),
                _ => format!("{}, in that order, are marked “{mark}”", listed(parties.iter().map(who))),
            },
        });
        let price = if self.gets.is_empty() { "nothing".to_owned() } else { listed(got) };
        let limit = match self.limit {
            None => String::new(),
            Some(0) => " (used up)".to_owned(),
            Some(1) => ", once".to_owned(),
            Some(limit) => format!(", at most {limit} times"),
        };
        let until = self.until.as_ref().map_or_else(String::new, |until| format!(", until {until}"));
        let conditions = conditions.collect::<Vec<_>>().join(", and if ");
        let only_if = if conditions.is_empty() { "" } else { ", but only if " };
        printable(&format!("{} for {price}{limit}{until}{only_if}{conditions}.", listed(given))).into_owned()
    }
}

impl Lot {
    /// Each card has the count before it, since "2 gem or ore" could be read as one of each.
    fn goods(&self, title: impl Fn(&str) -> String) -> String {
        let choice = |(name, kind): &(String, ResourceKind)| match (kind, name.strip_prefix("any ")) {
            (ResourceKind::Token, _) => name.clone(),
            (ResourceKind::Set, Some(set)) => format!("any {} of {set}", self.count),
            _ => format!("{} {}", self.count, title(name)),
        };
        let mut choices: Vec<String> = self.cards.iter().map(choice).collect();
        choices.sort_by(|a, b| by_name(a, b));
        if choices.len() > CHOICES_NAMED + 1 {
            let others = choices.split_off(CHOICES_NAMED);
            choices.push(format!("one of {} other choices", others.len()));
        }
        choices.extend(self.amounts.iter().cloned());
        let last = choices.pop().unwrap_or_default();
        if choices.is_empty() { last } else { format!("either {} or {last}", choices.join(", ")) }
    }
}

impl Party {
    fn is_you(&self, is_reader: impl Fn(&str) -> bool) -> bool {
        matches!(self, Self::You) || matches!(self, Self::Named(name) if is_reader(name))
    }

    fn words(&self) -> String {
        let marked = |marks: &[String]| match marks {
            [] => String::new(),
            _ => format!(" marked {}", listed(marks.iter().map(|it| format!("“{it}”")))),
        };
        let numbered = |article: &str, number: usize| match ORDINALS.get(number) {
            Some(ordinal) => format!("{article} {ordinal} player"),
            None => format!("player {}", number + 1),
        };
        match self {
            Self::You => "you".to_owned(),
            Self::Named(name) => name.clone(),
            Self::Anyone(marks) => format!("anyone{}", marked(marks)),
            Self::Receiver => "them".to_owned(),
            Self::Introduced(None, marks) => format!("a player{}", marked(marks)),
            Self::Introduced(Some(0), marks) => numbered("a", 0) + &marked(marks),
            // Nothing keeps two variables apart, and the owner mustn't count on it.
            Self::Introduced(Some(number), marks) => numbered("a", *number) + &marked(marks) + " (maybe the same)",
            Self::Again(None) => "that player".to_owned(),
            Self::Again(Some(number)) => numbered("the", *number),
        }
    }
}

#[cfg(test)]
mod tests {
    use muac_prover::text::Source;

    use super::*;

    const MARKET: &str = "context = { guild = ['ann'], friend = [['ann', 'bob']] }
        users = { ann.holds = { pin = 1, bow = 1 }, bob.holds.gem = 1 }";

    fn barter(owner: Option<&str>, rule: &str) -> Barter {
        let market = Market::parse(&Source::new("market.toml", MARKET)).unwrap();
        let (rules, _) = market.parse_full_rules_with_names(&Source::new("rule", rule), None, 0).unwrap();
        Barter::of(&market, owner, &rules[0], String::clone)
    }

    #[test]
    fn every_party_and_condition_is_said() {
        for (rule, words) in [
            ("Gives(Me, pin, u) :- Gives(u, bow, Me) with guild(u)", "anyone marked “guild” for 1 BOW from them"),
            ("Gives(Me, pin, @bob) :- Gives(@bob, bow, Me)", "bob for 1 BOW from bob"),
            ("Gives(Me, pin, u) :- Gives(v, bow, @ann)", "anyone for 1 BOW given to ann"),
            (
                "Gives(Me, pin, u) :- Gives(u, bow, v) with guild(v)",
                "a player for 1 BOW given to anyone marked “guild” by that player",
            ),
            (
                "Gives(Me, pin, u) :- Gives(v, bow, Me), Gives(v, gem, Me)",
                "anyone for 1 BOW from a player and 1 GEM from that player",
            ),
            (
                "Gives(Me, pin, u) :- Gives(v, bow, Me) limit 1 by @ann",
                "anyone for 1 BOW, once, but only if ann signs the exchange",
            ),
            (
                "Gives(Me, pin, u) :- Gives(u, bow, Me) with friend(Me, u), guild(u), guild(Me)",
                "a player marked “guild” for 1 BOW from that player, but only if you and that player, in that order, are \
                 marked “friend”, and if you are marked “guild”",
            ),
            (
                "Gives(Me, pin, u) :- Gives(v, bow, Me) with friend(v, u)",
                "a first player for 1 BOW from a second player (maybe the same), but only if the second player and the \
                 first player, in that order, are marked “friend”",
            ),
            (
                "Gives(Me, pin, u) :- with friend(u, w), guild(w)",
                "a first player for nothing, but only if the first player and a second player (maybe the same), in that \
                 order, are marked “friend”, and if the second player is marked “guild”",
            ),
            ("Gives(Me, pin, u) :- until 2027-01-31", "anyone for nothing, until 2027-01-31"),
            (
                "Gives(Me, pin, u) :- until 2027-01-31T13:30:00.5+01:00",
                "anyone for nothing, until 2027-01-31 12:30:00 UTC",
            ),
        ] {
            assert_eq!(barter(None, rule).words(str::to_uppercase), format!("You give 1 PIN to {words}."));
        }
    }

    #[test]
    fn the_reader_is_addressed_in_anyones_rule() {
        let barter = barter(Some("ann"), "Gives(Me, pin, @bob) :- with guild(Me) by @bob");
        assert_eq!(
            ["ann", "bob"].map(|reader| barter.words_to(|name| name == reader, str::to_owned)),
            [
                "You give 1 pin to bob for nothing, but only if you are marked “guild”, and if bob signs the exchange.",
                "ann gives 1 pin to you for nothing, but only if ann is marked “guild”, and if you sign the exchange.",
            ]
        );
    }
}
