//! The player's rules, and writing a new one: from pickers, or as text.

use std::num::NonZero;

use axum::Json;
use axum::response::Response;
use maud::{Markup, html};
use muac::chain::Account;
use muac::flow::{RuleList, Swap, WishTerms};
use muac::prover::text::Source;
use muac::{Error, Snapshot};
use serde::{Deserialize, Serialize};

use crate::server::error::Reply;
use crate::server::page::action::Action;
use crate::server::page::parts::{self, Paging, Viewer, Visit, empty, name};
use crate::server::params::{self, Body, Params};

const RULES_PER_PAGE: usize = 20;

/// What the player has picked or typed so far.
#[derive(Deserialize)]
#[serde(untagged)]
pub enum Draft {
    Typed {
        text: String,
    },
    Picked {
        give: Vec<String>,
        give_count: NonZero<u16>,
        get: Vec<String>,
        get_count: NonZero<u16>,
        give_money: Option<String>,
        get_money: Option<String>,
        only: Option<String>,
        limit: Option<u32>,
        until: Option<String>,
    },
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
                @for rule in paging.of(&list.rules) {
                    li {
                        div.grow {
                            p { (viewer.rule(rule)) }
                            details { summary.muted.small { "Rule #" (rule.id) (rule.standing()) } pre { (name(&rule.text)) } }
                        }
                        button.button.quiet id={ "rule-" (rule.id) } data-action=(Action::RemoveRule { id: rule.id }.json()) data-title="Remove the rule" {
                            "Remove" span.unseen { " rule " (rule.id) }
                        }
                    }
                }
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
                input type="number" name={ (key) "_count" } value="1" min="1" max="256" aria-label={ (legend) ": how many" };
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
            form #builder.stack {
                (side("give", "I give"))
                (side("get", "I get"))
                div.fields {
                    label { "How often" input type="number" name="limit" value="1" min="1" placeholder="always"; }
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
    let (draft, viewer) = (draft.with_names(&visit.app), visit.viewer.clone());
    let preview = move |snapshot: &std::sync::Arc<Snapshot>| {
        let text = draft.text(snapshot);
        let read = text.as_ref().ok().map(|text| snapshot.read_rules(player, &Source::new("the rule", text)));
        match (text, read) {
            (Ok(text), Some(Ok(read))) => {
                let html = html! {
                    (viewer.rules("good", &read.barters))
                    (parts::problems(&read.problems))
                    (viewer.cheaper(&read.cheaper))
                    @if !read.cheaper.is_empty() {
                        button #replace-rules.button data-action=(Action::ReplaceRule { text: text.clone() }.json()) data-title="Replace the cheaper rules" { "Replace them" }
                    }
                };
                let action = (!read.words.is_empty()).then(|| Action::AddRule { text: text.clone() });
                Preview { text: Some(text), html: html.into_string(), action }
            }
            (Ok(text), Some(Err(error))) => {
                Preview { text: Some(text), html: parts::failure(&error.into()).into_string(), action: None }
            }
            (text, _) => Preview {
                text: None,
                html: text.err().map(|error| parts::failure(&error.into()).into_string()).unwrap_or_default(),
                action: None,
            },
        }
    };
    Ok(Json(visit.app.read(async move |follower| follower.read(preview)).await?))
}

impl Draft {
    /// With the cards' names in place of their titles.
    fn with_names(mut self, app: &crate::server::app::App) -> Self {
        if let Self::Picked { give, get, .. } = &mut self {
            give.iter_mut().chain(get).for_each(|typed| *typed = app.card(typed).unwrap_or_else(|_| typed.clone()));
        }
        self
    }

    fn text(self, snapshot: &Snapshot) -> Result<String, Error> {
        match self {
            Self::Typed { text } => Ok(text),
            Self::Picked { give, give_count, get, get_count, give_money, get_money, only, limit, until } => {
                let mut terms = WishTerms::default();
                (terms.pay, terms.price) = (give_money, get_money);
                let swap = Swap {
                    gives: (give_count, params::names(&give)?),
                    gets: (get_count, params::names(&get)?),
                    only_to: only,
                    limit,
                    until: until.as_deref().map(muac::prover::parse_until).transpose().map_err(Error::input)?,
                };
                snapshot.swap_text_with(&swap, &terms)
            }
        }
    }
}
