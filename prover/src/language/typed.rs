//! Rules as a player types them: with a card's title for its name, and with `5 UNIT` for `$5`.

use super::lexer::{Kind, Lexer, unquote};
use super::mentions::split_token;
use super::print::quoted;
use crate::Market;
use crate::text::{Span, canonical};

impl Market {
    /// The text with each title and each amount written as the language has it. Text that is valid stays as it is.
    ///
    /// `card_titled` gives the name of the one card or token that has a title.
    pub fn respell(&self, text: &str, card_titled: impl Fn(&str) -> Option<String>) -> String {
        let (mut respelled, mut copied) = (String::new(), 0);
        for span in choices(text) {
            if let Some(choice) = self.respell_choice(&text[span.clone()], &card_titled) {
                respelled += &text[copied..span.start];
                respelled += &choice;
                copied = span.end;
            }
        }
        respelled + &text[copied..]
    }

    /// `None` where it is right as it is, or can't be understood.
    fn respell_choice(&self, choice: &str, card_titled: &impl Fn(&str) -> Option<String>) -> Option<String> {
        let after_digits = choice.trim_start_matches(|c: char| c.is_ascii_digit());
        let card = if after_digits.starts_with(char::is_whitespace) { after_digits.trim_start() } else { choice };
        let count = &choice[..choice.len() - card.len()];
        let is_quoted = card.len() > 1 && card.starts_with('"') && card.ends_with('"');
        let name = canonical(&if is_quoted { unquote(card)? } else { card.to_owned() }).into_owned();
        let is_amount = card.starts_with('$');
        let collection = split_token(&name).and_then(|(collection, _)| self.collection(collection));
        if !is_quoted && (collection.is_some() || self.token_or_set(&name).is_some()) {
            return None;
        }
        if self.card(&name).is_some() && !is_amount && !name.bytes().all(|byte| byte.is_ascii_digit()) {
            return Some(format!("{count}{}", quoted(&name))).filter(|_| !is_quoted);
        }
        if let Some(number) = self.number_before_symbol(choice) {
            return Some(format!("${number}"));
        }
        if is_amount || after_digits.is_empty() {
            return None;
        }
        let spelled =
            |name: String| self.resource(&name).map_or_else(|| quoted(&name), |it| self.spelled(it)).into_owned();
        match card_titled(&name) {
            Some(name) => Some(format!("{count}{}", spelled(name))),
            // A title may start with a number.
            None => card_titled(choice).map(spelled),
        }
    }

    /// The `5` of `5 UNIT`.
    fn number_before_symbol<'t>(&self, choice: &'t str) -> Option<&'t str> {
        let symbol = self.currency().symbol();
        let (number, ending) = choice.split_at_checked(choice.len().checked_sub(symbol.len())?)?;
        let number = number.trim_start_matches('$').trim_end();
        let is_number = !number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        (is_number && !symbol.is_empty() && ending.eq_ignore_ascii_case(symbol)).then_some(number)
    }
}

/// The places of all that stands between an atom's first comma and its second, cut at each `|`.
fn choices(text: &str) -> Vec<Span> {
    let (mut lexer, mut spans) = (Lexer::at(text, 0), Vec::new());
    let (mut commas_in_atom, mut choice) = (None, None::<Span>);
    loop {
        let lexeme = lexer.next();
        match (lexeme.kind, commas_in_atom) {
            (Kind::End, _) => return spans,
            (Kind::Word, _) if lexeme.text == "Gives" => (commas_in_atom, choice) = (Some(0), None),
            (Kind::Comma, Some(commas)) => {
                spans.extend(choice.take());
                commas_in_atom = Some(commas + 1);
            }
            (Kind::Bar, _) => spans.extend(choice.take()),
            (_, Some(1)) => choice = Some(choice.map_or(lexeme.start, |it| it.start)..lexeme.span().end),
            _ => {}
        }
    }
}
