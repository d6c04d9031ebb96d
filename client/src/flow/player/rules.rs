//! Shows and changes a user's rules.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use muac_chain::Account;
use muac_prover::text::{Problems, Source, counted};
use muac_prover::{FullRule, Market, ResourceId, ResourceKind, RuleId, UserId};
use serde::Serialize;
use utoipa::ToSchema;

use super::removal::Removal;
use crate::catalog::Royalties;
use crate::error::InputError;
use crate::flow::names;
use crate::plan::{Done, Draft, Plan, Stage, Step};
use crate::report::{Barter, Lack, Money, RuleReport, Warning};
use crate::vault::calls::Call;
use crate::vault::rule_change::{difference, terms};
use crate::vault::snapshot::register::resources_in;
use crate::{Error, Game, Snapshot, StoredRule, Vault};

/// A change to a user's rules.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum RuleEdit {
    /// Makes them those of this text. Rules that stay the same keep their ids and their uses.
    Set(Source),
    /// Adds those of this text.
    Add(Source),
    /// Removes those with these ids.
    Remove(Vec<u32>),
    /// Voids all, with one cheap call.
    VoidAll,
    /// Deletes those that are void, which returns their storage deposits.
    DeleteVoid,
    /// Adds those of this text, and removes the standing ones that give the same on easier terms.
    Replace(Source),
    /// Puts one of each of these up for sale at this price, in place of the owner's other sales of them.
    List {
        /// Cards or tokens.
        cards: Vec<String>,
        /// In whole coins.
        price: String,
        /// What the sales pay out of that.
        royalties: Royalties,
    },
}

/// A user's rules in force.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct RuleList {
    /// By id.
    pub rules: Vec<RuleReport>,
}

/// Rules that are added and removed.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct RulesChanged {
    /// The new rules' texts.
    pub added: Vec<String>,
    /// The ids of those that go.
    pub removed: Vec<u32>,
    /// Those of them that an exchange had used up first, or has used since the plan was made.
    pub too_late: Vec<u32>,
    /// Whether the change has been made.
    pub submitted: bool,
    /// The rules that stay, and that give the same as a new one on easier terms.
    pub cheaper: Vec<RuleReport>,
    /// The rules that stay, and that will offer what a new one brings in.
    pub offered_by: Vec<RuleReport>,
    /// The new rules in plain words.
    #[serde(skip)]
    pub added_words: Vec<String>,
    /// Those that go, in plain words.
    #[serde(skip)]
    pub removed_words: Vec<String>,
    /// The new rules for a front with its own titles. Each is there.
    #[serde(skip)]
    pub added_barters: Vec<Option<Barter>>,
    /// The same for those that go.
    #[serde(skip)]
    pub removed_barters: Vec<Option<Barter>>,
    /// The warnings about the text.
    #[serde(skip)]
    pub problems: Option<Problems>,
}

/// Rules that have been read against a vault's names.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadRules {
    /// Each in plain words.
    pub words: Vec<String>,
    /// The same for a front with its own titles. Each is there.
    pub barters: Vec<Option<Barter>>,
    /// The warnings about the text.
    pub problems: Problems,
    /// The owner's standing rules that give the same as one of these on easier terms.
    pub cheaper: Vec<RuleReport>,
    /// Accounts are as the text names them.
    rules: Vec<FullRule<String>>,
}

impl ReadRules {
    /// The users whom they name.
    pub fn named_users(&self) -> impl Iterator<Item = &str> {
        self.rules.iter().flat_map(|it| &it.choices.rule.named).map(String::as_str)
    }
}

impl RuleList {
    /// The rules as a rules file, with their ids and uses in comments.
    pub fn file(&self) -> Vec<String> {
        self.rules.iter().map(|rule| format!("{}  // #{}{}", rule.text, rule.id, rule.standing())).collect()
    }
}

impl RuleReport {
    /// As in ", 1 of 2 uses left", or nothing.
    pub fn standing(&self) -> String {
        let uses =
            self.uses_left.zip(self.limit).map(|(left, limit)| format!(", {left} of {} left", counted(limit, "use")));
        uses.unwrap_or_default() + if self.lapsed { ", lapsed" } else { "" }
    }
}

