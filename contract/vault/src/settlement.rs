//! Verifies an exchange against storage and carries it out, reading no rule, holding or balance twice.

use ink::prelude::vec::Vec;
use ink::primitives::AccountId;
use muac_interface::money::{MoneyError, Payment};
use muac_interface::storage::RuleBook;
use muac_interface::tokens::kind;
use muac_interface::{Moved, RuleUse, Token, VaultError};
use muac_verifier::{
    Amount, AtomAmount, AtomIndex, Changes, Instance, Ledger, MAX_TRANSFERS, Payments, PredicateId, Proof, ResourceId,
    ResourceKind, Rule, RuleId, Submission, verify_with_payments,
};

use crate::holders::Holders;
use crate::rules::{Form, InForce};
use crate::stack::Stack;
use crate::table::{DEPOSITS, RULE_USES, corrupt};
use crate::{catalog, choices, money, rules};

/// Storage as the verifier sees it, with what it has read so far.
struct Reads<'p> {
    /// For each transfer, whether it is a payment.
    is_payment: [bool; MAX_TRANSFERS],
    /// The instances of the rules that haven't been asked for yet.
    pending: &'p [Instance],
    /// The book of the owner who was asked for last.
    book: Option<(AccountId, RuleBook)>,
    /// The form of the last rule that was used without a payment.
    usual_form: Form,
    /// Those of the rule that was asked for last.
    amounts: Vec<AtomAmount>,
    /// The earlier uses of each rule with a limit, in the order of the verifier's result.
    used: Vec<u32>,
    /// One for each place of the proof, with `None` for a balance and for a token that is held as itself.
    stacks: Vec<Option<Stack>>,
    holders: Holders,
    choices: choices::Lookup,
}

/// What an exchange changed.
pub struct Settled {
    pub moved: Vec<Moved<AccountId>>,
    pub paid: Vec<Payment<AccountId>>,
    pub uses: Vec<RuleUse<AccountId>>,
}

impl Reads<'_> {
    /// Whether the first instance of the next rule makes or takes a payment. The verifier asks for the rules in the
    /// proof's order.
    fn next_rule_has_payment(&mut self) -> bool {
        let [instance, ..] = self.pending else { return false };
        while let [next, rest @ ..] = self.pending {
            if next.consent != instance.consent {
                break;
            }
            self.pending = rest;
        }
        let is_payment = |transfer: &u8| self.is_payment[usize::from(*transfer)];
        instance.promises.iter().any(is_payment) || instance.payments.iter().any(is_payment)
    }
}

impl Ledger<AccountId> for Reads<'_> {
    fn rule(&mut self, owner: &AccountId, id: RuleId) -> Option<Rule<AccountId>> {
        let book = match self.book {
            Some((last, book)) if last == *owner => book,
            _ => self.book.insert((*owner, rules::book(owner))).1,
        };
        // Looking in the likelier table first saves a read. It can't change the answer, since a rule is in only one.
        let form = if self.next_rule_has_payment() { Form::Full } else { self.usual_form };
        let InForce { rule, amounts, used } = rules::in_force(*owner, book, id, form).or_else(|| {
            self.usual_form = form.other();
            rules::in_force(*owner, book, id, self.usual_form)
        })?;
        if rule.limit.is_some() {
            self.used.push(used);
        }
        self.amounts = amounts;
        Some(rule)
    }

    fn has_alternative(&mut self, owner: &AccountId, id: RuleId, atom: AtomIndex, resource: ResourceId) -> bool {
        self.choices.contains(*owner, id, atom, resource, &mut self.holders)
    }

    fn is_member(&mut self, set: ResourceId, token: ResourceId) -> bool {
        self.holders.is_member(set, token)
    }

    fn amounts(&mut self, _owner: &AccountId, _id: RuleId) -> Vec<AtomAmount> {
        core::mem::take(&mut self.amounts)
    }

    fn has_fact(&mut self, predicate: PredicateId, arguments: &[&AccountId]) -> bool {
        catalog::has_fact(predicate, arguments)
    }

    fn holding(&mut self, account: &AccountId, resource: ResourceId) -> u32 {
        if kind(resource) == ResourceKind::Token {
            self.stacks.push(None);
            return self.holders.is_held_by(resource, account).into();
        }
        let stack = Stack::load(*account, resource);
        let count = stack.count();
        self.stacks.push(Some(stack));
        count
    }

    fn balance(&mut self, account: &AccountId) -> Amount {
        self.stacks.push(None);
        money::balance(account)
    }
}

