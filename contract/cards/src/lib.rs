//! A PSP34 collection of cards, for games that have none. Whoever deploys it may mint.

#![cfg_attr(not(feature = "std"), no_std, no_main)]
#![allow(unsafe_code, reason = "ink! exports the entry points as unmangled symbols")]

#[ink::contract]
#[allow(missing_docs, reason = "ink! generates public items without docs")]
mod cards {
    use ink::prelude::{string::String, vec::Vec};
    use ink::storage::Mapping;
    use muac_interface::psp34::{Id, Psp34Error};

    /// The standard's messages. The trait's name makes their selectors the standard's.
    #[ink::trait_definition]
    #[allow(clippy::upper_case_acronyms, reason = "the name is part of each selector")]
    pub trait PSP34 {
        /// An id for the whole collection.
        #[ink(message)]
        fn collection_id(&self) -> Id;

        /// How many tokens there are.
        #[ink(message)]
        fn total_supply(&self) -> u128;

        /// How many tokens the account owns.
        #[ink(message)]
        fn balance_of(&self, owner: AccountId) -> u32;

        /// Who owns the token.
        #[ink(message)]
        fn owner_of(&self, id: Id) -> Option<AccountId>;

        /// Whether `operator` may move this token of the owner's, or with `None` all of them.
        #[ink(message)]
        fn allowance(&self, owner: AccountId, operator: AccountId, id: Option<Id>) -> bool;

        /// Lets `operator` move one token of the caller's, or with `None` all, or takes that back.
        #[ink(message)]
        fn approve(&mut self, operator: AccountId, id: Option<Id>, approved: bool) -> Result<(), Psp34Error>;

        /// Moves a token that the caller owns or is approved for.
        #[ink(message)]
        fn transfer(&mut self, to: AccountId, id: Id, data: Vec<u8>) -> Result<(), Psp34Error>;
    }

    /// A token was minted or moved.
    #[ink(event)]
    pub struct Transfer {
        #[ink(topic)]
        from: Option<AccountId>,
        #[ink(topic)]
        to: Option<AccountId>,
        #[ink(topic)]
        id: Id,
    }

    /// An approval was given or taken back.
    #[ink(event)]
    pub struct Approval {
        #[ink(topic)]
        owner: AccountId,
        #[ink(topic)]
        operator: AccountId,
        #[ink(topic)]
        id: Option<Id>,
        approved: bool,
    }

    /// Minting passed to another account.
    #[ink(event)]
    pub struct MinterChanged {
        #[ink(topic)]
        minter: AccountId,
    }

    /// Cards are numbered from 1, as `Id::U32`.
    #[ink(storage)]
    pub struct Cards {
        minter: AccountId,
        minted: u32,
        owners: Mapping<u32, AccountId>,
        balances: Mapping<AccountId, u32>,
        /// One account for each card, until the card moves.
        delegates: Mapping<u32, AccountId>,
        /// `(owner, operator)`, for all of the owner's cards.
        operators: Mapping<(AccountId, AccountId), ()>,
    }

    impl Cards {
        /// An empty collection, with the caller as minter.
        #[ink(constructor)]
        #[allow(clippy::new_without_default, reason = "it only runs on a chain")]
        pub fn new() -> Self {
            Self {
                minter: Self::env().caller(),
                minted: 0,
                owners: Mapping::new(),
                balances: Mapping::new(),
                delegates: Mapping::new(),
                operators: Mapping::new(),
            }
        }

        /// Minter only. Mints a card for each receiver, numbered from `first`, which must be the next number.
        #[ink(message)]
        pub fn mint(&mut self, first: u32, receivers: Vec<AccountId>) -> Result<(), Psp34Error> {
            self.only_minter()?;
            if first.checked_sub(1) != Some(self.minted) {
                return Err(Psp34Error::TokenExists);
            }
            for to in receivers {
                self.minted += 1;
                self.give(self.minted, None, to);
            }
            Ok(())
        }

        /// Minter only. Passes the right to mint to another account.
        #[ink(message)]
        pub fn set_minter(&mut self, minter: AccountId) -> Result<(), Psp34Error> {
            self.only_minter()?;
            self.minter = minter;
            self.env().emit_event(MinterChanged { minter });
            Ok(())
        }

        /// Who may mint.
        #[ink(message)]
        pub fn minter(&self) -> AccountId {
            self.minter
        }

        fn only_minter(&self) -> Result<(), Psp34Error> {
            let allowed = self.env().caller() == self.minter;
            if allowed { Ok(()) } else { Err(Psp34Error::Custom(String::from("only the minter may do this"))) }
        }

        fn find(&self, id: &Id) -> Result<(u32, AccountId), Psp34Error> {
            let Id::U32(number) = *id else { return Err(Psp34Error::TokenNotExists) };
            Ok((number, self.owners.get(number).ok_or(Psp34Error::TokenNotExists)?))
        }

        fn give(&mut self, number: u32, from: Option<AccountId>, to: AccountId) {
            self.owners.insert(number, &to);
            self.balances.insert(to, &(self.balance_of(to) + 1));
            self.env().emit_event(Transfer { from, to: Some(to), id: Id::U32(number) });
        }
    }

    impl PSP34 for Cards {
        #[ink(message)]
        fn collection_id(&self) -> Id {
            Id::Bytes(<AccountId as AsRef<[u8]>>::as_ref(&self.env().account_id()).to_vec())
        }

        #[ink(message)]
        fn total_supply(&self) -> u128 {
            self.minted.into()
        }

        #[ink(message)]
        fn balance_of(&self, owner: AccountId) -> u32 {
            self.balances.get(owner).unwrap_or(0)
        }

        #[ink(message)]
        fn owner_of(&self, id: Id) -> Option<AccountId> {
            self.find(&id).ok().map(|(_, owner)| owner)
        }

        #[ink(message)]
        fn allowance(&self, owner: AccountId, operator: AccountId, id: Option<Id>) -> bool {
            let card = id.and_then(|id| self.find(&id).ok());
            self.operators.contains((owner, operator))
                || card.is_some_and(|(number, holder)| holder == owner && self.delegates.get(number) == Some(operator))
        }

        #[ink(message)]
        fn approve(&mut self, operator: AccountId, id: Option<Id>, approved: bool) -> Result<(), Psp34Error> {
            let owner = self.env().caller();
            if operator == owner {
                return Err(Psp34Error::SelfApprove);
            }
            match id.as_ref().map(|id| self.find(id)).transpose()? {
                Some((_, holder)) if holder != owner => return Err(Psp34Error::NotApproved),
                Some((number, _)) if approved => drop(self.delegates.insert(number, &operator)),
                Some((number, _)) if self.delegates.get(number) == Some(operator) => self.delegates.remove(number),
                Some(_) => {}
                None if approved => drop(self.operators.insert((owner, operator), &())),
                None => self.operators.remove((owner, operator)),
            }
            self.env().emit_event(Approval { owner, operator, id, approved });
            Ok(())
        }

        #[ink(message)]
        fn transfer(&mut self, to: AccountId, id: Id, _data: Vec<u8>) -> Result<(), Psp34Error> {
            let (number, owner) = self.find(&id)?;
            let (caller, delegate) = (self.env().caller(), self.delegates.take(number));
            if caller != owner && delegate != Some(caller) && !self.operators.contains((owner, caller)) {
                return Err(Psp34Error::NotApproved);
            }
            match self.balance_of(owner) - 1 {
                0 => self.balances.remove(owner),
                left => drop(self.balances.insert(owner, &left)),
            }
            self.give(number, Some(owner), to);
            Ok(())
        }
    }
}
