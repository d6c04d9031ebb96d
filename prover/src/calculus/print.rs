//! Prints judgements and derivations, in any notation.

use std::collections::BTreeMap;
use std::fmt;

use super::{Delta, Derivation, Holding, Implication, Judgement, Multiset, Omega, Sequent, Step, Theta};
use crate::language::quoted;

/// Deeper branches are drawn at this depth.
const MAX_INDENT: usize = 24;

/// How each symbol is written, with its spaces.
pub(super) struct Notation {
    pub top: &'static str,
    pub and: &'static str,
    pub implies: &'static str,
    pub tensor: &'static str,
    pub lolli: &'static str,
    pub contract: &'static str,
    pub comma: &'static str,
    pub semicolon: &'static str,
    pub entails: &'static str,
    pub proves: &'static str,
    pub name: fn(&str) -> String,
    pub short_name: fn(usize) -> String,
}

const ASCII: Notation = Notation {
    top: "T",
    and: " & ",
    implies: " -> ",
    tensor: " * ",
    lolli: " -o ",
    contract: " -oo ",
    comma: ", ",
    semicolon: "; ",
    entails: " ||- ",
    proves: " |- ",
    name: |name| if matches!(name, "T" | "I" | "G") { format!("\"{name}\"") } else { quoted(name).into_owned() },
    short_name: |number| format!("t{number}"),
};

pub(super) struct Printer<'d> {
    notation: &'d Notation,
    /// The implications that go by a short name, with its number.
    pub short: BTreeMap<&'d Implication, usize>,
}

/// One line of a derivation's tree.
pub(super) struct Line<'d> {
    pub depth: usize,
    /// Whether it is the root of an indented branch.
    pub starts_branch: bool,
    pub step: &'d Step,
    /// Whether its premises are left out, since the same step stands further up.
    pub is_repeat: bool,
}

impl<'d> Printer<'d> {
    /// Gives a short name to every implication that the derivation carries out.
    pub fn of(derivation: &'d Derivation, notation: &'d Notation) -> Self {
        let mut short = BTreeMap::new();
        for step in derivation.steps.iter().filter(|step| step.rule == super::Inference::LolliLeft) {
            if let Judgement::Linear(sequent) = &step.conclusion {
                sequent.delta.iter().flat_map(Delta::iter).for_each(|it| _ = short.insert(it, 0));
            }
        }
        short.values_mut().zip(1..).for_each(|(slot, number)| *slot = number);
        Self { notation, short }
    }

    pub fn judgement(&self, judgement: &Judgement) -> String {
        let Notation { comma, semicolon, entails, proves, .. } = self.notation;
        let omega = judgement.omega().iter().map(|formula| self.omega(formula)).collect::<Vec<_>>().join(comma);
        let text = match judgement {
            Judgement::NonLinear(_, goal) => format!("{omega}{entails}{}", self.omega(goal)),
            Judgement::Linear(Sequent { theta, delta, sigma, goal, .. }) => {
                let state = |state: &Multiset<Holding>| self.tensor(state, |atom| self.atom(atom));
                let linear = theta
                    .iter()
                    .map(|it| self.theta(it))
                    .chain(delta.iter().map(|it| self.delta(it)))
                    .chain(sigma.iter().map(state));
                let separator = if omega.is_empty() { "" } else { semicolon };
                format!("{omega}{separator}{}{proves}{}", linear.collect::<Vec<_>>().join(comma), state(goal))
            }
        };
        text.trim_start().to_owned()
    }

