//! Reads rule text into syntax, one rule at a time, and carries on after an error.

use muac_verifier::{MAX_ARITY, MAX_ATOMS, MAX_CHOICES, MAX_GUARDS, MAX_TRANSFERS, Timestamp};

use super::lacking::{self, Lack};
use super::lexer::{Kind, Lexeme, Lexer, unquote};
use super::syntax::{AtomSyntax, Choice, GuardSyntax, Name, Party, Syntax};
use super::time;
use crate::market::tokens::ANY;
use crate::text::{Span, Tally, canonical, name_fault, near_miss};

/// A first line that a later, different syntax would change.
const VERSION_COMMENT: &str = "// muac rules version ";
/// What is left of `$30` between double quotes is `0`, and of `$5` nothing.
const EATEN_AMOUNT: &str =
    "if this was an amount such as `$30`, a shell may have eaten its `$`: put the rule between single quotes";
/// In what the parser expects, this stands for the word that its reader has for a resource.
const NOUN: &str = "{noun}";
/// No SS58 address of an account is shorter.
const ADDRESS_LENGTH: usize = 46;

/// The error is in the tally.
struct Reported;

type Parsed<T> = Result<T, Reported>;

/// Calls `each` with every rule that can be read to its end.
pub(super) fn parse<'a>(text: &'a str, tally: &mut Tally, mut each: impl FnMut(&Syntax<'a>, &mut Tally)) {
    let first_line = text.trim_start().lines().next().unwrap_or_default();
    if let Some(version) = first_line.strip_prefix(VERSION_COMMENT).filter(|version| version.trim() != "1") {
        tally
            .error(0..first_line.len(), format!("these rules are of version {version}, and this muac reads version 1"));
        return;
    }
    let mut lexer = Lexer::at(text, 0);
    let mut parser = Parser { lexeme: lexer.next(), lexer, end: 0, tally };
    let mut rule = Syntax::default();
    while parser.lexeme.kind != Kind::End && !parser.tally.is_full() {
        let (start, errors) = (parser.lexeme.start, parser.tally.errors());
        match parser.rule(&mut rule) {
            Ok(()) => {
                rule.has_errors = parser.tally.errors() > errors;
                each(&rule, parser.tally);
            }
            Err(Reported) => parser.skip_to_next_rule(start),
        }
    }
}

struct Parser<'a, 't> {
    lexer: Lexer<'a>,
    lexeme: Lexeme<'a>,
    /// Where the lexeme before `lexeme` ends.
    end: usize,
    tally: &'t mut Tally,
}

