//! Refusals in words.

use muac_interface::money::MoneyError;
use muac_interface::psp22::Psp22Error;
use muac_interface::psp34::Psp34Error;
use muac_interface::{MAX_BATCH, MAX_ID_BYTES, MAX_NAME_BYTES, VaultError};
use muac_verifier::{MAX_ACCOUNTS, MAX_AMOUNTS, MAX_SETS, MAX_TRANSFERS, Malformed, ProofFault, Refusal, RuleFault};

use crate::Error;

pub(crate) fn vault_error(error: VaultError) -> String {
    match error {
        VaultError::Unfair(refusal) => {
            return unfair(refusal, &|at| format!("transfer {}", at + 1), &|_| "a rule".into());
        }
        VaultError::BadName => return format!("a name has 1 to {MAX_NAME_BYTES} bytes and no control character"),
        VaultError::IdTooLong => return format!("a token's id may have at most {MAX_ID_BYTES} bytes"),
        VaultError::BatchTooLarge => return format!("one call takes at most {MAX_BATCH} items"),
        VaultError::VaultIsParty => "its own address can't stand in an exchange, a rule or a fact",
        VaultError::NotOperator => "only its operator may do this",
        VaultError::NotSuccessor => "the operator hasn't named this account as successor",
        VaultError::NameTaken => "the name is taken",
        VaultError::UnknownResource => "it has no such resource",
        VaultError::UnknownPredicate => "it has no such predicate",
        VaultError::WrongArity => "the number of users doesn't fit the predicate",
        VaultError::UnknownCollection => "the operator hasn't admitted this collection",
        VaultError::NotACollection => "that isn't the address of a collection's contract",
        VaultError::WrongResource => "the token doesn't count as this resource, or the resource is sealed",
        VaultError::AlreadyDeposited => "the token is in the vault",
        VaultError::NotTokenOwner => "the signer doesn't own the token",
        VaultError::TransferRefused => "the token's collection turned the transfer down",
        VaultError::CollectionFailed => "the token's collection failed, or doesn't speak PSP34",
        VaultError::CustodyMismatch => "the token's collection doesn't show the owner that it must",
        VaultError::NotHeld => "the signer doesn't hold that in the vault",
        VaultError::BadRule(Malformed::NoHead) => "a rule promises nothing",
        VaultError::BadRule(_) => "a rule is past a limit on its size or its counts",
        VaultError::NoSuchRule => "the signer has no rule with this id",
        VaultError::RulesChanged => "the signer's rules changed meanwhile: look at them and try again",
        VaultError::Overflow => "a counter is full",
    }
    .to_owned()
}

pub(crate) fn money_error(error: MoneyError) -> String {
    if let Some(error) = error.as_vault_error() {
        return vault_error(error);
    }
    match error {
        MoneyError::Unfair(ProofFault::OtherSigner { .. }) => "a rule is for another signer's exchanges only",
        MoneyError::Unfair(ProofFault::PaysNoPrice { .. }) => "a payment pays no price",
        MoneyError::Unfair(ProofFault::OverConsent { .. }) => "the signer would pay more than they consent to",
        MoneyError::Unfair(ProofFault::InDebt { .. }) => "a balance doesn't cover its payments",
        MoneyError::Unfair(ProofFault::BalanceOverflow { .. }) => "a balance would overflow",
        MoneyError::Unfair(_) => "the proof's amounts don't fit its payments",
        MoneyError::BadRule(RuleFault::NoCard) => "a rule names no card",
        MoneyError::BadRule(RuleFault::BadSigner) => "a rule doesn't name one account as its signer",
        MoneyError::BadRule(RuleFault::CountedToken) => "a token takes no count",
        MoneyError::BadRule(RuleFault::CountedSetAmongChoices) => "a set with a count can have no other choice",
        MoneyError::BadRule(RuleFault::TooManySets) => return format!("an atom has at most {MAX_SETS} sets"),
        MoneyError::BadRule(_) => return format!("a rule has up to {MAX_AMOUNTS} amounts, each above 0 and in order"),
        MoneyError::NoCurrency => "it has no currency",
        MoneyError::CurrencyIsSet => "it has its currency, for good",
        MoneyError::BadCurrency => "that is no PSP22 token, or its symbol or its decimals are out of bounds",
        MoneyError::WrongValue => "what was sent with the call isn't the deposit in the vault's currency",
        MoneyError::ZeroAmount => "the amount is 0",
        MoneyError::BalanceTooLow => "the signer's balance doesn't cover the amount, with any fee that the token takes",
        MoneyError::TransferRefused => "the currency turned the transfer down",
        MoneyError::CurrencyFailed => "the currency's token failed, or doesn't speak PSP22",
        MoneyError::NothingMoved => "the currency's token reported a transfer, but moved nothing",
        MoneyError::Shortfall => "its token shows less than it owes, so it takes no more money",
        MoneyError::Overdue => "the exchange came after its signer's deadline",
        MoneyError::NotAsShown => "another copy of a card would move than the one that was shown",
        MoneyError::NoSuchToken => "a token doesn't exist in its collection",
        MoneyError::NoSuchSet => "a rule names a set that isn't stored",
        MoneyError::BadSet => "those aren't the next pages of the set, or it has too many members",
        MoneyError::NotOwnFact => {
            "only its first user states a fact, and only of a predicate that belongs to the players"
        }
        MoneyError::CollectionIsNamed => "the collection has its name, for good",
        _ => "for a reason that this muac doesn't know",
    }
    .to_owned()
}