impl Snapshot {
    /// The owner's rules in force, in words that address them.
    pub fn rule_list(&self, owner: Account) -> RuleList {
        RuleList { rules: self.rule_reports(owner, true) }
    }

    pub(super) fn rule_reports(&self, owner: Account, is_own: bool) -> Vec<RuleReport> {
        self.stored_rules(owner).iter().filter_map(|stored| self.rule_report(owner, stored, is_own)).collect()
    }

    /// `None` for a rule that isn't in force.
    pub(super) fn rule_report(&self, owner: Account, stored: &StoredRule, is_own: bool) -> Option<RuleReport> {
        let (market, user) = (self.market(), self.find_user(owner)?);
        let rule = market.full_rule(user, stored.id)?;
        let subject = (!is_own).then(|| market.user_name(user));
        let words = market.full_rule_in_words(subject, &rule);
        let barter = Some(Barter::of(market, subject, &rule, |&it| market.user_name(it).to_owned()));
        let (id, text, lapsed) = (stored.id.0, market.full_rule_text(&rule), stored.rule.has_lapsed(self.now()));
        let lacks = lack(market, user, &rule).filter(|_| !lapsed && stored.left() != Some(0));
        Some(RuleReport { id, text, words, barter, limit: stored.rule.limit, uses_left: stored.left(), lapsed, lacks })
    }

    /// Reads rules against the vault's names, with the warnings for this owner.
    pub fn read_rules(&self, owner: Account, source: &Source) -> Result<ReadRules, Error> {
        self.review_rules(owner, self.market().parse_full_rules_with_names(source, self.find_user(owner), self.now())?)
    }

    /// The same for a text that a player has typed and that is [respelled](Market::respell).
    pub fn read_typed_rules(&self, owner: Account, source: &Source) -> Result<ReadRules, Error> {
        self.review_rules(owner, self.market().parse_typed_rules(source, self.find_user(owner), self.now())?)
    }

    fn review_rules(
        &self,
        owner: Account,
        (rules, problems): (Vec<FullRule<String>>, Problems),
    ) -> Result<ReadRules, Error> {
        let market = self.market();
        if rules.iter().any(|rule| !rule.amounts.is_empty()) {
            self.check_currency()?;
        }
        // Someone whom the vault doesn't know yet is named in no standing rule, so any stranger can stand for them.
        let account = |name: String| match market.user(&name) {
            Some(user) => self.account(user),
            None => name.parse().unwrap_or(Account([0; 32])),
        };
        let resolved: Vec<_> = rules.iter().map(|rule| rule.clone().map_accounts(account)).collect();
        let words = rules.iter().map(|rule| market.named_full_rule_in_words(rule)).collect();
        let barters = rules.iter().map(|rule| Some(Barter::of(market, None, rule, String::clone))).collect();
        Ok(ReadRules { words, barters, problems, cheaper: self.cheaper_rules(owner, &resolved, &[]), rules })
    }
}

