//! Released calls that a better one has replaced. Each stays, as a thin call of that one.

#![allow(deprecated, reason = "they use each other")]

use std::num::NonZero;
use std::ops::Range;
use std::sync::atomic::AtomicBool;

use muac_chain::Account;
use muac_prover::{Market, ResourceId, Timestamp, UserId, format_instant};

use crate::flow::{
    Browsing, Custody, FormSide, ImportTerms, Imported, Listing, Proposed, Prospect, Requesting, RuleForm, Selection,
    Supply, Wanted, Watch, WishTerms, Wished, import_with, supply_for,
};
use crate::plan::Plan;
use crate::report::{Settlement, WishReport};
use crate::{Error, Game, Snapshot};

/// A rule of the commonest form, by names: some of one card for some of another.
#[deprecated(note = "use `RuleForm`")]
#[derive(Clone, Debug)]
pub struct Swap {
    /// How many are given, of any one of these cards.
    pub gives: (NonZero<u16>, Vec<String>),
    /// How many are asked for, of any one of those.
    pub gets: (NonZero<u16>, Vec<String>),
    /// A predicate that must hold for the receiver.
    pub only_to: Option<String>,
    /// How often it may be used.
    pub limit: Option<u32>,
    /// When it lapses.
    pub until: Option<Timestamp>,
}

/// A wish, by names.
#[deprecated(note = "`WishTerms` has these fields too")]
#[derive(Clone, Debug, Default)]
pub struct Wish {
    /// Any one of these is wanted.
    pub want: Vec<String>,
    /// Any one of these may be given.
    pub gives: Vec<String>,
    /// When it lapses.
    pub until: Option<Timestamp>,
}

/// Who gives the card in a market, as a stranger sees it.
#[deprecated(note = "use `supply_for`")]
pub fn supply(market: &Market, card: &str, listed: Range<usize>) -> Result<Supply, Error> {
    supply_for(market, None, card, listed)
}

impl Snapshot {
    /// The swap in the rule language.
    #[deprecated(note = "use `rule_text`")]
    pub fn swap_text(&self, swap: &Swap) -> Result<String, Error> {
        self.swap_text_with(swap, &WishTerms::default())
    }

    /// The same with money as one more choice of a side.
    #[deprecated(note = "use `rule_text`")]
    pub fn swap_text_with(&self, swap: &Swap, terms: &WishTerms) -> Result<String, Error> {
        let side = |(count, cards): &(NonZero<u16>, Vec<String>), money: &Option<String>| FormSide {
            count: if cards.is_empty() { String::new() } else { count.to_string() },
            cards: cards.clone(),
            money: money.clone().unwrap_or_default(),
        };
        self.rule_text(&RuleForm {
            give: side(&swap.gives, &terms.pay),
            get: side(&swap.gets, &terms.price),
            only_to: swap.only_to.clone().unwrap_or_default(),
            limit: swap.limit.map(|limit| limit.to_string()).unwrap_or_default(),
            until: swap.until.map(format_instant).unwrap_or_default(),
        })
    }

    /// Who gives the card in the vault, as a stranger sees it.
    #[deprecated(note = "use `supply_for`")]
    pub fn supply(&self, card: &str, listed: Range<usize>) -> Result<Supply, Error> {
        self.supply_for(None, card, listed)
    }

    /// These cards with their best prices, as a stranger sees them.
    #[deprecated(note = "use `listings_for`")]
    pub fn listings_of(&self, cards: impl IntoIterator<Item = ResourceId>) -> Vec<Listing> {
        self.listings_for(None, cards)
    }
}

impl Requesting {
    /// The plan, with the tokens that the user would give and get.
    #[deprecated(note = "use `plan`, which names the tokens too")]
    pub async fn plan_with_tokens(&self, watch: Watch<'_>) -> Result<Plan<Settlement>, Error> {
        self.plan(watch).await
    }
}

impl Game {
    /// Plans to add the wish.
    #[deprecated(note = "use `plan_wishing`")]
    pub async fn plan_wish(&self, snapshot: &Snapshot, owner: Account, wish: &Wish) -> Result<Plan<Wished>, Error> {
        self.plan_wish_with(snapshot, owner, wish, &WishTerms::default()).await
    }

    /// The same with money, or in place of other rules.
    #[deprecated(note = "use `plan_wishing`")]
    pub async fn plan_wish_with(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        wish: &Wish,
        terms: &WishTerms,
    ) -> Result<Plan<Wished>, Error> {
        let Wish { want, gives, until } = wish.clone();
        self.plan_wishing(snapshot, owner, &WishTerms { want, gives, until, ..terms.clone() }).await
    }

    /// Plans the exchange that meets the wish now. It fails with [`Error::NoExchange`] where there is none.
    #[deprecated(note = "use `make_wish`, which makes a wish and meets it")]
    pub async fn plan_meeting(
        &self,
        owner: Account,
        wish: &WishReport,
        limits: &Wanted,
        watch: Watch<'_>,
    ) -> Result<Plan<Settlement>, Error> {
        self.plan_meeting_in(self.snapshot().await?, owner, wish, limits, watch).await
    }

    /// The same in a snapshot that has the wish.
    #[deprecated(note = "use `make_wish`, which makes a wish and meets it")]
    pub async fn plan_meeting_in(
        &self,
        snapshot: Snapshot,
        owner: Account,
        wish: &WishReport,
        limits: &Wanted,
        watch: Watch<'_>,
    ) -> Result<Plan<Settlement>, Error> {
        let deal = snapshot.meeting(owner, wish, limits, watch)?;
        self.plan_settlement(self.propose(&snapshot, owner, deal)?).await
    }

    /// Plans the settlement, with the tokens that the signer would give and get.
    #[deprecated(note = "use `plan_settlement`, which names the tokens too")]
    pub async fn plan_named_settlement(&self, proposed: Proposed) -> Result<Plan<Settlement>, Error> {
        self.plan_settlement(proposed).await
    }

    /// What each of the user's cards outside the vault would get as an offer, beyond what is `known` to be available.
    #[deprecated(note = "use `add_deposit_prospects`, which also names the cards that time ran out for")]
    pub async fn deposit_prospects(
        &self,
        snapshot: &Snapshot,
        user: UserId,
        wanted: &Wanted,
        known: &Browsing,
        stop: &AtomicBool,
    ) -> Result<Vec<Prospect>, Error> {
        let mut browsing = Browsing { deposits: Vec::new(), ..known.clone() };
        self.add_deposit_prospects(snapshot, user, wanted, &mut browsing, stop).await?;
        Ok(browsing.deposits)
    }
}

/// Writes a want list as a market file.
#[deprecated(note = "use `import_with`")]
pub fn import(name: &str, bytes: Vec<u8>) -> Result<Imported, Error> {
    import_with(name, bytes, &ImportTerms::default())
}

impl Game {
    /// Plans to approve the vault where it isn't yet, and to deposit the tokens.
    #[deprecated(note = "use `plan_deposit_with_money`")]
    pub async fn plan_deposit(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        selection: &Selection,
    ) -> Result<Plan<Custody>, Error> {
        self.plan_deposit_with_money(snapshot, owner, selection, None).await
    }

    /// Plans to withdraw the tokens, and with all of every resource the money too.
    #[deprecated(note = "use `plan_withdrawal_with_money`")]
    pub async fn plan_withdrawal(&self, owner: Account, selection: &Selection) -> Result<Plan<Custody>, Error> {
        self.plan_withdrawal_with_money(owner, selection, None).await
    }
}
