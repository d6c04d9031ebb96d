//! A line of a want list, as a rule of the vault states it.

use std::collections::BTreeSet;

use muac_prover::{Amount, FullRule, ResourceId, RuleId, Timestamp, trade_rule};

/// One side of a line: any one of these cards, or that amount.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Side {
    pub cards: BTreeSet<ResourceId>,
    pub money: Option<Amount>,
}

/// What a rule of a trade says, in the vault's ids and units.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Line {
    pub gives: Side,
    pub takes: Side,
}

/// A rule in the vault that is `by` the moderator, and has the form of a line.
pub(super) struct Signed {
    pub id: RuleId,
    pub line: Line,
    pub until: Option<Timestamp>,
    pub is_used: bool,
}

impl Side {
    pub fn of<A>(rule: &FullRule<A>, atom: usize) -> Self {
        Self { cards: rule.cards(atom).collect(), money: rule.amounts_of(atom).next() }
    }

    fn choices(&self) -> usize {
        self.cards.len() + usize::from(self.money.is_some())
    }
}

impl Line {
    pub fn rule<A>(&self) -> FullRule<A> {
        let [gives, takes] = [&self.gives, &self.takes].map(|side| side.cards.iter().copied().collect());
        trade_rule(gives, self.gives.money, takes, self.takes.money)
    }

    /// How many ways there are to use it.
    pub fn ways(&self) -> usize {
        self.gives.choices() * self.takes.choices()
    }

    /// What both lines allow. A promise of money is a ceiling, and a price is exact.
    pub fn common(&self, other: &Self) -> Self {
        let ceiling = self.gives.money.zip(other.gives.money).map(|(own, other)| own.min(other));
        let price = self.takes.money.filter(|_| self.takes.money == other.takes.money);
        Self {
            gives: Side { cards: &self.gives.cards & &other.gives.cards, money: ceiling },
            takes: Side { cards: &self.takes.cards & &other.takes.cards, money: price },
        }
    }
}
