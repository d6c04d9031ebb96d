//! How tokens and sets are spelled, and which of them a text names.

use rustc_hash::FxHashSet;

use super::lexer::{Kind, Lexer};
use crate::market::tokens::ANY;
use crate::text::canonical;

/// Each token such as `apes#17` and each `any NAME` in the rules, once, as [`Market::token_or_set`] takes it.
///
/// The text may have errors. So a caller can make these known to a market before it reads the rules.
///
/// [`Market::token_or_set`]: crate::Market::token_or_set
pub fn token_mentions(rules_text: &str) -> Vec<String> {
    let (mut lexer, mut mentions) = (Lexer::at(rules_text, 0), Vec::new());
    let mut follows_any = false;
    loop {
        let lexeme = lexer.next();
        match lexeme.kind {
            Kind::End => break,
            Kind::Token => mentions.push(canonical(lexeme.text).into_owned()),
            Kind::Word if follows_any => mentions.push(format!("{ANY}{}", canonical(lexeme.text))),
            _ => {}
        }
        follows_any = lexeme.is_word("any") && !follows_any;
    }
    let mut seen = FxHashSet::default();
    mentions.retain(|mention| seen.insert(mention.clone()));
    mentions
}

/// Whether a rule would read the whole text as one lexeme of this kind.
pub(super) fn is_one(kind: Kind, text: &str) -> bool {
    let lexeme = Lexer::at(text, 0).next();
    lexeme.kind == kind && lexeme.text.len() == text.len()
}

/// The collection's name and the id, if the text is a token as a rule spells it.
pub(super) fn split_token(text: &str) -> Option<(&str, &str)> {
    text.split_once('#').filter(|_| is_one(Kind::Token, text))
}
