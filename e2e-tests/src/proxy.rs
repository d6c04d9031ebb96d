//! Stands between the client and a test's own node, and goes wrong as it is told to.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::{Stream, StreamExt, stream};
use serde_json::Value;
use soketto::handshake::{Client, Server, server::Response};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;
use tokio_util::compat::{Compat, TokioAsyncReadCompatExt};

/// What to do with a transaction.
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

type Script = Box<dyn FnMut(usize, &Value) -> Fate + Send>;

struct Shared {
    node_port: u16,
    script: Mutex<Script>,
    /// Replaces the first text by the second in the node's answers.
    rewrite: Option<(String, String)>,
    submissions: AtomicUsize,
    has_vanished: AtomicBool,
}

pub struct Proxy {
    pub url: String,
    shared: Arc<Shared>,
    _runtime: Runtime,
}

impl Proxy {
    /// `script` hears each submission with its number, from 0.
    pub fn new(node_port: u16, script: impl FnMut(usize, &Value) -> Fate + Send + 'static) -> Self {
        Self::start(node_port, Box::new(script), None)
    }

    pub fn rewriting(node_port: u16, from: &str, to: &str) -> Self {
        Self::start(node_port, Box::new(|_, _| Fate::Deliver), Some((from.into(), to.into())))
    }

    fn start(node_port: u16, script: Script, rewrite: Option<(String, String)>) -> Self {
        let shared = Arc::new(Shared {
            node_port,
            script: Mutex::new(script),
            rewrite,
            submissions: 0.into(),
            has_vanished: false.into(),
        });
        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let (url, serving) = (crate::node::url(listener.local_addr().unwrap().port()), shared.clone());
        runtime.spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                if !serving.has_vanished.load(Ordering::SeqCst) {
                    tokio::spawn(relay(socket, serving.clone()));
                }
            }
        });
        Self { url, shared, _runtime: runtime }
    }

    pub fn submissions(&self) -> usize {
        self.shared.submissions.load(Ordering::SeqCst)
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
            let fate = match request["method"].as_str()? {
                method if method.starts_with("author_submit") => {
                    shared.script.lock().unwrap()(shared.submissions.fetch_add(1, Ordering::SeqCst), &request)
                }
                _ => Fate::Deliver,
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
