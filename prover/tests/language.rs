//! Rule text and market files: what they mean, and what is said of their faults.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod support;

use muac_prover::text::{Problems, Severity, Source};
use muac_prover::{Market, Vocabulary, format_market, format_rules};
use support::{CARD_GAME, Case, NOW, cases, market};

/// The rules as printed, and their warnings, against the card game's names.
fn read(text: &str) -> Result<(Vec<String>, Problems), Problems> {
    let mut market = market(CARD_GAME);
    let (rules, warnings) =
        market.parse_rules(&Source::new("rules", text), market.user("alice"), Vocabulary::Expected, NOW)?;
    Ok((rules.iter().map(|rule| market.rule_text(rule)).collect(), warnings))
}

fn market_errors(text: &str) -> String {
    Market::check(&Source::new("m", text), NOW).unwrap_err().to_string()
}

#[test]
fn commas_dots_and_primes_are_a_matter_of_taste() {
    let plain = [
        "Gives(Me, 2 spell_book, u) :- Gives(v, light_weapon, Me), Gives(u, heavy_weapon, v) with is_paladin(v) limit 3",
        "Gives(Me, spell_book, @bob) :-",
    ];
    let terse = "Gives(Me,2 spell_book,a):-Gives(a’,light_weapon,Me)Gives(a,heavy_weapon,a′)with is_paladin(a')limit 3.Gives(Me,spell_book,@bob):-.";
    let airy = "// muac rules version 1\n\tGives ( Me , 2\u{a0}spell_book , u ) // one\r\n:-\r\nGives(v, light_weapon, Me),\nGives(u, heavy_weapon, v),\n\
                with is_paladin(v), limit 3\nGives(Me, \"spell_book\", @bob) :-";
    for text in [terse, airy, &plain.join("\n")] {
        assert_eq!(read(text).map(|(rules, _)| rules), Ok(plain.map(String::from).to_vec()));
    }
}

#[test]
fn until_takes_days_and_instants() {
    let printed = |until: &str| {
        read(&format!("Gives(Me, spell_book, @bob) :- until {until}.")).unwrap().0[0]
            .rsplit(' ')
            .next()
            .unwrap()
            .to_owned()
    };
    assert_eq!(printed("2028-02-29"), "2028-02-29");
    assert_eq!(printed("9999-12-31"), "9999-12-31");
    assert_eq!(printed("2027-01-31T23:59:59.999Z"), "2027-01-31");
    assert_eq!(printed("2027-02-01T00:30:00.5+01:00"), "2027-01-31T23:30:00.5Z");
}

