//! A rule with choices as it travels to the vault.
//!
//! A call holds 64 KiB, which eight full lists of 4-byte ids would exceed. The steps between ascending ids mostly
//! take one byte each.

use alloc::vec::Vec;
use core::mem::replace;

use muac_verifier::{Alternatives, AtomIndex, ChoiceRule, ResourceId, Rule};
use parity_scale_codec::{Compact, Decode, Encode};

/// A [`ChoiceRule`] in few bytes.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
pub struct PackedRule<A> {
    /// The rule with the first choice of each atom.
    pub rule: Rule<A>,
    /// Each atom that has further choices, with the lowest of their ids and then the step to each next one.
    pub alternatives: Vec<(AtomIndex, Vec<Compact<u32>>)>,
}

// Sums wrap both ways, so that a list out of order arrives as it is, to be refused by `ChoiceRule::validate`.
impl<A> From<ChoiceRule<A>> for PackedRule<A> {
    fn from(ChoiceRule { rule, alternatives }: ChoiceRule<A>) -> Self {
        let pack = |Alternatives { atom, resources }| {
            let mut last = 0;
            (atom, resources.iter().map(|id| Compact(id.0.wrapping_sub(replace(&mut last, id.0)))).collect())
        };
        Self { rule, alternatives: alternatives.into_iter().map(pack).collect() }
    }
}

impl<A> From<PackedRule<A>> for ChoiceRule<A> {
    fn from(PackedRule { rule, alternatives }: PackedRule<A>) -> Self {
        let unpack = |(atom, steps): (AtomIndex, Vec<Compact<u32>>)| {
            let mut last = 0_u32;
            let ids = steps.into_iter().map(|Compact(step)| {
                last = last.wrapping_add(step);
                ResourceId(last)
            });
            Alternatives { atom, resources: ids.collect() }
        };
        Self { rule, alternatives: alternatives.into_iter().map(unpack).collect() }
    }
}
