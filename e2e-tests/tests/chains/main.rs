//! The binary on both chains. The node's tests run where `CONTRACTS_NODE` names its binary, and are ignored otherwise.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod both;
mod browser;
mod catalogs;
mod changing;
mod clearing;
mod collecting;
mod custody_of_money;
mod embedded;
mod failures;
mod funds;
mod guides;
mod habits;
mod index;
mod keys;
mod live;
mod marketplace;
mod money;
mod nodes;
mod operating;
mod planning;
mod playing;
mod prices;
mod rosters;
mod running;
mod server;
mod surprises;
mod tokens;
mod trade_mishaps;
mod trades;
mod transactions;
mod versions;

use std::process::ExitCode;
use std::sync::Arc;

use libtest_mimic::{Arguments, Trial};
use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::node::{self, Pool};

/// Each function with its name.
macro_rules! named {
    ($($test:ident),* $(,)?) => { &[$((stringify!($test), $test)),*] };
}
use named;

/// It gets the binary, set to use the node, and the node's port.
type NodeTest = Box<dyn FnOnce(&Muac, u16) + Send>;
type Suite<T> = &'static [(&'static str, T)];

/// Each thread may start a node and a browser, which take much memory.
const MAX_THREADS: usize = 4;

fn main() -> ExitCode {
    let mut arguments = Arguments::from_args();
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    arguments.test_threads.get_or_insert(cores.min(MAX_THREADS));
    let nodes = Arc::new(Pool::default());
    let trial = |name: String, test: Box<dyn FnOnce() + Send>| {
        Trial::test(name, move || {
            test();
            Ok(())
        })
    };
    let on_node = |name: &str, test: NodeTest| {
        let nodes = nodes.clone();
        let run = move || nodes.lend(|port| test(&Muac::new(Some(node::url(port))), port));
        trial(format!("node::{name}"), Box::new(run)).with_ignored_flag(node::binary().is_none())
    };

    let on_both = [
        both::TESTS,
        custody_of_money::TESTS,
        trades::TESTS,
        funds::TESTS,
        transactions::TESTS,
        operating::TESTS,
        playing::TESTS,
        clearing::TESTS,
        live::TESTS,
        money::TESTS,
        collecting::ON_BOTH,
        changing::ON_BOTH,
        tokens::ON_BOTH,
    ]
    .concat();
    let embedded = [
        &on_both,
        embedded::TESTS,
        versions::TESTS,
        playing::ON_EMBEDDED,
        server::TESTS,
        guides::ON_EMBEDDED,
        rosters::TESTS,
        running::ON_EMBEDDED,
        index::TESTS,
        catalogs::TESTS,
        habits::TESTS,
        surprises::TESTS,
        money::ON_EMBEDDED,
        collecting::TESTS,
        prices::TESTS,
        planning::TESTS,
        changing::ON_EMBEDDED,
        trades::ON_EMBEDDED,
        trade_mishaps::TESTS,
        tokens::ON_EMBEDDED,
        marketplace::TESTS,
    ]
    .concat()
    .into_iter();
    let mut trials: Vec<Trial> = embedded
        .map(|(name, test)| trial(format!("embedded::{name}"), Box::new(move || test(&Muac::new(None)))))
        .collect();
    trials.extend(on_both.iter().map(|&(name, test)| on_node(name, Box::new(move |muac, _| test(muac)))));
    trials.extend(
        [
            failures::TESTS,
            nodes::TESTS,
            running::ON_NODE,
            transactions::ON_NODE,
            keys::TESTS,
            habits::ON_NODE,
            trade_mishaps::ON_NODE,
            clearing::ON_NODE,
            live::ON_NODE,
            collecting::ON_NODE,
            guides::ON_NODE,
        ]
        .concat()
        .into_iter()
        .map(|(name, test)| on_node(name, Box::new(test))),
    );
    let lacks_javascript = node::binary().is_none() || !guides::has_polkadot_js();
    trials.push(
        on_node("polkadot_js_uses_the_bundle", Box::new(guides::polkadot_js_uses_the_bundle))
            .with_ignored_flag(lacks_javascript),
    );
    trials.push(
        on_node("a_backend_plays_through_the_api", Box::new(guides::a_backend_plays_through_the_api))
            .with_ignored_flag(lacks_javascript),
    );
    let with_systemd = Box::new(|| running::systemd_accepts_the_unit_of_the_docs(&Muac::new(None)));
    trials.push(
        trial("embedded::systemd_accepts_the_unit_of_the_docs".into(), with_systemd)
            .with_ignored_flag(running::systemd_analyze().is_none()),
    );
    let in_browser = browser::ON_EMBEDDED
        .iter()
        .map(|&(name, test)| trial(format!("browser::{name}"), Box::new(move || test(&Muac::new(None)))));
    trials.extend(in_browser.map(|trial| trial.with_ignored_flag(!browser::is_installed())));
    let behind_nginx = Box::new(|| browser::the_page_works_behind_the_proxy_of_the_docs(&Muac::new(None)));
    trials.push(
        trial("browser::the_page_works_behind_the_proxy_of_the_docs".into(), behind_nginx)
            .with_ignored_flag(!browser::is_installed() || muac_e2e_tests::nginx::binary().is_none()),
    );
    let lacks_either = node::binary().is_none() || !browser::is_installed();
    let with_a_wallet = browser::ON_NODE.iter().map(|&(name, test)| on_node(name, Box::new(test)));
    trials.extend(with_a_wallet.map(|trial| trial.with_ignored_flag(lacks_either)));
    libtest_mimic::run(&arguments, trials).exit_code()
}
