//! Rule text and market files: what they mean, and what is said of their faults.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod support;

use muac_prover::text::{Problems, Severity, Source};
use muac_prover::{ChoiceRule, Market, RuleId, UserId, Vocabulary, format_market, format_rules, normal_form};
use muac_reference::strategy::{self, seeded};
use muac_reference::{ARITIES, Shape, User};
use muac_verifier::{MAX_CHOICES, Term};
use proptest::collection::vec;
use proptest::prelude::*;
use support::{CARD_GAME, NOW, market};

const SHAPE: Shape = Shape { users: 3, resources: 4, rules: 0, now: NOW };

/// The rules as printed, and their warnings, against the card game's names.
fn read(text: &str) -> Result<(Vec<String>, Problems), Problems> {
    let mut market = market(CARD_GAME);
    let (rules, warnings) =
        market.parse_choice_rules(&Source::new("rules", text), market.user("alice"), Vocabulary::Expected, NOW)?;
    Ok((rules.iter().map(|rule| market.choice_rule_text(rule)).collect(), warnings))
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
    assert_eq!(printed("9999-12-31T23:59:59Z"), "9999-12-31T23:59:59Z");
    assert_eq!(printed("9999-12-31t00:00:00+14:00"), "9999-12-30T10:00:00Z");
    assert_eq!(printed("9999-12-31T23:00:00-12:00"), "9999-12-31");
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
        (format!("{head} :- Gives(v, light_weapon |, Me)"), "expected a resource after `|`, found `,`"),
        (format!("{head} :- Gives(v, light_weapon | 2 heavy_weapon, Me)"), "1:53: a choice can't have a count"),
        (format!("{head} :- Gives(v, light_weapon | hevy_weapon, Me)"), "did you mean `heavy_weapon`?"),
        (format!("{head} :- Gives(@bob | @carl, light_weapon, Me)"), "`|` stands between resources"),
        (format!("{head} :- {price} | {price}"), "`|` stands between resources"),
        (format!("Gives(Me, {}x, u) :-", "x | ".repeat(MAX_CHOICES)), "at most 2048 choices"),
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
        (
            "HEAD :- Gives(v, light_weapon | heavy_weapon | \"light_weapon\", Me)",
            "1:68: `light_weapon` is already among",
        ),
        ("HEAD :- Gives(v, light_weapon | dragon, Me)", "this choice can never apply: nobody holds `dragon`"),
        (
            "HEAD :- Gives(v, light_weapon | spell_book, Me)\nHEAD :- Gives(w, spell_book | light_weapon, Me)",
            "duplicate",
        ),
        ("HEAD :- PRICE Gives(w, spell_book, Me)\nHEAD :- Gives(w, spell_book, Me) PRICE", "duplicate"),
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
    assert_eq!(warnings("HEAD :- PRICE\nHEAD :- Gives(v, light_weapon | spell_book, Me)").list, []);
    assert_eq!(Market::check(&Source::new("m", CARD_GAME), NOW).unwrap().1.list, []);
}

#[test]
fn a_rule_has_not_lapsed_until_its_last_instant_has_passed() {
    let source = Source::new("rules", "Gives(Me, spell_book, @bob) :- until 2027-01-15T08:00:00Z");
    let warnings = |now| market(CARD_GAME).parse_rules_with_names(&source, None, now).unwrap().1.list.len();
    assert_eq!([NOW - 59_000, NOW, NOW + 1].map(warnings), [0, 0, 1]);
}

#[test]
fn a_reader_of_plain_rules_refuses_a_choice() {
    let source = Source::new("rules", "Gives(Me, pin, u) :- Gives(u, mug | jug, Me)");
    let errors = Market::default().parse_rules(&source, None, Vocabulary::Open, NOW).unwrap_err().to_string();
    assert!(errors.starts_with("rules:1:22: only plain rules are read here"), "{errors}");
}

