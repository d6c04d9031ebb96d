//! What an exchange says of its cards' prices.

use std::collections::BTreeMap;

use muac_chain::Account;
use muac_interface::money::Payment;
use muac_verifier::{Amount, ResourceId};

use crate::{Movement, Record};

/// What one buyer paid for a card.
#[derive(Clone, Copy)]
pub(super) struct Purchase {
    /// All their payments, less what they were paid.
    pub amount: Amount,
    pub copies: u32,
}

/// The events don't say what paid for what. So a card has a price only where someone ends with more of just that card,
/// with no fewer of any, and with less money. A bundle, or a card with money on top, has none.
pub(super) fn prices(Record { movement, payments, .. }: &Record) -> BTreeMap<ResourceId, Purchase> {
    let Movement::Exchange { transfers, .. } = movement else { return BTreeMap::new() };
    let mut prices = BTreeMap::new();
    for buyer in payments.iter().map(|payment| payment.from) {
        let mut gains = BTreeMap::<ResourceId, i64>::new();
        for it in transfers {
            *gains.entry(it.resource).or_default() += i64::from(it.to == buyer) - i64::from(it.from == buyer);
        }
        gains.retain(|_, gain| *gain != 0);
        let sum = |party: fn(&Payment<Account>) -> Account| {
            payments.iter().filter(|it| party(it) == buyer).map(|it| it.amount).fold(0, Amount::saturating_add)
        };
        let amount = sum(|it| it.from).saturating_sub(sum(|it| it.to));
        if let Some((card, copies @ 1..)) = gains.pop_first().filter(|_| gains.is_empty() && amount > 0) {
            prices.entry(card).or_insert(Purchase { amount, copies: copies as u32 });
        }
    }
    prices
}
