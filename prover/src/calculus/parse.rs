//! Reads a sequent, in ASCII or in the calculus's own symbols.
//!
//! From tightest to loosest, the operators are `@`, `-o`, `*`, `-oo`, `&` and `->`. The last two group to the right.

use std::sync::Arc;

use super::{Delta, Holding, Implication, Multiset, Omega, Sequent, Sigma, Theta};
use crate::language::{is_word_char, quoted_length, unquote};
use crate::text::{FileKind, Problems, Source, Span, Tally, canonical, name_fault};

const MAX_PARENTHESES: usize = 200;
/// Formulas are compared and printed by recursion.
const MAX_DEPTH: usize = 1000;
const MAX_TOKENS: usize = 100_000;

/// Longer spellings come first.
const SYMBOLS: [(&str, &str); 20] = [
    ("-oo", "-oo"),
    ("⊸⊸", "-oo"),
    ("⊸∘", "-oo"),
    ("-o", "-o"),
    ("⊸", "-o"),
    ("->", "->"),
    ("→", "->"),
    ("|-", "|-"),
    ("⊢", "|-"),
    ("&", "&"),
    ("∧", "&"),
    ("*", "*"),
    ("⊗", "*"),
    ("∗", "*"),
    ("⊤", "⊤"),
    ("(", "("),
    (")", ")"),
    (",", ","),
    (";", ";"),
    ("@", "@"),
];

#[derive(Clone, PartialEq)]
enum Token {
    Symbol(&'static str),
    Word(String),
    Quoted(String),
    End,
}

/// A formula whose sort is known. `I` is both a σ and a δ.
enum Formula {
    Unit,
    Sigma(Sigma),
    Delta(Delta),
    Theta(Theta),
    /// With its depth.
    Omega(Arc<Omega>, usize),
}

type Reading<T> = Result<T, (Span, String)>;
type Spanned = (Formula, Span);

impl Sequent {
    /// Reads an initial sequent, `Ω; Σ |- σ`. Comments start with `//`.
    pub fn parse(source: &Source) -> Result<Self, Problems> {
        let parsed = tokens(source.text()).and_then(|tokens| SequentParser { tokens, at: 0, open: 0 }.sequent());
        parsed.map_err(|(span, message)| {
            let mut tally = Tally::default();
            tally.error(span, message);
            tally.locate(source, FileKind::Sequent)
        })
    }
}

fn tokens(text: &str) -> Reading<Vec<(Token, Span)>> {
    let (mut tokens, mut rest): (Vec<(Token, Span)>, _) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let fault = |message: String| (start..start + first.len_utf8(), message);
        let name = |name: &str| {
            name_fault(name).map_or_else(|| Ok(canonical(name).into_owned()), |message| Err(fault(message)))
        };
        let (token, length) = if rest.starts_with("//") {
            (None, rest.find('\n').unwrap_or(rest.len()))
        } else if let Some(&(spelling, symbol)) = SYMBOLS.iter().find(|(spelling, _)| rest.starts_with(spelling)) {
            (Some(Token::Symbol(symbol)), spelling.len())
        } else if is_word_char(first) {
            let length = rest.find(|c| !is_word_char(c)).unwrap_or(rest.len());
            (Some(Token::Word(name(&rest[..length])?)), length)
        } else {
            let quoted = quoted_length(rest)
                .filter(|_| first == '"')
                .and_then(|length| Some((unquote(&rest[..length])?, length)));
            let (text, length) = quoted.ok_or_else(|| fault(format!("`{first}` has no meaning in a sequent")))?;
            (Some(Token::Quoted(name(&text)?)), length)
        };
        if tokens.len() == MAX_TOKENS {
            return Err(fault(format!("a sequent may have at most {MAX_TOKENS} names and symbols")));
        }
        tokens.extend(token.map(|token| (token, start..start + length)));
        rest = rest[length..].trim_start();
    }
    let end = tokens.last().map_or(0, |(_, span)| span.end);
    tokens.push((Token::End, end..end));
    Ok(tokens)
}

struct SequentParser {
    tokens: Vec<(Token, Span)>,
    at: usize,
    /// How many parentheses are open.
    open: usize,
}

