//! How long the server takes for each screen, in a large market with a long past.

use std::fmt::Write;
use std::io::Read;

use muac::chain::Account;
use muac::interface::money::Payment;
use muac::interface::{DepositId, Moved};
use muac::prover::ResourceId;
use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::server::Server;
use muac_e2e_tests::table::account;
use parity_scale_codec::Encode;
use rusqlite::params;
use serde_json::json;

use crate::{spread, timed};

/// Each is a card and its payment.
const PAST_SALES: u64 = 500_000;
pub const VISITS: usize = 15;

pub fn run(users: usize) {
    let (muac, cards) = (&Muac::new(None), users * 3 / 10);
    muac.deploy(&market(users, cards));
    let server = Server::start(muac, "");
    while server.get("/api/activity").1["gaps"] != json!([]) {}
    server.stop();
    add_a_past(muac, users, cards);

    let server = Server::start(muac, "");
    println!(
        "{users} users, {cards} cards and {} past transfers. The median and the worst of {VISITS} players:",
        2 * PAST_SALES
    );
    let players: Vec<String> = (0..VISITS).map(|player| format!("user{player}")).collect();
    let market = ["/", "/?sort=price", "/?sort=recent", "/?show=available", "/?q=card12"];
    for screen in market.into_iter().chain([
        "/card?name=card7",
        "/cards",
        "/rules",
        "/activity",
        "/history",
        "/player?name=user3",
    ]) {
        time_screen(&server, screen, &players);
    }
}

/// Prints the times of a browser's first request, and of its script's second.
pub fn time_screen(server: &Server, screen: &str, players: &[impl AsRef<str>]) {
    let visit = |accepted: &str, player: &str| {
        let (cookie, mut page) = (format!("Cookie: muac_player={}", account(player)), String::new());
        let time = timed(|| {
            _ = server.open(&format!("GET {screen}"), &[&cookie, accepted], "").read_to_string(&mut page).unwrap()
        });
        assert!(page.starts_with("HTTP/1.1 200"), "{screen}: {page}");
        time
    };
    let [shown, filled] = ["Accept: text/html", "Accept: */*"]
        .map(|accepted| spread(players.iter().map(|player| visit(accepted, player.as_ref())).collect()));
    println!("  {screen:<48} shown in {shown}. Filled in within {filled}.");
}

/// Each user holds one card, and swaps it for either of two others or sells it. A third of them bid for one more.
fn market(users: usize, cards: usize) -> String {
    let (mut random, mut file) = (fastrand::Rng::with_seed(1), "[users]\n".to_owned());
    for user in 0..users {
        let (own, mut other) = (user % cards, || (user + random.usize(1..cards)) % cards);
        let [first, second, sought] = [other(), other(), other()];
        let mut rules =
            format!("Gives(Me, card{own}, u) :- Gives(v, card{first} | card{second} | ${}, Me)", random.u32(5..60));
        if user % 3 == 0 {
            write!(rules, "\nGives(Me, ${}, u) :- Gives(v, card{sought}, Me) limit 1", random.u32(1..20)).unwrap();
        }
        writeln!(file, "user{user} = {{ holds.card{own} = 1, money = 20, rules = '''{rules}''' }}").unwrap();
    }
    file
}

/// Settling so many exchanges would take hours, so they go straight into the index, as if of the chain's first block.
fn add_a_past(muac: &Muac, users: usize, cards: usize) {
    const EXCHANGE: u8 = 2;
    let mut files = std::fs::read_dir(muac.folder.path().join("home/activity")).unwrap().map(|it| it.unwrap().path());
    let mut index = rusqlite::Connection::open(files.find(|it| it.extension().unwrap() == "sqlite").unwrap()).unwrap();
    let accounts: Vec<Account> = (0..users).map(|user| account(&format!("user{user}"))).collect();
    let (mut random, change) = (fastrand::Rng::with_seed(2), index.transaction().unwrap());
    change.execute_batch("PRAGMA cache_size = -400000").unwrap();
    let run =
        |sql: &str, values: &[&dyn rusqlite::ToSql]| _ = change.prepare_cached(sql).unwrap().execute(values).unwrap();
    for id in 0..PAST_SALES as i64 {
        let [seller, buyer] = [(); 2].map(|()| accounts[random.usize(..users)]);
        let (card, amount) = (random.u32(..cards as u32), random.u128(5..60) * 10_u128.pow(12));
        let moved = Moved { from: seller, resource: ResourceId(card), to: buyer, deposit: DepositId(1) };
        let movement = (EXCHANGE, buyer, vec![moved], vec![Payment { position: 1, from: buyer, amount, to: seller }]);
        run("INSERT INTO entries VALUES (?, 0, 0, ?)", params![id, movement.encode()]);
        run("INSERT OR IGNORE INTO parties VALUES (?1, ?3, 0), (?2, ?3, 1)", params![buyer.0, seller.0, id]);
        run("INSERT INTO cards VALUES (?, ?, ?)", params![card, id, amount.encode()]);
        run("INSERT OR REPLACE INTO last_trades VALUES (?, ?)", params![card, id]);
    }
    change.commit().unwrap();
}
