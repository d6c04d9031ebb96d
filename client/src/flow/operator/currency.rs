//! Gives a vault its currency.

use muac_chain::{Account, ChainInfo};
use muac_interface::money::{Asset, Currency};

use super::admin::{Change, Changed};
use crate::Ability;
use crate::error::InputError;
use crate::plan::{Draft, Plan, Stage, Step};
use crate::text::amount::unit;
use crate::vault::calls::Call;
use crate::{Coin, Error, Game, Vault};

/// The chain's own coin, as wallets write it.
pub(super) fn native_currency(chain: &ChainInfo) -> Currency<Account> {
    let (symbol, decimals) = unit(chain);
    Currency { asset: Asset::Native, decimals, symbol: symbol.to_owned() }
}

pub(super) fn currency_stage(vault: &Vault, currency: &Currency<Account>) -> Stage {
    let step = Step::of(vault, Call::set_currency(currency));
    Stage::resumable(format!("Making {} the vault's currency for good", described(currency)), [step])
}

fn described(Currency { asset, decimals, symbol }: &Currency<Account>) -> String {
    match asset {
        Asset::Native => format!("{symbol} (the chain's own coin, with {decimals} decimals)"),
        Asset::Psp22(token) => format!("{symbol} (the token {token}, with {decimals} decimals)"),
    }
}

impl Game {
    /// The symbol and the decimals are those of the chain or the token, unless they are given.
    pub(super) async fn set_currency(
        &self,
        draft: Draft,
        asset: Asset<Account>,
        symbol: Option<String>,
        decimals: Option<u8>,
    ) -> Result<Plan<Changed>, Error> {
        if !self.vault.can(Ability::Money) {
            return Err(InputError::NoCurrency { version: self.vault.version() }.into());
        }
        let native = native_currency(self.info());
        let (symbol, decimals) = match asset {
            Asset::Native => (symbol.unwrap_or(native.symbol), decimals.unwrap_or(native.decimals)),
            Asset::Psp22(token) => {
                let coin = Coin::at(self.chain.clone(), token);
                coin.balance_of(self.vault.address).await.map_err(|error| match error {
                    Error::BadReply(_) => InputError::NotACoin(token).into(),
                    other => other,
                })?;
                let written = symbol.or(coin.symbol().await?).zip(decimals.or(coin.decimals().await?));
                written.ok_or(InputError::CoinLacksMetadata(token))?
            }
        };
        let currency = Currency { asset, decimals, symbol };
        let words = format!("The vault's currency is {}.", described(&currency));
        let change = Change::Currency { currency: (&currency).into() };
        draft.stage(currency_stage(&self.vault, &currency)).change(Some(change), words).await
    }
}
