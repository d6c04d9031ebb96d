//! A fair exchange, and its proof in the form that the vault takes.

use muac_verifier::{
    AccountIndex, Amount, Changes, Consent, Payments, Place, PlaceIndex, Proof, ResourceId, RuleId, TransferIndex,
};

use crate::market::atom::Pick;
use crate::market::matching::matching;
use crate::market::order::executable_order;
pub use crate::market::rule::Transfer;
use crate::market::rule::{Instance, Move, debtors};
use crate::{Market, UserId};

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
    payments: Payments,
}

impl Exchange {
    /// An exchange as somebody claims it. Only the verifier can say whether its [proof](Self::proof) holds.
    pub fn new(transfers: Vec<Transfer>, instances: Vec<Justification>) -> Self {
        Self { transfers, instances, payments: Payments::default() }
    }

    /// The same with money: an amount for each payment, and the unused heads in the order of the instances.
    pub fn with_payments(self, payments: Payments) -> Self {
        Self { payments, ..self }
    }

    /// Orders the instances' transfers and assigns them to the prices. `None` if that leaves no fair exchange.
    pub(crate) fn assemble(market: &Market, requester: UserId, instances: &[Instance<'_>]) -> Option<Self> {
        let mut promised: Vec<Move> = instances.iter().flat_map(Instance::promises).collect();
        let transfers = executable_order(market, requester, &promised.iter().map(|it| it.0).collect::<Vec<_>>())?;
        promised.retain(|it| it.1 > 0);
        let with_amount = |&transfer: &Transfer| {
            (transfer, promised.iter().position(|it| it.0 == transfer).map_or(0, |at| promised.remove(at).1))
        };
        let moves: Vec<Move> = transfers.iter().map(with_amount).collect();
        let (mut is_promised, mut is_spent) = (vec![false; moves.len()], vec![false; moves.len()]);
        let claim = |taken: &mut [bool], wanted: Move| {
            let position = (0..moves.len()).find(|&at| moves[at] == wanted && !taken[at])?;
            taken[position] = true;
            TransferIndex::try_from(position).ok()
        };
        let mut prices = paid_prices(market, instances, &moves)?.into_iter();
        let justify = |instance: &Instance<'_>| {
            let promises = instance.promises().map(|it| claim(&mut is_promised, it)).collect::<Option<_>>()?;
            let payments = instance.prices().map(|_| claim(&mut is_spent, prices.next()?)).collect::<Option<_>>()?;
            let witnesses = instance.hidden_variables().into_iter().map(|term| instance.user(term)).collect();
            Some(Justification { owner: instance.owned.owner, rule: instance.owned.id, promises, payments, witnesses })
        };
        let exchange = Self::new(transfers, instances.iter().map(justify).collect::<Option<_>>()?);

        let unused =
            |it: &Instance<'_>| (0..).zip(&it.picks).map(|(at, &pick)| u32::from(pick == Pick::Unused) << at).sum();
        let unused_heads =
            if instances.iter().any(|it| unused(it) != 0) { instances.iter().map(unused).collect() } else { vec![] };
        let amounts = moves.iter().map(|it| it.1).filter(|&amount| amount > 0).collect();
        let is_fair = moves.iter().zip(is_spent).all(|(it, is_spent)| it.1 == 0 || is_spent)
            && debtors(market, &moves).next().is_none();
        is_fair.then(|| exchange.with_payments(Payments { amounts, unused_heads }))
    }

    /// Its amounts, and the ceilings that it leaves unused.
    pub fn payments(&self) -> &Payments {
        &self.payments
    }

    /// The amount of the transfer at this position, if it is a payment.
    pub fn amount(&self, position: usize) -> Option<Amount> {
        self.moves().nth(position).filter(|it| it.0.resource == ResourceId::MONEY).map(|it| it.1)
    }

    pub(crate) fn moves(&self) -> impl Iterator<Item = Move> {
        with_amounts(&self.transfers, &self.payments.amounts)
    }

    /// The sum of the user's payments, up to the largest amount.
    pub fn paid_by(&self, user: UserId) -> Amount {
        self.moves().filter(|it| it.0.from == user).map(|it| it.1).fold(0, Amount::saturating_add)
    }

    /// The sum of the payments to the user, up to the largest amount.
    pub fn paid_to(&self, user: UserId) -> Amount {
        self.moves().filter(|it| it.0.to == user).map(|it| it.1).fold(0, Amount::saturating_add)
    }

    /// The sum of the payments that no rule promises, which the signer must consent to.
    pub fn offered_money(&self) -> Amount {
        let offered = self.instances.iter().filter(|it| it.rule.is_none()).flat_map(|it| &it.promises);
        offered.filter_map(|&position| self.amount(position.into())).fold(0, Amount::saturating_add)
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
    ///
    /// For an exchange with money it isn't enough, and the verifier refuses it.
    pub fn proof<A: Ord>(&self, account: impl Fn(UserId) -> A) -> (Proof<A>, Changes) {
        let (proof, changes, _) = self.proof_with_payments(account);
        (proof, changes)
    }

    /// The same, with what the proof has to say of money.
    pub fn proof_with_payments<A: Ord>(&self, account: impl Fn(UserId) -> A) -> (Proof<A>, Changes, Payments) {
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
            let cards = i16::from(ends[0].resource != ResourceId::MONEY);
            changes[from] -= cards;
            changes[to] += cards;
            muac_verifier::Transfer { from: from as PlaceIndex, to: to as PlaceIndex }
        });
        let transfers = transfers.collect();

        let instance = |it: &Justification| muac_verifier::Instance {
            consent: it.rule.map_or(Consent::Offer, |id| Consent::Rule { owner: index(it.owner), id }),
            promises: it.promises.clone(),
            payments: it.payments.clone(),
            witnesses: it.witnesses.iter().copied().map(index).collect(),
        };
        let unused = self.payments.unused_heads.iter().copied().chain(std::iter::repeat(0));
        let mut instances: Vec<_> = self.instances.iter().map(instance).zip(unused).collect();
        instances.sort_by_key(|(instance, _)| instance.consent);
        let (instances, mut unused_heads): (_, Vec<u32>) = instances.into_iter().unzip();
        unused_heads.truncate(self.payments.unused_heads.len());
        let payments = Payments { amounts: self.payments.amounts.clone(), unused_heads };
        (Proof { accounts, places, transfers, instances }, Changes(changes), payments)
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
        Some(Self::new(transfers, instances))
    }
}

/// The prices of all the instances, with a member in place of each set, so that every price has a move of its own.
fn paid_prices(market: &Market, instances: &[Instance<'_>], moves: &[Move]) -> Option<Vec<Move>> {
    let prices: Vec<Move> = instances.iter().flat_map(Instance::prices).collect();
    if !prices.iter().any(|it| market.is_set(it.0.resource)) {
        return Some(prices);
    }
    let pays = |price: usize, made: usize| {
        let ((price, asked), (made, paid)) = (prices[price], moves[made]);
        (price.from, price.to, asked) == (made.from, made.to, paid) && market.has_label(made.resource, price.resource)
    };
    matching(prices.len(), moves.len(), pays).into_iter().map(|made| Some(moves[made?])).collect()
}

/// Gives each payment the next of the amounts, or 0 if they have run out.
pub(crate) fn with_amounts(transfers: &[Transfer], amounts: &[Amount]) -> impl Iterator<Item = Move> {
    let mut amounts = amounts.iter().copied();
    transfers
        .iter()
        .map(move |&it| (it, if it.resource == ResourceId::MONEY { amounts.next().unwrap_or(0) } else { 0 }))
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
