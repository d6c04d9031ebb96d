//! Amounts of money: how they are written, and how they add up.

use std::iter::Sum;
use std::ops::{Add, Neg, Sub};

use muac_verifier::Amount;

use crate::text::printable;

/// One coin with more decimals wouldn't fit an [`Amount`].
const MAX_DECIMALS: u8 = 38;

/// How a market's amounts are written. An [`Amount`] counts the smallest unit, which is the last decimal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Currency {
    decimals: u8,
    symbol: String,
}

/// Why a text is no amount. An amount is never rounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AmountError {
    /// It isn't digits with at most one point.
    #[error("an amount is a number such as 30 or 12.50")]
    NotANumber,
    /// It starts with `+` or `-`.
    #[error("an amount has no sign")]
    Sign,
    /// It is written as `1e3`.
    #[error("an amount has no exponent, so write its digits out")]
    Exponent,
    /// A comma could mark thousands or decimals.
    #[error("an amount has no comma: write 1000 for a thousand, and 1.50 for one and a half")]
    Comma,
    /// It is finer than the currency, which has this many decimals.
    #[error("an amount of this currency has at most {0} decimals")]
    TooManyDecimals(u8),
    /// It is past 2¹²⁸ smallest units.
    #[error("this amount is too large")]
    TooLarge,
}

/// 18 decimals, as most tokens have, and no symbol.
impl Default for Currency {
    fn default() -> Self {
        Self { decimals: 18, symbol: String::new() }
    }
}

impl Currency {
    /// `None` with more than 38 decimals. The symbol may be empty.
    pub fn new(decimals: u8, symbol: &str) -> Option<Self> {
        (decimals <= MAX_DECIMALS).then(|| Self { decimals, symbol: symbol.to_owned() })
    }

    /// How many digits may follow the point.
    pub fn decimals(&self) -> u8 {
        self.decimals
    }

    /// Such as `UNIT`, or empty.
    pub fn symbol(&self) -> &str {
        &self.symbol
    }

    /// Reads whole coins, such as `12.50` or `$12.50`.
    pub fn parse(&self, text: &str) -> Result<Amount, AmountError> {
        let text = text.strip_prefix('$').unwrap_or(text);
        let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
        let are_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
        if text.is_empty() || fraction.is_empty() || !are_digits(whole) || !are_digits(fraction) {
            return Err(match text {
                _ if text.starts_with(['+', '-', '−']) => AmountError::Sign,
                _ if text.contains(',') => AmountError::Comma,
                _ if text.contains(['e', 'E']) && text.parse::<f64>().is_ok() => AmountError::Exponent,
                _ => AmountError::NotANumber,
            });
        }
        let fraction = fraction.trim_end_matches('0');
        let padding = usize::from(self.decimals).checked_sub(fraction.len());
        let zeros = std::iter::repeat_n(b'0', padding.ok_or(AmountError::TooManyDecimals(self.decimals))?);
        let mut digits = whole.bytes().chain(fraction.bytes()).chain(zeros).map(|byte| Amount::from(byte - b'0'));
        digits.try_fold(0, |sum: Amount, digit| sum.checked_mul(10)?.checked_add(digit)).ok_or(AmountError::TooLarge)
    }

    /// In whole coins, such as `12.5`, which [`parse`](Self::parse) reads back.
    pub fn number(&self, amount: Amount) -> String {
        let (coin, width) = (Amount::pow(10, self.decimals.into()), usize::from(self.decimals));
        let text = format!("{}.{:0width$}", amount / coin, amount % coin);
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    }

    /// For people: `12.5 UNIT`, or `$12.5` where there is no symbol.
    pub fn words(&self, amount: Amount) -> String {
        match &self.symbol[..] {
            "" => format!("${}", self.number(amount)),
            symbol => format!("{} {}", self.number(amount), printable(symbol)),
        }
    }
}

/// Amounts added and taken away, exactly. The payments of one exchange may add up to more than an [`Amount`] holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Net {
    /// In units of 2⁶⁴.
    high: i128,
    low: u64,
}

impl Net {
    pub const ZERO: Self = Self { high: 0, low: 0 };
    /// More than any exchange moves.
    pub const ENDLESS: Self = Self { high: 1 << 100, low: 0 };

    /// The nearest amount: 0 for a loss.
    pub fn clamped(self) -> Amount {
        match u64::try_from(self.high) {
            Ok(high) => Amount::from(high) << 64 | Amount::from(self.low),
            Err(_) if self.high < 0 => 0,
            Err(_) => Amount::MAX,
        }
    }
}

impl From<Amount> for Net {
    fn from(amount: Amount) -> Self {
        Self { high: (amount >> 64) as i128, low: amount as u64 }
    }
}

impl Add for Net {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (low, carry) = self.low.overflowing_add(other.low);
        Self { high: self.high + other.high + i128::from(carry), low }
    }
}

impl Sub for Net {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        let (low, borrow) = self.low.overflowing_sub(other.low);
        Self { high: self.high - other.high - i128::from(borrow), low }
    }
}

impl Neg for Net {
    type Output = Self;

    fn neg(self) -> Self {
        Self::ZERO - self
    }
}

impl Sum for Net {
    fn sum<I: Iterator<Item = Self>>(items: I) -> Self {
        items.fold(Self::ZERO, Add::add)
    }
}
