//! A server as its operator runs it: metrics, logs, a late node, a systemd unit and backups.

use std::io::{BufRead, BufReader, Read};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::Command;

use muac_e2e_tests::cli::{self, Muac, Run};
use muac_e2e_tests::node::{self, free_port};
use muac_e2e_tests::proxy::Proxy;
use muac_e2e_tests::server::{Server, eventually};
use serde_json::{Value, json};

use crate::collecting::feed;
use crate::server::hard_market;
use crate::{Suite, named};

pub const ON_EMBEDDED: Suite<fn(&Muac)> = named![
    searches_and_refusals_are_counted,
    the_matchmakers_budget_is_a_metric,
    a_json_log_has_nothing_else,
    a_server_gives_up_on_a_node_that_stays_away,
    a_backup_of_a_running_server_restores_its_history,
    a_backup_that_fails_leaves_nothing,
];
pub const ON_NODE: Suite<fn(&Muac, u16)> = named![a_server_waits_for_its_node_and_shows_its_lag];

/// The value of a series, given by its name without `muac_` and with its labels.
pub fn metric(server: &Server, series: &str) -> Option<f64> {
    let mut answer = String::new();
    server.open("GET /metrics", &[], "").read_to_string(&mut answer).unwrap();
    assert!(answer.starts_with("HTTP/1.1 200") && answer.contains("text/plain; version=0.0.4"), "{answer}");
    answer.lines().find_map(|line| line.strip_prefix(&format!("muac_{series} "))?.parse().ok())
}

fn searches_and_refusals_are_counted(muac: &Muac) {
    muac.deploy(&hard_market());
    let server = Server::start(muac, "--time-limit 3600");
    let searches = |outcome: &str| metric(&server, &format!("search_seconds_count{{outcome=\"{outcome}\"}}")).unwrap();
    let ask = |card: &str, seconds: f64| json!({ "user": "alice", "want": [card], "time_limit": seconds });

    assert_eq!(server.post("/api/request", &ask("gem", 60.0)).1["outcome"], "found");
    assert_eq!(server.post("/api/request", &ask("grail", 0.2)).1["outcome"], "unknown");
    assert_eq!(server.post("/api/request", &ask("no_such_card", 60.0)).0, 404);
    let hard = ask("grail", 3600.0);
    let waiting: Vec<_> = (0..4).map(|_| server.open("POST /api/request", &[], &hard.to_string())).collect();
    eventually("four long searches run", || metric(&server, "long_searches") == Some(4.0));
    assert_eq!(server.post("/api/request", &hard).0, 429);
    drop(waiting);
    eventually("the searches that were left are counted", || searches("abandoned") == 4.0);
    assert_eq!(["proved", "gave_up", "failed", "refused", "unproved"].map(searches), [1.0, 1.0, 1.0, 1.0, 0.0]);
    assert!(metric(&server, "search_seconds_sum{outcome=\"gave_up\"}") > Some(0.1));

    assert_eq!(server.send("GET /metrics", &["Host: other.example.org"], "").0, 403);
    let refusals = |reason: &str| metric(&server, &format!("refusals_total{{reason=\"{reason}\"}}")).unwrap();
    assert_eq!(["busy", "foreign", "unavailable"].map(refusals), [1.0, 1.0, 0.0]);
    assert_eq!(metric(&server, "responses_total{status=\"404\"}"), Some(1.0));
    assert_eq!(metric(&server, &format!("build_info{{version=\"{}\"}}", env!("CARGO_PKG_VERSION"))), Some(1.0));
    assert_eq!(metric(&server, "matchmaker_running"), None);
}

fn the_matchmakers_budget_is_a_metric(muac: &Muac) {
    // Each keeps a copy, so the exchange starts two holdings, whose storage the matchmaker pays for.
    muac.deploy("users.ann.holds.gem = 2\nusers.ben.holds.cap = 2");
    let server = Server::start(muac, "--clear-every 100ms --budget 50UNIT");
    let budget = || metric(&server, "matchmaker_budget_coins").unwrap();
    assert_eq!((budget(), metric(&server, "matchmaker_running")), (50.0, Some(1.0)));
    muac.ok("wish cap --for gem --later --as ann --yes");
    muac.ok("wish gem --for cap --later --as ben --yes");
    eventually("a round settles", || metric(&server, "matchmaker_rounds_total{outcome=\"settled\"}") == Some(1.0));
    assert!((40.0..50.0).contains(&budget()), "{}", budget());
}

fn a_json_log_has_nothing_else(muac: &Muac) {
    let events = |log: &str| -> Vec<Value> { log.lines().map(|line| serde_json::from_str(line).unwrap()).collect() };
    let failed = events(&muac.run("serve --listen 127.0.0.1:0 --log-format json").exits(2, "").stderr);
    assert!(failed[0]["level"] == "ERROR" && failed[0]["fields"]["error"].to_string().contains("vault"), "{failed:?}");

    muac.deploy("users.ann.holds.gem = 1");
    muac.shell("mkdir art && echo '{' > art/gem.json").exits(0, "");
    assert_eq!(Server::start(muac, "--log-format json --catalog art --clear-every 1h").stop(), Some(0));
    let log = events(&Server::log(muac));
    let with = |words: &str| log.iter().find(|it| it["fields"]["message"].as_str().unwrap().contains(words)).unwrap();
    assert_eq!(with("gem.json")["level"], "WARN");
    assert_eq!(with("settles wishes")["level"], "INFO");
    assert_eq!(with("serving")["fields"]["vault"], muac.json("status")["vault"]);
    assert!(with("stopping")["timestamp"].as_str().unwrap().ends_with('Z'));
}

