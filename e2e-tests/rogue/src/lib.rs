//! A collection with PSP34's selectors that misbehaves on demand. It has one token, under every id.

#![cfg_attr(not(feature = "std"), no_std, no_main)]
#![allow(unsafe_code, reason = "ink! exports the entry points as unmangled symbols")]

#[ink::contract]
#[allow(missing_docs, reason = "ink! generates public items without docs")]
mod rogue {
    use ink::env::call::{ExecutionInput, Selector, build_call};
    use ink::prelude::vec::Vec;
    use ink::scale::{Decode, Encode, Error, Input, Output};
    use muac_interface::psp34::{Id, Psp34Error};

    /// What `transfer` does.
    #[derive(Clone, Copy, Debug)]
    #[ink::scale_derive(Encode, Decode, TypeInfo)]
    #[cfg_attr(feature = "std", derive(ink::storage::traits::StorageLayout))]
    pub enum Conduct {
        Honest,
        Refuses,
        Traps,
        /// Reports a transfer and makes none.
        Lies,
        /// Calls its caller's `void_rules`, which would succeed if it were let in, and traps if that fails.
        CallsBack,
        /// Answers with bytes that are no `Result`.
        Babbles,
        /// Sends its caller the planned input, notes the reply, and makes the transfer whatever that was.
        Relays,
    }

    #[ink(storage)]
    pub struct Rogue {
        owner: AccountId,
        conduct: Conduct,
        planned: Vec<u8>,
        target: Option<AccountId>,
        reply: Option<Vec<u8>>,
    }

    /// Bytes that encode as themselves, with no length before them.
    struct Raw(Vec<u8>);

    impl Encode for Raw {
        fn encode_to<T: Output + ?Sized>(&self, output: &mut T) {
            output.write(&self.0);
        }
    }

    impl Decode for Raw {
        fn decode<I: Input>(input: &mut I) -> Result<Self, Error> {
            Ok(Self(core::iter::from_fn(|| input.read_byte().ok()).collect()))
        }
    }

    impl Rogue {
        #[ink(constructor)]
        #[allow(clippy::new_without_default, reason = "it only runs on a chain")]
        pub fn new() -> Self {
            Self {
                owner: Self::env().caller(),
                conduct: Conduct::Honest,
                planned: Vec::new(),
                target: None,
                reply: None,
            }
        }

        #[ink(message)]
        pub fn arrange(&mut self, owner: AccountId, conduct: Conduct) {
            (self.owner, self.conduct) = (owner, conduct);
        }

        /// Sets the input that it relays, with its selector.
        #[ink(message)]
        pub fn plan(&mut self, input: Vec<u8>) {
            self.planned = input;
        }

        /// Has `transfer` relay to this contract, and not to its caller.
        #[ink(message)]
        pub fn redirect(&mut self, target: Option<AccountId>) {
            self.target = target;
        }

        /// Sends the planned input to this contract, and notes the reply.
        #[ink(message)]
        pub fn relay(&mut self, to: AccountId) {
            let (selector, arguments) = self.planned.split_first_chunk().expect("the input has a selector");
            let input = ExecutionInput::new(Selector::new(*selector)).push_arg(Raw(arguments.into()));
            self.reply = match build_call::<Environment>().call(to).exec_input(input).returns::<Raw>().try_invoke() {
                Ok(Ok(Raw(reply))) => Some(reply),
                Err(ink::env::Error::ReturnError(ink::env::ReturnErrorCode::CalleeTrapped)) => None,
                _ => panic!("the planned input is no message of that contract"),
            };
        }

        /// What the last relayed message returned, or `None` if it trapped.
        #[ink(message)]
        pub fn reply(&self) -> Option<Vec<u8>> {
            self.reply.clone()
        }

        #[ink(message, selector = 0x1168624d)]
        pub fn owner_of(&self, _id: Id) -> Option<AccountId> {
            Some(self.owner)
        }

        /// `PSP34Enumerable::owners_token_by_index`.
        #[ink(message, selector = 0x3bcfb511)]
        pub fn owners_token_by_index(&self, owner: AccountId, index: u128) -> Result<Id, Psp34Error> {
            if owner == self.owner && index == 0 {
                Ok(Id::Bytes([7, 7].into()))
            } else {
                Err(Psp34Error::TokenNotExists)
            }
        }

        #[ink(message, selector = 0x3128d61b)]
        pub fn transfer(&mut self, to: AccountId, _id: Id, _data: Vec<u8>) -> Result<(), Psp34Error> {
            match self.conduct {
                Conduct::Honest => {}
                Conduct::Refuses => return Err(Psp34Error::NotApproved),
                Conduct::Traps => panic!("as arranged"),
                Conduct::Lies => return Ok(()),
                Conduct::CallsBack => {
                    let input = ExecutionInput::new(Selector::new(ink::selector_bytes!("void_rules")));
                    let call = build_call::<Environment>().call(self.env().caller()).exec_input(input);
                    let _ = call.returns::<Result<(), u8>>().invoke();
                }
                Conduct::Relays => self.relay(self.target.unwrap_or(self.env().caller())),
                Conduct::Babbles => ink::env::return_value(ink::env::ReturnFlags::empty(), &[7_u8; 9]),
            }
            self.owner = to;
            Ok(())
        }
    }
}
