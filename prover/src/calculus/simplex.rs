//! Linear programs in exact arithmetic, by the dual simplex method.
//!
//! The counts in a derivation can be exponential in the size of its sequent. A solver in floating point would
//! take a count that is too large for it for no solution at all.

use muac_solver::{Deadline, Exhausted};
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

/// After this many pivots for each variable, the method may be going round in circles.
const PIVOTS_PER_VARIABLE: usize = 4;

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
        if !scale.is_one() {
            self.numbers().for_each(|number| *number *= scale);
        }
        self.constant += &value.constant * &factor;
        let merged = Vec::with_capacity(self.terms.len() + value.terms.len());
        let mut own = std::mem::replace(&mut self.terms, merged).into_iter().peekable();
        for (variable, coefficient) in &value.terms {
            self.terms.extend(std::iter::from_fn(|| own.next_if(|term| term.0 < *variable)));
            let mut sum = coefficient * &factor;
            if let Some((_, earlier)) = own.next_if(|term| term.0 == *variable) {
                sum += earlier;
            }
            self.terms.extend((!sum.is_zero()).then_some((*variable, sum)));
        }
        self.terms.extend(own);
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
        if !divisor.is_one() {
            self.numbers().for_each(|number| *number /= &divisor);
        }
    }

    fn numbers(&mut self) -> impl Iterator<Item = &mut BigInt> {
        self.terms.iter_mut().map(|term| &mut term.1).chain([&mut self.constant, &mut self.denominator])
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
    pub fn solve(&mut self, deadline: Deadline<'static>) -> Result<bool, Exhausted> {
        let mut pivots = 0;
        loop {
            deadline.check()?;
            // Short rows keep the others short. Always taking the first is Bland's rule, which is slow but must end.
            let is_stalling = pivots > PIVOTS_PER_VARIABLE * self.rows.len();
            let chosen = self.violated().min_by_key(|(_, row)| if is_stalling { 0 } else { row.terms.len() });
            let Some((leaving, row)) = chosen else { return Ok(true) };
            let Some(entering) = self.cheapest_remedy(row) else { return Ok(false) };
            self.rows[leaving].take().into_iter().for_each(|row| self.pivot(leaving, row, entering));
            pivots += 1;
        }
    }

    /// The basic variables that lie outside their domains, with their rows.
    fn violated(&self) -> impl Iterator<Item = (usize, &Expression)> {
        let basic = self.rows.iter().enumerate().filter_map(|(variable, row)| Some((variable, row.as_ref()?)));
        basic.filter(|(variable, row)| match self.domains[*variable] {
            Domain::NonNegative => row.constant.is_negative(),
            Domain::Zero => !row.constant.is_zero(),
            Domain::Free => false,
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
