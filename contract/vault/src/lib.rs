//! The vault: holds users' PSP34 tokens, money and rules, and settles exchanges that are proved fair.
//!
//! This file is the contract's surface: who may call what. A message that returns an error is reverted whole.
//! There is no way to replace the code or to end the contract.
//!
//! Every message but the two `before_received` starts with `refuse_reentry`, itself or through its first call.

#![cfg_attr(not(feature = "std"), no_std, no_main)]
#![allow(unsafe_code, reason = "ink! exports the entry points as unmangled symbols")]

mod call;
mod catalog;
mod choices;
mod collection;
mod criteria;
mod custody;
mod events;
mod holders;
mod money;
mod root;
mod rules;
mod sets;
mod settlement;
mod stack;
mod steps;
mod table;

#[ink::contract]
#[allow(missing_docs, reason = "ink! generates public items without docs")]
mod vault {
    use ink::prelude::{string::String, vec::Vec};
    use muac_interface::money::{Currency, MoneyError, PackedFullRule, Treasury};
    use muac_interface::psp22::Psp22ReceiverError;
    use muac_interface::psp34::{Id, Psp34ReceiverError};
    use muac_interface::storage::{Collection, Header, MAGIC, Predicate, RuleBook};
    use muac_interface::tokens::{Criterion, Digest, SetPage, Shown};
    use muac_interface::{DepositId, Fact, PackedRule, Token, VERSION, VaultError};
    use muac_verifier::{
        Amount, AtomAmount, AtomIndex, Changes, ChoiceRule, FullRule, Payments, PredicateId, Proof, ResourceId, Rule,
        RuleId,
    };

    use crate::money::Movement;
    use crate::root::{Incoming, Root};
    use crate::rules::Form;
    use crate::stack::Stack;
    use crate::steps::batch;
    use crate::table::{
        ALTERNATIVES, COLLECTIONS, DEPOSITS, PLAYERS_PREDICATES, PREDICATES, RESOURCES, SEALED, TREASURY, corrupt,
    };
    use crate::{catalog, criteria, custody, events, money, rules, sets, settlement};

    /// What collections that are built on OpenBrush 3 ask of a contract before they transfer a token to it.
    #[ink::trait_definition]
    #[allow(clippy::upper_case_acronyms, reason = "the name is part of the selector")]
    pub trait PSP34Receiver {
        /// Accepts only the token that the vault is taking in at this moment, so that none arrives without an owner.
        #[ink(message)]
        fn before_received(
            &self,
            operator: AccountId,
            from: AccountId,
            id: Id,
            data: Vec<u8>,
        ) -> Result<(), Psp34ReceiverError>;
    }

    /// The same for the PSP22 tokens that are built on it.
    #[ink::trait_definition]
    #[allow(clippy::upper_case_acronyms, reason = "the name is part of the selector")]
    pub trait PSP22Receiver {
        /// Accepts only the vault's currency, and only during a deposit.
        #[ink(message)]
        fn before_received(
            &self,
            operator: AccountId,
            from: AccountId,
            value: Amount,
            data: Vec<u8>,
        ) -> Result<(), Psp22ReceiverError>;
    }

    #[ink(storage)]
    pub struct Vault {
        root: Root,
    }

    impl Vault {
        /// An empty vault, with the caller as operator.
        #[ink(constructor)]
        #[allow(clippy::new_without_default, reason = "it only runs on a chain")]
        pub fn new() -> Self {
            let operator = Self::env().caller();
            Self::env().emit_event(events::OperatorChanged { operator });
            let header = Header {
                magic: MAGIC,
                version: VERSION,
                operator,
                successor: None,
                resources: 0,
                predicates: 0,
                next_deposit: DepositId(0),
                last_movement: None,
            };
            Self { root: Root { header, incoming: None } }
        }

