//! `muac serve` on a free port of the loopback interface, which stops when it is dropped.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::cli::Muac;

pub struct Server {
    pub url: String,
    child: Child,
}

/// A status with its JSON, which is `null` for a body of another kind.
pub type Answer = (u16, Value);

impl Server {
    pub fn start(muac: &Muac, flags: &str) -> Self {
        let mut server = Self::spawn_at(muac, "127.0.0.1:0", flags);
        server.await_start(muac);
        server
    }

    /// It doesn't wait for the server to start.
    pub fn spawn_at(muac: &Muac, address: &str, flags: &str) -> Self {
        let log = std::fs::File::create(muac.folder.path().join("server.log")).unwrap();
        let child = muac.command(&format!("serve --listen {address} {flags}")).stderr(log).spawn().unwrap();
        Self { url: format!("http://{address}"), child }
    }

    /// Waits until it prints its URL.
    pub fn await_start(&mut self, muac: &Muac) {
        let mut url = String::new();
        BufReader::new(self.child.stdout.take().unwrap()).read_line(&mut url).unwrap();
        assert!(url.starts_with("http://"), "{}", Self::log(muac));
        self.url = url.trim().to_owned();
    }

    pub fn log(muac: &Muac) -> String {
        std::fs::read_to_string(muac.folder.path().join("server.log")).unwrap()
    }

    pub fn address(&self) -> &str {
        self.url.trim_start_matches("http://")
    }

    pub fn get(&self, path: &str) -> Answer {
        self.send(&format!("GET {path}"), &[], "")
    }

    /// A screen as this player's script fetches it, with its searches filled in.
    pub fn screen(&self, player: &str, path: &str) -> String {
        let (cookie, mut page) = (format!("Cookie: muac_player={}", crate::table::account(player)), String::new());
        self.open(&format!("GET {path}"), &[&cookie], "").read_to_string(&mut page).unwrap();
        page
    }

    pub fn post(&self, path: &str, body: &Value) -> Answer {
        self.send(&format!("POST {path}"), &[], &body.to_string())
    }

    /// `line` is the method and the path. A `Host` among the headers replaces the server's own.
    pub fn send(&self, line: &str, headers: &[&str], body: &str) -> Answer {
        let mut text = Vec::new();
        // A server that refuses a body may close the connection while it is still being sent.
        let _ = self.open(line, headers, body).read_to_end(&mut text);
        let text = String::from_utf8(text).unwrap();
        (text[9..12].parse().unwrap(), serde_json::from_str(text.split_once("\r\n\r\n").unwrap().1).unwrap_or_default())
    }

    /// Sends a request, and returns the connection with the answer unread.
    pub fn open(&self, line: &str, headers: &[&str], body: &str) -> TcpStream {
        let mut socket = TcpStream::connect(self.address()).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        let host = (!headers.iter().any(|it| it.starts_with("Host:"))).then(|| format!("Host: {}", self.address()));
        let headers: String = headers.iter().copied().chain(host.as_deref()).flat_map(|it| [it, "\r\n"]).collect();
        let usual = format!("Connection: close\r\nContent-Type: application/json\r\nContent-Length: {}", body.len());
        let _ = socket.write_all(format!("{line} HTTP/1.1\r\n{headers}{usual}\r\n\r\n{body}").as_bytes());
        socket
    }

    /// Tells it to stop, and returns its exit status.
    pub fn stop(mut self) -> Option<i32> {
        Command::new("kill").args(["-TERM", &self.child.id().to_string()]).stdin(Stdio::null()).status().unwrap();
        self.child.wait().unwrap().code()
    }

    pub fn process_id(&self) -> u32 {
        self.child.id()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Waits until the condition holds. The time limit only ends a test that would otherwise hang.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(90), "never: {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}
