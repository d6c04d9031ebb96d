//! Tokens and sets in markets, in rules and in market files.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

mod support;

use muac_prover::text::Source;
use muac_prover::{FullRule, Market, ResourceKind, RuleId, UserId, Vocabulary, format_rules, token_mentions};
use support::{NOW, market};

fn game() -> Market {
    market(
        r#"by_players = ["friend"]
           context = { friend = [["me", "bob"]], guild = ["bob"] }
           sets = { crown = ["apes#8", "apes#17"], nothing = [] }
           users.me = { money = 20, tokens = ["apes#17", "5Grw#u64:3"], holds = { pin = 1, any = 1, "apes#17" = 1 } }
           users.bob.money = 90
           users.bob.tokens = ["apes#2", "cats#0x0a1b"]
           users.bob.rules = '''
           Gives(Me, $60, u) :- Gives(v, any crown, Me) limit 1
           Gives(Me, apes#2, u) :- Gives(v, pin | apes#17, Me)
           Gives(Me, any cats, u) :- Gives(v, "apes#17", Me)'''"#,
    )
}

/// The one rule and its warnings, or else the errors.
fn read(text: &str) -> Result<(FullRule<UserId>, String), String> {
    let mut market = game();
    let read = market.parse_full_rules(&Source::new("rules", text), market.user("me"), Vocabulary::Closed, NOW);
    read.map(|(mut rules, warnings)| (rules.remove(0), warnings.to_string())).map_err(|errors| errors.to_string())
}

#[test]
fn a_token_a_set_and_a_card_of_the_same_name_stay_apart() {
    let mut market = game();
    let [token, crown, apes] = ["apes#17", "any crown", "any apes"].map(|it| market.token_or_set(it).unwrap());
    let card = market.resource("apes#17").unwrap();
    let kinds = [card, token, crown, apes].map(|it| market.kind(it));
    assert_eq!(kinds, [ResourceKind::Card, ResourceKind::Token, ResourceKind::Set, ResourceKind::Set]);
    assert_eq!(
        [card, token, crown, apes].map(|it| market.collection_of(it)),
        [None, Some(apes), Some(apes), Some(apes)]
    );
    assert_eq!((market.sets_of(token), market.sets_of(card)), (&[apes, crown][..], &[][..]));
    assert_eq!((market.members(crown).len(), market.members(apes).len(), market.cards().count()), (2, 3, 3));
    let bob = market.user("bob").unwrap();
    assert_eq!(market.offers_met_by(token), [(bob, RuleId(0)), (bob, RuleId(1))]);

    let resources = market.resources().len();
    assert_eq!([market.add_token(apes, "17"), market.add_set("crown", apes)], [token, crown]);
    let minted = market.add_token(apes, "18");
    assert_eq!(minted.0 as usize, resources);
    assert!(market.is_member(apes, minted) && !market.is_member(crown, minted));
}

#[test]
fn an_alias_is_read_and_takes_no_name_from_another() {
    let mut market = game();
    let [token, apes, cats] = ["apes#17", "any apes", "any cats"].map(|it| market.token_or_set(it).unwrap());
    for (alias, resource) in [("any 5Fhn", apes), ("5Fhn#u64:17", token), ("any cats", apes), ("any dogs", apes)] {
        market.add_alias(alias, resource);
    }
    let found = ["5Fhn#u64:17", "5Fhn#17", "any 5Fhn", "any cats"].map(|it| market.resource(it));
    assert_eq!(found, [token, token, apes, cats].map(Some));
    let dogs = market.add_collection("dogs");
    assert!(dogs != apes && market.resource("any dogs") == Some(dogs));
}

#[test]
fn rules_print_as_they_are_read() {
    for (text, words) in [
        (
            r#"Gives(Me, "apes#17" | apes#17, u) :- Gives(v, any | any crown | cats#0x0a1b, Me)"#,
            "either 1 apes#17 or apes#17 to anyone if anyone gives you either 1 any, any token of crown or cats#0x0a1b",
        ),
        (
            "Gives(Me, 5Grw#u64:3, u) :- Gives(v, 3 any 5Grw, Me)",
            "5Grw#u64:3 to anyone if anyone gives you any 3 tokens of 5Grw",
        ),
    ] {
        let (rule, warnings) = read(text).unwrap();
        assert_eq!((game().full_rule_text(&rule), warnings), (text.to_owned(), String::new()));
        assert_eq!(game().full_rule_in_words(None, &rule), format!("You give {words}."));
        assert_eq!(format_rules(&Source::new("rules", text.replace(' ', "  "))).unwrap(), format!("{text}\n"));
        assert_eq!(game().respell(text, |_| None), text);
    }
    let titled = |title: &str| (title == "Ape #2").then(|| "apes#2".to_owned());
    assert_eq!(game().respell("Gives(Me, Ape #2, u) :-", titled), "Gives(Me, apes#2, u) :-");
}

