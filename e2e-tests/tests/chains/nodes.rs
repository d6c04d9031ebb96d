//! Nodes that upgrade their runtime, hold large values, or fall behind their chain.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use muac::chain::{Account, Action, Chain, ChainError, Payload, Selection, Signature, Signer, Wallet};
use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::node;
use muac_e2e_tests::proxy::{Fate, Proxy};
use muac_e2e_tests::server::{Server, eventually};
use muac_e2e_tests::table::{account, key};
use parity_scale_codec::{Decode, Encode};
use serde_json::{Value, json};

use crate::both::card_game;
use crate::failures::through;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac, u16)> = named![
    an_upgrade_block_is_decoded_by_its_parents_runtime,
    no_page_of_values_can_outgrow_a_reply,
    a_signature_that_expires_in_the_wallet_is_asked_for_anew,
    a_server_is_told_of_blocks_and_does_not_poll_for_them,
    a_node_that_is_out_of_step_is_not_healthy,
    metadata_of_version_14_is_enough,
    a_pallet_may_want_the_codes_deposit_on_top_of_the_limit,
];

/// The node's own result for a request.
fn ask(port: u16, method: &str, params: &Value) -> Value {
    let request = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }).to_string();
    let mut reply = ureq::post(format!("http://127.0.0.1:{port}")).content_type("application/json").send(request);
    serde_json::from_str::<Value>(&reply.as_mut().unwrap().body_mut().read_to_string().unwrap()).unwrap()["result"]
        .take()
}

fn answer(request: &Value, result: impl Into<Value>) -> Fate {
    Fate::Answer(vec![json!({ "jsonrpc": "2.0", "id": request["id"], "result": result.into() })])
}

fn height(header: &Value) -> u64 {
    u64::from_str_radix(header["number"].as_str().unwrap().trim_start_matches("0x"), 16).unwrap()
}

/// Shows the next block as an upgrade to a runtime in which a contract's event has another name.
fn upgrading(port: u16) -> Proxy {
    let last_of_the_old = height(&ask(port, "chain_getHeader", &json!([])));
    Proxy::on(port, "state_call", move |_, request| {
        let (params, function) = (&request["params"], request["params"][0].as_str().unwrap());
        let is_about_the_runtime = ["Core_version", "Metadata_metadata_at_version"].contains(&function);
        if !is_about_the_runtime || height(&ask(port, "chain_getHeader", &json!([params[2]]))) <= last_of_the_old {
            return Fate::Deliver;
        }
        let real = ask(port, "state_call", params).as_str().unwrap().to_owned();
        if function != "Core_version" {
            return answer(request, real.replace(&hex::encode("ContractEmitted"), &hex::encode("ContractOmitted")));
        }
        let mut rest = &hex::decode(&real[2..]).unwrap()[..];
        let (names, authoring, version) = <((String, String), u32, u32)>::decode(&mut rest).unwrap();
        answer(request, format!("0x{}{}", hex::encode((names, authoring, version + 1).encode()), hex::encode(rest)))
    })
}

fn an_upgrade_block_is_decoded_by_its_parents_runtime(muac: &Muac, port: u16) {
    card_game(muac);
    let proxy = upgrading(port);
    let server = Server::start(muac, &format!("--node {}", proxy.url));
    let (events, block) = block_on(async {
        let home = muac::Home(muac.folder.path().join("home"));
        let client = muac::Client::connect(home, Some(&proxy.url), std::time::Duration::from_secs(60)).await.unwrap();
        let game = client.game(None).await.unwrap();
        let light_weapon = game.vault().resources().await.unwrap().resource("light_weapon").unwrap();
        let bob = key("bob");
        let receipt = game.vault().send(&bob, muac::Message::withdraw_resource(light_weapon)).await.unwrap();
        (game.vault().movements(&receipt.events).unwrap(), receipt.block)
    });
    assert_eq!(events.len(), 1);
    assert_eq!(through(&proxy, muac, "history --json").exits(0, "withdrawal").json(), muac.json("history"));
    eventually("the server is at the upgrade", || server.get("/health").1["block"] == block);
    assert_eq!(server.get("/api/status").1["users"], muac.json("status")["users"]);
}

