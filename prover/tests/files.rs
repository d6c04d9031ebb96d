//! Files as they come: TOML in its spellings, encodings, files of another kind, and files with endless faults.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod support;

use muac_prover::calculus::Sequent;
use muac_prover::text::{Problems, Source};
use muac_prover::{Market, Vocabulary, format_market, format_rules};
use muac_reference::strategy::seeded;
use proptest::prelude::*;
use support::{CARD_GAME, NOW, market};

const RULE: &str = "Gives(Me, pin, u) :- Gives(u, mug, Me)\n";

fn market_errors(text: &str) -> String {
    Market::check(&Source::new("m", text), NOW).unwrap_err().to_string()
}

fn check_rules(source: &Source) -> Result<Problems, Problems> {
    Market::default().parse_choice_rules(source, None, Vocabulary::Open, NOW).map(|(_, warnings)| warnings)
}

#[test]
fn errors_in_a_market_point_into_the_file() {
    let cases = [
        ("[users.a]\nrules = '''\nGives(Me, x, u) :-\n  Gives(v, y, me)'''\nholds = { x = 1, y = 1 }", "m:4:15: `me`"),
        (
            "users.a.rules = \"Gives(Me, \\\"\\u00e9\\\", u) :-\\n Gives(v, y, me)\"\nusers.a.holds = { é = 1, y = 1 }",
            "m:1:60: `me`",
        ),
        ("[users.a]\nhold = { gem = 1, ore = 2 }", "m:2:1: unknown key `hold` (did you mean `holds`?)"),
        ("[user.a]\nholds = {}", "m:1:2: unknown key `user` (did you mean `users`?)"),
        ("users.a.holds.gem = -1", "m:1:21: a count is a whole number"),
        ("users.a.holds.gem = 1.0", "a count is a whole number"),
        ("users.a.holds.gem = '1'", "a count is a whole number"),
        ("users.a.holds.gem = 1_000_000_001", "from 0 to 1000000000"),
        ("users.a.holds = { gem = 0, gem = 1 }", "`gem` is defined twice"),
        ("[users.a]\n[users.a]", "m:2:8: `a` is defined twice"),
        ("[users.\"o'b\"]\n[users.\"o’b\"]", "is defined twice"),
        ("[users.a]\nrules = ''\nrules = ''", "`rules` is defined twice"),
        ("users.a.rules = ['x']", "expected the rules as one string"),
        ("users.a.rules = ÙØ'", "m:1:17: missing opening quote"),
        ("[[users]]", "single brackets"),
        ("context.friend = [['a', 'b'], 'c']", "m:1:31: the first fact of `friend` has 2 users"),
        ("context.friend = [['a', 1]]", "expected a user's name"),
        ("context.friend = [[]]", "1 to 8 users"),
        ("context.friend = 'a'", "expected a list of users"),
        ("context.guild = [“a”]", "the straight ones"),
        ("users.\"\\u001b[2J\".holds = {}", "control character"),
        ("version = '1'", "expected a number such as 1, found a string"),
        ("version = 2\nnovelty = 1", "version 1 only"),
    ];
    for (text, expected) in cases {
        let errors = market_errors(text);
        assert!(errors.contains(expected) && !errors.contains(['\n', '\u{1b}']), "{text}\n{errors}");
    }
    assert!(market_errors(&format!("context.a = {}", "[".repeat(100_000))).contains("nested too deeply"));
}

#[test]
fn every_toml_spelling_of_a_market_is_the_same_market() {
    let spellings = [
        "[users.a.holds]\ngem = 0x10\n[users.b]\n[context]\np = [['a'],\n # none\n]",
        "context = { p = [\"a\"] }\nusers = { a = { holds.gem = 1_6 }, b = {} }",
        "[users]\n'b'.rules = \"\"\n\"\\u0061\".holds = { gem = +16 }\n[context]\np = ['a', 'a']",
    ];
    for text in spellings {
        assert_eq!(
            market(text).to_toml(),
            "version = 1\n\n[context]\np = [\"a\"]\n\n[users.a]\nholds = { gem = 16 }\n\n[users.b]\nholds = {}\n"
        );
    }
    assert_eq!(market("").to_toml(), "version = 1\n");
}

