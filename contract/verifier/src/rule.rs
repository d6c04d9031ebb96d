//! A user's standing rule, as the vault stores it.

use alloc::vec::Vec;

use parity_scale_codec::{Decode, Encode};

use crate::MAX_TRANSFERS;

/// The most `Gives` atoms in a rule, heads and prices together. An atom with a count is one atom.
pub const MAX_ATOMS: usize = 32;
/// The most guards in a rule.
pub const MAX_GUARDS: usize = 16;
/// The most variables in a rule.
pub const MAX_VARIABLES: usize = 32;
/// The most named accounts in a rule.
pub const MAX_NAMED: usize = 16;
/// The most arguments of a predicate.
pub const MAX_ARITY: usize = 8;

/// Milliseconds since 1970-01-01T00:00:00Z.
pub type Timestamp = u64;

/// A kind of token, such as "spell book".
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct ResourceId(pub u32);

/// A relation among users, such as "is a paladin".
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct PredicateId(pub u32);

/// One of an owner's rules. An id is never given to a second rule of that owner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct RuleId(pub u32);

/// Whom a rule speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub enum Term {
    /// The rule's owner.
    Me,
    /// Anyone, but the same user throughout one instance.
    Variable(u8),
    /// The account at this index of [`Rule::named`].
    Named(u8),
}

/// What the owner promises to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Head {
    /// How many.
    pub count: u16,
    /// Of what.
    pub resource: ResourceId,
    /// To whom.
    pub receiver: Term,
}

/// What somebody else must give in return.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Price {
    /// From whom.
    pub giver: Term,
    /// How many.
    pub count: u16,
    /// Of what.
    pub resource: ResourceId,
    /// To whom.
    pub receiver: Term,
}

/// A fact that must hold.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Guard {
    /// The relation.
    pub predicate: PredicateId,
    /// Those who must stand in it.
    pub arguments: Vec<Term>,
}

/// "I give all of `heads` if all of `prices` are given, and `guards` hold."
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Rule<A> {
    /// The promise.
    pub heads: Vec<Head>,
    /// The body. A rule without one is a gift.
    pub prices: Vec<Price>,
    /// Conditions on the users.
    pub guards: Vec<Guard>,
    /// The accounts that [`Term::Named`] refers to.
    pub named: Vec<A>,
    /// The most instances. In a rule from a [`Ledger`](crate::Ledger), the uses that are left.
    pub limit: Option<u32>,
    /// The last instant at which the rule holds.
    pub until: Option<Timestamp>,
}

/// Why a rule can't be stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub enum Malformed {
    /// It promises nothing.
    NoHead,
    /// It has more than [`MAX_ATOMS`] atoms.
    TooManyAtoms,
    /// It has more than [`MAX_GUARDS`] guards.
    TooManyGuards,
    /// It names more than [`MAX_NAMED`] accounts.
    TooManyNamed,
    /// A guard has no argument, or more than [`MAX_ARITY`].
    BadArity,
    /// A count is 0, or the heads or the prices add up to more than [`MAX_TRANSFERS`], or an atom has more than
    /// [`MAX_CHOICES`](crate::MAX_CHOICES) choices.
    BadCount,
    /// A variable is past [`MAX_VARIABLES`], a named account is missing, or choices are out of order or for no atom.
    BadTerm,
}

impl<A> Rule<A> {
    /// Checks the limits that bound a rule's size and the cost of checking an instance.
    pub fn validate(&self) -> Result<(), Malformed> {
        let require = |holds: bool, fault: Malformed| if holds { Ok(()) } else { Err(fault) };
        require(!self.heads.is_empty(), Malformed::NoHead)?;
        require(self.heads.len() + self.prices.len() <= MAX_ATOMS, Malformed::TooManyAtoms)?;
        require(self.guards.len() <= MAX_GUARDS, Malformed::TooManyGuards)?;
        require(self.named.len() <= MAX_NAMED, Malformed::TooManyNamed)?;
        let arities_fit = self.guards.iter().all(|guard| (1..=MAX_ARITY).contains(&guard.arguments.len()));
        require(arities_fit, Malformed::BadArity)?;
        let none_empty =
            self.heads.iter().all(|head| head.count > 0) && self.prices.iter().all(|price| price.count > 0);
        require(none_empty && self.promised().max(self.required()) <= MAX_TRANSFERS, Malformed::BadCount)?;
        let terms_fit = self.terms().all(|term| match term {
            Term::Me => true,
            Term::Variable(index) => usize::from(index) < MAX_VARIABLES,
            Term::Named(index) => usize::from(index) < self.named.len(),
        });
        require(terms_fit, Malformed::BadTerm)
    }

    /// How many transfers one instance promises.
    pub fn promised(&self) -> usize {
        self.heads.iter().map(|head| usize::from(head.count)).sum()
    }

    /// How many transfers pay for one instance.
    pub fn required(&self) -> usize {
        self.prices.iter().map(|price| usize::from(price.count)).sum()
    }

    /// Every term, in the order in which the rule is written, without the heads' `Me`.
    pub fn terms(&self) -> impl Iterator<Item = Term> {
        let heads = self.heads.iter().map(|head| head.receiver);
        let prices = self.prices.iter().flat_map(|price| [price.giver, price.receiver]);
        heads.chain(prices).chain(self.guards.iter().flat_map(|guard| guard.arguments.iter().copied()))
    }

    /// Whether `until` has passed at that time.
    pub fn has_lapsed(&self, now: Timestamp) -> bool {
        self.until.is_some_and(|until| now > until)
    }

    /// The same rule over another account type.
    pub fn map_accounts<B>(self, convert: impl FnMut(A) -> B) -> Rule<B> {
        let Self { heads, prices, guards, named, limit, until } = self;
        Rule { heads, prices, guards, named: named.into_iter().map(convert).collect(), limit, until }
    }
}
