//! The everyday form of a rule, which a shop can put more simply than the prover does, and with its own titles.

use muac_prover::text::{listed, printable};
use muac_prover::{FullRule, Market, format_instant};
use muac_verifier::Term;

/// A list of choices that is longer by two or more names only this many.
const CHOICES_NAMED: usize = 5;

/// A rule that gives to any users and takes from any, whose guards each speak of one of them.
#[derive(Clone, Debug)]
pub struct Barter {
    /// `None` where the words address the owner.
    owner: Option<String>,
    gives: Vec<Lot>,
    gets: Vec<Lot>,
    limit: Option<u32>,
    until: Option<String>,
}

/// One atom: so many of one of the cards, or else an amount.
#[derive(Clone, Debug)]
struct Lot {
    count: u16,
    cards: Vec<String>,
    amounts: Vec<String>,
    party: Party,
}

/// The owner's other side in an atom.
#[derive(Clone, Debug)]
enum Party {
    Anyone,
    /// Anyone for whom these predicates hold.
    Marked(Vec<String>),
    /// Whoever receives the rule's one head.
    Receiver,
}

impl Barter {
    /// `None` for any other rule, so that no condition is ever left unsaid.
    pub(crate) fn of<A>(market: &Market, owner: Option<&str>, full: &FullRule<A>) -> Option<Self> {
        let rule = &full.choices.rule;
        let heads = rule.heads.iter().map(|it| (it.count, it.receiver));
        let atoms: Vec<(u16, Term)> = heads.chain(rule.prices.iter().map(|it| (it.count, it.giver))).collect();
        let is_party = |term: Term| matches!(term, Term::Variable(_)) && atoms.iter().any(|it| it.1 == term);
        let is_everyday = atoms.iter().all(|it| is_party(it.1))
            && rule.prices.iter().all(|it| it.receiver == Term::Me)
            && rule.guards.iter().all(|it| matches!(it.arguments[..], [term] if is_party(term)));
        is_everyday.then_some(())?;
        let lot = |(atom, &(count, term)): (usize, &(u16, Term))| {
            let guards = rule.guards.iter().filter(|it| it.arguments == [term]);
            let marks: Vec<String> = guards.map(|it| market.predicate_name(it.predicate).to_owned()).collect();
            let party = match atoms[..atom].iter().position(|it| it.1 == term) {
                None if marks.is_empty() => Party::Anyone,
                None => Party::Marked(marks),
                // With a third party in the sentence, "them" could be either.
                Some(0) if rule.heads.len() == 1 && atoms.iter().all(|it| it.1 == term) => Party::Receiver,
                Some(_) => return None,
            };
            let cards = full.cards(atom).map(|it| market.resource_name(it).to_owned()).collect();
            let ceiling = if atom < rule.heads.len() { "up to " } else { "" };
            let amounts = full.amounts_of(atom).map(|it| format!("{ceiling}{}", market.currency().words(it))).collect();
            Some(Lot { count, cards, amounts, party })
        };
        let mut gives = atoms.iter().enumerate().map(lot).collect::<Option<Vec<Lot>>>()?;
        let gets = gives.split_off(rule.heads.len());
        let (owner, until) = (owner.map(str::to_owned), rule.until.map(format_instant));
        Some(Self { owner, gives, gets, limit: rule.limit, until })
    }

    /// As in "You give 1 Gem to anyone for 2 Ore, once.", with the `title` of each card.
    pub fn words(&self, title: impl Fn(&str) -> String) -> String {
        let given = self.gives.iter().map(|it| format!("{} to {}", it.goods(&title), it.party.words()));
        let got = self.gets.iter().map(|it| match it.party {
            Party::Anyone => it.goods(&title),
            _ => format!("{} from {}", it.goods(&title), it.party.words()),
        });
        let subject = self.owner.as_ref().map_or_else(|| "You give".to_owned(), |owner| format!("{owner} gives"));
        let price = if self.gets.is_empty() { "nothing".to_owned() } else { listed(got) };
        let limit = match self.limit {
            None => String::new(),
            Some(0) => " (used up)".to_owned(),
            Some(1) => ", once".to_owned(),
            Some(limit) => format!(", at most {limit} times"),
        };
        let until = self.until.as_ref().map_or_else(String::new, |until| format!(", until {until}"));
        printable(&format!("{subject} {} for {price}{limit}{until}.", listed(given))).into_owned()
    }
}

impl Lot {
    /// Each card has the count before it, since "2 gem or ore" could be read as one of each.
    fn goods(&self, title: impl Fn(&str) -> String) -> String {
        let mut choices: Vec<String> = self.cards.iter().map(|it| format!("{} {}", self.count, title(it))).collect();
        choices.sort();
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
    fn words(&self) -> String {
        match self {
            Self::Anyone => "anyone".to_owned(),
            Self::Marked(marks) => {
                format!("anyone marked {}", listed(marks.iter().map(|it| format!("“{it}”"))))
            }
            Self::Receiver => "them".to_owned(),
        }
    }
}