impl SequentParser {
    fn sequent(&mut self) -> Reading<Sequent> {
        let (mut omega, mut sigma) = (Vec::new(), Vec::new());
        let first = self.list()?;
        let second = if self.eat(";") { Some(self.list()?) } else { None };
        let has_semicolon = second.is_some();
        for ((formula, span), is_after) in
            first.into_iter().map(|it| (it, false)).chain(second.into_iter().flatten().map(|it| (it, true)))
        {
            match formula {
                Formula::Omega(formula, _) if !is_after => omega.push(formula),
                Formula::Sigma(state) if is_after || !has_semicolon => sigma.push(state),
                Formula::Unit if is_after || !has_semicolon => {}
                Formula::Delta(_) | Formula::Theta(_) => {
                    return Err((span, "in an initial sequent, `-o` and `-oo` stand only inside `G(…)`".into()));
                }
                _ => return Err((span, "knowledge stands before the `;`, and holdings after it".into())),
            }
        }
        self.expect("|-", "`,` or `|-`")?;
        let goal = as_sigma(self.formula()?)?;
        if self.tokens[self.at].0 != Token::End {
            return Err(self.expected("the end of the sequent"));
        }
        Ok(Sequent {
            omega: omega.into_iter().collect(),
            sigma: sigma.into_iter().collect(),
            goal,
            ..Sequent::default()
        })
    }

    fn list(&mut self) -> Reading<Vec<Spanned>> {
        if matches!(self.tokens[self.at].0, Token::Symbol(";" | "|-")) {
            Ok(Vec::new())
        } else {
            self.chain(",", Self::formula)
        }
    }

    fn chain<T>(&mut self, symbol: &str, item: fn(&mut Self) -> Reading<T>) -> Reading<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(symbol) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn formula(&mut self) -> Reading<Spanned> {
        fold_right(
            self.chain("->", |parser| fold_right(parser.chain("&", Self::contract)?, Omega::And))?,
            Omega::Implies,
        )
    }

    fn contract(&mut self) -> Reading<Spanned> {
        let price = self.tensor()?;
        if !self.eat("-oo") {
            return Ok(price);
        }
        let promise = self.tensor()?;
        let span = price.1.start..promise.1.end;
        Ok((Formula::Theta(Theta { price: as_delta(price)?, promise: as_delta(promise)? }), span))
    }

    fn tensor(&mut self) -> Reading<Spanned> {
        let mut factors = self.chain("*", Self::implication)?;
        let span = factors[0].1.start..factors[factors.len() - 1].1.end;
        factors.retain(|factor| !matches!(factor.0, Formula::Unit));
        let formula = match &factors[..] {
            [] => Formula::Unit,
            [_] if factors[0].1 == span => factors.remove(0).0,
            [(Formula::Delta(_), _), ..] => {
                Formula::Delta(factors.into_iter().map(as_delta).collect::<Reading<Multiset<_>>>()?.flattened())
            }
            _ => Formula::Sigma(factors.into_iter().map(as_sigma).collect::<Reading<Multiset<_>>>()?.flattened()),
        };
        Ok((formula, span))
    }

    fn implication(&mut self) -> Reading<Spanned> {
        let from = self.primary()?;
        if !self.eat("-o") {
            return Ok(from);
        }
        let to = self.primary()?;
        let atom = |(formula, span): &Spanned| {
            let only = if let Formula::Sigma(state) = formula { state.only().cloned() } else { None };
            only.ok_or_else(|| (span.clone(), "each side of `-o` is one `resource@user`".to_owned()))
        };
        Ok((Formula::Delta(Multiset::of(Implication { from: atom(&from)?, to: atom(&to)? })), from.1.start..to.1.end))
    }

    fn primary(&mut self) -> Reading<Spanned> {
        let (token, Span { start, .. }) = self.tokens[self.at].clone();
        let formula = if self.eat("⊤") {
            Formula::Omega(Arc::new(Omega::Top), 1)
        } else if token == Token::Symbol("(") {
            self.parenthesized()?.0
        } else {
            let name = self.name()?;
            self.after_name(name, matches!(token, Token::Word(_)))?
        };
        Ok((formula, start..self.tokens[self.at - 1].1.end))
    }

