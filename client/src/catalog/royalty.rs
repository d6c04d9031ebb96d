//! The share of a sale's price that a collection asks for. It is voluntary: no contract enforces it.

use std::collections::BTreeMap;

use muac_chain::Account;
use muac_prover::Amount;
use muac_prover::text::Source;
use serde::Deserialize;

/// The file in a collection's folder that names its royalty.
pub(super) const FILE: &str = "collection.json";
/// A whole price, in basis points.
const WHOLE: u16 = 10_000;
/// A seller keeps at least half. A higher share is more likely a slip than meant.
const MAX_BASIS_POINTS: u16 = WHOLE / 2;

/// A share of each sale's price, and who gets it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Royalty {
    /// In hundredths of a percent.
    pub basis_points: u16,
    /// Who gets it.
    pub receiver: Account,
}

/// The royalties that sales pay, and that bids leave room for. By default there are none.
#[derive(Clone, Debug, Default)]
pub struct Royalties {
    pub(super) by_collection: BTreeMap<Account, Royalty>,
}

/// The fields of [`FILE`] that are used. They have the names of OpenSea's metadata for a contract.
#[derive(Deserialize)]
struct Fields {
    #[serde(default)]
    seller_fee_basis_points: u16,
    fee_recipient: Option<String>,
}

impl Royalty {
    /// `None` where the file asks for no share.
    pub(super) fn parse(bytes: Vec<u8>) -> Result<Option<Self>, String> {
        let source = Source::decode("it", bytes).map_err(|cause| cause.to_string())?;
        let fields: Fields = serde_json::from_str(source.text()).map_err(|cause| cause.to_string())?;
        let basis_points = fields.seller_fee_basis_points;
        if basis_points == 0 {
            return Ok(None);
        }
        if basis_points > MAX_BASIS_POINTS {
            return Err(format!("`seller_fee_basis_points` is at most {MAX_BASIS_POINTS}, which is half the price"));
        }
        let receiver = fields.fee_recipient.and_then(|text| text.trim().parse().ok());
        let receiver = receiver.ok_or("`fee_recipient` has to be the address that gets the royalty")?;
        Ok(Some(Self { basis_points, receiver }))
    }

    /// The royalty that makes about this part of this price.
    pub(crate) fn making(part: Amount, price: Amount, receiver: Account) -> Self {
        let basis_points = (part as f64 / price as f64 * f64::from(WHOLE)).round() as u16;
        Self { basis_points: basis_points.min(WHOLE - 1), receiver }
    }

    /// Its part of a price, rounded down. Neither that part nor the rest ever falls as the price rises, so a bid that
    /// is split in the same way meets every lower price.
    pub fn of(self, price: Amount) -> Amount {
        let (share, whole) = (Amount::from(self.basis_points), Amount::from(WHOLE));
        price / whole * share + price % whole * share / whole
    }

    /// As in `2.5%`.
    pub fn percent(self) -> String {
        format!("{}%", f64::from(self.basis_points) / 100.0)
    }
}

impl Royalties {
    /// That of the collection.
    pub fn of(&self, collection: Account) -> Option<Royalty> {
        self.by_collection.get(&collection).copied()
    }

    /// The same shares, kept by the seller. Such a sale still takes two payments, since that is what bids are written for.
    #[must_use]
    pub fn declined_by(mut self, seller: Account) -> Self {
        self.by_collection.values_mut().for_each(|royalty| royalty.receiver = seller);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_higher_price_never_has_a_lower_part() {
        for basis_points in [1, 250, 333, MAX_BASIS_POINTS] {
            let royalty = Royalty { basis_points, receiver: Account([0; 32]) };
            for price in (0..25_000).chain(Amount::MAX - 25_000..Amount::MAX) {
                assert!([0, 1].contains(&(royalty.of(price + 1) - royalty.of(price))), "{basis_points} of {price}");
            }
            assert_eq!(royalty.of(30_000), 3 * Amount::from(basis_points));
        }
    }
}
