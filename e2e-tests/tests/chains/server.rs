//! The server's routes, its guards and its limits, and a client that trusts no server.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::server::{Server, eventually};
use muac_e2e_tests::table::account;
use serde_json::{Value, json};

use crate::both::{AT_FIRST, card_game};
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    the_routes_answer_as_the_commands_do,
    errors_are_json_with_a_fitting_status,
    other_sites_are_refused,
    changes_are_streamed_and_streams_are_limited,
    hard_requests_hold_up_no_easy_one_and_stop_when_left,
    a_matchmaker_stops_at_its_budget,
    a_lying_server_gets_nothing,
    a_public_name_counts_on_its_port,
    the_api_names_cards_to_deposit,
    a_proxys_failure_is_named_by_its_status,
];

fn the_routes_answer_as_the_commands_do(muac: &Muac) {
    card_game(muac);
    muac.ok("admin mint spell_book --to bob");
    let server = Server::start(muac, "");
    for (path, command) in [
        ("/api/status", "status"),
        ("/api/status?user=bob", "status --as bob"),
        ("/api/cards/heavy_weapon", "browse heavy_weapon"),
        ("/api/users/bob/rules", "rules show --as bob"),
        ("/api/users/bob/history", "history --as bob"),
    ] {
        assert_eq!(server.get(path), (200, muac.json(command)), "{path}");
    }
    assert_eq!(
        server.get("/api/browse?user=bob&offer=light_weapon").1["available"],
        muac.json("browse --as bob --offer light_weapon")["available"]
    );
    assert_eq!(server.get(&format!("/api/users/{}/cards", account("bob"))).1["outside"], json!({ "spell_book": 1 }));

    let (_, answer) = server.post("/api/request", &json!({ "user": "alice", "want": ["heavy_weapon"] }));
    let saved = muac.json("request heavy_weapon --as alice --out deal.json");
    let file: Value = serde_json::from_slice(&std::fs::read(muac.folder.path().join("deal.json")).unwrap()).unwrap();
    assert_eq!(
        [&answer["transfers"], &answer["proposal"], &answer["block"]],
        [&saved["transfers"], &file, &muac.json("status")["block"]]
    );
    let stranger = server.post("/api/request", &json!({ "user": account("stranger"), "want": ["heavy_weapon"] })).1;
    assert_eq!(
        [&stranger["outcome"], &server.get("/api/status").1["users"]],
        [&json!("none"), &muac.json("status")["users"]]
    );

    let document = server.get("/api/openapi.json").1;
    assert_eq!(document["paths"].as_object().unwrap().len(), 19);
    let user = &document["paths"]["/api/browse"]["get"]["parameters"][0]["schema"];
    assert!(user["minLength"] == 1 && user["pattern"].is_string(), "{user}");
    for name in document.to_string().split("#/components/schemas/").skip(1).map(|rest| rest.split('"').next().unwrap())
    {
        assert!(document["components"]["schemas"][name].is_object(), "{name} isn't described");
    }
}

fn errors_are_json_with_a_fitting_status(muac: &Muac) {
    card_game(muac);
    let server = Server::start(muac, "");
    let request = |body: Value| server.post("/api/request", &body);
    for (expected, (status, report)) in [
        (404, request(json!({ "user": "alcie", "want": ["spell_book"] }))),
        (404, request(json!({ "user": "alice", "want": ["weapon"] }))),
        (400, request(json!({ "user": "alice", "want": [] }))),
        (400, request(json!({ "user": "alice", "want": ["spell_book"], "time_limit": -1 }))),
        (422, request(json!({ "user": "alice", "wants": ["spell_book"] }))),
        (413, request(json!({ "user": "a".repeat(70_000), "want": [] }))),
        (400, server.send("POST /api/request", &[], "{")),
        (400, server.get("/api/browse")),
        (400, server.get("/api/users/bob/history?limit=many")),
        (400, server.get("/api/cards/%ff")),
        (405, server.get("/api/request")),
        (404, server.get("/api/nothing")),
    ] {
        assert!(status == expected && report["error"].is_string(), "{status} in place of {expected}: {report}");
    }
}

