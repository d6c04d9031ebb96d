//! A token with PSP22's selectors that misbehaves on demand. It asks for no approval.

#![cfg_attr(not(feature = "std"), no_std, no_main)]
#![allow(unsafe_code, reason = "ink! exports the entry points as unmangled symbols")]

#[ink::contract]
#[allow(missing_docs, reason = "ink! generates public items without docs")]
mod counterfeit {
    use ink::env::call::{ExecutionInput, Selector, build_call};
    use ink::prelude::vec::Vec;
    use ink::scale::{Decode, Encode, Error, Input, Output};
    use ink::storage::Mapping;
    use muac_interface::psp22::Psp22Error;

    /// What a transfer does.
    #[derive(Clone, Copy, Debug)]
    #[ink::scale_derive(Encode, Decode, TypeInfo)]
    #[cfg_attr(feature = "std", derive(ink::storage::traits::StorageLayout))]
    pub enum Conduct {
        /// Takes the first of these percentages of the value from the payer, and gives the second to the receiver.
        Moves(u8, u8),
        Refuses,
        Traps,
        /// Answers with bytes that are no `Result`.
        Babbles,
        /// Sends its caller the planned input, notes the reply, and makes the transfer whatever that was.
        Relays,
        /// `balance_of` traps too.
        Dead,
    }

    #[ink(storage)]
    pub struct Counterfeit {
        balances: Mapping<AccountId, u128>,
        conduct: Conduct,
        planned: Vec<u8>,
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

    impl Counterfeit {
        #[ink(constructor)]
        #[allow(clippy::new_without_default, reason = "it only runs on a chain")]
        pub fn new() -> Self {
            Self { balances: Mapping::new(), conduct: Conduct::Moves(100, 100), planned: Vec::new(), reply: None }
        }

        #[ink(message)]
        pub fn arrange(&mut self, conduct: Conduct) {
            self.conduct = conduct;
        }

        /// Mints or seizes.
        #[ink(message)]
        pub fn set_balance(&mut self, owner: AccountId, balance: u128) {
            self.balances.insert(owner, &balance);
        }

        /// Sets the input that it relays, with its selector.
        #[ink(message)]
        pub fn plan(&mut self, input: Vec<u8>) {
            self.planned = input;
        }

        /// Sends the planned input to this contract, and notes the reply.
        #[ink(message)]
        pub fn relay(&mut self, to: AccountId) {
            let (selector, arguments) = self.planned.split_first_chunk().expect("the input has a selector");
            let input = ExecutionInput::new(Selector::new(*selector)).push_arg(Raw(arguments.into()));
            let reply = build_call::<Environment>().call(to).exec_input(input).returns::<Raw>().try_invoke();
            self.reply = reply.ok().map(|reply| reply.expect("the planned input is a message of that contract").0);
        }

        /// What the last relayed message returned, or `None` if it trapped.
        #[ink(message)]
        pub fn reply(&self) -> Option<Vec<u8>> {
            self.reply.clone()
        }

        #[ink(message, selector = 0x6568382f)]
        pub fn balance_of(&self, owner: AccountId) -> u128 {
            assert!(!matches!(self.conduct, Conduct::Dead), "as arranged");
            self.balances.get(owner).unwrap_or(0)
        }

        #[ink(message, selector = 0xdb20f9f5)]
        pub fn transfer(&mut self, to: AccountId, value: u128, data: Vec<u8>) -> Result<(), Psp22Error> {
            self.transfer_from(self.env().caller(), to, value, data)
        }

        #[ink(message, selector = 0x54b3c76e)]
        pub fn transfer_from(
            &mut self,
            from: AccountId,
            to: AccountId,
            value: u128,
            _data: Vec<u8>,
        ) -> Result<(), Psp22Error> {
            let share = |percent: u8| value / 100 * u128::from(percent) + value % 100 * u128::from(percent) / 100;
            let (taken, given) = match self.conduct {
                Conduct::Moves(taken, given) => (share(taken), share(given)),
                Conduct::Refuses => return Err(Psp22Error::InsufficientAllowance),
                Conduct::Traps | Conduct::Dead => panic!("as arranged"),
                Conduct::Babbles => ink::env::return_value(ink::env::ReturnFlags::empty(), &[7_u8; 9]),
                Conduct::Relays => {
                    self.relay(self.env().caller());
                    (value, value)
                }
            };
            self.set_balance(from, self.balance_of(from).checked_sub(taken).ok_or(Psp22Error::InsufficientBalance)?);
            self.set_balance(to, self.balance_of(to).wrapping_add(given));
            Ok(())
        }
    }
}
