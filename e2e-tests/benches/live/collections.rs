//! How long the server takes for the screens of two large collections, one of whose holders has 500 tokens.

use std::fmt::Write;

use muac::catalog::Catalog;
use muac::chain::Signer;
use muac::flow::{RuleEdit, Selection};
use muac::plan::Plan;
use muac::prover::text::Source;
use muac::{Error, Game};
use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::server::Server;
use muac_e2e_tests::table::account;
use serde_json::json;

use crate::screens::{VISITS, time_screen};

/// Each with its number of tokens for each user, and what its commonest token is worth.
const COLLECTIONS: [(&str, usize, f64); 2] = [("apes", 2, 40.0), ("cats", 1, 18.0)];
/// Each with its number of values.
const TRAITS: [(&str, usize); 3] = [("hat", 16), ("fur", 12), ("eyes", 10)];
/// So many of the first collection's tokens are user0's.
const LARGEST_HOLDING: usize = 500;
/// A coin, in the chain's smallest unit.
const COIN: u128 = 10_u128.pow(12);

struct Holder {
    name: String,
    /// How many tokens of each collection they get.
    counts: [u32; 2],
    tokens: Vec<String>,
}

pub fn run(users: usize) {
    let (muac, random) = (&Muac::new(None), &mut fastrand::Rng::with_seed(1));
    muac.ok("deploy --no-cards --as ferdie");
    muac.ok("admin currency set native --yes");
    for (name, per_user, _) in COLLECTIONS {
        let address = muac.json(&format!("collection new {name} --as ferdie"))["collection"].take();
        let address = address.as_str().unwrap();
        muac.ok(&format!("admin collection name {address} {name} --yes"));
        write_catalog(muac, address, per_user * users, random);
    }
    let holders = block_on(fill(muac, users, random)).unwrap();
    let server = Server::start(muac, "--catalog art");
    while server.get("/api/activity").1["gaps"] != json!([]) {}

    let others: Vec<&str> = holders[1..].iter().filter(|it| !it.tokens.is_empty()).map(|it| &*it.name).collect();
    for (who, players) in [("15 holders", &others[..VISITS]), ("the largest holder", &["user0"; VISITS][..])] {
        println!("{users} users and {} tokens. The median and the worst of {VISITS} visits by {who}:", 3 * users);
        for screen in [
            "/",
            "/collection?name=apes",
            "/collection?name=apes&sort=price",
            "/collection?name=apes&show=available",
            "/collection?name=apes&trait=hat:+1&trait=fur:+2",
            "/card?name=cats%237",
            "/card?name=apes%237",
            "/inbox",
            "/cards",
        ] {
            time_screen(&server, screen, players);
        }
    }
}

/// A low value is commoner than a high one.
fn some_value(values: usize, random: &mut fastrand::Rng) -> usize {
    random.usize(..values).min(random.usize(..values))
}

fn write_catalog(muac: &Muac, address: &str, tokens: usize, random: &mut fastrand::Rng) {
    std::fs::create_dir_all(muac.folder.path().join("art").join(address)).unwrap();
    let royalty = json!({"seller_fee_basis_points": 500, "fee_recipient": account("artist").to_string()});
    muac.write(&format!("art/{address}/collection.json"), royalty.to_string());
    for number in 1..=tokens {
        let traits = TRAITS.map(|(kind, values)| json!({"trait_type": kind, "value": some_value(values, random)}));
        muac.write(&format!("art/{address}/{number}.json"), json!({ "attributes": traits }).to_string());
    }
}

/// The chain's file is saved only at the end, since saving it after each transaction would take an hour.
async fn sign<R>(game: &Game, plan: Result<Plan<R>, Error>, key: &Signer) -> Result<R, Error> {
    game.vault().chain().begin_batch()?;
    plan?.sign(key, |_| {}).await.map_err(|halted| halted.cause)
}

