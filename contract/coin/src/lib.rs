//! A PSP22 token, for tests and demos. Whoever deploys it may mint.

#![cfg_attr(not(feature = "std"), no_std, no_main)]
#![allow(unsafe_code, reason = "ink! exports the entry points as unmangled symbols")]

#[ink::contract]
#[allow(missing_docs, reason = "ink! generates public items without docs")]
mod coin {
    use ink::prelude::{string::String, vec::Vec};
    use ink::storage::Mapping;
    use muac_interface::psp22::Psp22Error;

    /// As most stablecoins have, and unlike a chain's own coin, so that a client that mixes the two up shows it.
    const DECIMALS: u8 = 6;

    /// The standard's messages. The trait's name makes their selectors the standard's.
    #[ink::trait_definition]
    #[allow(clippy::upper_case_acronyms, reason = "the name is part of each selector")]
    pub trait PSP22 {
        /// How much there is in all.
        #[ink(message)]
        fn total_supply(&self) -> u128;

        /// How much the account has.
        #[ink(message)]
        fn balance_of(&self, owner: AccountId) -> u128;

        /// How much `spender` may still take from the owner.
        #[ink(message)]
        fn allowance(&self, owner: AccountId, spender: AccountId) -> u128;

        /// Sends the caller's own money.
        #[ink(message)]
        fn transfer(&mut self, to: AccountId, value: u128, data: Vec<u8>) -> Result<(), Psp22Error>;

        /// Sends money that the caller owns or is approved for.
        #[ink(message)]
        fn transfer_from(
            &mut self,
            from: AccountId,
            to: AccountId,
            value: u128,
            data: Vec<u8>,
        ) -> Result<(), Psp22Error>;

        /// Lets `spender` take this much from the caller, in place of any earlier allowance.
        #[ink(message)]
        fn approve(&mut self, spender: AccountId, value: u128) -> Result<(), Psp22Error>;

        /// Raises an allowance.
        #[ink(message)]
        fn increase_allowance(&mut self, spender: AccountId, delta_value: u128) -> Result<(), Psp22Error>;

        /// Lowers an allowance.
        #[ink(message)]
        fn decrease_allowance(&mut self, spender: AccountId, delta_value: u128) -> Result<(), Psp22Error>;
    }

    /// How the token is written.
    #[ink::trait_definition]
    #[allow(clippy::upper_case_acronyms, reason = "the name is part of each selector")]
    pub trait PSP22Metadata {
        /// Its name.
        #[ink(message)]
        fn token_name(&self) -> Option<String>;

        /// Its symbol.
        #[ink(message)]
        fn token_symbol(&self) -> Option<String>;

        /// One coin is 10 to this power of the unit that amounts are in.
        #[ink(message)]
        fn token_decimals(&self) -> u8;
    }

    /// Money was minted or moved.
    #[ink(event)]
    pub struct Transfer {
        #[ink(topic)]
        from: Option<AccountId>,
        #[ink(topic)]
        to: Option<AccountId>,
        value: u128,
    }

    /// An allowance is now `amount`.
    #[ink(event)]
    pub struct Approval {
        #[ink(topic)]
        owner: AccountId,
        #[ink(topic)]
        spender: AccountId,
        amount: u128,
    }

    #[ink(storage)]
    pub struct Coin {
        minter: AccountId,
        supply: u128,
        balances: Mapping<AccountId, u128>,
        allowances: Mapping<(AccountId, AccountId), u128>,
    }

    impl Coin {
        /// A token that nobody has yet, with the caller as its minter.
        #[ink(constructor)]
        #[allow(clippy::new_without_default, reason = "it only runs on a chain")]
        pub fn new() -> Self {
            Self { minter: Self::env().caller(), supply: 0, balances: Mapping::new(), allowances: Mapping::new() }
        }

        /// Minter only. Makes new money for the account.
        #[ink(message)]
        pub fn mint(&mut self, to: AccountId, value: u128) -> Result<(), Psp22Error> {
            if self.env().caller() != self.minter {
                return Err(Psp22Error::Custom("only the minter may mint".into()));
            }
            self.supply = self.supply.checked_add(value).ok_or(Psp22Error::Custom("the supply is full".into()))?;
            self.set_balance(to, self.balance_of(to) + value);
            self.env().emit_event(Transfer { from: None, to: Some(to), value });
            Ok(())
        }

        fn set_balance(&mut self, owner: AccountId, balance: u128) {
            if balance == 0 {
                self.balances.remove(owner);
            } else {
                self.balances.insert(owner, &balance);
            }
        }

        fn set_allowance(
            &mut self,
            owner: AccountId,
            spender: AccountId,
            amount: Option<u128>,
        ) -> Result<(), Psp22Error> {
            let amount = amount.ok_or(Psp22Error::InsufficientAllowance)?;
            if amount == 0 {
                self.allowances.remove((owner, spender));
            } else {
                self.allowances.insert((owner, spender), &amount);
            }
            self.env().emit_event(Approval { owner, spender, amount });
            Ok(())
        }
    }

    impl PSP22 for Coin {
        #[ink(message)]
        fn total_supply(&self) -> u128 {
            self.supply
        }

        #[ink(message)]
        fn balance_of(&self, owner: AccountId) -> u128 {
            self.balances.get(owner).unwrap_or(0)
        }

        #[ink(message)]
        fn allowance(&self, owner: AccountId, spender: AccountId) -> u128 {
            self.allowances.get((owner, spender)).unwrap_or(0)
        }

        #[ink(message)]
        fn transfer(&mut self, to: AccountId, value: u128, data: Vec<u8>) -> Result<(), Psp22Error> {
            self.transfer_from(self.env().caller(), to, value, data)
        }

        #[ink(message)]
        fn transfer_from(
            &mut self,
            from: AccountId,
            to: AccountId,
            value: u128,
            _data: Vec<u8>,
        ) -> Result<(), Psp22Error> {
            let spender = self.env().caller();
            if spender != from {
                self.set_allowance(from, spender, self.allowance(from, spender).checked_sub(value))?;
            }
            self.set_balance(from, self.balance_of(from).checked_sub(value).ok_or(Psp22Error::InsufficientBalance)?);
            self.set_balance(to, self.balance_of(to) + value);
            self.env().emit_event(Transfer { from: Some(from), to: Some(to), value });
            Ok(())
        }

        #[ink(message)]
        fn approve(&mut self, spender: AccountId, value: u128) -> Result<(), Psp22Error> {
            self.set_allowance(self.env().caller(), spender, Some(value))
        }

        #[ink(message)]
        fn increase_allowance(&mut self, spender: AccountId, delta_value: u128) -> Result<(), Psp22Error> {
            self.approve(spender, self.allowance(self.env().caller(), spender).saturating_add(delta_value))
        }

        #[ink(message)]
        fn decrease_allowance(&mut self, spender: AccountId, delta_value: u128) -> Result<(), Psp22Error> {
            let owner = self.env().caller();
            self.set_allowance(owner, spender, self.allowance(owner, spender).checked_sub(delta_value))
        }
    }

    impl PSP22Metadata for Coin {
        #[ink(message)]
        fn token_name(&self) -> Option<String> {
            Some("muac coin".into())
        }

        #[ink(message)]
        fn token_symbol(&self) -> Option<String> {
            Some("COIN".into())
        }

        #[ink(message)]
        fn token_decimals(&self) -> u8 {
            DECIMALS
        }
    }
}
