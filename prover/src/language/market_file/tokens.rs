//! A market file's `tokens` and `[sets]`. They are added last, since a set's name must differ from every collection's.

use std::borrow::Cow;

use muac_verifier::ResourceId;
use rustc_hash::FxHashMap;

use crate::language::lexer::Kind;
use crate::language::mentions::{is_one, split_token};
use crate::market::{Market, UserId};
use crate::text::{Span, Tally, canonical};

/// A string of the file, and where it stands.
pub(super) struct Written<'i> {
    pub text: Cow<'i, str>,
    pub span: Span,
}

pub(super) struct WrittenSet<'i> {
    pub name: Written<'i>,
    pub members: Vec<Written<'i>>,
}

/// The tokens and sets as the file lists them.
#[derive(Default)]
pub(super) struct TokenLists<'i> {
    pub held: Vec<(UserId, Written<'i>)>,
    pub sets: Vec<WrittenSet<'i>>,
}

impl TokenLists<'_> {
    pub fn add_to(&self, market: &mut Market, tally: &mut Tally) {
        let mut holders = FxHashMap::default();
        for (user, written) in &self.held {
            let Some(token) = add_token(market, written, tally) else { continue };
            match holders.insert(token, *user) {
                None => market.set_holding(*user, token, 1),
                Some(holder) => {
                    let message = format!("{} holds `{}` already", market.user_name(holder), written.text);
                    tally.error(written.span.clone(), message).help("a token has one copy");
                }
            }
        }
        let members: Vec<_> = self.sets.iter().map(|set| add_tokens_of(market, set, tally)).collect();
        for (set, members) in self.sets.iter().zip(members) {
            add_set(market, &set.name, &members, tally);
        }
    }
}

fn add_token(market: &mut Market, written: &Written<'_>, tally: &mut Tally) -> Option<ResourceId> {
    let text = canonical(&written.text);
    let Some((collection, id)) = split_token(&text) else {
        let note = tally.error(written.span.clone(), "expected a token such as `apes#17`");
        note.help("it is a collection's name, which is one word, then `#` and the token's id");
        return None;
    };
    Some(market.token_or_set(&text).unwrap_or_else(|| {
        let collection = market.add_collection(collection);
        market.add_token(collection, id)
    }))
}

/// The set's members, ascending.
fn add_tokens_of(market: &mut Market, set: &WrittenSet<'_>, tally: &mut Tally) -> Vec<ResourceId> {
    let mut members: Vec<ResourceId> = Vec::new();
    for written in &set.members {
        let Some(token) = add_token(market, written, tally) else { continue };
        if members.first().is_some_and(|&first| market.collection_of(first) != market.collection_of(token)) {
            let message = format!("`{}` is of another collection than the set's first token", written.text);
            let note = tally.error(written.span.clone(), message);
            note.help("make a set for each collection, and write `any one | any other` in the rule");
        } else {
            members.push(token);
        }
    }
    members.sort_unstable();
    members
}

fn add_set(market: &mut Market, written: &Written<'_>, members: &[ResourceId], tally: &mut Tally) {
    let (name, resources) = (canonical(&written.text), market.resources().len());
    if !is_one(Kind::Word, &name) {
        tally.error(written.span.clone(), "a set's name is one word, such as `gold_crown`");
        return;
    }
    let set = market.add_set_of(&name, members.first().and_then(|&first| market.collection_of(first)));
    if market.collection_of(set) == Some(set) {
        let note = tally.error(written.span.clone(), format!("`{name}` is a collection"));
        note.help(format!("`any {name}` stands for all its tokens, so give the set another name"));
    } else if market.resources().len() == resources {
        tally.error(written.span.clone(), format!("`{name}` is defined twice"));
    } else {
        members.iter().for_each(|&token| market.add_member(set, token));
    }
}
