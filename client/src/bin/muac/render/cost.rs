//! What a transaction costs.

use muac::Prepared;
use muac::chain::{Balance, ChainInfo};

use crate::failure::Outcome;

#[derive(Clone, Copy)]
pub struct Cost {
    pub fee: Balance,
    /// Negative where storage is freed.
    pub deposit: i128,
}

impl Cost {
    pub async fn of(prepared: &Prepared) -> Outcome<Self> {
        Ok(Self { fee: prepared.fee().await?, deposit: prepared.estimate().deposit })
    }

    pub fn describe(self, chain: &ChainInfo) -> String {
        let fee = if self.fee == 0 { "none".to_owned() } else { format!("at most {}", amount(chain, self.fee)) };
        let deposit = match self.deposit {
            0 => "none".to_owned(),
            1.. => amount(chain, self.deposit.unsigned_abs()),
            _ => format!("{} comes back", amount(chain, self.deposit.unsigned_abs())),
        };
        format!("Fee: {fee}. Storage deposit: {deposit}.")
    }
}

/// In the chain's currency, or where it names none, in its smallest unit.
pub fn amount(chain: &ChainInfo, amount: Balance) -> String {
    let Some((symbol, decimals)) = &chain.currency else {
        let digits = amount.to_string().into_bytes();
        let groups: Vec<_> = digits.rchunks(3).rev().map(String::from_utf8_lossy).collect();
        return format!("{} units", groups.join(","));
    };
    let unit = 10_u128.pow((*decimals).into());
    // Six digits are enough to decide by, rounded up.
    let step = 10_u128.pow(amount.checked_ilog10().unwrap_or(0).saturating_sub(5));
    let amount = amount.div_ceil(step).saturating_mul(step);
    let digits = format!("{}.{:0width$}", amount / unit, amount % unit, width = usize::from(*decimals));
    format!("{} {symbol}", digits.trim_end_matches('0').trim_end_matches('.'))
}
