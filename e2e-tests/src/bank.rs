//! A table whose vault has a currency, with one-line ways to move money.

use std::ops::Deref;

use futures::executor::block_on;
use muac::chain::{Account, Action, ChainError, Estimate, Receipt};
use muac::interface::money::{Asset, Currency, MoneyError};
use muac::verifier::Amount;
use muac::{Coin, Error, Message, Prepared};

use crate::table::{Table, account, key};

pub struct Bank {
    pub table: Table,
    /// The currency, unless that is the chain's own coin.
    pub coin: Option<Coin>,
}

impl Deref for Bank {
    type Target = Table;

    fn deref(&self) -> &Table {
        &self.table
    }
}

pub fn currency(asset: Asset<Account>) -> Currency<Account> {
    Currency { asset, decimals: 6, symbol: "COIN".into() }
}

impl Bank {
    /// With the chain's own coin.
    pub fn native(market: &str) -> Self {
        let table = Table::new(market);
        table.send(&table.operator, Message::set_currency(&currency(Asset::Native)));
        Self { table, coin: None }
    }

    /// With a new PSP22 token of this code.
    pub fn with_token(market: &str, code: &[u8]) -> Self {
        let table = Table::new(market);
        let token = table.deploy(code).address();
        Self::at(table, token)
    }

    /// With the PSP22 token at this address.
    pub fn at(table: Table, token: Account) -> Self {
        table.send(&table.operator, Message::set_currency(&currency(Asset::Psp22(token))));
        Self { coin: Some(Coin::at(table.chain.clone(), token)), table }
    }

    /// One of each kind, the second with muac's own token.
    pub fn both(market: &str) -> [Self; 2] {
        [Self::native(market), Self::with_token(market, Coin::CODE)]
    }

    /// Sends the token a message of the operator's.
    #[track_caller]
    pub fn tell(&self, message: Message) {
        self.send_to(self.coin.as_ref().unwrap(), &self.operator, message);
    }

    /// Gives the user this much of muac's own token or of the chain's coin, and has them deposit it.
    #[track_caller]
    pub fn deposit(&self, user: &str, amount: Amount) -> Receipt {
        match &self.coin {
            Some(coin) => {
                self.tell(Coin::mint(account(user), amount));
                self.send_to(coin, &key(user), Coin::approve(self.vault.address(), amount));
            }
            None => self.pay(account(user), amount),
        }
        block_on(self.prepare_deposit(user, amount).unwrap().submit(&key(user))).unwrap()
    }

    pub fn prepare_deposit(&self, user: &str, amount: Amount) -> Result<Prepared, Error> {
        let value = if self.coin.is_some() { 0 } else { amount };
        block_on(self.vault.prepare_payable(account(user), Message::deposit_money(amount), value))
    }

    /// A plain transfer of the chain's coin, from the operator.
    #[track_caller]
    pub fn pay(&self, to: Account, amount: Amount) {
        block_on(self.chain.submit(&self.operator, &Action::Pay { to, amount }, &Estimate::default())).unwrap();
    }

    /// By the vault's own message.
    pub fn balance(&self, user: &str) -> Amount {
        block_on(self.vault.query(Message::new("balance", account(user)))).unwrap()
    }

    /// What the account can spend outside the vault. For the vault's own address, that is what it has.
    pub fn outside(&self, account: Account) -> Amount {
        match &self.coin {
            Some(coin) => block_on(coin.balance_of(account)).unwrap(),
            None => block_on(self.chain.balance(account)).unwrap(),
        }
    }

    /// What the vault has beyond what it owes. It fails unless the total is the sum of all balances, and is covered.
    #[track_caller]
    pub fn surplus(&self) -> Amount {
        let table = parity_scale_codec::Encode::encode(&muac::interface::storage::BALANCES);
        let entries = self.storage().into_iter().filter(|it| it.0 == self.vault.address() && it.1.starts_with(&table));
        let balances: Vec<Amount> = entries.map(|it| Amount::from_le_bytes(it.2.try_into().unwrap())).collect();
        let total = block_on(self.vault.treasury()).unwrap().unwrap().total;
        assert!(
            total == balances.iter().sum::<Amount>() && !balances.contains(&0),
            "{total} isn't the sum of {balances:?}"
        );
        self.outside(self.vault.address()).checked_sub(total).expect("the vault owes more than it has")
    }
}

impl Table {
    /// As [`Self::refusal`], for a message of version 3.
    #[track_caller]
    pub fn money_refusal(&self, signer: &str, message: Message) -> MoneyError {
        match self.failure(&key(signer), message) {
            Error::MoneyRefused(error) => error,
            Error::Refused(error) => error.into(),
            other => panic!("no typed error: {other}"),
        }
    }

    /// Submits the message with this value for real, and returns the error. No storage and no funds may change.
    #[track_caller]
    pub fn payable_failure(&self, signer: &str, message: Message, value: Amount) -> Error {
        let state = || {
            (
                self.storage(),
                [account(signer), self.vault.address()].map(|it| block_on(self.chain.balance(it)).unwrap()),
            )
        };
        let (before, prepared) =
            (state(), block_on(self.vault.prepare_payable(account(signer), message.clone(), value)));
        let mut ample = Estimate::default();
        (ample.required, ample.deposit) = (self.chain.info().max_weight, 2 * self.chain.info().entry_cost as i128);
        let action = Action::PayableCall { contract: self.vault.address(), input: message.0, value };
        let outcome: Result<Receipt, ChainError> = block_on(self.chain.submit(&key(signer), &action, &ample));
        assert!(outcome.is_err() && state() == before, "{outcome:?}");
        prepared.err().expect("the dry run accepts the message")
    }
}
