//! The difference between a user's rules in the vault and the ones that they want.

use std::collections::BTreeMap;

use muac_chain::{Account, Signer};
use muac_interface::MAX_BATCH;
use muac_prover::full_normal_form;
use muac_verifier::{FullRule, Rule, RuleId};
use parity_scale_codec::Encode;

use crate::contract::batch::MAX_INPUT_BYTES;
use crate::{Error, Message, Snapshot, StoredRule, Vault};

/// Rules to remove and to add.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleChange {
    /// The ids to remove.
    pub remove: Vec<RuleId>,
    /// The rules to add.
    pub add: Vec<Rule<Account>>,
    /// The id that the first new rule must get.
    next: RuleId,
}

impl RuleChange {
    /// Removes and adds just these.
    pub fn new(snapshot: &Snapshot, owner: Account, remove: Vec<RuleId>, add: Vec<Rule<Account>>) -> Self {
        Self { remove, add, next: snapshot.rule_book(owner).next }
    }

    /// Leaves the owner with `wanted`. A rule that they have already stays, with its id and its uses.
    ///
    /// A limit is the same one if it lies between the uses left and those it began with. So neither the
    /// original file nor a listing from any time since refills it.
    pub fn to(snapshot: &Snapshot, owner: Account, wanted: Vec<Rule<Account>>) -> Self {
        let (remove, add) = difference(snapshot.stored_rules(owner), wanted.into_iter().map(Into::into).collect());
        Self::new(snapshot, owner, remove, add.into_iter().map(|it| it.choices.rule).collect())
    }

    /// Whether it changes nothing.
    pub fn is_empty(&self) -> bool {
        self.remove.is_empty() && self.add.is_empty()
    }

    /// The one call that makes the whole change at once, if it fits one.
    pub fn message(&self) -> Option<Message> {
        let fits = self.remove.len().max(self.add.len()) <= MAX_BATCH && self.add.encoded_size() <= MAX_INPUT_BYTES;
        fits.then(|| Message::change_rules(&self.remove, &self.add, Some(self.next)))
    }

    /// Makes the change in as many calls as it takes. Removals come first, so old and new rules never mix.
    #[doc(hidden)]
    #[deprecated(note = "it signs without showing the whole cost: use a plan from `muac::flow`")]
    pub async fn send_in_batches(&self, vault: &Vault, owner: &Signer, progress: impl Fn(usize)) -> Result<(), Error> {
        vault
            .send_all(owner, &self.remove, |batch| Message::change_rules(&self.remove[batch], &[], None), &progress)
            .await?;
        let add = |batch: std::ops::Range<usize>| {
            let first = RuleId(self.next.0.saturating_add(batch.start as u32));
            Message::change_rules(&[], &self.add[batch], Some(first))
        };
        vault.send_all(owner, &self.add, add, &progress).await
    }
}

/// The ids to remove and the rules to add, so that the stored rules become `wanted`. See [`RuleChange::to`].
pub(crate) fn difference(
    stored: &[StoredRule],
    wanted: Vec<FullRule<Account>>,
) -> (Vec<RuleId>, Vec<FullRule<Account>>) {
    let mut unmatched: BTreeMap<FullRule<Account>, Vec<&StoredRule>> = BTreeMap::new();
    for stored in stored.iter().filter(|stored| !stored.is_void) {
        unmatched.entry(terms(&stored.full())).or_default().push(stored);
    }
    // Among equal terms, the smallest limit takes the tightest fit, which leaves the most for the others.
    let mut wanted: Vec<(usize, FullRule<Account>)> = wanted.into_iter().enumerate().collect();
    wanted.sort_by_key(|(_, it)| it.choices.rule.limit);
    wanted.retain(|(_, it)| {
        let Some(candidates) = unmatched.get_mut(&terms(it)) else { return true };
        let fitting = (0..candidates.len())
            .filter(|&at| (candidates[at].left()..=candidates[at].rule.limit).contains(&it.choices.rule.limit));
        fitting.min_by_key(|&at| candidates[at].rule.limit).map(|at| candidates.remove(at)).is_none()
    });
    wanted.sort_by_key(|&(position, _)| position);
    let mut remove: Vec<RuleId> = unmatched.into_values().flatten().map(|stored| stored.id).collect();
    remove.sort();
    (remove, wanted.into_iter().map(|(_, rule)| rule).collect())
}

/// The rule's normal form, whatever the size of its limit is.
pub(crate) fn terms(rule: &FullRule<Account>) -> FullRule<Account> {
    let mut terms = full_normal_form(rule);
    terms.choices.rule.limit = terms.choices.rule.limit.map(|_| 0);
    terms
}