#[test]
fn files_as_people_save_them() {
    let clean = "[users.zoë]\nholds = { \"épée\" = 1 }\nrules = '''\nGives(Me, épée, u) :- Gives(u’, épée, Me)\n'''\n";
    let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| {
        format!("{mark}{clean}").encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let windows = clean.chars().map(|c| if c == '’' { 0x92 } else { c as u8 }).collect();
    let variants = [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into_bytes(),
        clean.replace(' ', "\u{a0}").replace('\n', "\r").into_bytes(),
        clean.replace(' ', "\t").replacen('é', "e\u{301}", 3).into_bytes(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        windows,
    ];
    for bytes in variants {
        assert_eq!(Market::parse(&Source::decode("m", bytes).unwrap()).unwrap().to_toml(), market(clean).to_toml());
    }
    let refusal = |bytes: &[u8]| Source::decode("m", bytes.to_vec()).unwrap_err().to_string();
    assert!(
        refusal(b"# caf\xc3\xa9\n# caf\xe9").contains("mixes UTF-8 with another encoding, which first shows on line 2")
    );
    assert!(refusal(b"# \x81").contains("nor Windows-1252"));
    assert!(refusal(b"\xff\xfe#\0x").contains("UTF-16LE"));
}

#[test]
fn text_goes_back_in_the_encoding_that_its_file_marks() {
    let (messy, neat) = ("// Привет\nGives(Me,pin,u):-", "// Привет\nGives(Me, pin, u) :-\n");
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for encode in encodings {
        let source = Source::decode("rules", encode(messy)).unwrap();
        assert_eq!(source.guessed_encoding(), None);
        assert_eq!(source.encode(&format_rules(&source).unwrap()).unwrap(), encode(neat));
    }
}

#[test]
fn nothing_is_written_back_on_a_guess() {
    let cyrillic = Source::decode("rules", include_bytes!("faults/cyrillic.muac").into()).unwrap();
    let unmarked = Source::decode("rules", RULE.encode_utf16().flat_map(u16::to_le_bytes).collect()).unwrap();
    for (source, encoding) in [(&cyrillic, "windows-1252"), (&unmarked, "UTF-16LE")] {
        assert_eq!(source.guessed_encoding(), Some(encoding));
        assert!(source.encode(RULE).unwrap_err().to_string().contains("could only be guessed"));
    }
    assert!(check_rules(&cyrillic).unwrap().to_string().starts_with("rules:1:4: this file isn't in UTF-8"));
}

#[test]
fn the_last_second_of_9999_and_minus_zero_are_read() {
    let far = include_str!("faults/far-date.muac");
    let (rules, _) = Market::default().parse_rules(&Source::new("rules", far), None, Vocabulary::Open, NOW).unwrap();
    assert_eq!(rules[0].until, Some(253_402_300_799_000));
    let zero = market(include_str!("faults/minus-zero.toml"));
    assert_eq!(zero.holding(zero.user("ann").unwrap(), zero.resource("pin").unwrap()), 0);
}

#[test]
fn an_inline_table_takes_no_more_keys() {
    let errors = market_errors(include_str!("faults/extended-inline-table.toml"));
    assert!(errors.starts_with("m:3:1: `holds` was written between braces"), "{errors}");
}

/// Ways to write to the path `users.USER.holds.CARD`, or to a part of it: how many keys stand in a header, how many
/// follow it, and after which of those a brace opens.
fn statements() -> impl Strategy<Value = Vec<(bool, bool, usize, usize, [bool; 3])>> {
    proptest::collection::vec((any::<bool>(), any::<bool>(), 0..=3_usize, 1..=4_usize, any::<[bool; 3]>()), 1..5)
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn tables_may_be_written_again_just_where_the_toml_crate_allows_it(statements in statements()) {
        let (mut text, mut header) = (String::new(), 0);
        for (is_ben, is_mug, in_header, length, braces) in statements {
            let path = ["users", if is_ben { "ben" } else { "ann" }, "holds", if is_mug { "mug" } else { "pin" }];
            if in_header > 0 && braces[0] == braces[1] {
                header = in_header;
                text += &format!("[{}]\n", path[..header].join("."));
            }
            let innermost = if length == 4 { " = 1" } else { " = {}" };
            let nest = |inner: String, at: usize| match at + 1 == length {
                true => format!("{}{inner}", path[at]),
                false if braces[at] => format!("{} = {{ {inner} }}", path[at]),
                false => format!("{}.{inner}", path[at]),
            };
            if length > header {
                text += &((header..length).rev().fold(innermost.to_owned(), nest) + "\n");
            }
        }
        let ours = Market::parse(&Source::new("m", &text)).map(drop);
        prop_assert_eq!(ours.is_ok(), toml::de::DeTable::parse(&text).is_ok(), "{}\n{:?}", text, ours);
    }
}

#[test]
fn a_file_of_another_kind_gets_one_error() {
    let files = [
        (RULE.repeat(60), "looks like a rules file"),
        (CARD_GAME.to_owned(), "looks like a market file"),
        (include_str!("faults/doubling-31.muacl").to_owned(), "looks like a sequent"),
        (format!("{{\n{}}}", "  \"a\": 1,\n".repeat(60)), "looks like JSON"),
        ("<!DOCTYPE html>\n<p>Gives</p>\n".repeat(60), "looks like HTML"),
        ("player,card,count\nann,pin,1\n".repeat(60), "doesn't look like"),
        ("#! REQUIRE-COLONS\n(ann) PIN : MUG JUG\n".repeat(60), "doesn't look like"),
        ("Dear reader,\nthis is a letter.\n".repeat(60), "doesn't look like"),
        ("[package]\nname = 'x'\n[dependencies]\n[features]\n".to_owned(), "doesn't look like"),
    ];
    for (position, (text, expected)) in files.into_iter().enumerate() {
        let source = Source::new("file", text);
        let as_rules = [check_rules(&source).err(), format_rules(&source).err()];
        let as_market = [Market::parse(&source).err(), format_market(&source).err()];
        let as_sequent = [Sequent::parse(&source).err(), None].map(|it| it.filter(|_| position < 5));
        for (kind, outcomes) in [as_rules, as_market, as_sequent].into_iter().enumerate() {
            assert_eq!(outcomes[0].is_none(), kind == position || (kind == 2 && position >= 5));
            for problems in outcomes.into_iter().flatten() {
                assert!(problems.list.len() == 1 && problems.list[0].message.contains(expected), "{problems}");
            }
        }
    }
}

#[test]
fn only_so_many_problems_are_kept() {
    let repeated = RULE.repeat(5001);
    let in_market = format!("[users.a]\nholds = {{ pin = 1, mug = 1 }}\nrules = '''\n{repeated}'''");
    let in_market = Market::check(&Source::new("file", in_market), NOW).unwrap().1;
    for (warnings, first_line) in [(check_rules(&Source::new("file", repeated)).unwrap(), 2), (in_market, 5)] {
        assert_eq!((warnings.list.len(), warnings.omitted), (1000, 4000));
        assert!(warnings.list.iter().zip(first_line..).all(|(it, line)| (it.line, it.column) == (line, 1)));
        assert!(warnings.to_string().ends_with("warnings not shown: 4000"));
    }
    let unknown = Source::new("file", format!("Gives(Me, {}x, u) :-", "x | ".repeat(2000)));
    assert_eq!(Market::default().parse_rules_with_names(&unknown, None, NOW).unwrap_err().list.len(), 50);
}

#[test]
fn slips_that_check_refuses_are_warnings_where_the_market_is_to_be_used() {
    let source = Source::new(
        "m",
        "users.a = { holds.spell_book = 1, rules = 'Gives(Me, spell_book, u) :- Gives(u, spel_book, Me)' }",
    );
    assert!(Market::check(&source, NOW).is_err());
    let (market, warnings) = Market::parse_with_warnings(&source, NOW).unwrap();
    assert_eq!((market.to_toml(), warnings.list.len()), (Market::parse(&source).unwrap().to_toml(), 1));
}
