//! Rules whose atoms offer a choice of resources, as in `Gives(Me, pin | cap, u)`.
//!
//! A [`Rule`] holds each atom's first choice, and the further ones stand beside it. So the `Rule` alone is
//! a stricter reading of its owner's terms, never a looser one, and a proof has the same form with choices.

use alloc::vec::Vec;

use parity_scale_codec::{Decode, Encode};

use crate::{Malformed, ResourceId, Rule};

/// The most choices of one atom, its first included.
pub const MAX_CHOICES: usize = 2048;

/// A position among a rule's atoms: the heads come first, and the prices follow.
pub type AtomIndex = u8;

/// The choices of one atom after its first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct Alternatives {
    /// Which atom.
    pub atom: AtomIndex,
    /// Not empty, strictly ascending, and all above the atom's first choice.
    pub resources: Vec<ResourceId>,
}

/// A rule with all its choices. Each instance picks one resource for each atom.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct ChoiceRule<A> {
    /// The rule with the first choice of each atom.
    pub rule: Rule<A>,
    /// Strictly ascending by atom, and empty for a plain rule.
    pub alternatives: Vec<Alternatives>,
}

impl<A> From<Rule<A>> for ChoiceRule<A> {
    fn from(rule: Rule<A>) -> Self {
        Self { rule, alternatives: Vec::new() }
    }
}

impl Alternatives {
    /// The further choices of this atom, in a rule's list of them.
    pub fn of(all: &[Self], atom: usize) -> &[ResourceId] {
        all.iter().find(|it| usize::from(it.atom) == atom).map_or(&[], |it| &it.resources)
    }
}

impl<A> ChoiceRule<A> {
    /// Checks [the rule](Rule::validate), and that its choices are as [`Alternatives`] describes them.
    pub fn validate(&self) -> Result<(), Malformed> {
        self.rule.validate()?;
        if !self.alternatives.is_sorted_by(|a, b| a.atom < b.atom) {
            return Err(Malformed::BadTerm);
        }
        for Alternatives { atom, resources } in &self.alternatives {
            if resources.len() >= MAX_CHOICES {
                return Err(Malformed::BadCount);
            }
            let follows_first = self.first_choice((*atom).into()).zip(resources.first()).is_some_and(|(a, b)| a < *b);
            if !follows_first || !resources.is_sorted_by(|a, b| a < b) {
                return Err(Malformed::BadTerm);
            }
        }
        Ok(())
    }

    /// Every choice of this atom, ascending. There are none past the last atom.
    pub fn choices(&self, atom: usize) -> impl Iterator<Item = ResourceId> + Clone {
        self.first_choice(atom).into_iter().chain(Alternatives::of(&self.alternatives, atom).iter().copied())
    }

    fn first_choice(&self, atom: usize) -> Option<ResourceId> {
        let heads = self.rule.heads.iter().map(|head| head.resource);
        heads.chain(self.rule.prices.iter().map(|price| price.resource)).nth(atom)
    }

    /// Replaces the choices of this atom, given in any order and with any repeats. No choices change nothing.
    ///
    /// # Panics
    ///
    /// If the rule has no such atom.
    pub fn set_choices(&mut self, atom: usize, mut choices: Vec<ResourceId>) {
        choices.sort_unstable();
        choices.dedup();
        if choices.is_empty() {
            return;
        }
        let first = choices.remove(0);
        match atom.checked_sub(self.rule.heads.len()) {
            None => self.rule.heads[atom].resource = first,
            Some(price) => self.rule.prices[price].resource = first,
        }
        self.alternatives.retain(|it| usize::from(it.atom) != atom);
        if !choices.is_empty() {
            self.alternatives.push(Alternatives { atom: atom as AtomIndex, resources: choices });
            self.alternatives.sort_unstable_by_key(|it| it.atom);
        }
    }

    /// The same rule over another account type.
    pub fn map_accounts<B>(self, convert: impl FnMut(A) -> B) -> ChoiceRule<B> {
        ChoiceRule { rule: self.rule.map_accounts(convert), alternatives: self.alternatives }
    }
}
