//! Rules and wishes in a player's words, with the cards' titles.

use maud::{Markup, html};
use muac::report::{Barter, RuleReport, WishReport};

use super::parts::name;
use super::viewer::Viewer;

impl Viewer {
    /// A rule that is no barter keeps the library's `words`, without the logician's in them.
    pub fn rule_words(&self, words: &str, barter: &Option<Barter>) -> String {
        match barter {
            Some(barter) => barter.words(|card| self.title(card).to_owned()),
            None => words.replace(", provided that ", ", but only if ").replace(" holds for ", " applies to "),
        }
    }

    pub fn rule(&self, rule: &RuleReport) -> Markup {
        name(&self.rule_words(&rule.words, &rule.barter))
    }

    pub fn wish_words(&self, wish: &WishReport) -> String {
        let mut wish = wish.clone();
        wish.want.iter_mut().chain(&mut wish.gives).for_each(|card| *card = self.title(card).to_owned());
        wish.words()
    }

    /// A card is on offer as soon as it comes in, by whatever way.
    pub fn offering(&self, what: &str, rules: &[RuleReport]) -> Markup {
        html! {
            @if !rules.is_empty() {
                p { "These rules of yours will offer " (what) ", without asking you again:" }
                ul { @for rule in rules { li { (self.rule(rule)) } } }
            }
        }
    }

    pub fn cheaper(&self, rules: &[RuleReport]) -> Markup {
        html! {
            @if !rules.is_empty() {
                div.notice.warn {
                    p { "This is dearer than rules of yours that still stand, and anyone may use those instead:" }
                    ul { @for rule in rules { li { (self.rule(rule)) } } }
                }
            }
        }
    }
}
