//! Rules about single tokens and sets of them, as in `Gives(Me, apes#17, u) :- Gives(v, any gold_crown, Me)`.
//!
//! A token and a set each have a [`ResourceId`], so such a rule has the form of any other. Nobody can hold a set. A
//! program that knows no sets therefore sees a choice that is never picked, and so a stricter rule.

use crate::{Alternatives, AtomAmount, FullRule, ResourceId, RuleFault};

/// The most sets among the choices of one atom. A transfer may take a read of storage for each.
pub const MAX_SETS: usize = 8;

/// What a [`ResourceId`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResourceKind {
    /// A kind of card, whose copies are alike. Money counts as one here.
    Card,
    /// One token, held as itself.
    Token,
    /// Any one of some tokens: the members of a set, or all of a collection.
    Set,
}

impl<A> FullRule<A> {
    /// Checks what a [valid](Self::validate) rule must also meet where it names tokens or sets.
    pub fn validate_tokens(&self, kind: impl Fn(ResourceId) -> ResourceKind) -> Result<(), RuleFault> {
        for (atom, (count, first)) in self.choices.rule.first_choices().enumerate() {
            let further = Alternatives::of(&self.choices.alternatives, atom);
            let mut sets = 0;
            for &choice in [first].iter().chain(further) {
                match kind(choice) {
                    ResourceKind::Token if count > 1 => return Err(RuleFault::CountedToken),
                    ResourceKind::Set => sets += 1,
                    ResourceKind::Card | ResourceKind::Token => {}
                }
            }
            if sets > MAX_SETS {
                return Err(RuleFault::TooManySets);
            }
            let has_other_choice = !further.is_empty() || !AtomAmount::of(&self.amounts, atom).is_empty();
            if sets > 0 && count > 1 && has_other_choice {
                return Err(RuleFault::CountedSetAmongChoices);
            }
        }
        Ok(())
    }
}
