//! Linear programs in exact arithmetic, by the dual simplex method.
//!
//! The counts in a derivation can be exponential in the size of its sequent. A solver in floating point, such as the
//! search uses, would take a count that is too large for it for no solution at all.

use std::time::Instant;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use super::deadline::{self, OutOfTime};

/// The values that a variable may take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Domain {
    NonNegative,
    Zero,
    /// Such a variable must cost nothing.
    Free,
}

/// `(constant + Σ coefficient · variable) / denominator`, with a positive denominator.
#[derive(Clone)]
pub(super) struct Expression {
    constant: BigInt,
    /// Ascending by variable, and without zeros.
    terms: Vec<(usize, BigInt)>,
    denominator: BigInt,
}

impl Expression {
    /// A variable may occur more than once among the terms.
    pub fn new(constant: BigInt, terms: impl IntoIterator<Item = (usize, BigInt)>) -> Self {
        let mut all: Vec<_> = terms.into_iter().collect();
        all.sort_by_key(|term| term.0);
        let mut terms: Vec<(usize, BigInt)> = Vec::with_capacity(all.len());
        for (variable, coefficient) in all {
            match terms.last_mut() {
                Some(last) if last.0 == variable => last.1 += coefficient,
                _ => terms.push((variable, coefficient)),
            }
        }
        terms.retain(|term| !term.1.is_zero());
        Self { constant, terms, denominator: BigInt::one() }
    }

    fn position(&self, variable: usize) -> Option<usize> {
        self.terms.binary_search_by_key(&variable, |term| term.0).ok()
    }

    /// Puts `value` in place of the variable.
    fn substitute(&mut self, variable: usize, value: &Self) {
        let Some(position) = self.position(variable) else { return };
        let (factor, scale) = (self.terms.remove(position).1, &value.denominator);
        let own = self.terms.drain(..).map(|(it, own)| (it, if scale.is_one() { own } else { own * scale }));
        let terms = own.chain(value.terms.iter().map(|(it, coefficient)| (*it, coefficient * &factor)));
        let sum = Self::new(&self.constant * scale + &value.constant * &factor, terms);
        *self = Self { denominator: &self.denominator * scale, ..sum };
        self.reduce();
    }

    fn reduce(&mut self) {
        let mut divisor = self.denominator.clone();
        for number in self.terms.iter().map(|term| &term.1).chain([&self.constant]) {
            if divisor.is_one() {
                return;
            }
            divisor = divisor.gcd(number);
        }
        let numbers = self.terms.iter_mut().map(|term| &mut term.1);
        numbers.chain([&mut self.constant, &mut self.denominator]).for_each(|number| *number /= &divisor);
    }
}

/// Some variables, the basic ones, expressed by the others, which are 0. No other variable can lower the cost.
#[derive(Clone)]
pub(super) struct Tableau {
    domains: Vec<Domain>,
    /// For each basic variable, its value.
    rows: Vec<Option<Expression>>,
    cost: Expression,
}

impl Tableau {
    /// No constraints yet. No coefficient of the cost may be negative.
    pub fn new(domains: Vec<Domain>, cost: Expression) -> Self {
        Self { rows: vec![None; domains.len()], domains, cost }
    }

    /// Requires that the expression's value lies in the domain.
    pub fn require(&mut self, mut expression: Expression, domain: Domain) {
        for variable in expression.terms.iter().map(|term| term.0).collect::<Vec<_>>() {
            self.rows[variable].iter().for_each(|value| expression.substitute(variable, value));
        }
        self.domains.push(domain);
        self.rows.push(Some(expression));
    }

    /// The variable's value as a numerator and a denominator, unless it is 0 for not being basic.
    pub fn value(&self, variable: usize) -> Option<(&BigInt, &BigInt)> {
        self.rows[variable].as_ref().map(|row| (&row.constant, &row.denominator))
    }

    /// The cost, rounded up.
    pub fn least_whole_cost(&self) -> BigInt {
        self.cost.constant.div_ceil(&self.cost.denominator)
    }

    /// Moves to the cheapest solution, and says whether there is one.
    ///
    /// Of several candidates it always takes the first, which is Bland's rule against going round in circles.
    pub fn solve(&mut self, deadline: Instant) -> Result<bool, OutOfTime> {
        loop {
            deadline::check(deadline)?;
            let Some((leaving, row)) = self.take_violated() else { return Ok(true) };
            let Some(entering) = self.cheapest_remedy(&row) else { return Ok(false) };
            self.pivot(leaving, row, entering);
        }
    }

    fn take_violated(&mut self) -> Option<(usize, Expression)> {
        self.rows.iter_mut().zip(&self.domains).enumerate().find_map(|(variable, (row, domain))| {
            let is_violated = |row: &mut Expression| match domain {
                Domain::NonNegative => row.constant.is_negative(),
                Domain::Zero => !row.constant.is_zero(),
                Domain::Free => false,
            };
            Some((variable, row.take_if(is_violated)?))
        })
    }

    /// The position of the term that brings the row to 0 at the least cost.
    fn cheapest_remedy(&self, row: &Expression) -> Option<usize> {
        let helps = |&position: &usize| {
            let (variable, coefficient) = &row.terms[position];
            self.domains[*variable] == Domain::Free || coefficient.sign() != row.constant.sign()
        };
        let cost = |position: usize| self.cost.position(row.terms[position].0).map(|at| &self.cost.terms[at].1);
        (0..row.terms.len()).filter(helps).min_by(|&a, &b| match (cost(a), cost(b)) {
            (Some(of_a), Some(of_b)) => (of_a * row.terms[b].1.abs()).cmp(&(of_b * row.terms[a].1.abs())),
            (of_a, of_b) => of_a.cmp(&of_b),
        })
    }

    /// Solves the row of `leaving` for the term at this position, and puts the result in everywhere.
    fn pivot(&mut self, leaving: usize, mut row: Expression, position: usize) {
        let (entering, coefficient) = row.terms.remove(position);
        // A variable that must be 0 is never needed again.
        let own = (self.domains[leaving] != Domain::Zero).then(|| (leaving, -row.denominator));
        let signed = |number: BigInt| if coefficient.is_positive() { -number } else { number };
        let terms = row.terms.into_iter().chain(own).map(|(variable, number)| (variable, signed(number)));
        let mut value = Expression { denominator: coefficient.abs(), ..Expression::new(signed(row.constant), terms) };
        value.reduce();
        self.rows.iter_mut().flatten().chain([&mut self.cost]).for_each(|other| other.substitute(entering, &value));
        self.rows[entering] = Some(value);
    }
}
