//! What an exchange says of its cards' prices.

use std::collections::BTreeMap;

use muac_verifier::{Amount, ResourceId};

use crate::{Movement, Record};

/// The events don't say what paid for what. So a card has a price only where its giver gives no other card, is paid
/// once, and gets no more cards than they make payments. A bundle, or a card with money on top, has none.
pub(super) fn prices(Record { movement, payments, .. }: &Record) -> BTreeMap<ResourceId, Amount> {
    let Movement::Exchange { transfers, .. } = movement else { return BTreeMap::new() };
    let price = |sale: &muac_interface::Moved<_>| {
        let [payment] = payments.iter().filter(|it| it.to == sale.from).collect::<Vec<_>>()[..] else { return None };
        let (gives, gets) =
            (transfers.iter().filter(|it| it.from == sale.from), transfers.iter().filter(|it| it.to == sale.from));
        let is_plain = gives.count() == 1 && gets.count() <= payments.iter().filter(|it| it.from == sale.from).count();
        is_plain.then_some((sale.resource, payment.amount))
    };
    transfers.iter().filter_map(price).collect()
}
