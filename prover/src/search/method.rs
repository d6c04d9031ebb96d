//! The methods of the search and of clearing, by name.

/// One of the ways in which the prover answers a request or clears a market. Its log names them, with the steps that each has taken.
///
/// [`Prover::without`](crate::Prover::without) and [`WantList::without`](crate::want_list::WantList::without) switch one off, so
/// that a benchmark can tell what it is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Searching only among the few users who bear on a request.
    Narrowing,
    /// Growing a partial exchange, without the lookahead.
    Backtracking,
    /// The same with it.
    Lookahead,
    /// Solving the program of some users, in a large market.
    Samples,
    /// Trying each combination of a program's columns.
    Enumeration,
    /// Solving a program by its relaxations.
    BranchAndBound,
    /// Rounding a rough solution of a clearing's relaxation, for the whole market at once.
    Estimate,
    /// Looking for short loops among the wants of a want list's best results alone.
    BestWants,
    /// Listing the short loops that a better result may have, and picking among them exactly.
    Packing,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Narrowing,
        Self::Backtracking,
        Self::Lookahead,
        Self::Samples,
        Self::Enumeration,
        Self::BranchAndBound,
        Self::Estimate,
        Self::BestWants,
        Self::Packing,
    ];
}
