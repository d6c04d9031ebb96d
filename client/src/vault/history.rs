//! Past deposits, withdrawals and exchanges, from the vault's events.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use muac_chain::{Account, Block, BlockId, Entries, Event, Selection};
use muac_interface::money::Payment;
use muac_interface::{BlockNumber, DepositId, Moved, storage};
use muac_verifier::{Amount, ResourceId};

use crate::vault::events::VaultEvent;
use crate::vault::snapshot::rows::{Rows, key};
use crate::{Error, Snapshot, Token, Vault};

/// Tokens or money changing hands.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are those of the vault's events")]
pub enum Movement {
    /// A token entered the vault.
    Deposit { owner: Account, resource: ResourceId, token: Token },
    /// A token left it.
    Withdrawal { owner: Account, resource: ResourceId, token: Token },
    /// An exchange settled. These are its cards, and its [record](Record::payments) has its payments.
    Exchange { signer: Account, transfers: Vec<Moved<Account>> },
    /// Money entered the vault.
    MoneyDeposit { owner: Account, amount: Amount },
    /// Money left it.
    MoneyWithdrawal { owner: Account, amount: Amount },
}

/// A movement with its block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// When.
    pub block: Block,
    /// What.
    pub movement: Movement,
    /// For an exchange, its payments.
    pub payments: Vec<Payment<Account>>,
}

/// The blocks of the movements before a block's. Cards and exchanges form one list through the blocks, and the deposits
/// and withdrawals of money another.
#[derive(Clone, Copy, Default)]
pub(crate) struct Links {
    pub cards: Option<BlockNumber>,
    pub money: Option<BlockNumber>,
}

impl Links {
    /// The later of the two.
    pub fn next(self) -> Option<BlockNumber> {
        self.cards.max(self.money)
    }

    /// Goes past the next block, whose own links these are.
    pub fn follow(self, links: Self) -> Self {
        let block = self.next();
        let step = |own, earlier: Option<_>| if own == block { earlier.filter(|_| earlier < block) } else { own };
        Self { cards: step(self.cards, links.cards), money: step(self.money, links.money) }
    }
}

/// What a block's events say has moved.
pub(crate) struct Moves {
    block: Block,
    pub records: Vec<Record>,
    /// An exchange names a token by its deposit. Once that has left the vault, only its events tell which it was.
    pub tokens: Vec<(DepositId, Token)>,
    /// The link of the first movement in each list, once there is one.
    cards: Option<Option<BlockNumber>>,
    money: Option<Option<BlockNumber>>,
}

impl Moves {
    pub fn new(block: Block) -> Self {
        Self { block, records: Vec::new(), tokens: Vec::new(), cards: None, money: None }
    }

    pub fn links(&self) -> Links {
        Links { cards: self.cards.flatten(), money: self.money.flatten() }
    }

    fn note(&mut self, event: VaultEvent) {
        if let VaultEvent::Deposited((_, _, token, id, _)) | VaultEvent::Withdrawn((_, _, token, id, _)) = &event {
            self.tokens.push((*id, token.clone()));
        }
        let (movement, link, previous) = match (event, self.records.last_mut()) {
            (VaultEvent::Deposited((owner, resource, token, _, previous)), _) => {
                (Movement::Deposit { owner, resource, token }, &mut self.cards, previous)
            }
            (VaultEvent::Withdrawn((owner, resource, token, _, previous)), _) => {
                (Movement::Withdrawal { owner, resource, token }, &mut self.cards, previous)
            }
            (VaultEvent::MoneyDeposited((owner, amount, _, previous)), _) => {
                (Movement::MoneyDeposit { owner, amount }, &mut self.money, previous)
            }
            (VaultEvent::MoneyWithdrawn((owner, amount, _, previous)), _) => {
                (Movement::MoneyWithdrawal { owner, amount }, &mut self.money, previous)
            }
            (
                VaultEvent::Exchanged((_, 1.., more, _)),
                Some(Record { movement: Movement::Exchange { transfers, .. }, .. }),
            ) => return transfers.extend(more),
            (VaultEvent::Exchanged((signer, _, transfers, previous)), _) => {
                (Movement::Exchange { signer, transfers }, &mut self.cards, previous)
            }
            (VaultEvent::Paid(payments), Some(exchange)) => return exchange.payments.extend(payments),
            _ => return,
        };
        link.get_or_insert(previous);
        self.records.push(Record { block: self.block, movement, payments: Vec::new() });
    }
}

impl Record {
    /// The deposits that an exchange has moved.
    pub(crate) fn deposits(&self) -> impl Iterator<Item = DepositId> {
        let transfers = if let Movement::Exchange { transfers, .. } = &self.movement { &transfers[..] } else { &[] };
        transfers.iter().map(|it| it.deposit)
    }

    /// The vault's ids of the cards and tokens that have moved.
    pub(crate) fn resources(&self) -> Vec<ResourceId> {
        match &self.movement {
            Movement::Deposit { resource, .. } | Movement::Withdrawal { resource, .. } => vec![*resource],
            Movement::Exchange { transfers, .. } => transfers.iter().map(|it| it.resource).collect(),
            Movement::MoneyDeposit { .. } | Movement::MoneyWithdrawal { .. } => Vec::new(),
        }
    }

