//! A collection that asks the receiver before each transfer, by the callback that OpenBrush 3 uses. Anyone may mint.
//! It has `PSP34Metadata` too, whose attributes anyone may set.
//!
//! On demand it takes on more habits of real collections: ArtZero's trap on an approval of all tokens, the storage that
//! OpenBrush's enumerable ones take for each transfer, and a URI that only `token_uri` gives.

#![cfg_attr(not(feature = "std"), no_std, no_main)]
#![allow(unsafe_code, reason = "ink! exports the entry points as unmangled symbols")]

#[ink::contract]
#[allow(missing_docs, reason = "ink! generates public items without docs")]
mod asking {
    use ink::env::call::{ExecutionInput, Selector, build_call};
    use ink::env::{CallFlags, Error, ReturnErrorCode};
    use ink::prelude::vec::Vec;
    use ink::scale::Encode;
    use ink::storage::Mapping;
    use muac_interface::psp34::{Id, Psp34Error, Psp34ReceiverError};

    #[ink(storage)]
    #[derive(Default)]
    pub struct Asking {
        /// By the encoding of the id.
        owners: Mapping<Vec<u8>, AccountId>,
        /// `(owner, operator)`. An approval is for all of the owner's tokens, whichever it names.
        operators: Mapping<(AccountId, AccountId), bool>,
        /// `(operator, id)`, in place of those where it `approves_singly`.
        delegates: Mapping<Vec<u8>, bool>,
        approves_singly: bool,
        /// How many entries each transfer adds to the `ledger`.
        entries_per_transfer: u32,
        ledger: Mapping<u32, AccountId>,
        ledger_length: u32,
        uri: Vec<u8>,
        /// By the encoding of the id and the key.
        attributes: Mapping<Vec<u8>, Vec<u8>>,
    }

    impl Asking {
        #[ink(constructor)]
        pub fn new() -> Self {
            Self::default()
        }

        #[ink(message)]
        pub fn mint(&mut self, to: AccountId, id: Id) -> Result<(), Psp34Error> {
            self.owners.insert(id.encode(), &to).map_or(Ok(()), |_| Err(Psp34Error::TokenExists))
        }

        #[ink(message)]
        pub fn set_attribute(&mut self, id: Id, key: Vec<u8>, value: Vec<u8>) -> Result<(), Psp34Error> {
            self.attributes.insert((id, key).encode(), &value);
            Ok(())
        }

        #[ink(message)]
        pub fn set_habits(&mut self, approves_singly: bool, entries_per_transfer: u32) -> Result<(), Psp34Error> {
            (self.approves_singly, self.entries_per_transfer) = (approves_singly, entries_per_transfer);
            Ok(())
        }

        #[ink(message)]
        pub fn set_uri(&mut self, uri: Vec<u8>) -> Result<(), Psp34Error> {
            self.uri = uri;
            Ok(())
        }

        /// `Psp34Traits::token_uri`. It is the same for every token.
        #[ink(message, selector = 0x249dfd4f)]
        pub fn token_uri(&self, _number: u64) -> Vec<u8> {
            self.uri.clone()
        }

        #[ink(message, selector = 0xf19d48d1)]
        pub fn get_attribute(&self, id: Id, key: Vec<u8>) -> Option<Vec<u8>> {
            self.attributes.get((id, key).encode())
        }

        #[ink(message, selector = 0x1168624d)]
        pub fn owner_of(&self, id: Id) -> Option<AccountId> {
            self.owners.get(id.encode())
        }

        #[ink(message, selector = 0x4790f55a)]
        pub fn allowance(&self, owner: AccountId, operator: AccountId, id: Option<Id>) -> bool {
            self.operators.get((owner, operator)).or(self.delegates.get((operator, id).encode())).unwrap_or(false)
        }

        #[ink(message, selector = 0x1932a8b0)]
        pub fn approve(&mut self, operator: AccountId, id: Option<Id>, approved: bool) -> Result<(), Psp34Error> {
            if self.approves_singly {
                assert!(id.is_some(), "as ArtZero's collection does");
                self.delegates.insert((operator, id).encode(), &approved);
            } else {
                self.operators.insert((self.env().caller(), operator), &approved);
            }
            Ok(())
        }

        #[ink(message, selector = 0x3128d61b)]
        pub fn transfer(&mut self, to: AccountId, id: Id, data: Vec<u8>) -> Result<(), Psp34Error> {
            let (caller, owner) = (self.env().caller(), self.owner_of(id.clone()).ok_or(Psp34Error::TokenNotExists)?);
            if caller != owner && !self.allowance(owner, caller, Some(id.clone())) {
                return Err(Psp34Error::NotApproved);
            }
            ask(to, (caller, owner, &id, data))?;
            self.owners.insert(id.encode(), &to);
            for _ in 0..self.entries_per_transfer {
                self.ledger.insert(self.ledger_length, &to);
                self.ledger_length += 1;
            }
            Ok(())
        }
    }

    /// A receiver that is no contract, or that traps, is taken to agree.
    fn ask(receiver: AccountId, arguments: impl Encode) -> Result<(), Psp34Error> {
        let selector = Selector::new(ink::selector_bytes!("PSP34Receiver::before_received"));
        let call = build_call::<Environment>().call(receiver).call_flags(CallFlags::ALLOW_REENTRY);
        let call = call.exec_input(ExecutionInput::new(selector).push_arg(arguments));
        match call.returns::<Result<(), Psp34ReceiverError>>().try_invoke() {
            Ok(Ok(Ok(()))) | Err(Error::ReturnError(ReturnErrorCode::NotCallable | ReturnErrorCode::CalleeTrapped)) => {
                Ok(())
            }
            Ok(Ok(Err(Psp34ReceiverError::TransferRejected(why)))) => Err(Psp34Error::SafeTransferCheckFailed(why)),
            _ => Err(Psp34Error::SafeTransferCheckFailed("the receiver gave no answer".into())),
        }
    }
}
