//! Picks the tokens that enter or leave the vault as themselves.

use muac_chain::Account;
use muac_prover::{ResourceId, ResourceKind};

use super::custody::{Quantity, Selection};
use crate::error::{Denial, InputError};
use crate::flow::tokens::Mention;
use crate::{Ability, Error, Game, Snapshot, Token};

impl Game {
    /// So many of the owner's tokens outside the vault that the token or set stands for, or with `None` all of them.
    pub(super) async fn own_outside(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        resource: ResourceId,
        count: Option<usize>,
    ) -> Result<Vec<Token>, Error> {
        let name = snapshot.market().resource_name(resource).to_owned();
        if let Some(token) = snapshot.token(resource) {
            return match self.owner_outside(token).await? {
                _ if count.is_some_and(|count| count > 1) => Err(InputError::CountOfToken(name).into()),
                Some(holder) if holder == owner => Ok(vec![token.clone()]),
                Some(holder) if holder == self.vault.address => Err(Denial::TokenInVault { token: name }.into()),
                Some(holder) => Err(Denial::TokenOfAnother { token: name, owner: self.name(holder) }.into()),
                None => Err(InputError::UnknownToken(name).into()),
            };
        }
        let mut tokens = Vec::new();
        if let Some(collection) = snapshot.collection_address(resource) {
            tokens.extend(self.vault.owned_in(collection, owner).await?.into_iter().map(|id| Token { collection, id }));
        }
        tokens.retain(|token| snapshot.token_set(resource).is_none_or(|set| set.contains(token)));
        if tokens.len() < count.unwrap_or(1) {
            let card = Some(format!("`{}`", snapshot.market().set_name(resource)));
            let owner = self.name(owner);
            return Err(Denial::TooFewOutside { owner, card, found: tokens.len(), may_hide: true }.into());
        }
        tokens.sort();
        tokens.truncate(count.unwrap_or(usize::MAX));
        Ok(tokens)
    }

    /// A snapshot with the names that a withdrawal needs, and the holders of its tokens.
    ///
    /// For tokens that are named one by one it reads only their own entries, and asks no collection.
    pub(super) async fn names_for_withdrawal(&self, owner: Account, selection: &Selection) -> Result<Snapshot, Error> {
        let cards = self.vault.read_names(&[], self.names()).await?;
        let is_mention = |name: &&String| cards.market().resource(name).is_none() && Mention::of(name).is_some();
        let mentions: Vec<String> = selection.cards.iter().filter(is_mention).cloned().collect();
        let takes_all = selection.cards.is_empty() && selection.quantity == Quantity::All;
        if mentions.is_empty() && !(takes_all && self.vault.can(Ability::Tokens)) {
            return Ok(cards);
        }
        cards.check_tokens()?;
        let operators = self.operators_names_for(&mentions).await?;
        let (named, sets): (Vec<_>, Vec<_>) =
            mentions.iter().partition(|text| matches!(Mention::of(text), Some(Mention::Token { .. })));
        let mut ids = if takes_all || !sets.is_empty() { self.vault.tokens_of(owner).await? } else { Vec::new() };
        let candidates = named.iter().map(|text| self.candidates(text, &operators)).collect::<Result<Vec<_>, _>>()?;
        ids.extend(self.vault.token_ids(&candidates.concat()).await?.into_iter().flatten());
        let mut snapshot = self.vault.read_names(&ids, self.names()).await?;
        for (text, candidates) in named.into_iter().zip(candidates) {
            let mut known = candidates.into_iter().map(muac_interface::tokens::Criterion::Token);
            let held = known.find_map(|it| snapshot.resource_of(&it).filter(|&it| snapshot.holder(it) == Some(owner)));
            let not_held = || Denial::TooFewHeld { owner: self.name(owner), card: text.clone(), found: 0 };
            snapshot.add_alias(text, held.ok_or_else(not_held)?);
        }
        for text in sets {
            let Some(Mention::Any(name)) = Mention::of(text) else { continue };
            let set = match self.set_named(name)? {
                Some(set) => self.add_set(&mut snapshot, set),
                None => self.add_collection(&mut snapshot, self.collection_or_set_named(name, &operators)?),
            };
            snapshot.add_alias(text, set);
        }
        Ok(snapshot)
    }
}

impl Snapshot {
    /// The tokens that the owner holds as themselves, and that the token or set stands for.
    pub(super) fn held_among(&self, owner: Account, resource: ResourceId) -> Vec<ResourceId> {
        let market = self.market();
        let tokens = if market.kind(resource) == ResourceKind::Set { market.members(resource) } else { &[resource] };
        tokens.iter().copied().filter(|&token| self.holder(token) == Some(owner)).collect()
    }
}
