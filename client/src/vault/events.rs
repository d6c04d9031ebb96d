//! The vault's events, decoded.

use std::sync::LazyLock;

use muac_chain::{Account, Event, blake2_256};
use muac_interface::money::{Currency, Payment};
use muac_interface::storage::{Collection, Predicate};
use muac_interface::tokens::{Criterion, SetPage};
use muac_interface::{BlockNumber, DepositId, Fact, Moved, RuleUse};
use muac_verifier::{Amount, PredicateId, ResourceId, RuleId};
use parity_scale_codec::DecodeAll;

use crate::{Error, Token, Vault};

/// The owner, the resource, the token, its deposit, and the block of the movement before.
type Custody = (Account, ResourceId, Token, DepositId, Option<BlockNumber>);

/// The owner, the amount, their new balance, and the block of the deposit or withdrawal of money before.
type MoneyCustody = (Account, Amount, Amount, Option<BlockNumber>);

/// Each variant holds the fields of the vault's event of that name. Events that change only the header, or a
/// token's label, aren't here.
pub(crate) enum VaultEvent {
    Deposited(Custody),
    Withdrawn(Custody),
    Exchanged((Account, u8, Vec<Moved<Account>>, Option<BlockNumber>)),
    RulesChanged((Account, Vec<RuleId>, RuleId, u32)),
    RulesVoided((Account, RuleId)),
    RulesUsed(Vec<RuleUse<Account>>),
    ResourceRegistered((ResourceId, String)),
    ResourceSealed(ResourceId),
    PredicateRegistered((PredicateId, Predicate)),
    CollectionSet((Account, Option<Collection>)),
    FactSet((Fact<Account>, bool)),
    CurrencySet(Currency<Account>),
    MoneyDeposited(MoneyCustody),
    MoneyWithdrawn(MoneyCustody),
    Paid(Vec<Payment<Account>>),
    CriterionRegistered((ResourceId, Criterion<Account>, Account)),
    SetPageStored((ResourceId, SetPage)),
    CollectionNamed((Account, String)),
    PlayersPredicate(PredicateId),
}

type Decoder = fn(&[u8]) -> Option<VaultEvent>;

/// ink! takes an event's first topic from its name and its fields' types, as they are spelled in the source.
static DECODERS: LazyLock<Vec<([u8; 32], Decoder)>> = LazyLock::new(|| {
    macro_rules! decoders {
        ($($name:ident $fields:literal,)*) => { vec![$((
            blake2_256(concat!(stringify!($name), "(", $fields, ")").as_bytes()),
            (|mut data| DecodeAll::decode_all(&mut data).ok().map(VaultEvent::$name)) as Decoder,
        )),*] };
    }
    decoders![
        Deposited "AccountId,ResourceId,Token<AccountId>,DepositId,Option<BlockNumber>",
        Withdrawn "AccountId,ResourceId,Token<AccountId>,DepositId,Option<BlockNumber>",
        Exchanged "AccountId,u8,Vec<Moved<AccountId>>,Option<BlockNumber>",
        RulesChanged "AccountId,Vec<RuleId>,RuleId,u32",
        RulesVoided "AccountId,RuleId",
        RulesUsed "Vec<RuleUse<AccountId>>",
        ResourceRegistered "ResourceId,String",
        ResourceSealed "ResourceId",
        PredicateRegistered "PredicateId,Predicate",
        CollectionSet "AccountId,Option<Collection>",
        FactSet "Fact<AccountId>,bool",
        CurrencySet "Currency<AccountId>",
        MoneyDeposited "AccountId,Amount,Amount,Option<BlockNumber>",
        MoneyWithdrawn "AccountId,Amount,Amount,Option<BlockNumber>",
        Paid "Vec<Payment<AccountId>>",
        CriterionRegistered "ResourceId,Criterion<AccountId>,AccountId",
        SetPageStored "ResourceId,SetPage",
        CollectionNamed "AccountId,String",
        PlayersPredicate "PredicateId",
    ]
});

impl Vault {
    /// This vault's events among a block's or a receipt's.
    pub(crate) fn decode_events(&self, events: &[Event]) -> Result<Vec<VaultEvent>, Error> {
        let decode = |event: &Event| {
            let (_, decoder) = DECODERS.iter().find(|(topic, _)| event.topics.first() == Some(topic))?;
            Some(decoder(&event.data).ok_or(Error::BadReply(self.address)))
        };
        events.iter().filter(|event| event.contract == self.address).filter_map(decode).collect()
    }
}
