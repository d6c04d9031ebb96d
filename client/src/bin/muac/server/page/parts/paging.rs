//! Long lists, a page at a time.

use std::ops::Range;

use maud::{Markup, html};

use crate::server::page::routes::link;
use crate::server::params::Params;

/// One page of a long list.
#[derive(Clone, Copy)]
pub struct Paging {
    /// Its key in the query. Each list on a screen has its own.
    key: &'static str,
    /// From 1.
    number: usize,
    size: usize,
}

impl Paging {
    /// For a screen's main list.
    pub fn new(query: &Params, size: usize) -> Self {
        Self::keyed(query, "page", size)
    }

    pub fn keyed(query: &Params, key: &'static str, size: usize) -> Self {
        Self { key, number: query.number(key).ok().flatten().unwrap_or(1).clamp(1, u32::MAX as usize), size }
    }

    /// The last page of a list of this length, if this one lies past it.
    pub fn within(self, total: usize) -> Self {
        Self { number: self.number.min(self.pages(total)), ..self }
    }

    fn pages(&self, total: usize) -> usize {
        total.div_ceil(self.size).max(1)
    }

    pub fn range(&self) -> Range<usize> {
        (self.number - 1) * self.size..self.number * self.size
    }

    pub fn of<T>(&self, items: impl IntoIterator<Item = T>) -> Vec<T> {
        let items: Vec<T> = items.into_iter().collect();
        let start = self.within(items.len()).range().start;
        items.into_iter().skip(start).take(self.size).collect()
    }

    /// Links to the pages beside this one, which keep the rest of the query.
    pub fn links(&self, total: usize, path: &str, query: &[(&str, &str)]) -> Markup {
        self.within(total).links_among(Some(self.pages(total)), path, query)
    }

    /// The same where it is only known that there is a next page.
    pub fn open_links(&self, path: &str, query: &[(&str, &str)]) -> Markup {
        self.links_among(None, path, query)
    }

    fn links_among(&self, pages: Option<usize>, path: &str, query: &[(&str, &str)]) -> Markup {
        let (last, id) = (pages.unwrap_or(usize::MAX), format!("pages-{}", self.key));
        let others: Vec<(&str, &str)> = query.iter().copied().filter(|&(key, _)| key != self.key).collect();
        // A screen's main list starts at its top. Another may be far down, and the player stays with it.
        let place = if self.key == "page" { String::new() } else { format!("#{id}") };
        let to = |number: usize| link(path, &[&others[..], &[(self.key, &number.to_string())]].concat()) + &place;
        html! {
            @if last > 1 {
                nav.paging id=(id) aria-label={ "Pages" @if self.key != "page" { " of " (self.key) } } {
                    @if self.number > 1 { a.button.quiet href=(to(self.number - 1)) rel="prev" { "Previous" } }
                    span.muted { "Page " (self.number) @if let Some(pages) = pages { " of " (pages) } }
                    @if self.number < last { a.button.quiet href=(to(self.number + 1)) rel="next" { "Next" } }
                }
            }
        }
    }
}