        /// Deposits the caller's token, which must count as `resource`. Approve the vault first.
        #[ink(message)]
        pub fn add_resource(&mut self, token: Token<AccountId>, resource: ResourceId) -> Result<(), VaultError> {
            self.refuse_reentry();
            let record = custody::record_as_card(&token, resource)?;
            self.root.take_in(token, record, resource)
        }

        /// Deposits several tokens, or none.
        #[ink(message)]
        pub fn add_resources(&mut self, tokens: Vec<(Token<AccountId>, ResourceId)>) -> Result<(), VaultError> {
            self.refuse_reentry();
            batch(tokens)?.try_for_each(|(token, resource)| self.add_resource(token, resource))
        }

        /// Deposits the caller's tokens as themselves, all or none. They may be of any collection. Approve the vault first.
        #[ink(message)]
        pub fn add_tokens(&mut self, tokens: Vec<Token<AccountId>>) -> Result<(), MoneyError> {
            self.refuse_reentry();
            for token in batch(tokens)? {
                // The collection may have become the currency since the token got its id.
                criteria::check_collection(token.collection)?;
                let resource = criteria::id_of(&Criterion::Token(token.clone()))?;
                let record = custody::record(&token)?;
                self.root.take_in(token, record, resource)?;
            }
            Ok(())
        }

        /// Withdraws the token of this resource that the caller got last, and returns it.
        #[ink(message)]
        pub fn withdraw_resource(&mut self, resource: ResourceId) -> Result<Token<AccountId>, VaultError> {
            self.refuse_reentry();
            let mut stack = Stack::load(self.env().caller(), resource);
            let deposit = stack.pop()?;
            self.root.hand_out(&stack, deposit)
        }

        /// Withdraws this very token. `position` is where `token_at` has it among the caller's.
        #[ink(message)]
        pub fn withdraw_token(&mut self, token: Token<AccountId>, position: u32) -> Result<(), VaultError> {
            self.refuse_reentry();
            let deposit = custody::record(&token)?.deposit.ok_or(VaultError::NotHeld)?;
            let (_, resource) = DEPOSITS.get(&deposit).ok_or(VaultError::NotHeld)?;
            let mut stack = Stack::load(self.env().caller(), resource);
            if stack.swap_remove(position)? != deposit {
                return Err(VaultError::NotHeld);
            }
            self.root.hand_out(&stack, deposit).map(drop)
        }

        /// Deposits money, and returns what has arrived of it, which is what the caller is credited.
        ///
        /// The chain's own coin comes as the call's value. For a PSP22 token, approve the vault first.
        #[ink(message, payable)]
        pub fn deposit_money(&mut self, amount: Amount) -> Result<Amount, MoneyError> {
            self.refuse_reentry();
            let (vault, owner, value) = (self.env().account_id(), self.env().caller(), self.env().transferred_value());
            let Movement { amount, balance, previous } =
                money::take_in(&self.root.header, vault, owner, amount, value)?;
            self.env().emit_event(events::MoneyDeposited { owner, amount, balance, previous });
            Ok(amount)
        }

        /// Sends the caller this much of their balance, or with `None` all of it. Returns what they are debited.
        #[ink(message)]
        pub fn withdraw_money(&mut self, amount: Option<Amount>) -> Result<Amount, MoneyError> {
            self.refuse_reentry();
            let owner = self.env().caller();
            let Movement { amount, balance, previous } = money::hand_out(self.env().account_id(), owner, amount)?;
            self.env().emit_event(events::MoneyWithdrawn { owner, amount, balance, previous });
            Ok(amount)
        }

        /// Settles the exchange if the proof shows that it is fair and leads to `changes`.
        #[ink(message)]
        pub fn exchange(&mut self, proof: Proof<AccountId>, changes: Changes) -> Result<(), VaultError> {
            self.exchange_with_payments(proof, changes, Payments::default(), 0).map_err(|error| match error {
                MoneyError::Unfair(fault) => VaultError::Unfair(fault.as_refusal()),
                other => other.as_vault_error().unwrap_or_else(|| corrupt()),
            })
        }

