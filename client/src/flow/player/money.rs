//! The transactions that move money into the vault and out of it.

use muac_chain::Account;
use muac_interface::money::{Asset, Currency, Treasury};
use muac_prover::Amount;

use crate::contract::collection::optional;
use crate::error::{Denial, InputError};
use crate::plan::{Stage, Step};
use crate::report::{Money, Warning};
use crate::vault::calls::Call;
use crate::vault::notation;
use crate::vault::usage::Usage;
use crate::{Coin, Error, Game};

impl Game {
    /// Fails where the vault can't hold money, or not yet.
    pub(crate) async fn currency(&self) -> Result<Currency<Account>, Error> {
        let treasury = self.vault.treasury().await?;
        Ok(treasury.ok_or(InputError::NoCurrency { version: self.vault.version() })?.currency)
    }

    /// What a seller should know where the currency's own books show less than the vault owes.
    pub(crate) async fn backing_warning(&self) -> Result<Option<Warning>, Error> {
        let Some(Treasury { currency, total, .. }) = self.vault.treasury().await? else { return Ok(None) };
        // The chain's own coin leaves the vault only by a withdrawal.
        let Asset::Psp22(token) = currency.asset else { return Ok(None) };
        let has = optional(Coin::at(self.chain.clone(), token).balance_of(self.vault.address).await)?.unwrap_or(0);
        // A withdrawal between the two reads isn't a loss.
        let owes = total.min(self.vault.treasury().await?.map_or(total, |it| it.total));
        let notation = notation(&currency)?;
        let [has, owes] = [has, owes].map(|amount| Money::new(&notation, amount));
        Ok((has.amount() < owes.amount()).then_some(Warning::Unbacked { has, owes }))
    }

    /// Refuses to deposit more of a token than its owner has. A plan checks the chain's own coin with its other costs.
    pub(crate) async fn check_coins(
        &self,
        owner: Account,
        currency: &Currency<Account>,
        amount: Amount,
    ) -> Result<(), Error> {
        let Asset::Psp22(token) = currency.asset else { return Ok(()) };
        let has = Coin::at(self.chain.clone(), token).balance_of(owner).await?;
        let has = (has < amount).then_some(notation(currency)?.words(has));
        has.map_or(Ok(()), |has| Err(Denial::TooFewCoins { owner: self.name(owner), has }.into()))
    }

    /// A token is approved for just this amount, unless an earlier approval covers it.
    pub(crate) async fn money_deposit_stages(
        &self,
        owner: Account,
        currency: &Currency<Account>,
        amount: Amount,
    ) -> Result<Vec<Stage>, Error> {
        let (mut stages, words, vault) = (Vec::new(), notation(currency)?.words(amount), self.vault.address);
        if let Asset::Psp22(token) = currency.asset {
            let coin = Coin::at(self.chain.clone(), token);
            let approval = (coin.allowance(owner, vault).await? < amount)
                .then(|| Step::call(&coin, Coin::approve(vault, amount), Usage::COIN_APPROVAL));
            stages.push(Stage::resumable(format!("Approving the vault for {words}"), approval));
        }
        stages.push(Stage::new(
            format!("Depositing {words}"),
            [Step::of(&self.vault, Call::deposit_money(currency.asset, amount))],
        ));
        Ok(stages)
    }

    /// It has had its dry run, since it waits for no other stage.
    pub(crate) async fn money_withdrawal_stage(
        &self,
        owner: Account,
        currency: &Currency<Account>,
        amount: Amount,
    ) -> Result<Stage, Error> {
        let mut step = Step::of(&self.vault, Call::withdraw_money(amount));
        step.proceeds = if currency.asset == Asset::Native { amount } else { 0 };
        self.measure(owner, &mut step).await?;
        Ok(Stage::new(format!("Withdrawing {}", notation(currency)?.words(amount)), [step]))
    }
}
