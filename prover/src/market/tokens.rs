//! Tokens that are held as themselves, and the sets and collections that rules choose among.
//!
//! Each has a [`ResourceId`] as a kind of card does. Nobody holds a set: an atom that names one moves a member.

use muac_verifier::{ResourceId, ResourceKind, RuleId};
use smallvec::SmallVec;

use super::atom::Cards;
use super::rule::OwnedRule;
use super::{Market, Names, UserId};

/// What stands before the name of a set or a collection.
pub(crate) const ANY: &str = "any ";

/// What a resource is, and whom it belongs with.
#[derive(Clone, Debug)]
struct Kin {
    kind: ResourceKind,
    collection: Option<ResourceId>,
    /// A set's members, or a token's sets. They ascend.
    relatives: SmallVec<[ResourceId; 4]>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tokens {
    /// By resource, up to the last that isn't a card. So a market of cards alone pays nothing for it.
    families: Vec<Kin>,
    /// The names and aliases. They are apart from the cards' names, which may be the same.
    spellings: Names,
    /// What each spelling stands for.
    spelled: Vec<ResourceId>,
}

impl Tokens {
    fn find(&self, text: &str) -> Option<ResourceId> {
        self.spellings.find(text).map(|spelling| self.spelled[spelling as usize])
    }

    fn spell(&mut self, text: &str, resource: ResourceId) {
        let spelling = self.spellings.intern(text) as usize;
        self.spelled.resize(self.spellings.len(), resource);
        self.spelled[spelling] = resource;
    }

    #[inline]
    fn relatives(&self, resource: ResourceId, kind: ResourceKind) -> &[ResourceId] {
        match self.families.get(resource.0 as usize) {
            Some(family) if family.kind == kind => &family.relatives,
            _ => &[],
        }
    }

    fn relate(&mut self, resource: ResourceId, relative: ResourceId) {
        let relatives = &mut self.families[resource.0 as usize].relatives;
        if let Err(at) = relatives.binary_search(&relative) {
            relatives.insert(at, relative);
        }
    }
}

impl Market {
    /// The resource `any NAME`, whose members are all the tokens that are added to it. It is added if new.
    ///
    /// Sets and collections share their names, so each needs one of its own.
    pub fn add_collection(&mut self, name: &str) -> ResourceId {
        let itself = ResourceId(self.resources.len() as u32);
        self.add_family(&format!("{ANY}{name}"), ResourceKind::Set, Some(itself))
    }

    /// The token `COLLECTION#ID`, which is added if new.
    pub fn add_token(&mut self, collection: ResourceId, id: &str) -> ResourceId {
        let name = [self.set_name(collection), "#", id].concat();
        let token = self.add_family(&name, ResourceKind::Token, Some(collection));
        self.add_member(collection, token);
        token
    }

    /// The resource `any NAME` for some tokens of a collection. It is added if new, and then has no members yet.
    pub fn add_set(&mut self, name: &str, collection: ResourceId) -> ResourceId {
        self.add_set_of(name, Some(collection))
    }

    /// A market file doesn't say which collection an empty set is of.
    pub(crate) fn add_set_of(&mut self, name: &str, collection: Option<ResourceId>) -> ResourceId {
        self.add_family(&format!("{ANY}{name}"), ResourceKind::Set, collection)
    }

    /// Makes a token of the set's collection a member of the set. One of another collection stays out.
    ///
    /// # Panics
    ///
    /// Unless they are a set and a token.
    pub fn add_member(&mut self, set: ResourceId, token: ResourceId) {
        assert_eq!((self.kind(set), self.kind(token)), (ResourceKind::Set, ResourceKind::Token));
        if self.collection_of(set) == self.collection_of(token) {
            self.tokens.relate(set, token);
            self.tokens.relate(token, set);
        }
    }

    /// Adds a further spelling of a token or a set, which is read and never printed. It takes no name from another.
    ///
    /// An alias of a collection, such as `any 5Grw…`, also spells its tokens, as in `5Grw…#17`.
    pub fn add_alias(&mut self, text: &str, resource: ResourceId) {
        if self.tokens.find(text).is_none() {
            self.tokens.spell(text, resource);
        }
    }