        /// As `exchange`, with payments. The caller consents to pay at most `pay` in all, by no rule of theirs.
        #[ink(message)]
        pub fn exchange_with_payments(
            &mut self,
            proof: Proof<AccountId>,
            changes: Changes,
            payments: Payments,
            pay: Amount,
        ) -> Result<(), MoneyError> {
            self.refuse_reentry();
            self.root.settle(&proof, &changes, &payments, pay).map(drop)
        }

        /// As `exchange_with_payments`, but only by the deadline, and only with the copies of cards that were shown.
        #[ink(message)]
        pub fn exchange_as_shown(
            &mut self,
            proof: Proof<AccountId>,
            changes: Changes,
            payments: Payments,
            pay: Amount,
            shown: Shown<AccountId>,
        ) -> Result<(), MoneyError> {
            self.refuse_reentry();
            if self.env().block_timestamp() > shown.deadline {
                return Err(MoneyError::Overdue);
            }
            let moved = self.root.settle(&proof, &changes, &payments, pay)?;
            settlement::check_shown(&moved, self.env().caller(), &shown.cards)
        }

        /// Removes and adds rules of the caller at once, and returns the first new id.
        ///
        /// With `expected_first`, it refuses unless that is the id, so a repeated call adds nothing twice.
        #[ink(message)]
        pub fn change_rules(
            &mut self,
            remove: Vec<RuleId>,
            add: Vec<Rule<AccountId>>,
            expected_first: Option<RuleId>,
        ) -> Result<RuleId, VaultError> {
            self.refuse_reentry();
            self.root.replace_rules(
                remove,
                batch(add)?.map(FullRule::from).collect(),
                expected_first,
                rules::check_plain,
            )
        }

        /// As `change_rules`, for rules whose atoms may have choices.
        #[ink(message)]
        pub fn change_choice_rules(
            &mut self,
            remove: Vec<RuleId>,
            add: Vec<PackedRule<AccountId>>,
            expected_first: Option<RuleId>,
        ) -> Result<RuleId, VaultError> {
            self.refuse_reentry();
            let add = batch(add)?.map(|rule| ChoiceRule::from(rule).into()).collect();
            self.root.replace_rules(remove, add, expected_first, rules::check_plain)
        }

        /// As `change_choice_rules`, for rules that may have money and `by`.
        #[ink(message)]
        pub fn change_full_rules(
            &mut self,
            remove: Vec<RuleId>,
            add: Vec<PackedFullRule<AccountId>>,
            expected_first: Option<RuleId>,
        ) -> Result<RuleId, MoneyError> {
            self.refuse_reentry();
            let add = batch(add)?.map(FullRule::from).collect();
            self.root.replace_rules(remove, add, expected_first, rules::check_full)
        }

        /// As `change_full_rules`, for rules that may name tokens and sets. In them, the id 2³¹ + n stands for `criteria[n]`.
        ///
        /// So the caller signs addresses and digests, and needn't know the ids that the vault has for them or gives them now.
        #[ink(message)]
        pub fn change_token_rules(
            &mut self,
            remove: Vec<RuleId>,
            criteria: Vec<Criterion<AccountId>>,
            add: Vec<PackedFullRule<AccountId>>,
            expected_first: Option<RuleId>,
        ) -> Result<RuleId, MoneyError> {
            self.refuse_reentry();
            let mut ids = Vec::new();
            for criterion in batch(&criteria[..])? {
                ids.push(criteria::id_of(criterion)?);
            }
            let mut add: Vec<FullRule<AccountId>> = batch(add)?.map(FullRule::from).collect();
            add.iter_mut().try_for_each(|rule| rules::fill_in(&mut rule.choices, &ids))?;
            self.root.replace_rules(remove, add, expected_first, rules::check_filled)
        }

