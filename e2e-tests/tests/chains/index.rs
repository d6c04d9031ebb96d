//! The index of activity, with a file that is locked, old or unwritable, and a chain that goes back.

use std::path::PathBuf;

use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::server::{Server, eventually};
use rusqlite::Connection;
use serde_json::json;

use crate::collecting::feed;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    an_index_that_is_damaged_or_newer_is_refused,
    an_index_of_version_1_keeps_its_entries,
    servers_that_start_together_share_a_new_index,
    an_index_that_cannot_be_written_is_reported_and_catches_up,
    a_writers_lock_holds_no_reader_up,
    an_index_of_another_history_is_refused_and_kept,
];

const MARKET: &str = "users.ann.holds.gem = 3";

/// Deploys a vault with three movements, and returns the path of their index.
fn indexed(muac: &Muac) -> PathBuf {
    muac.deploy(MARKET);
    let server = Server::start(muac, "");
    assert_eq!(feed(&server, "").len(), 3);
    server.stop();
    let mut files = std::fs::read_dir(muac.folder.path().join("home/activity")).unwrap().map(|it| it.unwrap().path());
    files.find(|it| it.extension().unwrap() == "sqlite").unwrap()
}

fn run(file: &PathBuf, sql: &str) -> Connection {
    let connection = Connection::open(file).unwrap();
    connection.execute_batch(sql).unwrap();
    connection
}

fn an_index_that_is_damaged_or_newer_is_refused(muac: &Muac) {
    let (file, serve) = (indexed(muac), "serve --listen 127.0.0.1:0");
    run(&file, "PRAGMA user_version = 99");
    muac.run(serve).exits(2, "is of version 99");
    std::fs::write(&file, [7; 5000]).unwrap();
    muac.run(serve).exits(2, "is damaged").exits(2, "--reindex");
    assert_eq!(feed(&Server::start(muac, "--reindex"), "").len(), 3);

    // What can't be opened may well be whole.
    muac.shell("rm home/activity/*").exits(0, "");
    std::fs::create_dir(&file).unwrap();
    let refusal = muac.run(serve).exits(2, "can't write").stderr;
    assert!(!refusal.contains("damaged") && !refusal.contains("--reindex"), "{refusal}");
}

fn an_index_of_version_1_keeps_its_entries(muac: &Muac) {
    // The time shows that an entry is the file's, and hasn't been read from the chain again.
    run(&indexed(muac), "ALTER TABLE head DROP COLUMN hash; UPDATE entries SET time = 0; PRAGMA user_version = 1");
    muac.ok("withdraw gem --as ann");
    let entries = feed(&Server::start(muac, ""), "");
    let is_old: Vec<bool> = entries.iter().map(|it| it.to_string().contains("1970-01-01")).collect();
    assert_eq!(is_old, [true, true, true, false]);
}

fn servers_that_start_together_share_a_new_index(muac: &Muac) {
    muac.deploy(MARKET);
    for _ in 0..3 {
        muac.shell("rm -rf home/activity").exits(0, "");
        std::thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| assert_eq!(feed(&Server::start(muac, ""), "").len(), 3));
            }
        });
    }
}

fn an_index_that_cannot_be_written_is_reported_and_catches_up(muac: &Muac) {
    let (file, server) = (indexed(muac), Server::start(muac, ""));
    let refusing = run(&file, "CREATE TRIGGER full BEFORE INSERT ON gaps BEGIN SELECT raise(FAIL, 'no room'); END");
    muac.ok("withdraw gem --as ann");
    eventually("the fault shows", || server.get("/health").0 == 503);
    let ((status, page), health) = (server.get("/api/activity"), server.get("/health").1);
    assert_eq!(
        (status, page["entries"].as_array().unwrap().len(), &page["gaps"][0]["is_discarded"]),
        (200, 3, &json!(false))
    );
    assert!(health["changes"].is_u64() && !health.to_string().contains("sqlite"), "{health}");

    refusing.execute_batch("DROP TRIGGER full").unwrap();
    eventually("the fault has passed", || server.get("/health").0 == 200);
    assert_eq!(feed(&server, "").len(), 4);
    let log = Server::log(muac);
    assert!(log.matches("no room").count() == 1 && !log.contains("damaged"), "{log}");

    refusing.execute_batch("UPDATE entries SET movement = x'ff'").unwrap();
    let (status, refusal) = server.get("/api/activity");
    assert!(status == 503 && !refusal.to_string().contains("sqlite"), "{status} {refusal}");
}

/// The server waits ten seconds for the lock, and then reports it. These answers come before that.
fn a_writers_lock_holds_no_reader_up(muac: &Muac) {
    let lock = run(&indexed(muac), "BEGIN IMMEDIATE");
    muac.ok("withdraw gem --as ann");
    let server = Server::start(muac, "");
    eventually("the index waits", || server.get("/api/activity").1["gaps"] != json!([]));
    assert!(server.screen("ann", "/?sort=recent").contains("/card?name=gem"));
    assert_eq!([server.get("/api/cards/gem/sales").0, server.get("/health").0], [200, 200]);
    drop(lock);
    assert_eq!(feed(&server, "").len(), 4);
}

fn an_index_of_another_history_is_refused_and_kept(muac: &Muac) {
    let file = indexed(muac);
    muac.shell("cp -R home/embedded backup; muac withdraw gem --as ann").exits(0, "");
    assert_eq!(feed(&Server::start(muac, ""), "").len(), 4);
    // At first the restored chain is only behind, as a node may be.
    muac.shell("rm -r home/embedded; mv backup home/embedded").exits(0, "");
    assert_eq!(feed(&Server::start(muac, ""), "").len(), 3);
    muac.ok("admin resource add ore");
    muac.run("serve --listen 127.0.0.1:0").exits(2, "another history").exits(2, "--reindex");
    assert_eq!(run(&file, "").query_row("SELECT count(*) FROM entries", [], |row| row.get(0)), Ok(4));
}
