//! Rules as they are written, with names and places in the text.

use std::borrow::Cow;

use muac_verifier::Timestamp;

use crate::text::Span;

#[derive(Clone, Debug)]
pub(super) struct Name<'a> {
    pub text: Cow<'a, str>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(super) enum Party<'a> {
    Me,
    Variable(Name<'a>),
    Account(Name<'a>),
}

/// One of an atom's choices.
#[derive(Clone, Debug)]
pub(super) enum Choice<'a> {
    Card(Name<'a>),
    /// Such as `apes#17`.
    Token(Name<'a>),
    /// With its `any`, and one space after that.
    Set(Name<'a>),
    /// With its `$`. Only the market's currency can say what it comes to.
    Amount(Name<'a>),
}

impl<'a> Choice<'a> {
    pub fn name(&self) -> &Name<'a> {
        let (Self::Card(name) | Self::Token(name) | Self::Set(name) | Self::Amount(name)) = self;
        name
    }

    pub fn is_amount(&self) -> bool {
        matches!(self, Self::Amount(_))
    }
}

#[derive(Debug)]
pub(super) struct AtomSyntax<'a> {
    pub giver: Party<'a>,
    pub count: u16,
    /// The choice that is written first.
    pub resource: Choice<'a>,
    /// The choices after each `|`.
    pub further: Vec<Choice<'a>>,
    pub receiver: Party<'a>,
    pub span: Span,
}

impl<'a> AtomSyntax<'a> {
    pub fn choices(&self) -> impl Iterator<Item = &Choice<'a>> {
        std::iter::once(&self.resource).chain(&self.further)
    }
}

#[derive(Debug)]
pub(super) struct GuardSyntax<'a> {
    pub predicate: Name<'a>,
    pub arguments: Vec<Party<'a>>,
    pub span: Span,
}

/// A rule as it is written. The parser refills one of these, to spare the allocations.
#[derive(Debug, Default)]
pub(super) struct Syntax<'a> {
    pub heads: Vec<AtomSyntax<'a>>,
    pub prices: Vec<AtomSyntax<'a>>,
    pub guards: Vec<GuardSyntax<'a>>,
    pub limit: Option<u32>,
    /// The time, and how it was written.
    pub until: Option<(Timestamp, &'a str)>,
    /// The account that must sign.
    pub by: Option<Party<'a>>,
    /// Whether it was read past a slip such as `gives`, so that its other faults are found too.
    pub has_errors: bool,
    pub span: Span,
}