#[test]
fn errors_say_where_and_what() {
    let (head, price) = ("Gives(Me, spell_book, u)", "Gives(v, light_weapon, Me)");
    let many = |item: &dyn Fn(usize) -> String, count| (0..count).map(item).collect::<String>();
    let cases = [
        (
            format!("gives(Me, spell_book, u) :- {price}"),
            "1:1: expected `Gives`, found `gives` (did you mean `Gives`?)",
        ),
        (
            format!("{head} :- Gives(v, light_weapon, me)"),
            "1:52: `me` would be a variable, which stands for anyone (did you mean `Me`?)",
        ),
        (
            format!("{head} :- Gives(v, ligth_weapon, Me)"),
            "1:38: unknown resource `ligth_weapon` (did you mean `light_weapon`?)",
        ),
        (format!("{head} :- {price} with is_paldin(u)"), "unknown predicate `is_paldin` (did you mean `is_paladin`?)"),
        (format!("{head} :- {price} with is_paladin(u, v)"), "`is_paladin` takes 1 argument, and here it has 2"),
        (format!("{head} :- Gives(Me, light_weapon, u)"), "1:29: `Gives(Me, …)` can't be a price"),
        (format!("{head} :-\n  Gives(Me, light_weapon, u)"), "2:28: expected `:-` after this"),
        (format!("{head}\n{head} :- {price}"), "1:24: expected `:-` after this"),
        (format!("{head} {price}"), "the giver must be `Me`"),
        (format!("{head} :- {price},\n{head} :- {price}"), "1:55: nothing follows this comma"),
        (format!("{head} :- {price} is_paladin(u)"), "guards stand after `with`"),
        (format!("{head} :- {price} wiht is_paladin(u)"), "did you mean `with`?"),
        (format!("{head} :- until 2030-01-01 limit 2"), "out of order"),
        (format!("{head} :- Gives(v, light_weapon)"), "expected `,` and the receiver"),
        (format!("{head} :- Gives(v, -1 light_weapon, Me)"), "a whole number from 1 to 256, found `-1`"),
        (format!("{head} :- Gives(v, 1.5 light_weapon, Me)"), "found `1.5`"),
        (format!("{head} :- Gives(v, 0 light_weapon, Me)"), "found `0`"),
        (format!("{head} :- {price} limit 1,000"), "found `,`"),
        (format!("{head} :- {price} limit 4294967296"), "a whole number from 0 to 4294967295"),
        (format!("{head} :- until 01/02/2027"), "year-month-day"),
        (format!("{head} :- until 2027-02-30"), "not a day of the calendar"),
        (format!("{head} :- until 2027-01-31T12:00:00"), "time zone"),
        (format!("{head} :- \u{200b}{price}"), "(U+200B)"),
        (format!("# note\n{head} :- {price}"), "a comment starts with `//`"),
        (
            format!("{head} :- Gives(5FHneW46xGXgs5mUiveU4sbTyGBzmstUspZC92UhjJM694ty, light_weapon, Me)"),
            "did you mean `@5FHne",
        ),
        (format!("{head} :- Gives(v, 2light_weapon, Me)"), "did you mean `2 light_weapon`?"),
        ("// muac rules version 2".into(), "reads version 1"),
        (format!("Gives(Me, {}, u) :-", "x".repeat(129)), "the limit is 128"),
        (format!("{head} :- {}", price.repeat(32)), "at most 32 `Gives` atoms"),
        (format!("{head} :- with {}", "is_paladin(u)".repeat(17)), "at most 16 guards"),
        (format!("{head} :- {}", many(&|n| format!("Gives(a{n}, light_weapon, b{n})"), 16)), "at most 32 variables"),
        (format!("{head} :- {}", many(&|n| format!("Gives(@a{n}, light_weapon, Me)"), 17)), "at most 16 accounts"),
        (format!("{head} :- {}", "Gives(v, 200 light_weapon, Me)".repeat(2)), "at most 256 transfers"),
    ];
    for (text, expected) in cases {
        let errors = read(&text).unwrap_err().to_string();
        assert!(errors.contains(expected), "{text}\n{errors}");
    }
}

#[test]
fn several_errors_come_at_once_and_not_without_end() {
    let lines = |text: &str| read(text).unwrap_err().list.iter().map(|problem| problem.line).collect::<Vec<_>>();
    assert_eq!(
        lines(
            "Gives(Me spell_book, u) :-\nGives(Me, spell_book, @bob) :-\nGives(Me, spel_book, @bob) :-\ngives(me, spel_book, @bob) :-"
        ),
        [1, 3, 4, 4, 4]
    );
    assert_eq!(lines(&"Gives(Me, (\n".repeat(100_000)).len(), 50);
}

#[test]
fn warnings() {
    let warnings = |text: &str| {
        read(&text.replace("HEAD", "Gives(Me, spell_book, u)").replace("PRICE", "Gives(v, light_weapon, Me)"))
            .unwrap()
            .1
    };
    let cases = [
        ("HEAD :-", "gift to anyone"),
        ("HEAD :- Gives(u, light_weapon, v)", "need not reach you"),
        ("HEAD :- PRICE with is_paladin(w)", "`w` is used only in a guard"),
        ("HEAD :- PRICE\nGives(Me, spell_book, a) :- Gives(b, light_weapon, Me)", "duplicate"),
        ("HEAD :- PRICE until 2027-01-14", "has lapsed"),
        ("HEAD :- PRICE limit 0", "no use left"),
        ("Gives(Me, spell_book, Me) :- PRICE", "nobody gives to themselves"),
        ("HEAD :- Gives(@alice, light_weapon, @bob)", "your own price"),
        ("HEAD :- PRICE with is_paladin(Me)", "no fact meets this guard"),
        ("HEAD :- Gives(v, dragon, Me)", "nobody holds `dragon`"),
        ("Gives(Me, spell_book, bob) :- PRICE", "write `@bob`"),
        ("Gives(Me, spell_book, Bob) :- PRICE", "write `@bob`"),
        ("Gives(Me, spell_book, @bbo) :- PRICE", "did you mean `bob`?"),
    ];
    for (text, expected) in cases {
        let found = warnings(text);
        assert!(
            matches!(&found.list[..], [only] if only.severity == Severity::Warning)
                && found.to_string().contains(expected),
            "{text}\n{found}"
        );
    }
    assert_eq!(
        warnings("HEAD :- with is_paladin(u)\nHEAD :- Gives(u, light_weapon, v) with is_paladin(v) until 2027-01-15")
            .list,
        []
    );
    assert_eq!(Market::check(&Source::new("m", CARD_GAME), NOW).unwrap().1.list, []);
}