fn a_server_gives_up_on_a_node_that_stays_away(muac: &Muac) {
    let serve = |node: &str| muac.run(&format!("serve --listen 127.0.0.1:0 --wait-for-node 1s --node {node}"));
    serve(&node::url(free_port())).exits(4, "waiting for the node").exits(4, "error: can't reach");
    let mistyped = serve("http://127.0.0.1").exits(2, "starts with ws://").stderr;
    assert!(!mistyped.contains("waiting"), "{mistyped}");
}

fn a_server_waits_for_its_node_and_shows_its_lag(muac: &Muac, port: u16) {
    muac.deploy("users.ann.holds.gem = 1");
    let (proxy, address) = (Proxy::faithful(port), format!("127.0.0.1:{}", free_port()));
    proxy.cut(false);
    let mut server = Server::spawn_at(muac, &address, &format!("--node {}", proxy.url));
    eventually("the server waits", || Server::log(muac).contains("waiting for the node"));
    // This connection stays open, as a proxy's would.
    let mut probe = TcpStream::connect(&address).unwrap();
    std::io::Write::write_all(&mut probe, b"GET /health HTTP/1.1\r\nHost: probe\r\n\r\n").unwrap();
    let mut lines = BufReader::new(probe).lines().map(Result::unwrap);
    assert!(lines.next().unwrap().contains("503"));

    proxy.cut(true);
    server.await_start(muac);
    assert!(lines.last().unwrap().contains("waiting for its node"));
    eventually("the server is well", || server.get("/health").0 == 200);
    let block = muac.json("status")["block"].as_f64();
    eventually("the server is at the last block", || metric(&server, "follower_block") == block);

    let lag = || metric(&server, "follower_lag_seconds").unwrap();
    proxy.cut(false);
    eventually("the lag grows", || lag() > 3.0);
    assert_eq!(metric(&server, "follower_block"), block);
    proxy.cut(true);
    eventually("the lag shrinks", || lag() < 3.0);
}

fn index_file(muac: &Muac, home: &str) -> PathBuf {
    let files = std::fs::read_dir(muac.folder.path().join(home).join("activity")).unwrap();
    files.map(|file| file.unwrap().path()).find(|path| path.extension().unwrap() == "sqlite").unwrap()
}

fn a_backup_of_a_running_server_restores_its_history(muac: &Muac) {
    muac.deploy("users.ann.holds.gem = 3");
    let server = Server::start(muac, "");
    assert_eq!(feed(&server, "").len(), 3);
    // The time shows that an entry is the backup's, and hasn't been read from the chain again. Only the side file has it.
    let writer = rusqlite::Connection::open(index_file(muac, "home")).unwrap();
    writer.execute_batch("UPDATE entries SET time = 0; BEGIN IMMEDIATE; DELETE FROM entries").unwrap();
    let history = feed(&server, "");
    assert!(history.iter().all(|entry| entry.to_string().contains("1970-01-01")));

    let files = muac.json("backup monday")["files"].take();
    let index = format!("activity/{}", index_file(muac, "monday").file_name().unwrap().display());
    assert_eq!(files, json!([index, "addresses.json", "deployments.json", "embedded/chain.bin"]));
    drop(writer);
    muac.ok("withdraw gem --as ann");
    eventually("the server goes on", || feed(&server, "").len() == 4);
    server.stop();

    muac.shell("rm -r home && cp -R monday home").exits(0, "");
    assert_eq!(muac.holdings(), "ann 3 gem");
    assert_eq!(feed(&Server::start(muac, ""), ""), history);
}

fn a_backup_that_fails_leaves_nothing(muac: &Muac) {
    muac.run("backup monday").exits(2, "can't read");
    muac.shell("mkdir -p home/activity && echo 'This is no database of SQLite.' > home/activity/a.sqlite").exits(0, "");
    muac.run("backup home/monday").exits(2, "inside the data folder");
    muac.run("backup card-game.toml").exits(2, "it exists");
    muac.run("backup monday").exits(2, "a.sqlite can't be copied");
    assert_eq!(muac.shell("ls -A . home").stdout, ".:\ncard-game.toml\nhome\n\nhome:\nactivity\n");
}

pub fn systemd_analyze() -> Option<PathBuf> {
    muac_e2e_tests::on_path("systemd-analyze")
}

pub fn systemd_accepts_the_unit_of_the_docs(muac: &Muac) {
    let page = std::fs::read_to_string(muac_e2e_tests::repository("docs/operating.md")).unwrap();
    let unit = page.split("```ini\n").nth(1).unwrap().split("```").next().unwrap();
    let unit = unit.replace("/usr/local/bin/muac", cli::binary().to_str().unwrap());
    muac.write("muac.service", &unit);
    let mut verify = muac.prepare(Command::new(systemd_analyze().unwrap()));
    // It passes a unit with a setting that it doesn't know, and only says so.
    let said = Run::from(verify.args(["verify", "./muac.service"]).output().unwrap()).exits(0, "").stderr;
    assert!(!said.contains("muac.service"), "{said}");

    // A later flag replaces an earlier one. Status 4 is that of a node that is out of reach, and not of a wrong flag.
    let command = unit.lines().find_map(|line| line.strip_prefix("ExecStart=")).unwrap();
    let nowhere = node::url(free_port());
    muac.shell(&format!("{command} --listen 127.0.0.1:0 --node {nowhere} --wait-for-node 1ms")).exits(4, "can't reach");
}