impl Game {
    /// Plans a change to the owner's rules.
    pub async fn plan_rules(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        edit: &RuleEdit,
    ) -> Result<Plan<RulesChanged>, Error> {
        let known = match edit {
            RuleEdit::Set(source) | RuleEdit::Add(source) | RuleEdit::Replace(source) => {
                self.knowing_rules(snapshot, source).await?
            }
            RuleEdit::List { cards, .. } => self.knowing(snapshot, cards).await?,
            _ => Cow::Borrowed(snapshot),
        };
        let snapshot = &*known;
        let stored = snapshot.stored_rules(owner);
        let ids = |is_chosen: &dyn Fn(&StoredRule) -> bool| {
            stored.iter().filter(|it| is_chosen(it)).map(|it| it.id).collect::<Vec<_>>()
        };
        let (mut problems, mut warnings) = (None, Vec::new());
        let (remove, add) = match edit {
            RuleEdit::Set(source) | RuleEdit::Add(source) | RuleEdit::Replace(source) => {
                let read = snapshot.read_rules(owner, source)?;
                let rules = self.resolve_accounts(read.rules).await?;
                problems = Some(read.problems);
                if matches!(edit, RuleEdit::Set(_)) {
                    let (remove, add) = difference(stored, rules);
                    warnings.extend(used_limit_warnings(stored, &remove, &add));
                    (remove, add)
                } else {
                    warnings.extend(duplicate_warning(stored, &rules));
                    let replaced =
                        matches!(edit, RuleEdit::Replace(_)).then(|| snapshot.cheaper_rules(owner, &rules, &[]));
                    (replaced.iter().flatten().map(|it| RuleId(it.id)).collect(), rules)
                }
            }
            RuleEdit::List { cards, price, royalties } => {
                let (mut replaced, mut sales) = (BTreeSet::new(), Vec::new());
                for card in cards.iter().collect::<BTreeSet<_>>() {
                    let mut terms = snapshot.trade(std::slice::from_ref(card), None, &[], Some(price))?;
                    terms.set_royalty(owner, snapshot.royalty(owner, &terms, royalties)?);
                    let sale = terms.rule();
                    replaced.extend(snapshot.rivals(owner, &sale).iter().map(|rival| RuleId(rival.id)));
                    sales.push(sale);
                }
                (replaced.into_iter().collect(), sales)
            }
            RuleEdit::Remove(wanted) => {
                if let Some(id) = wanted.iter().find(|&&id| !stored.iter().any(|it| it.id.0 == id)) {
                    return Err(InputError::NoSuchRule { owner: self.name(owner), id: *id }.into());
                }
                (ids(&|it| wanted.contains(&it.id.0)), Vec::new())
            }
            RuleEdit::VoidAll => (ids(&|it| !it.is_void), Vec::new()),
            RuleEdit::DeleteVoid => (ids(&|it| it.is_void), Vec::new()),
        };
        let stage = match edit {
            RuleEdit::VoidAll => self.voiding_stage(),
            // A rule that is set in between would otherwise stay, unseen.
            RuleEdit::Set(_) => Stage::resumable(
                "Changing your rules",
                self.rule_steps(snapshot, &remove, &add, Some(snapshot.rule_book(owner).next))?,
            ),
            _ => Stage::new("Changing your rules", self.rule_steps(snapshot, &remove, &add, None)?),
        };
        warnings.extend(self.unsealed_warning(snapshot, add.iter().flat_map(price_choices)));
        warnings.extend(snapshot.unnamed_warnings(add.iter().flat_map(resources_in)));
        let asks_money = |rule: &FullRule<Account>| {
            rule.amounts.iter().any(|it| usize::from(it.atom) >= rule.choices.rule.heads.len())
        };
        if add.iter().any(asks_money) {
            warnings.extend(self.backing_warning().await?);
        }
        let named = |rule: &FullRule<Account>| rule.clone().map_accounts(|account| self.name(account));
        let (market, removed) = (snapshot.market(), stored.iter().filter(|it| remove.binary_search(&it.id).is_ok()));
        let barter = |rule: &FullRule<Account>| Some(Barter::of(market, None, rule, |&it| self.name(it)));
        let is_taking_back = matches!(edit, RuleEdit::Remove(_));
        let used_up = removed.clone().filter(|it| is_taking_back && it.used > 0 && it.left() == Some(0));
        let too_late = used_up.map(|it| it.id.0).collect();
        let report = RulesChanged {
            added: add.iter().map(|rule| market.named_full_rule_text(&named(rule))).collect(),
            removed: remove.iter().map(|id| id.0).collect(),
            too_late,
            submitted: false,
            cheaper: snapshot.cheaper_rules(owner, &add, &remove),
            offered_by: snapshot.rules_offering_proceeds(owner, &add, &remove),
            added_words: add.iter().map(|rule| market.named_full_rule_in_words(&named(rule))).collect(),
            added_barters: add.iter().map(barter).collect(),
            removed_barters: removed.clone().map(|it| barter(&it.full())).collect(),
            removed_words: removed.map(|it| market.named_full_rule_in_words(&named(&it.full()))).collect(),
            problems,
        };
        let finish = |report: &mut RulesChanged, done: Done| {
            report.submitted = done.receipt.is_some();
            Ok(())
        };
        let removal = Removal::new(self, snapshot, owner, &remove);
        let stages = [self.set_stage(snapshot, &add).await?, stage];
        let plan =
            removal.checked(Draft::new(self, owner)).stages(stages).warnings(warnings).plan(report, finish).await?;
        Ok(removal.reviewed(plan, |report| &mut report.too_late))
    }

