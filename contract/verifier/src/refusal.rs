//! Why a proof is refused. Numbers are positions in the proof's lists.

use parity_scale_codec::{Decode, Encode};

/// The first fault that [`verify`](crate::verify) met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
#[allow(missing_docs, reason = "a field is the position of what it is named after")]
pub enum Refusal {
    /// There is no transfer.
    Empty,
    /// There are too many transfers, places or accounts.
    TooLarge,
    /// Accounts, places or instances are out of order, or an account or a place is listed twice.
    NotSorted,
    /// An index points past the end of its list.
    OutOfRange,
    /// The giver is the receiver.
    SelfTransfer { transfer: u16 },
    /// The two places are of different resources.
    ResourceChanged { transfer: u16 },
    /// The owner has no rule with this id: it was removed, voided or never theirs. Or it is for another signer.
    NoSuchRule { instance: u16 },
    /// The rule's `until` has passed.
    Lapsed { instance: u16 },
    /// The rule has no use left.
    LimitReached { instance: u16 },
    /// The instance lists more or fewer transfers or witnesses than its rule has.
    WrongShape { instance: u16 },
    /// The transfer isn't what the rule promises.
    NotPromised { instance: u16, transfer: u16 },
    /// The transfer isn't the rule's price.
    NotThePrice { instance: u16, transfer: u16 },
    /// The rule's owner gives the transfer that pays their own price.
    OwnerPays { instance: u16, transfer: u16 },
    /// The guard, at this position in the rule, isn't a fact.
    FalseGuard { instance: u16, guard: u8 },
    /// The offered transfer isn't given by the signer.
    NotSigner { transfer: u16 },
    /// Two heads claim the transfer.
    PromisedTwice { transfer: u16 },
    /// The transfer pays two prices.
    SpentTwice { transfer: u16 },
    /// No instance promises the transfer.
    NoConsent { transfer: u16 },
    /// The giver doesn't hold the resource at that point of the order.
    NotHeld { transfer: u16 },
    /// The receiver's count would overflow.
    Overflow { transfer: u16 },
    /// `st'` isn't what the transfers produce.
    WrongState,
}

/// The first fault that [`verify_with_payments`](crate::verify_with_payments) met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cfg_attr(feature = "type-info", derive(scale_info::TypeInfo))]
#[non_exhaustive]
#[allow(missing_docs, reason = "a field is the position of what it is named after")]
pub enum ProofFault {
    /// A fault that an exchange of cards can have too. A payment of the wrong amount isn't promised, or isn't the price.
    Refusal(Refusal),
    /// The rule is `by` another account than the signer.
    OtherSigner { instance: u16 },
    /// There isn't one amount for each payment, or one entry of unused heads for each instance.
    BadPayments,
    /// The payment is the price of no instance.
    PaysNoPrice { transfer: u16 },
    /// With this payment, the signer offers more than they consent to.
    OverConsent { transfer: u16 },
    /// The account's balance would end below zero.
    InDebt { account: u16 },
    /// The account's balance would overflow.
    BalanceOverflow { account: u16 },
}

impl From<Refusal> for ProofFault {
    fn from(refusal: Refusal) -> Self {
        Self::Refusal(refusal)
    }
}

impl ProofFault {
    /// The nearest refusal, for a caller who knows neither money nor `by`.
    pub fn as_refusal(self) -> Refusal {
        match self {
            Self::Refusal(refusal) => refusal,
            Self::OtherSigner { instance } => Refusal::NoSuchRule { instance },
            // All that such a caller can have got wrong is a place of money, which is no resource of theirs.
            _ => Refusal::OutOfRange,
        }
    }
}
