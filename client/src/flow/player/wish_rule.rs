//! The rule that stands for a wish, a bid or a sale: how it is written, and how it is told from other rules.
//!
//! ```text
//! Gives(Me, apes#1 | apes#2, u) :- Gives(v, any cats, Me)                                // a wish
//! Gives(Me, apes#1, u), Gives(Me, apes#2, u), Gives(Me, $5, w) :- Gives(v, cats#3, Me)   // with more on top
//! Gives(Me, apes#1, u) :- Gives(v, $28.5, Me), Gives(w, $1.5, @artist)                   // a sale with a royalty
//! Gives(Me, $28.5, u), Gives(Me, $1.5, w) :- Gives(v, any apes, Me)                      // a bid that meets it
//! ```

use muac_chain::Account;
use muac_prover::{Amount, FullRule, PredicateId, ResourceId};
use muac_verifier::{Guard, Head, Price, Rule, Term};

/// A wish's terms. At most one of `pay`, `price`, `adds` and `asks` is set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct WishRule {
    /// Any one of these is given.
    pub gives: Vec<ResourceId>,
    /// Or else at most this is paid, in all.
    pub pay: Option<Amount>,
    /// Any one of these is wanted.
    pub want: Vec<ResourceId>,
    /// Or else this is taken, in all.
    pub price: Option<Amount>,
    /// The part of `pay` or `price` that is a payment of its own.
    pub royalty: Option<Share>,
    /// Each of these is given too.
    pub with: Vec<ResourceId>,
    /// At most this is paid on top of the cards.
    pub adds: Option<Amount>,
    /// This is taken on top of the card.
    pub asks: Option<Amount>,
    /// What has to relate the owner to whoever gets the cards.
    pub only_for: Option<PredicateId>,
}

/// A part of a bid or of a price.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Share {
    pub amount: Amount,
    /// Who gets it, unless that is the seller. A bid leaves that to the seller.
    pub receiver: Option<Account>,
}

/// The choices of one atom.
#[derive(Clone, Default)]
pub(super) struct Choices {
    pub cards: Vec<ResourceId>,
    pub amount: Option<Amount>,
}

/// The rule that gives each head's choices to its term, once, for each price's choices from anyone to its term.
pub(super) fn rule_of(heads: Vec<(Choices, Term)>, prices: Vec<(Choices, Term)>) -> FullRule<Account> {
    let first_giver = heads.iter().map(|(_, to)| if let Term::Variable(number) = to { number + 1 } else { 0 }).max();
    let (count, resource) = (1, ResourceId::MONEY);
    let price = |(giver, &(_, receiver))| Price { giver: Term::Variable(giver), count, resource, receiver };
    let mut rule = FullRule::from(Rule {
        heads: heads.iter().map(|&(_, receiver)| Head { count, resource, receiver }).collect(),
        prices: (first_giver.unwrap_or(0)..).zip(&prices).map(price).collect(),
        guards: Vec::new(),
        named: Vec::new(),
        limit: Some(1),
        until: None,
    });
    for (atom, (choices, _)) in heads.into_iter().chain(prices).enumerate() {
        rule.set_atom(atom, choices.cards, choices.amount.into_iter().collect());
    }
    rule
}

/// Whoever gets a wish's cards, and whoever gets its second payment.
pub(super) const RECEIVER: Term = Term::Variable(0);
pub(super) const PAYEE: Term = Term::Variable(1);

impl Choices {
    pub fn card(card: ResourceId) -> Self {
        Self { cards: vec![card], amount: None }
    }

    pub fn money(amount: Amount) -> Self {
        Self { cards: Vec::new(), amount: Some(amount) }
    }

    /// `None` where the atom has several amounts.
    fn of(rule: &FullRule<Account>, atom: usize) -> Option<Self> {
        let mut amounts = rule.amounts_of(atom);
        let amount = amounts.next();
        amounts.next().is_none().then(|| Self { cards: rule.cards(atom).collect(), amount })
    }

    fn only_money(&self) -> Option<Amount> {
        self.amount.filter(|_| self.cards.is_empty())
    }
}

impl WishRule {
    /// Its rule, with a limit of 1.
    pub fn rule(&self) -> FullRule<Account> {
        let share = self.royalty.map(|it| it.amount);
        let less_share = |amount: Option<Amount>| amount.map(|amount| amount - share.unwrap_or(0));
        let artist = self.royalty.and_then(|it| it.receiver);

        let mut heads = vec![(Choices { cards: self.gives.clone(), amount: less_share(self.pay) }, RECEIVER)];
        heads.extend(self.with.iter().map(|&card| (Choices::card(card), RECEIVER)));
        heads.extend(self.adds.or(self.pay.and(share)).map(|amount| (Choices::money(amount), PAYEE)));
        let mut prices = vec![(Choices { cards: self.want.clone(), amount: less_share(self.price) }, Term::Me)];
        let payee = if artist.is_some() { Term::Named(0) } else { Term::Me };
        prices.extend(self.asks.or(self.price.and(share)).map(|amount| (Choices::money(amount), payee)));

        let mut whole = rule_of(heads, prices);
        let rule = &mut whole.choices.rule;
        rule.named.extend(artist);
        rule.guards.extend(self.only_for.map(|predicate| Guard { predicate, arguments: vec![Term::Me, RECEIVER] }));
        whole
    }

