//! Past deposits, withdrawals and exchanges, from the vault's events.

use std::time::Instant;

use muac_chain::{Account, Block, Event};
use muac_interface::{BlockNumber, Moved};
use muac_verifier::ResourceId;

use crate::vault::events::VaultEvent;
use crate::{Error, Token, Vault};

/// Tokens changing hands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are those of the vault's events")]
pub enum Movement {
    /// A token entered the vault.
    Deposit { owner: Account, resource: ResourceId, token: Token },
    /// A token left it.
    Withdrawal { owner: Account, resource: ResourceId, token: Token },
    /// An exchange settled.
    Exchange { signer: Account, transfers: Vec<Moved<Account>> },
}

/// A movement with its block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// When.
    pub block: Block,
    /// What.
    pub movement: Movement,
}

/// The latest movements.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct History {
    /// Oldest first.
    pub records: Vec<Record>,
    /// Whether the limit cut older ones off.
    pub has_more: bool,
    /// The block at which the history breaks off, because the node has discarded it.
    pub discarded: Option<BlockNumber>,
}

impl Movement {
    /// Whether the account gives, receives or signs.
    pub fn involves(&self, account: Account) -> bool {
        match self {
            Self::Deposit { owner, .. } | Self::Withdrawal { owner, .. } => *owner == account,
            Self::Exchange { signer, transfers } => {
                *signer == account || transfers.iter().any(|it| it.from == account || it.to == account)
            }
        }
    }
}

impl Vault {
    /// The last `limit` movements, of one account or of all. It reads only the blocks in which tokens moved.
    pub async fn history(&self, of: Option<Account>, limit: usize) -> Result<History, Error> {
        self.history_until(of, limit, None).await
    }

    /// At the deadline it returns what it has, with `has_more`.
    pub(crate) async fn history_until(
        &self,
        of: Option<Account>,
        limit: usize,
        deadline: Option<Instant>,
    ) -> Result<History, Error> {
        let mut history = History::default();
        let mut next = self.header().await?.last_movement;
        while let Some(number) = next.filter(|_| history.records.len() <= limit) {
            if deadline.is_some_and(|deadline| Instant::now() > deadline) {
                history.has_more = true;
                break;
            }
            let Some((block, events)) = self.chain.events(number).await? else {
                history.discarded = Some(number);
                break;
            };
            let (movements, previous) = self.movements_and_link(&events)?;
            let wanted =
                movements.into_iter().rev().filter(|movement| of.is_none_or(|account| movement.involves(account)));
            history.records.extend(wanted.map(|movement| Record { block, movement }));
            next = previous.filter(|&previous| previous < number);
        }
        history.has_more |= history.records.len() > limit;
        history.records.truncate(limit);
        history.records.reverse();
        Ok(history)
    }

    /// This vault's movements among the events, such as those of a receipt.
    pub fn movements(&self, events: &[Event]) -> Result<Vec<Movement>, Error> {
        self.movements_and_link(events).map(|(movements, _)| movements)
    }

    /// Also returns the block of the movement before the first.
    fn movements_and_link(&self, events: &[Event]) -> Result<(Vec<Movement>, Option<BlockNumber>), Error> {
        let (mut movements, mut links) = (Vec::new(), Vec::new());
        for event in self.decode_events(events)? {
            match event {
                VaultEvent::Deposited((owner, resource, token, _, previous)) => {
                    movements.push(Movement::Deposit { owner, resource, token });
                    links.push(previous);
                }
                VaultEvent::Withdrawn((owner, resource, token, _, previous)) => {
                    movements.push(Movement::Withdrawal { owner, resource, token });
                    links.push(previous);
                }
                VaultEvent::Exchanged((signer, part, more, previous)) => {
                    match movements.last_mut() {
                        Some(Movement::Exchange { transfers, .. }) if part > 0 => transfers.extend(more),
                        _ => movements.push(Movement::Exchange { signer, transfers: more }),
                    }
                    links.push(previous);
                }
                _ => {}
            }
        }
        Ok((movements, links.first().copied().flatten()))
    }
}
