//! Formulas and sequents.
//!
//! A tensor is a multiset, so `*` is associative and commutative and `I` is the empty one. For the same
//! reason a context never lists `I`.

use std::sync::Arc;

use super::Multiset;

/// `resource@user`: the user holds one. It is the logic's atomic formula, and is also exported as `Atom`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Holding(Arc<(String, String)>);

impl Holding {
    /// `resource@user`.
    pub fn new(resource: &str, user: &str) -> Self {
        Self(Arc::new((resource.to_owned(), user.to_owned())))
    }

    /// What is held.
    pub fn resource(&self) -> &str {
        &self.0.0
    }

    /// Who holds it.
    pub fn user(&self) -> &str {
        &self.0.1
    }
}

/// `from -o to`: a transfer, or one resource turning into another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Implication {
    /// What it uses up.
    pub from: Holding,
    /// What it yields.
    pub to: Holding,
}

/// σ, a state.
pub type Sigma = Multiset<Holding>;

/// δ, an exchange.
pub type Delta = Multiset<Implication>;

/// θ, a contract: `price -oo promise`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Theta {
    /// What it asks for.
    pub price: Delta,
    /// What it gives.
    pub promise: Delta,
}

impl Theta {
    /// The one contract that asks for both prices and makes both promises.
    pub fn merged(&self, other: &Self) -> Self {
        Self { price: self.price.plus(&other.price), promise: self.promise.plus(&other.promise) }
    }
}

/// ω, knowledge that isn't used up.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Omega {
    /// `T`
    Top,
    /// `p(a, b)`
    Fact(String, Vec<String>),
    /// `ω & ω`
    And(Arc<Omega>, Arc<Omega>),
    /// `ω -> ω`
    Implies(Arc<Omega>, Arc<Omega>),
    /// `G(θ)`
    Contract(Theta),
    /// `G(δ)`
    Exchange(Delta),
}

/// `Ω; Θ, Δ, Σ |- σ`. It is *initial* where Θ and Δ are empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sequent {
    /// Ω
    pub omega: Multiset<Arc<Omega>>,
    /// Θ
    pub theta: Multiset<Theta>,
    /// Δ
    pub delta: Multiset<Delta>,
    /// Σ
    pub sigma: Multiset<Sigma>,
    /// σ
    pub goal: Sigma,
}

/// What a step of a derivation concludes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Judgement {
    /// `Ω ||- ω`
    NonLinear(Multiset<Arc<Omega>>, Arc<Omega>),
    /// `Ω; Θ, Δ, Σ |- σ`
    Linear(Sequent),
}

impl Judgement {
    /// Its Ω.
    pub fn omega(&self) -> &Multiset<Arc<Omega>> {
        match self {
            Self::NonLinear(omega, _) | Self::Linear(Sequent { omega, .. }) => omega,
        }
    }

    /// The same judgement from another Ω.
    pub fn with_omega(&self, omega: Multiset<Arc<Omega>>) -> Self {
        match self {
            Self::NonLinear(_, goal) => Self::NonLinear(omega, goal.clone()),
            Self::Linear(sequent) => Self::Linear(Sequent { omega, ..sequent.clone() }),
        }
    }
}

impl<T: Ord + Clone> Multiset<Multiset<T>> {
    /// With the tensor as one more member, unless it is `I`.
    pub fn with_tensor(&self, tensor: &Multiset<T>) -> Self {
        if tensor.is_empty() { self.clone() } else { self.with(tensor) }
    }

    /// The tensor of all members.
    pub fn flattened(&self) -> Multiset<T> {
        self.iter().flat_map(Multiset::iter).cloned().collect()
    }
}
