//! Amounts of a chain's currency, as people read and type them.

use muac_chain::{Balance, ChainInfo};

use crate::Error;

/// In the chain's currency, rounded up to six digits, or where it names none, in its smallest unit.
pub fn format_amount(chain: &ChainInfo, amount: Balance) -> String {
    match &chain.currency {
        Some((symbol, _)) => format!("{} {symbol}", number(chain, amount)),
        None => {
            let digits = amount.to_string().into_bytes();
            let groups: Vec<_> = digits.rchunks(3).rev().map(String::from_utf8_lossy).collect();
            format!("{} units", groups.join(","))
        }
    }
}

/// What [`parse_amount`] reads as at least this amount.
pub(crate) fn number(chain: &ChainInfo, amount: Balance) -> String {
    let Some((_, decimals @ 1..)) = chain.currency else { return amount.to_string() };
    let unit = 10_u128.pow(decimals.into());
    let step = 10_u128.pow(amount.checked_ilog10().unwrap_or(0).saturating_sub(5));
    let amount = amount.div_ceil(step).saturating_mul(step);
    let digits = format!("{}.{:0width$}", amount / unit, amount % unit, width = usize::from(decimals));
    digits.trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// Reads a number such as `12.5`, in the unit that [`format_amount`] shows.
pub fn parse_amount(chain: &ChainInfo, text: &str) -> Result<Balance, Error> {
    let (unit, decimals) = chain.currency.as_ref().map_or(("units", 0), |(symbol, decimals)| (symbol, *decimals));
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits = format!("{whole}{fraction:0<width$}", width = usize::from(decimals));
    let is_plain =
        !whole.is_empty() && fraction.len() <= decimals.into() && digits.bytes().all(|it| it.is_ascii_digit());
    digits.parse().ok().filter(|_| is_plain).ok_or_else(|| {
        Error::input(format!("`{text}` is no amount"))
            .or_help(format!("give a number of {unit}, with at most {decimals} decimals"))
    })
}