#[test]
fn rules_are_read_against_a_market_that_stays_as_it_is() {
    let market = market(CARD_GAME);
    let read = |text: &str| market.parse_rules_with_names(&Source::new("rules", text), market.user("alice"), NOW);
    let (rules, warnings) = read(
        "Gives(Me, spell_book, @zed) :- Gives(@bob, light_weapon | heavy_weapon, @zed), Gives(@yan, spell_book, Me)",
    )
    .unwrap();
    assert_eq!((&rules[0].rule.named, warnings.list), (&["zed", "bob", "yan"].map(String::from).into(), vec![]));
    assert_eq!(rules[0].choices(1).count(), 2);
    let errors = read("Gives(Me, dragon | spell_book, u) :- with is_elf(u), is_paladin(u, u)").unwrap_err().list;
    let expected =
        ["unknown predicate `is_elf`", "unknown resource `dragon`", "`is_paladin` takes 1 argument, and here it has 2"];
    assert!(errors.len() == 3 && errors.iter().all(|it| expected.contains(&&*it.message)), "{errors:?}");
}

#[test]
fn the_longest_lists_are_kept_side_by_side() {
    let list = |prefix: &str| (0..MAX_CHOICES).map(|it| format!("{prefix}{it}")).collect::<Vec<_>>().join("|");
    let text = format!("users.a.rules = 'Gives(Me, {}, u) :- Gives(v, 2 {}, Me)'", list("a"), list("b"));
    let (formatted, market) = (format_market(&Source::new("m", &text)).unwrap(), market(&text));
    let owner = market.user("a").unwrap();
    let rule = market.choice_rule(owner, RuleId(0)).unwrap();
    assert_eq!((market.rules(owner).len(), rule.validate()), (1, Ok(())));
    assert_eq!([0, 1].map(|atom| rule.choices(atom).count()), [MAX_CHOICES; 2]);
    assert!(formatted.lines().all(|line| line.len() <= 100));
    assert_eq!(support::market(&formatted).to_toml(), market.to_toml());
    assert!(market.choice_rule_in_words(&rule).ends_with("2 b100, 2 b1000 or one of 2043 other choices."));
}

