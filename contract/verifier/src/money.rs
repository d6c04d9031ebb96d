//! Rules with money, as in `Gives(Me, pin | $20, u)`, and the payments of an exchange.
//!
//! The amounts stand beside the [`Rule`], as further choices do. An atom that has only money holds
//! [`ResourceId::MONEY`], which nobody can own. So the `Rule` alone is stricter than its owner's terms, never looser.

use alloc::vec::Vec;

use parity_scale_codec::{Decode, Encode, Error, Input};

use crate::proof::decode_list;
use crate::{AtomIndex, ChoiceRule, Malformed, PredicateId, ResourceId, Rule};

/// A sum of money, in the currency's smallest unit.
pub type Amount = u128;

/// The most amounts in a rule, over all its atoms. It lets each atom have one.
pub const MAX_AMOUNTS: usize = crate::MAX_ATOMS;

impl ResourceId {
    /// No card has this id. It stands in an atom whose only choices are amounts, and in the place of a balance.
    pub const MONEY: Self = Self(u32::MAX);
}

/// An amount among the choices of an atom. In a head it is a ceiling, and in a price it is exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct AtomAmount {
    /// Which atom.
    pub atom: AtomIndex,
    /// Above 0. It is paid in one transfer, whatever count the atom's cards have.
    pub amount: Amount,
}

/// A rule in the whole language: with choices, money and [`by`](Rule::by).
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct FullRule<A> {
    /// The rule with its choices of cards.
    pub choices: ChoiceRule<A>,
    /// Strictly ascending. A head has at most one.
    pub amounts: Vec<AtomAmount>,
}

/// Why a [`FullRule`] can't be stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
#[non_exhaustive]
pub enum RuleFault {
    /// It is past a limit that every rule has.
    Malformed(Malformed),
    /// An amount is 0, out of order, past [`MAX_AMOUNTS`], for no atom or a head's second, or an atom with
    /// [`ResourceId::MONEY`] has a count, a card or no amount.
    BadAmounts,
    /// It names no card, and so could only trade money for money.
    NoCard,
    /// A guard with [`PredicateId::SIGNS`] isn't the last, or isn't about one named account.
    BadSigner,
    /// A token has a count, though there is only one of it.
    CountedToken,
    /// An atom with a count has a set and another choice.
    CountedSetAmongChoices,
    /// An atom has more than [`MAX_SETS`](crate::MAX_SETS) sets.
    TooManySets,
}

/// What a proof has to say of its money.
///
/// A *payment* is a transfer between two places of [`ResourceId::MONEY`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Payments {
    /// The amount of each payment, in the order of the transfers.
    pub amounts: Vec<Amount>,
    /// Empty, or an entry for each instance. Its bit `n` says that head `n` is a ceiling that goes unused, and so has
    /// no transfer among the instance's promises.
    pub unused_heads: Vec<u32>,
}

impl Payments {
    /// Whether the exchange needs no amount of any rule.
    pub fn is_empty(&self) -> bool {
        self.amounts.is_empty() && self.unused_heads.is_empty()
    }
}

impl Decode for Payments {
    fn decode<I: Input>(input: &mut I) -> Result<Self, Error> {
        Ok(Self { amounts: decode_list(input)?, unused_heads: decode_list(input)? })
    }
}

impl AtomAmount {
    /// Those of this atom, in a rule's list of them.
    pub fn of(all: &[Self], atom: usize) -> &[Self] {
        let rest = &all[all.partition_point(|it| usize::from(it.atom) < atom)..];
        &rest[..rest.partition_point(|it| usize::from(it.atom) == atom)]
    }
}

impl<A> From<ChoiceRule<A>> for FullRule<A> {
    fn from(choices: ChoiceRule<A>) -> Self {
        Self { choices, amounts: Vec::new() }
    }
}

impl<A> From<Rule<A>> for FullRule<A> {
    fn from(rule: Rule<A>) -> Self {
        ChoiceRule::from(rule).into()
    }
}

