//! Long lists, a page at a time.

use std::ops::Range;

use maud::{Markup, html};

use crate::server::page::routes::link;
use crate::server::params::Params;

/// One page of a long list.
pub struct Paging {
    /// From 1.
    number: usize,
    size: usize,
}

impl Paging {
    pub fn new(query: &Params, size: usize) -> Self {
        Self { number: query.number("page").ok().flatten().unwrap_or(1).clamp(1, u32::MAX as usize), size }
    }

    pub fn range(&self) -> Range<usize> {
        (self.number - 1) * self.size..self.number * self.size
    }

    pub fn of<T>(&self, items: impl IntoIterator<Item = T>) -> Vec<T> {
        items.into_iter().skip(self.range().start).take(self.size).collect()
    }

    /// Links to the pages beside this one, which keep the rest of the query.
    pub fn links(&self, total: usize, path: &str, query: &[(&str, &str)]) -> Markup {
        self.links_among(Some(total.div_ceil(self.size).max(1)), path, query)
    }

    /// The same where it is only known that there is a next page.
    pub fn open_links(&self, path: &str, query: &[(&str, &str)]) -> Markup {
        self.links_among(None, path, query)
    }

    fn links_among(&self, pages: Option<usize>, path: &str, query: &[(&str, &str)]) -> Markup {
        let last = pages.unwrap_or(usize::MAX);
        let to = |number: usize| link(path, &[query, &[("page", number.to_string().as_str())]].concat());
        html! {
            @if last > 1 || self.number > 1 {
                nav.paging aria-label="Pages" {
                    @if self.number > 1 { a.button.quiet href=(to(last.min(self.number - 1))) rel="prev" { "Previous" } }
                    span.muted { "Page " (self.number) @if let Some(pages) = pages { " of " (pages) } }
                    @if self.number < last { a.button.quiet href=(to(self.number + 1)) rel="next" { "Next" } }
                }
            }
        }
    }
}