        /// Stores the next pages of the set with this digest, for good and for everyone. `rest` is the link of the page
        /// after them, and all zeros after the last. It skips those that someone has stored already.
        #[ink(message)]
        pub fn store_set(
            &mut self,
            collection: AccountId,
            digest: Digest,
            pages: Vec<SetPage>,
            rest: Digest,
        ) -> Result<(), MoneyError> {
            self.refuse_reentry();
            batch(&pages[..]).map(drop)?;
            sets::store(collection, digest, pages, rest)
        }

        /// States facts of predicates that belong to the players, or retracts them. The caller is each one's first user.
        #[ink(message)]
        pub fn set_own_facts(&mut self, facts: Vec<Fact<AccountId>>, holds: bool) -> Result<(), MoneyError> {
            self.refuse_reentry();
            for fact in batch(facts)? {
                if fact.arguments.first() != Some(&self.env().caller()) || !PLAYERS_PREDICATES.contains(&fact.predicate)
                {
                    return Err(MoneyError::NotOwnFact);
                }
                self.root.set_fact(fact, holds)?;
            }
            Ok(())
        }

        /// Voids all the caller's rules, at a cost that doesn't depend on their number.
        #[ink(message)]
        pub fn void_rules(&mut self) -> Result<(), VaultError> {
            self.refuse_reentry();
            let owner = self.env().caller();
            self.env().emit_event(events::RulesVoided { owner, first_valid: rules::void_all(owner) });
            Ok(())
        }

        /// Operator only. Names new resources, which take the next ids.
        #[ink(message)]
        pub fn register_resources(&mut self, names: Vec<String>) -> Result<(), VaultError> {
            self.only_operator()?;
            for name in batch(names)? {
                let id = catalog::add_resource(&mut self.root.header, &name)?;
                self.env().emit_event(events::ResourceRegistered { id, name });
            }
            Ok(())
        }

        /// Operator only. Names new predicates, which take the next ids.
        #[ink(message)]
        pub fn register_predicates(&mut self, predicates: Vec<Predicate>) -> Result<(), VaultError> {
            self.only_operator()?;
            batch(predicates)?.try_for_each(|predicate| self.root.add_predicate(predicate).map(drop))
        }

        /// Operator only. The same for predicates that belong to the players, for good.
        #[ink(message)]
        pub fn register_players_predicates(&mut self, predicates: Vec<Predicate>) -> Result<(), MoneyError> {
            self.only_operator()?;
            for predicate in batch(predicates)? {
                let id = self.root.add_predicate(predicate)?;
                PLAYERS_PREDICATES.insert(&id, &());
                self.env().emit_event(events::PlayersPredicate { id });
            }
            Ok(())
        }

        /// Operator only, and for good. Gives a collection a name for clients to show. No rule depends on it.
        #[ink(message)]
        pub fn name_collection(&mut self, collection: AccountId, name: String) -> Result<(), MoneyError> {
            self.only_operator()?;
            catalog::name_collection(collection, &name)?;
            self.env().emit_event(events::CollectionNamed { collection, name });
            Ok(())
        }

        /// Operator only. Admits a collection, or closes it. Deposited tokens are not affected.
        #[ink(message)]
        pub fn set_collection(
            &mut self,
            collection: AccountId,
            admitted: Option<Collection>,
        ) -> Result<(), VaultError> {
            self.only_operator()?;
            if let Some(terms) = &admitted {
                if collection == self.env().account_id() || !self.env().is_contract(&collection) {
                    return Err(VaultError::NotACollection);
                }
                catalog::admit(&self.root.header, collection, terms)?;
            } else if !COLLECTIONS.remove(&collection) {
                return Err(VaultError::UnknownCollection);
            }
            self.env().emit_event(events::CollectionSet { collection, admitted });
            Ok(())
        }