pub fn settle(
    vault: AccountId,
    submission: Submission<'_, AccountId>,
    (proof, changes): (&Proof<AccountId>, &Changes),
    payments: &Payments,
    pay: Amount,
) -> Result<Settled, MoneyError> {
    if proof.accounts.contains(&vault) {
        return Err(VaultError::VaultIsParty.into());
    }
    let mut is_payment = [false; MAX_TRANSFERS];
    for (is_payment, ends) in is_payment.iter_mut().zip(&proof.transfers) {
        *is_payment = proof.places.get(usize::from(ends.from)).is_some_and(|place| place.resource == ResourceId::MONEY);
    }
    let mut reads = Reads {
        is_payment,
        pending: if payments.amounts.is_empty() { &[] } else { &proof.instances },
        book: None,
        usual_form: Form::Plain,
        amounts: Vec::new(),
        used: Vec::new(),
        stacks: Vec::with_capacity(proof.places.len()),
        holders: Holders::default(),
        choices: choices::Lookup::default(),
    };
    let accepted = verify_with_payments(&mut reads, submission, proof, changes, payments, pay)?;
    let account = |index: u16| &proof.accounts[usize::from(index)];
    let mut uses = Vec::with_capacity(accepted.uses.len());
    for (spent, earlier) in accepted.uses.iter().zip(reads.used) {
        let (owner, id, used) = (*account(spent.owner), spent.id, earlier + spent.instances);
        RULE_USES.insert(&(owner, id), &used);
        uses.push(RuleUse { owner, id, used });
    }
    for (owner, balance) in accepted.balances {
        money::save_balance(account(owner), balance);
    }

    let (mut stacks, mut holders) = (reads.stacks, reads.holders);
    let mut moved = Vec::with_capacity(proof.transfers.len());
    let mut paid = Vec::with_capacity(payments.amounts.len());
    for (position, transfer) in proof.transfers.iter().enumerate() {
        let holder = |place: u16| *account(proof.places[usize::from(place)].account);
        let (from, to) = (holder(transfer.from), holder(transfer.to));
        let resource = proof.places[usize::from(transfer.from)].resource;
        let deposit = match &mut stacks[usize::from(transfer.from)] {
            Some(giver) => {
                let deposit = giver.pop()?;
                stacks[usize::from(transfer.to)].as_mut().unwrap_or_else(|| corrupt()).push(deposit)?;
                deposit
            }
            None if resource == ResourceId::MONEY => {
                paid.push(Payment { position: position as u8, from, amount: payments.amounts[paid.len()], to });
                continue;
            }
            None => holders.pass(resource, to),
        };
        moved.push(Moved { from, resource, to, deposit });
    }
    stacks.iter().flatten().for_each(Stack::save);
    holders.save();
    Ok(Settled { moved, paid, uses })
}

/// Refuses unless the cards that the signer has given and got are just these tokens, in this order.
pub fn check_shown(
    moved: &[Moved<AccountId>],
    signer: AccountId,
    shown: &[Token<AccountId>],
) -> Result<(), MoneyError> {
    let mut shown = shown.iter();
    for transfer in moved {
        if kind(transfer.resource) == ResourceKind::Card && (transfer.from == signer || transfer.to == signer) {
            let (token, _) = DEPOSITS.get(&transfer.deposit).unwrap_or_else(|| corrupt());
            if shown.next() != Some(&token) {
                return Err(MoneyError::NotAsShown);
            }
        }
    }
    if shown.next().is_none() { Ok(()) } else { Err(MoneyError::NotAsShown) }
}
