//! An exchange: what the viewer gives and gets, its transfers, and its picture.

use maud::{Markup, PreEscaped, html};
use muac::report::Deal;

use super::text::name;
use super::viewer::{Viewer, token};

impl Viewer {
    pub fn give_and_get(&self, deal: &Deal) -> Markup {
        let tokens = |is_given: bool| {
            let own = deal.transfers.iter().filter(|it| *(if is_given { &it.from } else { &it.to }) == deal.user);
            html! {
                @for (it, copy) in own.filter_map(|it| Some((it, it.token.as_ref()?))) {
                    p.muted.small { (name(&self.title(&it.resource))) ": " (token(copy)) }
                }
            }
        };
        html! {
            div.terms {
                div { p.label { "You give" } (self.chips(&deal.net.gives, deal.net.pays.as_ref())) (tokens(true)) }
                div { p.label { "You get" } (self.chips(&deal.net.gets, deal.net.earns.as_ref())) (tokens(false)) }
            }
            @if deal.transfers.iter().any(|it| it.may_differ) {
                p.muted.small { "A giver could swap their copy for another in the moment before this goes through. You would then be told." }
            }
            @if !deal.net.passes_on.is_empty() { p.muted { "You also get and pass on " (name(&self.goods(&deal.net.passes_on, None))) "." } }
            (self.offering("what you get", &deal.offered_by))
        }
    }

    pub fn transfers(&self, deal: &Deal) -> Markup {
        let worded = self.relabelled(deal);
        html! {
            ol.steps {
                @for (it, same) in deal.transfers.iter().zip(&worded.transfers) {
                    li { (self.transfer(&it.from, &it.resource, it.amount.as_ref(), &it.to)) span.muted { ", " (name(&worded.reason(same))) } }
                }
            }
        }
    }

    /// The picture escapes its own text.
    pub fn diagram(&self, deal: &Deal) -> Markup {
        html! { div.picture tabindex="0" role="group" aria-label="The exchange as a picture" { (PreEscaped(self.relabelled(deal).svg())) } }
    }

    /// The deal with titles for names, and "you" for the viewer, for the library's own sentences and pictures.
    fn relabelled(&self, deal: &Deal) -> Deal {
        let mut deal = deal.clone();
        for it in &mut deal.transfers {
            it.resource = self.title(&it.resource);
        }
        // Another player may be called just that, and mustn't be drawn as the viewer.
        if !deal.participants().contains(&"you") {
            let names = deal.transfers.iter_mut().flat_map(|it| [&mut it.from, &mut it.to]).chain([&mut deal.user]);
            names.filter(|name| self.is_me(name)).for_each(|name| *name = "you".into());
        }
        deal
    }
}