fn no_page_of_values_can_outgrow_a_reply(muac: &Muac, port: u16) {
    card_game(muac);
    let most = Arc::new(AtomicUsize::new(0));
    let noted = most.clone();
    let proxy = Proxy::on(port, "childstate_getStorageEntries", move |_, request| {
        noted.fetch_max(request["params"][1].as_array().unwrap().len(), Ordering::SeqCst);
        Fate::Deliver
    });
    let vault = muac.json("status")["vault"].as_str().unwrap().parse().unwrap();
    let keys: Vec<Vec<u8>> = (0..2_000_u32).map(|id| (muac::interface::storage::RESOURCES, id).encode()).collect();
    let found = block_on(async {
        let node = muac::chain::Node::connect(&proxy.url, std::time::Duration::from_secs(60)).await.unwrap();
        node.read(vault, Selection::Keys(&keys)).await.unwrap().pairs.len()
    });
    assert_eq!(found, 4);
    // The pallet stores up to 16 KiB under a key, which a node sends in hexadecimal.
    assert!((100..(10 << 20) / (32 << 10)).contains(&most.load(Ordering::SeqCst)), "{most:?}");
}

/// A wallet elsewhere, which takes 257 blocks over its first signature.
struct SlowWallet {
    chain: Arc<dyn Chain>,
    key: Signer,
    asked: AtomicUsize,
}

async fn pay(chain: &dyn Chain, wallet: &dyn Wallet) -> u32 {
    let payment = Action::Pay { to: account("alice"), amount: 1 };
    chain.send(wallet, &payment, &Default::default()).await.unwrap().block
}

#[async_trait]
impl Wallet for SlowWallet {
    fn account(&self) -> Account {
        self.key.account()
    }

    async fn sign(&self, payload: &Payload) -> Result<Signature, ChainError> {
        if self.asked.fetch_add(1, Ordering::SeqCst) == 0 {
            let (first, other) = (self.chain.final_block().await?.number, key("ferdie"));
            while pay(&*self.chain, &other).await < first + 257 {}
        }
        self.key.sign(payload).await
    }
}

fn a_signature_that_expires_in_the_wallet_is_asked_for_anew(_: &Muac, port: u16) {
    let proxy = Proxy::faithful(port);
    let connect = async |url: &str| muac::chain::Node::connect(url, std::time::Duration::from_secs(60)).await.unwrap();
    let asked = block_on(async {
        let chain = Arc::new(connect(&muac_e2e_tests::node::url(port)).await);
        let wallet = SlowWallet { chain, key: key("eve"), asked: 0.into() };
        pay(&connect(&proxy.url).await, &wallet).await;
        wallet.asked.into_inner()
    });
    assert_eq!((asked, proxy.submissions()), (2, 1));
}

fn a_server_is_told_of_blocks_and_does_not_poll_for_them(muac: &Muac, port: u16) {
    card_game(muac);
    let methods = Arc::new(Mutex::new(Vec::new()));
    let noted = methods.clone();
    let proxy = Proxy::on(port, "", move |_, request| {
        noted.lock().unwrap().push(request["method"].as_str().unwrap().to_owned());
        Fate::Deliver
    });
    let server = Server::start(muac, &format!("--node {}", proxy.url));
    let count = |method: &str| methods.lock().unwrap().iter().filter(|it| *it == method).count();
    eventually("it subscribes", || count("chain_subscribeFinalizedHeads") == 1);
    // An index that hasn't begun knows of no gap either.
    eventually("it reads the past", || server.get("/api/activity").1["entries"][0].is_object());
    eventually("it has read the past", || server.get("/api/activity").1["gaps"] == json!([]));
    let (before, started) = (proxy.requests(), std::time::Instant::now());
    // Three more checkups span two whole periods, however many there were while it started.
    let checkups = count("system_health");
    eventually("it looks at the idle node again and again", || count("system_health") >= checkups + 3);
    let each_minute = (proxy.requests() - before) as f64 * 60.0 / started.elapsed().as_secs_f64();
    assert!(each_minute < 120.0, "{each_minute} requests a minute: {:?}", &methods.lock().unwrap()[before..]);
    let block = muac.json("withdraw light_weapon --as bob")["block"].clone();
    eventually("it follows", || server.get("/health").1["block"] == block);
    assert_eq!((count("chain_subscribeFinalizedHeads"), proxy.connections()), (1, 2));
}

