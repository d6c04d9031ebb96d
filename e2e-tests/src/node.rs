//! A `substrate-contracts-node` on the loopback interface, which stops when it is dropped.

use std::ffi::OsString;
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub struct Node {
    pub port: u16,
    child: Child,
    _data: TempDir,
}

/// The node's binary, where `CONTRACTS_NODE` names one.
pub fn binary() -> Option<OsString> {
    std::env::var_os("CONTRACTS_NODE").filter(|path| !path.is_empty())
}

/// A port that nothing listens on, and that no other test of this process gets.
///
/// A node takes seconds to bind it. So it lies below the ports that the system hands out by itself meanwhile.
pub fn free_port() -> u16 {
    // The start is random, so that two runs on one machine keep apart.
    static NEXT: LazyLock<AtomicU16> = LazyLock::new(|| fastrand::u16(10_000..20_000).into());
    let mut ports = std::iter::repeat_with(|| NEXT.fetch_add(1, Ordering::Relaxed));
    ports.find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok()).unwrap()
}

pub fn url(port: u16) -> String {
    format!("ws://127.0.0.1:{port}")
}

impl Node {
    pub fn start(port: u16, flags: &[&str]) -> Self {
        // A killed node can't remove its --tmp folder, so it gets one inside ours.
        let data = TempDir::new().unwrap();
        let mut command = Command::new(binary().expect("CONTRACTS_NODE names no binary"));
        command.args(["--dev", "--tmp", "--rpc-port", &port.to_string(), "--finalize-delay-sec", "0"]).args(flags);
        command.args(["--no-telemetry", "--no-prometheus", "--no-mdns", "--listen-addr", "/ip4/127.0.0.1/tcp/0"]);
        let child = command.env("TMPDIR", data.path()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        let (mut node, started) = (Self { port, child, _data: data }, Instant::now());
        while TcpStream::connect(("127.0.0.1", port)).is_err() {
            assert!(
                node.child.try_wait().unwrap().is_none() && started.elapsed() < Duration::from_secs(180),
                "the node didn't start"
            );
            std::thread::sleep(Duration::from_millis(200));
        }
        node
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Nodes that tests take turns on. A test has its node to itself, and with it the development accounts' nonces.
#[derive(Default)]
pub struct Pool {
    idle: Mutex<Vec<Node>>,
}

impl Pool {
    /// Runs a test with the port of an idle node, or else of a new one. A test that fails takes its node with it.
    pub fn lend(&self, test: impl FnOnce(u16)) {
        let idle = self.idle.lock().unwrap().pop();
        let node = idle.unwrap_or_else(|| Node::start(free_port(), &[]));
        test(node.port);
        self.idle.lock().unwrap().push(node);
    }
}