    /// Whether the account gives, receives, pays, is paid or signs.
    pub fn involves(&self, account: Account) -> bool {
        self.movement.involves(account) || self.payments.iter().any(|it| it.from == account || it.to == account)
    }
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
    /// Which token each deposit in its exchanges is.
    pub tokens: BTreeMap<DepositId, Token>,
}

/// A copy of a vault's history, which is quicker to read than a node's and outlives its pruning.
pub(crate) trait Archive: Send + Sync {
    /// The movements up to the snapshot's block that these accounts have a part in, without their tokens.
    fn history_of(&self, accounts: &[Account], snapshot: &Snapshot) -> Result<History, Error>;
}

impl Movement {
    /// Whether the account gives, receives or signs.
    pub fn involves(&self, account: Account) -> bool {
        match self {
            Self::Deposit { owner, .. } | Self::Withdrawal { owner, .. } => *owner == account,
            Self::MoneyDeposit { owner, .. } | Self::MoneyWithdrawal { owner, .. } => *owner == account,
            Self::Exchange { signer, transfers } => {
                *signer == account || transfers.iter().any(|it| it.from == account || it.to == account)
            }
        }
    }
}

impl Vault {
    /// The last `limit` movements, of one account or of all. It reads only the blocks in which something moved.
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
        let mut links = self.latest_links().await?;
        while let Some(number) = links.next().filter(|_| history.records.len() <= limit) {
            if deadline.is_some_and(|deadline| Instant::now() > deadline) {
                history.has_more = true;
                break;
            }
            let Some((block, events)) = self.chain.events(number).await? else {
                history.discarded = Some(number);
                break;
            };
            let mut moves = Moves::new(block);
            self.note_moves(&events, &mut moves)?;
            links = links.follow(moves.links());
            history.tokens.extend(moves.tokens);
            history
                .records
                .extend(moves.records.into_iter().rev().filter(|it| of.is_none_or(|account| it.involves(account))));
        }
        history.has_more |= history.records.len() > limit;
        history.records.truncate(limit);
        history.records.reverse();
        let unknown = history.records.iter().flat_map(Record::deposits).filter(|it| !history.tokens.contains_key(it));
        history.tokens.extend(self.tokens_held(unknown.collect()).await?);
        Ok(history)
    }

    /// This vault's movements among the events, such as those of a receipt.
    pub fn movements(&self, events: &[Event]) -> Result<Vec<Movement>, Error> {
        let mut moves = Moves::new(Block { number: 0, time: 0 });
        self.note_moves(events, &mut moves)?;
        Ok(moves.records.into_iter().map(|record| record.movement).collect())
    }

    /// What these events really credited or debited, if they did. A token may take a fee.
    pub(crate) fn money_moved(&self, events: &[Event]) -> Result<Option<Amount>, Error> {
        Ok(self.movements(events)?.into_iter().find_map(|movement| match movement {
            Movement::MoneyDeposit { amount, .. } | Movement::MoneyWithdrawal { amount, .. } => Some(amount),
            _ => None,
        }))
    }

    /// Adds this vault's among the events, which come after those that `moves` has.
    pub(crate) fn note_moves(&self, events: &[Event], moves: &mut Moves) -> Result<(), Error> {
        self.decode_events(events)?.into_iter().for_each(|event| moves.note(event));
        Ok(())
    }

    /// The tokens of those of these deposits that are still in the vault.
    pub(crate) async fn tokens_held(&self, deposits: BTreeSet<DepositId>) -> Result<Vec<(DepositId, Token)>, Error> {
        let deposits: Vec<DepositId> = deposits.into_iter().collect();
        let held = self.entries::<(Token, ResourceId)>(storage::DEPOSITS, &deposits).await?;
        Ok(deposits.into_iter().zip(held).filter_map(|(id, held)| Some((id, held?.0))).collect())
    }

    async fn latest_links(&self) -> Result<Links, Error> {
        self.links_in(self.chain.read(self.address, Selection::Keys(&link_keys())).await?)
    }

    /// The links as they were at this block, if the chain still has its state.
    pub(crate) async fn links_at(&self, block: BlockId) -> Result<Option<Links>, Error> {
        let entries = self.chain.read_at(self.address, Selection::Keys(&link_keys()), block).await?;
        entries.map(|entries| self.links_in(entries)).transpose()
    }

    fn links_in(&self, entries: Entries) -> Result<Links, Error> {
        let mut rows = Rows::default();
        let header = rows.extend(entries.pairs).and(rows.header).ok_or(Error::NotAVault(self.address))?;
        Ok(Links { cards: header.last_movement, money: rows.treasury.and_then(|it| it.last_movement) })
    }
}

/// They are read together, or a block between two reads could be missed for good.
fn link_keys() -> [Vec<u8>; 2] {
    [storage::HEADER, storage::TREASURY].map(|table| key(table, ()))
}
