//! The player's rules, and writing a new one: from pickers, or as text.

use axum::Json;
use axum::response::Response;
use maud::{Markup, html};
use muac::catalog::Catalog;
use muac::chain::Account;
use muac::flow::{RuleForm, RuleList};
use muac::prover::text::Source;
use muac::{Error, Follower, Snapshot};
use serde::{Deserialize, Serialize};

use crate::server::action::Action;
use crate::server::error::Reply;
use crate::server::page::parts::{self, Paging, Viewer, Visit, empty};
use crate::server::params::{self, Body, Params};

const RULES_PER_PAGE: usize = 20;

/// What the player has picked or typed so far.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Draft {
    Text(String),
    Form(Box<RuleForm>),
}

#[derive(Serialize)]
pub struct Preview {
    /// The rule in the rule language.
    text: Option<String>,
    /// It in plain words, with any problems.
    html: String,
    /// What adds it, if it has no error.
    action: Option<Action>,
}

pub async fn page(visit: Visit, query: Params) -> Response {
    let content = async |player: Account| -> Reply<Markup> {
        let read = move |snapshot: &std::sync::Arc<Snapshot>| {
            let market = snapshot.market();
            let unary = market.predicates().filter(|&it| market.arity(it) == Some(1));
            (snapshot.rule_list(player), unary.map(|it| market.predicate_name(it).to_owned()).collect::<Vec<_>>())
        };
        let (rules, predicates) = visit.app.read(async move |follower| follower.read(read)).await?;
        Ok(html! {
            div.heading { div { h1 { "Rules" } p.muted { "A rule stands until you remove it, and anyone may use it without asking you again." } } }
            div.columns { (list(&visit.viewer, &rules, &Paging::new(&query, RULES_PER_PAGE))) (editor(&predicates, visit.balance().as_ref().map(|it| it.symbol()))) }
        })
    };
    visit.own_screen("Rules", content).await
}

fn list(viewer: &Viewer, list: &RuleList, paging: &Paging) -> Markup {
    html! {
        section #rules.panel data-live {
            h2 { "Your rules" }
            @if list.rules.is_empty() { (empty("You have no rules yet.", html! {})) }
            ul.rows {
                @for rule in paging.of(&list.rules) { (viewer.rule_row(rule)) }
            }
            (paging.links(list.rules.len(), "/rules", &[]))
        }
    }
}

fn editor(predicates: &[String], symbol: Option<&str>) -> Markup {
    let side = |key: &str, legend: &str| {
        html! {
            fieldset.side {
                legend { (legend) }
                input name={ (key) "_count" } value="1" inputmode="numeric" autocomplete="off" aria-label={ (legend) ": how many" };
                div.choices { input name=(key) list="card-names" placeholder="a card" autocomplete="off" aria-label={ (legend) ": which card" }; }
                button.button.quiet type="button" data-another { "or…" span.unseen { " another card that " (legend) } }
                @if let Some(symbol) = symbol {
                    @let hint = format!("or {}", muac::prover::text::printable(symbol));
                    input.or-money name={ (key) "_money" } inputmode="decimal" autocomplete="off" placeholder=(hint) aria-label={ (legend) ": or how much money" };
                }
            }
        }
    };
    html! {
        section.panel {
            h2 { "A new rule" }
            form #builder.stack novalidate {
                (side("give", "I give"))
                (side("get", "I get"))
                div.fields {
                    label { "How often" input name="limit" value="1" inputmode="numeric" autocomplete="off" placeholder="always"; }
                    label { "Until" input type="date" name="until"; }
                    @if !predicates.is_empty() {
                        label { "To whom" select name="only" { option value="" { "anyone" } @for it in predicates { option value=(it) { (muac::prover::text::printable(it)) } } } }
                    }
                }
                datalist #card-names {}
            }
            label.field { "Or type it"
                textarea #rule-text rows="3" spellcheck="false" autocapitalize="off" placeholder="Gives(Me, gem, u) :- Gives(v, ore, Me) limit 1" {}
            }
            div #rule-preview aria-live="polite" { p.muted { "The rule shows here in plain words." } }
            button #add-rule.button disabled data-title="Add the rule" { "Add the rule" }
        }
    }
}

pub async fn preview(visit: Visit, Body(draft): Body<Draft>) -> Reply<Json<Preview>> {
    let player = visit.player.ok_or_else(|| Error::input("sign in first"))?;
    let (app, viewer) = (visit.app.clone(), visit.viewer.clone());
    let read = async move |follower: Follower| {
        let snapshot = follower.share()?;
        let refusal =
            |text, error: Error| Preview { text, html: viewer.failure(&error.into()).into_string(), action: None };
        let text = match draft.text(&snapshot, &app.settings.catalog) {
            Ok(text) => text,
            Err(error) => return Ok(refusal(None, error)),
        };
        let source = Source::new("the rule", &text);
        let known = follower.game().knowing_rules(&snapshot, &source).await;
        let read = match known.and_then(|snapshot| snapshot.read_typed_rules(player, &source)) {
            Ok(read) => read,
            Err(error) => return Ok(refusal(Some(text), error)),
        };
        let html = html! {
            (viewer.rules("good", &read.barters))
            (parts::problems(&read.problems))
            (viewer.cheaper(&read.cheaper))
            @if !read.cheaper.is_empty() {
                button #replace-rules.button data-rule=(Action::ReplaceRule { text: text.clone() }.json()) { "Replace them" }
            }
        };
        let action = (!read.words.is_empty()).then(|| Action::AddRule { text: text.clone() });
        Ok(Preview { text: Some(text), html: html.into_string(), action })
    };
    Ok(Json(visit.app.read(read).await?))
}

impl Draft {
    /// In the rule language, with the cards' names in place of their titles.
    fn text(self, snapshot: &Snapshot, catalog: &Catalog) -> Result<String, Error> {
        let market = snapshot.market();
        match self {
            Self::Text(text) => {
                let titled = |title: &str| Some(catalog.name(market, title)).filter(|it| market.resource(it).is_some());
                Ok(market.respell(&text, titled))
            }
            Self::Form(mut form) => {
                for card in form.give.cards.iter_mut().chain(&mut form.get.cards) {
                    *card = catalog.name(market, &params::name(card)?);
                }
                snapshot.rule_text(&form)
            }
        }
    }
}