pub(crate) fn psp22_error(error: &Psp22Error) -> &str {
    match error {
        Psp22Error::Custom(reason) | Psp22Error::SafeTransferCheckFailed(reason) => reason,
        Psp22Error::InsufficientBalance => "the payer has less than the amount",
        Psp22Error::InsufficientAllowance => "the approval is for less than the amount",
        Psp22Error::ZeroRecipientAddress | Psp22Error::ZeroSenderAddress => "an address is all zeros",
    }
}

pub(crate) fn psp34_error(error: &Psp34Error) -> &str {
    match error {
        Psp34Error::Custom(reason) | Psp34Error::SafeTransferCheckFailed(reason) => reason,
        Psp34Error::SelfApprove => "an owner can't approve themselves",
        Psp34Error::NotApproved => "the signer neither owns the token nor is approved for it",
        Psp34Error::TokenExists => "a token with this id exists already",
        Psp34Error::TokenNotExists => "it has no such token",
    }
}

fn unfair(refusal: Refusal, transfer_at: &dyn Fn(u16) -> String, rule_at: &dyn Fn(u16) -> String) -> String {
    match refusal {
        Refusal::Empty => "the exchange has no transfer".into(),
        Refusal::TooLarge => format!("an exchange has at most {MAX_TRANSFERS} transfers and {MAX_ACCOUNTS} accounts"),
        Refusal::NotSorted => "the proof lists something twice, or out of order".into(),
        Refusal::OutOfRange => "the proof points past the end of a list".into(),
        Refusal::WrongState => "the new state isn't what the transfers produce".into(),
        Refusal::SelfTransfer { transfer } => format!("in {}, the giver is the receiver", transfer_at(transfer)),
        Refusal::ResourceChanged { transfer } => format!("{} turns one resource into another", transfer_at(transfer)),
        Refusal::NoSuchRule { instance } => format!("{} is no longer in force", rule_at(instance)),
        Refusal::Lapsed { instance } => format!("{} has lapsed, or is about to", rule_at(instance)),
        Refusal::LimitReached { instance } => format!("{} has too few uses left", rule_at(instance)),
        Refusal::WrongShape { instance } => {
            format!("{} isn't used whole, with all that it gives and asks for", rule_at(instance))
        }
        Refusal::NotPromised { instance, transfer } => {
            format!("{} doesn't promise {}", rule_at(instance), transfer_at(transfer))
        }
        Refusal::NotThePrice { instance, transfer } => {
            format!("{} isn't the price of {}", transfer_at(transfer), rule_at(instance))
        }
        Refusal::OwnerPays { instance, .. } => format!("the price of {} is paid by its own owner", rule_at(instance)),
        Refusal::FalseGuard { instance, guard } => {
            format!("guard {} of {} doesn't hold", u16::from(guard) + 1, rule_at(instance))
        }
        Refusal::NotSigner { transfer } => {
            format!("{} is an offer, so only its giver can sign this exchange", transfer_at(transfer))
        }
        Refusal::PromisedTwice { transfer } => format!("{} stands for two promises", transfer_at(transfer)),
        Refusal::SpentTwice { transfer } => format!("{} pays for two promises", transfer_at(transfer)),
        Refusal::NoConsent { transfer } => format!("no rule promises {}", transfer_at(transfer)),
        Refusal::NotHeld { transfer } => format!("the giver of {} no longer holds it", transfer_at(transfer)),
        Refusal::Overflow { transfer } => format!("the receiver of {} can't hold any more", transfer_at(transfer)),
    }
}

/// The names in one exchange, by the positions that a refusal gives.
#[derive(Clone)]
pub(crate) struct Naming {
    /// Giver, resource and receiver.
    pub transfers: Vec<[String; 3]>,
    /// In the order of the proof.
    pub instances: Vec<String>,
    /// Likewise.
    pub accounts: Vec<String>,
}

impl Naming {
    /// Why the exchange is unfair, if that is what the error says.
    pub fn reason(&self, error: &Error) -> Option<String> {
        Some(match *error {
            Error::Refused(VaultError::Unfair(refusal)) => self.explain(refusal),
            Error::MoneyRefused(MoneyError::Unfair(ProofFault::InDebt { account })) => {
                format!("the balance of {} doesn't cover their payments", self.accounts.get(usize::from(account))?)
            }
            Error::MoneyRefused(MoneyError::Unfair(ProofFault::OtherSigner { instance })) => {
                format!("{} is for another signer's exchanges only", self.instances.get(usize::from(instance))?)
            }
            Error::MoneyRefused(error @ MoneyError::Unfair(_)) => money_error(error),
            _ => return None,
        })
    }

    pub fn explain(&self, refusal: Refusal) -> String {
        let names = |position: u16| self.transfers.get(usize::from(position));
        if let Refusal::NotHeld { transfer } = refusal
            && let Some([giver, resource, _]) = names(transfer)
        {
            return format!("{giver} no longer holds {resource}");
        }
        let transfer_at = |position| {
            names(position).map_or("a transfer".to_owned(), |[from, it, to]| format!("{it} from {from} to {to}"))
        };
        let rule_at =
            |position: u16| self.instances.get(usize::from(position)).map_or("a rule", String::as_str).to_owned();
        unfair(refusal, &transfer_at, &rule_at)
    }
}
