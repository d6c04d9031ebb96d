//! Variables that stand for users, with unification and undo.

use muac_verifier::Term;

use crate::UserId;
use crate::market::rule::OwnedRule;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Who {
    User(UserId),
    Open(u32),
}

impl Who {
    pub fn user(self) -> Option<UserId> {
        if let Self::User(user) = self { Some(user) } else { None }
    }
}

/// An instance of a rule, whose variables are those from `first_variable` on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Use<'a> {
    pub owned: OwnedRule<'a>,
    pub first_variable: u32,
}

impl Use<'_> {
    pub fn who(&self, term: Term) -> Who {
        match term {
            Term::Me => Who::User(self.owned.owner),
            Term::Named(index) => Who::User(self.owned.rule.named[usize::from(index)]),
            Term::Variable(index) => Who::Open(self.first_variable + u32::from(index)),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Mark([usize; 3]);

#[derive(Default)]
pub(crate) struct Bindings {
    values: Vec<Option<Who>>,
    /// The variables that have a value, in the order in which they got it.
    bound: Vec<u32>,
    /// Pairs that must be different users.
    apart: Vec<(Who, Who)>,
}

/// A list that a usual plan won't outgrow.
pub(crate) fn roomy<T>() -> Vec<T> {
    Vec::with_capacity(32)
}

impl Bindings {
    pub fn roomy() -> Self {
        Self { values: roomy(), bound: roomy(), apart: roomy() }
    }

    /// Makes `count` new variables, and returns the first.
    pub fn fresh(&mut self, count: usize) -> u32 {
        self.values.resize(self.values.len() + count, None);
        (self.values.len() - count) as u32
    }

    pub fn instantiate<'a>(&mut self, owned: OwnedRule<'a>) -> Use<'a> {
        Use { owned, first_variable: self.fresh(owned.variables()) }
    }

    pub fn resolve(&self, mut who: Who) -> Who {
        while let Who::Open(variable) = who
            && let Some(value) = self.values[variable as usize]
        {
            who = value;
        }
        who
    }

    pub fn user(&self, who: Who) -> Option<UserId> {
        self.resolve(who).user()
    }

    pub fn unify(&mut self, a: Who, b: Who) -> bool {
        match (self.resolve(a), self.resolve(b)) {
            (a, b) if a == b => true,
            (Who::Open(variable), value) | (value, Who::Open(variable)) => {
                self.values[variable as usize] = Some(value);
                self.bound.push(variable);
                true
            }
            _ => false,
        }
    }

    pub fn keep_apart(&mut self, a: Who, b: Who) {
        self.apart.push((a, b));
    }

    /// Whether no pair that must differ has become one.
    pub fn is_consistent(&self) -> bool {
        self.apart.iter().all(|&(a, b)| self.resolve(a) != self.resolve(b))
    }

    pub fn mark(&self) -> Mark {
        Mark([self.values.len(), self.bound.len(), self.apart.len()])
    }

    pub fn undo(&mut self, Mark([variables, bound, apart]): Mark) {
        self.bound.drain(bound..).for_each(|variable| self.values[variable as usize] = None);
        self.values.truncate(variables);
        self.apart.truncate(apart);
    }
}
