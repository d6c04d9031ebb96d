//! ink!'s root entry, which it reads before every message and writes back after each one that takes `&mut self`.
//!
//! Between transactions the entry is just the header. While the vault has a token or money transferred to it, an
//! [`Incoming`] follows the header. So a call that comes in meanwhile learns of the transfer without a further read.

use ink::primitives::AccountId;
use ink::scale::{Decode, Encode, Error, Input};
use muac_interface::Token;
use muac_interface::storage::{HEADER, Header};

#[derive(Debug, Encode)]
#[codec(crate = ink::scale)]
#[cfg_attr(feature = "std", derive(ink::scale_info::TypeInfo), scale_info(crate = ink::scale_info))]
pub struct Root {
    pub header: Header<AccountId>,
    /// What an outer call is receiving. It is never written back, so that call's end clears it.
    #[codec(skip)]
    pub incoming: Option<Incoming>,
}

#[derive(Debug, PartialEq, Eq, Encode, Decode)]
#[codec(crate = ink::scale)]
pub enum Incoming {
    Token(Token<AccountId>),
    /// Of the PSP22 token at this address.
    Money(AccountId),
}

impl Decode for Root {
    fn decode<I: Input>(input: &mut I) -> Result<Self, Error> {
        let header = Header::decode(input)?;
        let incoming = if input.remaining_len()? == Some(0) { None } else { Some(Incoming::decode(input)?) };
        Ok(Self { header, incoming })
    }
}

#[cfg(feature = "std")]
impl ink::storage::traits::StorageLayout for Root {
    fn layout(key: &ink::primitives::Key) -> ink::metadata::layout::Layout {
        ink::metadata::layout::LeafLayout::from_key::<Header<AccountId>>(key.into()).into()
    }
}

/// Tells every call that enters before the present message ends that this is coming in.
pub fn announce(header: &Header<AccountId>, incoming: Incoming) {
    ink::env::set_contract_storage(&HEADER, &(header.clone(), incoming));
}