fn a_node_that_is_out_of_step_is_not_healthy(muac: &Muac, port: u16) {
    card_game(muac);
    let lie: Arc<Mutex<Option<(&str, Value)>>> = Arc::default();
    let told = lie.clone();
    let proxy = Proxy::on(port, "", move |_, request| match &*told.lock().unwrap() {
        Some((method, result)) if request["method"] == *method => answer(request, result.clone()),
        _ => Fate::Deliver,
    });
    let server = Server::start(muac, &format!("--node {}", proxy.url));
    let early = ask(port, "chain_getFinalizedHead", &json!([]));
    block_on(async {
        let (chain, payer) = (muac.chain().await, key("ferdie"));
        let first = chain.final_block().await.unwrap().number;
        while pay(&*chain, &payer).await < first + 65 {}
    });
    let health =
        |is_syncing: bool, peers: u32| json!({ "isSyncing": is_syncing, "peers": peers, "shouldHavePeers": true });
    for (method, result, words) in [
        ("system_health", health(true, 3), "it is still syncing"),
        ("system_health", health(false, 0), "it has no peers"),
        ("chain_getFinalizedHead", early, "it has stopped finalizing"),
    ] {
        *lie.lock().unwrap() = Some((method, result));
        eventually(
            words,
            || matches!(server.get("/health"), (503, report) if report["error"].to_string().contains(words)),
        );
        *lie.lock().unwrap() = None;
        eventually("it recovers", || server.get("/health").0 == 200);
    }
}

/// That version doesn't describe the runtime's APIs, among which are the dry runs.
fn metadata_of_version_14_is_enough(muac: &Muac, port: u16) {
    let asked = Arc::new(AtomicUsize::new(0));
    let counted = asked.clone();
    let proxy = Proxy::on(port, "state_call", move |_, request| {
        if request["params"][0] != "Metadata_metadata_versions" {
            return Fate::Deliver;
        }
        counted.fetch_add(1, Ordering::SeqCst);
        let versions = format!("0x{}", hex::encode(vec![14_u32].encode()));
        Fate::Answer(vec![json!({ "jsonrpc": "2.0", "id": request["id"], "result": versions })])
    });
    let through_proxy = |command: &str| muac.run(&format!("{command} --node {}", proxy.url));
    muac.write("market.toml", "users.ann = { holds.gem = 1, rules = 'Gives(Me, gem, u) :-' }\nusers.ben.holds.cap = 1");
    through_proxy("deploy --market market.toml").exits(0, "");
    through_proxy("request gem --as ben --yes").exits(0, "");
    assert_eq!(muac.holdings(), "ben 1 cap; ben 1 gem");
    assert!(asked.load(Ordering::SeqCst) > 0);

    // The pallet's errors are still known by name.
    let failure = block_on(async {
        let node = muac::chain::Node::connect(&proxy.url, std::time::Duration::from_secs(60)).await.unwrap();
        node.dry_run(account("alice"), &Action::Call { contract: account("ann"), input: Vec::new() }).await
    });
    assert!(matches!(failure, Err(ChainError::NoContract(_))), "{failure:?}");
}

fn a_pallet_may_want_the_codes_deposit_on_top_of_the_limit(muac: &Muac, port: u16) {
    const CODES_DEPOSIT: u128 = 1_000_000_000_000;
    let funds = block_on(async {
        let node = muac::chain::Node::connect(&node::url(port), std::time::Duration::from_secs(60)).await.unwrap();
        node.balance(account("alice")).await.unwrap()
    });
    let refusals = Arc::new(AtomicUsize::new(0));
    let counted = refusals.clone();
    let proxy = Proxy::on(port, "state_call", move |_, request| {
        if request["params"][0] != "ContractsApi_instantiate" {
            return Fate::Deliver;
        }
        let arguments = hex::decode(&request["params"][1].as_str().unwrap()[2..]).unwrap();
        let (_origin, _value, _weight, limit) =
            <([u8; 32], u128, Option<()>, Option<u128>)>::decode(&mut &arguments[..]).unwrap();
        if limit.unwrap() + CODES_DEPOSIT <= funds {
            return Fate::Deliver;
        }
        counted.fetch_add(1, Ordering::SeqCst);
        let no_funds = Err::<(), _>(sp_runtime::DispatchError::Token(sp_runtime::TokenError::FundsUnavailable));
        let result = pallet_contracts::ContractResult::<_, u128, ()> {
            gas_consumed: Default::default(),
            gas_required: Default::default(),
            storage_deposit: Default::default(),
            debug_message: Vec::new(),
            result: no_funds,
            events: None,
        };
        let result = format!("0x{}", hex::encode(result.encode()));
        Fate::Answer(vec![json!({ "jsonrpc": "2.0", "id": request["id"], "result": result })])
    });
    muac.ok(&format!("deploy --no-cards --node {}", proxy.url));
    assert!(refusals.load(Ordering::SeqCst) > 0 && muac.json("status")["vault"].is_string());
}