impl<'a> Parser<'a, '_> {
    fn rule(&mut self, rule: &mut Syntax<'a>) -> Parsed<()> {
        rule.heads.clear();
        rule.prices.clear();
        rule.guards.clear();
        let start = self.lexeme.start;
        self.heads(rule)?;
        let comma = self.prices(rule)?;
        let comma = if self.lexeme.is_word("with") { self.guards(rule)? } else { comma };
        if let Some(comma) = comma.filter(|_| !self.at_clause()) {
            self.tally.error(comma, "nothing follows this comma").help("remove it, or go on with the rule");
        }
        rule.limit = self.eat_word("limit").then(|| self.number("limit", 0, u32::MAX)).transpose()?;
        rule.until = self.eat_word("until").then(|| self.instant()).transpose()?;
        rule.by = self.eat_word("by").then(|| self.signer()).transpose()?;
        self.rule_end(rule)?;
        rule.span = start..self.end;
        Ok(())
    }

    fn heads(&mut self, rule: &mut Syntax<'a>) -> Parsed<()> {
        loop {
            if !self.at_atom() {
                return Err(self.expected("`Gives(Me, …)`", &["Gives"]));
            }
            let head = self.atom(rule.heads.len())?;
            if !matches!(head.giver, Party::Me) {
                let note =
                    self.tally.error(head.span.clone(), "before `:-` stands what you give, so the giver must be `Me`");
                note.help(if rule.heads.is_empty() {
                    "the price goes after `:-`"
                } else {
                    "is `:-` missing before it?"
                });
                return Err(Reported);
            }
            rule.heads.push(head);
            if self.eat(Kind::If) {
                return Ok(());
            }
            if self.eat(Kind::Comma) {
                continue;
            }
            // Without a comma, a head on a new line is more likely the next rule than half of a bundle.
            if !self.at_atom() || (self.lexeme.starts_line && self.at_head()) {
                let help =
                    "write `:-` and the price, `:-` alone for a gift, or a comma before the next part of a bundle";
                self.tally.error(self.end - 1..self.end, "expected `:-` after this").help(help);
                return Err(Reported);
            }
        }
    }

    /// Returns the place of a comma after the last price.
    fn prices(&mut self, rule: &mut Syntax<'a>) -> Parsed<Option<Span>> {
        let mut comma = None;
        while self.at_atom() && !self.at_head() {
            let price = self.atom(rule.heads.len() + rule.prices.len())?;
            rule.prices.push(price);
            comma = self.eat(Kind::Comma).then(|| self.end - 1..self.end);
        }
        Ok(comma)
    }

    fn guards(&mut self, rule: &mut Syntax<'a>) -> Parsed<Option<Span>> {
        self.advance();
        self.refuse_lack(lacking::among_guards(self.lexeme, self.lexer))?;
        if !self.at_guard() {
            return Err(self.expected("a guard such as `is_paladin(u)`", &[]));
        }
        let mut comma = None;
        while self.at_guard() {
            let predicate = self.name("a predicate")?;
            if rule.guards.len() == MAX_GUARDS {
                return Err(self.refuse(predicate.span, format!("a rule may have at most {MAX_GUARDS} guards")));
            }
            self.advance();
            let mut arguments = vec![self.party()?];
            while self.eat(Kind::Comma) {
                arguments.push(self.party()?);
                if arguments.len() > MAX_ARITY {
                    return Err(self.refuse(predicate.span, format!("a guard may have at most {MAX_ARITY} arguments")));
                }
            }
            self.expect(Kind::Close, "`,` or `)`")?;
            rule.guards.push(GuardSyntax { span: predicate.span.start..self.end, predicate, arguments });
            comma = self.eat(Kind::Comma).then(|| self.end - 1..self.end);
            self.refuse_lack(lacking::among_guards(self.lexeme, self.lexer))?;
        }
        Ok(comma)
    }

    fn rule_end(&mut self, rule: &Syntax<'a>) -> Parsed<()> {
        if self.eat(Kind::Dot) || self.lexeme.kind == Kind::End || (self.lexeme.starts_line && self.at_head()) {
            return Ok(());
        }
        self.refuse_lack(lacking::among_guards(self.lexeme, self.lexer))?;
        let (message, help) = if self.at_head() {
            (
                "`Gives(Me, …)` can't be a price: you never pay your own",
                "if it starts the next rule, put it on a new line or after a `.`",
            )
        } else if self.at_atom() || self.at_clause() || self.lexeme.is_word("with") {
            ("this is out of order", "after `:-` come the prices, then `with`, `limit`, `until` and `by`, once each")
        } else if self.at_guard() && rule.guards.is_empty() {
            ("expected `Gives` or `with`", "guards stand after `with`")
        } else {
            let expected = "a price, `with`, `limit`, `until` or the next rule";
            return Err(self.expected(expected, &["Gives", "with", "limit", "until"]));
        };
        self.tally.error(self.lexeme.span(), message).help(help);
        Err(Reported)
    }

    fn atom(&mut self, earlier_atoms: usize) -> Parsed<AtomSyntax<'a>> {
        if let Some(atom) = self.plain_atom().filter(|_| earlier_atoms < MAX_ATOMS) {
            (self.lexer, self.end) = (self.lexer.moved_to(atom.span.end), atom.span.end);
            self.lexeme = self.lexer.next();
            return Ok(atom);
        }
        let keyword = self.advance();
        if keyword.text != "Gives" {
            self.tally
                .error(keyword.span(), format!("expected `Gives`, found `{}`", keyword.text))
                .suggest(Some("Gives"));
        }
        if earlier_atoms == MAX_ATOMS {
            return Err(self.refuse(keyword.span(), format!("a rule may have at most {MAX_ATOMS} `Gives` atoms")));
        }
        self.expect(Kind::Open, "`(`")?;
        let giver = self.party()?;
        self.expect(Kind::Comma, "`,` and the {noun}")?;
        self.refuse_lack(lacking::among_choices(self.lexeme, self.lexer))?;
        let (has_count, start) = (is_number(self.lexeme), self.lexeme.start);
        if has_count && { self.lexer }.next().kind == Kind::Comma {
            return Err(self.no_resource("a {noun}"));
        }
        if has_count && self.lexeme.text.contains('.') && { self.lexer }.next().kind == Kind::Word {
            let note = self.tally.error(
                self.lexeme.span(),
                format!(
                    "expected a count, which is a whole number from 1 to {MAX_TRANSFERS}, found `{}`",
                    self.lexeme.text
                ),
            );
            note.help(format!("for an amount of money, write `${}`", self.lexeme.text));
            return Err(Reported);
        }
        let count = if has_count { self.number("count", 1, MAX_TRANSFERS as u32)? as u16 } else { 1 };
        let resource = self.choice("a {noun}")?;
        if has_count && matches!(resource, Choice::Amount(_)) {
            let note = self.tally.error(start..self.end, "an amount takes no count, since a payment is one transfer");
            note.help("write the whole amount, and put a count before a card");
            return Err(Reported);
        }
        let further = self.further_choices()?;
        if self.lexeme.kind != Kind::Comma {
            self.refuse_lack(lacking::among_choices(self.lexeme, self.lexer))?;
        }
        if self.lexeme.kind == Kind::Word && { self.lexer }.next().kind != Kind::Close {
            let note =
                self.tally.error(self.lexeme.span(), format!("expected `,` or `|`, found `{}`", self.lexeme.text));
            note.help("a name with a space stands between double quotes, and an amount is written as `$5`");
            return Err(Reported);
        }
        self.expect(Kind::Comma, "`,` and the receiver, as in `Gives(giver, {noun}, receiver)`")?;
        let receiver = self.party()?;
        self.expect(Kind::Close, "`)`, since `Gives` takes a giver, a {noun} and a receiver")?;
        let atom = AtomSyntax { giver, count, resource, further, receiver, span: keyword.start..self.end };
        self.refuse_lack(lacking::of_atom(&atom))?;
        Ok(atom)
    }

    fn further_choices(&mut self) -> Parsed<Vec<Choice<'a>>> {
        let mut further = Vec::new();
        while self.eat(Kind::Bar) {
            if is_number(self.lexeme)
                && matches!({ self.lexer }.next().kind, Kind::Word | Kind::Quoted | Kind::Token | Kind::Amount)
            {
                let note = self.tally.error(self.lexeme.span(), "a choice can't have a count of its own");
                note.help("the count before the first choice holds for all of them; for another, write a second rule");
                return Err(Reported);
            }
            if further.len() + 1 == MAX_CHOICES {
                return Err(self.refuse(self.lexeme.span(), format!("an atom may have at most {MAX_CHOICES} choices")));
            }
            further.push(self.choice("a {noun} after `|`")?);
        }
        Ok(further)
    }

    fn choice(&mut self, what: &str) -> Parsed<Choice<'a>> {
        if !matches!(self.lexer.rest(), [b',', ..] | [b' ', b'|', ..]) {
            self.refuse_lack(lacking::among_choices(self.lexeme, self.lexer))?;
        }
        match self.lexeme.kind {
            Kind::Token => {
                let lexeme = self.advance();
                Ok(Choice::Token(Name { text: canonical(lexeme.text), span: lexeme.span() }))
            }
            Kind::Word
                if self.lexeme.text == "any" && !matches!({ self.lexer }.next().kind, Kind::Comma | Kind::Bar) =>
            {
                self.set()
            }
            Kind::Amount => {
                let lexeme = self.advance();
                Ok(Choice::Amount(Name { text: lexeme.text.into(), span: lexeme.span() }))
            }
            Kind::Comma | Kind::Dot | Kind::Bar => Err(self.no_resource(what)),
            _ if is_number(self.lexeme) => Err(self.no_resource(what)),
            _ => self.name(what).map(Choice::Card),
        }
    }

    /// At `any`, which is the name of a card only where nothing follows it.
    fn set(&mut self) -> Parsed<Choice<'a>> {
        let start = self.advance().start;
        if self.lexeme.kind != Kind::Word {
            return Err(self.expected("the name of a set or a collection after `any`, which is one word", &[]));
        }
        if is_number(self.lexeme) && { self.lexer }.next().kind == Kind::Word {
            let note = self.tally.error(self.lexeme.span(), "a count stands before `any`");
            note.help(format!("write `{} any {}`", self.lexeme.text, { self.lexer }.next().text));
            return Err(Reported);
        }
        let name = self.any_name("a set")?;
        Ok(Choice::Set(Name { text: [ANY, &name.text].concat().into(), span: start..name.span.end }))
    }

    fn refuse_lack(&mut self, lack: Option<Lack>) -> Parsed<()> {
        let Some(Lack { span, message, help }) = lack else { return Ok(()) };
        self.tally.error(span, message).help(help);
        Err(Reported)
    }

    #[cold]
    fn no_resource(&mut self, what: &str) -> Reported {
        let what = what.replace(NOUN, self.tally.noun);
        let found = &self.lexeme.text[..self.lexeme.text.floor_char_boundary(60)];
        self.tally.error(self.lexeme.span(), format!("expected {what}, found `{found}`")).help(EATEN_AMOUNT);
        Reported
    }

    fn signer(&mut self) -> Parsed<Party<'a>> {
        if self.lexeme.kind == Kind::At { self.party() } else { Err(self.expected("`@name` after `by`", &[])) }
    }

    /// An atom as nearly all are written, read without lexemes. Whatever is at all unusual is left to [`Self::atom`].
    #[inline]
    fn plain_atom(&self) -> Option<AtomSyntax<'a>> {
        let mut ahead = Some(self.lexer).filter(|_| self.lexeme.text == "Gives")?;
        let mut name = |before: &[u8]| {
            let (text, start) = ahead.plain_word_after(before).filter(|(text, _)| text.len() < ADDRESS_LENGTH)?;
            Some(Name { text: text.into(), span: start..start + text.len() })
        };
        let party = |name: Name<'a>| match name.text.as_bytes() {
            b"Me" => Some(Party::Me),
            [b'm' | b'M', _] => None,
            _ => Some(Party::Variable(name)),
        };
        let (giver, resource, receiver) = (party(name(b"(")?)?, name(b", ")?, name(b", ")?);
        let span = self.lexeme.start..receiver.span.end + 1;
        let atom = AtomSyntax {
            giver,
            count: 1,
            resource: Choice::Card(resource),
            further: Vec::new(),
            receiver: party(receiver)?,
            span,
        };
        (ahead.rest().first() == Some(&b')')).then_some(atom)
    }

    fn party(&mut self) -> Parsed<Party<'a>> {
        if self.eat(Kind::At) {
            return self.any_name("a user's name or address after `@`").map(Party::Account);
        }
        if self.lexeme.kind != Kind::Word || is_number(self.lexeme) {
            return Err(self.expected("`Me`, a variable or `@name`", &[]));
        }
        if self.lexeme.text.len() >= ADDRESS_LENGTH && self.lexeme.text.bytes().all(|byte| byte.is_ascii_alphanumeric())
        {
            let note = self
                .tally
                .error(self.lexeme.span(), "without `@`, this address would be a variable, which stands for anyone");
            note.suggest(Some(&format!("@{}", self.lexeme.text)));
        }
        if !self.lexeme.text.eq_ignore_ascii_case("me") {
            return self.name("a variable").map(Party::Variable);
        }
        let me = self.advance();
        if me.text != "Me" {
            self.tally
                .error(me.span(), format!("`{}` would be a variable, which stands for anyone", me.text))
                .suggest(Some("Me"));
        }
        Ok(Party::Me)
    }

    fn name(&mut self, what: &str) -> Parsed<Name<'a>> {
        if is_number(self.lexeme) { Err(self.expected(what, &[])) } else { self.any_name(what) }
    }

    fn any_name(&mut self, what: &str) -> Parsed<Name<'a>> {
        let span = self.lexeme.span();
        let text = match self.lexeme.kind {
            Kind::Word => canonical(self.lexeme.text),
            Kind::Quoted => match unquote(self.lexeme.text) {
                Some(text) => canonical(&text).into_owned().into(),
                None => return Err(self.refuse(span, r#"the escapes in a name are \", \\ and \u{…}"#.into())),
            },
            _ => return Err(self.expected(what, &[])),
        };
        if let Some(fault) = name_fault(&text) {
            return Err(self.refuse(span, fault));
        }
        self.advance();
        Ok(Name { text, span })
    }

    fn number(&mut self, what: &str, least: u32, most: u32) -> Parsed<u32> {
        let digits = Some(self.lexeme.text).filter(|text| text.bytes().all(|byte| byte.is_ascii_digit()));
        match digits.and_then(|digits| digits.parse().ok()).filter(|number| (least..=most).contains(number)) {
            Some(number) => {
                self.advance();
                Ok(number)
            }
            None => Err(self.expected(&format!("a {what}, which is a whole number from {least} to {most}"), &[])),
        }
    }

    fn instant(&mut self) -> Parsed<(Timestamp, &'a str)> {
        if self.lexeme.kind != Kind::Word {
            return Err(self.expected("a day such as 2027-01-31", &[]));
        }
        self.lexeme = self.lexer.extend_to_instant(self.lexeme);
        let written = self.advance();
        time::parse(written.text).map(|time| (time, written.text)).map_err(|fault| self.refuse(written.span(), fault))
    }

    /// At `Gives`, or at a slip for it that [`Self::atom`] will report.
    #[inline]
    fn at_atom(&self) -> bool {
        let Lexeme { kind, text, .. } = self.lexeme;
        let is_slip = || text.eq_ignore_ascii_case("gives") || text.eq_ignore_ascii_case("give");
        kind == Kind::Word && (text == "Gives" || (is_slip() && self.before_parenthesis()))
    }

    fn at_head(&self) -> bool {
        let mut ahead = self.lexer;
        self.at_atom()
            && match ahead.rest() {
                // The two usual cases need no lexemes.
                [b'(', b'M', b'e', b',', ..] => true,
                [b'(', b'n'..=b'z', ..] => false,
                _ => ahead.next().kind == Kind::Open && ahead.next().text.eq_ignore_ascii_case("me"),
            }
    }

    fn at_guard(&self) -> bool {
        matches!(self.lexeme.kind, Kind::Word | Kind::Quoted) && !self.at_atom() && self.before_parenthesis()
    }

    fn at_clause(&self) -> bool {
        self.lexeme.is_word("limit") || self.lexeme.is_word("until") || self.lexeme.is_word("by")
    }

    fn before_parenthesis(&self) -> bool {
        { self.lexer }.next().kind == Kind::Open
    }

    #[inline]
    fn advance(&mut self) -> Lexeme<'a> {
        self.end = self.lexeme.span().end;
        std::mem::replace(&mut self.lexeme, self.lexer.next())
    }

    #[inline]
    fn eat(&mut self, kind: Kind) -> bool {
        let present = self.lexeme.kind == kind;
        if present {
            self.advance();
        }
        present
    }

    #[inline]
    fn eat_word(&mut self, word: &str) -> bool {
        self.lexeme.is_word(word) && self.eat(Kind::Word)
    }

    #[inline]
    fn expect(&mut self, kind: Kind, what: &str) -> Parsed<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.expected(what, &[])) }
    }

    #[cold]
    fn expected(&mut self, what: &str, keywords: &[&str]) -> Reported {
        let text = &self.lexeme.text[..self.lexeme.text.floor_char_boundary(60)];
        let (span, found) = match (self.lexeme.kind, text.chars().next()) {
            (Kind::End, _) => (self.end..self.end, "the end of the rules".to_owned()),
            (Kind::Stray, Some(c)) if !c.is_ascii() => (self.lexeme.span(), format!("`{c}` (U+{:04X})", u32::from(c))),
            _ => (self.lexeme.span(), format!("`{text}`")),
        };
        let noun = self.tally.noun;
        let note = self.tally.error(span, format!("expected {}, found {found}", what.replace(NOUN, noun)));
        match text {
            "#" if self.lexeme.start == self.end => {
                note.help("a token is written as in `apes#17`, and a comment starts with `//`")
            }
            "#" | "%" => note.help("a comment starts with `//`"),
            "|" => note.help(format!("`|` stands between {noun}s, as in `Gives(Me, pin | cap, u)`")),
            "-" => note.help("a name with `-` or a space stands between double quotes"),
            _ => note.suggest(near_miss(text, keywords.iter().copied())),
        }
        Reported
    }

    fn refuse(&mut self, span: Span, message: String) -> Reported {
        self.tally.error(span, message);
        Reported
    }

    fn skip_to_next_rule(&mut self, failed_start: usize) {
        while self.lexeme.kind != Kind::End
            && !(self.lexeme.start > failed_start && self.lexeme.starts_line && self.at_head())
        {
            self.advance();
        }
    }
}

fn is_number(lexeme: Lexeme<'_>) -> bool {
    lexeme.kind == Kind::Word && lexeme.text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'-' | b'+' | b'.'))
}
