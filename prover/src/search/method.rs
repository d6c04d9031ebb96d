//! The methods of the search, by name.

/// One of the ways in which the prover answers a request. Its log names them, with the steps that each has taken.
///
/// [`Prover::without`](crate::Prover::without) switches one off, so that a benchmark can tell what it is worth.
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
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] =
        &[Self::Narrowing, Self::Backtracking, Self::Lookahead, Self::Samples, Self::Enumeration, Self::BranchAndBound];
}
