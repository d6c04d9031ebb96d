//! Catalogs: filling one from collections and gateways, and serving it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use muac::interface::psp34::Id;
use muac::{Collection, Message};
use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::server::Server;
use muac_e2e_tests::table::key;
use serde_json::{Value, json};

use crate::collecting::{SHOP, each};
use crate::transactions::asking_collection;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    a_catalog_is_searched_and_stays_in_its_folder,
    a_catalog_is_filled_from_the_places_that_are_named,
    a_catalog_is_filled_from_a_collections_attributes,
    every_form_of_metadata_is_read,
    a_gateway_may_redirect_to_itself_and_ask_for_a_wait,
];

const CID: &str = "bafybeigdyrzt5sfp7udm7hu76uh7y26nf3efuylqabf3oclgtqy55fbzdi";
const SVG: &str = "<svg xmlns='http://www.w3.org/2000/svg'/>";

/// The status with any headers after it, and the body.
type Reply = (String, Vec<u8>);

fn ok(body: impl Into<Vec<u8>>) -> Option<Reply> {
    Some(("200 OK".into(), body.into()))
}

/// A web server on the loopback interface.
struct Site {
    url: String,
    /// The paths that it has been asked for.
    asked: Arc<Mutex<Vec<String>>>,
}

impl Site {
    /// `answer` gets the request's host and path. Without a reply, the request is left waiting.
    fn start(mut answer: impl FnMut(&str, &str) -> Option<Reply> + Send + 'static) -> Self {
        let (listener, asked) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(Vec::new())));
        let (url, heard) = (format!("http://{}", listener.local_addr().unwrap()), asked.clone());
        std::thread::spawn(move || {
            let mut waiting = Vec::new();
            for mut socket in listener.incoming().flatten() {
                let lines = BufReader::new(&socket).lines().map_while(Result::ok).take_while(|it| !it.is_empty());
                let lines: Vec<String> = lines.collect();
                let path = lines[0].split(' ').nth(1).unwrap();
                heard.lock().unwrap().push(path.to_owned());
                match answer(lines.iter().find_map(|line| line.strip_prefix("host: ")).unwrap(), path) {
                    Some((status, body)) => {
                        let head = format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n", body.len());
                        let _ = socket.write_all(&[head.into_bytes(), body].concat());
                    }
                    None => waiting.push(socket),
                }
            }
        });
        Self { url, asked }
    }
}

fn encoded(side: u32, format: image::ImageFormat) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    image::RgbImage::new(side, side / 2).write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn png(side: u32) -> Vec<u8> {
    encoded(side, image::ImageFormat::Png)
}

/// The headers and the body.
fn picture(server: &Server, card: &str) -> (String, Vec<u8>) {
    let mut bytes = Vec::new();
    server.open(&format!("GET /api/pictures?card={card}"), &[], "").read_to_end(&mut bytes).unwrap();
    let body = bytes.split_off(bytes.windows(4).position(|it| it == b"\r\n\r\n").unwrap() + 4);
    (String::from_utf8(bytes).unwrap(), body)
}