impl<A> FullRule<A> {
    /// Checks [the rule with its choices](ChoiceRule::validate), and then its money and its `by`.
    pub fn validate(&self) -> Result<(), RuleFault> {
        self.choices.validate().map_err(RuleFault::Malformed)?;
        let require = |holds: bool, fault: RuleFault| if holds { Ok(()) } else { Err(fault) };
        let rule = &self.choices.rule;
        let (heads, atoms) = (rule.heads.len(), rule.heads.len() + rule.prices.len());
        let follows = |a: &AtomAmount, b: &AtomAmount| a < b && (a.atom < b.atom || usize::from(a.atom) >= heads);
        let amounts_fit = self.amounts.iter().all(|it| it.amount > 0 && usize::from(it.atom) < atoms);
        require(
            amounts_fit && self.amounts.len() <= MAX_AMOUNTS && self.amounts.is_sorted_by(follows),
            RuleFault::BadAmounts,
        )?;
        // A valid list of choices ascends, so money could only be its last.
        let lists_money = self.choices.alternatives.iter().any(|it| it.resources.last() == Some(&ResourceId::MONEY));
        require(!lists_money, RuleFault::BadAmounts)?;
        let mut has_card = false;
        for (atom, (count, resource)) in rule.first_choices().enumerate() {
            let is_card = resource != ResourceId::MONEY;
            require(is_card || (count == 1 && self.amounts_of(atom).next().is_some()), RuleFault::BadAmounts)?;
            has_card |= is_card;
        }
        require(has_card, RuleFault::NoCard)?;
        let is_signer_named = rule.guards.len() == rule.fact_guards().len() || rule.by().is_some();
        let is_fact = |guard: &crate::Guard| guard.predicate != PredicateId::SIGNS;
        require(is_signer_named && rule.fact_guards().iter().all(is_fact), RuleFault::BadSigner)
    }

    /// Whether it has neither money nor `by`, so that [`Self::choices`] says all of it in the older language.
    pub fn is_plain(&self) -> bool {
        self.amounts.is_empty() && self.choices.rule.by().is_none()
    }

    /// The cards among this atom's choices, ascending.
    pub fn cards(&self, atom: usize) -> impl Iterator<Item = ResourceId> + Clone {
        self.choices.choices(atom).filter(|&resource| resource != ResourceId::MONEY)
    }

    /// The amounts among this atom's choices, ascending.
    pub fn amounts_of(&self, atom: usize) -> impl Iterator<Item = Amount> + Clone {
        AtomAmount::of(&self.amounts, atom).iter().map(|it| it.amount)
    }

    /// Replaces the choices of this atom, given in any order and with any repeats. A head keeps its highest ceiling.
    ///
    /// # Panics
    ///
    /// If the rule has no such atom.
    pub fn set_atom(&mut self, atom: usize, mut cards: Vec<ResourceId>, mut amounts: Vec<Amount>) {
        let rule = &mut self.choices.rule;
        let count = match atom.checked_sub(rule.heads.len()) {
            None => {
                amounts = amounts.into_iter().max().into_iter().collect();
                &mut rule.heads[atom].count
            }
            Some(price) => &mut rule.prices[price].count,
        };
        if cards.is_empty() {
            *count = 1;
            cards.push(ResourceId::MONEY);
        }
        self.choices.set_choices(atom, cards);
        self.amounts.retain(|it| usize::from(it.atom) != atom);
        self.amounts.extend(amounts.into_iter().map(|amount| AtomAmount { atom: atom as AtomIndex, amount }));
        self.amounts.sort_unstable();
        self.amounts.dedup();
    }

    /// The same rule over another account type.
    pub fn map_accounts<B>(self, convert: impl FnMut(A) -> B) -> FullRule<B> {
        FullRule { choices: self.choices.map_accounts(convert), amounts: self.amounts }
    }
}

impl<A> Rule<A> {
    /// Each atom's count and first choice.
    pub(crate) fn first_choices(&self) -> impl Iterator<Item = (u16, ResourceId)> {
        let heads = self.heads.iter().map(|head| (head.count, head.resource));
        heads.chain(self.prices.iter().map(|price| (price.count, price.resource)))
    }
}