    fn add_family(&mut self, name: &str, kind: ResourceKind, collection: Option<ResourceId>) -> ResourceId {
        // An alias gives way to a name, so that what is printed always reads back as itself.
        if let Some(known) = self.tokens.find(name).filter(|&it| self.resource_name(it) == name) {
            return known;
        }
        let resource = ResourceId(self.resources.push_unlisted(name));
        let card = Kin { kind: ResourceKind::Card, collection: None, relatives: SmallVec::new() };
        self.tokens.families.resize(resource.0 as usize, card);
        self.tokens.families.push(Kin { kind, collection, relatives: SmallVec::new() });
        self.tokens.spell(name, resource);
        resource
    }

    /// The token such as `apes#17`, or the set or collection such as `any apes`, even if a card has the same name.
    pub fn token_or_set(&self, text: &str) -> Option<ResourceId> {
        self.tokens.find(text).or_else(|| {
            let (collection, id) = text.split_once('#')?;
            self.tokens.find(&[self.set_name(self.collection(collection)?), "#", id].concat())
        })
    }

    /// The collection with this name or alias, which is given without `any`.
    pub fn collection(&self, name: &str) -> Option<ResourceId> {
        self.tokens.find(&[ANY, name].concat()).filter(|&it| self.collection_of(it) == Some(it))
    }

    /// The name of a set or a collection, without `any`.
    pub fn set_name(&self, set: ResourceId) -> &str {
        let name = self.resource_name(set);
        name.strip_prefix(ANY).unwrap_or(name)
    }

    /// What the resource is. A collection is a set, and money counts as a card.
    #[inline]
    pub fn kind(&self, resource: ResourceId) -> ResourceKind {
        self.tokens.families.get(resource.0 as usize).map_or(ResourceKind::Card, |family| family.kind)
    }

    #[inline]
    pub(crate) fn is_set(&self, resource: ResourceId) -> bool {
        self.kind(resource) == ResourceKind::Set
    }

    /// Whether the market knows any token, set or collection.
    #[inline]
    pub fn has_tokens(&self) -> bool {
        !self.tokens.families.is_empty()
    }

    /// The collection of a token or a set. A collection is its own.
    pub fn collection_of(&self, resource: ResourceId) -> Option<ResourceId> {
        self.tokens.families.get(resource.0 as usize)?.collection
    }

    /// The tokens of a set or a collection, ascending. Anything else has none.
    #[inline]
    pub fn members(&self, set: ResourceId) -> &[ResourceId] {
        self.tokens.relatives(set, ResourceKind::Set)
    }

    /// The sets that a token is a member of, with its collection, ascending. Anything else is in none.
    #[inline]
    pub fn sets_of(&self, token: ResourceId) -> &[ResourceId] {
        self.tokens.relatives(token, ResourceKind::Token)
    }

    /// Whether `set` is a set or a collection, and `token` is one of its tokens.
    #[inline]
    pub fn is_member(&self, set: ResourceId, token: ResourceId) -> bool {
        self.sets_of(token).binary_search(&set).is_ok()
    }

    /// Every kind of card, without the tokens and sets.
    pub fn cards(&self) -> impl Iterator<Item = ResourceId> + Clone {
        self.resources().filter(|&resource| self.kind(resource) == ResourceKind::Card)
    }

    /// Whether the card or token is among these ascending choices, or is a member of a set among them.
    pub(crate) fn is_among(&self, resource: ResourceId, choices: &[ResourceId]) -> bool {
        let is_chosen = |it: &ResourceId| choices.binary_search(it).is_ok();
        is_chosen(&resource) || self.sets_of(resource).iter().any(is_chosen)
    }

    /// Whether an atom with these cards may move the card or token.
    pub(crate) fn admits(&self, cards: Cards<'_>, resource: ResourceId) -> bool {
        self.is_among(resource, &[cards.first]) || self.is_among(resource, cards.others)
    }

    /// The rules with a price that this token or card would pay, by name or through a set, ascending.
    ///
    /// It reads every rule, and leaves none out for having lapsed or for an owner who can't honour it.
    pub fn offers_met_by(&self, token: ResourceId) -> Vec<(UserId, RuleId)> {
        let rules = self.users().flat_map(|owner| OwnedRule::all_of(self, owner));
        let met = rules.filter(|owned| owned.prices().any(|price| self.admits(price.cards, token)));
        met.filter_map(|owned| Some((owned.owner, owned.id?))).collect()
    }
}