    /// The terms of a rule that is written as [`Self::rule`] writes it, whatever its limit and its end.
    pub fn read(whole: &FullRule<Account>) -> Option<Self> {
        let rule = &whole.choices.rule;
        let atoms: Vec<Choices> =
            (0..rule.heads.len() + rule.prices.len()).map(|atom| Choices::of(whole, atom)).collect::<Option<_>>()?;
        let ([given, further @ ..], [wanted, second @ ..]) = atoms.split_at(rule.heads.len()) else { return None };
        let mut terms = Self {
            gives: given.cards.clone(),
            pay: given.amount,
            want: wanted.cards.clone(),
            price: wanted.amount,
            with: further.iter().filter_map(|choices| choices.cards.first().copied()).collect(),
            only_for: rule.fact_guards().first().map(|guard| guard.predicate),
            ..Self::default()
        };
        if let Some(amount) = further.last().and_then(Choices::only_money) {
            match given.only_money() {
                Some(rest) => (terms.pay, terms.royalty) = (Some(rest.checked_add(amount)?), share(amount, None)),
                None => terms.adds = Some(amount),
            }
        }
        if let Some(amount) = second.first().and_then(Choices::only_money) {
            let artist = rule.named.first().copied();
            match wanted.only_money() {
                Some(rest) => (terms.price, terms.royalty) = (Some(rest.checked_add(amount)?), share(amount, artist)),
                None => terms.asks = Some(amount),
            }
        }
        if [terms.pay, terms.price, terms.adds, terms.asks].iter().flatten().count() > 1 {
            return None;
        }
        // All else that a rule can say shows as a difference here.
        let mut written = terms.rule();
        (written.choices.rule.limit, written.choices.rule.until) = (rule.limit, rule.until);
        (written == with_variables_in_order(whole)).then_some(terms)
    }

    /// Whether more than one thing goes one way. A royalty doesn't count.
    pub fn has_extras(&self) -> bool {
        !self.with.is_empty() || self.adds.is_some() || self.asks.is_some()
    }
}

fn share(amount: Amount, receiver: Option<Account>) -> Option<Share> {
    Some(Share { amount, receiver })
}

/// The rule with its variables numbered as they first occur.
fn with_variables_in_order(whole: &FullRule<Account>) -> FullRule<Account> {
    let (mut whole, mut seen) = (whole.clone(), Vec::new());
    let Rule { heads, prices, guards, .. } = &mut whole.choices.rule;
    let receivers = heads.iter_mut().map(|head| &mut head.receiver);
    let parties = prices.iter_mut().flat_map(|price| [&mut price.giver, &mut price.receiver]);
    for term in receivers.chain(parties).chain(guards.iter_mut().flat_map(|guard| &mut guard.arguments)) {
        if let Term::Variable(number) = term {
            if !seen.contains(number) {
                seen.push(*number);
            }
            *number = seen.iter().take_while(|known| *known != number).count() as u8;
        }
    }
    whole
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all_forms() -> Vec<WishRule> {
        let [a, b, c, d] = [1, 2, 3, 4].map(ResourceId);
        let swap = WishRule { gives: vec![a, b], want: vec![d], ..WishRule::default() };
        let sale = WishRule { want: vec![], price: Some(30), ..swap.clone() };
        let bid = WishRule { gives: vec![], pay: Some(30), ..swap.clone() };
        vec![
            WishRule { royalty: share(2, Some(Account([7; 32]))), with: vec![c], ..sale.clone() },
            WishRule { royalty: share(2, None), ..sale.clone() },
            WishRule { royalty: share(2, None), only_for: Some(PredicateId(3)), ..bid.clone() },
            WishRule { with: vec![c], adds: Some(5), ..swap.clone() },
            WishRule { asks: Some(5), ..swap.clone() },
            WishRule { pay: Some(5), ..swap.clone() },
            WishRule { price: Some(5), ..swap.clone() },
            swap,
            sale,
            bid,
        ]
    }

    #[test]
    fn each_form_is_a_valid_rule_that_reads_back() {
        for terms in all_forms() {
            assert_eq!(terms.rule().validate(), Ok(()), "{terms:?}");
            assert_eq!(WishRule::read(&terms.rule()), Some(terms));
        }
    }

    #[test]
    fn a_rule_that_says_more_is_no_wish() {
        let changes: [fn(&mut Rule<Account>); 4] = [
            |rule| rule.heads[0].count = 2,
            |rule| rule.prices[0].giver = RECEIVER,
            |rule| rule.prices[0].receiver = Term::Variable(9),
            |rule| rule.guards.push(Guard { predicate: PredicateId(1), arguments: vec![RECEIVER] }),
        ];
        for (terms, change) in all_forms().iter().flat_map(|terms| changes.map(|change| (terms, change))) {
            let mut whole = terms.rule();
            change(&mut whole.choices.rule);
            assert_eq!(WishRule::read(&whole), None, "{whole:?}");
        }
    }
}