#[test]
fn mentions_are_found_in_text_with_errors() {
    let text = "Gives(Me, apes#1 | \"cats#2\" | any, u) :- ) 3 any  5Grw // dogs#3\n apes#1 5Grw#u64:4:- any any, x";
    assert_eq!(token_mentions(text), ["apes#1", "any 5Grw", "5Grw#u64:4", "any any"]);
}

#[test]
fn what_the_language_lacks_is_named_with_a_way_out() {
    let nine_sets = (1..=9).map(|it| format!("any set{it}")).collect::<Vec<_>>().join(" | ");
    for (choices, clauses, says, helps) in [
        ("pin", "with not guild(u)", "a guard can't be negated", "say who may take part"),
        ("pin", "with guild(u), !guild(v)", "a guard can't be negated", "say who may take part"),
        ("pin", "with not(guild(u))", "a guard can't be negated", "say who may take part"),
        ("pin", "unless guild(u)", "a guard can't be negated", "say who may take part"),
        ("not pin", "", "a choice can't be negated", "list what will do"),
        ("any apes except apes#2", "", "a choice can't be negated", "make a set"),
        ("5%", "", "can't be a percentage", "a price of its own"),
        ("pin | $2.5 %", "", "can't be a percentage", "a price of its own"),
        ("2 apes#2", "", "takes no count", "2 any apes"),
        ("2 pin | any apes", "", "can't have other choices", "a rule for each"),
        (&nine_sets, "", "at most 8 sets", "make one set"),
        ("any 3 apes", "", "a count stands before", "`3 any apes`"),
        ("crown", "", "is a set of tokens", "`any crown`"),
        ("crown#8", "", "`crown` is a set", "by its collection"),
        ("any crwn", "", "unknown set or collection `crwn`", "`any crown`"),
        ("aeps#2", "", "unknown token `aeps#2`", "`apes#2`"),
        ("apes#", "", "found `#`", "as in `apes#17`"),
    ] {
        let errors = read(&format!("Gives(Me, pin, u) :- Gives(v, {choices}, Me) {clauses}")).unwrap_err();
        assert!(errors.contains(says) && errors.contains(helps), "{errors}");
    }
}

#[test]
fn friends_of_friends_get_no_warning() {
    let warnings = |guards| read(&format!("Gives(Me, pin, u) :- Gives(v, any apes, Me) with {guards}")).unwrap().1;
    assert_eq!(warnings("friend(Me, m), friend(m, u)"), "");
    assert_eq!(warnings("friend(Me, m), friend(m, n), friend(n, v)"), "");
    for guards in ["friend(Me, m), guild(m)", "friend(u, m)"] {
        assert!(warnings(guards).contains("`m` is used only in a guard"));
    }
}

#[test]
fn an_ask_is_held_against_the_bids_for_its_sets() {
    let (_, warnings) = read("Gives(Me, apes#17, u) :- Gives(v, $3, Me)").unwrap();
    assert!(warnings.contains("60 stands for `apes#17`"), "{warnings}");
}

#[test]
fn a_market_file_keeps_tokens_sets_and_whose_a_predicate_is() {
    let text = game().to_toml();
    let again = market(&text);
    assert_eq!(again.to_toml(), text);
    assert!(text.contains("[sets]\ncrown = [\"apes#17\", \"apes#8\"]\nnothing = []\n"), "{text}");
    assert!(text.contains("tokens = [\"5Grw#u64:3\", \"apes#17\"]\n"), "{text}");
    assert_eq!(["friend", "guild"].map(|it| again.is_by_players(again.predicate(it).unwrap())), [true, false]);
}

#[test]
fn faults_of_tokens_in_a_market_file_are_errors() {
    for (text, says) in [
        ("users.a.tokens = ['apes#1']\nusers.b.tokens = ['apes#1']", "a holds `apes#1` already"),
        ("users.a.tokens = ['apes']", "expected a token such as"),
        ("users.a.tokens = 'apes#1'", "expected a list of tokens"),
        ("users.a.tokens = [17]", "expected a token in quotes"),
        ("users.a.tokens = []\nusers.a.tokens = []", "defined twice"),
        ("sets.a = []\nsets.a = []", "defined twice"),
        ("sets.a = ['apes#1', 'cats#1']", "of another collection"),
        ("sets.cats = ['apes#1']\nsets.b = ['cats#1']", "`cats` is a collection"),
        ("sets.'gold crown' = []", "one word"),
        ("by_players = ['friend']\nusers.a = {}", "the context has no `friend`"),
    ] {
        let errors = Market::parse(&Source::new("market.toml", text)).unwrap_err().to_string();
        assert!(errors.contains(says), "{errors}");
    }
}
