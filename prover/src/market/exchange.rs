//! A fair exchange, and its proof in the form that the vault takes.

use muac_verifier::{AccountIndex, Changes, Consent, Place, PlaceIndex, Proof, Rule, RuleId, Term, TransferIndex};

use crate::market::order::executable_order;
pub use crate::market::rule::Transfer;
use crate::market::rule::{Instance, atoms, variables};
use crate::{Market, UserId};

/// The variables that occur only in guards, in order of first occurrence.
pub(crate) fn hidden_variables(rule: &Rule<UserId>) -> impl Iterator<Item = Term> {
    variables(rule).into_iter().filter(|&term| !atoms(rule, &[]).any(|it| it.giver == term || it.receiver == term))
}

/// One use of a rule or an offer. Transfers are given by their positions in the exchange.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Justification {
    /// Whose rule or offer it is.
    pub owner: UserId,
    /// The rule, or `None` for an offer.
    pub rule: Option<RuleId>,
    /// The transfer for each copy of each head.
    pub promises: Vec<TransferIndex>,
    /// The transfer for each copy of each price.
    pub payments: Vec<TransferIndex>,
    /// The user for each variable that occurs only in guards.
    pub witnesses: Vec<UserId>,
}

/// Transfers in an order in which they can be made, with the reason for each.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Exchange {
    transfers: Vec<Transfer>,
    instances: Vec<Justification>,
}

impl Exchange {
    /// An exchange as somebody claims it. Only the verifier can say whether its [proof](Self::proof) holds.
    pub fn new(transfers: Vec<Transfer>, instances: Vec<Justification>) -> Self {
        Self { transfers, instances }
    }

    /// Orders the instances' transfers and assigns the payments. `None` if either can't be done.
    pub(crate) fn assemble(market: &Market, requester: UserId, instances: &[Instance<'_>]) -> Option<Self> {
        let promised: Vec<Transfer> = instances.iter().flat_map(Instance::promises).collect();
        let transfers = executable_order(market, requester, &promised)?;
        let (mut is_promised, mut is_spent) = (vec![false; transfers.len()], vec![false; transfers.len()]);
        let claim = |taken: &mut [bool], wanted: Transfer| {
            let position = (0..transfers.len()).find(|&at| transfers[at] == wanted && !taken[at])?;
            taken[position] = true;
            TransferIndex::try_from(position).ok()
        };
        let justify = |instance: &Instance<'_>| {
            let promises = instance.promises().map(|it| claim(&mut is_promised, it)).collect::<Option<_>>()?;
            let payments = instance.prices().map(|it| claim(&mut is_spent, it)).collect::<Option<_>>()?;
            let witnesses = hidden_variables(instance.owned.rule).map(|term| instance.user(term)).collect();
            Some(Justification { owner: instance.owned.owner, rule: instance.owned.id, promises, payments, witnesses })
        };
        let instances = instances.iter().map(justify).collect::<Option<_>>()?;
        Some(Self { transfers, instances })
    }

    /// The transfers, in executable order.
    pub fn transfers(&self) -> &[Transfer] {
        &self.transfers
    }

    /// Why the transfers are given.
    pub fn instances(&self) -> &[Justification] {
        &self.instances
    }

    /// The giver's rule that promises the transfer at this position, or `None` for an offer.
    pub fn rule_of(&self, position: usize) -> Option<RuleId> {
        self.instances.iter().find(|instance| instance.promises.iter().any(|&at| usize::from(at) == position))?.rule
    }

    /// Everyone who gives or receives, in order of appearance.
    pub fn participants(&self) -> Vec<UserId> {
        let mut users = Vec::new();
        for user in self.transfers.iter().flat_map(|transfer| [transfer.from, transfer.to]) {
            if !users.contains(&user) {
                users.push(user);
            }
        }
        users
    }

    /// The proof Π and the new state `st'`, with each user as their `account`.
    pub fn proof<A: Ord>(&self, account: impl Fn(UserId) -> A) -> (Proof<A>, Changes) {
        let parties = self.transfers.iter().flat_map(|transfer| [transfer.from, transfer.to]);
        let others = self.instances.iter().flat_map(|it| it.witnesses.iter().copied().chain([it.owner]));
        let accounts = sorted_set(parties.chain(others).map(&account));
        let index = |user| position(&accounts, &account(user)) as AccountIndex;

        let ends = |&Transfer { from, resource, to }| [from, to].map(|user| Place { account: index(user), resource });
        let ends: Vec<[Place; 2]> = self.transfers.iter().map(ends).collect();
        let places = sorted_set(ends.iter().flatten().copied());
        let mut changes = vec![0; places.len()];
        let transfers = ends.iter().map(|ends| {
            let [from, to] = ends.map(|place| position(&places, &place));
            changes[from] -= 1;
            changes[to] += 1;
            muac_verifier::Transfer { from: from as PlaceIndex, to: to as PlaceIndex }
        });
        let transfers = transfers.collect();

        let instance = |it: &Justification| muac_verifier::Instance {
            consent: it.rule.map_or(Consent::Offer, |id| Consent::Rule { owner: index(it.owner), id }),
            promises: it.promises.clone(),
            payments: it.payments.clone(),
            witnesses: it.witnesses.iter().copied().map(index).collect(),
        };
        let mut instances: Vec<_> = self.instances.iter().map(instance).collect();
        instances.sort_by_key(|instance| instance.consent);
        (Proof { accounts, places, transfers, instances }, Changes(changes))
    }

    /// The exchange that a proof describes, fair or not. `None` if an index is out of range.
    pub fn from_proof<A>(proof: &Proof<A>, user: impl Fn(&A) -> UserId) -> Option<Self> {
        let user_at = |index: AccountIndex| proof.accounts.get(usize::from(index)).map(&user);
        let transfer = |ends: &muac_verifier::Transfer| {
            let (from, to) = (proof.places.get(usize::from(ends.from))?, proof.places.get(usize::from(ends.to))?);
            Some(Transfer { from: user_at(from.account)?, resource: from.resource, to: user_at(to.account)? })
        };
        let transfers: Vec<Transfer> = proof.transfers.iter().map(transfer).collect::<Option<_>>()?;
        let justify = |instance: &muac_verifier::Instance| {
            let (owner, rule) = match instance.consent {
                Consent::Rule { owner, id } => (user_at(owner)?, Some(id)),
                Consent::Offer => (transfers.get(usize::from(*instance.promises.first()?))?.from, None),
            };
            let witnesses = instance.witnesses.iter().copied().map(user_at).collect::<Option<_>>()?;
            let (promises, payments) = (instance.promises.clone(), instance.payments.clone());
            Some(Justification { owner, rule, promises, payments, witnesses })
        };
        let instances = proof.instances.iter().map(justify).collect::<Option<_>>()?;
        Some(Self { transfers, instances })
    }
}

fn sorted_set<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}

fn position<T: Ord>(sorted: &[T], item: &T) -> usize {
    sorted.partition_point(|other| other < item)
}