    fn omega(&self, formula: &Omega) -> String {
        let grouped = |formula: &Omega, needs: bool| {
            if needs { format!("({})", self.omega(formula)) } else { self.omega(formula) }
        };
        let (is_arrow, is_and) =
            (|it: &Omega| matches!(it, Omega::Implies(..)), |it: &Omega| matches!(it, Omega::And(..)));
        let name = self.notation.name;
        match formula {
            Omega::Top => self.notation.top.to_owned(),
            Omega::Fact(predicate, users) if users.is_empty() => name(predicate),
            Omega::Fact(predicate, users) => {
                format!("{}({})", name(predicate), users.iter().map(|it| name(it)).collect::<Vec<_>>().join(", "))
            }
            Omega::And(a, b) => grouped(a, is_arrow(a) || is_and(a)) + self.notation.and + &grouped(b, is_arrow(b)),
            Omega::Implies(a, b) => grouped(a, is_arrow(a)) + self.notation.implies + &self.omega(b),
            Omega::Contract(contract) => format!("G({})", self.theta(contract)),
            Omega::Exchange(exchange) => format!("G({})", self.delta(exchange)),
        }
    }

    fn theta(&self, contract: &Theta) -> String {
        self.delta(&contract.price) + self.notation.contract + &self.delta(&contract.promise)
    }

    fn delta(&self, exchange: &Delta) -> String {
        let in_full = |it: &Implication| format!("({})", self.implication(it));
        self.tensor(exchange, |it| {
            self.short.get(it).map_or_else(|| in_full(it), |&number| (self.notation.short_name)(number))
        })
    }

    pub fn implication(&self, it: &Implication) -> String {
        self.atom(&it.from) + self.notation.lolli + &self.atom(&it.to)
    }

    fn atom(&self, atom: &Holding) -> String {
        format!("{}@{}", (self.notation.name)(atom.resource()), (self.notation.name)(atom.user()))
    }

    fn tensor<T: Ord + Clone>(&self, tensor: &Multiset<T>, factor: impl Fn(&T) -> String) -> String {
        if tensor.is_empty() {
            "I".to_owned()
        } else {
            tensor.iter().map(factor).collect::<Vec<_>>().join(self.notation.tensor)
        }
    }
}

impl Derivation {
    /// The root first. A rule's main premise follows it at the same depth, and branches are indented.
    pub(super) fn lines(&self) -> Vec<Line<'_>> {
        let (mut lines, mut is_shown) = (Vec::new(), vec![false; self.steps.len()]);
        let mut stack: Vec<_> = self.steps.len().checked_sub(1).map(|root| (root, 0, false)).into_iter().collect();
        while let Some((at, depth, starts_branch)) = stack.pop() {
            let step = &self.steps[at];
            let is_repeat = std::mem::replace(&mut is_shown[at], true) && !step.premises.is_empty();
            lines.push(Line { depth: depth.min(MAX_INDENT), starts_branch, step, is_repeat });
            let is_fork =
                step.premises.len() > 1 && matches!(self.steps[step.premises[0]].conclusion, Judgement::Linear(_));
            for (position, &premise) in step.premises.iter().enumerate().rev().filter(|_| !is_repeat) {
                let is_branch = is_fork || position + 1 < step.premises.len();
                stack.push((premise, depth + usize::from(is_branch), is_branch));
            }
        }
        lines
    }
}

impl fmt::Display for Judgement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Printer { notation: &ASCII, short: BTreeMap::new() }.judgement(self))
    }
}

/// An initial sequent prints as text that parses back to it.
impl fmt::Display for Sequent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Judgement::Linear(self.clone()).fmt(f)
    }
}

/// An indented tree, after a key to the short names of its implications.
impl fmt::Display for Derivation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let printer = Printer::of(self, &ASCII);
        for (implication, &number) in &printer.short {
            writeln!(f, "{} = {}", (ASCII.short_name)(number), printer.implication(implication))?;
        }
        if !printer.short.is_empty() {
            writeln!(f)?;
        }
        for Line { depth, starts_branch, step, is_repeat } in self.lines() {
            let (bullet, repeat) = (if starts_branch { "• " } else { "" }, if is_repeat { "  (as above)" } else { "" });
            let indent = 4 * depth - bullet.chars().count();
            writeln!(
                f,
                "{:indent$}{bullet}({})  {}{repeat}",
                "",
                step.rule.name(),
                printer.judgement(&step.conclusion)
            )?;
        }
        Ok(())
    }
}
