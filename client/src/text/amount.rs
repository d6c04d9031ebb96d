//! Amounts of a chain's currency, as people read and type them.

use muac_chain::{Balance, ChainInfo};

use crate::Error;
use crate::error::InputError;

/// The symbol and the decimals that wallets assume where a chain names none.
const USUAL_UNIT: (&str, u8) = ("UNIT", 12);

pub(crate) fn unit(chain: &ChainInfo) -> (&str, u8) {
    chain.currency.as_ref().map_or(USUAL_UNIT, |(symbol, decimals)| (symbol, *decimals))
}

/// In the chain's currency, rounded up to six digits. Where the chain names none, a `UNIT` is 10^12 of its smallest unit.
pub fn format_amount(chain: &ChainInfo, amount: Balance) -> String {
    let (symbol, decimals) = unit(chain);
    format!("{} {symbol}", rounded_up(amount, decimals))
}

/// What [`parse_amount`] reads as at least this amount.
pub(crate) fn number(chain: &ChainInfo, amount: Balance) -> String {
    let (symbol, decimals) = unit(chain);
    rounded_up(amount, decimals) + if chain.currency.is_none() { symbol } else { "" }
}

fn rounded_up(amount: Balance, decimals: u8) -> String {
    if decimals == 0 {
        return amount.to_string();
    }
    let unit = 10_u128.pow(decimals.into());
    // Whole units are never rounded.
    let step = unit.min(10_u128.pow(amount.checked_ilog10().unwrap_or(0).saturating_sub(5)));
    let amount = amount.div_ceil(step).saturating_mul(step);
    let digits = format!("{}.{:0width$}", amount / unit, amount % unit, width = usize::from(decimals));
    digits.trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// Reads an amount such as `12.5` or `12.5 UNIT`. Where the chain names no currency, a bare number counts its smallest unit.
pub fn parse_amount(chain: &ChainInfo, text: &str) -> Result<Balance, Error> {
    let (symbol, decimals) = unit(chain);
    let (number, places) = match text.strip_suffix(symbol) {
        Some(number) => (number.trim_end(), decimals),
        None => (text, if chain.currency.is_some() { decimals } else { 0 }),
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = format!("{whole}{fraction:0<width$}", width = usize::from(places));
    let is_plain = !whole.is_empty() && fraction.len() <= places.into() && digits.bytes().all(|it| it.is_ascii_digit());
    digits
        .parse()
        .ok()
        .filter(|_| is_plain)
        .ok_or_else(|| InputError::BadAmount { text: text.to_owned(), symbol: symbol.to_owned(), decimals }.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_that_names_no_unit_reads_as_wallets_show_it() {
        let chain = ChainInfo::new("id", "here", Default::default());
        assert_eq!(format_amount(&chain, 100_025_000_000), "0.100025 UNIT");
        assert_eq!(format_amount(&chain, 1 << 60), "1152922 UNIT");
        let read = |text| parse_amount(&chain, text).ok();
        assert_eq!(["50", "0.5UNIT", "2 UNIT"].map(read), [50, 500_000_000_000, 2_000_000_000_000].map(Some));
        assert_eq!(["0.5", "UNIT", "-1UNIT", "1e3", "0.0000000000001UNIT"].map(read), [None; 5]);
        assert_eq!(parse_amount(&chain, &number(&chain, 125_031_250_000)).ok(), Some(125_032_000_000));
    }
}