fn a_catalog_is_searched_and_stays_in_its_folder(muac: &Muac) {
    muac.deploy(SHOP);
    muac.write("secret.svg", "<svg>secret</svg>");
    muac.shell("mkdir art; ln -s ../secret.svg art/cap.svg").exits(0, "");
    let bow = json!({"name": "Long Bow", "attributes": [{"trait_type": "Range", "value": 90}]});
    muac.write("art/bow.json", format!("\u{feff}{bow}"));
    muac.write("art/bow.png", png(700));
    muac.write("art/gem.json", r#"{"name": "Gem", "image": "../secret.svg"}"#);
    muac.write("art/axe.json", json!({"image": muac.folder.path().join("secret.svg")}).to_string());
    muac.write("art/mug.png", "<html><script>secret</script>");
    muac.write("art/orb.json", "{");
    muac.write("art/pin.json", json!({ "image_data": SVG }).to_string());
    let server = Server::start(muac, "--catalog art");
    assert_eq!(Server::log(muac).matches("warning").count(), 3, "{}", Server::log(muac));
    for query in ["q=long+b", "trait=Range%3A+90"] {
        assert_eq!(each(&server.get(&format!("/api/cards?{query}")).1["cards"], "/title"), "Long Bow");
    }
    let by_title = json!({"user": "me", "want": ["long bow"], "pay": "9"});
    assert_eq!(server.post("/api/request", &by_title).1["outcome"], "found");
    let small = image::load_from_memory(&picture(&server, "bow").1).unwrap();
    assert_eq!((small.width(), small.height()), (320, 160));
    for card in ["cap", "gem", "axe", "mug", "..%2Fsecret"] {
        let (headers, body) = picture(&server, card);
        assert!(headers.contains("sandbox") && !String::from_utf8(body).unwrap().contains("secret"), "{card}");
    }
    // A broken picture isn't read again, even once it is mended.
    muac.write("art/mug.png", png(8));
    assert!(picture(&server, "mug").0.contains("image/svg"));
    assert_eq!(Server::log(muac).matches("mug.png").count(), 1);
    assert_eq!(picture(&server, "pin").1, SVG.as_bytes());
}

fn a_catalog_is_filled_from_the_places_that_are_named(muac: &Muac) {
    muac.deploy("users.ann.holds = { 'a/b' = 1, b = 1, c = 1, d = 1, e = 1, f = 1 }");
    let Site { url: site, asked } = Site::start(|host, path| {
        let naming = |image: &str| ok(json!({"name": "Fine", "image": image}).to_string());
        match path.trim_start_matches("/ipfs/cid/") {
            "1.json" => naming("ipfs://cid/fine"),
            "2.json" => naming(&format!("http://{host}/elsewhere.png")),
            "3.json" => ok(vec![b' '; 2 << 20]),
            "4.json" => naming("ipfs://cid/../../elsewhere.png"),
            "5.json" => naming("data:image/svg+xml;base64,PHN2Zy8+"),
            "6.json" => None,
            _ => ok(png(8)),
        }
    });
    let fill = format!("admin catalog art --uri ipfs://cid/{{id}}.json --gateway {site} --time-limit 3");
    muac.run("admin catalog art").exits(1, "its collection gives no metadata");
    let filled = muac.run(&format!("{fill} --json")).exits(1, "no site that is named").exits(1, "larger than 1 MiB");
    let filled = filled.exits(1, "climbs out").exits(1, "timeout").json();
    let without_picture =
        |filled: &Value| Vec::from_iter(filled["without_picture"].as_object().unwrap().keys().cloned());
    assert_eq!(json!([filled["written"], without_picture(&filled)]), json!([["a/b", "b", "d", "e"], ["b", "d"]]));
    assert!(asked.lock().unwrap().iter().all(|path| path.starts_with("/ipfs/cid/") && !path.contains("elsewhere")));
    let again = muac.run(&format!("{fill} --site {site} --json")).json();
    assert_eq!(json!([again["kept"], without_picture(&again)]), json!([filled["written"], ["d"]]));
    let server = Server::start(muac, "--catalog art");
    assert!(["a%2Fb", "b"].iter().all(|card| picture(&server, card).0.contains("image/jpeg")));
    assert_eq!(each(&server.get("/api/cards?q=fine").1["cards"], "/resource"), "a/b b d e");
    assert!(Server::log(muac).contains("lacks 1 picture that its files link to, first that of d"));
}

fn a_catalog_is_filled_from_a_collections_attributes(muac: &Muac) {
    muac.ok("deploy --no-cards");
    muac.ok("admin resource add axe bow cap");
    let address = asking_collection(muac, &[1, 2, 3].map(Id::U64));
    for (card, token) in [("axe", 1), ("bow", 2), ("cap", 3)] {
        muac.ok(&format!("admin label {card} {token} --collection {address}"));
    }
    let send = |message| {
        block_on(async { Collection::at(muac.chain().await, address).send(&key("alice"), message).await.unwrap() })
    };
    let set = |id: Id, attribute: &str, value: &str| send(Message::new("set_attribute", (id, attribute, value)));
    set(Id::U64(1), "tokenUri", r#"data:application/json,{"name":"Axe"}"#);
    set(Id::U64(2), "name", "Long Bow");
    set(Id::U64(2), "image", "data:image/svg+xml;base64,PHN2Zy8+");
    let filled = muac.run("admin catalog art --json").exits(1, "its collection gives no metadata").json();
    assert_eq!(filled["written"], json!(["axe", "bow"]));
    // With no gateway, the refusal shows where the base leads.
    set(Id::U8(0), "baseUri", "ipfs://cid/");
    muac.run("admin catalog art").exits(1, "ipfs://cid/3.json");
    // Paras's collection has only the message, whose answer is no URI until it has a base.
    for (uri, asked) in [("3.json", "ipfs://cid/3.json"), ("ipfs://series/3.json", "ipfs://series/3.json")] {
        send(Message::new("set_uri", uri));
        muac.run("admin catalog art").exits(1, &format!("{asked} is on IPFS"));
    }
    // ArtZero's simple mode has a bare content id.
    set(Id::U64(3), "metadata", CID);
    let site = Site::start(|_, path| ok(json!({ "name": &path[1..9] }).to_string()));
    muac.ok(&format!("admin catalog art --gateway {}", site.url));
    let server = Server::start(muac, "--catalog art");
    assert_eq!(each(&server.get("/api/cards").1["cards"], "/title"), "Axe ipfs/baf Long Bow");
    assert_eq!(picture(&server, "bow").1, b"<svg/>");
}

fn every_form_of_metadata_is_read(muac: &Muac) {
    let forms: Vec<&str> = include_str!("../../fixtures/faults/metadata.jsonl").lines().collect();
    let cards: Vec<String> = (1..=forms.len()).map(|number| format!("c{number:02}")).collect();
    muac.deploy(&format!("users.ann.holds = {{ {} = 1 }}", cards.join(" = 1, ")));
    let site = Site::start(move |_, path| match path.strip_prefix("/ipfs/").unwrap().split_once('/') {
        Some(("QmA", "a.gif")) => ok(encoded(8, image::ImageFormat::Gif)),
        Some(("QmA" | "meta" | CID, "a.svg") | ("QmA", "a%20b.svg")) | None => ok(SVG),
        Some(("meta", number)) => ok(forms[number.parse::<usize>().unwrap() - 1]),
        _ => Some(("404 Not Found".into(), Vec::new())),
    });
    let filled = muac.json(&format!("admin catalog art --uri ipfs://meta/{{id}} --gateway {}", site.url));
    assert_eq!(filled["written"], json!(cards));
    let server = Server::start(muac, "--catalog art");
    assert!(picture(&server, "c01").0.contains("image/png"));
    cards[1..9].iter().for_each(|card| assert_eq!(picture(&server, card).1, SVG.as_bytes(), "{card}"));
    for (a_trait, title) in [("Hat%3A+Crown", "A bare CID"), ("Born%3A+2023-11-14", "No picture")] {
        assert_eq!(each(&server.get(&format!("/api/cards?trait={a_trait}")).1["cards"], "/title"), title);
    }
    assert!(!Server::log(muac).contains("warning"), "{}", Server::log(muac));
}

fn a_gateway_may_redirect_to_itself_and_ask_for_a_wait(muac: &Muac) {
    muac.deploy("users.ann.holds = { a = 1, b = 1, c = 1, d = 1, e = 1 }");
    let mut has_been_busy = false;
    let site = Site::start(move |host, path| {
        let bare = |status: String| Some((status, Vec::new()));
        match (host.strip_prefix(CID), path) {
            (None, _) => bare(format!("301 Moved\r\nLocation: http://{CID}.ipfs.{host}/{}", &path[path.len() - 1..])),
            (_, "/1") if !std::mem::replace(&mut has_been_busy, true) => bare("429 Busy\r\nRetry-After: 1".into()),
            (_, "/1") => ok(json!({"name": "Fine", "attributes": [{"value": [1]}, "Shiny"]}).to_string()),
            (_, "/2") => bare("429 Busy\r\nRetry-After: 600".into()),
            (_, "/3") => bare("503 Busy\r\nRetry-After: Wed, 01 Jan 2200 00:00:00 GMT".into()),
            (_, "/4") => bare("302 Found\r\nLocation: /4".into()),
            (Some(rest), _) => bare(format!("302 Found\r\nLocation: http://{}/admin", &rest[".ipfs.".len()..])),
        }
    });
    let gateway = site.url.replace("127.0.0.1", "localhost");
    let run = muac.run(&format!("admin catalog art --uri {CID}/{{id}} --gateway {gateway} --json"));
    let filled = run.exits(1, "a has 1 trait that can't be shown").json();
    assert_eq!(filled["written"], json!(["a"]));
    for (card, words) in [("b", "wait of 600 s"), ("c", "wait of"), ("d", "too often"), ("e", "no site that is named")]
    {
        assert!(filled["failures"][card].as_str().unwrap().contains(words), "{filled}");
    }
    assert!(!site.asked.lock().unwrap().contains(&"/admin".to_owned()));
}