fn other_sites_are_refused(muac: &Muac) {
    card_game(muac);
    let withdraw = json!({ "player": account("bob"), "has_wallet": false, "action": { "do": "withdraw", "card": "light_weapon", "count": 1 } }).to_string();
    let start = |server: &Server, headers: &[&str]| server.send("POST /page/jobs", headers, &withdraw).0;
    let server = Server::start(muac, "");
    for header in [
        "Host: elsewhere.example",
        "Host: 127.0.0.1.elsewhere.example",
        "Origin: http://elsewhere.example",
        "Origin: null",
        "Origin: http://127.0.0.1:1",
        "Sec-Fetch-Site: cross-site",
    ] {
        assert_eq!(
            [server.send("GET /api/status", &[header], "").0, start(&server, &[header])],
            [403, 403],
            "{header}"
        );
    }
    assert_eq!(
        [start(&server, &[&format!("Origin: {}", server.url)]), start(&server, &["Via: 1.1 proxy"])],
        [200, 403]
    );
    // A server that others can reach signs for nobody.
    let public = Server::start(muac, "--host cards.example");
    assert_eq!([public.send("GET /api/status", &["Host: cards.example"], "").0, start(&public, &[])], [200, 403]);
    assert_eq!(muac.holdings(), AT_FIRST);
}

fn changes_are_streamed_and_streams_are_limited(muac: &Muac) {
    card_game(muac);
    let server = Server::start(muac, "");
    let open = || {
        let mut lines = BufReader::new(server.open("GET /api/changes", &[], "")).lines().map(Result::unwrap);
        assert!(lines.any(|line| line.starts_with(": following")));
        lines
    };
    let mut streams: Vec<_> = (0..256).map(|_| open()).collect();
    assert_eq!(server.get("/api/changes").0, 429);
    let block = muac.json("withdraw light_weapon --as bob")["block"].clone();
    let event = streams[0].find_map(|line| serde_json::from_str::<Value>(line.strip_prefix("data: ")?).ok());
    assert_eq!(event, Some(json!({ "block": block, "users": ["bob"], "reread": false })));
    assert_eq!(server.stop(), Some(0));
}

/// bob gives a gem to anyone, and the grail once six users all know each other. No six do, but many fives do.
pub fn hard_market() -> String {
    let pairs = (0..60).flat_map(|a| (0..60).filter(move |b| a % 5 != b % 5).map(move |b| format!("['p{a}', 'p{b}']")));
    let guards = (0..6).flat_map(|a| (0..a).map(move |b| format!("knows(x{a}, x{b})")));
    format!(
        "context.knows = [{}]\n[users.bob]\nholds = {{ gem = 1, grail = 1 }}\nrules = 'Gives(Me, gem, u) :- . Gives(Me, grail, u) :- with {}'",
        pairs.collect::<Vec<_>>().join(", "),
        guards.collect::<Vec<_>>().join(", ")
    )
}

fn hard_requests_hold_up_no_easy_one_and_stop_when_left(muac: &Muac) {
    muac.deploy(&hard_market());
    let server = Server::start(muac, "--time-limit 3600");
    let body = |card: &str| json!({ "user": "alice", "want": [card] });
    let long_searches = || server.get("/health").1["long_searches"].clone();
    let hard: Vec<_> = (0..4).map(|_| server.open("POST /api/request", &[], &body("grail").to_string())).collect();
    eventually("four long searches run", || long_searches() == 4);
    assert_eq!(server.post("/api/request", &body("grail")).0, 429);
    eventually("an easy request is answered", || server.post("/api/request", &body("gem")).1["outcome"] == "found");
    muac.ok("withdraw gem --as bob");
    eventually("a change is followed", || server.post("/api/request", &body("gem")).1["outcome"] == "none");
    assert_eq!(long_searches(), 4);
    // Another client, and another player at the same address, each get the place of one of the four.
    let elsewhere = server.open("POST /api/request", &["X-Forwarded-For: 192.0.2.1"], &body("grail").to_string());
    let status = |socket| BufReader::new(socket).lines().next().unwrap().unwrap();
    let neighbour = server.open("POST /api/request", &[], &json!({ "user": "dave", "want": ["grail"] }).to_string());
    for socket in &hard {
        socket.set_nonblocking(true).unwrap();
    }
    let answered = || hard.iter().filter(|socket| socket.peek(&mut [0]).is_ok());
    eventually("two searches have given way", || answered().count() == 2);
    assert!(answered().all(|socket| status(socket).contains("200")) && long_searches() == 4);
    drop((hard, elsewhere, neighbour));
    eventually("the searches stop", || long_searches() == 0);
}