    /// The steps that change the rules, which may name the snapshot's tokens and sets.
    pub(super) fn rule_steps(
        &self,
        snapshot: &Snapshot,
        remove: &[RuleId],
        add: &[FullRule<Account>],
        next: Option<RuleId>,
    ) -> Result<Vec<Step>, Error> {
        Ok(Step::all(&self.vault, self.vault.rule_calls(Some(snapshot), remove, add, next)?))
    }

    /// Stores those of the rules' sets that the vault lacks. It has to come before the rules.
    pub(super) async fn set_stage(&self, snapshot: &Snapshot, rules: &[FullRule<Account>]) -> Result<Stage, Error> {
        let steps = Step::all(&self.vault, self.vault.set_calls(snapshot, rules).await?);
        Ok(Stage::resumable("Storing the members of a set, for good and for everyone", steps))
    }

    pub(super) fn voiding_stage(&self) -> Stage {
        Stage::resumable("Voiding all your rules", [Step::of(&self.vault, Call::void_rules())])
    }

    async fn resolve_accounts(&self, rules: Vec<FullRule<String>>) -> Result<Vec<FullRule<Account>>, Error> {
        let mut accounts = BTreeMap::new();
        for name in rules.iter().flat_map(|it| &it.choices.rule.named).collect::<BTreeSet<_>>() {
            accounts.insert(name.clone(), self.account(name).await?);
        }
        Ok(rules.into_iter().map(|rule| rule.map_accounts(|name| accounts[&name])).collect())
    }
}

/// The first promise that the owner can't honour in full.
fn lack(market: &Market, owner: UserId, rule: &FullRule<UserId>) -> Option<Lack> {
    let balance = market.balance(owner);
    for (atom, head) in rule.choices.rule.heads.iter().enumerate() {
        let members = |set| market.holdings(owner).iter().filter(|&&(token, _)| market.is_member(set, token)).count();
        let held = |card| match market.kind(card) {
            ResourceKind::Set => members(card),
            ResourceKind::Card | ResourceKind::Token => market.holding(owner, card) as usize,
        };
        let has_a_card = rule.cards(atom).any(|card| held(card) >= head.count.into());
        let ceiling = rule.amounts_of(atom).next();
        if !has_a_card && ceiling.is_none_or(|ceiling| balance < ceiling) {
            let balance = ceiling.map(|_| Money::new(market.currency(), balance));
            return Some(Lack { cards: names::resource_names(market, rule.cards(atom)), balance });
        }
    }
    None
}

pub(super) fn price_choices(rule: &FullRule<Account>) -> Vec<ResourceId> {
    let (heads, prices) = (rule.choices.rule.heads.len(), rule.choices.rule.prices.len());
    (heads..heads + prices).flat_map(|atom| rule.cards(atom)).collect()
}

/// The steps of [`Vault::rule_calls`], for rules about cards alone.
pub(crate) fn rule_steps(
    vault: &Vault,
    remove: &[RuleId],
    add: &[FullRule<Account>],
    next: Option<RuleId>,
) -> Result<Vec<Step>, Error> {
    Ok(Step::all(vault, vault.rule_calls(None, remove, add, next)?))
}

pub(super) fn duplicate_warning(stored: &[StoredRule], new: &[FullRule<Account>]) -> Option<Warning> {
    let usable = stored.iter().filter(|it| !it.is_void && it.left() != Some(0));
    let known: BTreeSet<_> = usable.map(|it| terms(&it.full())).collect();
    new.iter().any(|rule| known.contains(&terms(rule))).then_some(Warning::DuplicateRule)
}

/// A file states a limit as it began, so it doesn't show what a change does to one that has been used.
fn used_limit_warnings(stored: &[StoredRule], remove: &[RuleId], add: &[FullRule<Account>]) -> Vec<Warning> {
    let warning = |rule: &StoredRule| match (rule.id.0, remove.binary_search(&rule.id).is_ok()) {
        (id, true) if add.iter().any(|added| added.choices.rule.limit.is_some()) => {
            Some(Warning::LimitStartsAnew { id, used: rule.used })
        }
        (id, false) if rule.left() == Some(0) => Some(Warning::LimitUsedUp { id }),
        _ => None,
    };
    stored.iter().filter(|rule| !rule.is_void && rule.used > 0).filter_map(warning).collect()
}