#[test]
fn rules_in_words() {
    let market = market(CARD_GAME);
    let words = |user, position: usize| market.rule_in_words(&market.rules(market.user(user).unwrap())[position].1);
    assert_eq!(words("alice", 0), "You give 1 spell_book to anyone if anyone gives you 1 heavy_weapon.");
    assert_eq!(
        words("carl", 2),
        "You give 1 healing_potion to someone (A) if A gives 1 spell_book to someone (B), provided that is_paladin(B)."
    );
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
fn formatting_keeps_comments_and_paragraphs() {
    let messy = "\n\n// Books.\nGives(Me,spell_book,u):-Gives(u’,heavy_weapon,Me). // A1\nGives(Me,spell_book,@bob):- // why\n limit 1// A2\n\n\n\
                 Gives(Me,2 spell_book,u):-Gives(v,light_weapon,Me)Gives(v,healing_potion,Me)with is_paladin(u)is_paladin(v)until 2030-01-01\n  // End.";
    let neat = "// Books.\n\
                Gives(Me, spell_book, u) :- Gives(u', heavy_weapon, Me)  // A1\n\
                // why\n\
                Gives(Me, spell_book, @bob) :- limit 1                   // A2\n\n\
                Gives(Me, 2 spell_book, u) :-\n    Gives(v, light_weapon, Me), Gives(v, healing_potion, Me) with is_paladin(u), is_paladin(v)\n    \
                until 2030-01-01\n// End.\n";
    for text in [messy, neat] {
        assert_eq!(format_rules(&Source::new("rules", text)).unwrap(), neat);
    }
    let formatted = format_market(&Source::new("m", CARD_GAME)).unwrap();
    assert!(formatted.starts_with("# Three players") && formatted.contains("// C3"));
    assert_eq!(format_market(&Source::new("m", &formatted)).unwrap(), formatted);
    assert_eq!(market(&formatted).to_toml(), market(CARD_GAME).to_toml());
}

#[test]
fn any_market_prints_as_a_file_that_reads_back() {
    for seed in 0..cases(300) {
        let text = Case::new(seed, 4, 3, 5).market.to_toml();
        assert_eq!(market(&text).to_toml(), text, "seed {seed}");
        assert_eq!(market(&format_market(&Source::new("m", &text)).unwrap()).to_toml(), text, "seed {seed}");
    }
    for name in ["Black Lotus", "a'''b", "\"\\", "7", "-1", "Gives", "limit", "a\u{202e}b", "// x", "x]\u{85}", "名"] {
        let mut market =
            market("users.a = { holds = { NAME = 1 }, rules = 'Gives(Me, NAME, @NAME) :- with NAME(Me)' }");
        let (user, resource, predicate) =
            (market.add_user(name), market.add_resource(name), market.add_predicate(name, None));
        let mut rule = market.rules(market.user("a").unwrap())[0].clone();
        (rule.1.named[0], rule.1.heads[0].resource, rule.1.guards[0].predicate) = (user, resource, predicate);
        market.set_rules(user, [rule]);
        market.set_holding(user, resource, 2);
        market.add_fact(predicate, &[user]);
        let text = market.to_toml();
        assert_eq!(support::market(&text).to_toml(), text);
        assert!(!text.contains(['\u{202e}', '\u{85}']));
    }
}

/// In the reference, a `muac` block must parse cleanly, and a block with `error:` or `warning:` must say that.
#[test]
fn the_examples_of_the_reference() {
    let page = include_str!("../../docs/language.md");
    let blocks = |kind: &str| {
        page.split(&format!("```{kind}\n")).skip(1).map(|block| block.split("```").next().unwrap()).collect::<Vec<_>>()
    };
    assert!(blocks("muac").len() > 5);
    for block in blocks("muac") {
        let outcome = read(block).map(|(_, warnings)| warnings);
        match (block.split_once("// error: "), block.split_once("// warning: ")) {
            (Some((_, words)), _) => assert!(outcome.unwrap_err().to_string().contains(words.trim()), "{block}"),
            (_, Some((_, words))) => assert!(outcome.unwrap().to_string().contains(words.trim()), "{block}"),
            _ => assert_eq!(outcome.unwrap().list, [], "{block}"),
        }
    }
    for block in blocks("toml") {
        assert_eq!(Market::check(&Source::new("m", block), NOW).unwrap().1.list, []);
    }
}