#[test]
fn formatting_breaks_a_long_list_before_a_bar() {
    let list = |count: usize| (0..count).map(|it| format!("a_long_name_{it}")).collect::<Vec<_>>().join("|");
    let text = format!("Gives(Me,pin|cap,u):-Gives(u,ore,Me)Gives(v,2 {},Me)limit 1\nGives(Me,b|a,u):-", list(8));
    let neat = "Gives(Me, pin | cap, u) :-
    Gives(u, ore, Me),
    Gives(v, 2 a_long_name_0 | a_long_name_1 | a_long_name_2 | a_long_name_3 | a_long_name_4
        | a_long_name_5 | a_long_name_6 | a_long_name_7, Me) limit 1
Gives(Me, b | a, u) :-
";
    for text in [&text, neat] {
        assert_eq!(format_rules(&Source::new("rules", text)).unwrap(), neat);
    }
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
    let market =
        support::market("users.a.rules = 'Gives(Me, pin | cap, u) :- Gives(u, 2 mug | jug, Me) with friend(Me, u)'");
    assert_eq!(
        market.rule_in_words_of("ann", &market.choice_rule(market.user("a").unwrap(), RuleId(0)).unwrap()),
        "ann gives either 1 cap or 1 pin to someone (A) if A gives ann either 2 jug or 2 mug, \
         provided that friend holds for ann and A."
    );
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

/// A market with the shape's names, and the rule over its users.
fn in_market(rules: &[ChoiceRule<User>]) -> (Market, Vec<ChoiceRule<UserId>>) {
    let mut market = Market::default();
    let users: Vec<UserId> = (0..SHAPE.users).map(|it| market.add_user(&format!("user{it}"))).collect();
    (0..SHAPE.resources).for_each(|it| _ = market.add_resource(&format!("a card with a long name, number {it}")));
    ARITIES.iter().for_each(|&arity| _ = market.add_predicate(&format!("relation{arity}"), Some(arity)));
    (market, rules.iter().map(|rule| rule.clone().map_accounts(|it| users[usize::from(it)])).collect())
}

/// The same rule, with its atoms and guards shuffled and its variables renumbered.
fn shuffled(rule: &ChoiceRule<User>, seed: u64) -> ChoiceRule<User> {
    let (mut rng, mut other, heads) = (fastrand::Rng::with_seed(seed), rule.clone(), rule.rule.heads.len());
    let (mut order, mut numbers) = (Vec::from_iter(0..heads + rule.rule.prices.len()), [0, 1, 2]);
    rng.shuffle(&mut order[..heads]);
    rng.shuffle(&mut order[heads..]);
    rng.shuffle(&mut numbers);
    rng.shuffle(&mut other.rule.guards);
    other.rule.heads = order[..heads].iter().map(|&it| rule.rule.heads[it]).collect();
    other.rule.prices = order[heads..].iter().map(|&it| rule.rule.prices[it - heads]).collect();
    order.iter().enumerate().for_each(|(new, &old)| other.set_choices(new, rule.choices(old).collect()));
    let in_heads = other.rule.heads.iter_mut().map(|it| &mut it.receiver);
    let in_prices = other.rule.prices.iter_mut().flat_map(|it| [&mut it.giver, &mut it.receiver]);
    for term in in_heads.chain(in_prices).chain(other.rule.guards.iter_mut().flat_map(|it| &mut it.arguments)) {
        if let Term::Variable(number) = term {
            *number = numbers[usize::from(*number)];
        }
    }
    other
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn any_rule_prints_and_formats_as_text_that_reads_back(rules in vec(strategy::rule(SHAPE), 0..4)) {
        let (market, rules) = in_market(&rules);
        let printed: String = rules.iter().map(|rule| market.choice_rule_text(rule) + "\n").collect();
        let formatted = format_rules(&Source::new("printed", &printed))?;
        prop_assert_eq!(&format_rules(&Source::new("formatted", &formatted))?, &formatted);
        for text in [printed, formatted] {
            let (read, _) = market.clone().parse_choice_rules(&Source::new("again", text), None, Vocabulary::Closed, NOW)?;
            prop_assert!(read.iter().map(normal_form).eq(rules.iter().map(normal_form)));
        }
    }

    #[test]
    fn any_market_prints_as_a_file_that_reads_back(
        rules in vec(strategy::rule(SHAPE), 0..6),
        holdings in vec((0..3_usize, strategy::resource(SHAPE), 0..3_u32), 0..6),
        facts in vec(strategy::fact(SHAPE), 0..4),
    ) {
        let (mut whole, rules) = in_market(&rules);
        let users: Vec<UserId> = whole.users().collect();
        (0..).zip(rules).for_each(|(id, rule)| whole.put_rule(users[id as usize % 2], RuleId(id), rule));
        holdings.into_iter().for_each(|(user, resource, count)| whole.set_holding(users[user], resource, count));
        for (predicate, row) in facts {
            whole.add_fact(predicate, &Vec::from_iter(row.iter().map(|&it| users[usize::from(it)])));
        }
        let text = whole.to_toml();
        prop_assert_eq!(&market(&text).to_toml(), &text);
        prop_assert_eq!(market(&format_market(&Source::new("m", &text))?).to_toml(), text);
    }

    /// With one resource, most atoms differ in their variables alone.
    #[test]
    fn the_normal_form_ignores_order_and_names(rule in prop_oneof![strategy::rule(SHAPE), strategy::rule(Shape { resources: 1, ..SHAPE })], seed: u64) {
        let form = normal_form(&rule);
        prop_assert_eq!(form.validate(), Ok(()));
        prop_assert_eq!(&normal_form(&shuffled(&rule, seed)), &form);
        // It is one of the rule's own spellings, so it means the same.
        prop_assert!((0..20_000).any(|seed| shuffled(&rule, seed) == form));
    }
}

#[test]
fn any_name_survives_printing() {
    for name in
        ["Black Lotus", "a'''b", "\"\\", "7", "-1", "Gives", "limit", "a\u{202e}b", "// x", "a | b", "x]\u{85}", "名"]
    {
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
