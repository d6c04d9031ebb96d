//! How often rules with a limit have been used.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use muac_chain::Account;
use muac_interface::storage::RULE_USES;
use muac_verifier::RuleId;

use super::events::VaultEvent;
use crate::{Error, Vault};

impl Vault {
    /// The uses so far of each of these rules.
    pub(crate) async fn uses(&self, owner: Account, rules: &[RuleId]) -> Result<Vec<u32>, Error> {
        let keys: Vec<(Account, RuleId)> = rules.iter().map(|&id| (owner, id)).collect();
        Ok(self.entries(RULE_USES, &keys).await?.into_iter().map(Option::unwrap_or_default).collect())
    }

    /// The owner's rules that were used in these blocks. Only events tell that of a rule that is gone.
    pub(crate) async fn used_in(&self, owner: Account, blocks: RangeInclusive<u32>) -> Result<BTreeSet<RuleId>, Error> {
        let mut used = BTreeSet::new();
        for block in blocks {
            let events = self.chain.events(block).await?.map(|(_, events)| events).unwrap_or_default();
            for event in self.decode_events(&events)? {
                if let VaultEvent::RulesUsed(uses) = event {
                    used.extend(uses.iter().filter(|it| it.owner == owner).map(|it| it.id));
                }
            }
        }
        Ok(used)
    }
}