    fn after_name(&mut self, name: String, may_be_keyword: bool) -> Reading<Formula> {
        if self.eat("@") {
            return Ok(Formula::Sigma(Multiset::of(Holding::new(&name, &self.name()?))));
        }
        let formula =
            match (if may_be_keyword { name.as_str() } else { "" }, self.tokens[self.at].0 == Token::Symbol("(")) {
                ("I", false) => return Ok(Formula::Unit),
                ("T", false) => Omega::Top,
                ("G", true) => match self.parenthesized()? {
                    (Formula::Theta(contract), _) => Omega::Contract(contract),
                    other => Omega::Exchange(as_delta(other)?),
                },
                (_, false) => Omega::Fact(name, Vec::new()),
                (_, true) => {
                    self.at += 1;
                    let users = if self.tokens[self.at].0 == Token::Symbol(")") {
                        Vec::new()
                    } else {
                        self.chain(",", Self::name)?
                    };
                    self.expect(")", "`,` or `)`")?;
                    Omega::Fact(name, users)
                }
            };
        Ok(Formula::Omega(Arc::new(formula), 1))
    }

    fn parenthesized(&mut self) -> Reading<Spanned> {
        if self.open == MAX_PARENTHESES {
            return Err((
                self.tokens[self.at].1.clone(),
                format!("parentheses may nest at most {MAX_PARENTHESES} deep"),
            ));
        }
        (self.at, self.open) = (self.at + 1, self.open + 1);
        let inner = self.formula()?;
        self.open -= 1;
        self.expect(")", "`)`").map(|()| inner)
    }

    fn name(&mut self) -> Reading<String> {
        let (Token::Word(name) | Token::Quoted(name)) = self.tokens[self.at].0.clone() else {
            return Err(self.expected("a name"));
        };
        self.at += 1;
        Ok(name)
    }

    fn eat(&mut self, symbol: &str) -> bool {
        let present = matches!(self.tokens[self.at].0, Token::Symbol(it) if it == symbol);
        self.at += usize::from(present);
        present
    }

    fn expect(&mut self, symbol: &str, what: &str) -> Reading<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(what)) }
    }

    fn expected(&self, what: &str) -> (Span, String) {
        let (token, span) = &self.tokens[self.at];
        let found = match token {
            Token::Symbol(symbol) => format!("`{symbol}`"),
            Token::Word(name) | Token::Quoted(name) => format!("`{name}`"),
            Token::End => "the end of the file".to_owned(),
        };
        (span.clone(), format!("expected {what}, found {found}"))
    }
}

fn fold_right(mut items: Vec<Spanned>, join: fn(Arc<Omega>, Arc<Omega>) -> Omega) -> Reading<Spanned> {
    let mut right = items.remove(items.len() - 1);
    for left in items.into_iter().rev() {
        let span = left.1.start..right.1.end;
        let ((a, left_depth), (b, right_depth)) = (as_omega(left)?, as_omega(right)?);
        let depth = 1 + left_depth.max(right_depth);
        if depth > MAX_DEPTH {
            return Err((span, format!("`&` and `->` may nest at most {MAX_DEPTH} deep")));
        }
        right = (Formula::Omega(Arc::new(join(a, b)), depth), span);
    }
    Ok(right)
}

fn as_omega((formula, span): Spanned) -> Reading<(Arc<Omega>, usize)> {
    match formula {
        Formula::Omega(formula, depth) => Ok((formula, depth)),
        _ => Err((span, "expected knowledge: `T`, a fact, `G(…)`, or those joined by `&` and `->`".into())),
    }
}

fn as_delta((formula, span): Spanned) -> Reading<Delta> {
    match formula {
        Formula::Unit => Ok(Delta::default()),
        Formula::Delta(exchange) => Ok(exchange),
        _ => Err((span, "expected an exchange: `I`, `a@x -o a@y`, or those joined by `*`".into())),
    }
}

fn as_sigma((formula, span): Spanned) -> Reading<Sigma> {
    match formula {
        Formula::Unit => Ok(Sigma::default()),
        Formula::Sigma(state) => Ok(state),
        _ => Err((span, "expected a state: `I`, `resource@user`, or those joined by `*`".into())),
    }
}