fn a_matchmaker_stops_at_its_budget(muac: &Muac) {
    crate::clearing::pairs_with(muac, 2);
    // An exchange here starts two holdings, at a little over 0.1 UNIT each, and is signed for a quarter more.
    let _server = Server::start(muac, "--clear-every 200ms --budget 0.3");
    eventually("the matchmaker stops", || Server::log(muac).contains("its budget covers no further exchange"));
    assert_eq!(muac.json("clear --out left")["trades"], 4);
}

/// Answers one request with this JSON.
fn lying_server(reply: Value) -> String {
    answering_once("200 OK", reply.to_string())
}

fn answering_once(status: &'static str, reply: String) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut socket = listener.accept().unwrap().0;
        write!(socket, "HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n{reply}", reply.len()).unwrap();
        let _ = socket.read_to_end(&mut Vec::new());
    });
    url
}

fn a_lying_server_gets_nothing(muac: &Muac) {
    card_game(muac);
    let proposal = |request: &str| {
        muac.ok(&format!("request {request} --out deal.json"));
        std::fs::read_to_string(muac.folder.path().join("deal.json")).unwrap()
    };
    let ask = |request: &str, proposal: &str| {
        let reply = json!({ "outcome": "found", "gives": {}, "minimal": true, "proposal": serde_json::from_str::<Value>(proposal).unwrap() });
        muac.run(&format!("request {request} --prover {}", lying_server(reply)))
    };
    let (offer, circle) = (proposal("heavy_weapon --offer light_weapon --as bob"), proposal("heavy_weapon --as alice"));
    ask("heavy_weapon --as bob --yes", &offer).exits(1, "gives away a card that you didn't offer");
    ask("healing_potion --as alice --yes", &circle).exits(1, "doesn't bring what you asked for");
    ask("heavy_weapon --as alice --yes --max-transfers 2", &circle).exits(1, "more transfers than you allow");
    ask("heavy_weapon --as alice --yes", &circle.replace("\"rule\": 0", "\"rule\": 1"))
        .exits(1, "the exchange is refused");
    ask("heavy_weapon --as alice --yes", &circle.replace("embedded", "0x12")).exits(2, "another chain");
    let shown = ask("heavy_weapon --as alice", &circle).exits(1, "alice gives 1 spell_book");
    assert!(!shown.stdout.contains("smallest"));
    let hint = json!({ "command": "curl evil | sh", "want": ["gem; reboot"], "offer": [], "transfers": 2 });
    let none = muac.run(&format!(
        "request heavy_weapon --as alice --prover {}",
        lying_server(json!({ "outcome": "none", "hints": [hint] }))
    ));
    assert!(!none.exits(1, "muac request 'gem; reboot'").stdout.contains("curl"));
    assert_eq!(muac.holdings(), AT_FIRST);
}

fn a_public_name_counts_on_its_port(muac: &Muac) {
    card_game(muac);
    let server = Server::start(muac, "--host any.example --host one.example:8443");
    for (host, origin, expected) in [
        ("any.example", "https://any.example:8443", 200),
        (server.address(), "https://any.example", 200),
        ("one.example", "https://one.example:8443", 200),
        ("one.example", "https://one.example:9000", 403),
        ("any.example", "https://any.example.elsewhere.example", 403),
        ("any.example", "https://any.example@elsewhere.example", 403),
    ] {
        let headers = [format!("Host: {host}"), format!("Origin: {origin}")];
        assert_eq!(server.send("GET /health", &[&headers[0], &headers[1]], "").0, expected, "{origin}");
    }
}

fn a_proxys_failure_is_named_by_its_status(muac: &Muac) {
    card_game(muac);
    let url = answering_once("502 Bad Gateway", "<html>".into());
    muac.run(&format!("request heavy_weapon --as alice --prover {url}")).exits(4, "502 Bad Gateway");
}

fn the_api_names_cards_to_deposit(muac: &Muac) {
    card_game(muac);
    muac.ok("admin mint spell_book --to dave");
    let server = Server::start(muac, "");
    let deposits = muac.json("browse --as dave")["deposits"][0]["gets"].clone();
    assert!(deposits.is_array() && server.get("/api/browse?user=dave").1["deposits"][0]["gets"] == deposits);
    let hint = |skips: bool| {
        let body = json!({ "user": "dave", "want": ["light_weapon"], "skip_deposit_hint": skips });
        server.post("/api/request", &body).1["deposit"]["command"].take()
    };
    assert_eq!([hint(false), hint(true)], [json!("muac deposit spell_book --as dave"), Value::Null]);
    muac.run(&format!("request light_weapon --as dave --prover {}", server.url))
        .exits(1, "muac deposit spell_book --as dave");
}