        /// Operator only. Says what tokens count as. None of them may be in the vault.
        #[ink(message)]
        pub fn label_tokens(&mut self, labels: Vec<(Token<AccountId>, Option<ResourceId>)>) -> Result<(), VaultError> {
            self.only_operator()?;
            for (token, label) in batch(labels)? {
                catalog::label(&self.root.header, &token, label)?;
                self.env().emit_event(events::TokenLabelled { token, label });
            }
            Ok(())
        }

        /// Operator only, and for good. The operator can let no further token or collection count as these resources.
        #[ink(message)]
        pub fn seal_resources(&mut self, resources: Vec<ResourceId>) -> Result<(), VaultError> {
            self.only_operator()?;
            for id in batch(resources)? {
                catalog::seal(&self.root.header, id)?;
                self.env().emit_event(events::ResourceSealed { id });
            }
            Ok(())
        }

        /// Operator only, and once. Gives the vault its currency.
        #[ink(message)]
        pub fn set_currency(&mut self, currency: Currency<AccountId>) -> Result<(), MoneyError> {
            self.only_operator()?;
            money::set_currency(self.env().account_id(), &currency)?;
            self.env().emit_event(events::CurrencySet { currency });
            Ok(())
        }

        /// Operator only. States facts, or retracts them, unless their predicate belongs to the players.
        #[ink(message)]
        pub fn set_facts(&mut self, facts: Vec<Fact<AccountId>>, holds: bool) -> Result<(), VaultError> {
            self.only_operator()?;
            for fact in batch(facts)? {
                if PLAYERS_PREDICATES.contains(&fact.predicate) {
                    return Err(VaultError::UnknownPredicate);
                }
                self.root.set_fact(fact, holds)?;
            }
            Ok(())
        }

        /// Operator only. The first step of handing over, or with `None` its undoing.
        #[ink(message)]
        pub fn name_successor(&mut self, successor: Option<AccountId>) -> Result<(), VaultError> {
            self.only_operator()?;
            self.root.header.successor = successor;
            self.env().emit_event(events::SuccessorNamed { successor });
            Ok(())
        }

        /// The second step of handing over: the successor becomes the operator.
        #[ink(message)]
        pub fn take_over(&mut self) -> Result<(), VaultError> {
            self.refuse_reentry();
            let operator = self.env().caller();
            if self.root.header.successor.take() != Some(operator) {
                return Err(VaultError::NotSuccessor);
            }
            self.root.header.operator = operator;
            self.env().emit_event(events::OperatorChanged { operator });
            Ok(())
        }

        /// The version, the operator and the counters.
        #[ink(message)]
        pub fn header(&self) -> Header<AccountId> {
            self.refuse_reentry();
            self.root.header.clone()
        }

        /// How many tokens of this resource the account holds.
        #[ink(message)]
        pub fn holding(&self, account: AccountId, resource: ResourceId) -> u32 {
            self.refuse_reentry();
            Stack::load(account, resource).count()
        }

        /// The account's token at this position, from 0 to below `holding`.
        #[ink(message)]
        pub fn token_at(&self, account: AccountId, resource: ResourceId, position: u32) -> Option<Token<AccountId>> {
            self.refuse_reentry();
            DEPOSITS.get(&Stack::load(account, resource).get(position)?).map(|(token, _)| token)
        }

        /// The currency and the sum of all balances, once the operator has set a currency.
        #[ink(message)]
        pub fn treasury(&self) -> Option<Treasury<AccountId>> {
            self.refuse_reentry();
            TREASURY.get(&())
        }

        /// How much money the account has in the vault.
        #[ink(message)]
        pub fn balance(&self, account: AccountId) -> Amount {
            self.refuse_reentry();
            money::balance(&account)
        }

        /// The range of ids that the owner's rules in force lie in.
        #[ink(message)]
        pub fn rule_book(&self, owner: AccountId) -> RuleBook {
            self.refuse_reentry();
            rules::book(&owner)
        }

