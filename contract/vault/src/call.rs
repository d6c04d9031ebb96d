//! A call to another contract.

use ink::env::call::{ExecutionInput, Selector, build_call};
use ink::env::{CallFlags, DefaultEnvironment};
use ink::primitives::AccountId;
use ink::scale::{Decode, Encode, Output};

/// Arguments that are encoded already. One type for all calls keeps one copy of ink!'s code for a call in the Wasm.
struct Encoded<'a>(&'a [u8]);

impl Encode for Encoded<'_> {
    fn encode_to<T: Output + ?Sized>(&self, output: &mut T) {
        output.write(self.0);
    }
}

/// `None` if the contract traps, or replies in another form.
///
/// Without `ALLOW_REENTRY`, the pallet stops a contract that calls back into the vault.
pub fn call<R: Decode>(contract: AccountId, selector: [u8; 4], arguments: impl Encode, flags: CallFlags) -> Option<R> {
    invoke(contract, selector, &arguments.encode(), flags)
}

#[inline(never)]
fn invoke<R: Decode>(contract: AccountId, selector: [u8; 4], arguments: &[u8], flags: CallFlags) -> Option<R> {
    let input = ExecutionInput::new(Selector::new(selector)).push_arg(Encoded(arguments));
    // ink!'s usual `call` imports `seal2.call`, which older pallets refuse.
    let call = build_call::<DefaultEnvironment>().call_v1(contract).call_flags(flags).exec_input(input);
    call.returns::<R>().try_invoke().ok()?.ok()
}
