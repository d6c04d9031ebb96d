//! Replays the transfers: each card is held when it is given, and nobody ends in debt.

use alloc::vec::Vec;

use crate::instance::{Good, Leg};
use crate::{AccountIndex, Amount, Changes, Ledger, Place, Proof, ProofFault, Refusal, ResourceId};

/// What one place holds while the transfers are replayed.
struct Held {
    cards: u32,
    /// By how much `cards` has grown.
    change: i16,
    /// The balance is this, plus 2¹²⁸ for each of `carries`. It may be below zero or beyond an [`Amount`] midway,
    /// since the order of payments doesn't matter.
    money: Amount,
    carries: i16,
}

/// Returns the new balances. The proof's form has been checked, so every index is in range.
pub(crate) fn check_possession<A>(
    ledger: &mut impl Ledger<A>,
    proof: &Proof<A>,
    legs: &[Leg<'_>],
    changes: &Changes,
) -> Result<Vec<(AccountIndex, Amount)>, ProofFault> {
    let read = |place: &Place| {
        let account = &proof.accounts[usize::from(place.account)];
        let (cards, money) = match place.resource {
            ResourceId::MONEY => (0, ledger.balance(account)),
            card => (ledger.holding(account, card), 0),
        };
        Held { cards, change: 0, money, carries: 0 }
    };
    let mut held: Vec<Held> = proof.places.iter().map(read).collect();
    for ((transfer, ends), leg) in (0..).zip(&proof.transfers).zip(legs) {
        held[usize::from(ends.from)].give(leg.good).ok_or(Refusal::NotHeld { transfer })?;
        held[usize::from(ends.to)].receive(leg.good).ok_or(Refusal::Overflow { transfer })?;
    }
    if !held.iter().map(|it| &it.change).eq(&changes.0) {
        return Err(Refusal::WrongState.into());
    }
    let mut balances = Vec::new();
    for (&Place { account, .. }, held) in proof.places.iter().zip(held).filter(|it| it.0.resource == ResourceId::MONEY)
    {
        match held.carries {
            0 => balances.push((account, held.money)),
            ..0 => return Err(ProofFault::InDebt { account }),
            1.. => return Err(ProofFault::BalanceOverflow { account }),
        }
    }
    Ok(balances)
}

impl Held {
    fn give(&mut self, good: Good<'_>) -> Option<()> {
        match good {
            Good::Card(_) => (self.cards, self.change) = (self.cards.checked_sub(1)?, self.change - 1),
            Good::Money(&amount) => {
                let (money, borrows) = self.money.overflowing_sub(amount);
                (self.money, self.carries) = (money, self.carries - i16::from(borrows));
            }
        }
        Some(())
    }

    fn receive(&mut self, good: Good<'_>) -> Option<()> {
        match good {
            Good::Card(_) => (self.cards, self.change) = (self.cards.checked_add(1)?, self.change + 1),
            Good::Money(&amount) => {
                let (money, carries) = self.money.overflowing_add(amount);
                (self.money, self.carries) = (money, self.carries + i16::from(carries));
            }
        }
        Some(())
    }
}
