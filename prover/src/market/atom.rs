//! What an atom means.
//!
//! Only [`Atom::at`] takes heads and prices apart, so a new field of theirs fails to compile there. Code that must
//! handle all that an atom can say takes the [`Atom`] apart in turn, without `..`, or matches a [`Pick`] in full.

use muac_verifier::{Alternatives, Amount, AtomAmount, ChoiceRule, FullRule, Head, Price, ResourceId, Rule, Term};

/// The two parts that an atom can have in a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Side {
    /// It promises the transfer.
    Head,
    /// The transfer pays it.
    Price,
}

impl Side {
    pub fn opposite(self) -> Self {
        if self == Self::Head { Self::Price } else { Self::Head }
    }
}

/// A head or a price, such as `Gives(v, 2 axe | bow | $5, Me)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Atom<'a> {
    pub side: Side,
    pub giver: Term,
    /// Of the card that is picked. A payment is always one transfer.
    pub count: u16,
    pub receiver: Term,
    pub cards: Cards<'a>,
    /// Ascending. A price is exact. A head has at most one, which is a ceiling, and then it may also go unused.
    pub amounts: &'a [AtomAmount],
}

/// The cards among an atom's choices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cards<'a> {
    /// [`ResourceId::MONEY`] if there is none.
    pub first: ResourceId,
    pub others: &'a [ResourceId],
}

impl<'a> Cards<'a> {
    /// Ascending.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = ResourceId> + Clone + use<'a> {
        Some(self.first).filter(|&it| it != ResourceId::MONEY).into_iter().chain(self.others.iter().copied())
    }
}

/// What one instance makes of an atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pick<'a> {
    Card(ResourceId),
    /// A payment. A head has its ceiling here, until it is known which price it pays.
    Money(&'a Amount),
    /// A ceiling goes unused, and the instance counts as if the atom weren't there.
    Unused,
}

impl Pick<'_> {
    #[inline]
    pub fn resource(self) -> Option<ResourceId> {
        match self {
            Self::Card(card) => Some(card),
            Self::Money(_) => Some(ResourceId::MONEY),
            Self::Unused => None,
        }
    }

    /// 0 unless it is a payment.
    pub fn amount(self) -> Amount {
        if let Self::Money(&amount) = self { amount } else { 0 }
    }
}

/// A rule in the whole language, wherever its pieces are kept.
pub(crate) struct RuleRef<'a, A> {
    pub rule: &'a Rule<A>,
    pub alternatives: &'a [Alternatives],
    pub amounts: &'a [AtomAmount],
}

impl<'a, A> From<&'a Rule<A>> for RuleRef<'a, A> {
    fn from(rule: &'a Rule<A>) -> Self {
        Self { rule, alternatives: &[], amounts: &[] }
    }
}

impl<'a, A> From<&'a ChoiceRule<A>> for RuleRef<'a, A> {
    fn from(ChoiceRule { rule, alternatives }: &'a ChoiceRule<A>) -> Self {
        Self { rule, alternatives, amounts: &[] }
    }
}

impl<'a, A> From<&'a FullRule<A>> for RuleRef<'a, A> {
    fn from(FullRule { choices, amounts }: &'a FullRule<A>) -> Self {
        Self { amounts, ..choices.into() }
    }
}

impl<'a, A> RuleRef<'a, A> {
    /// First the heads, and then the prices.
    pub fn atoms(&self) -> impl Iterator<Item = Atom<'a>> {
        (0..self.rule.heads.len() + self.rule.prices.len()).map(|position| Atom::at(self, position))
    }
}

impl<'a> Atom<'a> {
    #[inline]
    pub fn at<A>(&RuleRef { rule, alternatives, amounts }: &RuleRef<'a, A>, position: usize) -> Self {
        let (side, giver, count, first, receiver) = match rule.heads.get(position) {
            Some(&Head { count, resource, receiver }) => (Side::Head, Term::Me, count, resource, receiver),
            None => {
                let Price { giver, count, resource, receiver } = rule.prices[position - rule.heads.len()];
                (Side::Price, giver, count, resource, receiver)
            }
        };
        let cards = Cards { first, others: Alternatives::of(alternatives, position) };
        let amounts = if amounts.is_empty() { amounts } else { AtomAmount::of(amounts, position) };
        Self { side, giver, count, receiver, cards, amounts }
    }

    /// Who must differ from the giver: nobody gives to themselves, and an owner doesn't pay their own price.
    pub fn apart_from_giver(self) -> impl Iterator<Item = Term> + use<> {
        std::iter::once(self.receiver).chain((self.side == Side::Price).then_some(Term::Me))
    }

    /// Whom a head goes to, or a price comes from.
    pub fn partner(self) -> Term {
        if self.side == Side::Head { self.receiver } else { self.giver }
    }

    pub fn has_money(self) -> bool {
        !self.amounts.is_empty()
    }

    pub fn may_go_unused(self) -> bool {
        self.side == Side::Head && self.has_money()
    }

    /// The highest amount, or 0.
    pub fn most_money(self) -> Amount {
        self.amounts.last().map_or(0, |it| it.amount)
    }

    /// The resources that it may move, ascending. All its amounts are one resource, [`ResourceId::MONEY`].
    #[inline]
    pub fn choices(self) -> impl Iterator<Item = ResourceId> + Clone + use<'a> {
        let money = (self.has_money() && self.cards.first != ResourceId::MONEY).then_some(ResourceId::MONEY);
        std::iter::once(self.cards.first).chain(self.cards.others.iter().copied()).chain(money)
    }

    /// Whether it may move more than one resource.
    pub fn has_choice(self) -> bool {
        !self.cards.others.is_empty() || (self.has_money() && self.cards.first != ResourceId::MONEY)
    }

    /// The first pick that moves this resource, which is one of its choices.
    #[inline]
    pub fn pick_of(self, resource: ResourceId) -> Pick<'a> {
        match self.amounts.first() {
            Some(least) if resource == ResourceId::MONEY => Pick::Money(&least.amount),
            _ => Pick::Card(resource),
        }
    }

    /// Picks go through the cards, then the amounts, and end with going unused.
    #[inline]
    pub fn pick_after(self, pick: Pick<'_>) -> Option<Pick<'a>> {
        let (others, amounts) = (self.cards.others, self.amounts);
        let (card, amount) = match pick {
            Pick::Card(card) => (others.get(others.partition_point(|&other| other <= card)), amounts.first()),
            Pick::Money(&amount) => (None, amounts.iter().find(|it| it.amount > amount)),
            Pick::Unused => return None,
        };
        let payment = || amount.map(|it| Pick::Money(&it.amount));
        card.copied().map(Pick::Card).or_else(payment).or(self.may_go_unused().then_some(Pick::Unused))
    }

    /// How many picks it has.
    pub fn pick_count(self) -> usize {
        let cards = usize::from(self.cards.first != ResourceId::MONEY) + self.cards.others.len();
        cards + self.amounts.len() + usize::from(self.may_go_unused())
    }

    /// How many transfers the pick takes.
    #[inline]
    pub fn transfers(self, pick: Pick<'_>) -> u16 {
        match pick {
            Pick::Card(_) => self.count,
            Pick::Money(_) => 1,
            Pick::Unused => 0,
        }
    }

    /// The fewest that any pick takes.
    pub fn least_transfers(self) -> usize {
        if self.has_money() { usize::from(self.side == Side::Price) } else { self.count.into() }
    }
}
