//! A user with no card and no money, whose rules take each form of the language to its limits. Cards are `cardN`.

use std::fmt::Write;

use fastrand::Rng;

/// The users among whom the predicate `knows` has many groups of five, and none of six.
const ACQUAINTED: usize = 40;

/// Users who each swap their one card for one of three. With them, for each user a card that they may want.
pub fn swappers(users: usize, cards: usize, seed: u64) -> (String, Vec<(String, String)>) {
    let (mut rng, mut text, mut wishes) = (Rng::with_seed(seed), String::new(), Vec::new());
    for user in 0..users {
        let own = rng.usize(..cards);
        let others = [(); 4].map(|()| (own + rng.usize(1..cards)) % cards);
        let rule = |wanted: &usize| format!("Gives(Me, card{own}, u) :- Gives(v, card{wanted}, Me) limit 1\n");
        let rules: String = others[..3].iter().map(rule).collect();
        writeln!(text, "[users.user{user}]\nholds.card{own} = 1\nrules = '''\n{rules}'''").unwrap();
        wishes.push((format!("user{user}"), format!("card{}", others[user % 4])));
    }
    (text, wishes)
}

/// The market's text, with the stranger and the facts that their guards ask about.
pub fn with_stranger(market: &str, rules: &str) -> String {
    let pairs = (0..ACQUAINTED).flat_map(|a| (0..ACQUAINTED).map(move |b| (a, b))).filter(|(a, b)| a % 5 != b % 5);
    let facts = joined(pairs.map(|(a, b)| format!("['user{a}', 'user{b}']")), ", ");
    let context = format!("[context]\nknows = [{facts}]\n");
    let market = match market.contains("[context]\n") {
        true => market.replacen("[context]\n", &context, 1),
        false => context + market,
    };
    format!("{market}\n[users.stranger]\nrules = '''\n{rules}\n'''\n")
}

fn joined(parts: impl Iterator<Item = String>, separator: &str) -> String {
    parts.collect::<Vec<_>>().join(separator)
}

/// Each form's name and its rules, for a market of so many `cards`. One form is `many` rules.
pub fn forms(cards: usize, many: usize) -> Vec<(&'static str, String)> {
    let any = joined((0..cards).map(|it| format!("card{it}")), " | ");
    let atoms = |count, atom: &dyn Fn(usize) -> String| joined((0..count).map(atom), ", ");
    let ceilings = |count| atoms(count, &|it| format!("Gives(Me, ${}, c{it})", it + 1));
    let clique = joined((0..6).flat_map(|a| (0..a).map(move |b| format!("knows(x{a}, x{b})"))), ", ");
    let amounts = joined((1..=31).map(|it| format!("${it}.01")), " | ");
    let idle = |it: usize| format!("Gives(Me, card{}, u) :- Gives(v, unheld{}, Me)", it % cards, it / cards);
    vec![
        ("a gift", format!("Gives(Me, {any}, u) :-")),
        ("a swap of any for any", format!("Gives(Me, {any}, u) :- Gives(v, {any}, Me)")),
        ("five ceilings", format!("Gives(Me, card1, u), {} :- Gives(w, card2, Me)", ceilings(5))),
        ("30 ceilings", format!("Gives(Me, card1, u), {} :- Gives(w, card2, Me)", ceilings(30))),
        ("31 amounts to anyone", format!("Gives(Me, card1, u) :- Gives(v, {amounts}, w)")),
        (
            "three users tied",
            format!("Gives(Me, {any}, u), Gives(Me, {any}, v) :- Gives(v, {any}, Me), Gives(w, {any}, u)"),
        ),
        ("prices to anyone", format!("Gives(Me, {any}, u) :- Gives(u, {any}, w), Gives(v, {any}, w)")),
        (
            "31 prices",
            format!(
                "Gives(Me, card0, u) :- {}",
                atoms(31, &|it| format!("Gives(v{it}, card{it} | card{}, Me)", it + 1))
            ),
        ),
        (
            "31 heads",
            format!("{} :- Gives(v, card0, Me)", atoms(31, &|it| format!("Gives(Me, card{it} | card{}, u)", it + 1))),
        ),
        ("large counts", format!("Gives(Me, 128 {any}, u) :- Gives(u, 127 {any}, Me)")),
        ("hard guards", format!("Gives(Me, {any}, u) :- Gives(v, {any}, Me) with {clique}")),
        ("rules that never apply", joined((0..many).map(idle), "\n")),
    ]
}

/// So many rules of up to three heads and three prices, with random users, counts, choices, amounts and guards.
pub fn random_rules(cards: usize, count: usize, seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let goods = |rng: &mut Rng| {
        let first = rng.usize(..cards);
        let choices = (0..[1, 1, 3, 40][rng.usize(..4)]).map(|it| format!("card{}", (first + it) % cards));
        let (choices, count) = (joined(choices, " | "), ["", "", "", "2 ", "5 "][rng.usize(..5)]);
        format!("{count}{choices}{}", if rng.u8(..5) == 0 { format!(" | ${}", rng.u8(1..30)) } else { String::new() })
    };
    let mut text = String::new();
    for _ in 0..count {
        let heads = (0..rng.usize(1..=3)).map(|_| format!("Gives(Me, {}, x{})", goods(rng), rng.u8(..3)));
        text += &joined(heads, ", ");
        let prices = (0..rng.usize(..=3)).map(|_| {
            let giver = rng.u8(..4);
            let receiver = if rng.bool() { "Me".to_owned() } else { format!("x{}", (giver + rng.u8(1..4)) % 4) };
            format!("Gives(x{giver}, {}, {receiver})", goods(rng))
        });
        text += &format!(" :- {}", joined(prices, ", "));
        text += if rng.u8(..4) == 0 { " with knows(x0, x1).\n" } else { " .\n" };
    }
    text
}
