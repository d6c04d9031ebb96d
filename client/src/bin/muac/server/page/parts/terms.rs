//! Rules and wishes in a player's words, with the cards' titles.

use maud::{Markup, html};
use muac::prover::text::listed;
use muac::report::{Barter, RuleReport, WishReport, any_of};

use super::text::{name, verbatim_notice};
use super::viewer::Viewer;

impl Viewer {
    fn rule_words(&self, rule: &Barter) -> String {
        rule.words_to(|name| self.is_me(name), |card| self.title(card))
    }

    /// The rule with a link to its owner.
    pub fn rule_of(&self, owner: &str, rule: &Barter) -> Markup {
        let terms = rule.terms_to(|name| self.is_me(name), |card| self.title(card));
        html! { (self.does(owner, "give")) " " (name(&terms)) }
    }

    pub fn rule(&self, rule: &RuleReport) -> Markup {
        html! { @if let Some(rule) = &rule.barter { (name(&self.rule_words(rule))) } }
    }

    /// Why one of the viewer's rules can't be met now, if it can't.
    pub fn lack(&self, rule: &RuleReport) -> Markup {
        let Some(lack) = &rule.lacks else { return html! {} };
        let titles: Vec<String> = lack.cards.iter().map(|card| self.title(card)).collect();
        let cards = (!titles.is_empty()).then(|| format!("you hold too few of {} in the vault", any_of(&titles)));
        let money = lack.balance.as_ref().map(|balance| format!("your balance is only {balance}"));
        let lead = if lack.is_total() { "It can't be met now" } else { "It can't be met in full now" };
        html! { p.lack.small { (lead) ": " (name(&listed(cards.into_iter().chain(money)))) "." } }
    }

    /// Each rule as a notice.
    pub fn rules(&self, tone: &str, rules: &[Option<Barter>]) -> Markup {
        html! { @for rule in rules.iter().flatten() { (verbatim_notice(tone, &self.rule_words(rule))) } }
    }

    pub fn wish_words(&self, wish: &WishReport) -> String {
        let mut wish = wish.clone();
        let cards = wish.want.iter_mut().chain(&mut wish.gives).chain(&mut wish.with);
        cards.for_each(|card| *card = self.title(card));
        wish.words()
    }

    /// The rules after these words, if there are any.
    pub fn listing(&self, lead: &str, rules: &[RuleReport]) -> Markup {
        html! { @if !rules.is_empty() { p { (lead) } ul { @for rule in rules { li { (self.rule(rule)) } } } } }
    }

    /// A card is on offer as soon as it comes in, by whatever way.
    pub fn offering(&self, what: &str, rules: &[RuleReport]) -> Markup {
        self.listing(&format!("These rules of yours will offer {what}, without asking you again:"), rules)
    }

    pub fn cheaper(&self, rules: &[RuleReport]) -> Markup {
        let lead = "This is dearer than rules of yours that still stand, and anyone may use those instead:";
        html! { @if !rules.is_empty() { div.notice.warn { (self.listing(lead, rules)) } } }
    }
}