        /// The rule, unless it is removed or void, with `limit` as the uses left and each atom's first choice.
        ///
        /// A rule with money or `by` shows only in `full_rule`.
        #[ink(message)]
        pub fn rule(&self, owner: AccountId, id: RuleId) -> Option<Rule<AccountId>> {
            self.refuse_reentry();
            rules::in_force(owner, rules::book(&owner), id, Form::Plain).map(|it| it.rule)
        }

        /// As `rule`, for any rule, with its amounts.
        #[ink(message)]
        pub fn full_rule(&self, owner: AccountId, id: RuleId) -> Option<(Rule<AccountId>, Vec<AtomAmount>)> {
            self.refuse_reentry();
            let in_force = |form| rules::in_force(owner, rules::book(&owner), id, form);
            in_force(Form::Full).or_else(|| in_force(Form::Plain)).map(|it| (it.rule, it.amounts))
        }

        /// The further choices of an atom of a rule in force. The heads count from 0, and the prices follow them.
        #[ink(message)]
        pub fn alternatives(&self, owner: AccountId, id: RuleId, atom: AtomIndex) -> Vec<ResourceId> {
            self.refuse_reentry();
            ALTERNATIVES.get(&(owner, id, atom)).filter(|_| id >= rules::book(&owner).first_valid).unwrap_or_default()
        }

        /// Whether the operator has sealed the resource.
        #[ink(message)]
        pub fn is_sealed(&self, resource: ResourceId) -> bool {
            self.refuse_reentry();
            SEALED.contains(&resource)
        }

        /// Whether the context holds this fact.
        #[ink(message)]
        pub fn has_fact(&self, fact: Fact<AccountId>) -> bool {
            self.refuse_reentry();
            catalog::has_fact(fact.predicate, &fact.arguments.iter().collect::<Vec<_>>())
        }

        /// The id of a token, a collection or a set, once it has one.
        #[ink(message)]
        pub fn criterion_id(&self, criterion: Criterion<AccountId>) -> Option<ResourceId> {
            self.refuse_reentry();
            criteria::known_id(&criterion).ok()?
        }

        /// The name of a kind of card.
        #[ink(message)]
        pub fn resource_name(&self, resource: ResourceId) -> Option<String> {
            self.refuse_reentry();
            RESOURCES.get(&resource)
        }

        /// The predicate's name and arity.
        #[ink(message)]
        pub fn predicate(&self, predicate: PredicateId) -> Option<Predicate> {
            self.refuse_reentry();
            PREDICATES.get(&predicate)
        }

        /// Traps during a deposit's transfer, when the vault's state is half changed. Queries have no error to return.
        fn refuse_reentry(&self) {
            assert!(self.root.incoming.is_none(), "another call is under way");
        }

        fn only_operator(&self) -> Result<(), VaultError> {
            self.refuse_reentry();
            if self.env().caller() == self.root.header.operator { Ok(()) } else { Err(VaultError::NotOperator) }
        }
    }

    impl PSP34Receiver for Vault {
        #[ink(message)]
        fn before_received(
            &self,
            _operator: AccountId,
            _from: AccountId,
            id: Id,
            _data: Vec<u8>,
        ) -> Result<(), Psp34ReceiverError> {
            // An error and not a trap, since such collections take a trap for consent.
            if self.root.incoming == Some(Incoming::Token(Token { collection: self.env().caller(), id })) {
                Ok(())
            } else {
                Err(Psp34ReceiverError::TransferRejected(
                    "tokens enter this vault by add_resource or add_tokens".into(),
                ))
            }
        }
    }

    impl PSP22Receiver for Vault {
        #[ink(message)]
        fn before_received(
            &self,
            _operator: AccountId,
            _from: AccountId,
            _value: Amount,
            _data: Vec<u8>,
        ) -> Result<(), Psp22ReceiverError> {
            if self.root.incoming == Some(Incoming::Money(self.env().caller())) {
                Ok(())
            } else {
                Err(Psp22ReceiverError::TransferRejected("money enters this vault by deposit_money".into()))
            }
        }
    }
}
