//! A card's lowest ask and highest bid.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

mod support;

use muac_prover::{Prover, Quote};
use support::{NOW, market};

const MARKET: &str = r#"[users]
ann = { holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(v, $28, Me), Gives(w, $2, @artist)' }
cy = { holds.gem = 1, money = 100, rules = '''Gives(Me, gem, u) :- Gives(v, $45, Me)
                                              Gives(Me, $20, u) :- Gives(v, gem, Me)''' }
dee = { holds = { ore = 5, hat = 2 }, rules = '''Gives(Me, 5 ore, u) :- Gives(v, $50, Me)
                                                 Gives(Me, 3 hat, u) :- Gives(v, $1, Me)''' }
eve = { holds = { ore = 1, hat = 1 }, money = 7, rules = '''Gives(Me, ore, u) :- Gives(v, $11, Me)
                                                            Gives(Me, hat, u), Gives(Me, ore, u) :- Gives(v, $40, Me)
                                                            Gives(Me, hat, u), Gives(Me, gem, u) :- Gives(v, $2, Me)
                                                            Gives(Me, hat, u) :- Gives(v, $3, Me), Gives(v, gem, Me)
                                                            Gives(Me, hat, @ann) :- Gives(v, $4, Me)
                                                            Gives(Me, $9, u) :- Gives(v, gem, Me)''' }
artist.money = 1"#;

#[test]
fn an_ask_is_all_that_a_stranger_pays_and_nobody_quotes_to_themselves() {
    let market = market(MARKET);
    let prover = Prover::new(&market, NOW);
    let words =
        |it: Quote| format!("{} {} for {}", market.user_name(it.owner), market.currency().number(it.amount), it.copies);
    for (card, user, ask, bid) in [
        ("gem", "", "ann 30 for 1", "cy 20 for 1"),
        ("gem", "ann", "cy 45 for 1", "cy 20 for 1"),
        ("gem", "artist", "cy 45 for 1", "cy 20 for 1"),
        ("gem", "cy", "ann 30 for 1", "eve 7 for 1"),
        ("ore", "", "dee 50 for 5", ""),
        ("ore", "dee", "eve 11 for 1", ""),
        ("hat", "", "eve 40 for 1", ""),
    ] {
        let quotes = prover.quotes_for(market.resource(card).unwrap(), market.user(user));
        let found = [quotes.lowest_ask, quotes.highest_bid].map(|it| it.map(words).unwrap_or_default());
        assert_eq!(found, [ask, bid], "{card} for {user}");
    }
}

#[test]
fn a_bid_with_room_for_a_royalty_counts_both_ceilings() {
    for (heads, money, bid) in [
        ("Gives(Me, $19, u), Gives(Me, $1, w)", 50, Some("20")),
        ("Gives(Me, $19, u), Gives(Me, $1, w)", 12, Some("12")),
        ("Gives(Me, $19, u), Gives(Me, $1, @ben)", 50, None),
        ("Gives(Me, pin, u), Gives(Me, $1, w)", 50, None),
    ] {
        let ann = format!("{{ holds.pin = 1, money = {money}, rules = '{heads} :- Gives(v, gem, Me)' }}");
        let market = market(&format!("[users]\nann = {ann}\nben.holds.gem = 1"));
        let found = Prover::new(&market, NOW).quotes(market.resource("gem").unwrap()).highest_bid;
        assert_eq!(found.map(|it| market.currency().number(it.amount)).as_deref(), bid, "{heads}");
    }
}
