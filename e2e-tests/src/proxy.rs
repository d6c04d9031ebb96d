//! Stands between the client and a test's own node, and goes wrong as it is told to.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::{Stream, StreamExt, stream};
use serde_json::Value;
use soketto::handshake::{Client, Server, server::Response};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio::sync::Notify;
use tokio_util::compat::{Compat, TokioAsyncReadCompatExt};

/// What to do with a request.
pub enum Fate {
    Deliver,
    /// Deliver it, and close the connection before any answer.
    DeliverAndCut,
    /// Deliver it, close the connection, and accept no other.
    DeliverAndVanish,
    /// Close the connection instead.
    Cut,
    /// Answer with these messages instead.
    Answer(Vec<Value>),
}

const SUBMISSION: &str = "author_submit";

type Script = Box<dyn FnMut(usize, &Value) -> Fate + Send>;

struct Shared {
    node_port: u16,
    script: Mutex<Script>,
    /// The script hears the requests whose method starts so.
    scripted: &'static str,
    /// Replaces the first text by the second in the node's answers.
    rewrite: Option<(String, String)>,
    submissions: AtomicUsize,
    requests: AtomicUsize,
    connections: AtomicUsize,
    has_vanished: AtomicBool,
    /// Closes every connection.
    cut: Notify,
}

pub struct Proxy {
    pub url: String,
    shared: Arc<Shared>,
    _runtime: Runtime,
}

impl Proxy {
    /// `script` hears each submission with its number, from 0.
    pub fn new(node_port: u16, script: impl FnMut(usize, &Value) -> Fate + Send + 'static) -> Self {
        Self::on(node_port, SUBMISSION, script)
    }

    /// `script` hears each request whose method starts so, with the number of submissions before it.
    pub fn on(
        node_port: u16,
        method: &'static str,
        script: impl FnMut(usize, &Value) -> Fate + Send + 'static,
    ) -> Self {
        Self::start(node_port, method, Box::new(script), None)
    }

    pub fn faithful(node_port: u16) -> Self {
        Self::new(node_port, |_, _| Fate::Deliver)
    }

    pub fn rewriting(node_port: u16, from: &str, to: &str) -> Self {
        Self::start(node_port, SUBMISSION, Box::new(|_, _| Fate::Deliver), Some((from.into(), to.into())))
    }

    fn start(node_port: u16, scripted: &'static str, script: Script, rewrite: Option<(String, String)>) -> Self {
        let shared = Arc::new(Shared {
            node_port,
            script: Mutex::new(script),
            scripted,
            rewrite,
            requests: 0.into(),
            connections: 0.into(),
            cut: Notify::new(),
            submissions: 0.into(),
            has_vanished: false.into(),
        });
        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let (url, serving) = (crate::node::url(listener.local_addr().unwrap().port()), shared.clone());
        runtime.spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                if !serving.has_vanished.load(Ordering::SeqCst) {
                    let shared = serving.clone();
                    shared.connections.fetch_add(1, Ordering::SeqCst);
                    tokio::spawn(async move {
                        tokio::select! { _ = relay(socket, shared.clone()) => {}, () = shared.cut.notified() => {} }
                    });
                }
            }
        });
        Self { url, shared, _runtime: runtime }
    }

    pub fn submissions(&self) -> usize {
        self.shared.submissions.load(Ordering::SeqCst)
    }

    pub fn requests(&self) -> usize {
        self.shared.requests.load(Ordering::SeqCst)
    }

    pub fn connections(&self) -> usize {
        self.shared.connections.load(Ordering::SeqCst)
    }

    /// Closes every connection, and takes new ones only if it `stays_up`.
    pub fn cut(&self, stays_up: bool) {
        self.shared.has_vanished.store(!stays_up, Ordering::SeqCst);
        self.shared.cut.notify_waiters();
    }
}

impl Fate {
    /// A JSON-RPC error in place of the node's answer.
    pub fn refusal(request: &Value, code: i32, message: &str) -> Self {
        Self::Answer(vec![
            serde_json::json!({ "jsonrpc": "2.0", "id": request["id"], "error": { "code": code, "message": message } }),
        ])
    }
}

async fn relay(socket: TcpStream, shared: Arc<Shared>) -> Option<()> {
    let mut server = Server::new(socket.compat());
    let key = server.receive_request().await.ok()?.key();
    server.send_response(&Response::Accept { key, protocol: None }).await.ok()?;
    let (mut to_client, from_client) = server.into_builder().finish();
    let host = format!("127.0.0.1:{}", shared.node_port);
    let mut client = Client::new(TcpStream::connect(&host).await.ok()?.compat(), &host, "/");
    client.handshake().await.ok()?;
    let (mut to_node, from_node) = client.into_builder().finish();

    let mut traffic = std::pin::pin!(stream::select(
        messages(from_client).map(|it| (true, it)),
        messages(from_node).map(|it| (false, it))
    ));
    while let (is_request, Some(text)) = traffic.next().await? {
        if !is_request {
            to_client
                .send_text(shared.rewrite.iter().fold(text, |text, (from, to)| text.replace(from, to)))
                .await
                .ok()?;
        } else {
            let request: Value = serde_json::from_str(&text).ok()?;
            let method = request["method"].as_str()?;
            shared.requests.fetch_add(1, Ordering::SeqCst);
            let earlier = shared.submissions.fetch_add(method.starts_with(SUBMISSION).into(), Ordering::SeqCst);
            let fate = if method.starts_with(shared.scripted) {
                shared.script.lock().unwrap()(earlier, &request)
            } else {
                Fate::Deliver
            };
            match &fate {
                Fate::Cut => return None,
                Fate::Answer(answers) => {
                    for answer in answers {
                        to_client.send_text(answer.to_string()).await.ok()?;
                    }
                }
                _ => to_node.send_text(text).await.ok()?,
            }
            to_node.flush().await.ok()?;
            if matches!(fate, Fate::DeliverAndCut | Fate::DeliverAndVanish) {
                shared.has_vanished.store(matches!(fate, Fate::DeliverAndVanish), Ordering::SeqCst);
                drop(to_client.close().await);
                // The node gets time to take the transaction in before its side closes too.
                tokio::time::sleep(Duration::from_secs(3)).await;
                return None;
            }
        }
        to_client.flush().await.ok()?;
    }
    None
}

/// Each message, and `None` once the other side has gone.
fn messages(receiver: soketto::Receiver<Compat<TcpStream>>) -> impl Stream<Item = Option<String>> {
    stream::unfold(receiver, |mut receiver| async {
        let mut data = Vec::new();
        let text = receiver.receive_data(&mut data).await.ok().and_then(|_| String::from_utf8(data).ok());
        Some((text, receiver))
    })
}