/// Mints and deposits all tokens, and sets the holders' rules.
async fn fill(muac: &Muac, users: usize, random: &mut fastrand::Rng) -> Result<Vec<Holder>, Error> {
    let game: Game = muac.client().await.game(None).await?;
    game.name_all_traits(&Catalog::open(&muac.folder.path().join("art"))?).await?;
    let holder = |user| Holder { name: format!("user{user}"), counts: [0; 2], tokens: Vec::new() };
    let mut holders: Vec<Holder> = (0..users).map(holder).collect();
    for (collection, (_, per_user, _)) in COLLECTIONS.into_iter().enumerate() {
        for token in 0..per_user * users {
            let user = if collection == 0 && token < LARGEST_HOLDING { 0 } else { random.usize(1..users) };
            holders[user].counts[collection] += 1;
        }
    }
    let (operator, empty) = (Signer::development("ferdie"), game.snapshot().await?);
    let names: Vec<String> = holders.iter().map(|it| it.name.clone()).collect();
    // Each needs the highest balance and some storage deposits, and the largest holder needs many more of those.
    for (names, coins) in [(&names[..1], 1000), (&names[1..], 120)] {
        sign(&game, game.plan_funding(operator.account(), names, coins * COIN).await, &operator).await?;
    }
    for holder in &mut holders {
        let key = Signer::development(&holder.name);
        for ((name, ..), count) in COLLECTIONS.into_iter().zip(holder.counts).filter(|&(_, count)| count > 0) {
            let minting = game.plan_own_mint(operator.account(), name, key.account(), count).await;
            holder.tokens.extend(sign(&game, minting, &operator).await?.tokens);
        }
        let selection = Selection { cards: holder.tokens.clone(), ..Selection::default() };
        let money = random.choice(["10", "20", "50", "100"]);
        sign(&game, game.plan_deposit_with_money(&empty, key.account(), &selection, money).await, &key).await?;
    }
    let mut snapshot = game.snapshot().await?;
    for (position, holder) in holders.iter().enumerate() {
        // A snapshot that lacks a set is copied for each rule that names it, and soon the vault has nearly all.
        if position.is_power_of_two() {
            snapshot = game.snapshot().await?;
        }
        let (key, text) = (Signer::development(&holder.name), rules(holder, users, random));
        sign(&game, game.plan_rules(&snapshot, key.account(), &RuleEdit::Add(Source::new("rules", text))).await, &key)
            .await?;
    }
    game.vault().chain().end_batch()?;
    Ok(holders)
}

/// The mix of the prover's `collectors` market: three tokens in ten are on offer, and half of the users bid.
fn rules(holder: &Holder, users: usize, random: &mut fastrand::Rng) -> String {
    let (artist, mut text) = (account("artist"), String::new());
    let mut line = |rule: String| writeln!(text, "{rule} limit 1").unwrap();
    for token in &holder.tokens {
        let (_, _, floor) = COLLECTIONS.into_iter().find(|(name, ..)| token.starts_with(name)).unwrap();
        let ((other, per_user, _), (kind, values)) = (COLLECTIONS[random.usize(..2)], TRAITS[random.usize(..3)]);
        let (ask, set) = (floor * (1.0 + random.f64()), format!("any {other}_{kind}_{}", random.usize(..values / 2)));
        let rest = match random.usize(..100) {
            0..12 => format!(" :- Gives(v, ${:.2}, Me), Gives(w, ${:.2}, @{artist})", ask * 0.95, ask * 0.05),
            12..20 => format!(" :- Gives(v, {set}, Me)"),
            20..26 => {
                let wanted = [(); 5].map(|()| format!("{other}#{}", random.usize(1..=per_user * users)));
                format!(" :- Gives(v, {}, Me)", wanted.join(" | "))
            }
            26..29 => format!(", Gives(Me, ${:.2}, w) :- Gives(v, {set}, Me)", ask / 4.0),
            29..31 => format!(" :- Gives(v, {set}, Me), Gives(w, any cats, Me)"),
            _ => continue,
        };
        line(format!("Gives(Me, {token}, u){rest}"));
    }
    let ((name, _, floor), (kind, values)) = (COLLECTIONS[random.usize(..2)], TRAITS[random.usize(..3)]);
    for (set, share) in [(name.to_owned(), 0.2), (format!("{name}_{kind}_{}", random.usize(..values / 2)), 0.3)] {
        if random.f64() < share {
            let bid = floor * (0.6 + 0.42 * random.f64());
            let ceilings = format!("Gives(Me, ${:.2}, u), Gives(Me, ${:.2}, w)", bid * 0.95, bid * 0.05);
            line(format!("{ceilings} :- Gives(v, any {set}, Me)"));
        }
    }
    text
}
