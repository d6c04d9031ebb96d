//! The demo's two collections, with holders whose offers make chains.

use muac_chain::Signer;
use muac_prover::text::Source;

use super::demo::{PLAY_MONEY, sign};
use super::{Chore, Quantity, RuleEdit, Selection};
use crate::catalog::Catalog;
use crate::catalog::demo_tokens::{COLLECTIONS, SUPPLY};
use crate::{Error, Game};

/// Each gets an equal run of both collections, in this order, and has these rules. The tokens that they give are
/// deposited. alice's first ape gets some at once, and others only through two or three of them. The bids are for tokens that
/// she has yet to deposit. Otherwise her simplest way to every cheap card would be to give up an ape for it.
const HOLDERS: [(&str, &str); 5] = [
    ("alice", ""),
    (
        "wren",
        "Gives(Me, cats#41 | cats#42 | cats#43, u) :- Gives(v, any apes, Me) limit 2
         Gives(Me, apes#41, u) :- Gives(v, $42, Me) limit 1
         Gives(Me, $24, u) :- Gives(v, apes#4 | apes#5, Me) limit 2",
    ),
    (
        "xavier",
        "Gives(Me, apes#81 | apes#82, u) :- Gives(v, any cats, Me) limit 1
         Gives(Me, cats#81, u) :- Gives(v, $19, Me) limit 1
         Gives(Me, $55, u) :- Gives(v, apes#13, Me) limit 1",
    ),
    (
        "yara",
        "Gives(Me, cats#121 | cats#122, u) :- Gives(v, apes#81 | apes#41, Me) limit 1
         Gives(Me, apes#121, u) :- Gives(v, any cats_hat_halo, Me) limit 1
         Gives(Me, $11, u) :- Gives(v, cats#4, Me) limit 1",
    ),
    (
        "zeno",
        "Gives(Me, apes#161, u) :- Gives(v, cats#121, Me) limit 1
         Gives(Me, apes#162, u) :- Gives(v, 2 any cats, Me) limit 1
         Gives(Me, cats#161, u) :- Gives(v, $16.50, Me) limit 1",
    ),
];
/// How many tokens of each collection a holder deposits, from the start of their run.
const DEPOSITED: usize = 3;
const BIDDERS_MONEY: &str = "60";

impl Game {
    /// Adds two collections to a [lively](Self::lively) market, and their traits and pictures to its catalog.
    pub async fn add_demo_collections(&self, catalog: &mut Catalog) -> Result<(), Error> {
        let (operator, snapshot) = (Signer::development("ferdie"), self.snapshot().await?);
        let names = HOLDERS.map(|(name, _)| name.to_owned());
        sign(self.plan_funding(operator.account(), &names[1..], PLAY_MONEY).await?, &operator).await?;
        for name in COLLECTIONS {
            let collection =
                sign(self.plan_own_collection(operator.account(), name).await?, &operator).await?.collection;
            let naming = Chore::NameCollection { collection, name: name.to_owned() };
            sign(self.plan_chore(&snapshot, operator.account(), &naming).await?, &operator).await?;
            for holder in &names {
                let (receiver, count) = (self.known_account(holder)?, SUPPLY / HOLDERS.len() as u32);
                sign(self.plan_own_mint(operator.account(), name, receiver, count).await?, &operator).await?;
            }
        }
        let friends = Chore::AddPlayersPredicate { name: "friend".into(), arity: 2 };
        sign(self.plan_chore(&snapshot, operator.account(), &friends).await?, &operator).await?;
        catalog.draw_tokens([self.known_account(COLLECTIONS[0])?, self.known_account(COLLECTIONS[1])?]);
        self.name_all_traits(catalog).await?;

        let cards = COLLECTIONS.map(|name| format!("any {name}")).into();
        let selection = Selection { cards, quantity: Quantity::Count(DEPOSITED), ..Selection::default() };
        for (name, rules) in HOLDERS {
            let (key, money) = (Signer::development(name), rules.contains("Me, $").then_some(BIDDERS_MONEY));
            sign(self.plan_deposit_with_money(&snapshot, key.account(), &selection, money).await?, &key).await?;
        }
        let snapshot = self.snapshot().await?;
        for (name, rules) in HOLDERS {
            let (key, edit) = (Signer::development(name), RuleEdit::Add(Source::new(name, rules)));
            sign(self.plan_rules(&snapshot, key.account(), &edit).await?, &key).await?;
        }
        Ok(())
    }
}
